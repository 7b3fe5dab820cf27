//! Parses each file named: a `.mcf` file as a formula, any other as a process specification.

use std::process::ExitCode;

use merc_syntax::{UntypedProcessSpecification, UntypedStateFrmSpec};

/// The parser recurses as deep as the text nests.
const STACK_BYTES: usize = 512 << 20;

fn parse(path: &str) -> Result<(), String> {
    let text = std::fs::read_to_string(path).map_err(|error| error.to_string())?;
    let parsed = match path.ends_with(".mcf") {
        true => UntypedStateFrmSpec::parse(&text).map(drop),
        false => UntypedProcessSpecification::parse(&text).map(drop),
    };
    parsed.map_err(|error| error.to_string())
}

fn parse_all() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for path in std::env::args().skip(1) {
        if let Err(error) = parse(&path) {
            eprintln!("{path}: {error}");
            status = ExitCode::FAILURE;
        }
    }
    status
}

fn main() -> ExitCode {
    let parser = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(parse_all);
    parser.expect("a thread can start").join().unwrap_or(ExitCode::FAILURE)
}

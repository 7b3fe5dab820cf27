//! The `lsp` command.

use std::time::Duration;

use super::options::Common;
use super::{Outcome, Status, output};
use crate::lsp;

/// An editor shares its machine, so one compilation gets less than a command does.
const USUAL_MEMORY: u64 = 2 << 30;
const USUAL_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Arguments {
    /// Changes nothing; some clients always pass it
    #[arg(long, hide = true)]
    stdio: bool,
    /// Compile one text for the server
    #[arg(long, hide = true)]
    compile: bool,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    if arguments.compile {
        common.budget();
        return output::print_json(&lsp::compile(std::io::stdin().lock())?).map(|()| Status::Success);
    }
    let memory = format!("--memory={}", common.memory.unwrap_or(USUAL_MEMORY));
    let timeout = format!("--timeout={}", common.timeout.unwrap_or(USUAL_TIMEOUT).as_secs_f64());
    let was_shut_down = lsp::serve(["lsp", "--compile", "--json", &memory, &timeout].map(String::from).into())?;
    // The protocol asks for this status.
    Ok(if was_shut_down { Status::Success } else { Status::Failure })
}

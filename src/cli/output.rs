//! Writes results and diagnostics, with no panic on a closed pipe and no half-written file.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::host::{save, signals};
use crate::source::{Diagnostic, Inputs};

/// Whether anything was printed. It is locked while a file is written, so that no draft is left behind.
static HAS_PRINTED: Mutex<bool> = Mutex::new(false);

/// Every file that this run of the program reads.
pub fn inputs() -> &'static Inputs {
    static INPUTS: LazyLock<Inputs> = LazyLock::new(Inputs::default);
    &INPUTS
}

fn lock() -> MutexGuard<'static, bool> {
    HAS_PRINTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes to standard output. A reader that has gone away is no error.
pub fn print(text: impl Display) -> Result<(), Diagnostic> {
    *lock() = true;
    write_out(text)
}

/// Ends the program with these last words, unless it has begun to print its result.
pub fn exit_unless_begun(status: u8, remark: &Diagnostic, object: Option<&serde_json::Value>) {
    let has_printed = lock();
    if !*has_printed {
        diagnose(remark);
        // The status tells the same.
        let _ = object.map(|object| write_out(format_args!("{object}\n")));
        signals::exit(status);
    }
}

fn write_out(text: impl Display) -> Result<(), Diagnostic> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_json(object: &serde_json::Value) -> Result<(), Diagnostic> {
    print(format_args!("{object}\n"))
}

/// An exact JSON integer, however large.
pub fn json_count(count: impl Display) -> serde_json::Value {
    count.to_string().parse().expect("digits are a JSON number")
}

pub fn diagnose(diagnostic: &Diagnostic) {
    let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    // There is nowhere left to report a failure to write here.
    let _ = io::stderr().write_all(diagnostic.render(coloured).as_bytes());
}

/// Runs `work` and prints the warnings it collects, even if it then fails.
pub fn warning<T>(work: impl FnOnce(&mut Vec<Diagnostic>) -> T) -> T {
    let mut warnings = Vec::new();
    let result = work(&mut warnings);
    warnings.iter().for_each(diagnose);
    result
}

/// Refuses to write a file that the command reads.
pub fn spare_input(input: &Path, file: &Path) -> Result<(), Diagnostic> {
    match (input.canonicalize(), file.canonicalize()) {
        (Ok(input), Ok(same)) if input == same => {
            Err(Diagnostic::error(format!("writing {} would overwrite the model", file.display())))
        }
        _ => Ok(()),
    }
}

/// Replaces a file in one move, so that it is either whole or untouched.
pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    inputs().paths().iter().try_for_each(|input| spare_input(input, path))?;
    let _writing = lock();
    save::replace(path, content.as_ref())
        .map_err(|error| Diagnostic::error(format!("cannot write {}: {error}", path.display())))
}

//! Writes results and diagnostics, with no panic on a closed pipe, no half-written file, and no
//! input replaced. Names from a model never reach the terminal as commands.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::host::{files, save, signals, terminal};
use crate::source::{Diagnostic, Inputs, Source, printable};

/// On a rank that leaves the printing to rank 0.
static IS_MUTE: AtomicBool = AtomicBool::new(false);

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);

/// Whether the command has begun to print its result. It is locked while a file is replaced, so that
/// the program does not end with a draft left behind.
static IS_CONCLUDING: Mutex<bool> = Mutex::new(false);

fn lock() -> MutexGuard<'static, bool> {
    IS_CONCLUDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on no result and no warning about the input is printed.
pub fn mute() {
    IS_MUTE.store(true, Ordering::Relaxed);
}

pub fn is_mute() -> bool {
    IS_MUTE.load(Ordering::Relaxed)
}

/// Every file that this run of the program reads.
pub fn inputs() -> &'static Inputs {
    static INPUTS: LazyLock<Inputs> = LazyLock::new(Inputs::default);
    &INPUTS
}

/// Reads a file as one of the [`inputs`].
pub fn read(path: &Path) -> Result<Source, Diagnostic> {
    files::read(inputs(), path)
}

/// Writes the result to standard output. From then on no limit ends the run.
pub fn print(text: impl Display) -> Result<(), Diagnostic> {
    *lock() = true;
    write_out(text)
}

/// Writes to standard output while the work goes on, and its limits with it.
pub fn print_part(text: impl Display) -> Result<(), Diagnostic> {
    // Waits for ever if the program is already ending.
    drop(lock());
    write_out(text)
}

pub fn print_json(object: &serde_json::Value) -> Result<(), Diagnostic> {
    print(format_args!("{object}\n"))
}

pub fn has_printed() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
}

/// Ends the program, unless it has begun to print its result. `result` stands for that, if nothing was printed.
pub fn exit_unless_concluding(status: u8, remark: &Diagnostic, result: &str) {
    let is_concluding = lock();
    if !*is_concluding {
        diagnose(remark);
        if !has_printed() {
            // The status tells the same.
            let _ = write_out(result);
        }
        signals::exit(status);
    }
}

/// Ends the program, though not in the middle of replacing a file.
pub fn exit(status: u8) -> ! {
    let _no_draft = lock();
    signals::exit(status)
}

/// A reader that has gone away is no error.
fn write_out(text: impl Display) -> Result<(), Diagnostic> {
    if is_mute() {
        return Ok(());
    }
    HAS_PRINTED.store(true, Ordering::Relaxed);
    let mut out = io::BufWriter::new(io::stdout().lock());
    let safe = fmt::from_fn(|out| fmt::write(&mut Printable(out), format_args!("{text}")));
    match write!(out, "{safe}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

struct Printable<W>(W);

impl<W: fmt::Write> fmt::Write for Printable<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_str(&printable(text))
    }
}

/// An exact JSON integer, however large.
pub fn json_count(count: impl Display) -> serde_json::Value {
    count.to_string().parse().expect("digits are a JSON number")
}

pub fn diagnose(diagnostic: &Diagnostic) {
    // There is nowhere left to report a failure to write here.
    let _ = io::stderr().write_all(diagnostic.render(terminal::shows_colour()).as_bytes());
}

/// Runs `work` and prints the warnings it collects, even if it then fails.
pub fn warning<T>(work: impl FnOnce(&mut Vec<Diagnostic>) -> T) -> T {
    let mut warnings = Vec::new();
    let result = work(&mut warnings);
    warnings.iter().filter(|_| !is_mute()).for_each(diagnose);
    result
}

/// Refuses outputs that would replace a file read so far, or one another. Writing refuses an input
/// too, but only once the work is done.
pub fn vet(outputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Diagnostic> {
    let outputs = Vec::from_iter(outputs.into_iter().filter(|_| !is_mute()));
    for (at, file) in outputs.iter().map(AsRef::as_ref).enumerate() {
        if save::is_input(inputs(), file) {
            return Err(overwriting(file, "an input"));
        }
        if outputs[..at].iter().any(|earlier| save::is_same_file(earlier.as_ref(), file)) && !save::is_stream(file) {
            return Err(overwriting(file, "another output"));
        }
    }
    Ok(())
}

fn overwriting(file: &Path, victim: &str) -> Diagnostic {
    Diagnostic::error(format!("writing {} would overwrite {victim} of this run", file.display()))
}

/// Replaces a file in one move, so that it is either whole or untouched.
pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    vet([path])?;
    // A stream has no draft, and may block for ever.
    let _drafting = (!save::is_stream(path)).then(lock);
    match save::write(path, content.as_ref()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write {}: {error}", path.display())))
        }
        _ => Ok(()),
    }
}

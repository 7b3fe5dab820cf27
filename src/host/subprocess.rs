//! Runs this program again, for work that must be abandoned at any moment or that may crash.

use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};

/// Dropping it ends the process.
pub struct Subprocess(Child);

impl Subprocess {
    /// Gives it `input`. Once it has ended in any way, another thread calls `done` with all that it printed.
    pub fn start(
        arguments: &[String],
        input: Vec<u8>,
        done: impl FnOnce(Vec<u8>) + Send + 'static,
    ) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        let mut child = command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (stdin, stdout, running) = (child.stdin.take(), child.stdout.take(), Self(child));
        std::thread::Builder::new().spawn(move || {
            let mut printed = Vec::new();
            // A pipe breaks only if the process ends early, which shows in what it printed.
            let _ = stdin.map(|mut stdin| stdin.write_all(&input));
            let _ = stdout.map(|mut stdout| stdout.read_to_end(&mut printed));
            done(printed);
        })?;
        Ok(running)
    }
}

impl Drop for Subprocess {
    fn drop(&mut self) {
        // Either fails only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

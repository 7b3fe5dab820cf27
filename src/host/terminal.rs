//! Reads commands from standard input, without waiting beyond the budget.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use super::budget::Budget;
use crate::source::{Inputs, Source};

const LOOK_EVERY: Duration = Duration::from_millis(20);

/// A read cannot be cancelled, so a thread of its own does each, and is left behind at the end.
pub struct Lines {
    prompts: Sender<String>,
    lines: Receiver<io::Result<Option<String>>>,
    /// That thread may be left with the terminal in raw mode.
    #[cfg(unix)]
    _modes: modes::Saved,
}

/// Whether a person types the input, rather than a script or another program.
pub fn is_interactive() -> bool {
    io::stdin().is_terminal()
}

/// Whether diagnostics go to a terminal whose user has not asked for no colour.
pub fn shows_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none() && console::colors_enabled_stderr()
}

impl Lines {
    pub fn start() -> io::Result<Self> {
        let ((prompts, asked), (answers, lines)) = (mpsc::channel::<String>(), mpsc::channel());
        let new_editor = || DefaultEditor::with_config(Config::builder().bracketed_paste(false).build());
        let mut editor = is_interactive().then(new_editor).transpose().map_err(io::Error::other)?;
        std::thread::Builder::new().spawn(move || {
            let mut script = VecDeque::new();
            asked.iter().try_for_each(|prompt| match &mut editor {
                Some(editor) => answers.send(edit_line(editor, &prompt).map_err(io::Error::other)),
                None => answers.send(read_line(&mut script)),
            })
        })?;
        Ok(Self {
            prompts,
            lines,
            #[cfg(unix)]
            _modes: modes::Saved::now(),
        })
    }

    /// `None` once the input or the budget has ended. Only a terminal shows the prompt.
    pub fn next(&self, prompt: &str, budget: &Budget) -> io::Result<Option<String>> {
        self.prompts.send(prompt.into()).map_err(io::Error::other)?;
        while budget.check().is_ok() {
            match self.lines.recv_timeout(LOOK_EVERY) {
                Err(RecvTimeoutError::Timeout) => {}
                line => return line.map_err(io::Error::other)?,
            }
        }
        Ok(None)
    }
}

/// Decodes a script as any other file, but reads no further than it must, since a program may be waiting for the answer.
fn read_line(pending: &mut VecDeque<String>) -> io::Result<Option<String>> {
    if pending.is_empty() {
        let (mut input, mut bytes) = (io::stdin().lock(), Vec::new());
        let is_utf16 = matches!(input.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        if is_utf16 { input.read_to_end(&mut bytes) } else { input.read_until(b'\n', &mut bytes) }?;
        let text = Source::decode_file(&Inputs::default(), "standard input".as_ref(), &bytes);
        pending.extend(text.map_err(|_| io::Error::other("they are not text"))?.text().lines().map(String::from));
    }
    Ok(pending.pop_front())
}

fn edit_line(editor: &mut DefaultEditor, prompt: &str) -> Result<Option<String>, ReadlineError> {
    loop {
        match editor.readline(prompt) {
            Ok(line) => return editor.add_history_entry(&line).map(|_| Some(line)),
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => return Err(error),
        }
    }
}

#[cfg(unix)]
mod modes {
    /// The terminal's modes, which are put back when this is dropped.
    pub struct Saved(Option<libc::termios>);

    impl Saved {
        pub fn now() -> Self {
            // SAFETY: all zeros is a valid `termios`, and the pointer is to a local that outlives the call.
            let mut modes = unsafe { std::mem::zeroed() };
            Self((unsafe { libc::tcgetattr(libc::STDIN_FILENO, &mut modes) } == 0).then_some(modes))
        }
    }

    impl Drop for Saved {
        fn drop(&mut self) {
            if let Some(modes) = &self.0 {
                // SAFETY: the system itself filled these in.
                unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, modes) };
            }
        }
    }
}

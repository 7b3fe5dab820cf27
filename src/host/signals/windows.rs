//! Console events on Windows.

use std::io::{self, Write};

use super::LastWords;

/// Calls `stop` on another thread for each Ctrl-C or Ctrl-Break.
pub fn on_stop_request(stop: impl FnMut() + Send + 'static) -> io::Result<()> {
    ctrlc::set_handler(stop).map_err(io::Error::other)
}

/// Windows lets no handler run after an abort. There the budget and the watchdog have to come first.
pub fn on_abort(_words: &'static LastWords) {}

pub fn end_with(words: &LastWords) -> ! {
    // The status tells the same.
    let _ = io::stderr().write_all(words.remark.as_bytes());
    if !(words.has_printed)() {
        let _ = io::stdout().write_all(words.result.as_bytes());
    }
    super::exit(words.status)
}

//! Requests to stop, and the ways in which the process ends.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use super::memory::can_reserve;

pub use self::system::on_stop_request;

/// A panic with less than this to spare is put down to that: it is how a library says that a thread cannot start.
const LEAST_FREE_BYTES: u64 = 32 << 20;

/// Ends the process at once.
pub fn exit(status: u8) -> ! {
    std::process::exit(status.into())
}

/// What to print when the system refuses memory. It is made beforehand, since nothing can be allocated then.
pub struct LastWords {
    pub status: u8,
    pub remark: String,
    /// For standard output, unless `has_printed` says that something is there already.
    pub result: String,
    pub has_printed: fn() -> bool,
}

/// Ends the process with these words, rather than by an abort, if an allocation fails or a stack is full.
pub fn on_exhaustion(words: LastWords) {
    let (words, report) = (&*Box::leak(Box::new(words)), std::panic::take_hook());
    std::panic::set_hook(Box::new(
        move |panic| {
            if can_reserve(LEAST_FREE_BYTES) { report(panic) } else { system::end_with(words) }
        },
    ));
    system::on_abort(words);
}

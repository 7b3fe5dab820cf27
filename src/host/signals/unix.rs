//! Signals on Linux and macOS.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level;

use super::LastWords;

/// Calls `stop` on another thread for each interrupt, hang-up or request to terminate, and once when
/// the soft limit of `ulimit -t` is reached. A signal that the parent has set aside, as `nohup` does, stays so.
pub fn on_stop_request(mut stop: impl FnMut() + Send + 'static) -> io::Result<()> {
    // An MPI library takes the hang-up for its debugging as it is loaded, and so hides whether the parent had set it aside.
    if ![libc::SIG_DFL, libc::SIG_IGN].contains(&disposition(SIGHUP)) {
        // SAFETY: to ignore a signal has no precondition.
        unsafe { libc::signal(SIGHUP, libc::SIG_IGN) };
    }
    let heeded =
        [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGXFSZ].into_iter().filter(|&signal| disposition(signal) != libc::SIG_IGN);
    let mut signals = Signals::new(heeded)?;
    let listen = move || {
        let mut is_overdue = false;
        for signal in &mut signals {
            match signal {
                // The write that passed `ulimit -f` fails, and is reported as any other.
                SIGXFSZ => {}
                // It comes again every second.
                SIGXCPU if std::mem::replace(&mut is_overdue, true) => {}
                _ => stop(),
            }
        }
    };
    std::thread::Builder::new().spawn(listen).map(drop)
}

fn disposition(signal: libc::c_int) -> libc::sighandler_t {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only reads the present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}

/// Rust aborts when an allocation fails or a stack overflows. An abort during a panic is left to take its course.
pub fn on_abort(words: &'static LastWords) {
    let end = || {
        if !std::thread::panicking() {
            end_with(words)
        }
    };
    // SAFETY: the handler reads atomics, and calls only `write`, `pause` and `_exit`.
    // Without it the abort still ends the process.
    let _ = unsafe { low_level::register(SIGABRT, end) };
}

pub fn end_with(words: &LastWords) -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Several threads may run out at once.
    if IS_ENDING.swap(true, Ordering::Relaxed) {
        loop {
            // SAFETY: the call has no precondition.
            unsafe { libc::pause() };
        }
    }
    // SAFETY: the pointer and the length are those of one string.
    let write = |stream, text: &str| unsafe { libc::write(stream, text.as_ptr().cast(), text.len()) };
    write(libc::STDERR_FILENO, &words.remark);
    if !(words.has_printed)() {
        write(libc::STDOUT_FILENO, &words.result);
    }
    low_level::exit(words.status.into())
}

//! Threads whose stacks are deep enough for any input within the nesting limits.

use std::cell::Cell;
use std::thread::{self, Scope, ScopedJoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::limits::SHARES;

thread_local!(static IS_DEEP: Cell<bool> = const { Cell::new(false) });

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The cores for one of so many processes on this machine. A launcher may have kept it to its share already.
pub fn cores_among(processes: usize) -> usize {
    // SAFETY: it only reads a setting.
    #[cfg(unix)]
    let machine = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).unwrap_or_else(|_| cores());
    #[cfg(not(unix))]
    let machine = cores();
    (machine / processes).clamp(1, cores())
}

pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> ScopedJoinHandle<'scope, T> {
    let marked = || {
        IS_DEEP.set(true);
        work()
    };
    thread::Builder::new().stack_size(SHARES.stack_bytes).spawn_scoped(scope, marked).expect("a thread can start")
}

/// Runs `work` on a thread of its own, unless this one already has a deep stack.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if IS_DEEP.get() {
        return work();
    }
    thread::scope(|scope| spawn(scope, work).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}

/// A pool of so many threads, or of one if the system refuses more.
pub fn pool(threads: usize) -> ThreadPool {
    let build = |threads| {
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(SHARES.stack_bytes);
        builder.start_handler(|_| IS_DEEP.set(true)).build()
    };
    build(threads.min(SHARES.threads)).or_else(|_| build(1)).expect("a thread can start")
}

//! Threads, and their stacks.

/// Passes recurse as deep as the input nests. Only the pages they touch cost memory.
pub const STACK_BYTES: usize = 512 << 20;

/// Runs `work` on a stack that is deep enough for any input within the nesting limits.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        thread.expect("a thread can start").join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

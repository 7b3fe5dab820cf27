//! Shares out the address space where `ulimit -v` or `ulimit -d` limits it, as batch schedulers do.
//!
//! Those limits count what is reserved, not only what is used. Without them a large reservation is
//! free. Under them, a quarter goes to the threads' stacks, and most of the rest to the search.

use std::sync::LazyLock;

/// Passes recurse as deep as the input nests. Only the pages they touch cost memory.
const AMPLE_STACK_BYTES: u64 = 512 << 20;
const LEAST_STACK_BYTES: u64 = 1 << 20;
/// Below this much for each thread, fewer are used, so that their stacks stay deep.
const BYTES_PER_THREAD: u64 = 128 << 20;
/// The stacks of the command and of two engines that run side by side, and one to spare.
const OTHER_STACKS: u64 = 4;

/// What this process may reserve for each purpose.
#[derive(Debug, PartialEq)]
pub struct Shares {
    /// The most threads that one search should have.
    pub threads: usize,
    pub stack_bytes: usize,
    /// For the states and the tables of all searches together.
    pub search_bytes: u64,
    /// The address space that was left at the start, if it is limited.
    pub room: Option<u64>,
}

pub static SHARES: LazyLock<Shares> = LazyLock::new(|| match room() {
    Some(room) => Shares::within(room, super::threads::cores()),
    None => Shares { threads: usize::MAX, stack_bytes: AMPLE_STACK_BYTES as usize, search_bytes: u64::MAX, room: None },
});

impl Shares {
    fn within(room: u64, cores: usize) -> Self {
        let threads = (room / BYTES_PER_THREAD).clamp(1, cores as u64);
        // Each thread may lead a search of its own, with a pool of one.
        let stacks = 2 * threads + OTHER_STACKS;
        let stack_bytes = (room / 4 / stacks).clamp(LEAST_STACK_BYTES, AMPLE_STACK_BYTES);
        // Growing lists reserve more than they hold, and the model needs room too.
        let search_bytes = room.saturating_sub(stacks * stack_bytes) / 4 * 3;
        Self { threads: threads as usize, stack_bytes: stack_bytes as usize, search_bytes, room: Some(room) }
    }
}

#[cfg(unix)]
fn room() -> Option<u64> {
    use rlimit::Resource;

    let limit = |resource: Resource| resource.get_soft().ok().filter(|&bytes| bytes != rlimit::INFINITY);
    let mapped = || memory_stats::memory_stats().map_or(0, |own| own.virtual_mem as u64);
    let addresses = limit(Resource::AS).map(|bytes| bytes.saturating_sub(mapped()));
    addresses.into_iter().chain(limit(Resource::DATA)).min()
}

#[cfg(windows)]
fn room() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_fit_and_stay_useful_on_any_number_of_cores() {
        for (room, cores) in [400 << 20, 1 << 30, 64 << 30].into_iter().flat_map(|room| [(room, 2), (room, 128)]) {
            let shares = Shares::within(room, cores);
            let stacks = (2 * shares.threads as u64 + OTHER_STACKS) * shares.stack_bytes as u64;
            assert!(stacks + shares.search_bytes < room, "{shares:?}");
            assert!(shares.search_bytes > room / 2 && shares.stack_bytes >= 8 << 20, "{shares:?}");
        }
        assert_eq!(Shares::within(64 << 30, 128).threads, 128);
    }
}

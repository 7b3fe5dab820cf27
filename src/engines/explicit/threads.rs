//! The threads of a run, and what each keeps for itself.

use std::sync::{Mutex, PoisonError};

use crate::host::budget::Budget;
use crate::host::threads;

/// More would only share out the same memory bus.
const MOST_THREADS: usize = 256;

/// Runs `work` in a pool of the budget's threads, which every parallel phase within it then uses.
pub fn in_pool<T: Send>(budget: &Budget, work: impl FnOnce() -> T + Send) -> T {
    threads::pool(budget.threads.clamp(1, MOST_THREADS)).install(work)
}

/// A value for each thread of the present pool, made when the thread first needs it.
pub struct PerThread<T>(Vec<Slot<T>>);

/// Aligned so that no two threads write one cache line.
#[repr(align(128))]
struct Slot<T>(Mutex<Option<T>>);

impl<T> PerThread<T> {
    pub fn new() -> Self {
        Self((0..rayon::current_num_threads()).map(|_| Slot(Mutex::new(None))).collect())
    }

    /// `work` starts no parallel phase of its own.
    pub fn with<R>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let slot = &self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()];
        work(slot.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(make))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().filter_map(|slot| slot.0.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut())
    }
}

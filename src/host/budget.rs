//! The time, memory and cores that a run may use, and what it has done so far.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::cluster::Cluster;
use super::interim::{Counts, Interim};
use super::limits::SHARES;
use super::memory::default_memory;
use super::threads::cores;

/// Shared by every phase of a run. Cloning keeps the deadline and the cancellation.
#[derive(Clone)]
pub struct Budget {
    pub threads: usize,
    /// In bytes.
    pub memory: u64,
    /// The ranks that ask the same questions, if there are others. The threads and the memory are this rank's.
    pub cluster: Option<Cluster>,
    timeout: Option<Duration>,
    started: Instant,
    /// This budget's own last, after those of the budgets it was forked from.
    controls: Vec<Arc<Control>>,
    progress: Arc<Mutex<String>>,
    interim: Arc<Mutex<Interim>>,
}

#[derive(Default)]
struct Control {
    cancelled: AtomicBool,
    suspended: AtomicBool,
}

/// How often suspended work looks whether it may go on.
const SUSPENSION_POLL: Duration = Duration::from_millis(5);

/// Why a run ended before its work was done.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// The time allowed has passed.
    Time(Duration),
    /// More than this many bytes were needed.
    Memory(u64),
    /// The user cancelled it.
    Interrupted,
    /// A limit of an engine or of the model itself, such as a loop that does not end.
    Other(String),
}

impl Budget {
    /// It has no more threads or memory than the limits on this process leave room for.
    pub fn new(threads: Option<usize>, memory: Option<u64>, timeout: Option<Duration>) -> Self {
        Self {
            threads: threads.unwrap_or_else(cores).min(SHARES.threads),
            memory: memory.unwrap_or_else(default_memory).min(SHARES.search_bytes),
            cluster: None,
            timeout,
            started: Instant::now(),
            controls: vec![Arc::default()],
            progress: Arc::default(),
            interim: Arc::default(),
        }
    }

    /// Fails once time is up or the run is cancelled, and waits while it is suspended. Cheap enough
    /// to call every few microseconds.
    pub fn check(&self) -> Result<(), Limit> {
        loop {
            if self.controls.iter().any(|control| control.cancelled.load(Ordering::Relaxed)) {
                return Err(Limit::Interrupted);
            }
            if let Some(timeout) = self.timeout.filter(|&timeout| self.started.elapsed() >= timeout) {
                return Err(Limit::Time(timeout));
            }
            if !self.controls.iter().any(|control| control.suspended.load(Ordering::Relaxed)) {
                return Ok(());
            }
            std::thread::sleep(SUSPENSION_POLL);
        }
    }

    /// Fails if a phase that holds `bytes` in all would be over the limit.
    pub fn afford(&self, bytes: u64) -> Result<(), Limit> {
        if bytes > self.memory { Err(Limit::Memory(self.memory)) } else { Ok(()) }
    }

    /// A budget that ends with this one, and that can also be cancelled alone.
    pub fn fork(&self) -> Self {
        let mut fork = self.clone();
        fork.controls.push(Arc::default());
        fork
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()))
    }

    /// The same, with a clock that starts now.
    pub fn ending_in(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), started: Instant::now(), ..self }
    }

    /// One of `parts` equal shares of the cores and the memory. What it reports is not shown.
    pub fn share(&self, parts: usize) -> Self {
        Self {
            threads: (self.threads / parts).max(1),
            memory: self.memory / parts as u64,
            progress: Arc::default(),
            ..self.clone()
        }
    }

    pub fn cancel(&self) {
        self.own().cancelled.store(true, Ordering::Relaxed);
    }

    /// Holds the work that uses this budget at its next [`check`](Self::check), for as long as `meanwhile` takes.
    pub fn suspended<T>(&self, meanwhile: impl FnOnce() -> T) -> T {
        self.own().suspended.store(true, Ordering::Relaxed);
        let result = meanwhile();
        self.own().suspended.store(false, Ordering::Relaxed);
        result
    }

    fn own(&self) -> &Control {
        self.controls.last().expect("a budget has a control of its own")
    }

    /// Replaces the line that a terminal shows while the run lasts.
    pub fn report(&self, progress: String) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = progress;
    }

    pub fn progress(&self) -> String {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Notes how far a search has come, in case the run is ended before the search returns.
    pub fn note_counts(&self, counts: Counts) {
        let known = &mut self.interim().counts;
        *known = counts.max(std::mem::take(known));
    }

    /// Notes a verdict as soon as it is certain, for the same case.
    pub fn note_verdict(&self, formula: &str, holds: bool) {
        self.interim().verdicts.insert(formula.into(), holds);
    }

    pub fn interim(&self) -> MutexGuard<'_, Interim> {
        self.interim.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(None, None, None)
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Time(timeout) => write!(out, "the time limit of {} s was reached", timeout.as_secs_f64()),
            Self::Memory(bytes) => write!(out, "the memory limit of {} MiB was reached", bytes >> 20),
            Self::Interrupted => out.write_str("the run was interrupted"),
            Self::Other(reason) => out.write_str(reason),
        }
    }
}

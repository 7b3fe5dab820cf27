//! How a question is to be answered, and the means to watch and stop the work.

use std::fmt;
use std::num::NonZeroUsize;
use std::time::Duration;

use crate::engines::Engine;
use crate::host::budget::Budget;

/// The limits and assumptions of a question. Start from the default and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Keep only the runs in which nothing that stays able to move waits for ever.
    pub fair: bool,
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// In bytes. By default, three quarters of the machine's.
    pub memory: Option<u64>,
    /// For each question anew. By default there is none.
    pub timeout: Option<Duration>,
    /// By default, whichever suits the model.
    pub engine: Engine,
    /// Keep a clone of it to follow the work, or to cancel it, from another thread.
    pub monitor: Monitor,
}

/// Follows and cancels the questions whose [`Options`] hold it or a clone of it.
///
/// ```
/// use turnout::{Limit, Model, Options};
///
/// let endless = Model::parse("counter.umc", "Chart C is Vars: n: int; Transitions: S -> S { - / n := n + 1 } end")?;
/// let options = Options::default();
/// let stats = std::thread::scope(|scope| {
///     let counting = scope.spawn(|| endless.stats(&options));
///     println!("{}", options.monitor.progress());
///     options.monitor.cancel();
///     counting.join().unwrap()
/// });
/// assert_eq!(stats.limit, Some(Limit::Interrupted));
/// # Ok::<(), turnout::Diagnostic>(())
/// ```
#[derive(Clone, Default)]
pub struct Monitor(Budget);

impl Monitor {
    /// Ends the work soon, as a time limit does: the question returns with what is known by then.
    /// Later questions end at once, so give them a new monitor.
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// One line for people on how far the work has come. It is empty until there is something to tell.
    pub fn progress(&self) -> String {
        self.0.progress()
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Monitor").finish_non_exhaustive()
    }
}

impl Options {
    /// For a command, whose limits span the reading of the model too.
    pub(crate) fn within(budget: &Budget) -> Self {
        Self { monitor: Monitor(budget.clone()), ..Self::default() }
    }

    pub(super) fn budget(&self) -> Budget {
        let mut budget = self.monitor.0.fork();
        budget.threads = self.threads.map_or(budget.threads, usize::from);
        budget.memory = self.memory.unwrap_or(budget.memory);
        self.timeout.into_iter().fold(budget, Budget::ending_in)
    }
}

//! Runs both engines on one question. One leads, the other gets trials beside it, and the first
//! full answer ends both. With one thread they take turns, so that only one core is ever busy.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::outcome::Outcome;
use crate::gts::{Gts, Role};
use crate::host::budget::{Budget, Limit};
use crate::host::threads;

const TIME_SLICE: Duration = Duration::from_millis(500);

/// A budget with less memory, which can be cancelled alone.
pub fn capped(budget: &Budget, memory: u64) -> Budget {
    let mut capped = budget.fork();
    capped.memory = memory;
    capped
}

type Work<'a, T> = &'a (dyn Fn(&mut Gts, &Budget) -> T + Sync);

/// One question, as each engine answers it.
pub struct Task<'a, T> {
    pub explicit: Work<'a, T>,
    pub symbolic: Work<'a, T>,
}

pub struct Portfolio<'a, T> {
    leader: Work<'a, T>,
    secondary: Work<'a, T>,
    /// What the secondary engine may use while the leader runs.
    secondary_memory: u64,
    /// The wait before its first trial, and how long that may take. Both triple each time.
    pause: Duration,
    trial: Duration,
}

/// An engine that has ended.
struct Finished<T> {
    is_leader: bool,
    gts: Gts,
    outcome: T,
}

impl<'a, T: Outcome> Portfolio<'a, T> {
    /// The leader uses every core, so the trials are short. Diagrams that suit a model need little.
    /// They seldom suit queues and vectors, so a model with those waits longer for them.
    pub fn led_by_explicit(task: &Task<'a, T>, gts: &Gts, budget: &Budget) -> Self {
        let has_lists =
            gts.variables.iter().any(|variable| variable.role == Role::Growing && !variable.dimensions.is_empty());
        let (pause, trial) = (Duration::from_secs(if has_lists { 6 } else { 2 }), Duration::from_millis(500));
        Self { leader: task.explicit, secondary: task.symbolic, secondary_memory: budget.memory / 16, pause, trial }
    }

    /// The leader uses one core, so the other can keep the others.
    pub fn led_by_symbolic(task: &Task<'a, T>, budget: &Budget) -> Self {
        let (pause, trial) = (Duration::from_secs(2), Duration::MAX);
        Self { leader: task.symbolic, secondary: task.explicit, secondary_memory: budget.memory / 2, pause, trial }
    }

    pub fn run(mut self, gts: &mut Gts, budget: &Budget) -> T {
        let ((finish, finished), started) = (mpsc::channel(), Instant::now());
        let mut winner = thread::scope(|scope| {
            let (runner, all) = (Runner { scope, gts, finish, finished }, CancelledAtEnd(budget.fork()));
            let first = self.side_by_side(&runner, &all.0);
            if first.outcome.is_final() || budget.check().is_err() {
                return first;
            }
            // Where something is still growing the model may be infinite, and the other engine might never end.
            let longest = if first.outcome.survey().growing.is_empty() { Duration::MAX } else { started.elapsed() };
            let allowed = runner.start(false, self.secondary, all.0.fork());
            match runner.wait(longest).unwrap_or_else(|| runner.stop(&allowed)) {
                last if last.outcome.is_final() => last,
                last => Finished { outcome: first.outcome.completed_by(last.outcome), ..first },
            }
        });
        *gts = winner.gts;
        winner.outcome.restate_memory(budget.memory);
        winner.outcome
    }

    /// The first engine to give a full answer, or else the leader, with no trial left running.
    fn side_by_side<'scope>(&mut self, runner: &Runner<'scope, '_, T>, budget: &Budget) -> Finished<T>
    where
        'a: 'scope,
    {
        let leader = runner.start(true, self.leader, capped(budget, budget.memory - self.secondary_memory));
        loop {
            if let Some(ended) = runner.wait(self.pause) {
                return ended;
            }
            let mut allowed = capped(&budget.share(1), self.secondary_memory);
            allowed.threads = (budget.threads - 1).max(1);
            let allowed = runner.start(false, self.secondary, allowed);
            let ended = match budget.threads {
                1 => runner.take_turns(&leader, &allowed, self.trial),
                _ => runner.wait(self.trial),
            };
            let ended = ended.unwrap_or_else(|| runner.stop(&allowed));
            if ended.outcome.is_final() {
                return ended;
            }
            if ended.is_leader {
                return Some(runner.stop(&allowed)).filter(|secondary| secondary.outcome.is_final()).unwrap_or(ended);
            }
            // Only a trial that was cut short can do better next time.
            let may_improve = ended.outcome.survey().limit == Some(Limit::Interrupted);
            self.pause = if may_improve { self.pause.saturating_mul(3) } else { Duration::MAX };
            self.trial = self.trial.saturating_mul(3);
        }
    }
}

/// Runs engines on threads of their own, each on a copy of the model.
struct Runner<'scope, 'env, T> {
    scope: &'scope Scope<'scope, 'env>,
    gts: &'env Gts,
    finish: Sender<thread::Result<Finished<T>>>,
    finished: Receiver<thread::Result<Finished<T>>>,
}

impl<'scope, T: Outcome + 'scope> Runner<'scope, '_, T> {
    fn start(&self, is_leader: bool, work: Work<'scope, T>, budget: Budget) -> Budget {
        let (mut gts, finish, own) = (self.gts.clone(), self.finish.clone(), budget.clone());
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut gts, &own)));
            // Nobody listens once there is an answer.
            let _ = finish.send(outcome.map(|outcome| Finished { is_leader, gts, outcome }));
        };
        threads::spawn(self.scope, run);
        budget
    }

    /// Lets two engines share one core, until one ends or the secondary has had `longest`.
    fn take_turns(&self, leader: &Budget, secondary: &Budget, mut longest: Duration) -> Option<Finished<T>> {
        loop {
            let ended = leader.suspended(|| self.wait(longest.min(TIME_SLICE)));
            longest = longest.saturating_sub(TIME_SLICE);
            if ended.is_some() || longest.is_zero() {
                return ended;
            }
            if let Some(ended) = secondary.suspended(|| self.wait(TIME_SLICE)) {
                return Some(ended);
            }
        }
    }

    /// Cancels an engine, and waits for the next to end.
    fn stop(&self, running: &Budget) -> Finished<T> {
        running.cancel();
        self.wait(Duration::MAX).expect("an engine that has started also ends")
    }

    fn wait(&self, longest: Duration) -> Option<Finished<T>> {
        Some(self.finished.recv_timeout(longest).ok()?.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// Stops the engines that are still running, however the run ends.
struct CancelledAtEnd(Budget);

impl Drop for CancelledAtEnd {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::logic::Survey;

    #[test]
    fn with_one_thread_the_leader_waits_during_a_trial() {
        let rounds = AtomicUsize::new(0);
        let leader = |_: &mut Gts, budget: &Budget| loop {
            if let Err(limit) = budget.check() {
                return Survey { limit: Some(limit), ..Survey::default() };
            }
            rounds.fetch_add(1, Ordering::Relaxed);
            thread::sleep(Duration::from_millis(1));
        };
        // Counts the leader's rounds, over a time that would let it make a hundred.
        let secondary = |_: &mut Gts, _: &Budget| {
            let before = rounds.load(Ordering::Relaxed);
            thread::sleep(Duration::from_millis(100));
            Survey { states: (rounds.load(Ordering::Relaxed) - before).into(), ..Survey::default() }
        };
        let (pause, trial) = (Duration::from_millis(10), Duration::MAX);
        let portfolio = Portfolio { leader: &leader, secondary: &secondary, secondary_memory: 0, pause, trial };
        let survey = portfolio.run(&mut Gts::default(), &Budget::new(Some(1), None, None));
        assert!(survey.limit.is_none() && survey.states < 30u8.into(), "{survey:?}");
    }
}

//! Picks the engine that answers a question.
//!
//! Neither engine is better on every model, and structure only hints at which will be. So one leads,
//! the other gets trials beside it, and the first full answer ends both.

pub mod explicit;
mod overflow;
pub mod symbolic;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use crate::gts::{Gts, Role};
use crate::host::budget::{Budget, Limit};
use crate::host::threads;
use crate::logic::{Answer, Query, Survey, Verdict};

/// With finite domains and more bits than this, there may well be too many states to visit.
const WIDE_STATE_BITS: usize = 40;
/// The explicit engine first gets this much memory to show that a wide model is small after all.
const GLANCE_BYTES: u64 = 4 << 20;

/// How the state space is explored. Verdicts and counts are the same for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever suits the model
    #[default]
    Auto,
    /// State by state, on native code and all cores
    Explicit,
    /// On decision diagrams
    Symbolic,
}

impl Engine {
    pub(crate) fn count(self, gts: &mut Gts, budget: &Budget) -> Survey {
        self.run(gts, budget, &Task { explicit: &explicit::count, symbolic: &symbolic::count })
    }

    pub(crate) fn check(self, gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
        let mut answer = self.decide(gts, query, budget);
        self.withdraw_overflowed(&mut answer, gts, query, budget);
        answer
    }

    fn decide(self, gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
        let task = Task {
            explicit: &|gts, budget| explicit::check(gts, query, budget),
            symbolic: &|gts, budget| symbolic::check(gts, query, budget),
        };
        self.run(gts, budget, &task)
    }

    fn run<T: Outcome>(self, gts: &mut Gts, budget: &Budget, task: &Task<T>) -> T {
        match self {
            Self::Explicit => (task.explicit)(gts, budget),
            Self::Symbolic => (task.symbolic)(gts, budget),
            Self::Auto if is_wide(gts) => {
                let glance = (task.explicit)(gts, &capped(budget, budget.memory.min(GLANCE_BYTES)));
                if glance.is_final() {
                    return glance;
                }
                Race::led_by_symbolic(task, budget).run(gts, budget).completed_by(glance)
            }
            Self::Auto => Race::led_by_explicit(task, budget).run(gts, budget),
        }
    }
}

fn is_wide(gts: &Gts) -> bool {
    gts.variables.iter().all(|variable| variable.role != Role::Growing) && symbolic::state_bits(gts) > WIDE_STATE_BITS
}

/// A budget with less memory, which can be cancelled alone.
fn capped(budget: &Budget, memory: u64) -> Budget {
    let mut capped = budget.fork();
    capped.memory = memory;
    capped
}

type Work<'a, T> = &'a (dyn Fn(&mut Gts, &Budget) -> T + Sync);

/// One question, as each engine answers it.
struct Task<'a, T> {
    explicit: Work<'a, T>,
    symbolic: Work<'a, T>,
}

trait Outcome: Send {
    fn survey(&self) -> &Survey;

    /// Whether no limit left anything open.
    fn is_final(&self) -> bool;

    /// Fills its gaps from what another engine found. It keeps its own account of the limit.
    fn completed_by(self, other: Self) -> Self;

    /// Puts the user's memory limit for that of an engine's share.
    fn restate_memory(&mut self, memory: u64);
}

impl Outcome for Survey {
    fn survey(&self) -> &Survey {
        self
    }

    fn is_final(&self) -> bool {
        self.limit.is_none()
    }

    fn completed_by(self, other: Self) -> Self {
        match self.is_final() || self.states >= other.states {
            true => self,
            false => Survey { limit: self.limit, ..other },
        }
    }

    fn restate_memory(&mut self, memory: u64) {
        restate(&mut self.limit, memory);
    }
}

impl Outcome for Answer {
    fn survey(&self) -> &Survey {
        &self.survey
    }

    fn is_final(&self) -> bool {
        match self.findings.as_slice() {
            [] => self.survey.is_final(),
            findings => findings.iter().all(|finding| finding.verdict != Verdict::Unknown),
        }
    }

    fn completed_by(mut self, other: Self) -> Self {
        for (own, other) in self.findings.iter_mut().zip(other.findings) {
            if own.verdict == Verdict::Unknown && other.verdict != Verdict::Unknown {
                *own = other;
            }
        }
        Answer { survey: self.survey.completed_by(other.survey), ..self }
    }

    fn restate_memory(&mut self, memory: u64) {
        self.survey.restate_memory(memory);
        self.findings.iter_mut().for_each(|finding| restate(&mut finding.limit, memory));
    }
}

fn restate(limit: &mut Option<Limit>, memory: u64) {
    if let Some(Limit::Memory(bytes)) = limit {
        *bytes = memory;
    }
}

struct Race<'a, T> {
    leader: Work<'a, T>,
    rival: Work<'a, T>,
    /// What the rival may use while the leader runs.
    rival_memory: u64,
    /// The wait before the rival's first trial, and how long that may take. Both triple each time.
    pause: Duration,
    trial: Duration,
}

/// An engine that has ended.
struct Finisher<T> {
    is_leader: bool,
    gts: Gts,
    outcome: T,
}

impl<'a, T: Outcome> Race<'a, T> {
    /// The leader uses every core, so the trials are short. Diagrams that suit a model need little.
    fn led_by_explicit(task: &Task<'a, T>, budget: &Budget) -> Self {
        let (pause, trial) = (Duration::from_secs(2), Duration::from_millis(500));
        Self { leader: task.explicit, rival: task.symbolic, rival_memory: budget.memory / 16, pause, trial }
    }

    /// The leader uses one core, so the rival can keep the others.
    fn led_by_symbolic(task: &Task<'a, T>, budget: &Budget) -> Self {
        let (pause, trial) = (Duration::from_secs(2), Duration::MAX);
        Self { leader: task.symbolic, rival: task.explicit, rival_memory: budget.memory / 2, pause, trial }
    }

    fn run(mut self, gts: &mut Gts, budget: &Budget) -> T {
        let ((finish, finishers), started) = (mpsc::channel(), Instant::now());
        let mut winner = thread::scope(|scope| {
            let (track, all) = (Track { scope, gts, finish, finishers }, CancelledAtEnd(budget.fork()));
            let first = self.side_by_side(&track, &all.0);
            if first.outcome.is_final() || budget.check().is_err() {
                return first;
            }
            // Where something is still growing the model may be infinite, and the rival might never end.
            let patience = if first.outcome.survey().growing.is_empty() { Duration::MAX } else { started.elapsed() };
            let allowed = track.start(false, self.rival, all.0.fork());
            match track.wait(patience).unwrap_or_else(|| track.stop(&allowed)) {
                last if last.outcome.is_final() => last,
                last => Finisher { outcome: first.outcome.completed_by(last.outcome), ..first },
            }
        });
        *gts = winner.gts;
        winner.outcome.restate_memory(budget.memory);
        winner.outcome
    }

    /// The first engine to give a full answer, or else the leader, with no trial left running.
    fn side_by_side<'scope>(&mut self, track: &Track<'scope, '_, T>, budget: &Budget) -> Finisher<T>
    where
        'a: 'scope,
    {
        track.start(true, self.leader, capped(budget, budget.memory - self.rival_memory));
        loop {
            if let Some(leader) = track.wait(self.pause) {
                return leader;
            }
            let mut allowed = capped(&budget.share(1), self.rival_memory);
            allowed.threads = (budget.threads - 1).max(1);
            let allowed = track.start(false, self.rival, allowed);
            let ended = track.wait(self.trial).unwrap_or_else(|| track.stop(&allowed));
            if ended.outcome.is_final() {
                return ended;
            }
            if ended.is_leader {
                return Some(track.stop(&allowed)).filter(|rival| rival.outcome.is_final()).unwrap_or(ended);
            }
            // Only a trial that was cut short can do better next time.
            let may_improve = ended.outcome.survey().limit == Some(Limit::Interrupted);
            self.pause = if may_improve { self.pause.saturating_mul(3) } else { Duration::MAX };
            self.trial = self.trial.saturating_mul(3);
        }
    }
}

/// Runs engines on threads of their own, each on a copy of the model.
struct Track<'scope, 'env, T> {
    scope: &'scope Scope<'scope, 'env>,
    gts: &'env Gts,
    finish: Sender<thread::Result<Finisher<T>>>,
    finishers: Receiver<thread::Result<Finisher<T>>>,
}

impl<'scope, T: Outcome + 'scope> Track<'scope, '_, T> {
    fn start(&self, is_leader: bool, work: Work<'scope, T>, budget: Budget) -> Budget {
        let (mut gts, finish, own) = (self.gts.clone(), self.finish.clone(), budget.clone());
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut gts, &own)));
            // Nobody listens once the race is decided.
            let _ = finish.send(outcome.map(|outcome| Finisher { is_leader, gts, outcome }));
        };
        threads::spawn(self.scope, run);
        budget
    }

    /// Cancels an engine, and waits for the next to end.
    fn stop(&self, running: &Budget) -> Finisher<T> {
        running.cancel();
        self.wait(Duration::MAX).expect("an engine that has started also ends")
    }

    fn wait(&self, longest: Duration) -> Option<Finisher<T>> {
        Some(self.finishers.recv_timeout(longest).ok()?.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// Stops the engines that are still running, however the race ends.
struct CancelledAtEnd(Budget);

impl Drop for CancelledAtEnd {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

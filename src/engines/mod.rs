//! Picks the engine that answers a question.
//!
//! Neither engine is better on every model, and structure only hints at which will be. So both run as
//! a [`portfolio`], and the model's structure only says which of them leads.

pub mod explicit;
mod outcome;
mod overflow;
mod portfolio;
pub mod symbolic;

use std::time::Duration;

use self::outcome::Outcome;
use self::portfolio::{Portfolio, Task, capped};
use crate::gts::{Gts, Role};
use crate::host::budget::Budget;
use crate::host::cluster::Cluster;
use crate::logic::{Answer, Query, Survey};

/// With finite domains and more bits than this, there may well be too many states to visit.
const WIDE_STATE_BITS: usize = 40;
/// The explicit engine first gets this much memory to show that a wide model is small after all.
const PILOT_BYTES: u64 = 4 << 20;

/// How long decision diagrams get before several ranks start to search.
const SYMBOLIC_TRIAL: Duration = Duration::from_secs(30);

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
            Self::Auto if let Some(cluster) = &budget.cluster => run_on_ranks(cluster, gts, budget, task),
            Self::Explicit => (task.explicit)(gts, budget),
            Self::Symbolic => (task.symbolic)(gts, budget),
            Self::Auto if is_wide(gts) => {
                let pilot = (task.explicit)(gts, &capped(budget, budget.memory.min(PILOT_BYTES)));
                if pilot.is_final() {
                    return pilot;
                }
                Portfolio::led_by_symbolic(task, budget).run(gts, budget).completed_by(pilot)
            }
            Self::Auto => Portfolio::led_by_explicit(task, gts, budget).run(gts, budget),
        }
    }
}

/// Diagrams are not shared out. So if a wide model is not small after all, each rank tries them alone for a while.
fn run_on_ranks<T: Outcome>(cluster: &Cluster, gts: &mut Gts, budget: &Budget, task: &Task<T>) -> T {
    let mut alone = budget.fork();
    alone.cluster = None;
    let is_small = || (task.explicit)(&mut gts.clone(), &capped(&alone, alone.memory.min(PILOT_BYTES))).is_final();
    if is_wide(gts) && !cluster.any(is_small()) {
        let patience = budget.time_left().map_or(SYMBOLIC_TRIAL, |left| SYMBOLIC_TRIAL.min(left / 2));
        let outcome = (task.symbolic)(gts, &alone.ending_in(patience));
        if !cluster.any(!outcome.is_final()) {
            return outcome;
        }
    }
    (task.explicit)(gts, budget)
}

fn is_wide(gts: &Gts) -> bool {
    gts.variables.iter().all(|variable| variable.role != Role::Growing) && symbolic::state_bits(gts) > WIDE_STATE_BITS
}

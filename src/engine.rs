//! Picks the engine that answers a question.

use crate::budget::Budget;
use crate::gts::Gts;
use crate::logic::{Answer, Query, Survey};
use crate::{explicit, symbolic};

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
        match self {
            Self::Auto | Self::Explicit => explicit::count(gts, budget),
            Self::Symbolic => symbolic::count(gts, budget),
        }
    }

    pub(crate) fn check(self, gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
        match self {
            Self::Auto | Self::Explicit => explicit::check(gts, query, budget),
            Self::Symbolic => symbolic::check(gts, query, budget),
        }
    }
}

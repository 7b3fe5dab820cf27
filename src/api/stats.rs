//! Counting states.

use std::fmt;

use super::{Model, Options};
use crate::analyses::crosscheck;
use crate::host::budget::Limit;
use crate::host::threads::on_deep_stack;

/// The size of a model. After a limit, the counts are lower bounds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The reachable states.
    pub states: Count,
    /// The steps that differ in source, mover, labels or target.
    pub transitions: Count,
    /// The states with no step.
    pub deadlocks: Count,
    /// What ended the search, unless it is complete.
    pub limit: Option<Limit>,
    /// What was still growing then, for people: "the queue of `sink` has reached 4,096".
    pub growing: Vec<String>,
}

/// A number of any size. It displays as plain digits, or with an exponent if an outside tool rounded it.
#[derive(Clone, Debug, PartialEq)]
pub struct Count(pub(super) crosscheck::Count);

impl Model {
    /// Explores the whole model, and counts.
    pub fn stats(&self, options: &Options) -> Stats {
        let survey = on_deep_stack(|| options.engine.count(&mut self.gts.clone(), &options.budget()));
        let exact = |count| Count(crosscheck::Count::Exact(count));
        Stats {
            states: exact(survey.states),
            transitions: exact(survey.transitions.unwrap_or_default()),
            deadlocks: exact(survey.deadlocks),
            limit: survey.limit,
            growing: survey.growing,
        }
    }
}

impl Count {
    /// `None` if it is rounded, or too large for the type.
    pub fn exact(&self) -> Option<u128> {
        match &self.0 {
            crosscheck::Count::Exact(count) => count.try_into().ok(),
            crosscheck::Count::Rounded { .. } => None,
        }
    }

    /// The nearest floating-point number.
    pub fn approximately(&self) -> f64 {
        self.0.approximately()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            crosscheck::Count::Exact(count) => count.fmt(out),
            rounded => rounded.fmt(out),
        }
    }
}

//! What evidence and warnings of vacuity ask of an engine.

use super::{Action, Exit, Formula};
use crate::gts::{Label, Path};
use crate::host::budget::Limit;

/// An engine that has explored a model, wholly or in part.
///
/// A formula counts as true only where the part explored shows it, so in a partial exploration a
/// formula and its negation may both not count. The formulas asked about share their parts with the
/// property, so a cache by `Arc::as_ptr(&formula.kind)` serves, provided that it keeps them alive.
pub trait Oracle {
    /// A reachable state.
    type State: Clone;

    /// As [`Instantiator::after_step`](super::Instantiator::after_step).
    fn after_step(&mut self, operand: &Formula, labels: &[Label]) -> Result<Vec<Formula>, Limit>;

    fn holds(&mut self, formula: &Formula, at: Start<Self::State>) -> Result<bool, Limit>;

    /// A shortest path, perhaps of no steps, under the constraint to a state where `goal` holds.
    fn path(&mut self, from: Start<Self::State>, through: &PathConstraint, goal: &Formula) -> Found<Self::State>;

    /// One step under the constraint, to a state where `goal`, which may be a template, holds.
    fn step(&mut self, from: &Self::State, through: &PathConstraint, goal: &Formula) -> Found<Self::State>;

    /// An infinite path under the constraint, a fair one if the query is.
    fn lasso(&mut self, from: Start<Self::State>, through: &PathConstraint) -> Found<Self::State>;
}

/// A state, or with `None` whichever initial state suits.
pub type Start<'a, State> = Option<&'a State>;

pub type Found<State> = Result<Option<Walk<State>>, Limit>;

pub struct Walk<State> {
    pub path: Path,
    pub end: State,
}

/// The steps that a path may take.
pub struct PathConstraint<'a> {
    /// True in the state that a step leaves.
    pub within: Formula,
    pub along: Action,
    /// A step that matches the action of one of these leads to where its formula is false.
    pub avoiding: &'a [Exit],
}

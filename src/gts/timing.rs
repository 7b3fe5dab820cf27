//! What a model says of time and of its own correctness. None of this changes which steps exist.

use super::{Expr, Gts, Interpreter, Name, State, Step, TransitionId};

/// How to read time off the steps of a real-time model. A run starts at time 0.
#[derive(Clone, Debug)]
pub struct Timing {
    /// The only transition whose steps take time.
    pub tick: TransitionId,
    /// How much, in the state that the tick leaves.
    pub duration: Expr,
    /// Nothing more is due, so the instant may end here.
    pub at_rest: Expr,
    /// False if the form of the model rules out an instant that never ends.
    pub may_stall: bool,
}

/// A condition that a model promises: at the end of every instant, or without time in every state.
#[derive(Clone, Debug)]
pub struct Invariant {
    pub name: Option<Name>,
    pub text: String,
    /// The states that it speaks of.
    pub applies: Expr,
    /// One for each object of its context.
    pub cases: Vec<InvariantCase>,
}

#[derive(Clone, Debug)]
pub struct InvariantCase {
    pub object: Name,
    pub holds: Expr,
}

impl Gts {
    /// The time that a step from `source` takes.
    pub fn duration(&self, source: &State, step: &Step) -> i64 {
        let timing = self.timing.as_ref().filter(|timing| timing.tick == step.transition);
        timing.map_or(0, |timing| Interpreter::new(self, source).evaluate(&timing.duration))
    }
}

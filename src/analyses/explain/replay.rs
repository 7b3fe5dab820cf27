//! Runs an engine's paths again on the interpreter, so that nothing is shown that the model cannot do.

use std::fmt;

use super::record::state_before;
use crate::gts::{Gts, Interpreter, Path, State};
use crate::host::budget::{Budget, Limit};
use crate::logic::{Basis, Evidence};

/// A path this short is replayed even when time is up, so that a run cut short shows what it found.
const ALWAYS_REPLAYED: usize = 10_000;

/// Why a path is not shown.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Limit(Limit),
    /// The engine and the interpreter disagree.
    Mismatch(String),
}

pub struct Replay<'a> {
    pub gts: &'a Gts,
    pub budget: &'a Budget,
}

type Replayed = Result<(), Refusal>;

fn require(condition: bool, otherwise: impl FnOnce() -> String) -> Replayed {
    if condition { Ok(()) } else { Err(Refusal::Mismatch(otherwise())) }
}

/// Tests the state itself, since the initial states may be too many to list.
fn is_initial(gts: &Gts, state: &State) -> bool {
    let interpreter = Interpreter::new(gts, state);
    let mut variables = gts.variables.iter().zip(state.iter());
    variables.all(|(variable, value)| match &variable.initial {
        Some(initial) => initial == value,
        None => variable.domain.contains(value.get([])),
    }) && gts.constraints.iter().all(|constraint| interpreter.holds(&constraint.test))
}

impl Replay<'_> {
    /// A path from an initial state.
    pub fn run(&self, path: &Path) -> Replayed {
        self.start(&path.start)?;
        self.steps(path)
    }

    pub fn deadlock(&self, path: &Path) -> Replayed {
        self.run(path)?;
        self.stuck(path.end())
    }

    pub fn evidence(&self, evidence: &Evidence) -> Replayed {
        self.start(&evidence.path.start)?;
        self.part(evidence)
    }

    fn start(&self, state: &State) -> Replayed {
        require(is_initial(self.gts, state), || "it does not start in an initial state".into())
    }

    fn stuck(&self, state: &State) -> Replayed {
        let steps = Interpreter::new(self.gts, state).steps();
        require(steps.is_ok_and(|steps| steps.is_empty()), || "its last state is no deadlock".into())
    }

    fn part(&self, part: &Evidence) -> Replayed {
        self.steps(&part.path)?;
        let end = part.path.end();
        match &part.basis {
            Basis::Condition(condition) => {
                let agrees = Interpreter::new(self.gts, end).holds(condition) == part.holds;
                require(agrees, || format!("`{}` is not {} where it ends", part.formula, part.holds))?;
            }
            Basis::Final if part.holds => self.stuck(end)?,
            _ => {}
        }
        part.reasons.iter().try_for_each(|reason| {
            require(reason.path.start == *end, || format!("the reason for `{}` starts elsewhere", reason.formula))?;
            self.part(reason)
        })
    }

    fn steps(&self, path: &Path) -> Replayed {
        for (at, step) in path.steps.iter().enumerate() {
            if at >= ALWAYS_REPLAYED {
                self.budget.check().map_err(Refusal::Limit)?;
            }
            let is_possible = Interpreter::new(self.gts, state_before(path, at)).has_step(step);
            require(is_possible, || format!("the model cannot take its step {}", at + 1))?;
        }
        let closes = path.loop_start.is_none_or(|at| at <= path.steps.len() && state_before(path, at) == path.end());
        require(closes, || "its loop does not close".into())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Limit(limit) => write!(out, "The trace is not shown: {limit} while it was replayed."),
            Self::Mismatch(why) => {
                write!(out, "Do not trust this result: {why} on replay. This is a bug in Turnout; please report it.")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gts::Datum;
    use crate::languages::{self, Reading};
    use crate::source::Source;

    #[test]
    fn a_path_that_the_model_cannot_take_is_refused() {
        let text = "node main state n : [0, 3]; event up; trans n < 2 |- up -> n := n + 1; init n := 0; edon";
        let gts = languages::compile(&Source::new("model", text), &Reading::default(), &mut Vec::new()).unwrap();
        let mut path = Path { start: gts.initial_states().unwrap().remove(0), steps: Vec::new(), loop_start: None };
        while let Some(step) = Interpreter::new(&gts, path.end()).steps().unwrap().pop() {
            path.steps.push(step);
        }
        let replay = Replay { gts: &gts, budget: &Budget::default() };
        assert_eq!(replay.deadlock(&path), Ok(()));
        let refusal = |damage: fn(&mut Path)| {
            let mut damaged = path.clone();
            damage(&mut damaged);
            let Err(Refusal::Mismatch(why)) = replay.deadlock(&damaged) else { panic!("it was accepted") };
            why
        };
        assert_eq!(refusal(|path| path.start = path.end().clone()), "it does not start in an initial state");
        assert_eq!(refusal(|path| path.steps[1].target.fill(Datum::Scalar(3))), "the model cannot take its step 2");
        assert_eq!(refusal(|path| path.steps[0].labels.clear()), "the model cannot take its step 1");
        assert_eq!(refusal(|path| path.loop_start = Some(0)), "its loop does not close");
        assert_eq!(refusal(|path| path.steps.truncate(1)), "its last state is no deadlock");
    }
}

//! The properties that a model states or implies by itself.

use super::{Action, Formula, Goal, Kind, Property, Quantifier, Until};
use crate::gts::{Invariant, InvariantCase, Timing};

const INSTANT_ENDS: &str = "the instant ends";

impl Property {
    pub fn invariant(invariant: &Invariant) -> Self {
        let text = invariant.text.as_str();
        let case =
            |case: &InvariantCase| Formula::new(Kind::Atom(case.holds.clone()), format!("{text}, for {}", case.object));
        let mut holds = match invariant.cases.as_slice() {
            [only] => Formula::new(Kind::Atom(only.holds.clone()), text),
            cases => Formula::new(Kind::And(cases.iter().map(case).collect()), text),
        };
        if !invariant.applies.is_true() {
            let applies = Formula::new(Kind::Atom(invariant.applies.clone()), INSTANT_ENDS);
            holds = Formula::new(Kind::Implies(applies, holds), text);
        }
        let name = invariant.name.as_ref().map_or(String::new(), |name| format!(" {name}"));
        Self::of_states(format!("inv{name}: {text}"), always(holds))
    }

    /// A loop that stops time would make invariants hold for want of an instant that ends.
    pub fn time_never_stops(timing: &Timing) -> Self {
        let at_rest = Formula::new(Kind::Atom(timing.at_rest.clone()), INSTANT_ENDS);
        let ends = until(Formula::constant(true), at_rest, false, format!("AF {INSTANT_ENDS}"));
        Self::of_states("time never stops", always(ends))
    }
}

fn always(hold: Formula) -> Formula {
    let text = format!("AG {}", hold.bracketed());
    until(hold, Formula::constant(false), true, text)
}

fn until(hold: Formula, goal: Formula, weak: bool, text: String) -> Formula {
    let until = Until { quantifier: Quantifier::ForAll, weak, hold, along: Action::ANY, goal: Goal::State(goal) };
    Formula::new(Kind::Until(until), text)
}

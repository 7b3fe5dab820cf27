//! UCTL in the plain modal mu-calculus, where each operator is defined by a fixpoint.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Action, Exit, Extremum, Formula, Kind, Quantifier, Until};
use crate::gts::Name;

/// The variable of every until. No formula can name it, and one until's operands never use
/// another's, so it captures nothing.
const AGAIN: &str = "again'";

/// "Every step takes one of n exits" needs a box for each subset of them.
const MOST_EXITS: usize = 10;

impl Formula {
    /// The same formula without `Until`.
    pub fn unfolded(&self) -> Formula {
        let formula = self.map(Formula::unfolded);
        match &*formula.kind {
            Kind::Until(until) => Formula::new(until.as_fixpoint(&self.text), self.text.clone()),
            _ => formula,
        }
    }

    /// The same formula with no modality but boxes and diamonds: it has no `Final`, no `Until`, and
    /// each `Next` is existential with one exit. `None` if an `AX` or `AF` binds too many values.
    pub fn mu_calculus(&self) -> Option<Formula> {
        let mut too_large = false;
        let plain = self.unfolded().with_plain_modalities(&mut too_large);
        (!too_large).then_some(plain)
    }

    fn with_plain_modalities(&self, too_large: &mut bool) -> Formula {
        let formula = self.map(|part| part.with_plain_modalities(too_large));
        let part = |kind| Formula::new(kind, self.text.clone());
        let diamond = |exit: &Exit| part(Kind::Next(Quantifier::Exists, vec![exit.clone()]));
        match &*formula.kind {
            Kind::Final => part(Kind::Necessarily(Action::ANY, Formula::constant(false))),
            Kind::Next(Quantifier::Exists, exits) if exits.len() != 1 => {
                part(Kind::Or(exits.iter().map(diamond).collect()))
            }
            Kind::Next(Quantifier::ForAll, exits) if exits.len() > MOST_EXITS => {
                *too_large = true;
                formula
            }
            Kind::Next(Quantifier::ForAll, exits) => {
                let some_step = diamond(&Exit { action: Action::ANY, then: Formula::constant(true) });
                part(Kind::And([some_step].into_iter().chain(every_step(exits, &self.text)).collect()))
            }
            _ => formula,
        }
    }

    /// Puts a formula with no free variable for a fixpoint's variable. Parts without it stay shared.
    pub fn substituted(&self, variable: &Name, value: &Formula) -> Formula {
        match &*self.kind {
            _ if !self.mentions(variable) => self.clone(),
            Kind::Variable(_) => value.clone(),
            _ => self.map(|part| part.substituted(variable, value)),
        }
    }

    /// Whether a fixpoint's variable is free in it. A part that is shared is looked at once.
    pub fn mentions(&self, variable: &Name) -> bool {
        let (mut pending, mut seen) = (vec![self], FxHashSet::default());
        while let Some(formula) = pending.pop() {
            match &*formula.kind {
                Kind::Variable(name) if name == variable => return true,
                Kind::Fixpoint(_, name, _) if name == variable => {}
                _ => pending.extend(formula.parts().into_iter().filter(|part| seen.insert(Arc::as_ptr(&part.kind)))),
            }
        }
        false
    }
}

/// For each choice of exits: a step that matches none of the others leads into one of those chosen.
fn every_step(exits: &[Exit], text: &Name) -> Vec<Formula> {
    let for_choice = |chosen: u32| {
        let (mut unmatched, mut targets) = (Vec::new(), Vec::new());
        for (at, exit) in exits.iter().enumerate() {
            match chosen >> at & 1 {
                1 => targets.push(exit.then.clone()),
                _ if exit.action == Action::ANY => return None,
                _ => unmatched.push(Action::Not(Box::new(exit.action.clone()))),
            }
        }
        let targets = Formula::new(Kind::Or(targets), text.clone());
        Some(Formula::new(Kind::Necessarily(Action::And(unmatched), targets), text.clone()))
    };
    (0..1 << exits.len()).filter_map(for_choice).collect()
}

impl Until {
    fn as_fixpoint(&self, text: &Name) -> Kind {
        let part = |kind| Formula::new(kind, text.clone());
        let again = Exit { action: self.along.clone(), then: part(Kind::Variable(AGAIN.into())) };
        let mut onwards = part(Kind::Next(self.quantifier, [self.exits(), &[again]].concat()));
        if self.weak {
            onwards = part(Kind::Or(vec![part(Kind::Final), onwards]));
        }
        let body = Kind::Or(vec![self.goal_state(), part(Kind::And(vec![self.hold.clone(), onwards]))]);
        Kind::Fixpoint(if self.weak { Extremum::Greatest } else { Extremum::Least }, AGAIN.into(), part(body))
    }
}

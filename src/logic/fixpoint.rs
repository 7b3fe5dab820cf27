//! The variables of `min` and `max`.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Formula, Kind};
use crate::gts::Name;

impl Formula {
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

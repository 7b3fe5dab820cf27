//! Widens bounds to fit the values that steps write.

use rustc_hash::FxHashSet;

use super::{Gts, Interpreter, Range, Role, State, Storage, Write};
use crate::budget::Budget;

/// A probe gives up after this many states in a row that need no more room.
const PROBE_PATIENCE: usize = 120;
/// And after this many in all, so that an endless counter or queue stays small.
const PROBE_STATES: usize = 600;
/// How far one walk goes before the next starts afresh.
const WALK_LENGTH: usize = 150;

impl Gts {
    /// Whether a write is within the present bounds.
    pub fn fits(&self, write: &Write) -> bool {
        let (dimensions, domain) = match write.storage {
            Storage::Variable(id) => (&self.variables[id].dimensions, self.variables[id].domain),
            Storage::Temporary(id) => (&self.temporaries[id].dimensions, Range::ANY),
        };
        domain.contains(write.value) && write.indices.iter().zip(dimensions).all(|(index, size)| index < size)
    }

    /// Widens bounds just enough for a write, and says whether any had to.
    pub fn admit(&mut self, write: &Write) -> bool {
        if self.fits(write) {
            return false;
        }
        let dimensions = match write.storage {
            Storage::Variable(id) => {
                let variable = &mut self.variables[id];
                debug_assert_eq!(variable.role, Role::Growing, "{} left its bounds", variable.name);
                variable.domain = variable.domain.hull(Range::point(write.value));
                &mut variable.dimensions
            }
            Storage::Temporary(id) => &mut self.temporaries[id].dimensions,
        };
        for (size, index) in dimensions.iter_mut().zip(&write.indices) {
            *size = (*size).max(index + 1);
        }
        true
    }

    /// Takes the bounds of a copy of this system that has widened them.
    pub fn take_bounds(&mut self, widened: &Gts) {
        self.variables.clone_from(&widened.variables);
        self.temporaries.clone_from(&widened.temporaries);
    }

    /// Settles most bounds cheaply, by a few random walks that are the same on every run.
    /// It admits only what reachable steps write, and may miss some of that.
    pub fn probe(&mut self, budget: &Budget) {
        let may_grow = self.variables.iter().any(|variable| variable.role == Role::Growing)
            || self.temporaries.iter().any(|temporary| !temporary.dimensions.is_empty());
        if !may_grow {
            return;
        }
        let starts = self.initial_states();
        let mut random = fastrand::Rng::with_seed(0);
        let mut seen = FxHashSet::default();
        let mut next = Vec::new();
        let mut quiet = 0;
        for visit in 0..PROBE_STATES {
            if next.is_empty() || visit % WALK_LENGTH == 0 {
                next.clone_from(&starts);
            }
            if next.is_empty() || quiet == PROBE_PATIENCE || budget.check().is_err() {
                return;
            }
            random.shuffle(&mut next);
            let state = next.swap_remove(next.iter().position(|state| !seen.contains(state)).unwrap_or(0));
            let widened;
            (next, widened) = self.admit_steps(&state);
            quiet = if widened { 0 } else { quiet + 1 };
            next.retain(|target| *target != state);
            seen.insert(state);
        }
    }

    /// The targets of a state's steps, and whether bounds had to grow for them.
    pub(super) fn admit_steps(&mut self, state: &State) -> (Vec<State>, bool) {
        let mut misfits = Vec::new();
        let steps = Interpreter::new(self, state).watched_steps(&mut |write| {
            if !self.fits(&write) {
                misfits.push(write);
            }
        });
        for write in &misfits {
            self.admit(write);
        }
        (steps.into_iter().flatten().map(|step| step.target).collect(), !misfits.is_empty())
    }
}

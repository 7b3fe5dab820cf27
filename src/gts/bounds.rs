//! Widens bounds to fit the values that steps write.

use rustc_hash::FxHashSet;

use super::{Datum, Exceeded, Gts, Interpreter, Range, Role, State, Step, Storage, Write};
use crate::host::budget::Budget;

/// A probe gives up after this many states in a row that need no more room.
const PROBE_PATIENCE: usize = 120;
/// And after this many in all, so that an endless counter or queue stays small.
const PROBE_STATES: usize = 600;
/// How far one walk goes before the next starts afresh.
const WALK_LENGTH: usize = 150;

impl Datum {
    /// The least range that holds its values and 0.
    pub fn range(&self) -> Range {
        let mut range = Range::point(0);
        self.for_each(&mut |_, value| range = range.hull(Range::point(value)));
        range
    }
}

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

    /// Widens the bounds to include those of a copy of this system.
    pub fn include_bounds(&mut self, copy: &Gts) {
        let include = |own: &mut [usize], other: &[usize]| {
            own.iter_mut().zip(other).for_each(|(size, other)| *size = *other.max(size));
        };
        for (own, other) in self.variables.iter_mut().zip(copy.variables.iter()) {
            own.domain = own.domain.hull(other.domain);
            include(&mut own.dimensions, &other.dimensions);
        }
        for (own, other) in self.temporaries.iter_mut().zip(copy.temporaries.iter()) {
            include(&mut own.dimensions, &other.dimensions);
        }
    }

    /// Settles most bounds cheaply, by a few random walks that are the same on every run.
    /// It admits only what reachable steps write, and may miss some of that.
    pub fn probe(&mut self, budget: &Budget) {
        let may_grow = self.variables.iter().any(|variable| variable.role == Role::Growing)
            || self.temporaries.iter().any(|temporary| !temporary.dimensions.is_empty());
        if !may_grow {
            return;
        }
        let (starts, mut random) = (self.initial_states().unwrap_or_default(), fastrand::Rng::with_seed(0));
        let (mut seen, mut next, mut quiet) = (FxHashSet::default(), Vec::new(), 0);
        for visit in 0..PROBE_STATES {
            if next.is_empty() || visit % WALK_LENGTH == 0 {
                next.clone_from(&starts);
            }
            if next.is_empty() || quiet == PROBE_PATIENCE || budget.check().is_err() {
                return;
            }
            random.shuffle(&mut next);
            let state = next.swap_remove(next.iter().position(|state| !seen.contains(state)).unwrap_or(0));
            let (steps, widened) = self.admit_steps(&state);
            next = steps.into_iter().map(|step| step.target).filter(|target| *target != state).collect();
            quiet = if widened { 0 } else { quiet + 1 };
            seen.insert(state);
        }
    }

    /// The steps of a state, and whether bounds had to grow for them.
    pub fn admit_steps(&mut self, state: &State) -> (Vec<Step>, bool) {
        let (steps, misfits) = self.steps_and_misfits(state);
        for write in &misfits {
            self.admit(write);
        }
        (steps.unwrap_or_default(), !misfits.is_empty())
    }

    /// The steps of a state, and the writes on the way that do not fit.
    pub fn steps_and_misfits(&self, state: &State) -> (Result<Vec<Step>, Exceeded>, Vec<Write>) {
        let mut misfits = Vec::new();
        let mut watch = |write| misfits.extend((!self.fits(&write)).then_some(write));
        (Interpreter::new(self, state).watched_steps(&mut watch), misfits)
    }
}

//! Starts an analysis again with wider bounds until every step fits.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::diagram::{Diagrams, Result};
use super::layout::Layout;
use super::system::System;
use crate::gts::{Gts, Interpreter, Range, State, Storage, VariableId, Write};
use crate::host::budget::Budget;
use crate::source::grouped;

/// Runs analyses on a model, and remembers what had to grow.
pub struct Widening<'a> {
    gts: &'a mut Gts,
    budget: &'a Budget,
    /// How far each variable that grew last time had got.
    growing: BTreeMap<VariableId, i64>,
}

impl<'a> Widening<'a> {
    pub fn new(gts: &'a mut Gts, budget: &'a Budget) -> Self {
        Self { gts, budget, growing: BTreeMap::new() }
    }

    /// `analyse` explores the system, and returns `None` if its open states leave it without a result.
    pub fn run<T>(&mut self, mut analyse: impl FnMut(&mut System) -> Result<Option<T>>) -> Result<T> {
        self.gts.probe(self.budget);
        loop {
            let specialised = self.gts.specialised();
            let layout = Layout::new(&specialised, self.budget)?;
            let outcome = Diagrams::with(layout.bits, self.budget, |diagrams| {
                let mut system = System::new(&layout, diagrams)?;
                if let Some(result) = analyse(&mut system)? {
                    return Ok(ControlFlow::Break(result));
                }
                let out_of_bounds = system.out_of_bounds()?;
                match out_of_bounds.is_empty() {
                    true => Err(system
                        .uncomputable_step()?
                        .expect("an open state has a step out of bounds or one that cannot be computed")),
                    false => Ok(ControlFlow::Continue((out_of_bounds, system.uncomputable_step()?))),
                }
            })?;
            match outcome {
                ControlFlow::Break(result) => return Ok(result),
                ControlFlow::Continue((out_of_bounds, uncomputable_step)) => {
                    if !self.widen(&out_of_bounds) {
                        return Err(
                            uncomputable_step.expect("only a step that cannot be computed hides one out of bounds")
                        );
                    }
                }
            }
        }
    }

    pub fn growing(&self) -> Vec<String> {
        let describe = |(&id, reached): (&VariableId, &i64)| {
            format!("{} has reached {}", self.gts.variables[id].description, grouped(reached))
        };
        self.growing.iter().map(describe).collect()
    }

    /// Makes room for the steps of these states, and says whether they needed any.
    fn widen(&mut self, states: &[State]) -> bool {
        let mut out_of_bounds = Vec::new();
        for state in states {
            // What was written before a step turned out to be endless still counts.
            let _ = Interpreter::new(self.gts, state).watched_steps(&mut |write| {
                out_of_bounds.extend((!self.gts.fits(&write)).then_some(write));
            });
        }
        self.growing.clear();
        for write in &out_of_bounds {
            if let (Storage::Variable(id), []) = (write.storage, write.indices.as_slice()) {
                self.growing.insert(id, write.value);
            }
            if !self.gts.fits(write) {
                self.gts.admit(&with_slack(self.gts, write));
            }
        }
        !out_of_bounds.is_empty()
    }
}

/// A write that lies further out in the same direction, so that the restarts are few.
fn with_slack(gts: &Gts, write: &Write) -> Write {
    let (dimensions, domain) = match write.storage {
        Storage::Variable(id) => (&gts.variables[id].dimensions, gts.variables[id].domain),
        Storage::Temporary(id) => (&gts.temporaries[id].dimensions, Range::ANY),
    };
    let index = |(&index, &size): (&usize, &usize)| if index < size { index } else { index.max(size + size / 2) };
    // All the values that the bits have room for anyway.
    let span = u64::MAX.unbounded_shr(u64::BITS - domain.hull(Range::point(write.value)).bits());
    let value = match write.value {
        value if value > domain.high => domain.low.saturating_add_unsigned(span),
        value if value < domain.low => domain.high.saturating_sub_unsigned(span),
        value => value,
    };
    Write { storage: write.storage, indices: write.indices.iter().zip(dimensions).map(index).collect(), value }
}

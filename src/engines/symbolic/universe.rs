//! All the states of a model and all its steps, for analyses that build relations of their own.

use std::collections::BTreeMap;

use super::diagram::{Bdd, Bit, Diagrams, Result};
use super::evaluate::{Evaluator, Masking, Scope};
use super::layout::Layout;
use super::system::System;
use super::word::Word;
use crate::gts::{Expr, Label, VariableId};
use crate::host::budget::Limit;

/// A model whose variables are bounded scalars. If none has an initial value, nothing is left out.
pub struct Universe<'a> {
    system: System<'a>,
    evaluator: Evaluator<'a>,
}

impl<'a> Universe<'a> {
    pub fn new(layout: &'a Layout<'a>, diagrams: Diagrams) -> Result<Self> {
        let everywhere = diagrams.constant(true);
        let mut system = System::new(layout, diagrams)?;
        system.explore(&everywhere)?;
        if !system.open.is_false() {
            return Err(system
                .uncomputable_step()?
                .unwrap_or(Limit::Other("a step leaves the bounds of the model".into())));
        }
        Ok(Self { system, evaluator: Evaluator::new(layout, everywhere, Masking::All) })
    }

    pub fn states(&self) -> &Bdd {
        &self.system.reached
    }

    /// The least significant first.
    pub fn bits_of(&self, variable: VariableId) -> &[Bit] {
        self.system.layout.of_cell(self.system.layout.cells.of(variable).start)
    }

    pub fn value(&self, expr: &Expr) -> Result<Word> {
        self.evaluator.word(expr, Scope::default())
    }

    /// The pairs of a state with itself.
    pub fn idle_steps(&self) -> Result<Bdd> {
        self.system.diagrams.unchanged(self.system.layout.of_state())?.and(self.states())
    }

    /// The sources and targets of the steps that have each set of labels, over all the bits of both.
    pub fn steps_by_labels(&self) -> Result<BTreeMap<Vec<Label>, Bdd>> {
        let (System { layout, diagrams, groups, .. }, mut steps) = (&self.system, BTreeMap::new());
        for group in groups.iter() {
            let frame =
                diagrams.unchanged(layout.of_cells(&layout.cells.all().without(&group.changes)))?.and(self.states())?;
            for (labels, runs) in self.system.labelling(group)?.label_sets()? {
                let pairs = group.pairs_where(&runs)?.and(&frame)?;
                if !pairs.is_false() {
                    steps.entry(labels).or_insert(diagrams.constant(false)).include(&pairs)?;
                }
            }
        }
        Ok(steps)
    }
}

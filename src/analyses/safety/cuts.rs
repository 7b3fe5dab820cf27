//! Finds the minimal cut sets, and tells whether they are the whole truth about the top event.

use std::collections::BTreeSet;

use super::family::Families;
use super::{FailureId, Question};
use crate::engines::symbolic::{Bdd, Direction, Steps, System};
use crate::gts::VariableId;
use crate::gts::ids::IdVec;
use crate::host::budget::Limit;
use crate::source::grouped;

const MAX_CUTS: u32 = 1_000_000;

/// An explored model that records its failures.
pub struct Search<'s, 'a> {
    pub system: &'s System<'a>,
    pub families: Families,
    instantaneous: Steps,
    /// The reached states in which no instantaneous event is pending.
    stable: Bdd,
    /// The reached states that satisfy the top event, stable or not.
    satisfying: Bdd,
    /// The stable ones among them.
    pub top: Bdd,
    /// The sets of failures that contain a cut.
    pub failing: Bdd,
}

impl<'s, 'a> Search<'s, 'a> {
    /// `None` if the model's bounds are too narrow.
    pub fn run(
        system: &'s mut System<'a>,
        records: &IdVec<FailureId, VariableId>,
        question: &Question,
    ) -> Result<Option<Self>, Limit> {
        let families = Families::new(system, records)?;
        let everywhere = system.diagrams.constant(true);
        system.explore(&question.order.map_or(Ok(everywhere), |order| families.at_most(order))?)?;
        if !system.open.is_false() {
            return Ok(None);
        }
        system.report("finding the cuts");
        let gts = system.gts();
        let takes_no_time = |id| question.failures.is_instantaneous(gts, &gts.transitions[id].body);
        let instantaneous = system.steps_of(takes_no_time);
        let stable = system.reached.without(&system.sources(&instantaneous)?)?;
        let satisfying = system.satisfying(question.top)?;
        let top = satisfying.and(&stable)?;
        let failing = families.supersets(&families.of(&top)?)?;
        Ok(Some(Self { system, families, instantaneous, stable, satisfying, top, failing }))
    }

    pub fn cuts(&self) -> Result<Vec<Vec<FailureId>>, Limit> {
        let minimal = self.families.minimal(&self.failing)?;
        match self.families.count(&minimal) {
            count if count > MAX_CUTS.into() => Err(Limit::Other(format!(
                "there are {} minimal cut sets, and at most {} are listed; give an order limit",
                grouped(count),
                grouped(MAX_CUTS)
            ))),
            _ => Ok(self.families.list(&minimal)),
        }
    }

    /// Whether the order limit stopped a run whose failures held no cut yet.
    pub fn is_truncated(&self) -> Result<bool, Limit> {
        let harmless = self.system.reached.without(&self.failing)?;
        for relation in self.system.steps.relations() {
            if !relation.image(&harmless, Direction::Forward)?.is_within(&self.system.reached)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn has_fleeting_cuts(&self) -> Result<bool, Limit> {
        Ok(!self.satisfying.is_within(&self.failing)?)
    }

    /// Whether the model behaves as a fault tree does. Until the top event, every failure that is in
    /// a cut can occur at any time, and the top event follows at once when a cut is complete.
    pub fn is_static(&self, cuts: &[Vec<FailureId>]) -> Result<bool, Limit> {
        let (system, elsewhere) = (self.system, self.system.reached.without(&self.top)?);
        let before = system.steps.closure(&system.initial.and(&elsewhere)?, &elsewhere, Direction::Forward)?;
        let waiting = before.and(&self.stable)?;
        if waiting.meets(&self.failing)? {
            return Ok(false);
        }
        for &failure in cuts.iter().flatten().collect::<BTreeSet<_>>() {
            let occurred = self.families.containing(&[failure])?;
            let possible = system.steps.image(&occurred, Direction::Backward)?;
            if !waiting.without(&occurred)?.is_within(&possible)? {
                return Ok(false);
            }
        }
        Ok(cuts.is_empty() || self.instantaneous.endless(&before, Direction::Backward)?.is_false())
    }
}

//! Records of sets of failures, as diagrams over the bits that record them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::analyses::safety::FailureId;
use crate::engines::symbolic::{Bdd, Bit, Diagrams, System};
use crate::gts::VariableId;
use crate::host::budget::Limit;

pub struct Records {
    diagrams: Diagrams,
    bits: BTreeMap<FailureId, Bit>,
    failures: BTreeMap<Bit, FailureId>,
    /// A cube of all the other bits of a state.
    others: Bdd,
}

impl Records {
    pub fn new(system: &System, records: &FxHashMap<FailureId, VariableId>) -> Result<Self, Limit> {
        let (layout, diagrams) = (system.layout, system.diagrams.clone());
        let bits: BTreeMap<FailureId, Bit> =
            records.iter().map(|(&id, &record)| (id, layout.of_cell(layout.cells.of(record).start)[0])).collect();
        let failures: BTreeMap<Bit, FailureId> = bits.iter().map(|(&id, &bit)| (bit, id)).collect();
        let others = diagrams.cube(layout.of_state().filter(|bit| !failures.contains_key(bit)))?;
        Ok(Self { diagrams, bits, failures, others })
    }

    pub fn ids(&self) -> impl Iterator<Item = FailureId> {
        self.bits.keys().copied()
    }

    /// In the order of the diagrams' levels.
    pub fn by_bit(&self) -> impl Iterator<Item = (Bit, FailureId)> {
        self.failures.iter().map(|(&bit, &failure)| (bit, failure))
    }

    /// The sets of failures that have occurred in these states.
    pub fn of(&self, states: &Bdd) -> Result<Bdd, Limit> {
        states.exists(&self.others)
    }

    pub fn containing(&self, failures: &[FailureId]) -> Result<Bdd, Limit> {
        self.diagrams.cube(failures.iter().map(|failure| self.bits[failure]))
    }

    pub fn exactly(&self, failures: &[FailureId]) -> Result<Bdd, Limit> {
        self.diagrams.assignment(self.bits.iter().map(|(id, bit)| (bit.now(), failures.contains(id))))
    }

    /// The sets of at most `size` failures.
    pub fn at_most(&self, size: usize) -> Result<Bdd, Limit> {
        // For each number of failures still allowed, the condition on the bits from here down.
        let mut allowed = vec![self.diagrams.constant(true); size.min(self.bits.len()) + 1];
        for bit in self.failures.keys().rev() {
            let occurred = self.diagrams.level(bit.now())?;
            for left in (1..allowed.len()).rev() {
                allowed[left] = occurred.select(&allowed[left - 1], &allowed[left])?;
            }
            allowed[0].exclude(&occurred)?;
        }
        Ok(allowed.swap_remove(allowed.len() - 1))
    }

    /// The sets that contain a member of the family.
    pub fn supersets(&self, family: &Bdd) -> Result<Bdd, Limit> {
        self.failures.keys().rev().try_fold(family.clone(), |family, &bit| family.or(&self.extended(&family, bit)?))
    }

    /// The least members of a family that has all the supersets of its members.
    pub fn minimal(&self, family: &Bdd) -> Result<Bdd, Limit> {
        self.failures.keys().rev().try_fold(family.clone(), |least, &bit| least.without(&self.extended(family, bit)?))
    }

    /// The members that lack a failure, with that failure added.
    fn extended(&self, family: &Bdd, bit: Bit) -> Result<Bdd, Limit> {
        let occurred = self.diagrams.level(bit.now())?;
        family.and_exists(&occurred.not()?, &occurred)?.and(&occurred)
    }
}

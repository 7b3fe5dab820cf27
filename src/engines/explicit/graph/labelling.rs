//! The states that satisfy the conditions of the open properties.
//!
//! Reading a state can cost more than testing it, so all these conditions are tested in one pass. States
//! keep their numbers, so what was found at one pause of the search serves all the later ones.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bitvec::prelude::*;
use indexmap::IndexMap;

use super::Graph;
use crate::gts::Expr;
use crate::host::budget::Limit;

/// Any further condition has a pass of its own, if it is needed at all.
const MOST_CONDITIONS: usize = 32;

#[derive(Default)]
pub struct Labelling {
    /// A bit for each state tested so far. No lock is held during a pass.
    sets: Mutex<IndexMap<Expr, BitVec>>,
}

impl Labelling {
    /// Takes on these conditions in place of the earlier ones.
    pub fn expect(&self, conditions: impl Iterator<Item = Expr>) {
        let mut sets = self.lock();
        let mut earlier = std::mem::take(&mut *sets);
        for condition in conditions.filter(|condition| condition.as_constant().is_none()) {
            if sets.len() < MOST_CONDITIONS && find(&sets, &condition).is_none() {
                let set = earlier.swap_remove(&condition).unwrap_or_default();
                sets.insert(condition, set);
            }
        }
    }

    pub fn has(&self, condition: &Expr) -> bool {
        find(&self.lock(), condition).is_some()
    }

    pub fn bytes(&self) -> usize {
        self.lock().values().map(|set| size_of_val(set.as_raw_slice())).sum()
    }

    pub fn forget_states(&mut self) {
        self.lock().values_mut().for_each(|set| *set = BitVec::new());
    }

    fn lock(&self) -> MutexGuard<'_, IndexMap<Expr, BitVec>> {
        self.sets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Its index, and whether it stands there negated.
fn find(sets: &IndexMap<Expr, BitVec>, condition: &Expr) -> Option<(usize, bool)> {
    let negated = || Some((sets.get_index_of(&!condition.clone())?, true));
    sets.get_index_of(condition).map(|index| (index, false)).or_else(negated)
}

impl Graph<'_> {
    /// `None` if the labelling lacks the condition, or the room.
    pub(super) fn labelled(&self, condition: &Expr) -> Result<Option<BitVec>, Limit> {
        let (labelling, states) = (&self.space.labelling, self.space.extent.states);
        let Some((index, is_negated)) = find(&labelling.lock(), condition) else { return Ok(None) };
        if labelling.lock()[index].len() < self.states() {
            let bytes = labelling.lock().len() * states.div_ceil(8);
            if !self.space.can_spare(bytes.saturating_sub(labelling.bytes()), self.budget) {
                return Ok(None);
            }
            let (conditions, mut sets): (Vec<_>, Vec<_>) = std::mem::take(&mut *labelling.lock()).into_iter().unzip();
            // Even a rank that meets a limit must go on expecting what the others do.
            let outcome = self.extend_sets(&conditions, &mut sets, states).inspect_err(|_| sets.fill(BitVec::new()));
            *labelling.lock() = conditions.into_iter().zip(sets).collect();
            outcome?;
        }
        let set = labelling.lock()[index][..self.states()].to_bitvec();
        Ok(Some(if is_negated { !set } else { set }))
    }

    /// Whether [`Self::satisfying`] needs no pass for this condition alone.
    pub fn is_labelled(&self, condition: &Expr) -> bool {
        self.space.labelling.has(condition)
    }
}

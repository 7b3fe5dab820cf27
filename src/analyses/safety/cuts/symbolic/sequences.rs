//! Finds the orders in which failures lead to the top event.
//!
//! A sequence lists failures by their first occurrence, and is minimal if leaving any out gives no
//! sequence that leads to the top event. The search extends sequences one failure at a time, and
//! keeps for each the set of states that it can lead to.

use super::Search;
use crate::analyses::safety::cuts::{List, is_subsequence, sort_lists};
use crate::engines::symbolic::{Bdd, Direction};
use crate::host::budget::Limit;

impl Search<'_, '_> {
    /// The minimal sequences of at most `longest` failures, less those of the cuts that work in any order.
    pub fn sequences(&self, cuts: &[List], longest: usize) -> Result<Vec<List>, Limit> {
        let minimal = self.records.minimal(&self.failing)?;
        let mut found = Vec::new();
        self.extend(&mut found, &minimal)?;
        // A longer sequence can be minimal too, if it has a cut's failures in an order that is harmless.
        let mut longer = self.records.of(&self.top)?.and(&self.records.at_most(longest)?)?.without(&minimal)?;
        for cut in cuts {
            let is_order = |sequence: &List| sequence.len() == cut.len() && sequence.iter().all(|id| cut.contains(id));
            let orders = (1..=cut.len()).fold(1, usize::saturating_mul);
            if found.iter().filter(|sequence| is_order(sequence)).count() == orders {
                found.retain(|sequence| !is_order(sequence));
                longer.exclude(&self.records.containing(cut)?)?;
            }
        }
        self.extend(&mut found, &longer)?;
        sort_lists(&mut found);
        Ok(found)
    }

    /// Adds the sequences whose failures make a member of `family`, unless they contain one already found.
    fn extend(&self, found: &mut Vec<List>, family: &Bdd) -> Result<(), Limit> {
        let system = self.system;
        let mut starts = vec![(Vec::new(), system.initial.clone())];
        while !starts.is_empty() {
            system.report("finding the sequences");
            for (sequence, entered) in std::mem::take(&mut starts) {
                if found.iter().any(|shorter| is_subsequence(shorter, &sequence)) {
                    continue;
                }
                let exactly = self.records.exactly(&sequence)?;
                let states = system.steps.closure(&entered, &exactly, Direction::Forward)?;
                if states.meets(&self.top)? {
                    found.extend(exactly.meets(family)?.then_some(sequence));
                    continue;
                }
                let onward = system.steps.image(&states, Direction::Forward)?;
                let completions = family.and(&self.records.containing(&sequence)?)?;
                for failure in self.records.ids().filter(|failure| !sequence.contains(failure)) {
                    let occurred = self.records.containing(&[failure])?;
                    if completions.meets(&occurred)? && onward.meets(&occurred)? {
                        starts.push(([sequence.as_slice(), &[failure]].concat(), onward.and(&occurred)?));
                    }
                }
            }
        }
        Ok(())
    }
}

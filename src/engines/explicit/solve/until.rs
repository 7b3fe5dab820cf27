//! The untils, and with them `EF`, `AF`, `EG` and `AG`, each as one attractor.
//!
//! A strong until attracts the states where it is true, and a weak one those where it is false.
//! Every finite path goes on to a fair one, so fairness matters only to the two that ask whether
//! some path stays short of the goal for ever: `E[.. W ..]` and `A[.. U ..]`. Under fairness they
//! attract towards the fair cycles.

use super::attractor::{Gate, Rules};
use super::search::{Passage, Search};
use super::set::StateSet;
use super::steps::Steps;
use super::valuation::{Bound, Valuation, matching};
use crate::host::budget::Limit;
use crate::logic::{Quantifier, Until};

impl Valuation<'_> {
    pub fn until(&mut self, until: &Until, bound: Bound) -> Result<StateSet, Limit> {
        let without_fairness = match until.weak {
            true => self.refuted(until, bound, self.filled(false))?.complement(),
            false => self.proved(until, bound, self.filled(false))?,
        };
        match (self.fair, until.quantifier, until.weak) {
            (true, Quantifier::Exists, true) => {
                let lasting = self.lasting(until, bound, without_fairness)?;
                self.proved(until, bound, lasting)
            }
            (true, Quantifier::ForAll, false) => {
                let lasting = self.lasting(until, bound, without_fairness.complement())?;
                Ok(self.refuted(until, bound, lasting)?.complement())
            }
            _ => Ok(without_fairness),
        }
    }

    /// The states where the until is true in finitely many steps, given that it is true in `known`.
    fn proved(&mut self, until: &Until, bound: Bound, known: StateSet) -> Result<StateSet, Limit> {
        let (hold, goal) = (self.set(&until.hold, bound)?, self.set(&until.goal_state(), bound)?);
        let rules = Rules::new(matching(self.graph, &until.along), self.gates(until.exits(), bound)?, Vec::new());
        let seeds = self.with_frontier(known, bound).and(&hold).or(&goal);
        rules.attract(self.graph, until.quantifier, &hold, seeds)
    }

    /// The states where the until is false in finitely many steps, given that it is false in `known`.
    fn refuted(&mut self, until: &Until, bound: Bound, known: StateSet) -> Result<StateSet, Limit> {
        let (hold, goal) = (self.set(&until.hold, bound)?, self.set(&until.goal_state(), bound)?);
        let along = matching(self.graph, &until.along);
        let astray = Gate { classes: along.iter().map(|along| !along).collect(), targets: self.filled(true) };
        let rules = Rules::new(along, vec![astray], self.gates(until.exits(), bound)?);
        let seeds = self.with_frontier(known, bound.opposite()).or(&hold.complement()).without(&goal);
        rules.attract(self.graph, until.quantifier.dual(), &goal.complement(), seeds)
    }

    /// The suspects at which a path ends, or cycles fairly, with `hold` true and the goal not met.
    fn lasting(&mut self, until: &Until, bound: Bound, suspects: StateSet) -> Result<StateSet, Limit> {
        let within = suspects.and(&self.set(&until.hold, bound)?).without(&self.set(&until.goal_state(), bound)?);
        let mut lasting = self.deadlocks().and(&within);
        if within == lasting {
            return Ok(lasting);
        }
        let rules = Rules::new(matching(self.graph, &until.along), Vec::new(), self.gates(until.exits(), bound)?);
        let passage = Passage { within, rules };
        let search = Search { steps: Steps::stored(self.graph)?, arena: &passage, fair: true };
        let cycles = search.cycles(passage.within.iter(), self.graph.states())?;
        passage.within.iter().filter(|&state| cycles.is_on_one(state.into())).for_each(|state| lasting.insert(state));
        Ok(lasting)
    }
}

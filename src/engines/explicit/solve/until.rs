//! The untils, and with them `EF`, `AF`, `EG` and `AG`, each as one attractor.
//!
//! A strong until attracts the states where it is true, and a weak one those where it is false.
//! Every finite path goes on to a fair one, so fairness matters only to the two that ask whether
//! some path stays short of the goal for ever: `E[.. W ..]` and `A[.. U ..]`. Under fairness they
//! attract towards the fair cycles.

use super::attractor::EdgeRoles;
use super::distributed::reaching_fair_cycles;
use super::exits::{EdgeSet, Targets};
use super::search::{Search, Subgraph};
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
                let fair_ends = self.fair_ends(until, bound, without_fairness)?;
                self.proved(until, bound, fair_ends)
            }
            (true, Quantifier::ForAll, false) => {
                let fair_ends = self.fair_ends(until, bound, without_fairness.complement())?;
                Ok(self.refuted(until, bound, fair_ends)?.complement())
            }
            _ => Ok(without_fairness),
        }
    }

    /// The states where the until is true in finitely many steps, given that it is true in `known`.
    fn proved(&mut self, until: &Until, bound: Bound, known: StateSet) -> Result<StateSet, Limit> {
        let (hold, goal) = (self.set(&until.hold, bound)?, self.set(&until.goal_state(), bound)?);
        let roles =
            EdgeRoles::new(matching(self.graph, &until.along), self.edge_sets(until.exits(), bound)?, Vec::new());
        let seeds = self.with_frontier(known, bound).and(&hold).or(&goal);
        roles.attract(self.graph, until.quantifier, &hold, seeds)
    }

    /// The states where the until is false in finitely many steps, given that it is false in `known`.
    fn refuted(&mut self, until: &Until, bound: Bound, known: StateSet) -> Result<StateSet, Limit> {
        let (hold, goal) = (self.set(&until.hold, bound)?, self.set(&until.goal_state(), bound)?);
        let along = matching(self.graph, &until.along);
        let disallowed = EdgeSet {
            classes: along.iter().map(|along| !along).collect(),
            targets: Targets::Common(self.filled(true)),
        };
        let roles = EdgeRoles::new(along, vec![disallowed], self.edge_sets(until.exits(), bound)?);
        let seeds = self.with_frontier(known, bound.opposite()).or(&hold.complement()).without(&goal);
        roles.attract(self.graph, until.quantifier.dual(), &goal.complement(), seeds)
    }

    /// The candidates at which a path ends, or cycles fairly, with `hold` true and the goal not met.
    fn fair_ends(&mut self, until: &Until, bound: Bound, candidates: StateSet) -> Result<StateSet, Limit> {
        let within = candidates.and(&self.set(&until.hold, bound)?).without(&self.set(&until.goal_state(), bound)?);
        let mut fair_ends = self.deadlocks().and(&within);
        if self.graph.on_all_ranks(within == fair_ends) {
            return Ok(fair_ends);
        }
        let roles =
            EdgeRoles::new(matching(self.graph, &until.along), Vec::new(), self.edge_sets(until.exits(), bound)?);
        let subgraph = Subgraph { within, roles };
        if self.graph.cluster().is_some() {
            return Ok(fair_ends.or(&reaching_fair_cycles(self.graph, &subgraph)?));
        }
        let search = Search { steps: Steps::stored(self.graph)?, successors: &subgraph, fair: true };
        let cycles = search.cycles(subgraph.within.iter(), self.graph.states())?;
        subgraph
            .within
            .iter()
            .filter(|&state| cycles.is_on_one(state.into()))
            .for_each(|state| fair_ends.insert(state));
        Ok(fair_ends)
    }
}

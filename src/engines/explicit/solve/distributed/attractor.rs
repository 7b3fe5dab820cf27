//! The least fixpoint of the CTL operators. Each good edge is counted off by the rank of its source.

use super::backward::{Backward, Restricted};
use crate::engines::explicit::graph::{Graph, StateId};
use crate::engines::explicit::solve::attractor::EdgeRoles;
use crate::engines::explicit::solve::search::Node;
use crate::engines::explicit::solve::set::StateSet;
use crate::host::budget::Limit;
use crate::logic::Quantifier;

impl EdgeRoles {
    /// As [`EdgeRoles::attract`].
    pub fn attract_together(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        candidates: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        let (waiting, spreads) = (candidates.without(&set), self.along.contains(&true));
        if !graph.on_any_rank(!self.exits.is_empty() || (spreads && !set.is_empty()))
            || graph.on_all_ranks(waiting.is_empty())
        {
            return Ok(set);
        }
        let mut needed = graph.predecessors()?.degrees.clone();
        if quantifier == Quantifier::Exists {
            needed.fill(1);
        }
        let mut members: Vec<Node> = set.iter().map(Node::from).collect();
        let mut joins = |Node { state, .. }| {
            let left = &mut needed[state as usize];
            let is_last = *left == 1;
            *left = left.saturating_sub(1);
            is_last.then(|| set.insert(state)).is_some()
        };
        let exits = Restricted { sources: &waiting, admits: |edge| self.is_exit(edge) };
        let targets = 0..if self.exits.is_empty() { 0 } else { graph.states() as StateId };
        Backward::new(graph, &exits)
            .step(targets.map(Node::from), |from, _| members.extend(joins(from).then_some(from)))?;
        members.retain(|_| spreads);
        Backward::new(graph, &Restricted { sources: &waiting, admits: |edge| self.leads_on(edge) })
            .spread(members, joins)?;
        Ok(set)
    }
}

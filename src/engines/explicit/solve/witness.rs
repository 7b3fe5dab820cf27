//! The paths that evidence is made of. None of them makes the graph store its edges.

use std::ops::Range;

use super::attractor::EdgeRoles;
use super::local::LOCAL_VISITS;
use super::route::Route;
use super::search::{Node, Search, Subgraph};
use super::steps::Steps;
use super::valuation::{Bound, Valuation, is_constant, matching};
use crate::engines::explicit::graph::StateId;
use crate::gts::Label;
use crate::host::budget::Limit;
use crate::logic::oracle::{Found, Oracle, PathConstraint, Start, Walk};
use crate::logic::{Action, Formula, Quantifier};

impl Oracle for Valuation<'_> {
    type State = StateId;

    fn after_step(&mut self, operand: &Formula, labels: &[Label]) -> Result<Vec<Formula>, Limit> {
        self.instantiator.after_step(operand, labels)
    }

    fn holds(&mut self, formula: &Formula, at: Start<StateId>) -> Result<bool, Limit> {
        match at {
            Some(&state) => self.at(formula, state, Bound::Lower),
            None => self.initially(formula, Quantifier::Exists, Bound::Lower),
        }
    }

    fn path(&mut self, from: Start<StateId>, through: &PathConstraint, goal: &Formula) -> Found<StateId> {
        let starts = self.starts(from);
        if starts.len() == 1 && is_constant(&through.within, false) {
            let here = self.at(goal, starts.start, Bound::Lower)?;
            return Ok(here.then(|| self.walk(Route::of(starts.start, &[]))));
        }
        let Some(nearest) = self.first(goal, Bound::Lower)? else { return Ok(None) };
        let is_open = is_constant(&through.within, true) && through.along == Action::ANY && through.avoiding.is_empty();
        if is_open && starts == self.starts(None) {
            let (start, edges) = self.graph.route_to(nearest);
            return Ok(Some(self.walk(Route { start, edges, loop_start: None })));
        }
        let goals = self.set(goal, Bound::Lower)?;
        if let Some(start) = starts.clone().find(|&start| goals.contains(start)) {
            return Ok(Some(self.walk(Route::of(start, &[]))));
        }
        let subgraph = self.subgraph(through)?;
        let moves =
            self.search(&subgraph).shortest(starts.map(Node::from), |_| true, |step| goals.contains(step.to.state))?;
        Ok(moves.map(|moves| self.walk(Route::of(moves[0].from.state, &moves))))
    }

    fn step(&mut self, &start: &StateId, through: &PathConstraint, goal: &Formula) -> Found<StateId> {
        if !self.at(&through.within, start, Bound::Lower)? {
            return Ok(None);
        }
        for edge in self.graph.successors(start) {
            let is_allowed = self.visiting(LOCAL_VISITS, |this| {
                Ok::<_, Limit>(
                    through.along.matches(this.labels(edge))
                        && this.after(edge, Quantifier::Exists, goal, Bound::Lower)?
                        && !this.takes_exit(edge, through.avoiding, Bound::Upper)?,
                )
            });
            if is_allowed? {
                return Ok(Some(self.walk(Route { start, edges: vec![edge], loop_start: None })));
            }
        }
        Ok(None)
    }

    fn lasso(&mut self, from: Start<StateId>, through: &PathConstraint) -> Found<StateId> {
        let subgraph = self.subgraph(through)?;
        Ok(self.search(&subgraph).lasso(self.starts(from))?.map(|route| self.walk(route)))
    }
}

impl Valuation<'_> {
    fn starts(&self, from: Start<StateId>) -> Range<StateId> {
        from.map_or(0..self.graph.initial() as StateId, |&state| state..state + 1)
    }

    pub fn subgraph(&mut self, constraint: &PathConstraint) -> Result<Subgraph, Limit> {
        let excluded = self.edge_sets(constraint.avoiding, Bound::Upper)?;
        let roles = EdgeRoles::new(matching(self.graph, &constraint.along), Vec::new(), excluded);
        Ok(Subgraph { within: self.set(&constraint.within, Bound::Lower)?, roles })
    }

    fn search<'s>(&'s self, subgraph: &'s Subgraph) -> Search<'s, Subgraph> {
        Search { steps: Steps::fresh(self.graph), successors: subgraph, fair: self.fair }
    }

    fn walk(&self, route: Route) -> Walk<StateId> {
        Walk { path: route.replay(self.graph), end: route.end() }
    }
}

//! The paths that evidence is made of. None of them makes the graph store its edges.

use std::ops::Range;

use super::attractor::EdgeRoles;
use super::route::Route;
use super::search::{Node, Search, Subgraph};
use super::steps::Steps;
use super::valuation::{Bound, Valuation, is_constant, matching};
use crate::engines::explicit::graph::StateId;
use crate::host::budget::Limit;
use crate::logic::oracle::{Found, Oracle, PathConstraint, Start, Walk};
use crate::logic::{Action, Formula, Quantifier};

impl Oracle for Valuation<'_> {
    type State = StateId;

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
        let goals = self.set(goal, Bound::Lower)?;
        let Some(nearest) = goals.first() else { return Ok(None) };
        let is_open = is_constant(&through.within, true) && through.along == Action::ANY && through.avoiding.is_empty();
        if is_open && starts == self.starts(None) {
            let (start, edges) = self.graph.route_to(nearest);
            return Ok(Some(self.walk(Route { start, edges, loop_start: None })));
        }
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
            let labels = &self.graph.classes()[edge.class as usize].labels;
            let matched = through.avoiding.iter().filter(|exit| exit.action.matches(labels));
            if through.along.matches(labels)
                && self.at(goal, edge.state, Bound::Lower)?
                && !Quantifier::Exists.over(matched, |exit| self.at(&exit.then, edge.state, Bound::Upper))?
            {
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

impl<'a> Valuation<'a> {
    fn starts(&self, from: Start<StateId>) -> Range<StateId> {
        from.map_or(0..self.graph.initial() as StateId, |&state| state..state + 1)
    }

    fn subgraph(&mut self, constraint: &PathConstraint) -> Result<Subgraph, Limit> {
        let excluded = self.edge_sets(constraint.avoiding, Bound::Upper)?;
        let roles = EdgeRoles::new(matching(self.graph, &constraint.along), Vec::new(), excluded);
        Ok(Subgraph { within: self.set(&constraint.within, Bound::Lower)?, roles })
    }

    fn search(&self, subgraph: &'a Subgraph) -> Search<'a, Subgraph> {
        Search { steps: Steps::fresh(self.graph), successors: subgraph, fair: self.fair }
    }

    fn walk(&self, route: Route) -> Walk<StateId> {
        Walk { path: route.replay(self.graph), end: route.end() }
    }
}

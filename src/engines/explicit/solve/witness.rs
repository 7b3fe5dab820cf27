//! The paths that evidence is made of. None of them makes the graph store its edges.

use std::ops::Range;

use super::attractor::Rules;
use super::route::Route;
use super::search::{Node, Passage, Search};
use super::steps::Steps;
use super::valuation::{Bound, Valuation, is_constant, matching};
use crate::engines::explicit::graph::StateId;
use crate::host::budget::Limit;
use crate::logic::oracle::{Corridor, Found, Oracle, Start, Walk};
use crate::logic::{Action, Formula, Quantifier};

impl Oracle for Valuation<'_> {
    type Place = StateId;

    fn holds(&mut self, formula: &Formula, at: Start<StateId>) -> Result<bool, Limit> {
        match at {
            Some(&state) => self.at(formula, state, Bound::Lower),
            None => self.initially(formula, Quantifier::Exists, Bound::Lower),
        }
    }

    fn path(&mut self, from: Start<StateId>, through: &Corridor, goal: &Formula) -> Found<StateId> {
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
        let passage = self.passage(through)?;
        let moves =
            self.search(&passage).shortest(starts.map(Node::from), |_| true, |step| goals.contains(step.to.state))?;
        Ok(moves.map(|moves| self.walk(Route::of(moves[0].from.state, &moves))))
    }

    fn step(&mut self, &start: &StateId, through: &Corridor, goal: &Formula) -> Found<StateId> {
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

    fn lasso(&mut self, from: Start<StateId>, through: &Corridor) -> Found<StateId> {
        let passage = self.passage(through)?;
        Ok(self.search(&passage).lasso(self.starts(from))?.map(|route| self.walk(route)))
    }
}

impl<'a> Valuation<'a> {
    fn starts(&self, from: Start<StateId>) -> Range<StateId> {
        from.map_or(0..self.graph.initial() as StateId, |&state| state..state + 1)
    }

    fn passage(&mut self, corridor: &Corridor) -> Result<Passage, Limit> {
        let barred = self.gates(corridor.avoiding, Bound::Upper)?;
        let rules = Rules::new(matching(self.graph, &corridor.along), Vec::new(), barred);
        Ok(Passage { within: self.set(&corridor.within, Bound::Lower)?, rules })
    }

    fn search(&self, passage: &'a Passage) -> Search<'a, Passage> {
        Search { steps: Steps::fresh(self.graph), arena: passage, fair: self.fair }
    }

    fn walk(&self, route: Route) -> Walk<StateId> {
        Walk { path: route.replay(self.graph), end: route.end() }
    }
}

//! Builds a short path into an accepting cycle and round it.

use std::ops::Range;

use super::cycles::{AcceptanceSet, Cycles};
use super::route::Route;
use super::search::{Move, Node, Search, Successors};
use crate::engines::explicit::graph::StateId;
use crate::host::budget::Limit;

/// A lasso is first sought among this many states nearest the start, then among ever more.
const FIRST_HORIZON: usize = if cfg!(test) { 2 } else { 1 << 17 };
const HORIZON_GROWTH: usize = 8;

impl<'a, Space: Successors> Search<'a, Space> {
    /// If only the automaton moves on the cycle, the route has ended and has no loop.
    pub fn lasso(&self, starts: Range<StateId>) -> Result<Option<Route>, Limit> {
        let mut horizon = FIRST_HORIZON;
        loop {
            let cycles = self.cycles(starts.clone(), horizon)?;
            if !cycles.is_empty() {
                return self.lasso_among(starts, &cycles).map(Some);
            }
            if horizon >= self.steps.graph.states() {
                return Ok(None);
            }
            horizon *= HORIZON_GROWTH;
        }
    }

    fn lasso_among(&self, starts: Range<StateId>, cycles: &Cycles) -> Result<Route, Limit> {
        let starts = starts.map(Node::from);
        let (start, stem) = match starts.clone().find(|&start| cycles.is_on_one(start)) {
            Some(start) => (start, Vec::new()),
            None => {
                let stem = self.shortest(starts, |_| true, |step| cycles.is_on_one(step.to))?;
                stem.map(|stem| (stem[0].from, stem)).expect("a start leads to each cycle found")
            }
        };
        let entry = stem.last().map_or(start, |step| step.to);
        let avoided = cycles.avoided_at(entry);
        let cycle = self.cycle(entry, |step| cycles.are_together(step.to, entry) && self.avoids(step, avoided))?;
        let mut route = Route::of(start.state, &stem);
        let loop_start = route.edges.len();
        route.edges.extend(cycle.iter().filter_map(|step| step.edge));
        route.loop_start = (route.edges.len() > loop_start).then_some(loop_start);
        route.roll_up();
        Ok(route)
    }

    /// Within an accepting component: to the nearest move in an unvisited set, and so on, and back.
    fn cycle(&self, entry: Node, inside: impl Fn(&Move) -> bool) -> Result<Vec<Move<'a>>, Limit> {
        let (mut unvisited, mut cycle, mut here) = (self.acceptance_sets(), Vec::new(), entry);
        let mut unrequested: Vec<_> = (0..self.successors.pairs().len()).collect();
        while cycle.is_empty() || here != entry || !unvisited.is_empty() {
            // What any move from here would visit must not choose the way.
            let mut free = unvisited.clone();
            self.successors
                .moves(&self.steps, here, |step| free.retain(|&set| !inside(&step) || self.is_in(&step, set)));
            unvisited.retain(|set| !free.contains(set));
            let is_wanted = |step: &Move| match unvisited.as_slice() {
                [] => step.to == entry,
                sets => sets.iter().any(|&set| self.is_in(step, set)),
            };
            let leg = self.shortest([here], &inside, is_wanted)?;
            for step in leg.expect("the component is connected and meets every acceptance set") {
                unvisited.retain(|&set| !self.is_in(&step, set));
                here = step.to;
                cycle.push(step);
                let requested = unrequested.extract_if(.., |&mut pair| self.requests(&step, pair));
                let is_due = |&set: &AcceptanceSet| !cycle.iter().any(|earlier| self.is_in(earlier, set));
                unvisited.extend(requested.map(AcceptanceSet::Response).filter(is_due));
            }
        }
        Ok(cycle)
    }
}

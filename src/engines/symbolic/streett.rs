//! Finds an infinite path that satisfies Streett pairs, as strong fairness asks.
//!
//! A request from which no response can be reached lies on no such cycle, so that step is removed,
//! until none is left. Every bottom component of what remains then has a cycle that satisfies them
//! all: Kesten, Pnueli and Raviv, "Algorithmic verification of linear temporal logic specifications"
//! (ICALP 1998).

use super::diagram::{Bdd, Direction, Result};
use super::group::TransitionGroup;
use super::subgraph::{AcceptanceSet, Subgraph};
use super::system::System;
use super::trace::{Trace, Tracer};
use crate::logic::automaton::{Guard, StreettPair};

pub struct Streett<'s, 'a> {
    pub system: &'s System<'a>,
    pub pairs: &'s [StreettPair],
    /// Which steps of a group, or with `None` which ends of paths, meet a guard.
    pub meets: &'s dyn Fn(Option<&TransitionGroup>, &Guard) -> Result<Bdd>,
}

/// The part of a graph where an accepting cycle may still lie.
struct Candidates {
    states: Bdd,
    steps: Subgraph,
    acceptance: Vec<AcceptanceSet>,
}

impl Streett<'_, '_> {
    /// A path from `start` into a cycle among `states` that also visits every acceptance set.
    pub fn lasso(
        &self,
        tracer: &Tracer,
        all: &Subgraph,
        start: &Bdd,
        states: Bdd,
        acceptance: Vec<AcceptanceSet>,
    ) -> Result<Option<Trace>> {
        let mut left = Candidates { states, steps: all.clone(), acceptance };
        while self.prune(&mut left)? {}
        if left.states.is_false() {
            return Ok(None);
        }
        let component = left.bottom_component(tracer)?;
        for StreettPair { request, response } in self.pairs {
            if self.meeting(&left, request)?.before(&component)?.meets(&component)? {
                let responses = self.responses(&left, response)?;
                left.acceptance.push(responses);
            }
        }
        let stem = tracer.shortest(all, start, &self.system.diagrams.constant(true), &component)?;
        let mut trace = stem.expect("every candidate is reachable");
        let cycle = tracer.lasso(&left.steps, &trace.end, &component, &left.acceptance)?;
        trace.extend(cycle.expect("a bottom component has an accepting cycle"));
        Ok(Some(trace))
    }

    /// Says whether it removed a step.
    fn prune(&self, left: &mut Candidates) -> Result<bool> {
        left.states = left.steps.fair_states(&left.states, &left.acceptance)?;
        let mut removed = false;
        for StreettPair { request, response } in self.pairs {
            let responding = self.responses(left, response)?.visited_in(&left.states)?;
            let answered = left.steps.steps.closure(&responding, &left.states, Direction::Backward)?;
            let unanswered = left.states.without(&answered)?;
            if self.meeting(left, request)?.before(&left.states)?.meets(&unanswered)? {
                let allowed = |step: Option<&TransitionGroup>| (self.meets)(step, request)?.and(&unanswered)?.not();
                for steps in left.acceptance.iter_mut().map(|set| &mut set.steps).chain([&mut left.steps]) {
                    *steps = steps.filtered(self.system, allowed)?;
                }
                removed = true;
            }
        }
        Ok(removed)
    }

    fn meeting(&self, left: &Candidates, guard: &Guard) -> Result<Subgraph> {
        left.steps.filtered(self.system, |step| (self.meets)(step, guard))
    }

    fn responses(&self, left: &Candidates, response: &Guard) -> Result<AcceptanceSet> {
        Ok(AcceptanceSet { states: self.system.diagrams.constant(false), steps: self.meeting(left, response)? })
    }
}

impl Candidates {
    /// A strongly connected set of states that no step leaves for another candidate.
    fn bottom_component(&self, tracer: &Tracer) -> Result<Bdd> {
        let (steps, mut beyond) = (&self.steps.steps, self.states.clone());
        loop {
            let from = tracer.single(&self.steps, &steps.endless(&beyond, Direction::Forward)?)?;
            let ahead = steps.closure(&from, &beyond, Direction::Forward)?;
            beyond = ahead.without(&steps.closure(&from, &ahead, Direction::Backward)?)?;
            if beyond.is_false() {
                return Ok(ahead);
            }
        }
    }
}

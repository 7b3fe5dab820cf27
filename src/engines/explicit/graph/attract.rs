//! Least fixpoints without stored edges, for graphs so large that storing them would be the main cost.
//!
//! Often no edge need be looked at. Every cycle passes through a loop head, the target of an edge
//! that leads no deeper. If those and the deadlocks are in the set, every path comes to the set, and
//! all states join. Otherwise [sweeps](super::sweep) compute the edges of the open states again.

use std::sync::atomic::Ordering;

use bitvec::prelude::*;

use super::edges::CHUNK;
use super::sweep::{EXPANSION_EFFORT, Sweeper};
use super::{Edge, Graph, StateId};
use crate::engines::explicit::space::SOLVER_BYTES;
use crate::host::budget::Limit;
use crate::logic::Quantifier;

/// Sweeps may cost so many expansions of each state before the edges are stored after all: if they are
/// small, and if they are large but affordable.
const SWEEPS_BEFORE_SMALL_EDGES: usize = 3;
const SWEEPS_BEFORE_LARGE_EDGES: usize = 32;
const LARGE_EDGE_BYTES: u64 = 1 << 30;

/// A least fixpoint: a candidate joins a set once some or all of its edges are good. An edge is
/// good if it is an exit, or if its class is `along` and it leads into the set. A state with no
/// edge never joins, so put deadlocks and frontier states in the set beforehand if they belong.
pub struct Attraction<'a> {
    pub quantifier: Quantifier,
    pub candidates: &'a BitSlice,
    /// By class.
    pub along: &'a [bool],
    /// An edge is an exit if, for one pair, its class is marked and its target is in the set.
    pub exits: &'a [(&'a [bool], &'a BitSlice)],
}

impl Attraction<'_> {
    pub(super) fn admits(&self, mut edges: impl ExactSizeIterator<Item = Edge>, set: &BitSlice) -> bool {
        match self.quantifier {
            Quantifier::Exists => edges.any(|edge| self.is_good(edge, set)),
            Quantifier::ForAll => edges.len() > 0 && edges.all(|edge| self.is_good(edge, set)),
        }
    }

    /// For a state not admitted, adds the targets of which some or all must join first; none if it never will be.
    pub(super) fn list_awaited(&self, edges: impl Iterator<Item = Edge>, set: &BitSlice, targets: &mut Vec<StateId>) {
        let first = targets.len();
        for edge in edges.filter(|&edge| self.quantifier == Quantifier::Exists || !self.is_good(edge, set)) {
            if self.along[edge.class as usize] {
                targets.push(edge.state);
            } else if self.quantifier == Quantifier::ForAll {
                return targets.truncate(first);
            }
        }
    }

    #[inline(always)]
    fn is_good(&self, edge: Edge, set: &BitSlice) -> bool {
        let (state, class) = (edge.state as usize, edge.class as usize);
        (self.along[class] && set[state])
            || self.exits.iter().any(|(classes, targets)| classes[class] && targets[state])
    }

    /// Whether every edge into the set is good.
    fn follows_every_edge(&self) -> bool {
        let always_exits = |class: usize| self.exits.iter().any(|(classes, targets)| classes[class] && targets.all());
        (0..self.along.len()).all(|class| self.along[class] || always_exits(class))
    }
}

impl Graph<'_> {
    /// Grows `set` towards the fixpoint without storing edges, and says whether it got there.
    /// If not, stored edges are the better way to finish.
    pub fn attract(&self, rule: &Attraction, set: &mut BitVec) -> Result<bool, Limit> {
        if self.attracts_every_state(rule, set)? {
            set.fill(true);
            return Ok(true);
        }
        self.allow_effort()?;
        let edge_bytes = self.edge_bytes() * 2;
        let sweeps = match self.afford(edge_bytes / (1 + u64::from(self.forward.get().is_some()))) {
            _ if self.backward.get().is_some() => 0,
            Ok(()) if self.forward.get().is_some() => 0,
            Ok(()) if edge_bytes < LARGE_EDGE_BYTES => SWEEPS_BEFORE_SMALL_EDGES,
            Ok(()) => SWEEPS_BEFORE_LARGE_EDGES,
            Err(_) => usize::MAX,
        };
        let allowed = sweeps.saturating_mul(self.states() * EXPANSION_EFFORT);
        let allowed = allowed.saturating_sub(self.sweeping_effort.load(Ordering::Relaxed));
        let (mut sweeper, mut is_done) = (Sweeper::new(self, rule, self.room_to_remember()), false);
        while !is_done && sweeper.effort < allowed {
            is_done = !sweeper.sweep(set)?;
        }
        self.sweeping_effort.fetch_add(sweeper.effort, Ordering::Relaxed);
        Ok(is_done)
    }

    /// A little more than the search took, if that leaves the solver's sets their room.
    fn room_to_remember(&self) -> usize {
        let for_sets = self.states() * SOLVER_BYTES;
        let spare = self.budget.memory.saturating_sub((self.bytes() + for_sets) as u64);
        spare.min(self.space.bytes() as u64 / 4 * 5) as usize
    }

    fn attracts_every_state(&self, rule: &Attraction, set: &BitVec) -> Result<bool, Limit> {
        let Some(heads) = &self.space.loop_heads else { return Ok(false) };
        let ends_are_in = set[self.expanded()..].all() && self.deadlocks().iter().all(|&state| set[state as usize]);
        if !ends_are_in || !rule.follows_every_edge() || !rule.candidates.iter_zeros().all(|state| set[state]) {
            return Ok(false);
        }
        let mut open = heads.clone();
        open.retain(|&head| (head as usize) < self.expanded() && !set[head as usize]);
        open.sort_unstable();
        open.dedup();
        for chunk in open.chunks(CHUNK) {
            self.budget.check()?;
            if self.admitted(rule, set, chunk).len() < chunk.len() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn admitted(&self, rule: &Attraction, set: &BitSlice, states: &[StateId]) -> Vec<StateId> {
        self.with_edges(states.iter().copied(), |edges| {
            let admitted = (0..).zip(states).filter(|&(index, _)| rule.admits(edges.of(index), set));
            admitted.map(|(_, &state)| state).collect()
        })
    }
}

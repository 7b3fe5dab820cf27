//! Least fixpoints without backward edges, for graphs so large that storing those would be the main cost.
//!
//! Often no edge need be looked at. Every cycle passes through a loop head, the target of an edge
//! that leads no deeper. If those and the deadlocks are in the set, every path comes to the set, and
//! all states join. Otherwise [sweeps](super::sweep) go over the forward edges of the open states.

use std::sync::atomic::Ordering;

use bitvec::prelude::*;

use super::edges::CHUNK;
use super::sweep::Sweeper;
use super::{Edge, Graph, Refusal, StateId};
use crate::engines::explicit::space::SOLVER_BYTES;
use crate::host::budget::Limit;
use crate::logic::Quantifier;

/// Sweeps may cost so many visits to each state before the edges are stored in both directions after all:
/// if they are small, and if they are large but affordable.
const SWEEPS_BEFORE_SMALL_EDGES: usize = 3;
const SWEEPS_BEFORE_LARGE_EDGES: usize = 32;
const LARGE_EDGE_BYTES: u64 = 1 << 30;

/// A least fixpoint: a candidate joins a set once some or all of its edges are good. An edge is
/// good if it is an exit, or if its class is `along` and it leads into the set. A state with no
/// edge never joins, so put deadlocks and frontier states in the set beforehand if they belong.
#[derive(Clone, Copy)]
pub struct Attraction<'a> {
    pub quantifier: Quantifier,
    pub candidates: &'a BitVec,
    /// By class.
    pub along: &'a [bool],
    /// An edge is an exit if, for one pair, its class is marked and its target is in the set.
    pub exits: &'a [(&'a [bool], &'a BitVec)],
}

impl Attraction<'_> {
    #[inline(always)]
    pub(super) fn admits(&self, mut edges: impl ExactSizeIterator<Item = Edge>, set: &BitVec) -> bool {
        match self.quantifier {
            Quantifier::Exists => edges.any(|edge| self.is_good(edge, set)),
            Quantifier::ForAll => edges.len() > 0 && edges.all(|edge| self.is_good(edge, set)),
        }
    }

    /// The same where classes make no difference. Counting, with no branch, lets the reads of the set overlap.
    #[inline(always)]
    fn admits_by_targets(&self, targets: &[StateId], set: &BitVec) -> bool {
        let needed = if self.quantifier == Quantifier::Exists { 1 } else { targets.len().max(1) };
        targets.iter().map(|&target| usize::from(has(set, target))).sum::<usize>() >= needed
    }

    /// For a state not admitted, adds the targets of which some or all must join first; none if it never will be.
    pub(super) fn list_awaited(&self, edges: impl Iterator<Item = Edge>, set: &BitVec, targets: &mut Vec<StateId>) {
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
    fn is_good(&self, Edge { state, class }: Edge, set: &BitVec) -> bool {
        (self.along[class as usize] && has(set, state))
            || self.exits.iter().any(|(classes, targets)| classes[class as usize] && has(targets, state))
    }

    /// Whether every edge into the set is good.
    fn follows_every_edge(&self) -> bool {
        let always_exits = |class: usize| self.exits.iter().any(|(classes, targets)| classes[class] && targets.all());
        (0..self.along.len()).all(|class| self.along[class] || always_exits(class))
    }
}

/// Indexing the bits themselves takes several times as long.
#[inline(always)]
fn has(set: &BitVec, state: StateId) -> bool {
    set.as_raw_slice()[(state / usize::BITS) as usize] >> (state % usize::BITS) & 1 == 1
}

impl Graph<'_> {
    /// Grows `set` towards the fixpoint without storing edges, and says whether it got there.
    /// If not, stored edges are the better way to finish.
    pub fn attract(&self, rule: &Attraction, set: &mut BitVec) -> Result<bool, Limit> {
        let ends_are_in = set[self.expanded()..].all() && self.deadlocks().iter().all(|&state| has(set, state));
        let attracts_cycles = (ends_are_in || self.frugal) && self.attracts_every_cycle(rule, set)?;
        if ends_are_in && attracts_cycles {
            set.fill(true);
            return Ok(true);
        }
        let needs_laps = !attracts_cycles && self.may_cycle(rule);
        self.allow_effort(if needs_laps { Refusal::StoredEdges } else { Refusal::Pass })?;
        let sweeps = match self.afford(self.missing_edge_bytes()) {
            _ if self.backward.get().is_some() => 0,
            Ok(()) if 2 * self.edge_bytes() < LARGE_EDGE_BYTES => SWEEPS_BEFORE_SMALL_EDGES,
            Ok(()) => SWEEPS_BEFORE_LARGE_EDGES,
            Err(_) => usize::MAX,
        };
        let allowed = sweeps.saturating_mul(self.states() * self.visit_effort());
        let allowed = allowed.saturating_sub(self.sweeping_effort.load(Ordering::Relaxed));
        let (mut sweeper, mut is_done) = (Sweeper::new(self, rule, self.room_to_remember()), false);
        while !is_done && sweeper.effort < allowed {
            is_done = !sweeper.sweep(set)?;
        }
        self.sweeping_effort.fetch_add(sweeper.effort, Ordering::Relaxed);
        Ok(is_done)
    }

    /// Whether a later sweep can add what an earlier one could not.
    pub(super) fn may_cycle(&self, rule: &Attraction) -> bool {
        self.space.loop_heads.as_ref().is_none_or(|heads| !heads.is_empty()) && rule.along.contains(&true)
    }

    /// A little more than the search took, if that leaves the solver's sets their room.
    fn room_to_remember(&self) -> usize {
        let for_sets = self.states() * SOLVER_BYTES;
        let spare = self.budget.memory.saturating_sub((self.bytes() + for_sets) as u64);
        spare.min(self.space.bytes() as u64 / 4 * 5) as usize
    }

    fn attracts_every_cycle(&self, rule: &Attraction, set: &BitVec) -> Result<bool, Limit> {
        let Some(heads) = &self.space.loop_heads else { return Ok(false) };
        if !rule.follows_every_edge() || !rule.candidates.iter_zeros().all(|state| set[state]) {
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

    pub(super) fn admitted(&self, rule: &Attraction, set: &BitVec, states: &[StateId]) -> Vec<StateId> {
        let states = states.iter().copied();
        match self.stored_forward() {
            Some(edges) if rule.exits.is_empty() && !rule.along.contains(&false) => {
                states.filter(|&state| rule.admits_by_targets(edges.states_of(state), set)).collect()
            }
            Some(edges) => states.filter(|&state| rule.admits(edges.of(state), set)).collect(),
            None => self.with_edges(states.clone(), |edges| {
                let admitted = states.enumerate().filter(|&(index, _)| rule.admits(edges.of(index), set));
                admitted.map(|(_, state)| state).collect()
            }),
        }
    }
}

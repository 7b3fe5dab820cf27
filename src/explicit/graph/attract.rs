//! Least fixpoints without stored edges, for graphs so large that storing them would be the main cost.
//!
//! Often no edge need be looked at. Every cycle passes through a loop head, the target of an edge
//! that leads no deeper. If those and the deadlocks are in the set, every path comes to the set, and
//! all states join. Otherwise sweeps compute the edges of the open states again, deepest level first,
//! so that one sweep carries the set back along every edge that leads deeper.

use std::sync::atomic::Ordering;

use bitvec::prelude::*;
use rayon::prelude::*;

use super::edges::{BLOCK, CHUNK};
use super::{Edge, Graph, StateId};
use crate::budget::Limit;
use crate::logic::Quantifier;
use crate::source::grouped;

/// Sweeps may expand each state so many times before the edges are stored after all: if they are
/// small, and if they are large but affordable.
const SWEEPS_BEFORE_SMALL_EDGES: usize = 2;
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
    fn admits(&self, mut edges: impl ExactSizeIterator<Item = Edge>, set: &BitSlice) -> bool {
        let is_good = |Edge { state, class }| {
            let (state, class) = (state as usize, class as usize);
            (self.along[class] && set[state])
                || self.exits.iter().any(|(classes, targets)| classes[class] && targets[state])
        };
        match self.quantifier {
            Quantifier::Exists => edges.any(is_good),
            Quantifier::ForAll => edges.len() > 0 && edges.all(is_good),
        }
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
        if self.draws_in_everything(rule, set)? {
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
        while self.swept.load(Ordering::Relaxed) < sweeps.saturating_mul(self.states()) {
            if !self.sweep(rule, set)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn draws_in_everything(&self, rule: &Attraction, set: &BitVec) -> Result<bool, Limit> {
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

    /// Offers the set once to each open state, and says whether another sweep might add more.
    pub fn sweep(&self, rule: &Attraction, set: &mut BitVec) -> Result<bool, Limit> {
        let (mut end, mut grew, mut left) = (self.expanded(), false, false);
        let levels = self.space.levels.iter().rev().map(|&end| end as usize).chain([0]);
        let mut open = Vec::new();
        for level_start in levels {
            while end > level_start {
                self.budget.check()?;
                let start = level_start.max(end.saturating_sub(BLOCK));
                let outside = set[start..end].iter_zeros().map(|offset| start + offset);
                open.clear();
                open.extend(outside.filter(|&state| rule.candidates[state]).map(|state| state as StateId));
                let joined: Vec<_> = open.par_chunks(CHUNK).map(|chunk| self.admitted(rule, set, chunk)).collect();
                let count: usize = joined.iter().map(Vec::len).sum();
                joined.into_iter().flatten().for_each(|state| set.set(state as usize, true));
                (end, grew, left) = (start, grew || count > 0, left || count < open.len());
                // Even a level with nothing open takes a moment.
                self.swept.fetch_add(open.len() + 1, Ordering::Relaxed);
            }
        }
        self.budget.report(format!("solving: {} of {} states settled", grouped(set.count_ones()), grouped(set.len())));
        Ok(grew
            && left
            && rule.along.contains(&true)
            && self.space.loop_heads.as_ref().is_none_or(|heads| !heads.is_empty()))
    }

    fn admitted(&self, rule: &Attraction, set: &BitSlice, states: &[StateId]) -> Vec<StateId> {
        self.with_edges(states.iter().copied(), |edges| {
            let admitted = (0..).zip(states).filter(|&(index, _)| rule.admits(edges.of(index), set));
            admitted.map(|(_, &state)| state).collect()
        })
    }
}

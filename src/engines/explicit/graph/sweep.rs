//! Sweeps over the open states of an attraction, deepest level first, so that one sweep carries the
//! set back along every edge that leads deeper.
//!
//! A cyclic graph needs a sweep for each lap. So unless the edges are stored, a state that stays open has the
//! targets that it waits for remembered, as far as there is room, and is not expanded again.

use std::ops::Range;

use bitvec::prelude::*;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::edges::{BLOCK, CHUNK};
use super::{Attraction, Graph, StateId};
use crate::host::budget::Limit;
use crate::logic::Quantifier;
use crate::source::grouped;

/// Expanding a state costs about as much as looking through so many remembered ones.
const EXPANSION_EFFORT: usize = 16;

/// What a remembered block costs apart from its lists.
const BLOCK_BYTES: usize = 64;

pub struct Sweeper<'a> {
    graph: &'a Graph<'a>,
    rule: Attraction<'a>,
    /// By the first state of a block: all of its states that may still join.
    remembered: FxHashMap<usize, Vec<WaitList>>,
    /// In bytes, as is the room. The last block remembered may overstep that.
    held: usize,
    room: usize,
    may_cycle: bool,
    /// Spent so far, in looks at a remembered state.
    pub(super) effort: usize,
}

/// Some open states of one block, and the targets that each waits for.
#[derive(Default)]
struct WaitList {
    waiters: Vec<Waiter>,
    targets: Vec<StateId>,
}

#[derive(Clone, Copy)]
struct Waiter {
    /// From the start of the block.
    offset: u16,
    targets: u16,
}

const _: () = assert!(BLOCK <= 1 << u16::BITS);

/// What came of offering the set to the open states of a block.
struct Visit {
    joined: Vec<Vec<StateId>>,
    open: usize,
}

impl Graph<'_> {
    /// What it costs to get the edges of a state.
    pub(super) fn visit_effort(&self) -> usize {
        if self.stored_forward().is_some() { 1 } else { EXPANSION_EFFORT }
    }
}

impl<'a> Sweeper<'a> {
    /// It remembers no more than about `room` bytes.
    pub fn new(graph: &'a Graph<'a>, rule: &Attraction<'a>, room: usize) -> Self {
        let may_cycle = graph.may_cycle(rule);
        Self { graph, rule: *rule, remembered: FxHashMap::default(), held: 0, room, may_cycle, effort: 0 }
    }

    /// Offers the set once to each open state, and says whether another sweep might add more.
    /// The set is the one that the last sweep left.
    pub fn sweep(&mut self, set: &mut BitVec) -> Result<bool, Limit> {
        let graph = self.graph;
        let (mut end, mut grew, mut left) = (graph.expanded(), false, false);
        for level_start in graph.space.levels.iter().rev().map(|&end| end as usize).chain([0]) {
            while end > level_start {
                graph.budget.check()?;
                let block = level_start.max(end.saturating_sub(BLOCK))..end;
                end = block.start;
                let Visit { joined, open } = self.recall(block.start, set).unwrap_or_else(|| self.expand(block, set));
                let count: usize = joined.iter().map(Vec::len).sum();
                let words = set.as_raw_mut_slice();
                for state in joined.into_iter().flatten() {
                    words[(state / usize::BITS) as usize] |= 1 << (state % usize::BITS);
                }
                (grew, left) = (grew || count > 0, left || count < open);
            }
        }
        graph.budget.report(format!("solving: {} of {} states settled", grouped(set.count_ones()), grouped(set.len())));
        // Where one exit is enough, every state that has one has now joined.
        if self.rule.quantifier == Quantifier::Exists {
            self.rule.exits = &[];
        }
        Ok(grew && left && self.may_cycle)
    }

    fn recall(&mut self, start: usize, set: &BitVec) -> Option<Visit> {
        let (lists, quantifier) = (self.remembered.get_mut(&start)?, self.rule.quantifier);
        let open = lists.iter().map(|list| list.waiters.len()).sum();
        self.held -= bytes(lists);
        let joined = lists.par_iter_mut().map(|list| list.release(start, quantifier, set)).collect();
        lists.retain(|list| !list.waiters.is_empty());
        self.held += bytes(lists);
        self.effort += open + 1;
        Some(Visit { joined, open })
    }

    fn expand(&mut self, block: Range<usize>, set: &BitVec) -> Visit {
        let Self { graph, rule, .. } = *self;
        let open = open_states(block.clone(), rule.candidates, set);
        // Even a level with nothing open takes a moment.
        self.effort += (open.len() + 1) * graph.visit_effort();
        if !self.may_cycle || self.held >= self.room || open.is_empty() || graph.stored_forward().is_some() {
            let joined = open.par_chunks(CHUNK).map(|chunk| graph.admitted(&rule, set, chunk)).collect();
            return Visit { joined, open: open.len() };
        }
        let (joined, lists): (_, Vec<_>) =
            open.par_chunks(CHUNK).map(|chunk| self.sort(block.start, chunk, set)).unzip();
        if let Some(lists) = lists.into_iter().collect::<Option<Vec<WaitList>>>() {
            self.held += bytes(&lists);
            self.remembered.insert(block.start, lists);
        }
        Visit { joined, open: open.len() }
    }

    /// The states that join now, and those that may later, unless one of them waits for too many.
    fn sort(&self, start: usize, states: &[StateId], set: &BitVec) -> (Vec<StateId>, Option<WaitList>) {
        self.graph.with_edges(states.iter().copied(), |edges| {
            let (mut joined, mut list, mut all_fit) = (Vec::new(), WaitList::default(), true);
            for (index, &state) in (0..).zip(states) {
                if self.rule.admits(edges.of(index), set) {
                    joined.push(state);
                    continue;
                }
                let first = list.targets.len();
                self.rule.list_awaited(edges.of(index), set, &mut list.targets);
                match u16::try_from(list.targets.len() - first) {
                    Ok(0) => {}
                    Ok(targets) => list.waiters.push(Waiter { offset: (state as usize - start) as u16, targets }),
                    Err(_) => all_fit = false,
                }
            }
            (joined, all_fit.then(|| list.compact()))
        })
    }
}

impl WaitList {
    /// Takes out the states whose targets have joined the set.
    fn release(&mut self, start: usize, quantifier: Quantifier, set: &BitVec) -> Vec<StateId> {
        // Counting first, with no branch, lets the reads of the set overlap.
        let (words, mut members) = (set.as_raw_slice(), 0);
        let counted = self.targets.iter().map(|&target| {
            members += (words[(target / usize::BITS) as usize] >> (target % usize::BITS) & 1) as u32;
            members
        });
        let members_before: Vec<u32> = [0].into_iter().chain(counted).collect();
        let (mut joined, mut read, mut staying, mut kept) = (Vec::new(), 0, 0, 0);
        if members == 0 {
            return joined;
        }
        let mut keep = |run: Range<usize>| {
            self.targets.copy_within(run.clone(), kept);
            kept += run.len();
        };
        self.waiters.retain(|waiter| {
            let first = read;
            read += usize::from(waiter.targets);
            let needed = if quantifier == Quantifier::Exists { 1 } else { waiter.targets.into() };
            let joins = members_before[read] - members_before[first] >= needed;
            if joins {
                joined.push((start + usize::from(waiter.offset)) as StateId);
                if staying < first {
                    keep(staying..first);
                }
                staying = read;
            }
            !joins
        });
        keep(staying..read);
        self.targets.truncate(kept);
        joined
    }

    /// A copy with no room to spare. Shrinking in place would leave gaps that nothing fills.
    fn compact(&self) -> Self {
        Self { waiters: self.waiters.clone(), targets: self.targets.clone() }
    }
}

/// The candidates of a block that are not in the set.
fn open_states(block: Range<usize>, candidates: &BitVec, set: &BitVec) -> Vec<StateId> {
    const BITS: usize = usize::BITS as usize;
    let mut open = Vec::new();
    for word in block.start / BITS..block.end.div_ceil(BITS) {
        let mut bits = candidates.as_raw_slice()[word] & !set.as_raw_slice()[word];
        while bits != 0 {
            let state = word * BITS + bits.trailing_zeros() as usize;
            open.extend(block.contains(&state).then_some(state as StateId));
            bits &= bits - 1;
        }
    }
    open
}

fn bytes(lists: &[WaitList]) -> usize {
    let contents = |list: &WaitList| {
        list.waiters.capacity() * size_of::<Waiter>() + list.targets.capacity() * size_of::<StateId>()
    };
    BLOCK_BYTES + size_of_val(lists) + lists.iter().map(contents).sum::<usize>()
}

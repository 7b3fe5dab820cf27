//! Stored edges: those of consecutive states in one direction, end to end.

mod narrow;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

use self::narrow::NarrowNumbers;
use super::store::StateId;
use crate::host::budget::{Budget, Limit};
use crate::host::pages::Pages;

/// Only so many bits of a position among the edges are stored for each state.
const POSITION_BITS: u32 = if cfg!(test) { 4 } else { u32::BITS };

const CHECK_BUDGET_EVERY: usize = 1 << 15;

/// An index into a list of classes.
pub type ClassId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The other end: the target of a forward edge, the source of a backward one.
    pub state: StateId,
    pub class: ClassId,
}

/// The edges of a few consecutive states, as one thread makes them.
#[derive(Clone, Default)]
pub struct EdgeBatch {
    /// Where the edges of each state end.
    pub ends: Vec<usize>,
    pub states: Vec<StateId>,
    /// It may be empty if all are 0.
    pub classes: Vec<ClassId>,
}

/// An edge may be repeated, equally often in both directions.
pub struct Adjacency {
    /// The low bits of where the edges of each state start, and of where the last end.
    starts: Pages<u32>,
    /// In order, the index of a start each time that those bits run over.
    carries: Vec<usize>,
    states: Pages<StateId>,
    classes: NarrowNumbers,
}

/// Stored edges, as one graph reads them.
#[derive(Clone, Copy)]
pub struct Edges<'a> {
    pub adjacency: &'a Adjacency,
    /// The states from this number on have none.
    pub sources: usize,
    /// For each class as it is stored, its number in the graph.
    pub classes: &'a [ClassId],
}

impl EdgeBatch {
    /// Of its first state, its second, and so on.
    pub fn of(&self, index: usize) -> impl ExactSizeIterator<Item = Edge> + Clone {
        self.states[self.span(index)].iter().zip(self.classes_of(index)).map(|(&state, class)| Edge { state, class })
    }

    pub fn classes_of(&self, index: usize) -> impl ExactSizeIterator<Item = ClassId> + Clone {
        self.span(index).map(|at| self.classes.get(at).copied().unwrap_or(0))
    }

    fn span(&self, index: usize) -> Range<usize> {
        index.checked_sub(1).map_or(0, |earlier| self.ends[earlier])..self.ends[index]
    }
}

impl Adjacency {
    pub fn new(budget: &Budget) -> Result<Self, Limit> {
        let pages = || Pages::new().ok_or(Limit::Memory(budget.memory));
        let (starts, states) = (pages()?, pages()?);
        let mut empty = Self { starts, carries: Vec::new(), states, classes: NarrowNumbers::zeros(0, 0) };
        lengthen(&mut empty.starts, 1, budget)?;
        Ok(empty)
    }

    /// What it takes for so many states, edges and classes.
    pub fn bytes_for(states: usize, edges: usize, classes: usize) -> usize {
        let class_bits = NarrowNumbers::bits_for(classes.saturating_sub(1) as ClassId);
        states * size_of::<u32>() + edges * size_of::<StateId>() + edges * class_bits / 8
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.states[..]) + self.classes.bytes()
    }

    /// Adds the edges of the next states. `write_states` gives the other ends of those of one batch, by its index.
    /// If it fails, nothing more can be added.
    pub fn append(
        &mut self,
        batches: &[&EdgeBatch],
        write_states: impl Fn(usize, &mut [StateId]) + Sync,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let count = |batch: &&EdgeBatch| batch.ends.last().copied().unwrap_or(0);
        let (mut next_start, mut first) = (self.starts.len(), self.states.len());
        lengthen(&mut self.starts, batches.iter().map(|batch| batch.ends.len()).sum(), budget)?;
        let mut room = lengthen(&mut self.states, batches.iter().map(count).sum(), budget)?;
        let share = |batch| room.split_off_mut(..count(batch)).expect("room was made");
        let shares: Vec<&mut [StateId]> = batches.iter().map(share).collect();
        let write_rest = || {
            for batch in batches {
                let positions = batch.ends.iter().map(|end| first + end);
                set_starts(&mut self.starts, &mut self.carries, next_start, positions);
                self.classes.extend(count(batch), &batch.classes);
                (next_start, first) = (next_start + batch.ends.len(), first + count(batch));
            }
        };
        rayon::join(write_rest, || {
            shares.into_par_iter().enumerate().for_each(|(index, share)| write_states(index, share));
        });
        Ok(())
    }

    #[inline(always)]
    fn start(&self, index: usize) -> usize {
        let carried = self.carries.partition_point(|&carry| carry <= index) as u64;
        (carried << POSITION_BITS | u64::from(self.starts[index])) as usize
    }
}

/// Returns what it adds.
fn lengthen<'a>(pages: &'a mut Pages<u32>, more: usize, budget: &Budget) -> Result<&'a mut [u32], Limit> {
    let (before, most) = (pages.len(), usize::try_from(budget.memory / 4).unwrap_or(usize::MAX));
    pages.lengthen(before + more, most).ok_or(Limit::Memory(budget.memory))?;
    Ok(&mut pages[before..])
}

fn set_starts(starts: &mut [u32], carries: &mut Vec<usize>, first: usize, positions: impl Iterator<Item = usize>) {
    for (index, position) in (first..).zip(positions) {
        starts[index] = position as u32 & u32::MAX >> (u32::BITS - POSITION_BITS);
        while (carries.len() as u64) < position as u64 >> POSITION_BITS {
            carries.push(index);
        }
    }
}

impl<'a> Edges<'a> {
    #[inline(always)]
    pub fn of(self, state: StateId) -> impl ExactSizeIterator<Item = Edge> + Clone + use<'a> {
        let (span, Adjacency { states, classes, .. }) = (self.span(state), self.adjacency);
        let edge = move |(at, &state)| Edge { state, class: self.classes[classes.get(at) as usize] };
        span.clone().zip(&states[span]).map(edge)
    }

    /// The other ends alone.
    #[inline(always)]
    pub fn states_of(self, state: StateId) -> &'a [StateId] {
        &self.adjacency.states[self.span(state)]
    }

    pub fn degree(self, state: StateId) -> usize {
        self.span(state).len()
    }

    #[inline(always)]
    fn span(self, state: StateId) -> Range<usize> {
        let state = state as usize;
        if state < self.sources { self.adjacency.start(state)..self.adjacency.start(state + 1) } else { 0..0 }
    }

    /// The same edges from their other ends, which are among so many states. Classes keep their stored numbers.
    /// It takes a `usize` for each state meanwhile.
    pub fn reversed(self, states: usize, budget: &Budget) -> Result<Adjacency, Limit> {
        let (own, mut reversed) = (self.adjacency, Adjacency::new(budget)?);
        let targets = &own.states[..own.start(self.sources)];
        // Each entry counts a state's edges, then marks their start, and moves to their end as they come.
        let mut ends = vec![0; states];
        for block in targets.chunks(CHECK_BUDGET_EVERY) {
            budget.check()?;
            block.iter().for_each(|&target| ends[target as usize] += 1);
        }
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let sources = lengthen(&mut reversed.states, targets.len(), budget)?;
        reversed.classes = NarrowNumbers::zeros(targets.len(), own.classes.greatest());
        for source in 0..self.sources as StateId {
            if (source as usize).is_multiple_of(CHECK_BUDGET_EVERY) {
                budget.check()?;
            }
            for at in self.span(source) {
                let end = &mut ends[targets[at] as usize];
                sources[*end] = source;
                reversed.classes.put(*end, own.classes.get(at));
                *end += 1;
            }
        }
        lengthen(&mut reversed.starts, states, budget)?;
        set_starts(&mut reversed.starts, &mut reversed.carries, 1, ends.into_iter());
        Ok(reversed)
    }
}

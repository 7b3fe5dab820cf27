//! One thread's part in a round: expands a chunk of states into a batch for the store.

use std::ops::Range;

use crate::engines::explicit::adjacency::{ClassId, EdgeBatch};
use crate::engines::explicit::encoding::{Expander, Purpose, Successors};
use crate::engines::explicit::observation::Observation;
use crate::engines::explicit::space::{KeptEdges, Space};
use crate::engines::explicit::store::{Batch, Filter, StateId};
use crate::engines::explicit::width::with_width;
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};

pub struct Task<'a> {
    pub space: &'a Space,
    pub budget: &'a Budget,
    /// How many there are in the round.
    pub chunks: usize,
}

/// What a chunk held, apart from its successors. The fields are as in [`Successors`].
#[derive(Default)]
#[repr(align(128))]
pub struct Report {
    pub steps: usize,
    pub repeats: usize,
    pub deadlocks: Vec<StateId>,
    pub out_of_bounds: Vec<StateId>,
    pub needs_room: bool,
    /// If edges are kept. In place of a target's number, each has its place in the batch.
    pub edges: EdgeBatch,
}

pub struct Worker {
    expander: Expander,
    successors: Successors,
    filter: Filter,
    /// By observation: the least source of a step that has it.
    first_sources: Vec<StateId>,
    /// The observations whose first source has changed since they were last taken.
    news: Vec<usize>,
    /// By observation: its class, as the kept edges number it.
    kept_classes: Vec<ClassId>,
}

impl Worker {
    pub fn new(space: &Space, purpose: Purpose, budget: &Budget) -> Self {
        Self {
            expander: Expander::new(&space.encoding, purpose, Some(budget)),
            successors: Successors::default(),
            filter: Filter::new(space.words()),
            first_sources: Vec::new(),
            news: Vec::new(),
            kept_classes: Vec::new(),
        }
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = (&Observation, StateId)> {
        self.news.drain(..).map(|index| (&self.expander.observations()[index], self.first_sources[index]))
    }

    /// For a round that is to be run again: what it offered has not reached the store.
    pub fn forget_offers(&mut self) {
        self.filter.clear();
    }

    pub fn forget_kept_classes(&mut self) {
        self.kept_classes.clear();
    }

    pub fn expand(
        &mut self,
        task: &Task,
        chunk: Range<StateId>,
        batch: &mut Batch,
        report: &mut Report,
    ) -> Result<(), Limit> {
        let (Task { space, budget, chunks }, successors) = (task, &mut self.successors);
        let allowance = |bytes| budget.check().and(budget.afford((space.bytes() + bytes * chunks) as u64));
        std::mem::swap(batch, &mut successors.targets);
        self.expander.expand((&space.encoding, &space.store), chunk.clone(), &allowance, successors)?;
        std::mem::swap(batch, &mut successors.targets);
        (report.steps, report.repeats, report.needs_room) = (batch.len(), successors.repeats, successors.needs_room);
        report.out_of_bounds.clone_from(&successors.out_of_bounds);
        if !successors.is_whole() {
            return Ok(());
        }
        report.deadlocks.clear();
        let mut start = 0;
        for (source, &end) in chunk.clone().zip(&successors.ends) {
            if std::mem::replace(&mut start, end) == end {
                report.deadlocks.push(source);
            }
        }
        self.note_observations(chunk.start);
        if let Some(kept) = &space.edges {
            self.report_edges(kept, &mut report.edges);
            with_width!(space.words(), |width| self.filter.merge_repeats(width, batch, &mut report.edges.states));
        } else {
            // An edge into an earlier level must reach the store, which notes its target as a loop head.
            let level_start = space.levels.iter().rev().nth(1).copied().unwrap_or(0);
            with_width!(space.words(), |width| self.filter.drop_repeats(width, batch, level_start, chunk.start));
        }
        if space.distribution.is_none() {
            batch.seal(&space.store);
        }
        Ok(())
    }

    fn report_edges(&mut self, kept: &KeptEdges, edges: &mut EdgeBatch) {
        let new = &self.expander.observations()[self.kept_classes.len()..];
        self.kept_classes.extend(new.iter().map(|observation| kept.number(&observation.class)));
        std::mem::swap(&mut edges.ends, &mut self.successors.ends);
        edges.classes.clear();
        edges.classes.extend(self.successors.observations.iter().map(|id| self.kept_classes[id.index()]));
    }

    fn note_observations(&mut self, first: StateId) {
        self.first_sources.resize(self.expander.observations().len(), StateId::MAX);
        for (step, observation) in self.successors.observations.iter().enumerate() {
            let known = &mut self.first_sources[observation.index()];
            if *known > first {
                let source = first + self.successors.ends.partition_point(|&end| end <= step) as StateId;
                if source < *known {
                    *known = source;
                    self.news.push(observation.index());
                }
            }
        }
    }
}

//! One thread's part in a round: expands a chunk of states into a batch for the store.

use std::ops::Range;

use super::Purpose;
use crate::engines::explicit::next_state::{Halt, Stepper};
use crate::engines::explicit::observation::{Observation, ObservationId};
use crate::engines::explicit::space::Space;
use crate::engines::explicit::store::{Batch, Filter, StateId};
use crate::engines::explicit::width::{Width, with_width};
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};

/// When counting, the targets of a state are told apart by a table of so many entries, where it can.
const LAST_SOURCES: usize = 1 << 12;

/// A chunk gives up after this many states whose steps do not fit, which are enough to learn from.
const MOST_OUT_OF_BOUNDS: usize = 4;

const CHECK_BUDGET_EVERY: StateId = 64;

pub struct Task<'a> {
    pub space: &'a Space,
    pub purpose: Purpose,
    pub budget: &'a Budget,
    /// How many there are in the round.
    pub chunks: usize,
}

/// What a chunk held, apart from its successors.
#[derive(Default)]
#[repr(align(128))]
pub struct Report {
    pub steps: usize,
    pub repeats: usize,
    pub deadlocks: Vec<StateId>,
    pub out_of_bounds: Vec<StateId>,
}

pub struct Worker {
    stepper: Stepper,
    filter: Filter,
    /// By a target's hash: one more than the latest source that led there.
    last_sources: Vec<StateId>,
    /// By observation: the least source of a step that has it.
    first_sources: Vec<StateId>,
    /// The observations whose first source has changed since they were last taken.
    news: Vec<ObservationId>,
}

impl Worker {
    pub fn new(space: &Space, budget: &Budget) -> Self {
        Self {
            stepper: space.next_state.stepper(Some(budget)),
            filter: Filter::new(space.words()),
            last_sources: vec![0; LAST_SOURCES],
            first_sources: Vec::new(),
            news: Vec::new(),
        }
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = (&Observation, StateId)> {
        self.news.drain(..).map(|id| (&self.stepper.decoder.observations[id], self.first_sources[id.index()]))
    }

    pub fn expand(
        &mut self,
        task: &Task,
        chunk: Range<StateId>,
        batch: &mut Batch,
        report: &mut Report,
    ) -> Result<(), Limit> {
        batch.clear();
        report.repeats = 0;
        report.deadlocks.clear();
        report.out_of_bounds.clear();
        with_width!(task.space.words(), |width| self.expand_all(width, task, chunk, batch, report))?;
        batch.seal(&task.space.store);
        Ok(())
    }

    #[inline(never)]
    fn expand_all(
        &mut self,
        width: impl Width,
        task: &Task,
        chunk: Range<StateId>,
        batch: &mut Batch,
        report: &mut Report,
    ) -> Result<(), Limit> {
        let Task { space, budget, .. } = task;
        let allowance = |bytes| budget.check().and(budget.afford((space.bytes() + bytes * task.chunks) as u64));
        for source in chunk.clone() {
            if source.is_multiple_of(CHECK_BUDGET_EVERY) {
                allowance(batch.bytes())?;
            }
            match self.stepper.step(width, space.store.state(width, source), &allowance) {
                Ok(()) => {}
                Err(Halt::Limit(limit)) => return Err(limit),
                Err(Halt::OutOfBounds) if report.out_of_bounds.len() == MOST_OUT_OF_BOUNDS => break,
                Err(Halt::OutOfBounds) => {
                    report.out_of_bounds.push(source);
                    continue;
                }
            }
            let hashes = batch.add_targets(width, self.stepper.frame.steps());
            if hashes.is_empty() {
                report.deadlocks.push(source);
            }
            match task.purpose {
                Purpose::Count if self.may_repeat(hashes, source) => report.repeats += self.repeats(space),
                Purpose::Count => {}
                Purpose::Check => self.note_observations(width, source),
            }
        }
        report.steps = batch.len();
        // An edge into an earlier level must reach the store, which notes its target as a loop head.
        let level_start = space.levels.iter().rev().nth(1).copied().unwrap_or(0);
        self.filter.drop_repeats(width, batch, level_start, chunk.start);
        Ok(())
    }

    #[inline(always)]
    fn note_observations(&mut self, width: impl Width, source: StateId) {
        let Stepper { frame, decoder, .. } = &mut self.stepper;
        for step in frame.steps().chunks_exact(width.words() + 1) {
            let observation = decoder.decode(step[width.words()], frame.words());
            if self.first_sources.get(observation.index()).is_none_or(|&first| source < first) {
                self.first_sources.resize(decoder.observations.len(), StateId::MAX);
                self.first_sources[observation.index()] = source;
                self.news.push(observation);
            }
        }
    }

    /// False if the targets of a state, given by their hashes, are sure to differ.
    #[inline(always)]
    fn may_repeat(&mut self, hashes: &[u64], source: StateId) -> bool {
        hashes.iter().fold(false, |clash, &hash| {
            clash | (std::mem::replace(&mut self.last_sources[hash as usize % LAST_SOURCES], source + 1) == source + 1)
        })
    }

    /// How many of the steps in the frame have the owner, the labels and the target of another.
    #[inline(never)]
    fn repeats(&mut self, space: &Space) -> usize {
        let (words, Stepper { frame, decoder, .. }) = (space.words(), &mut self.stepper);
        let owner = |step: &[u64]| space.next_state.headers.exit(step[words]).owner;
        let order = |one: &&[u64], other: &&[u64]| (&one[..words], owner(one)).cmp(&(&other[..words], owner(other)));
        let mut steps: Vec<&[u64]> = frame.steps().chunks_exact(words + 1).collect();
        steps.sort_unstable_by(order);
        let mut repeats = 0;
        for alike in steps.chunk_by(|one, other| order(one, other).is_eq()).filter(|alike| alike.len() > 1) {
            let mut observations: Vec<_> =
                alike.iter().map(|step| decoder.decode(step[words], frame.words())).collect();
            observations.sort_unstable_by_key(|&observation| &decoder.observations[observation].class);
            observations.dedup_by_key(|observation| &decoder.observations[*observation].class);
            repeats += alike.len() - observations.len();
        }
        repeats
    }
}

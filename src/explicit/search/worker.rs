//! One thread's part in a round: expands a chunk of states into a batch for the store.

use std::ops::Range;

use super::Purpose;
use crate::budget::{Budget, Limit};
use crate::explicit::graph::StateId;
use crate::explicit::legend::{Meaning, MeaningId};
use crate::explicit::machine::{Halt, Stepper};
use crate::explicit::space::Space;
use crate::explicit::store::{Batch, Width, hash, with_width};
use crate::ids::Id;

/// The words of the memory of recent targets. It should fit the second-level cache with room to spare.
const RECENT_WORDS: usize = 1 << 14;

/// A chunk gives up after this many stuck states, which are enough to learn from.
const MOST_STUCK: usize = 4;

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
    pub stuck: Vec<StateId>,
}

pub struct Worker {
    stepper: Stepper,
    /// Recent targets by hash, each followed by one more than its latest source. Steps that commute
    /// reach the same target from nearby sources, so this spares the store most repeats.
    recent: Vec<u64>,
    recent_mask: usize,
    /// By meaning: the least source of a step that has it.
    first_sources: Vec<StateId>,
    /// The meanings whose first source has changed since they were last taken.
    news: Vec<MeaningId>,
}

impl Worker {
    pub fn new(space: &Space) -> Self {
        let entries = 1 << (RECENT_WORDS / (space.words() + 1)).max(1).ilog2();
        Self {
            stepper: space.machine.stepper(),
            recent: vec![0; entries * (space.words() + 1)],
            recent_mask: entries - 1,
            first_sources: Vec::new(),
            news: Vec::new(),
        }
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = (&Meaning, StateId)> {
        self.news.drain(..).map(|id| (&self.stepper.decoder.meanings[id], self.first_sources[id.index()]))
    }

    pub fn expand(
        &mut self,
        task: &Task,
        chunk: Range<StateId>,
        batch: &mut Batch,
        report: &mut Report,
    ) -> Result<(), Limit> {
        batch.clear();
        (report.steps, report.repeats) = (0, 0);
        report.deadlocks.clear();
        report.stuck.clear();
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
        let level_start = space.levels.iter().rev().nth(1).copied().unwrap_or(0);
        for source in chunk {
            if source.is_multiple_of(CHECK_BUDGET_EVERY) {
                budget.check()?;
            }
            match self.stepper.step(width, space.store.state(width, source), &allowance) {
                Ok(()) => {}
                Err(Halt::Limit(limit)) => return Err(limit),
                Err(Halt::Stuck) if report.stuck.len() == MOST_STUCK => break,
                Err(Halt::Stuck) => {
                    report.stuck.push(source);
                    continue;
                }
            }
            let steps = self.stepper.frame.steps().len() / (width.words() + 1);
            if steps == 0 {
                report.deadlocks.push(source);
            }
            report.steps += steps;
            if batch.reserve(width, steps) {
                allowance(batch.bytes())?;
            }
            if self.offer_targets(width, source, level_start, task.purpose, batch) && task.purpose == Purpose::Count {
                report.repeats += self.repeats(space);
            }
        }
        Ok(())
    }

    /// Leaves out a target that an earlier source of this level has offered. Says whether two targets may be equal.
    #[inline(always)]
    fn offer_targets(
        &mut self,
        width: impl Width,
        source: StateId,
        level_start: StateId,
        purpose: Purpose,
        batch: &mut Batch,
    ) -> bool {
        let (words, stamp, frame) = (width.words(), u64::from(source) + 1, &self.stepper.frame);
        let mut may_repeat = false;
        for step in frame.steps().chunks_exact(words + 1) {
            let (target, hash) = (&step[..words], hash(&step[..words]));
            let entry = &mut self.recent[((hash >> u16::BITS) as usize & self.recent_mask) * (words + 1)..][..=words];
            let age = stamp.wrapping_sub(entry[words]);
            let offered = (age <= u64::from(source - level_start)) & (entry[..words] == *target);
            may_repeat |= age == 0;
            entry[..words].copy_from_slice(target);
            entry[words] = stamp;
            batch.offer(width, target, hash, !offered);
            if purpose == Purpose::Check {
                let meaning = self.stepper.decoder.decode(step[words], frame.words());
                if self.first_sources.get(meaning.index()).is_none_or(|&first| source < first) {
                    self.first_sources.resize(self.stepper.decoder.meanings.len(), StateId::MAX);
                    self.first_sources[meaning.index()] = source;
                    self.news.push(meaning);
                }
            }
        }
        may_repeat
    }

    /// How many of the steps in the frame have the owner, the labels and the target of another.
    #[inline(never)]
    fn repeats(&mut self, space: &Space) -> usize {
        let (words, Stepper { frame, decoder, .. }) = (space.words(), &mut self.stepper);
        let owner = |step: &[u64]| space.machine.legend.outcome(step[words]).owner;
        let order = |one: &&[u64], other: &&[u64]| (&one[..words], owner(one)).cmp(&(&other[..words], owner(other)));
        let mut steps: Vec<&[u64]> = frame.steps().chunks_exact(words + 1).collect();
        steps.sort_unstable_by(order);
        let mut repeats = 0;
        for alike in steps.chunk_by(|one, other| order(one, other).is_eq()).filter(|alike| alike.len() > 1) {
            let mut meanings: Vec<_> = alike.iter().map(|step| decoder.decode(step[words], frame.words())).collect();
            meanings.sort_unstable_by_key(|&meaning| &decoder.meanings[meaning].class);
            meanings.dedup_by_key(|meaning| &decoder.meanings[*meaning].class);
            repeats += alike.len() - meanings.len();
        }
        repeats
    }
}

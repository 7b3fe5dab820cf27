//! Breadth-first search, in rounds.
//!
//! A round takes the next states of one level and cuts them into chunks. The threads expand the
//! chunks, and the store then adds what they found. A round happens in full or not at all, and its
//! shape depends on the model alone, so nothing that a search finds depends on the threads.

mod worker;

use std::ops::Range;

use bitvec::prelude::*;
use rayon::prelude::*;

use self::worker::{Report, Task, Worker};
use super::bounds::{Widener, Widening};
use super::layout::Repacker;
use super::next_state::NextState;
use super::observation::Observer;
use super::space::{Extent, ParentBlock, SOLVER_BYTES, Space};
use super::store::{Batch, StateId, Store};
use super::threads::PerThread;
use crate::gts::Gts;
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

const MOST_CHUNKS: usize = 32;
/// A chunk has at least so many states, unless they are wide or its level ends.
const LEAST_CHUNK: usize = 64;
/// And about so many words of successors at most, so that a round stays in the caches.
const CHUNK_WORDS: usize = 1 << 11;

/// With new code, rounds start at this size and double, so that little is emulated before it is compiled.
const FIRST_ROUND: usize = 256;
/// If native code expanded so many states, the code that replaces it is compiled at once.
const LONG_SERVICE: usize = 1 << 13;

/// How many of the latest states are read to tell how far something has grown.
const GROWTH_SAMPLE: usize = 256;

const REPORT_EVERY: usize = 1 << 14;

/// Loop heads are of use only while looking at each is much cheaper than looking at all states.
const FEW_LOOP_HEADS: usize = 1 << 16;

/// What a search does with each step, apart from following it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Tells it from the other steps of its state.
    Count,
    /// Notes its class, its marks and its fault.
    Check,
}

pub struct Search<'a> {
    budget: &'a Budget,
    purpose: Purpose,
    workers: PerThread<Worker>,
    batches: Vec<Batch>,
    reports: Vec<Report>,
    widener: Widener,
    /// How many states had been expanded when the code was made.
    rebuilt_at: usize,
    /// The first state whose steps cannot be computed, and why.
    uncomputable: Option<(usize, Limit)>,
    /// When counting: the steps that repeat another.
    pub repeats: usize,
}

impl<'a> Search<'a> {
    /// Finds the initial states.
    pub fn start(gts: &Gts, observer: Observer, purpose: Purpose, budget: &'a Budget) -> Result<(Self, Space), Limit> {
        let mut gts = gts.clone();
        let widener = Widener::new(&mut gts);
        let next_state = NextState::new(&gts, observer, budget)?;
        let store = initial_states(&gts, &next_state, budget)?;
        let space = Space {
            initial: store.len(),
            extent: Extent { states: store.len(), ..Extent::default() },
            levels: vec![store.len() as StateId],
            parents: Vec::new(),
            deadlocks: Vec::new(),
            loop_heads: (purpose == Purpose::Check).then(Vec::new),
            classes: Default::default(),
            marks: bitvec![0; gts.marks.len()],
            faults: Vec::new(),
            gts,
            next_state,
            store,
        };
        let (batches, reports, rebuilt_at, uncomputable, repeats) = Default::default();
        Ok((
            Self {
                budget,
                purpose,
                workers: PerThread::new(),
                batches,
                reports,
                widener,
                rebuilt_at,
                uncomputable,
                repeats,
            },
            space,
        ))
    }

    /// Expands states until none is left, or up to `most`, or until a round ends where it should `pause`.
    pub fn run(&mut self, space: &mut Space, most: usize, pause: impl Fn(&Space) -> bool) -> Result<(), Limit> {
        while space.extent.expanded < most.min(space.extent.states) && !pause(space) {
            self.budget.check()?;
            space.next_state.program.compile_if_hot(self.budget);
            let expanded = space.extent.expanded;
            if space.levels.last() == Some(&(expanded as StateId)) {
                space.levels.push(space.extent.states as StateId);
            }
            let end = match &self.uncomputable {
                Some((state, limit)) if *state == expanded => return Err(limit.clone()),
                Some((state, _)) => most.min(*state),
                None => most,
            };
            self.round(space, end.min(expanded + (expanded - self.rebuilt_at).max(FIRST_ROUND)))?;
            if expanded / REPORT_EVERY != space.extent.expanded / REPORT_EVERY {
                let (states, depth) = (grouped(space.extent.states), grouped(space.levels.len()));
                self.budget.report(format!("{states} states, depth {depth}, {} MiB", space.bytes() >> 20));
            }
        }
        Ok(())
    }

    /// What was still growing when the search ended, in the modeller's words.
    pub fn growing(&self, space: &Space) -> Vec<String> {
        let latest = space.extent.states.saturating_sub(GROWTH_SAMPLE) as StateId..space.extent.states as StateId;
        self.widener.growing(&space.gts, space.levels.len(), |variable| {
            let field = &space.next_state.layout.fields[variable];
            latest.clone().map(|state| field.unpack(space.store.state(space.words(), state))).collect()
        })
    }

    fn round(&mut self, space: &mut Space, end: usize) -> Result<(), Limit> {
        let level_end = space.levels[space.levels.len() - 1];
        let (sources, size) = plan(space, space.extent.expanded..end.min(level_end as usize));
        let chunks = sources.len().div_ceil(size);
        if self.batches.len() < chunks {
            self.batches.resize_with(chunks, Batch::default);
            self.reports.resize_with(chunks, Report::default);
        }
        let task = Task { space, purpose: self.purpose, budget: self.budget, chunks };
        let outputs = self.batches[..chunks].par_iter_mut().zip(&mut self.reports[..chunks]);
        outputs.enumerate().with_max_len(1).try_for_each(|(index, (batch, report))| {
            let first = sources.start + index * size;
            let chunk = first as StateId..sources.end.min(first + size) as StateId;
            self.workers.with(|| Worker::new(space, self.budget), |worker| worker.expand(&task, chunk, batch, report))
        })?;
        if self.reports[..chunks].iter().any(|report| !report.out_of_bounds.is_empty()) {
            let out_of_bounds: Vec<StateId> =
                self.reports[..chunks].iter().flat_map(|report| report.out_of_bounds.clone()).collect();
            return self.widen(space, &out_of_bounds);
        }
        let for_solver = if self.purpose == Purpose::Check { space.extent.states * SOLVER_BYTES } else { 0 };
        let others = space.bytes_beside_store() + for_solver + self.batches.iter().map(Batch::bytes).sum::<usize>();
        let watched = if space.loop_heads.is_some() { level_end } else { 0 };
        space.store.insert(&self.batches[..chunks], watched, others, self.budget)?;
        self.record(space, sources, size);
        Ok(())
    }

    fn widen(&mut self, space: &mut Space, out_of_bounds: &[StateId]) -> Result<(), Limit> {
        // What the workers remember of the round must not outlive it.
        self.workers = PerThread::new();
        let service = space.extent.expanded - std::mem::replace(&mut self.rebuilt_at, space.extent.expanded);
        let has_paid = service >= LONG_SERVICE && space.next_state.program.is_native();
        let (states, depth) = (Vec::from_iter(out_of_bounds.iter().map(|&id| space.state(id))), space.levels.len());
        let Widening { has_grown, uncomputable } = self.widener.widen(&mut space.gts, states, depth, self.budget)?;
        if let Some((index, limit)) = uncomputable {
            self.uncomputable = Some((out_of_bounds[index] as usize, limit));
        }
        if has_grown {
            rebuild(space, self.budget)?;
        }
        if has_paid {
            space.next_state.program.compile(self.budget);
        }
        Ok(())
    }

    fn record(&mut self, space: &mut Space, sources: Range<usize>, size: usize) {
        for ((index, report), source) in self.reports.iter().enumerate().zip(sources.clone().step_by(size)) {
            let child = space.store.first_of(index);
            if child < space.store.first_of(index + 1) {
                space.parents.push(ParentBlock { source: source as StateId, child });
            }
            space.deadlocks.extend(&report.deadlocks);
            space.extent.steps += report.steps;
            self.repeats += report.repeats;
        }
        (space.extent.expanded, space.extent.states) = (sources.end, space.store.len());
        if let Some(heads) = &mut space.loop_heads {
            heads.extend(space.store.met_again());
        }
        space.loop_heads.take_if(|heads| heads.len() > FEW_LOOP_HEADS + sources.end / 16);
        for (observation, source) in self.workers.iter_mut().flat_map(Worker::take_news) {
            space.classes.insert(observation.class.clone());
            observation.marks.iter().for_each(|mark| space.marks.set(mark.index(), true));
            let Some(place) = &observation.fault else { continue };
            match space.faults.iter_mut().find(|known| known.0 == *place) {
                Some((_, first)) => *first = source.min(*first),
                None => space.faults.push((place.clone(), source)),
            }
        }
        space.extent.classes = space.classes.len();
    }
}

/// The sources of the next round, out of those waiting, and the size of its chunks.
fn plan(space: &Space, waiting: Range<usize>) -> (Range<usize>, usize) {
    let Extent { expanded, steps, .. } = space.extent;
    let most = (CHUNK_WORDS / space.words() / (steps / (expanded + 1) + 1)).max(1);
    let size = waiting.len().div_ceil(MOST_CHUNKS).max(LEAST_CHUNK).min(most);
    (waiting.start..waiting.end.min(waiting.start + size * MOST_CHUNKS), size)
}

/// Makes code for the present bounds. If that fails, the old code still serves the states expanded.
fn rebuild(space: &mut Space, budget: &Budget) -> Result<(), Limit> {
    let next_state = NextState::new(&space.gts, space.next_state.observer.clone(), budget)?;
    let (old, new) = (&space.next_state.layout, &next_state.layout);
    if !old.agrees_with(new) {
        let repacker = Repacker::new(old, new);
        let repack = |from: &[u64], to: &mut [u64]| repacker.repack(from, to);
        space.store.repack(new.words, repack, space.bytes_beside_store(), budget)?;
    }
    space.next_state = next_state;
    Ok(())
}

fn initial_states(gts: &Gts, next_state: &NextState, budget: &Budget) -> Result<Store, Limit> {
    let (words, mut batch) = (next_state.layout.words, Batch::default());
    next_state.initial_states(gts, budget)?.chunks_exact(words).for_each(|state| batch.push(words, state));
    let mut store = Store::new(words, budget)?;
    batch.seal(&store);
    store.insert(&[batch], 0, 0, budget)?;
    Ok(store)
}

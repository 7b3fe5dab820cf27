//! Breadth-first search, in rounds.
//!
//! A round takes the next states of one level and cuts them into chunks. The threads expand the
//! chunks, and the store then adds what they found. A round happens in full or not at all, and its
//! shape depends on the model alone, so nothing that a search finds depends on the threads.

mod exchange;
mod pilot;
mod worker;

use std::ops::Range;
use std::sync::Arc;

use bitvec::prelude::*;
use rayon::prelude::*;

use self::worker::{Report, Task, Worker};
use super::bounds::{Widener, Widening};
pub use super::encoding::Purpose;
use super::encoding::{Codec, Encoding};
use super::graph::{Graph, Labelling};
use super::next_state::initial_states;
use super::observation::Observer;
use super::space::{Extent, ParentBlock, SOLVER_BYTES, Space, Totals};
use super::store::{Batch, StateId, Store, WATCH_ALL};
use super::threads::PerThread;
use crate::gts::ids::Id;
use crate::gts::{Gts, State};
use crate::host::budget::{Budget, Limit};
use crate::host::interim::Counts;
use crate::source::grouped;

const MOST_CHUNKS: usize = 32;
/// A chunk has at least so many states, unless they are wide or its level ends.
const LEAST_CHUNK: usize = 64;
/// And about so many words of successors at most, so that a round stays in the caches.
const CHUNK_WORDS: usize = 1 << 11;

/// With new code, rounds start at this size and double, so that little is emulated before it is compiled.
const FIRST_ROUND: usize = 256;

/// How many of the latest states are read to tell how far something has grown.
const GROWTH_SAMPLE: usize = 256;

const REPORT_EVERY: usize = 1 << 14;

/// Loop heads are of use only while looking at each is much cheaper than looking at all states.
const FEW_LOOP_HEADS: usize = 1 << 16;

pub struct Search<'a> {
    budget: &'a Budget,
    purpose: Purpose,
    most_chunks: usize,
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
    /// Whether the states have been shared out anew, so that earlier extents mean nothing.
    pub has_restarted: bool,
}

/// The sources of a round, in chunks of one size.
struct Round {
    sources: Range<usize>,
    size: usize,
}

enum Expansion {
    /// The batches hold the successors.
    Done(Round),
    /// The round must be run again.
    NeedsRoom,
    OutOfBounds(Vec<StateId>),
}

impl Round {
    fn chunks(&self) -> usize {
        self.sources.len().div_ceil(self.size)
    }
}

impl<'a> Search<'a> {
    /// Finds the initial states.
    pub fn start(gts: &Gts, observer: Observer, purpose: Purpose, budget: &'a Budget) -> Result<(Self, Space), Limit> {
        match &budget.cluster {
            Some(cluster) => Self::start_together(gts, observer, purpose, (cluster, budget)),
            None => Self::start_alone(gts, observer, purpose, budget),
        }
    }

    fn start_alone(
        gts: &Gts,
        observer: Observer,
        purpose: Purpose,
        budget: &'a Budget,
    ) -> Result<(Self, Space), Limit> {
        let mut gts = gts.clone();
        let widener = Widener::new(&mut gts);
        let mut encoding = Encoding::new(&gts, observer, budget)?;
        let (initial, words) = (initial_states(&gts, encoding.layout(), budget)?, encoding.layout().words);
        let pack = |index: usize, into: &mut [u64]| into.copy_from_slice(&initial[index * words..][..words]);
        let store = encoding.store(initial.len() / words, pack, size_of_val(&initial[..]), budget)?;
        Ok(Self::with_states(gts, widener, (encoding, store), purpose, budget))
    }

    /// Starts from distinct states that fit the bounds, as one level. Each has the index of an earlier one
    /// with a step to it, but for the initial states, which come first.
    pub fn start_from(
        gts: &Gts,
        observer: Observer,
        states: &[(State, Option<StateId>)],
        budget: &'a Budget,
    ) -> Result<(Self, Space), Limit> {
        let mut gts = gts.clone();
        let widener = Widener::new(&mut gts);
        let mut encoding = Encoding::new(&gts, observer, budget)?;
        let layout = encoding.layout().clone();
        let pack = |index: usize, into: &mut [u64]| into.copy_from_slice(&layout.pack(&states[index].0));
        let store = encoding.store(states.len(), pack, 0, budget)?;
        assert_eq!(store.len(), states.len(), "the states are distinct");
        let (search, mut space) = Self::with_states(gts, widener, (encoding, store), Purpose::Check, budget);
        let block = |(child, (_, parent)): (StateId, &(_, Option<_>))| Some(ParentBlock { source: (*parent)?, child });
        space.parents = (0..).zip(states).filter_map(block).collect();
        space.initial = states.len() - space.parents.len();
        Ok((search, space))
    }

    fn with_states(
        gts: Gts,
        widener: Widener,
        (encoding, store): (Encoding, Store),
        purpose: Purpose,
        budget: &'a Budget,
    ) -> (Self, Space) {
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
            edges: None,
            labelling: Labelling::default(),
            distribution: None,
            gts,
            encoding,
            store,
        };
        let (batches, reports, rebuilt_at, uncomputable, repeats) = Default::default();
        let workers = PerThread::new();
        (
            Self {
                budget,
                purpose,
                most_chunks: MOST_CHUNKS,
                workers,
                batches,
                reports,
                widener,
                rebuilt_at,
                uncomputable,
                repeats,
                has_restarted: false,
            },
            space,
        )
    }

    /// Expands states until none is left, or up to `most`, or until a round ends where it should `pause`.
    pub fn run(&mut self, space: &mut Space, most: usize, pause: impl Fn(&Space) -> bool) -> Result<(), Limit> {
        if let Some(cluster) = space.distribution.as_ref().map(|distribution| distribution.cluster.clone()) {
            return self.run_together(space, &cluster, pause);
        }
        while space.extent.expanded < most.min(space.extent.states) && !pause(space) {
            self.prepare(space)?;
            let expanded = space.extent.expanded;
            if space.levels.last() == Some(&(expanded as StateId)) {
                space.levels.push(space.extent.states as StateId);
            }
            let end = match &self.uncomputable {
                Some((state, limit)) if *state == expanded => return Err(limit.clone()),
                Some((state, _)) => most.min(*state),
                None => most,
            };
            self.round(space, end)?;
            let is_due = expanded / REPORT_EVERY != space.extent.expanded / REPORT_EVERY;
            if is_due || expanded == 0 || space.extent.is_complete() {
                self.report(space);
            }
        }
        Ok(())
    }

    /// Computes the edges so far, and keeps those to come, for as long as there is room to spare.
    pub fn keep_edges(&mut self, space: &mut Arc<Space>) {
        if space.edges.is_some() || space.distribution.is_some() {
            return;
        }
        let graph = Graph::new(space, space.extent, self.budget);
        let kept = space.can_spare(graph.edge_bytes() as usize, self.budget).then(|| graph.edges_to_keep());
        drop(graph);
        if let Some(Ok(kept)) = kept {
            let space = Arc::get_mut(space).expect("no graph outlives its pause");
            (space.edges, space.loop_heads) = (Some(kept), None);
            self.workers.iter_mut().for_each(Worker::forget_kept_classes);
        }
    }

    /// What was still growing when the search ended, in the modeller's words.
    pub fn growing(&self, space: &Space) -> Vec<String> {
        let latest = space.extent.states.saturating_sub(GROWTH_SAMPLE) as StateId..space.extent.states as StateId;
        self.widener.growing(&space.gts, space.levels.len(), |variable| {
            let (field, mut codec) = (&space.encoding.layout().fields[variable], Codec::default());
            latest.clone().map(|state| field.unpack(space.packed(&mut codec, state))).collect()
        })
    }

    fn prepare(&self, space: &mut Space) -> Result<(), Limit> {
        self.budget.check()?;
        space.make_room(self.budget);
        space.encoding.prepare(space.store.bytes() + self.bytes_beside_states(space), self.budget)
    }

    fn report(&self, space: &Space) {
        let (states, depth) = (grouped(space.extent.total_states()), grouped(space.levels.len()));
        let own = Totals {
            states: space.extent.states,
            expanded: space.extent.expanded,
            transitions: space.extent.steps - self.repeats,
            deadlocks: space.deadlocks.len(),
        };
        let all = space.extent.all_ranks.unwrap_or(own);
        self.budget.note_counts(Counts {
            states: all.states.into(),
            transitions: all.transitions.into(),
            deadlocks: all.deadlocks.into(),
        });
        self.budget.report(format!("{states} states, depth {depth}, {} MiB", space.bytes() >> 20));
    }

    fn round(&mut self, space: &mut Space, end: usize) -> Result<(), Limit> {
        let round = match self.expand(space, end)? {
            Expansion::Done(round) => round,
            Expansion::NeedsRoom => return Ok(()),
            Expansion::OutOfBounds(states) => return self.widen(space, &states),
        };
        let others = space.encoding.bytes() + self.bytes_beside_states(space);
        let watched = match space.loop_heads {
            Some(_) => space.levels[space.levels.len() - 1],
            None if space.edges.is_some() => WATCH_ALL,
            None => 0,
        };
        space.store.insert(&self.batches[..round.chunks()], watched, others, self.budget)?;
        self.record_sources(space, &round);
        record_targets(space, &round);
        self.record_edges(space, &round);
        Ok(())
    }

    fn expand(&mut self, space: &Space, end: usize) -> Result<Expansion, Limit> {
        let round = self.plan(space, end);
        let (Round { sources, size }, chunks) = (&round, round.chunks());
        if self.batches.len() < chunks {
            self.batches.resize_with(chunks, Batch::default);
            self.reports.resize_with(chunks, Report::default);
        }
        let task = Task { space, budget: self.budget, chunks };
        let outputs = self.batches[..chunks].par_iter_mut().zip(&mut self.reports[..chunks]);
        outputs.enumerate().with_max_len(1).try_for_each(|(index, (batch, report))| {
            let first = sources.start + index * size;
            let chunk = first as StateId..sources.end.min(first + size) as StateId;
            self.workers.with(
                || Worker::new(space, self.purpose, self.budget),
                |worker| worker.expand(&task, chunk, batch, report),
            )
        })?;
        if self.reports[..chunks].iter().any(|report| report.needs_room) {
            self.workers.iter_mut().for_each(Worker::forget_offers);
            return Ok(Expansion::NeedsRoom);
        }
        let out_of_bounds =
            Vec::from_iter(self.reports[..chunks].iter().flat_map(|report| &report.out_of_bounds).copied());
        Ok(if out_of_bounds.is_empty() { Expansion::Done(round) } else { Expansion::OutOfBounds(out_of_bounds) })
    }

    /// The next round, of the states before `end`.
    fn plan(&self, space: &Space, end: usize) -> Round {
        let Extent { expanded, steps, .. } = space.extent;
        let end = end.min(space.levels[space.levels.len() - 1] as usize);
        let waiting = (end - expanded).min((expanded - self.rebuilt_at).max(FIRST_ROUND));
        let most = (CHUNK_WORDS / space.words() / (steps / (expanded + 1) + 1)).max(1);
        let size = waiting.div_ceil(self.most_chunks).max(LEAST_CHUNK).min(most);
        Round { sources: expanded..expanded + waiting.min(size * self.most_chunks), size }
    }

    fn widen(&mut self, space: &mut Space, out_of_bounds: &[StateId]) -> Result<(), Limit> {
        // What the workers remember of the round must not outlive it.
        self.workers = PerThread::new();
        self.rebuilt_at = space.extent.expanded;
        let (states, depth) = (Vec::from_iter(out_of_bounds.iter().map(|&id| space.state(id))), space.levels.len());
        let Widening { has_grown, uncomputable } = self.widener.widen(&mut space.gts, states, depth, self.budget)?;
        if let Some((index, limit)) = uncomputable {
            self.uncomputable = Some((out_of_bounds[index] as usize, limit));
        }
        if has_grown {
            // If this fails, the old code still serves the states expanded.
            let others = self.bytes_beside_states(space);
            space.encoding.widen(&space.gts, &mut space.store, others, self.budget)?;
        }
        Ok(())
    }

    fn bytes_beside_states(&self, space: &Space) -> usize {
        let for_solver = if self.purpose == Purpose::Check { space.extent.states * SOLVER_BYTES } else { 0 };
        space.bytes_beside_states() + for_solver + self.batches.iter().map(Batch::bytes).sum::<usize>()
    }

    fn record_sources(&mut self, space: &mut Space, round: &Round) {
        for report in &self.reports[..round.chunks()] {
            space.deadlocks.extend(&report.deadlocks);
            space.extent.steps += report.steps;
            self.repeats += report.repeats;
        }
        space.extent.expanded = round.sources.end;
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

    fn record_edges(&self, Space { edges, store, .. }: &mut Space, round: &Round) {
        edges.take_if(|kept| {
            let batches = Vec::from_iter(self.reports[..round.chunks()].iter().map(|report| &report.edges));
            let write = |index: usize, ids: &mut [StateId]| {
                store.numbers(index, &self.batches[index], ids);
                // No place is beyond its edge, so from the last edge back no number is lost before it is read.
                batches[index].states.iter().enumerate().rev().for_each(|(at, &place)| ids[at] = ids[place as usize]);
            };
            kept.adjacency.append(&batches, write, self.budget).is_err()
        });
    }
}

/// After the successors of a round have been inserted.
fn record_targets(space: &mut Space, Round { sources, size }: &Round) {
    for (index, source) in sources.clone().step_by(*size).enumerate() {
        let child = space.store.first_of(index);
        if child < space.store.first_of(index + 1) {
            space.parents.push(ParentBlock { source: source as StateId, child });
        }
    }
    space.extent.states = space.store.len();
    if let Some(heads) = &mut space.loop_heads {
        heads.extend(space.store.met_again());
    }
    space.loop_heads.take_if(|heads| heads.len() > FEW_LOOP_HEADS + sources.end / 16);
}

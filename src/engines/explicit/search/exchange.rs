//! The search on several ranks: the same rounds, with an exchange between expanding and inserting.
//!
//! After each round a rank sends every rank its share of the successors, and collects what the others sent a
//! few rounds earlier, so that messages travel while it works. The ranks wait for each other only at the end
//! of a level, or when one must stop: to widen the bounds, or at a limit.
//!
//! A rank inserts its own share at once, and what it has collected as late as it can. Most states are thus
//! numbered next to their siblings, as on one rank, which lets the workers drop most repeats early.

use rayon::prelude::*;

use super::{Expansion, LEAST_CHUNK, MOST_CHUNKS, Purpose, Search};
use crate::engines::explicit::bounds::Widener;
use crate::engines::explicit::distribution::{Basis, Delivery, Distribution, Parcels, Router};
use crate::engines::explicit::encoding::Encoding;
use crate::engines::explicit::next_state::initial_states;
use crate::engines::explicit::observation::Observer;
use crate::engines::explicit::space::{ParentBlock, Space, Totals};
use crate::engines::explicit::store::{Batch, StateId};
use crate::engines::explicit::threads::PerThread;
use crate::gts::{Gts, State};
use crate::host::budget::{Budget, Limit};
use crate::host::cluster::{Cluster, Rank};

/// How many rounds may be under way.
const LAG: usize = 8;

/// What has been collected is inserted early if it takes one part in so many of the memory.
const COLLECTED_SHARE: u64 = 32;

/// From so many states for each rank on, the search starts again with a full basis if the levels have taken
/// this much longer than with equal shares.
const JUDGED_STATES: usize = if cfg!(test) { 16 } else { 1 << 19 };
const MOST_IMBALANCE: f64 = 1.3;

/// Rounds grow with the ranks beyond so many, so that messages stay large.
const RANKS_PER_ROUND: usize = 4;

/// In place of a round's first source: the sender has ended its level, or needs all to stop.
const DONE: u64 = u64::MAX;
const STOP: u64 = u64::MAX - 1;

/// One rank's part in the exchange, until the bounds widen.
pub struct Exchange {
    router: Router,
    /// By chunk.
    sorted: Vec<Parcels>,
    /// By message.
    batches: Vec<Batch>,
}

/// How far a level has come on this rank.
#[derive(Default)]
struct Level {
    /// The other ranks that may send more.
    senders: Vec<Rank>,
    /// By round.
    collected: Vec<Vec<Delivery>>,
    collected_bytes: usize,
    must_stop: bool,
    limit: Option<Limit>,
    out_of_bounds: Vec<State>,
}

impl<'a> Search<'a> {
    /// Collective. All ranks take the same walks, and so come to the same bounds and the same basis.
    pub(super) fn start_together(
        gts: &Gts,
        observer: Observer,
        purpose: Purpose,
        (cluster, budget): (&Cluster, &'a Budget),
    ) -> Result<(Self, Space), Limit> {
        let pilot =
            Self::start_alone(gts, Observer::nothing(), Purpose::Follow, budget).and_then(|(mut search, mut space)| {
                let walks = search.walk(&mut space)?;
                // A limit may have cut short the look ahead for bounds.
                budget.check()?;
                Ok((Basis::sparing(space.encoding.layout(), &walks, cluster.ranks), search.widener, space.gts))
            });
        let (basis, widener, gts) = cluster.agree(pilot)?;
        Self::start_with(Distribution::new(cluster, basis, budget), (gts, widener), observer, purpose, budget)
    }

    /// Collective. Each rank finds all the initial states, and keeps its own.
    fn start_with(
        distribution: Distribution,
        (gts, widener): (Gts, Widener),
        observer: Observer,
        purpose: Purpose,
        budget: &'a Budget,
    ) -> Result<(Self, Space), Limit> {
        let cluster = &distribution.cluster.clone();
        let started = Encoding::new(&gts, observer, budget).and_then(|mut encoding| {
            let (all, words) = (initial_states(&gts, encoding.layout(), budget)?, encoding.layout().words);
            let router = Router::new(&distribution, &encoding);
            let own: Vec<&[u64]> = all.chunks_exact(words).filter(|state| router.owns(state)).collect();
            let pack = |index: usize, into: &mut [u64]| into.copy_from_slice(own[index]);
            let store = encoding.store(own.len(), pack, size_of_val(&all[..]), budget)?;
            Ok((encoding, store))
        });
        let (mut search, mut space) = Self::with_states(gts, widener, cluster.agree(started)?, purpose, budget);
        let shape = (space.gts.transitions.len(), format!("{:?}", space.encoding.layout()));
        let fingerprint = std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, shape);
        if cluster.gather(&fingerprint).iter().any(|&other| other != fingerprint) {
            return Err(Limit::Other("the ranks have not compiled the same model".into()));
        }
        search.most_chunks = MOST_CHUNKS * cluster.ranks.div_ceil(RANKS_PER_ROUND);
        (space.loop_heads, space.distribution) = (None, Some(distribution));
        search.add_up(&mut space, cluster, 0);
        Ok((search, space))
    }

    /// Collective. It pauses only between levels, and a check also once it has started again.
    pub(super) fn run_together(
        &mut self,
        space: &mut Space,
        cluster: &Cluster,
        pause: impl Fn(&Space) -> bool,
    ) -> Result<(), Limit> {
        let (mut exchange, mut outcome) = (Exchange::new(space), Ok(()));
        let must_pause =
            |this: &Self, space: &Space| (this.has_restarted && this.purpose == Purpose::Check) || pause(space);
        while outcome.is_ok() && !space.extent.is_complete() && !must_pause(self, space) {
            let before = space.extent;
            outcome = self.expand_level(space, cluster, &mut exchange);
            match outcome {
                Ok(()) => space.levels.push(space.extent.states as StateId),
                // Some successors of this level may have found no room.
                Err(_) => space.extent.expanded = before.expanded,
            }
            self.add_up(space, cluster, before.classes);
            self.report(space);
            if let Some(basis) = better_basis(space).filter(|_| outcome.is_ok()) {
                outcome = self.restart(space, Distribution::new(cluster, basis, self.budget));
                exchange = Exchange::new(space);
            }
        }
        space.marks = cluster.any_each(space.marks.iter().by_vals().collect()).into_iter().collect();
        outcome
    }

    fn restart(&mut self, space: &mut Space, distribution: Distribution) -> Result<(), Limit> {
        let mut gts = space.gts.clone();
        let (widener, observer) = (Widener::new(&mut gts), space.encoding.observer().clone());
        (*self, *space) = Self::start_with(distribution, (gts, widener), observer, self.purpose, self.budget)?;
        self.has_restarted = true;
        Ok(())
    }

    fn expand_level(&mut self, space: &mut Space, cluster: &Cluster, exchange: &mut Exchange) -> Result<(), Limit> {
        loop {
            let Level { limit, out_of_bounds, .. } = self.stream(space, cluster, exchange);
            let (limits, states): (Vec<_>, Vec<_>) = cluster.gather(&(limit, out_of_bounds)).into_iter().unzip();
            if let Some(limit) = limits.into_iter().flatten().next() {
                return Err(limit);
            }
            if states.iter().all(Vec::is_empty) {
                return Ok(());
            }
            self.widen_together(space, cluster, states.concat())?;
            *exchange = Exchange::new(space);
        }
    }

    /// Works on the level until it is done or some rank must stop. Then no message is under way.
    fn stream(&mut self, space: &mut Space, cluster: &Cluster, exchange: &mut Exchange) -> Level {
        let others = Vec::from_iter((0..cluster.ranks).filter(|&rank| rank != cluster.rank));
        let mut level = Level { senders: others.clone(), ..Level::default() };
        let (end, mut rounds) = (space.levels[space.levels.len() - 1] as usize, 0);
        while space.extent.expanded < end && !level.must_stop {
            match self.prepare(space).and_then(|()| self.expand(space, end)) {
                Ok(Expansion::NeedsRoom) => {}
                Ok(Expansion::Done(round)) => {
                    let mut messages = exchange.messages(space, round.sources.start, &self.batches[..round.chunks()]);
                    others.iter().for_each(|&owner| cluster.send(owner, std::mem::take(&mut messages[owner])));
                    self.record_sources(space, &round);
                    self.take_in(
                        space,
                        exchange,
                        &mut level,
                        vec![Delivery::new(cluster.rank, messages.swap_remove(cluster.rank))],
                    );
                    rounds += 1;
                    if rounds > LAG {
                        self.collect(space, cluster, exchange, &mut level);
                    }
                }
                Ok(Expansion::OutOfBounds(states)) => {
                    (level.must_stop, level.out_of_bounds) =
                        (true, states.into_iter().map(|id| space.state(id)).collect());
                }
                Err(limit) => (level.must_stop, level.limit) = (true, Some(limit)),
            }
        }
        others.iter().for_each(|&rank| cluster.send(rank, vec![if level.must_stop { STOP } else { DONE }]));
        // Until the slowest rank is done, there is time for what has come.
        while !level.senders.is_empty() || !level.collected.is_empty() {
            self.take_in_collected(space, exchange, &mut level);
            self.collect(space, cluster, exchange, &mut level);
        }
        level
    }

    /// Receives the next message of each sender.
    fn collect(&mut self, space: &mut Space, cluster: &Cluster, exchange: &mut Exchange, level: &mut Level) {
        let mut deliveries =
            Vec::from_iter(level.senders.iter().map(|&rank| Delivery::new(rank, cluster.receive(rank))));
        level.must_stop |= deliveries.iter().any(|delivery| delivery.header() == STOP);
        deliveries.retain(|delivery| delivery.header() < STOP);
        level.senders = deliveries.iter().map(|delivery| delivery.sender).collect();
        level.collected_bytes += deliveries.iter().map(Delivery::bytes).sum::<usize>();
        level.collected.extend((!deliveries.is_empty()).then_some(deliveries));
        if level.collected_bytes as u64 > self.budget.memory / COLLECTED_SHARE {
            self.take_in_collected(space, exchange, level);
        }
    }

    fn take_in_collected(&mut self, space: &mut Space, exchange: &mut Exchange, level: &mut Level) {
        std::mem::take(&mut level.collected).into_iter().for_each(|round| self.take_in(space, exchange, level, round));
        level.collected_bytes = 0;
    }

    /// After a limit, messages are dropped.
    fn take_in(
        &mut self,
        space: &mut Space,
        exchange: &mut Exchange,
        level: &mut Level,
        mut deliveries: Vec<Delivery>,
    ) {
        if level.limit.is_none() {
            level.limit = self.insert(space, exchange, &mut deliveries, level.collected_bytes).err();
            level.must_stop |= level.limit.is_some();
        }
    }

    fn insert(
        &mut self,
        space: &mut Space,
        exchange: &mut Exchange,
        deliveries: &mut [Delivery],
        collected_bytes: usize,
    ) -> Result<(), Limit> {
        let Exchange { router, batches, .. } = exchange;
        batches.resize_with(deliveries.len().max(batches.len()), Batch::default);
        let batches = &mut batches[..deliveries.len()];
        batches.iter_mut().for_each(Batch::clear);
        while router.read(&space.encoding, deliveries, batches).is_err() {
            self.prepare(space)?;
        }
        batches.par_iter_mut().for_each(|batch| batch.seal(&space.store));
        let under_way = collected_bytes + LAG * deliveries.iter().map(Delivery::bytes).sum::<usize>();
        let others = space.encoding.bytes() + self.bytes_beside_states(space) + router.bytes() + under_way;
        space.store.insert(batches, 0, others, self.budget)?;
        space.extent.states = space.store.len();
        for (index, delivery) in deliveries.iter().enumerate() {
            let child = space.store.first_of(index);
            if let Some(distribution) = space.distribution.as_mut().filter(|_| child < space.store.first_of(index + 1))
            {
                space.parents.push(ParentBlock { source: delivery.header() as StateId, child });
                distribution.parent_ranks.push(delivery.sender);
            }
        }
        Ok(())
    }

    /// Every rank learns from the same states, and so comes to the same bounds.
    fn widen_together(&mut self, space: &mut Space, cluster: &Cluster, states: Vec<State>) -> Result<(), Limit> {
        (self.workers, self.rebuilt_at) = (PerThread::new(), space.extent.expanded);
        let others = self.bytes_beside_states(space);
        let Space { gts, encoding, store, levels, distribution: Some(distribution), .. } = space else {
            unreachable!("the search is distributed")
        };
        let widening = self.widener.widen(gts, states, levels.len(), &distribution.common_budget)?;
        if let Some((_, limit)) = widening.uncomputable {
            return Err(limit);
        }
        cluster
            .agree(encoding.widen(gts, store, others, self.budget))
            .inspect_err(|_| distribution.has_common_layout = false)
    }

    /// Collective: the counts of all ranks, and the classes that they have met after the first `known`.
    fn add_up(&mut self, space: &mut Space, cluster: &Cluster, known: usize) {
        let extent = space.extent;
        let counts = vec![extent.states, extent.expanded, extent.steps - self.repeats, space.deadlocks.len()];
        let (mut sums, mut largest_share) = ([0; 4], 0);
        for (counts, classes) in cluster.gather(&(counts, Vec::from_iter(space.classes.iter().skip(known).cloned()))) {
            largest_share = largest_share.max(counts[0] - counts[1]);
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
            space.classes.extend(classes);
        }
        let [states, expanded, transitions, deadlocks] = sums;
        space.extent.all_ranks = Some(Totals { states, expanded, transitions, deadlocks });
        space.extent.classes = space.classes.len();
        space.distribution.iter_mut().for_each(|distribution| distribution.largest_shares += largest_share);
    }
}

/// One with more bits, if the shares have been too unequal. Levels of a few states always are, whatever the basis.
fn better_basis(space: &Space) -> Option<Basis> {
    let (Distribution { cluster, basis, largest_shares, .. }, states) =
        (space.distribution.as_ref()?, space.extent.total_states());
    let even_share = states / cluster.ranks;
    let is_unequal = *largest_shares as f64 > MOST_IMBALANCE * (even_share + LEAST_CHUNK * space.levels.len()) as f64;
    (even_share >= JUDGED_STATES && is_unequal && !space.extent.is_complete())
        .then(|| Basis::all(space.encoding.layout()))
        .filter(|all| all != basis)
}

impl Exchange {
    fn new(space: &Space) -> Self {
        let distribution = space.distribution.as_ref().expect("the search is distributed");
        Self { router: Router::new(distribution, &space.encoding), sorted: Vec::new(), batches: Vec::new() }
    }

    fn messages(&mut self, space: &Space, first_source: usize, chunks: &[Batch]) -> Vec<Vec<u64>> {
        self.sorted.resize_with(chunks.len().max(self.sorted.len()), Parcels::default);
        let work = chunks.par_iter().zip(&mut self.sorted);
        work.for_each(|(batch, parcels)| self.router.sort(&space.encoding, batch, &[], parcels));
        self.router.messages(&space.encoding, first_source as u64, &self.sorted[..chunks.len()])
    }
}

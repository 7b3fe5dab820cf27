//! The graph across ranks. Each has its own states, and all that is here is collective.
//!
//! On a single rank, the methods that ask all ranks just give its own answer.

use super::{Graph, StateId};
use crate::engines::explicit::distribution::{Distribution, Router};
use crate::engines::explicit::encoding::{Codec, Expander, Purpose, Successors};
use crate::engines::explicit::store::Batch;
use crate::gts::{Path, State};
use crate::host::budget::{Budget, Limit};
use crate::host::cluster::{Cluster, Rank};

/// A state of any rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Located {
    pub rank: Rank,
    pub state: StateId,
}

impl Graph<'_> {
    pub fn cluster(&self) -> Option<&Cluster> {
        self.space.distribution.as_ref().map(|distribution| &distribution.cluster)
    }

    pub(super) fn distribution(&self) -> &Distribution {
        self.space.distribution.as_ref().expect("the graph is distributed")
    }

    /// For work that must end alike on every rank.
    pub fn common_budget(&self) -> &Budget {
        self.space.distribution.as_ref().map_or(self.budget, |distribution| &distribution.common_budget)
    }

    #[track_caller]
    pub fn on_any_rank(&self, here: bool) -> bool {
        match self.cluster() {
            Some(cluster) => cluster.any(here),
            None => here,
        }
    }

    #[track_caller]
    pub fn on_all_ranks(&self, here: bool) -> bool {
        !self.on_any_rank(!here)
    }

    #[track_caller]
    pub fn agree<T>(&self, here: Result<T, Limit>) -> Result<T, Limit> {
        match self.cluster() {
            Some(cluster) => cluster.agree(here),
            None => here,
        }
    }

    /// How many steps a shortest path to one of this rank's states has.
    pub fn depth(&self, state: StateId) -> usize {
        self.space.levels.partition_point(|&end| end <= state)
    }

    /// Of the states that the ranks offer, one that is nearest the start.
    pub fn nearest(&self, offered: Option<StateId>) -> Option<Located> {
        let own = offered.map(|state| (self.depth(state), state));
        let all = self.cluster().map_or_else(|| vec![own], |cluster| cluster.gather(&own));
        let placed = |(rank, offer): (Rank, Option<_>)| offer.map(|(depth, state)| (depth, Located { rank, state }));
        all.into_iter().enumerate().filter_map(placed).min().map(|(_, located)| located)
    }

    pub fn fetch(&self, wanted: &[Located]) -> Vec<State> {
        let cluster = &self.distribution().cluster;
        let own = wanted.iter().filter(|located| located.rank == cluster.rank).map(|located| self.state(located.state));
        let mut by_rank: Vec<_> = cluster.gather(&Vec::from_iter(own)).into_iter().map(Vec::into_iter).collect();
        wanted.iter().map(|located| by_rank[located.rank].next().expect("its owner has sent it")).collect()
    }

    /// For each of some stored states, its number if this rank owns it. This one is not collective.
    pub fn numbers_here<'s>(&self, states: impl Iterator<Item = &'s State>) -> Vec<Option<StateId>> {
        let (encoding, mut codec) = (&self.space.encoding, Codec::default());
        let router = Router::new(self.distribution(), encoding);
        let number = |packed: Vec<u64>| {
            let (mut batch, mut ids) = (Batch::default(), Vec::new());
            batch.push(encoding.words(), codec.key(encoding, router.owns(&packed).then_some(&packed)?).ok()?);
            self.space.store.find_all(encoding.words(), &batch, &mut ids);
            ids.pop()
        };
        states.map(|state| encoding.layout().pack(state)).map(number).collect()
    }

    /// A shortest path from an initial state. At each step back, the owner names the block of parents that
    /// first reached the state, and their rank expands those again.
    pub fn path_to(&self, mut at: Located) -> Path {
        let Some(Distribution { cluster, parent_ranks, .. }) = &self.space.distribution else {
            let (start, edges) = self.route_to(at.state);
            return self.path(start, &edges, None);
        };
        let parents = &self.space.parents;
        let mut expander = Expander::new(&self.space.encoding, Purpose::Follow, None);
        let mut states = Vec::new();
        loop {
            let own = (at.rank == cluster.rank).then(|| {
                let block = parents.partition_point(|block| block.child <= at.state).checked_sub(1);
                (self.state(at.state), block.map(|block| (parent_ranks[block], parents[block].source)))
            });
            let (_, (state, block)) = cluster.first(own).expect("some rank owns it");
            states.push(state);
            let Some((rank, first)) = block else { break };
            let parent = (rank == cluster.rank).then(|| self.parent(&mut expander, first, &states[states.len() - 1]));
            at = Located { rank, state: parent.unwrap_or_default() };
        }
        let mut path = Path { start: states.pop().expect("a path has a start"), steps: Vec::new(), loop_start: None };
        for target in states.iter().rev() {
            path.steps.push(self.step(path.end(), |step| step.target == *target));
        }
        path
    }

    fn parent(&self, expander: &mut Expander, first: StateId, child: &State) -> StateId {
        let (encoding, store, end) = (&self.space.encoding, &self.space.store, self.space.store.len() as StateId);
        let (packed, mut codec, mut successors) =
            (encoding.layout().pack(child), Codec::default(), Successors::default());
        let key = codec.key(encoding, &packed).expect("this rank has made the key before");
        // After a limit, the states that follow the parent may not fit the bounds, so each is expanded alone.
        let found = (first..end).find(|&source| {
            let outcome = expander.expand((encoding, store), [source].into_iter(), &|_| Ok(()), &mut successors);
            outcome.is_ok() && successors.targets.states().chunks_exact(key.len()).any(|target| target == key)
        });
        found.expect("a state is reached from its block of parents")
    }
}

//! The edges of a distributed graph, each stored with its target. Fixpoints run against the edges, so a rank
//! can then tell the owners of the sources what it has learnt.

use bitvec::prelude::*;
use rayon::prelude::*;

use super::edges::{BLOCK, CHUNK, EdgeGenerator};
use super::{ClassId, Graph, Located, Refusal, StateId};
use crate::engines::explicit::distribution::{Delivery, Parcels, Router};
use crate::engines::explicit::store::Batch;
use crate::engines::explicit::width::with_width;
use crate::gts::ids::Id;
use crate::host::budget::Limit;

/// For each state: where its edges start, and their number. And as much again for a fixpoint to work in.
const STATE_BYTES: usize = 2 * (size_of::<usize>() + size_of::<u32>());

pub struct Predecessors {
    /// Sorted.
    edges: Vec<Incoming>,
    /// By target, and then their end.
    starts: Vec<usize>,
    ranks: u32,
    /// By state: how many edges leave it.
    pub degrees: Vec<u32>,
    /// By component and state: whether it takes part in one of them. Empty for one that no class names.
    pub enabled: Vec<BitVec>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Incoming {
    target: StateId,
    source: StateId,
    /// The class times the number of ranks, plus the rank of the source.
    class_and_rank: u32,
}

impl Predecessors {
    pub fn of(&self, state: StateId) -> impl Iterator<Item = (Located, ClassId)> {
        self.edges[self.starts[state as usize]..self.starts[state as usize + 1]].iter().map(|edge| {
            let rank = (edge.class_and_rank % self.ranks) as usize;
            (Located { rank, state: edge.source }, edge.class_and_rank / self.ranks)
        })
    }

    /// For each class that is marked, the states here that its edges lead to, in order.
    pub fn targets_by_class(&self, classes: &[bool]) -> Vec<Vec<StateId>> {
        let mut targets = vec![Vec::new(); classes.len()];
        for &Incoming { target, class_and_rank, .. } in &self.edges {
            let class = (class_and_rank / self.ranks) as usize;
            if classes[class] && targets[class].last() != Some(&target) {
                targets[class].push(target);
            }
        }
        targets
    }

    pub(super) fn bytes(&self) -> usize {
        let enabled: usize = self.enabled.iter().map(|states| states.len() / 8).sum();
        size_of_val(&self.edges[..]) + self.degrees.len() * STATE_BYTES + enabled
    }
}

impl Graph<'_> {
    /// Collective. The first use expands every state again, and sends each edge to its target's owner.
    pub fn predecessors(&self) -> Result<&Predecessors, Limit> {
        if let Some(stored) = self.predecessors.get() {
            return Ok(stored);
        }
        self.allow_effort(Refusal::StoredEdges)?;
        let (distribution, encoding) = (self.distribution(), &self.space.encoding);
        let (cluster, mut router) = (&distribution.cluster, Router::new(distribution, encoding));
        if !distribution.has_common_layout || u32::try_from(self.classes.len() * cluster.ranks).is_err() {
            return Err(Limit::Other("the ranks cannot exchange their edges".into()));
        }
        let expected = self.extent.all_ranks.map_or(0, |all| all.transitions / cluster.ranks);
        self.afford((expected * size_of::<Incoming>() + self.states() * STATE_BYTES) as u64)?;
        self.budget.report("storing the edges".into());
        let mut all = self.without_edges(expected + expected / 64);
        let mut batches: Vec<Batch> = (0..cluster.ranks).map(|_| Batch::default()).collect();
        let mut first = 0;
        while cluster.any(first < self.expanded()) {
            self.agree(self.budget.check())?;
            self.afford(all.bytes() as u64)?;
            let sorted = self.leaving(first..self.expanded().min(first + BLOCK), &router, &mut all);
            let messages = cluster.exchange(router.messages(encoding, 0, &sorted)).into_iter().enumerate();
            let mut deliveries: Vec<Delivery> =
                messages.map(|(sender, message)| Delivery::new(sender, message)).collect();
            batches.iter_mut().for_each(Batch::clear);
            assert!(router.read(encoding, &mut deliveries, &mut batches).is_ok(), "the targets are stored");
            let arriving =
                deliveries.par_iter().zip(&batches).flat_map_iter(|(delivery, batch)| self.arriving(delivery, batch));
            all.edges.par_extend(arriving);
            first += BLOCK;
        }
        all.edges.par_sort_unstable();
        all.edges.iter().for_each(|edge| all.starts[edge.target as usize + 1] += 1);
        (0..self.states()).for_each(|state| all.starts[state + 1] += all.starts[state]);
        Ok(self.predecessors.get_or_init(|| all))
    }

    fn without_edges(&self, expected: usize) -> Predecessors {
        let mut enabled = vec![BitVec::new(); self.gts().components.len()];
        for mover in self.classes.iter().flat_map(|class| &class.movers) {
            enabled[mover.index()].resize(self.states(), false);
        }
        let (starts, degrees) = (vec![0; self.states() + 1], vec![0; self.states()]);
        Predecessors {
            edges: Vec::with_capacity(expected),
            starts,
            ranks: self.distribution().cluster.ranks as u32,
            degrees,
            enabled,
        }
    }

    /// Sorts the targets of some states by owner, each with a note of its source and class.
    fn leaving(&self, sources: std::ops::Range<usize>, router: &Router, all: &mut Predecessors) -> Vec<Parcels> {
        let chunk = |sources: Vec<usize>| {
            self.generators.with(
                || EdgeGenerator::new(self),
                |generator| {
                    let (targets, edges) = generator.targets(self, sources.iter().map(|&source| source as StateId));
                    let note = |source: usize, class: ClassId| u64::from(class) << StateId::BITS | source as u64;
                    let of_source = |(index, &source)| edges.classes_of(index).map(move |class| note(source, class));
                    let (notes, mut parcels) =
                        (Vec::from_iter((0..).zip(&sources).flat_map(of_source)), Parcels::default());
                    router.sort(&self.space.encoding, targets, &notes, &mut parcels);
                    (parcels, notes)
                },
            )
        };
        let (sorted, notes): (Vec<Parcels>, Vec<Vec<u64>>) = sources.into_par_iter().chunks(CHUNK).map(chunk).unzip();
        for (source, class) in
            notes.iter().flatten().map(|&note| (note as StateId as usize, (note >> StateId::BITS) as usize))
        {
            all.degrees[source] += 1;
            self.classes[class].movers.iter().for_each(|mover| all.enabled[mover.index()].set(source, true));
        }
        sorted
    }

    fn arriving<'d>(&self, delivery: &'d Delivery, batch: &Batch) -> impl Iterator<Item = Incoming> + use<'d> {
        let (mut targets, ranks) = (Vec::new(), self.distribution().cluster.ranks as u32);
        with_width!(self.space.words(), |width| self.space.store.find_all(width, batch, &mut targets));
        targets.into_iter().zip(delivery.notes()).map(move |(target, &note)| Incoming {
            target,
            source: note as StateId,
            class_and_rank: (note >> StateId::BITS) as u32 * ranks + delivery.sender as u32,
        })
    }
}

//! Computes edges again from the states, and stores them on request.

use rayon::prelude::*;

use super::{ClassId, Edge, Graph, Refusal, StateId};
use crate::engines::explicit::adjacency::{Adjacency, EdgeBatch, Edges};
use crate::engines::explicit::encoding::{Expander, Purpose, Successors};
use crate::engines::explicit::space::KeptEdges;
use crate::engines::explicit::store::{Batch, Lookup};
use crate::engines::explicit::width::with_width;
use crate::gts::ids::Id;
use crate::host::budget::Limit;

/// The states whose edges one thread computes at a time.
pub(super) const CHUNK: usize = 512;
/// The states whose edges are computed between two looks at the budget.
pub(super) const BLOCK: usize = 64 * CHUNK;

/// One thread's means to compute edges.
pub(super) struct EdgeGenerator {
    expander: Expander,
    successors: Successors,
    lookup: Lookup,
    /// By the expander's observations.
    classes: Vec<ClassId>,
    edges: EdgeBatch,
}

impl EdgeGenerator {
    pub(super) fn new(graph: &Graph) -> Self {
        let purpose = if graph.classes.len() > 1 { Purpose::Check } else { Purpose::Follow };
        let (successors, classes, edges) = Default::default();
        Self {
            expander: Expander::new(&graph.space.encoding, purpose, None),
            successors,
            lookup: Lookup::new(graph.space.words()),
            classes,
            edges,
        }
    }

    fn edges(&mut self, graph: &Graph, sources: impl Iterator<Item = StateId>) -> &EdgeBatch {
        self.targets(graph, sources);
        let (targets, ids) = (&self.successors.targets, &mut self.edges.states);
        with_width!(graph.space.words(), |width| self.lookup.find_all(width, &graph.space.store, targets, ids));
        &self.edges
    }

    /// The keys of the targets, and the edges but for the numbers of their targets.
    pub(super) fn targets(&mut self, graph: &Graph, sources: impl Iterator<Item = StateId>) -> (&Batch, &EdgeBatch) {
        let Self { expander, successors, classes, edges, .. } = self;
        let (encoding, store) = (&graph.space.encoding, &graph.space.store);
        let outcome = expander.expand((encoding, store), sources, &|_| Ok(()), successors);
        assert!(outcome.is_ok() && successors.is_whole(), "the search has expanded these states");
        for observation in &expander.observations()[classes.len()..] {
            classes
                .push(graph.classes.binary_search(&observation.class).expect("the search has noted every class")
                    as ClassId);
        }
        std::mem::swap(&mut edges.ends, &mut successors.ends);
        edges.classes.clear();
        edges.classes.extend(successors.observations.iter().map(|observation| classes[observation.index()]));
        (&successors.targets, edges)
    }
}

impl Graph<'_> {
    /// Shows `read` the edges of some expanded states, which it finds under 0, 1 and so on.
    pub(super) fn with_edges<T>(
        &self,
        sources: impl Iterator<Item = StateId>,
        read: impl FnOnce(&EdgeBatch) -> T,
    ) -> T {
        self.generators.with(|| EdgeGenerator::new(self), |generator| read(generator.edges(self, sources)))
    }

    /// The edges of one state, computed afresh in a microsecond or so. None for the frontier.
    pub fn successors(&self, state: StateId) -> Vec<Edge> {
        match self.stored_forward() {
            Some(edges) => edges.of(state).collect(),
            None if state as usize >= self.expanded() => Vec::new(),
            None => self.with_edges([state].into_iter(), |edges| edges.of(0).collect()),
        }
    }

    /// An initial state and the edges of a shortest path from it to `target`. Stores no edges.
    pub fn route_to(&self, mut target: StateId) -> (StateId, Vec<Edge>) {
        /// Sources are looked through in blocks of this many.
        const AT_ONCE: usize = 16;
        let (parents, mut route) = (&self.space.parents, Vec::new());
        while target as usize >= self.initial() {
            let first = parents[parents.partition_point(|block| block.child <= target) - 1].source;
            let end = target.min(self.expanded() as StateId);
            let found = (first..end).step_by(AT_ONCE).find_map(|start| {
                let sources = start..end.min(start + AT_ONCE as StateId);
                self.with_edges(sources.clone(), |edges| {
                    let leads_there = |source| edges.of((source - start) as usize).find(|edge| edge.state == target);
                    sources.into_iter().find_map(|source| Some((source, leads_there(source)?)))
                })
            });
            let (source, edge) = found.expect("a state is reached from its block of parents");
            route.push(edge);
            target = source;
        }
        route.reverse();
        (target, route)
    }

    /// What the edges take in one direction.
    pub(in crate::engines::explicit) fn edge_bytes(&self) -> u64 {
        Adjacency::bytes_for(self.states(), self.extent.steps, self.classes.len()) as u64
    }

    /// What storing them in both directions would still take, at its peak.
    pub(super) fn missing_edge_bytes(&self) -> u64 {
        let directions = 1 + u64::from(self.stored_forward().is_none());
        directions * self.edge_bytes() + (self.states() * size_of::<usize>()) as u64
    }

    /// Those that the search has kept, or that were asked for before.
    pub(super) fn stored_forward(&self) -> Option<Edges<'_>> {
        let adjacency = self.space.edges.as_ref().map(|kept| &kept.adjacency).or(self.forward.get())?;
        Some(Edges { adjacency, sources: self.expanded(), classes: &self.stored_classes })
    }

    /// Stores the edges on first use.
    pub fn forward(&self) -> Result<Edges<'_>, Limit> {
        self.allow_effort(Refusal::StoredEdges)?;
        if self.stored_forward().is_none() {
            _ = self.forward.set(self.compute_forward()?);
        }
        Ok(self.stored_forward().expect("they are stored"))
    }

    /// For the search to add to.
    pub(in crate::engines::explicit) fn edges_to_keep(&self) -> Result<KeptEdges, Limit> {
        Ok(KeptEdges::new(self.compute_forward()?, &self.classes))
    }

    fn compute_forward(&self) -> Result<Adjacency, Limit> {
        self.afford(self.edge_bytes())?;
        self.budget.report("storing the edges".into());
        let mut all = Adjacency::new(self.budget)?;
        for start in (0..self.expanded()).step_by(BLOCK) {
            self.budget.check()?;
            let block = (start as StateId..self.expanded().min(start + BLOCK) as StateId).into_par_iter();
            let batches: Vec<EdgeBatch> =
                block.chunks(CHUNK).map(|chunk| self.with_edges(chunk.into_iter(), EdgeBatch::clone)).collect();
            let write = |index: usize, states: &mut [StateId]| states.copy_from_slice(&batches[index].states);
            all.append(&Vec::from_iter(&batches), write, self.budget)?;
        }
        Ok(all)
    }

    /// Stores the edges, in both directions, on first use.
    pub fn backward(&self) -> Result<Edges<'_>, Limit> {
        let forward = self.forward()?;
        if self.backward.get().is_none() {
            self.afford(self.missing_edge_bytes())?;
            _ = self.backward.set(forward.reversed(self.states(), self.budget)?);
        }
        Ok(Edges { adjacency: self.backward.get().expect("they are stored"), sources: self.states(), ..forward })
    }
}

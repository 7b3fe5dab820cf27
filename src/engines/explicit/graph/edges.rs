//! Computes edges again from the states, and stores them on request.

use rayon::prelude::*;

use super::{ClassId, Edge, Graph, StateId};
use crate::engines::explicit::encoding::{Expander, Purpose, Successors};
use crate::engines::explicit::store::{Batch, Lookup};
use crate::engines::explicit::width::with_width;
use crate::gts::ids::Id;
use crate::host::budget::Limit;

/// The states whose edges one thread computes at a time.
pub(super) const CHUNK: usize = 512;
/// The states whose edges are computed between two looks at the budget.
pub(super) const BLOCK: usize = 64 * CHUNK;

/// The edges of consecutive states in one direction. An edge may be repeated, equally often in both.
#[derive(Clone, Default)]
pub struct Edges {
    /// Where the edges of each state end.
    ends: Vec<usize>,
    states: Vec<StateId>,
    /// Empty if there is only one class.
    classes: Vec<ClassId>,
}

/// One thread's means to compute edges.
pub(super) struct EdgeGenerator {
    expander: Expander,
    successors: Successors,
    lookup: Lookup,
    /// By the expander's observations.
    classes: Vec<ClassId>,
    edges: Edges,
}

impl Edges {
    pub fn of(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge> + Clone {
        self.span(state).map(|index| self.edge(index))
    }

    pub fn degree(&self, state: StateId) -> usize {
        self.span(state).len()
    }

    pub(super) fn classes_of(&self, state: StateId) -> impl Iterator<Item = ClassId> {
        self.span(state).map(|index| self.classes.get(index).copied().unwrap_or(0))
    }

    fn span(&self, state: StateId) -> std::ops::Range<usize> {
        (state as usize).checked_sub(1).map_or(0, |earlier| self.ends[earlier])..self.ends[state as usize]
    }

    fn edge(&self, index: usize) -> Edge {
        Edge { state: self.states[index], class: self.classes.get(index).copied().unwrap_or(0) }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.ends[..]) + size_of_val(&self.states[..]) + size_of_val(&self.classes[..])
    }

    fn append(&mut self, later: &Edges) {
        self.ends.extend(later.ends.iter().map(|end| self.states.len() + end));
        self.states.extend(&later.states);
        self.classes.extend(&later.classes);
    }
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

    fn edges(&mut self, graph: &Graph, sources: impl Iterator<Item = StateId>) -> &Edges {
        self.targets(graph, sources);
        let (targets, ids) = (&self.successors.targets, &mut self.edges.states);
        with_width!(graph.space.words(), |width| self.lookup.find_all(width, &graph.space.store, targets, ids));
        &self.edges
    }

    /// The keys of the targets, and the edges but for the numbers of their targets.
    pub(super) fn targets(&mut self, graph: &Graph, sources: impl Iterator<Item = StateId>) -> (&Batch, &Edges) {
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
    pub(super) fn with_edges<T>(&self, sources: impl Iterator<Item = StateId>, read: impl FnOnce(&Edges) -> T) -> T {
        self.generators.with(|| EdgeGenerator::new(self), |generator| read(generator.edges(self, sources)))
    }

    /// The edges of one state, computed afresh in a microsecond or so. None for the frontier.
    pub fn successors(&self, state: StateId) -> Vec<Edge> {
        match self.forward.get() {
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
                    let leads_there = |source| edges.of(source - start).find(|edge| edge.state == target);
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
    pub(super) fn edge_bytes(&self) -> u64 {
        let per_edge = size_of::<StateId>() + if self.classes.len() > 1 { size_of::<ClassId>() } else { 0 };
        (self.states() * size_of::<usize>() + self.extent.steps * per_edge) as u64
    }

    /// Stores the edges on first use.
    pub fn forward(&self) -> Result<&Edges, Limit> {
        if let Some(edges) = self.forward.get() {
            return Ok(edges);
        }
        self.allow_effort()?;
        self.afford(self.edge_bytes())?;
        self.budget.report("storing the edges".into());
        let mut all = Edges::default();
        all.ends.reserve_exact(self.states());
        all.states.reserve_exact(self.extent.steps);
        all.classes.reserve_exact(if self.classes.len() > 1 { self.extent.steps } else { 0 });
        for start in (0..self.expanded()).step_by(BLOCK) {
            self.budget.check()?;
            let block = (start as StateId..self.expanded().min(start + BLOCK) as StateId).into_par_iter();
            let parts: Vec<Edges> =
                block.chunks(CHUNK).map(|chunk| self.with_edges(chunk.into_iter(), Edges::clone)).collect();
            parts.iter().for_each(|part| all.append(part));
        }
        all.ends.resize(self.states(), all.states.len());
        Ok(self.forward.get_or_init(|| all))
    }

    /// Stores the edges, in both directions, on first use.
    pub fn backward(&self) -> Result<&Edges, Limit> {
        if let Some(edges) = self.backward.get() {
            return Ok(edges);
        }
        let forward = self.forward()?;
        self.afford(self.edge_bytes())?;
        // Each state's entry in `ends` counts its edges, then marks their start, and moves to their end as they come.
        let mut ends = vec![0; self.states()];
        for block in forward.states.chunks(BLOCK) {
            self.budget.check()?;
            block.iter().for_each(|&target| ends[target as usize] += 1);
        }
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut all = Edges { ends, states: vec![0; forward.states.len()], classes: vec![0; forward.classes.len()] };
        for source in 0..self.expanded() as StateId {
            if (source as usize).is_multiple_of(BLOCK) {
                self.budget.check()?;
            }
            for Edge { state, class } in forward.of(source) {
                let index = &mut all.ends[state as usize];
                all.states[*index] = source;
                if let Some(slot) = all.classes.get_mut(*index) {
                    *slot = class;
                }
                *index += 1;
            }
        }
        Ok(self.backward.get_or_init(|| all))
    }
}

//! The explored part of the state space, as the solver reads it.
//!
//! Edges are computed again when they are wanted, and stored only on request, so that invariants
//! and reachability cost no memory for them. Once they are known to be needed, the search keeps them.

mod attract;
mod conditions;
mod edges;
mod labelling;
mod predecessors;
mod remote;
mod sweep;

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use self::attract::Attraction;
use self::edges::EdgeGenerator;
pub(super) use self::labelling::Labelling;
use self::predecessors::Predecessors;
pub use self::remote::Located;
#[cfg(test)]
pub use self::sweep::Sweeper;
use super::adjacency::Adjacency;
pub use super::adjacency::{ClassId, Edge, Edges};
use super::observation::Class;
use super::space::{Extent, Space};
pub use super::store::StateId;
use super::threads::PerThread;
use crate::gts::{Gts, Interpreter, Path, State, Step};
use crate::host::budget::{Budget, Limit};

pub struct Graph<'a> {
    space: Arc<Space>,
    /// That of the space, or an earlier one.
    extent: Extent,
    budget: &'a Budget,
    /// Sorted.
    classes: Vec<Class>,
    generators: PerThread<EdgeGenerator>,
    /// Unless the search has kept them.
    forward: OnceLock<Adjacency>,
    backward: OnceLock<Adjacency>,
    /// For each class as the stored edges number it, its place in `classes`.
    stored_classes: Vec<ClassId>,
    /// In place of those two, on several ranks.
    predecessors: OnceLock<Predecessors>,
    /// What all the sweeps so far have cost.
    sweeping_effort: AtomicUsize,
    /// Refuses whatever takes as long as the search did.
    frugal: bool,
    refusal: Mutex<Option<Refusal>>,
}

/// What a frugal graph has refused.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// One pass over the edges, or a short cut that needs the whole graph.
    Pass,
    /// Stored edges, or a sweep for each lap.
    StoredEdges,
}

impl<'a> Graph<'a> {
    pub(super) fn new(space: &Arc<Space>, extent: Extent, budget: &'a Budget) -> Self {
        let mut classes: Vec<Class> = space.classes.iter().take(extent.classes).cloned().collect();
        classes.sort();
        let stored_classes = match &space.edges {
            Some(kept) => kept.places_among(&classes),
            None => (0..classes.len() as ClassId).collect(),
        };
        let (forward, backward, predecessors, sweeping_effort, frugal, refusal) = Default::default();
        let (space, generators) = (space.clone(), PerThread::new());
        Self {
            space,
            extent,
            budget,
            classes,
            generators,
            forward,
            backward,
            stored_classes,
            predecessors,
            sweeping_effort,
            frugal,
            refusal,
        }
    }

    /// A graph that fails rather than visit every edge.
    pub(super) fn frugal(self) -> Self {
        Self { frugal: true, ..self }
    }

    /// The most that it has refused since this was last asked.
    pub(super) fn take_refusal(&self) -> Option<Refusal> {
        self.refusal.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    fn allow_effort(&self, effort: Refusal) -> Result<(), Limit> {
        if !self.frugal {
            return Ok(());
        }
        let mut refusal = self.refusal.lock().unwrap_or_else(PoisonError::into_inner);
        *refusal = Some(effort).max(*refusal);
        Err(Limit::Other("the search is not over".into()))
    }

    pub fn gts(&self) -> &Gts {
        &self.space.gts
    }

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// Fails if `bytes` more, beside the graph and its stored edges, would be over the limit on some rank.
    #[track_caller]
    pub fn afford(&self, bytes: u64) -> Result<(), Limit> {
        self.agree(self.budget.afford(bytes.saturating_add(self.bytes() as u64)))
    }

    fn bytes(&self) -> usize {
        let edges = [&self.forward, &self.backward].into_iter().filter_map(OnceLock::get);
        self.space.bytes()
            + edges.map(Adjacency::bytes).sum::<usize>()
            + self.predecessors.get().map_or(0, Predecessors::bytes)
    }

    pub fn is_complete(&self) -> bool {
        self.extent.is_complete()
    }

    pub fn states(&self) -> usize {
        self.extent.states
    }

    /// The states below this number have all their edges. The rest are the frontier, and have none yet.
    pub fn expanded(&self) -> usize {
        self.extent.expanded
    }

    /// The states below this number are the initial ones.
    pub fn initial(&self) -> usize {
        self.space.initial
    }

    /// The expanded states that have no step, in order.
    pub fn deadlocks(&self) -> &[StateId] {
        let all = &self.space.deadlocks;
        &all[..all.partition_point(|&state| (state as usize) < self.expanded())]
    }

    /// The class of every edge, known without storing any.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    pub fn state(&self, id: StateId) -> State {
        self.space.state(id)
    }

    /// Replays forward edges in the interpreter.
    pub fn path(&self, start: StateId, edges: &[Edge], loop_start: Option<usize>) -> Path {
        let mut path = Path { start: self.state(start), steps: Vec::new(), loop_start };
        for edge in edges {
            path.steps.push(self.step_to(path.end(), &self.state(edge.state), edge.class));
        }
        path
    }

    pub fn step_to(&self, source: &State, target: &State, class: ClassId) -> Step {
        self.step(source, |step| step.target == *target && self.class_of(source, step) == class)
    }

    /// Of one of the interpreter's steps from an expanded state.
    pub fn class_of(&self, source: &State, step: &Step) -> ClassId {
        let class = self.space.encoding.observer().class(self.gts(), source, step);
        self.classes.binary_search(&class).expect("the search has noted every class") as ClassId
    }

    /// The interpreter's twin of a step that the search has met.
    pub(super) fn step(&self, source: &State, is_it: impl FnMut(&Step) -> bool) -> Step {
        let steps = Interpreter::new(self.gts(), source).steps().ok();
        steps.into_iter().flatten().find(is_it).expect("the interpreter has every step of the search")
    }
}

//! The states of a timed model and their moves, computed when they are first needed.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{ClockId, Delay, Machine, Stepper, TimedModel};
use crate::analyses::safety::{FailureId, Stop};
use crate::gts::ids::{Id, IdVec, ids};

ids!(NodeId);

/// What a state costs beside its words: its allocation, and its entries in the tables.
const STATE_BYTES: usize = 64;

pub struct Graph<'a> {
    stepper: Stepper<'a>,
    states: IndexSet<Box<[u64]>, FxBuildHasher>,
    nodes: IdVec<NodeId, Option<Box<Node>>>,
    /// The state whose moves the stepper holds.
    loaded: Option<NodeId>,
    bytes: usize,
}

pub struct Node {
    pub top: bool,
    pub stable: bool,
    pub edges: Box<[Edge]>,
    /// The enabled clocks whose delays age, in order.
    pub ageing: Box<[ClockId]>,
    /// The sum of the edges' weights.
    pub total: f64,
    /// A hash of the state, which unlike its number is the same in every graph.
    pub fingerprint: u64,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub clock: ClockId,
    pub failure: Option<FailureId>,
    /// From a stable state its rate, which is 0 unless the delay is exponential. From any other, its probability.
    pub weight: f64,
    /// The sum of the weights up to its own.
    pub cumulative: f64,
    target: Option<NodeId>,
}

impl Node {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.edges) + size_of_val(&*self.ageing)
    }
}

impl<'a> Graph<'a> {
    pub fn new(machine: &'a Machine<'a>) -> Self {
        Self {
            stepper: machine.stepper(),
            states: IndexSet::default(),
            nodes: IdVec::default(),
            loaded: None,
            bytes: 0,
        }
    }

    pub fn machine(&self) -> &'a Machine<'a> {
        self.stepper.machine
    }

    pub fn model(&self) -> &'a TimedModel {
        self.machine().model
    }

    /// How many states have been met.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn state(&self, id: NodeId) -> &[u64] {
        &self.states[id.index()]
    }

    pub fn add(&mut self, state: &[u64]) -> NodeId {
        self.find(state).unwrap_or_else(|| self.insert(state.into()))
    }

    fn find(&self, state: &[u64]) -> Option<NodeId> {
        self.states.get_index_of(state).map(NodeId::from_index)
    }

    fn insert(&mut self, state: Box<[u64]>) -> NodeId {
        self.bytes += STATE_BYTES + size_of_val(&*state);
        self.states.insert(state);
        self.nodes.push(None)
    }

    /// Drops all but one state, and gives its new number.
    pub fn clear_but(&mut self, kept: NodeId) -> NodeId {
        let state = self.state(kept).into();
        (self.states, self.nodes, self.loaded, self.bytes) = Default::default();
        self.insert(state)
    }

    /// Frees the moves of a state. They are computed again if they are asked for.
    pub fn release(&mut self, id: NodeId) {
        self.bytes -= self.nodes[id].take().map_or(0, |node| node.bytes());
    }

    #[inline]
    pub fn node(&mut self, id: NodeId) -> Result<&Node, Stop> {
        if self.nodes[id].is_none() {
            self.expand(id)?;
        }
        Ok(self.nodes[id].as_ref().expect("it was expanded"))
    }

    /// Where the edge at this place of a node leads.
    #[inline]
    pub fn target(&mut self, id: NodeId, edge: usize) -> Result<NodeId, Stop> {
        self.node(id)?.edges[edge].target.map_or_else(|| self.follow(id, edge), Ok)
    }

    #[inline(never)]
    fn follow(&mut self, id: NodeId, edge: usize) -> Result<NodeId, Stop> {
        self.load(id)?;
        let state = self.stepper.target(&self.stepper.moves[edge]);
        let target = match self.find(state) {
            Some(known) => known,
            None => self.insert(state.into()),
        };
        self.nodes[id].as_mut().expect("it was expanded").edges[edge].target = Some(target);
        Ok(target)
    }

    fn load(&mut self, id: NodeId) -> Result<(), Stop> {
        if self.loaded != Some(id) {
            self.loaded = None;
            self.stepper.step(&self.states[id.index()])?;
            self.loaded = Some(id);
        }
        Ok(())
    }

    /// For a stable state, whether the top event is true. It keeps no moves.
    pub fn top_if_stable(&mut self, id: NodeId) -> Result<Option<bool>, Stop> {
        self.load(id)?;
        Ok(self.stepper.stable.then_some(self.stepper.top))
    }

    #[inline(never)]
    fn expand(&mut self, id: NodeId) -> Result<(), Stop> {
        self.load(id)?;
        let (stepper, clocks) = (&self.stepper, &self.model().clocks);
        let mut edges = Vec::with_capacity(stepper.moves.len());
        // The outcomes of one clock share its weight evenly.
        for outcomes in stepper.moves.chunk_by(|one, other| one.clock == other.clock) {
            let clock = &clocks[outcomes[0].clock];
            if outcomes[1..].iter().any(|other| stepper.target(other) != stepper.target(&outcomes[0])) {
                clock.ambiguous.store(true, Ordering::Relaxed);
            }
            let weight = match clock.delay {
                Delay::Zero => clock.weight,
                Delay::Exponential { rate } => rate,
                _ => 0.0,
            } / outcomes.len() as f64;
            let edge = |failure| Edge { clock: outcomes[0].clock, failure, weight, cumulative: 0.0, target: None };
            edges.extend(outcomes.iter().map(|outcome| edge(outcome.failure)));
        }
        if !stepper.stable {
            let (sum, count) = (edges.iter().map(|edge| edge.weight).sum::<f64>(), edges.len() as f64);
            edges.iter_mut().for_each(|edge| edge.weight = if sum > 0.0 { edge.weight / sum } else { 1.0 / count });
        }
        let mut total = 0.0;
        for edge in &mut edges {
            total += edge.weight;
            edge.cumulative = total;
        }
        let (top, stable, ageing) = (stepper.top, stepper.stable, stepper.ageing[..].into());
        let node = Node {
            top,
            stable,
            edges: edges.into(),
            ageing,
            total,
            fingerprint: FxBuildHasher.hash_one(self.state(id)),
        };
        self.bytes += node.bytes();
        self.nodes[id] = Some(Box::new(node));
        Ok(())
    }
}

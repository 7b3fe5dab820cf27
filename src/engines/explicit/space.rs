//! All that a search has found. It keeps the states, and the edges only once they are known to be needed.

use std::sync::{Mutex, PoisonError};

use bitvec::prelude::*;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::adjacency::{Adjacency, ClassId};
use super::distribution::Distribution;
use super::encoding::{Codec, Encoding};
use super::graph::Labelling;
use super::observation::Class;
use super::store::{StateId, Store};
use crate::gts::{Gts, State};
use crate::host::budget::Budget;
use crate::source::Span;

/// A generous guess at what a class costs, with its copies in the threads' decoders.
const CLASS_BYTES: usize = 1024;

/// Left for each state, so that the solver has room for its sets when memory ends the search.
pub const SOLVER_BYTES: usize = 2;

pub struct Space {
    /// Its bounds fit all that was met.
    pub gts: Gts,
    pub encoding: Encoding,
    pub store: Store,
    pub initial: usize,
    pub extent: Extent,
    /// Where each level of the search ends, up to the one being expanded.
    pub levels: Vec<StateId>,
    /// In order.
    pub parents: Vec<ParentBlock>,
    /// In order.
    pub deadlocks: Vec<StateId>,
    /// The targets of the edges that lead no deeper, so that every cycle has one. `None` if they are many.
    pub loop_heads: Option<Vec<StateId>>,
    /// Those of earlier rounds first.
    pub classes: IndexSet<Class, FxBuildHasher>,
    /// By mark: whether a step has met it.
    pub marks: BitVec,
    /// Each place of a run-time error, and the first state with a step that ends there.
    pub faults: Vec<(Span, StateId)>,
    /// Of every expanded state.
    pub edges: Option<KeptEdges>,
    pub labelling: Labelling,
    /// On one of several ranks. All else is then about its own states, but for the classes and the marks.
    pub distribution: Option<Distribution>,
}

pub struct KeptEdges {
    pub adjacency: Adjacency,
    /// The threads number them as they meet them, in an order that no result may depend on.
    classes: Mutex<IndexSet<Class, FxBuildHasher>>,
}

/// How far a search had come at some time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub states: usize,
    pub expanded: usize,
    /// Of the expanded states.
    pub steps: usize,
    /// Of those steps.
    pub classes: usize,
    /// `None` on a single rank.
    pub all_ranks: Option<Totals>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Totals {
    pub states: usize,
    pub expanded: usize,
    pub transitions: usize,
    pub deadlocks: usize,
}

/// The states from `child` to the next block's were first reached from a short run that starts at `source`.
#[derive(Clone, Copy)]
pub struct ParentBlock {
    pub source: StateId,
    pub child: StateId,
}

impl Extent {
    pub fn is_complete(self) -> bool {
        self.all_ranks.map_or(self.expanded == self.states, |all| all.expanded == all.states)
    }

    pub fn total_states(self) -> usize {
        self.all_ranks.map_or(self.states, |all| all.states)
    }
}

impl KeptEdges {
    pub fn new(adjacency: Adjacency, classes: &[Class]) -> Self {
        Self { adjacency, classes: Mutex::new(classes.iter().cloned().collect()) }
    }

    pub fn number(&self, class: &Class) -> ClassId {
        self.classes.lock().unwrap_or_else(PoisonError::into_inner).insert_full(class.clone()).0 as ClassId
    }

    /// By number, the place of each class in a sorted list. One that the list lacks gets any.
    pub fn places_among(&self, sorted: &[Class]) -> Vec<ClassId> {
        let classes = self.classes.lock().unwrap_or_else(PoisonError::into_inner);
        classes.iter().map(|class| sorted.binary_search(class).unwrap_or(0) as ClassId).collect()
    }
}

impl Space {
    /// In a key.
    pub fn words(&self) -> usize {
        self.encoding.words()
    }

    pub fn state(&self, id: StateId) -> State {
        self.encoding.layout().unpack(self.packed(&mut Codec::default(), id))
    }

    pub fn packed<'a>(&'a self, codec: &'a mut Codec, id: StateId) -> &'a [u64] {
        codec.state(&self.encoding, self.store.state(self.words(), id))
    }

    pub fn bytes(&self) -> usize {
        self.store.bytes() + self.encoding.bytes() + self.bytes_beside_states()
    }

    pub fn bytes_beside_states(&self) -> usize {
        let ids = self.levels.len() + self.deadlocks.len() + self.loop_heads.as_ref().map_or(0, Vec::len);
        let optional = self.edges.as_ref().map_or(0, |kept| kept.adjacency.bytes()) + self.labelling.bytes();
        ids * size_of::<StateId>() + size_of_val(&self.parents[..]) + self.classes.len() * CLASS_BYTES + optional
    }

    /// Whether so many more bytes, of what only saves time, would leave the search room to double.
    pub fn can_spare(&self, bytes: usize, budget: &Budget) -> bool {
        budget.afford(2 * (self.bytes() + bytes) as u64).is_ok()
    }

    /// Drops what only saves time, before it could keep the search from going on.
    pub fn make_room(&mut self, budget: &Budget) {
        if !self.can_spare(0, budget) && self.edges.take().is_none() {
            self.labelling.forget_states();
        }
    }
}

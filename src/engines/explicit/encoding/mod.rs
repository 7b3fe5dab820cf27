//! What the store keeps for a state, which is its key, and how keys are expanded.
//!
//! A narrow state is its own key, and one program computes all its steps. A wide one is cut into
//! parts by a [`partition`], and compressed to one word by a [`tree`]. Its steps are computed for each
//! transition [`group`] on its own, and remembered in a [`memo`]. The choice follows from the bounds alone.

mod atomics;
mod codec;
mod compressed;
mod expand;
mod group;
mod intern;
mod memo;
mod partition;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

use rayon::prelude::*;

use self::codec::TreeCodec;
use self::compressed::Compressed;
pub use self::expand::{Expander, Successors};
pub use self::intern::{TableFull, ValueId};
use self::partition::Partition;
pub use self::tree::Tree;
use super::code::Program;
use super::layout::{Layout, Repacker};
use super::next_state::{Halt, NextState};
use super::observation::Observer;
use super::store::{Batch, StateId, Store};
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};

/// A state of more words is compressed.
const MOST_FLAT_WORDS: usize = 3;

/// States from a list go to the store so many at a time.
const BATCH_STATES: usize = 1 << 16;

pub enum Encoding {
    Flat(NextState),
    Compressed(Box<Compressed>),
}

/// What is done with each step, apart from following it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Follow,
    /// Tells it from the other steps of its state.
    Count,
    /// Notes its class, its marks and its fault.
    Check,
}

/// Why the steps of a key are not to be had.
enum Obstacle {
    OutOfBounds,
    TableFull,
    Limit(Limit),
}

/// One thread's means to convert between keys and packed states. It serves until the bounds widen.
#[derive(Default)]
pub struct Codec {
    tree: Option<TreeCodec>,
    key: [u64; 1],
}

impl Encoding {
    pub fn new(gts: &Gts, observer: Observer, budget: &Budget) -> Result<Self, Limit> {
        let layout = Layout::new(gts)?;
        match (layout.words > MOST_FLAT_WORDS).then(|| Partition::new(gts, &layout)) {
            Some(partition) if partition.parts.len() > 1 => {
                Ok(Self::Compressed(Box::new(Compressed::new(gts, partition, observer, budget)?)))
            }
            _ => Ok(Self::Flat(NextState::new(gts, observer, budget)?)),
        }
    }

    /// Of a packed state.
    pub fn layout(&self) -> &Layout {
        match self {
            Self::Flat(next_state) => &next_state.layout,
            Self::Compressed(compressed) => &compressed.layout,
        }
    }

    pub fn observer(&self) -> &Observer {
        match self {
            Self::Flat(next_state) => &next_state.observer,
            Self::Compressed(compressed) => &compressed.observer,
        }
    }

    pub fn tree(&self) -> Option<&Tree> {
        if let Self::Compressed(compressed) = self { Some(&compressed.tree) } else { None }
    }

    /// In a key.
    pub fn words(&self) -> usize {
        match self {
            Self::Flat(next_state) => next_state.layout.words,
            Self::Compressed(_) => 1,
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Flat(_) => 0,
            Self::Compressed(compressed) => compressed.tree.bytes(),
        }
    }

    /// Before a parallel phase: compiles the code that has become hot, and makes room for new keys.
    /// `others` bytes are in use elsewhere.
    pub fn prepare(&mut self, others: usize, budget: &Budget) -> Result<(), Limit> {
        match self {
            Self::Flat(next_state) => next_state.program.compile_if_hot(budget),
            Self::Compressed(compressed) => {
                let programs = compressed.groups.iter().map(|group| &group.program);
                let hot: Vec<&Arc<Program>> = programs.filter(|program| program.is_hot()).collect();
                hot.into_par_iter().for_each(|program| program.compile(budget));
                compressed.tree.make_room(others, budget)?;
            }
        }
        Ok(())
    }

    /// Takes on the wider bounds of `gts`. Each state keeps its number. If it fails, nothing has changed.
    /// `others` bytes are in use beside itself and the store.
    pub fn widen(&mut self, gts: &Gts, store: &mut Store, others: usize, budget: &Budget) -> Result<(), Limit> {
        let old = match self {
            Self::Compressed(compressed) => return compressed.widen(gts, others + store.bytes(), budget),
            Self::Flat(old) => old,
        };
        let mut wider = Self::new(gts, old.observer.clone(), budget)?;
        let repacker = Repacker::new(&old.layout, wider.layout());
        if let Self::Flat(new) = &wider {
            if repacker.changes_anything() {
                store.repack(new.layout.words, |from, to| repacker.repack(from, to), others, budget)?;
            }
        } else {
            let repack = |id: usize, to: &mut [u64]| repacker.repack(store.state(old.layout.words, id as StateId), to);
            *store = wider.store(store.len(), repack, others + store.bytes(), budget)?;
        }
        *self = wider;
        Ok(())
    }

    /// A store of so many states, each of which `pack` writes over zeros.
    pub fn store(
        &mut self,
        states: usize,
        pack: impl Fn(usize, &mut [u64]),
        others: usize,
        budget: &Budget,
    ) -> Result<Store, Limit> {
        let (mut store, mut batches) = (Store::new(self.words(), budget)?, [Batch::default()]);
        let (mut codec, mut state) = (Codec::default(), vec![0; self.layout().words]);
        for first in (0..states).step_by(BATCH_STATES) {
            budget.check()?;
            batches[0].clear();
            for index in first..states.min(first + BATCH_STATES) {
                state.fill(0);
                pack(index, &mut state);
                loop {
                    match codec.key(self, &state) {
                        Ok(key) => break batches[0].push(key.len(), key),
                        Err(TableFull) => self.prepare(others + store.bytes(), budget)?,
                    }
                }
            }
            batches[0].seal(&store);
            store.insert(&batches, 0, others + self.bytes(), budget)?;
        }
        Ok(store)
    }
}

impl Codec {
    /// The packed state that a key stands for.
    #[inline(always)]
    pub fn state<'a>(&'a mut self, encoding: &Encoding, key: &'a [u64]) -> &'a [u64] {
        let Encoding::Compressed(compressed) = encoding else { return key };
        let Compressed { tree, layout, .. } = &**compressed;
        self.tree.get_or_insert_with(|| TreeCodec::new(tree, layout)).unpack(tree, layout, key[0])
    }

    /// The key of a packed state. If a table is full, [`Encoding::prepare`] makes room.
    pub fn key<'a>(&'a mut self, encoding: &Encoding, state: &'a [u64]) -> Result<&'a [u64], TableFull> {
        let Encoding::Compressed(compressed) = encoding else { return Ok(state) };
        let Compressed { tree, layout, .. } = &**compressed;
        self.key[0] = self.tree.get_or_insert_with(|| TreeCodec::new(tree, layout)).pack(tree, layout, state)?;
        Ok(&self.key)
    }
}

impl From<Halt> for Obstacle {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::OutOfBounds => Self::OutOfBounds,
            Halt::Limit(limit) => Self::Limit(limit),
        }
    }
}

impl From<TableFull> for Obstacle {
    fn from(_: TableFull) -> Self {
        Self::TableFull
    }
}

//! Measures the work of a simulation in a way that is the same on any machine and any number of threads.
//!
//! A step from a known state is the unit. A new state costs more, but which states a thread knows depends on
//! the batches that it happened to get. So a state counts as new unless its own batch has met it lately.

use crate::analyses::safety::timed::Node;
use crate::host::budget::Limit;

/// Without a number of histories, a run ends after about this much.
pub const MOST_WORK: u64 = 1_000_000_000;

/// A few batches are always run, so one may take only this share of that.
const BATCH_SHARE: u64 = 4;

const RECENT_BITS: u32 = 12;

/// To compute a move takes as long as to copy this many words beside its target, and a unit as long as this many.
const WORDS_PER_MOVE: usize = 8;
const WORDS_PER_UNIT: usize = 32;

pub struct Meter {
    /// Fingerprints, mixed with the seed of the batch that met them.
    recent: Vec<u64>,
    seed: u64,
    /// Of a state.
    words: usize,
    most: u64,
}

impl Meter {
    pub fn new(words: usize, is_limited: bool) -> Self {
        Self { recent: vec![0; 1 << RECENT_BITS], seed: 0, words, most: if is_limited { MOST_WORK } else { u64::MAX } }
    }

    pub fn begin_batch(&mut self, seed: u64) {
        self.seed = seed;
    }

    pub fn ends_batch(&self, work: u64) -> bool {
        work > self.most / BATCH_SHARE
    }

    #[inline]
    pub fn allow(&self, work: u64) -> Result<(), Limit> {
        if work <= self.most { Ok(()) } else { Err(Limit::Other("a single history has too many steps".into())) }
    }

    /// The work of a step from a state.
    #[inline]
    pub fn visit(&mut self, node: &Node) -> u64 {
        let (slot, mark) = ((node.fingerprint >> (u64::BITS - RECENT_BITS)) as usize, node.fingerprint ^ self.seed);
        match std::mem::replace(&mut self.recent[slot], mark) == mark {
            true => 1,
            false => (1 + node.edges.len() * (self.words + WORDS_PER_MOVE) / WORDS_PER_UNIT) as u64,
        }
    }
}

//! Finds the numbers of many states, most of which were asked for a moment ago.
//!
//! Neighbouring states share many successors, and each look at a large index misses the cache. So a small
//! table remembers which recent look-up each state had, as the search's [`Filter`](super::Filter) does.

use super::{Batch, StateId, Store, nth};
use crate::engines::explicit::width::Width;

const TABLE_WORDS: usize = 1 << 15;

/// The results of so many look-ups are kept, and those of the latest half are used again.
const RESULTS: usize = if cfg!(test) { 1 << 4 } else { 1 << 16 };

/// One thread's. It serves while no state is packed anew.
pub struct Lookup {
    /// Each state is followed by the count of look-ups before its own.
    entries: Vec<u64>,
    mask: usize,
    /// By that count, round and round.
    results: Vec<StateId>,
    count: u64,
    unknown: Batch,
    found: Vec<StateId>,
}

impl Lookup {
    pub fn new(words: usize) -> Self {
        let entries = 1 << (TABLE_WORDS / (words + 1)).max(1).ilog2();
        let (unknown, found) = Default::default();
        // The count starts where the empty entries are too old to be used.
        Self {
            entries: vec![0; entries * (words + 1)],
            mask: entries - 1,
            results: vec![0; RESULTS],
            count: RESULTS as u64,
            unknown,
            found,
        }
    }

    /// As [`Store::find_all`].
    #[inline(always)]
    pub fn find_all(&mut self, width: impl Width, store: &Store, batch: &Batch, ids: &mut Vec<StateId>) {
        let words = width.words();
        ids.clear();
        for start in (0..batch.len()).step_by(RESULTS / 2) {
            let (hashes, first, mut new) = (&batch.hashes[start..batch.len().min(start + RESULTS / 2)], self.count, 0);
            self.unknown.states.resize(hashes.len() * words, 0);
            self.unknown.hashes.resize(hashes.len(), 0);
            // Whether a state is known cannot be predicted, so each is written as if new, and kept if it is.
            ids.extend((start..).zip(hashes).map(|(place, &hash)| {
                let state = nth(&batch.states, width, place);
                let entry = &mut self.entries[((hash >> u16::BITS) as usize & self.mask) * (words + 1)..][..=words];
                let is_known = width.same(&entry[..words], state) & (entry[words] + RESULTS as u64 / 2 > first);
                entry[..words].copy_from_slice(state);
                entry[words] = std::hint::select_unpredictable(is_known, entry[words], first + new as u64);
                self.unknown.states[new * words..][..words].copy_from_slice(state);
                self.unknown.hashes[new] = hash;
                new += usize::from(!is_known);
                (entry[words] % RESULTS as u64) as StateId
            }));
            self.unknown.hashes.truncate(new);
            store.find_all(width, &self.unknown, &mut self.found);
            (first as usize..).zip(&self.found).for_each(|(count, &id)| self.results[count % RESULTS] = id);
            ids[start..].iter_mut().for_each(|id| *id = self.results[*id as usize]);
            self.count += new as u64;
        }
    }
}

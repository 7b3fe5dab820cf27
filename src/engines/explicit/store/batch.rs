//! States on their way to the store, and the filter that drops most repeats before they get there.

use super::table::Key;
use super::{StateId, Store, hash, nth, shard_of};
use crate::engines::explicit::width::Width;

/// The words of a filter. It should fit the second-level cache with room to spare.
const FILTER_WORDS: usize = 1 << 14;

/// States that may repeat or be known already.
#[derive(Default)]
#[repr(align(128))]
pub struct Batch {
    pub(super) states: Vec<u64>,
    pub(super) hashes: Vec<u64>,
    /// For each shard, the hashes and places of its states.
    pub(super) by_shard: Vec<Vec<Key>>,
}

/// The states that one thread has offered lately, by hash. Steps that commute reach the same target
/// from sources that are near each other, so a small filter catches many repeats.
pub struct Filter {
    /// Each state is followed by one more than the first source of the batch that last had it.
    entries: Vec<u64>,
    mask: usize,
    /// By hash: where in its batch such a state last stayed.
    places: Vec<u32>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.states.clear();
        self.hashes.clear();
    }

    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    pub fn bytes(&self) -> usize {
        size_of::<u64>() * (self.states.capacity() + 2 * self.hashes.capacity())
    }

    #[inline(always)]
    pub fn push(&mut self, width: impl Width, state: &[u64]) {
        self.states.extend_from_slice(&state[..width.words()]);
        self.hashes.push(hash(&state[..width.words()]));
    }

    /// End to end.
    pub fn states(&self) -> &[u64] {
        &self.states
    }

    #[inline(always)]
    pub fn extend(&mut self, width: impl Width, states: &[u64]) {
        self.states.extend_from_slice(states);
        self.hashes.extend(states.chunks_exact(width.words()).map(hash));
    }

    /// Adds the targets of packed steps, and returns their hashes.
    #[inline(always)]
    pub fn add_targets(&mut self, width: impl Width, steps: &[u64]) -> &[u64] {
        let first = self.len();
        for step in steps.chunks_exact(width.words() + 1) {
            self.push(width, step);
        }
        &self.hashes[first..]
    }

    /// Readies it for [`Store::insert`].
    pub fn seal(&mut self, store: &Store) {
        let shards = store.shards.len();
        self.by_shard.resize(shards, Vec::new());
        self.by_shard.iter_mut().for_each(Vec::clear);
        for (place, &hash) in (0..).zip(&self.hashes) {
            self.by_shard[shard_of(hash, shards)].push(Key::new(hash, place));
        }
    }
}

impl Filter {
    pub fn new(words: usize) -> Self {
        let entries = 1 << (FILTER_WORDS / (words + 1)).max(1).ilog2();
        Self { entries: vec![0; entries * (words + 1)], mask: entries - 1, places: vec![0; entries] }
    }

    pub fn clear(&mut self) {
        self.entries.fill(0);
    }

    /// Drops the states that this batch, whose sources start at `first`, has had before, and those of
    /// earlier batches from `since` on. One that only a later batch had stays, so as to keep its place.
    #[inline(never)]
    pub fn drop_repeats(&mut self, width: impl Width, batch: &mut Batch, since: StateId, first: StateId) {
        let (words, stamp, mut kept) = (width.words(), u64::from(first) + 1, 0);
        let (states, hashes) = (&mut batch.states[..], &mut batch.hashes[..]);
        // Whether a state stays cannot be predicted, so that is gathered into bits without a branch.
        for start in (0..hashes.len()).step_by(64) {
            let mut staying = 0;
            for (bit, hash) in hashes[start..].iter().take(64).enumerate() {
                let state = nth(states, width, start + bit);
                let entry = &mut self.entries[((hash >> u16::BITS) as usize & self.mask) * (words + 1)..][..=words];
                let in_time = stamp.wrapping_sub(entry[words]) <= u64::from(first - since);
                staying |= u64::from(!(in_time & width.same(&entry[..words], state))) << bit;
                entry[..words].copy_from_slice(state);
                entry[words] = stamp;
            }
            while staying != 0 {
                let place = start + staying.trailing_zeros() as usize;
                for word in 0..words {
                    states[kept * words + word] = states[place * words + word];
                }
                hashes[kept] = hashes[place];
                (kept, staying) = (kept + 1, staying & (staying - 1));
            }
        }
        batch.states.truncate(kept * words);
        batch.hashes.truncate(kept);
    }

    /// Drops only repeats within the batch, and lists for each state that it had where that now is.
    #[inline(never)]
    pub fn merge_repeats(&mut self, width: impl Width, batch: &mut Batch, places: &mut Vec<u32>) {
        let (words, mut kept) = (width.words(), 0);
        let (states, hashes) = (&mut batch.states[..], &mut batch.hashes[..]);
        places.clear();
        // Each state is written as if new, and stays if it is, so that there is no branch to predict.
        places.extend((0..hashes.len()).map(|at| {
            (0..words).for_each(|word| states[kept * words + word] = states[at * words + word]);
            hashes[kept] = hashes[at];
            let entry = &mut self.places[(hashes[at] >> u16::BITS) as usize & self.mask];
            let earlier = kept.min(*entry as usize);
            let is_same = width.same(nth(states, width, earlier), nth(states, width, kept));
            *entry = std::hint::select_unpredictable(is_same, earlier, kept) as u32;
            kept += usize::from(*entry as usize == kept);
            *entry
        }));
        batch.states.truncate(kept * words);
        batch.hashes.truncate(kept);
    }
}

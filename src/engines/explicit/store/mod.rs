//! The exact set of visited states, which numbers them in the order they were first offered.
//!
//! The states lie end to end in that order, and so are the search's queue too. The index is split by
//! hash into a shard for each thread, so it needs no lock and no atomic operation. States are added
//! many batches at a time, in three phases:
//!
//! 1. Each shard probes for its share of every batch, in order and with the slots prefetched. A state
//!    that is new claims a slot as a candidate, whose number is its place in the batches.
//! 2. The candidates that claimed a slot are ranked.
//! 3. Each shard turns its candidates into numbers, and each batch copies out its new states.
//!
//! The numbers are thus those that one thread would give, however many there are.

mod batch;
mod lookup;
mod table;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub use self::batch::{Batch, Filter};
pub use self::lookup::Lookup;
use self::table::{Key, Probe, Table};
use super::width::{Width, with_width};
use crate::host::budget::{Budget, Limit};
use crate::host::pages::Pages;

/// How many keys ahead a slot is prefetched.
const LOOKAHEAD: usize = 16;

/// The share of its slots, in sixteenths, beyond which a table grows if it can, and beyond which it must.
const EASY_LOAD: usize = 10;
const UTMOST_LOAD: usize = 14;

/// From so many slots on, memory matters more: the index takes a higher load, and then grows by half.
const LARGE_INDEX: usize = 1 << 23;
const FAIR_LOAD: usize = 12;

/// States are repacked so many words at a time.
const REPACK_WORDS: usize = 1 << 17;

/// With fewer states than this, a phase is over before another thread could join in.
const WORTH_SHARING: usize = 512;

/// States are numbered from 0 in breadth-first order, whatever the number of threads.
pub type StateId = u32;

pub const WATCH_ALL: StateId = StateId::MAX;

/// The upper half picks a slot and the lowest quarter a shard. The rest picks an entry of a filter.
#[inline(always)]
pub fn hash(state: &[u64]) -> u64 {
    let fold = |word: u64, factor: u64| {
        let product = u128::from(word) * u128::from(factor);
        product as u64 ^ (product >> u64::BITS) as u64
    };
    fold(state.iter().fold(0, |hash, word| fold(hash ^ word, 0x9E37_79B9_7F4A_7C15)), 0xD6E8_FEB8_6659_FD93)
}

#[inline(always)]
fn shard_of(hash: u64, shards: usize) -> usize {
    (usize::from(hash as u16) * shards) >> u16::BITS
}

#[inline(always)]
fn nth(states: &[u64], width: impl Width, index: usize) -> &[u64] {
    &states[index * width.words()..][..width.words()]
}

pub struct Store {
    words: usize,
    count: usize,
    states: Pages,
    shards: Vec<Shard>,
    /// A bit for each candidate that claimed a slot in the latest insertion.
    new_bits: Vec<u64>,
    /// The number of the first new state in each word of those bits, and then the next number.
    ranks: Vec<StateId>,
    /// A candidate has this many bits for the place in its batch, and the batch above them.
    place_bits: u32,
}

#[repr(align(128))]
struct Shard {
    table: Table,
    claimed: Vec<usize>,
    new_bits: Vec<u64>,
    /// The watched numbers that its offers got, in order.
    met_again: Vec<StateId>,
    /// Where those of each batch start.
    met_starts: Vec<usize>,
}

impl Store {
    /// Has a shard for each thread of the present pool.
    pub fn new(words: usize, budget: &Budget) -> Result<Self, Limit> {
        let shard = |_| {
            let table = Table::new().ok_or(Limit::Memory(budget.memory))?;
            let (claimed, new_bits, met_again, met_starts) = Default::default();
            Ok(Shard { table, claimed, new_bits, met_again, met_starts })
        };
        let shards = (0..rayon::current_num_threads()).map(shard).collect::<Result<_, _>>()?;
        let states = Pages::new().ok_or(Limit::Memory(budget.memory))?;
        Ok(Self { words, count: 0, states, shards, new_bits: Vec::new(), ranks: Vec::new(), place_bits: 0 })
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        size_of::<u64>()
            * (self.count * self.words + self.shards.iter().map(|shard| shard.table.slots()).sum::<usize>())
    }

    #[inline(always)]
    pub fn state(&self, width: impl Width, id: StateId) -> &[u64] {
        nth(&self.states, width, id as usize)
    }

    /// Lists the numbers of the states of a batch, which are all here. It need not be sealed.
    #[inline(always)]
    pub fn find_all(&self, width: impl Width, batch: &Batch, ids: &mut Vec<StateId>) {
        let hashes = &batch.hashes;
        let table = |hash| &self.shards[shard_of(hash, self.shards.len())].table;
        ids.clear();
        hashes.iter().take(LOOKAHEAD).for_each(|&hash| table(hash).prefetch(Key::new(hash, 0)));
        for (place, &hash) in hashes.iter().enumerate() {
            if let Some(&ahead) = hashes.get(place + LOOKAHEAD) {
                table(ahead).prefetch_run(Key::new(ahead, 0));
            }
            let is_it = |id| width.same(self.state(width, id), nth(&batch.states, width, place));
            ids.push(table(hash).find_present(Key::new(hash, 0), is_it));
        }
    }

    /// Adds what is new in sealed batches, or nothing if it fails. `others` bytes are in use elsewhere.
    /// States numbered below `watched` that are met again are noted, and with [`WATCH_ALL`] every offer is.
    pub fn insert(&mut self, batches: &[Batch], watched: StateId, others: usize, budget: &Budget) -> Result<(), Limit> {
        let offered: usize = batches.iter().map(Batch::len).sum();
        self.place_bits = batches.iter().map(Batch::len).fold(64, usize::max).next_power_of_two().ilog2();
        let candidates = batches.len() << self.place_bits;
        if self.count + candidates >= StateId::MAX as usize {
            return Err(Limit::Other("the explicit engine holds at most 4 billion states".into()));
        }
        let incoming = |shard: usize| batches.iter().map(|batch| batch.by_shard[shard].len()).sum();
        self.reserve((self.count + offered) * self.words, incoming, others, budget)?;

        let grain = if offered < WORTH_SHARING { usize::MAX } else { 1 };
        let offer = Offer { batches, known: &self.states, count: self.count, place_bits: self.place_bits, watched };
        self.shards.par_iter_mut().enumerate().with_min_len(grain).for_each(|(index, shard)| {
            with_width!(self.words, |width| shard.claim(width, index, &offer));
        });
        self.rank(candidates);
        self.shards.par_iter_mut().with_min_len(grain).for_each(|shard| {
            shard.renumber(self.count as StateId, &self.new_bits, &self.ranks);
        });
        with_width!(self.words, |width| self.copy_new(width, batches, grain));
        Ok(())
    }

    /// After an insertion: the first number given to a state of a batch, or of a later one.
    pub fn first_of(&self, batch: usize) -> StateId {
        self.ranks[(batch << self.place_bits) / 64]
    }

    /// After an insertion: the watched states that it met again, in no order and with repeats.
    pub fn met_again(&self) -> impl Iterator<Item = StateId> {
        self.shards.iter().flat_map(|shard| shard.met_again.iter().copied())
    }

    /// After an insertion that watched all: writes the number of each state of a batch, which had this index.
    pub fn numbers(&self, index: usize, batch: &Batch, ids: &mut [StateId]) {
        let known = self.ranks[0];
        for (shard, keys) in self.shards.iter().zip(&batch.by_shard) {
            for (key, &number) in keys.iter().zip(&shard.met_again[shard.met_starts[index]..]) {
                let new = rank(number.saturating_sub(known) as usize, &self.new_bits, &self.ranks);
                ids[key.number() as usize] = std::hint::select_unpredictable(number < known, number, new);
            }
        }
    }

    fn rank(&mut self, candidates: usize) {
        self.new_bits.clear();
        self.ranks.clear();
        let mut next = self.count as StateId;
        for word in 0..candidates / 64 {
            self.new_bits.push(self.shards.iter().fold(0, |all, shard| all | shard.new_bits[word]));
            self.ranks.push(next);
            next += self.new_bits[word].count_ones();
        }
        self.ranks.push(next);
    }

    fn copy_new(&mut self, width: impl Width, batches: &[Batch], grain: usize) {
        let span = (1 << self.place_bits) / 64;
        let mut room = &mut self.states[self.count * width.words()..];
        let shares: Vec<&mut [u64]> = (0..batches.len())
            .map(|batch| (self.ranks[(batch + 1) * span] - self.ranks[batch * span]) as usize * width.words())
            .map(|words| room.split_off_mut(..words).expect("room was reserved"))
            .collect();
        let work = shares.into_par_iter().zip(batches).zip(self.new_bits.par_chunks(span));
        work.with_min_len(grain).for_each(|((share, batch), new_bits)| {
            let mut targets = share.chunks_exact_mut(width.words());
            for (word, mut bits) in new_bits.iter().copied().enumerate() {
                for target in targets.by_ref().take(bits.count_ones() as usize) {
                    target.copy_from_slice(nth(&batch.states, width, word * 64 + bits.trailing_zeros() as usize));
                    bits &= bits - 1;
                }
            }
        });
        self.count = self.first_of(batches.len()) as usize;
    }

    /// Makes room for so many words of states in all, and in each shard for those `incoming`.
    fn reserve(
        &mut self,
        words: usize,
        incoming: impl Fn(usize) -> usize,
        others: usize,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let refused = || Limit::Memory(budget.memory);
        let rest = others + words * size_of::<u64>();
        let slots = self.shards[0].table.slots();
        let fullest =
            (0..).zip(&self.shards).map(|(index, shard)| shard.table.used + incoming(index)).fold(0, usize::max);
        let afford = |slots: usize| budget.afford((rest + slots * self.shards.len() * size_of::<u64>()) as u64);
        let holds = |slots: usize, load: usize| fullest * 16 <= slots * load;
        afford(slots)?;
        let most = usize::try_from(budget.memory / 8).unwrap_or(usize::MAX);
        let is_large = slots * self.shards.len() >= LARGE_INDEX;
        if !holds(slots, if is_large { FAIR_LOAD } else { EASY_LOAD }) {
            let ample = (fullest * 16).div_ceil(EASY_LOAD).max(if is_large { slots + slots / 2 } else { 2 * slots });
            let scant = if holds(slots, UTMOST_LOAD) { slots } else { fullest + fullest / 2 };
            let wanted = afford(ample).map(|()| ample).or_else(|_| afford(scant).map(|()| scant))?;
            if wanted > slots {
                let most = most / self.shards.len();
                self.shards.par_iter_mut().try_for_each(|shard| shard.table.grow(wanted, most)).ok_or_else(refused)?;
            }
        }
        self.states.lengthen(words, most).ok_or_else(refused)
    }

    /// Packs each state afresh into so many words, which start as zeros. It keeps its number.
    /// This happens in place, so once the memory is granted it cannot be interrupted.
    pub fn repack(
        &mut self,
        words: usize,
        repack: impl Fn(&[u64], &mut [u64]) + Sync,
        others: usize,
        budget: &Budget,
    ) -> Result<(), Limit> {
        // The hashes change, so each shard's share does too, by chance.
        let margin = if self.shards.len() > 1 { 8 * self.count.isqrt() } else { 0 };
        self.reserve(self.count * words, |_| margin, others, budget)?;
        let (old, block) = (std::mem::replace(&mut self.words, words), REPACK_WORDS.div_ceil(words));
        let mut starts: Vec<usize> = (0..self.count).step_by(block).collect();
        if words > old {
            starts.reverse();
        }
        let mut before = Vec::new();
        for start in starts {
            let end = self.count.min(start + block);
            before.clear();
            before.extend_from_slice(&self.states[start * old..end * old]);
            let after = self.states[start * words..end * words].par_chunks_exact_mut(words);
            before.par_chunks_exact(old).zip(after).for_each(|(before, after)| {
                after.fill(0);
                repack(before, after);
            });
        }
        let (states, shards) = (&self.states[..self.count * words], self.shards.len());
        self.shards.par_iter_mut().enumerate().for_each(|(index, Shard { table, .. })| {
            table.clear();
            for (first, run) in (0..).step_by(WORTH_SHARING).zip(states.chunks(words * WORTH_SHARING)) {
                let own = run.chunks_exact(words).map(hash).zip(first..).filter(|own| shard_of(own.0, shards) == index);
                let keys: Vec<Key> =
                    own.map(|(hash, id)| Key::new(hash, id)).inspect(|&key| table.prefetch(key)).collect();
                keys.into_iter().for_each(|key| table.add(key));
            }
        });
        Ok(())
    }
}

/// The number that a candidate gets, if it has claimed a slot.
#[inline(always)]
fn rank(candidate: usize, new_bits: &[u64], ranks: &[StateId]) -> StateId {
    ranks[candidate / 64] + (new_bits[candidate / 64] & ((1 << (candidate % 64)) - 1)).count_ones()
}

/// What the shards see during an insertion. A slot's number is a candidate plus `count` if it is not below that.
struct Offer<'a> {
    batches: &'a [Batch],
    known: &'a [u64],
    count: usize,
    place_bits: u32,
    watched: StateId,
}

impl Offer<'_> {
    #[inline(always)]
    fn state(&self, width: impl Width, number: u32) -> &[u64] {
        match (number as usize).checked_sub(self.count) {
            Some(candidate) => {
                nth(&self.batches[candidate >> self.place_bits].states, width, candidate & ((1 << self.place_bits) - 1))
            }
            None => nth(self.known, width, number as usize),
        }
    }
}

impl Shard {
    fn claim(&mut self, width: impl Width, index: usize, offer: &Offer) {
        self.claimed.clear();
        self.met_again.clear();
        self.met_starts.clear();
        self.new_bits.clear();
        self.new_bits.resize((offer.batches.len() << offer.place_bits) / 64, 0);
        for (first, batch) in (0..).step_by(1 << offer.place_bits).zip(offer.batches) {
            let keys = &batch.by_shard[index];
            self.met_starts.push(self.met_again.len());
            keys.iter().take(LOOKAHEAD).for_each(|&key| self.table.prefetch(key));
            for (at, &key) in keys.iter().enumerate() {
                if let Some(&ahead) = keys.get(at + LOOKAHEAD) {
                    self.table.prefetch(ahead);
                }
                let place = key.number() as usize;
                let state = nth(&batch.states, width, place);
                match self.table.probe(key, |number| width.same(offer.state(width, number), state)) {
                    Probe::Found(id) if id < offer.watched => self.met_again.push(id),
                    Probe::Found(_) => {}
                    Probe::Vacant(slot) => {
                        let candidate: usize = first + place;
                        let number = (offer.count + candidate) as u32;
                        self.table.occupy(slot, key, number);
                        if offer.watched == WATCH_ALL {
                            self.met_again.push(number);
                        }
                        self.claimed.push(slot);
                        self.new_bits[candidate / 64] |= 1 << (candidate % 64);
                    }
                }
            }
        }
    }

    fn renumber(&mut self, count: StateId, new_bits: &[u64], ranks: &[StateId]) {
        for (at, &slot) in self.claimed.iter().enumerate() {
            if let Some(&ahead) = self.claimed.get(at + LOOKAHEAD) {
                self.table.prefetch_slot(ahead);
            }
            self.table.renumber(slot, |number| rank((number - count) as usize, new_bits, ranks));
        }
    }
}

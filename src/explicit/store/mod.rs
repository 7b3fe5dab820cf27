//! The exact set of visited states, which numbers them in the order they were first offered.
//!
//! The states lie end to end in that order, and so are the search's queue too. The index is split by
//! hash into a shard for each thread, so it needs no lock and no atomic operation. States are added
//! many batches at a time, in three phases:
//!
//! 1. Each shard probes for its share of every batch, in order and with the slots prefetched. A state
//!    that is new claims a slot under a ticket, which is its place in the batches.
//! 2. The tickets that claimed a slot are ranked.
//! 3. Each shard turns its tickets into numbers, and each batch copies out its new states.
//!
//! The numbers are thus those that one thread would give, however many there are.

mod pages;
mod table;

use rayon::prelude::*;

use self::pages::Pages;
use self::table::{Key, Probe, Table};
use super::graph::StateId;
use crate::budget::{Budget, Limit};

/// How many keys ahead a slot is prefetched.
const LOOKAHEAD: usize = 16;

const FIRST_SLOTS: usize = 1 << 9;
/// A table this small quadruples, since its memory matters less than the time to grow it.
const SMALL_TABLE: usize = 1 << 17;
/// The share of its slots, in sixteenths, beyond which a table grows if it can, and beyond which it must.
const EASY_LOAD: usize = 10;
const UTMOST_LOAD: usize = 14;

/// The room for states at first. It is less than a huge page, which would take a while to clear.
const FIRST_WORDS: usize = 1 << 16;

/// With fewer states than this, a phase is over before another thread could join in.
const WORTH_SHARING: usize = 512;

/// The words in a state. The hot loops are compiled once for each of the commonest widths.
pub trait Width: Copy + Send + Sync {
    fn words(self) -> usize;
}

#[derive(Clone, Copy)]
pub struct Exactly<const WORDS: usize>;

impl<const WORDS: usize> Width for Exactly<WORDS> {
    #[inline(always)]
    fn words(self) -> usize {
        WORDS
    }
}

impl Width for usize {
    #[inline(always)]
    fn words(self) -> usize {
        self
    }
}

/// Evaluates an expression with a name bound to the best [`Width`] for so many words.
macro_rules! with_width {
    ($words:expr, |$width:ident| $work:expr) => {
        match $words {
            1 => {
                let $width = $crate::explicit::store::Exactly::<1>;
                $work
            }
            2 => {
                let $width = $crate::explicit::store::Exactly::<2>;
                $work
            }
            $width => $work,
        }
    };
}
pub(super) use with_width;

/// The upper half picks a slot and the lowest quarter a shard. The rest is free for other uses.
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

/// States on offer, which may repeat or be known already.
#[derive(Default)]
#[repr(align(128))]
pub struct Batch {
    states: Vec<u64>,
    hashes: Vec<u64>,
    count: usize,
    /// For each shard, the hashes and places of its states.
    lanes: Vec<Vec<Key>>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.count = 0;
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        size_of::<u64>() * (self.states.len() + 2 * self.hashes.len())
    }

    /// Makes room for so many more, and says whether that took memory.
    #[inline(always)]
    pub fn reserve(&mut self, width: impl Width, more: usize) -> bool {
        let needed = self.count + more;
        let short = needed > self.hashes.len() || needed * width.words() > self.states.len();
        if short {
            self.hashes.resize(needed + needed / 2, 0);
            self.states.resize(self.hashes.len() * width.words(), 0);
        }
        short
    }

    /// Adds a state if it is `wanted`, without a branch.
    #[inline(always)]
    pub fn offer(&mut self, width: impl Width, state: &[u64], hash: u64, wanted: bool) {
        self.states[self.count * width.words()..][..width.words()].copy_from_slice(state);
        self.hashes[self.count] = hash;
        self.count += usize::from(wanted);
    }

    /// Readies it for [`Store::insert`].
    pub fn seal(&mut self, store: &Store) {
        let shards = store.shards.len();
        self.lanes.resize(shards, Vec::new());
        self.lanes.iter_mut().for_each(Vec::clear);
        for (place, &hash) in (0..).zip(&self.hashes[..self.count]) {
            self.lanes[shard_of(hash, shards)].push(Key::new(hash, place));
        }
    }
}

pub struct Store {
    words: usize,
    count: usize,
    states: Pages,
    shards: Vec<Shard>,
    /// A bit for each ticket that claimed a slot in the latest insertion.
    winners: Vec<u64>,
    /// The number of the first winner in each word of those bits, and then the next number.
    ranks: Vec<StateId>,
    /// A ticket has this many bits for the place in its batch, and the batch above them.
    place_bits: u32,
}

#[repr(align(128))]
struct Shard {
    table: Table,
    claimed: Vec<usize>,
    winners: Vec<u64>,
    met_again: Vec<StateId>,
}

impl Store {
    /// Has a shard for each thread of the present pool.
    pub fn new(words: usize, budget: &Budget) -> Result<Self, Limit> {
        let shard = |_| {
            let table = Table::new(FIRST_SLOTS).ok_or(Limit::Memory(budget.memory))?;
            Ok(Shard { table, claimed: Vec::new(), winners: Vec::new(), met_again: Vec::new() })
        };
        let shards = (0..rayon::current_num_threads()).map(shard).collect::<Result<_, _>>()?;
        let states = Pages::new(FIRST_WORDS).ok_or(Limit::Memory(budget.memory))?;
        Ok(Self { words, count: 0, states, shards, winners: Vec::new(), ranks: Vec::new(), place_bits: 0 })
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
        let hashes = &batch.hashes[..batch.count];
        let table = |hash| &self.shards[shard_of(hash, self.shards.len())].table;
        ids.clear();
        hashes.iter().take(LOOKAHEAD).for_each(|&hash| table(hash).prefetch(Key::new(hash, 0)));
        for (place, &hash) in hashes.iter().enumerate() {
            if let Some(&ahead) = hashes.get(place + LOOKAHEAD) {
                table(ahead).prefetch(Key::new(ahead, 0));
            }
            match table(hash).probe(Key::new(hash, 0), |id| self.state(width, id) == nth(&batch.states, width, place)) {
                Probe::Found(id) => ids.push(id),
                Probe::Vacant(_) => unreachable!("the target of an expanded state is stored"),
            }
        }
    }

    /// Adds what is new in sealed batches, or nothing if it fails. `others` bytes are in use elsewhere.
    /// States numbered below `watched` that are met again are noted.
    pub fn insert(&mut self, batches: &[Batch], watched: StateId, others: usize, budget: &Budget) -> Result<(), Limit> {
        let offered = batches.iter().map(|batch| batch.count).sum();
        self.place_bits = batches.iter().map(|batch| batch.count).fold(64, usize::max).next_power_of_two().ilog2();
        let tickets = batches.len() << self.place_bits;
        if self.count + tickets >= StateId::MAX as usize {
            return Err(Limit::Other("the explicit engine holds at most 4 billion states".into()));
        }
        let incoming = |shard: usize| batches.iter().map(|batch| batch.lanes[shard].len()).sum();
        self.reserve(offered, incoming, others, budget)?;

        let grain = if offered < WORTH_SHARING { usize::MAX } else { 1 };
        let offer = Offer { batches, known: &self.states, count: self.count, place_bits: self.place_bits, watched };
        self.shards.par_iter_mut().enumerate().with_min_len(grain).for_each(|(index, shard)| {
            with_width!(self.words, |width| shard.claim(width, index, &offer));
        });
        self.rank(tickets);
        self.shards.par_iter_mut().with_min_len(grain).for_each(|shard| {
            shard.renumber(self.count as StateId, &self.winners, &self.ranks);
        });
        with_width!(self.words, |width| self.copy_winners(width, batches, grain));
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

    fn rank(&mut self, tickets: usize) {
        self.winners.clear();
        self.ranks.clear();
        let mut next = self.count as StateId;
        for word in 0..tickets / 64 {
            self.winners.push(self.shards.iter().fold(0, |all, shard| all | shard.winners[word]));
            self.ranks.push(next);
            next += self.winners[word].count_ones();
        }
        self.ranks.push(next);
    }

    fn copy_winners(&mut self, width: impl Width, batches: &[Batch], grain: usize) {
        let span = (1 << self.place_bits) / 64;
        let mut room = &mut self.states[self.count * width.words()..];
        let shares: Vec<&mut [u64]> = (0..batches.len())
            .map(|batch| (self.ranks[(batch + 1) * span] - self.ranks[batch * span]) as usize * width.words())
            .map(|words| room.split_off_mut(..words).expect("room was reserved"))
            .collect();
        let work = shares.into_par_iter().zip(batches).zip(self.winners.par_chunks(span));
        work.with_min_len(grain).for_each(|((share, batch), winners)| {
            let mut targets = share.chunks_exact_mut(width.words());
            for (word, mut bits) in winners.iter().copied().enumerate() {
                for target in targets.by_ref().take(bits.count_ones() as usize) {
                    target.copy_from_slice(nth(&batch.states, width, word * 64 + bits.trailing_zeros() as usize));
                    bits &= bits - 1;
                }
            }
        });
        self.count = self.first_of(batches.len()) as usize;
    }

    /// Makes room for so many more states, of which each shard gets those `incoming`.
    fn reserve(
        &mut self,
        more: usize,
        incoming: impl Fn(usize) -> usize,
        others: usize,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let (words, refused) = ((self.count + more) * self.words, || Limit::Memory(budget.memory));
        let rest = others + words * size_of::<u64>();
        let slots = self.shards[0].table.slots();
        let fullest =
            (0..).zip(&self.shards).map(|(index, shard)| shard.table.used + incoming(index)).fold(0, usize::max);
        let afford = |slots: usize| budget.afford((rest + slots * self.shards.len() * size_of::<u64>()) as u64);
        let holds = |slots: usize, load: usize| fullest * 16 <= slots * load;
        afford(slots)?;
        if !holds(slots, EASY_LOAD) {
            let ample = (slots * if slots <= SMALL_TABLE { 4 } else { 2 }).max((2 * fullest).next_power_of_two() / 2);
            let ample = if holds(ample, EASY_LOAD) { ample } else { 2 * ample };
            let scant = if holds(slots, UTMOST_LOAD) { slots } else { fullest + fullest / 2 };
            let wanted = afford(ample).map(|()| ample).or_else(|_| afford(scant).map(|()| scant))?;
            if wanted > slots {
                self.shards.par_iter_mut().try_for_each(|shard| shard.table.grow(wanted)).ok_or_else(refused)?;
            }
        }
        if words > self.states.len() {
            // Address space for all that could ever be afforded, so that the states move only this once.
            let most = (budget.memory / 8).min(self.words as u64 * u64::from(StateId::MAX)) as usize;
            let sizes = std::iter::successors(Some(most), |size| Some(size / 2));
            let mut larger = sizes.take_while(|&size| size >= words).find_map(Pages::new).ok_or_else(refused)?;
            larger[..self.count * self.words].copy_from_slice(&self.states[..self.count * self.words]);
            self.states = larger;
        }
        Ok(())
    }

    /// The same states under the same numbers, each packed afresh into so many words, which start as zeros.
    pub fn repacked(
        &self,
        words: usize,
        repack: impl Fn(&[u64], &mut [u64]) + Sync,
        others: usize,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let mut store = Self::new(words, budget)?;
        // A shard's share is a matter of chance, so leave it a wide margin.
        let share = self.count.min(self.count / self.shards.len() * 9 / 8 + 4096);
        store.reserve(self.count, |_| share, others + self.bytes(), budget)?;
        store.count = self.count;
        let (states, shards) = (&mut store.states[..self.count * words], store.shards.len());
        let sources = self.states[..self.count * self.words].par_chunks(self.words * WORTH_SHARING);
        sources.zip(states.par_chunks_mut(words * WORTH_SHARING)).try_for_each(|(from, to)| {
            from.chunks_exact(self.words).zip(to.chunks_exact_mut(words)).for_each(|(from, to)| repack(from, to));
            budget.check()
        })?;
        store.shards.par_iter_mut().enumerate().try_for_each(|(index, shard)| {
            let mut keys = Vec::new();
            for (first, run) in (0..).step_by(WORTH_SHARING).zip(states.chunks(words * WORTH_SHARING)) {
                let hashes = run.chunks_exact(words).map(hash).zip(first..);
                keys.clear();
                keys.extend(hashes.filter(|own| shard_of(own.0, shards) == index).map(|(hash, id)| Key::new(hash, id)));
                keys.iter().for_each(|&key| shard.table.prefetch(key));
                keys.iter().for_each(|&key| shard.table.add(key));
                budget.check()?;
            }
            Ok(())
        })?;
        Ok(store)
    }
}

/// What the shards see during an insertion. A slot's number is a ticket plus `count` if it is not below that.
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
            Some(ticket) => {
                nth(&self.batches[ticket >> self.place_bits].states, width, ticket & ((1 << self.place_bits) - 1))
            }
            None => nth(self.known, width, number as usize),
        }
    }
}

impl Shard {
    fn claim(&mut self, width: impl Width, index: usize, offer: &Offer) {
        self.claimed.clear();
        self.met_again.clear();
        self.winners.clear();
        self.winners.resize((offer.batches.len() << offer.place_bits) / 64, 0);
        for (first, batch) in (0..).step_by(1 << offer.place_bits).zip(offer.batches) {
            let lane = &batch.lanes[index];
            lane.iter().take(LOOKAHEAD).for_each(|&key| self.table.prefetch(key));
            for (at, &key) in lane.iter().enumerate() {
                if let Some(&ahead) = lane.get(at + LOOKAHEAD) {
                    self.table.prefetch(ahead);
                }
                let place = key.number() as usize;
                match self.table.probe(key, |number| offer.state(width, number) == nth(&batch.states, width, place)) {
                    Probe::Found(id) if id < offer.watched => self.met_again.push(id),
                    Probe::Found(_) => {}
                    Probe::Vacant(slot) => {
                        let ticket: usize = first + place;
                        self.table.occupy(slot, key, (offer.count + ticket) as u32);
                        self.claimed.push(slot);
                        self.winners[ticket / 64] |= 1 << (ticket % 64);
                    }
                }
            }
        }
    }

    fn renumber(&mut self, count: StateId, winners: &[u64], ranks: &[StateId]) {
        for &slot in &self.claimed {
            self.table.renumber(slot, |number| {
                let ticket = (number - count) as usize;
                ranks[ticket / 64] + (winners[ticket / 64] & ((1 << (ticket % 64)) - 1)).count_ones()
            });
        }
    }
}

//! A table that numbers values of one width, for all threads at once and without a lock.
//!
//! It grows only between parallel phases. A phase that finds it full is run again.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use super::atomics::Atomics;
use crate::engines::explicit::store::hash;
use crate::engines::explicit::width::Width;
use crate::host::budget::{Budget, Limit};
use crate::host::pages::prefetch;

/// Which value gets which number depends on the threads, so no result may depend on a number.
pub type ValueId = u32;

const VACANT: u32 = 0;
/// Another thread is writing the value of this slot.
const BUSY: u32 = u32::MAX;

/// There is always room for so many more words of values.
const LEAST_ROOM: usize = 256;
/// A table of fewer words quadruples when it overflows, since running a phase again costs more than the room.
const SMALL_TABLE: usize = 1 << 16;

pub struct Interner {
    words: usize,
    /// How many values there is room for.
    capacity: usize,
    /// End to end, by number.
    values: Atomics<AtomicU64>,
    /// A power of two. A slot has one more than a number in its low bits, and bits of the value's hash above.
    slots: Atomics<AtomicU32>,
    /// The count when room was last made.
    earlier_count: usize,
    count: Counter,
}

/// Apart from what is only read. It passes the capacity when the table overflows.
#[derive(Default)]
#[repr(align(128))]
struct Counter(AtomicUsize);

/// The table had no room for a new value.
#[derive(Debug)]
pub struct TableFull;

impl Interner {
    /// The value of all zeros gets number 0.
    pub fn new(words: usize, budget: &Budget) -> Result<Self, Limit> {
        let mut table = Self::with_capacity(words, 1 + LEAST_ROOM.div_ceil(words), budget)?;
        table.add(&vec![0; words]);
        Ok(table)
    }

    fn with_capacity(words: usize, capacity: usize, budget: &Budget) -> Result<Self, Limit> {
        let (values, slots, count) = (Atomics::new(), Atomics::new(), Counter::default());
        let mut table = Self { words, capacity: 0, values, slots, earlier_count: 0, count };
        table.grow(capacity, budget)?;
        Ok(table)
    }

    fn len(&self) -> usize {
        self.count.0.load(Relaxed).min(self.capacity)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(&self.slots[..])
    }

    #[inline(always)]
    pub fn read(&self, id: ValueId, into: &mut [u64]) {
        let value = &self.values[id as usize * self.words..][..self.words];
        into.iter_mut().zip(value).for_each(|(into, word)| *into = word.load(Relaxed));
    }

    #[inline(always)]
    pub fn prefetch(&self, id: ValueId) {
        if let Some(word) = self.values.get(id as usize * self.words) {
            prefetch(word);
        }
    }

    /// The first of two steps that bring into the cache what interning a value of this hash will read.
    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u64) {
        prefetch(self.home(hash));
    }

    #[inline(always)]
    pub fn prefetch_value(&self, hash: u64) {
        self.prefetch((self.home(hash).load(Relaxed) & (self.slots.len() - 1) as u32).saturating_sub(1));
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> &AtomicU32 {
        &self.slots[(hash >> u32::BITS) as usize & (self.slots.len() - 1)]
    }

    #[inline(always)]
    pub fn intern(&self, width: impl Width, value: &[u64]) -> Result<ValueId, TableFull> {
        self.intern_hashed(width, value, hash(&value[..width.words()]))
    }

    #[inline(always)]
    pub fn intern_hashed(&self, width: impl Width, value: &[u64], hash: u64) -> Result<ValueId, TableFull> {
        let (value, mask) = (&value[..width.words()], (self.slots.len() - 1) as u32);
        let (mut at, tag) = ((hash >> u32::BITS) as u32, hash as u32 & !mask);
        loop {
            let slot = &self.slots[(at & mask) as usize];
            let entry = slot.load(Acquire);
            if entry == VACANT || entry == BUSY {
                match self.claim(slot, tag, value) {
                    Some(outcome) => return outcome,
                    None => continue,
                }
            }
            if entry & !mask == tag {
                let id = (entry & mask) - 1;
                let known = &self.values[id as usize * width.words()..][..width.words()];
                if known.iter().zip(value).fold(0, |differing, (one, other)| differing | (one.load(Relaxed) ^ other))
                    == 0
                {
                    return Ok(id);
                }
            }
            at = at.wrapping_add(1);
        }
    }

    /// `None` if another thread came first.
    #[cold]
    fn claim(&self, slot: &AtomicU32, tag: u32, value: &[u64]) -> Option<Result<ValueId, TableFull>> {
        if slot.compare_exchange(VACANT, BUSY, Acquire, Relaxed).is_err() {
            std::thread::yield_now();
            return None;
        }
        let id = self.count.0.fetch_add(1, Relaxed);
        if id >= self.capacity {
            slot.store(VACANT, Release);
            return Some(Err(TableFull));
        }
        self.values[id * self.words..].iter().zip(value).for_each(|(word, &value)| word.store(value, Relaxed));
        slot.store(tag | (id as u32 + 1), Release);
        Some(Ok(id as ValueId))
    }

    /// Makes room for what the next phase is likely to add, and says how many bytes that took.
    /// `in_use` counts all the memory in use, this table's too.
    pub fn make_room(&mut self, in_use: usize, budget: &Budget) -> Result<usize, Limit> {
        let (count, has_overflowed) = (self.len(), *self.count.0.get_mut() > self.capacity);
        let added = count - std::mem::replace(&mut self.earlier_count, count);
        let room = match has_overflowed {
            true if count * self.words < SMALL_TABLE => 3 * count,
            _ => (2 * added).max(LEAST_ROOM.div_ceil(self.words)),
        };
        *self.count.0.get_mut() = count;
        if count + room <= self.capacity {
            return Ok(0);
        }
        let (capacity, before) = (count + room + count / 4, self.bytes());
        let after = capacity * self.words * size_of::<u64>() + slots_for(capacity) * size_of::<u32>();
        budget.afford((in_use + after - before) as u64)?;
        self.grow(capacity, budget)?;
        Ok(after - before)
    }

    /// A table with each value packed afresh into so many words, which start as zeros, under its old number.
    pub fn repacked(
        &self,
        words: usize,
        repack: impl Fn(&[u64], &mut [u64]),
        in_use: usize,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let capacity = self.len() + self.len() / 4 + LEAST_ROOM.div_ceil(words);
        budget.afford((in_use + capacity * words * size_of::<u64>()) as u64)?;
        let mut table = Self::with_capacity(words, capacity, budget)?;
        let (mut before, mut after) = (vec![0; self.words], vec![0; words]);
        for id in 0..self.len() as ValueId {
            self.read(id, &mut before);
            after.fill(0);
            repack(&before, &mut after);
            let new = table.add(&after);
            assert_eq!(new, id, "repacking keeps values apart");
        }
        table.earlier_count = self.len();
        Ok(table)
    }

    fn add(&mut self, value: &[u64]) -> ValueId {
        self.intern(self.words, value).expect("room was made")
    }

    fn grow(&mut self, capacity: usize, budget: &Budget) -> Result<(), Limit> {
        let slots = slots_for(capacity);
        if u32::try_from(slots - 1).is_err() {
            return Err(Limit::Other("a part of the state has more than 3 billion values".into()));
        }
        self.values.lengthen(capacity * self.words).ok_or(Limit::Memory(budget.memory))?;
        if slots > self.slots.len() {
            self.slots.lengthen(slots).ok_or(Limit::Memory(budget.memory))?;
            self.rehash();
        }
        self.capacity = capacity;
        Ok(())
    }

    fn rehash(&mut self) {
        self.slots.iter().for_each(|slot| slot.store(VACANT, Relaxed));
        let (mask, mut value) = ((self.slots.len() - 1) as u32, vec![0; self.words]);
        for id in 0..self.len() as ValueId {
            self.read(id, &mut value);
            let hash = hash(&value);
            let mut at = (hash >> u32::BITS) as u32 & mask;
            while self.slots[at as usize].load(Relaxed) != VACANT {
                at = at.wrapping_add(1) & mask;
            }
            self.slots[at as usize].store(hash as u32 & !mask | (id + 1), Relaxed);
        }
    }
}

/// A quarter stay vacant, so no number has all the low bits of a slot set.
fn slots_for(capacity: usize) -> usize {
    (capacity + capacity / 3 + 2).next_power_of_two()
}

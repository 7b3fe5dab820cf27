//! An open-addressing hash table of state numbers, which one thread writes at a time.

use super::pages::{HUGE_PAGE_WORDS, Pages, prefetch};

/// The upper half of a state's hash, over a number. In a table the number is one more, so that no entry is 0.
#[derive(Clone, Copy)]
pub struct Key(u64);

pub struct Table {
    slots: Pages,
    pub used: usize,
}

/// Where a search ended.
pub enum Probe {
    Found(u32),
    Vacant(usize),
}

impl Key {
    #[inline(always)]
    pub fn new(hash: u64, number: u32) -> Self {
        Self(hash >> u32::BITS << u32::BITS | u64::from(number))
    }

    #[inline(always)]
    pub fn number(self) -> u32 {
        self.0 as u32
    }
}

impl Table {
    pub fn new(slots: usize) -> Option<Self> {
        Some(Self { slots: Pages::new(slots)?, used: 0 })
    }

    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    /// It rises with the hash, so that growing reads and writes in order.
    #[inline(always)]
    fn home(&self, key: Key) -> usize {
        ((u128::from(Key::new(key.0, 0).0) * self.slots() as u128) >> u64::BITS) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        prefetch(&self.slots[self.home(key)]);
    }

    /// Looks for an entry with the same hash whose number `is_it` accepts. Some slot is vacant.
    #[inline(always)]
    pub fn probe(&self, key: Key, is_it: impl Fn(u32) -> bool) -> Probe {
        let mut at = self.home(key);
        loop {
            let entry = self.slots[at];
            if entry == 0 {
                return Probe::Vacant(at);
            }
            if (entry ^ key.0) >> u32::BITS == 0 && is_it(entry as u32 - 1) {
                return Probe::Found(entry as u32 - 1);
            }
            at = if at + 1 == self.slots() { 0 } else { at + 1 };
        }
    }

    #[inline(always)]
    pub fn occupy(&mut self, at: usize, key: Key, number: u32) {
        self.slots[at] = Key::new(key.0, number + 1).0;
        self.used += 1;
    }

    #[inline(always)]
    pub fn renumber(&mut self, at: usize, change: impl FnOnce(u32) -> u32) {
        let entry = &mut self.slots[at];
        *entry = Key::new(*entry, change(*entry as u32 - 1) + 1).0;
    }

    /// Adds a key that it does not have yet.
    #[inline(always)]
    pub fn add(&mut self, key: Key) {
        if let Probe::Vacant(at) = self.probe(key, |_| false) {
            self.occupy(at, key, key.number());
        }
    }

    /// Moves to more slots. The old ones are given back on the way, so both are never held in full.
    pub fn grow(&mut self, slots: usize) -> Option<()> {
        let mut old = std::mem::replace(self, Self::new(slots)?).slots;
        let mut entries = [0; 256];
        for start in (0..old.len()).step_by(HUGE_PAGE_WORDS) {
            let page = start..old.len().min(start + HUGE_PAGE_WORDS);
            for run in old[page.clone()].chunks(entries.len()) {
                // Gathering first spares a branch on each slot that could not be predicted.
                let mut count = 0;
                for &entry in run {
                    entries[count] = entry;
                    count += usize::from(entry != 0);
                }
                entries[..count].iter().for_each(|&entry| self.add(Key(entry - 1)));
            }
            old.release(page);
        }
        Some(())
    }
}

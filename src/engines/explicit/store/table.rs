//! An open-addressing hash table of state numbers, which one thread writes at a time.

use crate::host::pages::{Pages, prefetch};

const FIRST_SLOTS: usize = 1 << 9;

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
    pub fn new() -> Option<Self> {
        let mut slots = Pages::new()?;
        slots.lengthen(FIRST_SLOTS, 0)?;
        Some(Self { slots, used: 0 })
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

    /// For [`Self::find_present`], which reads on to a vacant slot, often in the next cache line.
    #[inline(always)]
    pub fn prefetch_run(&self, key: Key) {
        let home = self.home(key);
        prefetch(&self.slots[home]);
        prefetch(&self.slots[(home + 7).min(self.slots() - 1)]);
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, at: usize) {
        prefetch(&self.slots[at]);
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

    /// The number of a key that is here. Mostly it is alone with its hash, and `is_it` need not be asked.
    #[inline(always)]
    pub fn find_present(&self, key: Key, is_it: impl Fn(u32) -> bool) -> u32 {
        let (mut at, mut alike, mut last) = (self.home(key), 0, 0);
        while let entry @ 1.. = self.slots[at] {
            let is_alike = (entry ^ key.0) >> u32::BITS == 0;
            (alike, last) = (alike + u32::from(is_alike), if is_alike { entry } else { last });
            at = if at + 1 == self.slots() { 0 } else { at + 1 };
        }
        match (alike != 1).then(|| self.probe(key, is_it)) {
            None => last as u32 - 1,
            Some(Probe::Found(number)) => number,
            Some(Probe::Vacant(_)) => unreachable!("the target of an expanded state is stored"),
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

    pub fn clear(&mut self) {
        self.slots.fill(0);
        self.used = 0;
    }

    /// Adds a key that it does not have yet.
    #[inline(always)]
    pub fn add(&mut self, key: Key) {
        if let Probe::Vacant(at) = self.probe(key, |_| false) {
            self.occupy(at, key, key.number());
        }
    }

    /// Takes more slots, of the `most` it could ever have, and spreads the entries over them in place.
    ///
    /// Entries move up, so the last go first. The few that would land among those still waiting, at the
    /// start or by running off the end, are put back afterwards.
    pub fn grow(&mut self, slots: usize, most: usize) -> Option<()> {
        let old = self.slots();
        self.slots.lengthen(slots, most)?;
        let (mut entries, mut later) = ([0; 256], Vec::new());
        for start in (0..old).step_by(entries.len()).rev() {
            // Gathering first spares a branch on each slot that could not be predicted.
            let mut count = 0;
            for slot in &mut self.slots[start..old.min(start + entries.len())] {
                entries[count] = std::mem::take(slot);
                count += usize::from(entries[count] != 0);
            }
            for &entry in &entries[..count] {
                let home = self.home(Key(entry));
                match self.slots[home..].iter_mut().find(|slot| **slot == 0).filter(|_| home >= start) {
                    Some(slot) => *slot = entry,
                    None => later.push(Key(entry - 1)),
                }
            }
        }
        self.used -= later.len();
        later.into_iter().for_each(|key| self.add(key));
        Some(())
    }
}

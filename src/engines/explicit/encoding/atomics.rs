//! A list of atomic numbers that grows by zeros. A long one lies in huge pages, since it is read at random.

use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::host::pages::Pages;

/// A model may have thousands of short lists, and each of these would take a huge page.
const MOST_WORDS_ON_HEAP: usize = 1 << 16;

/// When a long list has to move, it takes address space for so many times its length.
const ROOM_TO_GROW: usize = 8;

/// # Safety
/// Any bytes are a valid value, its size divides that of a word, and it is only ever shared as an atomic.
pub unsafe trait Atomic: Sync {}
// SAFETY: both are atomic integers of at most a word.
unsafe impl Atomic for AtomicU32 {}
// SAFETY: likewise.
unsafe impl Atomic for AtomicU64 {}

pub struct Atomics<T> {
    /// Into `memory`, which is touched in no other way until it grows.
    items: NonNull<[T]>,
    memory: Memory,
}

enum Memory {
    Heap(Vec<AtomicU64>),
    Pages(Pages),
}

// SAFETY: it owns the memory that it points to, and shares it only as atomics.
unsafe impl<T: Atomic> Send for Atomics<T> {}
// SAFETY: likewise.
unsafe impl<T: Atomic> Sync for Atomics<T> {}

impl<T: Atomic> Atomics<T> {
    pub fn new() -> Self {
        Self { items: NonNull::slice_from_raw_parts(NonNull::dangling(), 0), memory: Memory::Heap(Vec::new()) }
    }

    /// `None` if the system refuses, and then nothing has changed.
    pub fn lengthen(&mut self, length: usize) -> Option<()> {
        let length = length.max(self.len());
        let words = length.checked_mul(size_of::<T>())?.div_ceil(size_of::<u64>());
        let start = match &mut self.memory {
            Memory::Heap(heap) if words <= MOST_WORDS_ON_HEAP => {
                heap.resize_with(words, AtomicU64::default);
                heap.as_mut_ptr().cast()
            }
            Memory::Heap(heap) => {
                let mut pages = Pages::new()?;
                pages.lengthen(words, words.saturating_mul(ROOM_TO_GROW))?;
                pages.iter_mut().zip(heap).for_each(|(word, old)| *word = *old.get_mut());
                self.memory = Memory::Pages(pages);
                return self.lengthen(length);
            }
            Memory::Pages(pages) => {
                pages.lengthen(words, words.saturating_mul(ROOM_TO_GROW))?;
                pages.as_mut_ptr().cast()
            }
        };
        self.items = NonNull::slice_from_raw_parts(NonNull::new(start)?, length);
        Some(())
    }
}

impl<T: Atomic> Deref for Atomics<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `memory` holds that many items, aligned to a word, and stays put while `self` is borrowed.
        unsafe { self.items.as_ref() }
    }
}

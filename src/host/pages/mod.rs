//! Words straight from the operating system, which cost memory only once they are written.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use self::system::Region;

/// The address space at first. It is less than a huge page, which would take a while to clear.
const FIRST_BYTES: usize = 1 << 19;

/// A list that only grows, by zeros.
pub struct Pages<Word = u64> {
    region: Region,
    /// No more than the region has made usable.
    words: usize,
    word: PhantomData<Word>,
}

/// # Safety
///
/// Any bytes must be a valid value.
pub unsafe trait Integer: Copy {}

// SAFETY: both are plain integers.
unsafe impl Integer for u32 {}
// SAFETY: as above.
unsafe impl Integer for u64 {}

impl<Word: Integer> Pages<Word> {
    /// `None` if the system refuses.
    pub fn new() -> Option<Self> {
        Some(Self { region: Region::reserve(FIRST_BYTES)?, words: 0, word: PhantomData })
    }

    /// If it has to move, it takes address space for the `most` it could ever hold, so as to move only once.
    /// Where address space is limited it takes only what it needs. `None` if the system refuses.
    pub fn lengthen(&mut self, words: usize, most: usize) -> Option<()> {
        let bytes = words.max(self.words).checked_mul(size_of::<Word>())?;
        if !self.region.grow_to(bytes) {
            let most = most.saturating_mul(size_of::<Word>()).max(bytes);
            let sizes = std::iter::successors(Some(most), |size| Some(size / 2));
            let mut region = sizes.take_while(|&size| size > bytes).chain([bytes]).find_map(Region::reserve)?;
            region.grow_to(bytes).then_some(())?;
            let mut larger = Self { region, words: self.words, word: PhantomData };
            larger.copy_from_slice(self);
            *self = larger;
        }
        self.words = self.words.max(words);
        Some(())
    }
}

impl<Word: Integer> Deref for Pages<Word> {
    type Target = [Word];

    #[inline(always)]
    fn deref(&self) -> &[Word] {
        // SAFETY: the region holds these words and is aligned to a page, and any bytes are a valid word.
        unsafe { std::slice::from_raw_parts(self.region.as_ptr().cast(), self.words) }
    }
}

impl<Word: Integer> DerefMut for Pages<Word> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Word] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.region.as_mut_ptr().cast(), self.words) }
    }
}

/// Starts to bring a word into the cache.
#[inline(always)]
pub fn prefetch<T>(word: &T) {
    // SAFETY: a prefetch is a hint, and changes nothing that the program can see.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(word).cast());
    }
    // SAFETY: likewise.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) word, options(nostack, readonly, preserves_flags));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_the_words_and_adds_zeros() {
        let mut pages: Pages = Pages::new().unwrap();
        let lengths = [1, 1 << 10, 1 << 17, 1 << 19, 1 << 21];
        for length in lengths {
            pages.lengthen(length, 1 << 20).unwrap();
            pages[length - 1] = length as u64;
        }
        assert!(pages.iter().filter(|&&word| word != 0).map(|&word| word as usize).eq(lengths));
        assert_eq!(pages.lengthen(usize::MAX / 16, 0), None);
    }
}

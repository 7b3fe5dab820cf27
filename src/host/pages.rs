//! Words straight from the operating system, which cost memory only once they are written.

use std::ops::{Deref, DerefMut};

use memmap2::{MmapMut, MmapOptions};

/// The address space at first. It is less than a huge page, which would take a while to clear.
const FIRST_WORDS: usize = 1 << 16;

/// A list that only grows, by zeros.
pub struct Pages {
    map: MmapMut,
    /// No more than the map holds.
    words: usize,
}

impl Pages {
    /// `None` if the system refuses.
    pub fn new() -> Option<Self> {
        Some(Self { map: map(FIRST_WORDS)?, words: 0 })
    }

    /// If it has to move, it takes address space for the `most` it could ever hold, so as to move only once.
    pub fn lengthen(&mut self, words: usize, most: usize) -> Option<()> {
        if words > self.map.len() / size_of::<u64>() {
            let sizes = std::iter::successors(Some(most.max(words)), |size| Some(size / 2));
            let mut larger = Self { map: sizes.take_while(|&size| size >= words).find_map(map)?, words: self.words };
            larger.copy_from_slice(self);
            *self = larger;
        }
        self.words = self.words.max(words);
        Some(())
    }
}

fn map(words: usize) -> Option<MmapMut> {
    let map = MmapOptions::new().len(words.checked_mul(size_of::<u64>())?).no_reserve_swap().map_anon().ok()?;
    // Random probes would otherwise miss the address cache as often as the data cache.
    #[cfg(target_os = "linux")]
    map.advise(memmap2::Advice::HugePage).ok();
    Some(map)
}

impl Deref for Pages {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        // SAFETY: the map holds these words and is aligned to a page, and any bytes are a valid word.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.words) }
    }
}

impl DerefMut for Pages {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.words) }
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

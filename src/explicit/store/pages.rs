//! Words straight from the operating system, which cost memory only once they are written.

use std::ops::{Deref, DerefMut, Range};

use memmap2::{MmapMut, MmapOptions};

pub const HUGE_PAGE_WORDS: usize = (2 << 20) / size_of::<u64>();

/// Starts as zeros.
pub struct Pages(MmapMut);

impl Pages {
    /// `None` if the system refuses.
    pub fn new(words: usize) -> Option<Self> {
        let map = MmapOptions::new().len(words.checked_mul(size_of::<u64>())?).no_reserve_swap().map_anon().ok()?;
        // Random probes would otherwise miss the address cache as often as the data cache.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        Some(Self(map))
    }

    /// Gives back whole pages that will not be read again.
    pub fn release(&mut self, words: Range<usize>) {
        let (offset, length) = (words.start * size_of::<u64>(), size_of_val(&self[words]));
        // SAFETY: the range is within the map, nothing else borrows it, and any content is valid.
        #[cfg(unix)]
        unsafe { self.0.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, offset, length) }.ok();
    }
}

impl Deref for Pages {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        // SAFETY: a map is aligned to a page, and any bytes are a valid word.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / size_of::<u64>()) }
    }
}

impl DerefMut for Pages {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), self.0.len() / size_of::<u64>()) }
    }
}

/// Starts to bring a word into the cache.
#[inline(always)]
pub fn prefetch(word: &u64) {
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

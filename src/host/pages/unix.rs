//! Anonymous mappings. A page is backed when it is first written.

use memmap2::{MmapMut, MmapOptions};

pub struct Region(MmapMut);

impl Region {
    pub fn reserve(bytes: usize) -> Option<Self> {
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon().ok()?;
        // Random probes would otherwise miss the address cache as often as the data cache.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        Some(Self(map))
    }

    /// Makes so many bytes usable, if that needs no copy.
    pub fn grow_to(&mut self, bytes: usize) -> bool {
        bytes <= self.0.len() || self.remap(bytes)
    }

    /// Only where address space is limited: one large reservation keeps its huge pages on any kernel.
    #[cfg(target_os = "linux")]
    fn remap(&mut self, bytes: usize) -> bool {
        // SAFETY: no file backs the map, and the exclusive borrow shows that nothing points into it.
        let remap = |bytes| unsafe { self.0.remap(bytes, memmap2::RemapOptions::new().may_move(true)) }.is_ok();
        crate::host::limits::SHARES.room.is_some() && [bytes.saturating_add(bytes / 8), bytes].into_iter().any(remap)
    }

    #[cfg(not(target_os = "linux"))]
    fn remap(&mut self, _bytes: usize) -> bool {
        false
    }

    #[inline(always)]
    pub fn as_ptr(&self) -> *const u8 {
        self.0.as_ptr()
    }

    #[inline(always)]
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.0.as_mut_ptr()
    }
}

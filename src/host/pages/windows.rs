//! Reserved address space, committed as it is needed. Windows charges all that is committed against
//! its page file, written or not.

use std::ptr::{self, NonNull};

use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

/// Committing in such steps keeps the calls few.
const COMMIT_BYTES: usize = 1 << 18;

pub struct Region {
    start: NonNull<u8>,
    reserved: usize,
    committed: usize,
}

// SAFETY: it owns its memory, as a `Vec` does.
unsafe impl Send for Region {}
// SAFETY: likewise.
unsafe impl Sync for Region {}

impl Region {
    pub fn reserve(bytes: usize) -> Option<Self> {
        // SAFETY: with no address given, the system picks a range that is free.
        let start = unsafe { VirtualAlloc(ptr::null(), bytes, MEM_RESERVE, PAGE_READWRITE) };
        Some(Self { start: NonNull::new(start.cast())?, reserved: bytes, committed: 0 })
    }

    /// Makes so many bytes usable, if that needs no copy.
    pub fn grow_to(&mut self, bytes: usize) -> bool {
        if self.committed < bytes && bytes <= self.reserved {
            let end = bytes.next_multiple_of(COMMIT_BYTES).min(self.reserved);
            // SAFETY: the range lies within the reservation.
            let added = unsafe {
                let from = self.start.add(self.committed).as_ptr();
                VirtualAlloc(from.cast(), end - self.committed, MEM_COMMIT, PAGE_READWRITE)
            };
            if !added.is_null() {
                self.committed = end;
            }
        }
        bytes <= self.committed
    }

    #[inline(always)]
    pub fn as_ptr(&self) -> *const u8 {
        self.start.as_ptr()
    }

    #[inline(always)]
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.start.as_ptr()
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the start of a reservation, which nothing uses any more.
        unsafe { VirtualFree(self.start.as_ptr().cast(), 0, MEM_RELEASE) };
    }
}

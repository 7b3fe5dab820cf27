//! The memory that one thread runs a program in.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::{LOG, Program, Region, Register, Routines, SOURCE, Status, TOP};
use crate::gts::ids::IdVec;
use crate::host::budget::Budget;

/// The room for steps and the log in a fresh frame.
const FIRST_ROOM: usize = 256;

/// Emulated operations are reported to the program in lots of this many.
const REPORT_EVERY: usize = 1 << 14;

/// Native code relies on what the methods here keep true: `words` starts with the program's fixed
/// part, and the end of that, `TOP`, `LOG` and the length of `words` are in ascending order.
pub struct Frame {
    program: Arc<Program>,
    words: Vec<u64>,
    fixed: usize,
    registers: IdVec<Register, i64>,
    emulated: usize,
    budget: Option<Budget>,
}

impl Frame {
    pub fn new(program: &Arc<Program>, budget: Option<&Budget>) -> Self {
        let mut frame = Self {
            program: program.clone(),
            words: program.image.clone(),
            fixed: program.image.len(),
            registers: program.ranges.iter().map(|range| range.low).collect(),
            emulated: 0,
            budget: budget.cloned(),
        };
        frame.words.resize(frame.fixed + FIRST_ROOM, 0);
        frame.clear();
        frame
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    /// Doubles the room, and clears it.
    pub fn grow(&mut self) {
        self.words.resize(2 * self.words.len() - self.fixed, 0);
        self.clear();
    }

    /// Forgets the steps and the log.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.truncate_steps(0);
        self.words[LOG as usize] = self.words.len() as u64;
    }

    /// The state is packed for the bounds that the program was made for, and lies within them.
    #[inline(always)]
    pub fn set_source(&mut self, state: &[u64]) {
        self.words[SOURCE as usize..][..state.len()].copy_from_slice(state);
    }

    /// Zeroes a region that the program only writes.
    #[inline(always)]
    pub fn erase(&mut self, region: Region) {
        self.words[region.offset as usize..][..region.words as usize].fill(0);
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline(always)]
    pub fn steps(&self) -> &[u64] {
        &self.words[self.fixed..self.top()]
    }

    pub fn steps_mut(&mut self) -> &mut [u64] {
        let top = self.top();
        &mut self.words[self.fixed..top]
    }

    #[inline(always)]
    pub fn truncate_steps(&mut self, words: usize) {
        debug_assert!(words == 0 || words <= self.steps().len());
        self.words[TOP as usize] = (self.fixed + words) as u64;
    }

    pub fn push_step(&mut self, step: &[u64]) -> Status {
        let (top, end) = (self.top(), self.top() + step.len());
        if end > self.words[LOG as usize] as usize {
            return Status::Full;
        }
        self.words[top..end].copy_from_slice(step);
        self.words[TOP as usize] = end as u64;
        Status::Done
    }

    /// Runs routines in turn, until one does not finish.
    #[inline(always)]
    pub fn run(&mut self, routines: Routines) -> Status {
        let Some(native) = self.program.native() else { return self.emulate(routines) };
        for entry in &native.entries[routines] {
            // SAFETY: the code belongs to `self.program`, which keeps it mapped. It touches the fixed
            // part, at indices that it checks or that the bounds of the source imply, and the words
            // between `TOP` and `LOG`, whose order it checks before it moves either.
            let status = unsafe { entry(self.words.as_mut_ptr(), self.budget.as_ref()) };
            if status != Status::Done {
                return status;
            }
        }
        Status::Done
    }

    #[inline(never)]
    fn emulate(&mut self, routines: Routines) -> Status {
        if self.emulated >= REPORT_EVERY {
            self.program.emulated.fetch_add(std::mem::take(&mut self.emulated), Ordering::Relaxed);
        }
        for routine in routines {
            let (status, count) =
                self.program.emulate(routine, &mut self.words, &mut self.registers, self.budget.as_ref());
            self.emulated += count;
            if status != Status::Done {
                return status;
            }
        }
        Status::Done
    }

    #[inline(always)]
    fn top(&self) -> usize {
        self.words[TOP as usize] as usize
    }
}

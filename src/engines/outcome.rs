//! What an engine returns, as far as choosing between two of them goes.

use crate::host::budget::Limit;
use crate::logic::{Answer, Survey, Verdict};

pub trait Outcome: Send {
    fn survey(&self) -> &Survey;

    /// Whether no limit left anything open.
    fn is_final(&self) -> bool;

    /// Fills its gaps from what another engine found. It keeps its own account of the limit.
    fn completed_by(self, other: Self) -> Self;

    /// Puts the user's memory limit for that of an engine's share.
    fn restate_memory(&mut self, memory: u64);
}

impl Outcome for Survey {
    fn survey(&self) -> &Survey {
        self
    }

    fn is_final(&self) -> bool {
        self.limit.is_none()
    }

    fn completed_by(self, other: Self) -> Self {
        if self.is_final() {
            return self;
        }
        let limit = self.limit.clone();
        let (mut larger, smaller) = if self.states >= other.states { (self, other) } else { (other, self) };
        // These decide the exit status, whichever engine met them.
        if larger.deadlock.is_none() {
            (larger.deadlock, larger.deadlocks) = (smaller.deadlock, larger.deadlocks.max(smaller.deadlocks));
        }
        if larger.faults.is_empty() {
            larger.faults = smaller.faults;
        }
        Survey { limit, ..larger }
    }

    fn restate_memory(&mut self, memory: u64) {
        restate(&mut self.limit, memory);
    }
}

impl Outcome for Answer {
    fn survey(&self) -> &Survey {
        &self.survey
    }

    fn is_final(&self) -> bool {
        match self.findings.as_slice() {
            [] => self.survey.is_final(),
            findings => findings.iter().all(|finding| finding.verdict != Verdict::Unknown),
        }
    }

    fn completed_by(mut self, other: Self) -> Self {
        for (own, other) in self.findings.iter_mut().zip(other.findings) {
            if own.verdict == Verdict::Unknown && other.verdict != Verdict::Unknown {
                *own = other;
            }
        }
        Answer { survey: self.survey.completed_by(other.survey), ..self }
    }

    fn restate_memory(&mut self, memory: u64) {
        self.survey.restate_memory(memory);
        self.findings.iter_mut().for_each(|finding| restate(&mut finding.limit, memory));
    }
}

fn restate(limit: &mut Option<Limit>, memory: u64) {
    if let Some(Limit::Memory(bytes)) = limit {
        *bytes = memory;
    }
}

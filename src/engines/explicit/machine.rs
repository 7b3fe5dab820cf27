//! Computes the steps of packed states.

use std::sync::Arc;

use super::code::{Frame, Program, Status};
use super::layout::Layout;
use super::legend::{Decoder, Legend, Observer};
use super::lower::{self, Stages};
use super::store::Width;
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};

/// A trail must fit in half a word.
const MOST_FRAME_BYTES: usize = 8 << 30;

/// A GTS made executable for its present bounds.
pub struct Machine {
    pub layout: Layout,
    pub observer: Observer,
    pub program: Arc<Program>,
    pub legend: Arc<Legend>,
    stages: Stages,
}

/// One thread's use of a machine. A step is its target followed by a header word.
pub struct Stepper {
    pub frame: Frame,
    pub decoder: Decoder,
    legend: Arc<Legend>,
    stages: Stages,
    /// Whether what the bodies leave is not yet the steps.
    refines: bool,
    unsettled: Vec<u64>,
}

/// Why the steps of a state are not to be had.
#[derive(Debug)]
pub enum Halt {
    /// As for [`Status::Stuck`].
    Stuck,
    Limit(Limit),
}

/// Fails if time is up, or if a frame may not grow to so many bytes.
pub type Allowance<'a> = &'a dyn Fn(usize) -> Result<(), Limit>;

impl Machine {
    pub fn new(gts: &Gts, observer: Observer, budget: &Budget) -> Result<Self, Limit> {
        let layout = Layout::new(gts)?;
        let (program, stages, legend) = lower::steps(&gts.specialised(), &layout, &observer, budget)?;
        Ok(Self { layout, observer, program: Arc::new(program), legend: Arc::new(legend), stages })
    }

    /// Without a budget, it is only for states that have been expanded before.
    pub fn stepper(&self, budget: Option<&Budget>) -> Stepper {
        Stepper {
            frame: Frame::new(&self.program, budget),
            decoder: Decoder::new(&self.legend),
            legend: self.legend.clone(),
            stages: self.stages.clone(),
            refines: !self.stages.after_step.is_empty() || self.legend.outcomes.iter().any(|end| end.must_change),
            unsettled: Vec::new(),
        }
    }
}

impl Stepper {
    /// Leaves in the frame a step to each initial state, with a header that means nothing.
    pub fn start(&mut self, initial_values: &[u64], allowance: Allowance) -> Result<(), Halt> {
        self.persist(allowance, |this| {
            this.frame.set_source(initial_values);
            this.frame.run(this.stages.initial.clone())
        })
    }

    /// Leaves the steps of a state in the frame, in the interpreter's order.
    #[inline(always)]
    pub fn step(&mut self, width: impl Width, source: &[u64], allowance: Allowance) -> Result<(), Halt> {
        self.persist(allowance, |this| {
            this.frame.set_source(&source[..width.words()]);
            match this.frame.run(this.stages.bodies.clone()) {
                Status::Done if this.refines => this.refine(source),
                status => status,
            }
        })
    }

    #[inline(always)]
    fn persist(&mut self, allowance: Allowance, attempt: impl Fn(&mut Self) -> Status) -> Result<(), Halt> {
        loop {
            self.frame.clear();
            match attempt(self) {
                Status::Done => return Ok(()),
                Status::Stuck => return Err(Halt::Stuck),
                Status::Expired => allowance(0).map_err(Halt::Limit)?,
                Status::Full => self.grow(allowance).map_err(Halt::Limit)?,
            }
        }
    }

    #[cold]
    fn grow(&mut self, allowance: Allowance) -> Result<(), Limit> {
        allowance(2 * self.frame.bytes())?;
        if self.frame.bytes() > MOST_FRAME_BYTES {
            return Err(Limit::Other("one state has too many steps".into()));
        }
        self.frame.grow();
        Ok(())
    }

    /// Solves the constraints after each body, and drops the steps that must change the state and do not.
    #[inline(never)]
    fn refine(&mut self, source: &[u64]) -> Status {
        let words = source.len();
        self.unsettled.clear();
        self.unsettled.extend_from_slice(self.frame.steps());
        self.frame.truncate_steps(0);
        for step in self.unsettled.chunks_exact(words + 1) {
            let (outcome, first) = (self.legend.outcome(step[words]), self.frame.steps().len());
            let status = if outcome.faults || self.stages.after_step.is_empty() {
                self.frame.push_step(step)
            } else {
                self.frame.set_source(&step[..words]);
                self.frame.run(self.stages.after_step.clone())
            };
            if status != Status::Done {
                return status;
            }
            let (steps, mut kept) = (self.frame.steps_mut(), first);
            for at in (first..steps.len()).step_by(words + 1) {
                if !(outcome.must_change && steps[at..at + words] == *source) {
                    if kept < at {
                        steps.copy_within(at..at + words, kept);
                    }
                    steps[kept + words] = step[words];
                    kept += words + 1;
                }
            }
            self.frame.truncate_steps(kept);
        }
        Status::Done
    }
}

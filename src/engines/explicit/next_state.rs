//! The next-state function: computes the steps of one packed state at a time, with no store.

use std::sync::Arc;

use super::code::{Frame, Program, Status};
use super::header::{Decoder, HeaderTable};
use super::layout::Layout;
use super::lower::{self, Stages};
use super::observation::Observer;
use super::width::Width;
use crate::gts::{Datum, Gts, TransitionId};
use crate::host::budget::{Budget, Limit};

/// A place in the frame must fit in half a word.
const MOST_FRAME_BYTES: usize = 8 << 30;

/// A GTS made executable for its present bounds. Two states are equal if their packed words are.
pub struct NextState {
    pub layout: Layout,
    pub observer: Observer,
    pub program: Arc<Program>,
    pub headers: Arc<HeaderTable>,
    stages: Stages,
}

/// One thread's use of a next-state function. A step is its target followed by a header word.
pub struct Stepper {
    pub frame: Frame,
    pub decoder: Decoder,
    headers: Arc<HeaderTable>,
    stages: Stages,
    /// Whether what the bodies leave is not yet the steps.
    refines: bool,
    unsettled: Vec<u64>,
}

/// A step, as [`Stepper::successors`] shows it.
#[derive(Clone, Copy)]
pub struct Successor<'a> {
    pub transition: TransitionId,
    /// It is a run-time error, and so leads back to its source.
    pub faults: bool,
    pub target: &'a [u64],
}

/// Why the steps of a state are not to be had.
#[derive(Debug)]
pub enum Halt {
    /// As for [`Status::OutOfBounds`].
    OutOfBounds,
    Limit(Limit),
}

/// Fails if time is up, or if a frame may not grow to so many bytes.
pub type Allowance<'a> = &'a dyn Fn(usize) -> Result<(), Limit>;

impl NextState {
    pub fn new(gts: &Gts, observer: Observer, budget: &Budget) -> Result<Self, Limit> {
        let layout = Layout::new(gts)?;
        let (program, stages, headers) = lower::steps(&gts.specialised(), &layout, &observer, budget)?;
        Ok(Self { layout, observer, program: Arc::new(program), headers: Arc::new(headers), stages })
    }

    /// The packed initial states, end to end. One may be repeated.
    pub fn initial_states(&self, gts: &Gts, budget: &Budget) -> Result<Vec<u64>, Limit> {
        let values = gts.variables.iter().map(|variable| variable.initial.clone().unwrap_or(Datum::ZERO)).collect();
        let (words, values, mut stepper) = (self.layout.words, self.layout.pack(&values), self.stepper(Some(budget)));
        // The list and a store each take about as much again as the frame.
        let allowance = |bytes| budget.check().and(budget.afford(3 * bytes as u64));
        let attempt = |stepper: &mut Stepper| {
            stepper.frame.set_source(&values);
            stepper.frame.run(self.stages.initial.clone())
        };
        stepper.persist(&allowance, attempt).map_err(|halt| match halt {
            Halt::Limit(limit) => limit,
            Halt::OutOfBounds => Limit::Other("an initial value lies outside its domain".into()),
        })?;
        Ok(stepper.frame.steps().chunks_exact(words + 1).flat_map(|step| &step[..words]).copied().collect())
    }

    /// Without a budget, it is only for states that have been expanded before.
    pub fn stepper(&self, budget: Option<&Budget>) -> Stepper {
        Stepper {
            frame: Frame::new(&self.program, budget),
            decoder: Decoder::new(&self.headers),
            headers: self.headers.clone(),
            stages: self.stages.clone(),
            refines: !self.stages.after_step.is_empty() || self.headers.exits.iter().any(|end| end.must_change),
            unsettled: Vec::new(),
        }
    }
}

impl Stepper {
    /// The steps of a state, in the interpreter's order.
    pub fn successors(
        &mut self,
        source: &[u64],
        budget: &Budget,
    ) -> Result<impl ExactSizeIterator<Item = Successor<'_>> + Clone + use<'_>, Halt> {
        let words = source.len();
        self.step(words, source, &|bytes| budget.check().and(budget.afford(bytes as u64)))?;
        let headers = &*self.headers;
        Ok(self.frame.steps().chunks_exact(words + 1).map(move |step| {
            let exit = headers.exit(step[words]);
            Successor { transition: exit.transition, faults: exit.faults, target: &step[..words] }
        }))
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
                Status::OutOfBounds => return Err(Halt::OutOfBounds),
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
            let (exit, first) = (self.headers.exit(step[words]), self.frame.steps().len());
            let status = if exit.faults || self.stages.after_step.is_empty() {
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
                if !(exit.must_change && steps[at..at + words] == *source) {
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

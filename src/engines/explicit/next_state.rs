//! The next-state function: computes the steps of one packed state at a time, with no store.

use std::sync::Arc;

use super::code::{Frame, Program, Status};
use super::header::Decoder;
use super::layout::Layout;
use super::lower::{self, Stages, View};
use super::observation::Observer;
use super::width::Width;
use crate::gts::{Datum, Folder, Gts, TransitionId};
use crate::host::budget::{Budget, Limit};

/// A place in the frame must fit in half a word.
const MOST_FRAME_BYTES: usize = 8 << 30;

/// A GTS made executable for its present bounds. Two states are equal if their packed words are.
pub struct NextState {
    pub layout: Layout,
    pub observer: Observer,
    pub program: Arc<Program>,
    stages: Stages,
}

/// One thread's use of a next-state function. A step is its target followed by a header word.
pub struct Stepper {
    pub frame: Frame,
    pub decoder: Decoder,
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
        let (transitions, view) = (Vec::from_iter(gts.transitions.ids()), View::of_all(&layout));
        let (program, stages) = lower::steps(&Folder::new(gts), &transitions, &view, &observer, budget)?;
        Ok(Self { layout, observer, program: Arc::new(program), stages })
    }

    /// The packed initial states, end to end. One may be repeated.
    pub fn initial_states(&self, gts: &Gts, budget: &Budget) -> Result<Vec<u64>, Limit> {
        initial_states(gts, &self.layout, budget)
    }

    /// Without a budget, it is only for states that have been expanded before.
    pub fn stepper(&self, budget: Option<&Budget>) -> Stepper {
        Stepper::new(&self.program, &self.stages, budget)
    }
}

/// As [`NextState::initial_states`], for any layout.
pub(super) fn initial_states(gts: &Gts, layout: &Layout, budget: &Budget) -> Result<Vec<u64>, Limit> {
    let values = gts.variables.iter().map(|variable| variable.initial.clone().unwrap_or(Datum::ZERO)).collect();
    if gts.solver.initial.is_empty() {
        return Ok(layout.pack(&values));
    }
    let (program, stages) = lower::initial_states(&Folder::new(gts), &View::of_all(layout));
    let (words, mut stepper) = (layout.words, Stepper::new(&Arc::new(program), &stages, Some(budget)));
    // The list and a store each take about as much again as the frame.
    let allowance = |bytes| budget.check().and(budget.afford(3 * bytes as u64));
    stepper.step(words, &layout.pack(&values), &allowance).map_err(|halt| match halt {
        Halt::Limit(limit) => limit,
        Halt::OutOfBounds => Limit::Other("an initial value lies outside its domain".into()),
    })?;
    Ok(stepper.frame.steps().chunks_exact(words + 1).flat_map(|step| &step[..words]).copied().collect())
}

impl Stepper {
    pub(super) fn new(program: &Arc<Program>, stages: &Stages, budget: Option<&Budget>) -> Self {
        Self {
            frame: Frame::new(program, budget),
            decoder: Decoder::new(&stages.headers),
            stages: stages.clone(),
            refines: !stages.after_step.is_empty() || stages.headers.exits.iter().any(|exit| exit.must_change),
            unsettled: Vec::new(),
        }
    }

    /// The steps of a state, in the interpreter's order.
    pub fn successors(
        &mut self,
        source: &[u64],
        budget: &Budget,
    ) -> Result<impl ExactSizeIterator<Item = Successor<'_>> + Clone + use<'_>, Halt> {
        let words = source.len();
        self.step(words, source, &|bytes| budget.check().and(budget.afford(bytes as u64)))?;
        let headers = &*self.stages.headers;
        Ok(self.frame.steps().chunks_exact(words + 1).map(move |step| {
            let exit = headers.exit(step[words]);
            Successor { transition: exit.transition, faults: exit.faults, target: &step[..words] }
        }))
    }

    /// Leaves the steps of a state in the frame, in the interpreter's order.
    #[inline(always)]
    pub fn step(&mut self, width: impl Width, source: &[u64], allowance: Allowance) -> Result<(), Halt> {
        loop {
            self.frame.clear();
            self.frame.set_source(&source[..width.words()]);
            let status = match self.frame.run(self.stages.bodies.clone()) {
                Status::Done if self.refines => self.refine(source),
                status => status,
            };
            match status {
                Status::Done => return Ok(()),
                Status::OutOfBounds => return Err(Halt::OutOfBounds),
                Status::Expired => allowance(0).map_err(Halt::Limit)?,
                Status::Full => self.grow(allowance).map_err(Halt::Limit)?,
            }
        }
    }

    /// How many of the steps in the frame have the owner, the labels and the target of another.
    #[inline(never)]
    pub(super) fn repeats(&mut self, words: usize) -> usize {
        let Self { frame, decoder, stages, .. } = self;
        let owner = |step: &[u64]| stages.headers.exit(step[words]).owner;
        let order = |one: &&[u64], other: &&[u64]| (&one[..words], owner(one)).cmp(&(&other[..words], owner(other)));
        let mut steps: Vec<&[u64]> = frame.steps().chunks_exact(words + 1).collect();
        steps.sort_unstable_by(order);
        let mut repeats = 0;
        for alike in steps.chunk_by(|one, other| order(one, other).is_eq()).filter(|alike| alike.len() > 1) {
            let mut seen: Vec<_> = alike.iter().map(|step| decoder.decode(step[words], frame.words())).collect();
            seen.sort_unstable_by_key(|&observation| &decoder.observations[observation].class);
            seen.dedup_by_key(|observation| &decoder.observations[*observation].class);
            repeats += alike.len() - seen.len();
        }
        repeats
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
            let (exit, first) = (self.stages.headers.exit(step[words]), self.frame.steps().len());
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

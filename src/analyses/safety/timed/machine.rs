//! Computes the moves of a timed model's states, on the explicit engine's native code.

use std::collections::BTreeSet;

use super::{Activity, ClockId, Delay, Rank, TimedModel};
use crate::analyses::safety::{FailureId, Stop};
use crate::engines::explicit::{self, Halt, NextState, Observer};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Condition, ConditionKind, Interpreter, Transition, TransitionId};
use crate::host::budget::{Budget, Limit};
use crate::source::{Diagnostic, Source};

pub struct Machine<'a> {
    pub model: &'a TimedModel,
    pub initial: Vec<Box<[u64]>>,
    /// It has one more transition than the model, which is enabled where the top event is true.
    next_state: NextState,
    schedule: IdVec<TransitionId, (Activity, Urgency)>,
    budget: &'a Budget,
}

#[derive(Clone, Copy)]
enum Urgency {
    Instantaneous(Rank),
    Ageing,
    Other,
}

/// One thread's use of a machine. Its public fields describe the state that it last stepped.
pub struct Stepper<'a> {
    pub machine: &'a Machine<'a>,
    pub top: bool,
    pub stable: bool,
    /// In the order of their clocks. From a state that is not stable, only those of the highest rank.
    pub moves: Vec<Move>,
    /// The enabled clocks whose delays age, in order. They run on while instantaneous events fire.
    pub ageing: Vec<ClockId>,
    targets: Vec<u64>,
    native: explicit::Stepper,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub clock: ClockId,
    pub failure: Option<FailureId>,
    /// Where in the stepper its target starts.
    offset: usize,
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a TimedModel, budget: &'a Budget) -> Result<Self, Limit> {
        let mut gts = model.gts.clone();
        if !model.top.is_false() {
            gts.transitions.push(Transition {
                name: "the top event".into(),
                owner: Id::from_index(0),
                movers: Vec::new(),
                guard: vec![Condition::new(ConditionKind::Guard, "", model.top.clone())],
                body: Vec::new(),
                must_change: false,
                origin: Source::new("top event", "").span(0..0),
            });
        }
        let next_state = NextState::new(&gts, Observer::nothing(), budget)?;
        let initial = next_state.initial_states(&gts, budget)?;
        let initial: BTreeSet<Box<[u64]>> = initial.chunks_exact(next_state.layout.words).map(Box::from).collect();
        let schedule = model.activities.iter().zip(model.clocks_in_use()).map(|(&activity, clock)| match clock.delay {
            Delay::Zero => (activity, Urgency::Instantaneous(clock.rank)),
            delay => (activity, if delay.ages() { Urgency::Ageing } else { Urgency::Other }),
        });
        Ok(Self { model, initial: initial.into_iter().collect(), next_state, schedule: schedule.collect(), budget })
    }

    pub fn stepper(&'a self) -> Stepper<'a> {
        let (moves, ageing, targets) = Default::default();
        let native = self.next_state.stepper(Some(self.budget));
        Stepper { machine: self, top: false, stable: true, moves, ageing, targets, native }
    }

    /// Turns to native code once that pays. Call it between parallel phases.
    pub fn compile_if_hot(&self) {
        self.next_state.program.compile_if_hot(self.budget);
    }

    pub fn words(&self) -> usize {
        self.next_state.layout.words
    }

    pub fn values(&self, state: &[u64]) -> Vec<i64> {
        self.next_state.layout.unpack(state).iter().map(|datum| datum.get([])).collect()
    }

    /// Why the steps of a state could not be computed, or which run-time error one of them is.
    #[cold]
    fn explain(&self, state: &[u64]) -> Stop {
        let state = self.next_state.layout.unpack(state);
        let steps = match Interpreter::new(&self.model.gts, &state).steps() {
            Ok(steps) => steps,
            Err(exceeded) => return Limit::Other(exceeded.to_string()).into(),
        };
        match steps.iter().find_map(|step| Some((step.transition, step.fault.as_ref()?))) {
            Some((transition, origin)) => {
                let name = &self.model.gts.transitions[transition].name;
                let error = Diagnostic::error(format!("a run-time error can occur: {name}")).at(origin);
                error.note("`turnout check` shows a run that leads to it").into()
            }
            None => Limit::Other("a step leaves the bounds of a variable".into()).into(),
        }
    }
}

impl Stepper<'_> {
    pub fn step(&mut self, state: &[u64]) -> Result<(), Stop> {
        let machine = self.machine;
        let successors = self.native.successors(state, machine.budget).map_err(|halt| match halt {
            Halt::Limit(limit) => limit.into(),
            Halt::OutOfBounds => machine.explain(state),
        })?;
        self.top = false;
        self.moves.clear();
        self.targets.clear();
        self.ageing.clear();
        let mut highest = None;
        for successor in successors.clone() {
            match machine.schedule.get(successor.transition.index()) {
                None => self.top = true,
                Some(&(_, Urgency::Instantaneous(rank))) => highest = highest.max(Some(rank)),
                Some((activity, Urgency::Ageing)) => self.ageing.push(activity.clock),
                Some((_, Urgency::Other)) => {}
            }
        }
        self.stable = highest.is_none();
        for successor in successors {
            let Some(&(Activity { clock, failure }, urgency)) = machine.schedule.get(successor.transition.index())
            else {
                break;
            };
            if self.stable || matches!(urgency, Urgency::Instantaneous(rank) if Some(rank) == highest) {
                if successor.faults {
                    return Err(machine.explain(state));
                }
                self.moves.push(Move { clock, failure, offset: self.targets.len() });
                self.targets.extend_from_slice(successor.target);
            }
        }
        if !self.moves.is_sorted_by_key(|each| each.clock) {
            self.moves.sort_by_key(|each| each.clock);
        }
        self.ageing.sort_unstable();
        self.ageing.dedup();
        Ok(())
    }

    pub fn target(&self, taken: &Move) -> &[u64] {
        &self.targets[taken.offset..][..self.machine.words()]
    }
}

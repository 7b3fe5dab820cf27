//! A run of the model that a user steers. It reads and writes nothing: what it has to say piles up
//! until it is fetched.

mod command;
mod show;

use std::ops::Range;

pub use command::Command;

use super::record::{Moment, state_before};
use super::{Narrator, Prose, counted, trace_file};
use crate::gts::{Interpreter, Path, State, Step, Term};
use crate::host::budget::{Budget, Limit};
use crate::host::memory::resident_bytes;
use crate::logic::parse_term;
use crate::source::{Diagnostic, Source, grouped};

/// A run keeps all its states, so that it can go back.
const MOST_STEPS: usize = 1_000_000;

/// Memory is read from the system, since steps share their arrays and no sum would be right.
const STEPS_PER_READING: usize = 64;

type Done<T = ()> = Result<T, Diagnostic>;

pub struct Simulator<'a> {
    narrator: Narrator<'a>,
    budget: &'a Budget,
    initial: Vec<State>,
    /// The steps taken, followed by those that were undone or loaded.
    path: Path,
    /// The moment of each state so far, the present one last.
    moments: Vec<Moment>,
    /// What the process held before the run, and the most that it has been seen to hold since.
    bytes: Range<u64>,
    watches: Vec<Watch>,
    dice: fastrand::Rng,
    said: Prose,
}

struct Watch {
    text: String,
    term: Term,
}

impl<'a> Simulator<'a> {
    pub fn new(narrator: Narrator<'a>, seed: u64, budget: &'a Budget) -> Done<Self> {
        let initial = narrator
            .gts
            .initial_states()
            .map_err(|exceeded| Diagnostic::error(exceeded.reason).at(&exceeded.origin))?;
        let start = initial.first().ok_or_else(|| Diagnostic::error("the model has no initial state"))?.clone();
        Ok(Self {
            narrator,
            budget,
            initial,
            path: Path { start, steps: Vec::new(), loop_start: None },
            moments: vec![Moment::default()],
            bytes: resident_bytes().map_or(0..0, |bytes| bytes..bytes),
            watches: Vec::new(),
            dice: fastrand::Rng::with_seed(seed),
            said: Prose::default(),
        })
    }

    /// What it has said since this was last called.
    pub fn fetch(&mut self) -> Prose {
        std::mem::take(&mut self.said)
    }

    /// How many steps have been taken.
    pub fn position(&self) -> usize {
        self.moments.len() - 1
    }

    /// Fails once time or memory is used up.
    pub fn check_budget(&self) -> Result<(), Limit> {
        self.budget.check().and(self.budget.afford(self.bytes.end - self.bytes.start))
    }

    /// Whether a loop over steps may go on with the one at this position.
    fn may_go_on(&mut self, position: usize) -> bool {
        if position.is_multiple_of(STEPS_PER_READING) {
            self.bytes.end = self.bytes.end.max(resident_bytes().unwrap_or(0));
        }
        self.check_budget().is_ok()
    }

    fn state(&self) -> &State {
        state_before(&self.path, self.position())
    }

    fn enabled(&self) -> Done<Vec<Step>> {
        let steps = Interpreter::new(self.narrator.gts, self.state()).steps();
        steps.map_err(|exceeded| Diagnostic::error(exceeded.reason).at(&exceeded.origin))
    }

    /// Takes an enabled step, counting from 1.
    pub fn take(&mut self, number: usize) -> Done {
        let mut steps = self.enabled()?;
        if !(1..=steps.len()).contains(&number) {
            let error = Diagnostic::error(format!("there is no step {number}"));
            return Err(error.note(format!("this state has {}", counted(steps.len(), "step"))));
        }
        self.push(steps.swap_remove(number - 1));
        self.show_steps_since(self.position() - 1);
        Ok(())
    }

    /// Takes the only enabled step whose headline contains the text.
    pub fn take_matching(&mut self, text: &str) -> Done {
        let steps = self.enabled()?;
        let matches = |&at: &usize| self.narrator.headline(&self.preview(&steps[at])).contains(text);
        match Vec::from_iter((0..steps.len()).filter(matches)).as_slice() {
            [only] => self.take(only + 1),
            [] => Err(Diagnostic::error(format!("no enabled step mentions `{text}`"))),
            many => Err(Diagnostic::error(format!("{} enabled steps mention `{text}`", grouped(many.len())))),
        }
    }

    fn push(&mut self, step: Step) {
        self.path.steps.truncate(self.position());
        self.path.steps.push(step);
        self.path.loop_start = None;
        self.advance();
    }

    fn advance(&mut self) {
        let at = self.position();
        self.moments.push(self.narrator.after(self.moments[at], self.state(), &self.path.steps[at]));
    }

    pub fn back(&mut self, count: usize) {
        self.moments.truncate(self.position().saturating_sub(count) + 1);
        self.show_position();
    }

    pub fn next(&mut self, count: usize) {
        let (from, length) = (self.position(), self.path.steps.len());
        (from..length).take(count).for_each(|_| self.advance());
        self.show_steps_since(from);
        match self.path.loop_start {
            _ if self.position() < length => {}
            Some(at) => self.said.say(0, format!("The trace ends here, and repeats from step {}.", grouped(at + 1))),
            None => self.said.say(0, "The trace ends here."),
        }
    }

    pub fn seed(&mut self, seed: u64) {
        self.dice.seed(seed);
    }

    /// Stops early at a deadlock, after a run-time error, or when the budget ends.
    pub fn random(&mut self, count: usize) -> Done {
        let from = self.position();
        if from.saturating_add(count) > MOST_STEPS {
            return Err(Diagnostic::error(format!("a run may have at most {} steps", grouped(MOST_STEPS))));
        }
        let walked = self.walk(count);
        self.show_steps_since(from);
        walked
    }

    fn walk(&mut self, count: usize) -> Done {
        for _ in 0..count {
            let mut steps = self.enabled()?;
            if steps.is_empty() || !self.may_go_on(self.position()) {
                break;
            }
            // Drawn as a `u64`, so that a seed gives the same run whatever the width of `usize`.
            let step = steps.swap_remove(self.dice.u64(..steps.len() as u64) as usize);
            let is_error = step.fault.is_some();
            self.push(step);
            if is_error {
                break;
            }
        }
        Ok(())
    }

    /// Goes back to the start, or sets out anew from an initial state, counting from 1.
    pub fn start(&mut self, number: Option<usize>) -> Done {
        if let Some(number) = number {
            let start = number.checked_sub(1).and_then(|at| self.initial.get(at)).ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no initial state {number}"));
                error.note(format!("the model has {}", counted(self.initial.len(), "initial state")))
            })?;
            self.path = Path { start: start.clone(), steps: Vec::new(), loop_start: None };
        }
        self.back(usize::MAX);
        Ok(())
    }

    pub fn start_at_random(&mut self) -> Done {
        let number = self.dice.u64(1..=self.initial.len() as u64);
        self.start(Some(number as usize))
    }

    pub fn print(&mut self, text: &str, warnings: &mut Vec<Diagnostic>) -> Done<Term> {
        let term = parse_term(&Source::new("expression", text), self.narrator.gts, warnings)?;
        let value = Interpreter::new(self.narrator.gts, self.state()).value(&term);
        self.said.say(0, format!("{text} is {value}"));
        Ok(term)
    }

    pub fn watch(&mut self, text: &str, warnings: &mut Vec<Diagnostic>) -> Done {
        let term = self.print(text, warnings)?;
        self.watches.push(Watch { text: text.into(), term });
        Ok(())
    }

    pub fn unwatch(&mut self) {
        self.watches.clear();
    }

    /// The steps taken so far, as a trace file.
    pub fn saved(&self) -> String {
        if self.position() == self.path.steps.len() {
            return trace_file::write(&self.narrator, &self.path);
        }
        let steps = self.path.steps[..self.position()].to_vec();
        trace_file::write(&self.narrator, &Path { start: self.path.start.clone(), steps, loop_start: None })
    }

    /// Goes to the start of a saved trace. If only a part fits the model, that is loaded, and the
    /// result says why the rest is not.
    pub fn load(&mut self, file: &Source) -> Done<Option<Diagnostic>> {
        let loaded = trace_file::read(&self.narrator, file, &self.initial, self.budget)?;
        self.said.say(0, format!("Loaded {}.", counted(loaded.path.steps.len(), "step")));
        self.path = loaded.path;
        self.back(usize::MAX);
        Ok(loaded.misfit)
    }
}

//! Drops the steps of a path that have no part in how it ends.
//!
//! This is delta debugging (Zeller and Hildebrandt, TSE 2002): leave out a run of steps, take what
//! can still be taken of the later ones, and keep the result if it ends in the same way.

use std::cell::Cell;

use crate::gts::{Expr, Gts, Interpreter, Label, Name, Path, State, Step};
use crate::host::budget::Budget;
use crate::source::Span;

/// What may be spent on one path, in steps copied and writes made.
const MOST_EFFORT: usize = 1 << 20;

/// How a path ends, as far as a property can tell.
pub struct Ending<'a> {
    gts: &'a Gts,
    conditions: Vec<Expr>,
    /// The names of the labels that matter, or `None` for all.
    observed: Option<Vec<Name>>,
    /// The loop that follows, if any.
    cycle: Vec<Step>,
    wanted: Observation,
    effort: Cell<usize>,
}

#[derive(Default, PartialEq)]
struct Observation {
    truths: Vec<bool>,
    is_deadlock: bool,
    /// Of the last step.
    labels: Vec<Label>,
    fault: Option<Span>,
}

impl<'a> Ending<'a> {
    pub fn of(gts: &'a Gts, path: &Path, conditions: Vec<Expr>, observed: Option<Vec<Name>>) -> Self {
        let (stem, cycle) = path.steps.split_at(path.loop_start.unwrap_or(path.steps.len()));
        let (wanted, effort) = Default::default();
        let ending = Self { gts, conditions, observed, cycle: cycle.to_vec(), wanted, effort };
        Self { wanted: ending.observe(&path.start, stem), ..ending }
    }

    /// A path that ends in this way too, and is no longer. `path` is the one that this was made of.
    pub fn shortest_like(&self, Path { start, mut steps, loop_start }: Path, budget: &Budget) -> Path {
        let mut cycle = steps.split_off(loop_start.unwrap_or(steps.len()));
        let mut run = steps.len().div_ceil(2);
        while run > 0 {
            let mut kept = steps.len().saturating_sub(run);
            while !steps.is_empty() && self.effort.get() < MOST_EFFORT && budget.check().is_ok() {
                let later = &steps[steps.len().min(kept + run)..];
                let shorter = [&steps[..kept], &self.replay(end(&start, &steps[..kept]), later)].concat();
                self.spend(steps.len());
                if let Some(closed) = self.accepts(&start, &shorter) {
                    (steps, cycle) = (shorter, closed);
                }
                if kept == 0 {
                    break;
                }
                kept = kept.min(steps.len()).saturating_sub(run);
            }
            run /= 2;
        }
        let loop_start = loop_start.map(|_| steps.len());
        steps.extend(cycle);
        Path { start, steps, loop_start }
    }

    fn spend(&self, effort: usize) {
        self.effort.set(self.effort.get() + effort);
    }

    /// If a stem ends as wanted, the loop that follows it.
    fn accepts(&self, start: &State, stem: &[Step]) -> Option<Vec<Step>> {
        if self.observe(start, stem) != self.wanted {
            return None;
        }
        let entry = end(start, stem);
        Some(self.replay(entry, &self.cycle))
            .filter(|cycle| cycle.len() == self.cycle.len() && end(entry, cycle) == entry)
    }

    fn observe(&self, start: &State, steps: &[Step]) -> Observation {
        let interpreter = Interpreter::new(self.gts, end(start, steps));
        let is_observed = |label: &&Label| self.observed.as_ref().is_none_or(|names| names.contains(&label.name));
        Observation {
            truths: self.conditions.iter().map(|condition| interpreter.holds(condition)).collect(),
            is_deadlock: interpreter.watched_steps(&mut |_| self.spend(1)).is_ok_and(|steps| steps.is_empty()),
            labels: steps.last().iter().flat_map(|step| &step.labels).filter(is_observed).cloned().collect(),
            fault: steps.last().and_then(|step| step.fault.clone()),
        }
    }

    /// Takes the same transitions from another state, but for those that are not enabled.
    fn replay(&self, start: &State, models: &[Step]) -> Vec<Step> {
        let mut steps = Vec::new();
        for model in models {
            let choices =
                Interpreter::new(self.gts, end(start, &steps)).steps_of(model.transition, &mut |_| self.spend(1));
            let likeness =
                |step: &Step| step.target.iter().zip(model.target.iter()).filter(|(own, its)| own == its).count();
            steps.extend(choices.unwrap_or_default().into_iter().max_by_key(likeness));
        }
        steps
    }
}

fn end<'s>(start: &'s State, steps: &'s [Step]) -> &'s State {
    steps.last().map_or(start, |step| &step.target)
}

//! Lists a path, folding the steps that do not bear on the verdict.
//!
//! A step bears on it if it changes a variable that the explanation mentions, has a label that the
//! formula mentions, or loses a message. So does the last step, and before a deadlock the last step
//! of each party. If those are still too many, the first and the last of them are kept.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::prose::counted;
use super::record::{Moment, discarded, state_before};
use super::{Detail, Narrator};
use crate::gts::{Expr, Name, Path, Transition, VariableId};

/// A path of up to this many steps is never folded.
const SHORT_PATH: usize = 20;
const KEPT_FIRST: usize = 6;
const KEPT_LAST: usize = 24;
const MOST_MOVERS: usize = 4;

/// What an explanation is about.
#[derive(Default)]
pub struct Focus {
    pub variables: FxHashSet<VariableId>,
    pub labels: Vec<Name>,
    pub deadlock: bool,
}

impl Focus {
    pub fn add_condition(&mut self, narrator: &Narrator, condition: &Expr) {
        self.variables.extend(narrator.dependencies().reads(condition).iter());
    }

    pub fn add_reads(&mut self, narrator: &Narrator, transition: &Transition) {
        self.variables.extend(narrator.dependencies().access(transition).reads.iter());
    }

    fn concerns(&self, path: &Path, at: usize) -> bool {
        let (source, step) = (state_before(path, at), &path.steps[at]);
        self.variables.iter().any(|&variable| source[variable] != step.target[variable])
            || step.labels.iter().any(|label| self.labels.contains(&label.name))
            || discarded(step).is_some()
    }
}

impl Narrator<'_> {
    /// The steps of a path that sets out at `start`. In brief, ticks in a row are told as one.
    pub fn path_listing(&self, path: &Path, start: Moment, focus: &Focus) -> Vec<String> {
        let (moments, width) = (self.moments(path, start), (start.steps + path.steps.len()).to_string().len().max(2));
        let ticks_on = |&at: &usize, &next: &usize| {
            let are_ticks = self.is_tick(&path.steps[at]) && self.is_tick(&path.steps[next]);
            self.detail == Detail::Brief && are_ticks && next == at + 1 && path.loop_start != Some(next)
        };
        let (mut lines, mut listed) = (Vec::new(), 0);
        for run in self.shown(path, focus).chunk_by(ticks_on) {
            let (first, last) = (run[0], run[run.len() - 1]);
            lines.extend((listed < first).then(|| format!("{:>width$}  {}", ":", self.folded(path, listed..first))));
            lines.extend((path.loop_start == Some(first)).then(|| "-- the loop starts here --".into()));
            listed = last + 1;
            let record = self.record(state_before(path, first), &path.steps[last], moments[first]..moments[listed]);
            lines.extend(self.listing(&record, moments[listed].steps, width));
        }
        lines
    }

    /// The positions of the steps to show, in order and ending with the last.
    fn shown(&self, path: &Path, focus: &Focus) -> Vec<usize> {
        let length = path.steps.len();
        if self.detail == Detail::Full || length <= SHORT_PATH {
            return (0..length).collect();
        }
        let mut movers = FxHashSet::default();
        let mut is_last_of_a_party = |at: usize| {
            let known = movers.len();
            movers.extend(self.gts.transitions[path.steps[at].transition].movers.iter().map(|mover| mover.component));
            movers.len() > known
        };
        let is_in_loop = |at: usize| path.loop_start.is_some_and(|start| start <= at);
        let bears =
            |&at: &usize| (focus.deadlock && is_last_of_a_party(at)) || is_in_loop(at) || focus.concerns(path, at);
        let mut shown: Vec<usize> = (0..length).rev().filter(bears).collect();
        if shown.len() > KEPT_LAST + KEPT_FIRST {
            shown.drain(KEPT_LAST..shown.len() - KEPT_FIRST);
        }
        shown.extend([0, length - 1].into_iter().chain(path.loop_start.filter(|&start| start < length)));
        shown.sort_unstable();
        // Folding one step would save no room.
        let lone: Vec<usize> = shown.windows(2).filter(|pair| pair[0] + 2 == pair[1]).map(|pair| pair[0] + 1).collect();
        shown.extend(lone);
        shown.sort_unstable();
        shown.dedup();
        shown
    }

    fn folded(&self, path: &Path, steps: Range<usize>) -> String {
        let count = counted(steps.len(), "step");
        let movers: IndexSet<_> = steps.flat_map(|at| self.movers(state_before(path, at), &path.steps[at])).collect();
        match self.detail.list(movers.into_iter().map(|mover| self.component_name(mover)), MOST_MOVERS) {
            movers if movers.is_empty() => format!("({count})"),
            movers => format!("({count} of {movers})"),
        }
    }
}

//! What the simulator says of its states and steps.

use super::{Done, Simulator};
use crate::analyses::explain::narrator::Subject;
use crate::analyses::explain::record::{Record, state_before};
use crate::analyses::explain::{Detail, counted};
use crate::gts::{Interpreter, State, Step, Value};
use crate::source::grouped;

/// In brief, a command that takes more steps shows only the last so many.
const MOST_STEPS_SHOWN: usize = 200;

/// Unasked, only so many of the enabled steps or the initial states are listed.
const MOST_CHOICES: usize = 12;

impl Simulator<'_> {
    /// An enabled step, as it would be if it were taken.
    pub(super) fn preview<'s>(&'s self, step: &'s Step) -> Record<'s> {
        let now = self.moments[self.position()];
        self.narrator.record(self.state(), step, now..self.narrator.after(now, self.state(), step))
    }

    /// The enabled steps, or why there is none.
    pub fn show_choices(&mut self, detail: Detail) -> Done {
        let steps = self.enabled()?;
        if steps.is_empty() {
            return self.show_if_stuck();
        }
        let shown = if detail == Detail::Full { steps.len() } else { steps.len().min(MOST_CHOICES) };
        let listing = |(at, step)| self.narrator.listing(&self.preview(step), at + 1, 2);
        let lines: Vec<String> = steps[..shown].iter().enumerate().flat_map(listing).collect();
        let rest = steps.len() - shown;
        self.said.say(0, "Enabled:");
        self.said.say_each(1, lines);
        self.said.say_each(1, (rest > 0).then(|| format!("and {} more; `list` shows all", grouped(rest))));
        Ok(())
    }

    pub fn show_if_stuck(&mut self) -> Done {
        if self.enabled()?.is_empty() {
            let why = self.narrator.why_stuck(self.state());
            self.said.say(0, "Nothing can move:");
            self.said.include(1, &why);
        }
        Ok(())
    }

    pub fn show_state(&mut self, part_of_name: &str) {
        let (narrator, state) = (&self.narrator, Interpreter::new(self.narrator.gts, self.state()));
        let subjects = narrator.subjects().iter().filter(|&&subject| narrator.name(subject).contains(part_of_name));
        let line =
            |&subject: &Subject| narrator.statement(subject, &state) + if subject.is_flow() { "  (flow)" } else { "" };
        let lines: Vec<String> = subjects.map(line).collect();
        let nothing = lines.is_empty().then(|| format!("No name contains `{part_of_name}`."));
        self.said.say_each(0, lines.into_iter().chain(nothing));
    }

    /// Lists the initial states if there is a choice.
    pub fn show_starts(&mut self) {
        if self.initial.len() > 1 {
            let choices = |state| self.narrator.detail.list(self.narrator.initial_choices(state), MOST_CHOICES);
            let listed = self.initial.iter().take(MOST_CHOICES).zip(1..);
            let lines: Vec<String> = listed.map(|(state, number)| format!("{number:2}  {}", choices(state))).collect();
            let count = counted(self.initial.len(), "initial state");
            self.said.say(0, format!("The model has {count}; `start N` picks one."));
            self.said.say_each(1, lines);
        }
    }

    pub(super) fn show_position(&mut self) {
        let choices = self.narrator.detail.list(self.narrator.initial_choices(self.state()), MOST_CHOICES);
        let position = match self.position() {
            0 if self.initial.len() > 1 => format!("At the start, with {choices}."),
            0 => "At the start.".into(),
            steps => format!("After step {}.", grouped(steps)),
        };
        let watched = self.watches.iter().zip(self.watched(self.state()));
        let watched: Vec<String> = watched.map(|(watch, value)| format!("{} is {value}", watch.text)).collect();
        self.said.say_each(0, [position].into_iter().chain(watched));
    }

    /// The steps taken after the first `from`, each with the watched values that it changed.
    pub fn show_steps_since(&mut self, from: usize) {
        let (end, is_full) = (self.position(), self.narrator.detail == Detail::Full);
        let first = if is_full { from } else { from.max(end.saturating_sub(MOST_STEPS_SHOWN)) };
        let width = end.to_string().len().max(2);
        let mut lines =
            Vec::from_iter((from < first).then(|| format!("({} not shown)", counted(first - from, "step"))));
        for at in first..end {
            // The text of a long run takes more memory than the run itself.
            if end - at > MOST_STEPS_SHOWN && !self.may_go_on(at) {
                lines.push(format!("({} not shown)", counted(end - at, "step")));
                break;
            }
            let (source, step) = (state_before(&self.path, at), &self.path.steps[at]);
            let record = self.narrator.record(source, step, self.moments[at]..self.moments[at + 1]);
            lines.extend(self.narrator.listing(&record, at + 1, width));
            for ((watch, old), new) in self.watches.iter().zip(self.watched(source)).zip(self.watched(&step.target)) {
                lines.extend((old != new).then(|| format!("{:width$}    * {} is now {new}", "", watch.text)));
            }
        }
        self.said.say_each(0, lines);
    }

    fn watched(&self, state: &State) -> Vec<Value> {
        let state = Interpreter::new(self.narrator.gts, state);
        self.watches.iter().map(|watch| state.value(&watch.term)).collect()
    }
}

//! One step in the model's words: who moved, on what, where it is written, and what came of it.

use std::ops::Range;

use indexmap::IndexSet;

use super::narrator::{Narrator, Subject, arrow_name, configuration, trigger};
use super::prose::{counted, wrapped};
use crate::gts::{ComponentId, Event, Interpreter, Label, Mark, MarkId, MarkKind, Name, Path, State, Step, Value};
use crate::source::Span;

/// A step with more changes lists only these in brief.
const MOST_CHANGES: usize = 12;

/// A longer comment is no title.
const LONGEST_TITLE: usize = 48;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub steps: usize,
    pub time: i64,
}

pub struct Record<'a> {
    pub step: &'a Step,
    /// When it starts and ends.
    pub moments: Range<Moment>,
    pub movers: Vec<ComponentId>,
    /// The arrows that fired, or the events that happened together.
    pub transition: String,
    /// The place of each transition of the source that takes part.
    pub origins: Vec<&'a Span>,
    pub changes: Vec<Change<'a>>,
}

pub struct Change<'a> {
    /// Its position among the narrator's subjects.
    pub index: usize,
    pub subject: Subject<'a>,
    pub from: Value,
    pub to: Value,
}

/// The state that a step of a path leaves.
pub fn state_before(path: &Path, step: usize) -> &State {
    step.checked_sub(1).map_or(&path.start, |previous| &path.steps[previous].target)
}

/// The comment that ends a transition's first line, by which modellers tell like ones apart.
pub fn title(origin: &Span) -> Option<&str> {
    let line = origin.source().text()[origin.bytes().start..].lines().next()?;
    let (_, comment) = line.split_once(" -- ").or_else(|| line.split_once(" // "))?;
    Some(comment.trim()).filter(|comment| (1..=LONGEST_TITLE).contains(&comment.len()))
}

/// `file:3, 7`.
pub fn places(origins: &[&Span]) -> String {
    let place = |(at, origin): (usize, &&Span)| match at {
        1.. if origins[at - 1].source() == origin.source() => origin.line().to_string(),
        _ => origin.to_string(),
    };
    origins.iter().enumerate().map(place).collect::<Vec<_>>().join(", ")
}

impl Record<'_> {
    pub fn received(&self) -> Option<&Value> {
        self.step
            .events
            .iter()
            .find_map(|event| if let Event::Received(message) = event { Some(message) } else { None })
    }

    pub fn discarded(&self) -> Option<&Value> {
        discarded(self.step)
    }

    /// Each receiver with its message.
    pub fn sent(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.step.events.iter().filter_map(|event| match event {
            Event::Sent { receiver, message } => Some((receiver, message)),
            _ => None,
        })
    }

    pub fn error(&self) -> Option<&Label> {
        self.step.fault.as_ref().and(self.step.labels.first())
    }
}

/// A run-time error's label, and its usual name where the label does not tell it.
pub fn error_name(label: &Label) -> String {
    match label.arguments.first() {
        Some(Value::Symbol(kind)) if &**kind == "UnspecifiedError" => format!("integer overflow ({label})"),
        _ => label.to_string(),
    }
}

pub fn discarded(step: &Step) -> Option<&Value> {
    step.events.iter().find_map(|event| if let Event::Discarded(message) = event { Some(message) } else { None })
}

impl<'a> Narrator<'a> {
    pub fn after(&self, moment: Moment, source: &State, step: &Step) -> Moment {
        Moment { steps: moment.steps + 1, time: moment.time + self.gts.duration(source, step) }
    }

    /// The moment of each state of a path, the first and the last included.
    pub fn moments(&self, path: &Path, start: Moment) -> Vec<Moment> {
        let mut moments = vec![start];
        for (at, step) in path.steps.iter().enumerate() {
            moments.push(self.after(moments[at], state_before(path, at), step));
        }
        moments
    }

    /// The records of a whole run, reading each state once.
    pub fn records<'s>(&'s self, path: &'s Path) -> impl Iterator<Item = Record<'s>> {
        let (mut before, moments) = (self.values(&path.start), self.moments(path, Moment::default()));
        path.steps.iter().enumerate().map(move |(at, step)| {
            let after = self.values(&step.target);
            let record = self.compare(state_before(path, at), step, moments[at]..moments[at + 1], [&before, &after]);
            before = after;
            record
        })
    }

    pub fn record<'s>(&'s self, source: &State, step: &'s Step, moments: Range<Moment>) -> Record<'s> {
        self.compare(source, step, moments, [&self.values(source), &self.values(&step.target)])
    }

    fn compare<'s>(
        &'s self,
        source: &State,
        step: &'s Step,
        moments: Range<Moment>,
        [before, after]: [&[Value]; 2],
    ) -> Record<'s> {
        let changed = self.subjects().iter().enumerate().filter(|&(index, _)| before[index] != after[index]);
        let change = |(index, &subject): (usize, _)| Change {
            index,
            subject,
            from: before[index].clone(),
            to: after[index].clone(),
        };
        let mut origins: Vec<&Span> = self.fired(step).map(|mark| &self.gts.marks[mark].origin).collect();
        origins.sort_by_key(|origin| origin.bytes().start);
        origins.dedup();
        if origins.is_empty() {
            origins.push(&self.gts.transitions[step.transition].origin);
        }
        let (movers, transition) = (self.movers(source, step), self.transition_name(step));
        Record { step, moments, movers, transition, origins, changes: changed.map(change).collect() }
    }

    pub fn fired(&self, step: &Step) -> impl Iterator<Item = MarkId> {
        step.marks.iter().copied().filter(|&mark| self.gts.marks[mark].kind == MarkKind::Fired)
    }

    /// The assumptions that a step rests on.
    pub fn assumed(&self, step: &Step) -> impl Iterator<Item = &'a Mark> {
        let marks: IndexSet<MarkId> = step.marks.iter().copied().collect();
        let gts = self.gts;
        marks.into_iter().map(move |mark| &gts.marks[mark]).filter(|mark| mark.kind == MarkKind::Assumed)
    }

    pub fn movers(&self, source: &State, step: &Step) -> Vec<ComponentId> {
        let source = Interpreter::new(self.gts, source);
        let movers = self.gts.transitions[step.transition].movers.iter();
        movers.filter(|mover| source.holds(&mover.takes_part)).map(|mover| mover.component).collect()
    }

    pub fn mover_names(&self, record: &Record) -> Vec<&'a Name> {
        record.movers.iter().map(|&mover| self.component_name(mover)).collect()
    }

    /// Names only what took part, where a transition has regions or members that may stay out.
    fn transition_name(&self, step: &Step) -> String {
        let transition = &self.gts.transitions[step.transition];
        let names: Vec<String> = match &self.gts.components[transition.owner].chart {
            Some(chart) => {
                let arrows = self.fired(step).filter_map(|mark| self.arrow(mark));
                Vec::from_iter(arrows.map(|arrow| arrow_name(chart, arrow)).reduce(|all, next| all + " | " + &next))
            }
            None => step.labels.iter().map(Label::to_string).collect(),
        };
        match names.as_slice() {
            [] => transition.name.clone(),
            [only] => only.clone(),
            several => format!("<{}>", several.join(", ")),
        }
    }

    pub fn is_tick(&self, step: &Step) -> bool {
        self.gts.timing.as_ref().is_some_and(|timing| timing.tick == step.transition)
    }

    /// The time after a step, if the model has time.
    pub fn time(&self, record: &Record) -> Option<i64> {
        self.gts.timing.as_ref().map(|_| record.moments.end.time)
    }

    /// Whether the step is that of an object, rather than events that name their nodes themselves.
    fn is_of_chart(&self, record: &Record) -> bool {
        self.gts.components[self.gts.transitions[record.step.transition].owner].chart.is_some()
    }

    /// `gate: Open -> Closing on lower`.
    pub fn headline(&self, record: &Record) -> String {
        if self.is_tick(record.step) {
            let units = record.moments.end.time - record.moments.start.time;
            return format!("{} {}", counted(units, "time unit"), if units == 1 { "passes" } else { "pass" });
        }
        let owner = &self.gts.components[self.gts.transitions[record.step.transition].owner];
        let (Some(chart), mover) = (&owner.chart, &owner.name) else { return record.transition.clone() };
        if let Some(message) = record.discarded() {
            let state = configuration(chart, &Interpreter::new(self.gts, &record.step.target));
            return format!("{mover}: discards {} in {state}", self.detail.clip(message));
        }
        let title = title(record.origins[0]).map(|title| format!(" ({title})"));
        // A time-out is a trigger, but no message.
        let written = || self.fired(record.step).find_map(|mark| trigger(self.arrow(mark)?)).map(str::to_owned);
        let trigger = record.received().map(|message| self.detail.clip(message)).or_else(written);
        let trigger = trigger.map(|trigger| format!(" on {trigger}"));
        format!("{mover}: {}{}{}", record.transition, trigger.unwrap_or_default(), title.unwrap_or_default())
    }

    /// What came of a step, less what its headline already says.
    pub fn effects(&self, record: &Record) -> Vec<String> {
        if let (Some(error), Some(origin)) = (record.error(), &record.step.fault) {
            return vec![format!("{} in `{}`  [{origin}]", error_name(error), self.detail.clip(origin.one_line()))];
        }
        let sent = record.sent().map(|(receiver, message)| format!("{} to {receiver}", self.detail.clip(message)));
        let is_news = |label: &&Label| {
            let mut messages = record.sent().map(|(_, message)| message).chain(record.received());
            self.is_of_chart(record) && !messages.any(|message| matches!(message, Value::Message(own) if own == *label))
        };
        let labels = record.step.labels.iter().filter(is_news).map(|label| self.detail.clip(label));
        let arrival = |Change { subject, to, .. }: &Change| {
            let is_news = matches!(subject, Subject::Chart(..)) && !record.transition.ends_with(&format!("-> {to}"));
            is_news.then(|| format!("now in {to}"))
        };
        let changes = record.changes.iter().flat_map(|change| self.tell_change(record, change));
        let mut lines = self.introduced("sends ", sent.collect());
        lines.extend(record.changes.iter().filter_map(arrival));
        lines.extend(self.introduced("", changes.collect()));
        lines.extend(self.introduced("labelled ", labels.collect()));
        lines.extend(self.assumed(record.step).map(|mark| format!("assumption: {}  [{}]", mark.text, mark.origin)));
        lines
    }

    fn introduced(&self, opening: &str, items: Vec<String>) -> Vec<String> {
        let mut items = self.detail.shorten(items, MOST_CHANGES);
        if let Some(first) = items.first_mut() {
            first.insert_str(0, opening);
        }
        wrapped(items)
    }

    /// Queues are left out, since what is sent and received tells the same.
    fn tell_change(&self, record: &Record, change: &Change) -> Vec<String> {
        let Change { subject, from, to, .. } = change;
        let mut told = Vec::new();
        if matches!(subject, Subject::View(_)) && !subject.is_queue() {
            let name = self.local_name(self.gts.transitions[record.step.transition].owner, self.name(*subject));
            self.tell_difference(name, from, to, &mut told);
        }
        told
    }

    fn tell_difference(&self, name: &str, from: &Value, to: &Value, told: &mut Vec<String>) {
        match (from, to) {
            _ if from == to => {}
            (Value::List(old), Value::List(new)) if old.len() == new.len() => {
                for (at, (from, to)) in old.iter().zip(new).enumerate() {
                    self.tell_difference(&format!("{name}[{at}]"), from, to, told);
                }
            }
            _ => told.push(format!("{name}: {} -> {}", self.detail.clip(from), self.detail.clip(to))),
        }
    }

    /// A step and its effects, under a number that is `width` digits wide.
    pub fn listing(&self, record: &Record, number: usize, width: usize) -> Vec<String> {
        let time = self.time(record).map(|time| format!("t={time}  ")).unwrap_or_default();
        let place = if self.is_tick(record.step) { String::new() } else { format!("  [{}]", places(&record.origins)) };
        let heading = format!("{number:>width$}  {time}{}{place}", self.headline(record));
        let effects = self.effects(record).into_iter().map(|effect| format!("{:width$}    {effect}", ""));
        [heading].into_iter().chain(effects).collect()
    }
}

//! Traces as data.

use std::fmt;

use crate::analyses::explain::{Detail, Narrator, trace_file};
use crate::gts::{self, Gts, Path};

/// A run of the model, in the model's own words. It has been replayed on the interpreter.
pub struct Trace<'r> {
    narrator: Narrator<'r>,
    path: &'r Path,
}

/// One step of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The objects or nodes that move.
    pub by: Vec<String>,
    /// `Open -> Closing`, or the events that happen together.
    pub transition: String,
    /// Where its transitions are written, each as `file:line`.
    pub source: Vec<String>,
    /// The message that it takes from the queue.
    pub received: Option<String>,
    /// The message that it throws away, since no transition takes it.
    pub discarded: Option<String>,
    /// In the order of sending.
    pub sent: Vec<Message>,
    /// What formulas can see of it.
    pub labels: Vec<String>,
    /// The new value of whatever it changes.
    pub changes: Vec<Binding>,
    /// The time after it, in a model with time.
    pub time: Option<i64>,
    /// The texts of the model's assumptions that it rests on.
    pub assumptions: Vec<String>,
}

/// A message that a [`Step`] sends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The receiver.
    pub to: String,
    /// Its name and arguments: `reserve(3)`.
    pub text: String,
}

/// A variable, a queue or an object, with its value. An object's value is the name of its active states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// As a formula would write it: `gate.angle`.
    pub name: String,
    /// What it holds.
    pub value: Value,
}

/// A value of the model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// An integer.
    Int(i64),
    /// A truth value.
    Bool(bool),
    /// A state, an object, a symbolic constant or a message.
    Name(String),
    /// A vector or a queue.
    List(Vec<Value>),
}

impl<'r> Trace<'r> {
    pub(super) fn new(gts: &'r Gts, path: &'r Path) -> Self {
        Self { narrator: Narrator::new(gts, Detail::Full), path }
    }

    /// The state in which it starts.
    pub fn start(&self) -> Vec<Binding> {
        let named = self.narrator.subjects().iter().zip(self.narrator.values(&self.path.start));
        named.map(|(&subject, value)| Binding::new(self.narrator.name(subject), &value)).collect()
    }

    /// Its steps in order, each worked out when it is asked for.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        self.narrator.records(self.path).map(|record| {
            let told = self.narrator.step_json(&record);
            let changes =
                record.changes.iter().map(|change| Binding::new(self.narrator.name(change.subject), &change.to));
            Step {
                by: told.by,
                transition: told.transition,
                source: told.source,
                received: told.received,
                discarded: told.discarded,
                sent: told.sent.into_iter().map(|sent| Message { to: sent.to, text: sent.message }).collect(),
                labels: told.labels,
                changes: changes.collect(),
                time: told.time,
                assumptions: told.assumptions,
            }
        })
    }

    /// For an endless run, the position of the first of the steps that repeat for ever.
    pub fn loop_start(&self) -> Option<usize> {
        self.path.loop_start
    }

    /// The text of a file that `turnout simulate --replay` reads.
    pub fn saved(&self) -> String {
        trace_file::write(&self.narrator, self.path)
    }
}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.steps()).finish()
    }
}

impl Binding {
    fn new(name: &str, value: &gts::Value) -> Self {
        Self { name: name.into(), value: Value::new(value) }
    }
}

impl Value {
    fn new(value: &gts::Value) -> Self {
        match value {
            gts::Value::Int(number) => Self::Int(*number),
            gts::Value::Bool(truth) => Self::Bool(*truth),
            gts::Value::List(items) => Self::List(items.iter().map(Self::new).collect()),
            gts::Value::Symbol(_) | gts::Value::Message(_) => Self::Name(value.to_string()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(out),
            Self::Bool(truth) => truth.fmt(out),
            Self::Name(name) => name.fmt(out),
            Self::List(items) => write!(out, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}

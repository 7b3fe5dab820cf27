//! What a search records of a step, apart from its ends.

use crate::gts::ids::ids;
use crate::gts::{ComponentId, Gts, Interpreter, Label, MarkId, Name, State, Step};
use crate::source::Span;

ids!(ObservationId);

/// What a search wants to know of a step. The code records no more.
#[derive(Clone, Debug)]
pub struct Observer {
    /// The names of the labels, or `None` for all.
    pub labels: Option<Vec<Name>>,
    pub movers: bool,
    pub marks: bool,
}

/// All that was recorded of a step.
#[derive(Clone, Default)]
pub struct Observation {
    pub class: Class,
    pub marks: Vec<MarkId>,
    pub fault: Option<Span>,
}

/// All that a query can tell about a step, apart from its ends.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Class {
    /// Those that the query observes, sorted.
    pub labels: Vec<Label>,
    /// Who takes part, sorted. Empty unless the query is fair.
    pub movers: Vec<ComponentId>,
}

impl Observer {
    pub fn nothing() -> Self {
        Self { labels: Some(Vec::new()), movers: false, marks: false }
    }

    pub fn all_labels() -> Self {
        Self { labels: None, ..Self::nothing() }
    }

    pub fn sees(&self, name: &Name) -> bool {
        self.labels.as_ref().is_none_or(|names| names.contains(name))
    }

    /// The class of one of the interpreter's steps.
    pub fn class(&self, gts: &Gts, source: &State, step: &Step) -> Class {
        let interpreter = Interpreter::new(gts, source);
        let movers = gts.transitions[step.transition].movers.iter();
        let movers = movers.filter(|mover| self.movers && interpreter.holds(&mover.takes_part));
        let labels = step.labels.iter().filter(|label| self.sees(&label.name));
        Class::new(labels.cloned().collect(), movers.map(|mover| mover.component).collect())
    }
}

impl Class {
    pub fn new(mut labels: Vec<Label>, mut movers: Vec<ComponentId>) -> Self {
        labels.sort();
        labels.dedup();
        movers.sort();
        movers.dedup();
        Self { labels, movers }
    }
}

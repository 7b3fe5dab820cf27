//! What the header of a packed step stands for.
//!
//! Its lower half names an [`Outcome`], which has what is known when the code is made. Its upper half
//! is the trail: the place in the frame of the step's latest log entry, or 0. An entry is a word with
//! the trail before it and a count, then that many words. Read in order, the words are sites, each
//! followed by the values that are not constant in its terms.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::graph::Class;
use crate::gts::ids::{Id, IdVec, ids};
use crate::gts::{ComponentId, Expr, Gts, Interpreter, Label, LabelTerm, MarkId, Name, State, Step, Term, Value};
use crate::source::Span;

ids!(OutcomeId, SiteId, MeaningId);

/// The bits in half a word.
pub const HALF: u32 = u32::BITS;

/// What a search wants to know of a step. The code records no more.
#[derive(Clone, Debug)]
pub struct Observer {
    /// The names of the labels, or `None` for all.
    pub labels: Option<Vec<Name>>,
    pub movers: bool,
    pub marks: bool,
}

#[derive(Default)]
pub struct Legend {
    pub outcomes: IdVec<OutcomeId, Outcome>,
    pub sites: IdVec<SiteId, Site>,
}

/// A place where a body ends.
pub struct Outcome {
    pub owner: ComponentId,
    pub must_change: bool,
    pub faults: bool,
    /// Those passed on every way there, which have no values.
    pub sites: Vec<SiteId>,
}

/// Something that a step can pass.
#[derive(Clone)]
pub enum Site {
    Label(LabelTerm),
    Mark(MarkId),
    Mover(ComponentId),
    Fault { label: Option<LabelTerm>, origin: Span },
}

/// All that was recorded of a step.
#[derive(Clone, Default)]
pub struct Meaning {
    pub class: Class,
    pub marks: Vec<MarkId>,
    pub fault: Option<Span>,
}

/// Turns headers into meanings, each of them once. A thread has its own.
pub struct Decoder {
    legend: Arc<Legend>,
    pub meanings: IdVec<MeaningId, Meaning>,
    plain: IdVec<OutcomeId, Option<MeaningId>>,
    logged: FxHashMap<Box<[u64]>, MeaningId>,
    key: Vec<u64>,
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

impl Legend {
    pub fn outcome(&self, header: u64) -> &Outcome {
        &self.outcomes[outcome_of(header)]
    }

    /// `log` has the words of the trail, last first.
    fn meaning(&self, outcome: OutcomeId, log: &[u64]) -> Meaning {
        let (mut labels, mut movers, mut meaning, mut fault_label) = (Vec::new(), Vec::new(), Meaning::default(), None);
        let certain = self.outcomes[outcome].sites.iter().map(|site| site.index() as u64);
        let mut words = certain.chain(log.iter().rev().copied());
        while let Some(site) = words.next() {
            match &self.sites[SiteId::from_index(site as usize)] {
                Site::Label(label) => labels.push(read_label(label, &mut words)),
                Site::Mark(mark) => meaning.marks.push(*mark),
                Site::Mover(component) => movers.push(*component),
                Site::Fault { label, origin } => {
                    fault_label = label.as_ref().map(|label| read_label(label, &mut words));
                    meaning.fault = Some(origin.clone());
                }
            }
        }
        meaning.class = Class::new(if meaning.fault.is_some() { Vec::from_iter(fault_label) } else { labels }, movers);
        meaning
    }
}

impl Site {
    pub fn terms(&self) -> &[Term] {
        match self {
            Self::Label(label) | Self::Fault { label: Some(label), .. } => &label.arguments,
            _ => &[],
        }
    }
}

impl Decoder {
    pub fn new(legend: &Arc<Legend>) -> Self {
        let plain = legend.outcomes.iter().map(|_| None).collect();
        Self {
            legend: legend.clone(),
            meanings: IdVec::default(),
            plain,
            logged: FxHashMap::default(),
            key: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn decode(&mut self, header: u64, frame: &[u64]) -> MeaningId {
        match self.plain[outcome_of(header)] {
            Some(meaning) if header >> HALF == 0 => meaning,
            _ => self.follow_trail(header, frame),
        }
    }

    #[inline(never)]
    fn follow_trail(&mut self, header: u64, frame: &[u64]) -> MeaningId {
        let (outcome, mut trail) = (outcome_of(header), (header >> HALF) as usize);
        self.key.clear();
        self.key.push(outcome.index() as u64);
        while trail != 0 {
            self.key.extend(frame[trail + 1..][..frame[trail] as u32 as usize].iter().rev());
            trail = (frame[trail] >> HALF) as usize;
        }
        if let Some(&meaning) = self.logged.get(&self.key[..]) {
            return meaning;
        }
        let meaning = self.meanings.push(self.legend.meaning(outcome, &self.key[1..]));
        self.logged.insert(self.key[..].into(), meaning);
        if header >> HALF == 0 {
            self.plain[outcome] = Some(meaning);
        }
        meaning
    }
}

#[inline(always)]
fn outcome_of(header: u64) -> OutcomeId {
    OutcomeId::from_index(header as u32 as usize)
}

fn read_label(label: &LabelTerm, words: &mut impl Iterator<Item = u64>) -> Label {
    Label { name: label.name.clone(), arguments: label.arguments.iter().map(|term| read_term(term, words)).collect() }
}

fn read_term(term: &Term, words: &mut impl Iterator<Item = u64>) -> Value {
    let mut number = |expr: &Expr| expr.as_constant().unwrap_or_else(|| words.next().expect("it was logged") as i64);
    match term {
        Term::Constant(value) => value.clone(),
        Term::Scalar(code, sort) => sort.decode(number(code)),
        Term::List { length, item, .. } => Value::List((0..number(length)).map(|_| read_term(item, words)).collect()),
        Term::Message(message) => Value::Message(read_label(message, words)),
        Term::If(condition, then, otherwise) => read_term(if number(condition) != 0 { then } else { otherwise }, words),
    }
}

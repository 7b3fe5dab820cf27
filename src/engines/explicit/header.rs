//! What the header of a packed step stands for.
//!
//! Its lower half names an [`Exit`], which has what is known when the code is made. Its upper half
//! is the head of its log: the place in the frame of the step's latest log entry, or 0. An entry is a word with
//! the place of the entry before it and a count, then that many words. Read in order, the words are sites, each
//! followed by the values that are not constant in its terms.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::observation::{Class, Observation, ObservationId};
use crate::gts::ids::{Id, IdVec, ids};
use crate::gts::{ComponentId, Expr, Label, LabelTerm, MarkId, Term, TransitionId, Value};
use crate::source::Span;

ids!(ExitId, SiteId);

/// The bits in half a word.
pub const HALF: u32 = u32::BITS;

#[derive(Default)]
pub struct HeaderTable {
    pub exits: IdVec<ExitId, Exit>,
    pub sites: IdVec<SiteId, Site>,
}

/// A place where a body ends.
pub struct Exit {
    pub transition: TransitionId,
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

/// Turns headers into observations, each of them once. A thread has its own.
pub struct Decoder {
    headers: Arc<HeaderTable>,
    pub observations: IdVec<ObservationId, Observation>,
    plain: IdVec<ExitId, Option<ObservationId>>,
    logged: FxHashMap<Box<[u64]>, ObservationId>,
    key: Vec<u64>,
}

impl HeaderTable {
    pub fn exit(&self, header: u64) -> &Exit {
        &self.exits[exit_of(header)]
    }

    /// `log` has the words of the log, last first.
    fn observation(&self, exit: ExitId, log: &[u64]) -> Observation {
        let (mut labels, mut movers, mut observation, mut fault_label) =
            (Vec::new(), Vec::new(), Observation::default(), None);
        let certain = self.exits[exit].sites.iter().map(|site| site.index() as u64);
        let mut words = certain.chain(log.iter().rev().copied());
        while let Some(site) = words.next() {
            match &self.sites[SiteId::from_index(site as usize)] {
                Site::Label(label) => labels.push(read_label(label, &mut words)),
                Site::Mark(mark) => observation.marks.push(*mark),
                Site::Mover(component) => movers.push(*component),
                Site::Fault { label, origin } => {
                    fault_label = label.as_ref().map(|label| read_label(label, &mut words));
                    observation.fault = Some(origin.clone());
                }
            }
        }
        observation.class =
            Class::new(if observation.fault.is_some() { Vec::from_iter(fault_label) } else { labels }, movers);
        observation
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
    pub fn new(headers: &Arc<HeaderTable>) -> Self {
        let plain = headers.exits.iter().map(|_| None).collect();
        Self {
            headers: headers.clone(),
            observations: IdVec::default(),
            plain,
            logged: FxHashMap::default(),
            key: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn decode(&mut self, header: u64, frame: &[u64]) -> ObservationId {
        match self.plain[exit_of(header)] {
            Some(observation) if header >> HALF == 0 => observation,
            _ => self.read_log(header, frame),
        }
    }

    #[inline(never)]
    fn read_log(&mut self, header: u64, frame: &[u64]) -> ObservationId {
        let (exit, mut log_head) = (exit_of(header), (header >> HALF) as usize);
        self.key.clear();
        self.key.push(exit.index() as u64);
        while log_head != 0 {
            self.key.extend(frame[log_head + 1..][..frame[log_head] as u32 as usize].iter().rev());
            log_head = (frame[log_head] >> HALF) as usize;
        }
        if let Some(&observation) = self.logged.get(&self.key[..]) {
            return observation;
        }
        let observation = self.observations.push(self.headers.observation(exit, &self.key[1..]));
        self.logged.insert(self.key[..].into(), observation);
        if header >> HALF == 0 {
            self.plain[exit] = Some(observation);
        }
        observation
    }
}

#[inline(always)]
fn exit_of(header: u64) -> ExitId {
    ExitId::from_index(header as u32 as usize)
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

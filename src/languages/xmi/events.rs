//! Tells events apart: which triggers wait for the same thing, and what each machine can receive.
//!
//! A signal or an operation is known by its element, or by its address if that cannot be found. An event that
//! has neither is known by its name. One signal is several events to a machine whose triggers tell its ports
//! apart, or, as Enterprise Architect has it, give it different names.

use rustc_hash::FxHashMap;

use super::diagram::{Diagram, VertexId};
use super::files::Files;
use super::log::Log;
use super::names::{Names, ident};
use super::xml::{Element, ElementId};
use super::{Machine, MachineId};
use crate::gts::Name;
use crate::gts::ids::{IdVec, ids};
use crate::languages::statechart::ast::Ident;

ids!(SubjectId, EventId);

/// A signal or an operation.
pub struct Subject<'x> {
    identity: Identity<'x>,
    pub written: String,
    pub name: Name,
    pub parameters: Vec<Element<'x>>,
    /// The signals that it specialises, itself last.
    lineage: Vec<Element<'x>>,
}

#[derive(Clone, PartialEq)]
pub enum Identity<'x> {
    Element(Element<'x>),
    Address(&'x str),
    Name,
}

/// What one machine can receive.
pub struct Event<'x> {
    pub machine: MachineId,
    pub subject: SubjectId,
    pub channel: Channel<'x>,
    pub name: Ident,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Channel<'x> {
    /// Any that no other event of the machine has.
    Other,
    Port(Element<'x>),
    /// The name of a trigger, or the address of a port that cannot be found.
    Named(&'x str),
}

/// What a trigger waits for.
#[derive(Clone)]
pub enum Awaited<'x> {
    Message(SubjectId, Vec<Channel<'x>>),
    AnyMessage,
    Time(Element<'x>),
    Change(Element<'x>),
}

#[derive(Default)]
pub struct Events<'x> {
    pub subjects: IdVec<SubjectId, Subject<'x>>,
    pub events: IdVec<EventId, Event<'x>>,
    /// Of events and of labels.
    pub names: Names,
    pub awaited: FxHashMap<ElementId, Vec<Awaited<'x>>>,
}

fn parameters(holder: Element) -> Vec<Element> {
    let is_input = |it: &Element| it.word("direction").or(it.word("kind")) != Some("return");
    let lists = ["ownedAttribute", "ownedParameter", "parameter"].map(|list| holder.identify(list));
    lists.concat().into_iter().filter(is_input).collect()
}

impl<'x> Events<'x> {
    pub fn read(files: &'x Files<'x>, machines: &IdVec<MachineId, Machine<'x>>, log: &mut Log) -> Self {
        let mut events = Self::default();
        for signal in files.elements(&["Signal"]).filter(|signal| signal.name().is_some()) {
            events.declared(signal);
        }
        let heard: Vec<Vec<Element>> = machines.iter().map(|machine| events.listen(&machine.diagram, log)).collect();
        // Those that something waits for come first, so that a namesake that nothing uses takes no name away.
        let mut order: Vec<SubjectId> = events.subjects.ids().collect();
        order.sort_by_key(|&id| {
            !events.awaited.values().flatten().any(|it| matches!(it, Awaited::Message(own, _) if *own == id))
        });
        events.names = Names::of(order.iter().map(|&id| events.subjects[id].written.as_str()));
        events.names.reserve(&"return".into());
        for id in order {
            events.subjects[id].name = events.names.claim_unreserved(&events.subjects[id].written);
        }
        machines.ids().zip(heard).for_each(|(machine, holders)| events.add_events(machine, &holders));
        events
    }

    pub fn subject(&mut self, identity: Identity<'x>, written: String, lineage: Vec<Element<'x>>) -> SubjectId {
        let is_same = |it: &Subject| it.identity == identity && (identity != Identity::Name || it.written == written);
        let known = self.subjects.entries().find(|(_, it)| is_same(it)).map(|(id, _)| id);
        let parameters = lineage.iter().copied().flat_map(parameters).collect();
        known.unwrap_or_else(|| {
            self.subjects.push(Subject { identity, written, name: Name::default(), parameters, lineage })
        })
    }

    fn add_events(&mut self, machine: MachineId, holders: &[Element<'x>]) {
        let mut variants: Vec<(SubjectId, Channel, Element)> = Vec::new();
        for &holder in holders {
            for awaited in self.awaited[&holder.id()].clone() {
                let (subject, channels) = match awaited {
                    Awaited::Message(subject, channels) => (subject, channels),
                    Awaited::AnyMessage => (self.any_other(), Vec::new()),
                    Awaited::Time(_) | Awaited::Change(_) => continue,
                };
                for channel in Some(Channel::Other).filter(|_| channels.is_empty()).into_iter().chain(channels) {
                    if !variants.iter().any(|known| (known.0, known.1) == (subject, channel)) {
                        variants.push((subject, channel, holder));
                    }
                }
            }
        }
        let mut taken = Names::default();
        for &(subject, channel, holder) in &variants {
            let (own, is_alone) =
                (self.subjects[subject].name.clone(), variants.iter().filter(|it| it.0 == subject).count() == 1);
            let name = match channel {
                Channel::Port(port) if !is_alone => {
                    self.names.fresh(&format!("{}_{own}", port.name().unwrap_or("port")))
                }
                Channel::Named(name) if !is_alone && !name.contains('#') => self.names.spell(name),
                _ => own,
            };
            self.events.push(Event { machine, subject, channel, name: ident(taken.fresh(&name), &holder.span()) });
        }
    }

    /// What stands for the messages that no trigger names.
    fn any_other(&mut self) -> SubjectId {
        let id = self.subject(Identity::Address("*"), "any".into(), Vec::new());
        if self.subjects[id].name.is_empty() {
            self.subjects[id].name = self.names.fresh("any");
        }
        id
    }

    /// The triggers of a transition, or the deferrals of a state.
    pub fn awaited(&self, holder: Element) -> &[Awaited<'x>] {
        self.awaited.get(&holder.id()).map_or(&[], Vec::as_slice)
    }

    pub fn all_awaited(&self) -> impl Iterator<Item = &Awaited<'x>> {
        self.awaited.values().flatten()
    }

    pub fn of(&self, machine: MachineId) -> impl Iterator<Item = (EventId, &Event<'x>)> {
        self.events.entries().filter(move |(_, event)| event.machine == machine)
    }

    fn is_a(&self, special: SubjectId, general: SubjectId) -> bool {
        let Subject { identity, .. } = &self.subjects[general];
        special == general || matches!(identity, Identity::Element(it) if self.subjects[special].lineage.contains(it))
    }

    /// The events of a machine that a trigger takes. One on any message leaves those that others from its source name.
    pub fn taken_by(&self, machine: MachineId, awaited: &Awaited, diagram: &Diagram, source: VertexId) -> Vec<EventId> {
        let takes = |awaited: &Awaited, event: &Event| match awaited {
            Awaited::Message(subject, channels) => {
                self.is_a(event.subject, *subject) && (channels.is_empty() || channels.contains(&event.channel))
            }
            _ => false,
        };
        let rivals = || {
            diagram
                .edges
                .iter()
                .filter(|edge| edge.source == source)
                .flat_map(|edge| edge.head)
                .flat_map(|it| self.awaited(it))
        };
        let is_taken = |event: &Event| match awaited {
            Awaited::AnyMessage => !rivals().any(|rival| takes(rival, event)),
            _ => takes(awaited, event),
        };
        self.of(machine).filter(|(_, event)| is_taken(event)).map(|(id, _)| id).collect()
    }

    pub fn subjects_named(&self, name: &str) -> Vec<SubjectId> {
        self.subjects.entries().filter(|(_, it)| it.written == name || *it.name == *name).map(|(id, _)| id).collect()
    }

    pub fn subject_of(&self, element: Element) -> Option<SubjectId> {
        self.subjects
            .entries()
            .find(|(_, it)| matches!(it.identity, Identity::Element(own) if own == element))
            .map(|(id, _)| id)
    }

    /// What a message may be to a machine. Through a port that is not known, it may be several events.
    pub fn received_as(&self, machine: MachineId, subjects: &[SubjectId], port: Option<Element>) -> Vec<EventId> {
        let fits = |event: &Event| match (event.channel, port) {
            (Channel::Port(own), Some(port)) => own == port,
            _ => true,
        };
        let mut events: Vec<(EventId, &Event)> = self
            .of(machine)
            .filter(|(_, it)| fits(it) && subjects.iter().any(|&sent| self.is_a(sent, it.subject)))
            .collect();
        let is_closer = |one: &Event, other: &Event| match one.subject == other.subject {
            true => port.is_some() && matches!(one.channel, Channel::Port(_)) && other.channel == Channel::Other,
            false => self.is_a(one.subject, other.subject),
        };
        let all = events.clone();
        events.retain(|(_, event)| !all.iter().any(|(_, other)| is_closer(other, event)));
        let any = self.of(machine).filter(|(_, it)| self.subjects[it.subject].identity == Identity::Address("*"));
        let is_unheard = events.is_empty() && !subjects.is_empty();
        events.into_iter().chain(any.filter(|_| is_unheard)).map(|(id, _)| id).collect()
    }
}

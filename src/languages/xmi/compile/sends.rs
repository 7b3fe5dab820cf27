//! Compiles sends and calls.

use super::build::{action, binary, branch, call, either};
use super::places::Place;
use super::statements::Compiled;
use super::{Compiler, Slot, Value};
use crate::gts::Operator;
use crate::languages::statechart::ast::{Action, ActionKind};
use crate::languages::xmi::MachineId;
use crate::languages::xmi::code::{Term, TermKind};
use crate::languages::xmi::events::{Channel, EventId, SubjectId};
use crate::languages::xmi::log::cited;
use crate::languages::xmi::types::Type;
use crate::languages::xmi::xml::Element;
use crate::source::Span;

/// Whom a message goes to.
pub enum Receiver<'x> {
    Outside,
    Everyone,
    Machine(MachineId),
    /// Whatever is connected to this port.
    Port(Element<'x>),
    /// The machine that an untyped variable holds.
    Held(Value),
}

/// A signal by its name, or by its element if the drawing gives that.
pub struct Signal<'t> {
    pub name: &'t str,
    pub subject: Option<SubjectId>,
}

/// Papyrus-RT writes `port.signal(x).send()`. This is the part before `.send`.
pub fn sent_message(callee: &Term) -> Option<&Term> {
    let TermKind::Member(message, verb) = &*callee.kind else { return None };
    (&**verb == "send" && matches!(*message.kind, TermKind::Call(..))).then_some(message)
}

impl<'x> Compiler<'_, 'x> {
    /// A statement that is a call or a name. With `is_send`, a signal with no receiver goes to all.
    pub(super) fn invocation(&mut self, term: &Term, is_send: bool) -> Compiled {
        let term = sent_message(term.as_call().0).unwrap_or(term);
        let (callee, arguments) = term.as_call();
        let (receiver, name) = match &*callee.kind {
            TermKind::Name(name) => (is_send.then_some(Receiver::Everyone), name),
            TermKind::Member(of, name) => (self.receiver(of), name),
            _ => return None,
        };
        let signal = Signal { name, subject: None };
        let is_heard = |machine| !self.events_named(machine, name, None).is_empty();
        let is_signal = is_send || !self.world.events.subjects_named(name).is_empty();
        let receiver = receiver.filter(|receiver| match receiver {
            Receiver::Outside => true,
            Receiver::Machine(machine) => is_heard(*machine) || (is_signal && self.operation(callee).is_none()),
            _ => is_signal || self.world.machines.ids().any(is_heard),
        });
        let method = self.method(callee);
        if receiver.is_none() && method.is_none() {
            return self.labelled_call(term);
        }
        let (mut out, pure) = self.hoisted(&Term::new(TermKind::Vector(arguments.to_vec()), &term.span))?;
        let arguments: Vec<Value> = pure.operands().into_iter().map(|argument| self.value(argument)).collect();
        out.extend(match receiver {
            Some(receiver) => self.send(receiver, &signal, arguments, &term.span),
            None => self.inlined(method?, arguments)?,
        });
        Some(out)
    }

    pub(super) fn receiver(&mut self, term: &Term) -> Option<Receiver<'x>> {
        match (self.place(term), term.as_name().map(|name| &**name)) {
            (Some(Place::Machine(machine)), _) => Some(Receiver::Machine(machine)),
            (Some(Place::Untracked(port)), _) => {
                matches!(port.kind(), "Port" | "ownedPort").then_some(Receiver::Port(port))
            }
            (Some(_), _) => Some(self.value(term))
                .filter(|it| matches!(it.of_type, Type::Any | Type::Machine(_)) && it.is_exact())
                .map(Receiver::Held),
            (None, Some("OUT" | "ERR")) => Some(Receiver::Outside),
            (None, Some("all")) => Some(Receiver::Everyone),
            (None, _) => None,
        }
    }

    /// What a signal of this name may be to a machine. A trigger that is told from others by its name has that too.
    pub(super) fn events_named(&self, machine: MachineId, name: &str, port: Option<Element>) -> Vec<EventId> {
        let events = &self.world.events;
        let by_trigger =
            events.of(machine).filter(|(_, event)| event.channel == Channel::Named(name)).map(|(id, _)| id);
        Some(by_trigger.collect::<Vec<_>>())
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| events.received_as(machine, &events.subjects_named(name), port))
    }

    /// What no machine takes is still a label.
    pub(super) fn send(
        &mut self,
        receiver: Receiver<'x>,
        signal: &Signal,
        arguments: Vec<Value>,
        span: &Span,
    ) -> Vec<Action> {
        let everyone = || self.world.machines.ids().map(|machine| (machine, None)).collect();
        let (addresses, is_certain): (Vec<(MachineId, Option<Element>)>, bool) = match &receiver {
            Receiver::Outside => (Vec::new(), true),
            Receiver::Everyone | Receiver::Held(_) => (everyone(), true),
            Receiver::Machine(machine) => (vec![(*machine, None)], true),
            Receiver::Port(port) => match self.world.peers(*port) {
                peers if peers.is_empty() => (everyone(), false),
                peers => (peers.iter().map(|&(machine, port)| (machine, Some(port))).collect(), peers.len() == 1),
            },
        };
        let mut out = Vec::new();
        for (machine, port) in addresses
            .into_iter()
            .filter(|&(machine, port)| is_certain || port.is_some() || machine != self.machine)
            .collect::<Vec<_>>()
        {
            let events = match signal.subject {
                Some(subject) => self.world.events.received_as(machine, &[subject], port),
                None => self.events_named(machine, signal.name, port),
            };
            if is_certain && events.len() == 1 { &mut self.found.sent } else { &mut self.found.perhaps_sent }
                .extend(&events);
            let mut ways: Vec<Vec<Action>> =
                events.iter().map(|&event| vec![self.message(event, &arguments, span)]).collect();
            ways.extend((!is_certain && !events.is_empty()).then(Vec::new));
            if ways.len() > 1 {
                let text = format!(
                    "it is not known where this arrives at `{}`, so each way is explored",
                    self.world.machines[machine].name.text
                );
                out.push(action(ActionKind::Assume(self.log.assume(text, span)), span));
            }
            out.extend(match (&receiver, either(ways, span)) {
                (Receiver::Held(held), sending) if !sending.is_empty() => branch(
                    binary(Operator::Equal, held.expr.clone(), self.object(machine, span), span),
                    sending,
                    Vec::new(),
                    span,
                ),
                (_, sending) => sending,
            });
        }
        if out.is_empty() {
            out.push(self.label(signal.name, arguments, span));
        }
        out
    }

    /// Arguments that are not given are unknown.
    pub(super) fn message(&mut self, id: EventId, arguments: &[Value], span: &Span) -> Action {
        let (event, count) = (&self.world.events.events[id], self.parameters(id).len());
        let parameters = self.world.events.subjects[event.subject].parameters.iter().take(count);
        let argument = |(at, &parameter): (usize, &Element)| {
            let of_type = self.parameter_type(parameter);
            let value = arguments.get(at).filter(|_| of_type.is_some()).cloned().unwrap_or(Value::unknown(span));
            if !value.is_exact() {
                self.found.doubtful_labels.insert(event.name.text.clone());
                self.log.assume(format!("an argument of {} may be unknown", cited(span)), span);
            }
            self.stored(value, of_type.unwrap_or(Type::Any), Slot::Parameter(id, at))
        };
        let arguments = parameters.enumerate().map(argument).collect();
        action(
            ActionKind::Send(call(Some(self.object(event.machine, span)), event.name.text.clone(), arguments, span)),
            span,
        )
    }
}

//! Reads what each trigger waits for, however a tool writes it.

use super::diagram::Diagram;
use super::events::{Awaited, Channel, Events, Identity, SubjectId};
use super::log::Log;
use super::types::lineage;
use super::xml::Element;

const TRIGGERS: [&str; 1] = ["trigger"];
const DEFERRALS: [&str; 2] = ["deferrableTrigger", "deferrableEvent"];

/// Tools without time events leave people to write `after(5)` as the name of a signal.
fn is_timed(event: Element) -> bool {
    let is_after = |name: &str| name.strip_prefix("after").is_some_and(|rest| rest.trim_start().starts_with('('));
    event.kind() == "TimeEvent" || event.name().is_some_and(|name| is_after(&name.to_lowercase()))
}

fn without_parameters(name: &str) -> &str {
    name.split('(').next().map(str::trim_end).filter(|bare| !bare.is_empty()).unwrap_or(name)
}

impl<'x> Events<'x> {
    /// Reads the triggers of a machine, and gives the transitions and states that have them.
    pub fn listen(&mut self, diagram: &Diagram<'x>, log: &mut Log) -> Vec<Element<'x>> {
        let transitions = diagram.edges.iter().filter_map(|edge| Some((edge.head?, &TRIGGERS[..])));
        let states = diagram.vertices.iter().filter_map(|vertex| Some((vertex.drawn_state()?, &DEFERRALS[..])));
        let mut holders = Vec::new();
        for (holder, roles) in transitions.chain(states) {
            let mut awaited = Vec::new();
            for &role in roles {
                let triggers = holder.all(role);
                // StarUML lists the event beside the trigger that refers to it.
                let is_repeat = |it: &Element| {
                    triggers.iter().any(|other| {
                        other != it
                            && other
                                .peek("event")
                                .iter()
                                .any(|event| it.identifier().is_some() && event.identifier() == it.identifier())
                    })
                };
                awaited.extend(triggers.iter().filter(|it| !is_repeat(it)).map(|&it| self.trigger(it, log)));
                awaited.extend(
                    holder
                        .dangling(role)
                        .into_iter()
                        .map(|it| Awaited::Message(self.missing(it, None, holder, log), Vec::new())),
                );
            }
            self.awaited.insert(holder.id(), awaited);
            holders.push(holder);
        }
        holders
    }

    fn trigger(&mut self, trigger: Element<'x>, log: &mut Log) -> Awaited<'x> {
        let ports = trigger.identify("port").into_iter().map(Channel::Port);
        let mut channels: Vec<Channel> =
            ports.chain(trigger.dangling("port").into_iter().map(Channel::Named)).collect();
        if let Some(address) = trigger.dangling("event").pop() {
            return Awaited::Message(self.missing(address, trigger.name(), trigger, log), channels);
        }
        // UML 1 has no trigger apart from its event.
        let event = trigger.get("event").unwrap_or(trigger);
        let is_named_freely =
            event.files.is_from("StarUML") || event.owner().is_some_and(|it| it.kind() == "Transition");
        match event.kind() {
            _ if is_timed(event) => return Awaited::Time(event),
            "ChangeEvent" => return Awaited::Change(event),
            "AnyReceiveEvent" if !is_named_freely || event.name().is_none() => return Awaited::AnyMessage,
            "SignalEvent"
            | "CallEvent"
            | "ReceiveSignalEvent"
            | "ReceiveOperationEvent"
            | "AnyReceiveEvent"
            | "Signal"
            | "Event"
            | "Trigger"
            | "trigger"
            | "deferrableTrigger"
            | "event" => {}
            kind => _ = log.assume(format!("`{kind}` is not understood, so it is taken as a signal"), &event.span()),
        }
        let declared = [event.all("signal"), event.all("operation")]
            .concat()
            .pop()
            .or(Some(event).filter(|it| it.kind() == "Signal"));
        let address = [event.dangling("signal"), event.dangling("operation")].concat().pop();
        let is_shared = !TRIGGERS.contains(&trigger.role()) && !DEFERRALS.contains(&trigger.role());
        let is_told_by_name = trigger != event && (is_shared || trigger.files.is_from("Enterprise Architect"));
        channels.extend(trigger.name().filter(|_| is_told_by_name && channels.is_empty()).map(Channel::Named));
        let subject = match (declared.filter(|it| it.name().is_some()), address, event.name().or(trigger.name())) {
            (Some(declared), ..) => self.declared(declared),
            (_, Some(address), name) => self.missing(address, name, event, log),
            (.., Some(name)) => self.named(without_parameters(name), event),
            (..) => {
                let identity = declared.unwrap_or(event);
                if declared.is_none() {
                    log.assume("this trigger names no event, so it is taken as a signal of its own", &event.span());
                }
                self.subject(Identity::Element(identity), format!("event_{}", identity.span().line()), Vec::new())
            }
        };
        Awaited::Message(subject, channels)
    }

    pub fn declared(&mut self, element: Element<'x>) -> SubjectId {
        let written = without_parameters(element.name().unwrap_or_default()).into();
        self.subject(Identity::Element(element), written, lineage(element))
    }

    /// An event with only a name is the signal of that name, if there is one.
    fn named(&mut self, name: &str, event: Element<'x>) -> SubjectId {
        let own = vec![event];
        self.subjects_named(name).first().copied().unwrap_or_else(|| self.subject(Identity::Name, name.into(), own))
    }

    fn missing(&mut self, address: &'x str, name: Option<&str>, user: Element, log: &mut Log) -> SubjectId {
        log.assume(format!("`{address}` cannot be found, so it is taken as a signal with no parameters"), &user.span());
        let name = name.unwrap_or(address.rsplit('#').next().unwrap_or(address));
        self.subject(Identity::Address(address), without_parameters(name).into(), Vec::new())
    }
}

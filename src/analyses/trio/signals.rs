//! Who sends each signal, and to whom. An item of a history is a signal at one receiver.

use std::collections::BTreeSet;

use super::formula::{Argument, Variable};
use super::relations::Memo;
use crate::gts::ids::IdVec;
use crate::languages::statechart::model::{Action, Constant, EventId, Message, Model, ObjectId, Transition, Trigger};

pub struct Signals<'a> {
    pub model: &'a Model,
    pub sends: IdVec<EventId, Vec<Send<'a>>>,
    /// The objects that have a transition on it.
    listeners: IdVec<EventId, BTreeSet<ObjectId>>,
    from_environment: BTreeSet<EventId>,
    pub memos: IdVec<ObjectId, Memo>,
}

pub struct Send<'a> {
    pub sender: ObjectId,
    pub transition: &'a Transition,
    pub action: &'a Action,
    pub message: &'a Message,
    /// `None` if it depends on the state.
    pub receiver: Option<ObjectId>,
}

impl<'a> Signals<'a> {
    pub fn new(model: &'a Model) -> Self {
        let sends = model.events.iter().map(|_| Vec::new()).collect();
        let listeners = model.events.iter().map(|_| BTreeSet::new()).collect();
        let memos = model.objects.ids().map(|object| Memo::new(model.class_of(object))).collect();
        let mut signals = Self { model, sends, listeners, from_environment: BTreeSet::new(), memos };
        for object in model.active_objects() {
            model.class_of(object).transitions.iter().for_each(|transition| signals.add(object, transition));
        }
        signals
    }

    fn add(&mut self, sender: ObjectId, transition: &'a Transition) {
        if let Some(event) = transition.trigger.event() {
            self.listeners[event].insert(sender);
            self.from_environment.extend((transition.trigger == Trigger::Environment(event)).then_some(event));
        }
        for (action, message) in Action::all(&transition.actions).into_iter().filter_map(|it| Some((it, it.message()?)))
        {
            let receiver = match self.model.fixed(sender, &message.receiver) {
                Some(Constant::Object(receiver)) => Some(receiver),
                _ => None,
            };
            self.sends[message.event].push(Send { sender, transition, action, message, receiver });
        }
    }

    pub fn is_from_environment(&self, event: EventId) -> bool {
        self.from_environment.contains(&event)
    }

    fn addressees(&self, event: EventId) -> Option<BTreeSet<ObjectId>> {
        let is_open = self.is_from_environment(event) || self.sends[event].is_empty();
        self.sends[event].iter().map(|send| send.receiver).collect::<Option<_>>().filter(|_| !is_open)
    }

    /// Those that are sent it or react to it.
    pub fn concerned(&self, event: EventId) -> BTreeSet<ObjectId> {
        self.sends[event].iter().filter_map(|send| send.receiver).chain(self.listeners[event].clone()).collect()
    }

    /// Whom a history means if it names no receiver.
    pub fn usual_receivers(&self, event: EventId) -> BTreeSet<ObjectId> {
        self.addressees(event).unwrap_or_else(|| self.concerned(event))
    }

    /// Receivers of which one gets the signal whenever it is sent: the asker alone, if it always does.
    pub fn witnesses(&self, event: EventId, asker: ObjectId) -> Option<BTreeSet<ObjectId>> {
        let sends = &self.sends[event];
        let reaches_asker = |send: &Send| {
            sends
                .iter()
                .any(|it| it.receiver == Some(asker) && it.sender == send.sender && it.action.span == send.action.span)
        };
        match sends.iter().all(|send| send.receiver.is_some()) {
            true if !self.is_from_environment(event) && sends.iter().all(reaches_asker) => Some([asker].into()),
            is_known => is_known.then(|| self.usual_receivers(event)),
        }
    }

    pub fn any_arguments(&self, event: EventId, variable: fn(usize) -> Variable) -> Vec<Argument> {
        (0..self.model.events[event].parameters()).map(|position| Argument::Binds(variable(position))).collect()
    }
}

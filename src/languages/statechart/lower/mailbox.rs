//! Event queues.
//!
//! A queue is a length, an array of events, and an array for each slot of arguments. Replies always
//! join and leave a queue at its front, so they lie apart, on a stack that counts as its front.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::Lowering;
use super::shape::{Holder, Key, Slot};
use super::value::Val;
use super::write::Position;
use crate::gts::{Expr, LabelTerm, Names, Place, Range, Role, Sort, Stmt, Storage, Term, Value, VariableId};
use crate::languages::statechart::model::{Event, EventId, ObjectId};
use crate::source::Span;

pub const REPLY: &str = "return";

pub struct Mailbox {
    /// Those that something sends to it. Their codes count from 1.
    pub events: Vec<EventId>,
    queue: Option<Queue>,
    replies: Option<VariableId>,
}

#[derive(Clone, Copy)]
struct Queue {
    length: VariableId,
    events: VariableId,
}

impl Mailbox {
    /// Without the replies.
    pub fn length(&self) -> Expr {
        self.queue.map_or(0.into(), |queue| queue.length.into())
    }

    pub fn replies(&self) -> Expr {
        self.replies.map_or(0.into(), Expr::from)
    }

    pub fn size(&self) -> Expr {
        self.length() + self.replies()
    }

    pub fn holds(&self, position: &Expr, event: EventId) -> Expr {
        self.queue.map_or(false.into(), |queue| Expr::from(queue.event_at(position)).equals(self.code(event)))
    }

    fn code(&self, event: EventId) -> i64 {
        self.events.partition_point(|&earlier| earlier < event) as i64 + 1
    }
}

impl Queue {
    fn event_at(self, position: &Expr) -> Place {
        Place::new(self.events, vec![position.clone()])
    }
}

fn slots(event: &Event) -> impl Iterator<Item = Slot> {
    event.arguments.iter().enumerate().map(|(at, &category)| Slot {
        category,
        ordinal: event.arguments[..at].iter().filter(|&&earlier| earlier == category).count(),
    })
}

fn increase(counter: VariableId, by: i64) -> Stmt {
    Stmt::Assign(Place::scalar(counter), if by < 0 { Expr::from(counter) - -by } else { Expr::from(counter) + by })
}

impl Lowering<'_> {
    pub fn mailbox(&mut self, object: ObjectId) -> Rc<Mailbox> {
        if let Some(known) = self.mailboxes.get(&object) {
            return known.clone();
        }
        let (model, events) = (self.model, self.shapes.inbox(object));
        let queue = (!events.is_empty()).then(|| {
            let length = self.counter(object, "queue.length", "the queue");
            let names = events.iter().map(|&event| Value::Symbol(model.events[event].name.clone()));
            let values = [Value::Symbol("-".into())].into_iter().chain(names).collect();
            let array = self.counter(object, "queue.event", "the queue");
            let variable = &mut self.gts.variables[array];
            variable.sort = Sort::Named(Arc::new(Names { first: 0, values }));
            (variable.domain, variable.dimensions) = (Range::new(0, events.len() as i64), vec![1]);
            Queue { length, events: array }
        });
        let is_answered = !self.shapes.of(&Key(object, Holder::Replies)).0.is_empty();
        let replies = is_answered.then(|| self.counter(object, "replies", "the number of pending replies"));
        let mailbox = Rc::new(Mailbox { events, queue, replies });
        self.mailboxes.insert(object, mailbox.clone());
        mailbox
    }

    fn counter(&mut self, object: ObjectId, name: &str, description: &str) -> VariableId {
        let counter = self.variable(object, name, Sort::Int, Range::BOOL, 0);
        let variable = &mut self.gts.variables[counter];
        variable.role = Role::Growing;
        variable.description = format!("{description} of `{}`", self.model.objects[object].name);
        counter
    }

    pub fn slots_of(&mut self, object: ObjectId) -> Vec<Key> {
        let mailbox = self.mailbox(object);
        let slots: BTreeSet<Slot> = mailbox.events.iter().flat_map(|&event| slots(&self.model.events[event])).collect();
        slots.into_iter().map(|slot| Key(object, Holder::Slot(slot))).collect()
    }

    /// The arguments of the message at a position, given that it is of this event.
    pub fn arguments_at(&mut self, object: ObjectId, event: EventId, position: &Expr) -> Vec<Val> {
        let model = self.model;
        let argument = |(argument, slot)| {
            let shape = self.shapes.of(&Key(object, Holder::Argument(event, argument)));
            self.store(&Key(object, Holder::Slot(slot))).read(0, std::slice::from_ref(position)).narrowed(&shape.0)
        };
        slots(&model.events[event]).enumerate().map(argument).collect()
    }

    pub fn enqueue(&mut self, sender: ObjectId, receiver: ObjectId, event: EventId, arguments: &[Val]) -> Vec<Stmt> {
        self.shapes.deliver(receiver, event);
        for (at, argument) in arguments.iter().enumerate() {
            self.shapes.widen(&Key(receiver, Holder::Argument(event, at)), 0, &argument.shape());
        }
        let mut out = Vec::new();
        let mailbox = self.mailbox(receiver);
        let end = mailbox.length();
        self.write_message(receiver, &end, event, arguments, &mut out);
        let Some(queue) = mailbox.queue else { return out };
        if sender == receiver && self.model.class_of(receiver).random_queue {
            let place = self.make_room_in_order(receiver, queue, &mut out);
            self.write_message(receiver, &place, event, arguments, &mut out);
        }
        out.push(increase(queue.length, 1));
        out
    }

    fn write_message(
        &mut self,
        object: ObjectId,
        position: &Expr,
        event: EventId,
        arguments: &[Val],
        out: &mut Vec<Stmt>,
    ) {
        let (model, mailbox) = (self.model, self.mailbox(object));
        out.extend(mailbox.queue.map(|queue| Stmt::Assign(queue.event_at(position), mailbox.code(event).into())));
        for (slot, argument) in slots(&model.events[event]).zip(arguments) {
            self.write(&Key(object, Holder::Slot(slot)), &Position::in_queue(position), argument, out);
        }
    }

    /// With `RANDOMQUEUE`, the order of an object's messages to itself makes no new state: the one
    /// just past the end belongs before the first that is greater. This empties that place.
    fn make_room_in_order(&mut self, object: ObjectId, queue: Queue, out: &mut Vec<Stmt>) -> Expr {
        let (slots, index, end) = (self.slots_of(object), self.universe.binder(), Expr::from(queue.length));
        let mut parts = |position: Expr| -> Vec<Expr> {
            let arguments = slots.iter().map(|slot| self.store(slot).read(0, std::slice::from_ref(&position)));
            let arguments = arguments.flat_map(|argument| [argument.mixed_code(), argument.length]);
            [queue.event_at(&position).into()].into_iter().chain(arguments).collect()
        };
        let pairs = parts(index.into()).into_iter().zip(parts(end.clone()));
        let is_greater = pairs.rev().fold(Expr::from(false), |by_later, (old, new)| {
            old.clone().greater(new.clone()).or(old.equals(new).and(by_later))
        });
        let place = self.remember("place", Expr::find(index, end.clone(), is_greater), out);
        out.extend(self.repeat(0.into(), end.clone() - place.clone(), |lowering, moved, out| {
            let (to, from) = (end.clone() - moved.clone(), end.clone() - moved.clone() - 1);
            out.push(Stmt::Assign(queue.event_at(&to), queue.event_at(&from).into()));
            for slot in &slots {
                let argument = lowering.store(slot).read(0, std::slice::from_ref(&from));
                lowering.write(slot, &Position::in_queue(&to), &argument, out);
            }
        }));
        slots.iter().for_each(|slot| out.extend(self.clear(slot, &Position::in_queue(&place))));
        place
    }

    pub fn dequeue(&mut self, object: ObjectId, position: &Expr) -> Vec<Stmt> {
        let Some(queue) = self.mailbox(object).queue else { return Vec::new() };
        let slots = self.slots_of(object);
        let arguments =
            slots.iter().flat_map(|slot| self.store(slot).storage_from(0)).filter_map(|storage| match storage {
                Storage::Variable(array) => Some(array),
                Storage::Temporary(_) => None,
            });
        let removals =
            [queue.events].into_iter().chain(arguments).map(|array| Stmt::Remove { array, index: position.clone() });
        removals.chain([increase(queue.length, -1)]).collect()
    }

    /// Of several replies to one object in a step, each replaces the one before.
    pub fn push_reply(&mut self, sender: ObjectId, caller: ObjectId, value: &Val) -> Vec<Stmt> {
        let (mailbox, mut out) = (self.mailbox(caller), Vec::new());
        let top = if sender == caller { mailbox.replies() } else { mailbox.replies().before() };
        self.write(&Key(caller, Holder::Replies), &Position::in_queue(&top), value, &mut out);
        out.extend(mailbox.replies.map(|replies| Stmt::Assign(Place::scalar(replies), top + 1)));
        out
    }

    /// The reply that is `depth` places from the front of the queue.
    pub fn reply(&mut self, object: ObjectId, depth: Expr) -> Val {
        let position = self.mailbox(object).replies() - 1 - depth;
        self.store(&Key(object, Holder::Replies)).read(0, &[position])
    }

    pub fn pop_reply(&mut self, object: ObjectId) -> Vec<Stmt> {
        let Some(replies) = self.mailbox(object).replies else { return Vec::new() };
        let mut out = vec![increase(replies, -1)];
        out.extend(self.clear(&Key(object, Holder::Replies), &Position::in_queue(&replies.into())));
        out
    }

    /// A message as the modeller sees it, without the caller.
    pub fn message_term(&self, event: EventId, arguments: &[Val]) -> Term {
        let event = &self.model.events[event];
        let arguments = arguments[event.hidden_arguments()..].iter().map(Val::term).collect();
        Term::Message(LabelTerm { name: event.name.clone(), arguments })
    }

    pub fn queue_term(&mut self, object: ObjectId) -> Term {
        let (mailbox, index) = (self.mailbox(object), self.universe.binder());
        let position = Expr::from(index) - mailbox.replies();
        let mut item = reply_term(&self.reply(object, index.into()));
        for (count, &event) in mailbox.events.iter().enumerate() {
            let arguments = self.arguments_at(object, event, &position);
            let is_only_choice = count == 0 && mailbox.replies.is_none();
            item = Term::select(
                mailbox.holds(&position, event).or(is_only_choice.into()),
                self.message_term(event, &arguments),
                item,
            );
        }
        Term::List { index, length: mailbox.size(), item: Box::new(item) }
    }

    pub fn longest_queue(&mut self, origin: &Span) -> Expr {
        self.model.active_objects().fold(0.into(), |longest: Expr, object| {
            let size = self.mailbox(object).size();
            self.define("longest_queue", Sort::Int, size.clone().greater(longest.clone()).select(size, longest), origin)
        })
    }
}

pub fn reply_term(value: &Val) -> Term {
    Term::Message(LabelTerm { name: REPLY.into(), arguments: vec![value.term()] })
}

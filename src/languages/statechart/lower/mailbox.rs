//! What one object has to read: its part of a [`Queue`], and its replies.
//!
//! Replies always join and leave a queue at its front, so they lie apart, on a stack that counts as
//! its front. Objects that share a queue have a row each in one array of such stacks.

use std::rc::Rc;

use super::Lowering;
use super::queue::{Queue, increase, slots};
use super::shape::{Holder, Key};
use super::value::{Val, object_code};
use super::write::Position;
use crate::gts::{Expr, LabelTerm, Place, Sort, Stmt, Term, VariableId};
use crate::languages::statechart::model::{EventId, ObjectId};
use crate::source::Span;

pub const REPLY: &str = "return";

pub struct Mailbox {
    object: ObjectId,
    /// Those that something sends to it.
    pub events: Vec<EventId>,
    queue: Option<Rc<Queue>>,
    /// Where its messages start in the queue, in the state that a step leaves.
    start: Expr,
    stack: Option<Stack>,
}

/// Where an object's replies lie.
#[derive(Clone)]
pub struct Stack {
    key: Key,
    /// Its row, if the arrays are shared, is the index of its height.
    height: Place,
}

impl Mailbox {
    /// Without the replies.
    pub fn length(&self) -> Expr {
        self.queue.as_ref().map_or(0.into(), |queue| queue.length_for(self.object))
    }

    pub fn replies(&self) -> Expr {
        self.stack.as_ref().map_or(0.into(), Stack::height)
    }

    pub fn size(&self) -> Expr {
        self.length() + self.replies()
    }

    pub fn holds(&self, position: &Expr, event: EventId) -> Expr {
        let Some(queue) = &self.queue else { return false.into() };
        let is_own = position.clone().at_least(0).and(position.clone().less(self.length()));
        is_own.or((!queue.is_shared()).into()).and(queue.holds(&(self.start.clone() + position.clone()), event))
    }
}

impl Stack {
    pub fn height(&self) -> Expr {
        self.height.clone().into()
    }

    fn indices(&self, level: Expr) -> Vec<Expr> {
        self.height.indices.iter().cloned().chain([level]).collect()
    }
}

impl Lowering<'_> {
    pub fn mailbox(&mut self, object: ObjectId) -> Rc<Mailbox> {
        if let Some(known) = self.mailboxes.get(&object) {
            return known.clone();
        }
        let events = self.shapes.inbox(object);
        let queue = if events.is_empty() { None } else { self.queue(object) };
        let start = queue.as_ref().map_or(0.into(), |queue| queue.start_for(object, self));
        let start = self.define_for(object, "queue.start", Sort::Int, start);
        let stack = self.stack(object, &self.universe.object(object));
        let mailbox = Rc::new(Mailbox { object, events, queue, start, stack });
        self.mailboxes.insert(object, mailbox.clone());
        mailbox
    }

    /// The stack of `caller`, which is `object` or shares its arrays. `None` if nothing replies to it.
    pub fn stack(&mut self, object: ObjectId, caller: &Val) -> Option<Stack> {
        let (owner, rows) = (self.shapes.queue_owner(object), self.shared_rows(object));
        let key = Key(owner, Holder::Replies);
        if self.shapes.of(&key).0.is_empty() {
            return None;
        }
        let heights: VariableId = match self.heights.get(&owner) {
            Some(&known) => known,
            None => self.counter(owner, "replies", "the number of pending replies", rows.as_slice()),
        };
        self.heights.insert(owner, heights);
        let row = rows.map(|_| caller.mixed_code() - object_code(owner));
        Some(Stack { key, height: Place::new(heights, row.into_iter().collect()) })
    }

    /// The arguments of the message at a position, given that it is of this event.
    pub fn arguments_at(&mut self, object: ObjectId, event: EventId, position: &Expr) -> Vec<Val> {
        let (model, mailbox) = (self.model, self.mailbox(object));
        let (owner, position) = (self.shapes.queue_owner(object), mailbox.start.clone() + position.clone());
        let argument = |(argument, slot)| {
            let shape = self.shapes.of(&Key(object, Holder::Argument(event, argument)));
            self.store(&Key(owner, Holder::Slot(slot))).read(0, std::slice::from_ref(&position)).narrowed(&shape.0)
        };
        slots(&model.events[event]).enumerate().map(argument).collect()
    }

    /// It must come before the step's sends.
    pub fn dequeue(&mut self, object: ObjectId, position: &Expr) -> Vec<Stmt> {
        let mailbox = self.mailbox(object);
        let position = mailbox.start.clone() + position.clone();
        mailbox.queue.as_ref().map_or(Vec::new(), |queue| self.remove(queue, object, &position))
    }

    /// Makes `value` the reply on top of the first `below`.
    pub fn push_reply(&mut self, stack: &Stack, below: Expr, value: &Val) -> Vec<Stmt> {
        let mut out = Vec::new();
        self.write(&stack.key, &Position::among(&stack.indices(below.clone())), value, &mut out);
        out.push(Stmt::Assign(stack.height.clone(), below + 1));
        out
    }

    /// The reply that is `depth` places from the front of the queue.
    pub fn reply(&mut self, object: ObjectId, depth: Expr) -> Val {
        let Some(stack) = self.mailbox(object).stack.clone() else { return self.universe.zero() };
        self.store(&stack.key).read(0, &stack.indices(stack.height() - 1 - depth))
    }

    pub fn pop_reply(&mut self, object: ObjectId) -> Vec<Stmt> {
        let Some(stack) = self.mailbox(object).stack.clone() else { return Vec::new() };
        let mut out = vec![increase(stack.height.clone(), -1)];
        out.extend(self.clear(&stack.key, &Position::among(&stack.indices(stack.height()))));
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
            let is_only_choice = count == 0 && mailbox.stack.is_none();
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

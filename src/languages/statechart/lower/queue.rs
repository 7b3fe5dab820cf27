//! The arrays that hold queued messages: a length, an array of events, and one for each slot of arguments.
//!
//! An object has arrays of its own, so that a step touches no more than its receivers. But then a send
//! through a reference needs a branch for each object that it may reach, and many such sends need
//! quadratic room. Their receivers share one queue instead, which is sorted by receiver so that the
//! order in which different objects got their messages makes no new state.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::Lowering;
use super::shape::{Holder, Key, Slot};
use super::store::Store;
use super::value::{Val, object_code};
use super::write::Position;
use crate::gts::{Expr, Names, Place, Range, Role, Sort, Stmt, Storage, Value, VariableId};
use crate::languages::statechart::model::{Event, EventId, ObjectId};

/// What the names of the shared queue's variables start with.
pub const SHARED: &str = "(shared)";

pub struct Queue {
    /// Its variables belong to this object, which is the first of those that share it.
    owner: ObjectId,
    /// The events that it can hold. Their codes count from 1.
    events: Vec<EventId>,
    length: VariableId,
    codes: VariableId,
    sharing: Option<Sharing>,
}

/// Objects are numbered from the first that shares the queue.
#[derive(Clone, Copy)]
struct Sharing {
    /// That of each message.
    receivers: VariableId,
    /// How many messages each object has.
    counts: VariableId,
}

impl Queue {
    pub fn length_for(&self, object: ObjectId) -> Expr {
        self.sharing.map_or(self.length.into(), |it| Place::new(it.counts, vec![self.number(object)]).into())
    }

    /// Where the object's messages start.
    pub fn start_for(&self, object: ObjectId, lowering: &Lowering) -> Expr {
        let Some(Sharing { receivers, .. }) = self.sharing else { return 0.into() };
        let index = lowering.universe.binder();
        let is_own = read(receivers, &index.into()).equals(self.number(object));
        self.length_for(object).greater(0).select(Expr::find(index, self.length.into(), is_own), 0)
    }

    pub fn is_shared(&self) -> bool {
        self.sharing.is_some()
    }

    pub fn holds(&self, position: &Expr, event: EventId) -> Expr {
        read(self.codes, position).equals(self.code(event))
    }

    pub fn key(&self, slot: Slot) -> Key {
        Key(self.owner, Holder::Slot(slot))
    }

    fn code(&self, event: EventId) -> i64 {
        self.events.partition_point(|&earlier| earlier < event) as i64 + 1
    }

    fn number(&self, object: ObjectId) -> Expr {
        (object_code(object) - object_code(self.owner)).into()
    }

    /// The arrays that have a plain number for each message.
    fn columns(&self) -> impl Iterator<Item = VariableId> + use<> {
        [self.codes].into_iter().chain(self.sharing.map(|sharing| sharing.receivers))
    }

    fn count(&self, number: Expr, by: i64) -> Vec<Stmt> {
        let own = self.sharing.map(|sharing| increase(Place::new(sharing.counts, vec![number]), by));
        own.into_iter().chain([increase(Place::scalar(self.length), by)]).collect()
    }
}

pub fn slots(event: &Event) -> impl Iterator<Item = Slot> {
    event.arguments.iter().enumerate().map(|(at, &category)| Slot {
        category,
        ordinal: event.arguments[..at].iter().filter(|&&earlier| earlier == category).count(),
    })
}

pub fn increase(counter: Place, by: i64) -> Stmt {
    let old = Expr::from(counter.clone());
    Stmt::Assign(counter, if by < 0 { old - -by } else { old + by })
}

fn read(array: VariableId, position: &Expr) -> Expr {
    Place::new(array, vec![position.clone()]).into()
}

fn assign(array: VariableId, position: &Expr, value: Expr) -> Stmt {
    Stmt::Assign(Place::new(array, vec![position.clone()]), value)
}

impl Lowering<'_> {
    /// The queue where the object's messages lie, unless nothing sends it any.
    pub fn queue(&mut self, object: ObjectId) -> Option<Rc<Queue>> {
        let owner = self.shapes.queue_owner(object);
        if let Some(known) = self.queues.get(&owner) {
            return Some(known.clone());
        }
        let (model, events) = (self.model, self.shapes.queued(owner));
        if events.is_empty() {
            return None;
        }
        let length = self.counter(owner, "queue.length", "the queue", &[]);
        let codes = self.counter(owner, "queue.event", "the queue", &[1]);
        let names = events.iter().map(|&event| Value::Symbol(model.events[event].name.clone()));
        let values = [Value::Symbol("-".into())].into_iter().chain(names).collect();
        let variable = &mut self.gts.variables[codes];
        variable.sort = Sort::Named(Arc::new(Names { first: 0, values }));
        variable.domain = Range::new(0, events.len() as i64);
        let sharing = self.shared_rows(owner).map(|rows| {
            let receivers = self.counter(owner, "queue.receiver", "the queue", &[1]);
            self.gts.variables[receivers].domain = Range::new(0, rows as i64 - 1);
            Sharing { receivers, counts: self.counter(owner, "queue.count", "the queue", &[rows]) }
        });
        let queue = Rc::new(Queue { owner, events, length, codes, sharing });
        self.queues.insert(owner, queue.clone());
        Some(queue)
    }

    /// How many objects there are from the first that shares the queue to the last, if this one does.
    pub fn shared_rows(&self, object: ObjectId) -> Option<usize> {
        let shared = &self.shapes.shared;
        let ends = shared.first().zip(shared.last()).filter(|_| shared.contains(&object));
        ends.map(|(&first, &last)| (object_code(last) - object_code(first) + 1) as usize)
    }

    /// A variable of a queue, which starts at zero and grows as it must.
    pub fn counter(&mut self, owner: ObjectId, name: &str, description: &str, dimensions: &[usize]) -> VariableId {
        let counter = self.variable(owner, name, Sort::Int, Range::BOOL, 0);
        let variable = &mut self.gts.variables[counter];
        (variable.role, variable.dimensions) = (Role::Growing, dimensions.to_vec());
        variable.description = format!("{description} of `{}`", self.model.objects[owner].name);
        if self.shapes.shared.contains(&owner) {
            variable.name = format!("{SHARED}.{name}").into();
            variable.description += " and others";
        }
        counter
    }

    fn slot_keys(&self, queue: &Queue) -> Vec<Key> {
        let slots: BTreeSet<Slot> = queue.events.iter().flat_map(|&event| slots(&self.model.events[event])).collect();
        slots.into_iter().map(|slot| queue.key(slot)).collect()
    }

    /// Adds a message after those that its receiver has. Only in a shared queue does `receiver` tell which that is.
    pub fn append(&mut self, queue: &Queue, receiver: &Val, event: EventId, arguments: &[Val]) -> Vec<Stmt> {
        let (model, number) = (self.model, receiver.mixed_code() - object_code(queue.owner));
        let (mut out, mut place) = (Vec::new(), Expr::from(queue.length));
        if let Some(Sharing { receivers, .. }) = queue.sharing {
            let index = self.universe.binder();
            let is_later = read(receivers, &index.into()).greater(number.clone());
            place = self.remember("place", Expr::find(index, place, is_later), &mut out);
            out.extend(self.move_back(queue, &place, &queue.length.into()));
            for key in self.slot_keys(queue) {
                out.extend(self.clear(&key, &Position::among(std::slice::from_ref(&place))));
            }
            out.push(assign(receivers, &place, number.clone()));
        }
        out.push(assign(queue.codes, &place, queue.code(event).into()));
        for (slot, argument) in slots(&model.events[event]).zip(arguments) {
            self.fill(&queue.key(slot), &Position::among(std::slice::from_ref(&place)), argument, &mut out);
        }
        out.extend(queue.count(number, 1));
        out
    }

    pub fn remove(&mut self, queue: &Queue, object: ObjectId, position: &Expr) -> Vec<Stmt> {
        let stores = self.slot_keys(queue).into_iter().flat_map(|key| self.store(&key).storage_from(0));
        let arguments = stores.filter_map(|storage| match storage {
            Storage::Variable(array) => Some(array),
            Storage::Temporary(_) => None,
        });
        let removals = queue.columns().chain(arguments).map(|array| Stmt::Remove { array, index: position.clone() });
        removals.chain(queue.count(queue.number(object), -1)).collect()
    }

    /// Moves each of the object's messages, but for the first `kept`, before the first that is greater.
    pub fn sort_in(&mut self, queue: &Queue, object: ObjectId, kept: Expr) -> Vec<Stmt> {
        let (keys, mut out) = (self.slot_keys(queue), Vec::new());
        let start = self.remember("start", queue.start_for(object, self), &mut out);
        out.extend(self.repeat(kept, queue.length_for(object), |lowering, rank, out| {
            let (index, newest) = (lowering.universe.binder(), start.clone() + rank.clone());
            let is_greater = lowering.is_greater(queue, &(start.clone() + index), &newest);
            let place = lowering.remember("place", start.clone() + Expr::find(index, rank.clone(), is_greater), out);
            let mut rotation = Vec::new();
            let code = lowering.remember("event", read(queue.codes, &newest), &mut rotation);
            let asides: Vec<Rc<Store>> = keys.iter().map(|key| lowering.scratch_like(key)).collect();
            for (key, aside) in keys.iter().zip(&asides) {
                let argument = lowering.store(key).read(0, std::slice::from_ref(&newest));
                lowering.replace(aside, &Position::WHOLE, &argument, &mut rotation);
            }
            rotation.extend(lowering.move_back(queue, &place, &newest));
            rotation.push(assign(queue.codes, &place, code));
            for (key, aside) in keys.iter().zip(&asides) {
                let (store, argument) = (lowering.store(key), aside.read(0, &[]));
                lowering.replace(&store, &Position::among(std::slice::from_ref(&place)), &argument, &mut rotation);
            }
            out.extend(Stmt::branch(place.less(newest), rotation, Vec::new()));
        }));
        out
    }

    /// Messages are ordered by event, then by each argument's scalar and length.
    fn is_greater(&mut self, queue: &Queue, one: &Expr, other: &Expr) -> Expr {
        let keys = self.slot_keys(queue);
        let mut parts = |position: &Expr| -> Vec<Expr> {
            let arguments = keys.iter().map(|key| self.store(key).read(0, std::slice::from_ref(position)));
            let arguments = arguments.flat_map(|argument| [argument.mixed_code(), argument.length]);
            [read(queue.codes, position)].into_iter().chain(arguments).collect()
        };
        parts(one).into_iter().zip(parts(other)).rev().fold(false.into(), |by_later, (one, other)| {
            one.clone().greater(other.clone()).or(one.equals(other).and(by_later))
        })
    }

    /// Moves the messages in `from..to` one place towards the end.
    fn move_back(&mut self, queue: &Queue, from: &Expr, to: &Expr) -> Vec<Stmt> {
        let keys = self.slot_keys(queue);
        self.repeat(0.into(), to.clone() - from.clone(), |lowering, moved, out| {
            let target = lowering.remember("target", to.clone() - moved.clone(), out);
            let source = lowering.remember("source", target.clone() - 1, out);
            out.extend(queue.columns().map(|array| assign(array, &target, read(array, &source))));
            for key in &keys {
                let store = lowering.store(key);
                let argument = store.read(0, std::slice::from_ref(&source));
                lowering.replace(&store, &Position::among(std::slice::from_ref(&target)), &argument, out);
            }
        })
    }
}

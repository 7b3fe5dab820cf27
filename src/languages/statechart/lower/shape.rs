//! What each variable, parameter and queue can hold. UMC's types say too little to go by.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::gts::ids::Id;
use crate::languages::statechart::analysis::Declared;
use crate::languages::statechart::model::{
    AttributeId, Category, Constant, EventId, LocalId, Model, ObjectId, TransitionId, Variable,
};

/// A variable that can hold no more objects than these is never taken to hold their whole class.
const FEW_OBJECTS: usize = 8;
/// Sends to more than a few objects may have so many branches in all before their receivers share a queue.
const MOST_BRANCHES: usize = 2000;

/// The kinds of value that can turn up in one place.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Kinds {
    /// The integer 0 is apart from the others, since reading past the end of any vector gives it.
    pub zero: bool,
    pub nonzero: bool,
    pub boolean: bool,
    pub null: bool,
    pub objects: Rc<BTreeSet<ObjectId>>,
    pub vector: bool,
}

/// The kinds of a value, then those of its items, of their items, and so on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape(pub Vec<Kinds>);

/// A place where an object keeps values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub ObjectId, pub Holder);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    Attribute(AttributeId),
    /// Has only a shape: the values lie in a slot, which other events share.
    Argument(EventId, usize),
    /// One argument of each message in the queue.
    Slot(Slot),
    /// The value of each pending reply.
    Replies,
    /// An argument of the event being handled, `kept` in the state if handling it may wait.
    Received {
        event: EventId,
        argument: usize,
        kept: bool,
    },
    Local(TransitionId, LocalId),
    /// A copy of a vector on its way back into what it was computed from.
    Scratch(Box<Holder>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub category: Category,
    pub ordinal: usize,
}

/// What a send or a reply leaves with its receiver.
#[derive(PartialEq)]
pub struct Cargo {
    /// `None` for a reply.
    pub event: Option<EventId>,
    pub holders: Vec<(Holder, Shape)>,
}

/// Everything inferred so far. It only grows.
#[derive(Default)]
pub struct Shapes {
    shapes: FxHashMap<Key, Shape>,
    inboxes: FxHashMap<ObjectId, BTreeSet<EventId>>,
    /// The objects that share one queue.
    pub shared: BTreeSet<ObjectId>,
    /// All that it holds.
    shared_inbox: BTreeSet<EventId>,
    /// For each sender, the receivers of each of its sends that has many.
    pub wide_sends: FxHashMap<ObjectId, Vec<Rc<BTreeSet<ObjectId>>>>,
    /// The objects of a class tend to send the same to the same receivers, which need learn it only once.
    last_deliveries: FxHashMap<Option<EventId>, (Rc<BTreeSet<ObjectId>>, Cargo)>,
    /// The objects that have something new to hold since they were last lowered.
    pub stale: BTreeSet<ObjectId>,
    /// The objects that may read the variables of others.
    pub sharers: Vec<ObjectId>,
}

impl Key {
    /// The variable of the source that it is, if it is one.
    pub fn declared(&self, model: &Model) -> Option<Declared> {
        let (transition, variable) = match self.1 {
            Holder::Attribute(attribute) => (None, Variable::Attribute(attribute)),
            Holder::Local(transition, local) => (Some(transition), Variable::Local(local)),
            _ => return None,
        };
        Some(Declared::new(model.objects[self.0].class, transition, variable))
    }
}

impl Holder {
    fn is_in_queue(&self) -> bool {
        matches!(self, Self::Slot(_) | Self::Replies)
    }
}

impl Kinds {
    pub fn of(constant: &Constant) -> Self {
        let none = Self::default();
        match constant {
            Constant::Number(number) => Self { zero: *number == 0, nonzero: *number != 0, ..none },
            Constant::Bool(_) => Self { boolean: true, ..none },
            Constant::Null => Self { null: true, ..none },
            Constant::Object(object) => Self { objects: Rc::new([*object].into()), ..none },
            Constant::Vector(_) => Self { vector: true, ..none },
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        let objects = match (&self.objects, &other.objects) {
            (larger, smaller) | (smaller, larger) if Rc::ptr_eq(larger, smaller) || smaller.is_subset(larger) => {
                larger.clone()
            }
            (one, other) => Rc::new(&**one | &**other),
        };
        Self {
            zero: self.zero || other.zero,
            nonzero: self.nonzero || other.nonzero,
            boolean: self.boolean || other.boolean,
            null: self.null || other.null,
            objects,
            vector: self.vector || other.vector,
        }
    }

    pub fn has_number(&self) -> bool {
        self.zero || self.nonzero
    }

    pub fn has_reference(&self) -> bool {
        self.null || !self.objects.is_empty()
    }

    pub fn has_scalar(&self) -> bool {
        self.has_number() || self.boolean || self.has_reference()
    }

    pub fn is_numeric(&self) -> bool {
        !self.boolean && !self.has_reference() && !self.vector
    }
}

impl Shape {
    pub fn of(constant: &Constant) -> Self {
        let mut shape = Self(vec![Kinds::of(constant)]);
        if let Constant::Vector(items) = constant {
            items.iter().for_each(|item| shape.join(1, &Self::of(item)));
        }
        shape
    }

    /// Makes room for a value of another shape, `depth` indices down.
    pub fn join(&mut self, depth: usize, other: &Shape) {
        let levels = self.0.len().max(depth + other.0.len());
        // Any item may read as 0, because its index may be past the end.
        while self.0.len() < levels {
            self.0.push(Kinds { zero: !self.0.is_empty(), ..Kinds::default() });
        }
        for outer in &mut self.0[..depth] {
            outer.vector = true;
        }
        for (own, other) in self.0[depth..].iter_mut().zip(&other.0) {
            *own = own.union(other);
        }
    }
}

impl Shapes {
    pub fn of(&self, key: &Key) -> Shape {
        self.shapes.get(key).cloned().unwrap_or_default()
    }

    pub fn widen(&mut self, key: &Key, depth: usize, shape: &Shape) {
        let known = self.shapes.entry(key.clone()).or_default();
        let before = known.clone();
        known.join(depth, shape);
        if *known != before {
            self.stale.insert(key.0);
            if key.1.is_in_queue() && self.shared.contains(&key.0) {
                self.stale.extend(&self.shared);
            }
            self.stale.extend(&self.sharers);
        }
    }

    /// A variable that can be unknown could hold anything, so no formula about it may be decided by its shape.
    pub fn admit_anything_where_unknown(&mut self, model: &Model) {
        let Some((unknown, _)) = model.unknown else { return };
        let objects = Rc::new(model.objects.ids().collect());
        let anything =
            Shape(vec![Kinds { zero: true, nonzero: true, boolean: true, null: true, objects, vector: false }]);
        for object in model.active_objects() {
            for key in model.class_of(object).attributes.ids().map(|it| Key(object, Holder::Attribute(it))) {
                if self.of(&key).0.first().is_some_and(|kinds| kinds.objects.contains(&unknown)) {
                    self.widen(&key, 0, &anything);
                }
            }
        }
    }

    /// Lets each variable of an object hold any number if it holds 0, and any object of a class if it
    /// holds many. A shape that is too wide costs room and code, and changes no step.
    pub fn generalise(&mut self, model: &Model, object: ObjectId) {
        let assigned = model.class_of(object).attributes.entries().filter(|(_, attribute)| attribute.is_assigned);
        for (attribute, _) in assigned {
            let shape = self.shapes.entry(Key(object, Holder::Attribute(attribute))).or_default();
            for kinds in &mut shape.0 {
                kinds.nonzero |= kinds.zero && kinds.is_numeric();
                if kinds.objects.len() > FEW_OBJECTS {
                    let classes: BTreeSet<_> = kinds.objects.iter().map(|&held| model.objects[held].class).collect();
                    let alike = model.objects.ids().filter(|&other| classes.contains(&model.objects[other].class));
                    kinds.objects = Rc::new(alike.collect());
                }
            }
        }
    }

    /// The events that something sends to the object.
    pub fn inbox(&self, object: ObjectId) -> Vec<EventId> {
        self.inboxes.get(&object).into_iter().flatten().copied().collect()
    }

    /// The events in the queue that an object owns.
    pub fn queued(&self, owner: ObjectId) -> Vec<EventId> {
        if self.shared.contains(&owner) { self.shared_inbox.iter().copied().collect() } else { self.inbox(owner) }
    }

    /// The object whose variables hold the messages and the replies of this one.
    pub fn queue_owner(&self, object: ObjectId) -> ObjectId {
        self.shared.first().filter(|_| self.shared.contains(&object)).map_or(object, |&first| first)
    }

    pub fn deliver(&mut self, model: &Model, sender: ObjectId, receivers: &Rc<BTreeSet<ObjectId>>, cargo: Cargo) {
        if receivers.len() > FEW_OBJECTS {
            self.wide_sends.entry(sender).or_default().push(receivers.clone());
        }
        if self.last_deliveries.get(&cargo.event).is_some_and(|last| last.0 == *receivers && last.1 == cargo) {
            return;
        }
        for &receiver in receivers.iter().filter(|&&receiver| model.class_of(receiver).chart.is_some()) {
            if cargo.event.is_some_and(|event| self.inboxes.entry(receiver).or_default().insert(event)) {
                self.stale.insert(receiver);
            }
            self.shared_inbox.extend(cargo.event.filter(|_| self.shared.contains(&receiver)));
            for (holder, shape) in &cargo.holders {
                let owner = if holder.is_in_queue() { self.queue_owner(receiver) } else { receiver };
                self.widen(&Key(owner, holder.clone()), 0, shape);
            }
        }
        self.last_deliveries.insert(cargo.event, (receivers.clone(), cargo));
    }

    /// Lets the receivers of wide sends share a queue, if branching on them would take too much room.
    pub fn share_queue(&mut self, model: &Model) {
        let is_active = |object: &&ObjectId| model.class_of(**object).chart.is_some();
        let (mut branches, mut is_receiver) = (0, vec![false; model.objects.len()]);
        for receiver in self.wide_sends.values().flatten().flat_map(|receivers| receivers.iter().filter(is_active)) {
            (branches, is_receiver[receiver.index()]) = (branches + 1, true);
        }
        if branches > MOST_BRANCHES {
            self.shared = model.objects.ids().filter(|object| is_receiver[object.index()]).collect();
            self.shared_inbox = self.shared.iter().flat_map(|&object| self.inbox(object)).collect();
            self.last_deliveries.clear();
            self.stale.extend(model.active_objects());
        }
    }
}

//! The variables, temporaries or tables that hold the values of one shape, and how to read them.
//!
//! Each level of the shape has an array of scalar codes and an array of lengths, with one more
//! index than the level above. Arrays are zero beyond their ends, and zeros mean the scalar 0 on
//! every level of items, so a read past the end of a vector needs no test.

use std::rc::Rc;

use super::Lowering;
use super::operators::one_less;
use super::shape::{Holder, Key, Kinds};
use super::value::{Universe, Val};
use crate::gts::{Expr, Node, Place, Sort, Storage, TableId};
use crate::languages::statechart::model::{AttributeId, Constant, ObjectId};

pub struct Store {
    universe: Universe,
    pub levels: Vec<Level>,
}

pub struct Level {
    pub kinds: Kinds,
    pub sort: Sort,
    /// Absent where the only scalar is 0.
    pub code: Option<Cells>,
    /// Holds 0 for a scalar and one more than the length for a vector, if both can be.
    pub length: Option<Cells>,
}

#[derive(Clone, Copy)]
pub enum Cells {
    Written(Storage),
    Constant(TableId),
}

impl Cells {
    fn read(self, indices: &[Expr]) -> Expr {
        match self {
            Self::Written(storage) => Place::new(storage, indices.to_vec()).into(),
            Self::Constant(table) => Expr::lookup(table, indices.to_vec()),
        }
    }

    pub fn storage(self) -> Option<Storage> {
        match self {
            Self::Written(storage) => Some(storage),
            Self::Constant(_) => None,
        }
    }
}

impl Level {
    pub fn stored_length(&self, value: &Val) -> Expr {
        if let (true, Node::Binary(_, _, stored)) = (self.kinds.has_scalar(), value.is_vector.node())
            && matches!(stored.node(), Node::Read(_))
            && decoded_length(stored) == (value.is_vector.clone(), value.length.clone())
        {
            return stored.clone();
        }
        value.is_vector.clone().select(value.length.clone() + i64::from(self.kinds.has_scalar()), 0)
    }
}

/// Whether it is a vector, and how long, on a level that can also hold a scalar.
fn decoded_length(stored: &Expr) -> (Expr, Expr) {
    (stored.clone().greater(0), one_less(stored))
}

impl Store {
    pub fn read(self: &Rc<Self>, depth: usize, indices: &[Expr]) -> Val {
        let Some(level) = self.levels.get(depth) else { return self.universe.zero() };
        let code = level.code.map_or(0.into(), |code| code.read(indices));
        let scalar = self.universe.scalar(level.kinds.clone(), level.sort.clone(), code);
        let Some(stored) = level.length.map(|length| length.read(indices)) else { return scalar };
        let (is_vector, length) = match level.kinds.has_scalar() {
            true => decoded_length(&stored),
            false => (true.into(), stored),
        };
        let (store, indices) = (self.clone(), indices.to_vec());
        scalar.or_vector(is_vector, length, move |index| {
            store.read(depth + 1, &[&indices[..], std::slice::from_ref(index)].concat())
        })
    }

    /// Everything that is written from a level down.
    pub fn storage_from(&self, depth: usize) -> Vec<Storage> {
        self.levels
            .iter()
            .skip(depth)
            .flat_map(|level| [level.code, level.length])
            .filter_map(|cells| cells?.storage())
            .collect()
    }
}

impl Lowering<'_> {
    pub fn store(&mut self, key: &Key) -> Rc<Store> {
        self.store_shaped_as(key, key)
    }

    /// Room within a step for any one value of a store.
    pub fn scratch_like(&mut self, original: &Key) -> Rc<Store> {
        self.store_shaped_as(&Key(original.0, Holder::Scratch(Box::new(original.1.clone()))), original)
    }

    fn store_shaped_as(&mut self, key: &Key, original: &Key) -> Rc<Store> {
        if let Some(known) = self.stores.get(key) {
            return known.clone();
        }
        let store =
            Rc::new(Store { levels: self.allocate(key, self.shapes.of(original)), universe: self.universe.clone() });
        self.stores.insert(key.clone(), store.clone());
        store
    }

    /// The present value of an attribute.
    pub fn attribute(&mut self, object: ObjectId, attribute: AttributeId) -> Val {
        let key = Key(object, Holder::Attribute(attribute));
        let initial = &self.model.objects[object].initial[attribute];
        match initial {
            _ if self.model.class_of(object).attributes[attribute].is_assigned => self.store(&key).read(0, &[]),
            Constant::Vector(_) => tabulated(&self.store(&key), initial, Vec::new()),
            scalar => self.universe.constant(scalar),
        }
    }
}

/// A constant that is known exactly as long as its indices are, and is otherwise read from tables.
fn tabulated(store: &Rc<Store>, constant: &Constant, indices: Vec<Expr>) -> Val {
    let Constant::Vector(items) = constant else { return store.universe.constant(constant) };
    let (items, tables) = (items.clone(), store.clone());
    store.universe.vector((items.len() as i64).into(), move |index| {
        let indices = [&indices[..], std::slice::from_ref(index)].concat();
        match index.as_constant().map(|at| items.get(at as usize)) {
            Some(Some(item)) => tabulated(&tables, item, indices),
            Some(None) => tables.universe.zero(),
            None => tables.read(indices.len(), &indices),
        }
    })
}

//! Writes values into stores.

use std::rc::Rc;

use super::Lowering;
use super::shape::{Holder, Key};
use super::store::Store;
use super::value::{FALSE, NULL, Val};
use crate::gts::{Expr, Node, Place, Stmt, Storage};
use crate::languages::statechart::ast::Dialect;
use crate::languages::statechart::model::{Constant, MAX_VECTOR_DEPTH};

/// Vectors of a known length up to this are copied item by item rather than in a loop.
const UNROLLED_ITEMS: i64 = 4;

/// A value's place within a store.
#[derive(Clone)]
pub struct Position {
    /// How many vectors it lies in.
    depth: usize,
    indices: Vec<Expr>,
}

impl Position {
    pub const WHOLE: Position = Position { depth: 0, indices: Vec::new() };

    /// That of one of the many values in a queue or on a stack.
    pub fn among(indices: &[Expr]) -> Self {
        Self { depth: 0, indices: indices.to_vec() }
    }

    /// That of `v[i][j]`.
    pub fn at(indices: &[Expr]) -> Self {
        Self { depth: indices.len(), indices: indices.to_vec() }
    }

    pub fn item(&self, index: &Expr) -> Self {
        Self { depth: self.depth + 1, indices: [&self.indices[..], std::slice::from_ref(index)].concat() }
    }
}

impl Lowering<'_> {
    /// Replaces what is at a position. Its indices must not depend on the store itself.
    pub fn write(&mut self, key: &Key, position: &Position, value: &Val, out: &mut Vec<Stmt>) {
        let store = self.make_room(key, position, value, out);
        let storage = store.storage_from(0);
        let is_own = |node: &Node| matches!(node, Node::Read(place) if storage.contains(&place.storage));
        let takes_several_writes = store.storage_from(position.depth).len() > 1;
        let value = if takes_several_writes && value.depends(&|expr| expr.contains(&is_own)) {
            let scratch = Key(key.0, Holder::Scratch(Box::new(key.1.clone())));
            self.write(&scratch, &Position::WHOLE, value, out);
            &self.store(&scratch).read(0, &[])
        } else {
            value
        };
        self.replace(&store, position, value, out);
    }

    /// Writes a value that lies elsewhere to a position where all is zero.
    pub fn fill(&mut self, key: &Key, position: &Position, value: &Val, out: &mut Vec<Stmt>) {
        let store = self.make_room(key, position, value, out);
        self.copy(&store, position, value, out);
    }

    /// Replaces what is at a position by a value that fits there, and is not computed from it.
    pub fn replace(&mut self, store: &Store, position: &Position, value: &Val, out: &mut Vec<Stmt>) {
        let items = store.storage_from(position.depth + 1);
        out.extend(items.into_iter().map(|storage| Stmt::Clear(Place::new(storage, position.indices.clone()))));
        self.copy(store, position, value, out);
    }

    /// The store, with its shape widened for a value.
    fn make_room(&mut self, key: &Key, position: &Position, value: &Val, out: &mut Vec<Stmt>) -> Rc<Store> {
        let mut shape = value.shape();
        if position.depth + shape.0.len() > MAX_VECTOR_DEPTH + 1 {
            out.extend(self.refuse_deeper(key, value, MAX_VECTOR_DEPTH.saturating_sub(position.depth)));
            shape.0.truncate((MAX_VECTOR_DEPTH + 1).saturating_sub(position.depth));
        }
        self.shapes.widen(key, position.depth, &shape);
        self.store(key)
    }

    /// `v[i][j] := value`. Each vector on the way grows to hold its index, which is not negative.
    pub fn write_item(&mut self, key: &Key, indices: &[Expr], value: &Val, out: &mut Vec<Stmt>) {
        self.write(key, &Position::at(indices), value, out);
        for (depth, index) in indices.iter().enumerate().rev() {
            if self.is_always_within(key, &indices[..=depth]) {
                break;
            }
            let position = Position::at(&indices[..depth]);
            let vector = self.store(key).read(depth, &position.indices);
            let mut grow = self.pad(key, &position, &vector, index);
            self.set_length(key, &position, index.clone() + 1, &mut grow);
            out.extend(Stmt::branch(vector.ends_by(index), grow, Vec::new()));
        }
    }

    /// Makes what is at a position a vector of this length, and leaves its items.
    pub fn set_length(&mut self, key: &Key, position: &Position, length: Expr, out: &mut Vec<Stmt>) {
        let zero = self.universe.zero();
        assign(&self.store(key), position, &self.universe.vector(length, move |_| zero.clone()), out);
    }

    /// Whether an item is there from the start, in vectors that nothing can shorten.
    fn is_always_within(&self, key: &Key, indices: &[Expr]) -> bool {
        let (Holder::Attribute(attribute), Some(variable)) = (&key.1, key.declared(self.model)) else { return false };
        let initial = indices.iter().try_fold(&self.model.objects[key.0].initial[*attribute], |vector, index| {
            let Constant::Vector(items) = vector else { return None };
            items.get(usize::try_from(index.as_constant()?).ok()?)
        });
        let shortening_depth = indices.len() - usize::from(self.model.dialect != Dialect::Umc4_4);
        initial.is_some() && !self.depths.is_replaced(variable, shortening_depth)
    }

    pub fn clear(&mut self, key: &Key, position: &Position) -> Vec<Stmt> {
        let storage = self.store(key).storage_from(position.depth);
        let clear = |storage| match position.indices.as_slice() {
            [] if self.is_scalar(storage) => Stmt::Assign(Place::scalar(storage), 0.into()),
            indices => Stmt::Clear(Place::new(storage, indices.to_vec())),
        };
        storage.into_iter().map(clear).collect()
    }

    fn is_scalar(&self, storage: Storage) -> bool {
        match storage {
            Storage::Variable(variable) => self.gts.variables[variable].dimensions.is_empty(),
            Storage::Temporary(temporary) => self.gts.temporaries[temporary].dimensions.is_empty(),
        }
    }

    /// Runs `body` for each index in `from..to`. It must not change `to`.
    pub fn repeat(&mut self, from: Expr, to: Expr, body: impl FnOnce(&mut Self, &Expr, &mut Vec<Stmt>)) -> Vec<Stmt> {
        let (index, mut round) = (self.temporary("i"), Vec::new());
        body(self, &index.into(), &mut round);
        if round.is_empty() {
            return round;
        }
        round.push(Stmt::Assign(Place::scalar(index), Expr::from(index) + 1));
        let mut out = vec![Stmt::Assign(Place::scalar(index), from)];
        let to = if to.size() > 1 { self.remember("end", to, &mut out) } else { to };
        out.push(Stmt::While { condition: Expr::from(index).less(to), body: round });
        out
    }

    /// Writes a value over items that are all zero.
    fn copy(&mut self, store: &Store, position: &Position, value: &Val, out: &mut Vec<Stmt>) {
        assign(store, position, value, out);
        if position.depth + 1 >= store.levels.len() {
            return;
        }
        let copy_item = |lowering: &mut Self, index: &Expr, out: &mut Vec<Stmt>| {
            lowering.copy(store, &position.item(index), &value.item(index), out);
        };
        match value.length.as_constant() {
            Some(length) if length <= UNROLLED_ITEMS => {
                (0..length).for_each(|index| copy_item(self, &index.into(), out))
            }
            _ => out.extend(self.repeat(0.into(), value.length.clone(), copy_item)),
        }
    }

    /// A gap is filled with 0, unless the vector holds a `false` or an object: the first decides.
    fn pad(&mut self, key: &Key, position: &Position, vector: &Val, end: &Expr) -> Vec<Stmt> {
        let index = self.universe.binder();
        let item = vector.item(&index.into());
        if end.is_false() || !(item.kinds.boolean || item.kinds.has_reference()) {
            return Vec::new();
        }
        let decides = item.mixed_code().equals(FALSE).or(item.code_within(NULL, self.universe.last_name()));
        let mut padding = Vec::new();
        let first = self.remember("first", Expr::find(index, vector.length.clone(), decides), &mut padding);
        let (falsity, null) = (self.universe.constant(&Constant::Bool(false)), self.universe.constant(&Constant::Null));
        let filler = match (item.kinds.boolean, item.kinds.has_reference()) {
            (true, true) => Val::select(vector.item(&first).is_exactly(&falsity), falsity, null),
            (true, false) => falsity,
            _ => null,
        };
        let fill = self.repeat(vector.length.clone(), end.clone(), |lowering, index, out| {
            lowering.write(key, &position.item(index), &filler, out);
        });
        padding.extend(Stmt::branch(first.less(vector.length.clone()), fill, Vec::new()));
        padding
    }

    /// Gives up on a value with items more than `depth` vectors deep.
    fn refuse_deeper(&self, key: &Key, value: &Val, depth: usize) -> Vec<Stmt> {
        fn is_deeper(value: &Val, depth: usize) -> Expr {
            let Some(depth) = depth.checked_sub(1) else { return value.length.clone().greater(0) };
            let index = value.universe.binder();
            !Expr::for_all(index, value.length.clone(), !is_deeper(&value.item(&index.into()), depth))
        }
        let reason = format!("vectors nest more than {MAX_VECTOR_DEPTH} deep");
        let refusal = Stmt::Exceed { reason, origin: self.model.objects[key.0].span.clone() };
        Stmt::branch(is_deeper(value, depth), vec![refusal], Vec::new())
    }
}

/// Writes a value's own code and length, and leaves its items.
fn assign(store: &Store, position: &Position, value: &Val, out: &mut Vec<Stmt>) {
    let Some(level) = store.levels.get(position.depth) else { return };
    for (cells, stored) in [(level.code, value.code_as(&level.sort)), (level.length, level.stored_length(value))] {
        if let Some(storage) = cells.and_then(|cells| cells.storage()) {
            out.push(Stmt::Assign(Place::new(storage, position.indices.clone()), stored));
        }
    }
}

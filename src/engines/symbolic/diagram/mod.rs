//! Binary decision diagrams that keep to a [`Budget`].
//!
//! OxiDD stores the nodes and does the Boolean algebra. This module adds what a model checker needs
//! on top: relations and saturation, exact counts, and operations that fail cleanly at a limit.

mod relation;
mod store;

use std::rc::Rc;

use bitvec::prelude::*;
use num_bigint::BigUint;
use oxidd::bdd::BDDFunction;
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::relation::{Direction, Relation, Steps};
pub use self::store::Diagrams;
use self::store::{Edge, Nodes, Store};
use crate::host::budget::Limit;

pub type Result<T> = std::result::Result<T, Limit>;

/// A position in the variable order, counted from the root.
pub type Level = u32;

/// One bit of the state. It has two adjacent levels: its value before a step, and after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(pub u32);

/// A Boolean function of the bits, or the set of assignments that make it true.
#[derive(Clone)]
pub struct Bdd {
    function: BDDFunction,
    store: Rc<Store>,
}

/// A value for every bit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Point(BitVec);

impl Bit {
    pub fn now(self) -> Level {
        2 * self.0
    }

    pub fn next(self) -> Level {
        2 * self.0 + 1
    }

    pub fn at(level: Level) -> Self {
        Self(level / 2)
    }
}

impl Point {
    pub fn get(&self, bit: Bit) -> bool {
        self.0[bit.now() as usize]
    }

    /// The number that some bits spell, the least significant first.
    pub fn number(&self, bits: &[Bit]) -> i64 {
        bits.iter().rfold(0, |number, &bit| number << 1 | i64::from(self.get(bit)))
    }
}

impl PartialEq for Bdd {
    fn eq(&self, other: &Self) -> bool {
        self.function == other.function
    }
}

impl Bdd {
    pub fn diagrams(&self) -> Diagrams {
        Diagrams(self.store.clone())
    }

    pub fn is_false(&self) -> bool {
        self.function == self.store.falsum
    }

    pub fn is_true(&self) -> bool {
        self.function == self.store.verum
    }

    pub fn as_constant(&self) -> Option<bool> {
        (self.is_true() || self.is_false()).then(|| self.is_true())
    }

    pub fn not(&self) -> Result<Bdd> {
        self.derived(self.function.not())
    }

    pub fn and(&self, other: &Bdd) -> Result<Bdd> {
        self.derived(self.function.and(&other.function))
    }

    pub fn or(&self, other: &Bdd) -> Result<Bdd> {
        self.derived(self.function.or(&other.function))
    }

    pub fn without(&self, other: &Bdd) -> Result<Bdd> {
        self.derived(other.function.imp_strict(&self.function))
    }

    pub fn differs(&self, other: &Bdd) -> Result<Bdd> {
        self.derived(self.function.xor(&other.function))
    }

    pub fn agrees(&self, other: &Bdd) -> Result<Bdd> {
        self.derived(self.function.equiv(&other.function))
    }

    pub fn select(&self, then: &Bdd, otherwise: &Bdd) -> Result<Bdd> {
        self.derived(self.function.ite(&then.function, &otherwise.function))
    }

    /// Quantifies away the levels that `cube` tests.
    pub fn exists(&self, cube: &Bdd) -> Result<Bdd> {
        self.derived(self.function.exists(&cube.function))
    }

    pub fn and_exists(&self, other: &Bdd, cube: &Bdd) -> Result<Bdd> {
        self.derived(self.function.apply_exists(BooleanOperator::And, &other.function, &cube.function))
    }

    pub fn meets(&self, other: &Bdd) -> Result<bool> {
        let mut tried = FxHashSet::default();
        self.store
            .with_nodes(|nodes| nodes.meet([&self.function, &other.function].map(|own| nodes.edge(own)), &mut tried))
    }

    pub fn is_within(&self, other: &Bdd) -> Result<bool> {
        Ok(self.without(other)?.is_false())
    }

    pub fn include(&mut self, other: &Bdd) -> Result<()> {
        self.or(other).map(|union| *self = union)
    }

    pub fn exclude(&mut self, other: &Bdd) -> Result<()> {
        self.without(other).map(|rest| *self = rest)
    }

    pub fn keep(&mut self, other: &Bdd) -> Result<()> {
        self.and(other).map(|common| *self = common)
    }

    pub fn size(&self) -> usize {
        self.function.node_count()
    }

    /// The least assignment that makes it true.
    pub fn pick(&self) -> Option<Point> {
        let mut point = bitvec![0; self.store.levels as usize];
        self.walk(|nodes, mut edge| {
            while let Some((level, [low, high])) = nodes.open(edge) {
                point.set(level as usize, nodes.is_false(low));
                edge = if nodes.is_false(low) { high } else { low };
            }
            (!nodes.is_false(edge)).then_some(Point(point))
        })
    }

    /// Whether it is true where each bit has the given value.
    pub fn holds(&self, value: impl Fn(Bit) -> bool) -> bool {
        self.walk(|nodes, mut edge| {
            while let Some((level, children)) = nodes.open(edge) {
                edge = children[usize::from(value(Bit::at(level)))];
            }
            !nodes.is_false(edge)
        })
    }

    /// How many assignments to `levels` levels make it true. They include all that it depends on.
    pub fn count(&self, levels: usize) -> BigUint {
        self.fold([BigUint::ZERO, BigUint::from(1u8) << levels], |_, low, high| (low + high) >> 1)
    }

    /// Computes a value for each node from those of its false and true branches.
    pub fn fold<T>(&self, leaves: [T; 2], mut combine: impl FnMut(Bit, &T, &T) -> T) -> T {
        self.fold_levels(leaves, |level, low, high| combine(Bit::at(level), low, high))
    }

    /// Puts a function for each level that it tests, all at once.
    pub fn substitute(&self, value: impl Fn(Level) -> Result<Bdd>) -> Result<Bdd> {
        let leaves = [false, true].map(|truth| Ok(self.diagrams().constant(truth)));
        self.fold_levels(leaves, |level, low, high| value(level)?.select(&high.clone()?, &low.clone()?))
    }

    fn fold_levels<T>(&self, leaves: [T; 2], mut combine: impl FnMut(Level, &T, &T) -> T) -> T {
        let mut fold = Fold { values: leaves.into(), places: FxHashMap::default(), combine: &mut combine };
        let root = self.walk(|nodes, edge| fold.visit(nodes, edge));
        fold.values.swap_remove(root)
    }

    fn walk<T>(&self, work: impl for<'a, 'id> FnOnce(Nodes<'a, 'id>, Edge<'a, 'id>) -> T) -> T {
        let store = &self.store;
        store.with_nodes(|nodes| work(nodes, nodes.edge(&self.function)))
    }

    fn derived(&self, function: AllocResult<BDDFunction>) -> Result<Bdd> {
        self.store.wrap(self.store.allocated(function)?)
    }
}

impl<'a, 'id> Nodes<'a, 'id> {
    /// Looks for one common assignment, without building the conjunction.
    fn meet(self, edges: [Edge<'a, 'id>; 2], tried: &mut FxHashSet<[u32; 2]>) -> Result<bool> {
        let [Some((level, _)), Some((other_level, _))] = edges.map(|edge| self.open(edge)) else {
            return Ok(!edges.iter().any(|&edge| self.is_false(edge)));
        };
        if !tried.insert(edges.map(|edge| self.id(edge))) {
            return Ok(false);
        }
        self.poll_at(tried.len())?;
        let [own, other] = edges.map(|edge| self.split(edge, level.min(other_level)));
        Ok(self.meet([own[0], other[0]], tried)? || self.meet([own[1], other[1]], tried)?)
    }
}

struct Fold<'a, T> {
    /// The false leaf's, the true leaf's, and then those of the nodes visited.
    values: Vec<T>,
    places: FxHashMap<u32, usize>,
    combine: &'a mut dyn FnMut(Level, &T, &T) -> T,
}

impl<T> Fold<'_, T> {
    fn visit<'a, 'id>(&mut self, nodes: Nodes<'a, 'id>, edge: Edge<'a, 'id>) -> usize {
        let Some((level, children)) = nodes.open(edge) else { return usize::from(!nodes.is_false(edge)) };
        if let Some(&place) = self.places.get(&nodes.id(edge)) {
            return place;
        }
        let [low, high] = children.map(|child| self.visit(nodes, child));
        self.values.push((self.combine)(level, &self.values[low], &self.values[high]));
        self.places.insert(nodes.id(edge), self.values.len() - 1);
        self.values.len() - 1
    }
}

//! The node table, its garbage collection, and the limits on time and memory.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use oxidd::bdd::{BDDFunction, BDDManagerRef};
use oxidd::util::{AllocResult, Ref};
use oxidd::{BooleanFunction, Edge as _, Function, HasLevel, InnerNode, Manager, ManagerRef, Node};
use oxidd_core::LevelView;
use rustc_hash::FxHashMap;

use super::relation::Operation;
use super::{Bdd, Bit, Level, Result};
use crate::host::budget::{Budget, Limit};
use crate::host::memory;

/// A node and its share of the unique table.
const NODE_BYTES: u64 = 36;
/// An entry of our own memo, with room for the table to double.
const MEMO_BYTES: u64 = 100;
/// An entry of OxiDD's operation cache, which is written in full at the start.
const CACHE_BYTES: u64 = 20;
const MAX_CACHE_BITS: u32 = 20;
/// Nothing is collected until this much is in use.
const FIRST_COLLECTION: u64 = 256 << 20;
/// OxiDD hands out and counts nodes in chunks of this many.
const CHUNK: u64 = 1 << 16;
/// How many steps of a recursion pass between two looks at the limits.
const POLL_INTERVAL: usize = 1 << 10;

type Table<'id> = <BDDFunction as Function>::Manager<'id>;
pub type Edge<'a, 'id> = Ref<'a, <Table<'id> as Manager>::Edge>;

/// An operation and the identifiers of its operands.
pub type Key = (Operation, [u32; 3]);

/// Makes the diagrams that all others are built from.
#[derive(Clone)]
pub struct Diagrams(pub(super) Rc<Store>);

pub struct Store {
    manager: BDDManagerRef,
    pub levels: Level,
    pub falsum: BDDFunction,
    pub verum: BDDFunction,
    budget: Budget,
    /// What nodes and the memo may take together.
    room: u64,
    /// Results of the operations in [`super::relation`]. Saturation needs it to forget nothing.
    memo: RefCell<FxHashMap<Key, BDDFunction>>,
    collect_at: Cell<u64>,
    collections: Cell<u64>,
    /// Operations so far, and nodes that have been collected.
    past_work: Cell<u64>,
    /// The work at which [`Diagrams::attempt`] gives up.
    work_limit: Cell<u64>,
    serial: Cell<u32>,
}

/// A view of the table for recursive operations.
#[derive(Clone, Copy)]
pub struct Nodes<'a, 'id: 'a> {
    table: &'a Table<'id>,
    store: &'a Store,
}

impl Diagrams {
    /// Runs `work` with a table for this many bits. Only the nodes in use cost memory.
    pub fn with<T>(bits: u32, budget: &Budget, work: impl FnOnce(Diagrams) -> T) -> T {
        let affordable = (budget.memory / 8 / CACHE_BYTES).max(1).ilog2();
        let cache = 1u64 << (bits * 2 / 3).clamp(10, MAX_CACHE_BITS).min(affordable);
        // The nodes, which take half of the room, are reserved in one piece.
        let room = (2 * memory::reservable(budget.memory / 2)).saturating_sub(cache * CACHE_BYTES);
        // With this margin our own collections come before OxiDD's, which start at 95% of the capacity.
        let capacity = (room / NODE_BYTES / 8 * 9 + 2 * CHUNK).min(u64::from(u32::MAX >> 2));
        let manager = oxidd::bdd::new_manager(capacity as usize, cache as usize, 1);
        manager.with_manager_exclusive(|table| table.add_vars(2 * bits));
        let room = room.min(capacity / 9 * 8 * NODE_BYTES);
        // Held throughout, so that this thread keeps its chunk of free nodes between operations.
        manager.with_manager_shared(|table| {
            work(Diagrams(Rc::new(Store {
                manager: manager.clone(),
                levels: 2 * bits,
                falsum: BDDFunction::f(table),
                verum: BDDFunction::t(table),
                budget: budget.clone(),
                room,
                memo: RefCell::default(),
                collect_at: Cell::new(FIRST_COLLECTION.min(room)),
                collections: Cell::new(0),
                past_work: Cell::new(0),
                work_limit: Cell::new(u64::MAX),
                serial: Cell::new(0),
            })))
        })
    }

    pub fn budget(&self) -> &Budget {
        &self.0.budget
    }

    pub fn constant(&self, truth: bool) -> Bdd {
        Bdd { function: if truth { &self.0.verum } else { &self.0.falsum }.clone(), store: self.0.clone() }
    }

    /// True where each level has its value.
    pub fn assignment(&self, values: impl IntoIterator<Item = (Level, bool)>) -> Result<Bdd> {
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_unstable();
        values.dedup();
        let function = self.0.with_nodes(|nodes| {
            values.into_iter().try_rfold(self.0.verum.clone(), |rest, (level, value)| {
                let falsum = self.0.falsum.clone();
                nodes.make(level, if value { [falsum, rest] } else { [rest, falsum] })
            })
        });
        self.0.wrap(function?)
    }

    pub fn level(&self, level: Level) -> Result<Bdd> {
        self.assignment([(level, true)])
    }

    /// Names a set of bits, for quantifying over their present values.
    pub fn cube(&self, bits: impl IntoIterator<Item = Bit>) -> Result<Bdd> {
        self.assignment(bits.into_iter().map(|bit| (bit.now(), true)))
    }

    /// Likewise for their next values.
    pub fn next_cube(&self, bits: impl IntoIterator<Item = Bit>) -> Result<Bdd> {
        self.assignment(bits.into_iter().map(|bit| (bit.next(), true)))
    }

    /// True where none of the bits changes.
    pub fn unchanged(&self, bits: impl IntoIterator<Item = Bit>) -> Result<Bdd> {
        let mut bits: Vec<Bit> = bits.into_iter().collect();
        bits.sort_unstable();
        self.all(bits.iter().rev().map(|bit| self.level(bit.now())?.agrees(&self.level(bit.next())?)))
    }

    pub fn all(&self, operands: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        operands.into_iter().try_fold(self.constant(true), |all, operand| all.and(&operand?))
    }

    pub fn any(&self, operands: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        operands.into_iter().try_fold(self.constant(false), |any, operand| any.or(&operand?))
    }

    /// Runs `work`, but gives up on it after about `allowance` operations and new nodes.
    pub fn attempt<T>(&self, allowance: u64, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let done = || self.0.with_nodes(|nodes| nodes.work());
        let limit = done() + allowance;
        let outer = self.0.work_limit.replace(limit);
        let result = work();
        self.0.work_limit.set(outer);
        match result {
            Err(Limit::Other(_)) if done() > limit => Ok(None),
            result => result.map(Some),
        }
    }

    pub fn nodes(&self) -> usize {
        self.0.with_nodes(|nodes| nodes.table.approx_num_inner_nodes())
    }
}

impl Store {
    pub fn with_nodes<T>(&self, work: impl for<'a, 'id> FnOnce(Nodes<'a, 'id>) -> T) -> T {
        self.manager.with_manager_shared(|table| work(Nodes { table, store: self }))
    }

    /// Ends an operation. No result gets out without a look at the limits.
    pub fn wrap(self: &Rc<Self>, function: BDDFunction) -> Result<Bdd> {
        self.with_nodes(|nodes| nodes.poll())?;
        Ok(Bdd { function, store: self.clone() })
    }

    pub fn allocated<T>(&self, result: AllocResult<T>) -> Result<T> {
        result.map_err(|_| self.full())
    }

    /// A number that no earlier call returned.
    pub fn serial(&self) -> u32 {
        self.serial.replace(self.serial.get() + 1)
    }

    fn full(&self) -> Limit {
        Limit::Memory(self.budget.memory)
    }
}

impl<'a, 'id> Nodes<'a, 'id> {
    pub fn edge<'f>(self, function: &'f BDDFunction) -> Edge<'f, 'id> {
        function.as_edge(self.table)
    }

    pub fn owned(self, edge: Edge<'_, 'id>) -> BDDFunction {
        BDDFunction::from_edge_ref(self.table, edge)
    }

    pub fn falsum(self) -> BDDFunction {
        self.store.falsum.clone()
    }

    pub fn id(self, edge: Edge<'_, 'id>) -> u32 {
        edge.raw().node_id() as u32
    }

    pub fn is_false(self, edge: Edge<'_, 'id>) -> bool {
        edge == self.edge(&self.store.falsum)
    }

    /// The level of an inner node, and its false and true branches.
    pub fn open(self, edge: Edge<'a, 'id>) -> Option<(Level, [Edge<'a, 'id>; 2])> {
        match self.table.get_node(edge) {
            Node::Inner(node) => Some((node.level(), [node.child(1), node.child(0)])),
            Node::Terminal(_) => None,
        }
    }

    /// The first bit that it tests. A leaf comes after all bits.
    pub fn top(self, edge: Edge<'a, 'id>) -> Bit {
        Bit::at(self.open(edge).map_or(self.store.levels, |(level, _)| level))
    }

    /// What it is for each value of a level that is not below its root.
    pub fn split(self, edge: Edge<'a, 'id>, level: Level) -> [Edge<'a, 'id>; 2] {
        self.open(edge).filter(|(own, _)| *own == level).map_or([edge; 2], |(_, children)| children)
    }

    pub fn make(self, level: Level, [low, high]: [BDDFunction; 2]) -> Result<BDDFunction> {
        if low == high {
            return Ok(low);
        }
        let node = InnerNode::new(level, [high.into_edge(self.table), low.into_edge(self.table)]);
        let made = self.table.level(level).get_or_insert(node);
        Ok(BDDFunction::from_edge(self.table, self.store.allocated(made)?))
    }

    pub fn or(self, left: BDDFunction, right: BDDFunction) -> Result<BDDFunction> {
        if right == self.store.falsum {
            return Ok(left);
        }
        let union = BDDFunction::or_edge(self.table, self.edge(&left), self.edge(&right));
        Ok(BDDFunction::from_edge(self.table, self.store.allocated(union)?))
    }

    pub fn and(self, left: Edge<'_, 'id>, right: Edge<'_, 'id>) -> Result<BDDFunction> {
        let common = BDDFunction::and_edge(self.table, left, right);
        Ok(BDDFunction::from_edge(self.table, self.store.allocated(common)?))
    }

    pub fn memoised(self, key: Key, compute: impl FnOnce() -> Result<BDDFunction>) -> Result<BDDFunction> {
        if let Some(known) = self.store.memo.borrow().get(&key) {
            return Ok(known.clone());
        }
        let result = compute()?;
        self.store.memo.borrow_mut().insert(key, result.clone());
        let entries = self.store.memo.borrow().len();
        self.poll_at(entries).map(|()| result)
    }

    /// Looks at the limits now and then, as a recursion counts its steps.
    pub fn poll_at(self, steps: usize) -> Result<()> {
        if steps.is_multiple_of(POLL_INTERVAL) { self.poll() } else { Ok(()) }
    }

    fn work(self) -> u64 {
        self.store.past_work.get() + self.table.approx_num_inner_nodes() as u64
    }

    fn poll(self) -> Result<()> {
        let store = self.store;
        store.budget.check()?;
        // OxiDD collects by itself only when the table is all but full. The memo's keys are stale then.
        if self.table.gc_count() != store.collections.get() {
            return Err(store.full());
        }
        let nodes = self.table.approx_num_inner_nodes() as u64;
        store.past_work.set(store.past_work.get() + 1);
        if store.past_work.get() + nodes > store.work_limit.get() {
            return Err(Limit::Other("a diagram grew beyond its allowance".into()));
        }
        if nodes * NODE_BYTES + store.memo.borrow().len() as u64 * MEMO_BYTES > store.collect_at.get() {
            self.collect()?;
        }
        Ok(())
    }

    fn collect(self) -> Result<()> {
        let store = self.store;
        store.memo.take();
        store.past_work.set(store.past_work.get() + self.table.gc() as u64);
        store.collections.set(store.collections.get() + 1);
        let live = self.table.num_inner_nodes() as u64 * NODE_BYTES;
        // Each collection loses the memo, so the next waits longer.
        store.collect_at.set((store.collect_at.get() / 4 * 5).max(3 * live).min(store.room));
        if live > store.room / 4 * 3 { Err(store.full()) } else { Ok(()) }
    }
}

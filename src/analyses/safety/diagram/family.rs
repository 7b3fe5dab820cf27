//! Families of minimal sets, as zero-suppressed decision diagrams.
//!
//! Minato, *Zero-suppressed BDDs for set manipulation in combinatorial problems* (1993), with the
//! `without` of Rauzy, *New algorithms for fault trees analysis* (1993).

use indexmap::IndexSet;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Diagram, Level, Vertex};
use crate::gts::ids::{Id, IdVec, ids};
use crate::host::budget::{Budget, Limit};

ids!(
    /// Sets of levels, none of which contains another.
    Family
);

const BYTES_PER_RESULT: u64 = 72;
const POLL_INTERVAL: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    level: Level,
    /// The sets that lack the level.
    low: Family,
    /// The rests of the sets that have it.
    high: Family,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Union(Family, Family),
    Without(Family, Family),
    AtMost(Family, usize),
}

pub struct Families {
    /// The first two stand for the leaves.
    nodes: IndexSet<Node, FxBuildHasher>,
    memo: FxHashMap<Operation, Family>,
    budget: Budget,
}

impl Family {
    pub fn no_set() -> Self {
        Self::from_index(0)
    }

    pub fn empty_set() -> Self {
        Self::from_index(1)
    }
}

impl Families {
    pub fn new(budget: &Budget) -> Self {
        let leaf = |own| Node { level: Level::from_index(u32::MAX as usize), low: own, high: own };
        let nodes = [Family::no_set(), Family::empty_set()].into_iter().map(leaf).collect();
        Self { nodes, memo: FxHashMap::default(), budget: budget.clone() }
    }

    /// The sets of `low`, and those of `high` with a level that comes before all of theirs.
    pub fn node(&mut self, level: Level, low: Family, high: Family) -> Family {
        if high == Family::no_set() {
            low
        } else {
            Family::from_index(self.nodes.insert_full(Node { level, low, high }).0)
        }
    }

    /// Adds to each set some ascending levels that come before all of theirs.
    pub fn prefixed(&mut self, levels: &[Level], family: Family) -> Family {
        levels.iter().rfold(family, |rest, &level| self.node(level, Family::no_set(), rest))
    }

    /// The sets ascend, and are sorted.
    pub fn of_sorted(&mut self, sets: &[&[Level]]) -> Family {
        sets.chunk_by(|one, other| one.first() == other.first()).rfold(Family::no_set(), |low, alike| {
            let Some(&level) = alike[0].first() else { return Family::empty_set() };
            let high = self.of_sorted(&alike.iter().map(|set| &set[1..]).collect::<Vec<_>>());
            self.node(level, low, high)
        })
    }

    /// The least of the sets of both.
    pub fn minimal_union(&mut self, one: Family, other: Family) -> Result<Family, Limit> {
        let other = self.without(other, one)?;
        let one = self.without(one, other)?;
        self.union(one, other)
    }

    fn split(&self, family: Family, level: Level) -> (Family, Family) {
        let node = self.nodes[family.index()];
        if node.level == level { (node.low, node.high) } else { (family, Family::no_set()) }
    }

    fn level(&self, family: Family) -> Level {
        self.nodes[family.index()].level
    }

    fn remembered(
        &mut self,
        operation: Operation,
        compute: impl FnOnce(&mut Self) -> Result<Family, Limit>,
    ) -> Result<Family, Limit> {
        if let Some(&known) = self.memo.get(&operation) {
            return Ok(known);
        }
        let result = compute(self)?;
        self.memo.insert(operation, result);
        if self.memo.len().is_multiple_of(POLL_INTERVAL) {
            self.budget.afford(self.memo.len() as u64 * BYTES_PER_RESULT)?;
            self.budget.check()?;
        }
        Ok(result)
    }

    fn union(&mut self, one: Family, other: Family) -> Result<Family, Limit> {
        if one == other || one.min(other) == Family::no_set() {
            return Ok(one.max(other));
        }
        self.remembered(Operation::Union(one.min(other), one.max(other)), |this| {
            let level = this.level(one).min(this.level(other));
            let (own, others) = (this.split(one, level), this.split(other, level));
            let (low, high) = (this.union(own.0, others.0)?, this.union(own.1, others.1)?);
            Ok(this.node(level, low, high))
        })
    }

    /// The sets of `family` that contain no set of `smaller`.
    pub fn without(&mut self, family: Family, smaller: Family) -> Result<Family, Limit> {
        if family == smaller || smaller == Family::empty_set() {
            return Ok(Family::no_set());
        }
        if smaller == Family::no_set() || family <= Family::empty_set() {
            return Ok(family);
        }
        self.remembered(Operation::Without(family, smaller), |this| {
            let level = this.level(family).min(this.level(smaller));
            let ((low, high), (lacking, having)) = (this.split(family, level), this.split(smaller, level));
            let high = this.without(high, having)?;
            let (low, high) = (this.without(low, lacking)?, this.without(high, lacking)?);
            Ok(this.node(level, low, high))
        })
    }

    pub fn at_most(&mut self, family: Family, size: usize) -> Result<Family, Limit> {
        match size {
            _ if family <= Family::empty_set() => Ok(family),
            0 => Ok(Family::no_set()),
            _ => self.remembered(Operation::AtMost(family, size), |this| {
                let Node { level, low, high } = this.nodes[family.index()];
                let (low, high) = (this.at_most(low, size)?, this.at_most(high, size - 1)?);
                Ok(this.node(level, low, high))
            }),
        }
    }

    /// A diagram with a path to the true leaf for each set, which takes the second child at its members.
    pub fn extract(&self, family: Family) -> Diagram {
        let mut diagram = Diagram::constant(false);
        let root = self.copy(family, &mut diagram, &mut FxHashMap::default());
        diagram.root = root;
        diagram
    }

    fn copy(&self, family: Family, into: &mut Diagram, copies: &mut FxHashMap<Family, Vertex>) -> Vertex {
        if family <= Family::empty_set() {
            return Diagram::leaf(family == Family::empty_set());
        }
        copies.get(&family).copied().unwrap_or_else(|| {
            let Node { level, low, high } = self.nodes[family.index()];
            let children = [low, high].map(|child| self.copy(child, into, copies));
            *copies.entry(family).or_insert(into.add(level, children.into()))
        })
    }
}

/// For the diagram of a family.
impl Diagram {
    pub fn count_sets(&self) -> BigUint {
        let mut counts: IdVec<Vertex, BigUint> = [0u8, 1].into_iter().map(BigUint::from).collect();
        for (.., children) in self.branches() {
            counts.push(&counts[children[0]] + &counts[children[1]]);
        }
        counts[self.root].clone()
    }

    pub fn sets(&self) -> Vec<Vec<Level>> {
        let branches: Vec<_> = self.branches().collect();
        let (mut sets, mut pending) = (Vec::new(), vec![(self.root, Vec::new())]);
        while let Some((vertex, set)) = pending.pop() {
            match vertex.index().checked_sub(2).map(|at| branches[at]) {
                Some((_, level, children)) => {
                    pending.push((children[1], [&set[..], &[level]].concat()));
                    pending.push((children[0], set));
                }
                None => sets.extend((vertex == Self::leaf(true)).then_some(set)),
            }
        }
        sets
    }
}

//! Multi-valued decision diagrams with integers at their leaves.
//!
//! A binary encoding of a component's states would need conditional probabilities for its bits. Here a
//! node has a child for each state, so a probability is a sum of positive terms, and loses no digits.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::gts::Operator;
use crate::gts::ids::{Id, IdVec, ids};
use crate::host::budget::{Budget, Limit};

ids!(
    /// A variable, by its place in the order from the root.
    Level,
    /// A node of a [`Store`].
    Function,
    /// A node of a [`Diagram`].
    Vertex
);

/// How many children the operations on one store may compute. Beyond that another order or method does better.
const MOST_WORK: usize = 24_000_000;
const BYTES_PER_CHILD: u64 = 40;
const POLL_INTERVAL: usize = 1 << 12;

#[derive(PartialEq, Eq, Hash)]
enum Node {
    Leaf(i64),
    Branch(Level, Box<[Function]>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Select,
    Apply(Operator),
}

pub struct Store<'a> {
    arities: IdVec<Level, usize>,
    /// Children come before their parents.
    nodes: IndexSet<Node, FxBuildHasher>,
    memo: FxHashMap<(Operation, [Function; 3]), Function>,
    work: usize,
    budget: &'a Budget,
}

/// One Boolean function, laid out to be evaluated many times. Children come before their parents.
pub struct Diagram {
    /// The two leaves have no children.
    vertices: IdVec<Vertex, (Level, Box<[Vertex]>)>,
    pub root: Vertex,
}

impl<'a> Store<'a> {
    pub fn new(arities: IdVec<Level, usize>, budget: &'a Budget) -> Self {
        let nodes = [0, 1].into_iter().map(Node::Leaf).collect();
        Self { arities, nodes, memo: FxHashMap::default(), work: 0, budget }
    }

    pub fn truth(truth: bool) -> Function {
        Function::from_index(truth.into())
    }

    pub fn constant(&mut self, value: i64) -> Function {
        Function::from_index(self.nodes.insert_full(Node::Leaf(value)).0)
    }

    pub fn as_constant(&self, function: Function) -> Option<i64> {
        match self.nodes[function.index()] {
            Node::Leaf(value) => Some(value),
            Node::Branch(..) => None,
        }
    }

    /// The children test only later levels.
    pub fn branch(&mut self, level: Level, children: Box<[Function]>) -> Function {
        match children.iter().all(|&child| child == children[0]) {
            true => children[0],
            false => Function::from_index(self.nodes.insert_full(Node::Branch(level, children)).0),
        }
    }

    /// The first level that it tests. That of a constant is beyond all.
    pub fn level(&self, function: Function) -> Level {
        match self.nodes[function.index()] {
            Node::Leaf(_) => Level::from_index(self.arities.len()),
            Node::Branch(level, _) => level,
        }
    }

    fn cofactor(&self, function: Function, level: Level, value: usize) -> Function {
        match &self.nodes[function.index()] {
            Node::Branch(own, children) if *own == level => children[value],
            _ => function,
        }
    }

    pub fn not(&mut self, condition: Function) -> Result<Function, Limit> {
        self.select(condition, Self::truth(false), Self::truth(true))
    }

    pub fn and(&mut self, one: Function, other: Function) -> Result<Function, Limit> {
        self.select(one.min(other), one.max(other), Self::truth(false))
    }

    pub fn or(&mut self, one: Function, other: Function) -> Result<Function, Limit> {
        self.select(one.min(other), Self::truth(true), one.max(other))
    }

    pub fn select(&mut self, condition: Function, then: Function, otherwise: Function) -> Result<Function, Limit> {
        let then = if then == condition { Self::truth(true) } else { then };
        let otherwise = if otherwise == condition { Self::truth(false) } else { otherwise };
        match self.as_constant(condition) {
            Some(0) => Ok(otherwise),
            Some(_) => Ok(then),
            None if then == otherwise => Ok(then),
            None if [then, otherwise] == [true, false].map(Self::truth) => Ok(condition),
            None => self.descend(Operation::Select, [condition, then, otherwise]),
        }
    }

    pub fn apply(&mut self, operator: Operator, left: Function, right: Function) -> Result<Function, Limit> {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(left), Some(right)) => Ok(self.constant(operator.apply(left, right))),
            _ => self.descend(Operation::Apply(operator), [left, right, right]),
        }
    }

    fn descend(&mut self, operation: Operation, operands: [Function; 3]) -> Result<Function, Limit> {
        if let Some(&known) = self.memo.get(&(operation, operands)) {
            return Ok(known);
        }
        let level = operands.map(|operand| self.level(operand)).into_iter().min().expect("there are three");
        let arity = self.arities[level];
        self.spend(arity)?;
        let child = |value| {
            let [first, second, third] = operands.map(|operand| self.cofactor(operand, level, value));
            match operation {
                Operation::Select => self.select(first, second, third),
                Operation::Apply(operator) => self.apply(operator, first, second),
            }
        };
        let children = (0..arity).map(child).collect::<Result<_, _>>()?;
        let result = self.branch(level, children);
        self.memo.insert((operation, operands), result);
        Ok(result)
    }

    fn spend(&mut self, children: usize) -> Result<(), Limit> {
        self.work += children;
        if self.work % POLL_INTERVAL >= children {
            return Ok(());
        }
        if self.work > MOST_WORK {
            return Err(Limit::Other("the decision diagram is too large".into()));
        }
        self.budget.afford(self.work as u64 * BYTES_PER_CHILD)?;
        self.budget.check()
    }

    /// Whether a condition stays true whenever a variable goes from the first value of a pair to the second.
    pub fn is_monotone<'p>(
        &mut self,
        condition: Function,
        pairs: impl Fn(Level) -> &'p [(usize, usize)],
    ) -> Result<bool, Limit> {
        let mut proved = FxHashSet::default();
        for function in self.below(condition) {
            let level = self.level(function);
            for &(from, to) in pairs(level) {
                let [before, after] = [from, to].map(|value| self.cofactor(function, level, value));
                if !self.implies(before, after, &mut proved)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn implies(
        &mut self,
        one: Function,
        other: Function,
        proved: &mut FxHashSet<[Function; 2]>,
    ) -> Result<bool, Limit> {
        if one == other || one == Self::truth(false) || other == Self::truth(true) {
            return Ok(true);
        }
        if one == Self::truth(true) || other == Self::truth(false) {
            return Ok(false);
        }
        // One refutation ends the whole check, so a pair that was met before is proved.
        if proved.insert([one, other]) {
            let level = self.level(one).min(self.level(other));
            self.spend(self.arities[level])?;
            for value in 0..self.arities[level] {
                if !self.implies(self.cofactor(one, level, value), self.cofactor(other, level, value), proved)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The branches of a function, children first.
    fn below(&self, root: Function) -> Vec<Function> {
        let (mut reached, mut branches) = (vec![false; root.index() + 1], Vec::new());
        reached[root.index()] = true;
        for index in (0..=root.index()).rev() {
            if let (true, Node::Branch(_, children)) = (reached[index], &self.nodes[index]) {
                children.iter().for_each(|child| reached[child.index()] = true);
                branches.push(Function::from_index(index));
            }
        }
        branches.reverse();
        branches
    }

    pub fn extract(&self, condition: Function) -> Diagram {
        let mut diagram = Diagram::constant(false);
        let mut copies: FxHashMap<Function, Vertex> =
            [false, true].into_iter().map(|truth| (Self::truth(truth), Diagram::leaf(truth))).collect();
        for function in self.below(condition) {
            let Node::Branch(level, children) = &self.nodes[function.index()] else { continue };
            let copy = diagram.add(*level, children.iter().map(|child| copies[child]).collect());
            copies.insert(function, copy);
        }
        Diagram { root: copies[&condition], ..diagram }
    }
}

impl Diagram {
    pub(super) fn constant(truth: bool) -> Self {
        let leaves = [(); 2].map(|()| (Level::from_index(0), Box::default()));
        Self { vertices: leaves.into_iter().collect(), root: Self::leaf(truth) }
    }

    pub(super) fn leaf(truth: bool) -> Vertex {
        Vertex::from_index(truth.into())
    }

    pub(super) fn add(&mut self, level: Level, children: Box<[Vertex]>) -> Vertex {
        self.vertices.push((level, children))
    }

    /// All but the leaves, children first.
    pub fn branches(&self) -> impl DoubleEndedIterator<Item = (Vertex, Level, &[Vertex])> {
        let vertices = self.vertices.entries().map(|(vertex, (level, children))| (vertex, *level, &**children));
        vertices.filter(|(.., children)| !children.is_empty())
    }

    /// For each vertex, the sum over its paths to the true leaf of the product of their weights.
    pub fn sums(&self, weight: impl Fn(Level, usize) -> f64) -> IdVec<Vertex, f64> {
        let mut sums: IdVec<Vertex, f64> = [0.0, 1.0].into_iter().collect();
        for (_, level, children) in self.branches() {
            sums.push(children.iter().enumerate().map(|(value, &child)| weight(level, value) * sums[child]).sum());
        }
        sums
    }
}

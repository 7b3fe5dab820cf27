//! Expressions: pure, total functions from a state to an integer. False is 0 and true is 1.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{DefinitionId, TableId, TemporaryId, VariableId};
use crate::gts::ids::ids;

ids!(
    /// The index that a `Find` or a list term runs over.
    Binder
);

/// A shared expression, compared by structure. Its constructors fold what is constant.
#[derive(Clone)]
pub struct Expr(Arc<Hashed>);

struct Hashed {
    node: Node,
    hash: u64,
    size: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(i64),
    /// Has an index per dimension. One outside the array, a negative one too, reads 0.
    Read(Place),
    /// Likewise for a constant table.
    Lookup(TableId, Vec<Expr>),
    /// Within a body, its value in the state that the step leaves.
    Definition(DefinitionId),
    /// The value in the state that the step leaves. It holds no temporary and no outer binder.
    Before(Expr),
    /// The operands of `Not`, `All` and `Any`, and the conditions of `If` and `Find`, are 0 or 1.
    Not(Expr),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Binary(Operator, Expr, Expr),
    If(Expr, Expr, Expr),
    /// The least index in `0..count` that passes the test, or else `count`, which is not negative.
    Find {
        index: Binder,
        count: Expr,
        test: Expr,
    },
    Index(Binder),
}

/// Arithmetic is on 64 bits, and front ends keep clear of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Rounds towards zero. Dividing by zero gives 0.
    Divide,
    /// Has the sign of the divisor. Modulo zero gives 0.
    Modulo,
    Equal,
    Unequal,
    Less,
    AtMost,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub storage: Storage,
    pub indices: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Storage {
    Variable(VariableId),
    Temporary(TemporaryId),
}

impl Operator {
    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide | Self::Modulo if right == 0 => 0,
            Self::Divide => left.wrapping_div(right),
            Self::Modulo => match left.wrapping_rem(right) {
                rest if rest != 0 && (rest < 0) != (right < 0) => rest + right,
                rest => rest,
            },
            Self::Equal => (left == right).into(),
            Self::Unequal => (left != right).into(),
            Self::Less => (left < right).into(),
            Self::AtMost => (left <= right).into(),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::Unequal | Self::Less | Self::AtMost)
    }
}

impl Node {
    fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match self {
            Node::Constant(_) | Node::Definition(_) | Node::Index(_) => {}
            Node::Read(Place { indices: operands, .. })
            | Node::Lookup(_, operands)
            | Node::All(operands)
            | Node::Any(operands) => operands.iter().for_each(visit),
            Node::Before(operand) | Node::Not(operand) => visit(operand),
            Node::Binary(_, left, right) | Node::Find { count: left, test: right, .. } => {
                [left, right].into_iter().for_each(visit);
            }
            Node::If(condition, then, otherwise) => [condition, then, otherwise].into_iter().for_each(visit),
        }
    }
}

impl Expr {
    fn new(node: Node) -> Self {
        let (hash, mut size) = (FxBuildHasher.hash_one(&node), 1usize);
        node.for_each_child(|child| size = size.saturating_add(child.size()));
        Self(Arc::new(Hashed { node, hash, size }))
    }

    fn constant(value: i64) -> Self {
        thread_local! {
            /// Most of what lowering makes is 0 or 1.
            static SMALL: [Expr; 64] = std::array::from_fn(|value| Expr::new(Node::Constant(value as i64)));
        }
        let shared = usize::try_from(value).ok().and_then(|value| SMALL.with(|small| small.get(value).cloned()));
        shared.unwrap_or_else(|| Self::new(Node::Constant(value)))
    }

    /// How many nodes it would have if it shared none, which is what a plain traversal visits.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn as_constant(&self) -> Option<i64> {
        match self.node() {
            Node::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        self.as_constant() == Some(1)
    }

    pub fn is_false(&self) -> bool {
        self.as_constant() == Some(0)
    }

    pub fn lookup(table: TableId, indices: Vec<Expr>) -> Self {
        Self::new(Node::Lookup(table, indices))
    }

    pub fn before(self) -> Self {
        match self.node() {
            Node::Constant(_) | Node::Definition(_) | Node::Before(_) => self,
            _ => Self::new(Node::Before(self)),
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Expr>) -> Self {
        Self::connective(true, operands)
    }

    pub fn any(operands: impl IntoIterator<Item = Expr>) -> Self {
        Self::connective(false, operands)
    }

    /// A conjunction if `neutral` is true, else a disjunction: flat, and without repeats.
    fn connective(neutral: bool, operands: impl IntoIterator<Item = Expr>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match (operand.node(), neutral) {
                (Node::Constant(value), _) if (*value != 0) == neutral => {}
                (Node::Constant(_), _) => return (!neutral).into(),
                (Node::All(inner), true) | (Node::Any(inner), false) => kept.extend_from_slice(inner),
                _ => kept.push(operand),
            }
        }
        if kept.len() > 2 || kept.first() == kept.get(1) {
            let mut seen = FxHashSet::with_capacity_and_hasher(kept.len(), FxBuildHasher);
            kept.retain(|operand| seen.insert(operand.clone()));
        }
        match kept.len() {
            0 => neutral.into(),
            1 => kept.swap_remove(0),
            _ => Self::new(if neutral { Node::All(kept) } else { Node::Any(kept) }),
        }
    }

    pub fn and(self, other: Expr) -> Self {
        Self::all([self, other])
    }

    pub fn or(self, other: Expr) -> Self {
        Self::any([self, other])
    }

    pub fn binary(operator: Operator, left: Expr, right: Expr) -> Self {
        use Operator::*;
        match (operator, left.as_constant(), right.as_constant()) {
            (_, Some(left), Some(right)) => operator.apply(left, right).into(),
            (Add | Subtract, _, Some(0)) | (Multiply | Divide, _, Some(1)) => left,
            (Add, Some(0), _) | (Multiply, Some(1), _) => right,
            (Multiply, Some(0), _) | (Multiply | Divide | Modulo, _, Some(0)) => 0.into(),
            (Equal | Unequal, Some(_), None) => Self::binary(operator, right, left),
            (Equal, None, Some(1)) | (Unequal, None, Some(0)) if left.is_condition() => left,
            (Equal, None, Some(0)) | (Unequal, None, Some(1)) if left.is_condition() => !left,
            _ if operator.is_comparison() && left == right => operator.apply(0, 0).into(),
            _ => Self::new(Node::Binary(operator, left, right)),
        }
    }

    pub fn equals(self, other: impl Into<Expr>) -> Self {
        Self::binary(Operator::Equal, self, other.into())
    }

    pub fn differs(self, other: impl Into<Expr>) -> Self {
        Self::binary(Operator::Unequal, self, other.into())
    }

    pub fn less(self, other: impl Into<Expr>) -> Self {
        Self::binary(Operator::Less, self, other.into())
    }

    pub fn at_most(self, other: impl Into<Expr>) -> Self {
        Self::binary(Operator::AtMost, self, other.into())
    }

    pub fn greater(self, other: impl Into<Expr>) -> Self {
        other.into().less(self)
    }

    pub fn at_least(self, other: impl Into<Expr>) -> Self {
        other.into().at_most(self)
    }

    /// `if self then a else b`.
    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Self {
        let (then, otherwise) = (then.into(), otherwise.into());
        match (self.as_constant(), then.as_constant(), otherwise.as_constant()) {
            (Some(0), ..) => otherwise,
            (Some(_), ..) => then,
            (_, Some(1), Some(0)) => self,
            (_, Some(0), Some(1)) => !self,
            _ if then == otherwise => then,
            _ => Self::new(Node::If(self, then, otherwise)),
        }
    }

    pub fn find(index: Binder, count: Expr, test: Expr) -> Self {
        match test.as_constant() {
            _ if count.is_false() => count,
            Some(0) => count,
            Some(_) => 0.into(),
            None => Self::new(Node::Find { index, count, test }),
        }
    }

    /// Whether every index in `0..count` passes the test.
    pub fn for_all(index: Binder, count: Expr, test: Expr) -> Self {
        Self::find(index, count.clone(), !test).equals(count)
    }

    /// Whether its form alone shows that it is 0 or 1.
    pub fn is_condition(&self) -> bool {
        match self.node() {
            Node::Not(_) | Node::All(_) | Node::Any(_) => true,
            Node::Binary(operator, ..) => operator.is_comparison(),
            _ => false,
        }
    }

    pub fn conjuncts(&self) -> &[Expr] {
        match self.node() {
            Node::All(operands) => operands,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn children(&self) -> Vec<&Expr> {
        let mut children = Vec::new();
        self.node().for_each_child(|child| children.push(child));
        children
    }

    /// Whether `test` holds for it or for a part of it. Definitions are not opened.
    pub fn contains(&self, test: &impl Fn(&Node) -> bool) -> bool {
        let mut found = test(self.node());
        self.node().for_each_child(|child| found = found || child.contains(test));
        found
    }

    /// The same operator over changed children.
    pub fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Self {
        match self.node() {
            Node::Constant(_) | Node::Definition(_) | Node::Index(_) => self.clone(),
            Node::Read(Place { indices, .. }) if indices.is_empty() => self.clone(),
            Node::Read(place) => Place::new(place.storage, place.indices.iter().map(change).collect()).into(),
            Node::Lookup(table, indices) => Self::lookup(*table, indices.iter().map(change).collect()),
            Node::Before(operand) => change(operand).before(),
            Node::Not(operand) => !change(operand),
            Node::All(operands) => Self::all(operands.iter().map(change)),
            Node::Any(operands) => Self::any(operands.iter().map(change)),
            Node::Binary(operator, left, right) => Self::binary(*operator, change(left), change(right)),
            Node::If(condition, then, otherwise) => change(condition).select(change(then), change(otherwise)),
            Node::Find { index, count, test } => Self::find(*index, change(count), change(test)),
        }
    }

    /// Puts `value` for a binder.
    pub fn at(&self, binder: Binder, value: &Expr) -> Self {
        match self.node() {
            Node::Index(index) if *index == binder => value.clone(),
            Node::Find { index, count, test } if *index == binder => {
                Self::find(binder, count.at(binder, value), test.clone())
            }
            _ => self.map(|child| child.at(binder, value)),
        }
    }
}

impl Place {
    pub fn new(storage: impl Into<Storage>, indices: Vec<Expr>) -> Self {
        Self { storage: storage.into(), indices }
    }

    pub fn scalar(storage: impl Into<Storage>) -> Self {
        Self::new(storage, Vec::new())
    }
}

impl ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        match self.node().clone() {
            Node::Constant(value) => (value == 0).into(),
            Node::Not(operand) => operand,
            Node::Binary(Operator::Equal, left, right) => left.differs(right),
            Node::Binary(Operator::Unequal, left, right) => left.equals(right),
            Node::Binary(Operator::Less, left, right) => right.at_most(left),
            Node::Binary(Operator::AtMost, left, right) => right.less(left),
            _ => Self::new(Node::Not(self)),
        }
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $operator:ident),*) => {$(
        impl<Right: Into<Expr>> ops::$trait<Right> for Expr {
            type Output = Expr;

            fn $method(self, right: Right) -> Expr {
                Expr::binary(Operator::$operator, self, right.into())
            }
        }
    )*};
}
arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply);

macro_rules! conversions {
    ($($from:ty => $to:ty: $convert:expr;)*) => {$(
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                $convert(value)
            }
        }
    )*};
}
conversions! {
    i64 => Expr: Expr::constant;
    bool => Expr: |value| Expr::from(i64::from(value));
    Place => Expr: |place| Expr::new(Node::Read(place));
    VariableId => Expr: |variable| Expr::from(Place::scalar(variable));
    TemporaryId => Expr: |temporary| Expr::from(Place::scalar(temporary));
    DefinitionId => Expr: |definition| Expr::new(Node::Definition(definition));
    Binder => Expr: |binder| Expr::new(Node::Index(binder));
    VariableId => Storage: Storage::Variable;
    TemporaryId => Storage: Storage::Temporary;
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (self.0.hash == other.0.hash && self.0.node == other.0.node)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl std::fmt::Debug for Expr {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.node().fmt(out)
    }
}

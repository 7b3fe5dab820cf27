//! A Mec 5 file with its names resolved and its types checked.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::gts::ids::{IdVec, ids};
use crate::gts::{Expr, Gts, Name, Names, Operator, Range, Sort, Value};
use crate::logic::Extremum;

ids!(NodeId, RelationId);

/// A number of at most this many bits keeps them together. Wider ones interleave, for the sake of arithmetic.
pub const NARROW_BITS: u32 = 4;

#[derive(Default)]
pub struct Program {
    pub nodes: IdVec<NodeId, Node>,
    pub relations: IdVec<RelationId, Relation>,
    /// In the order written. The relations of nodes are in none.
    pub systems: Vec<System>,
    /// How many variables of each family are ever in scope at once.
    pub copies: FxHashMap<Family, usize>,
}

pub struct Node {
    pub name: Name,
    /// Without its initial values, so that every configuration counts.
    pub gts: Gts,
    pub initial: Expr,
    /// Holds the values of each view.
    pub ranges: Vec<Range>,
}

pub struct Relation {
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub meaning: Meaning,
    /// Its tuples are listed if there are at most this many.
    pub most_listed: usize,
}

pub enum Meaning {
    Formula(Term),
    Initial(NodeId),
    Steps,
}

pub struct System {
    pub relations: Vec<RelationId>,
    pub fixpoint: Option<Extremum>,
}

#[derive(Clone, PartialEq)]
pub enum Type {
    Scalar(Scalar),
    Configuration(NodeId),
    Event(NodeId),
}

#[derive(Clone, PartialEq)]
pub struct Scalar {
    pub sort: Sort,
    pub range: Range,
}

/// The variables whose bits lie side by side.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Family {
    Event(NodeId),
    Narrow,
    Wide,
    Configuration(NodeId),
}

#[derive(Clone)]
pub struct Variable {
    pub name: Name,
    pub domain: Type,
    /// How many of its family were in scope before it.
    pub copy: usize,
}

/// An integer that depends on the variables in scope. A truth value is 0 or 1, and a symbol is its code.
pub enum Term {
    Constant(i64),
    /// A scalar, or the number of an event vector.
    Read(Variable),
    /// The value of something in a configuration.
    View(Variable, Expr),
    /// Whether an event vector has the event of this name.
    Fires(Variable, Name),
    /// The item of a table.
    Lookup(Vec<i64>, Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
    If(Box<[Term; 3]>),
    Not(Box<Term>),
    All(Vec<Term>),
    /// Of a conjunction.
    Exists(Vec<Variable>, Vec<Term>),
    /// A configuration is passed as one argument for each variable of its node.
    Application(RelationId, Vec<Term>),
}

impl Type {
    pub fn family(&self) -> Family {
        match self {
            Self::Scalar(scalar) if scalar.range.bits() <= NARROW_BITS => Family::Narrow,
            Self::Scalar(_) => Family::Wide,
            Self::Configuration(node) => Family::Configuration(*node),
            Self::Event(node) => Family::Event(*node),
        }
    }
}

impl Scalar {
    pub const BOOL: Scalar = Scalar { sort: Sort::Bool, range: Range::BOOL };

    pub fn integers(range: Range) -> Self {
        Self { sort: Sort::Int, range }
    }

    /// Each once, in the order given.
    pub fn symbols(symbols: impl IntoIterator<Item = Value>) -> Self {
        let values = Vec::from_iter(indexmap::IndexSet::<Value>::from_iter(symbols));
        let range = Range::new(0, values.len() as i64 - 1);
        Self { sort: Sort::Named(Arc::new(Names { first: 0, values })), range }
    }

    /// The least domain that holds both, if they are of one kind.
    pub fn hull(&self, other: &Scalar) -> Option<Scalar> {
        match (&self.sort, &other.sort) {
            (Sort::Named(own), Sort::Named(more)) => {
                Some(Self::symbols(own.values.iter().chain(&more.values).cloned()))
            }
            (own, same) => (own == same).then(|| Self { sort: own.clone(), range: self.range.hull(other.range) }),
        }
    }
}

impl Term {
    pub fn negated(self) -> Self {
        match self {
            Self::Not(operand) => *operand,
            other => Self::Not(Box::new(other)),
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::All(operands.into_iter().flat_map(Self::into_conjuncts).collect())
    }

    pub fn any(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::all(operands.into_iter().map(Self::negated)).negated()
    }

    pub fn equals(self, other: Term) -> Self {
        Self::Binary(Operator::Equal, Box::new([self, other]))
    }

    /// Quantifiers in a row become one, so that one pass removes all their bits.
    pub fn exists(mut variables: Vec<Variable>, body: Term) -> Self {
        match body {
            Self::Exists(inner, conjuncts) => {
                variables.extend(inner);
                Self::Exists(variables, conjuncts)
            }
            body => Self::Exists(variables, body.into_conjuncts()),
        }
    }

    fn into_conjuncts(self) -> Vec<Term> {
        match self {
            Self::All(operands) => operands,
            other => vec![other],
        }
    }

    pub fn applies_any(&self, relations: &[RelationId]) -> bool {
        let operands = match self {
            Self::Application(relation, _) if relations.contains(relation) => return true,
            Self::Constant(_) | Self::Read(_) | Self::View(..) | Self::Fires(..) => return false,
            Self::Lookup(_, operand) | Self::Not(operand) => std::slice::from_ref(&**operand),
            Self::Binary(_, sides) => &sides[..],
            Self::If(parts) => &parts[..],
            Self::All(operands) | Self::Exists(_, operands) | Self::Application(_, operands) => operands,
        };
        operands.iter().any(|operand| operand.applies_any(relations))
    }
}

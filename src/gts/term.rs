//! How the GTS's integers read as the model's values: truth values, names, vectors and messages.

use std::fmt;
use std::sync::Arc;

use super::{Binder, Expr, Name};

/// What an integer stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Bool,
    Named(Arc<Names>),
    /// A real number: the integer over this denominator. One that is not whole reads as its text.
    Fraction(i64),
}

/// The codes from `first` on stand for `values`. A lower code is that integer, and a higher one is
/// an integer shifted up to make room, so that one variable can hold both names and numbers.
#[derive(Debug, PartialEq, Eq)]
pub struct Names {
    pub first: i64,
    /// Symbols, and perhaps the truth values.
    pub values: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Int(i64),
    Bool(bool),
    Symbol(Name),
    List(Vec<Value>),
    Message(Label),
}

/// A name with arguments: a label of a state or a step, or a message.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    pub name: Name,
    pub arguments: Vec<Value>,
}

/// A [`Value`] that depends on the state.
#[derive(Clone, Debug)]
pub enum Term {
    Constant(Value),
    Scalar(Expr, Sort),
    List { index: Binder, length: Expr, item: Box<Term> },
    Message(LabelTerm),
    If(Expr, Box<Term>, Box<Term>),
}

#[derive(Clone, Debug)]
pub struct LabelTerm {
    pub name: Name,
    pub arguments: Vec<Term>,
}

impl Sort {
    pub fn decode(&self, code: i64) -> Value {
        match self {
            Self::Int => Value::Int(code),
            Self::Bool => Value::Bool(code != 0),
            Self::Fraction(denominator) if code % denominator == 0 => Value::Int(code / denominator),
            Self::Fraction(denominator) => Value::Symbol((code as f64 / *denominator as f64).to_string().into()),
            Self::Named(names) if code < names.first => Value::Int(code),
            Self::Named(names) => {
                let named = names.values.get((code - names.first) as usize).cloned();
                named.unwrap_or(Value::Int(code - names.count()))
            }
        }
    }

    pub fn encode(&self, value: &Value) -> Option<i64> {
        match (self, value) {
            (Self::Int, Value::Int(number)) => Some(*number),
            (Self::Bool, Value::Bool(truth)) => Some((*truth).into()),
            (Self::Fraction(denominator), Value::Int(number)) => number.checked_mul(*denominator),
            (Self::Fraction(denominator), Value::Symbol(text)) => {
                let code = (text.parse::<f64>().ok()? * *denominator as f64).round() as i64;
                (self.decode(code) == *value).then_some(code)
            }
            (Self::Named(names), Value::Int(number)) if *number < names.first => Some(*number),
            (Self::Named(names), Value::Int(number)) => number.checked_add(names.count()),
            (Self::Named(names), _) => Some(names.first + names.values.iter().position(|known| known == value)? as i64),
            _ => None,
        }
    }

    /// The values it has beside the integers.
    pub fn named_values(&self) -> &[Value] {
        match self {
            Self::Int | Self::Fraction(_) => &[],
            Self::Bool => &[Value::Bool(false), Value::Bool(true)],
            Self::Named(names) => &names.values,
        }
    }
}

impl Names {
    pub fn count(&self) -> i64 {
        self.values.len() as i64
    }
}

impl Term {
    pub fn select(condition: Expr, then: Term, otherwise: Term) -> Self {
        match condition.as_constant() {
            Some(0) => otherwise,
            Some(_) => then,
            None => Self::If(condition, Box::new(then), Box::new(otherwise)),
        }
    }

    /// The condition under which it is exactly `value`.
    pub fn is(&self, value: &Value) -> Expr {
        match (self, value) {
            (Self::Constant(own), _) => (own == value).into(),
            (Self::Scalar(code, sort), _) => sort.encode(value).map_or(false.into(), |own| code.clone().equals(own)),
            (Self::List { index, length, item }, Value::List(items)) => {
                let same = (0..).zip(items).map(|(at, value): (i64, _)| item.at(*index, &at.into()).is(value));
                length.clone().equals(items.len() as i64).and(Expr::all(same))
            }
            (Self::Message(own), Value::Message(label))
                if own.name == label.name && own.arguments.len() == label.arguments.len() =>
            {
                Expr::all(own.arguments.iter().zip(&label.arguments).map(|(term, value)| term.is(value)))
            }
            (Self::If(condition, then, otherwise), _) => condition.clone().select(then.is(value), otherwise.is(value)),
            _ => false.into(),
        }
    }

    /// Puts `value` for a binder.
    pub fn at(&self, binder: Binder, value: &Expr) -> Self {
        self.map(&mut |expr| expr.at(binder, value))
    }

    pub fn map(&self, change: &mut impl FnMut(&Expr) -> Expr) -> Self {
        match self {
            Self::Constant(_) => self.clone(),
            Self::Scalar(code, sort) => Self::Scalar(change(code), sort.clone()),
            Self::List { index, length, item } => {
                Self::List { index: *index, length: change(length), item: Box::new(item.map(change)) }
            }
            Self::Message(message) => Self::Message(message.map(change)),
            Self::If(condition, then, otherwise) => {
                Self::select(change(condition), then.map(change), otherwise.map(change))
            }
        }
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Scalar(code, _) => vec![code],
            Self::List { length, item, .. } => [vec![length], item.exprs()].concat(),
            Self::Message(message) => message.arguments.iter().flat_map(Self::exprs).collect(),
            Self::If(condition, then, otherwise) => [vec![condition], then.exprs(), otherwise.exprs()].concat(),
        }
    }
}

impl LabelTerm {
    pub fn plain(name: impl Into<Name>) -> Self {
        Self { name: name.into(), arguments: Vec::new() }
    }

    pub fn map(&self, change: &mut impl FnMut(&Expr) -> Expr) -> Self {
        Self { name: self.name.clone(), arguments: self.arguments.iter().map(|term| term.map(change)).collect() }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(out),
            Self::Bool(truth) => truth.fmt(out),
            Self::Symbol(name) => name.fmt(out),
            Self::List(items) => write!(out, "[{}]", joined(items)),
            Self::Message(message) => message.fmt(out),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.arguments.as_slice() {
            [] => self.name.fmt(out),
            arguments => write!(out, "{}({})", self.name, joined(arguments)),
        }
    }
}

fn joined(values: &[Value]) -> String {
    values.iter().map(Value::to_string).collect::<Vec<_>>().join(",")
}

//! Operations on terms of any sort, with the meaning that they have in a statechart's own rules and
//! guards. All are total: an order between values that are not both integers is false, arithmetic
//! on them gives 0, and so does reading past the end of a vector.

use crate::gts::ids::Id;
use crate::gts::{Binder, Expr, Name, Node, Operator, Sort, Term, Value};

/// A term seen as an integer.
pub struct Number {
    /// Where it is one.
    pub defined: Expr,
    pub value: Expr,
}

impl Number {
    pub fn of(term: &Term) -> Self {
        let always = |value| Self { defined: true.into(), value };
        match term {
            Term::Constant(Value::Int(number)) => always((*number).into()),
            Term::Scalar(code, Sort::Int) => always(code.clone()),
            Term::Scalar(code, Sort::Named(names)) => {
                let below = code.clone().less(names.first);
                let defined = below.clone().or(code.clone().at_least(names.first + names.count()));
                Self { defined, value: below.select(code.clone(), code.clone() - names.count()) }
            }
            Term::If(condition, then, otherwise) => {
                let (then, otherwise) = (Self::of(then), Self::of(otherwise));
                let defined = condition.clone().select(then.defined, otherwise.defined);
                Self { defined, value: condition.clone().select(then.value, otherwise.value) }
            }
            _ => Self { defined: false.into(), value: 0.into() },
        }
    }

    pub fn compare(self, operator: Operator, right: Self) -> Expr {
        Expr::all([self.defined, right.defined, Expr::binary(operator, self.value, right.value)])
    }
}

const ZERO: Term = Term::Constant(Value::Int(0));

fn integer(value: Expr) -> Term {
    value.as_constant().map_or(Term::Scalar(value, Sort::Int), |number| Term::Constant(Value::Int(number)))
}

pub fn null() -> Value {
    Value::Symbol("null".into())
}

/// Anything but `false` and 0 is true.
pub fn truth(term: &Term) -> Expr {
    match term {
        Term::Scalar(code, Sort::Bool) => code.clone().equals(1),
        _ => !term.is(&Value::Bool(false)).or(term.is(&Value::Int(0))),
    }
}

/// `+` also joins vectors, and leaves anything as it is beside a 0.
pub fn arithmetic(operator: Operator, left: &Term, right: &Term) -> Term {
    let (one, other) = (Number::of(left), Number::of(right));
    let are_numbers = one.defined.and(other.defined);
    let result = integer(are_numbers.clone().select(Expr::binary(operator, one.value, other.value), 0));
    if operator != Operator::Add || are_numbers.is_true() {
        return result;
    }
    let result = Term::select(is_vector(left).and(is_vector(right)), joined(left, right), result);
    let result = Term::select(right.is(&Value::Int(0)), left.clone(), result);
    Term::select(left.is(&Value::Int(0)), right.clone(), result)
}

fn joined(front: &Term, back: &Term) -> Term {
    let index = Binder::from_index(binders(front).max(binders(back)));
    let (at, middle) = (Expr::from(index), count(front));
    let item = Term::select(at.clone().less(middle.clone()), item(front, &at), item(back, &(at - middle.clone())));
    Term::List { index, length: middle + count(back), item: Box::new(item) }
}

/// The position that a value stands for as an index: the magnitude of a number, 1 for `true`, the
/// place of an object among `objects` from 1, and otherwise 0.
pub fn position(index: &Term, objects: &[Name]) -> Expr {
    match index {
        Term::Constant(Value::Bool(truth)) => (*truth).into(),
        Term::Constant(Value::Symbol(name)) => {
            objects.iter().position(|object| object == name).map_or(0, |at| at as i64 + 1).into()
        }
        Term::Scalar(code, Sort::Bool) => code.clone(),
        Term::If(condition, then, otherwise) => {
            condition.clone().select(position(then, objects), position(otherwise, objects))
        }
        _ => {
            let Number { defined, value } = Number::of(index);
            let magnitude = value.clone().less(0).select(Expr::from(0) - value.clone(), value);
            let Term::Scalar(code, sort) = index else { return magnitude };
            // The objects follow `null` among the codes.
            let of_name = sort.encode(&null()).map_or(0.into(), |null| {
                code.clone().greater(null).select(code.clone() - null, index.is(&Value::Bool(true)))
            });
            defined.select(magnitude, of_name)
        }
    }
}

pub fn equal(left: &Term, right: &Term) -> Expr {
    match (left, right) {
        (Term::Constant(value), other) | (other, Term::Constant(value)) => other.is(value),
        (Term::If(condition, then, otherwise), other) | (other, Term::If(condition, then, otherwise)) => {
            condition.clone().select(equal(then, other), equal(otherwise, other))
        }
        (Term::Scalar(one, sort), Term::Scalar(other, same)) if sort == same => one.clone().equals(other.clone()),
        (Term::Scalar(_, sort), Term::Scalar(..)) => {
            let named = sort.named_values().iter().map(|value| left.is(value).and(right.is(value)));
            Expr::any(named).or(Number::of(left).compare(Operator::Equal, Number::of(right)))
        }
        (Term::List { index, length, item }, Term::List { index: other_index, length: other_length, item: other }) => {
            let fresh = Binder::from_index(binders(left).max(binders(right)));
            let same = equal(&item.at(*index, &fresh.into()), &other.at(*other_index, &fresh.into()));
            length.clone().equals(other_length.clone()).and(Expr::for_all(fresh, length.clone(), same))
        }
        (Term::Message(one), Term::Message(other)) => {
            let alike = one.name == other.name && one.arguments.len() == other.arguments.len();
            Expr::all(one.arguments.iter().zip(&other.arguments).map(|(one, other)| equal(one, other)))
                .and(alike.into())
        }
        _ => false.into(),
    }
}

/// In a guard, 0 equals `false`: it is what is unset, or read past the end of a vector.
pub fn zero_and_false(left: &Term, right: &Term) -> Expr {
    let unset = |one: &Term, other: &Term| one.is(&Value::Int(0)).and(other.is(&Value::Bool(false)));
    unset(left, right).or(unset(right, left))
}

/// A number above that of every binder in the term.
fn binders(term: &Term) -> usize {
    fn in_expr(expr: &Expr) -> usize {
        let own = match expr.node() {
            Node::Index(index) | Node::Find { index, .. } => index.index() + 1,
            _ => 0,
        };
        expr.children().into_iter().map(in_expr).fold(own, usize::max)
    }
    let inner = match term {
        Term::List { index, item, .. } => binders(item).max(index.index() + 1),
        Term::If(_, then, otherwise) => binders(then).max(binders(otherwise)),
        Term::Message(message) => message.arguments.iter().map(binders).max().unwrap_or(0),
        Term::Constant(_) | Term::Scalar(..) => 0,
    };
    term.exprs().into_iter().map(in_expr).fold(inner, usize::max)
}

pub fn is_vector(term: &Term) -> Expr {
    match term {
        Term::Constant(Value::List(_)) | Term::List { .. } => true.into(),
        Term::If(condition, then, otherwise) => condition.clone().select(is_vector(then), is_vector(otherwise)),
        _ => false.into(),
    }
}

/// What is no vector has no items.
fn count(term: &Term) -> Expr {
    match term {
        Term::Constant(Value::List(items)) => (items.len() as i64).into(),
        Term::List { length, .. } => length.clone(),
        Term::If(condition, then, otherwise) => condition.clone().select(count(then), count(otherwise)),
        _ => 0.into(),
    }
}

pub fn length(term: &Term) -> Term {
    integer(count(term))
}

/// `position` is not negative.
pub fn item(term: &Term, position: &Expr) -> Term {
    match term {
        Term::Constant(Value::List(items)) => choose(items, 0, position),
        Term::List { index, length, item } => {
            Term::select(position.clone().less(length.clone()), item.at(*index, position), ZERO)
        }
        Term::If(condition, then, otherwise) => {
            Term::select(condition.clone(), item(then, position), item(otherwise, position))
        }
        _ => ZERO,
    }
}

/// The item at `position` among constants numbered from `first`, by halving.
fn choose(items: &[Value], first: i64, position: &Expr) -> Term {
    match items {
        [] => ZERO,
        [only] => Term::select(position.clone().equals(first), Term::Constant(only.clone()), ZERO),
        _ => {
            let (low, high) = items.split_at(items.len() / 2);
            let middle = first + low.len() as i64;
            Term::select(position.clone().less(middle), choose(low, first, position), choose(high, middle, position))
        }
    }
}

pub fn tail(term: &Term) -> Term {
    match term {
        Term::Constant(Value::List(items)) => Term::Constant(Value::List(items.iter().skip(1).cloned().collect())),
        Term::List { index, length, item } => Term::List {
            index: *index,
            length: length.clone().equals(0).select(0, length.clone() - 1),
            item: Box::new(item.at(*index, &(Expr::from(*index) + 1))),
        },
        Term::If(condition, then, otherwise) => Term::select(condition.clone(), tail(then), tail(otherwise)),
        _ => Term::Constant(Value::List(Vec::new())),
    }
}

/// Whether its form allows it to be `value`, whatever the state.
pub fn admits(term: &Term, value: &Value) -> bool {
    match (term, value) {
        (Term::Constant(own), _) => std::mem::discriminant(own) == std::mem::discriminant(value),
        (Term::Scalar(_, sort), _) => sort.encode(value).is_some(),
        (Term::If(_, then, otherwise), _) => admits(then, value) || admits(otherwise, value),
        (Term::List { .. }, Value::List(_)) | (Term::Message(_), Value::Message(_)) => true,
        _ => false,
    }
}

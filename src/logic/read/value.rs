//! Operations on terms of any sort. All are total: an order between values that are not both
//! integers is false, and reading past the end of a vector gives 0, as in the model itself.

use crate::gts::ids::Id;
use crate::gts::{Binder, Expr, Node, Operator, Sort, Term, Value};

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

    pub fn combine(self, operator: Operator, right: Self) -> Self {
        Self { defined: self.defined.and(right.defined), value: Expr::binary(operator, self.value, right.value) }
    }

    pub fn compare(self, operator: Operator, right: Self) -> Expr {
        let Self { defined, value } = self.combine(operator, right);
        defined.and(value)
    }

    pub fn into_term(self) -> Term {
        Term::select(self.defined, integer(self.value), nothing())
    }
}

fn integer(value: Expr) -> Term {
    value.as_constant().map_or(Term::Scalar(value, Sort::Int), |number| Term::Constant(Value::Int(number)))
}

/// What an operation gives where it has no meaning.
pub fn nothing() -> Term {
    Term::Constant(Value::Symbol("null".into()))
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

/// What is unset, or read past the end of a vector, is 0, and where truth values are expected it equals `false`.
pub fn zero_and_false(left: &Term, right: &Term) -> Expr {
    let (zero, falsehood) = (Value::Int(0), Value::Bool(false));
    let unset = |one: &Term, other: &Term| one.is(&zero).and(other.is(&falsehood)).and(admits(one, &falsehood).into());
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

/// Applies `operation` wherever the term is a vector. `None` if it never is one.
fn on_vectors(term: &Term, operation: &impl Fn(&Term) -> Option<Term>) -> Option<Term> {
    let Term::If(condition, then, otherwise) = term else { return operation(term) };
    match [then, otherwise].map(|branch| on_vectors(branch, operation)) {
        [None, None] => None,
        branches => {
            let [then, otherwise] = branches.map(|branch| branch.unwrap_or(Term::Constant(Value::Int(0))));
            Some(Term::select(condition.clone(), then, otherwise))
        }
    }
}

pub fn length(term: &Term) -> Option<Term> {
    on_vectors(term, &|vector| match vector {
        Term::Constant(Value::List(items)) => Some(Term::Constant(Value::Int(items.len() as i64))),
        Term::List { length, .. } => Some(integer(length.clone())),
        _ => None,
    })
}

pub fn item(term: &Term, position: &Expr) -> Option<Term> {
    let past_the_end = || Term::Constant(Value::Int(0));
    on_vectors(term, &|vector| match vector {
        Term::Constant(Value::List(items)) => Some(choose(items, 0, position)),
        Term::List { index, length, item } => {
            let inside = position.clone().at_least(0).and(position.clone().less(length.clone()));
            Some(Term::select(inside, item.at(*index, position), past_the_end()))
        }
        _ => None,
    })
}

/// The item at `position` among constants numbered from `first`, by halving.
fn choose(items: &[Value], first: i64, position: &Expr) -> Term {
    let past_the_end = Term::Constant(Value::Int(0));
    match items {
        [] => past_the_end,
        [only] => Term::select(position.clone().equals(first), Term::Constant(only.clone()), past_the_end),
        _ => {
            let (low, high) = items.split_at(items.len() / 2);
            let middle = first + low.len() as i64;
            Term::select(position.clone().less(middle), choose(low, first, position), choose(high, middle, position))
        }
    }
}

pub fn tail(term: &Term) -> Option<Term> {
    on_vectors(term, &|vector| match vector {
        Term::Constant(Value::List(items)) => {
            Some(Term::Constant(Value::List(items.iter().skip(1).cloned().collect())))
        }
        Term::List { index, length, item } => Some(Term::List {
            index: *index,
            length: length.clone().equals(0).select(0, length.clone() - 1),
            item: Box::new(item.at(*index, &(Expr::from(*index) + 1))),
        }),
        _ => None,
    })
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

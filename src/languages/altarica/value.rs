//! Domains and values. Arrays and structures exist only here: the GTS gets their scalars.

use std::sync::Arc;

use super::real::Unit;
use crate::gts::solver::rewrite::{as_variable, lies_within};
use crate::gts::{Expr, Name, Names, Node, Range, Sort, Value};

/// What `integer` stands for.
pub const INTEGERS: Range = Range::new(i32::MIN as i64, i32::MAX as i64);

/// The code of a symbol in an enumeration that lacks it.
const NO_SYMBOL: i64 = -1;

#[derive(Clone)]
pub enum Tree<T> {
    Leaf(T),
    Array(Vec<Tree<T>>),
    /// The name of a link's field starts with its `^`.
    Record(Vec<(Name, Tree<T>)>),
}

/// The domain of a scalar.
#[derive(Clone)]
pub struct Type {
    pub sort: Sort,
    pub range: Range,
    pub unit: Unit,
    /// It is a field of a link that runs against the link's direction.
    pub inverse: bool,
}

#[derive(Clone)]
pub struct Scalar {
    pub expr: Expr,
    pub sort: Sort,
    /// Holds every value it can have.
    pub range: Range,
    pub unit: Unit,
    /// False where it divides by zero or indexes outside an array.
    pub defined: Expr,
}

pub type Domain = Tree<Type>;
pub type Data = Tree<Scalar>;

impl<T> Tree<T> {
    pub fn leaves(&self) -> Vec<&T> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Array(items) => items.iter().flat_map(Self::leaves).collect(),
            Self::Record(fields) => fields.iter().flat_map(|(_, field)| field.leaves()).collect(),
        }
    }

    /// How many nodes it has.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Leaf(_) => 0,
            Self::Array(items) => items.iter().map(Self::size).sum(),
            Self::Record(fields) => fields.iter().map(|(_, field)| field.size()).sum(),
        }
    }

    pub fn map<U>(&self, change: &mut impl FnMut(&T) -> U) -> Tree<U> {
        match self {
            Self::Leaf(leaf) => Tree::Leaf(change(leaf)),
            Self::Array(items) => Tree::Array(items.iter().map(|item| item.map(change)).collect()),
            Self::Record(fields) => {
                Tree::Record(fields.iter().map(|(name, field)| (name.clone(), field.map(change))).collect())
            }
        }
    }

    /// Changes each leaf, given its name in a whole that is called `name`.
    pub fn try_map_named<U, E>(
        &self,
        name: &str,
        change: &mut impl FnMut(&str, &T) -> Result<U, E>,
    ) -> Result<Tree<U>, E> {
        Ok(match self {
            Self::Leaf(leaf) => Tree::Leaf(change(name, leaf)?),
            Self::Array(items) => {
                let item = |(at, item): (usize, &Self)| item.try_map_named(&format!("{name}[{at}]"), change);
                Tree::Array(items.iter().enumerate().map(item).collect::<Result<_, E>>()?)
            }
            Self::Record(fields) => {
                let field = |(own, field): &(Name, Self)| {
                    let dot = if own.starts_with('^') { "" } else { "." };
                    Ok((own.clone(), field.try_map_named(&format!("{name}{dot}{own}"), change)?))
                };
                Tree::Record(fields.iter().map(field).collect::<Result<_, E>>()?)
            }
        })
    }

    pub fn field(&self, name: &str) -> Option<&Self> {
        let Self::Record(fields) = self else { return None };
        fields
            .iter()
            .find(|(own, _)| own.trim_start_matches('^') == name.trim_start_matches('^'))
            .map(|(_, field)| field)
    }

    /// Combines the leaves of two trees of one shape, unless `combine` refuses a pair.
    pub fn zip<U, V>(&self, other: &Tree<U>, combine: &mut impl FnMut(&T, &U) -> Option<V>) -> Option<Tree<V>> {
        Some(match (self, other) {
            (Self::Leaf(one), Tree::Leaf(other)) => Tree::Leaf(combine(one, other)?),
            (Self::Array(one), Tree::Array(other)) if one.len() == other.len() => {
                Tree::Array(one.iter().zip(other).map(|(one, other)| one.zip(other, combine)).collect::<Option<_>>()?)
            }
            (Self::Record(fields), Tree::Record(others)) if fields.len() == others.len() => {
                let both = |(name, field): &(Name, Self)| Some((name.clone(), field.zip(other.field(name)?, combine)?));
                Tree::Record(fields.iter().map(both).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }
}

impl Domain {
    /// For messages: "a Boolean", "an array of 3".
    pub fn describe(&self) -> String {
        match self {
            Self::Leaf(Type { unit: Unit::Whole, sort, .. }) => describe(sort).into(),
            Self::Leaf(_) => "a real number".into(),
            Self::Array(items) => format!("an array of {}, each {}", items.len(), items[0].describe()),
            Self::Record(_) => "a structure".into(),
        }
    }
}

impl Data {
    pub fn describe(&self) -> String {
        self.map(&mut Scalar::own_type).describe()
    }
}

pub fn describe(sort: &Sort) -> &'static str {
    match sort {
        Sort::Int => "an integer",
        Sort::Fraction(_) => "a real number",
        Sort::Bool => "a Boolean",
        Sort::Named(_) => "a symbol",
    }
}

impl Type {
    pub const BOOL: Type = Type { sort: Sort::Bool, range: Range::BOOL, unit: Unit::Whole, inverse: false };
    pub const REAL: Type = Type { sort: Sort::Int, range: INTEGERS, unit: Unit::Fraction(1), inverse: false };

    pub fn integers(range: Range) -> Self {
        Self { sort: Sort::Int, range, unit: Unit::Whole, inverse: false }
    }

    pub fn enumeration(symbols: Vec<Value>) -> Self {
        let range = Range::new(0, symbols.len() as i64 - 1);
        Self {
            sort: Sort::Named(Arc::new(Names { first: 0, values: symbols })),
            range,
            unit: Unit::Whole,
            inverse: false,
        }
    }

    pub fn is_unbounded(&self) -> bool {
        self.range == INTEGERS
    }

    pub fn holding(&self, expr: Expr) -> Scalar {
        let range = expr.as_constant().map_or(self.range, Range::point);
        Scalar { expr, sort: self.sort.clone(), range, unit: self.unit, defined: true.into() }
    }

    /// How its codes read in the GTS.
    pub fn shown_as(&self) -> Sort {
        match self.unit {
            Unit::Fraction(denominator) if denominator > 1 => Sort::Fraction(denominator),
            _ => self.sort.clone(),
        }
    }

    /// A value in this type's codes, defined only where it is in the domain. `None` if it is of another kind.
    pub fn admit(&self, value: &Scalar) -> Option<Scalar> {
        let value = value.coded_as(&self.sort)?;
        if self.is_unbounded() {
            return Some(if self.unit == Unit::Whole { value } else { value.into_real() });
        }
        let inside = lies_within(&value.expr, value.range, self.range);
        Some(Scalar { defined: value.defined.and(inside), ..self.holding(value.expr) })
    }
}

impl Scalar {
    pub fn boolean(test: Expr) -> Self {
        Type::BOOL.holding(test)
    }

    pub fn integer(value: i64) -> Self {
        Type::integers(INTEGERS).holding(value.into())
    }

    pub fn symbol(name: Name) -> Self {
        Type::enumeration(vec![Value::Symbol(name)]).holding(0.into())
    }

    pub fn own_type(&self) -> Type {
        Type { sort: self.sort.clone(), range: self.range, unit: self.unit, inverse: false }
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.expr.as_constant().filter(|_| self.defined.is_true())
    }

    /// `None` if they are of different kinds. An undefined value equals nothing, and differs from nothing.
    pub fn compare(&self, other: &Scalar, equal: bool) -> Option<Expr> {
        // Keeping a variable's own codes lets the equation define it.
        let keeps_own_codes = as_variable(&self.expr).is_some()
            || (as_variable(&other.expr).is_none() && self.expr.as_constant().is_none());
        let (left, right) = match keeps_own_codes {
            true => (self.clone(), other.coded_as(&self.sort)?),
            false => (self.coded_as(&other.sort)?, other.clone()),
        };
        let is_foreign =
            |side: &Scalar| matches!(side.sort, Sort::Named(_)) && side.expr.as_constant() == Some(NO_SYMBOL);
        let test = match (&left.sort, right.expr.as_constant()) {
            _ if is_foreign(&left) || is_foreign(&right) => (!equal).into(),
            (Sort::Bool, Some(truth)) if (truth != 0) == equal => left.expr,
            (Sort::Bool, Some(_)) => !left.expr,
            (Sort::Bool, None) if !equal => left.expr.equals(!right.expr),
            _ if equal => left.expr.equals(right.expr),
            _ => left.expr.differs(right.expr),
        };
        Some(Expr::all([left.defined, right.defined, test]))
    }

    /// `None` if the two are of different kinds. Numbers have the same unit.
    pub fn select(condition: &Expr, then: &Scalar, otherwise: &Scalar) -> Option<Scalar> {
        let sort = match (&then.sort, &otherwise.sort) {
            (Sort::Named(new), Sort::Named(known)) if !Arc::ptr_eq(new, known) => {
                // The codes of `otherwise` stay, so that a long chain of branches is not coded anew at each.
                let added = new.values.iter().filter(|symbol| !known.values.contains(symbol));
                Type::enumeration(known.values.iter().chain(added).cloned().collect()).sort
            }
            _ => otherwise.sort.clone(),
        };
        let then = then.coded_as(&sort)?;
        Some(Scalar {
            expr: condition.clone().select(then.expr, otherwise.expr.clone()),
            sort,
            range: then.range.hull(otherwise.range),
            unit: otherwise.unit.without_estimate(),
            defined: condition.clone().select(then.defined, otherwise.defined.clone()),
        })
    }

    fn coded_as(&self, sort: &Sort) -> Option<Scalar> {
        let (own, wanted) = match (&self.sort, sort) {
            (Sort::Named(own), Sort::Named(wanted)) if !wanted.values.starts_with(&own.values) => (own, wanted),
            (Sort::Named(_), Sort::Named(_)) | (Sort::Int, Sort::Int) | (Sort::Bool, Sort::Bool) => {
                return Some(Scalar { sort: sort.clone(), ..self.clone() });
            }
            _ => return None,
        };
        let code = |symbol| wanted.values.iter().position(|known| known == symbol).map_or(NO_SYMBOL, |at| at as i64);
        let codes: Vec<i64> = own.values.iter().map(code).collect();
        let range = codes.iter().copied().map(Range::point).reduce(Range::hull)?;
        Some(Scalar { expr: recoded(&self.expr, &codes), sort: sort.clone(), range, ..self.clone() })
    }
}

fn recoded(expr: &Expr, codes: &[i64]) -> Expr {
    match expr.node() {
        Node::Constant(code) => codes.get(*code as usize).copied().unwrap_or(NO_SYMBOL).into(),
        Node::If(condition, then, otherwise) => {
            condition.clone().select(recoded(then, codes), recoded(otherwise, codes))
        }
        _ => {
            let (last, others) = codes.split_last().expect("an enumeration has a symbol");
            let choose = |rest, (old, &new): (usize, &i64)| expr.clone().equals(old as i64).select(new, rest);
            others.iter().enumerate().rfold((*last).into(), choose)
        }
    }
}

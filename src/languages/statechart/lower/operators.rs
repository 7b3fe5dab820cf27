//! UMC's operators, on values of any kind.

use super::value::{FALSE, NULL, TRUE, Val};
use crate::gts::{Expr, Node, Operator, Sort};

const LARGEST_INTEGER: i64 = i32::MAX as i64;
/// Where UMC puts `null` among the integers; objects lie below it, and vectors above.
const ORDINAL_OF_NULL: i64 = -2_000_000_000;
/// Vectors of a known length up to this are compared item by item rather than in a loop.
const UNROLLED_ITEMS: i64 = 8;

/// A result, unless it overflows.
pub struct Computed {
    pub value: Val,
    pub overflow: Expr,
}

/// It stops at 0.
pub fn one_less(count: &Expr) -> Expr {
    count.clone().greater(0).select(count.clone() - 1, 0)
}

pub fn overflows(result: &Expr) -> Expr {
    result.clone().greater(LARGEST_INTEGER).or(result.clone().less(-LARGEST_INTEGER - 1))
}

impl Val {
    pub fn apply(operator: Operator, left: &Val, right: &Val) -> Computed {
        let truth = match operator {
            Operator::Equal => left.equals(right),
            Operator::Unequal => !left.equals(right),
            Operator::Less | Operator::AtMost => Expr::binary(operator, left.ordinal(), right.ordinal()),
            _ => return Self::arithmetic(operator, left, right),
        };
        Computed { value: left.universe.boolean(truth), overflow: false.into() }
    }

    /// As a rule compares: 0 is not `false`, and only numbers are ordered.
    pub fn compare_strictly(operator: Operator, left: &Val, right: &Val) -> Expr {
        match operator {
            Operator::Equal => left.is_exactly(right),
            Operator::Unequal => !left.is_exactly(right),
            _ => {
                Expr::all([left.is_number(), right.is_number(), Expr::binary(operator, left.number(), right.number())])
            }
        }
    }

    /// Arithmetic on anything but numbers gives 0, except that `+` joins vectors and ignores a 0.
    fn arithmetic(operator: Operator, left: &Val, right: &Val) -> Computed {
        // A vector that has not been written yet is 0, which has no items either.
        let is_vector_or_zero = |it: &Val| !(it.kinds.nonzero || it.kinds.boolean || it.kinds.has_reference());
        if operator == Operator::Add && [left, right].into_iter().all(is_vector_or_zero) {
            let is_vector = left.is_vector.clone().or(right.is_vector.clone());
            return Computed {
                value: Val::select(is_vector, left.joined(right), left.universe.zero()),
                overflow: false.into(),
            };
        }
        let result = Expr::binary(operator, left.number(), right.number());
        let overflow = match operator {
            Operator::Divide | Operator::Modulo => false.into(),
            _ => overflows(&result),
        };
        let mut value = left.universe.number(left.is_number().and(right.is_number()).select(result, 0));
        if operator == Operator::Add && !(left.kinds.is_numeric() && right.kinds.is_numeric()) {
            value = Val::select(left.is_vector.clone().and(right.is_vector.clone()), left.joined(right), value);
            let zero = left.universe.zero();
            value = Val::select(right.is_exactly(&zero), left.clone(), value);
            value = Val::select(left.is_exactly(&zero), right.clone(), value);
        }
        Computed { value, overflow }
    }

    fn joined(&self, other: &Val) -> Val {
        let (front, back) = (self.clone(), other.clone());
        self.universe.vector(self.length.clone() + other.length.clone(), move |index| {
            let in_front = index.clone().less(front.length.clone());
            if in_front.is_true() {
                return front.item(index);
            }
            Val::select(in_front, front.item(index), back.item(&(index.clone() - front.length.clone())))
        })
    }

    pub fn tail(&self) -> Val {
        let whole = self.clone();
        self.universe.vector(one_less(&self.length), move |index| whole.item(&(index.clone() + 1)))
    }

    /// As `=` has it: 0 equals `false`, though not inside a vector.
    pub fn equals(&self, other: &Val) -> Expr {
        let is = |value: &Val, constant: Val| value.is_exactly(&constant);
        let zero_and_false = |one: &Val, other: &Val| match one.kinds.zero && other.kinds.boolean {
            true => is(one, self.universe.zero()).and(is(other, self.universe.boolean(false.into()))),
            false => false.into(),
        };
        Expr::any([self.is_exactly(other), zero_and_false(self, other), zero_and_false(other, self)])
    }

    pub fn is_exactly(&self, other: &Val) -> Expr {
        let (own, others) = (&self.kinds, &other.kinds);
        let can_agree = (own.zero && others.zero)
            || (own.nonzero && others.nonzero)
            || (own.boolean && others.boolean)
            || (own.null && others.null)
            || !own.objects.is_disjoint(&others.objects);
        let sort: Sort = self.universe.sort_for(&own.union(others));
        let same_code = if can_agree { self.code_as(&sort).equals(other.code_as(&sort)) } else { false.into() };
        let scalars = Expr::all([!self.is_vector.clone(), !other.is_vector.clone(), same_code]);
        if !own.vector || !others.vector {
            return scalars;
        }
        let same_length = self.length.clone().equals(other.length.clone());
        scalars.or(Expr::all([self.is_vector.clone(), other.is_vector.clone(), same_length, self.has_items_of(other)]))
    }

    fn has_items_of(&self, other: &Val) -> Expr {
        let same = |index: Expr| self.item(&index).is_exactly(&other.item(&index));
        match self.length.as_constant().or(other.length.as_constant()) {
            Some(length) if length <= UNROLLED_ITEMS => Expr::all((0..length).map(|index| same(index.into()))),
            _ => {
                let index = self.universe.binder();
                Expr::for_all(index, self.length.clone(), same(index.into()))
            }
        }
    }

    /// Its place in the order that UMC's internal codes give to all values.
    fn ordinal(&self) -> Expr {
        let (kinds, code) = (&self.kinds, self.mixed_code());
        let mut ordinal = self.is_vector.clone().select(ORDINAL_OF_NULL / 2, self.number());
        if kinds.has_reference() {
            ordinal = self
                .code_within(NULL, self.universe.last_name())
                .select(Expr::from(ORDINAL_OF_NULL + NULL) - code.clone(), ordinal);
        }
        if kinds.boolean {
            ordinal =
                code.clone().equals(TRUE).select(LARGEST_INTEGER, code.equals(FALSE).select(-LARGEST_INTEGER, ordinal));
        }
        ordinal
    }

    /// Whether it has no item at a position, which is not negative.
    pub fn ends_by(&self, position: &Expr) -> Expr {
        // Most lengths are one less than something, unless that is 0.
        if let Node::If(_, less_one, _) = self.length.node()
            && let Node::Binary(Operator::Subtract, whole, _) = less_one.node()
            && self.length == one_less(whole)
        {
            return whole.clone().at_most(position.clone() + 1);
        }
        self.length.clone().at_most(position.clone())
    }

    /// Where it reads as an index: a negative number counts by its magnitude.
    pub fn as_position(&self) -> Expr {
        let magnitude = |number: Expr, otherwise| number.clone().less(0).select(Expr::from(0) - number, otherwise);
        if !(self.kinds.boolean || self.kinds.has_reference()) {
            return magnitude(self.number(), self.number());
        }
        let (code, last_name) = (self.mixed_code(), self.universe.last_name());
        let truth = code.clone().equals(TRUE).and(self.kinds.boolean.into());
        let is_object = code.clone().greater(NULL).and(self.kinds.has_reference().into());
        let of_name = is_object.select(code.clone() - NULL, truth);
        match self.kinds.nonzero {
            true => code.clone().greater(last_name).select(code.clone() - last_name, magnitude(code, of_name)),
            false => of_name,
        }
    }

    /// As an index, a truth value is 0 or 1, and an object is its number, with 0 for `null`.
    pub fn as_index(&self) -> Expr {
        let mut index = self.number();
        if self.kinds.has_reference() {
            index = self.is_object().select(self.mixed_code() - NULL, index);
        }
        if self.kinds.boolean {
            index = self.mixed_code().equals(TRUE).select(1, index);
        }
        index
    }
}

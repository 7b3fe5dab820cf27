//! The integer operators of C, in terms of the few that a transition system has.

use super::build::{all, any, as_number, binary, number, select};
use super::{Compiler, Value};
use crate::gts::Operator::{self, Add, AtMost, Divide, Equal, Less, Modulo, Multiply, Subtract};
use crate::languages::statechart::ast::Expr;
use crate::languages::xmi::code::{Binary, Term, TermKind};
use crate::languages::xmi::types::{Type, Width};
use crate::source::Span;

/// Those of a 32-bit integer, but for its sign.
const BITS: u32 = 31;

/// Builds expressions that all have one place.
struct Arithmetic<'s>(&'s Span);

impl Value {
    fn is_natural(&self) -> bool {
        matches!(self.of_type, Type::Integer(Width::Unsigned | Width::Wrapping { least: 0, .. }))
            || as_number(&self.expr).is_some_and(|it| it >= 0)
    }

    /// How many of its lowest bits can be set, if it is small and not negative.
    fn bits(&self) -> Option<u32> {
        if let Type::Integer(Width::Wrapping { least: 0, count }) = self.of_type { Some(count.ilog2()) } else { None }
    }

    /// What a variable of this width holds after the value is assigned to it.
    pub(super) fn fitted(self, width: Width, from: Option<Width>) -> Self {
        let (span, own) = (self.expr.span.clone(), self.expr.clone());
        let at = Arithmetic(&span);
        match width {
            Width::Unsigned if !matches!(from, Some(Width::Unsigned | Width::Wrapping { least: 0, .. })) => {
                self.doubted_where(at.with(Less, own, 0))
            }
            Width::Full | Width::Unsigned => self,
            Width::Wrapping { least: 0, count } => Self { expr: at.with(Modulo, own, count), ..self },
            Width::Wrapping { least, count } => {
                Self { expr: at.with(Add, at.with(Modulo, at.with(Subtract, own, least), count), least), ..self }
            }
        }
    }

    pub(super) fn absolute(self) -> Self {
        let (span, own) = (self.expr.span.clone(), self.expr.clone());
        let at = Arithmetic(&span);
        let negated = at.apply(Subtract, at.number(0), own.clone());
        Self { expr: select(at.with(Less, own.clone(), 0), negated, own, &span), of_type: Type::INTEGER, ..self }
    }

    pub(super) fn extreme(self, other: Self, is_greatest: bool) -> Self {
        let (one, another, span) = (self.expr.clone(), other.expr.clone(), &self.expr.span);
        let is_less = binary(Less, one.clone(), another.clone(), span);
        let expr = if is_greatest { select(is_less, another, one, span) } else { select(is_less, one, another, span) };
        Self::derived(expr, Type::INTEGER, &[&self, &other])
    }
}

impl Compiler<'_, '_> {
    pub(super) fn arithmetic(&mut self, operator: Binary, left: &Term, right: &Term, span: &Span) -> Option<Value> {
        let [left, right] = [left, right].map(|operand| match *operand.kind {
            // A mask may have the sign bit.
            TermKind::Number(mask) if operator == Binary::BitAnd && u32::try_from(mask).is_ok() => {
                Value::exact(number((mask as i32).into(), span), Type::INTEGER)
            }
            _ if matches!(operator, Binary::Plain(_)) => self.value(operand),
            _ => self.unchanging(operand).unwrap_or_else(|| self.value(operand)),
        });
        let (at, operands) = (Arithmetic(span), [left.expr.clone(), right.expr.clone()]);
        let logical = match (operator, left.of_type, right.of_type) {
            (Binary::BitAnd, Type::Boolean, Type::Boolean) => Some((all(operands, span), Type::Boolean)),
            (Binary::BitOr, Type::Boolean, Type::Boolean) => Some((any(operands, span), Type::Boolean)),
            // It may join vectors.
            (Binary::Plain(Add), Type::Any, Type::Any) => {
                Some((at.apply(Add, left.expr.clone(), right.expr.clone()), Type::Any))
            }
            _ => None,
        };
        if let Some((expr, of_type)) = logical {
            return Some(Value::derived(expr, of_type, &[&left, &right]));
        }
        let [left, right] = [left, right]
            .map(|it| if matches!(it.of_type, Type::Integer(_)) { it } else { self.converted(it, Type::INTEGER) });
        if left.is_unknown() || right.is_unknown() {
            return None;
        }
        let (one, other) = (left.expr.clone(), right.expr.clone());
        let expr = match operator {
            Binary::Plain(operator) => at.apply(operator, one, other),
            Binary::Remainder if left.is_natural() && right.is_natural() => at.apply(Modulo, one, other),
            Binary::Remainder => {
                at.apply(Subtract, one.clone(), at.apply(Multiply, at.apply(Divide, one, other.clone()), other))
            }
            Binary::BitAnd => at.common_bits(&left, &right),
            Binary::BitOr => at.apply(Add, one, at.apply(Subtract, other, at.common_bits(&left, &right))),
            Binary::BitXor => {
                let common = at.common_bits(&left, &right);
                at.apply(Add, at.apply(Subtract, one, common.clone()), at.apply(Subtract, other, common))
            }
            Binary::ShiftLeft => at.apply(Multiply, one, at.power_of_two(other)),
            Binary::ShiftRight => {
                let power = at.power_of_two(other);
                at.apply(Divide, at.apply(Subtract, one.clone(), at.apply(Modulo, one, power.clone())), power)
            }
        };
        let is_unsigned = [&left, &right].iter().any(|it| it.of_type == Type::Integer(Width::Unsigned));
        let of_type = if is_unsigned { Type::Integer(Width::Unsigned) } else { Type::INTEGER };
        let value = Value::derived(expr.clone(), of_type, &[&left, &right]);
        let stays_natural = operator == Binary::BitAnd
            || (operator != Binary::Plain(Subtract) && left.is_natural() && right.is_natural());
        let value = if is_unsigned && !stays_natural { value.doubted_where(at.with(Less, expr, 0)) } else { value };
        let is_far = |by: i64| !(0..BITS.into()).contains(&by);
        let is_shift = matches!(operator, Binary::ShiftLeft | Binary::ShiftRight);
        (!(is_shift && as_number(&right.expr).is_some_and(is_far))).then_some(value)
    }
}

impl Arithmetic<'_> {
    fn number(&self, value: i64) -> Expr {
        number(value, self.0)
    }

    fn apply(&self, operator: Operator, left: Expr, right: Expr) -> Expr {
        binary(operator, left, right, self.0)
    }

    fn with(&self, operator: Operator, left: Expr, right: i64) -> Expr {
        self.apply(operator, left, self.number(right))
    }

    /// As a balanced tree, since each sum is checked for overflow.
    fn sum(&self, terms: &[Expr]) -> Expr {
        match terms {
            [] => self.number(0),
            [only] => only.clone(),
            _ => self.apply(Add, self.sum(&terms[..terms.len() / 2]), self.sum(&terms[terms.len() / 2..])),
        }
    }

    /// Any other exponent overflows, which is a run-time error.
    fn power_of_two(&self, exponent: Expr) -> Expr {
        let case = |higher, bit: u32| {
            select(self.with(Equal, exponent.clone(), bit.into()), self.number(1 << bit), higher, self.0)
        };
        (0..BITS).rev().fold(self.with(Add, self.number(i32::MAX.into()), 1), case)
    }

    fn common_bits(&self, left: &Value, right: &Value) -> Expr {
        match (as_number(&left.expr), as_number(&right.expr)) {
            (_, Some(mask)) => return self.masked(left.expr.clone(), mask),
            (Some(mask), _) => return self.masked(right.expr.clone(), mask),
            (None, None) => {}
        }
        let both = |test: &dyn Fn(Expr) -> Expr, weight| {
            select(
                all([left, right].map(|it| test(it.expr.clone())), self.0),
                self.number(weight),
                self.number(0),
                self.0,
            )
        };
        let bits = left.bits().into_iter().chain(right.bits()).min();
        let is_set =
            |bit: u32| move |value| self.apply(AtMost, self.number(1 << bit), self.with(Modulo, value, 2 << bit));
        let mut terms: Vec<Expr> = (0..bits.unwrap_or(BITS)).map(|bit| both(&is_set(bit), 1 << bit)).collect();
        terms.extend(bits.is_none().then(|| both(&|value| self.with(Less, value, 0), i32::MIN.into())));
        self.sum(&terms)
    }

    /// Each run of ones in the mask keeps the difference of two remainders.
    fn masked(&self, value: Expr, mask: i64) -> Expr {
        if mask < 0 {
            return self.apply(Subtract, value.clone(), self.masked(value, !mask));
        }
        let (mut runs, mut rest) = (Vec::new(), mask);
        while rest != 0 {
            let low = rest.trailing_zeros();
            let high = low + (rest >> low).trailing_ones();
            let below = |bit: u32| self.with(Modulo, value.clone(), 1 << bit);
            runs.push(if low == 0 { below(high) } else { self.apply(Subtract, below(high), below(low)) });
            rest &= -1 << high;
        }
        self.sum(&runs)
    }
}

//! The real numbers of AltaRica 3.0, computed exactly: an integer over a denominator that is the
//! same in every state. What has no such form is noted as inexact, for the caller to refuse or leave out.

use super::arithmetic::{SAFE, arithmetic};
use super::ast::Operator;
use super::scope::Scope;
use super::value::{Scalar, Type};
use super::world::Lowered;
use crate::gts::{Expr, Name, Range, Sort};
use crate::source::{Diagnostic, Span};

/// A divisor that varies is exact if it has at most this many values.
const MOST_DIVISORS: u64 = 24;

/// What the code of a value counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    /// It is not a real number.
    Whole,
    /// With this denominator.
    Fraction(i64),
    /// The code means nothing. A constant still has an estimate, which is enough for a delay.
    Inexact(Option<f64>),
}

#[derive(Clone)]
pub struct Inexact {
    /// The variable or parameter that first took such a value.
    pub name: Option<Name>,
    pub cause: Span,
}

impl Inexact {
    /// What to say at the cause.
    pub const CAUSE: &str = "this is no multiple of a fixed fraction, or too large a one";
}

fn gcd(one: i64, other: i64) -> i64 {
    if other == 0 { one.abs() } else { gcd(other, one % other) }
}

impl Unit {
    pub fn denominator(self) -> Option<i64> {
        match self {
            Self::Whole => Some(1),
            Self::Fraction(denominator) => Some(denominator),
            Self::Inexact(_) => None,
        }
    }

    pub fn without_estimate(self) -> Self {
        if self.denominator().is_some() { self } else { Self::Inexact(None) }
    }

    /// The least denominator that serves both.
    pub fn common_denominator(self, other: Unit) -> Option<i64> {
        let (one, other) = (self.denominator()?, other.denominator()?);
        (one / gcd(one, other)).checked_mul(other)
    }
}

impl Scalar {
    pub fn into_real(self) -> Self {
        if self.unit == Unit::Whole { Self { unit: Unit::Fraction(1), ..self } } else { self }
    }

    /// The value of a constant number.
    pub fn estimate(&self) -> Option<f64> {
        match self.unit {
            Unit::Inexact(estimate) => estimate,
            unit => Some(self.as_constant()? as f64 / unit.denominator()? as f64),
        }
    }

    /// The same number over a multiple of its denominator, unless that overflows.
    pub fn over(&self, denominator: i64, span: &Span) -> Option<Self> {
        let factor = Scalar::integer(denominator / self.unit.denominator()?);
        let scaled = arithmetic(Operator::Multiply, self.clone(), factor, span).ok()?;
        SAFE.covers(scaled.range).then_some(Self { unit: Unit::Fraction(denominator), ..scaled })
    }

    /// Takes an integer as a numerator, unless it may have overflowed.
    fn divided_by(self, denominator: i64) -> Option<Self> {
        if !SAFE.covers(self.range) {
            return None;
        }
        let Some(numerator) = self.as_constant() else {
            return Some(Self { unit: Unit::Fraction(denominator), ..self });
        };
        let common = gcd(numerator, denominator);
        Some(Self { unit: Unit::Fraction(denominator / common), ..Scalar::integer(numerator / common) })
    }
}

impl Scope<'_> {
    /// A number as written, which is the shortest decimal that reads as `number`.
    pub fn decimal(&self, number: f64, span: &Span) -> Scalar {
        let exact = || {
            let text = number.to_string();
            let (whole, decimals) = text.split_once('.').unwrap_or((&text, ""));
            let digits = Scalar::integer(format!("{whole}{decimals}").parse().ok()?);
            digits.divided_by(10_i64.checked_pow(decimals.len() as u32)?)
        };
        exact().unwrap_or_else(|| self.inexact(Some(number), span))
    }

    pub fn inexact(&self, estimate: Option<f64>, cause: &Span) -> Scalar {
        self.world.note_inexact(Some(&Inexact { name: None, cause: cause.clone() }));
        Type { unit: Unit::Inexact(estimate), ..Type::REAL }.holding(0.into())
    }

    /// Two values with codes that compare as they do.
    pub fn aligned(&self, one: &Scalar, other: &Scalar, span: &Span) -> (Scalar, Scalar) {
        let are_whole = one.unit == Unit::Whole && other.unit == Unit::Whole;
        if are_whole || one.sort != Sort::Int || other.sort != Sort::Int {
            return (one.clone(), other.clone());
        }
        let common = one.unit.common_denominator(other.unit);
        common.and_then(|common| one.over(common, span).zip(other.over(common, span))).unwrap_or_else(|| {
            let order = one.estimate().partial_cmp(&other.estimate()).map_or(0, |order| order as i64);
            (Scalar { expr: order.into(), ..self.inexact(one.estimate(), span) }, self.inexact(other.estimate(), span))
        })
    }

    /// `None` if the two are of different kinds.
    pub fn select(&self, condition: &Expr, then: &Scalar, otherwise: &Scalar, span: &Span) -> Option<Scalar> {
        let (then, otherwise) = self.aligned(then, otherwise, span);
        let chosen = Scalar::select(condition, &then, &otherwise)?;
        let unit =
            condition.as_constant().map_or(chosen.unit, |truth| if truth == 0 { otherwise.unit } else { then.unit });
        Some(Scalar { unit, ..chosen })
    }

    /// A real number rounded towards zero, and anything else as it is.
    pub fn rounded(&self, value: &Scalar, span: &Span) -> Scalar {
        match value.unit {
            Unit::Whole => value.clone(),
            Unit::Inexact(estimate) => Scalar::integer(estimate.map_or(0, |number| number as i32).into()),
            Unit::Fraction(denominator) => {
                arithmetic(Operator::Divide, value.clone(), Scalar::integer(denominator), span)
                    .expect("a denominator is not zero")
            }
        }
    }

    pub fn on_reals(&self, operator: Operator, left: &Scalar, right: &Scalar, span: &Span) -> Lowered<Scalar> {
        if matches!(operator, Operator::Divide | Operator::Modulo) && right.estimate() == Some(0.0) {
            return Err(Diagnostic::error("this divides by zero").at(span));
        }
        let estimate = left.estimate().zip(right.estimate()).map(|(left, right)| match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            _ => left % right,
        });
        Ok(exactly(operator, left, right, span).unwrap_or_else(|| self.inexact(estimate, span)))
    }
}

fn exactly(operator: Operator, left: &Scalar, right: &Scalar, span: &Span) -> Option<Scalar> {
    match operator {
        Operator::Divide => exactly(Operator::Multiply, left, &reciprocal(right, span)?, span),
        Operator::Multiply => {
            let denominator = left.unit.denominator()?.checked_mul(right.unit.denominator()?)?;
            arithmetic(operator, left.clone(), right.clone(), span).ok()?.divided_by(denominator)
        }
        _ => {
            let common = left.unit.common_denominator(right.unit)?;
            arithmetic(operator, left.over(common, span)?, right.over(common, span)?, span).ok()?.divided_by(common)
        }
    }
}

/// One case for each value that the number can have.
fn reciprocal(number: &Scalar, span: &Span) -> Option<Scalar> {
    let (Range { low, high }, denominator) = (number.range, number.unit.denominator()?);
    if high.abs_diff(low) > MOST_DIVISORS {
        return None;
    }
    let mut cases = (low..=high).filter(|&code| code != 0).map(|code| {
        Some((number.expr.clone().equals(code), Scalar::integer(denominator * code.signum()).divided_by(code.abs())?))
    });
    let (_, last) = cases.next()??;
    let inverse = cases.try_fold(last, |rest, case| {
        let (test, value) = case?;
        let common = value.unit.common_denominator(rest.unit)?;
        Scalar::select(&test, &value.over(common, span)?, &rest.over(common, span)?)
    })?;
    let is_not_zero = if number.range.contains(0) { number.expr.clone().differs(0) } else { true.into() };
    Some(Scalar { defined: number.defined.clone().and(is_not_zero), ..inverse })
}

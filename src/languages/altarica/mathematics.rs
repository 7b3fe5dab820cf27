//! The mathematical functions of AltaRica 3.0.

use super::ast::Operator;
use super::real::Unit;
use super::scope::Scope;
use super::value::{Scalar, Type};
use super::world::Lowered;
use crate::gts::Range;
use crate::source::{Diagnostic, Span};

pub const FUNCTIONS: [&str; 12] =
    ["abs", "ceil", "cos", "div", "exp", "floor", "log", "log10", "mod", "pow", "sin", "sqrt"];

/// The highest power that is multiplied out, of a variable and of a constant.
const MOST_FACTORS: i64 = 8;
const MOST_CONSTANT_FACTORS: i64 = 62;

impl Scope<'_> {
    /// One of [`FUNCTIONS`].
    pub fn mathematical(&self, name: &str, arguments: &[Scalar], span: &Span) -> Lowered<Scalar> {
        let transcendental: Option<fn(f64) -> f64> = match name {
            "exp" => Some(f64::exp),
            "log" => Some(f64::ln),
            "log10" => Some(f64::log10),
            "sqrt" => Some(f64::sqrt),
            "sin" => Some(f64::sin),
            "cos" => Some(f64::cos),
            _ => None,
        };
        let negated = |value: &Scalar| self.calculate(Operator::Subtract, Scalar::integer(0), value.clone(), span);
        let result = match (name, arguments, transcendental) {
            (_, [value], Some(function)) => self.inexact(value.estimate().map(function), span),
            ("abs", [value], _) => {
                let is_negative = value.estimate().map_or(value.expr.clone().less(0), |number| (number < 0.0).into());
                self.select(&is_negative, &negated(value)?, value, span).expect("both are numbers")
            }
            ("floor", [value], _) => self.floor(value, span)?,
            ("ceil", [value], _) => negated(&self.floor(&negated(value)?, span)?)?,
            ("mod", [left, right], _) => self.calculate(Operator::Modulo, left.clone(), right.clone(), span)?,
            ("div", [left, right], _) => {
                let (left, right) = self.aligned(left, right, span);
                match left.unit {
                    Unit::Inexact(_) => self.rounded(&self.on_reals(Operator::Divide, &left, &right, span)?, span),
                    _ => self.on_integers(Operator::Divide, left, right, span)?,
                }
            }
            ("pow", [base, exponent], _) => self.power(base, exponent, span)?,
            ("mod" | "div" | "pow", ..) => {
                return Err(Diagnostic::error(format!("`{name}` takes two arguments")).at(span));
            }
            _ => return Err(Diagnostic::error(format!("`{name}` takes one argument")).at(span)),
        };
        self.account_for(&result.expr, span)?;
        Ok(result)
    }

    fn floor(&self, value: &Scalar, span: &Span) -> Lowered<Scalar> {
        let rounded = self.rounded(value, span);
        let (exact, whole) = self.aligned(value, &rounded, span);
        let went_up = Type::integers(Range::BOOL).holding(exact.expr.less(whole.expr));
        self.on_integers(Operator::Subtract, rounded, went_up, span)
    }

    fn power(&self, base: &Scalar, exponent: &Scalar, span: &Span) -> Lowered<Scalar> {
        let factors = exponent.as_constant().filter(|_| exponent.unit.denominator() == Some(1));
        // As a real number, a constant that grows too large is estimated instead of refused.
        let (base, most) = match base.estimate() {
            Some(_) => (base.clone().into_real(), MOST_CONSTANT_FACTORS),
            None => (base.clone(), MOST_FACTORS),
        };
        let Some(factors) = factors.filter(|factors| factors.abs() <= most) else {
            let estimate = base.estimate().zip(exponent.estimate()).map(|(base, exponent)| base.powf(exponent));
            return Ok(self.inexact(estimate, span));
        };
        let operator = if factors < 0 { Operator::Divide } else { Operator::Multiply };
        self.world.grow(base.expr.size().saturating_mul(factors.unsigned_abs() as usize), span)?;
        (0..factors.abs()).try_fold(Scalar::integer(1), |power, _| self.calculate(operator, power, base.clone(), span))
    }
}

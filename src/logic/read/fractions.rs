//! Lets a formula compare and combine real numbers, by bringing them over one denominator.

use super::overflow::Calculation;
use super::terms::Operand;
use super::value::Number;
use super::{Resolved, Resolver};
use crate::gts::{Expr, Operator, Sort, Term};
use crate::source::{Diagnostic, Span};

impl Resolver<'_> {
    /// The numerators of two numbers, and their common denominator. Without a fraction, nothing changes.
    pub(super) fn numerators(&mut self, operands: [Operand; 2], span: &Span) -> Resolved<([Operand; 2], i64)> {
        let [Some((one, own)), Some((other, others))] = operands.each_ref().map(|operand| as_fraction(&operand.term))
        else {
            return Ok((operands, 1));
        };
        if own == 1 && others == 1 {
            return Ok((operands, 1));
        }
        let common = if own == others { own } else { product(own, others, span)? };
        let mut over_common = |operand: Operand, numerator: Expr, denominator: i64| {
            let factor = Expr::from(common / denominator);
            let term = Term::Scalar(numerator.clone() * factor.clone(), Sort::Int);
            self.calculate(Calculation {
                operator: Operator::Multiply,
                left: numerator,
                right: factor,
                span: span.clone(),
            })?;
            Resolved::Ok(Operand { term, ..operand })
        };
        let [left, right] = operands;
        Ok(([over_common(left, one, own)?, over_common(right, other, others)?], common))
    }
}

/// What an operator gives on two fractions, from what it gave on their numerators.
pub fn result(operator: Operator, on_numerators: Term, denominator: i64, span: &Span) -> Resolved<Term> {
    let denominator = match operator {
        _ if denominator == 1 => return Ok(on_numerators),
        Operator::Multiply => product(denominator, denominator, span)?,
        Operator::Divide => {
            return Err(Diagnostic::error("a formula cannot divide real numbers")
                .at(span)
                .note("multiply the other side"));
        }
        _ => denominator,
    };
    Ok(Term::Scalar(Number::of(&on_numerators).value, Sort::Fraction(denominator)))
}

fn as_fraction(term: &Term) -> Option<(Expr, i64)> {
    match (term, Number::of(term)) {
        (Term::Scalar(code, Sort::Fraction(denominator)), _) => Some((code.clone(), *denominator)),
        (_, Number { defined, value }) => defined.is_true().then_some((value, 1)),
    }
}

fn product(one: i64, other: i64, span: &Span) -> Resolved<i64> {
    one.checked_mul(other).ok_or_else(|| Diagnostic::error("these real numbers are too fine to compute with").at(span))
}

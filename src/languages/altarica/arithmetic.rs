//! Arithmetic on integers, kept inside the 64 bits that the GTS computes with.

use super::Dialect;
use super::ast::Operator;
use super::real::Unit;
use super::scope::Scope;
use super::value::Scalar;
use super::world::Lowered;
use crate::gts::solver::rewrite::lies_within;
use crate::gts::{self, Expr, Range, Sort};
use crate::source::{Diagnostic, Span};

/// What results may be.
pub const SAFE: Range = Range::new(-(1 << 62), 1 << 62);

impl Scope<'_> {
    /// In AltaRica 3.0 a quotient is a real number.
    pub fn calculate(&self, operator: Operator, left: Scalar, right: Scalar, span: &Span) -> Lowered<Scalar> {
        let divides_exactly = operator == Operator::Divide && self.world.dialect == Dialect::Altarica3;
        match left.unit == Unit::Whole && right.unit == Unit::Whole && !divides_exactly {
            true => self.on_integers(operator, left, right, span),
            false => self.on_reals(operator, &left, &right, span),
        }
    }

    /// AltaRica 3.0 has no ranges to make smaller, so there an overflow is looked for in each state.
    pub fn on_integers(&self, operator: Operator, left: Scalar, right: Scalar, span: &Span) -> Lowered<Scalar> {
        let operands = [left.expr.clone(), right.expr.clone()];
        let result = arithmetic(operator, left, right, span)?;
        if SAFE.covers(result.range) {
            return Ok(result);
        }
        let error = Diagnostic::error("this may exceed the 63 bits that are computed with").at(span);
        if self.world.dialect != Dialect::Altarica3 {
            return Err(error.note("give its variables smaller ranges"));
        }
        let range = result.range.meet(SAFE).filter(|_| result.expr.as_constant().is_none()).ok_or(error)?;
        let overflows = match (operator, operands.map(magnitude)) {
            (Operator::Multiply, [one, other]) => {
                let room = Expr::binary(gts::Operator::Divide, SAFE.high.into(), other.clone());
                other.differs(0).and(one.greater(room))
            }
            _ => !lies_within(&result.expr, Range::ANY, SAFE),
        };
        self.account_for(&overflows, span)?;
        self.world.note_overflow(overflows, span);
        Ok(Scalar { range, ..result })
    }
}

fn magnitude(value: Expr) -> Expr {
    value.clone().less(0).select(Expr::from(0) - value.clone(), value)
}

/// Division rounds towards zero, and `mod` is its remainder, as in C. The range shows whether it may overflow.
pub fn arithmetic(operator: Operator, left: Scalar, right: Scalar, span: &Span) -> Lowered<Scalar> {
    let may_be_negative = left.range.low < 0 || right.range.low < 0;
    let lowered = match operator {
        Operator::Add => gts::Operator::Add,
        Operator::Subtract => gts::Operator::Subtract,
        Operator::Multiply => gts::Operator::Multiply,
        Operator::Modulo if !may_be_negative => gts::Operator::Modulo,
        _ => gts::Operator::Divide,
    };
    let mut defined = left.defined.and(right.defined);
    if matches!(operator, Operator::Divide | Operator::Modulo) && right.range.contains(0) {
        if right.range.as_point().is_some() {
            return Err(Diagnostic::error("this divides by zero").at(span));
        }
        defined = defined.and(right.expr.clone().differs(0));
    }
    let mut range = Range::apply(lowered, left.range, right.range);
    let mut expr = Expr::binary(lowered, left.expr.clone(), right.expr.clone());
    if operator == Operator::Modulo && may_be_negative {
        (expr, range) = (left.expr - expr * right.expr, left.range.hull(Range::point(0)));
    }
    let range = expr.as_constant().filter(|_| SAFE.covers(range)).map_or(range, Range::point);
    Ok(Scalar { range, expr, sort: Sort::Int, unit: Unit::Whole, defined })
}

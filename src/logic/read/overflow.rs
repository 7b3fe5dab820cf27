//! Keeps a formula's arithmetic from wrapping around.
//!
//! Expressions compute on 64 bits, which is nearly always enough. So a formula's calculations are
//! only noted as it is read. After a search, the bounds that it met rule out most overflows at no
//! cost, and any that is left is looked for in a search of its own.

use super::{Resolved, Resolver};
use crate::gts::{Expr, Folder, Operator, Range};
use crate::source::{Diagnostic, Span};

/// One operation in a formula.
#[derive(Clone, Debug)]
pub struct Calculation {
    pub operator: Operator,
    pub left: Expr,
    pub right: Expr,
    pub span: Span,
}

impl Calculation {
    /// The condition under which it overflows, unless the bounds that `ranges` knows rule that out.
    pub fn overflow_within(&self, ranges: &Folder) -> Option<Expr> {
        let result = Range::apply(self.operator, ranges.range(&self.left), ranges.range(&self.right));
        Some(self.overflow()).filter(|overflow| result == Range::ANY && !overflow.is_false())
    }

    pub fn complaint(&self) -> String {
        format!("`{}` overflows the 64-bit integers", self.span.one_line())
    }

    /// Told from the result, which has wrapped around.
    fn overflow(&self) -> Expr {
        let (left, right) = (|| self.left.clone(), || self.right.clone());
        let result = Expr::binary(self.operator, left(), right());
        let negates_least = left().equals(i64::MIN).and(right().equals(-1));
        match self.operator {
            Operator::Add => result.less(left()).differs(right().less(0)),
            Operator::Subtract => result.less(left()).differs(right().greater(0)),
            Operator::Multiply => {
                let undone = Expr::binary(Operator::Divide, result, right());
                right().differs(0).and(undone.differs(left())).or(negates_least)
            }
            Operator::Divide => negates_least,
            _ => false.into(),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn calculate(&mut self, calculation: Calculation) -> Resolved<()> {
        // Variables get their values after the search, so the bounds are then final, and all there is to go by.
        let is_too_large = match self.grounding {
            Some(_) => calculation.overflow_within(&self.vocabulary.bounds).is_some(),
            None => calculation.overflow().is_true(),
        };
        if is_too_large {
            return Err(Diagnostic::error(calculation.complaint()).at(&calculation.span));
        }
        self.usage.calculations.push(calculation);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Source;

    #[test]
    fn an_overflow_is_told_exactly() {
        let ends = [i64::MIN, i64::MIN + 1, -(1 << 32), -(1 << 31), -2, -1, 0, 1, 2, 1 << 31, 1 << 32, i64::MAX];
        type Checked = fn(i64, i64) -> Option<i64>;
        let operations: [(Operator, Checked); 4] = [
            (Operator::Add, i64::checked_add),
            (Operator::Subtract, i64::checked_sub),
            (Operator::Multiply, i64::checked_mul),
            (Operator::Divide, |left, right| if right == 0 { Some(0) } else { left.checked_div(right) }),
        ];
        let span = Source::new("", "").span(0..0);
        for (operator, checked) in operations {
            for (left, right) in ends.into_iter().flat_map(|left| ends.map(|right| (left, right))) {
                let calculation = Calculation { operator, left: left.into(), right: right.into(), span: span.clone() };
                let expected = checked(left, right).is_none();
                assert_eq!(calculation.overflow().is_true(), expected, "{left} {operator:?} {right}");
            }
        }
    }
}

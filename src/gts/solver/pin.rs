//! What a condition says about the value of one variable.

use indexmap::IndexSet;

use super::rewrite::as_variable;
use crate::gts::{Expr, Node, Operator, VariableId};

/// Wherever the condition and `when` hold, the variable equals `value`. Neither depends on it.
#[derive(Clone, Debug)]
pub struct Pin {
    pub when: Expr,
    pub value: Expr,
}

/// One end of the values that a condition leaves to a variable.
pub enum Limit {
    AtLeast(Expr),
    AtMost(Expr),
}

/// A variable to solve for.
pub struct Unknown<'a> {
    pub variable: VariableId,
    /// Whether an expression depends on it.
    pub occurs: &'a dyn Fn(&Expr) -> bool,
}

/// The value of the variable at which two sides meet.
struct Crossing {
    at: Expr,
    /// Raising the variable raises the left side against the right.
    rising: bool,
}

impl Pin {
    fn always(value: Expr) -> Self {
        Self { when: true.into(), value }
    }

    /// What two conditions that both hold say together.
    pub fn join(self, other: Pin) -> Pin {
        match (self.when.is_true(), other.when.is_true()) {
            (true, _) => self,
            (_, true) => other,
            _ => Pin { value: self.when.clone().select(self.value, other.value), when: self.when.or(other.when) },
        }
    }
}

impl Unknown<'_> {
    /// Understands equations, also under `if` and as the last operand of a disjunction, which is
    /// where the conclusion of an implication stands.
    pub fn pin(&self, test: &Expr) -> Option<Pin> {
        match test.node() {
            Node::Read(_) => self.is(test).then(|| Pin::always(true.into())),
            Node::Not(operand) => self.is(operand).then(|| Pin::always(false.into())),
            Node::Binary(Operator::Equal, left, right) => Some(Pin::always(self.crossing(left, right)?.at)),
            Node::All(operands) => {
                operands.iter().rev().filter_map(|operand| self.pin(operand)).reduce(|later, pin| pin.join(later))
            }
            Node::Any(operands) => {
                let (conclusion, excuses) = operands.split_last()?;
                let pin = self.pin(conclusion)?;
                let premise = !Expr::any(excuses.iter().cloned());
                (!(self.occurs)(&premise)).then(|| Pin { when: premise.and(pin.when), value: pin.value })
            }
            Node::If(condition, then, otherwise) if !(self.occurs)(condition) => {
                self.pin_in_arms(condition, then, otherwise)
            }
            _ => None,
        }
    }

    fn pin_in_arms(&self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Option<Pin> {
        let select = |then: Expr, otherwise: Expr| condition.clone().select(then, otherwise);
        Some(match (self.pin(then), self.pin(otherwise)) {
            (None, None) => return None,
            (Some(then), Some(otherwise)) => {
                Pin { when: select(then.when, otherwise.when), value: select(then.value, otherwise.value) }
            }
            // The condition cannot hold by way of an arm that is false.
            (Some(pin), None) => Pin { when: select(pin.when, otherwise.is_false().into()), value: pin.value },
            (None, Some(pin)) => Pin { when: select(then.is_false().into(), pin.when), value: pin.value },
        })
    }

    pub fn limit(&self, test: &Expr) -> Option<Limit> {
        let Node::Binary(operator @ (Operator::Less | Operator::AtMost), left, right) = test.node() else {
            return None;
        };
        let gap = i64::from(*operator == Operator::Less);
        let Crossing { at, rising } = self.crossing(left, right)?;
        Some(if rising { Limit::AtMost(at - gap) } else { Limit::AtLeast(at + gap) })
    }

    fn is(&self, expr: &Expr) -> bool {
        as_variable(expr) == Some(self.variable)
    }

    fn crossing(&self, left: &Expr, right: &Expr) -> Option<Crossing> {
        let (side, other, rising) = match self.isolate(left, right.clone(), true) {
            Some(crossing) => (crossing, right, true),
            None => (self.isolate(right, left.clone(), true)?, left, false),
        };
        let alone = !(self.occurs)(other) && !(self.occurs)(&side.at);
        alone.then_some(Crossing { at: side.at, rising: side.rising == rising })
    }

    /// Moves the terms that are added to the variable over to the other side.
    fn isolate(&self, side: &Expr, other: Expr, rising: bool) -> Option<Crossing> {
        match side.node() {
            Node::Binary(Operator::Add, left, right) => self
                .isolate(left, other.clone() - right.clone(), rising)
                .or_else(|| self.isolate(right, other - left.clone(), rising)),
            Node::Binary(Operator::Subtract, left, right) => self
                .isolate(left, other.clone() + right.clone(), rising)
                .or_else(|| self.isolate(right, left.clone() - other, !rising)),
            _ => self.is(side).then_some(Crossing { at: other, rising }),
        }
    }
}

/// The variables that stand where [`Unknown::pin`] looks, those of left sides first.
pub fn pinnable(test: &Expr) -> IndexSet<VariableId> {
    /// Solving a sum for each of its terms takes quadratic time.
    const MOST_TERMS: usize = 32;

    fn in_test(test: &Expr, found: &mut IndexSet<VariableId>) {
        match test.node() {
            Node::Not(operand) => found.extend(as_variable(operand)),
            Node::Binary(Operator::Equal, left, right) => {
                let mut terms = Vec::new();
                in_sum(left, &mut terms);
                in_sum(right, &mut terms);
                found.extend(terms.into_iter().take(MOST_TERMS));
            }
            Node::All(operands) => operands.iter().for_each(|operand| in_test(operand, found)),
            Node::Any(operands) => operands.last().into_iter().for_each(|operand| in_test(operand, found)),
            Node::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|arm| in_test(arm, found)),
            _ => found.extend(as_variable(test)),
        }
    }

    fn in_sum(sum: &Expr, terms: &mut Vec<VariableId>) {
        match sum.node() {
            Node::Binary(Operator::Add | Operator::Subtract, left, right) => {
                in_sum(left, terms);
                in_sum(right, terms);
            }
            _ => terms.extend(as_variable(sum)),
        }
    }

    let mut found = IndexSet::new();
    in_test(test, &mut found);
    found
}

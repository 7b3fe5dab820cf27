//! Bounds on an expression some of whose variables have no value yet.

use crate::gts::{Expr, Folder, Node, Operator};

/// Expressions over what is known. For a condition: that it must hold, and that it may.
#[derive(Clone)]
pub struct Bounds {
    pub low: Expr,
    pub high: Expr,
}

impl Bounds {
    fn exactly(expr: &Expr) -> Self {
        Self { low: expr.clone(), high: expr.clone() }
    }

    fn is_exact(&self) -> bool {
        self.low == self.high
    }
}

/// `is_open` tells the variables and definitions that have no value yet.
pub fn bounds(expr: &Expr, is_open: &impl Fn(&Expr) -> bool, folder: &Folder) -> Bounds {
    let parts: Vec<Bounds> = expr.children().into_iter().map(|child| bounds(child, is_open, folder)).collect();
    let known = if parts.is_empty() { !is_open(expr) } else { parts.iter().all(Bounds::is_exact) };
    let (lows, highs) = (parts.iter().map(|part| part.low.clone()), parts.iter().map(|part| part.high.clone()));
    if known {
        let mut values = lows;
        return Bounds::exactly(&expr.map(|child| values.next().unwrap_or_else(|| child.clone())));
    }
    let found = match (expr.node(), parts.as_slice()) {
        (Node::Not(_), [operand]) => Some((!operand.high.clone(), !operand.low.clone())),
        (Node::All(_), _) => Some((Expr::all(lows), Expr::all(highs))),
        (Node::Any(_), _) => Some((Expr::any(lows), Expr::any(highs))),
        (Node::Binary(operator, ..), [left, right]) => of_operation(*operator, left.clone(), right.clone()),
        (Node::If(..), [condition, then, otherwise]) => of_choice(condition.clone(), then.clone(), otherwise.clone()),
        _ => None,
    };
    let (low, high) = found.unwrap_or_else(|| {
        let range = folder.range(expr);
        (range.low.into(), range.high.into())
    });
    Bounds { low, high }
}

fn of_operation(operator: Operator, left: Bounds, right: Bounds) -> Option<(Expr, Expr)> {
    let is_factor = |side: &Bounds| side.is_exact() && side.low.as_constant().is_some_and(|factor| factor >= 0);
    Some(match operator {
        Operator::Add => (left.low + right.low, left.high + right.high),
        Operator::Subtract => (left.low - right.high, left.high - right.low),
        Operator::Multiply if is_factor(&left) || is_factor(&right) => (left.low * right.low, left.high * right.high),
        Operator::Less | Operator::AtMost => {
            (Expr::binary(operator, left.high, right.low), Expr::binary(operator, left.low, right.high))
        }
        Operator::Equal => (false.into(), left.low.at_most(right.high).and(right.low.at_most(left.high))),
        Operator::Unequal => (left.high.less(right.low).or(right.high.less(left.low)), true.into()),
        Operator::Multiply | Operator::Divide | Operator::Modulo => return None,
    })
}

fn of_choice(condition: Bounds, then: Bounds, otherwise: Bounds) -> Option<(Expr, Expr)> {
    condition
        .is_exact()
        .then(|| (condition.low.select(then.low, otherwise.low), condition.high.select(then.high, otherwise.high)))
}

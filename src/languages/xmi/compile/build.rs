//! Makes expressions and actions, folding what is constant.

use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{Action, ActionKind, Expr, ExprKind};
use crate::languages::xmi::names::ident;
use crate::source::Span;

pub fn number(number: i64, span: &Span) -> Expr {
    Expr::new(ExprKind::Number(number), span.clone())
}

pub fn named(name: impl Into<Name>, span: &Span) -> Expr {
    Expr::new(ExprKind::Name { of: None, name: ident(name, span), arguments: None }, span.clone())
}

pub fn member(of: Expr, name: impl Into<Name>, span: &Span) -> Expr {
    Expr::new(ExprKind::Name { of: Some(of), name: ident(name, span), arguments: None }, span.clone())
}

pub fn call(of: Option<Expr>, name: impl Into<Name>, arguments: Vec<Expr>, span: &Span) -> Expr {
    Expr::new(ExprKind::Name { of, name: ident(name, span), arguments: Some(arguments) }, span.clone())
}

pub fn truth(truth: bool, span: &Span) -> Expr {
    named(truth.to_string(), span)
}

pub fn as_truth(expr: &Expr) -> Option<bool> {
    expr.as_name()?.text.parse().ok()
}

pub fn as_number(expr: &Expr) -> Option<i64> {
    if let ExprKind::Number(number) = *expr.kind { Some(number) } else { None }
}

pub fn not(operand: Expr, span: &Span) -> Expr {
    as_truth(&operand).map_or_else(|| Expr::new(ExprKind::Not(operand), span.clone()), |it| truth(!it, span))
}

pub fn all(operands: impl IntoIterator<Item = Expr>, span: &Span) -> Expr {
    connected(operands, true, ExprKind::And, span)
}

pub fn any(operands: impl IntoIterator<Item = Expr>, span: &Span) -> Expr {
    connected(operands, false, ExprKind::Or, span)
}

fn connected(
    operands: impl IntoIterator<Item = Expr>,
    neutral: bool,
    kind: fn(Vec<Expr>) -> ExprKind,
    span: &Span,
) -> Expr {
    let mut operands: Vec<Expr> = operands.into_iter().filter(|operand| as_truth(operand) != Some(neutral)).collect();
    match operands.len() {
        _ if operands.iter().any(|operand| as_truth(operand).is_some()) => truth(!neutral, span),
        0 => truth(neutral, span),
        1 => operands.remove(0),
        _ => Expr::new(kind(operands), span.clone()),
    }
}

pub fn binary(operator: Operator, left: Expr, right: Expr, span: &Span) -> Expr {
    match as_number(&left).zip(as_number(&right)).map(|(left, right)| operator.apply(left, right)) {
        Some(result) if operator.is_comparison() => truth(result != 0, span),
        Some(result) if i32::try_from(result).is_ok() => number(result, span),
        _ => Expr::new(ExprKind::Binary(operator, left, right), span.clone()),
    }
}

pub fn select(condition: Expr, then: Expr, otherwise: Expr, span: &Span) -> Expr {
    match (as_truth(&condition), as_truth(&then).filter(|&same| as_truth(&otherwise) == Some(same))) {
        (Some(true), _) | (_, Some(_)) => then,
        (Some(false), _) => otherwise,
        (None, None) => Expr::new(ExprKind::Conditional(condition, then, otherwise), span.clone()),
    }
}

/// How many nodes it has.
pub fn size(expr: &Expr) -> usize {
    1 + match &*expr.kind {
        ExprKind::Number(_) | ExprKind::Variable(_) => 0,
        ExprKind::Name { of, arguments, .. } => of.iter().chain(arguments.iter().flatten()).map(size).sum(),
        ExprKind::Vector(operands) | ExprKind::And(operands) | ExprKind::Or(operands) => {
            operands.iter().map(size).sum()
        }
        ExprKind::Not(operand) => size(operand),
        ExprKind::Index(left, right) | ExprKind::Binary(_, left, right) => size(left) + size(right),
        ExprKind::Conditional(condition, then, otherwise) => size(condition) + size(then) + size(otherwise),
    }
}

pub fn action(kind: ActionKind, span: &Span) -> Action {
    Action { kind, span: span.clone() }
}

pub fn assign(target: Expr, value: Expr, span: &Span) -> Action {
    action(ActionKind::Assign { target, value }, span)
}

pub fn branch(condition: Expr, then: Vec<Action>, otherwise: Vec<Action>, span: &Span) -> Vec<Action> {
    match as_truth(&condition) {
        Some(true) => then,
        Some(false) => otherwise,
        None => vec![action(ActionKind::If { condition, then, otherwise }, span)],
    }
}

/// A choice, unless there is only one way.
pub fn either(mut ways: Vec<Vec<Action>>, span: &Span) -> Vec<Action> {
    if ways.len() > 1 { vec![action(ActionKind::Choose(ways), span)] } else { ways.pop().unwrap_or_default() }
}

/// How many ways they have, at most.
pub fn ways(actions: &[Action]) -> usize {
    let of_action = |action: &Action| match &action.kind {
        ActionKind::Choose(own) => own.iter().map(|way| ways(way)).max().unwrap_or(1).saturating_mul(own.len()),
        ActionKind::If { then, otherwise, .. } => ways(then).max(ways(otherwise)),
        _ => 1,
    };
    actions.iter().map(of_action).fold(1, usize::saturating_mul)
}

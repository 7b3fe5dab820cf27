//! Reads a text as UMC.

use super::{Statement, StatementKind, Term, TermKind};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{Action, ActionKind, Expr, ExprKind};
use crate::languages::umc::fragment;
use crate::source::Span;

pub fn expression(written: &Span) -> Option<Term> {
    fragment::expression(written).as_ref().map(term)
}

/// After `^` or `send`, what looks like a call is a send.
pub fn statements(written: &Span) -> Option<Vec<Statement>> {
    let text = written.text().trim_start();
    let Some(rest) = text.strip_prefix('^').or(text.strip_prefix("send ")) else {
        return Some(block(&fragment::actions(written)?));
    };
    let end = written.bytes().end;
    let mut statements = block(&fragment::actions(&written.source().span(end - rest.len()..end))?);
    if let Some(Statement { kind, .. }) = statements.first_mut()
        && let StatementKind::Do(message) = kind
    {
        *kind = StatementKind::Send(message.clone());
    }
    Some(statements)
}

pub fn term(expr: &Expr) -> Term {
    let each = |operands: &[Expr]| operands.iter().map(term).collect();
    let kind = match &*expr.kind {
        ExprKind::Number(number) => TermKind::Number(*number),
        ExprKind::Name { of, name, arguments } => {
            let text = name.text.clone();
            let named = of.as_ref().map_or(TermKind::Name(text.clone()), |of| TermKind::Member(term(of), text));
            match arguments {
                Some(arguments) => TermKind::Call(Term::new(named, &expr.span), each(arguments)),
                None => named,
            }
        }
        ExprKind::Vector(items) => TermKind::Vector(each(items)),
        ExprKind::Index(vector, index) => TermKind::Index(term(vector), term(index)),
        ExprKind::Not(operand) => TermKind::Not(term(operand)),
        ExprKind::And(operands) => TermKind::And(each(operands)),
        ExprKind::Or(operands) => TermKind::Or(each(operands)),
        ExprKind::Binary(operator, left, right) => return Term::binary(*operator, term(left), term(right), &expr.span),
        _ => TermKind::Opaque,
    };
    Term::new(kind, &expr.span)
}

fn block(actions: &[Action]) -> Vec<Statement> {
    actions.iter().map(|action| Statement::new(statement(action), &action.span)).collect()
}

fn statement(Action { kind, span }: &Action) -> StatementKind {
    match kind {
        ActionKind::Declare(it) => {
            let type_name = it.of_type.as_ref().filter(|of_type| !of_type.is_vector).map(|it| it.base.text.clone());
            let empty = it.of_type.as_ref().filter(|of_type| of_type.is_vector).map(|of_type| {
                let zero = Term::new(TermKind::Number(0), span);
                Term::new(TermKind::Vector(vec![zero; of_type.size.unwrap_or(0)]), span)
            });
            StatementKind::Declare {
                name: it.name.text.clone(),
                type_name,
                value: it.value.as_ref().map(term).or(empty),
            }
        }
        ActionKind::Assign { target, value } => {
            StatementKind::Do(Term::new(TermKind::Assign(term(target), term(value)), span))
        }
        ActionKind::Send(message) => StatementKind::Do(term(message)),
        ActionKind::Return(value) => StatementKind::Return(value.as_ref().map(term)),
        ActionKind::If { condition, then, otherwise } => {
            StatementKind::If(term(condition), block(then), block(otherwise))
        }
        ActionKind::While { condition, body } => StatementKind::While(term(condition), block(body)),
        ActionKind::For { counter, first, last, body } => {
            for_loop(&counter.text, [first, last].map(term), block(body), span)
        }
        ActionKind::Exit => StatementKind::Break,
        _ => StatementKind::Opaque,
    }
}

fn for_loop(counter: &Name, [first, last]: [Term; 2], mut body: Vec<Statement>, span: &Span) -> StatementKind {
    let (end, variable) = (Name::from(format!("{counter}.last")), Term::name(counter.clone(), span));
    let declare =
        |name: &Name, value| StatementKind::Declare { name: name.clone(), type_name: None, value: Some(value) };
    let next = Term::binary(Operator::Add, variable.clone(), Term::new(TermKind::Number(1), span), span);
    body.push(Statement::new(StatementKind::Do(Term::new(TermKind::Assign(variable.clone(), next), span)), span));
    let goes_on = Term::binary(Operator::AtMost, variable, Term::name(end.clone(), span), span);
    let parts = [declare(&end, last), declare(counter, first), StatementKind::While(goes_on, body)];
    StatementKind::Block(parts.map(|kind| Statement::new(kind, span)).into())
}

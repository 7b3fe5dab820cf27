//! Assertions such as `x = a and b`, which the precedences read as `(x = a) and b`.
//!
//! For a Boolean output of Data-Flow only `x = (a and b)` makes sense, so it is read so there.
//! In the LaBRI dialect both do, and it draws a warning.

use std::borrow::Cow;

use super::Dialect;
use super::ast::{Expression, Form, Operator};
use super::scope::Scope;
use super::value::Tree;
use super::world::Member;
use crate::gts::Sort;
use crate::source::Diagnostic;

impl Scope<'_> {
    pub fn as_meant<'e>(&self, assertion: &'e Expression) -> Cow<'e, Expression> {
        let Some((flow, equation)) = self.loose_equation(assertion) else { return Cow::Borrowed(assertion) };
        if self.world.dialect == Dialect::Dataflow {
            let form = Form::Binary(Operator::Equal, Box::new([flow.clone(), without_left_side(assertion)]));
            return Cow::Owned(Expression { form, span: assertion.span.clone(), ..*assertion });
        }
        self.world.warn(&equation.span, || {
            Diagnostic::warning("`=` binds tighter than `and` and `or`")
                .label(&equation.span, "the equation is only this")
                .note("to equate the flow with all that follows, put that in parentheses")
        });
        Cow::Borrowed(assertion)
    }

    /// The flow and the equation of an assertion that starts with an equation of a Boolean flow,
    /// and goes on with connectives but with no other such equation.
    fn loose_equation<'e>(&self, assertion: &'e Expression) -> Option<(&'e Expression, &'e Expression)> {
        let Form::Connective(..) = &assertion.form else { return None };
        let mut operands = Vec::new();
        flatten(assertion, &mut operands);
        let (first, others) = operands.split_first()?;
        let flow = self
            .equated_flow(first)
            .filter(|(flow, sort)| **sort == Sort::Bool && !first.parenthesised && !flow.parenthesised)?
            .0;
        let Form::Binary(_, sides) = &first.form else { return None };
        let is_plain =
            !matches!(sides[1].form, Form::Truth(_)) && others.iter().all(|other| self.equated_flow(other).is_none());
        is_plain.then_some((flow, first))
    }

    /// The left side of an equation, if it is a flow that this node may define.
    fn equated_flow<'e>(&self, expression: &'e Expression) -> Option<(&'e Expression, &Sort)> {
        let Form::Binary(Operator::Equal, sides) = &expression.form else { return None };
        let Form::Path(path) = &sides[0].form else { return None };
        let Tree::Leaf(Member::Slot(id)) = self.resolve(&path.first, &path.steps).ok()?.meanings.first()?.named else {
            return None;
        };
        self.world.may_define(self.instance?, *id).then(|| (&sides[0], &self.world.slots[*id].domain.sort))
    }
}

/// The operands of connectives, down to any parentheses within.
fn flatten<'e>(expression: &'e Expression, operands: &mut Vec<&'e Expression>) {
    let Form::Connective(_, inner) = &expression.form else { return operands.push(expression) };
    for operand in inner {
        if operand.parenthesised { operands.push(operand) } else { flatten(operand, operands) }
    }
}

/// The connectives with the right side of their first equation in place of that equation.
fn without_left_side(expression: &Expression) -> Expression {
    match &expression.form {
        Form::Binary(_, sides) => sides[1].clone(),
        Form::Connective(connective, operands) => {
            let operands = [without_left_side(&operands[0])].into_iter().chain(operands[1..].iter().cloned());
            Expression {
                form: Form::Connective(*connective, operands.collect()),
                span: expression.span.clone(),
                ..*expression
            }
        }
        _ => expression.clone(),
    }
}

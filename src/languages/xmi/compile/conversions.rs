//! Converts between truth values, integers and literals, as C does.

use super::build::{all, binary, named, not, number, select, truth};
use super::{Compiler, Value};
use crate::gts::Operator;
use crate::languages::statechart::ast::Expr;
use crate::languages::xmi::code::Term;
use crate::languages::xmi::types::{EnumerationId, Literal, Type};
use crate::source::Span;

impl<'a, 'x> Compiler<'a, 'x> {
    pub(super) fn of_one_type(&self, [left, right]: [Value; 2]) -> [Value; 2] {
        let of_type = match (left.of_type, right.of_type) {
            (Type::Enumeration(id), _) if self.literal_in(id, &right).is_some() => Type::Enumeration(id),
            (_, Type::Enumeration(id)) if self.literal_in(id, &left).is_some() => Type::Enumeration(id),
            (Type::Any | Type::Machine(_), _) | (_, Type::Any | Type::Machine(_)) => Type::Any,
            (one, other) if one == other => one,
            _ => Type::INTEGER,
        };
        [left, right].map(|value| self.converted(value, of_type))
    }

    fn literal_in(&self, enumeration: EnumerationId, value: &Value) -> Option<&'a Literal<'x>> {
        let name = value.expr.as_name()?;
        self.world.data.enumerations[enumeration].literals.iter().find(|literal| literal.name.text == name.text)
    }

    pub(super) fn integer(&mut self, term: &Term) -> Value {
        let value = self.value(term);
        if matches!(value.of_type, Type::Integer(_)) { value } else { self.converted(value, Type::INTEGER) }
    }

    pub fn converted(&self, value: Value, to: Type) -> Value {
        let span = &value.expr.span.clone();
        let with = |expr| Value { expr, of_type: to, doubt: value.doubt.clone() };
        let own = value.expr.clone();
        let is_literal =
            || own.as_name().is_some_and(|name| self.world.data.literals_named(&name.text).next().is_some());
        match (value.of_type, to) {
            (from, _) if from == to || value.is_unknown() => value,
            (_, Type::Enumeration(id)) if self.literal_in(id, &value).is_some() => with(own),
            (Type::Any, Type::Integer(_) | Type::Boolean) if is_literal() => Value::unknown(span),
            (Type::Any, Type::Boolean) => with(not(not(own, span), span)),
            (Type::Any, Type::Integer(width)) => with(own).fitted(width, None),
            (Type::Any, _) | (_, Type::Any) => with(own),
            (Type::Machine(_), _) | (_, Type::Machine(_)) => Value::unknown(span),
            (Type::Integer(from), Type::Integer(width)) => with(own).fitted(width, Some(from)),
            (Type::Integer(_), Type::Boolean) => with(binary(Operator::Unequal, own, number(0, span), span)),
            (Type::Integer(_), Type::Enumeration(id)) => {
                let cases = self
                    .numbered(id, span)
                    .map(|(literal, value)| (binary(Operator::Equal, own.clone(), value, span), literal));
                let (expr, is_none) = first_case(cases.collect(), span);
                with(expr).doubted_where(is_none)
            }
            (Type::Boolean, _) => self.converted(
                Value { of_type: Type::INTEGER, ..with(select(own, number(1, span), number(0, span), span)) },
                to,
            ),
            (Type::Enumeration(id), _) => {
                let is_it = |literal: Expr| match self.literal_in(id, &value) {
                    Some(known) => truth(literal.as_name().is_some_and(|it| it.text == known.name.text), span),
                    None => binary(Operator::Equal, own.clone(), literal, span),
                };
                let (expr, is_none) =
                    first_case(self.numbered(id, span).map(|(literal, value)| (is_it(literal), value)).collect(), span);
                let is_total = self.world.data.enumerations[id].literals.iter().all(|literal| literal.value.is_some());
                let number = Value { of_type: Type::INTEGER, ..with(expr) };
                self.converted(if is_total { number } else { number.doubted_where(is_none) }, to)
            }
        }
    }

    /// Each literal whose number is known, with that.
    fn numbered(&self, enumeration: EnumerationId, span: &Span) -> impl Iterator<Item = (Expr, Expr)> {
        let literals = self.world.data.enumerations[enumeration].literals.iter();
        literals.filter_map(|literal| Some((named(literal.name.text.clone(), span), number(literal.value?, span))))
    }
}

/// The value of the first case whose test holds, and the condition that none does.
fn first_case(mut cases: Vec<(Expr, Expr)>, span: &Span) -> (Expr, Expr) {
    let is_none = all(cases.iter().map(|(test, _)| not(test.clone(), span)), span);
    let last = cases.pop().map_or(number(0, span), |(_, value)| value);
    (cases.into_iter().rev().fold(last, |later, (test, value)| select(test, value, later, span)), is_none)
}

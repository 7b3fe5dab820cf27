//! Builds the statements of C, C++ and Java.

use std::convert::identity;

use pest::iterators::Pair;

use super::infix::expression;
use super::{Places, Rule, Statement, StatementKind, Term, TermKind, parse};
use crate::gts::Operator;
use crate::source::Span;

pub fn statements(written: &Span) -> Option<Vec<Statement>> {
    parse(written, Rule::c_text, identity, |places, text| places.block(text.into_inner()))
}

/// An expression, or statements that do nothing but return one.
pub fn condition(written: &Span) -> Option<Term> {
    match &statements(written)?[..] {
        [Statement { kind: StatementKind::Do(term), .. }] => Some(term.clone()),
        body => returned(body),
    }
}

fn returned(body: &[Statement]) -> Option<Term> {
    /// Each `if` doubles what follows it.
    const MAX_STATEMENTS: usize = 12;
    let (first, rest) = body.split_first().filter(|_| body.len() <= MAX_STATEMENTS)?;
    let then_rest = |block: &[Statement]| returned(&[block, rest].concat());
    let kind = match &first.kind {
        StatementKind::Return(value) => return value.clone(),
        StatementKind::If(test, then, otherwise) => {
            TermKind::Conditional(test.clone(), then_rest(then)?, then_rest(otherwise)?)
        }
        StatementKind::Declare { name, type_name: Some(type_name), value: Some(value) } => {
            let value = Term::new(TermKind::Cast(type_name.clone(), value.clone()), &value.span);
            TermKind::Let(name.clone(), value, returned(rest)?)
        }
        _ => return None,
    };
    Some(Term::new(kind, &first.span))
}

impl Places<'_> {
    fn block<'p>(&self, pairs: impl Iterator<Item = Pair<'p, Rule>>) -> Option<Vec<Statement>> {
        let statements = pairs.filter(|pair| pair.as_rule() != Rule::EOI).map(|pair| self.statement(pair));
        Some(statements.collect::<Option<Vec<_>>>()?.concat())
    }

    /// The body of an `if` or a loop, which is a scope already.
    fn body(&self, pair: Pair<Rule>) -> Option<Vec<Statement>> {
        if pair.as_rule() == Rule::block { self.block(pair.into_inner()) } else { self.statement(pair) }
    }

    fn statement(&self, pair: Pair<Rule>) -> Option<Vec<Statement>> {
        let (rule, span) = (pair.as_rule(), self.of(&pair));
        let is_simple = matches!(rule, Rule::effect | Rule::declaration | Rule::send | Rule::reply | Rule::stop);
        if is_simple && !self.is_ended(&pair) {
            return None;
        }
        let new = |kind| Statement::new(kind, &span);
        let mut parts = pair.into_inner().filter(|part| !matches!(part.as_rule(), Rule::end | Rule::send_word));
        let mut term = || expression(self, parts.next()?);
        let kind = match rule {
            Rule::empty => return Some(Vec::new()),
            Rule::effect => return parts.map(|part| Some(effect(expression(self, part)?))).collect(),
            Rule::declaration => {
                let type_name = parts.next()?;
                return parts.map(|part| self.declarator(type_name.as_str(), part).map(new)).collect();
            }
            Rule::block => StatementKind::Block(self.block(parts)?),
            Rule::send => StatementKind::Send(term()?),
            Rule::stop => StatementKind::Break,
            Rule::reply => StatementKind::Return(parts.next().map_or(Some(None), |it| expression(self, it).map(Some))?),
            Rule::if_else => {
                let (test, then) = (term()?, self.body(parts.next()?)?);
                StatementKind::If(test, then, parts.next().map_or(Some(Vec::new()), |part| self.body(part))?)
            }
            Rule::while_loop => StatementKind::While(term()?, self.body(parts.next()?)?),
            Rule::do_loop => {
                let mut body = self.statement(parts.next()?)?;
                let test = expression(self, parts.next()?)?;
                body.push(new(StatementKind::If(test, Vec::new(), vec![new(StatementKind::Break)])));
                StatementKind::While(Term::name("true", &span), body)
            }
            Rule::for_loop => {
                let (mut start, test) = (self.statement(parts.next()?)?, expression(self, parts.next()?)?);
                let (step, body) = (self.statement(parts.next()?)?, self.statement(parts.next()?)?);
                start.push(new(StatementKind::While(test, [body, step].concat())));
                StatementKind::Block(start)
            }
            _ => self.switch(term()?, parts.collect(), &span)?,
        };
        Some(vec![new(kind)])
    }

    fn is_ended(&self, statement: &Pair<Rule>) -> bool {
        let text = statement.as_str().trim_end();
        let rest = self.text[statement.as_span().start() + text.len()..].trim_start_matches([' ', '\t']);
        text.ends_with(';') || rest.is_empty() || rest.starts_with(['\n', '}', ')'])
    }

    fn declarator(&self, type_name: &str, pair: Pair<Rule>) -> Option<StatementKind> {
        let mut parts = pair.into_inner();
        let name = parts.next()?.as_str().into();
        let value = parts
            .next()
            .map_or(Some(Term::new(TermKind::Untracked, &self.source.span(0..0))), |it| expression(self, it))?;
        Some(StatementKind::Declare { name, type_name: Some(type_name.into()), value: Some(value) })
    }

    /// A chain of `if`. Each case runs on through the later ones, up to a `break`.
    fn switch(&self, subject: Term, cases: Vec<Pair<Rule>>, span: &Span) -> Option<StatementKind> {
        let (mut labels, mut bodies) = (Vec::new(), Vec::new());
        for case in cases {
            let mut parts = case.into_inner();
            let label = parts.next().filter(|label| label.as_rule() != Rule::default);
            labels.push(label.map_or(Some(None), |label| expression(self, label).map(Some))?);
            let body = self.block(parts)?;
            bodies.push(match &body[..] {
                [Statement { kind: StatementKind::Block(inner), .. }] => inner.clone(),
                _ => body,
            });
        }
        let run_from = |at: usize| -> Vec<Statement> {
            bodies[at..].iter().flatten().take_while(|it| it.kind != StatementKind::Break).cloned().collect()
        };
        let is_pure = subject.parts().iter().all(|it| it.target().is_none() && !matches!(*it.kind, TermKind::Call(..)));
        if !is_pure || bodies.iter().flatten().any(|it| it.kind != StatementKind::Break && it.breaks()) {
            return Some(StatementKind::Opaque);
        }
        let mut chain = labels.iter().position(Option::is_none).map_or(Vec::new(), run_from);
        for (at, label) in labels.into_iter().enumerate().rev() {
            if let Some(label) = label {
                let test = Term::binary(Operator::Equal, subject.clone(), label.clone(), &label.span);
                chain = vec![Statement::new(StatementKind::If(test, run_from(at), chain), span)];
            }
        }
        Some(StatementKind::Block(chain))
    }
}

/// Where nothing uses its value, `n++` is `n = n + 1`.
fn effect(term: Term) -> Statement {
    let kind = match *term.kind {
        TermKind::Postfix(target, value) => TermKind::Assign(target, value),
        kind => kind,
    };
    Statement::new(StatementKind::Do(Term::new(kind, &term.span)), &term.span)
}

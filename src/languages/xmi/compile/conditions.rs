//! Compiles conditions, keeping the known part of one that is not known in full.

use super::build::{action, all, any, as_truth, branch, not, truth};
use super::places::Place;
use super::{Compiler, Value};
use crate::gts::Assumption;
use crate::languages::statechart::ast::{Action, ActionKind, Expr};
use crate::languages::xmi::code::{Readings, Term, TermKind};
use crate::languages::xmi::log::cited;
use crate::languages::xmi::specification::Specification;
use crate::languages::xmi::types::Type;
use crate::source::Span;

#[derive(Clone)]
pub struct Bounds {
    /// Unless this holds, it is false.
    pub may: Expr,
    /// If this holds, it is true.
    pub must: Expr,
    /// The two are the same.
    pub is_exact: bool,
}

impl Bounds {
    pub fn exact(test: Expr) -> Self {
        Self { may: test.clone(), must: test, is_exact: true }
    }

    pub fn free(span: &Span) -> Self {
        Self { may: truth(true, span), must: truth(false, span), is_exact: false }
    }

    pub fn all(parts: &[Self], span: &Span) -> Self {
        Self::joined(parts, all, all, span)
    }

    pub(super) fn any(parts: &[Self], span: &Span) -> Self {
        Self::joined(parts, any, any, span)
    }

    fn joined(
        parts: &[Self],
        may: fn(Vec<Expr>, &Span) -> Expr,
        must: fn(Vec<Expr>, &Span) -> Expr,
        span: &Span,
    ) -> Self {
        let may = may(parts.iter().map(|part| part.may.clone()).collect(), span);
        let must = must(parts.iter().map(|part| part.must.clone()).collect(), span);
        let is_decided = as_truth(&may) == Some(false) || as_truth(&must) == Some(true);
        Self { may, must, is_exact: is_decided || parts.iter().all(|part| part.is_exact) }
    }

    pub(super) fn negated(self, span: &Span) -> Self {
        Self { may: not(self.must, span), must: not(self.may, span), is_exact: self.is_exact }
    }

    pub(super) fn into_value(self) -> Value {
        let span = self.must.span.clone();
        let doubt =
            if self.is_exact { truth(false, &span) } else { all([self.may, not(self.must.clone(), &span)], &span) };
        Value { expr: self.must, of_type: Type::Boolean, doubt }
    }

    /// Goes on only where it may hold, and rests on the assumption where it need not.
    pub(super) fn required(&self, assumption: Option<&Assumption>) -> Vec<Action> {
        let span = &self.may.span;
        let assumed = Vec::from_iter(assumption.map(|it| action(ActionKind::Assume(it.clone()), span)));
        [
            vec![action(ActionKind::Require(self.may.clone()), span)],
            branch(self.must.clone(), Vec::new(), assumed, span),
        ]
        .concat()
    }
}

impl Compiler<'_, '_> {
    pub fn condition(&mut self, term: &Term) -> Bounds {
        let span = &term.span;
        let mut each = |operands: &[Term]| operands.iter().map(|operand| self.condition(operand)).collect::<Vec<_>>();
        match &*term.kind {
            TermKind::And(operands) => Bounds::all(&each(operands), span),
            TermKind::Or(operands) => Bounds::any(&each(operands), span),
            TermKind::Not(operand) => self.condition(operand).negated(span),
            _ => {
                let value = self.value(term);
                let Value { expr, doubt, .. } = self.converted(value, Type::Boolean);
                let is_exact = as_truth(&doubt) == Some(false);
                Bounds {
                    may: any([doubt.clone(), expr.clone()], span),
                    must: all([not(doubt, span), expr], span),
                    is_exact,
                }
            }
        }
    }

    /// The terms that a guard, a default value or the like may be.
    pub fn readings(&mut self, specification: &Specification) -> Vec<Term> {
        match specification {
            Specification::Value(term) => vec![term.clone()],
            Specification::Code(code) => {
                let Readings { all, remark } = code.condition();
                if let Some(remark) = remark {
                    self.log.assume(format!("{} {remark}", cited(&code.span)), &code.span);
                }
                all.into_iter().map(|(_, term)| term).collect()
            }
        }
    }

    /// A guard is taken to change nothing but what it assigns outright. As it may be tested any number of
    /// times, nothing is ever known of that.
    pub fn guard(&mut self, specification: &Specification) -> Bounds {
        let (readings, span) = (self.readings(specification), specification.span());
        for target in readings.iter().flat_map(Term::targets) {
            if let Some(Place::Variable(variable)) = self.place(target) {
                let text = format!("a guard assigns {}, so its value is never known", cited(&target.span));
                self.log.assume(text, &target.span);
                self.found.volatile.insert(variable);
            }
        }
        match &readings.iter().map(|term| self.condition(term)).collect::<Vec<_>>()[..] {
            [] => Bounds::free(span),
            [only] => only.clone(),
            several => Bounds { is_exact: false, ..Bounds::joined(several, any, all, span) },
        }
    }

    /// What is assumed of a condition that is not exact.
    pub fn doubt_about(&mut self, what: &str, bounds: &Bounds, span: &Span) -> Assumption {
        let subject = if span.text().starts_with('<') && !span.text().starts_with("<![") {
            format!("this {what}")
        } else {
            format!("the {what} {}", cited(span))
        };
        let text = match (as_truth(&bounds.may), as_truth(&bounds.must)) {
            (Some(true), Some(false)) => format!("{subject} cannot be compiled, so it may be true or false"),
            _ => format!("{subject} is known only in part, and the rest may be true or false"),
        };
        self.log.assume(text, span)
    }
}

//! Resolves the guards of arrows, of which only a part may be known.

use super::Resolved;
use super::actions::Body;
use super::expressions::Scope;
use super::transitions::trigger_text;
use crate::languages::statechart::ast::Guard;
use crate::languages::statechart::model::{Action, ActionKind, ArrowId, AssumptionId, Expr, ExprKind};
use crate::source::Span;

/// What is known of a condition.
#[derive(Clone)]
pub(super) struct Bounds {
    /// Unless this holds, it is false.
    pub may: Expr,
    /// If this holds, it is true.
    pub must: Expr,
    /// Why the two differ, if they do.
    pub doubts: Vec<AssumptionId>,
}

pub(super) fn not(test: Expr) -> Expr {
    let span = test.span.clone();
    Expr::new(ExprKind::Not(test), &span)
}

pub(super) fn conjuncts(guard: Expr) -> Vec<Expr> {
    match *guard.kind {
        ExprKind::And(operands) => operands.into_iter().flat_map(conjuncts).collect(),
        _ => vec![guard],
    }
}

impl Bounds {
    pub fn all(parts: Vec<Self>, span: &Span) -> Self {
        Self::joined(parts, ExprKind::And, span)
    }

    pub fn any(parts: Vec<Self>, span: &Span) -> Self {
        Self::joined(parts, ExprKind::Or, span)
    }

    fn joined(parts: Vec<Self>, connective: fn(Vec<Expr>) -> ExprKind, span: &Span) -> Self {
        let doubts = parts.iter().flat_map(|part| part.doubts.clone()).collect();
        let (may, must) = parts.into_iter().map(|part| (part.may, part.must)).unzip();
        Self { may: Expr::new(connective(may), span), must: Expr::new(connective(must), span), doubts }
    }

    fn negated(self) -> Self {
        Self { may: not(self.must), must: not(self.may), doubts: self.doubts }
    }

    pub fn assumptions(&self) -> Vec<Action> {
        self.doubts
            .iter()
            .map(|&doubt| Action { kind: ActionKind::Assume(doubt), span: self.may.span.clone() })
            .collect()
    }
}

impl Body<'_, '_> {
    /// What an arrow needs, if it has a guard. `else` needs the guards beside it to be false.
    pub(super) fn guard(&mut self, arrow: ArrowId) -> Resolved<Option<Bounds>> {
        let drawing = self.drawing;
        let own = &drawing.arrows[arrow];
        let Some(Guard::Else(span)) = &own.written.guard else { return self.test(own.written.guard.as_ref()) };
        let mut others = Vec::new();
        for other in drawing.outgoing(own.route.sources[0]).iter().map(|&other| drawing.arrows[other].written) {
            if trigger_text(other) == trigger_text(own.written) {
                others.extend(self.test(other.guard.as_ref())?);
            }
        }
        Ok(Some(Bounds::any(others, span).negated()))
    }

    fn test(&mut self, guard: Option<&Guard>) -> Resolved<Option<Bounds>> {
        Ok(match guard {
            None | Some(Guard::Else(_)) => None,
            Some(Guard::Test(test)) => {
                let test = self.expression(test)?;
                Some(Bounds { may: test.clone(), must: test, doubts: Vec::new() })
            }
            Some(Guard::Partial { may, must, assumption }) => {
                let doubts = vec![self.assumption(assumption)];
                Some(Bounds { may: self.expression(may)?, must: self.expression(must)?, doubts })
            }
        })
    }
}

//! Builds invariants, with the precedences of OCL.

use super::{Parsed, Reader, Rule, Tree};
use crate::gts::Operator;
use crate::languages::statechart::ast::{Expr, ExprKind, Ident, Invariant};
use crate::source::syntax::{MAX_NESTING, too_deep};

/// Loosest first. Each groups to the left.
const CONNECTIVES: [Rule; 4] = [Rule::implies, Rule::xor, Rule::or, Rule::and];

impl Reader<'_> {
    pub(super) fn contexts(&mut self, tree: &Tree) -> Parsed<()> {
        tree.all(Rule::context).try_for_each(|context| self.invariants(&context, &context.name()))
    }

    pub(super) fn invariants(&mut self, tree: &Tree, context: &Ident) -> Parsed<()> {
        tree.all(Rule::invariant).try_for_each(|invariant| self.invariant(&invariant, context))
    }

    pub(super) fn invariant(&mut self, tree: &Tree, context: &Ident) -> Parsed<()> {
        self.is_ocl = true;
        let (name, condition) =
            (tree.find(Rule::name).map(|name| name.ident()), self.expression(&tree.get(Rule::expression))?);
        self.is_ocl = false;
        self.model.invariants.push(Invariant { context: context.clone(), name, condition });
        Ok(())
    }

    /// `parts` are operands with connectives between them.
    pub(super) fn by_precedence(&mut self, parts: &[Tree]) -> Parsed<Expr> {
        let Some(loosest) = CONNECTIVES.into_iter().find(|&rule| parts.iter().any(|part| part.rule() == rule)) else {
            return self.expression(&parts[0]);
        };
        let span = parts[0].span().to(&parts[parts.len() - 1].span());
        let runs = parts.split(|part| part.rule() == loosest);
        let operands = runs.map(|run| self.by_precedence(run)).collect::<Parsed<Vec<_>>>()?;
        let not = |operand| Expr::new(ExprKind::Not(operand), span.clone());
        let join = |left: Expr, right: Expr| {
            let span = left.span.to(&right.span);
            match loosest {
                Rule::xor => Expr::new(ExprKind::Binary(Operator::Unequal, not(left), not(right)), span),
                _ => Expr::new(ExprKind::Or(vec![not(left), right]), span),
            }
        };
        match loosest {
            Rule::and => Ok(Expr::new(ExprKind::And(operands), span)),
            Rule::or => Ok(Expr::new(ExprKind::Or(operands), span)),
            _ if operands.len() > MAX_NESTING => Err(too_deep(&span)),
            _ => Ok(Expr { span: span.clone(), ..operands.into_iter().reduce(join).expect("there are operands") }),
        }
    }
}

//! Builds the actions of a transition.

use super::{Parsed, Reader, Rule, Tree};
use crate::gts::Operator;
use crate::languages::statechart::ast::{Action, ActionKind, Expr, ExprKind};
use crate::source::syntax::{MAX_NESTING, too_deep};

impl Reader<'_> {
    pub(super) fn actions(&mut self, block: &Tree, depth: usize) -> Parsed<Vec<Action>> {
        if depth > MAX_NESTING {
            return Err(too_deep(&block.span()));
        }
        block.parts().map(|action| Ok(Action { kind: self.action(&action, depth)?, span: action.span() })).collect()
    }

    fn action(&mut self, tree: &Tree, depth: usize) -> Parsed<ActionKind> {
        let blocks = tree.parts().filter(|part| matches!(part.rule(), Rule::actions | Rule::else_if));
        let mut blocks = blocks.map(|block| self.actions(&block, depth + 1)).collect::<Parsed<Vec<_>>>()?.into_iter();
        let mut block = || blocks.next().unwrap_or_default();
        Ok(match tree.rule() {
            Rule::conditional => {
                let condition = self.expression(&tree.get(Rule::expression))?;
                ActionKind::If { condition, then: block(), otherwise: block() }
            }
            Rule::for_loop => {
                let bounds = self.each(tree, Rule::sum, Self::expression)?;
                let [first, last] = bounds.try_into().expect("a loop has two bounds");
                ActionKind::For { counter: self.constants.fresh(tree.name())?, first, last, body: block() }
            }
            Rule::while_loop => {
                ActionKind::While { condition: self.expression(&tree.get(Rule::expression))?, body: block() }
            }
            Rule::exit => ActionKind::Exit,
            Rule::reply => ActionKind::Return(self.maybe(tree, Rule::expression, Self::expression)?),
            Rule::declaration => ActionKind::Declare(self.declaration(tree)?),
            _ => self.effect(tree)?,
        })
    }

    fn effect(&mut self, tree: &Tree) -> Parsed<ActionKind> {
        let target = self.expression(&tree.get(Rule::chain))?;
        let Some(rest) = tree.parts().nth(1) else {
            return Ok(ActionKind::Send(target));
        };
        let stepped = |operator| {
            let one = Expr::new(ExprKind::Number(1), rest.span());
            Expr::new(ExprKind::Binary(operator, target.clone(), one), tree.span())
        };
        let value = match rest.rule() {
            Rule::increment => stepped(Operator::Add),
            Rule::decrement => stepped(Operator::Subtract),
            _ => self.expression(&rest)?,
        };
        Ok(ActionKind::Assign { target, value })
    }
}

//! LTL formulas that say the same as a UCTL formula with `A` before each operator.
//!
//! The UCTL form is cheaper to check, and its evidence names the part that failed. "On all paths"
//! can be moved inside `G` and `and`, and past a condition on the first state, with fairness or
//! without; it cannot be moved inside `F`, `U` or a choice between two temporal formulas.

use super::ast::{Form, Junction, Modality, Tense, Tree, UntilTree, Wait};
use crate::logic::Quantifier;

impl Tree {
    pub fn on_all_paths(&self) -> Option<Tree> {
        let modal = |tense, operand| Form::Modal(Modality::Path(Quantifier::ForAll, tense), None, operand);
        let form = match &*self.form {
            _ if self.is_of_one_state() => return Some(self.clone()),
            Form::Group(inner) => Form::Group(inner.on_all_paths()?),
            Form::Implies(premise, conclusion) if premise.is_of_one_state() => {
                Form::Implies(premise.clone(), conclusion.on_all_paths()?)
            }
            Form::Junction(junction, operands)
                if *junction == Junction::And
                    || operands.iter().filter(|part| !part.is_of_one_state()).count() == 1 =>
            {
                Form::Junction(*junction, operands.iter().map(Tree::on_all_paths).collect::<Option<_>>()?)
            }
            Form::LinearPrefix(Tense::Always, operand) => modal(Tense::Always, operand.on_all_paths()?),
            Form::LinearPrefix(Tense::Eventually, goal) if goal.is_of_one_state() => {
                modal(Tense::Eventually, goal.clone())
            }
            Form::LinearInfix(wait @ (Wait::Until | Wait::WeakUntil), hold, goal)
                if hold.is_of_one_state() && goal.is_of_one_state() =>
            {
                let (quantifier, weak) = (Quantifier::ForAll, *wait == Wait::WeakUntil);
                Form::Until(UntilTree {
                    quantifier,
                    weak,
                    hold: hold.clone(),
                    along: None,
                    exit: None,
                    goal: goal.clone(),
                })
            }
            _ => return None,
        };
        Some(Tree::new(form, self.span.clone()))
    }

    fn is_of_one_state(&self) -> bool {
        match &*self.form {
            Form::Group(operand) | Form::Not(operand) => operand.is_of_one_state(),
            Form::Implies(premise, conclusion) => premise.is_of_one_state() && conclusion.is_of_one_state(),
            Form::Junction(_, operands) => operands.iter().all(Tree::is_of_one_state),
            Form::Modal(..) | Form::Until(_) | Form::Fixpoint(..) => false,
            Form::Step(_) | Form::LinearPrefix(..) | Form::LinearInfix(..) => false,
            _ => true,
        }
    }
}

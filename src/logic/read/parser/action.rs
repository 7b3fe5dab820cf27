//! Builds the trees of conditions on steps.

use super::{Builder, Parsed, Piece, Rule, junction};
use crate::logic::read::ast::{ActionForm, ActionTree};
use crate::source::Diagnostic;

impl<'a> Builder<'a> {
    pub(super) fn action(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<ActionTree> {
        self.action_chain(&piece.into_inner().collect::<Vec<_>>(), depth)
    }

    /// Operands alternate with `and` and `or`, which group to the right.
    fn action_chain(&mut self, parts: &[Piece<'a>], depth: usize) -> Parsed<ActionTree> {
        let Some((infix, kind)) = parts.get(1).and_then(|infix| Some((infix, junction(infix)?))) else {
            return self.action_operand(parts[0].clone(), depth);
        };
        self.within_limit(depth, infix)?;
        let mut operands = Vec::new();
        let mut rest = parts;
        while let [operand, other, after @ ..] = rest {
            if other.as_rule() != infix.as_rule() {
                self.warn_of_grouping(infix, other);
                break;
            }
            operands.push(self.action_operand(operand.clone(), depth + 1)?);
            rest = after;
        }
        operands.push(self.action_chain(rest, depth + 1)?);
        let span = operands[0].span.to(&operands[operands.len() - 1].span);
        Ok(ActionTree::new(ActionForm::Junction(kind, operands), span))
    }

    fn action_operand(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<ActionTree> {
        let whole = self.span(&piece);
        let mut parts: Vec<_> = piece.into_inner().collect();
        let last = parts.pop().expect("an action has an operand");
        let depth = depth + parts.len();
        self.within_limit(depth, &last)?;
        let form = match last.as_rule() {
            Rule::truth => ActionForm::Constant(last.as_str().eq_ignore_ascii_case("true")),
            Rule::tau => ActionForm::Tau,
            Rule::event => ActionForm::Label(self.atom(last, depth)?),
            _ => *self.action(last, depth)?.form,
        };
        if let Some(sender) = parts.pop_if(|part| part.as_rule() == Rule::sender) {
            let warning = Diagnostic::warning("a sender before a label is ignored, as in UMC").at(&self.span(&sender));
            self.warnings.push(warning.note("an abstraction rule can put the sender into the label"));
        }
        let negate = |operand, _| ActionTree::new(ActionForm::Not(operand), whole.clone());
        Ok(parts.iter().fold(ActionTree::new(form, whole.clone()), negate))
    }
}

//! Builds abstraction rules.

use super::{Parsed, Reader, Rule, Tree};
use crate::languages::statechart::ast::{self, Application, Pattern, StepPattern};
use crate::source::Diagnostic;

impl Reader<'_> {
    pub(super) fn rules(&mut self, tree: &Tree) -> Parsed<()> {
        for rule in tree.parts().filter(|part| matches!(part.rule(), Rule::state_rule | Rule::action_rule)) {
            let rule = ast::Rule {
                step: (rule.rule() == Rule::action_rule).then(|| self.step_pattern(&rule)).transpose()?,
                conditions: self.each(&rule, Rule::negation, Self::expression)?,
                label: self.application(&rule.get(Rule::label))?,
                span: rule.span(),
            };
            self.model.rules.push(rule);
        }
        Ok(())
    }

    fn step_pattern(&mut self, rule: &Tree) -> Parsed<StepPattern> {
        let party = |reader: &mut Self, party: &Tree| reader.pattern(&party.get(Rule::pattern));
        let receiver =
            self.maybe(rule, Rule::message, |reader, message| reader.maybe(message, Rule::receiver, party))?;
        Ok(StepPattern {
            sender: self.maybe(rule, Rule::sender, party)?,
            receiver: receiver.flatten(),
            message: self.maybe(rule, Rule::message, Self::application)?,
        })
    }

    fn application(&mut self, tree: &Tree) -> Parsed<Application> {
        let name = tree.get(Rule::pattern);
        let list = tree.parts().find(|part| matches!(part.rule(), Rule::patterns | Rule::item_patterns));
        if let Some(list) = list.as_ref().filter(|list| list.rule() == Rule::item_patterns && name.text() != "assign") {
            return Err(Diagnostic::error("only `assign` can match an item of a variable").at(&list.span()));
        }
        let arguments = list.map(|list| list.parts().map(|argument| self.pattern(&argument)).collect());
        Ok(Application { arguments: arguments.transpose()?, name: self.pattern(&name)? })
    }

    fn pattern(&mut self, tree: &Tree) -> Parsed<Pattern> {
        let part = tree.parts().next().expect("a pattern has one part");
        Ok(match part.rule() {
            Rule::wildcard => Pattern::Any(part.span()),
            Rule::rest => Pattern::Rest,
            _ => Pattern::Value(self.expression(&part)?),
        })
    }
}

//! Builds abstraction rules.

use super::{Parsed, Reader, Rule, Tree};
use crate::languages::statechart::ast::{self, Application, Pattern, StepPattern};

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
        Ok(Application {
            name: self.pattern(&tree.get(Rule::pattern))?,
            arguments: self
                .maybe(tree, Rule::patterns, |reader, list| reader.each(list, Rule::argument, Self::pattern))?,
        })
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

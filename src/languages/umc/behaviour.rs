//! Builds states and transitions.

use super::{Parsed, Reader, Rule, Tree};
use crate::languages::statechart::ast::{self, Dialect, Guard, Trigger};
use crate::languages::statechart::chart::StateKind;
use crate::source::Diagnostic;

impl Reader<'_> {
    pub(super) fn state(&mut self, tree: &Tree) -> Parsed<ast::StateDeclaration> {
        let defers =
            self.maybe(tree, Rule::defers, |reader, defers| reader.each(defers, Rule::event, Self::signature))?;
        let mut actions = |rule| -> Parsed<Vec<ast::Action>> {
            let blocks = self.each(tree, rule, |reader, block| reader.actions(&block.get(Rule::actions), 0))?;
            Ok(blocks.into_iter().flatten().collect())
        };
        Ok(ast::StateDeclaration {
            path: tree.get(Rule::path).path(),
            substates: substates(tree)?,
            kind: tree.parts().find_map(|word| kind(word.rule())),
            defers: defers.unwrap_or_default(),
            entry: actions(Rule::on_entry)?,
            exit: actions(Rule::on_exit)?,
        })
    }

    /// `after` and `else` give way to an event or a variable of the class with that name.
    pub(super) fn transition(&mut self, tree: &Tree, class: &ast::Class) -> Parsed<ast::Transition> {
        if tree.find(Rule::older_arrow).is_some() {
            self.model.dialect = Dialect::Umc3;
        }
        let mut ends = tree.all(Rule::ends).map(|ends| ends.all(Rule::path).map(|path| path.path()).collect());
        let is_else =
            |name: &ast::Ident| name.is("else") && class.attributes.iter().all(|own| own.name.text != name.text);
        let guard = self.maybe(tree, Rule::guard, |reader, guard| reader.expression(&guard.get(Rule::expression)))?;
        Ok(ast::Transition {
            label: tree.find(Rule::name).map(|label| label.ident()),
            sources: ends.next().unwrap_or_default(),
            targets: ends.next().unwrap_or_default(),
            keeps_source: tree.find(Rule::in_word).is_some(),
            trigger: self.trigger(tree, class)?,
            guard: guard.map(|test| {
                if test.as_name().is_some_and(is_else) { Guard::Else(test.span) } else { Guard::Test(test) }
            }),
            actions: self.maybe(tree, Rule::actions, |reader, actions| reader.actions(actions, 0))?.unwrap_or_default(),
            span: tree.span(),
        })
    }

    fn trigger(&mut self, transition: &Tree, class: &ast::Class) -> Parsed<Trigger> {
        let Some(timeout) = transition.find(Rule::timeout) else {
            return Ok(self
                .maybe(transition, Rule::event, Self::signature)?
                .map_or(Trigger::Completion, Trigger::Event));
        };
        let (name, delay) = (timeout.get(Rule::after_word).ident(), self.delay(&timeout.get(Rule::delay))?);
        let is_own = |own: &ast::Signature| own.name.text == name.text && own.parameters.len() == 1;
        Ok(match (&delay.earliest, delay.latest.as_name()) {
            (None, Some(parameter)) if class.events.iter().any(|event| is_own(&event.signature)) => {
                let parameters = vec![ast::Declaration { name: parameter.clone(), of_type: None, value: None }];
                Trigger::Event(ast::Signature { name, parameters })
            }
            _ => Trigger::After(delay),
        })
    }

    pub(super) fn delay(&mut self, tree: &Tree) -> Parsed<ast::Delay> {
        let mut bounds = self.each(tree, Rule::sum, Self::expression)?;
        let latest = bounds.pop().expect("a delay has a bound");
        Ok(ast::Delay { earliest: bounds.pop(), latest, span: tree.span() })
    }
}

fn kind(word: Rule) -> Option<StateKind> {
    Some(match word {
        Rule::choice_word => StateKind::Choice,
        Rule::junction_word => StateKind::Junction,
        Rule::initial_word => StateKind::Initial,
        Rule::final_word => StateKind::Final,
        Rule::deep_word => StateKind::DeepHistory,
        Rule::history_word => StateKind::History,
        _ => return None,
    })
}

fn substates(parent: &Tree) -> Parsed<ast::Substates> {
    let Some(list) = parent.find(Rule::region).as_ref().unwrap_or(parent).find(Rule::substates) else {
        return Ok(ast::Substates::default());
    };
    let substate = |state: Tree| Ok(ast::Substate { name: state.name(), substates: substates(&state)? });
    let states = list.all(Rule::substate).map(substate).collect::<Parsed<Vec<_>>>()?;
    // As in UMC, the first of a list decides: after a region, commas separate regions too.
    let mut parts = list.parts();
    let are_regions = parts.next().is_some_and(|first| first.find(Rule::region).is_some())
        || parts.next().is_some_and(|second| second.rule() == Rule::region_bar);
    if !are_regions && list.find(Rule::region_bar).is_some() {
        let error = Diagnostic::error("substates are separated by `,` and regions by `/`, but this list has both");
        return Err(error.at(&list.span()));
    }
    Ok(ast::Substates { are_regions, states })
}

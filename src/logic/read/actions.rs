//! Resolves conditions on steps, and gives their `$x` variables each of their values.

use std::collections::BTreeSet;

use super::ast::{ActionForm, ActionTree, Argument, Atom, Junction};
use super::{Binding, Resolved, Resolver};
use crate::gts::{Name, Value};
use crate::logic::{Action, Pattern};
use crate::source::Diagnostic;

/// One way for a step to match an action, with the values that this gives to its variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Alternative {
    pub action: Action,
    pub bindings: Vec<Binding>,
}

impl Resolver<'_> {
    /// An action that binds nothing. `place` says where it stands, should it try to.
    pub fn action(&mut self, tree: &ActionTree, place: &str) -> Resolved<Action> {
        if let Some(binder) = tree.binder() {
            let error = Diagnostic::error(format!("a variable cannot be bound {place}")).at(binder);
            return Err(error.note("`*` matches any value"));
        }
        self.plain_action(tree)
    }

    fn plain_action(&mut self, tree: &ActionTree) -> Resolved<Action> {
        Ok(match &*tree.form {
            ActionForm::Constant(truth) => Action::Constant(*truth),
            ActionForm::Tau => self.tau(),
            ActionForm::Label(atom) => Action::Label(self.step_pattern(atom)?),
            ActionForm::Not(operand) => Action::Not(Box::new(self.plain_action(operand)?)),
            ActionForm::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.plain_action(operand)).collect::<Resolved<_>>()?;
                if *junction == Junction::And { Action::And(operands) } else { Action::Or(operands) }
            }
        })
    }

    pub fn tau(&mut self) -> Action {
        self.usage.tau = true;
        Action::Tau
    }

    /// `earlier` has what the conjuncts to its left have bound, which a second `$x` must agree with.
    pub fn alternatives(&mut self, tree: &ActionTree, earlier: &[Binding]) -> Resolved<Vec<Alternative>> {
        self.spend(&tree.span)?;
        match (&*tree.form, tree.binder()) {
            (ActionForm::Label(atom), Some(_)) => self.matching_labels(atom, earlier),
            (ActionForm::Junction(Junction::Or, operands), Some(_)) => {
                let each = operands.iter().map(|operand| self.alternatives(operand, earlier));
                Ok(each.collect::<Resolved<Vec<_>>>()?.concat())
            }
            (ActionForm::Junction(Junction::And, operands), Some(_)) => self.conjunction(operands, earlier),
            _ => {
                let action = self.with(earlier, |resolver| resolver.action(tree, "under `not`"))?;
                Ok(vec![Alternative { action, bindings: earlier.to_vec() }])
            }
        }
    }

    fn conjunction(&mut self, operands: &[ActionTree], earlier: &[Binding]) -> Resolved<Vec<Alternative>> {
        let mut partial = vec![(Vec::new(), earlier.to_vec())];
        for operand in operands {
            for (actions, bound) in std::mem::take(&mut partial) {
                let found = self.alternatives(operand, &bound)?.into_iter();
                partial.extend(found.map(|next| ([&actions[..], &[next.action]].concat(), next.bindings)));
            }
        }
        Ok(partial
            .into_iter()
            .map(|(actions, bindings)| Alternative { action: Action::And(actions), bindings })
            .collect())
    }

    fn matching_labels(&mut self, atom: &Atom, earlier: &[Binding]) -> Resolved<Vec<Alternative>> {
        let pattern = self.with(earlier, |resolver| resolver.step_pattern(atom))?;
        self.usage.binding.insert(pattern.name.clone());
        let binders: Vec<(usize, &Name)> = (atom.arguments.iter().flatten().enumerate())
            .filter_map(|(at, argument)| match argument {
                Argument::Binder(name, _) => Some((at, name)),
                _ => None,
            })
            .collect();
        let choices: BTreeSet<Vec<Value>> = match self.grounding {
            None => [vec![Value::Int(0); binders.len()]].into(),
            Some(grounding) => (grounding.labels.iter().filter(|label| pattern.matches(label)))
                .map(|label| binders.iter().map(|&(at, _)| label.arguments[at].clone()).collect())
                .collect(),
        };
        Ok(choices.into_iter().filter_map(|values| bind(&pattern, &binders, values, earlier)).collect())
    }

    fn step_pattern(&mut self, atom: &Atom) -> Resolved<Pattern> {
        let (vocabulary, name) = (self.vocabulary, self.step_label(atom));
        match vocabulary.step_labels.get(&spelt(atom)) {
            Some(known) if known.is_sent => {
                self.check_arity(atom, &known.arities);
                self.usage.of_rules.extend(known.is_of_rule.then(|| name.clone()));
            }
            Some(_) => {
                let warning = Diagnostic::warning(format!("the label `{name}` is never sent, so it never matches"));
                self.warn(warning.at(&atom.span).note("a rule could give it, but no step does what that rule watches"));
            }
            None => self.unknown_step_label(&name, atom)?,
        }
        self.usage.observed.insert(name.clone());
        self.pattern(name, atom)
    }

    /// The name that the model gives it, quotes and all.
    pub(super) fn step_label(&self, atom: &Atom) -> Name {
        let written = spelt(atom);
        self.vocabulary.step_labels.get(&written).map_or_else(|| written.as_str().into(), |known| known.name.clone())
    }

    fn unknown_step_label(&mut self, name: &str, atom: &Atom) -> Resolved<()> {
        let vocabulary = self.vocabulary;
        let forgiven = vocabulary.forgives_labels && atom.selectors.is_empty();
        let report = match forgiven {
            true => Diagnostic::warning(format!("no step has the label `{name}`, so it never matches")),
            false => Diagnostic::error(format!("the model has no event `{name}`")),
        };
        let report = report.at(&atom.span);
        let ending = format!(".{name}");
        let report = if vocabulary.state_labels.contains_key(name) {
            report.note(format!("`{name}` labels states, and is written without brackets or braces"))
        } else if let Some(full) = vocabulary.step_labels.keys().find(|full| full.ends_with(&ending)) {
            report.note(format!("did you mean `{full}`?"))
        } else {
            report.suggest(name, vocabulary.step_labels.keys().map(String::as_str))
        };
        if !forgiven {
            return Err(report);
        }
        self.warn(report);
        Ok(())
    }
}

fn spelt(atom: &Atom) -> String {
    atom.spelling().unwrap_or_else(|| atom.span.one_line())
}

/// Puts values at the binders' positions. `None` if one variable would get two values.
fn bind(pattern: &Pattern, binders: &[(usize, &Name)], values: Vec<Value>, earlier: &[Binding]) -> Option<Alternative> {
    let mut arguments = pattern.arguments.clone()?;
    let mut bindings = earlier.to_vec();
    for (&(at, name), value) in binders.iter().zip(values) {
        arguments[at] = Some(value.clone());
        match bindings.iter().find(|binding| binding.name == *name) {
            Some(binding) if binding.value != value => return None,
            Some(_) => {}
            None => bindings.push(Binding { name: name.clone(), value }),
        }
    }
    let action = Action::Label(Pattern { name: pattern.name.clone(), arguments: Some(arguments) });
    Some(Alternative { action, bindings })
}

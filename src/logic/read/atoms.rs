//! Resolves the conditions on one state, and the labels in them.

use std::collections::BTreeSet;

use super::ast::{Argument, Atom, Form, Junction, Tree};
use super::{Resolved, Resolver, value};
use crate::gts::{Expr, Name, Value};
use crate::logic::Pattern;
use crate::source::{Diagnostic, Span, listed};

impl Resolver<'_> {
    /// A formula with no temporal operator.
    pub fn condition(&mut self, tree: &Tree) -> Resolved<Expr> {
        Ok(match &*tree.form {
            Form::Group(inner) => self.condition(inner)?,
            Form::Atom(atom) => self.proposition(atom)?,
            Form::InState(None, path) => self.vocabulary.in_state(path, &tree.span)?,
            Form::InState(Some(variable), path) => {
                self.vocabulary.value_in_state(&self.bound(variable, &tree.span)?, path, &tree.span)?
            }
            Form::Comparison(relation, left, right) => self.comparison(*relation, left, right)?,
            Form::Not(operand) => !self.condition(operand)?,
            Form::Implies(premise, conclusion) => (!self.condition(premise)?).or(self.condition(conclusion)?),
            Form::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.condition(operand)).collect::<Resolved<Vec<_>>>()?;
                if *junction == Junction::And { Expr::all(operands) } else { Expr::any(operands) }
            }
            Form::Bound(_) => {
                let operand = self.operand(tree)?;
                operand.exists.and(value::truth(&operand.term))
            }
            Form::Literal(_) | Form::Arithmetic(..) => self.operand(tree)?.truth(&tree.span)?,
            _ => {
                let message = format!("`{}` speaks of steps, and only a state's values fit here", tree.span.one_line());
                return Err(Diagnostic::error(message).at(&tree.span));
            }
        })
    }

    fn proposition(&mut self, atom: &Atom) -> Resolved<Expr> {
        if let Some(condition) = self.state_label(atom)? {
            return Ok(condition);
        }
        if atom.arguments.is_none()
            && let Some(value) = self.view(atom)?
        {
            return value.truth(&atom.span);
        }
        self.unknown_proposition(atom)?;
        Ok(false.into())
    }

    pub(super) fn state_label(&mut self, atom: &Atom) -> Resolved<Option<Expr>> {
        if let Some(binder) = atom.binder() {
            let error = Diagnostic::error("only the label of a step can bind a variable").at(binder);
            return Err(error.note("`*` matches any value"));
        }
        let Some(rules) = atom.spelling().and_then(|name| self.vocabulary.state_labels.get(&name)) else {
            return Ok(None);
        };
        self.check_arity(atom, &rules.iter().map(|rule| rule.label.arguments.len()).collect());
        let pattern = self.pattern(rules[0].label.name.clone(), atom)?;
        Ok(Some(Expr::any(rules.iter().map(|rule| rule.condition.clone().and(pattern.condition(&rule.label))))))
    }

    /// A `$x` in it matches any value.
    pub fn pattern(&mut self, name: Name, atom: &Atom) -> Resolved<Pattern> {
        let mut wanted = |argument: &Argument| match argument {
            Argument::Anything | Argument::Binder(..) => Ok(None),
            Argument::Bound(name, span) => self.bound(name, span).map(Some),
            Argument::Value(value, span) => Ok(Some(self.literal(value, span))),
        };
        let arguments = atom.arguments.as_ref().map(|arguments| arguments.iter().map(&mut wanted).collect());
        Ok(Pattern { name, arguments: arguments.transpose()? })
    }

    pub fn check_arity(&mut self, atom: &Atom, arities: &BTreeSet<usize>) {
        let given = atom.arguments.as_ref().map(Vec::len);
        if let Some(given) = given.filter(|given| !arities.is_empty() && !arities.contains(given)) {
            let counts = listed(&arities.iter().map(usize::to_string).collect::<Vec<_>>(), "or");
            let noun = if counts == "1" { "argument" } else { "arguments" };
            let message = format!("`{}` has {counts} {noun}, not {given}, so this never matches", atom.first);
            self.warn(Diagnostic::warning(message).at(&atom.span));
        }
    }

    pub(super) fn symbol(&self, word: &str) -> Option<Value> {
        let word = if matches!(word, "Null" | "NULL") { "null" } else { word };
        self.vocabulary.symbols.get(word).cloned().map(Value::Symbol)
    }

    pub(super) fn literal(&mut self, value: &Value, span: &Span) -> Value {
        match value {
            Value::List(items) => Value::List(items.iter().map(|item| self.literal(item, span)).collect()),
            Value::Symbol(word) => self.symbol(word).unwrap_or_else(|| {
                let warning = Diagnostic::warning(format!("nothing in the model has the value `{word}`")).at(span);
                self.warn(warning.suggest(word, self.vocabulary.symbols.keys().map(String::as_str)));
                value.clone()
            }),
            _ => value.clone(),
        }
    }

    pub(super) fn unknown_value(&self, atom: &Atom) -> Diagnostic {
        let written = atom.span.one_line();
        let known = self.vocabulary.value_spellings().chain(self.vocabulary.symbols.keys().map(String::as_str));
        Diagnostic::error(format!("the model has nothing called `{written}`")).at(&atom.span).suggest(&written, known)
    }

    fn unknown_proposition(&mut self, atom: &Atom) -> Resolved<()> {
        let vocabulary = self.vocabulary;
        let name = atom.spelling().unwrap_or_else(|| atom.span.one_line());
        let is_linear = name.chars().all(|letter| "GFX".contains(letter)) && atom.arguments.is_some();
        let forgiven = vocabulary.forgives_labels && atom.selectors.is_empty() && !is_linear;
        let report = match forgiven {
            true => Diagnostic::warning(format!("no state has the label `{name}`, so it is false")),
            false => Diagnostic::error(format!("the model has nothing called `{name}`")),
        };
        let report = report.at(&atom.span);
        let report = if is_linear {
            report.note(format!("`{name}` is an operator of LTL, which is given with `--ltl`"))
        } else if vocabulary.step_labels.contains_key(&name) {
            report.note(format!("`{name}` labels steps, and goes in braces: `{{{name}}}`"))
        } else if vocabulary.in_state(&[name.as_str().into()], &atom.span).is_ok() {
            report.note(format!("did you mean `inState({name})`?"))
        } else {
            report
                .suggest(&name, vocabulary.state_labels.keys().map(String::as_str).chain(vocabulary.value_spellings()))
        };
        if !forgiven {
            return Err(report);
        }
        self.warn(report);
        Ok(())
    }
}

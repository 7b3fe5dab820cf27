//! Compiles the texts of a drawing that are in UMC's language and use only names that it declares.

use std::collections::BTreeSet;

use super::xml::{Element, Text, unescape};
use super::{Findings, Machine, Warnings, World, ident, name_of};
use crate::gts::Name;
use crate::languages::statechart::ast::{Action, ActionKind, Expr, ExprKind, Ident};
use crate::languages::umc::fragment;
use crate::source::Span;

/// A label made from a longer text would be no use in a formula.
const LONGEST_LABEL: usize = 40;

/// What the texts of one machine can name.
pub(super) struct Texts<'a, 'x> {
    pub world: &'a World<'x>,
    pub machine: &'a Machine<'x>,
    pub assumed: &'a Findings,
    pub found: &'a mut Findings,
    pub warnings: &'a mut Warnings,
    /// Of its transitions.
    pub labels: BTreeSet<Name>,
    pub variables: BTreeSet<Name>,
    pub locals: Vec<Name>,
}

fn named(of: Option<Expr>, name: Ident, arguments: Option<Vec<Expr>>) -> Expr {
    let span = name.span.clone();
    Expr::new(ExprKind::Name { of, name, arguments }, span)
}

fn is_self(expr: &Expr) -> bool {
    expr.as_name().is_some_and(|name| name.is("self") || name.is("this"))
}

impl World<'_> {
    /// An object goes by the name of its class, which people also write in lower case.
    pub fn object(&self, name: &Ident) -> Option<&Ident> {
        let machines = || self.machines.iter().map(|machine| &machine.name);
        machines()
            .chain(&self.literals)
            .find(|own| own.text == name.text)
            .or_else(|| machines().find(|own| own.is(&name.text)))
    }
}

impl Texts<'_, '_> {
    pub fn effect(&mut self, behaviour: Element) -> Vec<Action> {
        let parts = [behaviour.all("action"), behaviour.all("node"), behaviour.all("ownedNode")].concat();
        let parts: Vec<Element> = parts.into_iter().filter(|part| part.kind().ends_with("Action")).collect();
        let parts = if parts.is_empty() { vec![behaviour] } else { parts };
        parts.into_iter().flat_map(|part| self.single_effect(part)).collect()
    }

    fn single_effect(&mut self, action: Element) -> Vec<Action> {
        let is_send = action.kind().starts_with("Send");
        let signal = action.get("signal").and_then(|signal| signal.text("name"));
        let Some(text) = signal.or(action.body()).or(action.text("name")) else { return Vec::new() };
        let prefix = ["^", "send "].into_iter().find(|prefix| text.span.text().trim_start().starts_with(prefix));
        let skipped = prefix.map_or(0, |prefix| text.span.text().find(prefix).unwrap_or(0) + prefix.len());
        let code = text.span.source().span(text.span.bytes().start + skipped..text.span.bytes().end);
        let Some(actions) = fragment::actions(&code, &mut |warning| self.warnings.push(warning, &code)) else {
            return vec![self.label(&text, name_of(action))];
        };
        let (outer, is_alone) = (self.locals.len(), actions.len() == 1);
        let compile = |written: Action| {
            let (span, sent) = (written.span.clone(), self.found.sent.clone());
            self.action(written, is_send || prefix.is_some()).unwrap_or_else(|| {
                self.found.sent = sent;
                self.label(&Text { value: &unescape(&span).0, span }, name_of(action).filter(|_| is_alone))
            })
        };
        let actions = actions.into_iter().map(compile).collect();
        self.locals.truncate(outer);
        actions
    }

    /// What stands for an effect that is not compiled. The variables it seems to assign become unknown.
    fn label(&mut self, text: &Text, name: Option<Ident>) -> Action {
        let is_word = |word: &str| word.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let own = ident(&text.value.chars().take(LONGEST_LABEL).collect::<String>(), &text.span);
        let mut label = name.filter(|_| !is_word(text.value.trim_end_matches(['(', ')', ';']))).unwrap_or(own);
        if label.is("return") {
            label.text = format!("{}_", label.text).into();
        }
        self.warnings
            .add(format!("this effect cannot be compiled, so it is only the label `{}`", label.text), &text.span);
        for variable in self.variables.iter().filter(|variable| seems_to_assign(text.value, variable)) {
            self.found.untracked.insert((self.machine.name.text.clone(), variable.clone()));
        }
        Action { kind: ActionKind::Send(named(None, label, None)), span: text.span.clone() }
    }

    fn block(&mut self, written: Vec<Action>) -> Option<Vec<Action>> {
        let outer = self.locals.len();
        let block = written.into_iter().map(|action| self.action(action, false)).collect();
        self.locals.truncate(outer);
        block
    }

    /// With `is_send`, a signal with no receiver goes to all.
    fn action(&mut self, written: Action, is_send: bool) -> Option<Action> {
        let value = |texts: &Self, expr| texts.understood(expr, false);
        let kind = match written.kind {
            ActionKind::Declare(mut declaration) => {
                declaration.value = declaration.value.map_or(Some(None), |start| value(self, start).map(Some))?;
                self.locals.push(declaration.name.text.clone());
                ActionKind::Declare(declaration)
            }
            ActionKind::Assign { target, value: assigned } => {
                let target = value(self, target).filter(|target| self.is_assignable(target))?;
                ActionKind::Assign { target, value: value(self, assigned)? }
            }
            ActionKind::Send(message) => ActionKind::Send(self.send(message, is_send)?),
            ActionKind::If { condition, then, otherwise } => ActionKind::If {
                condition: value(self, condition)?,
                then: self.block(then)?,
                otherwise: self.block(otherwise)?,
            },
            ActionKind::For { counter, first, last, body } => {
                let (first, last) = (value(self, first)?, value(self, last)?);
                self.locals.push(counter.text.clone());
                let body = self.block(body);
                self.locals.pop();
                ActionKind::For { counter, first, last, body: body? }
            }
            ActionKind::While { condition, body } => {
                ActionKind::While { condition: value(self, condition)?, body: self.block(body)? }
            }
            _ => return None,
        };
        Some(Action { kind, span: written.span })
    }

    fn is_variable(&self, name: &Ident) -> bool {
        self.variables.contains(&name.text) || self.locals.contains(&name.text)
    }

    fn is_assignable(&self, target: &Expr) -> bool {
        match &*target.kind {
            ExprKind::Index(vector, _) => self.is_assignable(vector),
            _ => target.as_name().is_some_and(|name| self.is_variable(name)),
        }
    }

    fn send(&mut self, message: Expr, is_send: bool) -> Option<Expr> {
        let ExprKind::Name { of, name, arguments } = *message.kind else { return None };
        let arguments = self.each(arguments.unwrap_or_default(), false)?;
        let is_word = |word| of.as_ref().and_then(Expr::as_name).is_some_and(|it| it.is(word) && !self.is_variable(it));
        // A bare word is more likely the name of some code than a message to the outside.
        let is_outside = is_word("OUT") || (of.is_none() && !is_send && !arguments.is_empty());
        let receiver = match &of {
            _ if is_outside && !name.is("return") => None,
            None if !is_send => return None,
            _ if self.world.signals.get(&name.text)?.len() != arguments.len() || name.is("return") => return None,
            _ if !self.assumed.sent.contains(&name.text) => return None,
            Some(receiver) if !is_word("all") => Some(self.understood(receiver.clone(), false)?),
            _ => Some(named(None, everyone(&name.span), None)),
        };
        self.found.sent.extend(receiver.is_some().then(|| name.text.clone()));
        Some(Expr { span: message.span, ..named(receiver, name, Some(arguments)) })
    }

    fn each(&self, written: Vec<Expr>, may_listen: bool) -> Option<Vec<Expr>> {
        written.into_iter().map(|expr| self.understood(expr, may_listen)).collect()
    }

    /// The expression as the text language would have it, if all its names are known.
    pub fn understood(&self, written: Expr, may_listen: bool) -> Option<Expr> {
        let part = |expr| self.understood(expr, may_listen);
        let kind = match *written.kind {
            ExprKind::Name { of, name, arguments: None } => *self.name(of, name)?.kind,
            ExprKind::Name { of: None, name, arguments: Some(arguments) } => {
                let [argument] = arguments.try_into().ok()?;
                let argument = self.time_argument(&name, argument, may_listen)?;
                ExprKind::Name { of: None, name, arguments: Some(vec![argument]) }
            }
            ExprKind::Name { .. } | ExprKind::Variable(_) | ExprKind::Conditional(..) => return None,
            ExprKind::Number(number) => ExprKind::Number(number),
            ExprKind::Vector(items) => ExprKind::Vector(self.each(items, may_listen)?),
            ExprKind::And(operands) => ExprKind::And(self.each(operands, may_listen)?),
            ExprKind::Or(operands) => ExprKind::Or(self.each(operands, may_listen)?),
            ExprKind::Not(operand) => ExprKind::Not(part(operand)?),
            ExprKind::Index(vector, index) => ExprKind::Index(part(vector)?, part(index)?),
            ExprKind::Binary(operator, left, right) => ExprKind::Binary(operator, part(left)?, part(right)?),
        };
        Some(Expr::new(kind, written.span))
    }

    /// `self.x` is `x`, and `Colour::red` is `red`.
    fn name(&self, of: Option<Expr>, name: Ident) -> Option<Expr> {
        let is_literal = self.world.literals.iter().any(|literal| literal.text == name.text);
        let text = match of {
            Some(of) if is_self(&of) => self.variables.get(&name.text)?.clone(),
            Some(of) if is_literal && of.as_name().is_some_and(|of| !self.is_variable(of)) => name.text,
            Some(of) if ["head", "tail", "length"].iter().any(|part| name.is(part)) => {
                return Some(named(Some(self.understood(of, false)?), name, None));
            }
            Some(_) => return None,
            None if self.is_variable(&name)
                || ["true", "false", "null", "self", "this"].iter().any(|it| name.is(it)) =>
            {
                name.text
            }
            None => self.world.object(&name)?.text.clone(),
        };
        Some(named(None, Ident { text, span: name.span }, None))
    }

    fn time_argument(&self, function: &Ident, argument: Expr, may_listen: bool) -> Option<Expr> {
        let ExprKind::Name { of: None, name, arguments } = *argument.kind else { return None };
        let is_known = match &arguments {
            None if function.is("since") => self.labels.contains(&name.text),
            _ if !(function.is("occurs") && may_listen) => false,
            None => self.world.signals.contains_key(&name.text),
            Some(given) => {
                self.assumed.sent.contains(&name.text) && self.world.signals[&name.text].len() == given.len()
            }
        };
        let arguments = arguments.map_or(Some(None), |arguments| self.each(arguments, false).map(Some))?;
        is_known.then(|| named(None, name, arguments))
    }
}

fn everyone(span: &Span) -> Ident {
    Ident { text: "all".into(), span: span.clone() }
}

/// Whether some code in a language like C or Pascal has the variable before `=`, `+=`, `++` or the like.
fn seems_to_assign(code: &str, variable: &str) -> bool {
    let is_letter = |letter: char| letter.is_alphanumeric() || letter == '_';
    let steps = ["++", "--"];
    code.match_indices(variable).any(|(at, _)| {
        let (before, after) = (&code[..at], code[at + variable.len()..].trim_start());
        let operator = after.trim_start_matches([':', '+', '-', '*', '/', '%', '|', '&', '^']);
        let is_assigned = operator.starts_with('=') && !operator.starts_with("==");
        let is_stepped = steps.iter().any(|step| after.starts_with(step) || before.trim_end().ends_with(step));
        !before.ends_with(is_letter)
            && !code[at + variable.len()..].starts_with(is_letter)
            && (is_assigned || is_stepped)
    })
}

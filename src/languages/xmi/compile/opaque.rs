//! What stands for an effect that cannot be compiled: a label, `unknown` in every variable that it could
//! reach, and the choice to send each signal that it names.
//!
//! Code reaches the variables of its own machine, of the machines that it names or that those refer to, and any
//! that it names or that is static. A call on a port or on a part reaches only what it is given, unless the
//! type of that leads back to a machine.

use std::collections::BTreeSet;

use super::build::{action, assign, call, either};
use super::places::Place;
use super::statements::Compiled;
use super::{Compiler, Slot, Value};
use crate::gts::Name;
use crate::languages::statechart::ast::{Action, ActionKind};
use crate::languages::xmi::code::{Term, TermKind, words};
use crate::languages::xmi::log::cited;
use crate::languages::xmi::types::{Type, type_of};
use crate::languages::xmi::variables::{VariableId, Writer, mentions};
use crate::languages::xmi::xml::Element;
use crate::languages::xmi::{MachineId, quote};
use crate::source::{Span, listed};

/// A label made from a longer text would be no use in a formula.
const LONGEST_LABEL: usize = 40;
/// Functions that only show their arguments, or compute with them.
const HARMLESS: [&str; 12] =
    ["printf", "puts", "print", "println", "abs", "min", "max", "div", "mod", "since", "oclInState", "oclIsInState"];

/// What is known of an effect that is not compiled.
struct Opaque<'t> {
    /// How the assumption speaks of it.
    subject: String,
    words: Vec<&'t str>,
    is_confined: bool,
    label: Option<(&'t str, Vec<Value>)>,
    span: &'t Span,
}

impl<'x> Compiler<'_, 'x> {
    /// Its label is its text if that is one word, else the name of its behaviour, else its first words.
    pub(super) fn opaque_text(&mut self, span: &Span, name: Option<&str>) -> Vec<Action> {
        let text = quote(span);
        let start: String = text.chars().take(LONGEST_LABEL).collect();
        let label = name.filter(|_| words(&text).count() > 1).unwrap_or(start.trim_end_matches(['(', ')', ';', ' ']));
        let (subject, words) = (format!("the effect {}", cited(span)), words(&text).collect());
        self.opaque(Opaque { subject, words, is_confined: false, label: Some((label, Vec::new())), span })
    }

    pub(super) fn opaque_element(&mut self, element: Element<'x>) -> Vec<Action> {
        element.replace();
        let (name, words, span) = (element.name(), mentions(element), &element.span());
        let subject = name.map_or(format!("this `{}`", element.kind()), |name| format!("the effect `{name}`"));
        self.opaque(Opaque { subject, words, is_confined: false, label: name.map(|name| (name, Vec::new())), span })
    }

    /// Nothing is known of it, not even the signals that it names.
    pub(super) fn missing_behaviour(&mut self, holder: Element<'x>, role: &str) -> Vec<Action> {
        let (subject, span) = (format!("this `{role}` is in a file that was not read and"), &holder.span());
        let words = self.world.machines.iter().map(|machine| &*machine.name.text).collect();
        self.opaque(Opaque { subject, words, is_confined: false, label: None, span })
    }

    pub(super) fn may_have_effects(&mut self, term: &Term) -> bool {
        match &*term.kind {
            TermKind::Call(callee, _) => {
                let is_harmless =
                    callee.as_path().and_then(|path| path.last().copied()).is_some_and(|it| HARMLESS.contains(&&**it));
                match self.method(callee) {
                    Some(_) => self.value(term).is_unknown(),
                    None => !is_harmless || self.operation(callee).is_some(),
                }
            }
            kind => *kind == TermKind::Opaque,
        }
    }

    /// A call within an expression.
    pub(super) fn opaque_call(&mut self, term: &Term) -> Vec<Action> {
        self.unknown_call(term, None)
    }

    /// A call that stands alone. Its label has its arguments, if they are known.
    pub(super) fn labelled_call(&mut self, term: &Term) -> Compiled {
        let (callee, arguments) = term.as_call();
        let path = callee.as_path()?.iter().map(|name| &***name).collect::<Vec<_>>().join("_");
        let arguments: Vec<Value> = arguments.iter().map(|argument| self.value(argument)).collect();
        let arguments = if arguments.iter().all(Value::is_exact) { arguments } else { Vec::new() };
        if matches!(*term.kind, TermKind::Call(..))
            && !term.parts().into_iter().any(|part| self.may_have_effects(part) || part.target().is_some())
        {
            return Some(vec![self.label(&path, arguments, &term.span)]);
        }
        Some(self.unknown_call(term, Some((&path, arguments))))
    }

    fn unknown_call(&mut self, term: &Term, label: Option<(&str, Vec<Value>)>) -> Vec<Action> {
        let text = quote(&term.span);
        let method = self.method(term.as_call().0);
        let words = words(&text).chain(method.into_iter().flat_map(mentions)).collect();
        let is_confined = term.parts().into_iter().all(|part| match &*part.kind {
            TermKind::Call(callee, _) => self.is_on_a_part(callee),
            TermKind::Name(_) | TermKind::Member(..) => !matches!(self.place(part), Some(Place::Machine(_))),
            kind => *kind != TermKind::Opaque,
        });
        let is_confined = is_confined && self.is_on_a_part(term.as_call().0);
        self.opaque(Opaque {
            subject: format!("the effect {}", cited(&term.span)),
            words,
            is_confined,
            label,
            span: &term.span,
        })
    }

    fn is_on_a_part(&self, callee: &Term) -> bool {
        let TermKind::Member(receiver, _) = &*callee.kind else { return false };
        match (self.place(receiver), &*receiver.kind) {
            (Some(Place::Untracked(part)), _) => self.machines_behind(part).is_empty(),
            (_, TermKind::Call(inner, _)) => self.is_on_a_part(inner),
            _ => false,
        }
    }

    /// A name that the machine does not declare may be another's variable, and a field may be anyone's.
    pub(super) fn untracked_assignment(&mut self, target: &Term, span: &Span) -> Compiled {
        let (path, variables) = (target.as_path()?, &self.world.data.variables);
        let is_declared = self.place(target).is_some();
        let aliases = variables
            .entries()
            .filter(|(_, it)| !is_declared && path.last().is_some_and(|name| ***name == *it.written));
        let aliases: Vec<VariableId> = aliases.map(|(id, _)| id).collect();
        let (mut out, written) = self.forget(aliases, span);
        let text = match &written[..] {
            [] => format!(
                "the effect {} is left out, since {} is no variable of the model",
                cited(span),
                cited(&target.span)
            ),
            _ => format!("the effect {} cannot be compiled, so it may change {}", cited(span), listed(&written, "and")),
        };
        out.push(action(ActionKind::Assume(self.log.assume(text, span)), span));
        out.push(self.label(&quote(span).chars().take(LONGEST_LABEL).collect::<String>(), Vec::new(), span));
        Some(out)
    }

    /// A step's label is a message to the outside.
    pub(super) fn label(&mut self, written: &str, arguments: Vec<Value>, span: &Span) -> Action {
        let name = self.labels.spell(written.trim_end_matches([';', ' ']));
        if !arguments.iter().all(Value::is_exact) {
            self.found.doubtful_labels.insert(name.clone());
            self.log.assume(format!("an argument of {} may be unknown", cited(span)), span);
        }
        let shown = |value: Value| super::build::select(value.doubt, self.unknown(span), value.expr, span);
        action(ActionKind::Send(call(None, name, arguments.into_iter().map(shown).collect(), span)), span)
    }

    fn opaque(&mut self, Opaque { subject, words, is_confined, label, span }: Opaque) -> Vec<Action> {
        let mut out = Vec::from_iter(label.map(|(name, arguments)| self.label(name, arguments, span)));
        let (forgetting, written) = self.forget(self.reach(&words, is_confined), span);
        out.extend(forgetting);
        for local in self.locals.iter().filter(|local| words.contains(&&*local.written)) {
            out.extend(local.slot.map(|_| assign(local.value.expr.clone(), self.unknown(span), span)));
            self.found.doubtful.extend(local.slot);
        }
        let (sending, sent) = self.perhaps_send(&words, span);
        out.extend(sending);
        let shortened = |mut names: Vec<String>| {
            const MOST_NAMES: usize = 5;
            let more = names.split_off(names.len().min(MOST_NAMES)).len();
            names.extend((more > 0).then(|| format!("{more} more")));
            listed(&names, "and")
        };
        let parts = [("change", written), ("send", sent)].into_iter().filter(|(_, names)| !names.is_empty());
        let text = match parts.map(|(verb, names)| format!("may {verb} {}", shortened(names))).collect::<Vec<_>>() {
            parts if parts.is_empty() => format!("{subject} cannot be compiled, and reaches no variable"),
            parts => format!("{subject} cannot be compiled, so it {}", parts.join(", and ")),
        };
        out.push(action(ActionKind::Assume(self.log.assume(text, span)), span));
        out
    }

    /// Makes variables unknown, and gives their names.
    fn forget(&mut self, variables: Vec<VariableId>, span: &Span) -> (Vec<Action>, Vec<String>) {
        let (mut out, mut names) = (Vec::new(), Vec::new());
        for id in variables {
            let variable = &self.world.data.variables[id];
            if variable.writer == Writer::Machines && !matches!(variable.of_type, Type::Machine(_)) {
                self.found.doubtful.insert(Slot::Variable(id));
                out.push(assign(self.storage(id, span), self.unknown(span), span));
                let holder = Some(variable.holder)
                    .filter(|&it| it != self.machine)
                    .map(|it| format!("{}.", self.world.machines[it].name.text));
                names.push(format!("`{}{}`", holder.unwrap_or_default(), variable.name.text));
            }
        }
        (out, names)
    }

    fn reach(&self, words: &[&str], is_confined: bool) -> Vec<VariableId> {
        let data = &self.world.data;
        let named = words.iter().filter_map(|word| self.machine_named(word));
        let mut pending: Vec<MachineId> = named.chain([self.machine]).filter(|_| !is_confined).collect();
        let mut machines = BTreeSet::new();
        while let Some(machine) = pending.pop() {
            if machines.insert(machine) {
                let scope = &data.scopes[machine];
                let features =
                    scope.variables.iter().map(|&id| data.variables[id].element).chain(scope.others.iter().copied());
                pending.extend(features.flat_map(|feature| self.machines_behind(feature)));
                pending.extend(self.world.associated(machine));
            }
        }
        let is_reached = |&id: &VariableId| {
            let variable = &data.variables[id];
            let is_static = !is_confined
                && (variable.element.is_set("isStatic") || variable.element.word("ownerScope") == Some("classifier"));
            is_static
                || words.contains(&variable.written)
                || machines.iter().any(|&it| data.scopes[it].variables.contains(&id))
        };
        data.variables.ids().filter(is_reached).collect()
    }

    /// The machines that a chain of references leads to from an attribute.
    fn machines_behind(&self, attribute: Element<'x>) -> Vec<MachineId> {
        let (mut types, mut next) = (Vec::from_iter(type_of(attribute)), 0);
        while let Some(&class) = types.get(next) {
            let further = class.peek("ownedAttribute").into_iter().filter_map(type_of);
            types.extend(further.filter(|it| !types.contains(it)).collect::<Vec<_>>());
            next += 1;
        }
        let machines = self.world.machines.entries().filter(|(_, it)| types.contains(&it.owner.unwrap_or(it.element)));
        machines.map(|(id, _)| id).collect()
    }

    /// Each machine may get each signal that is named, in the order of the text.
    fn perhaps_send(&mut self, words: &[&str], span: &Span) -> (Vec<Action>, Vec<String>) {
        let (mut out, mut sent) = (Vec::new(), Vec::<Name>::new());
        let mut seen = BTreeSet::new();
        for word in words.iter().filter(|word| seen.insert(**word)) {
            for machine in self.world.machines.ids() {
                let events = self.events_named(machine, word, None);
                self.found.perhaps_sent.extend(&events);
                let sends = events.iter().map(|&event| vec![self.message(event, &[], span)]);
                out.extend(either([Vec::new()].into_iter().chain(sends).collect(), span));
                sent.extend(Some(Name::from(*word)).filter(|word| !events.is_empty() && !sent.contains(word)));
            }
        }
        (out, sent.iter().map(|name| format!("`{name}`")).collect())
    }
}

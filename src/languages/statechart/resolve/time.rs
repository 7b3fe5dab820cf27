//! Resolves `since`, `occurs` and `all`. Each gives way to a name of the modeller's own.

use super::actions::Body;
use super::expressions::Scope;
use super::{EventKey, Resolved, Resolver, unknown};
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::model::{EventId, Expr, ExprKind, ObjectId};
use crate::source::Diagnostic;

/// The `L` of `since(L)`.
pub(super) fn label(class: &ast::Class, written: &ast::Expr) -> Resolved<Name> {
    let Some(name) = written.as_name() else {
        let error = Diagnostic::error("expected the label of a transition").at(&written.span);
        return Err(error.note("label one as in `Lift: Down -> Rising`, then write `since(Lift)`"));
    };
    let labels = || class.transitions.iter().filter_map(|transition| Some(&transition.label.as_ref()?.text));
    let label = labels().find(|&label| *label == name.text).cloned();
    label.ok_or_else(|| unknown(&format!("transition of `{}`", class.name.text), name, labels()))
}

impl Body<'_, '_> {
    /// `since(L)` or `occurs(signal)`, if it is one of them.
    pub(super) fn time_function(&mut self, name: &Ident, argument: &ast::Expr) -> Resolved<Option<ExprKind>> {
        if name.is("since") {
            return Ok(Some(ExprKind::Since { object: None, label: label(self.drawing.written, argument)? }));
        }
        if !name.is("occurs") {
            return Ok(None);
        }
        if !self.may_listen {
            let error = Diagnostic::error("`occurs` belongs in a guard that is tested before the step begins");
            return Err(error.at(&name.span).note("that is any guard but those after a choice"));
        }
        self.occurs(argument).map(Some)
    }

    fn occurs(&mut self, signal: &ast::Expr) -> Resolved<ExprKind> {
        let ast::ExprKind::Name { of: None, name, arguments } = &*signal.kind else {
            return Err(Diagnostic::error("expected a signal, as in `occurs(arrive(2))`").at(&signal.span));
        };
        let given = arguments.as_ref().map(Vec::len);
        let fits = |key: &EventKey| key.name == name.text && given.is_none_or(|given| given == key.parameters);
        let declared = self.resolver.events.iter().filter(|(key, declared)| fits(key) && declared.span.is_some());
        let mut events: Vec<EventId> = declared.map(|(_, declared)| declared.event).collect();
        events.sort();
        if events.is_empty() {
            return Err(self.resolver.undeclared(name, given.unwrap_or(0)));
        }
        self.may_listen = false;
        let arguments = self.expressions(arguments.as_deref().unwrap_or_default())?;
        self.may_listen = true;
        let occurs = |event| Expr::new(ExprKind::Occurs { event, arguments: arguments.clone() }, &signal.span);
        Ok(match events[..] {
            [only] => *occurs(only).kind,
            _ => ExprKind::Or(events.into_iter().map(occurs).collect()),
        })
    }

    pub(super) fn is_broadcast(&self, receiver: &ast::Expr) -> bool {
        let is_free =
            |name: &Ident| self.lookup(&name.text).is_none() && !self.resolver.objects.contains_key(&name.text);
        receiver.as_name().is_some_and(|name| name.is("all") && is_free(name))
    }
}

impl Resolver<'_> {
    /// The objects whose classes declare a signal.
    pub(super) fn listeners(&self, name: &Ident, parameters: usize) -> Resolved<Vec<ObjectId>> {
        let key = EventKey { name: name.text.clone(), parameters };
        let declared = self.events.get(&key).filter(|declared| declared.span.is_some());
        let event = declared.ok_or_else(|| self.undeclared(name, parameters))?.event;
        if self.model.events[event].is_operation {
            let error = Diagnostic::error(format!("`{}` is an operation, and only a signal can go to all", name.text));
            return Err(error.at(&name.span));
        }
        let declares = |class: &&ast::Class| class.events.iter().any(|own| EventKey::of(&own.signature) == key);
        let classes: Vec<&Name> = self.written.classes.iter().filter(declares).map(|class| &class.name.text).collect();
        let listeners = self.written.objects.iter().filter(|object| classes.contains(&&object.class.text));
        Ok(listeners.map(|object| self.objects[&object.name.text]).collect())
    }
}

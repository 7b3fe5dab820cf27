//! What the texts of a drawn class can do beyond UMC: use another object's variables, and rest on assumptions.

use super::actions::Body;
use super::rules::dotted_path;
use super::{Resolved, Resolver};
use crate::gts::{Assumption, Name};
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::model::{Action, ActionKind, AssumptionId, Constant, Expr, ExprKind, ObjectId};
use crate::source::Diagnostic;

impl Body<'_, '_> {
    pub(super) fn assumption(&mut self, assumption: &Assumption) -> AssumptionId {
        let known = self.class.assumptions.entries().find(|(_, known)| *known == assumption).map(|(id, _)| id);
        known.unwrap_or_else(|| self.class.assumptions.push(assumption.clone()))
    }

    /// The object and the name in `other.x`.
    pub(super) fn foreign_variable(&self, written: &ast::Expr) -> Option<(ObjectId, Name)> {
        let ast::ExprKind::Name { of: Some(of), name, arguments: None } = &*written.kind else { return None };
        Some((self.owner(of)?, name.text.clone()))
    }

    fn owner(&self, written: &ast::Expr) -> Option<ObjectId> {
        self.resolver.objects.get(&written.as_name()?.text).copied().filter(|_| self.class.is_drawn)
    }

    /// `other.x`, or `oclInState(S)` about the object itself.
    pub(super) fn drawn_name(
        &self,
        of: Option<&ast::Expr>,
        name: &Ident,
        arguments: Option<&[ast::Expr]>,
    ) -> Option<Resolved<ExprKind>> {
        match (of, arguments) {
            (Some(of), None) => {
                let owner = Expr::constant(Constant::Object(self.owner(of)?), &of.span);
                Some(Ok(ExprKind::Field(owner, name.text.clone())))
            }
            (None, Some([state])) if self.class.is_drawn && name.is("oclInState") => {
                let (chart, path) = (self.drawing.chart, dotted_path(state)?);
                let path: Vec<&str> = path.iter().map(|name| &*name.text).collect();
                let found = chart.states().find(|&state| chart.is_named(state, &path)).map(ExprKind::Active);
                Some(found.ok_or_else(|| Diagnostic::error("there is no such state").at(&state.span)))
            }
            _ => None,
        }
    }
}

impl Resolver<'_> {
    /// Notes which variables other objects assign, and gathers the assumptions.
    pub(super) fn finish_drawn(&mut self) {
        let model = &mut self.model;
        let transitions =
            model.classes.iter().filter(|class| class.is_drawn).flat_map(|class| class.transitions.iter());
        let stored = transitions.flat_map(|it| Action::all(&it.actions)).filter_map(|action| match &action.kind {
            ActionKind::Store { object, attribute, .. } => {
                Some((model.objects[*object].class, model.class_of(*object).attribute(attribute)?))
            }
            _ => None,
        });
        for (class, attribute) in stored.collect::<Vec<_>>() {
            model.classes[class].attributes[attribute].is_assigned = true;
        }
        let of_steps = model.classes.iter().flat_map(|class| class.assumptions.iter());
        let unlisted = of_steps.filter(|assumption| !self.written.assumptions.contains(assumption));
        model.assumptions = self.written.assumptions.iter().chain(unlisted).cloned().collect();
        model.unknown = self.written.unknown.as_ref().map(|it| (self.objects[&it.name.text], it.labels.clone()));
        // What is unknown is no constant, even if nothing assigns it.
        let unknown = model.unknown.as_ref().map(|(object, _)| Constant::Object(*object));
        for object in model.objects.iter() {
            for (attribute, _) in object.initial.entries().filter(|(_, initial)| Some(*initial) == unknown.as_ref()) {
                model.classes[object.class].attributes[attribute].is_assigned = true;
            }
        }
    }
}

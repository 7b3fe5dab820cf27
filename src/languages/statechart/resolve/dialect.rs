//! What the versions of UMC resolve in different ways.

use super::actions::Body;
use super::{EventKey, OUTSIDE, Resolver};
use crate::languages::statechart::ast::{self, Dialect, Ident};
use crate::languages::statechart::model::{Constant, ExprKind};
use crate::source::Diagnostic;

impl Resolver<'_> {
    /// The initial value that the dialect makes of `value`. `is_set` if the object gives it.
    pub(super) fn in_dialect(&self, value: Constant, declaration: &ast::Declaration, is_set: bool) -> Constant {
        let is_of_class = |of_type: &ast::Type| {
            of_type.is_vector && of_type.size.is_none() && !["int", "bool", "obj"].iter().any(|it| of_type.base.is(it))
        };
        let is_unset = !is_set && declaration.value.is_none();
        match self.model.dialect {
            Dialect::Umc4_4 if is_unset && declaration.of_type.as_ref().is_some_and(is_of_class) => Constant::Null,
            Dialect::Umc4_4 => value.trimmed(),
            Dialect::Latest | Dialect::Umc3 => value,
        }
    }
}

impl Body<'_, '_> {
    /// Where a send with no receiver goes.
    pub(super) fn default_receiver(&mut self, event: &Ident, parameters: usize) -> ExprKind {
        let (key, class) = (EventKey { name: event.text.clone(), parameters }, self.drawing.written);
        let is_declared = self.resolver.events.get(&key).is_some_and(|declared| declared.span.is_some());
        let is_taken = |transition: &ast::Transition| matches!(&transition.trigger, ast::Trigger::Event(trigger) if EventKey::of(trigger) == key);
        let warning = match self.resolver.model.dialect {
            Dialect::Umc3 if is_declared => return ExprKind::This,
            Dialect::Umc3 => Some(
                Diagnostic::warning(format!("no class declares `{}`, so it goes to `OUT`", event.text))
                    .note("in UMC 3, a declared event with no receiver goes to the object itself"),
            ),
            Dialect::Latest if !class.is_drawn && class.transitions.iter().any(is_taken) => Some(
                Diagnostic::warning(format!("`{}` has no receiver, so it goes to `OUT`", event.text))
                    .note("write `self.` before it, or use `--dialect umc-3`, which sends it to the object itself"),
            ),
            Dialect::Latest | Dialect::Umc4_4 => None,
        };
        self.resolver.warnings.extend(warning.map(|warning| warning.at(&event.span)));
        ExprKind::Constant(Constant::Object(self.resolver.objects[OUTSIDE]))
    }
}

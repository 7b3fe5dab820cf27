//! Resolves OCL invariants. The name of a class stands for each of its objects in turn.

use super::expressions::{Scope, is_self};
use super::rules::dotted_path;
use super::{Resolved, Resolver, time, unknown};
use crate::gts::Operator;
use crate::gts::ids::Id;
use crate::languages::quote;
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::model::{ClassId, Constant, Expr, ExprKind, Invariant, ObjectId};
use crate::source::{Diagnostic, grouped};

/// How many combinations of objects one invariant may be about.
const MAX_COMBINATIONS: usize = 100_000;

struct Context<'a, 'r> {
    resolver: &'a Resolver<'r>,
    this: ObjectId,
    /// For each class named so far, which of its objects is meant.
    choices: Vec<Choice>,
}

struct Choice {
    class: ClassId,
    objects: Vec<ObjectId>,
    position: usize,
}

impl Resolver<'_> {
    pub(super) fn invariant(&mut self, written: &ast::Invariant) -> Resolved<Invariant> {
        let names = || self.written.classes.iter().map(|class| &class.name.text);
        let class = self.class_named(&written.context).ok_or_else(|| unknown("class", &written.context, names()))?;
        let (span, mut cases, mut combinations) = (&written.condition.span, Vec::new(), 0);
        for this in self.objects_of(class, &written.context)? {
            let (mut context, mut conditions) = (Context { resolver: self, this, choices: Vec::new() }, Vec::new());
            while conditions.is_empty() || context.advance() {
                conditions.push(context.expression(&written.condition)?);
                combinations += 1;
                if combinations > MAX_COMBINATIONS {
                    let message =
                        format!("this is about more than {} combinations of objects", grouped(MAX_COMBINATIONS));
                    return Err(Diagnostic::error(message).at(span));
                }
            }
            cases.push((this, Expr::new(ExprKind::And(conditions), span)));
        }
        let name = written.name.as_ref().map(|name| name.text.clone());
        Ok(Invariant { name, text: quote::plain(span), cases, span: span.clone() })
    }

    fn class_named(&self, name: &Ident) -> Option<ClassId> {
        self.written.classes.iter().position(|class| class.name.text == name.text).map(ClassId::from_index)
    }

    fn objects_of(&self, class: ClassId, name: &Ident) -> Resolved<Vec<ObjectId>> {
        let objects: Vec<ObjectId> =
            self.model.objects.ids().filter(|&id| self.model.objects[id].class == class).collect();
        if objects.is_empty() {
            let message = format!("`{}` has no object, so the invariant says nothing", name.text);
            return Err(Diagnostic::error(message).at(&name.span));
        }
        Ok(objects)
    }
}

impl Context<'_, '_> {
    /// Goes to the next combination of objects, if there is one.
    fn advance(&mut self) -> bool {
        self.choices.iter_mut().any(|choice| {
            choice.position = (choice.position + 1) % choice.objects.len();
            choice.position > 0
        })
    }

    fn chosen(&mut self, class: ClassId, name: &Ident) -> Resolved<ObjectId> {
        if let Some(choice) = self.choices.iter().find(|choice| choice.class == class) {
            return Ok(choice.objects[choice.position]);
        }
        self.choices.push(Choice { class, objects: self.resolver.objects_of(class, name)?, position: 0 });
        self.chosen(class, name)
    }

    fn plain_name(&mut self, name: &Ident) -> Resolved<ExprKind> {
        let (resolver, own) = (self.resolver, self.resolver.model.class_of(self.this));
        let object = match (resolver.objects.get(&name.text), resolver.class_named(name)) {
            _ if own.attribute(&name.text).is_some() => {
                return resolver.field(Expr::constant(Constant::Object(self.this), &name.span), name);
            }
            (Some(&object), _) => object,
            _ if is_self(name) => self.this,
            (_, Some(class)) => self.chosen(class, name)?,
            _ => {
                let classes = resolver.model.classes.iter().map(|class| &class.name);
                let known = own.attributes.iter().map(|it| &it.name).chain(resolver.objects.keys()).chain(classes);
                return Err(unknown("variable, object or class", name, known));
            }
        };
        Ok(ExprKind::Constant(Constant::Object(object)))
    }

    fn in_state(&mut self, owner: Option<&ast::Expr>, state: &ast::Expr) -> Resolved<ExprKind> {
        let (resolver, span) = (self.resolver, &state.span);
        let object = |object| Expr::constant(Constant::Object(object), span);
        let owner = owner.map_or(Ok(object(self.this)), |owner| self.expression(owner))?;
        let path = dotted_path(state).ok_or_else(|| Diagnostic::error("expected the name of a state").at(span))?;
        if let Some(Constant::Object(owner)) = resolver.model.fixed(self.this, &owner) {
            return resolver.states_named(owner, &path);
        }
        let case = |candidate| {
            let is_owner = ExprKind::Binary(Operator::Equal, owner.clone(), object(candidate));
            let parts = [is_owner, resolver.states_named(candidate, &path).ok()?];
            Some(Expr::new(ExprKind::And(parts.map(|part| Expr::new(part, span)).into()), span))
        };
        match resolver.model.active_objects().filter_map(case).collect::<Vec<_>>() {
            cases if cases.is_empty() => Err(Diagnostic::error("no object has such a state").at(span)),
            cases => Ok(ExprKind::Or(cases)),
        }
    }
}

impl Scope for Context<'_, '_> {
    fn name(&mut self, of: Option<&ast::Expr>, name: &Ident, arguments: Option<&[ast::Expr]>) -> Resolved<ExprKind> {
        match (of, arguments) {
            (None, None) => self.plain_name(name),
            (Some(owner), None) => self.resolver.field(self.expression(owner)?, name),
            (_, Some([state])) if name.is("oclInState") || name.is("oclIsInState") => self.in_state(of, state),
            (None, Some([label])) if name.is("since") => {
                let class = &self.resolver.written.classes[self.resolver.model.objects[self.this].class.index()];
                Ok(ExprKind::Since { object: Some(self.this), label: time::label(class, label)? })
            }
            _ => Err(Diagnostic::error("an invariant can call only `oclInState` and `since`").at(&name.span)),
        }
    }

    fn variable(&mut self, variable: &Ident) -> Resolved<ExprKind> {
        Err(Diagnostic::error("a `$` variable belongs in an abstraction rule").at(&variable.span))
    }

    fn overrides(&self, of: &ast::Expr, _name: &Ident) -> bool {
        of.as_name().is_some_and(|name| is_self(name) || self.resolver.objects.contains_key(&name.text))
    }
}

//! Resolves a transition: its trigger, its guard and its actions.

use rustc_hash::FxHashMap;

use super::expressions::{Scope, is_self};
use super::{Declared, EventKey, OUTSIDE, PREDEFINED_OBJECTS, Resolved, Resolver, default_value, unknown, wrong_arity};
use crate::gts::{Name, Operator};
use crate::ids::{Id, IdVec};
use crate::source::{Diagnostic, Span};
use crate::umc::ast::{self, Ident};
use crate::umc::chart::Route;
use crate::umc::comments;
use crate::umc::model::{
    Action, ActionKind, AttributeId, Call, Category, Class, Constant, Event, EventId, Expr, ExprKind, Local, LocalId,
    Message, Target, Transition, TransitionId, Variable,
};

const CALLER: &str = "_caller";

struct Body<'a, 'r> {
    resolver: &'a mut Resolver<'r>,
    attributes: &'a FxHashMap<Name, usize>,
    class: &'a mut Class,
    locals: IdVec<LocalId, Local>,
    /// Innermost last.
    in_scope: Vec<LocalId>,
    open_loops: usize,
    /// It has a `return`, or stores or passes `_caller` as it is. UMC goes by the text alone.
    sees_to_reply: bool,
}

pub(super) fn transition(
    resolver: &mut Resolver,
    declaring: &ast::Class,
    attributes: &FxHashMap<Name, usize>,
    class: &mut Class,
    written: &ast::Transition,
    route: Route,
) -> Resolved<Transition> {
    let trigger = written.trigger.as_ref().map(|trigger| declaration(declaring, trigger)).transpose()?;
    let event = trigger.map(|trigger| resolver.events[&EventKey::of(&trigger.signature)].event);
    let (locals, in_scope) = (IdVec::default(), Vec::new());
    let mut body = Body { resolver, attributes, class, locals, in_scope, open_loops: 0, sees_to_reply: false };
    if let Some(trigger) = trigger {
        // The names in scope are those of the declaration, whatever the trigger calls them.
        let parameters = trigger.signature.parameters.iter().map(|parameter| parameter.name.text.clone());
        for name in trigger.is_operation.then(|| CALLER.into()).into_iter().chain(parameters) {
            body.declare(name);
        }
    }
    let guard = written.guard.as_ref().map(|guard| body.expression(guard)).transpose()?;
    let mut actions = body.block(&written.actions)?;
    if let Some(operation) = trigger.filter(|trigger| trigger.is_operation && !body.sees_to_reply) {
        if operation.has_result {
            let name = &operation.signature.name;
            let error = Diagnostic::error(format!("this transition never returns the result of `{}`", name.text));
            return Err(error.at(&written.span).label(&name.span, "declared with a result here"));
        }
        actions.push(Action { kind: body.reply(None, &written.span)?, span: written.span.clone() });
    }
    Ok(Transition {
        name: name(written),
        caption: caption(written),
        route,
        trigger: event,
        guard: guard.map_or(Vec::new(), conjuncts),
        actions,
        locals: body.locals,
        span: written.span.clone(),
    })
}

/// The declaration of a trigger, which must be in its own class.
fn declaration<'a>(class: &'a ast::Class, trigger: &ast::Signature) -> Resolved<&'a ast::EventDeclaration> {
    let namesakes = || class.events.iter().filter(|event| event.signature.name.text == trigger.name.text);
    let given = trigger.parameters.len();
    namesakes().find(|event| event.signature.parameters.len() == given).ok_or_else(|| match namesakes().next() {
        Some(other) => wrong_arity(&trigger.name, given, other.signature.parameters.len(), &other.signature.name.span),
        None => {
            let declared = class.events.iter().map(|event| &event.signature.name.text);
            unknown(&format!("signal or operation of `{}`", class.name.text), &trigger.name, declared)
        }
    })
}

fn conjuncts(guard: Expr) -> Vec<Expr> {
    match *guard.kind {
        ExprKind::And(operands) => operands.into_iter().flat_map(conjuncts).collect(),
        _ => vec![guard],
    }
}

fn name(transition: &ast::Transition) -> String {
    let ends = |paths: &[ast::Path]| {
        let dotted = |path: &ast::Path| path.iter().map(|name| &*name.text).collect::<Vec<_>>().join(".");
        let list = paths.iter().map(dotted).collect::<Vec<_>>().join(", ");
        if paths.len() > 1 { format!("({list})") } else { list }
    };
    let label = transition.label.as_ref().map_or(String::new(), |label| format!("{}: ", label.text));
    format!("{label}{} -> {}", ends(&transition.sources), ends(&transition.targets))
}

fn caption(transition: &ast::Transition) -> String {
    let trigger = transition.trigger.as_ref().map(|trigger| trigger.name.text.to_string());
    let guard = transition.guard.as_ref().map(|guard| format!("[{}]", comments::plain(guard.span.text())));
    trigger.into_iter().chain(guard).collect::<Vec<_>>().join(" ")
}

impl Body<'_, '_> {
    fn declare(&mut self, name: Name) -> LocalId {
        let local = self.locals.push(Local { name, is_read: false, is_assigned: false });
        self.in_scope.push(local);
        local
    }

    /// Declares a temporary, and gives the action that starts it at a value.
    fn define(&mut self, name: Name, value: Expr) -> (LocalId, Action) {
        let local = self.declare(name);
        self.locals[local].is_assigned = true;
        let (target, span) = (Target { variable: Variable::Local(local), indices: Vec::new() }, value.span.clone());
        (local, Action { kind: ActionKind::Assign(target, value), span })
    }

    fn lookup(&self, name: &str) -> Option<Variable> {
        let local = self.in_scope.iter().rev().find(|&&local| *self.locals[local].name == *name);
        let attribute = || self.attributes.get(name).map(|&at| Variable::Attribute(AttributeId::from_index(at)));
        local.copied().map(Variable::Local).or_else(attribute)
    }

    fn unknown(&self, what: &str, name: &Ident) -> Diagnostic {
        let locals = self.in_scope.iter().map(|&local| &self.locals[local].name);
        unknown(what, name, locals.chain(self.attributes.keys()).chain(self.resolver.objects.keys()))
    }

    fn block(&mut self, written: &[ast::Action]) -> Resolved<Vec<Action>> {
        let outer = self.in_scope.len();
        let mut actions = Vec::new();
        for action in written {
            if matches!(action.kind, ast::ActionKind::Exit) && self.open_loops == 0 {
                self.resolver.warnings.push(Diagnostic::warning("`exit` does nothing outside a loop").at(&action.span));
                continue;
            }
            let kind = self.action(action, &mut actions)?;
            actions.push(Action { kind, span: action.span.clone() });
        }
        self.in_scope.truncate(outer);
        Ok(actions)
    }

    fn loop_body(&mut self, written: &[ast::Action]) -> Resolved<Vec<Action>> {
        self.open_loops += 1;
        let body = self.block(written);
        self.open_loops -= 1;
        body
    }

    /// Resolves an action, after adding to `before` any that must run first.
    fn action(&mut self, written: &ast::Action, before: &mut Vec<Action>) -> Resolved<ActionKind> {
        let span = &written.span;
        Ok(match &written.kind {
            ast::ActionKind::Declare(ast::Declaration { name, of_type, value }) => {
                let call = value.as_ref().filter(|value| self.is_call(value));
                let start = match value {
                    Some(value) if call.is_none() => self.stored(value)?,
                    _ => Expr::constant(default_value(of_type.as_ref()), span),
                };
                let (local, start) = self.define(name.text.clone(), start);
                let Some(call) = call else { return Ok(start.kind) };
                before.push(start);
                self.send(call, Some(Target { variable: Variable::Local(local), indices: Vec::new() }))?
            }
            ast::ActionKind::Assign { target, value } => match self.target(target)? {
                target if self.is_call(value) => self.send(value, Some(target))?,
                target => ActionKind::Assign(target, self.stored(value)?),
            },
            ast::ActionKind::Send(message) => self.send(message, None)?,
            ast::ActionKind::Return(value) => self.reply(value.as_ref(), span)?,
            ast::ActionKind::If { condition, then, otherwise } => {
                let condition = self.expression(condition)?;
                ActionKind::If { condition, then: self.block(then)?, otherwise: self.block(otherwise)? }
            }
            ast::ActionKind::For { counter, first, last, body } => {
                self.for_loop(counter, [first, last], body, before)?
            }
            ast::ActionKind::While { condition, body } => {
                ActionKind::While { condition: self.expression(condition)?, body: self.loop_body(body)?, counter: None }
            }
            ast::ActionKind::Exit => ActionKind::Exit,
        })
    }

    /// Both bounds are evaluated once. An object that waits inside the loop remembers them.
    fn for_loop(
        &mut self,
        counter: &Ident,
        bounds: [&ast::Expr; 2],
        body: &[ast::Action],
        before: &mut Vec<Action>,
    ) -> Resolved<ActionKind> {
        let outer = self.in_scope.len();
        let (first, last) = (self.expression(bounds[0])?, self.expression(bounds[1])?);
        let read = |local| Expr::new(ExprKind::Variable(Variable::Local(local)), &counter.span);
        let [first, last] = [("first", first), ("last", last)].map(|(end, bound)| {
            if matches!(*bound.kind, ExprKind::Constant(_)) {
                return bound;
            }
            let (local, start) = self.define(format!("{}.{end}", counter.text).into(), bound);
            before.push(start);
            read(local)
        });
        let (counter, start) = self.define(counter.text.clone(), first);
        before.push(start);
        let condition = Expr::new(ExprKind::Binary(Operator::AtMost, read(counter), last), &bounds[1].span);
        let body = self.loop_body(body)?;
        self.in_scope.truncate(outer);
        Ok(ActionKind::While { condition, body, counter: Some(counter) })
    }

    fn target(&mut self, written: &ast::Expr) -> Resolved<Target> {
        if let ast::ExprKind::Index(vector, index) = &*written.kind {
            let mut target = self.target(vector)?;
            target.indices.push(self.expression(index)?);
            return Ok(target);
        }
        let refusal = || Diagnostic::error("only a variable of this object, or an item of one, can be assigned");
        let name = written.as_name().ok_or_else(|| refusal().at(&written.span))?;
        let variable = self.lookup(&name.text).ok_or_else(|| self.unknown("variable", name))?;
        match variable {
            Variable::Attribute(attribute) => self.class.attributes[attribute].is_assigned = true,
            Variable::Local(local) => self.locals[local].is_assigned = true,
        }
        Ok(Target { variable, indices: Vec::new() })
    }

    /// A value that is stored or passed on.
    fn stored(&mut self, written: &ast::Expr) -> Resolved<Expr> {
        self.sees_to_reply |= written.as_name().is_some_and(|name| &*name.text == CALLER);
        self.expression(written)
    }

    fn is_call(&self, value: &ast::Expr) -> bool {
        let ast::ExprKind::Name { of, name, arguments } = &*value.kind else { return false };
        let is_part_of_vector = ["head", "tail", "length"].iter().any(|part| name.is(part));
        arguments.is_some() || (of.is_some() && !is_part_of_vector)
    }

    fn reply(&mut self, value: Option<&ast::Expr>, span: &Span) -> Resolved<ActionKind> {
        if self.lookup(CALLER).is_none() {
            let warning = Diagnostic::warning("no operation triggers this transition, so `return` is a run-time error");
            let advice = "to answer later, keep `_caller` in a variable `c` and write `c.return(value)`";
            self.resolver.warnings.push(warning.at(span).note(advice));
            return self.reply_to(Expr::constant(Constant::Null, span), value, span);
        }
        self.sees_to_reply = true;
        let caller = Expr::new(self.name(None, &Ident { text: CALLER.into(), span: span.clone() }, None)?, span);
        self.reply_to(caller, value, span)
    }

    fn reply_to(&mut self, caller: Expr, value: Option<&ast::Expr>, span: &Span) -> Resolved<ActionKind> {
        let value = value.map_or(Ok(Expr::constant(Constant::Number(0), span)), |value| self.expression(value))?;
        Ok(ActionKind::Reply { caller, value })
    }

    fn send(&mut self, written: &ast::Expr, result: Option<Target>) -> Resolved<ActionKind> {
        let span = &written.span;
        let ast::ExprKind::Name { of, name, arguments } = &*written.kind else {
            return Err(Diagnostic::error("expected an action, such as an assignment or a send").at(span));
        };
        let arguments = arguments.as_deref().unwrap_or_default();
        let receiver = match of {
            Some(receiver) => self.expression(receiver)?,
            None => Expr::constant(Constant::Object(self.resolver.objects[OUTSIDE]), span),
        };
        if name.is("return") && arguments.len() <= 1 && result.is_none() {
            return self.reply_to(receiver, arguments.first(), span);
        }
        let event = self.event(&receiver, name, arguments.len())?;
        let arguments = arguments.iter().map(|argument| self.stored(argument)).collect::<Resolved<_>>()?;
        let message = Message { receiver, event, arguments };
        if self.resolver.model.events[event].is_operation {
            let transition = TransitionId::from_index(self.class.transitions.len());
            let call = self.class.calls.push(Call { transition, operation: event, in_scope: self.in_scope.clone() });
            Ok(ActionKind::Call { call, message, result })
        } else if result.is_some() {
            Err(Diagnostic::error(format!("`{}` is a signal, so it has no result", name.text)).at(span))
        } else {
            Ok(ActionKind::Send(message))
        }
    }

    /// What goes outside need not be declared.
    fn event(&mut self, receiver: &Expr, name: &Ident, parameters: usize) -> Resolved<EventId> {
        let Resolver { model, objects, events, .. } = &mut *self.resolver;
        let is_outside = matches!(*receiver.kind, ExprKind::Constant(Constant::Object(object))
            if PREDEFINED_OBJECTS.iter().any(|&outside| objects[outside] == object));
        let key = EventKey { name: name.text.clone(), parameters };
        match events.get(&key) {
            Some(declared) if declared.span.is_some() || is_outside => Ok(declared.event),
            None if is_outside => {
                let arguments = vec![Category::Other; parameters];
                let event = model.events.push(Event { name: name.text.clone(), is_operation: false, arguments });
                events.insert(key, Declared { event, span: None });
                Ok(event)
            }
            _ => Err(self.resolver.undeclared(name, parameters)),
        }
    }
}

impl Scope for Body<'_, '_> {
    fn name(&mut self, of: Option<&ast::Expr>, name: &Ident, arguments: Option<&[ast::Expr]>) -> Resolved<ExprKind> {
        if of.is_some() || arguments.is_some() {
            let error =
                Diagnostic::error(format!("`{}` cannot be used inside an expression", name.text)).at(&name.span);
            return Err(
                error.note("a call stands alone or straight after `:=`, and other objects' variables are private")
            );
        }
        if let Some(variable) = self.lookup(&name.text) {
            if let Variable::Local(local) = variable {
                self.locals[local].is_read = true;
            }
            return Ok(ExprKind::Variable(variable));
        }
        match self.resolver.objects.get(&name.text) {
            Some(&object) => Ok(ExprKind::Constant(Constant::Object(object))),
            None if is_self(name) => Ok(ExprKind::This),
            None if name.is("queuesize") => Ok(ExprKind::QueueSize),
            None if name.is("emptyqueue") => Ok(ExprKind::Not(Expr::new(ExprKind::QueueSize, &name.span))),
            None => Err(self.unknown("variable or object", name)),
        }
    }

    fn variable(&mut self, variable: &Ident) -> Resolved<ExprKind> {
        Err(Diagnostic::error("a `$` variable belongs in an abstraction rule").at(&variable.span))
    }
}

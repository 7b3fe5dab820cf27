//! Resolves the actions of a transition, and the names in them.

use super::expressions::{Scope, is_self};
use super::transitions::Drawing;
use super::{Declared, EventKey, OUTSIDE, PREDEFINED_OBJECTS, Resolved, Resolver, default_value, unknown};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::model::{
    Action, ActionKind, AttributeId, Call, Category, Class, Constant, Event, EventId, Expr, ExprKind, Local, LocalId,
    Message, Target, TransitionId, Variable,
};
use crate::source::{Diagnostic, Span};

pub(super) const CALLER: &str = "_caller";

/// A transition under construction.
pub(super) struct Body<'a, 'r> {
    pub resolver: &'a mut Resolver<'r>,
    pub drawing: &'a Drawing<'a>,
    pub class: &'a mut Class,
    pub locals: IdVec<LocalId, Local>,
    /// Innermost last.
    in_scope: Vec<LocalId>,
    /// How many of those cannot be named, though they live on.
    hidden: usize,
    open_loops: usize,
    /// It has a `return`, or stores or passes `_caller` as it is. UMC goes by the text alone.
    pub sees_to_reply: bool,
    /// `occurs` is allowed here.
    pub may_listen: bool,
}

impl<'a, 'r> Body<'a, 'r> {
    pub fn new(resolver: &'a mut Resolver<'r>, drawing: &'a Drawing<'a>, class: &'a mut Class) -> Self {
        let (locals, in_scope, hidden, open_loops, sees_to_reply, may_listen) = Default::default();
        Self { resolver, drawing, class, locals, in_scope, hidden, open_loops, sees_to_reply, may_listen }
    }

    pub fn transition_id(&self) -> TransitionId {
        TransitionId::from_index(self.class.transitions.len())
    }

    pub fn declare(&mut self, name: Name) -> LocalId {
        let local = self.locals.push(Local { name, is_read: false, is_assigned: false });
        self.in_scope.push(local);
        local
    }

    /// A temporary that no text can name.
    pub fn temporary(&mut self, name: Name) -> Variable {
        Variable::Local(self.locals.push(Local { name, is_read: true, is_assigned: true }))
    }

    /// Declares a temporary, and gives the action that starts it at a value.
    fn define(&mut self, name: Name, value: Expr) -> (LocalId, Action) {
        let local = self.declare(name);
        self.locals[local].is_assigned = true;
        let (target, span) = (Target { variable: Variable::Local(local), indices: Vec::new() }, value.span.clone());
        (local, Action { kind: ActionKind::Assign(target, value), span })
    }

    pub fn lookup(&self, name: &str) -> Option<Variable> {
        let local = self.in_scope[self.hidden..].iter().rev().find(|&&local| *self.locals[local].name == *name);
        let attribute =
            || self.drawing.attributes.get(name).map(|&at| Variable::Attribute(AttributeId::from_index(at)));
        local.copied().map(Variable::Local).or_else(attribute)
    }

    fn unknown(&self, what: &str, name: &Ident) -> Diagnostic {
        let locals = self.in_scope.iter().map(|&local| &self.locals[local].name);
        unknown(what, name, locals.chain(self.drawing.attributes.keys()).chain(self.resolver.objects.keys()))
    }

    /// A block that sees none of the locals around it.
    pub fn apart(&mut self, written: &[ast::Action]) -> Resolved<Vec<Action>> {
        self.hidden = self.in_scope.len();
        let block = self.block(written);
        self.hidden = 0;
        block
    }

    pub fn block(&mut self, written: &[ast::Action]) -> Resolved<Vec<Action>> {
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
            ast::ActionKind::Assign { target, value }
                if let Some((object, attribute)) = self.foreign_variable(target) =>
            {
                ActionKind::Store { object, attribute, value: self.expression(value)? }
            }
            ast::ActionKind::Assign { target, value } => match self.target(target)? {
                target if self.is_call(value) => self.send(value, Some(target))?,
                target => ActionKind::Assign(target, self.stored(value)?),
            },
            ast::ActionKind::Send(message) => self.send_or_broadcast(message, before)?,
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
            ast::ActionKind::Choose(ways) => {
                ActionKind::Choose(ways.iter().map(|way| self.block(way)).collect::<Resolved<_>>()?)
            }
            ast::ActionKind::Require(condition) => ActionKind::Require(self.expression(condition)?),
            ast::ActionKind::Assume(assumption) => ActionKind::Assume(self.assumption(assumption)),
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
        let is_own_event = || self.resolver.events.contains_key(&EventKey { name: name.text.clone(), parameters: 1 });
        if of.is_none() && (name.is("since") || name.is("occurs")) && !is_own_event() {
            return false;
        }
        !self.class.is_drawn && (arguments.is_some() || (of.is_some() && !is_part_of_vector))
    }

    pub fn reply(&mut self, value: Option<&ast::Expr>, span: &Span) -> Resolved<ActionKind> {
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

    /// `all.signal` is a send to each object that declares it, in the order of the objects.
    fn send_or_broadcast(&mut self, written: &ast::Expr, before: &mut Vec<Action>) -> Resolved<ActionKind> {
        let ast::ExprKind::Name { of: Some(all), name, arguments } = &*written.kind else {
            return self.send(written, None);
        };
        if !self.is_broadcast(all) {
            return self.send(written, None);
        }
        let arguments = arguments.as_deref().unwrap_or_default();
        let mut listeners = self.resolver.listeners(name, arguments.len())?;
        let last = listeners.pop().unwrap_or(self.resolver.objects[OUTSIDE]);
        let event = self.resolver.events[&EventKey { name: name.text.clone(), parameters: arguments.len() }].event;
        let arguments = arguments.iter().map(|argument| self.stored(argument)).collect::<Resolved<Vec<_>>>()?;
        let send = |listener| {
            let receiver = Expr::constant(Constant::Object(listener), &all.span);
            ActionKind::Send(Message { receiver, is_outward: false, event, arguments: arguments.clone() })
        };
        before
            .extend(listeners.into_iter().map(|listener| Action { kind: send(listener), span: written.span.clone() }));
        Ok(send(last))
    }

    fn send(&mut self, written: &ast::Expr, result: Option<Target>) -> Resolved<ActionKind> {
        let span = &written.span;
        let ast::ExprKind::Name { of, name, arguments } = &*written.kind else {
            return Err(Diagnostic::error("expected an action, such as an assignment or a send").at(span));
        };
        let arguments = arguments.as_deref().unwrap_or_default();
        let receiver = match of {
            Some(receiver) => self.expression(receiver)?,
            None => Expr::new(self.default_receiver(name, arguments.len()), span),
        };
        if name.is("return") && arguments.len() <= 1 && result.is_none() {
            return self.reply_to(receiver, arguments.first(), span);
        }
        let event = self.event(&receiver, name, arguments.len())?;
        let arguments = arguments.iter().map(|argument| self.stored(argument)).collect::<Resolved<_>>()?;
        let message = Message { is_outward: self.is_outside(&receiver), receiver, event, arguments };
        if self.resolver.model.events[event].is_operation {
            let transition = self.transition_id();
            let call = self.class.calls.push(Call { transition, operation: event, in_scope: self.in_scope.clone() });
            Ok(ActionKind::Call { call, message, result })
        } else if result.is_some() {
            Err(Diagnostic::error(format!("`{}` is a signal, so it has no result", name.text)).at(span))
        } else {
            Ok(ActionKind::Send(message))
        }
    }

    fn is_outside(&self, receiver: &Expr) -> bool {
        matches!(*receiver.kind, ExprKind::Constant(Constant::Object(object))
            if PREDEFINED_OBJECTS.iter().any(|&outside| self.resolver.objects[outside] == object))
    }

    /// What goes outside need not be declared.
    fn event(&mut self, receiver: &Expr, name: &Ident, parameters: usize) -> Resolved<EventId> {
        let is_outside = self.is_outside(receiver);
        let Resolver { model, events, .. } = &mut *self.resolver;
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
        if let (None, Some([argument])) = (of, arguments)
            && let Some(kind) = self.time_function(name, argument)?
        {
            return Ok(kind);
        }
        if let Some(kind) = self.drawn_name(of, name, arguments) {
            return kind;
        }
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

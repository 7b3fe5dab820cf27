//! Writes the transitions of an edge: one for each event that it takes.

use super::compile::{Bounds, Compiler, Position, all, truth};
use super::diagram::{Edge, EdgeKind, Gate, Shape};
use super::events::{Awaited, EventId};
use super::names::ident;
use super::specification::{self, Specification};
use super::xml::Element;
use crate::gts::Assumption;
use crate::languages::statechart::ast::{self, Expr, Guard, Trigger};
use crate::source::Span;

/// One thing that makes an edge fire.
#[derive(Clone, Copy)]
enum Cause<'x> {
    Completion,
    Message(EventId),
    Time(Element<'x>),
    Change(Element<'x>),
}

/// The parts of a guard, with what is assumed of those that are not exact.
#[derive(Default)]
pub struct Conditions {
    parts: Vec<Bounds>,
    assumption: Option<Assumption>,
    /// Of the first part.
    span: Option<Span>,
}

impl Conditions {
    pub fn add(&mut self, bounds: Bounds, span: &Span, assumption: Option<Assumption>) {
        self.parts.push(bounds);
        self.span.get_or_insert_with(|| span.clone());
        self.assumption = self.assumption.take().or(assumption);
    }

    fn into_guard(self) -> Option<Guard> {
        let span = self.span?;
        let Bounds { may, must, is_exact } = Bounds::all(&self.parts, &span);
        let may = Expr { span, ..may };
        Some(match self.assumption.filter(|_| !is_exact) {
            Some(assumption) => Guard::Partial { may, must, assumption },
            None => Guard::Test(may),
        })
    }
}

impl<'x> Compiler<'_, 'x> {
    pub fn transitions(&mut self, edge: &Edge<'x>) -> Vec<ast::Transition> {
        let (events, diagram) = (&self.world.events, &self.world.machines[self.machine].diagram);
        let awaited = edge.head.map_or(&[][..], |head| events.awaited(head));
        let mut causes = Vec::from_iter(awaited.is_empty().then_some(Cause::Completion));
        for awaited in awaited {
            match *awaited {
                Awaited::Time(event) => causes.push(Cause::Time(event)),
                Awaited::Change(event) => causes.push(Cause::Change(event)),
                _ => causes.extend(
                    events.taken_by(self.machine, awaited, diagram, edge.source).into_iter().map(Cause::Message),
                ),
            }
        }
        causes.into_iter().map(|cause| self.scoped(|compiler| compiler.transition(edge, cause))).collect()
    }

    fn transition(&mut self, edge: &Edge<'x>, cause: Cause<'x>) -> ast::Transition {
        let machine = &self.world.machines[self.machine];
        let (outline, span, source) = (&machine.outline, edge.element.span(), &machine.diagram.vertices[edge.source]);
        let rests = source.is_state() || source.shape == Shape::Join;
        (self.position, self.reads_outside) = (if rests { Position::Guard } else { Position::MidStep }, false);
        let mut conditions = Conditions::default();
        let mut trigger = match cause {
            Cause::Completion => Trigger::Completion,
            Cause::Message(event) => {
                self.bring_parameters_into_scope(event, &span);
                Trigger::Event(self.signature(event))
            }
            Cause::Time(event) => self.timeout(event, &mut conditions),
            Cause::Change(event) => {
                let change =
                    event.get("changeExpression").and_then(specification::of).or_else(|| specification::of(event));
                self.add_condition("change event", change.as_ref(), event, &mut conditions);
                Trigger::Change
            }
        };
        let mut guard = self.add_guards(edge, &mut conditions);
        if let Cause::Message(event) = cause {
            self.yield_to_owner(edge, event, &mut conditions);
        }
        let is_compiled = conditions.assumption.is_none();
        if rests && matches!(cause, Cause::Completion) && (self.reads_outside || !is_compiled) {
            trigger = Trigger::PolledCompletion;
        }
        if let (Some(Guard::Else(span)), false) = (&guard, conditions.parts.is_empty()) {
            let assumption = self.log.assume("`else` is not understood here, so it may be true or false", span);
            conditions.add(Bounds::free(span), span, Some(assumption));
            guard = None;
        }
        self.position = Position::MidStep;
        let label = edge.head.and_then(|head| head.text("name"));
        ast::Transition {
            label: label.and_then(|name| Some(ident(outline.label_named(name.value)?, &name.span))),
            sources: machine.diagram.sources(edge).into_iter().map(|source| outline.path(source)).collect(),
            targets: Vec::from_iter((edge.kind != EdgeKind::Internal).then(|| outline.path(edge.target))),
            keeps_source: edge.kind != EdgeKind::External,
            trigger,
            guard: guard.or_else(|| conditions.into_guard()),
            actions: edge.tail.map_or(Vec::new(), |tail| self.behaviours(tail, "effect")),
            span,
        }
    }

    /// Gives the guard instead if that is `else`.
    fn add_guards(&mut self, edge: &Edge<'x>, conditions: &mut Conditions) -> Option<Guard> {
        let (outline, span) = (&self.world.machines[self.machine].outline, &edge.element.span());
        match &edge.gate {
            Gate::Open => {}
            Gate::Else => return Some(Guard::Else(span.clone())),
            Gate::AllActive(states) => {
                conditions.add(
                    Bounds::exact(all(states.iter().map(|&it| outline.is_active(None, it, span)), span)),
                    span,
                    None,
                );
            }
        }
        let (transition, mut otherwise) = (edge.head?, None);
        for guard in specification::guards(transition) {
            match guard.is_else() {
                true => otherwise = Some(Guard::Else(guard.span().clone())),
                false => self.add_condition("guard", Some(&guard), transition, conditions),
            }
        }
        // Papyrus-RT keeps the guard of a trigger among the rules of the transition.
        let guards =
            [transition.peek("guard"), transition.peek("preCondition"), transition.peek("postCondition")].concat();
        for rule in transition.peek("ownedRule").into_iter().filter(|rule| !guards.contains(rule)) {
            transition.adopt(rule);
            if let Some(written) = specification::of(rule) {
                let (bounds, span) = (self.guard(&written), written.span());
                let assumption = self
                    .log
                    .assume("this rule is not the guard of its transition, so it may or may not have to hold", span);
                conditions.add(
                    Bounds { may: truth(true, span), must: bounds.must, is_exact: false },
                    span,
                    Some(assumption),
                );
            }
        }
        otherwise
    }

    fn add_condition(
        &mut self,
        what: &str,
        written: Option<&Specification>,
        holder: Element,
        conditions: &mut Conditions,
    ) {
        let span = written.map_or(holder.span(), |written| written.span().clone());
        let bounds = written.map_or(Bounds::free(&span), |written| self.guard(written));
        let assumption = (!bounds.is_exact).then(|| self.doubt_about(what, &bounds, &span));
        conditions.add(bounds, &span, assumption);
    }

    /// A machine that is a do-activity competes for events with the machine around it, rather than going first.
    fn yield_to_owner(&mut self, edge: &Edge<'x>, event: EventId, conditions: &mut Conditions) {
        let (events, diagram) = (&self.world.events, &self.world.machines[self.machine].diagram);
        let Some(state) = edge.activity_of else { return };
        let takes_it = |outer: &Edge| {
            let mut awaited = outer.head.into_iter().flat_map(|head| events.awaited(head));
            diagram.contains(outer.source, state)
                && awaited.any(|it| events.taken_by(self.machine, it, diagram, outer.source).contains(&event))
        };
        if diagram.edges.iter().any(takes_it) {
            let span = &edge.element.span();
            let assumption = self.log.assume(
                "this do-activity and its state's machine wait for the same event, so either may take it",
                span,
            );
            conditions.add(Bounds::free(span), span, Some(assumption));
        }
    }
}

//! The steps that an object offers.
//!
//! A waiting object can only take its reply. Otherwise completion transitions go first, and only
//! when none is enabled is the queue scanned for the first event that is not deferred, which then
//! fires transitions or is discarded. With `RANDOMQUEUE` every such event gives steps.

use super::Lowering;
use super::firing::Firing;
use super::guards::Candidate;
use super::mailbox::{REPLY, reply_term};
use super::value::Val;
use crate::gts::{Binder, Condition, ConditionKind, Expr, MarkKind, Node, Note, Operand, Place, Sort, Stmt};
use crate::umc::model::{EventId, Happening, ObjectId};

/// What the steps on one trigger, or on completion, have in common.
struct Turn {
    object: ObjectId,
    /// What holds when it is their turn, whichever message they take.
    shared: Vec<Condition>,
    /// The position of the message in the conditions of `trigger`.
    index: Binder,
    /// The position of the next message, or `None` if any may be taken.
    next: Option<Expr>,
}

struct Trigger {
    event: Option<EventId>,
    is_there: Vec<Condition>,
    candidates: Vec<Candidate>,
}

/// The start of a step.
struct Opening {
    guard: Vec<Condition>,
    body: Vec<Stmt>,
    position: Expr,
}

impl Trigger {
    fn enables_any(&self) -> Expr {
        Expr::any(self.candidates.iter().map(Candidate::is_enabled))
    }
}

fn tests(conditions: &[Condition]) -> Expr {
    Expr::all(conditions.iter().map(|condition| condition.test.clone()))
}

fn scheduling(text: &str, test: Expr) -> Condition {
    Condition::new(ConditionKind::Scheduling, text, test)
}

impl Lowering<'_> {
    /// Adds the transitions of an object, and gives the condition under which it has a step.
    pub fn behaviour(&mut self, object: ObjectId) -> Expr {
        let (class, mailbox) = (self.model.class_of(object), self.mailbox(object));
        let idle = Condition::new(ConditionKind::Location, "not waiting", self.configuration(object).waits_at(None));
        let mut turn = Turn { object, shared: vec![idle.clone()], index: self.universe.binder(), next: Some(0.into()) };
        let completion = Trigger { event: None, is_there: Vec::new(), candidates: self.candidates(object, None, &[]) };
        self.fire(&turn, &completion);
        if mailbox.size().is_false() {
            return idle.test.and(completion.enables_any());
        }

        let completes = self.define_for(object, "completes", Sort::Bool, completion.enables_any());
        let no_completion = scheduling("no completion transition is enabled", !completes.clone());
        let has_reply = mailbox.replies().greater(0);
        self.discard_reply(
            object,
            vec![scheduling("a reply is pending", has_reply.clone()), idle.clone(), no_completion.clone()],
        );

        let triggers: Vec<Trigger> =
            mailbox.events.iter().map(|&event| self.trigger(object, event, turn.index)).collect();
        let passed_over = Expr::any(triggers.iter().map(|trigger| self.is_deferred(object, trigger)));
        let next = self.define_for(object, "next", Sort::Int, Expr::find(turn.index, mailbox.length(), !passed_over));
        let has_message = next.clone().less(mailbox.length());
        turn.shared = vec![scheduling("a message is pending", has_message.clone()), idle.clone(), no_completion];
        turn.shared.extend((!class.random_queue).then(|| scheduling("no reply is pending", !has_reply.clone())));
        turn.next = (!class.random_queue).then_some(next);
        for trigger in &triggers {
            self.fire(&turn, trigger);
            self.discard(&turn, trigger);
        }
        has_reply.or(idle.test.and(completes.or(has_message)))
    }

    fn trigger(&mut self, object: ObjectId, event: EventId, index: Binder) -> Trigger {
        let is_there = self.mailbox(object).holds(&index.into(), event);
        let is_there = vec![Condition::new(ConditionKind::Trigger, &*self.model.events[event].name, is_there)];
        let arguments = self.arguments_at(object, event, &index.into());
        Trigger { event: Some(event), is_there, candidates: self.candidates(object, Some(event), &arguments) }
    }

    /// An enabled transition beats a deferral.
    fn is_deferred(&mut self, object: ObjectId, trigger: &Trigger) -> Expr {
        let deferred = trigger.event.map_or(false.into(), |event| self.configuration(object).defers(event));
        Expr::all([tests(&trigger.is_there), deferred, !trigger.enables_any()])
    }

    /// Fixes which message the conditions are about: the next one, or any that satisfies them.
    fn open(&mut self, turn: &Turn, conditions: Vec<Condition>) -> Opening {
        let mut guard = turn.shared.clone();
        if let Some(next) = &turn.next {
            guard.extend(conditions.iter().map(|condition| at_position(condition, turn.index, next)));
            return Opening { guard, body: Vec::new(), position: next.clone() };
        }
        let is_about_message =
            |condition: &Condition| condition.test.contains(&|node| *node == Node::Index(turn.index));
        let (about_message, about_object): (Vec<_>, Vec<_>) = conditions.into_iter().partition(is_about_message);
        let (length, fits, position) =
            (self.mailbox(turn.object).length(), tests(&about_message), self.temporary("position"));
        let exists = Expr::find(turn.index, length.clone(), fits.clone()).less(length.clone());
        guard.extend(about_object);
        guard.extend(about_message.first().map(|first| Condition::new(ConditionKind::Trigger, &first.text, exists)));
        let choice = Stmt::Choose { target: Place::scalar(position), low: 0.into(), high: length - 1 };
        Opening {
            guard,
            body: vec![choice, Stmt::Assume(fits.at(turn.index, &position.into()))],
            position: position.into(),
        }
    }

    fn fire(&mut self, turn: &Turn, trigger: &Trigger) {
        let object = turn.object;
        for members in self.concurrent_groups(object, &trigger.candidates) {
            let unrivalled: Vec<Condition> =
                members.iter().map(|member| self.is_unrivalled(object, member, &trigger.candidates)).collect();
            let enabled: Vec<Expr> = members
                .iter()
                .zip(&unrivalled)
                .map(|(member, rest)| member.is_enabled().and(rest.test.clone()))
                .collect();
            let mut conditions = trigger.is_there.clone();
            match members.as_slice() {
                [only] => {
                    conditions.extend([&only.at_source].into_iter().chain(&only.guard).chain(&unrivalled).cloned())
                }
                _ => conditions.push(self.any_region_moves(object, &members, &enabled)),
            }
            let Opening { guard, mut body, position } = self.open(turn, conditions);
            let placed = |test: &Expr| test.at(turn.index, &position);
            let firing = self.firing(object, trigger.event, members.iter().map(|member| member.transition).collect());
            body.extend(self.choose_order(&firing, enabled.iter().map(placed).collect()));
            body.extend(self.take_message(&firing, &position));
            for member in &members {
                let origin = &self.model.class_of(object).transitions[member.transition].span;
                body.extend(self.overflow(member.at_source.test.clone().and(placed(&member.risks.undefined)), origin));
                self.watch_guard(turn, trigger, member);
            }
            body.extend(trigger.event.map_or(Vec::new(), |_| self.dequeue(object, &position)));
            self.add_firing(&firing, guard, body);
        }
    }

    /// Labels the step, and keeps the arguments that its transitions need.
    fn take_message(&mut self, firing: &Firing, position: &Expr) -> Vec<Stmt> {
        let mut out = self.label_own(firing.object, Happening::Move, None, &[]);
        if let Some(event) = firing.trigger {
            let arguments = self.arguments_at(firing.object, event, position);
            out.push(Stmt::Note(Note::Received(self.message_term(event, &arguments))));
            out.extend(self.label_message(firing.object, Happening::Accept, event, &arguments));
            self.receive(firing, &arguments, &mut out);
        }
        out
    }

    fn label_message(
        &mut self,
        object: ObjectId,
        happening: Happening,
        event: EventId,
        arguments: &[Val],
    ) -> Vec<Stmt> {
        let event = &self.model.events[event];
        self.label_own(object, happening, Some(&event.name), &arguments[event.hidden_arguments()..])
    }

    /// A guard reads past the end of a vector whether or not it turns out true.
    fn watch_guard(&mut self, turn: &Turn, trigger: &Trigger, member: &Candidate) {
        let guard = &self.model.class_of(turn.object).transitions[member.transition].guard;
        let (Some(first), Some(last), false) = (guard.first(), guard.last(), member.risks.past_end.is_false()) else {
            return;
        };
        let reads = Expr::all([tests(&trigger.is_there), member.at_source.test.clone(), member.risks.past_end.clone()]);
        let length = self.mailbox(turn.object).length();
        let reads = match &turn.next {
            Some(next) => reads.at(turn.index, next),
            None => Expr::find(turn.index, length.clone(), reads).less(length),
        };
        let mark = self.past_end_mark(turn.object, &first.span.to(&last.span));
        self.gts.marks[mark].when = Some(tests(&turn.shared).and(reads));
    }

    fn discard(&mut self, turn: &Turn, trigger: &Trigger) {
        let (object, Some(event)) = (turn.object, trigger.event) else { return };
        let is_unwanted = Expr::all([!trigger.enables_any(), !self.configuration(object).defers(event)]);
        let conditions =
            [trigger.is_there.clone(), vec![scheduling("nothing takes or defers it", is_unwanted)]].concat();
        let Opening { guard, mut body, position } = self.open(turn, conditions);
        let arguments = self.arguments_at(object, event, &position);
        body.push(Stmt::Note(Note::Discarded(self.message_term(event, &arguments))));
        body.extend(self.label_message(object, Happening::Discard, event, &arguments));
        body.extend(self.dequeue(object, &position));
        self.add_discard(object, &self.model.events[event].name, guard, body);
    }

    /// A reply that nobody waits for.
    fn discard_reply(&mut self, object: ObjectId, guard: Vec<Condition>) {
        let reply = self.reply(object, 0.into());
        let mut body = vec![Stmt::Note(Note::Discarded(reply_term(&reply)))];
        body.extend(self.label_own(object, Happening::Discard, Some(&REPLY.into()), &[reply]));
        body.extend(self.pop_reply(object));
        self.add_discard(object, REPLY, guard, body);
    }

    fn add_discard(&mut self, object: ObjectId, event: &str, guard: Vec<Condition>, mut body: Vec<Stmt>) {
        if tests(&guard).is_false() {
            return;
        }
        let origin = &self.model.objects[object].span;
        body.extend(self.label_own(object, Happening::Move, None, &[]));
        body.push(Stmt::Mark(self.mark(MarkKind::Lost, object, event.into(), origin)));
        // Nobody is stuck for want of something to discard.
        let guard = guard.into_iter().map(|condition| scheduling(&condition.text, condition.test)).collect();
        self.add_transition(object, format!("discard {event}"), guard, body, origin);
    }
}

fn at_position(condition: &Condition, index: Binder, position: &Expr) -> Condition {
    let operand = |operand: &Operand| Operand { text: operand.text.clone(), value: operand.value.at(index, position) };
    Condition {
        test: condition.test.at(index, position),
        kind: condition.kind,
        text: condition.text.clone(),
        operands: condition.operands.iter().map(operand).collect(),
    }
}

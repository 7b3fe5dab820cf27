//! The steps that an object offers.
//!
//! A waiting object can only take its reply. Otherwise completion transitions go first, and only
//! when none is enabled is the queue scanned for the first event that is not deferred, which then
//! fires transitions or is discarded. With `RANDOMQUEUE` every such event gives steps. Timeouts and
//! signals from the environment compete with the queue.

use super::Lowering;
use super::branching::any_of;
use super::drawn::Doubt;
use super::firing::Firing;
use super::guards::Candidate;
use super::mailbox::{REPLY, reply_term};
use super::timers::Countdown;
use super::value::Val;
use super::watches::Awaited;
use crate::gts::{
    Binder, Condition, ConditionKind, Expr, MarkKind, Node, Note, Operand, Place, Sort, Stmt, TransitionId,
};
use crate::languages::statechart::model::{self, EventId, Happening, ObjectId};

/// What an object can do in a state.
pub struct Offer {
    pub object: ObjectId,
    /// It has a step that is due, so that time cannot pass.
    pub must_move: Expr,
    /// It has a step that it may take now, or later.
    pub may_move: Expr,
    /// All that it could do depends on guards that are not known.
    pub may_stall: Expr,
    pub awaited: Vec<Awaited>,
    /// When each interval could fire.
    pub intervals: Vec<(Countdown, Expr)>,
    /// Its steps on signals from the environment.
    pub from_environment: Vec<TransitionId>,
}

/// What the steps on one trigger, or on completion, have in common.
#[derive(Clone)]
pub struct Turn {
    pub object: ObjectId,
    /// What holds when it is their turn, whichever message they take.
    pub shared: Vec<Condition>,
    /// The completion transitions that would have gone first, had their guards been true.
    pub doubts: Vec<Doubt>,
    /// The position of the message in the conditions of `trigger`.
    pub index: Binder,
    /// The position of the next message, or `None` if any may be taken.
    next: Option<Expr>,
}

#[derive(Default)]
pub struct Trigger {
    /// That of the message it takes from the queue, if it takes one.
    pub event: Option<EventId>,
    pub is_there: Vec<Condition>,
    pub candidates: Vec<Candidate>,
    /// What taking it does, apart from the queue.
    pub on_taking: Vec<Stmt>,
}

/// The start of a step.
struct Opening {
    guard: Vec<Condition>,
    body: Vec<Stmt>,
    position: Expr,
}

impl Trigger {
    pub fn enables_any(&self) -> Expr {
        any_of(&Vec::from_iter(self.candidates.iter().map(Candidate::insists)))
    }

    fn awaited(&self) -> impl Iterator<Item = &Awaited> {
        self.candidates.iter().flat_map(|candidate| &candidate.awaited)
    }

    /// No guard has to wait for a signal.
    pub fn is_decided(&self) -> Expr {
        !Expr::any(self.awaited().map(|awaited| awaited.when.clone()))
    }

    pub fn is_ready(&self) -> Vec<Condition> {
        [self.is_there.clone(), vec![scheduling("no guard waits for a signal", self.is_decided())]].concat()
    }
}

pub fn tests(conditions: &[Condition]) -> Expr {
    Expr::all(conditions.iter().map(|condition| condition.test.clone()))
}

pub fn scheduling(text: &str, test: Expr) -> Condition {
    Condition::new(ConditionKind::Scheduling, text, test)
}

impl Lowering<'_> {
    /// Adds the transitions of an object.
    pub fn behaviour(&mut self, object: ObjectId) -> Offer {
        let configuration = self.configuration(object);
        let idle = Condition::new(ConditionKind::Location, "not waiting", configuration.waits_at(None));
        let mut turn = Turn {
            object,
            shared: Vec::new(),
            doubts: Vec::new(),
            index: self.universe.binder(),
            next: Some(0.into()),
        };
        let (awaited, intervals, from_environment) = Default::default();
        let must_move = self.start(&turn);
        let mut offer = Offer {
            object,
            must_move,
            may_move: false.into(),
            may_stall: false.into(),
            awaited,
            intervals,
            from_environment,
        };
        turn.shared = vec![idle, scheduling("it has started", !configuration.is_starting())];
        self.run_activities(&turn, &mut offer);
        let is_active = offer.may_move.clone();
        let candidates = self.candidates(object, &[model::Trigger::Completion, model::Trigger::Change], &[]);
        let completion = Trigger { candidates, ..Trigger::default() };
        self.fire(&turn, &completion);
        self.offer(&turn, &completion, true.into(), &mut offer);
        let class = self.model.class_of(object);
        if self.mailbox(object).size().is_false() && !class.is_stepwise && !class.is_drawn {
            return offer;
        }
        let completes = completion.enables_any().or(!completion.is_decided());
        let completes = self.define_for(object, "completes", Sort::Bool, completes);
        turn.shared.push(scheduling("no completion transition is enabled", !completes));
        turn.doubts = self.doubts(object, &completion.candidates);
        let has_mail = if self.mailbox(object).size().is_false() {
            false.into()
        } else {
            self.read_mail(turn.clone(), &mut offer)
        };
        self.time_out(&turn, &mut offer);
        turn.shared.push(scheduling("no message is pending", !has_mail));
        let heard = self.hear_environment(&turn, &mut offer);
        let doubts = [turn.doubts.clone(), self.doubts(object, &heard.candidates)].concat();
        self.stall(&turn, &doubts, is_active.or(heard.enables_any()), &mut offer);
        offer
    }

    /// Records the steps on a trigger that is no message. They cannot be put off where `is_due`.
    pub fn offer(&mut self, turn: &Turn, trigger: &Trigger, is_due: Expr, offer: &mut Offer) {
        let is_ready = tests(&turn.shared).and(tests(&trigger.is_ready()));
        let optional = trigger.candidates.iter().filter(|candidate| candidate.is_optional || !is_due.is_true());
        offer.may_move =
            offer.may_move.clone().or(is_ready.clone().and(Expr::any(optional.map(Candidate::is_enabled))));
        offer.must_move = offer.must_move.clone().or(Expr::all([is_ready, is_due, trigger.enables_any()]));
        self.offer_awaited(turn, trigger, offer);
    }

    fn offer_awaited(&mut self, turn: &Turn, trigger: &Trigger, offer: &mut Offer) {
        for Awaited { ear, when } in trigger.awaited() {
            let (when, length) = (tests(&trigger.is_there).and(when.clone()), self.mailbox(turn.object).length());
            let position = turn.next.clone().unwrap_or_else(|| Expr::find(turn.index, length, when.clone()));
            let when = tests(&turn.shared).and(when.at(turn.index, &position));
            offer.awaited.push(Awaited { ear: ear.at(turn.index, &position), when });
        }
    }

    /// Adds the steps that take from the queue, and gives the condition that there is something to take.
    fn read_mail(&mut self, mut turn: Turn, offer: &mut Offer) -> Expr {
        let (object, is_free) = (turn.object, turn.shared);
        let (class, mailbox) = (self.model.class_of(object), self.mailbox(object));
        let has_reply = mailbox.replies().greater(0);
        self.discard_reply(
            object,
            [vec![scheduling("a reply is pending", has_reply.clone())], is_free.clone()].concat(),
        );

        let triggers: Vec<Trigger> =
            mailbox.events.iter().map(|&event| self.trigger(object, event, turn.index)).collect();
        let passed_over = Expr::any(triggers.iter().map(|trigger| self.is_deferred(object, trigger)));
        let next =
            self.define_for(object, "next", Sort::Int, Expr::find(turn.index, mailbox.length(), !passed_over.clone()));
        let has_message = next.clone().less(mailbox.length());
        // Each step of a random queue looks for its own message, so it needs no scan before that.
        let is_pending = if class.random_queue { mailbox.length().greater(0) } else { has_message.clone() };
        turn.shared = [vec![scheduling("a message is pending", is_pending)], is_free.clone()].concat();
        turn.shared.extend((!class.random_queue).then(|| scheduling("no reply is pending", !has_reply.clone())));
        turn.next = (!class.random_queue).then(|| next.clone());
        for trigger in &triggers {
            self.fire(&turn, trigger);
            self.discard(&turn, trigger);
            self.offer_awaited(&turn, trigger, offer);
            self.fire_deferred(&Turn { shared: is_free.clone(), next: None, ..turn.clone() }, trigger, &next);
        }
        let undecided = Expr::any(triggers.iter().map(|trigger| tests(&trigger.is_there).and(!trigger.is_decided())));
        let can_take = match turn.next {
            None if !undecided.is_false() => {
                Expr::find(turn.index, mailbox.length(), !passed_over.or(undecided)).less(mailbox.length())
            }
            _ => has_message.clone().and(!undecided.at(turn.index, &next)),
        };
        offer.must_move = Expr::any([offer.must_move.clone(), has_reply.clone(), tests(&is_free).and(can_take)]);
        has_reply.or(has_message)
    }

    /// A free guard may take a message that the scan, finding no certain use for it, has passed over.
    fn fire_deferred(&mut self, turn: &Turn, trigger: &Trigger, next: &Expr) {
        if trigger.candidates.iter().any(|it| it.is_optional) && !self.is_deferred(turn.object, trigger).is_false() {
            let is_passed = scheduling("it is deferred", Expr::from(turn.index).less(next.clone()));
            let is_there = [trigger.is_there.clone(), vec![is_passed]].concat();
            let event = trigger.event.expect("only a message is deferred");
            let deferred = Trigger { is_there, ..self.trigger(turn.object, event, turn.index) };
            self.fire(turn, &deferred);
        }
    }

    fn trigger(&mut self, object: ObjectId, event: EventId, index: Binder) -> Trigger {
        let is_there = self.mailbox(object).holds(&index.into(), event);
        let is_there = vec![Condition::new(ConditionKind::Trigger, &*self.model.events[event].name, is_there)];
        let arguments = self.arguments_at(object, event, &index.into());
        let candidates = self.candidates(object, &[model::Trigger::Message(event)], &arguments);
        let candidates = self.undeferred(object, event, candidates);
        Trigger { event: Some(event), is_there, candidates, on_taking: Vec::new() }
    }

    /// In UMC, any enabled transition beats a deferral.
    fn is_deferred(&mut self, object: ObjectId, trigger: &Trigger) -> Expr {
        if let Some(event) = trigger.event.filter(|_| self.model.class_of(object).is_drawn) {
            return tests(&trigger.is_ready()).and(self.holds_back(
                object,
                event,
                &trigger.candidates,
                Candidate::insists,
            ));
        }
        let deferred = trigger.event.map_or(false.into(), |event| self.configuration(object).defers(event));
        Expr::all([tests(&trigger.is_ready()), deferred, !trigger.enables_any()])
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

    /// In UML each completion event is a step of its own.
    fn groups<'c>(&mut self, object: ObjectId, candidates: &'c [Candidate]) -> Vec<Vec<&'c Candidate>> {
        let class = self.model.class_of(object);
        let is_alone =
            |it: &&Candidate| class.is_drawn && class.transitions[it.transition].trigger == model::Trigger::Completion;
        let split = |group: Vec<&'c Candidate>| {
            let (alone, together): (Vec<_>, Vec<_>) = group.into_iter().partition(is_alone);
            alone.into_iter().map(|member| vec![member]).chain(Some(together).filter(|members| !members.is_empty()))
        };
        self.concurrent_groups(object, candidates).into_iter().flat_map(split).collect()
    }

    pub fn fire(&mut self, turn: &Turn, trigger: &Trigger) {
        let (object, is_ready) = (turn.object, trigger.is_ready());
        for members in self.groups(object, &trigger.candidates) {
            let unrivalled: Vec<Condition> =
                members.iter().map(|member| self.is_unrivalled(object, member, &trigger.candidates)).collect();
            let enabled: Vec<Expr> = members
                .iter()
                .zip(&unrivalled)
                .map(|(member, rest)| member.is_enabled().and(rest.test.clone()))
                .collect();
            let mut conditions = is_ready.clone();
            match members.as_slice() {
                [only] => {
                    conditions.extend([&only.at_source].into_iter().chain(&only.guard).chain(&unrivalled).cloned())
                }
                _ => conditions.push(self.any_region_moves(object, &members, &enabled)),
            }
            let Opening { guard, mut body, position } = self.open(turn, conditions);
            let placed = |test: &Expr| test.at(turn.index, &position);
            let firing = self.firing(object, trigger.event, members.iter().map(|member| member.transition).collect());
            body.extend(self.mark_rivals(turn, trigger, &members, &position));
            body.extend(self.pick_members(&firing, enabled.iter().map(placed).collect()));
            body.extend(self.take_message(&firing, &position));
            body.extend(trigger.on_taking.clone());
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
        let is_start =
            self.model.class_of(firing.object).transitions[firing.members[0]].trigger == model::Trigger::Start;
        let mut out = if is_start { Vec::new() } else { self.label_own(firing.object, Happening::Move, None, &[]) };
        if let Some(event) = firing.trigger {
            let arguments = self.arguments_at(firing.object, event, position);
            out.push(Stmt::Note(Note::Received(self.message_term(event, &arguments))));
            out.extend(self.label_message(firing.object, Happening::Accept, event, &arguments));
            self.receive(firing, &arguments, &mut out);
        }
        out
    }

    pub fn label_message(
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
        let conditions = [trigger.is_ready(), vec![scheduling("nothing takes or defers it", is_unwanted)]].concat();
        let Opening { guard, mut body, position } = self.open(turn, conditions);
        let arguments = self.arguments_at(object, event, &position);
        let doubts = self.doubts(object, &trigger.candidates);
        body.extend(doubts.iter().flat_map(|doubt| doubt.marked(|test| test.at(turn.index, &position))));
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

//! Takes messages and replies to their receivers, whichever objects those turn out to be.

use super::Lowering;
use super::branching::switch;
use super::evaluate::Running;
use super::firing::Firing;
use super::queue::slots;
use super::shape::{Cargo, Holder, Shape};
use super::value::{Val, object_code};
use crate::gts::{Expr, Stmt};
use crate::languages::statechart::model::{Action, ActionKind, EventId, MAX_VECTOR_DEPTH, ObjectId, Transition};

impl Lowering<'_> {
    pub fn deliver(&mut self, sender: ObjectId, receiver: &Val, event: EventId, arguments: &[Val]) -> Vec<Stmt> {
        let (model, mut holders) = (self.model, Vec::new());
        for (at, (slot, argument)) in slots(&model.events[event]).zip(arguments).enumerate() {
            holders.extend([Holder::Argument(event, at), Holder::Slot(slot)].map(|it| (it, stored_shape(argument))));
        }
        self.shapes.deliver(model, sender, &receiver.kinds.objects, Cargo { event: Some(event), holders });
        if !self.is_final_pass {
            return Vec::new();
        }
        let mut out = self.for_receiver(receiver, true, |lowering, object, receiver| {
            let queue = lowering.queue(object).expect("something is sent to it");
            lowering.append(&queue, receiver, event, arguments)
        });
        if !model.class_of(sender).calls.is_empty() {
            let (is_own, length) = (receiver.is_exactly(&self.universe.object(sender)), self.mailbox(sender).length());
            out.extend(self.sort_own_mail(sender, is_own, length - 1));
        }
        out
    }

    /// Of several replies to one object in a step, each replaces the one before.
    pub fn deliver_reply(&mut self, running: Running, caller: &Val, value: &Val) -> Vec<Stmt> {
        let cargo = Cargo { event: None, holders: vec![(Holder::Replies, stored_shape(value))] };
        self.shapes.deliver(self.model, running.object, &caller.kinds.objects, cargo);
        if !self.is_final_pass {
            return Vec::new();
        }
        let is_only_reply = self.replies_once(running);
        self.for_receiver(caller, is_only_reply, |lowering, object, caller| {
            let stack = lowering.stack(object, caller).expect("something replies to it");
            let below =
                if is_only_reply || object == running.object { stack.height() } else { stack.height().before() };
            lowering.push_reply(&stack, below, value)
        })
    }

    /// Branches on which object the receiver is. What goes to a passive one vanishes. If `may_share`,
    /// one branch serves all that share a queue, and `to` gets the first of them.
    fn for_receiver(
        &mut self,
        receiver: &Val,
        may_share: bool,
        mut to: impl FnMut(&mut Self, ObjectId, &Val) -> Vec<Stmt>,
    ) -> Vec<Stmt> {
        let candidates = receiver.kinds.objects.iter().copied();
        let (shared, apart): (Vec<_>, Vec<_>) = candidates.partition(|it| may_share && self.shapes.shared.contains(it));
        let case = |&object: &ObjectId| {
            let is_active = self.model.class_of(object).chart.is_some();
            let known = self.universe.object(object);
            (object_code(object), if is_active { to(self, object, &known) } else { Vec::new() })
        };
        let cases = switch(&receiver.mixed_code(), apart.iter().map(case).collect());
        let Some(&first) = shared.first() else { return cases };
        let is_apart = Expr::any(apart.iter().map(|&object| receiver.mixed_code().equals(object_code(object))));
        Stmt::branch(is_apart, cases, to(self, first, receiver))
    }

    /// Whether a step that runs this transition sends one reply at most.
    fn replies_once(&self, running: Running) -> bool {
        let (class, chart) = (self.model.class_of(running.object), self.model.chart_of(running.object));
        let own = &class.transitions[running.transition];
        let joins_in = |other: &Transition| {
            (other.trigger == own.trigger || other.trigger.event().or(own.trigger.event()).is_none())
                && chart.are_orthogonal(own.route.scope, other.route.scope)
        };
        most_replies(&own.actions) <= 1
            && !class.transitions.iter().any(|other| joins_in(other) && most_replies(&other.actions) > 0)
    }

    /// Sorts what a step has sent to its own object, unless each send has seen to that. Doing so once
    /// at the end keeps the code small, but a call ends a step in its middle.
    pub fn settle_own_mail(&mut self, firing: &Firing) -> Vec<Stmt> {
        let (model, object, class) = (self.model, firing.object, self.model.class_of(firing.object));
        let actions = firing.members.iter().flat_map(|&member| Action::all(&class.transitions[member].actions));
        let may_be_own = |receiver| model.receivers(object, receiver).contains(&object);
        let mut messages = actions.filter_map(Action::message).filter(|_| class.random_queue && class.calls.is_empty());
        let sends_to_itself = messages.any(|message| may_be_own(&message.receiver));
        let kept = self.mailbox(object).length().before() - i64::from(firing.trigger.is_some());
        self.sort_own_mail(object, sends_to_itself.into(), kept)
    }

    /// With `RANDOMQUEUE`, the order of an object's messages to itself makes no new state.
    fn sort_own_mail(&mut self, object: ObjectId, has_sent: Expr, kept: Expr) -> Vec<Stmt> {
        let is_needed = self.is_final_pass && self.model.class_of(object).random_queue && !has_sent.is_false();
        let Some(queue) = is_needed.then(|| self.queue(object)).flatten() else { return Vec::new() };
        Stmt::branch(has_sent, self.sort_in(&queue, object, kept), Vec::new())
    }
}

/// A value that nests deeper is refused as it is written.
fn stored_shape(value: &Val) -> Shape {
    let mut shape = value.shape();
    shape.0.truncate(MAX_VECTOR_DEPTH + 1);
    shape
}

/// It counts to 2 for any that a loop repeats.
fn most_replies(actions: &[Action]) -> usize {
    let of_action = |action: &Action| {
        let inner = action.blocks().into_iter().map(most_replies);
        match action.kind {
            ActionKind::Reply { .. } => 1,
            ActionKind::If { .. } | ActionKind::Choose(_) => inner.max().unwrap_or(0),
            ActionKind::While { .. } => 2 * inner.sum::<usize>().min(1),
            _ => inner.sum(),
        }
    };
    actions.iter().map(of_action).sum()
}

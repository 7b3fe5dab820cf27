//! Lowers the actions of a transition, from their start or from a call that has been answered.

use super::Lowering;
use super::evaluate::{Risks, Running, Scope};
use super::labels::Occurrence;
use super::mailbox::reply_term;
use super::shape::{Holder, Key};
use super::value::Val;
use super::write::Position;
use crate::gts::{Expr, LabelTerm, Name, Note, Place, Stmt, Term, Value};
use crate::languages::statechart::model::{
    self, Action, ActionKind, CallId, Constant, Happening, LocalId, MAX_VECTOR_DEPTH, Message, Target, Variable,
};
use crate::source::{Span, grouped};

/// The loops of one step count as endless after this many rounds in all.
const MAX_ROUNDS: i64 = 1_000_000;
/// A write further out would take more room than any state has.
const MAX_WRITTEN_INDEX: i64 = 1_000_000;

pub fn fault(condition: Expr, kind: &str, value: &Val, origin: &Span) -> Vec<Stmt> {
    fault_about(condition, kind, value.term(), origin)
}

pub fn named_fault(condition: Expr, kind: &str, name: Name, origin: &Span) -> Vec<Stmt> {
    fault_about(condition, kind, Term::Constant(Value::Symbol(name)), origin)
}

fn fault_about(condition: Expr, kind: &str, subject: Term, origin: &Span) -> Vec<Stmt> {
    let arguments = vec![Term::Constant(Value::Symbol(kind.into())), subject];
    let label = LabelTerm { name: "Runtime_Error".into(), arguments };
    Stmt::branch(condition, vec![Stmt::Fault { label, origin: origin.clone() }], Vec::new())
}

pub fn exceed(condition: Expr, reason: String, origin: &Span) -> Vec<Stmt> {
    Stmt::branch(condition, vec![Stmt::Exceed { reason, origin: origin.clone() }], Vec::new())
}

fn contains(actions: &[Action], wanted: CallId) -> bool {
    Action::any(actions, &|action| matches!(action, ActionKind::Call { call, .. } if *call == wanted))
}

impl Lowering<'_> {
    pub fn actions(&mut self, running: Running, actions: &[Action]) -> Vec<Stmt> {
        let mut out = Vec::new();
        actions.iter().for_each(|action| self.action(running, action, &mut out));
        out
    }

    /// What remains of the actions once the reply to one of their calls is at the front of the queue.
    pub fn actions_after(&mut self, running: Running, actions: &[Action], call: CallId) -> Vec<Stmt> {
        let at =
            actions.iter().position(|action| contains(std::slice::from_ref(action), call)).expect("the call is here");
        let (action, mut out) = (&actions[at], Vec::new());
        match &action.kind {
            ActionKind::If { .. } | ActionKind::Choose(_) => {
                let block = action.blocks().into_iter().find(|block| contains(block, call)).expect("the call is here");
                out = self.actions_after(running, block, call);
            }
            ActionKind::While { body, .. } => {
                let rest_of_round = self.actions_after(running, body, call);
                self.repeat_while(running, action, Some(rest_of_round), &mut out);
            }
            ActionKind::Call { result, .. } => {
                if let Some(target) = result {
                    let reply = self.reply(running.object, 0.into());
                    self.assign(running, target, reply, &action.span, &mut out);
                }
                out.extend(self.pop_reply(running.object));
            }
            _ => unreachable!("no other action holds a call"),
        }
        out.extend(self.actions(running, &actions[at + 1..]));
        out
    }

    pub fn overflow(&self, condition: Expr, origin: &Span) -> Vec<Stmt> {
        fault(condition, "UnspecifiedError", &self.universe.zero(), origin)
    }

    /// Zeroes the locals that are part of the state, so that what is out of scope makes no new state.
    pub fn forget_locals(&mut self, running: Running, kept: &[LocalId]) -> Vec<Stmt> {
        let class = self.model.class_of(running.object);
        let locals = class.transitions[running.transition].locals.entries();
        let forgotten =
            locals.filter(|(id, local)| class.waits_in(running.transition) && local.is_assigned && !kept.contains(id));
        forgotten.flat_map(|(local, _)| self.clear(&self.local(running, local), &Position::WHOLE)).collect()
    }

    /// Evaluates an expression after the statements that catch what can go wrong in it.
    pub fn checked(&mut self, running: Running, expr: &model::Expr, out: &mut Vec<Stmt>) -> Val {
        let mut risks = Risks::default();
        let value = self.evaluate(expr, Scope::Body(running), &mut risks);
        out.extend(self.overflow(risks.undefined, &expr.span));
        if !risks.past_end.is_false() {
            let mark = self.past_end_mark(running.object, &expr.span);
            out.extend(Stmt::branch(risks.past_end, vec![Stmt::Mark(mark)], Vec::new()));
        }
        value
    }

    /// The same, for a value that is used several times.
    fn computed(&mut self, running: Running, expr: &model::Expr, name: &str, out: &mut Vec<Stmt>) -> Val {
        self.checked(running, expr, out).cached(|code| self.remember(name, code, out))
    }

    fn action(&mut self, running: Running, action: &Action, out: &mut Vec<Stmt>) {
        match &action.kind {
            ActionKind::Assign(target, value) => {
                let value = self.checked(running, value, out);
                self.assign(running, target, value, &action.span, out);
            }
            ActionKind::Store { object, attribute, value } => {
                let value = self.checked(running, value, out);
                let attribute = self.model.class_of(*object).attribute(attribute).expect("its reader declares it");
                self.write_item(&Key(*object, Holder::Attribute(attribute)), &[], &value, out);
            }
            ActionKind::Assume(assumption) => {
                out.push(Stmt::Mark(self.configuration(running.object).assumed[*assumption]))
            }
            ActionKind::Behaviour(body) => out.extend(self.actions(running, body)),
            ActionKind::Concurrently(threads) => out.extend(self.interleave(running, threads)),
            // Where threads run one after the other, what one waits for has happened.
            ActionKind::Await(_) => {}
            ActionKind::Send(message) => self.send(running, message, &action.span, out),
            ActionKind::Call { call, message, .. } => {
                self.send(running, message, &action.span, out);
                out.extend(self.forget_locals(running, &self.model.class_of(running.object).calls[*call].in_scope));
                out.extend(self.configuration(running.object).wait_at(Some(*call)));
                out.push(Stmt::Finish);
            }
            ActionKind::Reply { caller, value } => {
                let caller = self.receiver(running, caller, &action.span, out);
                let value = self.computed(running, value, "result", out);
                let sender = self.universe.object(running.object);
                out.extend(self.label(&Occurrence::new(
                    Happening::Reply,
                    sender,
                    caller.clone(),
                    None,
                    std::slice::from_ref(&value),
                )));
                out.push(Stmt::Note(Note::Sent { receiver: caller.term(), message: reply_term(&value) }));
                out.extend(self.deliver_reply(running, &caller, &value));
            }
            ActionKind::If { condition, then, otherwise } => {
                let condition = self.checked(running, condition, out).truth();
                let then = if condition.is_false() { Vec::new() } else { self.actions(running, then) };
                let otherwise = if condition.is_true() { Vec::new() } else { self.actions(running, otherwise) };
                out.extend(Stmt::branch(condition, then, otherwise));
            }
            ActionKind::While { .. } => self.repeat_while(running, action, None, out),
            ActionKind::Exit => out.push(Stmt::Break),
            ActionKind::Traverse(arrow) => out.push(Stmt::Mark(self.configuration(running.object).fired[*arrow])),
            ActionKind::Restart(label) => out.extend(self.timepieces(running.object).restart(label)),
            ActionKind::Leave(state) => {
                out.extend(self.configuration(running.object).leave(*state));
                out.extend(self.timepieces(running.object).stop_all_in(*state));
            }
            ActionKind::Enter(state) => out.extend(self.configuration(running.object).enter(*state)),
            ActionKind::Arm(timer) => self.arm(running, *timer, out),
            ActionKind::Choose(ways) => self.take_a_way(running, ways, out),
            ActionKind::Require(condition) => {
                let condition = self.checked(running, condition, out).truth();
                out.push(Stmt::Assume(condition));
            }
            ActionKind::Stuck(state) => {
                let name = self.configuration(running.object).chart[*state].name.clone();
                out.extend(named_fault(true.into(), "NoBranch", name, &action.span));
            }
        }
    }

    /// A loop. One that is resumed runs the rest of its interrupted round first.
    fn repeat_while(
        &mut self,
        running: Running,
        action: &Action,
        rest_of_round: Option<Vec<Stmt>>,
        out: &mut Vec<Stmt>,
    ) {
        let ActionKind::While { condition, body, counter } = &action.kind else { unreachable!("the action is a loop") };
        let mut checks = Vec::new();
        let mut goes_on = self.checked(running, condition, &mut checks).truth();
        let mut round = self.actions(running, body);
        if let Some(rest) = rest_of_round {
            let resuming = self.temporary("resuming");
            out.push(Stmt::Assign(Place::scalar(resuming), true.into()));
            let rest = [vec![Stmt::Assign(Place::scalar(resuming), false.into())], rest].concat();
            round = Stmt::branch(Expr::from(resuming).differs(0), rest, round);
            goes_on = Expr::from(resuming).differs(0).or(goes_on);
        } else {
            out.extend(checks.clone());
        }
        if let Some(counter) = counter {
            let key = self.local(running, *counter);
            let next = self.store(&key).read(0, &[]).number() + 1;
            self.write(&key, &Position::WHOLE, &self.universe.number(next), &mut round);
        }
        let rounds = self.rounds();
        round.push(Stmt::Assign(Place::scalar(rounds), Expr::from(rounds) + 1));
        let endless = format!("a loop has run {} rounds in one step", grouped(MAX_ROUNDS));
        round.extend(exceed(Expr::from(rounds).at_least(MAX_ROUNDS), endless, &action.span));
        round.extend(checks);
        out.push(Stmt::While { condition: goes_on, body: round });
    }

    fn assign(&mut self, running: Running, target: &Target, value: Val, origin: &Span, out: &mut Vec<Stmt>) {
        if target.indices.len() > MAX_VECTOR_DEPTH {
            return out.extend(exceed(true.into(), format!("vectors nest more than {MAX_VECTOR_DEPTH} deep"), origin));
        }
        let mut indices = Vec::new();
        for index in &target.indices {
            let index = self.checked(running, index, out).as_index();
            let index = self.remember("index", index, out);
            out.extend(fault(index.clone().less(0), "InvalidIndex", &self.universe.number(index.clone()), origin));
            let too_long = format!("a vector would grow beyond {} items", grouped(MAX_WRITTEN_INDEX));
            out.extend(exceed(index.clone().at_least(MAX_WRITTEN_INDEX), too_long, origin));
            indices.push(index);
        }
        let key = match target.variable {
            Variable::Local(local) => self.local(running, local),
            Variable::Attribute(attribute) => {
                let name = &self.model.class_of(running.object).attributes[attribute].name;
                let values: Vec<Val> =
                    indices.iter().map(|index| self.universe.number(index.clone())).chain([value.clone()]).collect();
                out.extend(self.label_own(running.object, Happening::Assign, Some(name), &values));
                Key(running.object, Holder::Attribute(attribute))
            }
        };
        if indices.iter().all(|index| index.as_constant().is_none_or(|at| (0..MAX_WRITTEN_INDEX).contains(&at))) {
            self.assign_item(&key, &indices, &value, origin, out);
        }
    }

    fn receiver(&mut self, running: Running, receiver: &model::Expr, origin: &Span, out: &mut Vec<Stmt>) -> Val {
        let receiver = self.computed(running, receiver, "receiver", out);
        // A constant label lets this error commute with the same one in another region.
        let kinds = &receiver.kinds;
        let is_reference = !(kinds.has_number() || kinds.boolean || kinds.vector);
        let invalid = if is_reference { self.universe.constant(&Constant::Null) } else { receiver.clone() };
        out.extend(fault(!receiver.is_object(), "InvalidTarget", &invalid, origin));
        receiver
    }

    fn send(&mut self, running: Running, message: &Message, origin: &Span, out: &mut Vec<Stmt>) {
        let (event, sender) = (&self.model.events[message.event], self.universe.object(running.object));
        let receiver = self.receiver(running, &message.receiver, origin, out);
        let mut arguments = vec![sender.clone(); event.hidden_arguments()];
        arguments.extend(message.arguments.iter().map(|argument| self.computed(running, argument, "argument", out)));
        if self.is_final_pass {
            let shown = &arguments[event.hidden_arguments()..];
            out.extend(self.label(&Occurrence::new(
                Happening::Send,
                sender,
                receiver.clone(),
                Some(&event.name),
                shown,
            )));
            out.push(Stmt::Note(Note::Sent {
                receiver: receiver.term(),
                message: self.message_term(message.event, &arguments),
            }));
        }
        out.extend(self.announce(message.event, &arguments[event.hidden_arguments()..], origin));
        out.extend(self.deliver(running.object, &receiver, message.event, &arguments));
    }
}

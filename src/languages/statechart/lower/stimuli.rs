//! The steps that no message causes: the start, timeouts, and signals from the environment.

use std::collections::BTreeSet;

use super::Lowering;
use super::dispatch::{Offer, Trigger, Turn, scheduling, tests};
use super::labels::Occurrence;
use super::timers::Timer;
use crate::gts::{Condition, ConditionKind, Expr, Gts, Interpreter, Note, Place, Range, State, Step, Stmt, Write};
use crate::languages::statechart::model::{self, EventId, Happening, ObjectId};

impl Lowering<'_> {
    /// Adds the step that enters the initial states, and gives the condition that it is to come.
    pub fn start(&mut self, turn: &Turn) -> Expr {
        let configuration = self.configuration(turn.object);
        if let Some(starting) = configuration.starting {
            let is_there = vec![Condition::new(ConditionKind::Location, "starting", configuration.is_starting())];
            let candidates = self.candidates(turn.object, &[model::Trigger::Start], &[]);
            let on_taking = vec![Stmt::Assign(Place::scalar(starting), false.into())];
            self.fire(turn, &Trigger { event: None, is_there, candidates, on_taking });
        }
        configuration.is_starting()
    }

    /// Makes the outcome of an object's start its initial state, unless the step could be told.
    pub fn start_early(&mut self, object: ObjectId) {
        let Some(starting) = self.configuration(object).starting else { return };
        let owner = self.component(object);
        let all = std::mem::take(&mut self.gts.transitions);
        let (start, own) = all.entries().find(|(_, it)| it.owner == owner).expect("the start is its first transition");
        self.gts.transitions.push(crate::gts::Transition { guard: Vec::new(), ..own.clone() });
        let unseen = unseen_step(&self.gts);
        self.gts.transitions = all;
        let Some((step, writes)) = unseen else { return };
        writes.iter().for_each(|write| _ = self.gts.admit(write));
        for (variable, value) in self.gts.variables.iter_mut().zip(step.target.iter()) {
            variable.initial = Some(value.clone());
        }
        step.marks.iter().for_each(|&mark| self.gts.marks[mark].when = Some(true.into()));
        self.gts.variables[starting].domain = Range::point(0);
        let others = self.gts.transitions.entries().filter(|(id, _)| *id != start);
        self.gts.transitions = others.map(|(_, transition)| transition.clone()).collect();
    }

    pub fn time_out(&mut self, turn: &Turn, offer: &mut Offer) {
        let (object, timepieces) = (turn.object, self.timepieces(turn.object));
        for (id, &Timer { written, countdown }) in timepieces.timers.entries() {
            let is_open = if written.earliest.is_some() { countdown.is_open() } else { countdown.is_due() };
            let is_there = vec![Condition::new(ConditionKind::Trigger, format!("after({})", written.text), is_open)];
            let candidates = self.candidates(object, &[model::Trigger::Timeout(id)], &[]);
            let trigger = Trigger { event: None, is_there, candidates, on_taking: countdown.stop() };
            self.fire(turn, &trigger);
            if written.earliest.is_none() {
                self.offer(turn, &trigger, true.into(), offer);
                continue;
            }
            self.offer(turn, &trigger, countdown.is_due(), offer);
            let may_fire = Expr::all([tests(&turn.shared), tests(&trigger.is_ready()), trigger.enables_any()]);
            offer.intervals.push((countdown, may_fire));
        }
    }

    /// A signal that would be discarded or deferred is left to come later. Gives the transitions on them all.
    pub fn hear_environment(&mut self, turn: &Turn, offer: &mut Offer) -> Trigger {
        let events = self.model.class_of(turn.object).transitions.iter().filter_map(|it| match it.trigger {
            model::Trigger::Environment(event) => Some(event),
            _ => None,
        });
        let (earlier, mut heard) = (self.gts.transitions.len(), Trigger::default());
        for event in events.collect::<BTreeSet<_>>() {
            let is_there = vec![scheduling("signals may still come in this instant", !self.is_closing())];
            let candidates = self.candidates(turn.object, &[model::Trigger::Environment(event)], &[]);
            let candidates = self.undeferred(turn.object, event, candidates);
            let trigger = Trigger { event: None, is_there, candidates, on_taking: self.arrival(turn.object, event) };
            self.fire(turn, &trigger);
            self.offer(turn, &trigger, false.into(), offer);
            heard.candidates.extend(trigger.candidates);
        }
        offer.from_environment = self.gts.transitions.ids().skip(earlier).collect();
        heard
    }

    fn arrival(&mut self, object: ObjectId, event: EventId) -> Vec<Stmt> {
        let (model, own) = (self.model, self.universe.object(object));
        let outside = self.universe.constant(&model::Constant::Null);
        let mut out = vec![Stmt::Note(Note::Received(self.message_term(event, &[])))];
        out.extend(self.label(&Occurrence::new(Happening::Send, outside, own, Some(&model.events[event].name), &[])));
        out.extend(self.label_message(object, Happening::Accept, event, &[]));
        out.extend(self.announce(event, &[], &model.objects[object].span));
        out
    }

    /// An environment that outran the objects would fill their queues without end. It waits while
    /// one of them is more than a message behind.
    pub fn pace_environment(&mut self, offers: &[Offer]) {
        if offers.iter().all(|offer| offer.from_environment.is_empty()) {
            return;
        }
        let lags = |offer: &Offer| self.mailbox(offer.object).size().greater(1).and(offer.must_move.clone());
        let keeps_up = !Expr::any(offers.iter().map(lags));
        for &transition in offers.iter().flat_map(|offer| &offer.from_environment).filter(|_| !keeps_up.is_true()) {
            self.gts.transitions[transition].guard.push(scheduling("no object is behind", keeps_up.clone()));
        }
    }
}

/// The only step from the initial state, if it has no label and sends nothing, with its writes.
fn unseen_step(gts: &Gts) -> Option<(Step, Vec<Write>)> {
    let initial: State = gts.initial_states().ok()?.pop()?;
    let mut writes = Vec::new();
    let [step] =
        Interpreter::new(gts, &initial).watched_steps(&mut |write| writes.push(write)).ok()?.try_into().ok()?;
    let step: Step = step;
    (step.labels.is_empty() && step.events.is_empty()).then_some((step, writes))
}

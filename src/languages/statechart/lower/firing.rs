//! Runs the transitions of one step, and resumes them after a call.

use super::Lowering;
use super::evaluate::Running;
use super::mailbox::reply_term;
use super::regions::Regions;
use super::shape::{Holder, Key};
use super::value::Val;
use super::write::Position;
use crate::gts::ids::Id;
use crate::gts::{Condition, ConditionKind, Expr, Note, Place, Stmt};
use crate::languages::statechart::model::{
    Action, ActionKind, CallId, EventId, Happening, LocalId, ObjectId, TransitionId,
};

/// A transition that fires alone, or transitions in different regions, some of which fire together.
pub struct Firing {
    pub object: ObjectId,
    pub trigger: Option<EventId>,
    pub members: Vec<TransitionId>,
    pub may_wait: bool,
    /// A bound on the outcomes of its choices.
    pub ways: usize,
    /// The behaviours of its members take turns.
    pub is_interleaved: bool,
    /// `None` for a lone transition.
    pub regions: Option<Regions>,
}

impl Firing {
    pub fn running(&self, transition: TransitionId) -> Running {
        Running { object: self.object, transition, may_wait: self.may_wait }
    }

    fn received(&self, event: EventId, argument: usize) -> Key {
        Key(self.object, Holder::Received { event, argument, kept: self.may_wait })
    }
}

impl Lowering<'_> {
    pub fn firing(&mut self, object: ObjectId, trigger: Option<EventId>, members: Vec<TransitionId>) -> Firing {
        let may_wait = members.iter().any(|&member| self.model.class_of(object).waits_in(member));
        let regions = (members.len() > 1).then(|| self.regions(object, &members, may_wait));
        let width = regions.as_ref().map_or(1, |regions| regions.width);
        let interleaved = self.interleaved_ways(object, &members, width);
        let ways = interleaved.unwrap_or_else(|| self.most_ways(object, &members, width));
        Firing { object, trigger, members, may_wait, ways, is_interleaved: interleaved.is_some(), regions }
    }

    /// Copies arguments out of the queue. A waiting object remembers even those it never uses.
    pub fn receive(&mut self, firing: &Firing, arguments: &[Val], out: &mut Vec<Stmt>) {
        let (transitions, Some(event)) = (&self.model.class_of(firing.object).transitions, firing.trigger) else {
            return;
        };
        for (at, argument) in arguments.iter().enumerate() {
            let mut parameters =
                firing.members.iter().map(|&member| &transitions[member].locals[LocalId::from_index(at)]);
            if firing.may_wait || parameters.any(|parameter| parameter.is_read || parameter.is_assigned) {
                self.write(&firing.received(event, at), &Position::WHOLE, argument, out);
            }
        }
    }

    /// Adds the step that starts a firing, after `opening`, and one to resume it after each call.
    pub fn add_firing(&mut self, firing: &Firing, guard: Vec<Condition>, mut opening: Vec<Stmt>) {
        let class = self.model.class_of(firing.object);
        opening.splice(..0, self.pick_ways(firing));
        opening.extend(self.start_counting_rounds(firing));
        if firing.regions.is_none() {
            opening.extend(self.run(firing, firing.members[0]));
        }
        opening.extend(self.finish(firing));
        let names: Vec<&str> = firing.members.iter().map(|&member| class.transitions[member].name.as_str()).collect();
        self.add_transition(
            firing.object,
            names.join(" | "),
            guard,
            opening,
            &class.transitions[firing.members[0]].span,
        );
        for (call, _) in class.calls.entries().filter(|(_, call)| firing.members.contains(&call.transition)) {
            self.add_resumption(firing, call);
        }
    }

    /// The actions of one transition. Each has its own copy of the parameters that it assigns.
    pub fn run(&mut self, firing: &Firing, member: TransitionId) -> Vec<Stmt> {
        let (transition, running) = (&self.model.class_of(firing.object).transitions[member], firing.running(member));
        let mut out = Vec::new();
        if let Some(event) = firing.trigger {
            let parameters = transition.locals.entries().take(self.model.events[event].arguments.len());
            for (parameter, _) in parameters.filter(|(_, parameter)| parameter.is_assigned) {
                let original = self.store(&firing.received(event, parameter.index())).read(0, &[]);
                self.write(&self.local(running, parameter), &Position::WHOLE, &original, &mut out);
            }
        }
        out.extend(self.actions(running, &transition.actions));
        out.extend(self.forget_locals(running, &[]));
        let configuration = self.configuration(firing.object);
        // A transition in another region may have gone through a choice and out of them both.
        let may_be_left = firing.regions.is_some() && self.model.class_of(firing.object).is_stepwise;
        let sources = transition.route.sources.iter().filter(|_| may_be_left);
        Stmt::branch(Expr::all(sources.map(|&source| configuration.active(source))), out, Vec::new())
    }

    /// Runs the transitions still to come, and only then changes the active states.
    fn finish(&mut self, firing: &Firing) -> Vec<Stmt> {
        let mut out = match &firing.regions {
            Some(regions) if firing.is_interleaved => {
                self.interleave_members(firing, (0..firing.members.len()).map(|at| regions.includes(at)).collect())
            }
            Some(regions) => self.finish_in_order(firing, regions),
            None => self.follow(firing.object, firing.members[0]),
        };
        if let Some(event) = firing.trigger.filter(|_| firing.may_wait) {
            for argument in 0..self.model.events[event].arguments.len() {
                out.extend(self.clear(&firing.received(event, argument), &Position::WHOLE));
            }
        }
        out.extend(self.drop_unused_picks(firing));
        out.extend(self.settle_own_mail(firing));
        out.extend(self.forget_clocks(firing.object));
        out
    }

    pub fn follow(&mut self, object: ObjectId, transition: TransitionId) -> Vec<Stmt> {
        let class = self.model.class_of(object);
        if class.is_stepwise {
            Vec::new()
        } else {
            self.configuration(object).follow(&class.transitions[transition].route)
        }
    }

    fn start_counting_rounds(&mut self, firing: &Firing) -> Option<Stmt> {
        let transitions = &self.model.class_of(firing.object).transitions;
        let loops = |&member: &TransitionId| {
            Action::any(&transitions[member].actions, &|action| matches!(action, ActionKind::While { .. }))
        };
        firing.members.iter().any(loops).then(|| Stmt::Assign(Place::scalar(self.rounds()), 0.into()))
    }

    fn add_resumption(&mut self, firing: &Firing, id: CallId) {
        let (object, configuration) = (firing.object, self.configuration(firing.object));
        let class = self.model.class_of(object);
        let (call, operation) = (&class.calls[id], &self.model.events[class.calls[id].operation].name);
        let (transition, running) = (&class.transitions[call.transition], firing.running(call.transition));
        let guard = vec![
            Condition::new(ConditionKind::Location, format!("calling {operation}"), configuration.waits_at(Some(id))),
            Condition::new(
                ConditionKind::Trigger,
                format!("the reply to {operation}"),
                self.mailbox(object).replies().greater(0),
            ),
        ];
        let mut body = self.pick_ways(firing);
        body.push(Stmt::Note(Note::Received(reply_term(&self.reply(object, 0.into())))));
        body.extend(self.label_own(object, Happening::Move, None, &[]));
        body.extend(configuration.wait_at(None));
        body.extend(self.start_counting_rounds(firing));
        body.extend(self.actions_after(running, &transition.actions, id));
        body.extend(self.forget_locals(running, &[]));
        body.extend(self.finish(firing));
        self.add_transition(object, format!("{} (after {operation})", transition.name), guard, body, &transition.span);
    }
}

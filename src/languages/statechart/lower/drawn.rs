//! What only drawn machines need in dispatch: UML's deferral, do-activities, and guards that are not known.

use super::Lowering;
use super::dispatch::{Offer, Trigger, Turn, scheduling, tests};
use super::guards::Candidate;
use crate::gts::{ChartStateId as StateId, Expr, Stmt};
use crate::languages::statechart::model::{self, EventId, ObjectId};

/// A transition whose guard may or may not be true. A step that it could have held back rests on that.
#[derive(Clone)]
pub struct Doubt {
    source: StateId,
    is_open: Expr,
    marks: Vec<Stmt>,
}

impl Doubt {
    pub fn marked(&self, place: impl Fn(&Expr) -> Expr) -> Vec<Stmt> {
        Stmt::branch(place(&self.is_open), self.marks.clone(), Vec::new())
    }
}

impl Lowering<'_> {
    fn source_of(&self, object: ObjectId, candidate: &Candidate) -> StateId {
        self.model.class_of(object).transitions[candidate.transition].route.sources[0]
    }

    pub fn record_assumptions(&mut self) {
        let model = self.model;
        self.gts.assumptions.listed.splice(..0, model.assumptions.iter().cloned());
        let Some((unknown, labels)) = &model.unknown else { return };
        self.gts.assumptions.unknown_arguments.clone_from(labels);
        for object in model.active_objects() {
            for attribute in model.class_of(object).attributes.ids() {
                let is_unknown = self.attribute(object, attribute).is_exactly(&self.universe.object(*unknown));
                self.gts.assumptions.unknown_values.extend(Some(is_unknown).filter(|test| !test.is_false()));
            }
        }
    }

    pub fn doubts(&mut self, object: ObjectId, candidates: &[Candidate]) -> Vec<Doubt> {
        let (transitions, configuration) = (&self.model.class_of(object).transitions, self.configuration(object));
        let doubt = |candidate: &Candidate| {
            let marks =
                transitions[candidate.transition].doubts.iter().map(|&it| Stmt::Mark(configuration.assumed[it]));
            Doubt { source: self.source_of(object, candidate), is_open: candidate.is_enabled(), marks: marks.collect() }
        };
        candidates.iter().filter(|candidate| candidate.is_optional).map(doubt).collect()
    }

    /// Marks a step of `members` where a transition that goes before them might have been enabled.
    pub fn mark_rivals(&mut self, turn: &Turn, trigger: &Trigger, members: &[&Candidate], at: &Expr) -> Vec<Stmt> {
        let chart = self.model.chart_of(turn.object);
        let sources: Vec<StateId> = members.iter().map(|member| self.source_of(turn.object, member)).collect();
        let is_inner = |it: &Doubt| sources.iter().any(|&own| own != it.source && chart.contains(own, it.source));
        let is_beside = |it: &&Doubt| sources.iter().any(|&own| chart.are_compatible(own, it.source));
        let inner = self.doubts(turn.object, &trigger.candidates).into_iter().filter(is_inner);
        let rivals = inner.chain(turn.doubts.iter().filter(is_beside).cloned());
        rivals.flat_map(|doubt| doubt.marked(|test| test.at(turn.index, at))).collect()
    }

    /// As in PSSM, a state holds an event back from all transitions unless one from itself or from inside it takes it.
    pub fn holds_back(
        &mut self,
        object: ObjectId,
        event: EventId,
        candidates: &[Candidate],
        takes: fn(&Candidate) -> Expr,
    ) -> Expr {
        let (chart, configuration) = (self.model.chart_of(object), self.configuration(object));
        let holds = |state: StateId| {
            let inside = candidates.iter().filter(|candidate| chart.contains(state, self.source_of(object, candidate)));
            configuration.active(state).and(!Expr::any(inside.map(takes)))
        };
        Expr::any(chart.states().filter(|&state| chart[state].defers.contains(&event)).map(holds))
    }

    /// The transitions on a message or on a signal from the environment, given the deferrals that outrank them.
    pub fn undeferred(&mut self, object: ObjectId, event: EventId, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
        if self.model.class_of(object).is_drawn {
            let is_free = !self.holds_back(object, event, &candidates, Candidate::is_enabled);
            for candidate in candidates.iter_mut().filter(|_| !is_free.is_true()) {
                candidate.guard.push(scheduling("no state defers it", is_free.clone()));
            }
        }
        candidates
    }

    /// A do-activity runs beside its machine, so it neither waits for other steps nor holds them back.
    pub fn run_activities(&mut self, turn: &Turn, offer: &mut Offer) {
        for candidate in self.candidates(turn.object, &[model::Trigger::Activity], &[]) {
            let trigger = Trigger { candidates: vec![candidate], ..Trigger::default() };
            self.fire(turn, &trigger);
            self.offer(turn, &trigger, false.into(), offer);
        }
    }

    /// Paths are maximal, so without this step an unknown guard would be sure to come true in the end.
    pub fn stall(&mut self, turn: &Turn, doubts: &[Doubt], has_other_step: Expr, offer: &mut Offer) {
        let is_in_doubt = Expr::any(doubts.iter().map(|doubt| doubt.is_open.clone())).and(!has_other_step);
        let guard = [turn.shared.clone(), vec![scheduling("an unknown guard may be false", is_in_doubt)]].concat();
        offer.may_stall = tests(&guard);
        if self.tempo.is_none() && !offer.may_stall.is_false() {
            let body = doubts.iter().flat_map(|doubt| doubt.marked(Expr::clone)).collect();
            self.add_transition(turn.object, "stays".into(), guard, body, &self.model.objects[turn.object].span);
        }
    }
}

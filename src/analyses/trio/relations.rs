//! How an object's transitions bear on its states and on each other.

use std::cell::OnceCell;

use super::formula::{Formula, State};
use super::signals::Signals;
use super::terms::{View, When};
use crate::gts::ChartStateId as StateId;
use crate::gts::ids::IdVec;
use crate::languages::statechart::chart::Chart;
use crate::languages::statechart::model::{
    Action, ActionKind, Class, Model, ObjectId, Transition, TransitionId, Trigger,
};

/// An object whose axioms are being written.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub signals: &'a Signals<'a>,
    pub model: &'a Model,
    pub object: ObjectId,
    pub class: &'a Class,
    pub chart: &'a Chart,
    pub memo: &'a Memo,
}

/// What is asked again and again about one object.
pub struct Memo {
    pub transitions: IdVec<TransitionId, TransitionMemo>,
    is_reentrant: IdVec<StateId, OnceCell<bool>>,
    is_prompt: bool,
}

#[derive(Default)]
pub struct TransitionMemo {
    entered: Vec<StateId>,
    left: OnceCell<Vec<StateId>>,
    pub may_be_first: OnceCell<Formula>,
    pub has_stimulus: OnceCell<Formula>,
    pub may_fire: OnceCell<Formula>,
    pub enablers: OnceCell<Vec<TransitionId>>,
}

impl Memo {
    pub fn new(class: &Class) -> Self {
        let memo = |transition| TransitionMemo { entered: class.entered_by(transition), ..TransitionMemo::default() };
        let is_reentrant = class.chart.iter().flat_map(Chart::states).map(|_| OnceCell::new()).collect();
        let is_prompt =
            class.calls.is_empty() && class.transitions.iter().all(|it| it.trigger.is_polled() || !class.lingers(it));
        Self { transitions: class.transitions.iter().map(memo).collect(), is_reentrant, is_prompt }
    }
}

impl<'a> Subject<'a> {
    pub fn new(signals: &'a Signals<'a>, object: ObjectId) -> Self {
        let model = signals.model;
        Self {
            signals,
            model,
            object,
            class: model.class_of(object),
            chart: model.chart_of(object),
            memo: &signals.memos[object],
        }
    }

    pub fn state(self, state: StateId) -> State {
        State(self.object, state)
    }

    pub fn view(self, when: When) -> View<'a> {
        View::new(self.signals, self.object, when)
    }

    pub fn transitions(self) -> impl Iterator<Item = &'a Transition> + Clone {
        self.class.transitions.iter()
    }

    /// It deals with each message, and ends each transition, in the instant in which it begins.
    pub fn is_prompt(self) -> bool {
        self.memo.is_prompt
    }

    pub fn initial_states(self) -> Vec<StateId> {
        let mut states = self.chart.entered(self.chart.root(), &[]);
        states.retain(|&state| !self.chart[state].kind.is_pseudostate());
        states
    }

    pub fn may_fire_in(self, transition: &Transition, state: StateId) -> bool {
        transition.route.sources.iter().all(|&source| self.chart.are_compatible(source, state))
    }

    pub fn enters(self, transition: &Transition, state: StateId) -> bool {
        self.memo.transitions[transition.id].entered.contains(&state)
    }

    pub fn may_keep(self, transition: &Transition, state: StateId) -> bool {
        self.may_fire_in(transition, state) && self.chart.may_outlast(state, &transition.route)
    }

    pub fn may_leave(self, transition: &Transition, state: StateId) -> bool {
        let left = || self.chart.states().filter(|&state| self.goes_out_of(transition, state)).collect();
        self.memo.transitions[transition.id].left.get_or_init(left).contains(&state)
    }

    /// A choice may take it further out than its first arrow goes.
    fn goes_out_of(self, transition: &Transition, state: StateId) -> bool {
        let leaves = |action: &ActionKind| match action {
            ActionKind::Traverse(arrow) => !self.chart.may_outlast(state, &self.class.arrows[*arrow].route),
            _ => false,
        };
        transition.trigger != Trigger::Start
            && self.may_fire_in(transition, state)
            && Action::any(&transition.actions, &leaves)
    }

    /// It cannot fire in the instant in which its source is entered.
    pub fn takes_time(self, transition: &Transition) -> bool {
        matches!(transition.trigger, Trigger::Timeout(timer) if self.model.takes_time(self.object, &self.class.timers[timer]))
    }

    /// Whether `later` may fire in the same instant because `earlier` has entered its source.
    pub fn leads_to(self, earlier: &Transition, later: &Transition) -> bool {
        let is_entered = || later.route.sources.iter().any(|&source| self.enters(earlier, source));
        later.trigger != Trigger::Start && !self.takes_time(later) && is_entered()
    }

    /// Whether it may be left and entered again within an instant, which no history shows.
    pub fn is_reentrant(self, state: StateId) -> bool {
        *self.memo.is_reentrant[state].get_or_init(|| self.has_way_back(state))
    }

    fn has_way_back(self, state: StateId) -> bool {
        let (mut chain, mut others): (Vec<_>, Vec<_>) = self.transitions().partition(|it| self.may_leave(it, state));
        others.retain(|other| other.trigger != Trigger::Start);
        while let Some(last) = chain.pop() {
            if self.enters(last, state) {
                return true;
            }
            let stays = |next: &Transition| next.route.sources.iter().all(|&source| self.may_keep(last, source));
            chain.extend(others.extract_if(.., |next| self.leads_to(last, next) || stays(next)));
        }
        false
    }
}

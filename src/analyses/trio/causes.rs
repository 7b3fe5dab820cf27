//! When a transition fires, as far as the ends of instants tell.
//!
//! The first transition that an object fires in an instant sees the states and values with which
//! the last instant ended, so its condition is exact. For a later one, only the stimulus is known.

use super::formula::{Argument, FALSE, Formula, Moment, Signal, TRUE, Variable};
use super::relations::Subject;
use super::terms::{View, When};
use crate::gts::ids::Id;
use crate::gts::{ChartStateId as StateId, Operator};
use crate::languages::statechart::model::{
    self, Action, ActionKind, Expr, ExprKind, LocalId, Timer, Transition, TransitionId, Trigger,
};

/// How far back a chain of transitions without a stimulus is followed.
const MAX_CHAIN: usize = 3;

/// For an instant that began in a timer's state.
pub struct Window {
    /// It may run out now.
    pub open: Formula,
    /// It must.
    pub due: Formula,
}

impl<'a> Subject<'a> {
    /// That these states, and so those around them, were active when the last instant ended.
    pub fn were_active(self, states: &[StateId]) -> Vec<Formula> {
        let around = states.iter().flat_map(|&state| self.chart.ancestry(state));
        around.map(|state| Formula::UpToNow(self.state(state))).collect()
    }

    pub fn at_sources(self, transition: &Transition) -> Formula {
        let sources = transition.route.sources.iter().filter(|&&source| source != self.chart.root());
        Formula::all(sources.map(|&source| Formula::UpToNow(self.state(source))))
    }

    /// The signal that triggers it, with the arguments that its guard fixes. Binds the parameters.
    pub fn trigger(self, transition: &Transition, view: &mut View, variable: fn(usize) -> Variable) -> Option<Signal> {
        let event = transition.trigger.event()?;
        let argument = |position| {
            let local = LocalId::from_index(position + self.model.events[event].hidden_arguments());
            let fixed = transition.guard.iter().find_map(|conjunct| self.value_given_to(local, conjunct));
            view.bind(local, fixed.clone().unwrap_or(Formula::Bound(variable(position))));
            fixed.map_or(Argument::Binds(variable(position)), Argument::Is)
        };
        let arguments = (0..self.model.events[event].parameters()).map(argument).collect();
        Some(Signal { receiver: self.object, event, arguments })
    }

    fn value_given_to(self, local: LocalId, conjunct: &Expr) -> Option<Formula> {
        let ExprKind::Binary(Operator::Equal, left, right) = &*conjunct.kind else { return None };
        let is_it = |expr: &Expr| matches!(*expr.kind, ExprKind::Variable(model::Variable::Local(own)) if own == local);
        let other = [(left, right), (right, left)].into_iter().find(|(one, _)| is_it(one))?.1;
        self.model.fixed(self.object, other).map(Formula::Constant)
    }

    /// Its signal, if it has one, and what its guard says in this view.
    pub fn is_prompted(self, transition: &Transition, mut view: View) -> Formula {
        match self.trigger(transition, &mut view, Variable::Other) {
            Some(signal) => Formula::exists(signal, view.at_least(&transition.guard)),
            None => view.at_least(&transition.guard),
        }
    }

    pub fn timer(self, transition: &Transition) -> Option<&'a Timer> {
        if let Trigger::Timeout(timer) = transition.trigger { Some(&self.class.timers[timer]) } else { None }
    }

    pub fn window(self, transition: &Transition) -> Window {
        let Some(timer) = self.timer(transition) else {
            // A guard that time cannot change was false when the last instant ended.
            let tells_time = transition.guard.iter().any(|test| test.reads_clock() || test.listens());
            let is_new = transition.trigger.event().is_some() || tells_time || transition.is_optional();
            let open = if is_new { TRUE } else { Formula::Start };
            return Window { due: open.clone(), open };
        };
        let state = self.state(timer.state);
        let bounds = [timer.lower(), &timer.latest];
        if let [Some(earliest), Some(latest)] = bounds.map(|bound| self.model.fixed_number(self.object, bound))
            && earliest > 0
            && self.is_plainly_timed(transition, timer)
        {
            return Window { open: Formula::Lasted(state, earliest), due: Formula::Lasted(state, latest) };
        }
        let age = Formula::Age(Moment::Enters(state));
        let [Some(earliest), Some(latest)] = bounds.map(|bound| Some(self.on_entry(timer, bound)?.ago(age.clone())))
        else {
            return Window { open: TRUE, due: FALSE };
        };
        let due = age.clone().equals(latest.clone());
        let open =
            if timer.earliest.is_none() { due.clone() } else { earliest.at_most(age.clone()).and(age.at_most(latest)) };
        // An interval whose transition keeps the state may have run out already, unseen.
        Window { open, due: Formula::truth(timer.is_shared || timer.earliest.is_none()).and(due) }
    }

    /// Whether how long the state has lasted is the age of the timer, and never passes its deadline.
    fn is_plainly_timed(self, transition: &Transition, timer: &Timer) -> bool {
        let ends_it = |it: &&Transition| {
            it.route.sources == [timer.state] && !self.may_keep(it, timer.state) && !it.is_optional()
        };
        let way_out = |exit: &Transition| {
            let mut view = self.view(When::Sometime);
            let signal = self.trigger(exit, &mut view, Variable::Other);
            let guard = view.exactly(&exit.guard).filter(|_| signal.is_some() || exit.trigger == transition.trigger)?;
            Some(signal.map_or(guard.clone(), |signal| Formula::exists(signal, guard)))
        };
        Formula::any(self.transitions().filter(ends_it).filter_map(way_out)) == TRUE
            && !self.initial_states().contains(&timer.state)
            && !self.is_reentrant(timer.state)
    }

    /// A delay in terms of the end of the instant of entry, if nothing can change it in between.
    fn on_entry(self, timer: &Timer, delay: &Expr) -> Option<Formula> {
        let disturbs = |action: &ActionKind| match action {
            ActionKind::Assign(target, _) => {
                delay.has(|kind| matches!(kind, ExprKind::Variable(it) if *it == target.variable))
            }
            ActionKind::Restart(label) => {
                delay.has(|kind| matches!(kind, ExprKind::Since { label: it, .. } if it == label))
            }
            _ => false,
        };
        let is_sequential = |state| !self.chart[state].is_parallel;
        let is_last = self.chart.is_leaf(timer.state) && self.chart.ancestry(timer.state).all(is_sequential);
        let may_follow = |it: &Transition| {
            let stays = it.trigger != Trigger::Start && self.may_keep(it, timer.state);
            stays || (!is_last && self.enters(it, timer.state))
        };
        let is_disturbed = self.transitions().any(|it| may_follow(it) && Action::any(&it.actions, &disturbs));
        self.view(When::End).term(delay).filter(|_| !is_disturbed)
    }

    /// What holds if it is the first that its object fires in this instant.
    pub fn may_be_first(self, transition: &Transition) -> Formula {
        let condition = || {
            let is_prompted = self.is_prompted(transition, self.view(When::First));
            Formula::all([self.at_sources(transition), self.window(transition).open, is_prompted])
        };
        self.memo.transitions[transition.id].may_be_first.get_or_init(condition).clone()
    }

    /// What holds if it fires at all.
    pub fn may_fire(self, transition: &Transition) -> Formula {
        let condition = || self.may_fire_after(transition, &|_| true, MAX_CHAIN);
        self.memo.transitions[transition.id].may_fire.get_or_init(condition).clone()
    }

    /// The same, if what comes before it satisfies `allowed`.
    fn may_fire_after(self, transition: &Transition, allowed: &dyn Fn(&Transition) -> bool, chain: usize) -> Formula {
        if !self.is_prompt() {
            return TRUE;
        }
        let cause = |earlier: &Transition| match self.has_stimulus(earlier) {
            stimulus if stimulus == TRUE && chain > 0 => self.may_fire_after(earlier, allowed, chain - 1),
            stimulus => stimulus,
        };
        let earlier = self.enablers(transition).iter().map(|&id| &self.class.transitions[id]);
        let is_later = self.has_stimulus(transition).and(Formula::any(earlier.filter(|it| allowed(it)).map(cause)));
        self.may_be_first(transition).or(is_later)
    }

    /// The transitions after which it may fire though it could not have before.
    fn enablers(self, later: &Transition) -> &'a [TransitionId] {
        self.memo.transitions[later.id].enablers.get_or_init(|| {
            let [now, ever] = [When::First, When::Sometime].map(|when| self.is_prompted(later, self.view(when)));
            let may_turn_true = later.trigger.is_polled() || now != ever;
            let stays = |earlier| later.route.sources.iter().all(|&source| self.may_keep(earlier, source));
            let enables =
                |earlier: &&'a Transition| self.leads_to(earlier, later) || (may_turn_true && stays(*earlier));
            self.transitions().filter(enables).map(|earlier| earlier.id).collect()
        })
    }

    /// What holds if it fires, whatever came before.
    fn has_stimulus(self, transition: &Transition) -> Formula {
        let condition = || {
            let is_prompted = self.is_prompted(transition, self.view(When::Sometime));
            match transition.trigger {
                Trigger::Start => Formula::Start,
                _ if self.takes_time(transition) => {
                    Formula::all([self.at_sources(transition), self.window(transition).open, is_prompted])
                }
                _ => is_prompted,
            }
        };
        self.memo.transitions[transition.id].has_stimulus.get_or_init(condition).clone()
    }

    /// What holds if a state that was active when the last instant ended is left in this one.
    pub fn may_be_left(self, state: StateId) -> Formula {
        let exits = self.transitions().filter(|exit| self.may_leave(exit, state));
        let ways = Formula::any(
            exits.map(|exit| self.may_fire_after(exit, &|earlier| self.may_keep(earlier, state), MAX_CHAIN)),
        );
        ways.given(&self.were_active(&[state]))
    }

    /// What holds if one of the transitions with such an action fires.
    pub fn may_do(self, test: &impl Fn(&ActionKind) -> bool) -> Formula {
        let doers = self.transitions().filter(|transition| Action::any(&transition.actions, test));
        Formula::any(doers.map(|doer| self.may_fire(doer)))
    }

    pub fn may_be_entered(self, state: StateId) -> Formula {
        Formula::any(
            self.transitions()
                .filter(|it| self.enters(it, state) && !self.only_sets_timers(it))
                .map(|it| self.may_fire(it)),
        )
    }
}

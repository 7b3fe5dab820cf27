//! What an object must do when one transition, or one set of like ones, is all that can come first.
//!
//! The actions are run on symbolic values. What they send is certain. The states and values that
//! they leave are those at the end of the instant, unless another transition can follow.

use super::formula::{Argument, FALSE, Formula, Signal, TRUE, Variable};
use super::relations::Subject;
use super::terms::{View, When};
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::chart::StateKind;
use crate::languages::statechart::model::{
    self, Action, ActionKind, Constant, Expr, ExprKind, Message, TimerId, Transition, Trigger,
};

/// Of a transition with more ways through its actions, nothing is said.
const MAX_RUNS: usize = 32;

/// Transitions with the same sources, trigger and guard, of which any one fires.
pub struct Reaction<'a> {
    pub members: Vec<&'a Transition>,
    /// The rest is about each occurrence of it.
    signal: Option<Signal>,
    premise: Vec<Formula>,
    view: View<'a>,
}

/// One way through the actions of a transition.
#[derive(Clone)]
struct Run<'a> {
    view: View<'a>,
    /// The conditions on the way, and the signals sent.
    facts: Vec<Formula>,
    entered: Vec<StateId>,
    /// With the least delay of each.
    armed: Vec<(TimerId, Option<Formula>)>,
}

impl Reaction<'_> {
    /// That one of them is the first to fire.
    pub fn happens(&self) -> Formula {
        let premise = Formula::all(self.premise.clone());
        self.signal.clone().map_or(premise.clone(), |signal| Formula::exists(signal, premise))
    }
}

impl<'a> Subject<'a> {
    pub fn reactions(self) -> Vec<Reaction<'a>> {
        let mut sets: Vec<Vec<&Transition>> = Vec::new();
        for transition in self.transitions().filter(|_| self.is_prompt()) {
            let is_like = |other: &Transition| {
                (&other.route.sources, other.trigger, &other.caption)
                    == (&transition.route.sources, transition.trigger, &transition.caption)
                    && (other.caption.is_empty() || !other.caption.to_lowercase().contains("else"))
            };
            match sets.iter_mut().find(|set| is_like(set[0])) {
                Some(set) => set.push(transition),
                None => sets.push(vec![transition]),
            }
        }
        sets.into_iter().filter_map(|members| self.reaction(members)).collect()
    }

    fn reaction(self, members: Vec<&'a Transition>) -> Option<Reaction<'a>> {
        let (first, mut view) = (members[0], self.view(When::First));
        let signal = self.trigger(first, &mut view, Variable::Own);
        let window = self.window(first);
        let has_moved = Formula::any(first.route.sources.iter().map(|&source| !Formula::State(self.state(source))));
        let fires = match window.open.clone().and(has_moved) {
            _ if first.trigger == Trigger::Completion
                && !first.route.sources.iter().all(|&it| self.chart.is_leaf(it)) =>
            {
                return None;
            }
            has_chosen if first.is_optional() => has_chosen,
            has_chosen if window.open != window.due => window.due.or(has_chosen),
            _ => window.due,
        };
        let own = Formula::all([self.at_sources(first), fires, view.exactly(&first.guard)?]);
        let mut premise = own.operands(true);
        let mut facts = [premise.clone(), self.were_active(&first.route.sources)].concat();
        facts.extend(
            signal.iter().filter(|signal| is_fixed(signal)).map(|signal| Formula::exists(signal.clone(), TRUE)),
        );
        let is_rival = |other: &&Transition| {
            members.iter().all(|member| member.id != other.id)
                && first.route.sources.iter().all(|&source| self.may_fire_in(other, source))
                && !self.only_sets_timers(other)
                && first.trigger != Trigger::Start
        };
        premise.extend(self.transitions().filter(is_rival).map(|rival| !self.may_be_first(rival).given(&facts)));
        premise.extend(signal.iter().map(is_alone));
        let premise = Formula::all(premise);
        (premise != FALSE).then(|| Reaction { members, signal, premise: premise.operands(true), view })
    }

    /// A start like this leaves the object as the past had it.
    pub fn only_sets_timers(self, transition: &Transition) -> bool {
        let initial = self.initial_states();
        let matters = |action: &ActionKind| match action {
            ActionKind::Enter(state) => *state != self.chart.root() && !initial.contains(state),
            ActionKind::Assign(..) | ActionKind::Restart(_) => true,
            _ => false,
        };
        transition.trigger == Trigger::Start && !Action::any(&transition.actions, &matters)
    }

    pub fn axiom(self, reaction: &Reaction<'a>) -> Formula {
        let first = reaction.members[0];
        let sends = Action::all(&first.actions).iter().any(|action| action.message().is_some());
        if self.only_sets_timers(first) && !sends {
            return TRUE;
        }
        let facts = [reaction.premise.clone(), self.were_active(&first.route.sources)].concat();
        let outcomes = reaction.members.iter().map(|member| self.outcome(member, reaction).given(&facts));
        let mut premise = reaction.premise.clone();
        match reaction.signal.clone() {
            Some(signal) if !is_fixed(&signal) => {
                Formula::for_all(signal, Formula::all(premise).implies(Formula::any(outcomes)))
            }
            signal => {
                let after_sources = premise.iter().take_while(|fact| matches!(fact, Formula::UpToNow(_))).count();
                premise.splice(after_sources..after_sources, signal.map(|signal| Formula::exists(signal, TRUE)));
                Formula::all(premise).implies(Formula::any(outcomes))
            }
        }
    }

    fn outcome(self, transition: &Transition, reaction: &Reaction<'a>) -> Formula {
        let entered = if self.class.is_stepwise { Vec::new() } else { self.class.entered_by(transition) };
        let start = Run { view: reaction.view.clone(), facts: Vec::new(), entered, armed: Vec::new() };
        let Some(runs) = self.run(&transition.actions, vec![start]) else { return TRUE };
        Formula::any(runs.into_iter().map(|run| {
            let next = self.transitions().map(|next| self.may_follow(transition, reaction, &run, next));
            let end = self.end(transition, &run).or(Formula::any(next));
            Formula::all([end].into_iter().chain(run.facts))
        }))
    }

    /// The states that a run enters or keeps, and the variables that its trigger can change.
    fn end(self, transition: &Transition, run: &Run) -> Formula {
        let is_innermost =
            |state: &&StateId| !run.entered.iter().any(|&inner| self.chart.parent(inner) == Some(**state));
        let states = run.entered.iter().filter(is_innermost).map(|&state| match self.may_fire_in(transition, state) {
            true => Formula::State(self.state(state)),
            false => Formula::Becomes(self.state(state)),
        });
        let values = self.class.attributes.ids().filter_map(|attribute| {
            let alike = || self.transitions().filter(|other| other.trigger == transition.trigger);
            let value = run
                .view
                .attribute(attribute)
                .filter(|_| alike().any(|it| Action::any(&it.actions, &assigns(attribute))))?;
            Some(Formula::Attribute(self.object, attribute).equals(value))
        });
        let kept =
            transition.route.sources.iter().filter(|&&it| it != self.chart.root() && !self.may_leave(transition, it));
        Formula::all(states.chain(kept.map(|&source| Formula::State(self.state(source)))).chain(values))
    }

    /// What holds if `next` is the second transition of the instant.
    fn may_follow(self, first: &Transition, reaction: &Reaction, run: &Run, next: &Transition) -> Formula {
        let at_source = |&source: &StateId| match source {
            _ if run.entered.contains(&source) || source == self.chart.root() => TRUE,
            _ => Formula::truth(self.may_keep(first, source)).and(Formula::UpToNow(self.state(source))),
        };
        let at_sources = Formula::all(next.route.sources.iter().map(at_source));
        if at_sources == FALSE {
            return FALSE;
        }
        let mut view = self.view(When::Sometime);
        let is_same_signal = self.trigger(next, &mut view, Variable::Own) == reaction.signal;
        let is_used_up = next.trigger == first.trigger && (is_same_signal || !reaction.signal.iter().all(is_fixed));
        let is_ready = match next.trigger {
            Trigger::Start => FALSE,
            Trigger::Change | Trigger::Activity => TRUE,
            Trigger::Completion => {
                Formula::truth(next.route.sources.iter().all(|&it| self.may_be_complete(it, run, next)))
            }
            Trigger::Timeout(timer) => match run.armed.iter().rfind(|(armed, _)| *armed == timer) {
                Some((_, delay)) => delay.clone().map_or(TRUE, |delay| delay.at_most(Formula::number(0))),
                None => Formula::truth(!is_used_up).and(self.window(next).open),
            },
            Trigger::Message(_) | Trigger::Environment(_) => Formula::truth(!is_used_up),
        };
        let is_prompted = self.is_prompted(next, run.view.without_locals());
        Formula::all([at_sources, is_ready, is_prompted])
    }

    /// A composite that a run does not end can only have been complete, and held by a guard or a join.
    fn may_be_complete(self, source: StateId, run: &Run, completion: &Transition) -> bool {
        let ends = |&state: &StateId| self.chart[state].kind == StateKind::Final && self.chart.contains(source, state);
        let has_simple_region = |state| {
            self.chart[state].is_parallel && self.chart.children(state).iter().any(|&it| self.chart.is_leaf(it))
        };
        let was_held = !completion.guard.is_empty() || completion.is_optional() || completion.route.sources.len() > 1;
        self.chart.is_leaf(source)
            || was_held
            || run.entered.iter().any(ends)
            || self.chart.subtree(source).any(has_simple_region)
    }

    fn run(self, actions: &[Action], mut runs: Vec<Run<'a>>) -> Option<Vec<Run<'a>>> {
        for action in actions {
            let next: Vec<Vec<Run>> = runs.into_iter().map(|run| self.step(action, run)).collect::<Option<_>>()?;
            runs = Some(next.concat()).filter(|runs| runs.len() <= MAX_RUNS)?;
        }
        Some(runs)
    }

    fn step(self, action: &Action, mut run: Run<'a>) -> Option<Vec<Run<'a>>> {
        let shows = |kind: &ActionKind| !matches!(kind, ActionKind::If { .. } | ActionKind::Leave(_));
        match &action.kind {
            ActionKind::Assign(target, value) => {
                let value = run.view.term(value).filter(|_| target.indices.is_empty());
                run.view.assign(target.variable, value);
            }
            ActionKind::Send(message) => run.facts.extend(self.sent(message, &run.view)),
            ActionKind::If { .. } if !Action::any(std::slice::from_ref(action), &shows) && run.entered.is_empty() => {}
            ActionKind::If { condition, then, otherwise } => {
                let (test, mut other) = (self.condition(condition, &run), run.clone());
                run.facts.extend(test.clone());
                other.facts.extend(test.map(|test| !test));
                return Some([self.run(then, vec![run])?, self.run(otherwise, vec![other])?].concat());
            }
            ActionKind::Choose(ways) => {
                return Some(
                    ways.iter().map(|way| self.run(way, vec![run.clone()])).collect::<Option<Vec<_>>>()?.concat(),
                );
            }
            ActionKind::Require(condition) => run.facts.extend(run.view.term(condition)),
            ActionKind::Restart(label) => run.view.restarted.push(label.clone()),
            ActionKind::Leave(left) => run.entered.retain(|&state| !self.chart.contains(*left, state)),
            ActionKind::Enter(state) => run.entered.push(*state),
            ActionKind::Arm(timer) => run.armed.push((*timer, run.view.term(self.class.timers[*timer].lower()))),
            ActionKind::Stuck(_) => return Some(Vec::new()),
            ActionKind::Behaviour(body) => return self.run(body, vec![run]),
            ActionKind::While { .. } | ActionKind::Call { .. } | ActionKind::Concurrently(_) => return None,
            ActionKind::Store { .. } | ActionKind::Assume(_) | ActionKind::Await(_) => {}
            ActionKind::Traverse(_) | ActionKind::Reply { .. } | ActionKind::Exit => {}
        }
        Some(vec![run])
    }

    fn condition(self, condition: &Expr, run: &Run) -> Option<Formula> {
        match *condition.kind {
            ExprKind::Active(state) if run.entered.is_empty() => Some(Formula::UpToNow(self.state(state))),
            _ => run.view.term(condition),
        }
    }

    fn sent(self, message: &Message, view: &View) -> Option<Formula> {
        let Constant::Object(receiver) = self.model.fixed(self.object, &message.receiver)? else { return None };
        let argument =
            |(position, value)| view.term(value).map_or(Argument::Binds(Variable::Other(position)), Argument::Is);
        let arguments = message.arguments.iter().enumerate().map(argument).collect();
        Some(Formula::exists(Signal { receiver, event: message.event, arguments }, TRUE))
    }
}

pub fn assigns(attribute: model::AttributeId) -> impl Fn(&ActionKind) -> bool {
    move |action| match action {
        ActionKind::Assign(target, _) | ActionKind::Call { result: Some(target), .. } => {
            target.variable == model::Variable::Attribute(attribute)
        }
        _ => false,
    }
}

fn is_fixed(signal: &Signal) -> bool {
    signal.arguments.iter().all(|argument| matches!(argument, Argument::Is(_)))
}

/// That a signal whose arguments are free does not also come with others.
fn is_alone(signal: &Signal) -> Formula {
    if is_fixed(signal) {
        return TRUE;
    }
    let same = signal.arguments.iter().enumerate().map(|(position, own)| match own {
        Argument::Is(fixed) => Formula::Bound(Variable::Other(position)).equals(fixed.clone()),
        Argument::Binds(own) => Formula::Bound(Variable::Other(position)).equals(Formula::Bound(*own)),
    });
    let arguments = (0..signal.arguments.len()).map(|position| Argument::Binds(Variable::Other(position))).collect();
    Formula::for_all(Signal { arguments, ..signal.clone() }, Formula::all(same))
}

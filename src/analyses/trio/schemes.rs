//! The axiom schemes of section 4.1 of the paper, applied to each object.

use std::collections::BTreeSet;

use super::formula::{Argument, FALSE, Formula, Moment, Signal, TRUE, Variable};
use super::print::Printer;
use super::reactions::{Reaction, assigns};
use super::relations::Subject;
use super::signals::{Send, Signals};
use super::terms::{View, When};
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::chart::StateKind;
use crate::languages::statechart::model::{
    Action, ActionKind, AttributeId, Constant, EventId, ObjectId, Transition, Trigger,
};
use crate::source::Span;

/// True at every instant.
pub struct Axiom {
    /// Whose it is. An invariant is nobody's.
    pub object: Option<ObjectId>,
    pub name: String,
    pub formula: Formula,
    pub origin: Span,
}

/// What is known of a moment. Between the two, a history leaves it open.
pub struct Bounds {
    pub moment: Moment,
    pub sure: Formula,
    pub possible: Formula,
}

#[derive(Default)]
pub struct Theory {
    pub axioms: Vec<Axiom>,
    pub moments: Vec<Bounds>,
}

struct Writer<'a, 't> {
    subject: Subject<'a>,
    theory: &'t mut Theory,
}

impl Theory {
    pub fn of(signals: &Signals) -> Self {
        let (model, mut theory) = (signals.model, Self::default());
        for object in model.objects.ids() {
            if model.class_of(object).chart.is_some() {
                Writer { subject: Subject::new(signals, object), theory: &mut theory }.object();
            }
            for event in model
                .events
                .ids()
                .filter(|&it| !signals.is_from_environment(it) && signals.concerned(it).contains(&object))
            {
                let name = format!("senders of {}", model.events[event].name);
                theory.add(Some(object), name, has_sender(signals, object, event), &model.objects[object].span);
            }
        }
        for invariant in &model.invariants {
            let cases =
                invariant.cases.iter().filter_map(|(object, claim)| View::new(signals, *object, When::End).term(claim));
            let name = format!("invariant {}", invariant.name.as_deref().unwrap_or(&invariant.text));
            theory.add(None, name, Formula::all(cases.map(as_implication)), &invariant.span);
        }
        theory
    }

    fn add(&mut self, object: Option<ObjectId>, name: String, formula: Formula, origin: &Span) {
        if formula != TRUE {
            self.axioms.push(Axiom { object, name, formula, origin: origin.clone() });
        }
    }
}

fn as_implication(claim: Formula) -> Formula {
    match &claim.clone().operands(false)[..] {
        [Formula::Not(premise), rest @ ..] => premise.clone().implies(Formula::any(rest.iter().cloned())),
        _ => claim,
    }
}

fn has_sender(signals: &Signals, receiver: ObjectId, event: EventId) -> Formula {
    let sent = |send: &Send| {
        let sender = Subject::new(signals, send.sender);
        let argument = |(position, value)| {
            Some(Formula::Bound(Variable::Own(position)).equals(sender.view(When::Sometime).term(value)?))
        };
        let arguments = send.message.arguments.iter().enumerate().filter_map(argument);
        Formula::all(arguments.chain([sender.may_fire(send.transition), sender.has_moved(send.transition)]))
    };
    let sends = signals.sends[event].iter().filter(|send| send.receiver.is_none_or(|it| it == receiver));
    let arguments: Vec<Argument> = signals.any_arguments(event, Variable::Own);
    Formula::for_all(Signal { receiver, event, arguments }, Formula::any(sends.map(sent)))
}

impl Subject<'_> {
    /// That the sources which it leaves for good in this instant are not active at its end.
    fn has_moved(self, transition: &Transition) -> Formula {
        let is_left =
            |&&source: &&StateId| self.is_prompt() && !self.may_keep(transition, source) && !self.is_reentrant(source);
        Formula::all(transition.route.sources.iter().filter(is_left).map(|&source| !Formula::State(self.state(source))))
    }
}

impl Writer<'_, '_> {
    fn add(&mut self, name: String, formula: Formula, origin: &Span) {
        self.theory.add(Some(self.subject.object), name, formula, origin);
    }

    fn add_for(&mut self, scheme: &str, state: StateId, formula: Formula) {
        let printer = Printer { model: self.subject.model, home: Some(self.subject.object) };
        let name = format!("{scheme} {}", printer.state(self.subject.state(state)));
        self.add(name, formula, &self.subject.chart[state].span);
    }

    fn is_in(&self, state: StateId) -> Formula {
        if state == self.subject.chart.root() { TRUE } else { Formula::State(self.subject.state(state)) }
    }

    fn object(&mut self) {
        let (subject, chart) = (self.subject, self.subject.chart);
        let states: Vec<StateId> = chart.states().filter(|&state| !chart[state].kind.is_pseudostate()).collect();
        states.iter().for_each(|&state| self.substates(state));
        self.initial_state();
        let reactions = subject.reactions();
        let is_region = |state| chart.parent(state).is_none_or(|parent| chart[parent].is_parallel);
        for &state in states.iter().filter(|&&state| subject.is_prompt() && !is_region(state)) {
            self.persistence(state);
            let is_entered = subject.may_be_entered(state).given(&[!Formula::UpToNow(subject.state(state))]);
            self.add_for("ways into", state, Formula::Becomes(subject.state(state)).implies(is_entered));
        }
        for reaction in &reactions {
            let names: Vec<&str> = reaction.members.iter().map(|member| member.name.as_str()).collect();
            let name = format!("transition {} {}", names.join(" | "), reaction.members[0].caption);
            self.add(name.trim_end().into(), subject.axiom(reaction), &reaction.members[0].span);
        }
        subject.transitions().filter(|_| subject.is_prompt()).for_each(|transition| self.urgency(transition));
        self.counters();
        self.moments(&reactions);
    }

    fn substates(&mut self, parent: StateId) {
        let (chart, around) = (self.subject.chart, self.is_in(parent));
        let children = chart.children(parent);
        let equivalent = |inside: Formula| match around == TRUE {
            true => inside,
            false => Formula::Equivalent(Box::new(around.clone()), Box::new(inside)),
        };
        let inside: Vec<Formula> = children.iter().map(|&child| self.is_in(child)).collect();
        if chart[parent].is_parallel {
            return self.add_for("regions of", parent, Formula::all(inside.into_iter().map(equivalent)));
        }
        if !children.is_empty() && self.subject.class.calls.is_empty() {
            self.add_for("substates of", parent, equivalent(Formula::any(inside.clone())));
        }
        for (&child, own) in children.iter().zip(&inside) {
            let others = Formula::any(inside.iter().filter(|other| *other != own).cloned());
            self.add_for("mutual exclusion of", child, own.clone().implies(!others));
        }
    }

    fn variables(&self) -> Vec<(AttributeId, Constant)> {
        let Subject { model, object, class, .. } = self.subject;
        let initial = model.objects[object].initial.entries().map(|(id, value)| (id, value.clone()));
        initial
            .filter(|(id, value)| class.attributes[*id].is_assigned && !matches!(value, Constant::Vector(_)))
            .collect()
    }

    /// The past is as the model starts. Time 0 may differ only by a transition.
    fn initial_state(&mut self) {
        let subject = self.subject;
        let leaves = subject.initial_states().into_iter().filter(|&state| subject.chart.is_leaf(state));
        let value = |(id, value)| Formula::Attribute(subject.object, id).equals(Formula::Constant(value));
        let facts =
            Formula::all(leaves.clone().map(|leaf| self.is_in(leaf)).chain(self.variables().into_iter().map(value)));
        let origin = &subject.model.objects[subject.object].span;
        if facts != TRUE {
            self.add("initial state".into(), Formula::Initially(Box::new(facts)), origin);
        }
        let stays = Formula::all(leaves.map(|leaf| self.is_in(leaf).or(subject.may_be_left(leaf))));
        self.add("initial state".into(), Formula::Start.implies(stays.given(&[Formula::Start])), origin);
    }

    fn persistence(&mut self, id: StateId) {
        let (subject, state) = (self.subject, self.subject.state(id));
        let exits: Vec<&Transition> = subject.transitions().filter(|exit| subject.may_leave(exit, id)).collect();
        let least_delay = |exit: &&Transition| {
            let timer = subject.timer(exit).filter(|timer| timer.state == id)?;
            subject.model.fixed_number(subject.object, timer.lower()).filter(|&delay| delay > 0)
        };
        let ways_out = subject.may_be_left(id);
        let stays =
            match exits.iter().map(least_delay).collect::<Option<Vec<i64>>>().and_then(|it| it.into_iter().min()) {
                Some(delay) => Formula::Lasts(state, delay),
                None if ways_out == FALSE => Formula::AlwaysFromNow(state),
                None if ways_out == TRUE => return,
                None => Formula::Until(state, Box::new(ways_out.clone())),
            };
        let scheme = if subject.chart[id].kind == StateKind::Final { "finality of" } else { "persistence of" };
        self.add_for(scheme, id, Formula::Becomes(state).implies(stays));
        // The paper's form says nothing once the state has outlasted a way out, or before it has become true.
        let is_certain =
            |exit: &&Transition| exit.guard.is_empty() && !exit.is_optional() && exit.route.sources == [id];
        if subject.initial_states().contains(&id) || subject.is_reentrant(id) || !exits.iter().all(is_certain) {
            self.add_for("ways out of", id, Formula::UpToNow(state).and(!self.is_in(id)).implies(ways_out));
        }
    }

    /// No instant ends with a completion transition enabled.
    fn urgency(&mut self, transition: &Transition) {
        let (subject, sources) = (self.subject, &transition.route.sources);
        let is_complete = transition.trigger == Trigger::Change || sources.iter().all(|&it| subject.chart.is_leaf(it));
        if let Some(guard) = subject.view(When::End).exactly(&transition.guard)
            && transition.trigger.is_polled()
            && is_complete
            && !transition.is_optional()
        {
            let is_enabled = Formula::all(sources.iter().map(|&source| self.is_in(source)).chain([guard]));
            self.add(format!("urgency of {}", transition.name), !is_enabled, &transition.span);
        }
    }

    fn counters(&mut self) {
        let subject = self.subject;
        for (id, _) in self.variables() {
            let (now, attribute) = (Formula::Attribute(subject.object, id), &subject.class.attributes[id]);
            let changes = !now.clone().equals(now.ago(Formula::number(1)));
            self.add(
                format!("persistence of {}", attribute.name),
                changes.implies(subject.may_do(&assigns(id))),
                &attribute.span,
            );
        }
    }

    fn moments(&mut self, reactions: &[Reaction]) {
        let subject = self.subject;
        let surely = |test: &dyn Fn(&Transition) -> bool| {
            Formula::any(
                reactions.iter().filter(|it| it.members.iter().all(|member| test(member))).map(Reaction::happens),
            )
        };
        for id in subject.class.timers.iter().map(|timer| timer.state).collect::<BTreeSet<_>>() {
            let (state, is_new) = (subject.state(id), Formula::Start.or(!Formula::UpToNow(subject.state(id))));
            let is_left =
                surely(&|it| it.trigger != Trigger::Start && subject.may_leave(it, id) && !subject.may_keep(it, id));
            let may_return =
                Formula::truth(subject.is_reentrant(id)).and(subject.may_be_left(id)).and(subject.may_be_entered(id));
            let is_left = Formula::truth(subject.is_reentrant(id)).and(is_left);
            let [sure, possible] = [is_left, may_return].map(|again| self.is_in(id).and(is_new.clone().or(again)));
            self.theory.moments.push(Bounds { moment: Moment::Enters(state), sure, possible });
        }
        let label =
            |action: &Action| if let ActionKind::Restart(label) = &action.kind { Some(label.clone()) } else { None };
        let labels = subject.transitions().flat_map(|it| Action::all(&it.actions)).filter_map(label);
        for label in labels.collect::<BTreeSet<_>>() {
            let restarts = |action: &ActionKind| matches!(action, ActionKind::Restart(own) if *own == label);
            let sure = surely(&|transition| transition.actions.iter().any(|action| restarts(&action.kind)));
            let possible = subject.may_do(&restarts);
            self.theory.moments.push(Bounds { moment: Moment::Fires(subject.object, label), sure, possible });
        }
    }
}

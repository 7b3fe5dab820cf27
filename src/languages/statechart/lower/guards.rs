//! When each transition of an object is enabled.

use super::Lowering;
use super::evaluate::{Risks, Scope};
use super::value::Val;
use super::watches::Awaited;
use crate::gts::{Condition, ConditionKind, Expr, Operand};
use crate::languages::quote;
use crate::languages::statechart::model::{self, ExprKind, ObjectId, TransitionId, Trigger};

/// A transition, given that its trigger is at hand.
pub struct Candidate {
    pub transition: TransitionId,
    /// Its sources are active and complete.
    pub at_source: Condition,
    pub guard: Vec<Condition>,
    /// Of evaluating the guard. One that overflows counts as true, so that the step can be the error.
    pub risks: Risks,
    pub is_optional: bool,
    /// The signals without which its guard cannot be judged.
    pub awaited: Vec<Awaited>,
}

impl Candidate {
    pub fn is_enabled(&self) -> Expr {
        Expr::all([&self.at_source].into_iter().chain(&self.guard).map(|condition| condition.test.clone()))
    }

    /// It is enabled, and no free choice can make it otherwise.
    pub fn insists(&self) -> Expr {
        if self.is_optional { false.into() } else { self.is_enabled() }
    }
}

impl Lowering<'_> {
    /// The transitions with one of these triggers, less those whose guard is never true.
    pub fn candidates(&mut self, object: ObjectId, triggers: &[Trigger], arguments: &[Val]) -> Vec<Candidate> {
        let transitions = self.model.class_of(object).transitions.entries();
        let triggered = transitions.filter(|(_, transition)| triggers.contains(&transition.trigger));
        let candidates = triggered.map(|(transition, _)| self.candidate(object, transition, arguments));
        candidates.filter(|candidate| !candidate.is_enabled().is_false()).collect()
    }

    /// An enabled transition gives way to one whose source lies inside its own.
    pub fn is_unrivalled(&mut self, object: ObjectId, candidate: &Candidate, all: &[Candidate]) -> Condition {
        let chart = self.configuration(object).chart;
        let source =
            |candidate: &Candidate| self.model.class_of(object).transitions[candidate.transition].route.sources[0];
        let outer = source(candidate);
        let is_inner = |rival: &&Candidate| source(rival) != outer && chart.contains(outer, source(rival));
        let rivals = if chart.is_leaf(outer) { &[] } else { all };
        let test = !Expr::any(rivals.iter().filter(is_inner).map(Candidate::insists));
        Condition::new(ConditionKind::Scheduling, "no inner transition is enabled", test)
    }

    fn candidate(&mut self, object: ObjectId, id: TransitionId, arguments: &[Val]) -> Candidate {
        let (transition, configuration) = (&self.model.class_of(object).transitions[id], self.configuration(object));
        let sources = &transition.route.sources;
        let names: Vec<&str> = sources.iter().map(|&source| &*configuration.chart[source].name).collect();
        let active = Expr::all(sources.iter().map(|&source| configuration.active(source)));
        let at_source = Condition::new(ConditionKind::Location, names.join(", "), active);

        let (mut guard, mut risks) = (Vec::new(), Risks::default());
        let scope = Scope::Guard { object, arguments };
        for conjunct in transition.guard.iter().rev() {
            let mut own = Risks::default();
            let truth = self.evaluate(conjunct, scope, &mut own).truth();
            let mut condition = Condition::new(ConditionKind::Guard, "", truth.clone().or(own.undefined.clone()));
            if self.is_final_pass {
                condition.text = quote::plain(&conjunct.span);
                self.operands(conjunct, scope, &mut condition.operands);
            }
            own.add(&truth, risks);
            risks = own;
            guard.push(condition);
        }
        for &source in sources
            .iter()
            .filter(|&&source| transition.trigger == Trigger::Completion && !configuration.chart.is_leaf(source))
        {
            let (text, is_complete) =
                (format!("{} is complete", configuration.chart[source].name), configuration.is_complete(source));
            let mut once_complete = Risks::default();
            once_complete.add(&is_complete, risks);
            risks = once_complete;
            guard.push(Condition::new(ConditionKind::Guard, text, is_complete));
        }
        guard.reverse();
        let awaited = self.awaited(transition, scope, &at_source, &guard);
        Candidate { transition: id, at_source, guard, risks, is_optional: transition.is_optional(), awaited }
    }

    /// The parts of a condition whose values tell why it is false.
    fn operands(&mut self, expr: &model::Expr, scope: Scope, found: &mut Vec<Operand>) {
        /// More would bury the explanation.
        const MAX_OPERANDS: usize = 12;
        let (is_shown, parts) = match &*expr.kind {
            ExprKind::Variable(_) | ExprKind::QueueSize | ExprKind::Length(_) | ExprKind::Tail(_) => (true, Vec::new()),
            ExprKind::Since { .. } => (true, Vec::new()),
            ExprKind::Index(_, index) => (true, vec![index]),
            ExprKind::Not(operand) => (false, vec![operand]),
            ExprKind::Binary(_, left, right) => (false, vec![left, right]),
            ExprKind::Vector(operands) | ExprKind::And(operands) | ExprKind::Or(operands) => {
                (false, operands.iter().collect())
            }
            _ => (false, Vec::new()),
        };
        if is_shown && found.len() < MAX_OPERANDS {
            let text =
                if matches!(*expr.kind, ExprKind::QueueSize) { "queuesize".into() } else { quote::plain(&expr.span) };
            if found.iter().all(|known| known.text != text) {
                found.push(Operand { text, value: self.evaluate(expr, scope, &mut Risks::default()).term() });
            }
        }
        parts.into_iter().for_each(|part| self.operands(part, scope, found));
    }
}

//! What a drawn machine remembers of an active state: that its do-activity is still running, and that
//! its completion event has not been dispatched.
//!
//! UML dispatches a completion event once, and loses it if no guard is true by then. That differs from
//! testing the guard in every state only if the guard can change meanwhile, so only then is it recorded.

use rustc_hash::FxHashMap;

use super::Resolved;
use super::actions::Body;
use super::guards::{Bounds, not};
use super::transitions::{Drawing, Segment};
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::ast;
use crate::languages::statechart::chart::{Route, StateKind};
use crate::languages::statechart::model::{
    Action, ActionKind, ArrowId, Attribute, AttributeId, Class, Constant, Expr, ExprKind, Target, Transition, Trigger,
    Variable,
};
use crate::source::Span;

#[derive(Default)]
pub(super) struct Pending {
    pub completions: FxHashMap<StateId, AttributeId>,
    pub activities: FxHashMap<StateId, AttributeId>,
}

pub(super) fn is_set(flag: Variable, span: &Span) -> Expr {
    Expr::new(ExprKind::Variable(flag), span)
}

pub(super) fn set(variable: Variable, value: bool, span: &Span) -> Action {
    let target = Target { variable, indices: Vec::new() };
    Action { kind: ActionKind::Assign(target, Expr::constant(Constant::Bool(value), span)), span: span.clone() }
}

impl Pending {
    /// Adds the flags to the attributes of the class.
    pub fn new(drawing: &Drawing, class: &mut Class) -> Self {
        let (chart, mut pending) = (drawing.chart, Self::default());
        let mut flag = |state: StateId, what: &str| {
            let name = format!("{}.{what}", chart.short_name(state)).into();
            class.attributes.push(Attribute { name, is_assigned: true, span: chart[state].span.clone() })
        };
        for state in chart.states().filter(|&it| drawing.written.is_drawn && !chart[it].kind.is_pseudostate()) {
            if drawing.activity(state).is_some() {
                pending.activities.insert(state, flag(state, "doing"));
            }
            if drawing.may_miss_completion(state) {
                pending.completions.insert(state, flag(state, "completing"));
            }
        }
        pending
    }

    /// Resets the flags of a state that is left.
    pub fn on_exit(&self, state: StateId, span: &Span) -> Vec<Action> {
        let flags = self.completions.get(&state).into_iter().chain(self.activities.get(&state));
        flags.map(|&flag| set(Variable::Attribute(flag), false, span)).collect()
    }

    /// What an arrow from a state needs besides its guard, and what it does first.
    pub fn around(&self, Segment { written, route }: &Segment) -> (Vec<Expr>, Option<Action>) {
        let (span, own) = (&written.span, |flags: &FxHashMap<_, _>| flags.get(&route.sources[0]).copied());
        let is_doing = |source| self.activities.get(source).map(|&flag| is_set(Variable::Attribute(flag), span));
        let mut needs: Vec<Expr> = match written.trigger {
            ast::Trigger::Completion | ast::Trigger::PolledCompletion => {
                route.sources.iter().filter_map(is_doing).map(not).collect()
            }
            _ => Vec::new(),
        };
        let consumed = match written.trigger {
            ast::Trigger::Activity => own(&self.activities),
            ast::Trigger::Completion if route.sources.len() == 1 => own(&self.completions),
            _ => None,
        };
        needs.extend(consumed.map(|flag| is_set(Variable::Attribute(flag), span)));
        (needs, consumed.map(|flag| set(Variable::Attribute(flag), false, span)))
    }
}

impl Drawing<'_> {
    pub(super) fn activity(&self, state: StateId) -> Option<ArrowId> {
        let is_activity = |arrow: &ArrowId| matches!(self.arrows[*arrow].written.trigger, ast::Trigger::Activity);
        self.outgoing(state).iter().copied().find(is_activity)
    }

    fn completions(&self, state: StateId) -> impl Iterator<Item = ArrowId> {
        self.outgoing(state).iter().copied().filter(|&arrow| {
            let Segment { written, route } = &self.arrows[arrow];
            matches!(written.trigger, ast::Trigger::Completion) && route.sources.len() == 1
        })
    }

    fn may_miss_completion(&self, state: StateId) -> bool {
        let (chart, completions) = (self.chart, || self.completions(state).map(|arrow| &self.arrows[arrow]));
        let is_guarded = |arrow: &Segment| {
            arrow.written.guard.is_some() || arrow.route.targets.iter().any(|&it| chart[it].kind.is_junction())
        };
        // What happens inside it, or is its activity, comes before its completion.
        let may_interfere = |Segment { written, route }: &Segment| {
            let is_own_activity = route.sources[0] == state && matches!(written.trigger, ast::Trigger::Activity);
            let is_inside = route.sources[0] != state && chart.contains(state, route.sources[0]);
            !is_own_activity && !is_inside && chart.may_outlast(state, route)
        };
        let may_change = || self.written.shares_variables || self.arrows.iter().any(may_interfere);
        completions().any(|arrow| arrow.written.keeps_source) || (completions().any(is_guarded) && may_change())
    }
}

impl Body<'_, '_> {
    /// A simple state completes on entry, and a composite one when its last region has come to a final state.
    pub(super) fn note_completion(&self, entered: StateId) -> Vec<Action> {
        let (chart, span) = (self.drawing.chart, &self.drawing.chart[entered].span);
        let region = chart.parent(entered).filter(|_| chart[entered].kind == StateKind::Final);
        let parallel = region.and_then(|region| chart.parent(region)).filter(|&outer| chart[outer].is_parallel);
        let completed = [Some(entered).filter(|&state| chart.is_leaf(state)), region, parallel].into_iter().flatten();
        let flags = completed.filter_map(|state| self.drawing.pending.completions.get(&state));
        flags.map(|&flag| set(Variable::Attribute(flag), true, span)).collect()
    }

    /// The step that dispatches the completion event of a state when no transition is sure to take it.
    pub(super) fn lose_completion(mut self, state: StateId) -> Resolved<Option<Transition>> {
        let (drawing, span) = (self.drawing, &self.drawing.chart[state].span);
        let Some(first) = drawing.completions(state).next() else { return Ok(None) };
        let (mut guard, consumed) = drawing.pending.around(&drawing.arrows[first]);
        let mut takers = Vec::new();
        self.may_listen = true;
        for arrow in drawing.completions(state) {
            for way in drawing.ways(arrow)? {
                takers.push(self.guard_of_way(&way)?);
            }
        }
        guard.push(not(Bounds::any(takers, span).must));
        let name = format!("{} completes, with no way on", drawing.chart.short_name(state));
        let actions = consumed.into_iter().collect();
        Ok(Some(Transition { guard, ..self.implied(name, Route::within(state), Trigger::Completion, actions, span) }))
    }
}

//! The clocks behind `since`: where each matters, how far it must count, and in what unit.

use std::collections::{BTreeMap, BTreeSet};

use crate::gts::{ChartStateId as StateId, Name, Operator};
use crate::languages::statechart::model::{
    Action, ActionKind, Class, Expr, ExprKind, Model, ObjectId, Transition, Trigger,
};

/// The time since a transition with this label last fired in this object.
pub struct Clock {
    pub object: ObjectId,
    pub label: Name,
    /// All values above this one read alike. `None` if the value itself is used.
    pub ceiling: Option<i64>,
    /// While none of these is active, it is restarted before it is next read.
    pub live_in: BTreeSet<StateId>,
}

/// One use of `since`.
pub struct Reading<'a> {
    pub object: ObjectId,
    pub label: &'a Name,
    /// What it is compared with, if that is all and that stays the same while time passes.
    pub threshold: Option<&'a Expr>,
}

/// The uses of `since` in an expression of an object.
pub fn readings(object: ObjectId, expr: &Expr) -> Vec<Reading<'_>> {
    let reading = |kind, threshold| match kind {
        &ExprKind::Since { object: owner, ref label } => {
            Some(Reading { object: owner.unwrap_or(object), label, threshold })
        }
        _ => None,
    };
    let compared = |clock, other| reading(clock, Some(other)).filter(|_| !Expr::reads_clock(other));
    let own = match &*expr.kind {
        ExprKind::Binary(operator, left, right) if operator.is_comparison() => {
            compared(&*left.kind, right).or_else(|| compared(&*right.kind, left))
        }
        kind => reading(kind, None),
    };
    own.map_or_else(|| expr.operands().into_iter().flat_map(|part| readings(object, part)).collect(), |own| vec![own])
}

pub(super) fn clocks(model: &Model) -> Vec<Clock> {
    let mut of_class = BTreeMap::new();
    let mut all = Vec::new();
    for object in model.active_objects() {
        let class = model.class_of(object);
        let reading: &Vec<&Expr> = of_class.entry(model.objects[object].class).or_insert_with(|| {
            let exprs = class.transitions.iter().flat_map(|it| it.guard.iter().chain(class.evaluated(&it.actions)));
            exprs.filter(|expr| expr.reads_clock()).collect()
        });
        all.extend(reading.iter().flat_map(|expr| readings(object, expr)));
    }
    let in_transitions = all.len();
    all.extend(model.claims().flat_map(|(object, claim)| readings(object, claim)));
    let mut clocks = BTreeMap::new();
    for (position, Reading { object, label, threshold }) in all.into_iter().enumerate() {
        let class = model.class_of(object);
        let new = || Clock { object, label: label.clone(), ceiling: Some(0), live_in: live_states(class, label) };
        let clock = clocks.entry((object, label)).or_insert_with(new);
        let threshold = threshold.and_then(|threshold| model.fixed_number(object, threshold));
        clock.ceiling = clock.ceiling.zip(threshold).map(|(ceiling, threshold)| ceiling.max(threshold));
        clock.live_in.extend(class.chart.iter().filter(|_| position >= in_transitions).map(|chart| chart.root()));
    }
    clocks.into_values().collect()
}

/// The sources of the transitions that read the clock, or lead to one that does without a restart.
fn live_states(class: &Class, label: &Name) -> BTreeSet<StateId> {
    let restart =
        |it: &Transition| it.actions.iter().position(|it| matches!(&it.kind, ActionKind::Restart(own) if own == label));
    let reads = |transition: &Transition| {
        let before: &[Action] = &transition.actions[..restart(transition).unwrap_or(transition.actions.len())];
        let is_read = |expr: &Expr| expr.has(|kind| matches!(kind, ExprKind::Since { label: own, .. } if own == label));
        transition.guard.iter().chain(class.evaluated(before)).any(is_read)
    };
    let transitions = || class.transitions.iter().filter(|transition| transition.trigger != Trigger::Start);
    let mut live: BTreeSet<StateId> =
        transitions().filter(|it| reads(it)).flat_map(|it| it.route.sources.clone()).collect();
    let mut passing: Vec<_> =
        transitions().filter(|it| restart(it).is_none()).map(|it| (it, class.entered_by(it))).collect();
    while let Some(at) = passing.iter().position(|(_, entered)| entered.iter().any(|state| live.contains(state))) {
        live.extend(&passing.swap_remove(at).0.route.sources);
    }
    live
}

/// The greatest number that divides every instant at which something can happen.
pub(super) fn unit(model: &Model) -> i64 {
    let mut unit = 0;
    for object in model.active_objects() {
        let class = model.class_of(object);
        let fires_freely = |transition: &Transition| {
            let tells_time = transition.guard.iter().any(|test| test.reads_clock() || test.listens());
            transition.is_optional()
                || matches!(transition.trigger, Trigger::Environment(_) | Trigger::Activity)
                || (tells_time && class.lingers(transition))
        };
        if class.transitions.iter().any(fires_freely) || class.timers.iter().any(|timer| timer.earliest.is_some()) {
            return 1;
        }
        unit =
            class.timers.iter().fold(unit, |unit, timer| common_divisor(unit, divisor(model, object, &timer.latest)));
    }
    if model.claims().any(|(_, claim)| claim.reads_clock()) { 1 } else { unit.max(1) }
}

/// A number that divides the delay whenever it divides the clocks, or 0 if any does.
fn divisor(model: &Model, object: ObjectId, delay: &Expr) -> i64 {
    match (model.fixed_number(object, delay), &*delay.kind) {
        (Some(fixed), _) => fixed.abs(),
        (_, ExprKind::Since { .. }) => 0,
        (_, ExprKind::Binary(operator @ (Operator::Add | Operator::Subtract | Operator::Multiply), left, right)) => {
            let (left, right) = (divisor(model, object, left), divisor(model, object, right));
            if *operator == Operator::Multiply {
                left.checked_mul(right).unwrap_or(1)
            } else {
                common_divisor(left, right)
            }
        }
        _ => 1,
    }
}

fn common_divisor(one: i64, other: i64) -> i64 {
    if other == 0 { one } else { common_divisor(other, one % other) }
}

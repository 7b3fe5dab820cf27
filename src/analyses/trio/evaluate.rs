//! Evaluates axioms on a history, instant by instant.
//!
//! The logic is Kleene's: what lies beyond the window, or what the history does not show, has no
//! value, and an axiom fails only if it is false whatever that may be. This is the finite-domain
//! reading of Felder and Morzenti, "Validating real-time systems by history-checking TRIO specifications".

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::formula::{Argument, Formula, Moment, Signal, State, Variable, apply, is_true};
use super::history::{History, PAST};
use super::schemes::{Axiom, Theory};
use crate::gts::Operator;
use crate::host::budget::{Budget, Limit};
use crate::languages::statechart::model::Constant;

pub struct Violation<'a> {
    pub axiom: &'a Axiom,
    /// Where the axiom is false.
    pub instant: i64,
    /// The history up to here is enough to show it.
    pub evident: i64,
}

struct Evaluator<'a> {
    history: &'a History,
    /// The instants at which each moment may have been, and whether it surely was.
    moments: FxHashMap<&'a Moment, Vec<(i64, bool)>>,
    /// The latest instant looked at.
    horizon: Cell<i64>,
}

type Truth = Option<bool>;
type Bindings<'a> = &'a [(Variable, Option<Constant>)];

/// The violations that are evident first. Later ones may only follow from those.
pub fn violations<'a>(theory: &'a Theory, history: &History, budget: &Budget) -> Result<Vec<Violation<'a>>, Limit> {
    let moments = theory.moments.iter().map(|bounds| (&bounds.moment, Vec::new())).collect();
    let mut evaluator = Evaluator { history, moments, horizon: Cell::new(0) };
    for time in 0..=history.end {
        budget.check()?;
        for bounds in &theory.moments {
            let is_sure = evaluator.truth(&bounds.sure, time, &[]) == Some(true);
            if is_sure || evaluator.truth(&bounds.possible, time, &[]) != Some(false) {
                evaluator.moments.entry(&bounds.moment).or_default().push((time, is_sure));
            }
        }
    }
    let mut found: Vec<Violation> = Vec::new();
    for instant in 0..=history.end {
        budget.check()?;
        if found.iter().any(|violation| violation.evident < instant) {
            break;
        }
        for axiom in &theory.axioms {
            evaluator.horizon.set(instant);
            if evaluator.truth(&axiom.formula, instant, &[]) == Some(false) {
                found.push(Violation { axiom, instant, evident: evaluator.horizon.get() });
            }
        }
    }
    let first = found.iter().map(|violation| violation.evident).min();
    found.retain(|violation| Some(violation.evident) == first);
    Ok(found)
}

/// A conjunction if `neutral` is true, else a disjunction.
fn connect(neutral: bool, operands: impl IntoIterator<Item = Truth>) -> Truth {
    let mut result = Some(neutral);
    for operand in operands {
        match operand {
            Some(truth) if truth != neutral => return operand,
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl Evaluator<'_> {
    fn truth(&self, formula: &Formula, time: i64, bound: Bindings) -> Truth {
        let truth = |formula| self.truth(formula, time, bound);
        let history = self.history;
        match formula {
            Formula::State(state) => Some(history.is_active(*state, time)),
            Formula::Start => Some(time == 0),
            Formula::Not(operand) => truth(operand).map(|truth| !truth),
            Formula::And(operands) => connect(true, operands.iter().map(truth)),
            Formula::Or(operands) => connect(false, operands.iter().map(truth)),
            Formula::Implies(premise, conclusion) => match truth(premise) {
                Some(false) => Some(true),
                premise => connect(false, [premise.map(|_| false), truth(conclusion)]),
            },
            Formula::Equivalent(one, other) => Some(truth(one)? == truth(other)?),
            Formula::Exists(signal, body) => self.quantify(false, signal, body, time, bound),
            Formula::ForAll(signal, body) => self.quantify(true, signal, body, time, bound),
            Formula::UpToNow(state) => Some(history.is_active(*state, time - 1)),
            Formula::Becomes(state) => Some(history.is_active(*state, time) && !history.is_active(*state, time - 1)),
            Formula::Lasted(state, length) => Some(history.is_active_throughout(*state, time - length, time - 1)),
            Formula::Lasts(state, length) => self.lasts(*state, time, time + length),
            Formula::AlwaysFromNow(state) => self.lasts(*state, time, i64::MAX),
            Formula::Until(state, end) => {
                let gap = history.first_without(*state, time)?;
                let ends = connect(false, (time + 1..=gap).map(|later| self.truth(end, later, bound)));
                self.horizon.set(self.horizon.get().max(gap));
                ends
            }
            Formula::Initially(fact) => self.truth(fact, PAST, bound),
            Formula::Moment(moment) => self.since(moment, time, time).map(|since| since == 0),
            term => self.value(term, time, bound).as_ref().map(is_true),
        }
    }

    fn value(&self, term: &Formula, time: i64, bound: Bindings) -> Option<Constant> {
        match term {
            Formula::Constant(value) => Some(value.clone()),
            Formula::Attribute(object, attribute) => self.history.value(*object, *attribute, time),
            Formula::Bound(variable) => bound.iter().rfind(|(own, _)| own == variable)?.1.clone(),
            Formula::Since(moment) => self.since(moment, time, time).map(Constant::Number),
            Formula::Age(moment) => self.since(moment, time - 1, time).map(Constant::Number),
            Formula::Binary(operator, left, right) => {
                apply(*operator, &self.value(left, time, bound)?, &self.value(right, time, bound)?)
            }
            Formula::Past(term, distance) => match self.value(distance, time, bound)? {
                Constant::Number(distance) if distance > 0 => self.value(term, time - distance, bound),
                _ => None,
            },
            condition => self.truth(condition, time, bound).map(Constant::Bool),
        }
    }

    /// The time from the last such moment up to `latest`, or else from the start.
    fn since(&self, moment: &Moment, latest: i64, now: i64) -> Option<i64> {
        let instants = self.moments.get(moment).map_or(&[][..], Vec::as_slice);
        match instants[..instants.partition_point(|(time, _)| *time <= latest)].last() {
            Some(&(time, is_sure)) => (is_sure || time == 0).then_some(now - time),
            None => Some(now),
        }
    }

    /// Whether a state is active from one instant to just before another.
    fn lasts(&self, state: State, from: i64, to: i64) -> Truth {
        match self.history.first_without(state, from) {
            Some(gap) if gap < to => {
                self.horizon.set(self.horizon.get().max(gap));
                Some(false)
            }
            gap => (gap.is_some() || to <= self.history.end + 1).then_some(true),
        }
    }

    fn quantify(&self, for_all: bool, signal: &Signal, body: &Formula, time: i64, outer: Bindings) -> Truth {
        let occurrences = self.history.occurrences(signal.receiver, signal.event, time);
        connect(
            for_all,
            occurrences.iter().map(|occurrence| {
                let mut bound = outer.to_vec();
                let mut tests = vec![(!occurrence.is_repeated).then_some(true)];
                for (argument, value) in signal.arguments.iter().zip(&occurrence.arguments) {
                    match argument {
                        Argument::Binds(variable) => bound.push((*variable, value.clone())),
                        Argument::Is(term) => {
                            let both = self.value(term, time, outer).zip(value.as_ref());
                            tests.push(
                                both.and_then(|(wanted, given)| apply(Operator::Equal, &wanted, given))
                                    .as_ref()
                                    .map(is_true),
                            );
                        }
                    }
                }
                let matches = connect(true, tests).map(|matches| matches != for_all);
                connect(!for_all, [matches, self.truth(body, time, &bound)])
            }),
        )
    }
}

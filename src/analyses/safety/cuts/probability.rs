//! The probability that some cut is complete, each failure's share in it, and what that says of the top event.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Found;
use crate::analyses::safety::diagram::{Diagram, Function, Level, Store, Structure, Vertex};
use crate::analyses::safety::timed::{ClockId, Delay, TimedModel};
use crate::analyses::safety::{FailureId, Failures, reliability};
use crate::gts::ids::{Id, IdVec};
use crate::gts::reliability::Law;
use crate::host::budget::{Budget, Limit};
use crate::source::Diagnostic;

/// Two figures that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 2e-7;

#[derive(Debug)]
pub struct Probability {
    /// That every failure of some cut has occurred by the mission time, if failures are independent.
    pub value: f64,
    pub accuracy: Accuracy,
    /// That the top event occurs by then, if that was quick to compute.
    pub unreliability: Option<f64>,
    /// One for each failure that is in a cut, the most critical first.
    pub importance: Vec<Importance>,
}

/// How a value relates to the probability that the top event occurs within the mission time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accuracy {
    Exact,
    /// Failures depend on each other or on other events, so a complete cut may not be enough.
    UpperBound,
    /// The truth may lie on either side.
    Estimate(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Larger cuts are left out.
    OrderLimit,
    /// So are those that need another order of instantaneous events.
    OneOrder,
    /// It may get more chances to occur than the one that its law gives.
    Repeated(FailureId),
    /// The exact figure is known, and is higher.
    TooLow,
}

#[derive(Debug)]
pub struct Importance {
    pub failure: FailureId,
    pub probability: f64,
    /// How much more likely the top event is with the failure than without it.
    pub birnbaum: f64,
    /// The share of the top event's probability that would go if the failure never occurred.
    pub criticality: f64,
}

/// What is known of the model, to judge a figure by.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub model: Option<&'a TimedModel>,
    pub structure: Option<&'a Structure>,
}

impl Found {
    /// Gives a warning instead if a failure in a cut has no law.
    pub(super) fn probability(
        &self,
        failures: &Failures,
        time: f64,
        evidence: Evidence,
        budget: &Budget,
    ) -> Result<Probability, Diagnostic> {
        let sets = self.families.extract(self.cuts);
        let in_cuts: BTreeMap<FailureId, Level> =
            sets.branches().map(|(_, level, _)| (self.failures[level], level)).collect();
        let mut chances: IdVec<Level, f64> = self.failures.iter().map(|_| 0.0).collect();
        for (&id, &level) in &in_cuts {
            let failure = &failures.events[id];
            chances[level] = failure.probability(time).ok_or_else(|| {
                let law = failure.law.as_ref().map_or("no law".into(), |law| format!("the law `{law}`"));
                Diagnostic::warning(format!("there is no probability, because `{}` has {law}", failure.name))
                    .note("the laws understood are exponential, Weibull, uniform, constant and Dirac")
            })?;
        }
        budget.report("computing the probability".into());
        // Where the union of the cuts has no diagram that fits, their sum bounds it.
        let union = supersets(&sets, chances.len(), budget).ok();
        let (value, birnbaum) = weigh(union.as_ref().unwrap_or(&sets), &chances, union.is_some());
        let importance = in_cuts.iter().map(|(&failure, &level)| {
            let (probability, birnbaum) = (chances[level], birnbaum[level].max(0.0));
            let criticality = if value > 0.0 { birnbaum * probability / value } else { 0.0 };
            Importance { failure, probability, birnbaum, criticality }
        });
        let mut importance: Vec<Importance> = importance.collect();
        // At single precision, failures that differ only by rounding stay in the order of their names.
        importance.sort_by(|one, other| (other.criticality as f32).total_cmp(&(one.criticality as f32)));

        let value = value.min(1.0);
        let unreliability =
            evidence.model.and_then(|model| reliability::if_quick(model, evidence.structure, time, budget));
        let repeated = evidence.model.and_then(|model| repeated(model, failures, &in_cuts));
        let is_memoryless = in_cuts.keys().all(|&id| matches!(failures.events[id].law, Some(Law::Exponential { .. })));
        let accuracy = match (unreliability, repeated) {
            _ if self.searched_to.is_some() => Accuracy::Estimate(Doubt::OrderLimit),
            _ if self.is_in_one_order => Accuracy::Estimate(Doubt::OneOrder),
            (Some(truth), _) if (value - truth).abs() <= ROUNDING * truth => Accuracy::Exact,
            (Some(truth), _) if value > truth => Accuracy::UpperBound,
            (_, Some(failure)) => Accuracy::Estimate(Doubt::Repeated(failure)),
            (Some(_), None) => Accuracy::Estimate(Doubt::TooLow),
            (None, None) if in_cuts.is_empty() && value == 0.0 => Accuracy::Exact,
            (None, None) if self.is_static && is_memoryless && union.is_some() => Accuracy::Exact,
            (None, None) => Accuracy::UpperBound,
        };
        Ok(Probability { value, accuracy, unreliability, importance })
    }
}

/// The function that is true where some set of a family is complete.
fn supersets(sets: &Diagram, levels: usize, budget: &Budget) -> Result<Diagram, Limit> {
    let mut store = Store::new((0..levels).map(|_| 2).collect(), budget);
    let mut functions: IdVec<Vertex, Function> = [false, true].into_iter().map(Store::truth).collect();
    for (_, level, children) in sets.branches() {
        let without = functions[children[0]];
        let with = store.or(without, functions[children[1]])?;
        functions.push(store.branch(level, [without, with].into()));
    }
    Ok(store.extract(functions[sets.root]))
}

/// The value of a diagram, and its derivative by each chance, in one pass each way.
fn weigh(diagram: &Diagram, chances: &IdVec<Level, f64>, is_function: bool) -> (f64, IdVec<Level, f64>) {
    let complement = f64::from(is_function);
    let weight = |level, value| if value == 1 { chances[level] } else { 1.0 - complement * chances[level] };
    let below = diagram.sums(weight);
    let (mut above, mut slopes) = (vec![0.0; below.len()], IdVec::from_iter(chances.iter().map(|_| 0.0)));
    above[diagram.root.index()] = 1.0;
    for (vertex, level, children) in diagram.branches().rev() {
        let reached = above[vertex.index()];
        slopes[level] += reached * (below[children[1]] - complement * below[children[0]]);
        children.iter().enumerate().for_each(|(value, child)| above[child.index()] += reached * weight(level, value));
    }
    (below[diagram.root], slopes)
}

/// A failure in a cut that may be likelier to occur by some time than its law says.
///
/// None is if it has one clock of its own whose hazard never falls with age: however that is stopped and
/// started again, its hazard stays below that of a clock that runs from the start. Nor is it if the
/// clock draws only once. The clocks that run from the start are independent, which gives the bound.
fn repeated(model: &TimedModel, failures: &Failures, in_cuts: &BTreeMap<FailureId, Level>) -> Option<FailureId> {
    let mut clocks: FxHashMap<FailureId, FxHashSet<ClockId>> = FxHashMap::default();
    for activity in model.activities.iter() {
        activity.failure.into_iter().for_each(|failure| _ = clocks.entry(failure).or_default().insert(activity.clock));
    }
    let mut doubtful = BTreeMap::new();
    for &id in in_cuts.keys() {
        let (failure, own) = (&failures.events[id], Vec::from_iter(clocks[&id].iter().copied()));
        let clock = &model.clocks[own[0]];
        match (clock.delay, &failure.law) {
            _ if own.len() > 1 || clock.event != failure.name => return Some(id),
            _ if clock.is_lone_constant => _ = doubtful.insert(own[0], id),
            (_, Some(Law::Constant { .. })) => return Some(id),
            (Delay::Weibull { shape, .. }, _) if shape < 1.0 && !clock.memory => _ = doubtful.insert(own[0], id),
            _ => {}
        }
    }
    for clock in model.left_alone(doubtful.keys().copied().collect()) {
        doubtful.remove(&clock);
    }
    doubtful.into_values().next()
}

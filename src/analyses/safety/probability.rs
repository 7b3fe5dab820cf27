//! The probability of the top event, and each failure's share in it.

use std::collections::BTreeMap;

use super::cuts::Search;
use super::{Failure, FailureId, Failures};

#[derive(Debug)]
pub struct Probability {
    /// That every failure of some cut has occurred by the mission time, if failures are independent.
    pub value: f64,
    pub accuracy: Accuracy,
    /// One for each failure that is in a cut, the most critical first.
    pub importance: Vec<Importance>,
}

/// How a value relates to the probability that the top event occurs within the mission time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accuracy {
    Exact,
    /// Failures depend on each other or on other events, so a complete cut may not be enough.
    UpperBound,
    /// Cuts beyond the order limit are left out, so the truth may lie on either side.
    Estimate,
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

impl Failure {
    /// That it has occurred by `time`, if it was possible all along.
    pub fn probability(&self, time: f64) -> Option<f64> {
        self.law.as_ref()?.probability(time)
    }
}

impl Search<'_, '_> {
    pub fn probability(
        &self,
        cuts: &[Vec<FailureId>],
        failures: &Failures,
        time: f64,
        accuracy: Accuracy,
    ) -> Option<Probability> {
        let chances = cuts.iter().flatten().map(|&id| Some((id, failures.events[id].probability(time)?)));
        let chances: BTreeMap<FailureId, f64> = chances.collect::<Option<_>>()?;
        let given = |known: Option<(FailureId, f64)>| {
            self.failing.fold([0.0, 1.0], |bit, without, with| {
                let failure = self.families.failure(bit);
                let chance =
                    known.filter(|(known, _)| *known == failure).map_or(chances[&failure], |(_, chance)| chance);
                chance * with + (1.0 - chance) * without
            })
        };
        let value = given(None);
        let weigh = |(&failure, &probability): (&FailureId, &f64)| {
            let birnbaum = (given(Some((failure, 1.0))) - given(Some((failure, 0.0)))).max(0.0);
            let criticality = if value > 0.0 { birnbaum * probability / value } else { 0.0 };
            Importance { failure, probability, birnbaum, criticality }
        };
        let mut importance: Vec<Importance> = chances.iter().map(weigh).collect();
        // At single precision, failures that differ only by rounding stay in the order of their names.
        importance.sort_by(|one, other| (other.criticality as f32).total_cmp(&(one.criticality as f32)));
        Some(Probability { value, accuracy, importance })
    }
}

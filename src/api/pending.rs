//! The verdicts of a check that has to be ended before it returns.

use std::collections::BTreeMap;

use super::Query;
use crate::logic::{Reservation, Verdict};

/// A property that is being checked. An engine's word on it is not yet the verdict.
pub(crate) struct Pending {
    pub formula: String,
    reservation: Reservation,
    /// Its verdict stands only once a further search has shown that nothing overflows.
    calculates: bool,
}

impl Query<'_> {
    pub(crate) fn pending(&self) -> Vec<Pending> {
        let each = self.properties.iter().zip(&self.reservations).map(|(property, reservation)| Pending {
            formula: property.text.clone(),
            reservation: reservation.clone(),
            calculates: property.calculates(),
        });
        each.collect()
    }
}

impl Pending {
    /// `noted` has, by formula, what the engines have decided so far.
    pub fn verdict(&self, noted: &BTreeMap<String, bool>) -> Verdict {
        let is_trusted = |&holds: &bool| !self.calculates && self.reservation.about(holds).is_none();
        noted.get(&self.formula).copied().filter(is_trusted).map_or(Verdict::Unknown, Verdict::from)
    }
}

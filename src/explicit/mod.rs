//! The explicit engine: visits the states one by one, on native code and all cores.

mod graph;
mod solve;

use crate::budget::Budget;
use crate::gts::Gts;
use crate::logic::{Answer, Query, Survey};

/// Explores everything and counts. Afterwards the bounds of `gts` fit all that was met.
pub fn count(_gts: &mut Gts, _budget: &Budget) -> Survey {
    todo!()
}

/// Explores until every property is decided; with no property, explores everything.
pub fn check(_gts: &mut Gts, _query: Query, _budget: &Budget) -> Answer {
    todo!()
}

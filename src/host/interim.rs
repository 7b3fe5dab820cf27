//! What a search has found so far, for a run that must be ended before it can give its result.

use std::collections::BTreeMap;

use num_bigint::BigUint;

#[derive(Clone, Debug, Default)]
pub struct Interim {
    /// Those of the search that has come furthest.
    pub counts: Counts,
    /// By its text, whether each property decided so far holds.
    pub verdicts: BTreeMap<String, bool>,
}

/// Each is a lower bound.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Counts {
    pub states: BigUint,
    pub transitions: BigUint,
    pub deadlocks: BigUint,
}

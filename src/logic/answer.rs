//! What every engine reports, so that the rest of the program need not know which one ran.

use std::fmt;

use bitvec::vec::BitVec;
use num_bigint::BigUint;

use crate::gts::{Expr, Name, Path};
use crate::host::budget::Limit;

/// The answer to a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is true in every initial state.
    Holds,
    /// It is false in some initial state.
    Fails,
    /// A limit ended the search before the part explored decided it.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Answer {
    /// One for each property, in the order given.
    pub findings: Vec<Finding>,
    pub survey: Survey,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub verdict: Verdict,
    /// Why the verdict is unknown.
    pub limit: Option<Limit>,
    /// For a failure, and for a success that particular paths show.
    pub evidence: Option<Evidence>,
    /// Why the verdict may mean less than it seems, such as a premise that is never true.
    pub vacuity: Vec<String>,
}

/// Why a formula has its value in the state where `path` starts.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub formula: Name,
    pub holds: bool,
    pub basis: Basis,
    /// A shortest path or a lasso. It has no steps where the state itself is the reason.
    pub path: Path,
    /// Why its parts have their values, each starting where `path` ends.
    pub reasons: Vec<Evidence>,
    /// Set on the root, if its paths are shortest only among the states that dives visited.
    pub from_dive: bool,
}

/// What kind of reason a piece of evidence is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The value of a label or a comparison in the state.
    Condition(Expr),
    /// Whether the state has a step.
    Final,
    /// The reasons that follow, which are about the same state.
    Parts,
    /// The path, together with the reasons at its end.
    Path,
    /// No one path shows it: it rests on all that can happen from the state.
    AllPaths,
}

/// What a search met, whatever the properties. Unless it is complete, counts are lower bounds.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub complete: bool,
    /// What ended an incomplete search. `None` if it stopped because all was decided.
    pub limit: Option<Limit>,
    /// What was still growing then: "the queue of `sink` has reached 4,096".
    pub growing: Vec<String>,
    pub states: BigUint,
    /// Distinct (source, owner, labels, target). Only a count asks for it.
    pub transitions: Option<BigUint>,
    pub deadlocks: BigUint,
    /// A shortest path to a state with no step. Only a check asks for it.
    pub deadlock: Option<Path>,
    /// For each place of a run-time error, a shortest path whose last step is that error.
    pub faults: Vec<Path>,
    /// Whether only a dive met the deadlock, or the errors, so that there may be shorter paths.
    pub deadlock_from_dive: bool,
    pub faults_from_dive: bool,
    /// Indexed by mark: whether it was met.
    pub marks: BitVec,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Self::Holds => "holds",
            Self::Fails => "fails",
            Self::Unknown => "unknown",
        })
    }
}

//! A fault tree with the given minimal cut sets, factored to be short.

use std::collections::BTreeMap;

use crate::analyses::safety::{FailureId, Failures};

pub struct FaultTree<'a> {
    /// The top event, as the user wrote it.
    pub(super) title: &'a str,
    pub(super) failures: &'a Failures,
    pub(super) root: Gate,
}

/// A gate has no input or at least two.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Gate {
    Failure(FailureId),
    And(Vec<Gate>),
    Or(Vec<Gate>),
}

impl<'a> FaultTree<'a> {
    /// Each cut is sorted.
    pub fn new(title: &'a str, cuts: &[Vec<FailureId>], failures: &'a Failures) -> Self {
        Self { title, failures, root: Gate::factored(cuts.to_vec()) }
    }
}

impl Gate {
    pub(super) fn inputs(&self) -> &[Gate] {
        match self {
            Self::Failure(_) => &[],
            Self::And(inputs) | Self::Or(inputs) => inputs,
        }
    }

    /// It and all that is below it.
    pub(super) fn parts(&self) -> Vec<&Gate> {
        [self].into_iter().chain(self.inputs().iter().flat_map(Self::parts)).collect()
    }

    /// Takes out the commonest failure, together with those that can stand in for it, until no cut is left.
    fn factored(mut cuts: Vec<Vec<FailureId>>) -> Self {
        if cuts.iter().any(Vec::is_empty) {
            return Self::And(Vec::new());
        }
        let mut branches = Vec::new();
        loop {
            let mut counts = BTreeMap::<FailureId, usize>::new();
            cuts.iter().flatten().for_each(|&failure| *counts.entry(failure).or_default() += 1);
            let Some(most) = counts.values().copied().max() else { return Self::joined(Self::Or, branches) };
            let mut alike: Vec<FailureId> =
                counts.into_iter().filter(|&(_, count)| count == most).map(|(id, _)| id).collect();
            let rest = partners(&cuts, alike[0]);
            alike.retain(|&failure| partners(&cuts, failure) == rest);
            cuts.retain(|cut| !alike.iter().any(|failure| cut.contains(failure)));
            let either = Self::joined(Self::Or, alike.into_iter().map(Self::Failure).collect());
            branches.push(Self::joined(Self::And, vec![either, Self::factored(rest)]));
        }
    }

    /// Merges inputs of the same kind into the gate, and skips a gate that has a single input.
    fn joined(kind: fn(Vec<Gate>) -> Gate, inputs: Vec<Gate>) -> Self {
        let own = std::mem::discriminant(&kind(Vec::new()));
        let spread =
            |input: Gate| if std::mem::discriminant(&input) == own { input.inputs().to_vec() } else { vec![input] };
        match <[Gate; 1]>::try_from(inputs.into_iter().flat_map(spread).collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(inputs) => kind(inputs),
        }
    }
}

/// What else the cuts with this failure hold.
fn partners(cuts: &[Vec<FailureId>], failure: FailureId) -> Vec<Vec<FailureId>> {
    let others = |cut: &Vec<FailureId>| cut.iter().copied().filter(|&other| other != failure).collect();
    let mut partners: Vec<Vec<FailureId>> = cuts.iter().filter(|cut| cut.contains(&failure)).map(others).collect();
    partners.sort();
    partners
}

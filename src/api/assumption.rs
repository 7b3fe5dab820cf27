//! What a reader had to assume.

use super::Model;
use crate::gts::Gts;

/// A part of a model that could not be compiled as it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    /// What it is, and what stands in its place, for people.
    pub text: String,
    /// Where it is written, as `file:line`.
    pub source: String,
    /// The model may lack some of its runs, so a verdict that only all runs can show is unknown.
    pub loses_behaviour: bool,
}

impl Assumption {
    pub(super) fn all(gts: &Gts) -> Vec<Self> {
        let listed = gts.assumptions.listed.iter();
        listed
            .map(|it| Self {
                text: it.text.clone(),
                source: it.origin.to_string(),
                loses_behaviour: it.loses_behaviour,
            })
            .collect()
    }
}

impl Model {
    /// What every verdict on it rests on. Each is among its warnings too.
    pub fn assumptions(&self) -> Vec<Assumption> {
        Assumption::all(&self.gts)
    }
}

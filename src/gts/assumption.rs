//! Where a model is not quite what its source says.

use std::fmt;

use super::{Expr, Name};
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// In the order of the source.
    pub listed: Vec<Assumption>,
    /// For each variable that can stand for any value at all, the condition that it does.
    pub unknown_values: Vec<Expr>,
    /// The step labels that may have such a value as an argument.
    pub unknown_arguments: Vec<Name>,
}

/// Something that a reader could not compile as it is written, and what it did instead.
#[derive(Clone, Debug, PartialEq)]
pub struct Assumption {
    pub text: String,
    pub origin: Span,
    /// The model may lack runs that its source has.
    pub loses_behaviour: bool,
}

impl Assumptions {
    /// The first that loses behaviour.
    pub fn loss(&self) -> Option<&Assumption> {
        self.listed.iter().find(|assumption| assumption.loses_behaviour)
    }
}

impl Assumption {
    pub fn new(text: impl Into<String>, origin: &Span) -> Self {
        Self { text: text.into(), origin: origin.clone(), loses_behaviour: false }
    }

    pub fn lossy(text: impl Into<String>, origin: &Span) -> Self {
        Self { loses_behaviour: true, ..Self::new(text, origin) }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}  [{}]", self.text, self.origin)
    }
}

//! A property as the user gives it, read against a model.

use super::{Formula, Ltl};
use crate::gts::{Gts, Label, Name};
use crate::source::{Diagnostic, Source};

#[derive(Clone, Debug)]
pub struct Property {
    /// As written.
    pub text: String,
    body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Branching(Formula),
    Linear(Ltl),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    Uctl,
    Ltl,
}

/// What to check in one exploration.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    pub properties: &'a [Property],
    /// Keep only the runs in which no component that stays able to move waits for ever.
    pub fair: bool,
}

impl Property {
    pub fn new(text: impl Into<String>, body: Body) -> Self {
        Self { text: text.into(), body }
    }

    /// Reads a source that holds exactly one formula.
    pub fn parse(
        _source: &Source,
        _logic: Logic,
        _gts: &Gts,
        _warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        todo!()
    }

    /// Reads a property file.
    pub fn parse_file(_source: &Source, _gts: &Gts, _warnings: &mut Vec<Diagnostic>) -> Result<Vec<Self>, Diagnostic> {
        todo!()
    }

    /// The names of the step labels that its `$x` variables take their values from.
    pub fn binding_labels(&self) -> Vec<Name> {
        Vec::new()
    }

    /// The names of the step labels it looks at, or `None` if it needs them all, as `tau` does.
    pub fn observed_labels(&self) -> Option<Vec<Name>> {
        None
    }

    /// The formula without variables. `labels` has every reachable label among the binding ones.
    pub fn ground(&self, _gts: &Gts, _labels: &[Label]) -> Body {
        self.body.clone()
    }
}

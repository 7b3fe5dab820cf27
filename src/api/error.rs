//! Why a question has no answer at all.

use std::fmt;

use crate::host::budget::Limit;
use crate::source::Diagnostic;

/// The failure of a question that has no partial answer, such as an export.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The question does not fit the model.
    Input(Diagnostic),
    /// The work was ended before it was done.
    Limit(Limit),
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(diagnostic)
    }
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Input(diagnostic) => diagnostic.fmt(out),
            Self::Limit(limit) => limit.fmt(out),
        }
    }
}

impl std::error::Error for Error {}

//! Safety analysis: which failures together bring about a top event, and how likely that is.
//!
//! [`timed`] gives events their one meaning in time. [`cuts`] finds the minimal cut sets under it, and
//! [`reliability`] the probabilities. Both go through a [`diagram`] where components are independent.

pub mod cuts;
mod diagram;
mod failures;
pub mod reliability;
#[cfg(test)]
mod tests;
mod timed;

pub use failures::{FailureId, Failures};

use crate::host::budget::Limit;
use crate::source::Diagnostic;

/// Why an analysis has no result.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The model has no meaning in time, or none that answers the question.
    Input(Diagnostic),
    Limit(Limit),
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(diagnostic)
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

/// The result of one method among several. A limit of the method's own gives `None`, so that the next is tried.
fn attempted<T>(result: Result<T, impl Into<Stop>>) -> Result<Option<T>, Stop> {
    match result.map_err(Into::into) {
        Ok(value) => Ok(Some(value)),
        Err(Stop::Limit(Limit::Other(_) | Limit::Memory(_))) => Ok(None),
        Err(stop) => Err(stop),
    }
}

fn xml_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ")
}

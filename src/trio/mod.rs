//! The TRIO axioms of a real-time model, and timed histories.

use crate::source::{Diagnostic, Source};

/// The axioms of a UMC or XMI model, as text.
pub fn axioms(_model: &Source) -> Result<String, Diagnostic> {
    todo!()
}

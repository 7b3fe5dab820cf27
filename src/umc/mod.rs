//! The UMC front end.

use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

pub fn compile(_source: &Source, _warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    todo!()
}

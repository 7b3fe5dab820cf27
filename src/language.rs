//! Recognises the language of a model from its text, and runs that front end.

use crate::altarica::{self, Dialect};
use crate::gts::Gts;
use crate::source::{Diagnostic, Source};
use crate::umc;

/// What the user may say about how to read a model.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub root: Option<String>,
    pub dialect: Option<Dialect>,
}

pub fn compile(source: &Source, reading: &Reading, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    if reading.dialect.is_some() || !is_statechart(source) {
        altarica::compile(source, reading.root.as_deref(), reading.dialect, warnings)
    } else {
        umc::compile(source, warnings)
    }
}

/// Whether it is UMC or XMI.
pub fn is_statechart(source: &Source) -> bool {
    umc::is_xmi(source) || !altarica::recognises(source)
}

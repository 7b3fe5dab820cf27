//! Recognises the language of a model from its text, and runs that front end.

pub mod altarica;
mod quote;
pub mod statechart;
mod umc;
mod xmi;

use self::altarica::Dialect;
use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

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
        statechart::compile(source, warnings)
    }
}

/// Whether it is UMC or XMI.
pub fn is_statechart(source: &Source) -> bool {
    xmi::recognises(source) || !altarica::recognises(source)
}

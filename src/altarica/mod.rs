//! The AltaRica front end.

use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

/// A variant of AltaRica.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dialect {
    /// As ARC and Mec 5 read it
    Labri,
    /// Data-Flow, as Cecilia OCAS and SimfiaNeo write it
    Dataflow,
}

/// Whether a text looks like AltaRica, even if it is damaged.
pub fn recognises(_source: &Source) -> bool {
    false
}

pub fn compile(
    _source: &Source,
    _root: Option<&str>,
    _dialect: Option<Dialect>,
    _warnings: &mut Vec<Diagnostic>,
) -> Result<Gts, Diagnostic> {
    todo!()
}

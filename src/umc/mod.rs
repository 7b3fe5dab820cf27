//! The UMC front end: text, to a syntax tree, to a resolved model, to a GTS.

pub mod analysis;
mod ast;
pub mod chart;
mod comments;
mod lower;
pub mod model;
mod parse;
mod resolve;

use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

pub fn compile(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    let written = parse::parse(source, warnings)?;
    let model = resolve::resolve(source, &written, warnings)?;
    lower::lower(&model)
}

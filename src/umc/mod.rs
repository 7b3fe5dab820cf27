//! The front end for statecharts: UMC text or XMI, to a syntax tree, to a resolved model, to a GTS.

pub mod analysis;
mod ast;
pub mod chart;
mod comments;
mod lower;
pub mod model;
mod parse;
mod resolve;
mod xmi;

use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

pub use xmi::recognises as is_xmi;

pub fn compile(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    let gts = lower::lower(&read(source, warnings)?)?;
    Ok(Gts { language: if is_xmi(source) { "XMI" } else { "UMC" }, ..gts })
}

pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<model::Model, Diagnostic> {
    let written = if is_xmi(source) { xmi::read(source, warnings) } else { parse::parse(source, warnings) }?;
    resolve::resolve(source, &written, warnings)
}

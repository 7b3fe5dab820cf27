//! The front end for statecharts: UMC text or XMI, to a syntax tree, to a resolved model, to a GTS.

pub mod analysis;
pub mod ast;
pub mod chart;
pub mod lower;
pub mod model;
mod resolve;

use super::{umc, xmi};
use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

pub fn compile(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    let gts = lower::lower(&read(source, warnings)?)?;
    warnings.extend(gts.assumptions.listed.iter().map(|it| Diagnostic::warning(&it.text).at(&it.origin)));
    Ok(Gts { language: if xmi::recognises(source) { "XMI" } else { "UMC" }, ..gts })
}

pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<model::Model, Diagnostic> {
    let written = if xmi::recognises(source) { xmi::read(source, warnings) } else { umc::parse(source, warnings) }?;
    resolve::resolve(source, &written, warnings)
}

//! The front end for statecharts: UMC text or XMI, to a syntax tree, to a resolved model, to a GTS.

pub mod analysis;
pub mod ast;
pub mod chart;
pub mod lower;
pub mod model;
mod resolve;

use self::ast::Dialect;
use super::{umc, xmi};
use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

/// Recognises the dialect from the text.
pub fn compile(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    compile_as(source, None, warnings)
}

pub fn compile_as(
    source: &Source,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Gts, Diagnostic> {
    let model = read_as(source, dialect, warnings)?;
    let gts = lower::lower(&model)?;
    warnings.extend(gts.assumptions.listed.iter().map(|it| Diagnostic::warning(&it.text).at(&it.origin)));
    let language = match model.dialect {
        _ if xmi::recognises(source) => "XMI",
        Dialect::Latest => "UMC",
        Dialect::Umc3 => "UMC, dialect umc-3",
        Dialect::Umc4_4 => "UMC, dialect umc-4.4",
    };
    Ok(Gts { language, ..gts })
}

pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<model::Model, Diagnostic> {
    read_as(source, None, warnings)
}

pub fn read_as(
    source: &Source,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<model::Model, Diagnostic> {
    let mut written = match (xmi::recognises(source), dialect) {
        (true, None) => xmi::read(source, warnings)?,
        (true, Some(_)) => {
            return Err(Diagnostic::error(format!("{} is XMI, which has none of UMC's dialects", source.name())));
        }
        (false, _) => umc::parse(source, warnings)?,
    };
    written.dialect = dialect.unwrap_or(written.dialect);
    resolve::resolve(source, &written, warnings)
}

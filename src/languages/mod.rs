//! Recognises the language of a model from its text, and runs that front end.

pub mod altarica;
mod quote;
pub mod statechart;
pub mod symbols;
mod umc;
mod xmi;
pub mod xml;

use self::symbols::Symbols;
use crate::gts::Gts;
use crate::source::{Diagnostic, Source};

/// How to read a model. Start from the default and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The AltaRica node, block or class to take as the system. By default it is the node `main`,
    /// else the last block, else the last node or class.
    pub root: Option<String>,
    /// By default it is recognised from the text.
    pub dialect: Option<Dialect>,
    /// Leave out the steps of LaBRI's AltaRica in which events merely coincide. Cuts and reliability ignore those
    /// in any case, and a deep model may have too many to be read otherwise.
    pub interleaved: bool,
}

/// A variant of AltaRica or of UMC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Dialect {
    /// AltaRica as ARC and Mec 5 read it
    Labri,
    /// AltaRica Data-Flow, as Cecilia OCAS and SimfiaNeo write it
    Dataflow,
    /// AltaRica 3.0
    Altarica3,
    /// UMC 3, where a send with no receiver goes to the object itself
    #[value(name = "umc-3")]
    Umc3,
    /// UMC 4.4, which drops the trailing zeros of vectors
    #[value(name = "umc-4.4")]
    Umc4_4,
}

impl Reading {
    /// The dialect, if it is one of AltaRica's.
    pub(crate) fn altarica_dialect(&self) -> Option<altarica::Dialect> {
        match self.dialect? {
            Dialect::Labri => Some(altarica::Dialect::Labri),
            Dialect::Dataflow => Some(altarica::Dialect::Dataflow),
            Dialect::Altarica3 => Some(altarica::Dialect::Altarica3),
            Dialect::Umc3 | Dialect::Umc4_4 => None,
        }
    }

    /// The dialect, if it is one of UMC's.
    pub(crate) fn umc_dialect(&self) -> Option<statechart::ast::Dialect> {
        match self.dialect? {
            Dialect::Umc3 => Some(statechart::ast::Dialect::Umc3),
            Dialect::Umc4_4 => Some(statechart::ast::Dialect::Umc4_4),
            Dialect::Labri | Dialect::Dataflow | Dialect::Altarica3 => None,
        }
    }
}

pub fn compile(source: &Source, reading: &Reading, warnings: &mut Vec<Diagnostic>) -> Result<Gts, Diagnostic> {
    match reading.dialect {
        Some(Dialect::Umc3 | Dialect::Umc4_4) => statechart::compile_as(source, reading.umc_dialect(), warnings),
        None if is_statechart(source) => statechart::compile(source, warnings),
        None | Some(Dialect::Labri | Dialect::Dataflow | Dialect::Altarica3) => {
            let compile = if reading.interleaved { altarica::compile_interleaved } else { altarica::compile };
            compile(source, reading.root.as_deref(), reading.altarica_dialect(), warnings)
        }
    }
}

/// What the names of a model mean, however damaged it is.
pub fn symbols(source: &Source) -> Symbols {
    match is_statechart(source) {
        true => Symbols::read::<umc::notation::Umc>(source),
        false if altarica::v3::recognises(source) => Symbols::read::<altarica::v3::notation::Blocks>(source),
        false => Symbols::read::<altarica::parse::notation::Nodes>(source),
    }
}

/// Whether it is UMC or XMI.
pub fn is_statechart(source: &Source) -> bool {
    !altarica::recognises(source)
}

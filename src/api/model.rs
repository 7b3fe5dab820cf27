//! Reading a model.

use std::fmt;
use std::path::Path;

use crate::gts::Gts;
use crate::host::budget::Budget;
use crate::host::files;
use crate::host::threads::on_deep_stack;
use crate::languages::{self, Reading};
use crate::source::{Diagnostic, Inputs, Source};

/// A compiled model. Its language is recognised from its text.
pub struct Model {
    pub(crate) gts: Gts,
    pub(super) source: Source,
    pub(super) reading: Reading,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Reads and compiles a file.
    ///
    /// # Errors
    /// If the file cannot be read, or is no valid model.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::open_with(path, &Reading::default())
    }

    /// As [`Model::open`], with a root or a dialect of your choice.
    ///
    /// # Errors
    /// If the file cannot be read, or is no valid model when read in that way.
    pub fn open_with(path: impl AsRef<Path>, reading: &Reading) -> Result<Self, Diagnostic> {
        Self::compile(files::read(&Inputs::default(), path.as_ref())?, reading, &mut Vec::new())
    }

    /// Compiles a text. Diagnostics and traces call it `name`.
    ///
    /// # Errors
    /// If the text is no valid model.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        Self::parse_with(name, text, &Reading::default())
    }

    /// As [`Model::parse`], with a root or a dialect of your choice.
    ///
    /// # Errors
    /// If the text is no valid model when read in that way.
    pub fn parse_with(name: &str, text: &str, reading: &Reading) -> Result<Self, Diagnostic> {
        Self::compile(Source::new(name, text), reading, &mut Vec::new())
    }

    /// `warnings` also gets those that come before an error, which they often explain.
    pub(crate) fn compile(
        source: Source,
        reading: &Reading,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let gts = on_deep_stack(|| languages::compile(&source, reading, warnings))?;
        Ok(Self { gts, source, reading: reading.clone(), warnings: warnings.clone() })
    }

    /// What is legal in the model but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The file's own name: an export or a report should not depend on where the model is kept.
    pub(crate) fn title(&self) -> String {
        Path::new(self.source.name()).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The transition system as `compile` prints it, with the bounds that a few runs show.
    pub(crate) fn into_listing(mut self, budget: &Budget) -> Gts {
        self.gts.probe(budget);
        self.gts.specialised()
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Model").field("language", &self.gts.language).finish_non_exhaustive()
    }
}

//! The library's interface: a model, and checking formulas on it.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use crate::analyses::explain::{Detail, Results, Scope};
use crate::engines::Engine;
use crate::gts::Gts;
use crate::host::budget::{Budget, on_deep_stack};
use crate::languages::{self, Reading};
use crate::logic::{Logic, Property, Query, Verdict};
use crate::source::{Diagnostic, Source};

/// A compiled model. Its language is recognised from its text.
pub struct Model {
    gts: Gts,
    warnings: Vec<Diagnostic>,
}

/// The limits and assumptions of a check. Start from the default and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Keep only the runs in which nothing that stays able to move waits for ever.
    pub fair: bool,
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// In bytes. By default, three quarters of the machine's.
    pub memory: Option<u64>,
    /// By default there is none.
    pub timeout: Option<Duration>,
}

/// The result of a check. It displays as text for people, whose wording may change.
#[derive(Debug)]
pub struct Report {
    verdicts: Vec<Verdict>,
    warnings: Vec<Diagnostic>,
    text: String,
}

impl Model {
    /// Reads and compiles a file.
    ///
    /// # Errors
    /// If the file cannot be read, or is no valid model.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::compile(&Source::read(path.as_ref())?)
    }

    /// Compiles a text. Diagnostics and traces call it `name`.
    ///
    /// # Errors
    /// If the text is no valid model.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        Self::compile(&Source::new(name, text))
    }

    fn compile(source: &Source) -> Result<Self, Diagnostic> {
        let mut warnings = Vec::new();
        let gts = on_deep_stack(|| languages::compile(source, &Reading::default(), &mut warnings))?;
        Ok(Self { gts, warnings })
    }

    /// What is legal in the model but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Checks UCTL formulas, all in one exploration. Reaching a limit is no error: it gives
    /// [`Verdict::Unknown`].
    ///
    /// # Errors
    /// If a formula is malformed, or names something that the model does not have.
    pub fn check(&self, formulas: &[&str], options: &Options) -> Result<Report, Diagnostic> {
        on_deep_stack(|| {
            let budget = Budget::new(options.threads.map(usize::from), options.memory, options.timeout);
            let (mut gts, mut warnings) = (self.gts.clone(), Vec::new());
            let parse = |text: &&str| Property::parse(&Source::new("formula", text), Logic::Uctl, &gts, &mut warnings);
            let properties = formulas.iter().map(parse).collect::<Result<Vec<_>, _>>()?;
            let answer = Engine::Auto.check(&mut gts, Query { properties: &properties, fair: options.fair }, &budget);
            let scope = if properties.is_empty() { Scope::Model } else { Scope::Properties };
            let text = Results::new(&gts, &properties, &answer, scope, Detail::Brief, &budget).to_string();
            Ok(Report { verdicts: answer.findings.iter().map(|finding| finding.verdict).collect(), warnings, text })
        })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Model").field("language", &self.gts.language).finish_non_exhaustive()
    }
}

impl Report {
    /// One for each formula, in the order given.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.verdicts
    }

    /// What is suspect in the formulas, such as a label that nothing produces.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

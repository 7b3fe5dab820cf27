//! Writing a model and its properties for another tool.

use super::{Error, Options, Query};
use crate::analyses::crosscheck::{Bounds, prepare};
use crate::analyses::trio;
use crate::export::graph::Graph;
use crate::export::{Target, Task};
use crate::host::budget::Limit;
use crate::host::threads::on_deep_stack;
use crate::logic::Verdict;
use crate::source::Diagnostic;

/// What an export is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// For SPIN
    Promela,
    /// For NuSMV
    Nusmv,
    /// For the mCRL2 toolset
    Mcrl2,
    /// The state graph, for Graphviz
    Dot,
    /// The state graph, in the Aldebaran format
    Aut,
    /// The TRIO axioms of a timed statechart
    Trio,
}

/// A model in another tool's language.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// The main file.
    pub text: String,
    /// The files that belong beside it: mCRL2 reads each formula from one of its own.
    pub attachments: Vec<Attachment>,
    /// What was left out, and what the other tool's verdicts rest on.
    pub warnings: Vec<Diagnostic>,
}

/// A further file of an [`Export`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attachment {
    /// What its name has in place of the main file's extension: `p1.mcf`.
    pub extension: String,
    /// Its content.
    pub text: String,
}

impl Query<'_> {
    /// Translates the model, and those of the properties that the format can state.
    ///
    /// # Errors
    /// If the format cannot hold the model, or has no properties while some were given, or a limit is reached.
    pub fn export(&self, format: Format, options: &Options) -> Result<Export, Error> {
        if self.given > 0 && matches!(format, Format::Dot | Format::Aut | Format::Trio) {
            return Err(Diagnostic::error("this format has no properties")
                .note("promela, nusmv and mcrl2 have")
                .into());
        }
        on_deep_stack(|| self.translate(format, options)).map_err(|error| match error {
            Error::Limit(Limit::Other(reason)) => {
                Diagnostic::error(format!("cannot export this model: {reason}")).into()
            }
            other => other,
        })
    }

    fn translate(&self, format: Format, options: &Options) -> Result<Export, Error> {
        let (gts, budget) = (&self.model.gts, &options.budget());
        let plain = |text| Ok(Export { text, ..Export::default() });
        let target = match format {
            Format::Promela => Target::Promela,
            Format::Nusmv => Target::Nusmv,
            Format::Mcrl2 => Target::Mcrl2,
            Format::Dot => return plain(Graph::explore(gts, budget)?.dot()),
            Format::Aut => return plain(Graph::explore(gts, budget)?.aut()),
            Format::Trio => return plain(trio::axioms(&self.model.source, &self.model.reading)?),
        };
        let task = prepare(Bounds::settle(gts, budget), &self.model.title(), self.under(options), budget);
        let mut export = Export::new(target, &task, target.export(&task, budget)?);
        export.warnings.extend(self.doubtful_verdicts());
        Ok(export)
    }

    fn doubtful_verdicts(&self) -> impl Iterator<Item = Diagnostic> {
        self.properties.iter().zip(&self.reservations).flat_map(|(property, reservation)| {
            [true, false].into_iter().filter_map(move |holds| {
                let message =
                    format!("if the other tool finds that `{}` {}, it is unknown", property.text, Verdict::from(holds));
                Some(Diagnostic::warning(message).note(reservation.about(holds)?))
            })
        })
    }
}

impl Export {
    fn new(target: Target, task: &Task, export: crate::export::Export) -> Self {
        let mut warnings = Vec::new();
        if !task.bounds_proved {
            let warning = Diagnostic::warning("the bounds of the export are not proved: the model may outgrow them");
            warnings.push(warning.note("the other tool then trips a check, and its verdicts mean nothing"));
        }
        for (claim, plan) in task.claims.iter().zip(&export.plans) {
            let left_out = |reason: &str| Diagnostic::warning(format!("`{}` is unsupported: {reason}", claim.text));
            warnings.extend(plan.as_ref().err().map(|unsupported| left_out(&unsupported.0)));
        }
        let apart = export.queries.into_iter().filter(|_| target == Target::Mcrl2);
        let attachments =
            apart.map(|query| Attachment { extension: format!("{}.mcf", query.name), text: query.formula + "\n" });
        Self { text: export.model, attachments: attachments.collect(), warnings }
    }
}

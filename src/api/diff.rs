//! Asking several checkers, and comparing their answers.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};

use super::{Count, Options, Query};
use crate::analyses::crosscheck::{Agreement, Backend, Comparison, Gap, Locations, Row};
use crate::host::folders;
use crate::host::threads::on_deep_stack;
use crate::logic::Verdict;
use crate::source::{Diagnostic, listed};

const USUAL_BACKENDS: [Backend; 4] = [Backend::Explicit, Backend::Spin, Backend::Nusmv, Backend::Mcrl2];

/// The answers of several checkers to one [`Query`].
#[derive(Debug)]
pub struct Diff {
    pub(crate) formulas: Vec<String>,
    pub(crate) rows: Vec<Row>,
    agreement: Agreement,
    kept: Option<PathBuf>,
}

/// What one checker answered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opinion {
    /// The checker.
    pub backend: Backend,
    /// The reachable states, if it counted them all.
    pub states: Option<Count>,
    /// One for each property. It is unknown also where the checker is missing or cannot state the property.
    pub verdicts: Vec<Verdict>,
    /// Why answers are lacking, for people.
    pub notes: Vec<String>,
}

impl Query<'_> {
    /// Has each checker count the states and decide the properties. With none named, they are the
    /// explicit engine and the outside tools that are installed.
    ///
    /// # Errors
    /// If there is no temporary folder to work in.
    pub fn diff(&self, backends: &[Backend], locations: &Locations, options: &Options) -> Result<Diff, Diagnostic> {
        let folder = folders::temporary("turnout-diff-");
        let folder = folder.map_err(|error| Diagnostic::error(format!("cannot make a folder to work in: {error}")))?;
        let comparison = Comparison {
            gts: &self.model.gts,
            title: &self.model.title(),
            query: self.under(options),
            locations,
            folder: folder.path(),
            budget: &options.budget(),
        };
        let named = if backends.is_empty() { &USUAL_BACKENDS[..] } else { backends };
        let distinct: Vec<Backend> = named.iter().copied().collect::<IndexSet<_>>().into_iter().collect();
        let mut rows = on_deep_stack(|| comparison.run(&distinct));

        let mut agreement = Agreement::of(&due(&rows, backends.is_empty()), self.properties.len());
        if agreement != Agreement::Disagree {
            rows.iter_mut().for_each(|row| self.withhold_doubtful(row));
            agreement = Agreement::of(&due(&rows, backends.is_empty()), self.properties.len());
        }
        let has_failed = rows.iter().flat_map(Row::gaps).any(|gap| matches!(gap, Gap::Failed(_)));
        let kept = (agreement == Agreement::Disagree || has_failed).then(|| folder.keep());
        let formulas = self.properties.iter().map(|property| property.text.clone()).collect();
        Ok(Diff { formulas, rows, agreement, kept })
    }

    fn withhold_doubtful(&self, row: &mut Row) {
        for (verdict, reservation) in row.verdicts.iter_mut().zip(&self.reservations) {
            if let Some(reason) = verdict.as_ref().ok().and_then(|&holds| reservation.about(holds)) {
                *verdict = Err(Gap::CutOff(reason.into()));
            }
        }
    }
}

/// The rows that owe an answer. A tool that nobody named may be missing, as long as two others remain.
fn due(rows: &[Row], by_default: bool) -> Vec<&Row> {
    let installed: Vec<&Row> = rows.iter().filter(|row| !matches!(row.states, Err(Gap::Missing(_)))).collect();
    if by_default && installed.len() >= 2 { installed } else { rows.iter().collect() }
}

impl Diff {
    /// Whether the counts and the verdicts are the same for all.
    pub fn agreement(&self) -> Agreement {
        self.agreement
    }

    /// One for each checker, in the order given.
    pub fn opinions(&self) -> impl Iterator<Item = Opinion> {
        self.rows.iter().map(|row| Opinion {
            backend: row.backend,
            states: row.states.clone().ok().map(Count),
            verdicts: row.verdicts.iter().map(|holds| holds.clone().map_or(Verdict::Unknown, Verdict::from)).collect(),
            notes: notes(row),
        })
    }

    /// The folder with the generated files and logs. It is kept only if the answers disagree or a tool failed.
    pub fn kept(&self) -> Option<&Path> {
        self.kept.as_deref()
    }
}

/// Why a row lacks what it lacks, each reason once, with the properties that it is about.
fn notes(row: &Row) -> Vec<String> {
    if let Err(gap) = &row.states
        && row.gaps().all(|other| other == gap)
    {
        return vec![gap.reason().into()];
    }
    let mut subjects = IndexMap::<&str, Vec<String>>::new();
    let verdicts = (1..).zip(&row.verdicts).map(|(number, verdict)| (format!("p{number}"), verdict.as_ref().err()));
    for (subject, gap) in [("states".into(), row.states.as_ref().err())].into_iter().chain(verdicts) {
        gap.into_iter().for_each(|gap| subjects.entry(gap.reason()).or_default().push(subject.clone()));
    }
    subjects.iter().map(|(reason, subjects)| format!("{}: {reason}", listed(subjects, "and"))).collect()
}

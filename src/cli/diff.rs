//! The `diff` command.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, export, output, progress};
use crate::analyses::crosscheck::{
    Agreement, Backend, Comparison, Count, Gap, Locations, Row, counts_conflict, verdicts_conflict,
};
use crate::logic::{Property, Query, Verdict};
use crate::source::{Diagnostic, listed};

const USUAL_BACKENDS: [Backend; 4] = [Backend::Explicit, Backend::Spin, Backend::Nusmv, Backend::Mcrl2];

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    #[command(flatten)]
    formulas: Formulas,
    /// The checkers to compare [default: explicit, and the outside tools that are installed]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    with: Vec<Backend>,
    #[command(flatten)]
    locations: Locations,
}

struct Report<'a> {
    properties: &'a [Property],
    rows: &'a [Row],
    agreement: Agreement,
    /// The generated files and logs, if they have something to tell.
    kept: Option<&'a Path>,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let gts = common.load(&arguments.model)?;
    let properties = arguments.formulas.read(&gts)?;
    let folder = tempfile::Builder::new().prefix("turnout-diff-").tempdir();
    let folder = folder.map_err(|error| Diagnostic::error(format!("cannot make a folder to work in: {error}")))?;
    let comparison = Comparison {
        gts: &gts,
        title: &export::title(&arguments.model),
        query: Query { properties: &properties, fair: arguments.formulas.fair },
        locations: &arguments.locations,
        folder: folder.path(),
        budget: &budget,
    };
    let named = if arguments.with.is_empty() { &USUAL_BACKENDS[..] } else { &arguments.with };
    let backends: Vec<Backend> = named.iter().copied().collect::<IndexSet<_>>().into_iter().collect();
    let rows = progress::during(&budget, || comparison.run(&backends));

    let agreement = Agreement::of(&due(&rows, arguments.with.is_empty()), properties.len());
    let has_failed = rows.iter().flat_map(Row::gaps).any(|gap| matches!(gap, Gap::Failed(_)));
    let kept = (agreement == Agreement::Disagree || has_failed).then(|| folder.keep());
    let report = Report { properties: &properties, rows: &rows, agreement, kept: kept.as_deref() };
    if common.json { output::print_json(&report.json()) } else { output::print(report.text()) }?;
    Ok(match agreement {
        Agreement::Agree => Status::Success,
        Agreement::Unknown => Status::Unknown,
        Agreement::Disagree => Status::Failure,
    })
}

/// The rows that owe an answer. A tool that nobody named may be missing, as long as two others remain.
fn due(rows: &[Row], by_default: bool) -> Vec<&Row> {
    let installed: Vec<&Row> = rows.iter().filter(|row| !matches!(row.states, Err(Gap::Missing(_)))).collect();
    if by_default && installed.len() >= 2 { installed } else { rows.iter().collect() }
}

fn gap_word(gap: &Gap) -> String {
    if let Gap::Unsupported(_) = gap { "unsupported".into() } else { Verdict::Unknown.to_string() }
}

fn verdict_word(verdict: &Result<bool, Gap>) -> String {
    verdict.as_ref().map_or_else(gap_word, |&holds| Verdict::from(holds).to_string())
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

impl Report<'_> {
    fn json(&self) -> Value {
        let backends = self.rows.iter().map(|row| {
            let mut object = json!({
                "name": row.backend.to_string(),
                "states": null,
                "verdicts": row.verdicts.iter().map(verdict_word).collect::<Vec<_>>(),
                "seconds": row.time.as_millis() as f64 / 1000.0,
                "memory": row.memory,
                "notes": notes(row),
            });
            match &row.states {
                Ok(Count::Exact(states)) => object["states"] = output::json_count(states),
                Ok(Count::Rounded { value, .. }) => object["rounded_states"] = json!(value),
                Err(_) => {}
            }
            object
        });
        json!({
            "agree": self.agreement == Agreement::Agree,
            "disagree": self.agreement == Agreement::Disagree,
            "formulas": self.properties.iter().map(|property| &property.text).collect::<Vec<_>>(),
            "backends": backends.collect::<Vec<_>>(),
            "kept": self.kept.map(|folder| folder.display().to_string()),
        })
    }

    fn text(&self) -> String {
        let mut text = self.table();
        for row in self.rows {
            text.extend(notes(row).iter().map(|note| format!("{}: {note}\n", row.backend)));
        }
        text += &self.conclusion();
        text.extend(self.kept.map(|folder| format!("The generated files and logs are in {}\n", folder.display())));
        text
    }

    /// A column for each back end, so that any number of properties fits.
    fn table(&self) -> String {
        let line = |heading: &str, cell: &dyn Fn(&Row) -> String, tail: &str| {
            (heading.to_owned(), self.rows.iter().map(cell).collect::<Vec<_>>(), tail.to_owned())
        };
        let measured = |row: &Row, figure: String| if row.memory == 0 { "-".into() } else { figure };
        let mut lines = vec![line("", &|row| row.backend.to_string(), "")];
        for (at, property) in self.properties.iter().enumerate() {
            lines.push(line(&format!("p{}", at + 1), &|row| verdict_word(&row.verdicts[at]), &property.text));
        }
        lines.push(line("states", &|row| row.states.as_ref().map_or_else(gap_word, Count::to_string), ""));
        lines.push(line("time", &|row| measured(row, format!("{:.2} s", row.time.as_secs_f64())), ""));
        lines.push(line("memory", &|row| measured(row, format!("{} MiB", row.memory.div_ceil(1 << 20))), ""));
        let width = |column: usize| lines.iter().map(|(_, cells, _)| cells[column].len()).max().unwrap_or(0);
        let render = |(heading, cells, tail): &(String, Vec<String>, String)| {
            let cells: String =
                cells.iter().enumerate().map(|(column, cell)| format!("  {cell:>0$}", width(column))).collect();
            format!("{heading:6}{cells}  {tail}").trim_end().to_owned() + "\n"
        };
        lines.iter().map(render).collect::<String>() + "\n"
    }

    fn conclusion(&self) -> String {
        match self.agreement {
            Agreement::Agree => "The answers agree.\n".into(),
            Agreement::Unknown => "No two answers conflict, but some are lacking.\n".into(),
            Agreement::Disagree => {
                let rows: Vec<&Row> = self.rows.iter().collect();
                let disputed = (0..self.properties.len()).filter(|&property| verdicts_conflict(&rows, property));
                let mut subjects: Vec<String> = disputed.map(|property| format!("p{}", property + 1)).collect();
                subjects.extend(counts_conflict(&rows).then(|| "the number of states".into()));
                format!("The answers DISAGREE on {}.\n", listed(&subjects, "and"))
            }
        }
    }
}

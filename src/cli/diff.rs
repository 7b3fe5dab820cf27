//! The `diff` command.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::analyses::crosscheck::{Count, Gap, Row, counts_conflict, verdicts_conflict};
use crate::source::listed;
use crate::{Agreement, Backend, Diff, Locations, Verdict};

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

struct Report(Diff);

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let model = common.load(&arguments.model)?;
    let (query, options) = (arguments.formulas.read(&model)?, arguments.formulas.options(common, &budget));
    let report = Report(progress::during(&budget, || query.diff(&arguments.with, &arguments.locations, &options))?);
    if common.json { output::print_json(&report.json()) } else { output::print(report.text()) }?;
    Ok(match report.0.agreement() {
        Agreement::Agree => Status::Success,
        Agreement::Unknown => Status::Unknown,
        Agreement::Disagree => Status::Failure,
    })
}

fn gap_word(gap: &Gap) -> String {
    if let Gap::Unsupported(_) = gap { "unsupported".into() } else { Verdict::Unknown.to_string() }
}

fn verdict_word(verdict: &Result<bool, Gap>) -> String {
    verdict.as_ref().map_or_else(gap_word, |&holds| Verdict::from(holds).to_string())
}

impl Report {
    fn json(&self) -> Value {
        let backends = self.0.rows.iter().zip(self.0.opinions()).map(|(row, opinion)| {
            let mut object = json!({
                "name": row.backend.to_string(),
                "states": null,
                "verdicts": row.verdicts.iter().map(verdict_word).collect::<Vec<_>>(),
                "seconds": row.time.as_millis() as f64 / 1000.0,
                "memory": row.memory,
                "notes": opinion.notes,
            });
            match &row.states {
                Ok(Count::Exact(states)) => object["states"] = output::json_count(states),
                Ok(Count::Rounded { value, .. }) => object["rounded_states"] = json!(value),
                Err(_) => {}
            }
            object
        });
        json!({
            "agree": self.0.agreement() == Agreement::Agree,
            "disagree": self.0.agreement() == Agreement::Disagree,
            "compared": self.has_compared(),
            "formulas": self.0.formulas,
            "backends": backends.collect::<Vec<_>>(),
            "kept": self.0.kept().map(|folder| folder.display().to_string()),
        })
    }

    fn text(&self) -> String {
        let mut text = self.table();
        for opinion in self.0.opinions() {
            text.extend(opinion.notes.iter().map(|note| format!("{}: {note}\n", opinion.backend)));
        }
        text += &self.conclusion();
        text.extend(self.0.kept().map(|folder| format!("The generated files and logs are in {}\n", folder.display())));
        text
    }

    /// A column for each back end, so that any number of properties fits.
    fn table(&self) -> String {
        let line = |heading: &str, cell: &dyn Fn(&Row) -> String, tail: &str| {
            (heading.to_owned(), self.0.rows.iter().map(cell).collect::<Vec<_>>(), tail.to_owned())
        };
        let measured = |row: &Row, figure: String| if row.memory == 0 { "-".into() } else { figure };
        let mut lines = vec![line("", &|row| row.backend.to_string(), "")];
        for (at, formula) in self.0.formulas.iter().enumerate() {
            lines.push(line(&format!("p{}", at + 1), &|row| verdict_word(&row.verdicts[at]), formula));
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

    fn has_two(&self, answers: impl Fn(&Row) -> bool) -> bool {
        self.0.rows.iter().filter(|row| answers(row)).count() >= 2
    }

    fn has_compared(&self) -> bool {
        let has_two_verdicts = |property: usize| self.has_two(|row| row.verdicts[property].is_ok());
        self.has_two(|row| row.states.is_ok()) || (0..self.0.formulas.len()).any(has_two_verdicts)
    }

    fn conclusion(&self) -> String {
        match self.0.agreement() {
            _ if !self.has_compared() => "Nothing was compared: that takes answers from two checkers.\n".into(),
            Agreement::Agree => {
                let lone =
                    (0..self.0.formulas.len()).filter(|&property| !self.has_two(|row| row.verdicts[property].is_ok()));
                match Vec::from_iter(lone.map(|property| format!("p{}", property + 1))).as_slice() {
                    [] => "The answers agree.\n".into(),
                    lone => format!("The answers agree. Only one checker can state {}.\n", listed(lone, "and")),
                }
            }
            Agreement::Unknown => "No two answers conflict, but some are lacking.\n".into(),
            Agreement::Disagree => {
                let rows: Vec<&Row> = self.0.rows.iter().collect();
                let disputed = (0..self.0.formulas.len()).filter(|&property| verdicts_conflict(&rows, property));
                let mut subjects: Vec<String> = disputed.map(|property| format!("p{}", property + 1)).collect();
                subjects.extend(counts_conflict(&rows).then(|| "the number of states".into()));
                format!("The answers DISAGREE on {}.\n", listed(&subjects, "and"))
            }
        }
    }
}

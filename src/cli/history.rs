//! The `history` command.

use std::path::PathBuf;

use serde_json::json;

use super::options::Common;
use super::{Outcome, Status, output};
use crate::analyses::trio::{self, Report, Violation};
use crate::logic::Verdict;
use crate::source::grouped;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC or XMI file
    model: PathBuf,
    /// A CSV file of `time,item` rows, where an item is a state, a signal or the value of a variable
    history: PathBuf,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let (model, history) = (output::read(&arguments.model)?, output::read(&arguments.history)?);
    let report = output::warning(|warnings| trio::check(&model, &common.reading(), &history, &budget, warnings))?;
    let verdict = report.violations.as_ref().map_or(Verdict::Unknown, |violations| violations.is_empty().into());
    if common.json {
        output::print_json(&as_json(&report, verdict))?;
    } else {
        output::print(as_text(&report, verdict))?;
    }
    Ok(Status::of([verdict]))
}

fn as_json(report: &Report, verdict: Verdict) -> serde_json::Value {
    let violation = |it: &Violation| json!({"axiom": it.axiom, "formula": it.formula, "instant": it.instant, "evident": it.evident});
    let violations: Vec<_> = report.violations.iter().flatten().map(violation).collect();
    let limit = report.violations.as_ref().err().map(ToString::to_string);
    json!({"verdict": verdict.to_string(), "axioms": report.axioms, "end": report.end, "violations": violations, "limit": limit})
}

fn as_text(report: &Report, verdict: Verdict) -> String {
    let violation = |it: &Violation| {
        let evident = if it.evident == it.instant { String::new() } else { format!(", as time {} shows", it.evident) };
        format!("{verdict:8}at time {}{evident}: {}  [{}]\n{:8}{}\n", it.instant, it.axiom, it.origin, "", it.formula)
    };
    match &report.violations {
        Err(limit) => format!("{verdict:8}{limit}\n"),
        Ok(none) if none.is_empty() => {
            format!(
                "{verdict:8}the history breaks none of the {} axioms from time 0 to {}\n",
                grouped(report.axioms),
                report.end
            )
        }
        Ok(violations) => violations.iter().map(violation).collect(),
    }
}

//! The `cuts` command.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::analyses::safety::{self, Accuracy, Analysis, FailureId, Failures, FaultTree, Probability, Question};
use crate::gts::{Expr, Gts};
use crate::logic::parse_condition;
use crate::source::{Diagnostic, Source, grouped};

#[derive(clap::Args)]
pub struct Arguments {
    /// An AltaRica or UMC file
    model: PathBuf,
    /// The top event: a condition on the state, or the name of a declared predicate
    #[arg(long, value_name = "EXPR")]
    top: String,
    /// Compute the probability that it occurs within this time
    #[arg(long, value_name = "T", value_parser = parse_time)]
    time: Option<f64>,
    /// Look only for cuts of at most this many failures
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// Count only the events with these names or attributes [default: those with a law, else all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    failures: Vec<String>,
    /// Also list the minimal sequences, where the order of failures matters
    #[arg(long)]
    sequences: bool,
    /// Write the cuts as CSV
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Write the fault tree as Open-PSA XML
    #[arg(long, value_name = "FILE.xml")]
    tree: Option<PathBuf>,
    /// Draw the fault tree as SVG
    #[arg(long, value_name = "FILE.svg")]
    picture: Option<PathBuf>,
}

/// An analysis with what it takes to print it.
struct Report<'a> {
    arguments: &'a Arguments,
    failures: &'a Failures,
    analysis: Analysis,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let Arguments { model, csv, tree, picture, .. } = &arguments;
    [csv, tree, picture].into_iter().flatten().try_for_each(|file| output::spare_input(model, file))?;
    let budget = common.budget();
    let gts = common.load(&arguments.model)?.gts;
    let (top, failures) = (top_event(&gts, &arguments.top)?, Failures::select(&gts, &arguments.failures)?);
    let Arguments { order, time, sequences, .. } = arguments;
    let question = Question { top: &top, failures: &failures, order, time, sequences };
    let analysis = match progress::during(&budget, || safety::analyse(&gts, &question, &budget)) {
        Ok(analysis) => analysis,
        Err(limit) if common.json => {
            return output::print_json(&json!({"complete": false, "limit": limit.to_string()}))
                .map(|()| Status::Unknown);
        }
        Err(limit) => return output::print(format_args!("The cuts are unknown: {limit}.\n")).map(|()| Status::Unknown),
    };
    let report = Report { arguments: &arguments, failures: &failures, analysis };
    report.warnings().iter().for_each(output::diagnose);
    if common.json { output::print_json(&report.json()) } else { output::print(report.text()) }?;
    report.write_files()?;
    Ok(Status::Success)
}

fn top_event(gts: &Gts, text: &str) -> Result<Expr, Diagnostic> {
    match gts.reliability.predicates.iter().find(|predicate| *predicate.name == *text.trim()) {
        Some(predicate) => Ok(predicate.test.clone()),
        None => output::warning(|warnings| parse_condition(&Source::new("top event", text), gts, warnings)),
    }
}

fn parse_time(text: &str) -> Result<f64, String> {
    let time = text.parse().ok().filter(|time: &f64| time.is_finite() && *time >= 0.0);
    time.ok_or_else(|| "expected a time that is not negative, such as 10 or 8.76e3".into())
}

impl Report<'_> {
    fn names(&self, ids: &[FailureId]) -> Vec<&str> {
        ids.iter().map(|&id| &*self.failures.events[id].name).collect()
    }

    fn chance(&self, cut: &[FailureId]) -> Option<f64> {
        let time = self.arguments.time?;
        cut.iter().map(|&id| self.failures.events[id].probability(time)).product()
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        if self.analysis.fleeting {
            let warning = Diagnostic::warning("other failures make the top event true for an instant");
            warnings.push(warning.note("only states in which no instantaneous event is pending count"));
        }
        let in_cuts: BTreeSet<FailureId> = self.analysis.cuts.iter().flatten().copied().collect();
        let lawless = in_cuts.into_iter().find(|&id| self.arguments.time.is_some() && self.chance(&[id]).is_none());
        if let Some(failure) = lawless.map(|id| &self.failures.events[id]) {
            let law = failure.law.as_ref().map_or("no law".into(), |law| format!("the law `{law}`"));
            let warning = Diagnostic::warning(format!("there is no probability, because `{}` has {law}", failure.name));
            warnings.push(warning.note("the laws understood are exponential, Weibull, constant and Dirac"));
        }
        warnings
    }

    fn json(&self) -> Value {
        let lists = |lists: &[Vec<FailureId>]| lists.iter().map(|list| json!(self.names(list))).collect::<Value>();
        let Analysis { cuts, truncated, sequences, probability, .. } = &self.analysis;
        let mut object = json!({"cuts": lists(cuts), "probability": null, "complete": !truncated});
        if let Some(Probability { value, accuracy, importance }) = probability {
            let rows = importance.iter().map(|row| {
                let event = &*self.failures.events[row.failure].name;
                json!({"event": event, "probability": row.probability, "birnbaum": row.birnbaum, "criticality": row.criticality})
            });
            object["probability"] = json!(value);
            object["accuracy"] = json!(describe(*accuracy).0);
            object["importance"] = rows.collect();
        }
        if let Some(sequences) = sequences {
            object["sequences"] = lists(sequences);
        }
        object
    }

    fn text(&self) -> String {
        let Analysis { cuts, sequences, probability, .. } = &self.analysis;
        let mut text = format!("Top event: {}\n{}\n", self.arguments.top.trim(), self.summary());
        if !cuts.is_empty() {
            text += if probability.is_some() { "\norder  probability  cut\n" } else { "\norder  cut\n" };
        }
        for cut in cuts {
            let chance =
                probability.as_ref().and(self.chance(cut)).map_or(String::new(), |chance| format!("{chance:>11.3e}  "));
            let events = if cut.is_empty() { "(no failure is needed)".into() } else { self.names(cut).join(", ") };
            text += &format!("{:>5}  {chance}{events}\n", cut.len());
        }
        match sequences.as_deref() {
            None => {}
            Some([]) => text += "\nThe failures of each cut may occur in any order.\n",
            Some(sequences) => {
                text += "\nMinimal sequences, where the order matters:\n";
                text.extend(sequences.iter().map(|sequence| format!("  {}\n", self.names(sequence).join(" -> "))));
            }
        }
        text + &probability
            .as_ref()
            .zip(self.arguments.time)
            .map_or(String::new(), |(found, time)| self.figures(found, time))
    }

    fn summary(&self) -> String {
        let cuts = &self.analysis.cuts;
        let orders = cuts.chunk_by(|one, other| one.len() == other.len());
        let orders: Vec<String> =
            orders.map(|same| format!("{} of order {}", grouped(same.len()), same[0].len())).collect();
        let found = if cuts.is_empty() { "none".into() } else { orders.join(", ") };
        match self.arguments.order.filter(|_| self.analysis.truncated) {
            Some(order) => format!("Minimal cut sets up to order {order}: {found}. There may be larger ones."),
            None if cuts.is_empty() => "Minimal cut sets: none. The top event cannot occur.".into(),
            None => format!("Minimal cut sets: {found}."),
        }
    }

    fn figures(&self, probability: &Probability, time: f64) -> String {
        let (accuracy, reason) = describe(probability.accuracy);
        let mut text = format!("\nProbability within time {time}: {:.5e} ({accuracy}{reason})\n", probability.value);
        if !probability.importance.is_empty() {
            text += "\nprobability   Birnbaum  criticality  event\n";
        }
        for row in &probability.importance {
            let name = &self.failures.events[row.failure].name;
            text += &format!("{:>11.3e}  {:>9.3e}  {:>11.4}  {name}\n", row.probability, row.birnbaum, row.criticality);
        }
        text
    }

    fn csv(&self) -> csv::Result<Vec<u8>> {
        let mut table = csv::Writer::from_writer(Vec::new());
        let widest = self.analysis.cuts.last().map_or(0, Vec::len);
        let events = (1..=widest).map(|place| format!("event {place}"));
        table.write_record(["order".into(), "probability".into()].into_iter().chain(events))?;
        for cut in &self.analysis.cuts {
            let mut row =
                vec![cut.len().to_string(), self.chance(cut).map_or(String::new(), |chance| format!("{chance:e}"))];
            // A spreadsheet would run a name that starts like a formula.
            let inert = |name: &str| {
                if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.into() }
            };
            row.extend(self.names(cut).into_iter().map(inert));
            row.resize(widest + 2, String::new());
            table.write_record(row)?;
        }
        table.into_inner().map_err(|error| error.into_error().into())
    }

    fn write_files(&self) -> Result<(), Diagnostic> {
        let Arguments { csv, tree, picture, top, time, .. } = self.arguments;
        let fault_tree = std::cell::LazyCell::new(|| FaultTree::new(top.trim(), &self.analysis.cuts, self.failures));
        if let Some(path) = csv {
            output::write_file(path, self.csv().expect("writing to memory does not fail"))?;
        }
        if let Some(path) = tree {
            output::write_file(path, fault_tree.open_psa(*time))?;
        }
        picture.iter().try_for_each(|path| output::write_file(path, fault_tree.svg()?))
    }
}

/// The word for it, and the reason.
fn describe(accuracy: Accuracy) -> (&'static str, &'static str) {
    match accuracy {
        Accuracy::Exact => ("exact", ""),
        Accuracy::UpperBound => ("upper bound", ": a cut may be prevented, or may not be enough by itself"),
        Accuracy::Estimate => ("estimate", ": cuts beyond the order limit are left out"),
    }
}

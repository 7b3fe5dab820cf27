//! The `cuts` command.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value, json};

use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::source::{Diagnostic, grouped};
use crate::{Accuracy, Cut, CutOptions, Cuts, Error, Probability};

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
    /// Count only the events with these names or attributes [default: those with a random delay, else all]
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

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let Arguments { model, csv, tree, picture, .. } = &arguments;
    let budget = common.budget();
    let model = common.load_interleaved(model)?;
    output::vet([csv, tree, picture].into_iter().flatten())?;
    let Arguments { order, time, sequences, .. } = arguments;
    let wanted = CutOptions { order, time, sequences, failures: arguments.failures.clone() };
    let cuts = match progress::during(&budget, || model.cuts(&arguments.top, &wanted, &common.options(&budget))) {
        Ok(cuts) => cuts,
        Err(error) => return unanswered("cuts", error, common),
    };
    cuts.warnings.iter().for_each(output::diagnose);
    if common.json { output::print_json(&json(&cuts)) } else { output::print(text(&cuts, &arguments)) }?;
    write_files(&cuts, &arguments)?;
    Ok(if cuts.limit.is_some() { Status::Unknown } else { Status::Success })
}

/// Ends a command that has no result.
pub fn unanswered(results: &str, error: Error, common: &Common) -> Outcome {
    match error {
        Error::Input(error) => Err(error),
        Error::Limit(limit) if common.json => {
            output::print_json(&json!({"complete": false, "limit": limit.to_string()}))
        }
        Error::Limit(limit) => output::print(format_args!("The {results} are unknown: {limit}.\n")),
    }
    .map(|()| Status::Unknown)
}

pub fn parse_time(text: &str) -> Result<f64, String> {
    let time = text.parse().ok().filter(|time: &f64| time.is_finite() && *time >= 0.0);
    time.ok_or_else(|| "expected a time that is not negative, such as 10 or 8.76e3".into())
}

fn json(cuts: &Cuts) -> Value {
    let names = |events: &Vec<Arc<str>>| events.iter().map(|event| &**event).collect::<Value>();
    let mut object = json!({});
    if let Some(sets) = &cuts.sets {
        object["cuts"] = sets.iter().map(|cut| names(&cut.events)).collect();
    }
    object["probability"] = json!(cuts.probability.as_ref().map(|probability| probability.value));
    object["complete"] = json!(cuts.is_complete);
    if let Some(limit) = &cuts.limit {
        object["limit"] = json!(limit.to_string());
    }
    if let Some(order) = cuts.searched_to {
        object["order"] = json!(order);
    }
    if let Some(Probability { accuracy, unreliability, importance, .. }) = &cuts.probability {
        let rows = importance.iter().map(|row| {
            json!({"event": *row.event, "probability": row.probability, "birnbaum": row.birnbaum, "criticality": row.criticality})
        });
        object["accuracy"] = json!(word_for(*accuracy));
        object["unreliability"] = json!(unreliability);
        object["importance"] = rows.collect();
    }
    if let Some(sequences) = &cuts.sequences {
        object["sequences"] = sequences.iter().map(names).collect();
    }
    object
}

fn text(cuts: &Cuts, arguments: &Arguments) -> String {
    let mut text = format!("Top event: {}\n", arguments.top.trim());
    let sets = cuts.sets.as_deref().unwrap_or_default();
    text.extend(cuts.sets.as_ref().map(|sets| summary(sets, cuts) + "\n"));
    text.extend(cuts.limit.as_ref().map(|limit| format!("The result is incomplete: {limit}.\n")));
    if !sets.is_empty() {
        text += if cuts.probability.is_some() { "\norder  probability  cut\n" } else { "\norder  cut\n" };
    }
    for Cut { events, probability } in sets {
        let chance =
            cuts.probability.as_ref().and(*probability).map_or(String::new(), |chance| format!("{chance:>11.3e}  "));
        let names = if events.is_empty() { "(no failure is needed)".into() } else { events.join(", ") };
        text += &format!("{:>5}  {chance}{names}\n", events.len());
    }
    match cuts.sequences.as_deref() {
        None => {}
        Some([]) => text += "\nThe failures of each cut may occur in any order.\n",
        Some(sequences) => {
            text += "\nMinimal sequences, where the order matters:\n";
            text.extend(sequences.iter().map(|sequence| format!("  {}\n", sequence.join(" -> "))));
        }
    }
    text.extend(cuts.probability.as_ref().zip(arguments.time).map(|(found, time)| figures(found, time)));
    text
}

fn summary(cuts: &[Cut], Cuts { searched_to, is_complete, .. }: &Cuts) -> String {
    let orders = cuts.chunk_by(|one, other| one.events.len() == other.events.len());
    let orders: Vec<String> =
        orders.map(|same| format!("{} of order {}", grouped(same.len()), same[0].events.len())).collect();
    let found = if cuts.is_empty() { "none".into() } else { orders.join(", ") };
    match searched_to {
        Some(order) => format!("Minimal cut sets up to order {order}: {found}. There may be larger ones."),
        None if cuts.is_empty() && *is_complete => "Minimal cut sets: none. The top event cannot occur.".into(),
        None => format!("Minimal cut sets: {found}."),
    }
}

fn figures(probability: &Probability, time: f64) -> String {
    let Probability { value, accuracy, reason, unreliability, importance } = probability;
    let reason = reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
    let mut text = format!("\nProbability within time {time}: {value:.5e} ({}{reason})\n", word_for(*accuracy));
    if let Some(truth) = unreliability.filter(|_| *accuracy != Accuracy::Exact) {
        text += &format!("The exact figure, as `turnout reliability` gives it, is {truth:.5e}.\n");
    }
    if !importance.is_empty() {
        text += "\nprobability   Birnbaum  criticality  event\n";
    }
    for row in importance {
        text +=
            &format!("{:>11.3e}  {:>9.3e}  {:>11.4}  {}\n", row.probability, row.birnbaum, row.criticality, row.event);
    }
    text
}

fn word_for(accuracy: Accuracy) -> &'static str {
    match accuracy {
        Accuracy::Exact => "exact",
        Accuracy::UpperBound => "upper bound",
        Accuracy::Estimate => "estimate",
    }
}

fn table(cuts: &[Cut]) -> csv::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let widest = cuts.last().map_or(0, |cut| cut.events.len());
    let events = (1..=widest).map(|place| format!("event {place}"));
    table.write_record(["order".into(), "probability".into()].into_iter().chain(events))?;
    // A spreadsheet would run a name that starts like a formula.
    let inert = |name: &Arc<str>| {
        if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.to_string() }
    };
    for Cut { events, probability } in cuts {
        let mut row = vec![events.len().to_string(), probability.map_or(String::new(), |chance| format!("{chance:e}"))];
        row.extend(events.iter().map(inert));
        row.resize(widest + 2, String::new());
        table.write_record(row)?;
    }
    table.into_inner().map_err(|error| error.into_error().into())
}

fn write_files(cuts: &Cuts, Arguments { csv, tree, picture, .. }: &Arguments) -> Result<(), Diagnostic> {
    let Some(sets) = &cuts.sets else {
        for path in [csv, tree, picture].into_iter().flatten() {
            output::diagnose(&Diagnostic::warning(format!(
                "{} is not written, since the cuts are not listed",
                path.display()
            )));
        }
        return Ok(());
    };
    csv.iter().try_for_each(|path| output::write_file(path, table(sets).expect("writing to memory does not fail")))?;
    tree.iter().try_for_each(|path| output::write_file(path, cuts.open_psa().expect("the cuts are listed")))?;
    picture.iter().try_for_each(|path| output::write_file(path, cuts.picture()?))
}

//! The `reliability` command.

use std::num::NonZeroU64;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::cuts::{parse_time, unanswered};
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::source::grouped;
use crate::{Figure, Method, Reliability, ReliabilityOptions};

const MEANINGS: [&str; 3] = ["occurs by then", "is true then", "share of the time"];

#[derive(clap::Args)]
pub struct Arguments {
    /// An AltaRica file
    model: PathBuf,
    /// The top event: a condition on the state, or the name of a declared predicate
    #[arg(long, value_name = "EXPR")]
    top: String,
    /// The mission time, in the unit of the laws
    #[arg(long, value_name = "T", value_parser = parse_time)]
    time: f64,
    /// Simulate even where an exact method would do
    #[arg(long)]
    simulate: bool,
    /// Start a simulation's random numbers from this
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Simulate until half of each interval is within this share of its figure
    #[arg(long, value_name = "SHARE", default_value = "3%", value_parser = parse_precision)]
    precision: f64,
    /// Simulate at most this many histories [default: about a minute of work for one core]
    #[arg(long, value_name = "N")]
    histories: Option<NonZeroU64>,
    /// Write the curves over time as CSV
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Draw the curves over time as SVG
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let Arguments { model, top, csv, plot, .. } = &arguments;
    let budget = common.budget();
    let (model, options) = (common.load_interleaved(model)?, common.options(&budget));
    output::vet([csv, plot].into_iter().flatten())?;
    let Arguments { time, simulate, seed, precision, histories, .. } = arguments;
    let wanted = ReliabilityOptions { curves: csv.is_some() || plot.is_some(), simulate, seed, precision, histories };
    let found = match progress::during(&budget, || model.reliability(top, time, &wanted, &options)) {
        Ok(found) => found,
        Err(error) => return unanswered("figures", error, common),
    };
    found.warnings.iter().for_each(output::diagnose);
    if common.json { output::print_json(&json(&found, seed)) } else { output::print(text(&found, &arguments)) }?;
    csv.iter().try_for_each(|path| output::write_file(path, table(&found)))?;
    plot.iter().try_for_each(|path| output::write_file(path, found.plot()))?;
    Ok(if found.limit.is_some() { Status::Unknown } else { Status::Success })
}

fn parse_precision(text: &str) -> Result<f64, String> {
    let (number, unit) = text.strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / unit);
    share.filter(|share| *share > 0.0 && *share < 1.0).ok_or_else(|| "expected a share such as 0.03 or 3%".into())
}

fn key(name: &str) -> String {
    name.replace(' ', "_")
}

fn json(found: &Reliability, seed: u64) -> Value {
    let mut object = json!({});
    for (name, Figure { value, method, interval, .. }) in found.figures() {
        let method = match method {
            Method::Diagram => "diagram",
            Method::Markov => "markov",
            Method::Simulation => "simulation",
        };
        object[key(name)] = match interval {
            Some(interval) => json!({"value": value, "method": method, "interval": interval}),
            None => json!({"value": value, "method": method}),
        };
    }
    if found.histories > 0 {
        object["simulation"] = json!({"histories": found.histories, "seed": seed, "precise": found.is_precise});
    }
    object["complete"] = json!(found.limit.is_none());
    if let Some(limit) = &found.limit {
        object["limit"] = json!(limit.to_string());
    }
    object
}

fn text(found: &Reliability, arguments: &Arguments) -> String {
    let mut text = format!("Top event: {}\nMission time: {}\n\n", arguments.top.trim(), arguments.time);
    for ((name, figure), meaning) in found.figures().into_iter().zip(MEANINGS) {
        let (value, basis) = match (figure.interval, figure.method) {
            (Some((_, high)), _) if figure.value == 0.0 => {
                ("no hit".into(), format!("simulated, 95% within 0 to {high:.2e}"))
            }
            (Some((low, high)), _) => {
                (format!("{:.2e}", figure.value), format!("simulated, 95% within {low:.2e} to {high:.2e}"))
            }
            (None, Method::Markov) => (format!("{:.5e}", figure.value), "exact, from the Markov chain".into()),
            (None, _) => (format!("{:.5e}", figure.value), "exact, from the decision diagram".into()),
        };
        text += &format!("{:<40}{value:>11}  {basis}\n", format!("{name} ({meaning})"));
    }
    if found.histories > 0 {
        text += &format!("\n{} histories, with seed {}.", grouped(found.histories), arguments.seed);
        let is_wide = |figure: &Figure| {
            figure.interval.is_some_and(|(low, high)| {
                figure.value > 0.0 && (high - low) / 2.0 > arguments.precision * figure.value
            })
        };
        text += &match &found.limit {
            Some(limit) => format!(" The run ended early: {limit}.\n"),
            None if found.figures().iter().any(|(_, figure)| is_wide(figure)) => {
                format!(
                    " That is too few for a precision of {}%; `--histories` allows more.\n",
                    (100.0 * arguments.precision) as f32
                )
            }
            None => "\n".into(),
        };
    }
    text
}

fn table(found: &Reliability) -> String {
    let figures = found.figures();
    let mut table = format!("time,{}\n", figures.map(|(name, _)| key(name)).join(","));
    for (at, time) in found.times.iter().enumerate() {
        // Twelve digits, so that a time reads as the round number that it is.
        let time: f64 = format!("{time:.11e}").parse().expect("it was written as a number");
        table += &format!("{time},{}\n", figures.map(|(_, figure)| format!("{:e}", figure.curve[at])).join(","));
    }
    table
}

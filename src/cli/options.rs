//! The options that several commands share.

use std::path::Path;
use std::time::Duration;

use clap::Args;

use super::{output, ranks, watchdog};
use crate::host::budget::Budget;
use crate::host::threads;
use crate::{Diagnostic, Dialect, Engine, Model, Options, Reading};

const MAX_THREADS: i64 = 1024;

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
    /// The AltaRica node to take as the system [default: main, else the last node]
    #[arg(long, global = true, value_name = "NODE")]
    root: Option<String>,
    /// Read the model as this dialect [default: recognised from the text]
    #[arg(long, global = true)]
    dialect: Option<Dialect>,
    /// How to explore the states
    #[arg(long, global = true, default_value = "auto")]
    pub engine: Engine,
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
    /// Give up beyond this much memory, such as 512M or 4G [default: 3/4 of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// Give up after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
}

impl Common {
    /// Starts the clock, and the watch over the limits and over requests to stop.
    pub fn budget(&self) -> Budget {
        let budget = Budget::new(self.threads.map(usize::from), self.memory, self.timeout);
        watchdog::start(budget.clone(), self.json);
        budget
    }

    /// Calls the other ranks in, if there are any. Those on one machine share its cores and memory by default.
    pub fn across_ranks(&self, budget: &Budget) -> Budget {
        let mut budget = budget.clone();
        if let Some(job) = (self.engine != Engine::Symbolic).then(ranks::enlist).flatten() {
            budget.cluster = Some(job.cluster.clone());
            if self.threads.is_none() {
                budget.threads = budget.threads.min(threads::cores_among(job.neighbours));
            }
            if self.memory.is_none() {
                budget.memory /= job.neighbours as u64;
            }
        }
        budget
    }

    pub fn reading(&self) -> Reading {
        Reading { root: self.root.clone(), dialect: self.dialect, interleaved: false }
    }

    /// Reads and compiles a model, and prints its warnings.
    pub fn load(&self, model: &Path) -> Result<Model, Diagnostic> {
        output::warning(|warnings| Model::compile(output::read(model)?, &self.reading(), warnings))
    }

    /// Likewise, for a command in which events take time, and so never coincide.
    pub fn load_interleaved(&self, model: &Path) -> Result<Model, Diagnostic> {
        let reading = Reading { interleaved: true, ..self.reading() };
        output::warning(|warnings| Model::compile(output::read(model)?, &reading, warnings))
    }

    pub fn options(&self, budget: &Budget) -> Options {
        Options { engine: self.engine, ..Options::within(budget) }
    }
}

fn parse_size(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[digits.len()..].to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "" => Some(0),
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        "T" => Some(40),
        _ => None,
    };
    let amount = digits.trim().parse::<f64>().ok().filter(|amount| *amount > 0.0);
    let bytes = amount.zip(shift).map(|(amount, shift)| (amount * (1u64 << shift) as f64) as u64);
    bytes.ok_or_else(|| "expected a size such as 512M or 4G".into())
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, such as 30 or 0.5".into())
}

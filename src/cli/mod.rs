//! The command line: arguments, files, printing and progress.

mod acheck;
mod check;
mod compile;
mod cuts;
mod diff;
mod export;
mod formulas;
mod history;
mod layout;
mod lsp;
mod options;
mod output;
mod progress;
mod ranks;
mod reliability;
mod simulate;
mod stats;
mod watchdog;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::host::memory;
use crate::host::threads::on_deep_stack;
use crate::logic::Verdict;
use crate::source::Diagnostic;

const BAD_INPUT: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  turnout check scheduler.umc -p 'AF ARRIVED'
  turnout check crossing.alt --ltl 'G (train.inside implies gate.closed)' --report crossing.html
  turnout stats scheduler.umc --json
  turnout diff scheduler.umc -p 'AG not FINAL' --with explicit,spin

Exit status: 0 all hold, 1 one fails, 2 bad input or usage, 3 none fails but one is unknown.";

/// A model checker for UML statecharts (UMC, XMI) and AltaRica
#[derive(Parser)]
#[command(name = "turnout", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: options::Common,
}

#[derive(Subcommand)]
enum Command {
    /// Check properties, and report deadlocks, run-time errors and dead transitions
    Check(check::Arguments),
    /// Explore the whole model and count its states
    Stats(stats::Arguments),
    /// Print the guarded transition system, or the diagnostics
    Compile(compile::Arguments),
    /// Run an ARC specification on an AltaRica model
    Acheck(acheck::Arguments),
    /// Write the model and its properties for another tool
    Export(export::Arguments),
    /// Run several checkers and compare their verdicts and state counts
    Diff(diff::Arguments),
    /// Step through a model by choice, by seed, or along a saved trace
    Simulate(simulate::Arguments),
    /// Find the minimal cut sets of an event, its fault tree and its probability
    Cuts(cuts::Arguments),
    /// Compute the unreliability and the unavailability of an event over a mission
    Reliability(reliability::Arguments),
    /// Check a timed history against the model's TRIO axioms
    History(history::Arguments),
    /// Generate or verify an interlocking from a track plan
    Layout(layout::Arguments),
    /// Serve an editor, by the language server protocol on standard input and output
    Lsp(lsp::Arguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// How a command that understood its input ends. A later status outweighs an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Unknown,
    Failure,
}

type Outcome = Result<Status, Diagnostic>;

impl Status {
    fn of(verdicts: impl IntoIterator<Item = Verdict>) -> Self {
        let statuses = verdicts.into_iter().map(|verdict| match verdict {
            Verdict::Holds => Self::Success,
            Verdict::Fails => Self::Failure,
            Verdict::Unknown => Self::Unknown,
        });
        statuses.max().unwrap_or(Self::Success)
    }

    fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Failure => 1,
            Self::Unknown => 3,
        }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    // SAFETY: the binary calls this first, and nothing else may.
    unsafe { memory::reserve_sparingly() };
    ExitCode::from(ranks::run(|| match Cli::try_parse() {
        Ok(Cli { command, common }) => on_deep_stack(|| run(command, &common)).map_or_else(refuse, Status::code),
        Err(usage) => {
            // There is nowhere left to report a failure to write here.
            let _ = usage.print();
            if usage.use_stderr() { BAD_INPUT } else { 0 }
        }
    }))
}

fn refuse(error: Diagnostic) -> u8 {
    output::diagnose(&error);
    BAD_INPUT
}

fn run(command: Command, common: &options::Common) -> Outcome {
    match command {
        Command::Check(arguments) => check::run(arguments, common),
        Command::Stats(arguments) => stats::run(arguments, common),
        Command::Compile(arguments) => compile::run(arguments, common),
        Command::Acheck(arguments) => acheck::run(arguments, common),
        Command::Export(arguments) => export::run(arguments, common),
        Command::Diff(arguments) => diff::run(arguments, common),
        Command::Simulate(arguments) => simulate::run(arguments, common),
        Command::Cuts(arguments) => cuts::run(arguments, common),
        Command::Reliability(arguments) => reliability::run(arguments, common),
        Command::History(arguments) => history::run(arguments, common),
        Command::Layout(arguments) => layout::run(arguments, common),
        Command::Lsp(arguments) => lsp::run(arguments, common),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "turnout", &mut script);
            output::print(String::from_utf8_lossy(&script))?;
            Ok(Status::Success)
        }
    }
}

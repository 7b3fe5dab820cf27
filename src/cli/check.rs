//! The `check` command.

use std::path::PathBuf;

use super::formulas::Formulas;
use super::options::Common;
use super::watchdog::{self, Question};
use super::{Outcome, Status, output, progress};
use crate::analyses::explain::{Detail, Page, Results, trace_file};
use crate::source::Diagnostic;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    #[command(flatten)]
    formulas: Formulas,
    /// Show every step of every trace, and every item of every list
    #[arg(long)]
    full: bool,
    /// Also write the results as one HTML page, with diagrams to step through
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Save the first counterexample, else the first trace, for `simulate --replay`
    #[arg(long, value_name = "FILE")]
    save_trace: Option<PathBuf>,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let model = common.load(&arguments.model)?;
    let query = arguments.formulas.read(&model)?;
    output::vet(arguments.report.iter().chain(&arguments.save_trace))?;
    watchdog::expect(Question::Check(query.pending()));
    let options = arguments.formulas.options(common, &common.across_ranks(&budget));
    let checked = progress::during(&budget, || query.search(&options));
    if output::is_mute() {
        return output::print("").map(|()| Status::Success);
    }
    let detail = if arguments.full { Detail::Full } else { Detail::Brief };
    let results = progress::during(&budget, || checked.explain(detail));
    if common.json {
        output::print(serde_json::to_string(&results).expect("every key is a string") + "\n")?;
    } else {
        output::print(&results)?;
    }
    write_files(&arguments, &model.title(), &results)?;
    Ok(Status::of([results.verdict()]))
}

fn write_files(arguments: &Arguments, title: &str, results: &Results) -> Result<(), Diagnostic> {
    if let Some(file) = &arguments.report {
        let mut page = Page::new(title);
        page.add_results(results);
        output::write_file(file, page.finish())?;
    }
    match (&arguments.save_trace, results.first_trace()) {
        (Some(file), Some(trace)) => output::write_file(file, trace_file::write(&results.narrator, trace))?,
        (Some(file), None) => {
            output::diagnose(&Diagnostic::warning(format!("there is no trace to save in {}", file.display())));
        }
        (None, _) => {}
    }
    Ok(())
}

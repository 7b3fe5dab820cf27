//! The `check` command.

use std::path::PathBuf;

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::explain::{Detail, Results, Scope};
use crate::logic::Query;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    #[command(flatten)]
    formulas: Formulas,
    /// Show every step of every trace, and every item of every list
    #[arg(long)]
    full: bool,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let mut gts = common.load(&arguments.model)?;
    let properties = arguments.formulas.read(&gts)?;
    let scope = if properties.is_empty() { Scope::Model } else { Scope::Properties };
    let query = Query { properties: &properties, fair: arguments.formulas.fair };
    let answer = progress::during(&budget, || common.engine.check(&mut gts, query, &budget));
    let detail = if arguments.full { Detail::Full } else { Detail::Brief };
    let results = progress::during(&budget, || {
        budget.report("replaying the traces".into());
        Results::new(&gts, &properties, &answer, scope, detail, &budget)
    });
    if common.json {
        output::print(serde_json::to_string(&results).expect("every key is a string") + "\n")?;
    } else {
        output::print(&results)?;
    }
    Ok(Status::of([results.verdict()]))
}

//! The `check` command.

use std::path::PathBuf;

use serde_json::json;

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::logic::Query;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    #[command(flatten)]
    formulas: Formulas,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let mut gts = common.load(&arguments.model)?;
    let properties = arguments.formulas.read(&gts)?;
    let query = Query { properties: &properties, fair: arguments.formulas.fair };
    let answer = progress::during(&budget, || common.engine.check(&mut gts, query, &budget));
    let results = properties.iter().zip(&answer.findings);
    if common.json {
        let results = results
            .map(|(property, finding)| json!({"formula": property.text, "verdict": finding.verdict.to_string()}));
        output::print_json(&json!({ "properties": results.collect::<Vec<_>>() }))?;
    } else {
        output::print(
            results.map(|(property, finding)| format!("{:8}{}\n", finding.verdict, property.text)).collect::<String>(),
        )?;
    }
    Ok(Status::of(answer.findings.iter().map(|finding| finding.verdict)))
}

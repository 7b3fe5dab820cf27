//! The `stats` command.

use std::path::PathBuf;

use serde_json::json;

use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::source::grouped;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let mut gts = common.load(&arguments.model)?;
    let survey = progress::during(&budget, || common.engine.count(&mut gts, &budget));
    let transitions = survey.transitions.unwrap_or_default();
    let counts = [("states", &survey.states), ("transitions", &transitions), ("deadlocks", &survey.deadlocks)];
    if common.json {
        let mut object: serde_json::Value =
            counts.iter().map(|&(name, count)| (name, output::json_count(count))).collect();
        object["complete"] = json!(survey.complete);
        if let Some(limit) = &survey.limit {
            object["limit"] = json!(limit.to_string());
            object["growing"] = json!(survey.growing);
        }
        output::print_json(&object)?;
    } else {
        let mut text: String =
            counts.iter().map(|(name, count)| format!("{name:12}{:>14}\n", grouped(count))).collect();
        if let Some(limit) = &survey.limit {
            text += &format!("These are lower bounds: {limit}.\n");
            text.extend(survey.growing.iter().map(|growth| format!("  {growth}\n")));
        }
        output::print(text)?;
    }
    Ok(if survey.complete { Status::Success } else { Status::Unknown })
}

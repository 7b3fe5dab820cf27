//! The `stats` command.

use std::path::PathBuf;

use serde_json::json;

use super::options::Common;
use super::watchdog::{self, Question};
use super::{Outcome, Status, output, progress};
use crate::source::grouped;

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let model = common.load(&arguments.model)?;
    watchdog::expect(Question::Stats);
    let options = common.options(&common.across_ranks(&budget));
    let stats = progress::during(&budget, || model.stats(&options));
    let counts = [("states", &stats.states), ("transitions", &stats.transitions), ("deadlocks", &stats.deadlocks)];
    if common.json {
        let mut object: serde_json::Value =
            counts.iter().map(|&(name, count)| (name, output::json_count(count))).collect();
        object["complete"] = json!(stats.limit.is_none());
        if let Some(limit) = &stats.limit {
            object["limit"] = json!(limit.to_string());
            object["growing"] = json!(stats.growing);
        }
        output::print_json(&object)?;
    } else {
        let mut text: String =
            counts.iter().map(|(name, count)| format!("{name:12}{:>14}\n", grouped(count))).collect();
        if let Some(limit) = &stats.limit {
            text += &format!("These are lower bounds: {limit}.\n");
            text.extend(stats.growing.iter().map(|growth| format!("  {growth}\n")));
        }
        output::print(text)?;
    }
    Ok(if stats.limit.is_none() { Status::Success } else { Status::Unknown })
}

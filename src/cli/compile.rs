//! The `compile` command.

use std::path::PathBuf;

use serde_json::json;

use super::options::Common;
use super::{Outcome, Status, output};

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let gts = common.load(&arguments.model)?.into_listing(&budget);
    if common.json {
        output::print_json(&json!({ "language": gts.language, "listing": gts.to_string() }))?;
    } else {
        output::print(gts)?;
    }
    Ok(Status::Success)
}

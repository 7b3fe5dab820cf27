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
    let mut gts = common.load(&arguments.model)?;
    gts.probe(&budget);
    let gts = gts.specialised();
    if common.json {
        output::print_json(&json!({ "language": gts.language, "listing": gts.to_string() }))?;
    } else {
        output::print(gts)?;
    }
    Ok(Status::Success)
}

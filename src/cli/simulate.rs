//! The `simulate` command.

use super::Outcome;
use super::options::Common;

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_arguments: Arguments, _common: &Common) -> Outcome {
    todo!()
}

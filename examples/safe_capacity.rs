//! Finds how many trains the CBTC scheduler may let into a critical area without a deadlock.

use turnout::{Diagnostic, Model, Options, Verdict};

const SCHEDULER: &str = include_str!("../corpus/cbtc.umc");

fn main() -> Result<(), Diagnostic> {
    for capacity in 6..=8 {
        let text = SCHEDULER.replace("capacity: int := 7", &format!("capacity: int := {capacity}"));
        let report = Model::parse("cbtc.umc", &text)?.check(&["AF ARRIVED"], &Options::default())?;
        match report.verdicts() {
            [Verdict::Holds] => println!("With a capacity of {capacity}, every train arrives."),
            _ => println!("With a capacity of {capacity}:\n{report}"),
        }
    }
    Ok(())
}

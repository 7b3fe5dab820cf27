//! Checks an LTL formula on a single line, and walks the run that refutes it.

use turnout::{Diagnostic, Formula, Model, Options};

fn main() -> Result<(), Diagnostic> {
    let model = Model::parse("opposing-routes.umc", include_str!("../corpus/opposing-routes.umc"))?;
    let report = model.query(&[Formula::Ltl("G F inState(east.Running)".into())])?.check(&Options::default());
    for finding in report.findings() {
        println!("{}: {}", finding.formula, finding.verdict);
        let Some(trace) = finding.trace else { continue };
        for (at, step) in trace.steps().enumerate() {
            if trace.loop_start() == Some(at) {
                println!("and then, for ever:");
            }
            println!("  {}: {}", step.by.join(", "), step.transition);
            step.changes.iter().for_each(|change| println!("    {} = {}", change.name, change.value));
        }
    }
    Ok(())
}

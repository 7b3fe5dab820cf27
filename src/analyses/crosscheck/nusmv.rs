//! Runs NuSMV on scripts of its interactive commands, so that its verdicts come in a known order.

use std::path::{Path, PathBuf};

use super::tool::{Answers, Tool, bounds_exceeded, locate, unexpected};
use super::workshop::Workshop;
use super::{Count, Gap, diagram};
use crate::export::{BOUNDS_PROPERTY, Export, Target};

const COUNT_DIGITS: usize = 6;
/// With no initial state or no fair path NuSMV calls everything true, and says only this.
const VACUITY: &str = "finite state machine is empty";
/// By default NuSMV interleaves the bits of variables that meet in an expression, and then cannot
/// even build a model with a few timers. Counting from its diagram also needs each variable's bits together.
const SETTINGS: &str = "\
set on_failure_script_quits
set vars_order_type inputs_before
set bdd_static_order_heuristics none
";

pub struct Nusmv(PathBuf);

impl Nusmv {
    pub fn find(given: Option<&Path>) -> Result<Self, Gap> {
        let advice = "Get it from https://nusmv.fbk.eu, or with scripts/get-nusmv in Turnout's sources";
        locate(given.unwrap_or("NuSMV".as_ref()), advice).map(Self)
    }

    fn run(&self, job: &str, export: &Export, commands: &str, workshop: &mut Workshop) -> Result<String, Gap> {
        let model = format!("{job}.smv");
        workshop.write(&model, &export.model)?;
        let mut execute = |job: &str, commands: &str| {
            let script = format!("{job}.commands");
            workshop.write(&script, &format!("{SETTINGS}go\ncompute_reachable\n{commands}quit\n"))?;
            workshop.run(job, &self.0, &["-s", "-dcx", "-source", &script, &model])
        };
        let output = execute(job, commands)?;
        // NuSMV also warns when it is the negation of an LTL formula that has no path, so ask about the model alone.
        if output.contains(VACUITY) && execute(&format!("{job}-vacuity"), "check_ctlspec -p FALSE\n")?.contains(VACUITY)
        {
            Err(Gap::Failed("NuSMV found no path, so its verdicts are vacuous".into()))
        } else {
            Ok(output)
        }
    }
}

fn check(property: &str) -> String {
    format!("check_property -P {property}\n")
}

/// A formula may print over several lines, so only their ends are looked at.
fn verdicts(output: &str) -> Vec<bool> {
    let verdict =
        |line: &str| [true, false].into_iter().find(|truth| line.trim_end().ends_with(&format!(" is {truth}")));
    output.lines().filter_map(verdict).collect()
}

impl Tool for Nusmv {
    fn target(&self) -> Target {
        Target::Nusmv
    }

    fn count(&self, export: &Export, _size: Option<f64>, workshop: &mut Workshop) -> Result<Count, Gap> {
        let commands = check(BOUNDS_PROPERTY) + "print_reachable_states\ndump_fsm -r -o reachable.dot\n";
        let output = self.run("count", export, &commands, workshop)?;
        let printed = output.lines().find_map(|line| line.strip_prefix("reachable states: ")?.split(' ').next());
        let printed = match (verdicts(&output).as_slice(), printed) {
            ([false], _) => return Err(bounds_exceeded()),
            ([true], Some(printed)) => Count::parse(printed, COUNT_DIGITS),
            _ => return Err(unexpected("count")),
        };
        if let Some(count @ Count::Exact(_)) = printed {
            return Ok(count);
        }
        // It prints `inf` if the state has more bits than a double has exponents, however few the states are.
        let exact = diagram::count(&workshop.read("reachable.dot")?, &export.scalars).map(Count::Exact);
        let exact = exact.filter(|exact| printed.as_ref().is_none_or(|rounded| exact.is_compatible(rounded)));
        exact.or(printed).ok_or_else(|| unexpected("count"))
    }

    fn answer(&self, export: &Export, _size: f64, workshop: &mut Workshop) -> Result<Answers, Gap> {
        let commands: String = export.queries.iter().map(|query| check(&query.name)).collect();
        let verdicts = verdicts(&self.run("check", export, &commands, workshop)?);
        if verdicts.len() == export.queries.len() {
            Ok(verdicts.into_iter().map(Ok).collect())
        } else {
            Err(unexpected("check"))
        }
    }
}

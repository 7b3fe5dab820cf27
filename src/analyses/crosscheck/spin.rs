//! Runs SPIN: it writes a verifier in C, which is compiled and then run once for each claim.

use std::path::{Path, PathBuf};

use super::tool::{Answers, Tool, bounds_exceeded, locate, unexpected};
use super::workshop::Workshop;
use super::{Count, Gap};
use crate::export::{BOUNDS_ASSERTION, Export, Target};

/// Below this many states, optimising the verifier takes longer than it saves.
const WORTH_OPTIMISING: f64 = 200_000.0;
/// Where the number of states is not known, a model of fewer bytes than this is optimised in any case.
const QUICK_TO_OPTIMISE: usize = 30_000;
const FIRST_DEPTH: u64 = 100_000;
const COUNT_DIGITS: usize = 8;
/// How the verifier reports a counterexample to a claim.
const REFUTATIONS: [&str; 3] = ["assertion violated  !", "acceptance cycle", "end state in claim reached"];

pub struct Spin {
    spin: PathBuf,
    compiler: PathBuf,
}

/// How a search that was not cut off ends.
enum Search {
    Complete(Count),
    Refuted,
}

impl Spin {
    pub fn find(given: Option<&Path>) -> Result<Self, Gap> {
        let advice = "Install SPIN and a C compiler with `apt install spin gcc`, or see https://spinroot.com";
        Ok(Self { spin: locate(given.unwrap_or("spin".as_ref()), advice)?, compiler: locate("gcc".as_ref(), advice)? })
    }

    /// Builds the verifier `name` from `name.pml`.
    fn build(&self, name: &str, export: &Export, size: f64, workshop: &mut Workshop) -> Result<(), Gap> {
        let file = format!("{name}.pml");
        workshop.write(&file, &export.model)?;
        workshop.run(&format!("{name}-spin"), &self.spin, &["-a", "-o3", &file])?;
        let effort = if size < WORTH_OPTIMISING { "-O0" } else { "-O2" };
        let mut arguments = vec![effort, "-w", "-DNOREDUCE", "-DVECTORSZ=60000", "-o", name, "pan.c"];
        arguments.extend(export.queries.is_empty().then_some("-DSAFETY"));
        workshop.run(&format!("{name}-gcc"), &self.compiler, &arguments).map(drop)
    }
}

/// Runs a verifier, with an ever deeper stack until that is enough.
fn search(verifier: &str, job: &str, options: &[&str], size: f64, workshop: &mut Workshop) -> Result<Search, Gap> {
    let table = format!("-w{}", (size.log2() as u32 + 3).clamp(18, 30));
    let mut depth = FIRST_DEPTH;
    loop {
        let limit = format!("-m{depth}");
        let output = workshop.run(job, &workshop.path(verifier), &[&["-n", "-b", &table, &limit], options].concat())?;
        if !output.contains("depth limit reached") && !output.contains("max search depth too small") {
            return read_report(&output, job);
        }
        depth *= 10;
        if depth > i32::MAX as u64 {
            return Err(Gap::CutOff("the search goes deeper than SPIN can".into()));
        }
    }
}

fn read_report(output: &str, job: &str) -> Result<Search, Gap> {
    match output.lines().find(|line| line.starts_with("pan:1:")) {
        Some(error) if error.contains(BOUNDS_ASSERTION) => Err(bounds_exceeded()),
        Some(error) if REFUTATIONS.iter().any(|sign| error.contains(sign)) => Ok(Search::Refuted),
        None if output.contains("errors: 0\n") && !output.contains("Search not completed") => {
            let stored = output
                .lines()
                .find_map(|line| Count::parse(line.split_once(" states, stored")?.0.trim(), COUNT_DIGITS));
            stored.map(Search::Complete).ok_or_else(|| unexpected(job))
        }
        _ => Err(unexpected(job)),
    }
}

impl Tool for Spin {
    fn target(&self) -> Target {
        Target::Promela
    }

    fn count(&self, export: &Export, size: Option<f64>, workshop: &mut Workshop) -> Result<Count, Gap> {
        let size = size.unwrap_or(if export.model.len() < QUICK_TO_OPTIMISE { WORTH_OPTIMISING } else { 0.0 });
        self.build("count", export, size, workshop)?;
        match search("count", "count", &["-E"], size, workshop)? {
            Search::Complete(count) => Ok(count),
            Search::Refuted => Err(unexpected("count")),
        }
    }

    fn answer(&self, export: &Export, size: f64, workshop: &mut Workshop) -> Result<Answers, Gap> {
        self.build("check", export, size, workshop)?;
        let searches =
            export.queries.iter().map(|query| search("check", &query.name, &["-a", "-N", &query.name], size, workshop));
        Ok(searches.map(|search| Ok(matches!(search?, Search::Complete(_)))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_finished_search_or_a_counterexample_is_an_answer() {
        let finished = "State-vector 20 byte, depth reached 9, errors: 0\n       12 states, stored\n";
        assert!(matches!(read_report(finished, "p1"), Ok(Search::Complete(count)) if count == Count::exact(12u32)));
        assert!(matches!(read_report("pan:1: acceptance cycle (at depth 4)\n", "p1"), Ok(Search::Refuted)));
        let stopped = format!("Warning: Search not completed\n{finished}");
        for no_answer in ["", &stopped, "pan:1: assertion violated - invalid array index (at depth 3)\n"] {
            assert!(read_report(no_answer, "p1").is_err(), "{no_answer}");
        }
    }
}

//! Runs SPIN: it writes a verifier in C, which is compiled and then run once for each claim.

use std::path::{Path, PathBuf};

use super::tool::{Answers, Tool, bounds_exceeded, locate, unexpected};
use super::workshop::Workshop;
use super::{Count, Gap};
use crate::export::{BOUNDS_ASSERTION, CLAIM_GROUP, CLAIMS_PER_GROUP, Export, Target};

/// Below this many states, optimising the verifier takes longer than it saves.
const WORTH_OPTIMISING: f64 = 200_000.0;
/// Where the number of states is not known, a model of fewer bytes than this is optimised in any case.
const QUICK_TO_OPTIMISE: usize = 30_000;
const FIRST_DEPTH: u64 = 100_000;
const SPARE_DEPTH: u64 = 10_000;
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

    /// Builds the verifier `name` from `name.pml`, with one group of its claims.
    fn build(&self, name: &str, export: &Export, group: usize, size: f64, workshop: &mut Workshop) -> Result<(), Gap> {
        let (file, claims) = (format!("{name}.pml"), format!("-D{CLAIM_GROUP}={group}"));
        workshop.write(&file, &export.model)?;
        workshop.run(&format!("{name}-spin"), &self.spin, &[&claims, "-a", "-o3", &file])?;
        let effort = if size < WORTH_OPTIMISING { "-O0" } else { "-O2" };
        let vector = format!("-DVECTORSZ={}", export.vector_bytes);
        let mut arguments = vec![effort, "-w", "-DNOREDUCE", &vector, "-o", name, "pan.c"];
        arguments.extend(export.queries.is_empty().then_some("-DSAFETY"));
        workshop.run(&format!("{name}-gcc"), &self.compiler, &arguments).map(drop)
    }
}

/// What is known beforehand of a search.
#[derive(Clone, Copy)]
struct Estimate {
    states: f64,
    /// That of a path through all the states, if their number is known.
    depth: Option<f64>,
}

impl Estimate {
    /// Ever deeper stacks. A verifier takes memory for the whole of its stack, so they stop at the estimate
    /// before they pass it. Only the statements within a long step, or a second search for a cycle, need more.
    fn depths(self) -> impl Iterator<Item = u64> {
        let enough = self.depth.map_or(u64::MAX, |depth| (depth as u64).saturating_add(SPARE_DEPTH));
        let deeper = move |&depth: &u64| Some(if depth < enough { enough.min(4 * depth) } else { 2 * depth });
        std::iter::successors(Some(FIRST_DEPTH.min(enough)), deeper).take_while(|&depth| depth <= i32::MAX as u64)
    }
}

/// Runs a verifier, with an ever deeper stack until that is enough.
fn search(verifier: &str, job: &str, options: &[&str], size: Estimate, workshop: &mut Workshop) -> Result<Search, Gap> {
    let table = format!("-w{}", (size.states.log2() + 3.0).clamp(18.0, 30.0) as u32);
    for depth in size.depths() {
        let limit = format!("-m{depth}");
        let output = workshop.run(job, &workshop.path(verifier), &[&["-n", "-b", &table, &limit], options].concat())?;
        if !output.contains("depth limit reached") && !output.contains("max search depth too small") {
            return read_report(&output, job);
        }
    }
    Err(Gap::CutOff("the search goes deeper than SPIN can".into()))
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
        let states = size.unwrap_or(if export.model.len() < QUICK_TO_OPTIMISE { WORTH_OPTIMISING } else { 0.0 });
        self.build("count", export, 1, states, workshop)?;
        match search("count", "count", &["-E"], Estimate { states, depth: size }, workshop)? {
            Search::Complete(count) => Ok(count),
            Search::Refuted => Err(unexpected("count")),
        }
    }

    fn answer(&self, export: &Export, size: f64, workshop: &mut Workshop) -> Result<Answers, Gap> {
        // The claim takes a step for each of the model's.
        let (estimate, mut answers) = (Estimate { states: size, depth: Some(2.0 * size) }, Answers::new());
        for (queries, group) in export.queries.chunks(CLAIMS_PER_GROUP).zip(1..) {
            let built = self.build("check", export, group, size, workshop);
            answers.extend(queries.iter().map(|query| {
                built.clone()?;
                let search = search("check", &query.name, &["-a", "-N", &query.name], estimate, workshop)?;
                Ok(matches!(search, Search::Complete(_)))
            }));
        }
        Ok(answers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stack_grows_to_the_known_count_before_it_passes_it() {
        let depths = |depth| Vec::from_iter(Estimate { states: 0.0, depth }.depths().take(5));
        assert_eq!(depths(Some(1.1e6)), [100_000, 400_000, 1_110_000, 2_220_000, 4_440_000]);
        assert_eq!(depths(Some(58.0))[..2], [10_058, 20_116]);
        assert_eq!(depths(Some(f64::INFINITY)), depths(None));
    }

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

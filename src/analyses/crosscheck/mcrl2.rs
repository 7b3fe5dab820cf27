//! Runs the mCRL2 toolset: linearises the model, then generates its states or solves an equation system.

use std::path::{Path, PathBuf};

use super::tool::{Answers, Tool, bounds_exceeded, locate, unexpected};
use super::workshop::Workshop;
use super::{Count, Gap};
use crate::export::{BOUNDS_ACTION, Export, Query, Target};

/// Below this many states, compiling the rewriter takes longer than it saves.
const WORTH_COMPILING: f64 = 200_000.0;

pub struct Mcrl2 {
    mcrl22lps: PathBuf,
    lps2lts: PathBuf,
    lps2pbes: PathBuf,
    pbessolve: PathBuf,
}

impl Mcrl2 {
    pub fn find(folder: Option<&Path>) -> Result<Self, Gap> {
        let find =
            |name| locate(&folder.unwrap_or("".as_ref()).join(name), "Install the toolset from https://www.mcrl2.org");
        Ok(Self {
            mcrl22lps: find("mcrl22lps")?,
            lps2lts: find("lps2lts")?,
            lps2pbes: find("lps2pbes")?,
            pbessolve: find("pbessolve")?,
        })
    }

    /// Gives the name of the linear process's file.
    fn linearise(&self, name: &str, export: &Export, workshop: &mut Workshop) -> Result<String, Gap> {
        let (model, process) = (format!("{name}.mcrl2"), format!("{name}.lps"));
        workshop.write(&model, &export.model)?;
        let arguments = ["--no-alpha", "--no-cluster", "--no-rewrite", &model, &process];
        workshop.run(&format!("{name}-mcrl22lps"), &self.mcrl22lps, &arguments)?;
        Ok(process)
    }

    fn solve(&self, query: &Query, process: &str, size: f64, workshop: &mut Workshop) -> Result<bool, Gap> {
        let name = &query.name;
        let (formula, system) = (format!("{name}.mcf"), format!("{name}.pbes"));
        workshop.write(&formula, &query.formula)?;
        // Otherwise nested modalities substitute one step into the next, and the terms grow exponentially.
        let arguments = ["--preprocess-modal-operators", "-f", &formula, process, &system];
        workshop.run(&format!("{name}-lps2pbes"), &self.lps2pbes, &arguments)?;
        let output = rewriting(name, &self.pbessolve, &[&system], size, workshop)?;
        output.lines().last().and_then(|line| line.trim().parse().ok()).ok_or_else(|| unexpected(name))
    }
}

/// Runs a tool that rewrites terms. The compiling rewriter needs a C++ compiler, so it may fail where the plain one works.
fn rewriting(job: &str, program: &Path, arguments: &[&str], size: f64, workshop: &mut Workshop) -> Result<String, Gap> {
    let mut run = |rewriter| workshop.run(job, program, &[&["--qlimit=0", rewriter], arguments].concat());
    match (size >= WORTH_COMPILING).then(|| run("--rewriter=jittyc")) {
        None | Some(Err(Gap::Failed(_))) => run("--rewriter=jitty"),
        Some(result) => result,
    }
}

impl Tool for Mcrl2 {
    fn target(&self) -> Target {
        Target::Mcrl2
    }

    fn count(&self, export: &Export, size: Option<f64>, workshop: &mut Workshop) -> Result<Count, Gap> {
        let process = self.linearise("count", export, workshop)?;
        let arguments = ["--verbose", "--suppress", &format!("--action={BOUNDS_ACTION}"), &process];
        let output = rewriting("count", &self.lps2lts, &arguments, size.unwrap_or(0.0), workshop)?;
        if output.contains(BOUNDS_ACTION) {
            return Err(bounds_exceeded());
        }
        // "Done with state space generation (4 levels, 5 states and 13 transitions)"
        let summary = output.lines().find(|line| line.starts_with("Done with state space generation"));
        let states = summary.and_then(|line| line.split_once(", ")?.1.split(' ').next()?.parse().ok());
        states.map(Count::Exact).ok_or_else(|| unexpected("count"))
    }

    fn answer(&self, export: &Export, size: f64, workshop: &mut Workshop) -> Result<Answers, Gap> {
        let process = self.linearise("check", export, workshop)?;
        Ok(export.queries.iter().map(|query| self.solve(query, &process, size, workshop)).collect())
    }
}

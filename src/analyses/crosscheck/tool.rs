//! What `diff` does with any outside tool: find it, have it count, then have it answer the queries.
//!
//! The count is of an export without properties, since they may add history to the state. That run
//! also checks the bounds, so no verdict is asked for unless it has passed.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::mcrl2::Mcrl2;
use super::nusmv::Nusmv;
use super::spin::Spin;
use super::workshop::Workshop;
use super::{Backend, Count, Gap, Row};
use crate::export::{Export, Plan, Target, Task, Unsupported};
use crate::host::budget::{Budget, Limit};
use crate::host::process;

/// Where the user says the tools are. The others are looked for on the path.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Locations {
    /// The spin program [default: found on PATH]
    #[arg(long, value_name = "FILE")]
    pub spin: Option<PathBuf>,
    /// The NuSMV program [default: found on PATH]
    #[arg(long, value_name = "FILE")]
    pub nusmv: Option<PathBuf>,
    /// The folder with mcrl22lps, lps2lts, lps2pbes and pbessolve [default: found on PATH]
    #[arg(long, value_name = "FOLDER")]
    pub mcrl2: Option<PathBuf>,
}

pub type Answers = Vec<Result<bool, Gap>>;

pub trait Tool {
    fn target(&self) -> Target;

    /// Explores everything. `size` is how many states to expect, and only tunes the run.
    fn count(&self, export: &Export, size: Option<f64>, workshop: &mut Workshop) -> Result<Count, Gap>;

    /// One answer for each query.
    fn answer(&self, export: &Export, size: f64, workshop: &mut Workshop) -> Result<Answers, Gap>;
}

impl Locations {
    pub(super) fn find(&self, backend: Backend) -> Result<Box<dyn Tool>, Gap> {
        Ok(match backend {
            Backend::Spin => Box::new(Spin::find(self.spin.as_deref())?),
            Backend::Nusmv => Box::new(Nusmv::find(self.nusmv.as_deref())?),
            Backend::Mcrl2 => Box::new(Mcrl2::find(self.mcrl2.as_deref())?),
            Backend::Explicit | Backend::Symbolic => unreachable!("it is built in"),
        })
    }
}

/// The full path of a program, given by a path or by its name.
pub fn locate(program: &Path, advice: &str) -> Result<PathBuf, Gap> {
    process::locate(program).ok_or_else(|| Gap::Missing(format!("{} was not found. {advice}", program.display())))
}

pub fn bounds_exceeded() -> Gap {
    Gap::CutOff("a step leaves the bounds of the export".into())
}

pub fn unexpected(job: &str) -> Gap {
    Gap::Failed(format!("the tool gave no answer; see {job}.log"))
}

pub fn consult(
    backend: Backend,
    tool: &dyn Tool,
    task: &Task,
    size: Option<&Count>,
    folder: &Path,
    budget: &Budget,
) -> Row {
    let started = Instant::now();
    let mut workshop = Workshop::new(folder.join(backend.to_string()), budget);
    let export = |task: &Task| {
        budget.report(format!("exporting for {backend}"));
        tool.target().export(task, budget).map_err(|limit| match limit {
            Limit::Other(reason) => Gap::Unsupported(reason),
            limit => limit.into(),
        })
    };
    let states = export(&task.without_claims()).and_then(|plain| {
        let states = tool.count(&plain, size.map(Count::approximately), &mut workshop)?.less(plain.prelude_states);
        if states.is_zero() { Err(Gap::Failed("the tool found no initial state".into())) } else { Ok(states) }
    });
    let verdicts = match &states {
        _ if task.claims.is_empty() => Ok(Vec::new()),
        Ok(states) => export(task).map(|export| verdicts(tool, &export, states, &mut workshop)),
        Err(gap) => Err(gap.clone()),
    };
    let verdicts = verdicts.unwrap_or_else(|gap| vec![Err(gap); task.claims.len()]);
    Row { backend, states, verdicts, time: started.elapsed(), memory: workshop.peak_memory }
}

fn verdicts(tool: &dyn Tool, export: &Export, states: &Count, workshop: &mut Workshop) -> Answers {
    let answers =
        if export.queries.is_empty() { Ok(Vec::new()) } else { tool.answer(export, states.approximately(), workshop) };
    let answers = answers.unwrap_or_else(|gap| vec![Err(gap); export.queries.len()]);
    let verdict = |plan: &Result<Plan, Unsupported>| match plan {
        Ok(plan) => plan.verdict(&answers),
        Err(unsupported) => Err(Gap::Unsupported(unsupported.0.clone())),
    };
    export.plans.iter().map(verdict).collect()
}

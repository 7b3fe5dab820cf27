//! Puts one question to several checkers, Turnout's own and outside ones, and compares the answers.

mod bounds;
mod count;
mod diagram;
mod mcrl2;
mod nusmv;
mod prepare;
mod spin;
mod tool;
mod workshop;

#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::engines::Engine;
use crate::export::Task;
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::host::memory;
use crate::logic::{Finding, Query, Verdict};

pub use bounds::Bounds;
pub use count::Count;
pub use prepare::prepare;
pub use tool::Locations;

/// A checker that `diff` can ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// Turnout's explicit engine
    Explicit,
    /// Turnout's symbolic engine
    Symbolic,
    /// SPIN, which also needs a C compiler
    Spin,
    /// NuSMV
    Nusmv,
    /// The mCRL2 toolset
    Mcrl2,
}

/// Why a back end has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Gap {
    /// The tool is not installed; with how to get it.
    Missing(String),
    /// Its language cannot state the property, or hold the model.
    Unsupported(String),
    /// A limit ended the run.
    CutOff(String),
    /// The tool crashed or said something unexpected, which its log shows.
    Failed(String),
}

/// What one back end said.
#[derive(Debug)]
pub struct Row {
    pub backend: Backend,
    pub states: Result<Count, Gap>,
    /// For each property, whether it holds.
    pub verdicts: Vec<Result<bool, Gap>>,
    pub time: Duration,
    /// The most that one process held, in bytes.
    pub memory: u64,
}

/// How the answers of several checkers compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// All gave the same count and the same verdicts.
    Agree,
    /// No two answers conflict, but one that was due is lacking.
    Unknown,
    /// Two counts or two verdicts conflict.
    Disagree,
}

/// One run of `diff`.
pub struct Comparison<'a> {
    pub gts: &'a Gts,
    pub title: &'a str,
    pub query: Query<'a>,
    pub locations: &'a Locations,
    /// Where the outside tools work, each in a folder of its own.
    pub folder: &'a Path,
    pub budget: &'a Budget,
}

impl Comparison<'_> {
    /// The rows in the order given. Turnout's engines run first, as their search settles the bounds.
    pub fn run(&self, backends: &[Backend]) -> Vec<Row> {
        let mut bounds = None;
        let engines = backends.iter().filter_map(|&backend| Some((backend, backend.engine()?)));
        let mut rows: Vec<Row> =
            engines.map(|(backend, engine)| self.run_engine(backend, engine, &mut bounds)).collect();
        let mut task: Option<(Task, Option<Count>)> = None;
        for &backend in backends.iter().filter(|backend| backend.engine().is_none()) {
            rows.push(match self.locations.find(backend) {
                Ok(tool) => {
                    let (task, size) = task.get_or_insert_with(|| {
                        let bounds = bounds.take().unwrap_or_else(|| Bounds::settle(self.gts, self.budget));
                        let size = bounds.states.clone();
                        (prepare(bounds, self.title, self.query, self.budget), size)
                    });
                    tool::consult(backend, &*tool, task, size.as_ref(), self.folder, self.budget)
                }
                Err(gap) => Row::lacking(backend, gap, self.query.properties.len()),
            });
        }
        rows.sort_by_key(|row| backends.iter().position(|&backend| backend == row.backend));
        rows
    }

    fn run_engine(&self, backend: Backend, engine: Engine, bounds: &mut Option<Bounds>) -> Row {
        let (started, mut gts) = (Instant::now(), self.gts.clone());
        let findings = match self.query.properties {
            [] => Vec::new(),
            _ => engine.check(&mut gts, self.query, self.budget).findings,
        };
        let survey = engine.count(&mut gts, self.budget);
        let cut_off =
            |limit: Option<Limit>| Gap::CutOff(limit.map_or("the search ended early".into(), |it| it.to_string()));
        let states = match Count::exact(survey.states) {
            _ if !survey.complete => Err(cut_off(survey.limit)),
            states if states.is_zero() => Err(Gap::CutOff("the model has no initial state".into())),
            states => Ok(states),
        };
        if let Ok(states) = &states {
            bounds.get_or_insert(Bounds { gts, proved: true, states: Some(states.clone()) });
        }
        let verdict = |finding: Finding| match finding.verdict {
            Verdict::Unknown => Err(cut_off(finding.limit)),
            verdict => Ok(verdict == Verdict::Holds),
        };
        let verdicts = findings.into_iter().map(verdict).collect();
        Row { backend, states, verdicts, time: started.elapsed(), memory: memory::own_peak_memory() }
    }
}

impl Backend {
    fn engine(self) -> Option<Engine> {
        match self {
            Self::Explicit => Some(Engine::Explicit),
            Self::Symbolic => Some(Engine::Symbolic),
            Self::Spin | Self::Nusmv | Self::Mcrl2 => None,
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(clap::ValueEnum::to_possible_value(self).expect("none is hidden").get_name())
    }
}

impl Gap {
    pub fn reason(&self) -> &str {
        let (Self::Missing(reason) | Self::Unsupported(reason) | Self::CutOff(reason) | Self::Failed(reason)) = self;
        reason
    }
}

impl From<Limit> for Gap {
    fn from(limit: Limit) -> Self {
        Self::CutOff(limit.to_string())
    }
}

impl Row {
    fn lacking(backend: Backend, gap: Gap, properties: usize) -> Self {
        Self {
            backend,
            verdicts: vec![Err(gap.clone()); properties],
            states: Err(gap),
            time: Duration::ZERO,
            memory: 0,
        }
    }

    pub fn gaps(&self) -> impl Iterator<Item = &Gap> {
        self.states.as_ref().err().into_iter().chain(self.verdicts.iter().filter_map(|verdict| verdict.as_ref().err()))
    }

    /// It counted the states, and decided every property that it can state.
    fn is_complete(&self) -> bool {
        self.states.is_ok() && self.gaps().all(|gap| matches!(gap, Gap::Unsupported(_)))
    }
}

pub fn counts_conflict(rows: &[&Row]) -> bool {
    let counts = || rows.iter().filter_map(|row| row.states.as_ref().ok());
    counts().any(|one| counts().any(|other| !one.is_compatible(other)))
}

pub fn verdicts_conflict(rows: &[&Row], property: usize) -> bool {
    [true, false].into_iter().all(|verdict| rows.iter().any(|row| row.verdicts[property] == Ok(verdict)))
}

impl Agreement {
    pub(crate) fn of(rows: &[&Row], properties: usize) -> Self {
        let is_decided = |property: usize| rows.iter().any(|row| row.verdicts[property].is_ok());
        if counts_conflict(rows) || (0..properties).any(|property| verdicts_conflict(rows, property)) {
            Self::Disagree
        } else if rows.iter().all(|row| row.is_complete()) && (0..properties).all(is_decided) {
            Self::Agree
        } else {
            Self::Unknown
        }
    }
}

//! Writes a system and its properties in the languages of other model checkers.
//!
//! One step of the system is one step there, so the state counts match. A property is stated with
//! its exact meaning or not at all. What would leave the bounds trips a check in the other tool.

mod flat;
pub mod graph;
mod labels;
mod mcrl2;
mod names;
mod notation;
mod nusmv;
mod promela;
mod vocabulary;

use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::Body;

pub use mcrl2::BOUNDS_ACTION;
pub use nusmv::BOUNDS_PROPERTY;
pub use promela::{BOUNDS_ASSERTION, CLAIM_GROUP, CLAIMS_PER_GROUP};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Promela,
    Nusmv,
    Mcrl2,
}

/// What to export.
#[derive(Clone)]
pub struct Task {
    pub gts: Gts,
    /// The name of the model's file.
    pub title: String,
    /// No reachable step leaves the bounds of `gts`.
    pub bounds_proved: bool,
    pub claims: Vec<Claim>,
    pub fair: bool,
}

/// A property whose `$x` variables have been given their values.
#[derive(Clone)]
pub struct Claim {
    pub text: String,
    pub body: Result<Body, Unsupported>,
}

/// Why a property cannot be stated exactly.
#[derive(Clone, Debug, PartialEq)]
pub struct Unsupported(pub String);

#[derive(Default)]
pub struct Export {
    pub model: String,
    /// What the tool is to check.
    pub queries: Vec<Query>,
    /// For each claim, how its verdict follows from the answers to the queries.
    pub plans: Vec<Result<Plan, Unsupported>>,
    /// How many states the tool counts before the initial ones.
    pub prelude_states: u32,
    /// For NuSMV, the name of each scalar of the state, with how many values it has.
    pub scalars: Vec<(String, u64)>,
    /// For SPIN, a size of its state vector that is enough.
    pub vector_bytes: usize,
}

/// A formula in the tool's own logic.
#[derive(Clone)]
pub struct Query {
    pub name: String,
    pub formula: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Plan {
    /// By its position among the queries.
    Query(usize),
    Not(Box<Plan>),
    All(Vec<Plan>),
    Any(Vec<Plan>),
}

impl Target {
    /// Fails with [`Limit::Other`] if the tool cannot hold the model.
    pub fn export(self, task: &Task, budget: &Budget) -> Result<Export, Limit> {
        match self {
            Self::Promela => promela::export(task, budget),
            Self::Nusmv => nusmv::export(task, budget),
            Self::Mcrl2 => mcrl2::export(task, budget),
        }
    }
}

impl Task {
    pub fn without_claims(&self) -> Self {
        Self { claims: Vec::new(), fair: false, ..self.clone() }
    }

    /// The lines that open an export, before those on how to run it.
    fn preamble(&self) -> Vec<String> {
        let bounds = match self.bounds_proved {
            true => "Turnout found no reachable step that leaves the bounds below. They are checked all the same.",
            false => "The bounds below are NOT proved. Verdicts count only if the check on them passes.",
        };
        vec![format!("{} ({}), exported by Turnout.", self.title, self.gts.language), bounds.into()]
    }
}

impl Unsupported {
    fn because(reason: &str) -> Self {
        Self(reason.into())
    }
}

impl Plan {
    /// The verdict, given the answers that the tool got to. An error is the first that matters.
    pub fn verdict<E: Clone>(&self, answers: &[Result<bool, E>]) -> Result<bool, E> {
        let decide = |parts: &[Plan], decisive: bool| {
            let verdicts: Vec<_> = parts.iter().map(|part| part.verdict(answers)).collect();
            if verdicts.iter().any(|verdict| verdict.as_ref().ok() == Some(&decisive)) {
                return Ok(decisive);
            }
            verdicts.into_iter().find(Result::is_err).unwrap_or(Ok(!decisive))
        };
        match self {
            Self::Query(query) => answers[*query].clone(),
            Self::Not(part) => part.verdict(answers).map(|holds| !holds),
            Self::All(parts) => decide(parts, false),
            Self::Any(parts) => decide(parts, true),
        }
    }
}

/// Appends a formatted line to a `String`.
macro_rules! put {
    ($text:expr) => {
        $text.push('\n')
    };
    ($text:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $text.push_str(&line);
        $text.push('\n');
    }};
}
use put;

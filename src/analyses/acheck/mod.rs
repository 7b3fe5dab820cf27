//! Runs specifications written for ARC, the AltaRica checker of LaBRI, and in `mec` those for Mec 5.
//!
//! `plan` checks a block against one root node, before anything is explored. `space` then holds
//! that node's reachable graph, `sets` computes on it, and `print` and `graphs` word the results as ARC does.

mod bisimulation;
mod graphs;
pub mod mec;
mod plan;
mod print;
mod sets;
mod space;
mod syntax;
mod valuations;

use crate::engines::explicit;
use crate::gts::{Gts, Name};
use crate::host::budget::{Budget, Limit};
use crate::languages::altarica::ast::{Model, Word};
use crate::languages::altarica::{Dialect, System};
use crate::source::{Diagnostic, Source, Span};
use plan::{Action, Command, Plan};
use print::Printer;
use space::Space;

/// A block of a specification, ready to run on one of its nodes.
pub struct Job {
    pub node: Name,
    gts: Gts,
    plan: Plan,
}

#[derive(Clone)]
pub struct Redirection {
    /// With `$NODENAME` replaced.
    pub file: String,
    pub append: bool,
    pub origin: Span,
}

/// What one command produced.
pub struct Output {
    pub text: String,
    pub finding: Finding,
    pub redirection: Option<Redirection>,
}

pub enum Finding {
    Sizes(Vec<Size>),
    Test {
        size: Size,
        expected: usize,
    },
    /// A graph or a path, which only the text tells.
    Drawing,
}

pub struct Size {
    /// The set's name, or its formula.
    pub set: String,
    pub count: usize,
}

/// One job for each node of each block. Every fault of the specification is found here.
pub fn prepare(
    model: &Model,
    spec: &Source,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Job>, Diagnostic> {
    let mut jobs = Vec::new();
    for block in syntax::parse(spec, warnings)? {
        for node in &block.nodes {
            let system = system_under(node, model, dialect, warnings)?;
            let plan = Plan::new(&block.statements, &system, &node.text)?;
            jobs.push(Job { node: node.text.clone(), gts: system.gts, plan });
        }
    }
    Ok(jobs)
}

/// Lowers the model under a node, and adds those of its warnings that are new.
fn system_under<'m>(
    node: &Word,
    model: &'m Model,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<System<'m>, Diagnostic> {
    let root = model.node(&node.text).map_err(|error| error.at(&node.span))?;
    let mut remarks = Vec::new();
    let system = System::new(model, root, dialect, &mut remarks);
    remarks.retain(|remark| !warnings.contains(remark));
    warnings.append(&mut remarks);
    system
}

impl Job {
    pub fn redirections(&self) -> impl Iterator<Item = &Redirection> {
        self.plan.commands.iter().filter_map(|command| command.redirection.as_ref())
    }

    pub fn prints_nothing(&self) -> bool {
        self.plan.commands.is_empty()
    }

    pub fn run(&mut self, budget: &Budget) -> Result<Vec<Output>, Limit> {
        let graph = explicit::explore(&mut self.gts, budget)?;
        let space = Space::new(&graph)?;
        let sets = sets::evaluate(&self.plan.sets, &space)?;
        let printer = Printer { node: &self.node, space: &space, sets: &sets };
        let output = |Command { action, redirection }: &Command| {
            let (text, finding) = match action {
                Action::Show(shown) => printer.show(shown),
                Action::Test(tested, expected) => printer.test(tested, *expected),
                Action::Dot([states, transitions]) => {
                    (printer.dot(&sets[*states], &sets[*transitions])?, Finding::Drawing)
                }
                Action::DotTrace(route) => (printer.dot_trace(*route)?, Finding::Drawing),
                Action::Modes => (printer.modes()?, Finding::Drawing),
                Action::Quotient(named) => (printer.quotient(named)?, Finding::Drawing),
                Action::Trace(route) => (printer.trace(*route), Finding::Drawing),
            };
            Ok(Output { text, finding, redirection: redirection.clone() })
        };
        self.plan.commands.iter().map(output).collect()
    }
}

impl Finding {
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Test { size, expected } if size.count != *expected)
    }
}

//! The symbolic engine: works on sets of states, as binary decision diagrams.
//!
//! [`order`] and [`layout`] give each value its bits. [`execute`] runs each transition on all
//! states at once, and [`group`] makes a relation of the result. [`system`] finds the reachable
//! states, and [`bounds`] starts it again if they need more room. [`survey`] counts them,
//! [`branching`] and [`linear`] decide properties, and [`trace`] finds the paths that explain them.

mod bounds;
mod branching;
mod cell_set;
mod cells;
mod diagram;
mod evaluate;
mod execute;
mod exits;
mod group;
mod layout;
mod linear;
mod order;
mod streett;
mod subgraph;
mod survey;
mod system;
#[cfg(test)]
mod tests;
mod trace;
mod universe;
mod witness;
mod word;

pub use self::bounds::Widening;
use self::branching::Checker;
use self::diagram::Result;
pub use self::diagram::{Bdd, Bit, Diagrams, Direction, Level, Steps};
pub use self::layout::{Layout, state_bits};
use self::subgraph::Subgraph;
pub use self::system::System;
pub use self::universe::Universe;
pub use self::word::Word;
use crate::gts::{Gts, Path};
use crate::host::budget::{Budget, Limit};
use crate::host::interim::Counts;
use crate::logic::{Action, Answer, Body, Evidence, Finding, Property, Query, Survey, Verdict, vacuity};

/// A check whose properties are decided still widens this often, in the hope of a complete survey.
const SPARE_WIDENINGS: usize = 3;

/// Explores everything and counts. Afterwards the bounds of `gts` fit all that was met.
pub fn count(gts: &mut Gts, budget: &Budget) -> Survey {
    survey(gts, budget, |system, _, survey| {
        if system.can_widen()? {
            return Ok(false);
        }
        survey.deadlocks = system.count(&system.deadlocks()?);
        survey.transitions = Some(system.count_transitions()?);
        Ok(system.open.is_false())
    })
}

/// Explores until every property is decided; with no property, explores everything.
pub fn check(gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
    let mut findings = vec![undecided(None); query.properties.len()];
    let mut spare = SPARE_WIDENINGS;
    let survey = survey(gts, budget, |system, model, survey| {
        let mut checker = Checker::new(system, model, query.fair)?;
        for (property, finding) in query.properties.iter().zip(&mut findings) {
            let found = decide(&mut checker, property).unwrap_or_else(|limit| undecided(Some(limit)));
            if found.verdict != Verdict::Unknown {
                budget.note_verdict(&property.text, found.verdict == Verdict::Holds);
            }
            if found.verdict != Verdict::Unknown || finding.verdict == Verdict::Unknown {
                *finding = found;
            }
        }
        let is_decided = !findings.is_empty() && findings.iter().all(|finding| finding.verdict != Verdict::Unknown);
        spare = spare.saturating_sub(is_decided.into());
        let is_last = !system.can_widen()? || (is_decided && spare == 0);
        // A deadlock or an error may be the answer even if the model has no end.
        if is_last || is_decided || (survey.deadlock.is_none() && survey.faults.is_empty()) {
            inspect(&mut checker, survey)?;
        }
        Ok(is_last && (is_decided || system.open.is_false()))
    });
    for finding in findings.iter_mut().filter(|finding| finding.verdict == Verdict::Unknown) {
        finding.limit = finding.limit.take().or(survey.limit.clone());
    }
    Answer { findings, survey }
}

/// Explores within ever wider bounds, until `analyse` says that it has seen enough. It also gets the
/// model in all its words, of which the system has only those that matter within the bounds.
fn survey(
    gts: &mut Gts,
    budget: &Budget,
    mut analyse: impl FnMut(&System, &Gts, &mut Survey) -> Result<bool>,
) -> Survey {
    let mut survey = Survey { marks: bitvec::bitvec![0; gts.marks.len()], ..Survey::default() };
    let mut model = gts.clone();
    let mut widening = Widening::new(gts, budget);
    let complete = widening.run(|system| {
        let explored = system.explore(&system.diagrams.constant(true));
        survey.states = system.count(&system.reached).max(std::mem::take(&mut survey.states));
        budget.note_counts(Counts { states: survey.states.clone(), ..Counts::default() });
        explored?;
        model.take_bounds(system.gts());
        Ok(analyse(system, &model, &mut survey)?.then(|| system.open.is_false()))
    });
    match complete {
        Ok(complete) => Survey { complete, ..survey },
        Err(limit) => Survey { limit: Some(limit), growing: widening.growing(), ..survey },
    }
}

fn undecided(limit: Option<Limit>) -> Finding {
    Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() }
}

fn decide(checker: &mut Checker, property: &Property) -> Result<Finding> {
    let (system, binding) = (checker.system, property.binding_labels());
    // Values not yet met can only be in the steps of open states, where every formula about steps is open anyway.
    let labels = system.labels(|name| binding.iter().any(|bound| **bound == *name), &system.reached)?;
    let body = property.body(&mut checker.instantiator, &labels)?;
    // A verdict stands even if a limit then leaves it without its evidence or its warnings.
    let (verdict, evidence) = match &body {
        Body::Branching(formula) => match checker.verdict(formula)? {
            Verdict::Unknown => (Verdict::Unknown, None),
            verdict => (verdict, Evidence::gather(checker, formula, verdict == Verdict::Holds).unwrap_or_default()),
        },
        Body::Linear(formula) => {
            let (verdict, path) = linear::decide(checker, formula)?;
            (verdict, path.map(|path| Evidence::counterexample(&*property.text, path)))
        }
    };
    let vacuity = system.open.is_false().then(|| vacuity(checker, property, &body, verdict == Verdict::Holds).ok());
    Ok(Finding { verdict, limit: None, evidence, vacuity: vacuity.flatten().unwrap_or_default() })
}

/// Adds what a check reports whatever its properties.
fn inspect(checker: &mut Checker, survey: &mut Survey) -> Result<()> {
    let (system, all) = (checker.system, checker.subgraph(&Action::ANY)?);
    let path_to = |goal: &Bdd| checker.tracer.shortest(&all, &system.initial, &system.reached, goal);
    survey.deadlocks = system.count(&checker.deadlocks);
    survey.marks = system.marks()?;
    survey.deadlock = path_to(&checker.deadlocks)?.map(|trace| trace.path);
    let mut faults: Vec<Path> = Vec::new();
    for origin in system.fault_origins() {
        let faulty = Subgraph::of(system, |each| each.runs().faulting(origin))?;
        if let Some(mut trace) = path_to(&system.sources(&faulty.steps)?)? {
            let fault = checker.tracer.step(&faulty, &trace.end, &trace.end)?;
            trace.path.steps.extend(fault.into_iter().flat_map(|fault| fault.path.steps));
            faults.push(trace.path);
        }
    }
    faults.sort_by_key(|path| path.steps.len());
    survey.faults = faults;
    Ok(())
}

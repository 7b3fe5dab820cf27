//! The explicit engine: visits the states one by one, on native code and all cores.

mod graph;
mod solve;

use bitvec::prelude::*;
use rustc_hash::FxHashSet;

use self::graph::Graph;
use crate::budget::{Budget, Limit};
use crate::gts::{Gts, Interpreter};
use crate::ids::Id;
use crate::logic::{Answer, Finding, Query, Survey, Verdict};

/// Explores everything and counts. Afterwards the bounds of `gts` fit all that was met.
pub fn count(gts: &mut Gts, budget: &Budget) -> Survey {
    let (survey, writes) = survey(&Graph::explore(gts, None, false, usize::MAX, budget));
    for write in writes {
        gts.admit(&write);
    }
    survey
}

/// Explores until every property is decided; with no property, explores everything.
pub fn check(gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
    use self::solve::*;
    let graph = Graph::explore(gts, None, query.fair, usize::MAX, budget);
    let (survey, writes) = survey(&graph);
    let unknown = |limit| Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() };
    let findings = query.properties.iter().map(|property| match decide(&graph, property, query.fair) {
        Ok(finding) => finding.unwrap_or_else(|| unknown(survey.limit.clone())),
        Err(limit) => unknown(Some(limit)),
    });
    let findings = findings.collect();
    for write in writes {
        gts.admit(&write);
    }
    Answer { findings, survey }
}

fn survey(graph: &Graph) -> (Survey, Vec<crate::gts::Write>) {
    let gts = graph.gts();
    let complete = graph.expanded() == graph.states();
    let path_to = |id| {
        let (start, edges) = graph.route_to(id);
        graph.path(start, &edges, None)
    };
    let mut survey = Survey {
        complete,
        limit: (!complete).then(|| graph.budget().check().err().unwrap_or(Limit::Other("a step has no end".into()))),
        states: graph.states().into(),
        deadlocks: graph.deadlocks().len().into(),
        deadlock: graph.deadlocks().first().map(|&id| path_to(id)),
        marks: bitvec![0; gts.marks.len()],
        ..Survey::default()
    };
    let (mut transitions, mut writes) = (0, Vec::new());
    for id in 0..graph.expanded() as u32 {
        let state = graph.state(id);
        let interpreter = Interpreter::new(gts, &state);
        let steps = interpreter.watched_steps(&mut |write| writes.extend((!gts.fits(&write)).then_some(write)));
        let steps = steps.unwrap_or_default();
        let distinct = steps.iter().map(|step| (gts.transitions[step.transition].owner, &step.labels, &step.target));
        transitions += distinct.collect::<FxHashSet<_>>().len();
        for (mark, _) in gts.marks.entries().filter(|(_, mark)| mark.when.iter().any(|when| interpreter.holds(when))) {
            survey.marks.set(mark.index(), true);
        }
        for step in steps {
            step.marks.iter().for_each(|mark| survey.marks.set(mark.index(), true));
            let known = survey.faults.iter().any(|path| path.steps.last().is_some_and(|last| last.fault == step.fault));
            if step.fault.is_some() && !known {
                let mut path = path_to(id);
                path.steps.push(step);
                survey.faults.push(path);
            }
        }
    }
    survey.transitions = Some(transitions.into());
    (survey, writes)
}

/// Stands in until `solve::decide`, which shadows it, exists.
fn decide(_: &Graph, _: &crate::logic::Property, _: bool) -> Result<Option<Finding>, Limit> {
    Err(Limit::Other("no solver".into()))
}

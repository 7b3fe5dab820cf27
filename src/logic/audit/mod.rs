//! Checks an engine's finding against the definitions, for the property tests of every engine.

mod naive;
mod systems;

pub use self::naive::System;
use self::naive::{Position, Run, takes};
pub use self::systems::case;
use super::{Basis, Body, Evidence, Finding, Formula, Kind, Ltl, Quantifier, Until, Verdict};
use crate::gts::Path;

impl System<'_> {
    /// Panics, naming the seed, unless the verdict is right and its evidence shows it.
    pub fn audit(&self, body: &Body, finding: &Finding, seed: u64) {
        assert!(finding.evidence.is_some() || finding.verdict == Verdict::Holds, "seed {seed}: no evidence");
        let trace = finding.evidence.as_ref().and_then(Evidence::trace);
        trace.iter().for_each(|trace| drop(self.follow(trace)));
        if let Some(evidence) = &finding.evidence {
            assert!(self.states.get_index_of(&evidence.path.start).unwrap() < self.initial, "seed {seed}");
        }
        match body {
            Body::Branching(formula) => {
                assert_eq!(finding.verdict, self.holds(formula).into(), "seed {seed}: {formula:#?}");
                finding.evidence.iter().for_each(|evidence| verify(self, formula, evidence));
            }
            Body::Linear(formula) => {
                assert_eq!(trace.is_some(), finding.verdict == Verdict::Fails, "seed {seed}");
                self.audit_runs(formula, trace.as_ref(), seed);
            }
        }
    }

    /// The formula is false on the counterexample however that goes on, or if there is none, true on every short run.
    fn audit_runs(&self, formula: &Ltl, counterexample: Option<&Path>, seed: u64) {
        let widest = (0..self.states.len()).map(|state| self.arcs(state).len()).max().unwrap_or(0);
        let reach = if widest <= 3 { 4 } else { 1 };
        let expect = |run: Run, truth| {
            assert!(!self.admits(&run) || self.on_run(formula, &run)[0] == truth, "seed {seed}: {formula:?}");
        };
        let Some(path) = counterexample else {
            return (0..self.initial).for_each(|start| self.runs(&[], start, reach, &mut |run| expect(run, true)));
        };
        let (positions, end) = self.follow(path);
        match path.loop_start {
            Some(loop_start) => {
                let run = Run { positions, loop_start };
                assert!(self.admits(&run), "seed {seed}: the loop is unfair");
                expect(run, false);
            }
            None => self.runs(&positions, end, reach.min(2), &mut |run| expect(run, false)),
        }
    }
}

/// Checks a node of evidence about `formula`, and those below it.
fn verify(system: &System, formula: &Formula, evidence: &Evidence) {
    let (positions, end) = system.follow(&evidence.path);
    let start = positions.first().map_or(end, |first| first.state);
    assert_eq!(system.truths(formula)[start], evidence.holds, "{formula:#?}");
    match (&*formula.kind, &evidence.basis) {
        (Kind::Fixpoint(..), _) => return,
        (Kind::Until(until), Basis::Path) => {
            assert_eq!(until_on_path(system, until, &evidence.path), evidence.holds, "{formula:#?}");
        }
        (Kind::Until(Until { quantifier, .. }) | Kind::Next(quantifier, _), Basis::AllPaths) => {
            assert_eq!(*quantifier == Quantifier::ForAll, evidence.holds);
        }
        _ => {}
    }
    for reason in &evidence.reasons {
        assert_eq!(reason.path.start, system.states[end]);
        match formula.parts().into_iter().find(|part| part.text == reason.formula) {
            Some(part) => verify(system, part, reason),
            None => assert!(reason.basis == Basis::Final && system.arcs(end).is_empty()),
        }
    }
}

/// The value of an until on a path, which must be long enough to tell.
fn until_on_path(system: &System, until: &Until, path: &Path) -> bool {
    let (positions, end) = system.follow(path);
    let (hold, goal) = (system.truths(&until.hold), system.truths(&until.goal_state()));
    let targets: Vec<_> = until.exits().iter().map(|exit| system.truths(&exit.then)).collect();
    for &Position { state, arc } in positions.iter().chain(&[Position { state: end, arc: None }]) {
        match arc {
            _ if goal[state] || !hold[state] => return goal[state],
            Some(arc) if takes(arc, until.exits(), &targets) => return true,
            Some(arc) if !until.along.matches(&arc.step.labels) => return false,
            _ => {}
        }
    }
    match path.loop_start {
        Some(loop_start) => assert!(system.admits(&Run { positions, loop_start })),
        None => assert!(system.arcs(end).is_empty()),
    }
    until.weak
}

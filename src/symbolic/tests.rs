//! The symbolic engine against the explicit one, on random systems and formulas.

use super::*;
use crate::explicit;
use crate::gts::Interpreter;
use crate::logic::random::Formulas;

fn one_thread() -> Budget {
    Budget::new(Some(1), Some(1 << 30), None)
}

/// Fails unless the interpreter has this path.
fn replay(gts: &Gts, path: &Path) {
    let mut states = vec![&path.start];
    for step in &path.steps {
        assert!(Interpreter::new(gts, states[states.len() - 1]).steps().unwrap().contains(step));
        states.push(&step.target);
    }
    assert!(path.loop_start.is_none_or(|start| start < path.steps.len() && states[start] == path.end()));
}

#[test]
fn counts_agree_with_the_explicit_engine() {
    for seed in 0..SEEDS {
        let (mut gts, mut twin) = (Gts::random(seed), Gts::random(seed));
        let counts = |survey: Survey| (survey.complete, survey.states, survey.transitions, survey.deadlocks);
        assert_eq!(
            counts(count(&mut gts, &one_thread())),
            counts(explicit::count(&mut twin, &one_thread())),
            "seed {seed}"
        );
        let bounds =
            |gts: &Gts| gts.variables.iter().map(|own| (own.domain, own.dimensions.clone())).collect::<Vec<_>>();
        let before = bounds(&gts);
        gts.reachable_states();
        assert_eq!(bounds(&gts), before, "seed {seed}: the bounds did not fit");
    }
}

#[test]
fn deadlocks_faults_and_marks_agree_with_the_explicit_engine() {
    let query = Query { properties: &[], fair: false };
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        let own = check(&mut gts, query, &one_thread()).survey;
        let twin = explicit::check(&mut Gts::random(seed), query, &one_thread()).survey;
        let lengths = |survey: &Survey| {
            [survey.deadlock.as_slice(), &survey.faults]
                .map(|paths| paths.iter().map(|path| path.steps.len()).collect::<Vec<_>>())
        };
        assert_eq!((own.complete, &own.marks, lengths(&own)), (true, &twin.marks, lengths(&twin)), "seed {seed}");
        own.deadlock.iter().chain(&own.faults).for_each(|path| replay(&gts, path));
        assert!(own.faults.iter().all(|path| path.steps.last().unwrap().fault.is_some()));
    }
}

const SEEDS: u64 = 30;

#[test]
fn verdicts_agree_with_the_explicit_engine() {
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        let mut formulas = Formulas::new(&gts, seed);
        let bodies = (0..9).map(|round| match round % 3 {
            0 => Body::Linear(formulas.linear(1 + round / 3)),
            _ => Body::Branching(formulas.branching(1 + round / 3)),
        });
        let properties: Vec<Property> = bodies.map(|body| Property::new("", body)).collect();
        let query = Query { properties: &properties, fair: seed % 2 == 1 };
        let twin = explicit::check(&mut gts.clone(), query, &one_thread()).findings;
        let own = check(&mut gts, query, &one_thread()).findings;
        for (at, (own, twin)) in own.iter().zip(&twin).enumerate() {
            assert_eq!(
                (own.verdict, own.evidence.is_some()),
                (twin.verdict, twin.evidence.is_some()),
                "seed {seed}: {:#?}",
                properties[at]
            );
            own.evidence.iter().filter_map(Evidence::trace).for_each(|trace| replay(&gts, &trace));
        }
    }
}

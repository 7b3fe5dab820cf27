//! The symbolic engine against its plain twins, on random systems and formulas.

use super::*;
use crate::engines::explicit;
use crate::gts::Interpreter;
use crate::logic::{Logic, audit};
use crate::source::Source;

const SEEDS: u64 = 30;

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

#[test]
fn verdicts_are_right_and_their_evidence_shows_them() {
    for seed in 0..4 * SEEDS {
        let ((gts, mut formulas), fair) = (audit::case(seed), seed % 2 == 1);
        let Some(twin) = audit::System::new(&gts, fair, 40) else { continue };
        let body = |round: usize| match round % 3 {
            0 => Body::Linear(formulas.linear(1 + round / 3)),
            _ => Body::Branching(formulas.branching(1 + round / 3)),
        };
        let bodies: Vec<Body> = (0..9).map(body).collect();
        let properties: Vec<Property> = bodies.iter().map(|body| Property::new("", body.clone())).collect();
        let findings = check(&mut gts.clone(), Query { properties: &properties, fair }, &one_thread()).findings;
        bodies.iter().zip(&findings).for_each(|(body, finding)| twin.audit(body, finding, seed));

        // Within the first bounds, some states may be open. What is decided then must stay so.
        let specialised = gts.specialised();
        let layout = layout::Layout::new(&specialised, &one_thread()).unwrap();
        let early = Diagrams::with(layout.bits, &one_thread(), |diagrams| {
            let mut system = System::new(&layout, diagrams.clone())?;
            system.explore(&diagrams.constant(true))?;
            let mut checker = Checker::new(&system, &gts, fair)?;
            properties.iter().map(|property| Ok(decide(&mut checker, property)?.verdict)).collect::<Result<Vec<_>>>()
        });
        for (early, finding) in early.unwrap().into_iter().zip(&findings) {
            assert!(early == Verdict::Unknown || early == finding.verdict, "seed {seed}");
        }
    }
}

#[test]
fn streett_pairs_agree_with_the_explicit_engine() {
    for seed in 3000..3000 + 4 * SEEDS {
        let ((gts, mut formulas), fair) = (audit::case(seed), seed % 2 == 1);
        let Some(twin) = audit::System::new(&gts, fair, 40) else { continue };
        let body = Body::Linear(formulas.under_fairness());
        let query = Query { properties: &[Property::new("", body.clone())], fair };
        let finding = &check(&mut gts.clone(), query, &one_thread()).findings[0];
        let expected = explicit::check(&mut gts.clone(), query, &one_thread()).findings[0].verdict;
        assert_eq!(finding.verdict, expected, "seed {seed}");
        twin.audit(&body, finding, seed);
    }
}

#[test]
fn templates_say_what_a_copy_for_each_value_says() {
    // The other seeds give systems without the names that these formulas use.
    for seed in (2200..2200 + 3 * SEEDS).filter(|seed| seed % 5 != 4) {
        let ((gts, mut formulas), fair) = (audit::case(seed), seed % 2 == 1);
        let twin = audit::System::new(&gts, fair, 40).unwrap();
        let read = |text: String| Property::parse(&Source::new("formula", &text), Logic::Uctl, &gts, &mut Vec::new());
        let properties: Vec<_> = (0..6).map(|round| read(formulas.with_variables(1 + round % 3, 0)).unwrap()).collect();
        let findings = check(&mut gts.clone(), Query { properties: &properties, fair }, &one_thread()).findings;
        for (property, finding) in properties.iter().zip(findings) {
            let Ok(Body::Branching(formula)) = property.ground(&gts, &twin.labels(), &one_thread()) else { panic!() };
            assert_eq!(finding.verdict, twin.holds(&formula).into(), "seed {seed}: {}", property.text);
            assert!(finding.evidence.is_some() || finding.verdict == Verdict::Holds, "seed {seed}: {}", property.text);
            finding.evidence.and_then(|evidence| evidence.trace()).inspect(|trace| replay(&gts, trace));
        }
    }
}

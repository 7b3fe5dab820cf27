//! Dives against the plain twin of every engine.

use super::*;
use crate::engines::explicit::search::Purpose;
use crate::engines::explicit::threads::in_pool;
use crate::logic::Body;
use crate::logic::audit::{System, case};

#[test]
fn whatever_a_sample_decides_is_right_and_its_evidence_shows_it() {
    let (budget, mut decided) = (Budget::new(Some(1), Some(1 << 30), None), 0);
    in_pool(&budget, || {
        for seed in 0..150 {
            let ((gts, mut formulas), fair) = (case(seed), seed % 2 == 1);
            let Some(system) = System::new(&gts, fair, 40) else { continue };
            let body = |round: usize| match round % 3 {
                0 => Body::Linear(formulas.linear(1 + round / 3)),
                _ => Body::Branching(formulas.branching(1 + round / 3)),
            };
            let bodies: Vec<Body> = (0..6).map(body).collect();
            let properties: Vec<_> = bodies.iter().map(|body| Property::new("", body.clone())).collect();
            let observer = Observer { labels: None, movers: fair, marks: true };
            let origin =
                Origin::of(&Search::start(&gts, observer.clone(), Purpose::Check, &budget).unwrap().1, &budget, 0);
            let mut diver = Diver::new(Query { properties: &properties, fair }, observer);

            // So few steps that most samples leave some of the system out.
            let mut walker =
                Walker::new(Sample::new(&origin.gts, &origin.initial), 100, 100 * (seed as usize % 8), 1 << 20);
            walker.run(&mut Rng::with_seed(seed), &budget);
            let mut findings = vec![None; properties.len()];
            diver.examine(&origin, walker.sample, &mut findings, &budget).unwrap();
            for (body, finding) in bodies.iter().zip(&findings) {
                finding.iter().for_each(|finding| system.audit(body, finding, seed));
                decided += usize::from(finding.is_some());
            }
            assert!(diver.deadlock.iter().all(|path| system.arcs(system.follow(path).1).is_empty()), "seed {seed}");
            for path in &diver.faults {
                assert!(system.follow(path).0.last().unwrap().arc.unwrap().step.fault.is_some(), "seed {seed}");
            }
        }
    });
    assert!(decided > 300, "only {decided} verdicts came from dives");
}

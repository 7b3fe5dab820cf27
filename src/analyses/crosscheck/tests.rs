//! Random systems and formulas through the real tools, against the explicit engine.

use std::io::Write;
use std::ops::Range;

use super::*;
use crate::logic::random::Formulas;
use crate::logic::{Body, Property};

/// Whether a tool is installed. Without it a test is skipped aloud, and fails in CI if CI can have it.
fn is_installed(backend: Backend) -> bool {
    let Err(gap) = Locations::default().find(backend) else { return true };
    assert!(backend == Backend::Mcrl2 || std::env::var_os("CI").is_none(), "{}", gap.reason());
    // Written directly, because the test harness hides what `eprintln!` prints.
    let _ = writeln!(std::io::stderr(), "skipped random systems in {backend}: {}", gap.reason());
    false
}

fn properties(gts: &Gts, seed: u64) -> Vec<Property> {
    let mut formulas = Formulas::new(gts, seed);
    let mut bodies: Vec<Body> = (0..12).map(|at| Body::Branching(formulas.branching(1 + at % 3))).collect();
    bodies.extend((0..3).map(|_| Body::Linear(formulas.linear(2))));
    bodies.into_iter().map(|body| Property::new(format!("{body:?}"), body)).collect()
}

fn agrees_on_random_systems(backend: Backend, seeds: Range<u64>) {
    if !is_installed(backend) {
        return;
    }
    let mut verdicts = Vec::new();
    for seed in seeds {
        let (gts, folder) = (Gts::random(seed), tempfile::tempdir().unwrap());
        let properties = properties(&gts, seed);
        let comparison = Comparison {
            gts: &gts,
            title: "random",
            query: Query { properties: &properties, fair: seed % 3 == 0 },
            locations: &Locations::default(),
            folder: folder.path(),
            budget: &Budget::default(),
        };
        let rows = comparison.run(&[Backend::Explicit, backend]);
        let agreement = Agreement::of(&[&rows[0], &rows[1]], properties.len());
        assert_eq!(agreement, Agreement::Agree, "seed {seed}, files in {:?}\n{rows:?}", folder.keep());
        verdicts.extend(rows[1].verdicts.iter().map(|verdict| verdict.clone().ok()));
    }
    for verdict in [true, false] {
        let count = verdicts.iter().filter(|given| **given == Some(verdict)).count();
        assert!(count * 8 > verdicts.len(), "only {count} of {} verdicts are {verdict}", verdicts.len());
    }
}

#[test]
fn spin_agrees_on_random_systems() {
    agrees_on_random_systems(Backend::Spin, 0..12);
}

#[test]
fn nusmv_agrees_on_random_systems() {
    agrees_on_random_systems(Backend::Nusmv, 0..60);
}

#[test]
fn mcrl2_agrees_on_random_systems() {
    agrees_on_random_systems(Backend::Mcrl2, 0..8);
}

#[test]
fn a_step_beyond_the_bounds_trips_the_check_in_every_tool() {
    let outgrows_its_bounds = |gts: &Gts| {
        let mut widened = gts.clone();
        widened.reachable_states();
        widened.variables.iter().zip(gts.variables.iter()).any(|(wide, narrow)| wide.domain != narrow.domain)
    };
    for backend in [Backend::Spin, Backend::Nusmv, Backend::Mcrl2].into_iter().filter(|&backend| is_installed(backend))
    {
        for gts in (0..).map(Gts::random).filter(outgrows_its_bounds).take(3) {
            let (folder, budget, properties) = (tempfile::tempdir().unwrap(), Budget::default(), properties(&gts, 0));
            let bounds = Bounds { gts, proved: false, states: None };
            let task = prepare(bounds, "random", Query { properties: &properties, fair: false }, &budget);
            let tool = Locations::default().find(backend).unwrap();
            let row = tool::consult(backend, &*tool, &task, Some(&Count::exact(1u32)), folder.path(), &budget);
            assert_eq!(row.states, Err(tool::bounds_exceeded()), "{backend}");
            assert!(row.verdicts.iter().all(Result::is_err), "{backend}");
        }
    }
}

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
    let seeds = std::env::var("SEEDS").map_or(seeds, |s| {
        let (a, b) = s.split_once("..").unwrap();
        a.parse().unwrap()..b.parse().unwrap()
    }); // TEMPORARY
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
    agrees_on_random_systems(Backend::Spin, 0..15);
}

#[test]
fn nusmv_agrees_on_random_systems() {
    agrees_on_random_systems(Backend::Nusmv, 0..60);
}

#[test]
fn mcrl2_agrees_on_random_systems() {
    agrees_on_random_systems(Backend::Mcrl2, 0..10);
}

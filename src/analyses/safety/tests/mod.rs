//! Every method against its naive twin, on seeded random models.

mod naive;
mod plant;

use std::collections::BTreeSet;

use self::naive::{History, Set, least};
use self::plant::{Laws, Plant};
use super::cuts::{self, Accuracy, List, is_subsequence};
use super::reliability::{self, Grid, Method, Sampling};
use super::{Failures, Stop};
use crate::engines::Engine;
use crate::host::budget::Budget;

const TIME: f64 = 2.0;

struct Cuts {
    sets: BTreeSet<Set>,
    sequences: BTreeSet<Vec<String>>,
    analysis: cuts::Analysis,
}

fn budget(threads: usize) -> Budget {
    Budget::new(Some(threads), Some(1 << 30), None)
}

fn cuts(plant: &Plant, engine: Engine, order: Option<usize>) -> Result<Cuts, Stop> {
    let (gts, top) = plant.compile();
    let failures = Failures::select(&gts, &[]).unwrap();
    let question =
        cuts::Question { top: &top, failures: &failures, order, time: Some(TIME), sequences: order.is_some(), engine };
    let analysis = cuts::analyse(&gts, &question, &budget(1))?;
    let names = |list: &List| list.iter().map(|&id| failures.events[id].name.to_string()).collect::<Vec<_>>();
    let sets = analysis.cuts.iter().flatten().map(|cut| Set::from_iter(names(cut))).collect();
    Ok(Cuts { sets, sequences: analysis.sequences.iter().flatten().map(names).collect(), analysis })
}

fn figures(plant: &Plant, simulate: bool, threads: usize) -> Result<[reliability::Curve; 3], Stop> {
    let (gts, top) = plant.compile();
    let sampling = Sampling { seed: 1, precision: 1e-9, most_histories: 2000.try_into().ok() };
    let question = reliability::Question { top: &top, grid: Grid { end: TIME, intervals: 2 }, sampling, simulate };
    let found = reliability::analyse(&gts, &question, &budget(threads))?;
    Ok([found.unreliability, found.unavailability, found.mean_unavailability])
}

fn markovian(count: u64) -> impl Iterator<Item = Plant> {
    (0..count).map(|seed| Plant::random(seed, Laws::Markovian)).filter(|plant| !plant.stops_time())
}

fn histories(plant: &Plant, end: f64, count: usize) -> Option<Vec<History>> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..count).map(|_| plant.simulate(end, &mut random)).collect()
}

#[test]
fn every_method_finds_the_cuts_and_sequences_of_a_plain_search() {
    let mut ordered = 0;
    for (plant, order) in markovian(120).zip([None, Some(1), Some(3)].into_iter().flat_map(|order| [order; 2]).cycle())
    {
        let (all, most) = (plant.sequences(), order.unwrap_or(usize::MAX));
        let all_cuts = least(&all.iter().map(|sequence| sequence.iter().cloned().collect()).collect());
        let wanted: BTreeSet<Set> = all_cuts.iter().filter(|cut| cut.len() <= most).cloned().collect();
        let is_least = |long: &&Vec<String>| !all.iter().any(|short| short != *long && is_subsequence(short, long));
        let minimal: Vec<&Vec<String>> =
            all.iter().filter(is_least).filter(|each| order.is_some() && each.len() <= most).collect();
        let orders =
            |one: &[String]| minimal.iter().filter(|other| BTreeSet::from_iter(one) == other.iter().collect()).count();
        let sequences =
            minimal.iter().filter(|each| orders(each) < (1..=each.len()).product()).map(|each| each.to_vec()).collect();
        for engine in [Engine::Auto, Engine::Explicit, Engine::Symbolic] {
            let found = cuts(&plant, engine, order).unwrap();
            assert_eq!(
                (&found.sets, &found.sequences),
                (&wanted, &sequences),
                "{engine:?}, {order:?}: {}",
                plant.text()
            );
            assert!(found.analysis.searched_to.is_some() || wanted == all_cuts, "{engine:?}: {}", plant.text());
        }
        ordered += usize::from(!sequences.is_empty());
    }
    assert!(ordered >= 5, "order mattered in only {ordered} models");
}

#[test]
fn exact_figures_and_labels_agree_with_a_naive_markov_chain() {
    let (mut methods, mut labels) = (Vec::new(), Vec::new());
    for plant in markovian(150) {
        let truth = plant.figures(TIME);
        for (found, truth) in figures(&plant, false, 1).unwrap().into_iter().zip(truth) {
            assert!((found.last() - truth).abs() <= 1e-8 * truth + 1e-12, "{found:?} is not {truth}: {}", plant.text());
            methods.push(found.method);
        }
        let found = cuts(&plant, Engine::Auto, None).unwrap().analysis.probability.unwrap();
        match found.accuracy {
            Accuracy::Exact => assert!((found.value - truth[0]).abs() <= 1e-6 * truth[0] + 1e-12, "{}", plant.text()),
            Accuracy::UpperBound => assert!(found.value >= truth[0] - 1e-12, "{}", plant.text()),
            Accuracy::Estimate(_) => assert!(found.value < truth[0], "{}", plant.text()),
        }
        labels.push(std::mem::discriminant(&found.accuracy));
    }
    assert!(
        methods.contains(&Method::Diagram)
            && methods.contains(&Method::Markov)
            && !methods.contains(&Method::Simulation)
    );
    assert_eq!(labels.into_iter().collect::<std::collections::HashSet<_>>().len(), 3);
}

#[test]
fn instantaneous_events_that_never_end_are_refused() {
    let endless: Vec<Plant> =
        (0..600).map(|seed| Plant::random(seed, Laws::Markovian)).filter(Plant::stops_time).collect();
    assert!(endless.len() >= 3);
    for plant in endless {
        let Err(Stop::Input(error)) = figures(&plant, false, 1) else { panic!("{}", plant.text()) };
        assert!(error.message().contains("without end"), "{error}");
        assert!(matches!(cuts(&plant, Engine::Symbolic, None), Err(Stop::Input(_))), "{}", plant.text());
    }
}

#[test]
fn cuts_under_racing_delays_are_the_least_failures_of_naive_histories() {
    let mut checked = 0;
    for plant in (0..80).map(|seed| Plant::random(seed, Laws::Any)) {
        let Some(histories) = histories(&plant, 12.0, 1200) else { continue };
        let seen = least(&histories.into_iter().filter_map(|history| history.failures).collect());
        for engine in [Engine::Auto, Engine::Explicit] {
            assert_eq!(cuts(&plant, engine, None).unwrap().sets, seen, "{engine:?}: {}", plant.text());
        }
        checked += 1;
    }
    assert!(checked > 60);
}

#[test]
fn figures_and_labels_under_any_law_agree_with_naive_histories() {
    for plant in (0..60).map(|seed| Plant::random(seed, Laws::WithMemory)) {
        let Some(histories) = histories(&plant, TIME, 2000) else { continue };
        let truth = [0, 1, 2].map(|at| histories.iter().map(|history| history.figures[at]).sum::<f64>() / 2000.0);
        // Four standard deviations of the difference of two such means.
        let margin = |truth: f64| 4.0 * (truth * (1.0 - truth) / 1000.0).abs().sqrt() + 0.003;
        for simulate in [false, true] {
            for (found, truth) in figures(&plant, simulate, 1).unwrap().iter().zip(truth) {
                assert!((found.last() - truth).abs() <= margin(truth), "{found:?} is not {truth}: {}", plant.text());
            }
        }
        let found = cuts(&plant, Engine::Auto, None).unwrap().analysis.probability.unwrap();
        let error = found.value - truth[0];
        match found.accuracy {
            Accuracy::Exact => assert!(error.abs() <= margin(truth[0]), "{}", plant.text()),
            Accuracy::UpperBound => assert!(error >= -margin(truth[0]), "{}", plant.text()),
            Accuracy::Estimate(_) => {}
        }
    }
}

#[test]
fn intervals_hold_the_truth_and_do_not_depend_on_the_threads() {
    let (mut held, mut all) = (0, 0);
    for plant in markovian(60) {
        let (alone, shared) = (figures(&plant, true, 1).unwrap(), figures(&plant, true, 3).unwrap());
        for ((alone, shared), truth) in alone.iter().zip(&shared).zip(plant.figures(TIME)) {
            assert_eq!((&alone.values, alone.interval), (&shared.values, shared.interval));
            let (low, high) = alone.interval.unwrap();
            (held, all) = (held + usize::from((low - 1e-9..=high + 1e-9).contains(&truth)), all + 1);
        }
    }
    assert!(held * 100 >= all * 90, "only {held} of {all}");
}

//! Compares verification by shapes with that of the whole model, on small random plans.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::cases::Cases;
use super::shorten::shortened;
use crate::analyses::interlocking::configuration::Configuration;
use crate::analyses::interlocking::generate::{CLASSES, Reduction};
use crate::analyses::interlocking::requirement::Requirement;
use crate::analyses::interlocking::routes::{Course, Setting};
use crate::analyses::interlocking::scene::Scene;
use crate::analyses::interlocking::{Configurations, Generator, Plan, Verification};
use crate::engines::{Engine, explicit};
use crate::host::budget::Budget;
use crate::host::threads::on_deep_stack;
use crate::logic::parse_condition;
use crate::source::Source;

/// Each is a change to the built-in classes. The first changes nothing.
const FAULTS: [(&str, &str); 9] = [
    ("Class Train is", "Class Train is"),
    ("reversed := conf[route]; ", ""),
    ("Set -> Awaiting { release }", "Set -> Idle { release / next[route].release; route := 0 }"),
    ("Held -> Awaiting { release }", "Held -> Idle { release / next[route].release; route := 0 }"),
    ("Closing -> Blocked { failed }", "Closing -> Idle { failed / next[route].release; route := 0 }"),
    ("Closing -> Idle { done / next[route].release;", "Closing -> Idle { done /"),
    ("{ acknowledge / position.commit }", "{ acknowledge / position.withdraw }"),
    // These two show only where trains meet.
    ("[route /= 0] / prev[wanted].refuse }\n  Idle -> Requested", "[route /= 0] }\n  Idle -> Requested"),
    ("position.occupy(self) }", "}"),
];

/// A line through some points, crossings or joints, with signals here and there.
fn random_plan(random: &mut Rng, version: u8, junctions: RangeInclusive<usize>) -> String {
    let (mut lines, mut circuits) = (Vec::new(), BTreeMap::<String, Vec<String>>::new());
    for at in 0..random.usize(junctions) {
        let [west, east, one, other] = [format!("c{at}"), format!("c{}", at + 1), format!("a{at}"), format!("b{at}")];
        let (line, on_left, on_right) = match random.u8(..4) {
            0 => (format!("point j{at}: left {west}, normal {east}, reverse {one}"), vec![west], vec![east, one]),
            1 => (format!("point j{at}: right {east}, normal {one}, reverse {west}"), vec![west, one], vec![east]),
            2 => (format!("circuit j{at}: left {west}, right {east}"), vec![west], vec![east]),
            _ => {
                let diagonal = format!("diagonal-left {one}, diagonal-right {other}");
                (format!("crossing j{at}: left {west}, right {east}, {diagonal}"), vec![west, one], vec![east, other])
            }
        };
        lines.push(line);
        for (neighbours, side) in [(on_left, "right"), (on_right, "left")] {
            for circuit in neighbours {
                if random.u8(..4) > 0 || (at == 0 && version == 2) {
                    lines.push(format!("signal {circuit}_{side}: on {circuit}, facing {side}"));
                }
                circuits.entry(circuit).or_default().push(format!("{side} j{at}"));
            }
        }
    }
    lines.extend(circuits.iter().map(|(name, legs)| format!("circuit {name}: {}", legs.join(", "))));
    format!("plan version {version}\n{}\n", lines.join("\n"))
}

/// So that routes and runs astray are longer.
fn fewer_signals(text: &str, random: &mut Rng) -> String {
    let is_kept = |line: &&str| !line.starts_with("signal") || line.starts_with("signal c0") || random.bool();
    text.split_inclusive('\n').filter(is_kept).collect()
}

/// With a table of all its routes, in which some points are wrong or missing.
fn with_faulty_table(text: &str, random: &mut Rng) -> String {
    let plan = read(text);
    let rows = plan.routes.entries().map(|(id, route)| {
        let (course, mut settings) = (&route.course, String::new());
        for passage in course.passages.iter().filter(|passage| passage.is_facing) {
            let position = Setting::position(passage.needs_reversed != (random.u8(..3) == 0));
            settings.extend((random.u8(..4) > 0).then(|| format!(", {} {position}", plan.name(passage.place.element))));
        }
        let entry = plan.name(course.passages[0].signal.unwrap());
        format!("route r{id}: from {entry}, to {}{settings}\n", plan.name(course.end()))
    });
    format!("{text}{}", String::from_iter(rows))
}

fn read(text: &str) -> Plan {
    Plan::read(&Source::new("plan", text), &mut Vec::new()).unwrap()
}

/// The first configuration in which each requirement fails.
fn failures(generator: &Generator, sample: &[Configuration]) -> BTreeMap<Requirement, Configuration> {
    let (trains, each) = (sample[0].0.len(), Box::new(sample.iter().cloned()));
    let (configurations, budget) =
        (Configurations { trains, count: sample.len().into(), each }, Budget::new(Some(1), None, None));
    let found = Verification::run(generator, configurations, Engine::Explicit, &budget, |_| ()).unwrap();
    assert!(found.stop.is_none());
    found.failures.into_iter().map(|(requirement, failure)| (requirement, failure.first)).collect()
}

#[test]
#[cfg_attr(debug_assertions, ignore = "large: run with --release")]
fn shapes_give_the_verdicts_of_the_whole_model() {
    let (mut failed, mut passed, mut split) = (Vec::new(), 0, 0);
    for seed in 0..3 * FAULTS.len() {
        let (mut random, (sound, faulty)) = (Rng::with_seed(seed as u64), FAULTS[seed % FAULTS.len()]);
        let text = match seed % 4 {
            0 | 2 => random_plan(&mut random, 1, 1..=2),
            1 => with_faulty_table(&random_plan(&mut random, 2, 1..=2), &mut random),
            _ => random_plan(&mut random, 2, 1..=2),
        };
        let plan = read(&text);
        let trains = if seed % 5 == 4 && Configurations::all(&plan, 3).is_ok() { 3 } else { 2 };
        let sample = random.choose_multiple(Configurations::all(&plan, trains).unwrap().each, 5 - trains);
        assert_eq!(CLASSES.matches(sound).count(), 1, "{sound}");
        let classes = Source::new("classes", &CLASSES.replace(sound, faulty));
        let [shapes, shortened, whole] = on_deep_stack(|| {
            let mut generator = Generator::with_classes(classes, &plan, trains, &mut Vec::new()).unwrap();
            assert_eq!(generator.reduction, Reduction::Shapes, "{faulty}");
            [Reduction::Shapes, Reduction::ShortenedShapes, Reduction::None].map(|reduction| {
                generator.reduction = reduction;
                failures(&generator, &sample)
            })
        });
        assert_eq!((&shapes, &shortened), (&whole, &whole), "seed {seed}: {faulty}\n{text}");
        let cases = Cases::new(&plan, Reduction::Shapes);
        split += sample.iter().filter(|configuration| cases.groups(configuration).len() > 1).count();
        passed += usize::from(whole.is_empty());
        failed.extend(whole.into_keys());
    }
    // The comparison would be worth little if all held, or all failed.
    assert!(
        passed > 0 && split > 0 && Requirement::ALL[2..].iter().all(|it| failed.contains(it)),
        "{passed} {split} {failed:?}"
    );
}

/// With a train on each course: the truths that some conditions can have together, and the harms that can occur.
fn behaviour(
    generator: &Generator,
    group: &Configuration,
    courses: &[Course],
    conditions: &[String],
) -> (BTreeSet<Vec<bool>>, [bool; 3]) {
    let (routes, names) = (group.0.iter().copied().zip(courses).collect(), &generator.names);
    let scene = Scene::around(routes, names, names.trains.iter().map(String::as_str).collect(), vec![group.clone()]);
    let (mut gts, budget) = (generator.compile(&scene).unwrap(), Budget::default());
    let graph = explicit::explore(&mut gts, &budget).unwrap();
    let satisfying = |text: &str| {
        graph.satisfying(&parse_condition(&Source::new("condition", text), &gts, &mut Vec::new()).unwrap()).unwrap()
    };
    let sets = Vec::from_iter(conditions.iter().map(|text| satisfying(text)));
    let combinations = (0..graph.states()).map(|state| sets.iter().map(|set| set[state]).collect()).collect();
    (combinations, ["astray", "collision", "green_into_occupied"].map(|harm| satisfying(harm).any()))
}

#[test]
#[cfg_attr(debug_assertions, ignore = "large: run with --release")]
fn trains_on_shortened_routes_meet_in_the_ways_that_they_do_in_full() {
    const SEEDS: u64 = 80;
    let mut shorter = 0;
    for seed in 0..SEEDS {
        let (mut random, trains) = (Rng::with_seed(seed), if seed % 7 == 0 { 3 } else { 2 });
        let plan = read(&match seed % 2 {
            0 => random_plan(&mut random, 1, 5 - trains..=6 - trains),
            _ => with_faulty_table(&fewer_signals(&random_plan(&mut random, 2, 3..=4), &mut random), &mut random),
        });
        let (cases, all) = (Cases::new(&plan, Reduction::Shapes), Configurations::all(&plan, trains));
        let groups = all.into_iter().flat_map(|all| all.each).filter(|it| cases.groups(it).len() == 1);
        let Some(group) = random.choose_multiple(groups, 1).pop() else { continue };
        let full = Vec::from_iter(group.0.iter().map(|&route| plan.routes[route].course.clone()));
        let (short, generator) = (shortened(&full), Generator::new(&plan, trains));
        // What trains can learn of each other: who holds what they share, and who has been refused.
        let mut conditions = vec!["stuck".to_owned()];
        for ((route, course), train) in group.0.iter().zip(&short).zip(&generator.names.trains) {
            let shared = course.elements().filter(|&id| short.iter().filter(|it| it.through(id).is_some()).count() > 1);
            conditions.extend(shared.map(|id| format!("{}.route = {route}", generator.names.of(id))));
            conditions.push(format!("inState({train}.Standing)"));
        }
        let [whole, part] = on_deep_stack(|| [&full, &short].map(|it| behaviour(&generator, &group, it, &conditions)));
        assert_eq!(whole.0.symmetric_difference(&part.0).next(), None, "seed {seed}: {conditions:?}");
        assert_eq!(whole.1, part.1, "seed {seed}");
        shorter += usize::from(full.iter().zip(&short).any(|(full, short)| short.passages.len() < full.passages.len()));
    }
    assert!(shorter > SEEDS as usize / 3, "only {shorter} were shortened");
}

#[test]
fn cost_follows_the_trains_and_not_the_length_of_the_line() {
    let cases = |circuits: usize, reduction| {
        let circuit = |at: usize| {
            let left = at.checked_sub(1).map_or(String::new(), |last| format!("left c{last}"));
            let right = if at + 1 < circuits { format!("right c{}", at + 1) } else { String::new() };
            format!("circuit c{at}: {left} {right}\nsignal s{at}: on c{at}, facing right\n")
        };
        let plan = read(&format!("plan version 2\n{}", String::from_iter((0..circuits).map(circuit))));
        let mut cases = Cases::new(&plan, reduction);
        for configuration in Configurations::all(&plan, 3).unwrap().each {
            cases.groups(&configuration).iter().for_each(|group| drop(cases.of(group)));
        }
        cases.len()
    };
    // One, two or three trains in a row, of which the first may leave the plan.
    assert_eq!([10, 30].map(|circuits| cases(circuits, Reduction::Shapes)), [6, 6]);
    assert_eq!([10, 30].map(|circuits| cases(circuits, Reduction::None)), [84, 3654]);
}

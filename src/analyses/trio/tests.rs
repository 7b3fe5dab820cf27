//! Runs of the lowered model against the axioms, and the jumping tick against one that never jumps.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::gts::{Event, Gts, Interpreter, State as GtsState, Step, ViewKind};

const CROSSING: &str = include_str!("../../../corpus/railroad-crossing.umc");

type Rows = Vec<(i64, String)>;

fn compile(text: &str) -> Gts {
    statechart::compile(&Source::new("model", text), &mut Vec::new()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The active leaves and the variables of the objects, as items of a history.
fn items(gts: &Gts, state: &GtsState) -> BTreeSet<String> {
    let now = Interpreter::new(gts, state);
    let mut items = BTreeSet::new();
    for (object, chart) in gts.components.iter().filter_map(|it| Some((&it.name, it.chart.as_ref()?))) {
        let leaves = chart.states.entries().filter(|(id, _)| chart.states.iter().all(|it| it.parent != Some(*id)));
        items.extend(leaves.filter(|(_, it)| now.holds(&it.active)).map(|(_, leaf)| format!("{object}.{}", leaf.name)));
    }
    let stored = gts.views.iter().filter(|view| view.kind == ViewKind::Stored);
    items.extend(stored.map(|view| format!("{} = {}", view.name, now.value(&view.value))));
    items
}

fn steps(gts: &Gts, state: &GtsState) -> Vec<Step> {
    Interpreter::new(gts, state).steps().expect("no limit is near")
}

/// A random run up to its last whole instant before `end`, with only the changes of each instant.
fn simulate(gts: &Gts, end: i64, random: &mut Rng) -> Rows {
    const LONGEST_INSTANT: usize = 60;
    let timing = gts.timing.as_ref().expect("the model is timed");
    let (mut state, mut time, mut length) = (gts.initial_states().unwrap().remove(0), 0, 0);
    let (mut rows, mut sent, mut known) = (Rows::new(), Rows::new(), BTreeSet::new());
    while time <= end && length < LONGEST_INSTANT {
        let step = random.choice(steps(gts, &state));
        let until = step.as_ref().map_or(end + 1, |step| time + gts.duration(&state, step));
        if until > time && Interpreter::new(gts, &state).holds(&timing.at_rest) {
            let now = items(gts, &state);
            rows.extend(sent.drain(..).chain(now.difference(&known).map(|item| (time, item.clone()))));
            rows.push((end.min(until - 1), String::new()));
            (known, length) = (now, 0);
        }
        let Some(step) = step.filter(|step| step.fault.is_none()) else { break };
        for event in &step.events {
            if let Event::Sent { receiver, message } = event {
                sent.push((time, format!("{receiver}.{message}")));
            }
        }
        (state, time, length) = (step.target, until, length + 1);
    }
    rows
}

/// Gives a function that names the axioms which a history breaks.
fn judge<'a>(signals: &'a Signals) -> impl Fn(&Rows) -> Vec<String> + 'a {
    let theory = Theory::of(signals);
    move |rows| {
        let text: String = rows.iter().map(|(time, item)| format!("{time};{item}\n")).collect();
        let history = match History::read(&Source::new("history", &text), signals, &mut Vec::new()) {
            Ok(history) => history,
            Err(refusal) => return vec![refusal.message().into()],
        };
        let found = evaluate::violations(&theory, &history, &Budget::default()).unwrap();
        let printer = Printer { model: signals.model, home: None };
        found
            .iter()
            .map(|it| format!("at {}, {}: {}", it.instant, it.axiom.name, printer.formula(&it.axiom.formula)))
            .collect()
    }
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn random_class(random: &mut Rng, name: &str, peer: &str, delays: &[&str]) -> String {
    const LAYOUTS: [&str; 5] = [
        "State Top = p, q, r, s",
        "State Top = p, B(q, r), s State B Entry { x := 1 } State r Exit { OUT.left }",
        "State Top = p, B(q, r), s State B.H is history Transitions B -> p { a } p -> H { after(2) }",
        "State Top = p, q, r, s State C is choice Transitions q -> C { a / x := 2 - x } C -> p { [x = 0] } C -> s C -> r { [x > 0] }",
        "State Top = L / R State L = p, q State R = r, s",
    ];
    let layout = pick(random, &LAYOUTS);
    let mut text = format!(
        "Class {name} is Signals a, b(k: int), c; Vars x: int; {layout} Transitions T: p -> q {{ after(2) }}\n"
    );
    for _ in 0..random.usize(3..8) {
        let ends: &[&str] = if layout.contains("L / R") {
            [&["p", "q"], &["r", "s"]][random.usize(..2)]
        } else {
            &["p", "q", "r", "s"]
        };
        let (source, target) = (pick(random, ends), pick(random, ends));
        let trigger = pick(random, &[&["a", "b(k)", "c", "a", "b(k)", "-"], delays].concat());
        let guard = match trigger {
            "b(k)" => pick(random, &["", "[k = 1]", "[k > x]", "[not occurs(a)]"]),
            "-" => pick(random, &["[x = 2]", "[since(T) = 4 and x = 0]", "[occurs(c) and x = 0]"]),
            _ => {
                pick(random, &["", "", "", "[x = 1]", "[x < 2]", "[occurs(c)]", "[not occurs(b(1))]", "[since(T) > 3]"])
            }
        };
        let effects =
            ["", "", "x := (x + 1) mod 3", "PEER.a", "PEER.b(x)", "all.c", "PEER.b(1); x := 0", "if x = 1 { PEER.a }"];
        let effect = if trigger == "-" { "x := 1".into() } else { pick(random, &effects).replace("PEER", peer) };
        let ends = if random.u8(..6) == 0 { format!("in {source}") } else { format!("{source} -> {target}") };
        text += &format!("{ends} {{ {trigger} {guard} / {effect} }}\n");
    }
    text + "end;\n"
}

fn random_model(random: &mut Rng) -> String {
    let delays: &[&str] = match random.bool() {
        true => &["after(2)", "after(4)", "after(6)", "after(2)", "after(4)", "after(2 * x)"],
        false => {
            &["after(1)", "after(3)", "after(5)", "after(1..3)", "after(0..2)", "after(x + 1)", "after(since(T) mod 3)"]
        }
    };
    random_class(random, "A", "two", delays) + &random_class(random, "B", "one", delays) + "Objects one: A; two: B;"
}

#[test]
fn runs_of_random_models_satisfy_their_axioms() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let text = random_model(&mut random);
        let (gts, model) =
            (compile(&text), read(&Source::new("model", &text), &Reading::default(), &mut Vec::new()).unwrap());
        let signals = Signals::new(&model);
        let broken = judge(&signals);
        for rows in (0..3).map(|_| simulate(&gts, 25, &mut random)).filter(|rows| !rows.is_empty()) {
            assert_eq!(broken(&rows), [""; 0], "seed {seed}:\n{text}\n{rows:?}");
        }
    }
}

#[test]
fn runs_of_the_crossing_satisfy_its_axioms_and_damaged_ones_do_not() {
    let (gts, model) =
        (compile(CROSSING), read(&Source::new("model", CROSSING), &Reading::default(), &mut Vec::new()).unwrap());
    let signals = Signals::new(&model);
    let broken = judge(&signals);
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let rows = simulate(&gts, 30, &mut random);
        assert_eq!(broken(&rows), [""; 0], "seed {seed}");
        // Of an instant in which the controller takes several signals, the axioms say less.
        // A timeout beside a single signal is enough to leave a counter open.
        let signals_at =
            |time| rows.iter().filter(|it| it.0 == time && it.1.starts_with("crossing.") && it.1.contains('(')).count();
        let is_checked = |(time, item): &(i64, String)| {
            !item.is_empty()
                && !item.contains('=')
                && (1..25).contains(time)
                && (time - 1..=time + 1).all(|near| signals_at(near) < 2)
        };
        let inner: Vec<usize> = (0..rows.len()).filter(|&at| is_checked(&rows[at])).collect();
        for at in random.choose_multiple(inner, 12) {
            let mut damaged = rows.clone();
            match random.u8(..3) {
                0 => drop(damaged.remove(at)),
                1 => damaged[at].0 += 1,
                _ => damaged[at].0 -= 1,
            }
            assert_ne!(broken(&damaged), [""; 0], "seed {seed}: {:?}", rows[at]);
        }
    }
}

/// What the objects can be like at the end of each instant up to `end`, or `None` if that is too much to list.
fn ends_of_instants(gts: &Gts, end: i64) -> Option<BTreeSet<(i64, BTreeSet<String>)>> {
    const MOST_STATES: usize = 600;
    let at_rest = &gts.timing.as_ref().expect("the model is timed").at_rest;
    let (mut open, mut seen, mut ends) =
        (vec![(0, gts.initial_states().unwrap().remove(0))], rustc_hash::FxHashSet::default(), BTreeSet::new());
    while let Some((time, state)) = open.pop() {
        let steps = steps(gts, &state);
        if Interpreter::new(gts, &state).holds(at_rest) {
            let until = steps
                .iter()
                .map(|step| gts.duration(&state, step))
                .max()
                .filter(|&length| length > 0)
                .map_or(end + 1, |it| time + it);
            let mut items = items(gts, &state);
            items.retain(|item| !item.starts_with("Metronome"));
            ends.extend((time..until.min(end + 1)).map(|time| (time, items.clone())));
        }
        let next = steps.into_iter().map(|step| (time + gts.duration(&state, &step), step.target));
        open.extend(next.filter(|next| next.0 <= end && seen.insert(next.clone())));
        if seen.len() > MOST_STATES {
            return None;
        }
    }
    Some(ends)
}

#[test]
fn a_tick_jumps_over_nothing_that_a_metronome_would_show() {
    let mut compared = 0;
    for seed in 0..40 {
        let text = random_model(&mut Rng::with_seed(seed));
        let ticking = format!("{text} Chart Metronome Transitions m -> m {{ after(1) }} end");
        if let [Some(jumping), Some(plain)] = [&text, &ticking].map(|text| ends_of_instants(&compile(text), 12)) {
            assert_eq!(jumping, plain, "seed {seed}:\n{text}");
            compared += 1;
        }
    }
    assert!(compared > 20, "only {compared} models were small enough");
}

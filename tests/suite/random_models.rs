//! Seeded random UMC models and formulas, on which all ways of checking must agree.

mod expressions;
mod regions;

use fastrand::Rng;
use serde_json::Value;

use crate::run::Folder;

const OBJECTS: [&str; 2] = ["p", "q"];

fn pick<'a>(random: &mut Rng, options: &[&'a str]) -> &'a str {
    options[random.usize(..options.len())]
}

fn action(random: &mut Rng, value: &str) -> String {
    let receiver = pick(random, &["p", "q", "peer"]);
    match random.usize(..11) {
        0 => "n := (n + 1) mod 3".into(),
        1 => format!("any := {}", pick(random, &[value, "list", "true", "self"])),
        2 => format!("if list.length < 2 {{ list := [{value}] + list }} else {{ list := list.tail }}"),
        3 => format!("list[n] := {value}"),
        4 => format!("peer := {}", pick(random, &["p", "q", "p", "q", "p", "q", "null"])),
        5 => format!("{receiver}.ping"),
        6 => "/* no receiver */ ping".into(),
        7 | 8 => format!("{receiver}.carry({})", pick(random, &[value, "any", "list"])),
        9 if random.bool() => format!("any := {receiver}.ask({value})"),
        _ => format!("for i in 0..n {{ {} }}", action(random, "i")),
    }
}

/// Each step spends fuel, which keeps the model finite.
fn transition(random: &mut Rng, ends: &str, trigger: &str) -> String {
    let value = if trigger.contains("(k)") && random.bool() { "k = any" } else { "n" };
    let guard =
        pick(random, &["true", "true", "true", "true", "true", "n < 2", "emptyqueue", "any /= 0", "list[n] = 0"]);
    let reply = if trigger.starts_with("ask") { "return k" } else { "" };
    let actions = format!("{}; {}; {reply}", action(random, value), action(random, value));
    format!("  {ends} {{ {trigger} [fuel > 0 and {guard}] / fuel--; {actions} }}\n")
}

pub fn model(random: &mut Rng) -> String {
    let ends = [
        "a -> P",
        "P -> a",
        "l1 -> l2",
        "l2 -> l1",
        "r1 -> r2",
        "r2 -> r2",
        "(l2, r2) -> a",
        "r1 -> a",
        "a -> (l2, r1)",
    ];
    let mut text = String::new();
    for name in OBJECTS {
        let special = pick(random, &["", "", "RANDOMQUEUE;", "Priority := 1;"]);
        text += &format!(
            "Chart {name} is Signals: ping, carry(k); Operations: ask(k): int;\n\
             Vars: {special} fuel := 3; n; any; list := [1, 0]; peer := p;\n\
             State Top = a, P(L[l1, l2], R[r1, r2])  State {} Defers ping\n",
            pick(random, &["a", "l1", "r2"])
        );
        text += "  a -> P { - [fuel > 0] / fuel--; peer.ping }\n";
        for _ in 0..7 {
            let (ends, trigger) = (pick(random, &ends), pick(random, &["-", "-", "ping", "carry(k)", "ask(k)"]));
            text += &transition(random, ends, trigger);
        }
        text += "end;\n";
    }
    text
}

pub fn formula(random: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return pick(random, &["FINAL", "p.n = 1", "inState(q.P)", "p.queuesize > 0", "q.list.length = 1"]).into();
    }
    let (one, other) = (formula(random, depth - 1), formula(random, depth - 1));
    let step = pick(random, &["true", "ping", "not carry", "tau"]);
    match random.usize(..5) {
        0 => format!("{} ({one})", pick(random, &["EF", "AF", "EG", "AG", "not"])),
        1 => format!("{}[({one}) {{{step}}} {} ({other})]", pick(random, &["A", "E"]), pick(random, &["U", "W"])),
        2 => format!("{} {{{step}}} ({one})", pick(random, &["EX", "AX", "EF", "AF"])),
        3 => format!("AG [{step}] ({one})"),
        _ => format!("({one}) or ({other})"),
    }
}

/// The counts of a model, and the verdicts of some formulas.
fn results(model: &str, formulas: &str, options: &[&str]) -> ([Value; 3], Vec<String>) {
    let (folder, mode) =
        (Folder::with(&[("m.umc", model), ("m.props", formulas)]), [&["m.umc", "--json"], options].concat());
    let counts = folder.turnout(&[&["stats"], &mode[..]].concat()).json();
    let verdicts = folder.turnout(&[&["check", "--props", "m.props"], &mode[..]].concat()).verdicts();
    (["states", "transitions", "deadlocks"].map(|key| counts[key].clone()), verdicts)
}

fn model_and_formulas(seed: u64) -> (String, String) {
    let mut random = Rng::with_seed(seed);
    (model(&mut random), (0..6).map(|_| formula(&mut random, 2) + ";\n").collect())
}

#[test]
fn engines_and_thread_counts_agree_in_each_dialect() {
    let mut total_states = 0;
    for seed in 0..12 {
        let (model, formulas) = model_and_formulas(seed);
        let dialect = [&[][..], &["--dialect", "umc-3"], &["--dialect", "umc-4.4"]][seed as usize % 3];
        let on = |engine, threads| {
            results(&model, &formulas, &[&["--engine", engine, "--threads", threads], dialect].concat())
        };
        let plain = on("explicit", "1");
        assert_eq!(on("explicit", "3"), plain, "seed {seed}\n{model}{formulas}");
        assert_eq!(on("symbolic", "1"), plain, "seed {seed}\n{model}{formulas}");
        total_states += plain.0[0].as_u64().unwrap();
    }
    assert!(total_states > 200, "the models are too small to tell: {total_states}");
}

#[test]
fn a_send_with_no_receiver_is_one_to_self_in_umc_3() {
    for seed in 0..4 {
        let (model, formulas) = model_and_formulas(seed);
        let plain = model.replace("/* no receiver */ ", "self.");
        assert_eq!(results(&model, &formulas, &["--dialect", "umc-3"]), results(&plain, &formulas, &[]), "{model}");
    }
}

/// An object that never moves, but that could send to many in many places, makes them share one queue.
#[test]
fn a_shared_queue_changes_no_step() {
    let crowd = format!(
        "Class Idle is a -> b {{ - [false] }} end;  i1, i2, i3, i4, i5, i6, i7, i8: Idle;
         Chart crier is Vars: k := 1; all := [p, q, i1, i2, i3, i4, i5, i6, i7, i8];
         a -> b {{ - [k > 1] / k++; {} }} end;",
        "all[k].ping; ".repeat(201)
    );
    for seed in 12..20 {
        let (model, formulas) = model_and_formulas(seed);
        let crowded = format!("{model}{crowd}");
        if seed == 12 {
            assert!(Folder::with(&[("m.umc", &crowded)]).turnout(&["compile", "m.umc"]).out.contains("(shared).queue"));
        }
        let options = ["--engine", "explicit"];
        assert_eq!(results(&crowded, &formulas, &options), results(&model, &formulas, &options), "{model}");
    }
}

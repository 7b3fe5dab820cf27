//! Seeded random UMC models and formulas, on which all ways of checking must agree.

use fastrand::Rng;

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
        5 | 6 => format!("{receiver}.ping"),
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

fn model(random: &mut Rng) -> String {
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
             Vars: {special} fuel := 3; n; any; list: int[]; peer := p;\n\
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

fn formula(random: &mut Rng, depth: usize) -> String {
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

#[test]
fn engines_and_thread_counts_agree_on_random_models() {
    let mut total_states = 0;
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let model = model(&mut random);
        let formulas: String = (0..6).map(|_| formula(&mut random, 2) + ";\n").collect();
        let folder = Folder::with(&[("m.umc", &model), ("m.props", &formulas)]);
        let results = |engine, threads| {
            let mode = ["m.umc", "--json", "--engine", engine, "--threads", threads];
            let counts = folder.turnout(&[&["stats"], &mode[..]].concat()).json();
            (counts, folder.turnout(&[&["check", "--props", "m.props"], &mode[..]].concat()).verdicts())
        };
        let plain = results("explicit", "1");
        assert_eq!(results("explicit", "3"), plain, "seed {seed}\n{model}{formulas}");
        assert_eq!(results("symbolic", "1"), plain, "seed {seed}\n{model}{formulas}");
        total_states += plain.0["states"].as_u64().unwrap();
    }
    assert!(total_states > 200, "the models are too small to tell: {total_states}");
}

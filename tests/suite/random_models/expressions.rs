//! The same expressions in a formula, in a rule and in a guard.

use fastrand::Rng;

use super::pick;
use crate::run::Folder;

/// What the variables `a` and `b` hold in turn.
const VALUES: [&str; 9] = ["0", "-2", "3", "true", "false", "null", "p", "[1, -1]", "[[2], p, 0, true]"];

/// Only a rule can look into another object, and only a guard takes 0 for `false`.
#[derive(Clone, Copy, PartialEq)]
enum Twin {
    Rule,
    Guard,
}

fn selection(random: &mut Rng, twin: Twin, depth: usize) -> String {
    let mut chain = pick(random, &["@a", "@b", "@b", "@v"]).to_owned();
    for _ in 0..random.usize(..3) {
        chain += &match random.usize(..6) {
            0 if twin == Twin::Rule => pick(random, &[".a", ".b"]).into(),
            1 => pick(random, &[".head", ".tail", ".length"]).into(),
            2 | 3 if depth > 0 => format!("[{}]", value(random, twin, depth - 1)),
            _ => format!("[{}]", random.i32(-2..3)),
        };
    }
    chain
}

fn value(random: &mut Rng, twin: Twin, depth: usize) -> String {
    let (variable, sign) = (pick(random, &["@a", "@b"]), pick(random, &["", "", "-"]));
    match random.usize(..3) {
        0 => format!(
            "{sign}{variable} {} {}",
            pick(random, &["+", "+", "-", "*", "/", "mod"]),
            pick(random, &["@a", "@b", "2"])
        ),
        _ => selection(random, twin, depth),
    }
}

fn comparison(random: &mut Rng, twin: Twin) -> String {
    let constant = pick(random, &["1", "3", "-1", "true", "null", "p", "[1, -1]", "[]"]);
    match (random.usize(..4), twin) {
        (0, Twin::Rule) => format!("@a + {} {} @b", random.i32(0..3), pick(random, &["<", "<=", ">", ">="])),
        (0 | 1, Twin::Guard) => {
            format!("{} {} {}", value(random, twin, 1), pick(random, &["=", "/="]), value(random, twin, 1))
        }
        _ => format!("{} {} {constant}", value(random, twin, 1), pick(random, &["=", "/="])),
    }
}

#[test]
fn a_formula_agrees_with_a_rule_and_with_a_guard() {
    let mut random = Rng::with_seed(0);
    let (mut transitions, mut rules, mut formulas) = (String::new(), String::new(), String::new());
    for value in VALUES {
        transitions += &format!("s -> s {{ - / a := {value} }}  s -> s {{ - / b := {value} }}\n");
    }
    for at in 0..120 {
        let twin = if at % 2 == 0 { Twin::Rule } else { Twin::Guard };
        let comparison = comparison(&mut random, twin);
        let (inside, outside) = (comparison.replace('@', ""), comparison.replace('@', "p."));
        let holds = if twin == Twin::Rule {
            rules += &format!("State {outside} -> rule{at}\n");
            format!("rule{at}")
        } else {
            transitions += &format!("s -> s {{ - [{inside}] / OUT.guard({at}) }}\n");
            format!("(EX {{guard({at})}} true)")
        };
        formulas += &format!("AG (({holds} and ({outside})) or ((not {holds}) and not ({outside})));\n");
    }
    let model = format!(
        "Chart p is Vars: a; b; v := [4, [5, 6], p]; {transitions} end;
         Abstractions {{ Action guard($n) -> guard($n) {rules} }}"
    );
    let folder = Folder::with(&[("m.umc", &model), ("m.props", &formulas)]);
    let ran = folder.turnout(&["check", "m.umc", "--props", "m.props", "--engine", "explicit", "--json"]);
    let verdicts = ran.verdicts();
    assert_eq!((ran.json()["states"].as_u64(), verdicts.len()), (Some(81), 120));
    for (formula, verdict) in formulas.lines().zip(verdicts) {
        assert_eq!(verdict, "holds", "{formula}");
    }
}

//! Holds the diagrams against plain enumeration, on seeded random formulas.

use fastrand::Rng;

use super::Relations;
use crate::host::budget::Budget;
use crate::languages::altarica::parse;
use crate::source::Source;

/// Two narrow ranges and a wide one, none of which fills its bits.
const RANGES: [(i64, i64); 3] = [(0, 2), (-2, 2), (-1, 16)];

/// Whether a formula holds, given the values of its variables and the tuples of `R`.
type Meaning = Box<dyn Fn(&[i64], &[[i64; 2]]) -> bool>;

fn number(random: &mut Rng, variables: usize) -> (String, impl Fn(&[i64]) -> i64 + use<>) {
    let (one, other) = (random.usize(..variables), random.usize(..variables));
    let (factor, constant) = (random.i64(-1..2) * random.i64(0..2), random.i64(-1..2));
    (format!("v{one} + {factor} * v{other} - {constant}"), move |values: &[i64]| {
        values[one] + factor * values[other] - constant
    })
}

/// `R` occurs in it only where it is positive.
fn formula(random: &mut Rng, variables: usize, depth: u32, is_positive: bool) -> (String, Meaning) {
    let (kind, (low, high)) = (if depth == 0 { random.u8(0..2) } else { random.u8(2..8) }, RANGES[random.usize(..3)]);
    if kind < 2 {
        let ((left, one), (right, other)) = (number(random, variables), number(random, variables));
        return match kind == 0 && is_positive {
            true => (format!("R({left}, {right})"), Box::new(move |at, tuples| tuples.contains(&[one(at), other(at)]))),
            false if random.bool() => (format!("{left} = {right}"), Box::new(move |at, _| one(at) == other(at))),
            false => (format!("{left} > {right}"), Box::new(move |at, _| one(at) > other(at))),
        };
    }
    let (first, one) =
        formula(random, variables + usize::from(kind >= 6), depth - 1, is_positive != matches!(kind, 4 | 5));
    let (second, other) = formula(random, variables, depth - 1, is_positive);
    let with = |at: &[i64], value| [at, &[value]].concat();
    match kind {
        2 => (format!("({first} & {second})"), Box::new(move |at, r| one(at, r) && other(at, r))),
        3 => (format!("({first} | {second})"), Box::new(move |at, r| one(at, r) || other(at, r))),
        4 => (format!("({first} => {second})"), Box::new(move |at, r| !one(at, r) || other(at, r))),
        5 => (format!("~{first}"), Box::new(move |at, r| !one(at, r))),
        6 => (
            format!("<v{variables} : [{low}, {high}]> {first}"),
            Box::new(move |at, r| (low..=high).any(|value| one(&with(at, value), r))),
        ),
        _ => (
            format!("[v{variables} : [{low}, {high}]] {first}"),
            Box::new(move |at, r| (low..=high).all(|value| one(&with(at, value), r))),
        ),
    }
}

#[test]
fn fixpoints_agree_with_plain_enumeration() {
    let model = parse::model(&Source::new("model", "node main edon"), None, &mut Vec::new()).unwrap();
    let all: Vec<[i64; 2]> = (-2..=2).flat_map(|one| (0..=2).map(move |other| [one, other])).collect();
    let (mut text, mut expected) = (String::new(), Vec::new());
    for seed in 0..200 {
        let (written, meaning) = formula(&mut Rng::with_seed(seed), 2, 3, true);
        let (definer, mut tuples) = if seed % 2 == 0 { ("+=", Vec::new()) } else { ("-=", all.clone()) };
        for _ in 0..=all.len() {
            let next: Vec<[i64; 2]> = all.iter().copied().filter(|tuple| meaning(tuple, &tuples)).collect();
            if next == std::mem::replace(&mut tuples, next.clone()) {
                break;
            }
        }
        text += &format!("R(v0 : [-2, 2], v1 : [0, 2]) {definer} {written};\n");
        expected.push(Vec::from_iter(tuples.iter().map(|tuple| tuple.map(|value| value.to_string()).to_vec())));
    }
    let mut computed = Vec::new();
    let relations = Relations::prepare(&model, &Source::new("spec", &text), None, &mut Vec::new()).unwrap();
    relations.run(&Budget::default(), &mut computed).unwrap();
    assert!(expected.iter().filter(|tuples| (1..all.len()).contains(&tuples.len())).count() > 50);
    assert_eq!(computed.len(), expected.len());
    for ((relation, expected), line) in computed.iter().zip(expected).zip(text.lines()) {
        assert_eq!(relation.tuples, Some(expected), "{line}");
    }
}

//! Runs every model of `corpus/` against the `expect` lines in its comments.
//! Adding a test is adding a model; `corpus/README.md` gives the form.

use crate::run::{Ran, project, turnout};

const SMALL_MODEL_MODES: [&[&str]; 3] = [
    &["--engine", "explicit", "--threads", "1"],
    &["--engine", "explicit", "--threads", "3"],
    &["--engine", "symbolic"],
];

#[derive(Default)]
pub struct Expectations<'a> {
    pub is_large: bool,
    counts: Vec<Count<'a>>,
    pub claims: Vec<Claim<'a>>,
}

struct Count<'a> {
    key: &'a str,
    value: &'a str,
}

pub struct Claim<'a> {
    pub verdict: &'a str,
    pub is_fair: bool,
    pub flag: &'a str,
    pub formula: &'a str,
}

/// Their paths. Those under `corpus/large/` are for the benchmarks, which check them.
pub fn models() -> Vec<String> {
    let names = std::fs::read_dir(project().join("corpus")).unwrap().map(|file| file.unwrap().file_name());
    let paths = names.map(|name| format!("corpus/{}", name.display()));
    let mut models: Vec<String> = paths.filter(|path| path.ends_with(".umc") || path.ends_with(".alt")).collect();
    assert!(!models.is_empty());
    models.sort();
    models
}

pub fn expectations(model: &str) -> Expectations<'_> {
    let mut expected = Expectations::default();
    let lines = model.lines().filter_map(|line| line.strip_prefix("-- expect ").or(line.strip_prefix("// expect ")));
    for line in lines {
        match line.split_once(' ').unwrap_or((line, "")) {
            ("large", _) => expected.is_large = true,
            (key @ ("states" | "transitions" | "deadlocks"), value) => expected.counts.push(Count { key, value }),
            (verdict @ ("holds" | "fails"), rest) => {
                let unfair = rest.strip_prefix("fair ");
                let rest = unfair.unwrap_or(rest);
                let (flag, formula) = rest.strip_prefix("ltl ").map_or(("-p", rest), |formula| ("--ltl", formula));
                expected.claims.push(Claim { verdict, is_fair: unfair.is_some(), flag, formula });
            }
            _ => panic!("unknown expectation: {line}"),
        }
    }
    expected
}

pub fn verify(path: &str, expected: &Expectations, mode: &[&str], turnout: &dyn Fn(&[&str]) -> Ran) {
    if !expected.counts.is_empty() {
        let counted = turnout(&[&["stats", path, "--json"], mode].concat()).json();
        for Count { key, value } in &expected.counts {
            assert_eq!(counted[key].to_string(), *value, "{key} of {path} with {mode:?}");
        }
    }
    for claims in expected.claims.chunk_by(|one, other| one.is_fair == other.is_fair) {
        let mut arguments = [&["check", path, "--json"], mode].concat();
        arguments.extend(claims[0].is_fair.then_some("--fair"));
        arguments.extend(claims.iter().flat_map(|claim| [claim.flag, claim.formula]));
        // The invariants that a model carries follow the formulas given.
        let verdicts = turnout(&arguments).verdicts();
        for (at, claim) in claims.iter().enumerate() {
            assert_eq!(verdicts[at], claim.verdict, "{} on {path} with {mode:?}", claim.formula);
        }
    }
}

#[test]
fn every_model_meets_its_expectations_on_every_engine() {
    for path in models() {
        let text = std::fs::read_to_string(project().join(&path)).unwrap();
        let expected = expectations(&text);
        assert!(!expected.counts.is_empty() || !expected.claims.is_empty(), "{path} expects nothing");
        let modes: &[&[&str]] = if expected.is_large { &[&[]] } else { &SMALL_MODEL_MODES };
        modes.iter().for_each(|mode| verify(&path, &expected, mode, &turnout));
    }
}

//! What lies too deep for a breadth-first search.

use serde_json::Value;

use super::check;

/// Each of 40 choices doubles the states. `end` says what follows, and the idler has no part in that.
fn maze(end: &str) -> String {
    format!(
        "Class Maze is Vars: n: int; sum: int; State Top = pick, out, back
         Transitions:
           pick -> pick {{- [n < 40] / n := n + 1; sum := (sum * 31 + 1) mod 60000011}}
           pick -> pick {{- [n < 40] / n := n + 1; sum := (sum * 31 + 2) mod 60000011}}
           pick -> out {{- [n = 40]}} {end}
         end Maze;
         Class Idler is Vars: k: int; Transitions: s -> s {{- [k < 30] / k := k + 1}} end Idler;
         Objects: m: Maze; idler: Idler;"
    )
}

fn dive(model: &str, arguments: &[&str]) -> Value {
    let ran = check(model, &[&["--engine", "explicit", "--memory", "16M"], arguments].concat());
    assert_eq!(ran.status, 1, "{}", ran.out);
    ran.json()
}

#[test]
fn dives_decide_invariants_goals_and_loops_with_short_traces_on_any_threads() {
    let formulas = ["-p", "AG not inState(m.out)", "-p", "EF inState(m.back)", "--ltl", "F G inState(m.pick)"];
    let model = maze("out -> back {-} back -> out {-}");
    let [one, two] = ["1", "2"].map(|threads| dive(&model, &[&formulas[..], &["--threads", threads]].concat()));
    assert_eq!(one["properties"], two["properties"]);
    for (found, (verdict, steps)) in
        one["properties"].as_array().unwrap().iter().zip([("fails", 41), ("holds", 42), ("fails", 43)])
    {
        assert_eq!((&found["verdict"], &found["shortest"]), (&verdict.into(), &false.into()));
        assert_eq!(found["trace"].as_array().unwrap().len(), steps, "{}", found["formula"]);
    }
}

#[test]
fn a_deep_deadlock_fails_the_check() {
    let report = dive(&maze(""), &[]).to_string();
    assert!(report.contains("Deadlock after 71 steps") && report.contains("there may be a shorter one"), "{report}");
}

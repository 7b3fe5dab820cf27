//! Verdicts and their explanations, as text and as JSON.

use insta::assert_snapshot;
use serde_json::json;

use super::{PLANT, STAFF, counter};
use crate::run::{Folder, Ran};

const FAULTY: &str = "\
Class Caller is
  Signals: ping;
  Vars: peer: obj; v: int[] := [1]; x: int := 0;
  State Top = Idle, Armed, Done, Spare
  Transitions:
    Idle -> Armed { - / x := v[3]; self.ping }
    Armed -> Done { - / peer.ping }
    Spare -> Idle { ping }
end Caller
Objects a: Caller; b: Caller;
";

const ENDLESS: &str = "Class C is Vars: n: int := 0; State Top = S Transitions: S -> S { - / n := n + 1 } end C
                       Objects c: C;";

fn check(model: &str, arguments: &[&str]) -> Ran {
    Folder::with(&[("model", model)]).turnout(&[&["check", "model"], arguments].concat())
}

#[test]
fn a_deadlock_says_why_each_object_is_stuck() {
    let ran = check(STAFF, &[]);
    assert_eq!(ran.status, 1);
    assert_snapshot!(ran.out);
}

#[test]
fn a_deadlock_names_the_member_that_is_not_ready() {
    assert_snapshot!(check(PLANT, &[]).out);
}

#[test]
fn a_caller_is_said_to_wait_for_its_reply() {
    let model = "Class C is Operations: ask; Vars: peer: obj; State Top = A, B
                 Transitions: A -> B { - / peer.ask } B -> B { ask / return } end C
                 Objects x: C (peer => y); y: C (peer => x);";
    assert!(check(model, &[]).out.contains("x and y in A wait for the reply to ask"));
}

#[test]
fn a_model_alone_has_its_errors_hazards_and_dead_parts_listed_by_class() {
    let ran = check(FAULTY, &[]);
    assert_eq!(ran.status, 1);
    assert_snapshot!(ran.out);
}

#[test]
fn nested_formulas_name_the_part_that_fails() {
    let formulas = ["AG (v.turns < 3 and p.pressure = 0)", "EX (EF p.on = false and AG v.turns > 0)", "EF v.turns = 3"];
    assert_snapshot!(check(PLANT, &formulas.map(|formula| ["-p", formula]).concat()).out);
}

#[test]
fn json_lists_the_steps_of_a_trace() {
    let result = check(STAFF, &["--json", "-p", "EF down_runs", "-p", "AG not collision", "--ltl", "G F FINAL"]).json();
    let [witness, invariant, lasso] = [0, 1, 2].map(|at| &result["properties"][at]);
    assert_eq!(witness["trace"].as_array().unwrap().len(), 3);
    let step = json!({
        "by": ["keeper"],
        "transition": "Holding -> Lent",
        "source": ["model:14"],
        "received": "request(down)",
        "sent": [{"to": "down", "message": "staff"}],
        "labels": [],
        "changes": {"keeper": "Lent", "keeper.last": "down", "keeper.queue": [], "down.queue": ["staff"]},
    });
    assert_eq!(witness["trace"][1], step);
    assert_eq!(*invariant, json!({"formula": "AG not collision", "verdict": "holds"}));
    assert!(lasso["loop_start"].as_u64().unwrap() < lasso["trace"].as_array().unwrap().len() as u64);
    assert_eq!(result["deadlock"]["trace"].as_array().unwrap().len(), 8);
}

#[test]
fn a_deadlock_fails_a_model_but_not_a_property_that_holds() {
    let ran = check(STAFF, &["-p", "AG not collision"]);
    assert_eq!(ran.status, 0);
    assert!(ran.out.contains("Deadlock after 8 steps") && ran.out.contains("Passed: 1 property holds."), "{}", ran.out);
}

#[test]
fn a_search_cut_short_is_undecided_and_claims_nothing_dead() {
    let ran = check(ENDLESS, &["--timeout", "0.3"]);
    assert_eq!(ran.status, 3);
    assert!(ran.out.contains("Undecided: no deadlock and no run-time error so far."), "{}", ran.out);
    let result = check(ENDLESS, &["--timeout", "0.3", "--json", "-p", "AG c.n >= 0"]).json();
    assert_eq!(result["properties"][0]["limit"], "the time limit of 0.3 s was reached");
    assert!(result.get("dead_transitions").is_none());
}

#[test]
fn a_vacuous_result_is_warned_of() {
    let ran = check(STAFF, &["-p", "AG (collision implies down_runs)"]);
    assert!(ran.out.contains("Warning: the premise `collision` is never true."), "{}", ran.out);
}

#[test]
fn a_long_trace_is_folded_unless_all_is_asked_for() {
    let (model, formula) = (counter(5000), ["-p", "AG c.n < 5000"]);
    let brief = check(&model, &formula).out;
    assert!(brief.lines().count() < 80 && brief.contains("(4,970 steps of c)"), "{brief}");
    let full = check(&model, &[&formula[..], &["--full"]].concat()).out;
    assert_eq!(full.split("Deadlock").next().unwrap().matches("c: S -> S").count(), 5000);
}

#[test]
fn folding_keeps_the_steps_that_change_what_the_formula_reads() {
    let model = "Class C is Vars: n: int := 0; flag: bool := False; State Top = S, T Transitions:
                   S -> S { - [n /= 20 and n < 40] / n := n + 1 }
                   S -> S { - [n = 20] / n := 21; flag := True }
                   S -> T { - [n = 40] } end C
                 Objects c: C;";
    assert_snapshot!(check(model, &["-p", "AG not (c.flag and inState(c.T))"]).out);
}

#[test]
fn a_timed_trace_shows_the_time() {
    let model = "Class Lamp is State Top = On, Off Transitions: On -> Off { after(3) } end Lamp Objects lamp: Lamp;";
    let formula = ["-p", "EF inState(lamp.Off)"];
    let text = check(model, &formula).out;
    assert!(text.contains("t=3  3 time units pass") && text.contains("t=3  lamp: On -> Off on after(3)"), "{text}");
    let result = check(model, &[&formula[..], &["--json"]].concat()).json();
    assert_eq!(result["properties"][0]["trace"].as_array().unwrap().last().unwrap()["time"], 3);
}

#[test]
fn no_output_replaces_the_model() {
    let folder = Folder::with(&[("model", STAFF)]);
    assert_eq!(folder.turnout(&["check", "model", "--report", "./model"]).status, 2);
    assert_eq!(std::fs::read_to_string(folder.path("model")).unwrap(), STAFF);
}

//! The explicit engine on models that are endless, deep or wide.

use serde_json::json;

use crate::run::{Folder, Ran, run_examples};

/// Counts without end, and its sink may fall behind for ever.
const PRODUCER: &str = "
Class Sink is
Signals item(n: int);
Vars last: int := 0;
State Top = Ready
Transitions
  Ready -> Ready { item(n) / last := n }
end Sink;
Class Producer is
Vars next: int := 0;
State Top = Busy
Transitions
  Busy -> Busy { - / next := next + 1; sink.item(next) }
end Producer;
Objects
  sink: Sink;
  producer: Producer;
";

fn run(model: &str, arguments: &[&str]) -> Ran {
    let arguments = [&[arguments[0], "model.umc", "--engine", "explicit", "--json"], &arguments[1..]].concat();
    Folder::with(&[("model.umc", model)]).turnout(&arguments)
}

fn one_object(variables: &str, transitions: &str) -> String {
    format!("Class C is Vars {variables} State Top = S Transitions {transitions} end C; Objects c: C;")
}

#[test]
fn a_shallow_part_of_an_endless_model_decides_what_it_can() {
    let properties = ["EF (sink.last = 6)", "AG (sink.last < 9)", "AG ((sink.last = 2) implies AX (sink.last = 2))"];
    let ran = run(PRODUCER, &["check", "-p", properties[0], "-p", properties[1], "-p", properties[2]]);
    assert_eq!(ran.verdicts(), ["holds", "fails", "fails"]);
}

#[test]
fn a_true_invariant_of_an_endless_model_is_unknown_at_either_limit() {
    for limit in [["--timeout", "0.5"], ["--memory", "2M"]] {
        let ran =
            run(PRODUCER, &["check", "-p", "AG (sink.last >= 0)", "-p", "EF (sink.last = 2)", limit[0], limit[1]]);
        assert_eq!(ran.verdicts(), ["unknown", "holds"]);
        assert_eq!(ran.status, 3);
    }
}

#[test]
fn a_limit_names_what_keeps_growing() {
    let report = run(PRODUCER, &["stats", "--memory", "2M"]).json();
    assert_eq!(
        (&report["complete"], &report["limit"]),
        (&json!(false), &json!("the memory limit of 2 MiB was reached"))
    );
    let growing = report["growing"].to_string();
    assert!(growing.contains("the queue of `sink` has reached"), "{growing}");
}

#[test]
fn a_counter_is_widened_as_far_as_it_goes_in_either_direction() {
    let model =
        one_object("up: int := 0; down: int := 0;", "S -> S { - [up < 20000] / up := up + 1; down := down - 3 }");
    let report = run(&model, &["stats"]).json();
    assert_eq!(report, json!({"states": 20001, "transitions": 20000, "deadlocks": 1, "complete": true}));
}

#[test]
fn an_endless_loop_ends_the_search_but_not_what_came_before() {
    let transitions = "S -> S { - [n < 3] / n := n + 1 } S -> S { - [n = 3] / while true { n := 3 } }";
    let ran = run(&one_object("n: int := 0;", transitions), &["check", "-p", "EF (c.n = 3)", "-p", "EF (c.n = 4)"]);
    assert_eq!(ran.verdicts(), ["holds", "unknown"]);
}

#[test]
fn a_trace_is_the_same_on_any_number_of_threads() {
    let transitions =
        ["a", "b", "d", "e"].map(|x| format!("S -> S {{ - [{x} < 9000] / {x} := {x} * 2 + 1 }}")).join(" ");
    let model = one_object("a: int; b: int; d: int; e: int;", &transitions);
    let check =
        |threads| run(&model, &["check", "-p", "AG (c.a + c.b + c.d + c.e != 1022 + 126)", "--threads", threads]);
    let alone = check("1");
    assert_eq!(alone.verdicts(), ["fails"]);
    assert_eq!(check("3").json()["properties"], alone.json()["properties"]);
}

/// Sixteen objects, so that the states are compressed, with counters that outgrow their bounds one after another.
/// The figures are those of the flat store.
#[test]
fn a_wide_model_is_counted_and_traced_alike_on_any_number_of_threads() {
    let objects = (0..16).map(|at| format!("r{at}: Relay (next => r{}, has => {});", (at + 1) % 16, at % 8 == 0));
    let model = format!(
        "Class Relay is Signals: pass(count: int); Vars: next: obj; has: bool; laps: int; Transitions:
           s -> s {{ - [has and laps < 40] / has := false; next.pass(laps + 1); laps := 0 }}
           s -> s {{ pass(count) [not has] / has := true; laps := count }}
         end Relay; Objects: {}",
        objects.collect::<String>()
    );
    for threads in ["1", "3"] {
        let counts = run(&model, &["stats", "--threads", threads]).json();
        assert_eq!([&counts["states"], &counts["transitions"], &counts["deadlocks"]], [2335, 4508, 1]);
    }
    let trace = |threads| {
        run(&model, &["check", "-p", "AG r3.laps < 35", "--threads", threads]).json()["properties"][0]["trace"].clone()
    };
    assert_eq!(trace("1").as_array().map(Vec::len), Some(125));
    assert_eq!(trace("1"), trace("3"));
}

#[test]
fn the_manual_shows_what_the_engine_prints() {
    run_examples("docs/engines.md");
}

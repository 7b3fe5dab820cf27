//! What the versions of UMC do in different ways.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::run::{Folder, Ran};

fn run(model: &str, command: &str, options: &[&str]) -> Ran {
    Folder::with(&[("m.umc", model)]).turnout(&[&[command, "m.umc"], options].concat())
}

fn names_the_flag(ran: &Ran) -> bool {
    [&ran.out, &ran.err].iter().any(|text| text.contains("--dialect umc-4.4"))
}

/// `vector[indices] := value`, by the definition.
fn write(vector: &Value, indices: &[usize], value: i64, trims: bool) -> Value {
    let Some((&index, inner)) = indices.split_first() else { return json!(value) };
    let mut items = vector.as_array().cloned().unwrap_or_default();
    let item = write(items.get(index).unwrap_or(&json!(0)), inner, value, trims);
    let is_dropped = trims && item == json!(0);
    if is_dropped && index >= items.len() {
        return Value::Array(items);
    }
    items.resize(items.len().max(index + 1), json!(0));
    items[index] = item;
    if is_dropped && index + 1 == items.len() {
        while items.pop_if(|last| *last == json!(0)).is_some() {}
    }
    Value::Array(items)
}

#[test]
fn vectors_are_written_as_each_dialect_defines() {
    let mut random = Rng::with_seed(0);
    let (mut transitions, mut vectors, mut expected) = (String::new(), [json!(0), json!(0)], [Vec::new(), Vec::new()]);
    for step in 0..80 {
        let indices: Vec<usize> = (0..random.usize(1..3)).map(|_| random.usize(..3)).collect();
        let (value, is_literal) = (random.i64(0..2), random.bool());
        let target: String = indices.iter().map(|index| format!("[zero + {index}]")).collect();
        let written = if is_literal { value.to_string() } else { format!("zero + {value}") };
        transitions +=
            &format!("s{step} -> s{} {{ - / zero := zero * 2; v{target} := {written}; OUT.got(v) }}\n", step + 1);
        for (trims, (vector, expected)) in [false, true].into_iter().zip(vectors.iter_mut().zip(&mut expected)) {
            *vector = write(vector, &indices, value, trims);
            expected.push(json!([format!("got({vector})")]));
        }
    }
    assert_ne!(expected[0], expected[1]);
    let model = format!("Chart M is Vars: v; zero; {transitions} end");
    for (options, expected) in [&[][..], &["--dialect", "umc-4.4"]].into_iter().zip(expected) {
        let results = run(&model, "check", &[options, &["--json", "-p", "AG not FINAL"]].concat()).json();
        let trace = results["properties"][0]["trace"].as_array().unwrap();
        assert_eq!(Vec::from_iter(trace.iter().map(|step| step["labels"].clone())), expected, "{options:?}");
    }
}

#[test]
fn umc_4_4_trims_initial_values_and_starts_a_vector_of_a_class_as_null() {
    let model = "Chart M is Vars: v := [[2, 0], [0], 0]; peers: M[]; any: obj[]; w;
        a -> b { - / peers[2] := M; w := [1, 0] + [0]; w[7] := 0 } end";
    let formula =
        "M.v = [[2], []] and M.peers = null and M.any = [] and AX (M.peers = [null, null, M] and M.w = [1, 0, 0])";
    assert_eq!(run(model, "check", &["--dialect", "umc-4.4", "-p", formula]).status, 0);
}

#[test]
fn the_default_names_the_flag_where_a_reachable_step_would_differ() {
    let model = |start: &str, action: &str, guard: &str| {
        format!("Chart M is Vars: v := {start}; n; a -> b {{ - / {action} }}  b -> c {{ - [{guard}] / n := 1 }} end")
    };
    for (model, formula, is_named) in [
        (model("[1, 2]", "v[1] := n", "v.length > 1"), "AF FINAL", true),
        (model("[1, 2]", "v[5] := 0", "v = [1, 2]"), "AF FINAL", true),
        (model("[1, 0]", "", "v.length > 1"), "AF FINAL", true),
        (model("[1, 2]", "v[1] := 0", "true"), "AG M.v.length = 2", true),
        (model("[1, 2]", "v[0] := n", "v.length > 1"), "AF FINAL", false),
        (model("[1, 2]", "v[1] := n + 1", "v.length > 1"), "AG M.v.length = 2", false),
        (model("[1, 2]", "if n > 0 { v[1] := 0 }", "v.length > 1"), "AF FINAL", false),
        (model("[0, 0]", "v[1] := 0", "v[1] = 0"), "AG M.v[1] = 0", false),
    ] {
        for engine in ["explicit", "symbolic"] {
            let ran = run(&model, "check", &["-p", formula, "--engine", engine]);
            assert_eq!(names_the_flag(&ran), is_named, "{engine}: {model}\n{}{}", ran.out, ran.err);
        }
        assert!(!names_the_flag(&run(&model, "check", &["-p", formula, "--dialect", "umc-4.4"])));
    }
}

#[test]
fn the_exports_follow_the_dialect() {
    let model = "Chart M is Signals: press; Vars: v := [1, 0];
        a -> b { - / press }  b -> c { press }  b -> d { - [v.length = 1] } end";
    let arrows = |options: &[&str]| run(model, "export", &[&["--to", "aut"], options].concat()).out.lines().count() - 1;
    assert_eq!([arrows(&[]), arrows(&["--dialect", "umc-3"]), arrows(&["--dialect", "umc-4.4"])], [1, 2, 2]);
    let model = "Chart M is Signals: press; a -> b { - / press }  b -> c { press } end";
    let axioms = |model: &str, options: &[&str]| run(model, "export", &[&["--to", "trio"], options].concat()).out;
    assert_eq!(axioms(model, &["--dialect", "umc-3"]), axioms(&model.replace("/ press", "/ self.press"), &[]));
    assert_ne!(axioms(model, &["--dialect", "umc-3"]), axioms(model, &[]));
}

#[test]
fn a_send_with_no_receiver_goes_to_the_object_in_umc_3() {
    let older = "Chart M is Signals: press; a -( - / press )-> b  b -( press )-> c end";
    let newer = "Chart M is Signals: press; a -> b { - / press }  b -> c { press } end";
    for (model, options, title, states) in [
        (older, &[][..], "-- UMC, dialect umc-3\n", 3),
        (older, &["--dialect", "umc-4.4"], "-- UMC, dialect umc-4.4\n", 2),
        (newer, &["--dialect", "umc-3"], "-- UMC, dialect umc-3\n", 3),
        (newer, &[], "-- UMC\n", 2),
    ] {
        let compiled = run(model, "compile", options);
        assert!(compiled.out.starts_with(title), "{}", compiled.out);
        assert_eq!(compiled.err.contains("--dialect umc-3"), title == "-- UMC\n", "{}", compiled.err);
        assert_eq!(run(model, "stats", &[options, &["--json"]].concat()).json()["states"], states);
    }
    let undeclared = run("Chart M is a -( - / beep )-> b end", "check", &["-p", "AX {beep} FINAL"]);
    assert!(undeclared.status == 0 && undeclared.err.contains("goes to `OUT`"), "{}", undeclared.err);
}

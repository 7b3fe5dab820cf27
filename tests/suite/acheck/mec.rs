//! Mec 5's relations.

use serde_json::{Value, json};

use super::MODEL;
use crate::run::{Folder, Ran, project, turnout};

/// Two trams circle until one turns off, and pass the junction only together.
const TRAMS: &str = "const stops = 2; domain Stop = [0, stops];
node Tram
  state at : Stop; event drive, pass;
  trans at = 0 |- drive -> at := 1; at = 1 |- pass -> at := 0; at = 1 |- pass -> at := 2;
edon
node main sub A, B : Tram; sync <A.pass, B.pass>; edon";

fn run(model: &str, spec: &str, options: &[&str]) -> Ran {
    Folder::with(&[("m.alt", model), ("s.mec", spec)]).turnout(&[&["acheck", "m.alt", "s.mec"], options].concat())
}

fn sizes(model: &str, spec: &str) -> Value {
    run(model, spec, &["--json"]).json()["nodes"][0]["sets"].clone()
}

#[test]
fn a_least_fixpoint_gives_the_transitive_closure() {
    let spec = "R(x : [0, 99], y : [0, 99]) := y = x + 1;
                T(x, y) += R(x, y) | <z> (R(x, z) & T(z, y));
                Wrong(x, y) := ~(T(x, y) <=> x < y);";
    assert_eq!(sizes(TRAMS, spec), json!({ "R": 99, "T": 100 * 99 / 2, "Wrong": 0 }));
}

#[test]
fn the_configurations_that_must_end_in_a_deadlock_are_listed() {
    let spec = "Moves(e : main!ev) := ~(e.A. = \"\" & e.B. = \" \");
                Doomed(c) += [e][c'] ((main ! t (c, e, c') & Moves(e)) => Doomed(c'));";
    insta::assert_snapshot!(run(TRAMS, spec, &[]).out);
}

#[test]
fn every_form_gives_the_size_counted_by_hand() {
    let spec = "const last = stops * 4 + 1; domain Aspect = {red, amber, green};
        Next(a, b : Aspect) := b = if a = red then green else if a = green then amber else red;
        Lit(a : {green, flashing, red}) := <b> Next(a, b);
        begin Even(n : [0, last]) += n = 0 | Odd(n - 1); Odd(n : [0, last]) += Even(n - 1); end
        Kept(n : Stop) -= n > 0 & Kept(n);
        Vast(x, y : [1, 1000000], z : [1, 1000000000], w : [1, 1000000000]) := x < y;
        Level(c : main!c) := c.A = c.B;
        Passing(c : main!c) := <e, d> (Tram!t(c.A, e, d) & e. = \"pass\");
        Alike(e : main!ev) := e.A. = e.B.;
        Named(e : main!ev) := e = \"A.drive\" | e = \"\";
        Anywhere := [c] main!init(c);
        Nowhere() := ~Anywhere;";
    let vast: Value = "499999500000000000000000000000".parse().unwrap();
    let expected = json!({ "Next": 3, "Lit": 2, "Even": 5, "Odd": 5, "Kept": 2, "Vast": vast,
        "Level": 3, "Passing": 3, "Alike": 2, "Named": 2, "Anywhere": 1, "Nowhere": 0 });
    assert_eq!(sizes(TRAMS, spec), expected);
}

#[test]
fn the_reachable_part_of_a_node_is_the_graph_that_arc_specifications_count() {
    let files = ["broadcast", "common-cause", "priority", "level-crossing", "meshed-supply"];
    let models = files.map(|name| std::fs::read_to_string(project().join(format!("corpus/{name}.alt"))).unwrap());
    let roots = ["main", "main", "main", "main", "Supply"];
    for (model, node) in models.iter().map(String::as_str).zip(roots).chain([(MODEL, "main"), (MODEL, "Free")]) {
        let spec = format!(
            "States(c) += {node}!init(c) | <b><e> (States(b) & {node}!t(b, e, c));
             Steps(c, e, d) := States(c) & {node}!t(c, e, d);"
        );
        let (found, expected) =
            (sizes(model, &spec), sizes(model, &format!("with {node} do show(any_s, any_t); done")));
        assert_eq!((&found["States"], &found["Steps"]), (&expected["any_s"], &expected["any_t"]), "{model}");
    }
}

#[test]
fn the_corpus_relations_find_no_danger() {
    let ran = turnout(&["acheck", "corpus/level-crossing.alt", "corpus/level-crossing.mec", "--json"]);
    let node = &ran.json()["nodes"][0];
    assert_eq!((&node["sets"]["Reachable"], &node["sets"]["Danger"]), (&json!(20), &json!(0)));
    assert_eq!(node["tuples"]["Moving"], json!([["barrier.arrive"], ["barrier.start"]]));
}

#[test]
fn a_limit_keeps_the_earlier_relations() {
    let spec = "Small(x : bool) := x; Slow(n : [0, 2000000000]) += n = 0 | Slow(n - 1);";
    let ran = run(TRAMS, spec, &["--json", "--timeout", "1"]);
    assert_eq!((ran.status, &ran.json()["nodes"][0]["sets"]), (3, &json!({ "Small": 1 })));
}

#[test]
fn faults_are_explained() {
    let faults = [
        "R(x : bool) := x &;",
        "R(x) := x;",
        "R(x : bool) := R(x);",
        "R(x : bool) += ~R(x);",
        "R(x : bool) += R(x) = x;",
        "R(x : Stop) := x = true;",
        "R(x : Stop) := <y : Stop> y = x & y = 1;",
        "R(c : main!c) := c.A.ta = 1;",
        "R(e : main!ev) := e.A. = \"drvie\";",
        "R(c : main!c) := Tram!init(c);",
        "R(c : main!c) := main!t(c, c);",
        "R(c : Endless!c) := true;",
        "begin A(x : bool) += x; B(x : bool) -= x; end",
    ];
    let model = format!("{TRAMS}\nnode Endless state n : integer; init n := 0; edon");
    let entry = |spec: &&str| {
        let ran = run(&model, spec, &[]);
        assert_eq!(ran.status, 2, "{spec}");
        ran.err
    };
    insta::assert_snapshot!(faults.iter().map(entry).collect::<String>());
}

//! The meaning of events in time, as `cuts` shows it.

use serde_json::json;

use super::{assert_close, cuts};
use crate::run::{Folder, turnout};

/// The changeover always ends before the outage counts.
pub const CHANGEOVER: &str = "
node main
  state a, b, switched, lost : bool;
  init a := true, b := true, switched := false, lost := false;
  event main_fails, spare_fails, changeover, declare;
  trans a |- main_fails -> a := false;
        b |- spare_fails -> b := false;
        not a and not switched |- changeover -> switched := true;
        not lost and not (a or (switched and b)) |- declare -> lost := true;
  extern law <event main_fails> = exponential(1e-4); law <event spare_fails> = exponential(1e-4);
         law <event changeover> = Dirac(0.01); law <event declare> = Dirac(0.1);
edon";

/// Refusals come at 1e-5 an hour.
pub const ON_DEMAND: &str = "
node main
  state s : {idle, asked, broken};
  init s := idle;
  event demand, works, refuses;
  trans s = idle |- demand -> s := asked;
        s = asked |- works -> s := idle;
        s = asked |- refuses -> s := broken;
  extern law <event demand> = exponential(0.01);
         law <event works> = constant(0.999); law <event refuses> = constant(0.001);
         bucket {<event works>, <event refuses>};
edon";

const PRIORITIES: &str = "
node main
  state up : bool; mode : {normal, switched, tripped}; init up := true, mode := normal;
  event fail, switch_over, trip;
  trans up |- fail -> up := false;
    not up and mode = normal |- switch_over -> mode := switched;
    not up and mode = normal |- trip -> mode := tripped;
  extern law <event fail> = exponential(1e-3);
    law <event switch_over> = Dirac(0); law <event trip> = Dirac(0);
    priority <event switch_over> = 200; priority <event trip> = 1;
edon";

/// In the LaBRI dialect, with lamps two levels down.
fn signals(count: usize) -> String {
    format!(
        "node Lamp flow lit : bool; state ok : bool; init ok := true; event fail; trans ok |- fail -> ok := false;
           assert lit = ok; extern law <event fail> = exponential(1e-4); edon
         node Signal flow lit : bool; sub lamp : Lamp; assert lit = lamp.lit; edon
         node main sub s : Signal[{count}]; edon"
    )
}

#[test]
fn the_shorter_fixed_delay_wins() {
    assert_eq!(cuts(CHANGEOVER, &["--top", "lost"])["cuts"], json!([["main_fails", "spare_fails"]]));
    let slow = CHANGEOVER.replace("Dirac(0.01)", "Dirac(0.2)");
    assert_eq!(cuts(&slow, &["--top", "lost"])["cuts"], json!([["main_fails"]]));
    let tied = CHANGEOVER.replace("Dirac(0.01);", "Dirac(0.1); priority <event changeover> = 1;");
    assert_eq!(cuts(&tied, &["--top", "lost"])["cuts"], json!([["main_fails", "spare_fails"]]));
}

#[test]
fn instantaneous_events_follow_their_priorities_in_every_command() {
    for dialect in ["dataflow", "labri"] {
        assert_eq!(cuts(PRIORITIES, &["--top", "mode = tripped", "--dialect", dialect])["cuts"], json!([]));
        assert_eq!(cuts(PRIORITIES, &["--top", "mode = switched", "--dialect", dialect])["cuts"], json!([["fail"]]));
    }
    let checked = Folder::with(&[("m.alt", PRIORITIES)]).turnout(&["check", "m.alt", "-p", "AG mode != tripped"]);
    assert_eq!(checked.status, 0, "{}", checked.out);
}

#[test]
fn a_failure_on_many_demands_has_no_bound() {
    let found = cuts(ON_DEMAND, &["--top", "s = broken", "--time", "10000"]);
    assert_eq!((&found["cuts"], &found["accuracy"]), (&json!([["demand", "refuses"]]), &json!("estimate")));
    assert_close(&found["unreliability"], -(-0.1f64).exp_m1(), 1e-9);

    // Its rival is never enabled, so it occurs for certain. The fixed delay rules out the Markov chain.
    let unopposed = "node main state ok, late : bool; init ok := true, late := false; event works, refuses, wait;
        trans ok |- refuses -> ok := false; false |- works -> ; true |- wait -> late := not late;
        extern law <event works> = constant(0.9); law <event refuses> = constant(0.1); law <event wait> = Dirac(1);
        bucket {<event works>, <event refuses>}; edon";
    assert_eq!(cuts(unopposed, &["--top", "late and not ok", "--time", "10"])["accuracy"], "estimate");
}

#[test]
fn an_instantaneous_event_of_version_3_can_be_a_failure() {
    let found =
        turnout(&["cuts", "corpus/meshed-supply.alt", "--top", "#(west.live, east.live) == 0", "--json"]).json();
    assert_eq!(found["cuts"], json!([["diesel.failure_to_start", "grid.failure"]]));
}

#[test]
fn failures_do_not_merely_coincide() {
    let found = cuts(&signals(40), &["--top", "not s[0].lit and not s[1].lit", "--time", "1000"]);
    assert_eq!((&found["cuts"], &found["accuracy"]), (&json!([["s[0].lamp.fail", "s[1].lamp.fail"]]), &json!("exact")));
    let model = turnout::Model::parse("signals.alt", &signals(2)).unwrap();
    let found = model.cuts("not s[1].lit", &Default::default(), &Default::default()).unwrap();
    assert_eq!(found.sets.unwrap().iter().map(|cut| cut.events.join(" ")).collect::<Vec<_>>(), ["s[1].lamp.fail"]);
}

#[test]
fn a_top_event_is_in_the_models_own_language() {
    let lamps = "s[0].lit, s[1].lit, s[2].lit";
    for top in [
        format!("#({lamps}) < 2"),
        format!("not @(2, [{lamps}])"),
        format!("if s[0].lit then #({lamps}) = 1 else #({lamps}) <= 1"),
    ] {
        assert_eq!(cuts(&signals(3), &["--top", &top])["cuts"].as_array().unwrap().len(), 3, "{top}");
    }
    let ran = Folder::with(&[("m.alt", &signals(3))]).turnout(&["cuts", "m.alt", "--top", "#(s[0].lid) = 0"]);
    assert!(ran.status == 2 && ran.err.contains("did you mean `lit`"), "{}", ran.err);
}

#[test]
fn the_probability_needs_no_list_of_cuts() {
    let lamps: Vec<String> = (0..60).map(|at| format!("s[{at}].lit")).collect();
    let top = format!("#({}) <= 54", lamps.join(", "));
    let ran =
        Folder::with(&[("m.alt", &signals(60))]).turnout(&["cuts", "m.alt", "--top", &top, "--time", "100", "--json"]);
    let (found, dark) = (ran.json(), -(-0.01f64).exp_m1());
    assert!(ran.status == 3 && found["limit"].as_str().unwrap().contains("50,063,860"), "{found}");
    let ways = |count: i32| (0..count).map(|at| f64::from(60 - at) / f64::from(at + 1)).product::<f64>();
    assert_close(
        &found["probability"],
        (6..=60).map(|count| ways(count) * dark.powi(count) * (1.0 - dark).powi(60 - count)).sum(),
        1e-9,
    );
    assert_eq!(found["accuracy"], "exact");
}

#[test]
fn instantaneous_events_that_never_end_are_named() {
    let flipping = PRIORITIES
        .replace("not up and mode = normal |- trip -> mode := tripped", "mode = switched |- trip -> mode := normal");
    let counting = flipping.replace("state up", "state n : integer; up").replace("init up", "init n := 0, up");
    let counting = counting
        .replace("trip -> mode := normal", "trip -> mode := normal, n := n + 1")
        .replace("not up and", "not up and n >= 0 and");
    for (model, command) in [
        (&flipping, &["cuts"][..]),
        (&flipping, &["reliability", "--simulate"]),
        (&counting, &["cuts", "--order", "2"]),
    ] {
        let ran = Folder::with(&[("m.alt", model)])
            .turnout(&[command, &["m.alt", "--top", "not up", "--time", "1e4"]].concat());
        assert!(
            ran.status == 2 && ran.err.contains("`switch_over` and `trip` fire without end"),
            "{command:?}: {}",
            ran.err
        );
    }
}

#[test]
fn a_search_to_an_order_keeps_the_cuts_below_a_loop() {
    let model = "node main state a, b, c : bool; init a := true, b := true, c := true; event fa, fb, fc, ring;
        trans a |- fa -> a := false; b |- fb -> b := false; c |- fc -> c := false; a and not b and not c |- ring -> ;
        extern law {<event fa>, <event fb>, <event fc>} = exponential(1e-3); law <event ring> = Dirac(0); edon";
    let run = |more: &[&str]| {
        let arguments = ["cuts", "m.alt", "--top", "not a", "--json", "--engine", "explicit"];
        Folder::with(&[("m.alt", model)]).turnout(&[&arguments, more].concat())
    };
    let (bounded, whole) = (run(&["--order", "2"]), run(&[]));
    assert_eq!((bounded.status, &bounded.json()["cuts"]), (0, &json!([["fa"]])));
    assert!(bounded.err.contains("`ring` fires without end") && bounded.err.contains("follows `fb` and `fc`"));
    let recurring =
        ["cuts", "m.alt", "--top", "not a or not (b or c)", "--json", "--engine", "explicit", "--order", "2"];
    assert_eq!(Folder::with(&[("m.alt", model)]).turnout(&recurring).json()["cuts"], json!([["fa"], ["fb", "fc"]]));
    assert!(whole.status == 2 && whole.err.contains("`ring` fires without end"), "{}", whole.err);
}

#[test]
fn too_many_orders_of_instantaneous_events_are_said_to_be_left_out() {
    let ring: String = (0..20).map(|at| format!("r[{at}].i = (cut or r[{}].dropped); ", (at + 1) % 20)).collect();
    let model = format!(
        "node Relay flow i : bool : in; state dropped : bool; init dropped := false; event drop;
           trans i and not dropped |- drop -> dropped := true; extern law <event drop> = Dirac(0); edon
         node main state cut : bool; init cut := false; event fail; sub r : Relay[20];
           trans not cut |- fail -> cut := true; assert {ring} extern law <event fail> = exponential(1e-3); edon"
    );
    let ran = Folder::with(&[("m.alt", &model)]).turnout(&[
        "cuts",
        "m.alt",
        "--top",
        "r[7].dropped",
        "--time",
        "1",
        "--json",
    ]);
    assert!(ran.status == 0 && ran.err.contains("only one was tried"), "{}", ran.err);
    let found = ran.json();
    assert_eq!(
        [&found["cuts"], &found["complete"], &found["accuracy"]],
        [&json!([["fail"]]), &json!(false), &json!("estimate")]
    );
}

#[test]
fn an_extern_line_without_effect_is_warned_of() {
    for (written, instead, said) in [
        ("exponential(0.01)", "exponential(lam)", "the parameter `lam` has no value"),
        ("exponential(0.01)", "GLM(0.1, 0.01, 0.5)", "this law is not understood"),
        ("constant(0.999)", "constant(0.9)", "add up to 0.901"),
        ("constant(0.999)", "exponential(1)", "this `bucket` is ignored"),
        ("<event works>,", "<event work>,", "this `bucket` is ignored"),
        ("s = asked |- works", "s != idle |- works", "have different guards"),
        ("bucket", "priority <event works> = high; bucket", "this `priority` is ignored"),
        ("bucket", "inspection <event works> = 720; bucket", "this `inspection` is ignored"),
    ] {
        let ran = Folder::with(&[("m.alt", &ON_DEMAND.replace(written, instead))]).turnout(&["compile", "m.alt"]);
        assert!(ran.status == 0 && ran.err.contains(said), "{instead}: {}", ran.err);
    }
}

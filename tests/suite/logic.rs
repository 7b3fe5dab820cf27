//! Formulas from the command line to their verdicts.

mod dives;

use crate::run::{Folder, Ran, run_examples};

/// A lamp that may blink for ever, and a driver who may stop it.
const CROSSING: &str = "
Class Lamp is
  Signals stop;
  Vars lit: bool;
Transitions
  Working -> Working {- [emptyqueue] / lit := not lit; OUT.blink(lit)}
  Working -> Dark {stop / lit := false; OUT.off}
end Lamp;
Class Driver is
Transitions
  Waiting -> Gone {- / lamp.stop; OUT.leave}
end Driver;
Objects lamp: Lamp; driver: Driver;
Abstractions {
  State: lamp.lit = true -> shining
  State: inState(driver.Gone) -> gone
  Action: $event($*) -> $event($*)
}";

const COUNTER: &str = "
Class Counter is Vars n: int;
Transitions s -> s {- / n := n + 1}
end Counter;
Objects counter: Counter;";

const POINTS: &str = "
node Point
  state side : {normal, reverse};
  flow locked : bool;
  event throw, jam;
  trans side = normal |- throw -> side := reverse;
        false |- jam -> ;
  assert locked = (side = reverse);
  init side := normal;
edon
node Main
  sub p : Point[2];
  state mode : {idle, reverse}; count : [0, 2];
  event flip;
  trans mode = idle |- flip -> mode := reverse, count := count + 1;
  init mode := idle, count := 0;
edon";

fn check(model: &str, arguments: &[&str]) -> Ran {
    Folder::with(&[("model", model)]).turnout(&[&["check", "model", "--json"], arguments].concat())
}

/// Runs every formula under one flag, on both engines if the model is finite.
fn expect(model: &str, options: &[&str], flag: &str, cases: &[(&str, &str)]) {
    let formulas = cases.iter().flat_map(|&(_, formula)| [flag, formula]);
    let arguments: Vec<_> = options.iter().copied().chain(formulas).collect();
    for engine in ["explicit", "symbolic"].into_iter().filter(|&engine| model != COUNTER || engine == "explicit") {
        let ran = check(model, &[&["--engine", engine], &arguments[..]].concat());
        let verdicts = ran.verdicts();
        let found: Vec<_> = verdicts.iter().zip(cases).map(|(verdict, case)| (verdict.as_str(), case.1)).collect();
        assert_eq!(found, cases, "{engine}");
    }
}

#[test]
fn uctl_speaks_of_states_and_steps() {
    let cases = [
        ("holds", "AG EF FINAL"),
        ("fails", "AF gone"),
        ("holds", "EG not gone"),
        ("holds", "AG [leave] AX {off} (FINAL and not shining)"),
        ("holds", "A[not gone {blink} W {leave} gone]"),
        ("fails", "A[not gone {blink} U {leave} gone]"),
        ("holds", "AG [blink($on)] (lamp.lit = %on and not <blink(%on)> true)"),
        ("holds", "max Y: min Z: (<blink(true)> Y or <> Z)"),
        ("fails", "max Y: min Z: (<off> Y or <> Z)"),
        ("fails", "EF {Runtime_Error}"),
    ];
    expect(CROSSING, &[], "-p", &cases);
}

#[test]
fn fairness_gives_the_driver_a_turn() {
    let linear = |verdict| [(verdict, "F gone"), (verdict, "F G not shining"), (verdict, "{blink} U {leave}")];
    expect(CROSSING, &[], "--ltl", &linear("fails"));
    expect(CROSSING, &["--fair"], "--ltl", &linear("holds"));
    expect(CROSSING, &["--fair"], "--ltl", &[("fails", "G F shining"), ("holds", "G ({leave} -> X X FINAL)")]);
    expect(CROSSING, &["--fair"], "-p", &[("holds", "AF FINAL"), ("fails", "EG not gone"), ("holds", "EF shining")]);
}

#[test]
fn an_endless_model_is_decided_by_its_beginning() {
    let cases = [("holds", "EF n = 6"), ("holds", "min Z: (n = 20 or <> Z)")];
    expect(COUNTER, &["--timeout", "60"], "-p", &cases);
    expect(COUNTER, &["--timeout", "60"], "--ltl", &[("fails", "G (n = 3 -> X n = 3)"), ("holds", "X F n = 5")]);
}

#[test]
fn altarica_is_read_through_its_own_names() {
    let cases = [
        ("holds", "AG (p[0].locked = (p[0].side = reverse))"),
        ("holds", "EF (p[1].side = mode and count + 1 = 2)"),
        ("fails", "EF (p[1].side = mode and count = 0)"),
        ("holds", "AG [p[1].throw] p[1].locked"),
        ("fails", "EF {p[0].jam}"),
    ];
    expect(POINTS, &[], "-p", &cases);
}

#[test]
fn a_typo_cannot_pass_for_a_property_that_holds() {
    for (formula, meant) in
        [("AG not p[0].lokced", "p[0].locked"), ("AG mode /= idel", "idle"), ("[flpi] false", "flip")]
    {
        let ran = check(POINTS, &["-p", formula]);
        assert_eq!(ran.status, 2, "{formula}");
        assert!(ran.err.contains(&format!("did you mean `{meant}`?")), "{}", ran.err);
    }
    for formula in ["AG count /= 3", "AG mode /= normal", "AG mode /= 1"] {
        assert!(check(POINTS, &["-p", formula]).err.contains("can never equal"), "{formula}");
    }
}

#[test]
fn a_trace_is_a_shortest_one_and_runs_through_nested_formulas() {
    let formulas =
        ["AG not FINAL", "EF (shining and EX {leave} EF FINAL)", "AG (shining implies AX shining)", "EF false"];
    let answer = check(CROSSING, &formulas.iter().flat_map(|formula| ["-p", formula]).collect::<Vec<_>>()).json();
    let lengths: Vec<_> =
        (0..formulas.len()).map(|at| answer["properties"][at]["trace"].as_array().map(Vec::len)).collect();
    assert_eq!(lengths, [Some(2), Some(3), Some(2), None]);
}

#[test]
fn a_property_that_holds_for_want_of_a_case_says_so() {
    let warnings = |flag, formula| check(CROSSING, &[flag, formula]).json()["properties"][0]["warnings"].to_string();
    assert!(warnings("-p", "AG ((shining and FINAL) implies gone)").contains("`shining and FINAL` is never true"));
    assert!(warnings("-p", "AG [off and leave] gone").contains("no step ever matches `off and leave`"));
    assert!(warnings("--ltl", "G ({off and leave} -> X gone)").contains("no step ever matches `off and leave`"));
    for meaningful in ["AG (FINAL implies gone)", "AG [leave] gone", "AG [off and leave] false"] {
        assert!(!warnings("-p", meaningful).contains("ever"), "{meaningful}");
    }
}

#[test]
fn a_property_file_keeps_its_order() {
    let properties = "// safety\n~EF{off & leave}\nAG (gone ->\n    AF FINAL)\n\nEF {off}\nAG shining\n";
    let folder = Folder::with(&[("model", CROSSING), ("properties.xml", properties)]);
    let ran = folder.turnout(&["check", "model", "--json", "--props", "properties.xml"]);
    assert_eq!(ran.verdicts(), ["holds", "holds", "holds", "fails"]);
    assert_eq!(ran.json()["properties"][1]["formula"], "AG (gone -> AF FINAL)");
}

fn on_both_engines(model: &str, arguments: &[&str]) -> [Ran; 2] {
    ["explicit", "symbolic"].map(|engine| check(model, &[arguments, &["--engine", engine]].concat()))
}

#[test]
fn a_label_that_is_never_sent_is_false_with_a_warning() {
    let alarm = |guard: &str, rules: &str| {
        format!(
            "Chart M is Vars: limit: int := 3; n: int;
             Transitions: a -> a {{- / n := 1 - n}} a -> a {{- [{guard}] / OUT.alarm(limit)}} end M; {rules}"
        )
    };
    let formulas = ["-p", "AG not EX {alarm} true", "-p", "EF {alarm($x)} %x = 3", "--ltl", "G not {alarm(3)}"];
    for rules in ["Abstractions { Action alarm($1) -> alarm($1) }", ""] {
        // What the constants rule out, what the bounds do, and what only the search does.
        for (guard, said) in [("limit > 5", "is never sent"), ("n > 5", "no step ever"), ("n * n /= n", "no step ever")]
        {
            for ran in on_both_engines(&alarm(guard, rules), &formulas) {
                assert_eq!(ran.verdicts(), ["holds", "fails", "holds"], "{guard}");
                assert!(
                    ran.err.contains(said)
                        || (0..3).all(|at| ran.json()["properties"][at]["warnings"].to_string().contains(said)),
                    "{guard}"
                );
            }
        }
    }
}

#[test]
fn a_variable_may_have_many_values() {
    let ring = "Chart M is Vars: n: int; Transitions: a -> a {- / n := (n + 1) mod 1200; OUT.step(n)} end M;";
    let cases = [
        ("holds", "AG [step($x)] M.n = %x"),
        ("holds", "AG [step($x)] [step($y)] %y = (%x + 1) mod 1200"),
        ("fails", "AG [step($x)] %x < 700"),
    ];
    expect(ring, &[], "-p", &cases);
    let ran = check(ring, &["-p", "AG [step($x)] AF M.n = %x + 2", "--engine", "explicit"]);
    assert!(ran.status == 1 && ran.out.contains("M.n = 1198 + 2"), "{}", ran.out);
}

#[test]
fn ten_assumptions_of_strong_fairness_are_decided() {
    let ring = "Chart M is Vars: x: int; Transitions: a -> a {- / x := (x + 1) mod 10} a -> a {-} end M;";
    let fair = |count| (0..count).map(|x| format!("(G F x = {x} -> G F x = {})", (x + 1) % 10)).collect::<Vec<_>>();
    let [all, but_one] = [10, 9].map(|count| format!("({}) -> G F x = 0", fair(count).join(" and ")));
    expect(ring, &[], "--ltl", &[("holds", &all), ("fails", &but_one)]);
}

#[test]
fn a_loop_that_stops_time_is_found_wherever_the_properties_were_decided() {
    let clock = |then: &str| {
        format!(
            "Class Clock is Vars: t: int; State Top = run, spin
             Transitions: run -> run {{after(1) [t < 300] / t := t + 1}} {then} end Clock; Objects: c: Clock;"
        )
    };
    for ran in on_both_engines(&clock("run -> spin {- [t = 300]} spin -> spin {-}"), &["-p", "EF c.t = 3"]) {
        assert_eq!((ran.status, &ran.json()["properties"][1]["formula"]), (1, &"time never stops".into()));
    }
    let endless = clock("run -> run {after(1) [t >= 300] / t := t + 1} run -> spin {- [t < 0]} spin -> spin {-}");
    for ran in on_both_engines(&endless, &["-p", "EF c.t = 3", "--timeout", "2"]) {
        assert_eq!((ran.status, ran.verdicts()), (3, vec!["holds".into(), "unknown".into()]));
    }
}

#[test]
fn a_deadlock_of_an_endless_model_fails_the_check_on_both_engines() {
    let model = "Chart M is Vars: n: int; Transitions: a -> a {- / n := n + 1} a -> b {- [n = 3]} end M;";
    assert_eq!(on_both_engines(model, &["--timeout", "2"]).map(|ran| ran.status), [1, 1]);
}

#[test]
fn the_manual_shows_what_check_prints() {
    run_examples("docs/logic.md");
    run_examples("docs/symbolic.md");
}

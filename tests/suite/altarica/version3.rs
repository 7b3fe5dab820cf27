//! AltaRica 3.0: its structure, its behaviour, its numbers and its files.

use super::{compile, transcript};
use crate::run::{Folder, Ran};

const UNIT: &str = "class Unit
  Boolean on (init = true); parameter Real rate = 1.0e-3; event fail (delay = exponential(rate));
  transition fail: on -> on := false;
end\n";

fn run(model: &str, command: &str, arguments: &[&str]) -> Ran {
    Folder::with(&[("m.alt", model)]).turnout(&[&[command, "m.alt", "--threads", "1"], arguments].concat())
}

fn assert_all_hold(model: &str, formulas: &[&str]) {
    for engine in ["explicit", "symbolic"] {
        let flags = formulas.iter().flat_map(|&formula| ["-p", formula]).chain(["--json", "--engine", engine]);
        let ran = run(model, "check", &Vec::from_iter(flags));
        assert_eq!(ran.verdicts(), vec!["holds"; formulas.len()], "{engine}: {formulas:#?}");
    }
}

/// The states and the transitions.
fn counts(model: &str) -> [u64; 2] {
    let counted = run(model, "stats", &["--json"]).json();
    ["states", "transitions"].map(|key| counted[key].as_u64().unwrap())
}

fn laws(model: &str) -> Vec<String> {
    let ran = compile(model);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    ran.out.lines().filter_map(|line| line.strip_prefix("law ")).map(String::from).collect()
}

#[test]
fn the_latest_and_outermost_attribute_wins() {
    let model = format!(
        "{UNIT} class Tough extends Unit (rate = 2.0e-3); end
         class Pair parameter Real rate = 3.0e-3; Tough a, b (rate = rate); Tough c; end
         block B
           parameter Real Late.rate = 7.0e-3;
           Pair p (rate = 4.0e-3, b.rate = 5.0e-3); Unit u (fail.delay = 6); Unit Late;
           block Again extends Unit; event fail (delay = uniform(1, 2), policy = memory); end
         end"
    );
    let rates =
        [("p.a", 4), ("p.b", 5), ("p.c", 2)].map(|(name, rate)| format!("{name}.fail = exponential({rate}e-3)"));
    let others = ["u.fail = Dirac(6)", "Late.fail = exponential(7e-3)", "Again.fail = uniform(1, 2)  -- with memory"];
    assert_eq!(laws(&model), [&rates[..], &others.map(String::from)].concat());
}

#[test]
fn a_clone_copies_what_its_source_owns_and_shares_what_it_embeds() {
    let model = format!(
        "{UNIT} block B
           clones Later as Early;
           Unit shared;
           block Line
             parameter Boolean start = true; Unit own (on.init = start); embeds main.shared as source;
             observer Boolean live = own.on and source.on and owner.shared.on;
           end
           clones Line as Spare (start = false);
           block Line Boolean added (init = true); end
           block Later Boolean here (init = true); end
         end"
    );
    assert_eq!(counts(&model), [4, 4]);
    assert_all_hold(
        &model,
        &["Line.live and not Spare.own.on", "AG ((not shared.on) implies not Line.live)", "Early.here"],
    );
    assert_eq!(run(&model, "check", &["-p", "Spare.added"]).status, 2);
}

#[test]
fn the_root_is_the_last_block_else_the_last_class() {
    let two = "class Two Unit a, b; end\n";
    assert_eq!(counts(&format!("{UNIT}{two}"))[0], 4);
    let model = format!("block First Unit a; end block Last Two t; Unit c; end {UNIT}{two}");
    assert_eq!(counts(&model)[0], 8);
    assert_eq!(run(&model, "stats", &["--json", "--root", "First"]).json()["states"], 2);
}

#[test]
fn members_fire_alone_unless_hidden_and_optional_ones_join_if_they_can() {
    let with = |lines: &str| counts(&format!("{UNIT} block B Unit a, b; event e, f; transition {lines} end"));
    let hidden = "hide a.fail, b.fail;";
    assert_eq!(with("e: !a.fail & !b.fail;"), [4, 5]);
    assert_eq!(with(&format!("e: !a.fail & !b.fail; {hidden}")), [2, 1]);
    assert_eq!(with(&format!("e: !a.fail | !b.fail; {hidden}")), [4, 4]);
    assert_eq!(with("e: ?a.fail & ?b.fail;"), [4, 7]);
    assert_eq!(with("e: !a.fail & ?b.fail;"), [4, 6]);
    assert_eq!(with(&format!("e: !a.fail; f: !e & !b.fail & !a.fail; hide e; {hidden}")), [2, 1]);
}

#[test]
fn an_optional_member_takes_one_of_its_enabled_transitions() {
    let model = "block B
      Integer n (init = 0); Boolean done (init = false); event pick, tick (hidden = true); event both;
      transition
        pick: n == 0 -> n := 1;  pick: n == 0 -> n := 2;  tick: true -> done := not done;  both: !tick & ?pick;
    end";
    assert_eq!(counts(model), [5, 6]);
    assert_all_hold(model, &["AX {pick} n > 0", "AX AX {tick and not pick} not done"]);
}

#[test]
fn actions_read_the_old_state_and_take_the_first_branch() {
    let model = "domain D {x, y, z}
    operator D After(D d) switch { case d == x: y  case not d == z: z  default: x } end
    block B
      D a (init = x); D b (init = y); Integer n (init = 0); event e;
      transition e: n < 2 -> {
        a := b; b := After(a);
        switch { case a == x: n := 1;  case true: if b == x then skip; else n := 5;  default: n := 9; }
      }
    end";
    assert_all_hold(model, &["AX (a = y and b = y and n = 1)", "AX AX (b = z and n = 5)"]);
}

#[test]
fn an_instantaneous_event_goes_first() {
    let model = format!(
        "{UNIT} block B Unit a, b; Boolean alarm (init = false); event raise (delay = Dirac(0.0));
         transition raise: not a.on and not alarm -> alarm := true; end"
    );
    assert_all_hold(&model, &["AG ((not a.on and not alarm) implies AX {raise} true)"]);
    assert_eq!(laws(&model.replace("(delay = Dirac(0.0))", ""))[2], "raise = Dirac(1)");
}

#[test]
fn a_failure_on_demand_is_in_the_cuts_and_has_its_expectation() {
    let model = format!(
        "{UNIT} domain Mode {{standby, running, failed}}
         block B
           Unit lead; Mode spare (init = standby); parameter Real gamma = pow(10, -2) * exp(0);
           event start (delay = 0, expectation = 1 - gamma), refusal (delay = 0, expectation = gamma);
           transition
             start: spare == standby and not lead.on -> spare := running;
             refusal: spare == standby and not lead.on -> spare := failed;
           observer Boolean lost = not lead.on and spare != running;
         end"
    );
    let question = ["--top", "lost", "--time", "1000", "--json"];
    assert_eq!(run(&model, "cuts", &question).json()["cuts"], serde_json::json!([["lead.fail", "refusal"]]));
    let found = run(&model, "reliability", &question).json()["unreliability"]["value"].as_f64().unwrap();
    assert!((found / (0.01 * (1.0 - f64::exp(-1.0))) - 1.0).abs() < 1e-5, "{found}");
}

#[test]
fn real_numbers_are_exact() {
    let model = "block B
      Real level (init = 0.1); Real third, far (reset = 0); Integer whole (reset = 0); event fill;
      transition fill: not level == 0.3 -> level := level + 0.1;
      assertion third := level / 3; third :=: far; whole := level * 15;
      observer Boolean full = 3 * far == 0.3 and floor(-level) == -1 and ceil(level) == 1 and abs(-level) == max(0.2, level);
      observer Boolean shared = 1 / #(true, level > 0.1, level > 0.2) == 1 / 3 and pow(level, 2) == 0.09 and div(7, 2) == 3;
    end";
    assert_eq!(counts(model), [3, 2]);
    assert_all_hold(model, &["not full and not shared and whole = 1", "AX AX (full and shared and whole = 4)"]);
    assert_all_hold(model, &["AG (level < 1 and third < level)", "10 * level = 1 and third + third + third = level"]);
    assert!(run(model, "check", &[]).out.contains("level: 0.1 -> 0.2"));
}

#[test]
fn an_integer_that_overflows_leaves_the_verdict_unknown() {
    let model = |limit: &str| {
        format!(
            "block B Integer n (init = 2); event e; transition e: n < {limit} -> n := n * n;
             observer Boolean positive = n * n * n * n > 0; end"
        )
    };
    assert_eq!(run(&model("200"), "check", &["-p", "AG positive", "--json"]).verdicts(), ["holds"]);
    assert_ne!(run(&model("300"), "check", &["-p", "AG positive", "--json"]).verdicts(), ["holds"]);
}

#[test]
fn contradictions_are_reported_with_their_state() {
    let model = format!(
        "{UNIT}block B
  Unit a, b; Boolean left, right (reset = false); Integer n (init = 0); event clash;
  transition clash: not a.on and not b.on -> {{ n := 1; n := 2; }}
  assertion left := a.on; right := b.on; left :=: right;
end"
    );
    let ran = run(&model, "check", &[]);
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!(ran.out);
}

#[test]
fn a_project_may_have_several_files() {
    let project = "<?xml version=\"1.0\"?>\n<!DOCTYPE AltaRicaWizard>\n<project name=\"p\"><folder name=\"f\">
        <file name=\"two.alt\" path=\"two.alt\"/></folder><file path=\"gone.gts\"/><file path=\".\\unit.alt\"/></project>";
    let folder = Folder::with(&[
        ("unit.alt", &format!("include \"two.alt\";\n{UNIT}")),
        ("two.alt", "block Two Unit a, b; end"),
        ("three.alt", "include \"unit.alt\"; include \"./two.alt\";\nblock Three clones Two as t; Unit c; end"),
        ("p.ar3w", project),
        ("broken.alt", "include \"lost.alt\";\nblock B end"),
    ]);
    assert_eq!(folder.turnout(&["stats", "three.alt", "--json"]).json()["states"], 8);
    assert_eq!(folder.turnout(&["stats", "p.ar3w", "--json"]).json()["states"], 4);
    assert_eq!(folder.turnout(&["export", "three.alt", "--to", "dot", "-o", "unit.alt"]).status, 2);
    let ran = folder.turnout(&["compile", "broken.alt"]);
    assert!(
        ran.status == 2 && ran.err.contains("there is no file lost.alt") && ran.err.contains("broken.alt:1"),
        "{}",
        ran.err
    );
}

#[test]
fn faults_are_explained() {
    let models = [
        "block B\n  Boolean x (init = true)\n  event e;\nend",
        "block B\n  Boolean x (init = true); event e;\n  transition e: x = true -> x := false;\nend",
        "class C\n  Boolean x (init = true);\nblock B C c; end",
        "block B Boolean x; end",
        "block B Bolean x (init = true); end",
        "class C C inner; Boolean x (init = true); end",
        "class C parameter Real rate = 1; end block B C c (rtae = 2); end",
        "class C Boolean x (init = true); end block B C c (x = false); end",
        "block B parameter Real p = q; parameter Real q = p; end",
        "block B block A clones main as C; end end",
        "block B embeds b as a; embeds a as b; end",
        "block B Boolean x (init = true); block A observer Boolean o = x; end end",
        "block B Boolean x (init = true); assertion x := false; end",
        "block B Boolean x (reset = true); event e; transition e: x -> x := false; end",
        "block B observer Boolean o = true; event e; transition e: o -> skip; end",
        "domain D {a} domain E {b} block B D d (init = b); end",
        "block B event e, f; transition e: !f; f: ?e; end",
        "block B Real r (init = 1); event e (delay = exponential(r)); end",
        "block B Boolean s (init = true); Boolean x (reset = true); assertion x := s; x := false; end",
        "block B Real r (init = 1); event e;\n  transition e: r > 0.001 -> r := r / 2;\nend",
    ];
    insta::assert_snapshot!(transcript(&models, 2));
}

#[test]
fn what_has_no_effect_draws_a_warning() {
    let models = [
        "block B event e (dealy = 0); end",
        "block B event e (delay = lognormal(1, 2)); end",
        "block B Integer n (init = 1); observer Real o = exp(n); end",
    ];
    insta::assert_snapshot!(transcript(&models, 0));
}

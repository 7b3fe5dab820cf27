//! `export --to trio` and `history`.

use crate::run::{Folder, Ran, turnout};

const CROSSING: &str = include_str!("../../../corpus/railroad-crossing.umc");
const ONE_TRAIN: &str = include_str!("../../../corpus/railroad-crossing.csv");

fn history(model: &str, rows: &str, options: &[&str]) -> Ran {
    Folder::with(&[("model.umc", model), ("rows.csv", rows)])
        .turnout(&[&["history", "model.umc", "rows.csv"], options].concat())
}

/// Each axiom that the crossing's history breaks once it is edited, with its instant.
fn broken_by(from: &str, to: &str) -> Vec<String> {
    assert!(ONE_TRAIN.contains(from));
    let ran = history(CROSSING, &ONE_TRAIN.replace(from, to), &["--json"]);
    assert_eq!(ran.status, 1, "{}{}", ran.out, ran.err);
    let named = |it: &serde_json::Value| format!("{} at {}", it["axiom"].as_str().unwrap(), it["instant"]);
    ran.json()["violations"].as_array().unwrap().iter().map(named).collect()
}

#[test]
fn the_axioms_follow_the_schemes() {
    let model = "Class Gate is Signals open, close; Vars g: int := 2; closings: int;
        State Top = Up, Lowered(MvDown, Down), MvUp, Broken Transitions
          Up -> Lowered { close / closings++ }  MvDown -> Down { after(g) / OUT.shut }  Down -> MvUp { open }
          MvUp -> Up { after(g) [not occurs(close)] }  MvUp -> Broken { after(g) [occurs(close)] } end Gate
        Class Keeper is Transitions a -> b { after(1..3) / gate.close }  b -> c { after(5) / gate.open } end Keeper
        Objects gate: Gate; keeper: Keeper;
        Invariants { context Keeper inv: oclInState(c) implies not gate.oclInState(Down) }";
    insta::assert_snapshot!(
        Folder::with(&[("model.umc", model)]).turnout(&["export", "model.umc", "--to", "trio"]).out
    );
}

#[test]
fn a_true_history_holds() {
    let ran = turnout(&["history", "corpus/railroad-crossing.umc", "corpus/railroad-crossing.csv", "--json"]);
    assert_eq!((ran.status, ran.err.as_str(), &ran.json()["end"]), (0, "", &12.into()));
}

#[test]
fn a_damaged_history_names_the_axiom_and_the_instant() {
    assert!(broken_by("5,Down", "4,Down").contains(&"gate: persistence of MvDown at 3".into()));
    assert_eq!(broken_by("5,Down", "6,Down"), ["gate: transition MvDown -> Down after(g) at 5"]);
    assert_eq!(broken_by("9,Up", "9,Up\n10,open"), ["gate: senders of open at 10"]);
    assert_eq!(broken_by("9,Up", "9,Up\n11,CCR = 1"), ["crossing: persistence of CCR at 11"]);
    assert!(broken_by("5,Down", "5,Down\n5,Up").contains(&"gate: mutual exclusion of Down at 5".into()));
    assert!(broken_by("0,gate.Up", "0,gate.Down").contains(&"gate: initial state at 0".into()));
}

#[test]
fn a_run_of_the_slow_gate_breaks_an_invariant() {
    let rows =
        "1,RI(1)\n1,sensor1.Approaching\n1,position1.Safe_zone\n3,Arriving(1)\n3,position1.Critical_zone\n3,Not_Empty
        3,close\n3,MvDown\n5,II(1)\n5,sensor1.Inside\n5,position1.Crossing\n5,Zone_I_occupied";
    let ran = history(include_str!("../../../corpus/railroad-crossing-slow-gate.umc"), rows, &[]);
    insta::assert_snapshot!(ran.err + &ran.out);
}

#[test]
fn a_spreadsheet_may_have_written_it() {
    let rows = ONE_TRAIN.replace(',', ";").replace("time;item", "Trial of 3 May;;\n;;\nTIME (s);Item;Remark\ns;-;");
    let rows = rows
        .replace("\n5;Down", "\n;;\n\n5,0E+00; DOWN ;seen by 2")
        .replace("\n3;close", "\n;\"Gate.Close\"")
        .replace('\n', "\r\n");
    let plain = history(CROSSING, ONE_TRAIN, &[]).out;
    assert_eq!(history(CROSSING, &format!("\u{feff}{rows}"), &[]).out, plain);
    assert_eq!(history(CROSSING, &ONE_TRAIN.to_uppercase().replace(',', "\t"), &[]).out, plain);
}

#[test]
fn arguments_need_no_quotes() {
    let model = "Chart M Signals go(a: int, b: bool); Transitions s -> t { after(1) / self.go(1, true) } end";
    assert_eq!(history(model, "1,go(1, true)\n1,t", &[]).status, 0);
    assert_eq!(history(model, "1,go(1, false)\n1,t", &[]).status, 1);
}

#[test]
fn mistakes_have_their_place() {
    let mistakes = ["", "1,Dwon", "1,Safe_zone", "1,Up\n2.5,Up", "l,Up", "1.000;Up", "1,RI(1", "1,CCR=1\n1,CCR=2"];
    let refusal = |rows| {
        let ran = history(CROSSING, rows, &[]);
        assert_eq!(ran.status, 2, "{rows}");
        ran.err
    };
    insta::assert_snapshot!(mistakes.map(refusal).concat());
}

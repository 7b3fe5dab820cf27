//! The `cuts` and `reliability` commands.

mod meaning;
mod reliability;

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::{Value, json};

use crate::run::{Folder, has_tool, project, run, run_examples, turnout};

const NETWORK: &str = "corpus/signal-box-network.alt";
const STATIONS: [&str; 8] = ["ash", "birch", "cedar", "elm", "fir", "hazel", "larch", "oak"];

/// Two pumps that fail independently, a valve that may be stuck from the start, and a timer.
const PLANT: &str = "
node Pump
  flow running : bool : out;
  state broken : bool;
  init broken := false;
  event fail;
  trans not broken |- fail -> broken := true;
  assert running = (not broken);
  extern law <event fail> = exponential(0.01);
edon
node main
  state stuck, worn, expired : bool;
  init stuck := false, worn := false, expired := false;
  event stick, wear, expire;
  sub a, b : Pump;
  trans
    not stuck |- stick -> stuck := true;
    not worn |- wear -> worn := true;
    not expired |- expire -> expired := true;
  extern
    law <event stick> = constant(0.001);
    law <event wear> = Weibull(100, 2);
    law <event expire> = Dirac(5);
    predicate Dry = <term((not a.running and not b.running) or stuck or (worn and expired))>;
edon";

/// When the main supply fails, a switch that still works brings in the spare at once.
const STANDBY: &str = "
node main
  flow dark : bool : out;
  state mains, spare, switch, switched : bool;
  init mains := true, spare := true, switch := true, switched := false;
  event lose_mains, lose_spare, jam, change_over;
  trans
    mains |- lose_mains -> mains := false;
    spare |- lose_spare -> spare := false;
    switch |- jam -> switch := false;
    not mains and switch and not switched |- change_over -> switched := true;
  assert dark = (not mains and not (switched and spare));
  extern
    law <event lose_mains> = exponential(0.01);
    law <event lose_spare> = exponential(0.02);
    law <event jam> = exponential(0.001);
    law <event change_over> = Dirac(0);
edon";

fn cuts(model: &str, arguments: &[&str]) -> Value {
    let ran = Folder::with(&[("model.alt", model)]).turnout(&[&["cuts", "model.alt", "--json"], arguments].concat());
    assert_eq!(ran.status, 0, "{}", ran.err);
    ran.json()
}

fn assert_close(found: &Value, wanted: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() / wanted - 1.0).abs() < tolerance, "{found} is not {wanted}");
}

#[test]
fn independent_failures_have_an_exact_probability() {
    let found = cuts(PLANT, &["--top", "Dry", "--time", "10"]);
    assert_eq!(found["cuts"], json!([["stick"], ["wear"], ["a.fail", "b.fail"]]));
    assert_eq!((&found["accuracy"], &found["complete"]), (&json!("exact"), &json!(true)));
    let (pump, wear) = (1.0 - (-0.1f64).exp(), 1.0 - (-0.01f64).exp());
    assert_close(&found["probability"], 1.0 - 0.999 * (1.0 - pump * pump) * (1.0 - wear), 1e-9);
    let valve = found["importance"].as_array().unwrap().iter().find(|row| row["event"] == "stick").unwrap();
    assert_close(&valve["birnbaum"], (1.0 - pump * pump) * (1.0 - wear), 1e-9);
}

#[test]
fn an_order_limit_is_reported() {
    let found = cuts(PLANT, &["--top", "Dry", "--time", "10", "--order", "1"]);
    assert_eq!((&found["cuts"], &found["complete"]), (&json!([["stick"], ["wear"]]), &json!(false)));
    assert_eq!(found["accuracy"], "estimate");
}

#[test]
fn order_dependence_gives_sequences_and_a_bound() {
    let folder = Folder::with(&[("standby.alt", STANDBY)]);
    let ran =
        folder.turnout(&["cuts", "standby.alt", "--top", "dark", "--time", "10", "--sequences", "--csv", "cuts.csv"]);
    let table = std::fs::read_to_string(folder.path("cuts.csv")).unwrap();
    assert!(table.starts_with("order,probability,event 1,event 2\n2,9.4688"), "{table}");
    insta::assert_snapshot!(format!("{}{}", ran.err, ran.out));
}

#[test]
fn a_common_cause_is_one_failure() {
    let model = PLANT.replace("event stick,", "event flood, stick,").replace(
        "  extern\n    law <event stick>",
        "  sync <flood ? a.fail ? b.fail>;\n  extern\n    law <event flood> = exponential(1e-4);\n    law <event stick>",
    );
    let found = cuts(&model, &["--top", "not a.running and not b.running", "--time", "1"]);
    assert_eq!(found["cuts"], json!([["flood"], ["a.fail", "b.fail"]]));
}

#[test]
fn events_that_are_not_selected_happen_freely() {
    assert_eq!(cuts(PLANT, &["--top", "worn and not a.running", "--failures", "fail"])["cuts"], json!([["a.fail"]]));
    assert_eq!(cuts(PLANT, &["--top", "Dry", "--failures", "fail"])["cuts"], json!([[]]));
    assert_eq!(cuts(PLANT, &["--top", "a.running and a.broken"])["cuts"], json!([]));
}

#[test]
fn bad_questions_are_refused() {
    let folder = Folder::with(&[("plant.alt", PLANT)]);
    for (arguments, said) in [
        (&["--top", "Dri"][..], "Dry"),
        (&["--top", "Dry", "--failures", "stik"], "did you mean `stick`"),
        (&["--top", "Dry", "--time", "nan"], "expected a time"),
        (&["--top", "Dry", "--tree", "missing/tree.xml"], "cannot write"),
    ] {
        let ran = folder.turnout(&[&["cuts", "plant.alt"], arguments].concat());
        assert!(ran.status == 2 && ran.err.contains(said), "{arguments:?}: {}", ran.err);
    }
    assert_eq!(folder.turnout(&["cuts", "plant.alt", "--top", "Dry", "--timeout", "0"]).status, 3);
}

#[test]
fn the_network_has_two_ways_to_a_collision_at_each_station() {
    let found = turnout(&["cuts", NETWORK, "--top", "collision", "--time", "8760", "--json"]).json();
    let pairs = [["a.stick", "b.stick"], ["circuit.miss", "counter.miss"]];
    let wanted = STATIONS.map(|station| pairs.map(|pair| pair.map(|event| format!("{station}.{event}")))).concat();
    assert_eq!((&found["cuts"], &found["accuracy"]), (&json!(wanted), &json!("upper bound")));
    assert_close(&found["probability"], 1.34334e-5, 1e-5);

    let found = turnout(&["cuts", NETWORK, "--top", "blackout", "--json"]).json();
    let trips = STATIONS.map(|station| format!("{station}.power.trip"));
    assert_eq!(found["cuts"], json!(trips.windows(2).collect::<Vec<_>>()));
}

#[test]
fn names_stay_text_in_the_tree_and_its_picture() {
    let folder = Folder::with(&[("plant.alt", &PLANT.replace("stick", "'<stick & stay>'"))]);
    let ran = folder.turnout(&["cuts", "plant.alt", "--top", "Dry", "--tree", "tree.xml", "--picture", "tree.svg"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    for file in ["tree.xml", "tree.svg"] {
        let text = std::fs::read_to_string(folder.path(file)).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let texts: Vec<&str> = document.descendants().filter_map(|node| node.text()).collect();
        assert!(texts.contains(&"<stick & stay>") && texts.contains(&"b.fail"), "{text}");
    }
}

#[test]
fn scram_finds_the_same_cuts_and_probability() {
    if !has_tool("scram") {
        return;
    }
    let network = std::fs::read_to_string(project().join(NETWORK)).unwrap();
    for (model, top) in [(PLANT, "Dry"), (PLANT, "stuck"), (STANDBY, "dark"), (&network, "collision or blackout")] {
        let folder = Folder::with(&[("model.alt", model)]);
        let own =
            folder.turnout(&["cuts", "model.alt", "--top", top, "--time", "50", "--tree", "tree.xml", "--json"]).json();
        let ran = run(Command::new("scram").args(["--bdd", "--probability", "true"]).arg(folder.path("tree.xml")), "");
        let report = roxmltree::Document::parse(&ran.out).unwrap_or_else(|_| panic!("{}", ran.err));
        let sum = report.descendants().find(|node| node.has_tag_name("sum-of-products")).unwrap();
        assert_close(&own["probability"], sum.attribute("probability").unwrap().parse().unwrap(), 1e-5);

        let names =
            |cut: roxmltree::Node| cut.children().filter_map(|event| event.attribute("name")).map(Into::into).collect();
        let theirs: BTreeSet<BTreeSet<String>> =
            sum.children().filter(|node| node.has_tag_name("product")).map(names).collect();
        let cuts: Vec<Vec<String>> = serde_json::from_value(own["cuts"].clone()).unwrap();
        assert_eq!(theirs, cuts.iter().map(|cut| cut.iter().map(|name| name.replace('.', "_")).collect()).collect());
    }
}

#[test]
fn the_manual_shows_what_cuts_prints() {
    run_examples("docs/safety.md");
}

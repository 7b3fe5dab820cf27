//! The `reliability` command, against closed forms.

use serde_json::Value;

use super::meaning::{CHANGEOVER, ON_DEMAND};
use super::{PLANT, assert_close, run_examples};
use crate::run::Folder;

const FIGURES: [&str; 3] = ["unreliability", "unavailability", "mean_unavailability"];

const PROOF_TEST: &str = "
node main
  state a, b : bool;
  init a := true, b := true;
  event a_fails, b_fails, test;
  trans a |- a_fails -> a := false; b |- b_fails -> b := false; true |- test -> a := true, b := true;
  extern law <event a_fails> = exponential(1e-4); law <event b_fails> = exponential(1e-4); law <event test> = Dirac(730);
edon";

/// `lost` is true while so many of the repairable units are down.
fn units(count: usize, down: usize, failure: f64, repair: f64) -> String {
    let all: Vec<String> = (0..count).map(|at| format!("u[{at}].down")).collect();
    format!(
        "node Unit state down : bool; init down := false; event fail, mend;
           trans not down |- fail -> down := true; down |- mend -> down := false;
           extern law <event fail> = exponential({failure:e}); law <event mend> = exponential({repair:e}); edon
         node main flow lost : bool : out; sub u : Unit[{count}]; assert lost = (#({}) >= {down}); edon",
        all.join(", ")
    )
}

fn figures(model: &str, top: &str, time: &str, more: &[&str]) -> Value {
    let arguments = [&["reliability", "m.alt", "--top", top, "--time", time, "--json"], more].concat();
    let ran = Folder::with(&[("m.alt", model)]).turnout(&arguments);
    assert_eq!(ran.status, 0, "{}", ran.err);
    ran.json()
}

fn methods(found: &Value) -> [&str; 3] {
    FIGURES.map(|name| found[name]["method"].as_str().unwrap())
}

fn holds(figure: &Value, truth: f64) -> bool {
    (figure["interval"][0].as_f64().unwrap()..=figure["interval"][1].as_f64().unwrap()).contains(&truth)
}

#[test]
fn a_stiff_pair_keeps_its_digits() {
    let (failure, repair, time) = (1e-7, 3600.0, 1e5);
    let found = figures(&units(2, 2, failure, repair), "lost", "1e5", &[]);
    assert_eq!(methods(&found), ["markov", "diagram", "diagram"]);
    assert_close(&found["unreliability"]["value"], 2.0 * failure * failure * time / (3.0 * failure + repair), 1e-7);
    assert_close(&found["mean_unavailability"]["value"], (failure / (failure + repair)).powi(2), 1e-7);
}

#[test]
fn independent_components_are_exact_however_many() {
    let model = units(300, 1, 1e-6, 0.1);
    let all: Vec<String> = (0..300).map(|at| format!("u[{at}].down")).collect();
    let found = figures(&model, &all.join(" or "), "1000", &[]);
    assert_close(&found["unreliability"]["value"], -(-0.3f64).exp_m1(), 1e-9);
    assert_close(&found["unavailability"]["value"], 1.0 - (0.1f64 / 0.100001).powi(300), 1e-9);

    let found = figures(PLANT, "worn and expired", "10", &[]);
    assert_eq!(methods(&found), ["diagram"; 3]);
    // The integral of 1 - exp(-(t / 100)^2) from 5 to 10, by its series.
    let integral = |t: f64| t.powi(3) / 3e4 - t.powi(5) / 1e9 + t.powi(7) / 42e12;
    assert_close(&found["mean_unavailability"]["value"], (integral(10.0) - integral(5.0)) / 10.0, 1e-7);
}

#[test]
fn a_chain_without_end_is_solved_as_far_as_it_matters() {
    let counter = "node main state n : integer; init n := 0; event shock; trans true |- shock -> n := n + 1;
                   extern law <event shock> = exponential(0.01); edon";
    let found = figures(counter, "n = 3", "100", &[]);
    assert_eq!(methods(&found), ["markov"; 3]);
    assert_close(&found["unavailability"]["value"], (-1f64).exp() / 6.0, 1e-9);
}

#[test]
fn a_bucket_is_drawn_on_each_demand() {
    assert_close(&figures(ON_DEMAND, "s = broken", "1e4", &[])["unreliability"]["value"], -(-0.1f64).exp_m1(), 1e-9);
}

#[test]
fn proof_tests_are_simulated_to_the_precision() {
    let found = figures(PROOF_TEST, "not a and not b", "8760", &["--precision", "5%"]);
    assert_eq!(methods(&found), ["simulation"; 3]);
    let (hazard, mean) = (0.073f64, &found["mean_unavailability"]);
    assert!(holds(&found["unreliability"], 1.0 - (1.0 - (-hazard).exp_m1().powi(2)).powi(12)), "{found}");
    assert!(
        holds(mean, 1.0 + 2.0 * (-hazard).exp_m1() / hazard - (-2.0 * hazard).exp_m1() / (2.0 * hazard)),
        "{found}"
    );
    assert_close(&mean["interval"][1], mean["value"].as_f64().unwrap(), 0.053);
    // The last test is at the very end, so there is no hit, and yet an interval.
    assert!(found["unavailability"]["value"] == 0.0 && holds(&found["unavailability"], 1e-5), "{found}");
}

#[test]
fn a_simulation_depends_on_its_seed_alone() {
    let run = |seed, threads| {
        figures(CHANGEOVER, "lost", "1000", &["--histories", "30000", "--seed", seed, "--threads", threads])
    };
    assert_eq!(run("1", "1"), run("1", "4"));
    assert_ne!(run("1", "1")["unreliability"], run("2", "1")["unreliability"]);
    assert_eq!(run("1", "1")["simulation"].to_string(), r#"{"histories":30000,"seed":1,"precise":false}"#);
}

#[test]
fn curves_are_written_as_a_table_and_a_picture() {
    let folder = Folder::with(&[("m.alt", &units(2, 2, 1e-3, 0.1))]);
    for more in [&[][..], &["--simulate", "--histories", "40000"]] {
        let arguments = [
            "reliability",
            "m.alt",
            "--top",
            "1 < 2 & lost",
            "--time",
            "1000",
            "--csv",
            "a.csv",
            "--plot",
            "a.svg",
            "--json",
        ];
        let found = folder.turnout(&[&arguments, more].concat()).json();
        let table = std::fs::read_to_string(folder.path("a.csv")).unwrap();
        let rows: Vec<Vec<f64>> =
            table.lines().skip(1).map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
        assert!(
            table.starts_with("time,unreliability,unavailability,mean_unavailability\n0,0e0,0e0,0e0\n5,"),
            "{table}"
        );
        assert_eq!(rows[200][1..], FIGURES.map(|name| found[name]["value"].as_f64().unwrap()));
        let halfway = figures(&units(2, 2, 1e-3, 0.1), "lost", "500", &[]);
        assert_close(&halfway["unreliability"]["value"], rows[100][1], if more.is_empty() { 1e-9 } else { 0.2 });

        let picture = std::fs::read_to_string(folder.path("a.svg")).unwrap();
        let picture = roxmltree::Document::parse(&picture).unwrap();
        let curves = picture
            .descendants()
            .filter_map(|node| node.attribute("points"))
            .filter(|points| points.split(' ').count() == 201);
        assert_eq!(curves.count(), 3);
        assert!(picture.descendants().any(|node| node.text() == Some("1 < 2 & lost")));
    }
}

#[test]
fn what_no_law_decides_is_refused_or_warned_of() {
    for (written, instead, status, said) in [
        ("law <event demand> = exponential(0.01);", "", 2, "`demand` bears on the top event"),
        ("init s := idle;", "", 2, "`s` can start at several values"),
        ("trans", "trans s = idle |- demand -> s := broken;", 0, "`demand` can lead to several states"),
    ] {
        let folder = Folder::with(&[("m.alt", &ON_DEMAND.replace(written, instead))]);
        let ran = folder.turnout(&["reliability", "m.alt", "--top", "s = broken", "--time", "1"]);
        assert!(ran.status == status && ran.err.contains(said), "{instead}: {}", ran.err);
    }
}

#[test]
fn a_time_limit_leaves_the_intervals_so_far() {
    let arguments =
        ["reliability", "m.alt", "--top", "lost", "--time", "1000", "--json", "--precision", "1e-9", "--timeout"];
    let folder = Folder::with(&[("m.alt", CHANGEOVER)]);
    let ran = folder.turnout(&[&arguments[..], &["1.5", "--histories", "1000000000000"]].concat());
    assert!(ran.status == 3 && ran.json()["unreliability"]["interval"].is_array(), "{}", ran.out);
    assert_eq!(folder.turnout(&[&arguments[..], &["0"]].concat()).status, 3);
}

#[test]
fn the_manual_shows_what_reliability_prints() {
    run_examples("docs/reliability.md");
}

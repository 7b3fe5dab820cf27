//! Version 2 of the plan format, and route tables.

use serde_json::json;

use super::{FORK, corpus, failures, layout, properties};
use crate::run::turnout;

const RIGHT_POINT: &str = r#"id="route_2_w1" inPosition="right""#;
const WRONG_POINT: &str = r#"id="route_2_w1" inPosition="left""#;

fn fork_with(table: &str) -> String {
    FORK.replace("version 1", "version 2") + table
}

#[test]
fn the_market_town_is_safe_and_its_table_lacks_one_route() {
    let ran = turnout(&["layout", "corpus/market-town.railml", "--trains", "2", "--json"]);
    assert_eq!((ran.status, &ran.json()["routes"], &ran.json()["configurations"]), (0, &json!(9), &json!(30)));
    assert_eq!(ran.verdicts(), ["holds"; 6]);
    assert_eq!(ran.json()["not_in_table"], json!([["Goods", "Goods Out", "W3", "loop", "West 2"]]));
}

#[test]
fn one_wrong_point_in_the_table_sends_a_train_astray() {
    let station = corpus("market-town.railml").replace(RIGHT_POINT, WRONG_POINT);
    let ran = layout(&station, &["--trains", "1", "--json"]);
    assert_eq!(failures(&ran)[0], "no train goes astray");
    let astray = &properties(&ran)[0];
    assert_eq!(astray["configuration"], json!([2]));
    let told = "the route \"West to platform 2\" sets `W1` normal, but the way to `East 2` needs it reverse";
    assert!(astray["explanation"].as_str().unwrap().contains(told), "{astray}");
    let steps = astray["trace"].as_array().unwrap();
    assert_eq!(steps[steps.len() - 1]["changes"]["train1.position"], "main");
    assert!(steps.iter().any(|step| step["by"] == json!(["Home W"])), "the file's own names are used");
    // The signal is green for the loop, so nothing keeps a second train off the main line.
    assert!(failures(&layout(&station, &["--routes", "2,3", "--json"])).contains(&"no collision".into()));
}

#[test]
fn a_facing_point_that_is_left_out_fails_whichever_way_it_is_needed() {
    for (exit, astray) in [("main", "loop"), ("loop", "main")] {
        let ran = layout(&fork_with(&format!("route in: from S, to {exit}")), &["--trains", "1", "--json"]);
        assert_eq!(failures(&ran)[0], "no train goes astray");
        let failure = properties(&ran)[0].to_string();
        assert!(
            failure.contains("the route in does not set `W`") && failure.contains(&format!("over west W {astray}"))
        );
        assert!(!failure.contains("Moving"), "a point that is not set does not move");
    }
}

#[test]
fn a_trailing_point_may_be_left_out_but_not_set_wrongly() {
    assert_eq!(layout(&fork_with("route out: from U, to west"), &["--trains", "1"]).status, 0);
    let ran = layout(&fork_with("route out: from U, to west, W normal"), &["--trains", "1", "--json"]);
    assert_eq!(failures(&ran), ["no train on a moving or wrongly set point"]);
}

/// Its legs are written reverse first.
const BYPASS: &str = "plan version 2
circuit west: right W1
point W1: left west, reverse loop, normal main
circuit loop: left W1, right W2
circuit main: left W1, right W2
point W2: right east, reverse loop, normal main
circuit east: left W2
signal S: on west, facing right
";

#[test]
fn routes_of_one_length_are_numbered_normal_first() {
    assert_eq!(layout(BYPASS, &[]).out, "   1  west S W1 main W2 east\n   2  west S W1 loop W2 east\n");
}

#[test]
fn a_wrong_point_fails_even_if_it_leads_to_the_exit_past_another_signal() {
    let verify = |table: &str| {
        layout(&format!("{BYPASS}signal T: on loop, facing right\n{table}"), &["--trains", "1", "--json"])
    };
    let detour = "route through: from S, to east, W1 reverse";
    let ran = verify(detour);
    assert_eq!(failures(&ran)[0], "no train goes astray");
    assert!(ran.err.contains("the route through sets `W1` reverse, but the way to `east` needs it normal"));
    // In each of these the way past the signal is meant.
    let beside_direct = format!("{detour}\nroute direct: from S, to east, W1 normal");
    for table in [&beside_direct, &format!("{detour}, W2 reverse"), "route west W1 loop W2 east"] {
        let ran = verify(table);
        assert_eq!((ran.status, &ran.json()["itineraries"][0][3]), (0, &json!("loop")), "{table}");
    }
}

#[test]
fn two_rows_with_one_way_are_suspect_if_the_table_lacks_the_other() {
    let twice = format!("{BYPASS}route a: from S, to east, W1 normal\nroute b: from S, to east, W1 normal\n");
    assert!(layout(&twice, &[]).err.contains("the routes a and b take the same way"));
    assert_eq!(layout(&format!("{twice}route c: from S, to east, W1 reverse"), &[]).err, "");
}

#[test]
fn a_train_may_run_far_astray_and_hit_another() {
    let far = |at: usize| format!("circuit c{at}: left c{}, right c{}\n", at - 1, at + 1);
    let plan = format!(
        "plan version 2
        circuit west: right W
        point W: left west, normal main, reverse c0
        circuit main: left W
        circuit c0: left W, right c1
        {}circuit c60: left c59, right east
        circuit east: left c60
        signal S: on west, facing right
        signal T: on c60, facing right
        route in: from S, to main, W reverse
        route out: from T, to east",
        String::from_iter((1..60).map(far))
    );
    let ran = layout(&plan, &["--trains", "2", "--memory", "200M", "--json"]);
    assert_eq!(ran.verdicts(), ["fails"; 6]);
}

#[test]
fn in_version_2_routes_run_from_signal_to_signal_and_the_track_may_turn_round() {
    let station = corpus("station.plan").replace("version 1", "version 2");
    let unlisted = &station[..station.find("-- The brief's").unwrap()];
    let listings = [unlisted, &station, &corpus("balloon.plan")].map(|plan| layout(plan, &[]).out);
    insta::assert_snapshot!("version_2_routes", listings.join("\n"));
    assert_eq!(turnout(&["layout", "corpus/balloon.plan", "--trains", "2", "--json"]).verdicts(), ["holds"; 6]);
}

#[test]
fn faulty_tables_are_refused_at_the_fault() {
    for (plan, complaint) in [
        (format!("{FORK}route in: from S, to main"), "a route table needs version 2"),
        (FORK.replace("signal S", "signal \"S 1\""), "a name in quotes needs version 2"),
        (fork_with("route in: from west, to main"), "a route starts at a signal, but `west` is a circuit"),
        (fork_with("route in: from S, to W"), "a route ends at a signal or on a circuit"),
        (fork_with("route in: from S, to main, U normal"), "a route sets points, but `U` is a signal"),
        (fork_with("route in: from S, to main, W normal, W reverse"), "sets `W` both ways"),
        (fork_with("route in: from U, to main"), "no way leads from `U` to `main`"),
        (fork_with("route main W west"), "`main` has none that way"),
        (fork_with("circuit ring: left ring, right ring"), "leads straight back to `ring`"),
        (fork_with("").replace("reverse loop", "reverse loop, buffer"), "only a circuit at the end"),
    ] {
        let ran = layout(&plan, &[]);
        assert!(ran.status == 2 && ran.err.contains(complaint), "{complaint}: {}", ran.err);
    }
}

#[test]
fn endless_routes_between_two_signals_are_refused() {
    let plan = super::passing_loops(60).replace("version 1", "version 2") + "signal S: on c0, facing right";
    let ran = layout(&plan, &[]);
    assert!(ran.status == 2 && ran.err.contains("more than 2,000 routes"), "{}", ran.err);
}

//! The `layout` command: plans, generated models, and their verification.

mod classes;
mod railml;
mod report;
mod table;

use std::process::Command;

use serde_json::{Value, json};

use crate::run::{Folder, Ran, has_tool, project, run, turnout};

const CLASSES: &str = include_str!("../../src/analyses/interlocking/classes.umc");

/// Routes: 1 west to main, 2 west to loop, 3 main to west, 4 loop to west.
const FORK: &str = "plan version 1
circuit west: right W
point W: left west, normal main, reverse loop
circuit main: left W
circuit loop: left W
signal S: on west, facing right
signal U: on loop, facing left
";

/// Route 2 runs from end to end, past both signals.
const LINE: &str = "plan version 1
circuit one: right two
circuit two: left one, right three
circuit three: left two
signal S: on one, facing right
signal T: on two, facing right
";

/// Routes 1 and 2 cross.
const DIAMOND: &str = "plan version 1
circuit west: right X
circuit north: right X
crossing X: left west, right east, diagonal-left north, diagonal-right south
circuit east: left X
circuit south: left X
";

fn corpus(name: &str) -> String {
    std::fs::read_to_string(project().join("corpus").join(name)).unwrap()
}

fn layout(plan: &str, options: &[&str]) -> Ran {
    Folder::with(&[("yard.plan", plan)]).turnout(&[&["layout", "yard.plan"], options].concat())
}

/// Runs with the built-in classes changed in one place.
fn broken(plan: &str, (sound, faulty): (&str, &str), options: &[&str]) -> Ran {
    assert_eq!(CLASSES.matches(sound).count(), 1, "{sound}");
    let folder = Folder::with(&[("yard.plan", plan), ("own.umc", &CLASSES.replace(sound, faulty))]);
    folder.turnout(&[&["layout", "yard.plan", "--classes", "own.umc"], options].concat())
}

/// A folder with the model of some configurations, as `model.umc`.
fn written(plan: &str, [option, value]: [&str; 2]) -> Folder {
    let folder = Folder::with(&[("yard.plan", plan)]);
    let ran = folder.turnout(&["layout", "yard.plan", option, value, "--output", "model.umc"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    folder
}

fn properties(ran: &Ran) -> Vec<Value> {
    ran.json()["properties"].as_array().unwrap().clone()
}

/// The names of the properties that fail, each of which must come with a counterexample.
fn failures(ran: &Ran) -> Vec<String> {
    assert_eq!(ran.status, 1, "{}{}", ran.out, ran.err);
    let failed = properties(ran).into_iter().filter(|property| property["verdict"] == "fails");
    let name = |property: Value| {
        assert!(property["trace"].as_array().is_some_and(|steps| !steps.is_empty()), "{property}");
        property["formula"].as_str().unwrap().to_owned()
    };
    failed.map(name).collect()
}

#[test]
fn the_commands_of_the_manual_print_what_it_shows() {
    let folder = Folder::with(&[]);
    std::fs::create_dir(folder.path("corpus")).unwrap();
    std::fs::write(folder.path("corpus/market-town.railml"), corpus("market-town.railml")).unwrap();
    let manual = include_str!("../../docs/interlocking.md");
    let sessions = manual.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let commands: Vec<&str> = sessions.flat_map(|session| session.split("\n$ ").skip(1)).collect();
    assert!(commands.len() > 3);
    for (command, shown) in commands.iter().map(|text| text.split_once('\n').unwrap_or((text, ""))) {
        let Some(arguments) = command.strip_prefix("turnout ") else {
            assert_eq!(run(Command::new("sh").args(["-c", command]).current_dir(folder.path("")), "").status, 0);
            continue;
        };
        let ran = folder.turnout(&Vec::from_iter(arguments.split(' ')));
        assert!(ran.status < 2, "{command}: {}", ran.err);
        shown
            .lines()
            .filter(|line| line.trim() != "...")
            .for_each(|line| assert!(ran.out.contains(line), "{line}\n{}", ran.out));
    }
}

#[test]
fn the_corpus_plans_have_their_routes() {
    for (name, routes) in [("florence", 18), ("station", 16), ("junction", 8)] {
        assert_eq!(turnout(&["layout", &format!("corpus/{name}.plan"), "--json"]).json()["routes"], routes);
    }
    insta::assert_snapshot!(
        "routes",
        ["station.plan", "junction.plan"].map(|name| layout(&corpus(name), &[]).out).join("\n")
    );
}

#[test]
fn every_route_of_the_station_is_safe_for_one_train() {
    let ran = turnout(&["layout", "corpus/station.plan", "--trains", "1", "--json"]);
    assert_eq!((ran.status, &ran.json()["configurations"]), (0, &json!(16)));
    assert_eq!(ran.verdicts(), ["holds"; 5]);
}

#[test]
fn two_trains_are_safe_in_every_configuration_of_a_fork_and_of_a_crossing() {
    for (plan, configurations) in [(FORK, 5), (DIAMOND, 6)] {
        let ran = layout(plan, &["--trains", "2", "--json"]);
        assert_eq!((ran.status, &ran.json()["configurations"]), (0, &json!(configurations)));
        assert_eq!(ran.verdicts(), ["holds"; 5]);
    }
}

#[test]
#[cfg_attr(debug_assertions, ignore = "large: run with --release")]
fn two_trains_are_safe_in_every_configuration_of_the_corpus_plans() {
    for (name, configurations) in [("florence", 120), ("station", 99), ("junction", 26)] {
        let ran = turnout(&["layout", &format!("corpus/{name}.plan"), "--trains", "2", "--json"]);
        assert_eq!((ran.status, &ran.json()["configurations"]), (0, &json!(configurations)));
        assert_eq!(ran.verdicts(), ["holds"; 5]);
    }
}

#[test]
fn trains_arrive_and_every_kind_of_mishap_happens() {
    let formulas = [
        "EF (arrived(train1) and arrived(train2))",
        "EF (FINAL and not unfinished and not present)",
        "EF (FINAL and stuck(U) and unfinished(W))",
        "EF (inState(S.Green) and train1.position = W)",
        "EF inState(train1.Cancelling)",
        "EF (inState(W.Moving) and EX (inState(W.Requested) and not W.reversed))",
        "EF inState(west.Clearing) and EF (inState(west.Clearing) and EX inState(west.Withdrawn))",
    ];
    let options = formulas.iter().flat_map(|formula| ["-p", formula]);
    let ran = written(FORK, ["--routes", "1,4"])
        .turnout(&Vec::from_iter(["check", "model.umc", "--json"].into_iter().chain(options)));
    assert_eq!((ran.verdicts(), ran.err.as_str()), (vec!["holds".to_owned(); formulas.len()], ""));
}

#[test]
fn a_crossing_freed_before_the_train_has_passed_lets_trains_collide() {
    let fault = ("Held -> Awaiting { release }", "Held -> Idle { release / next[route].release; route := 0 }");
    assert_eq!(failures(&broken(DIAMOND, fault, &["--routes", "1,2", "--json"])), ["no collision"]);
}

#[test]
fn a_point_that_only_says_it_has_moved_is_wrongly_set() {
    let ran = broken(FORK, ("reversed := conf[route]; ", ""), &["--routes", "4", "--json"]);
    assert_eq!(failures(&ran), ["no train on a moving or wrongly set point"]);
}

#[test]
fn a_point_freed_before_the_train_has_passed_moves_under_it() {
    let fault = ("Set -> Awaiting { release }", "Set -> Idle { release / next[route].release; route := 0 }");
    let ran = broken(FORK, fault, &["--routes", "1,4", "--json"]);
    assert!(properties(&ran)[1]["explanation"].as_str().unwrap().contains("`on_moving_point` is true"));
    assert!(properties(&ran)[2]["explanation"].as_str().unwrap().contains("`green_into_occupied` is true"));
}

#[test]
fn a_signal_left_green_leads_into_an_unreserved_section() {
    for fault in [
        (
            "{ withdraw [signal[route] /= null] / signal[route].close }",
            "{ withdraw [signal[route] /= null] / self.done }",
        ),
        ("Closing -> Blocked { failed }", "Closing -> Idle { failed / next[route].release; route := 0 }"),
    ] {
        let ran = broken(LINE, fault, &["--routes", "2", "--json"]);
        assert_eq!(failures(&ran)[0], "no green into an occupied or unreserved section");
    }
}

#[test]
fn a_release_that_is_not_passed_on_is_a_deadlock_and_so_is_a_run_time_error() {
    for fault in [
        ("Closing -> Idle { done / next[route].release;", "Closing -> Idle { done /"),
        ("position.vacate; position := null", "position := null; position.vacate"),
    ] {
        let ran = broken(LINE, fault, &["--routes", "2", "--json"]);
        assert_eq!(failures(&ran), ["no deadlock but for a stuck signal"]);
    }
}

#[test]
fn a_request_that_never_succeeds_or_never_ends_is_not_stable() {
    for fault in [
        ("{ acknowledge / position.commit }", "{ acknowledge / position.withdraw }"),
        ("Moving -> Requested { - / next[route].withdraw }", "Moving -> Moving"),
    ] {
        assert_eq!(failures(&broken(FORK, fault, &["--routes", "2", "--json"])), ["stabilisation"]);
    }
}

#[test]
fn the_first_failing_configuration_is_the_one_that_checking_each_alone_finds() {
    let fault = ("reversed := conf[route]; ", "");
    let first_alone = |property: usize| {
        let fails = |route: &u32| {
            broken(FORK, fault, &["--routes", &route.to_string(), "--json"]).verdicts()[property] == "fails"
        };
        (1..=4).find(fails)
    };
    assert_eq!(first_alone(1), Some(2));
    let runs = [["--threads", "1"], ["--threads", "3"], ["--memory", "16M"]]
        .map(|limit| broken(FORK, fault, &[&["--trains", "1", "--json"], &limit[..]].concat()));
    assert_eq!(properties(&runs[0])[1]["configuration"], json!([2]));
    assert!(runs.iter().all(|run| run.out == runs[0].out));
}

#[test]
fn a_failure_is_told_under_the_table_and_in_the_report() {
    let classes = CLASSES.replace("reversed := conf[route]; ", "");
    let folder = Folder::with(&[("yard.plan", FORK), ("own.umc", &classes)]);
    let ran =
        folder.turnout(&["layout", "yard.plan", "--routes", "4", "--classes", "own.umc", "--report", "yard.html"]);
    let page = std::fs::read_to_string(folder.path("yard.html")).unwrap();
    assert!(ran.out.contains("\nfails   no train on a moving or wrongly set point\n") && page.contains("<svg"));
    for told in
        ["first fails with --routes 4", "train1 takes route 4: loop U W west", "on_wrong_point", "Failed: 1 of 5"]
    {
        assert!(ran.out.contains(told) && page.contains(told), "{told}");
    }
}

#[test]
fn a_limit_leaves_the_properties_unknown_and_says_how_far_the_run_came() {
    let ran = layout(FORK, &["--trains", "2", "--timeout", "0"]);
    assert_eq!(ran.status, 3);
    assert!(ran.out.ends_with("After 0 of 5 configurations, the time limit of 0 s was reached.\n"), "{}", ran.out);

    // Only a point that has to move floods its own queue, so the first configuration is finite.
    let flood = ("Moving -> Requested { - / next[route].withdraw }", "Moving -> Moving { - / self.commit }");
    let ran = broken(FORK, flood, &["--trains", "1", "--memory", "16M", "--json"]);
    assert_eq!((ran.verdicts()[0].as_str(), &ran.json()["done"]), ("unknown", &json!(1)));
    assert_eq!(ran.json()["limit"], "the memory limit of 16 MiB was reached");
}

#[test]
fn names_that_mean_something_in_umc_stay_names() {
    let plan = "plan version 1
        circuit null: right next
        point next: left null, normal 7, reverse train1
        circuit 7: left next
        circuit train1: left next
        signal Green: on null, facing right";
    assert_eq!(layout(plan, &["--routes", "2,3", "--json"]).verdicts(), ["holds"; 5]);
}

#[test]
fn the_drawing_runs_from_left_to_right_and_names_everything() {
    let folder = Folder::with(&[("yard.plan", &corpus("station.plan"))]);
    assert_eq!(folder.turnout(&["layout", "yard.plan", "--draw", "yard.svg"]).status, 0);
    let drawing = std::fs::read_to_string(folder.path("yard.svg")).unwrap();
    let drawing = roxmltree::Document::parse(&drawing).unwrap();
    let across = |name: &str| -> f64 {
        let caption = drawing.descendants().find(|node| node.has_tag_name("text") && node.text() == Some(name));
        caption.unwrap().attribute("x").unwrap().parse().unwrap()
    };
    assert!(["GA1", "W1", "GA3", "W3", "W2", "GA4"].map(across).is_sorted());
    assert!(["A", "W1", "P2", "W3", "W2", "F"].map(across).is_sorted());
}

#[test]
fn spin_agrees_on_generated_configurations() {
    if !has_tool("spin") {
        return;
    }
    let formulas = [
        "AG not collision",
        "AG not (on_moving_point or on_wrong_point or green_into_occupied or green_into_unreserved)",
        "AG not (arrived(train1) and arrived(train2))",
    ];
    // One model holds all five configurations, since SPIN's verifier is slow to compile.
    let options = formulas.iter().flat_map(|formula| ["-p", formula]);
    let command = ["diff", "model.umc", "--with", "explicit,spin", "--json"].into_iter().chain(options);
    let result = written(FORK, ["--trains", "2"]).turnout(&Vec::from_iter(command)).json();
    let [ours, spin] = [0, 1].map(|backend| &result["backends"][backend]);
    assert_eq!(spin["verdicts"], json!(["holds", "holds", "fails"]), "{result}");
    assert_eq!((&spin["verdicts"], &spin["states"]), (&ours["verdicts"], &ours["states"]));
}

#[test]
fn faulty_plans_are_refused_at_the_fault() {
    let changed = |plan: &str, sound: &str, faulty: &str| plan.replacen(sound, faulty, 1);
    let with = |plan: &str, line: &str| format!("{plan}{line}\n");
    let plans = [
        changed(FORK, "plan version 1\n", ""),
        changed(FORK, "version 1", "version 3"),
        "plan version 1\ncircuit alone\n".into(),
        changed(FORK, "point", "switch"),
        changed(FORK, "normal main", "straight main"),
        changed(FORK, ", reverse loop", ""),
        changed(FORK, "left west, ", ""),
        changed(FORK, "reverse loop", "reverse lop"),
        changed(FORK, "reverse loop", "reverse U"),
        changed(FORK, "reverse loop", "reverse main"),
        changed(FORK, "reverse loop", "normal loop"),
        changed(FORK, "main: left W", "main: normal W"),
        changed(FORK, "main: left W", "main: right W"),
        changed(&changed(LINE, "one: right", "one: left three, right"), "three: left", "three: right one, left"),
        with(FORK, "circuit ring: left ring, right ring"),
        with(FORK, "circuit S"),
        with(FORK, "signal V: on W, facing left"),
        with(FORK, "signal V: on west, facing right"),
        with(FORK, "route main W loop"),
        with(FORK, "route west W west"),
        with(FORK, "route west U W main"),
        with(FORK, "route west W loop U"),
        with(FORK, "route west W"),
        with(FORK, "route west"),
        with(FORK, "route west W main\nroute west-S-W-main"),
        with(DIAMOND, "route west X south"),
    ];
    let refusal = |plan: &String| {
        let ran = layout(plan, &[]);
        assert_eq!((ran.status, ran.out.as_str()), (2, ""), "{plan}");
        ran.err
    };
    insta::assert_snapshot!("faulty_plans", plans.iter().map(refusal).collect::<String>());
}

#[test]
fn the_three_misprinted_routes_of_the_station_cannot_be_driven() {
    for (corrected, misprinted, complaint) in [
        ("GA4 F W2 W3 GA3\n", "GA4-F-W1-GA3\n", "route 8 cannot be driven: `W1` is not next to `GA4`"),
        ("GA4 F W2 W3 GA3 P2 W1 GA1", "GA4-F-W1-GA3-P2-W1-GA1", "route 9 cannot be driven: `W1` is not next to `GA4`"),
        ("route GA3 N2 W3 W2 GA4", "route GA3-N2- GA3-P2-W1-GA1", "route 14 cannot be driven: `GA3` is not next to"),
    ] {
        let ran = layout(&corpus("station.plan").replace(corrected, misprinted), &[]);
        assert!(ran.status == 2 && ran.err.contains(complaint), "{}", ran.err);
    }
}

/// So many in a row, from `c0` on.
fn passing_loops(count: usize) -> String {
    let passing_loop = |at: usize| {
        let next = at + 1;
        format!(
            "circuit c{at}: right f{at}, left j{at}\npoint f{at}: left c{at}, normal a{at}, reverse b{at}\n\
             circuit a{at}: left f{at}, right j{next}\ncircuit b{at}: left f{at}, right j{next}\n\
             point j{next}: right c{next}, normal a{at}, reverse b{at}\n"
        )
    };
    let loops: String = (0..count).map(passing_loop).collect();
    format!("plan version 1\ncircuit j0: right c0\n{loops}circuit c{count}: left j{count}\n")
}

#[test]
fn a_plan_with_endless_routes_is_refused() {
    let ran = layout(&passing_loops(60), &[]);
    assert!(ran.status == 2 && ran.err.contains("more than 5,000 routes"), "{}", ran.err);
}

#[test]
fn impossible_placings_and_unfit_classes_are_refused() {
    for (ran, complaint) in [
        (layout(FORK, &["--trains", "4"]), "4 trains do not fit: routes start from only 3 circuits"),
        (layout(FORK, &["--routes", "1,2"]), "routes 1 and 2 both start on `west`"),
        (layout(FORK, &["--routes", "0"]), "there is no route 0"),
        (broken(FORK, ("leaves: bool[];", ""), &["--trains", "1"]), "own.umc:"),
        (broken(FORK, ("Class Signal is", "Class Lamp is"), &["--trains", "1"]), "docs/interlocking.md"),
    ] {
        assert!(ran.status == 2 && ran.err.contains(complaint), "{}", ran.err);
    }
}

//! Files that a release has written. They stay as they are, and every later release must open them whole.

use crate::run::{project, turnout};

#[test]
fn traces_of_version_1_replay_to_their_end() {
    for model in ["opposing-routes.umc", "railroad-crossing.umc", "level-crossing.alt"] {
        let file = format!("tests/suite/released/{model}.trace-1.json");
        let saved: serde_json::Value = serde_json::from_slice(&std::fs::read(project().join(&file)).unwrap()).unwrap();
        let ran = turnout(&["simulate", &format!("corpus/{model}"), "--replay", &file, "--json"]);
        let changes = |trace: &serde_json::Value| {
            Vec::from_iter(trace["trace"].as_array().unwrap().iter().map(|step| step["changes"].clone()))
        };
        assert_eq!((ran.status, changes(&ran.json())), (0, changes(&saved)), "{model}: {}", ran.err);
    }
}

#[test]
fn a_trace_of_a_drawn_machine_gains_the_step_of_its_do_activity() {
    let model = "tests/suite/released/hatch.uml";
    let ran = turnout(&["simulate", model, "--replay", &format!("{model}.trace-1.json"), "--json"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    let states =
        ran.json()["trace"].as_array().unwrap().iter().map(|step| step["changes"]["Hatch"].clone()).collect::<Vec<_>>();
    assert_eq!(states, ["Moving".into(), serde_json::Value::Null, "Open".into()]);
}

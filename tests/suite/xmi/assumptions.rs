//! What cannot be compiled allows more behaviour, and is never hidden.

use super::*;

/// It has `n` and `armed`, does `effect` on `go`, and then fires if `test` holds.
fn device(effect: &str, test: &str) -> String {
    let content = [
        states("Idle Busy Fired"),
        transition("Idle", "Busy", &[on("go"), in_language("effect", "C", effect)]),
        transition("Busy", "Fired", &[on("poll"), guard(test)]),
    ];
    class("Device", &[integer("n"), typed("armed", "Boolean")], &[region("Idle", &content)]) + &events("go poll")
}

#[test]
fn the_known_part_of_a_guard_stays() {
    expect(&papyrus(&device("n = 1;", "armed &amp;&amp; sensorOk()")), &["holds AG not inState(Fired)"]);
    expect(&papyrus(&device("n = 1;", "n == 1 || sensorOk()")), &["holds AF inState(Fired)"]);
}

#[test]
fn an_unknown_guard_need_never_come_true() {
    let content = [states("Waiting Done"), transition("Waiting", "Done", &[guard("ready()")])];
    let model = papyrus(&machine("M", &[region("Waiting", &content)]));
    expect(&model, &["holds EF inState(Done)", "fails AF inState(Done)"]);
}

#[test]
fn an_unknown_effect_may_write_what_it_can_reach() {
    let model = papyrus(&device("calibrate(); armed = false;", "n == 17"));
    expect(&model, &["fails AG not inState(Fired)", "fails AG n /= 17", "holds AG not armed"]);
    expect(
        &papyrus(&device("calibrate();", "true")),
        &["fails AG not armed", "holds AG (inState(Idle) implies n = 0)"],
    );
    assert_eq!(check(&model, &["EF n = 17"]).verdicts(), ["unknown"]);
}

#[test]
fn it_reaches_another_machine_only_through_a_name_or_a_reference() {
    let tank = class("Tank", &[integer("level")], &[region("Still", &[states("Still")])]);
    let with = |effect| papyrus(&(device(effect, "Tank.level == 2") + &tank));
    expect(&with("calibrate();"), &["holds AG Tank.level = 0"]);
    expect(&with("fill(Tank);"), &["fails AG Tank.level = 0"]);
    expect(&with("other->level = 5;"), &["fails AG Tank.level = 0"]);
    expect(&with("Tank.level += 2;"), &["holds AF inState(Fired)", "holds AG Tank.level < 3"]);
}

#[test]
fn it_may_send_what_it_seems_to_send_ahead_of_later_messages() {
    let sender =
        [states("S0 S1"), transition("S0", "S1", &[in_language("effect", "C", "post(first); Receiver.second();")])];
    let receiver = [
        states("Deaf Primed Done"),
        transition("Deaf", "Primed", &[on("first"), guard("Sender.sent")]),
        transition("Primed", "Done", &[on("second")]),
    ];
    let sender = class("Sender", &[typed("sent", "Boolean")], &[region("S0", &sender)]);
    let model = sender + &machine("Receiver", &[region("Deaf", &receiver)]) + &events("first second");
    expect(&papyrus(&model), &["fails AG not inState(Done)", "fails AF inState(Done)"]);
}

#[test]
fn assumptions_are_in_the_text_the_json_the_report_and_the_steps() {
    let folder = Folder::with(&[("model.uml", &papyrus(&device("calibrate();", "armed")))]);
    let run = |more: &[&str]| folder.turnout(&[&["check", "model.uml", "-p", "EF inState(Fired)"], more].concat());
    insta::assert_snapshot!(run(&["--report", "report.html"]).out);
    assert!(std::fs::read_to_string(folder.path("report.html")).unwrap().contains("<summary>Assumptions</summary>"));
    let json = run(&["--json"]).json();
    for step in 0..2 {
        assert_eq!(json["properties"][0]["trace"][step]["assumptions"][0], json["assumptions"][step]["text"]);
    }
    assert!(json["assumptions"][1]["source"].as_str().unwrap().starts_with("model.uml:"));
}

#[test]
fn lost_behaviour_leaves_only_what_a_path_shows() {
    let lost = element("subvertex", "State", "B", "", &["<submachine href=\"gone.uml#m\"/>".into()]);
    let content = [states("A Never"), lost, transition("A", "B", &[on("e")]), transition("B", "A", &[on("e")])];
    let model = papyrus(&(machine("M", &[region("A", &content)]) + &events("e")));
    let formulas = ["AG not inState(Never)", "EF inState(Never)", "AG inState(A)", "EF inState(B)"];
    assert_eq!(check(&model, &formulas).verdicts(), ["unknown", "unknown", "fails", "holds"]);
    assert_eq!(check(&model, &[]).status, 3);
    let folder = Folder::with(&[("model.uml", &model)]);
    let diff = folder.turnout(&["diff", "model.uml", "--with", "explicit,symbolic", "--json", "-p", formulas[0]]);
    assert_eq!((diff.status, &diff.json()["backends"][0]["verdicts"][0]), (3, &"unknown".into()));
    let export = folder.turnout(&["export", "model.uml", "--to", "promela", "-p", formulas[0]]);
    assert!(export.err.contains("holds, it is unknown"), "{}", export.err);
}

#[test]
fn a_state_invariant_holds_while_its_state_is_active() {
    let with = |rule: &str| {
        let invariant = format!(
            "<stateInvariant><specification><language>OCL</language><body>{rule}</body></specification></stateInvariant>"
        );
        let content = [states("A"), state("B", &[invariant]), transition("A", "B", &[behaviour("effect", "n := 1")])];
        check(&papyrus(&machine("M", &[integer("n"), region("A", &content)])), &["true"]).verdicts()
    };
    assert_eq!((with("n = 1"), with("n = 0")), (vec!["holds".into(); 2], vec!["holds".into(), "fails".into()]));
}

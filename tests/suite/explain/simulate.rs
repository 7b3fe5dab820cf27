//! The simulator and its saved traces.

use insta::assert_snapshot;

use super::{PLANT, STAFF};
use crate::run::{Folder, Ran, run};

fn script(folder: &Folder, commands: &str) -> Ran {
    run(&mut folder.command(&["simulate", "model"]), commands)
}

/// The model, and beside it the trace of its deadlock.
fn with_counterexample() -> Folder {
    let folder = Folder::with(&[("model", STAFF)]);
    assert_eq!(folder.turnout(&["check", "model", "--save-trace", "trace"]).status, 1);
    folder
}

#[test]
fn a_script_steps_watches_and_goes_back() {
    let commands =
        "watch p.pressure + v.turns\n1\nstate\ntake stop\nback\nnext\nrandom 9\nprint p.on\ntrace\nquit\n1\n";
    let ran = script(&Folder::with(&[("model", PLANT)]), commands);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    assert_snapshot!(ran.out);
}

#[test]
fn a_mistake_ends_a_script() {
    let folder = Folder::with(&[("model", PLANT)]);
    let mistakes = [
        ("7", "there is no step 7"),
        ("0", "there is no step 0"),
        ("bakc", "did you mean `back`?"),
        ("back two", "expected `back [N]`"),
        ("take nothing", "no enabled step mentions `nothing`"),
        ("start 2", "there is no initial state 2"),
        ("random 99999999999", "at most 1,000,000 steps"),
        ("save model", "would overwrite an input"),
        ("load model", "model is not a saved trace"),
    ];
    for (command, complaint) in mistakes {
        let ran = script(&folder, &format!("{command}\n"));
        assert!(ran.status == 2 && ran.err.contains(complaint), "{command}: {}", ran.err);
    }
}

#[test]
fn a_seed_fixes_the_run_and_its_saved_trace_replays() {
    let mended = STAFF.replace("State Holding Defers", "State Top Defers");
    let folder = Folder::with(&[("model", &mended)]);
    let walk = |seed| folder.turnout(&["simulate", "model", "--json", "--seed", seed, "--save-trace", "trace"]).json();
    let (other, first, again) = (walk("2"), walk("1"), walk("1"));
    assert_eq!(first["trace"].as_array().unwrap().len(), 100);
    assert!(first == again && first != other);
    assert_eq!(folder.turnout(&["simulate", "model", "--json", "--replay", "trace"]).json(), first);
}

#[test]
fn a_trace_keeps_its_initial_state() {
    let folder = Folder::with(&[("model", &PLANT.replace("init turns := 0;", ""))]);
    assert!(script(&folder, "start 2\n1\nsave trace\n").out.contains("The model has 3 initial states"));
    let ran = folder.turnout(&["simulate", "model", "--replay", "trace"]);
    assert!(ran.out.contains("At the start, with v.turns = 1.") && ran.out.contains("v.turns: 1 -> 2"), "{}", ran.out);
}

#[test]
fn a_counterexample_replays_even_after_lines_have_moved() {
    let folder = with_counterexample();
    std::fs::write(folder.path("model"), format!("\n\n{STAFF}")).unwrap();
    let ran = folder.turnout(&["simulate", "model", "--replay", "trace"]);
    assert_eq!(ran.status, 0);
    assert!(ran.out.contains("[model:16]") && ran.out.contains("Nothing can move:"), "{}", ran.out);
}

#[test]
fn a_trace_that_no_longer_fits_says_where_and_how() {
    let folder = with_counterexample();
    let edits = [
        ("last := train;", "last := self;"),
        ("State Holding Defers", "State Top Defers"),
        ("State Top = Holding, Lent", "State Top = Lent, Holding"),
    ];
    let complaint = |(old, new)| {
        std::fs::write(folder.path("model"), STAFF.replace(old, new)).unwrap();
        let ran = folder.turnout(&["simulate", "model", "--replay", "trace"]);
        assert_eq!(ran.status, 2);
        ran.err
    };
    assert_snapshot!(edits.map(complaint).concat());
}

#[test]
fn a_trace_of_another_version_is_refused() {
    let folder = Folder::with(&[("model", STAFF), ("trace", r#"{"format": "turnout-trace", "version": 2}"#)]);
    let ran = folder.turnout(&["simulate", "model", "--replay", "trace"]);
    assert!(ran.status == 2 && ran.err.contains("version 2, and this program reads version 1"), "{}", ran.err);
}

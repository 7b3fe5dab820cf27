//! `export` and `diff`, with the real tools wherever they are installed.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::corpus::{expectations, models};
use crate::run::{Folder, Ran, has_tool, project, run, turnout};

const GATE: &str = "\
Class Gate is
  Signals: lower(track: int), raise;
  Vars: cycles: int := 0;
  State Top = Open, Closed
  Transitions:
    Open -> Closed { lower(track) / cycles := (cycles + track) mod 3; OUT.closed(track) }
    Closed -> Open { raise }
end Gate;

Class Train is
  Vars: gate: obj; runs: int := 0;
  State Top = Far, Near
  Transitions:
    Far -> Near { - [runs < 2] / runs := runs + 1; gate.lower(runs) }
    Near -> Far { - / gate.raise }
end Train;

Objects
  g: Gate;
  t: Train(gate => g);

Abstractions {
  Action closed($1) -> closed($1)
  State inState(g.Closed) -> down
}
";

/// Several initial states, and a flow that the assertion leaves free.
const SENSOR: &str = "\
node main
  state level : [0, 3]; armed : bool;
  flow  reading : [0, 3];
  event rise, reset;
  init  level := 0;
  trans
    level < 3          |- rise  -> level := level + 1;
    armed & reading = 2 |- reset -> level := 0;
  assert reading <= level & level <= reading + 1;
edon
";

const COUNTER: &str = "\
node main
  state n : [0, 9];
  event up;
  init  n := 0;
  trans n < 5 |- up -> n := n + 1;
edon
";

/// The outside tools that are installed. CI must have the first two, and cannot have the third.
fn outside_tools() -> Vec<&'static str> {
    let mcrl2 = which::which("pbessolve").is_ok();
    let tools = [("spin", has_tool("spin")), ("nusmv", has_tool("NuSMV")), ("mcrl2", mcrl2)];
    tools.into_iter().filter_map(|(name, is_installed)| is_installed.then_some(name)).collect()
}

fn backend<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["backends"].as_array().unwrap().iter().find(|backend| backend["name"] == name).unwrap()
}

fn agreement(ran: &Ran) -> Value {
    assert_eq!((ran.status, &ran.json()["agree"]), (0, &json!(true)), "{}", ran.out);
    ran.json()
}

/// A folder with a model and a script `tool` that stands in for an outside program.
fn with_tool(model: &str, script: &str) -> Folder {
    let folder = Folder::with(&[("model", model), ("draft", &format!("#!/bin/sh\n{script}\n"))]);
    std::fs::set_permissions(folder.path("draft"), PermissionsExt::from_mode(0o755)).unwrap();
    // Copied by another process: a file that a fork of this one still has open for writing cannot be run.
    assert!(Command::new("cp").arg(folder.path("draft")).arg(folder.path("tool")).status().unwrap().success());
    folder
}

/// Runs `diff` so that the files it keeps go with the folder.
fn diff(folder: &Folder, arguments: &[&str]) -> Command {
    let mut command = folder.command(&[&["diff", "model"], arguments].concat());
    command.env("TMPDIR", folder.path(""));
    command
}

fn small_corpus_models() -> impl Iterator<Item = (String, String)> {
    let read = |path: String| (std::fs::read_to_string(project().join(&path)).unwrap(), path);
    models().into_iter().map(read).filter(|(text, _)| !expectations(text).is_large).map(|(text, path)| (path, text))
}

/// NuSMV and mCRL2 take minutes on the timed models, which have a few thousand states.
const MOST_STATES_FOR_SLOW_TOOLS: u64 = 1000;

fn corpus_agrees_with(tool: &str) {
    let with = format!("explicit,{tool}");
    let states = |path: &str| turnout(&["stats", path, "--json"]).json()["states"].as_u64().unwrap();
    let is_quick = |path: &str| tool == "spin" || states(path) <= MOST_STATES_FOR_SLOW_TOOLS;
    for (path, text) in small_corpus_models().filter(|(path, _)| is_quick(path)) {
        let claims = expectations(&text).claims;
        for fair in [false, true].into_iter().filter(|&fair| !fair || claims.iter().any(|claim| claim.is_fair)) {
            let mut arguments = vec!["diff", &path, "--json", "--with", &with];
            arguments.extend(fair.then_some("--fair"));
            arguments.extend(claims.iter().filter(|it| it.is_fair == fair).flat_map(|it| [it.flag, it.formula]));
            agreement(&turnout(&arguments));
        }
    }
}

#[test]
fn spin_agrees_on_the_small_corpus_models() {
    if has_tool("spin") {
        corpus_agrees_with("spin");
    }
}

#[test]
fn nusmv_agrees_on_the_small_corpus_models() {
    if has_tool("NuSMV") {
        corpus_agrees_with("nusmv");
    }
}

#[test]
fn mcrl2_agrees_on_the_small_corpus_models() {
    if which::which("pbessolve").is_ok() {
        corpus_agrees_with("mcrl2");
    }
}

#[test]
fn the_small_corpus_models_are_well_formed_mcrl2() {
    if !has_tool("mcrl2-syntax") {
        return;
    }
    for (path, text) in small_corpus_models() {
        let folder = Folder::with(&[]);
        let output = folder.path("model.mcrl2").display().to_string();
        let mut arguments = vec!["export", &path, "--to", "mcrl2", "--json", "-o", &output];
        arguments.extend(expectations(&text).claims.iter().flat_map(|claim| [claim.flag, claim.formula]));
        let written = turnout(&arguments).json();
        let files = written["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap());
        let checked = run(Command::new("mcrl2-syntax").args(files), "");
        assert_eq!(checked.status, 0, "{path}: {}", checked.err);
    }
}

#[test]
fn the_exports_read_as_the_model_does() {
    let folder = Folder::with(&[("gate.umc", GATE), ("sensor.alt", SENSOR), ("counter.alt", COUNTER)]);
    for format in ["promela", "nusmv", "mcrl2"] {
        let gate = folder.turnout(&["export", "gate.umc", "--to", format, "-p", "AG [closed(1)] down"]);
        insta::assert_snapshot!(format!("gate_{format}"), gate.out);
        let sensor = folder.turnout(&["export", "sensor.alt", "--to", format, "-p", "AG EF level = 3"]);
        insta::assert_snapshot!(format!("sensor_{format}"), sensor.err + &sensor.out);
    }
    for format in ["dot", "aut"] {
        let graph = folder.turnout(&["export", "counter.alt", "--to", format]);
        insta::assert_snapshot!(format!("counter_{format}"), graph.out);
    }
}

#[test]
fn free_flows_and_several_initial_states_agree() {
    let with = [&["explicit"], &outside_tools()[..]].concat().join(",");
    let formulas = ["-p", "EF {reset} true", "-p", "AG reading <= level", "-p", "AF level = 3", "--ltl", "X level < 2"];
    let folder = Folder::with(&[("model", SENSOR)]);
    let report = agreement(&run(diff(&folder, &["--json", "--with", &with]).args(formulas), ""));
    assert_eq!(backend(&report, "explicit")["states"], 14);
    assert_eq!(backend(&report, "explicit")["verdicts"], json!(["fails", "holds", "fails", "holds"]));
}

#[test]
fn a_body_too_long_for_one_d_step_is_still_one_step() {
    if !has_tool("spin") {
        return;
    }
    let body = "if x = 2 then { x := y } else { x := (x + 1) mod 3 }; ".repeat(130);
    let model = format!(
        "Class C is Vars: x: int; y: int; v: int[]; State Top = s Transitions:
           s -> s {{ - / y := 1 - y; {body} v[1 - x] := y }} end C; Objects c: C;"
    );
    let folder = Folder::with(&[("model", &model)]);
    assert!(folder.turnout(&["export", "model", "--to", "promela"]).out.contains(":: atomic"));
    agreement(&run(&mut diff(&folder, &["--json", "--with", "explicit,spin"]), ""));
}

#[test]
fn a_choice_too_long_for_an_inline_is_still_accepted() {
    if !has_tool("spin") {
        return;
    }
    let flow = "reading".repeat(8);
    let model = format!(
        "node main state on : bool; flow {flow} : [0, 599]; event flip; init on := false;
           trans true |- flip -> on := ~on; assert on | {flow} < 2; edon"
    );
    let folder = Folder::with(&[("model", &model)]);
    assert!(folder.turnout(&["export", "model", "--to", "promela"]).out.len() > 64 << 10);
    let report = agreement(&run(&mut diff(&folder, &["--json", "--with", "explicit,spin"]), ""));
    assert_eq!(backend(&report, "spin")["states"], 602);
}

#[test]
fn nusmv_counts_exactly_beyond_the_digits_it_prints() {
    if !has_tool("NuSMV") {
        return;
    }
    let dial = "node Dial state n : [0, 12]; event up; init n := 0; trans n < 10 |- up -> n := n + 1; edon\n";
    let folder = Folder::with(&[("model", &format!("{dial}node main sub a, b, c, d, e, f, g : Dial; edon"))]);
    let report = agreement(&run(&mut diff(&folder, &["--json", "--with", "nusmv"]), ""));
    assert_eq!(backend(&report, "nusmv")["states"], 11u64.pow(7));
}

#[test]
fn nusmv_counts_and_answers_beyond_1024_bits() {
    if !has_tool("NuSMV") {
        return;
    }
    let spare = Vec::from_iter((0..1030).map(|at| format!("b{at}"))).join(", ");
    let model = format!(
        "node main state on, {spare} : bool; event set; init on := false; trans true |- set -> on := true; edon"
    );
    let folder = Folder::with(&[("model", &model)]);
    let report = agreement(&run(&mut diff(&folder, &["--json", "--with", "symbolic,nusmv", "-p", "EF on"]), ""));
    assert_eq!(
        backend(&report, "nusmv")["states"].to_string(),
        (num_bigint::BigUint::from(2u8) << 1030u32).to_string()
    );
    assert_eq!(backend(&report, "nusmv")["verdicts"], json!(["holds"]));
}

#[test]
fn spin_takes_more_claims_than_one_verifier_holds() {
    if !has_tool("spin") {
        return;
    }
    let properties: String = (0..260).map(|at| format!("AG n < {}\n", at % 10)).collect();
    let folder = Folder::with(&[("model", COUNTER), ("properties", &properties)]);
    let report =
        agreement(&run(&mut diff(&folder, &["--json", "--with", "explicit,spin", "--props", "properties"]), ""));
    assert_eq!(backend(&report, "spin")["verdicts"], backend(&report, "explicit")["verdicts"]);
}

#[test]
fn spin_takes_a_state_of_any_size() {
    if !has_tool("spin") {
        return;
    }
    let model = "Chart C is Vars: v: int[16000]; Transitions: a -> b { - / v[15999] := 100000 } end";
    let folder = Folder::with(&[("model", model)]);
    agreement(&run(&mut diff(&folder, &["--json", "--with", "explicit,spin"]), ""));
}

#[test]
fn one_checker_is_no_comparison() {
    let folder = Folder::with(&[("model", COUNTER)]);
    let ran = run(&mut diff(&folder, &["--with", "explicit", "-p", "AG n < 9"]), "");
    assert!(ran.out.contains("Nothing was compared") && !ran.out.contains("agree"), "{}", ran.out);
    for (with, compared) in [("explicit,explicit", false), ("explicit,symbolic", true)] {
        assert_eq!(run(&mut diff(&folder, &["--json", "--with", with]), "").json()["compared"], compared);
    }
}

/// The sink empties its queue at once in any even run, and the search is cut off long before the burst.
#[test]
fn guessed_bounds_cover_a_queue_that_fills_late_and_only_if_its_owner_lags() {
    let model = "
        Class Source is Vars: n: int; sink: obj; Transitions:
          s -> s { - [n < 300] / n := n + 1 }
          s -> s { - [n >= 300 and n < 330] / n := n + 1; sink.put }
        end Source;
        Class Sink is Signals: put; Transitions: s -> s { put } end Sink;
        Class Noise is Vars: n: int; Transitions: s -> s { - [n < 200] / n := n + 1 } end Noise;
        Objects sink: Sink; source: Source(sink => sink); one: Noise; two: Noise;";
    let folder = Folder::with(&[("model", model)]);
    let ran = folder.turnout(&["export", "model", "--to", "promela", "--memory", "4M"]);
    let declared = ran.out.split_once("/* sink.queue.length in 0..").unwrap().1.split(' ').next().unwrap();
    assert!(ran.err.contains("not proved") && declared.parse::<u32>().unwrap() >= 30, "{}", ran.out);
}

#[test]
fn a_corrupted_export_is_reported_and_kept() {
    for (name, program, file) in [("spin", "spin", "*.pml"), ("nusmv", "NuSMV", "*.smv")] {
        if !has_tool(program) {
            continue;
        }
        let folder = with_tool(COUNTER, &format!("sed -i.intact 's/v_n + 1/v_n + 2/' {file}\nexec {program} \"$@\""));
        let arguments = ["-p", "EF n = 5", "--with", &format!("explicit,{name}"), &format!("--{name}"), "./tool"];
        let ran = run(&mut diff(&folder, &arguments), "");
        assert_eq!(ran.status, 1);
        assert!(ran.out.contains("The answers DISAGREE on p1 and the number of states."), "{}", ran.out);
        let kept = ran.out.trim_end().rsplit_once(" are in ").unwrap().1;
        assert!(std::path::Path::new(kept).join(name).join("count.log").is_file());
    }
}

#[test]
fn a_crash_silence_or_vacuity_is_no_agreement() {
    let vacuous = "echo 'Fair states set of the finite state machine is empty.'
                   echo '-- invariant x  is true'; echo 'reachable states: 6 (2^2.58) out of 10'";
    for script in ["kill -KILL $$", "exit 0", vacuous] {
        let folder = with_tool(COUNTER, script);
        let ran =
            run(&mut diff(&folder, &["-p", "AG n < 9", "--json", "--with", "explicit,nusmv", "--nusmv", "./tool"]), "");
        assert_eq!((ran.status, &ran.json()["agree"]), (3, &json!(false)), "{script}");
        assert_eq!(backend(&ran.json(), "nusmv")["verdicts"], json!(["unknown"]), "{script}");
    }
}

#[test]
fn a_missing_tool_says_how_to_get_it() {
    let folder = Folder::with(&[("model", COUNTER)]);
    let ran = run(diff(&folder, &[]).env("PATH", ""), "");
    assert_eq!(ran.status, 3);
    for advice in ["apt install spin gcc", "scripts/get-nusmv", "mcrl2.org"] {
        assert!(ran.out.contains(advice), "{}", ran.out);
    }
}

#[test]
fn neither_a_timeout_nor_an_interrupt_leaves_a_process_behind() {
    for timeout in [Some("3"), None] {
        let folder = with_tool(COUNTER, "sleep 600 &\necho $! > ../../sleeper\nwait");
        let mut command = diff(&folder, &["--with", "nusmv", "--nusmv", "./tool"]);
        command.args(timeout.iter().flat_map(|seconds| ["--timeout", seconds]));
        let mut child = command.stdout(Stdio::null()).spawn().unwrap();
        let sleeper =
            eventually(|| std::fs::read_to_string(folder.path("sleeper")).ok().filter(|id| id.ends_with('\n')));
        if timeout.is_none() {
            Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        }
        assert_eq!(child.wait().unwrap().code(), Some(3));
        let status = format!("/proc/{}/status", sleeper.trim());
        eventually(|| (!std::fs::read_to_string(&status).is_ok_and(|status| !status.contains("zombie"))).then_some(()));
    }
}

fn eventually<T>(attempt: impl Fn() -> Option<T>) -> T {
    let attempts = (0..3000).inspect(|_| std::thread::sleep(Duration::from_millis(20)));
    attempts.filter_map(|_| attempt()).next().expect("it happens within a minute")
}

#[test]
fn an_endless_model_is_exported_with_a_warning_and_has_no_graph() {
    let model = "Class C is Vars: n: int; State Top = s Transitions: s -> s { - / n := n + 1 } end C; Objects c: C;";
    let folder = Folder::with(&[("model", model)]);
    let ran = folder.turnout(&["export", "model", "--to", "promela", "--memory", "4M"]);
    assert_eq!(ran.status, 0);
    assert!(ran.err.contains("not proved") && ran.out.contains("NOT proved"), "{}", ran.err);
    let ran = folder.turnout(&["export", "model", "--to", "aut", "--memory", "1M", "-o", "graph.aut"]);
    assert_eq!((ran.status, folder.path("graph.aut").exists()), (3, false));
}

#[test]
fn what_cannot_be_exported_is_refused() {
    let wide = "node main state n : [0, 2000000]; event up; init n := 1; trans n * n = 9 |- up -> n := 0; edon";
    let folder = Folder::with(&[("wide", wide), ("counter", COUNTER)]);
    for (arguments, reason) in [
        (&["wide", "--to", "nusmv"][..], "has more than 131,072 values"),
        (&["wide", "--to", "promela"], "may need more than 32 bits"),
        (&["counter", "--to", "dot", "-p", "true"], "this format has no properties"),
        (&["counter", "--to", "nusmv", "-o", "./counter"], "would overwrite an input"),
    ] {
        let ran = folder.turnout(&[&["export"], arguments].concat());
        assert!(ran.status == 2 && ran.err.contains(reason), "{arguments:?}: {}", ran.err);
    }
}

//! The ranks are processes on this machine, which talk through shared memory.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::Value;

use crate::corpus::{expectations, models, verify};
use crate::random_models::{formula, model};
use crate::run::{Folder, Ran, has_tool, project, run};

const ENDLESS: &str =
    "Chart C is Vars: a; b; c; Transitions: S -> S { - / a++ } S -> S { - / b++ } S -> S { - / c++ } end";

/// Each list of arguments is for so many ranks.
fn mpiexec(folder: &std::path::Path, groups: &[(usize, &[&str])]) -> Command {
    let mut command = Command::new("mpiexec");
    command.current_dir(folder).env("UCX_TLS", "sm,self").args(["-launcher", "fork", "-iface", "lo"]);
    for (at, (ranks, arguments)) in groups.iter().enumerate() {
        command
            .args((at > 0).then_some(":"))
            .args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_turnout")])
            .args(*arguments);
    }
    command
}

fn on_ranks(folder: &Folder, ranks: usize, arguments: &[&str]) -> Ran {
    run(&mut mpiexec(&folder.path(""), &[(ranks, arguments)]), "")
}

#[test]
fn the_corpus_meets_its_expectations_on_one_two_and_three_ranks() {
    for path in models().into_iter().filter(|_| has_tool("mpiexec")) {
        let text = std::fs::read_to_string(project().join(&path)).unwrap();
        for ranks in 1..=3 {
            let turnout = |arguments: &[&str]| run(&mut mpiexec(project(), &[(ranks, arguments)]), "");
            verify(&path, &expectations(&text), &[], &turnout);
        }
    }
}

/// All that must not depend on the ranks. The first formula is an invariant, whose trace is a shortest one.
fn results(checked: &Ran) -> impl PartialEq + std::fmt::Debug + use<> {
    let (found, length) = (checked.json(), |told: &Value| told["trace"].as_array().map(Vec::len));
    let errors = Vec::from_iter(found["errors"].as_array().unwrap().iter().map(length));
    let lengths = (length(&found["properties"][0]), length(&found["deadlock"]), errors);
    (
        checked.status,
        checked.verdicts(),
        lengths,
        ["states", "deadlocks", "dead_transitions"].map(|key| found[key].clone()),
    )
}

#[test]
fn random_models_give_equal_results_on_one_two_and_three_ranks() {
    for seed in (0..10).filter(|_| has_tool("mpiexec")) {
        let mut random = Rng::with_seed(seed);
        let folder = Folder::with(&[("model.umc", &model(&mut random))]);
        let formulas: Vec<String> = (0..5).map(|_| formula(&mut random, 2)).collect();
        let mut check = vec!["check", "model.umc", "--json", "-p", "AG p.fuel + q.fuel > 2", "--ltl", "G F p.n = 0"];
        check.extend(formulas.iter().flat_map(|formula| ["-p", formula]).chain((seed % 2 == 1).then_some("--fair")));
        let ask =
            |ranks| (on_ranks(&folder, ranks, &["stats", "model.umc"]).out, results(&on_ranks(&folder, ranks, &check)));
        let alone = ask(1);
        (2..=3).for_each(|ranks| assert_eq!(ask(ranks), alone, "seed {seed}, {ranks} ranks"));
    }
}

#[test]
fn only_rank_0_reads_prints_and_writes() {
    if !has_tool("mpiexec") {
        return;
    }
    let class = "Class C is Vars: n; Transitions: S -> S { - [n < 3] / n++ } end C";
    let files = [("top.umc", "#include \"class.umc\"\nObjects: c: C"), ("class.umc", class), ("props", "AG c.n < 3")];
    let (folder, elsewhere) = (Folder::with(&files), Folder::with(&[]));
    let check = ["check", "top.umc", "--props", "props", "--save-trace", "trace"];
    let mut command = mpiexec(&folder.path(""), &[(1, &check)]);
    command.args([":", "-n", "2", "-wdir"]).arg(elsewhere.path("")).arg(env!("CARGO_BIN_EXE_turnout")).args(check);
    let (ran, alone) = (run(&mut command, ""), folder.turnout(&check[..4]));
    assert_eq!((ran.status, ran.out, ran.err), (1, alone.out, alone.err));
    assert!(folder.path("trace").exists() && !elsewhere.path("trace").exists());

    for arguments in
        [&["check", "top.umc", "-p", "AG c.m < 3"][..], &["stats", "missing.umc"], &["stats"], &["compile", "top.umc"]]
    {
        let (ran, alone) = (on_ranks(&folder, 3, arguments), folder.turnout(arguments));
        assert_eq!((ran.status, ran.out, ran.err), (alone.status, alone.out, alone.err));
    }
}

#[test]
fn a_limit_on_any_rank_gives_unknown() {
    let (folder, check) =
        (Folder::with(&[("endless.umc", ENDLESS)]), ["check", "endless.umc", "--json", "-p", "AG C.a >= 0"]);
    for (limit, reason) in
        [(["--memory", "4M"], "memory"), (["--timeout", "0.5"], "time")].into_iter().filter(|_| has_tool("mpiexec"))
    {
        let ran = run(&mut mpiexec(&folder.path(""), &[(2, &check), (1, &[&check[..], &limit].concat())]), "");
        assert_eq!((ran.status, ran.verdicts()), (3, vec!["unknown".into()]));
        assert!(ran.json()["limit"].as_str().unwrap().contains(reason), "{}", ran.out);
    }
}

#[test]
fn a_lost_rank_ends_the_job_with_a_failing_status() {
    if !has_tool("mpiexec") {
        return;
    }
    let (folder, check) =
        (Folder::with(&[("endless.umc", ENDLESS)]), ["check", "endless.umc", "--memory", "1G", "-p", "AG C.a >= 0"]);
    let mut command = mpiexec(&folder.path(""), &[(2, &check)]);
    command
        .args([":", "-n", "1", "sh", "-c", "echo $$ >victim; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_turnout")])
        .args(check);
    let (job, started) =
        (command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(), Instant::now());
    while !folder.path("victim").exists() && started.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(
        run(Command::new("sh").current_dir(folder.path("")).args(["-c", "kill -KILL $(cat victim)"]), "").status,
        0
    );
    let ended = job.wait_with_output().unwrap();
    let printed = String::from_utf8_lossy(&ended.stdout);
    assert!(!ended.status.success() && !printed.contains("holds") && !printed.contains("unknown"), "{printed}");
}

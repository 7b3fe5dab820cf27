//! The limits that the user sets, and those that a batch scheduler does.
#![cfg(target_os = "linux")]

use super::{ENDLESS, PAIR, script};
use crate::run::Folder;

const LIMITS: [&str; 3] = ["-v 8000000", "-v 1000000", "-d 400000"];

#[test]
fn every_engine_answers_under_a_limit_on_address_space() {
    let folder = Folder::with(&[("m", PAIR)]);
    let commands = [
        ("stats m --threads 64", "\"states\":4"),
        ("stats m --engine symbolic --memory 100G", "\"states\":4"),
        ("check m -p 'EF not a.ok'", "\"holds\""),
        ("cuts m --top 'not a.ok and not b.ok'", "[[\"a.fail\",\"b.fail\"]]"),
        ("diff m --with explicit,symbolic", "\"agree\":true"),
    ];
    for (limit, (command, answer)) in LIMITS.into_iter().flat_map(|limit| commands.map(|command| (limit, command))) {
        let ran = script(&folder, &format!("ulimit {limit}; $T {command} --json"));
        assert!(ran.status == 0 && ran.out.contains(answer), "{limit}, {command}: {}{}", ran.out, ran.err);
    }
}

#[test]
fn the_deepest_nesting_fits_the_smaller_stacks() {
    let nested = format!("{}a.ok{}", "(not ".repeat(480), ")".repeat(480));
    let ran = script(&Folder::with(&[("m", PAIR)]), &format!("ulimit -d 400000; $T check m -p 'EF {nested}'"));
    assert_eq!(ran.status, 0, "{}", ran.err);
}

#[test]
fn a_search_fills_most_of_the_room_and_then_gives_its_counts() {
    let wide = "Chart C is Vars: n: int; v: int[200]; Transitions:
                  S -> S { - / n := n + 1; for i in 0..199 { v[i] := n + i } } end";
    let folder = Folder::with(&[("m", wide)]);
    for limit in ["-v 250000", "-d 150000"] {
        let ran = script(&folder, &format!("ulimit {limit}; $T stats m --json --engine explicit"));
        assert_eq!(ran.status, 3, "{limit}: {}", ran.err);
        assert!(ran.json()["states"].as_u64().unwrap() > 10_000, "{limit}: {}", ran.out);
        assert!(ran.json()["limit"].as_str().unwrap().contains("memory limit"), "{limit}: {}", ran.out);
    }
}

/// Each object may send to each other, so lowering takes far more than there is.
#[test]
fn a_refused_allocation_ends_with_status_3() {
    let names = Vec::from_iter((0..3000).map(|at| format!("o{at}")));
    let model = format!(
        "Class C is Signals: go; Vars: all := [{}]; n; Transitions: s -> s {{ go / n++; all[n].go }}
         a -> s {{ - / self.go }} end; Objects: {}: C;",
        names.join(", "),
        names.join(": C; ")
    );
    let ran = script(&Folder::with(&[("m", &model)]), "ulimit -d 60000; $T stats m --json");
    assert_eq!((ran.status, &ran.json()["limit"]), (3, &"the system refused more memory".into()), "{}", ran.err);
}

#[test]
fn the_simulator_keeps_to_its_memory_after_it_has_printed() {
    let folder = Folder::with(&[("m", ENDLESS)]);
    let ran = script(&folder, "$T simulate m --steps 1000000 --full --memory 8M");
    assert!(ran.status == 3 && ran.err.contains("memory limit") && ran.out.len() < 8 << 20, "{}", ran.err);
    // No step is taken while one line is read, so only the watchdog can see this.
    let ran = script(&folder, "$T simulate m --memory 8M < /dev/zero");
    assert!(ran.status == 3 && ran.err.contains("memory limit") && ran.out.contains("Enabled"), "{}", ran.err);
}

/// The search is short and small, but the path to its deadlock, state by state, is neither.
#[test]
fn a_run_that_is_ended_after_its_search_gives_the_counts_and_verdicts() {
    let others = Vec::from_iter((0..1000).map(|at| format!("b{at}")));
    let model = format!(
        "node main state n : [0, 40000]; {} : bool; event up, never; init n := 0, {} := false;
           trans n < 40000 |- up -> n := n + 1; n = 7 & b0 |- never -> {} := true; edon",
        others.join(", "),
        others.join(" := false, "),
        others.join(" := true, ")
    );
    let command = "$T check m -p 'AG n < 5' -p 'AG not b1' --engine explicit --memory 32M --json";
    let ran = script(&Folder::with(&[("m", &model)]), command);
    assert_eq!((ran.status, ran.verdicts()), (1, vec!["fails".into(), "holds".into()]), "{}", ran.err);
    assert!(ran.out.contains("\"states\":40001"), "{}", ran.out);
}

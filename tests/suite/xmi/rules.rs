//! Drawn machines run by UML's rules. Each behaviour here appends its digit to `log`.

use std::collections::BTreeSet;

use super::*;

fn logs(role: &str, digit: u32) -> String {
    behaviour(role, &format!("log := log * 10 + {digit}"))
}

fn point(id: &str, kind: &str) -> String {
    element("connectionPoint", "Pseudostate", id, &format!("kind=\"{kind}\""), &[])
}

fn drawn(content: &[String]) -> String {
    papyrus(
        &(machine("M", &[integer("log"), region("Start", &[&[states("Start")], content].concat())]) + &events("e f")),
    )
}

/// Every run ends, and these are just the logs that it can end with.
#[track_caller]
fn ends_with(model: &str, logs: impl IntoIterator<Item = u32>) {
    let each: Vec<String> = logs.into_iter().map(|log| format!("(FINAL and log = {log})")).collect();
    expect(model, &[&format!("holds AF ({})", each.join(" or ")), &format!("holds EF {}", each.join(" and EF "))]);
}

fn interleavings(threads: &[Vec<u32>], log: u32, found: &mut BTreeSet<u32>) {
    found.extend(threads.iter().all(Vec::is_empty).then_some(log));
    for at in (0..threads.len()).filter(|&at| !threads[at].is_empty()) {
        let mut rest = threads.to_vec();
        let digit = rest[at].remove(0);
        interleavings(&rest, log * 10 + digit, found);
    }
}

#[test]
fn random_regions_run_in_just_the_orders_that_listing_them_gives() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..6 {
        let (mut regions, mut threads, mut digit) = (Vec::new(), Vec::new(), 0);
        for name in &["A", "B", "C"][..random.usize(2..4)] {
            let mut thread = Vec::new();
            let mut perhaps = |role| match digit < 5 && random.u8(..3) > 0 {
                true => {
                    digit += 1;
                    thread.push(digit);
                    logs(role, digit)
                }
                false => String::new(),
            };
            let (inner, next) = (format!("{name}1"), format!("{name}2"));
            let content = match round % 3 {
                0 => vec![state(name, &[perhaps("entry"), region(&inner, &[state(&inner, &[perhaps("entry")])])])],
                1 => vec![state(name, &[region(&inner, &[state(&inner, &[perhaps("exit")])]), perhaps("exit")])],
                _ => vec![
                    state(name, &[perhaps("exit")]),
                    transition(name, &next, &[on("e"), perhaps("effect")]),
                    state(&next, &[perhaps("entry")]),
                ],
            };
            regions.push(region(name, &content));
            threads.push(thread);
        }
        let mut content = vec![state("All", &regions), states("End"), transition("Start", "All", &[])];
        content.extend((round % 3 == 1).then(|| transition("All", "End", &[on("e")])));
        let mut expected = BTreeSet::new();
        interleavings(&threads, 0, &mut expected);
        ends_with(&drawn(&content), expected);
    }
}

#[test]
fn behaviours_that_commute_run_in_one_order() {
    let names: Vec<String> = (0..12).map(|at| format!("v{at}")).collect();
    let entered = |name: &String| {
        region(&format!("S{name}"), &[state(&format!("S{name}"), &[behaviour("entry", &format!("{name}++"))])])
    };
    let content = [
        states("Start"),
        state("All", &names.iter().map(entered).collect::<Vec<_>>()),
        transition("Start", "All", &[]),
    ];
    let features: Vec<String> = names.iter().map(|name| integer(name)).chain([region("Start", &content)]).collect();
    let ran = check(&papyrus(&machine("M", &features)), &["AX (v0 = 1 and v11 = 1)"]);
    assert_eq!((ran.verdicts(), assumptions(&ran)), (vec!["holds".into()], Vec::new()));
}

fn parallel(own: &[String], left: &[String], right: &[String]) -> String {
    state("Both", &[own, &[region("L", &[state("L", left)]), region("R", &[state("R", right)])]].concat())
}

#[test]
fn an_entry_point_is_passed_after_the_entry_and_an_exit_point_before_the_exit() {
    let both = parallel(
        &[logs("entry", 1), logs("exit", 6), point("In", "entryPoint"), point("Out", "exitPoint")],
        &[logs("exit", 3)],
        &[logs("exit", 5)],
    );
    let arrows = [
        transition("Start", "In", &[]),
        transition("In", "L", &[logs("effect", 2)]),
        transition("L", "Out", &[logs("effect", 4)]),
        transition("Out", "End", &[logs("effect", 7)]),
    ];
    ends_with(&drawn(&[both, states("End"), arrows.concat()]), [1234567]);
}

#[test]
fn the_first_branch_of_a_fork_enters_the_state_and_the_last_of_a_join_leaves_it() {
    let fork = [
        transition("Start", "Fork", &[]),
        transition("Fork", "L", &[logs("effect", 1)]),
        transition("Fork", "R", &[logs("effect", 2)]),
    ];
    ends_with(
        &drawn(&[parallel(&[logs("entry", 3)], &[], &[]), pseudostate("Fork", "fork"), fork.concat()]),
        [123, 132, 213, 231],
    );
    let join = [
        transition("Start", "Both", &[]),
        transition("L", "Join", &[logs("effect", 1)]),
        transition("R", "Join", &[logs("effect", 2)]),
        transition("Join", "End", &[]),
    ];
    ends_with(
        &drawn(&[parallel(&[logs("exit", 3)], &[], &[]), pseudostate("Join", "join"), states("End"), join.concat()]),
        [132, 231],
    );
}

#[test]
fn a_local_transition_leaves_only_the_region_of_its_target() {
    let left = region("L", &[state("L", &[logs("exit", 1)]), state("L2", &[logs("entry", 2)])]);
    let both = state("Both", &[logs("exit", 8), left, region("R", &[state("R", &[logs("exit", 9)])])]);
    let local =
        transition("Both", "L2", &[on("e"), guard("log = 0")]).replace("<transition", "<transition kind=\"local\"");
    ends_with(&drawn(&[both, transition("Start", "Both", &[]), local]), [12]);
}

#[test]
fn terminating_runs_no_further_exit() {
    let left = region(
        "L",
        &[
            state("L", &[logs("exit", 1)]),
            pseudostate("Stop", "terminate"),
            transition("L", "Stop", &[logs("effect", 2)]),
        ],
    );
    let both = state("Both", &[logs("exit", 8), left, region("R", &[state("R", &[logs("exit", 9)])])]);
    ends_with(&drawn(&[both, transition("Start", "Both", &[])]), [12]);
}

#[test]
fn a_deferral_outranks_outer_and_sibling_transitions() {
    let left = region(
        "L",
        &[
            state("L", &["<deferrableTrigger event=\"e\"/>".into()]),
            states("L2"),
            transition("L", "L2", &[on("f"), logs("effect", 1)]),
        ],
    );
    let right = region("R", &[states("R R2"), transition("R", "R2", &[on("e"), logs("effect", 2)])]);
    let start = transition("Start", "Both", &[behaviour("effect", "self.e; self.f")]);
    ends_with(
        &drawn(&[state("Both", &[left, right]), start, transition("Both", "Start", &[on("e"), logs("effect", 9)])]),
        [12],
    );
}

#[test]
fn a_completion_event_is_dispatched_once() {
    let sets = transition("Start", "Start", &[on("e"), behaviour("effect", "log := 1")]);
    let with = |sets: String| drawn(&[states("End"), transition("Start", "End", &[guard("log = 1")]), sets]);
    expect(
        &with(sets.replace("<transition", "<transition kind=\"internal\"")),
        &["holds EF log = 1 and AG not inState(End)"],
    );
    expect(&with(sets), &["holds AF inState(End)"]);
}

#[test]
fn a_do_activity_may_be_cut_off_and_delays_completion() {
    let arrows = [
        transition("Start", "Busy", &[]),
        transition("Busy", "Done", &[logs("effect", 2)]),
        transition("Busy", "Cut", &[on("e"), logs("effect", 3)]),
    ];
    ends_with(&drawn(&[state("Busy", &[logs("doActivity", 1)]), states("Done Cut"), arrows.concat()]), [12, 3]);
}

#[test]
fn a_machine_as_a_do_activity_runs_beside_the_substates() {
    let inner = region(
        "Watching",
        &[states("Watching"), state("Braking", &[logs("entry", 1)]), transition("Watching", "Braking", &[on("e")])],
    );
    let busy =
        state("Busy", &[element("doActivity", "StateMachine", "Watch", "", &[inner]), region("Own", &[states("Own")])]);
    let model = drawn(&[busy, states("End"), transition("Start", "Busy", &[]), transition("Busy", "End", &[on("e")])]);
    expect(&model, &["holds EF (inState(Braking) and inState(Own))", "holds EF (inState(End) and log = 0)"]);
}

#[test]
fn a_history_in_a_parallel_state_restores_every_region() {
    let side = |first: &str, second: &str| {
        region(first, &[states(&format!("{first} {second}")), transition(first, second, &[on("e")])])
    };
    let both = state("Both", &[pseudostate("H", "shallowHistory"), side("L", "L2"), side("R", "R2")]);
    let model = drawn(&[both, transition("Start", "H", &[]), transition("Both", "Start", &[on("f")])]);
    expect(
        &model,
        &["holds AX (inState(L) and inState(R))", "holds AG (inState(L2) implies AG not (inState(L) or inState(R)))"],
    );
}

#[test]
fn two_joins_in_a_row_wait_for_all() {
    let late = region("R", &[states("R R2"), transition("R", "R2", &[on("e")])]);
    let all = state("All", &[region("L", &[states("L")]), region("K", &[states("K")]), late]);
    let arrows =
        [("Start", "All"), ("L", "First"), ("K", "First"), ("First", "Second"), ("R2", "Second"), ("Second", "End")];
    let arrows = arrows.map(|(source, target)| transition(source, target, &[])).concat();
    let model = drawn(&[all, pseudostate("First", "join"), pseudostate("Second", "join"), states("End"), arrows]);
    expect(&model, &["holds A[not inState(End) U inState(R2)] and AF inState(End)"]);
}

//! ARC specifications: their sets, their output, and where they may write.

mod mec;

use serde_json::json;

use crate::run::{Folder, Ran, turnout};

/// 0 → 1 → 2 → 1 by `step`, 1 → 3 by `quit`, and `idle` on 2.
const MODEL: &str = "node main
  state s : [0,3]; init s := 0; event step, quit, idle;
  trans s < 2 |- step -> s := s + 1; s = 2 |- step -> s := 1; s = 1 |- quit -> s := 3; s = 2 |- idle -> ;
edon
node Free flow f : [0,2]; edon";

fn folder(statements: &str) -> Folder {
    Folder::with(&[("m.alt", MODEL), ("s.spe", &format!("with main do\n{statements}\ndone"))])
}

fn acheck(statements: &str) -> Ran {
    folder(statements).turnout(&["acheck", "m.alt", "s.spe"])
}

#[test]
fn every_operator_gives_the_size_counted_by_hand() {
    let sizes = [
        ("any_s", 4),
        ("any_t", 5 + 4),
        ("initial | empty_s", 1),
        ("self", 1 + 4),
        ("epsilon & self_epsilon - empty_t", 4),
        ("label step", 3),
        ("not [s = 0] and not [s = 1] or initial", 3),
        ("any_s - [s = 0] & [s < 2]", 1),
        ("src(label step)", 3),
        ("tgt(label step)", 2),
        ("rsrc([s = 1])", 3),
        ("rtgt([s = 3])", 2),
        ("reach([s = 2], label step)", 2),
        ("coreach([s = 2], any_t)", 3),
        ("loop(label step, moves)", 3),
        ("loop(label quit, any_t)", 0),
        ("unav(moves, [s = 1])", 2),
        ("unav([s = 1], label step)", 3),
        ("trace(initial, any_t, [s = 3])", 2),
        ("trace([s = 3], any_t, initial)", 0),
        ("endless", 3),
        ("doomed", 1),
    ];
    let tests: String = sizes.iter().map(|(set, size)| format!("test({set}, {size});\n")).collect();
    let ran = acheck(&format!(
        "moves := any_t - self_epsilon;
         endless -= src(moves & rtgt(endless));
         doomed += any_s - src(moves & rtgt(any_s - doomed));
         {tests}"
    ));
    assert_eq!((ran.status, ran.out.matches("[PASSED]").count()), (0, sizes.len()), "{}{}", ran.out, ran.err);
}

#[test]
fn each_command_prints_in_its_own_layout() {
    let ran = acheck(
        "show(any_t, any_s, initial); test(any_s, 5); dot(any_s - [s = 3], any_t);
         dot-trace(initial, any_t, [s = 3]); trace(initial, any_t, [s = 3])",
    );
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!(ran.out);
}

#[test]
fn modes_and_quot_merge_states() {
    let model = "node Signal
      state lit : bool; count : [0,1]; flow route : [0,2]; init lit := false, count := 0; event clear, drop;
      trans route > 0 & ~lit |- clear -> lit := true, count := 1 - count; lit |- drop -> lit := false;
    edon";
    let spec = "with Signal do dark := [~lit]; modes(); quot(); done";
    let ran = Folder::with(&[("m.alt", model), ("s.spe", spec)]).turnout(&["acheck", "m.alt", "s.spe"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    insta::assert_snapshot!(ran.out);
}

#[test]
fn the_corpus_specification_passes() {
    let ran = turnout(&["acheck", "corpus/level-crossing.alt", "corpus/level-crossing.spe"]);
    assert_eq!((ran.status, ran.out.matches("[PASSED]").count()), (0, 3), "{}", ran.err);
}

#[test]
fn json_has_every_node_and_writes_no_file() {
    let spec = "with main, Free do show(any_s, any_t) > 'out/$NODENAME.res'; test(self_epsilon, 4); done";
    let folder = Folder::with(&[("m.alt", MODEL), ("s.spe", spec)]);
    let ran = folder.turnout(&["acheck", "m.alt", "s.spe", "--json"]);
    let free = &ran.json()["nodes"][1];
    assert_eq!((&free["node"], &free["sets"]), (&json!("Free"), &json!({ "any_s": 3, "any_t": 9 })));
    assert_eq!(free["tests"], json!([{ "set": "self_epsilon", "size": 3, "expected": 4, "passed": false }]));
    assert!(ran.status == 1 && !folder.path("out").exists());
}

#[test]
fn a_redirection_replaces_or_appends() {
    let folder = folder("test(any_s, 4) > 'a/b/$NODENAME.res'; test(initial, 1) >> 'a/b/main.res';");
    for _ in 0..2 {
        assert_eq!(folder.turnout(&["acheck", "m.alt", "s.spe"]).out, "");
        let written = std::fs::read_to_string(folder.path("a/b/main.res")).unwrap();
        assert_eq!(written, "TEST(any_s,4) [PASSED]\nTEST(initial,1) [PASSED]\n");
    }
}

#[cfg(unix)]
#[test]
fn a_redirection_stays_below_the_working_directory() {
    let outer = Folder::with(&[("m.alt", MODEL)]);
    std::fs::create_dir(outer.path("work")).unwrap();
    std::os::unix::fs::symlink(outer.path(""), outer.path("work/up")).unwrap();
    std::os::unix::fs::symlink(outer.path("escaped"), outer.path("work/dangling")).unwrap();
    for file in [
        "../escaped",
        "a/../../escaped",
        outer.path("escaped").to_str().unwrap(),
        "up/escaped",
        "dangling",
        "s.spe",
        "",
    ] {
        let spec = format!("with main do show(any_s) > 'first'; show(any_s) > '{file}'; done");
        std::fs::write(outer.path("work/s.spe"), spec).unwrap();
        let ran = crate::run::run(outer.command(&["acheck", "../m.alt", "s.spe"]).current_dir(outer.path("work")), "");
        assert!(ran.status == 2 && ran.err.contains("cannot write"), "{file}: {}", ran.err);
        assert!(!outer.path("escaped").exists() && !outer.path("work/first").exists(), "{file}");
    }
}

#[test]
fn an_unsupported_command_is_named_and_skipped() {
    let ran = acheck("project(any_s, (empty_t, any_t), 'C', true) > 'c.alt'; chkctl AG [s < 4]; test(any_s, 4);");
    assert_eq!((ran.status, ran.out.as_str()), (0, "TEST(any_s,4) [PASSED]\n"));
    assert!(
        ran.err.contains("`project` is not supported") && ran.err.contains("`chkctl` is not supported"),
        "{}",
        ran.err
    );
}

#[test]
fn faults_of_a_specification_are_explained() {
    let faults = [
        "x := any_s & any_t;",
        "dead := any_s; show(deed);",
        "x := label stop;",
        "x := [t = 1];",
        "x := reach(initial);",
        "x += any_s - x;",
        "x := any_s\ny := any_t;",
        "tset(any_s, 0);",
        "quot()\ntest(any_s, 0);",
        "done with Fre do",
    ];
    let entry = |statements: &&str| {
        let ran = acheck(statements);
        assert_eq!(ran.status, 2, "{statements}");
        format!("{statements}\n\n{}", ran.err)
    };
    insta::assert_snapshot!(faults.iter().map(entry).collect::<Vec<_>>().join("-----\n"));
}

#[test]
fn a_limit_leaves_the_sizes_unknown() {
    let ran = folder("show(any_s);").turnout(&["acheck", "m.alt", "s.spe", "--json", "--timeout", "0"]);
    assert_eq!((ran.status, &ran.json()["complete"], &ran.json()["nodes"]), (3, &json!(false), &json!([])));
}

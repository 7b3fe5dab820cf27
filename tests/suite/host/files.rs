//! Writing a result loses nothing.

use std::os::unix::fs::PermissionsExt;

use super::{PAIR, content, script};
use crate::run::Folder;

#[test]
fn no_output_replaces_an_input() {
    let files = [
        ("top.umc", "#include classes.umc\nObjects c: C;\n"),
        ("classes.umc", "Class C is Transitions: a -> b end C;\n"),
        ("p", "AG not FINAL\n"),
        ("m.p1.mcf", "AG not FINAL\n"),
        ("commands", "1\n"),
        ("pair.alt", PAIR),
    ];
    let folder = Folder::with(&files);
    let prepared = script(&folder, "ln -s p soft; ln p hard; $T simulate top.umc --seed 1 --save-trace trace");
    assert_eq!(prepared.status, 0, "{}", prepared.err);
    let trace = content(&folder, "trace");
    for command in [
        "check top.umc --props p --save-trace p",
        "check top.umc --props p --report soft",
        "check top.umc --props soft --report hard",
        "check top.umc --report classes.umc",
        "export top.umc --to promela -o classes.umc",
        "export top.umc --to promela -o /dev/stdout >> top.umc",
        "export top.umc --to mcrl2 --props m.p1.mcf -o m.mcrl2",
        "simulate top.umc --seed 1 --save-trace classes.umc",
        "simulate top.umc --replay trace --save-trace trace",
        "simulate top.umc --save-trace commands < commands",
        "cuts pair.alt --top 'not a.ok' --csv ./pair.alt",
    ] {
        let ran = script(&folder, &format!("$T {command}"));
        assert!(ran.status == 2 && ran.err.contains("would overwrite an input"), "{command}: {}", ran.err);
    }
    for (name, text) in files.into_iter().chain([("trace", trace.as_str())]) {
        assert_eq!(content(&folder, name), text);
    }
    assert!(!folder.path("m.mcrl2").exists());
}

#[test]
fn no_output_replaces_another() {
    let ran = script(&Folder::with(&[("m", PAIR)]), "$T check m --report out --save-trace ./out");
    assert!(ran.status == 2 && ran.err.contains("would overwrite another output"), "{}", ran.err);
}

#[test]
fn a_stream_is_added_to() {
    for redirection in ["/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log", "log >> log"] {
        let folder = Folder::with(&[("m", PAIR), ("log", "earlier\n")]);
        assert_eq!(script(&folder, &format!("$T export m --to mcrl2 -p 'AG a.ok' -o {redirection}")).status, 0);
        let log = content(&folder, "log");
        assert!(log.starts_with("earlier\n% m ("), "{redirection}: {log}");
        assert_eq!(folder.path("").read_dir().unwrap().count(), 2, "{redirection}");
    }
}

#[test]
fn a_result_and_a_file_share_standard_output() {
    let folder = Folder::with(&[("m", PAIR)]);
    script(&folder, "$T check m --save-trace /dev/stdout > log");
    let log = content(&folder, "log");
    assert!(log.contains("Failed: 1 deadlock") && log.contains("turnout-trace"), "{log}");
}

#[test]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    let folder = Folder::with(&[("m", PAIR), ("private", "")]);
    let exports = "for name in link dangling; do $T export m --to aut -o $name; done";
    script(&folder, &format!("umask 022; chmod 600 private; ln -s private link; ln -s new dangling; {exports}"));
    for (link, file, mode) in [("link", "private", 0o600), ("dangling", "new", 0o644)] {
        assert!(folder.path(link).is_symlink() && content(&folder, file).starts_with("des (0,4,4)"));
        assert_eq!(folder.path(file).metadata().unwrap().permissions().mode() & 0o777, mode);
    }
}

#[test]
fn a_write_that_fails_leaves_the_old_file_and_no_draft() {
    let folder = Folder::with(&[("m", PAIR), ("out", "old")]);
    let ran = script(&folder, "ulimit -f 0; $T export m --to aut -o out");
    assert!(ran.status == 2 && ran.err.contains("cannot write out"), "{}", ran.err);
    assert_eq!((content(&folder, "out").as_str(), folder.path("").read_dir().unwrap().count()), ("old", 2));
}

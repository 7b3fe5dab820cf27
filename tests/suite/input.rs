//! Files as people save them, inputs past the limits, and output that cannot be written.

use std::process::Stdio;

use crate::run::{Folder, command, project, run};

#[test]
fn a_model_means_the_same_however_it_is_saved() {
    let plain =
        std::fs::read_to_string(project().join("corpus/single-line.umc")).unwrap().replace("token.", "jeton é.");
    let windows = plain.replace('\n', "\r\n");
    let saved: [Vec<u8>; 5] = [
        format!("\u{feff}{windows}").into(),
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.trim_end().replace('\n', "\r").replace("  ", "\t").into(),
        plain.replace(' ', "\u{a0}").into(),
        plain.chars().map(|letter| letter as u8).collect(),
    ];
    let folder = Folder::with(&[]);
    for bytes in saved {
        std::fs::write(folder.path("voie unique é.txt"), bytes).unwrap();
        assert_eq!(folder.turnout(&["stats", "voie unique é.txt", "--json"]).json()["states"], 22);
    }
}

#[test]
fn input_past_a_limit_is_refused_with_its_place() {
    let guarded =
        |guard: String| format!("Chart M is Vars: x; v := [1]; a -> b {{ - [{guard}] / x := 1; v := [x] }} end");
    let cases = [
        (guarded(format!("{}x{}", "(".repeat(200_000), ")".repeat(200_000))), "nested more than"),
        (guarded(format!("{}x", "not ".repeat(200_000))), "nested more than"),
        (guarded(format!("x{}", " + x".repeat(200_000))), "nested more than"),
        (guarded(format!("{}x{}", "v[".repeat(60), "]".repeat(60))), "too intricate"),
        (guarded("x < 99999999999".into()), "integers go up to"),
        ("Chart M is Vars: v: int[2000000000]; a -> b end".into(), "from 0 to 65536"),
        (format!("Chart M is a -> b {{ - / {} }} end", "if true {} else ".repeat(20_000) + "{}"), "nested more than"),
    ];
    for (model, message) in cases {
        let ran = Folder::with(&[("m.umc", &model)]).turnout(&["compile", "m.umc"]);
        assert_eq!(ran.status, 2, "{}", ran.err);
        assert!(ran.err.contains(message) && ran.err.contains("m.umc:1"), "{}", ran.err);
    }
}

#[test]
fn what_is_no_model_is_refused() {
    let folder = Folder::with(&[("empty", ""), ("binary", "\u{7f}ELF\0 and so on")]);
    for (file, message) in
        [("empty", "no object"), ("binary", "not text"), ("missing", "cannot read"), (".", "cannot read")]
    {
        let ran = folder.turnout(&["check", file]);
        assert_eq!((ran.status, ran.err.contains(message)), (2, true), "{}", ran.err);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let ended = command(&["compile", "corpus/siding.umc"]).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr.len()), (Some(0), 0));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let ended = command(&["stats", "corpus/siding.umc"]).stdout(full).output().unwrap();
    assert_eq!(ended.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("cannot write the result"));
}

#[test]
fn completions_know_the_commands() {
    assert!(run(&mut command(&["completions", "bash"]), "").out.contains("simulate"));
}

/// Each object may send to each other, so lowering it takes far more than either limit allows.
#[test]
#[cfg(target_os = "linux")]
fn limits_hold_while_a_model_is_lowered() {
    let names = Vec::from_iter((0..3000).map(|at| format!("o{at}")));
    let objects: String = names.iter().map(|name| format!("{name}: C; ")).collect();
    let model = format!(
        "Class C is Signals: go; Vars: all := [{}]; n; Transitions: s -> s {{ go / n++; all[n].go }}
         a -> s {{ - / self.go }} end; Objects: {objects}",
        names.join(", ")
    );
    let folder = Folder::with(&[("m.umc", &model)]);
    for (flag, value, limit) in [("--memory", "1M", "memory limit"), ("--timeout", "0", "time limit")] {
        let ran = folder.turnout(&["stats", "m.umc", "--json", flag, value]);
        assert_eq!((ran.status, &ran.json()["complete"]), (3, &false.into()), "{}", ran.err);
        assert!(ran.err.contains("ended with no result") && ran.err.contains(limit), "{}", ran.err);
    }
}

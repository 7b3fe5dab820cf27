//! Each layer of `src/` uses only those that the architecture page allows it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::run::project;

/// A layer may use those of earlier rows.
const ROWS: [&[&str]; 10] = [
    &["source"],
    &["host"],
    &["gts"],
    &["logic"],
    &["languages", "engines", "export"],
    &["analyses"],
    &["api"],
    &["lsp"],
    &["cli"],
    &["fuzzing", "lib", "main"],
];

/// What gives away that code knows the operating system.
const HOST_ONLY: [&str; 17] = [
    "std::fs",
    "std::os",
    "std::net",
    "std::env::",
    "process::Command",
    "process::exit",
    "libc::",
    "memmap2::",
    "tempfile::",
    "which::",
    "ctrlc::",
    "sysinfo::",
    "windows_sys::",
    "mpi::",
    "cfg(unix",
    "cfg(windows",
    "cfg(target_os",
];

const PRINTING: [&str; 4] = ["println!", "print!", "stdout()", "stderr()"];

fn row(layer: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&layer))
}

/// The first word of each path from the crate's root, also of `crate::{a, b::c}`.
fn roots(code: &str) -> BTreeSet<&str> {
    let word = |path: &'_ str| {
        path.len() - path.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_').len()
    };
    let mut roots = BTreeSet::new();
    for rest in code.split("crate::").skip(1) {
        let (mut depth, mut starts) = (0, vec![0]);
        for (at, letter) in rest.char_indices().take_while(|_| rest.starts_with('{')) {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            starts.extend((depth == 1 && matches!(letter, '{' | ',')).then_some(at + 1));
            if depth == 0 {
                break;
            }
        }
        roots.extend(starts.into_iter().map(|start| rest[start..].trim_start()).map(|path| &path[..word(path)]));
    }
    roots.remove("");
    roots
}

/// What a file, at a path within `src/`, does that its layer must not. Tests may use any layer.
fn offences(file: &Path, text: &str) -> Vec<String> {
    let layer = Path::new(file.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
    let Some(own_row) = row(layer) else { return vec![format!("`{layer}` is no layer")] };
    let is_test_module = |part: &std::ffi::OsStr| ["tests", "tests.rs"].iter().any(|name| part == *name);
    let product =
        if file.iter().any(is_test_module) { "" } else { text.split("#[cfg(test)]\nmod tests {").next().unwrap() };
    let code: String =
        product.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect();

    // What the root itself names is the library's interface.
    let used = roots(&code).into_iter().map(|root| if row(root).is_some() { root } else { "api" });
    let mut offences: Vec<String> =
        used.filter(|&used| used != layer && row(used) >= Some(own_row)).map(|used| format!("uses `{used}`")).collect();
    let is_whole = |mark: &str, at: usize| {
        !code[..at].ends_with(|before: char| before.is_alphanumeric() || (before == ':' && !mark.contains("process")))
    };
    let knows =
        HOST_ONLY.iter().filter(|mark| layer != "host" && code.match_indices(*mark).any(|(at, _)| is_whole(mark, at)));
    offences.extend(knows.map(|mark| format!("knows the operating system by `{mark}`")));
    let prints = PRINTING.iter().filter(|mark| !["cli", "host"].contains(&layer) && code.contains(*mark));
    offences.extend(prints.map(|mark| format!("prints by `{mark}`")));
    let climbs = "super::".repeat(file.iter().count() - usize::from(file.ends_with("mod.rs")));
    offences.extend(code.contains(&climbs).then(|| "leaves its layer by `super::`".into()));
    offences
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

#[test]
fn no_layer_uses_one_that_it_must_not() {
    let (source, mut found) = (project().join("src"), Vec::new());
    for path in rust_files(&source) {
        let (file, text) = (path.strip_prefix(&source).unwrap(), std::fs::read_to_string(&path).unwrap());
        found.extend(offences(file, &text).into_iter().map(|offence| format!("{} {offence}", file.display())));
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn each_kind_of_offence_is_found() {
    for (file, code, offence) in [
        ("engines/mod.rs", "use crate::{gts::{Gts, Name}, languages::umc};", "uses `languages`"),
        ("gts/expr.rs", "fn f() -> crate::Model {}", "uses `api`"),
        ("logic/mod.rs", "use super::engines;", "leaves its layer by `super::`"),
        ("export/mod.rs", "std::fs::write(path, text)", "knows the operating system by `std::fs`"),
        ("api/check.rs", "eprintln!()", "prints by `println!`"),
        ("tools.rs", "", "`tools` is no layer"),
    ] {
        assert_eq!(offences(Path::new(file), code), [offence]);
    }
}

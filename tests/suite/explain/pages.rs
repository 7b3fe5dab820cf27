//! Runs the commands that the README and the manual show.
//!
//! A command is a line of a fenced block that starts with `$ `, and goes on after a `\`. The lines
//! under it must be among those it prints, in that order; `...` stands for what is left out.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::run::{Folder, project, run};

/// A command that starts any other program, such as `cargo`, is not run.
const PROGRAMS: [&str; 5] = ["turnout", "sed", "printf", "echo", "cat"];

struct Example {
    command: String,
    shown: Vec<String>,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        for session in block.replace("\\\n", "").split("\n$ ").skip(1) {
            let mut lines = session.lines().map(|line| line.trim().to_owned());
            examples.push(Example { command: lines.next().unwrap(), shown: lines.collect() });
        }
    }
    examples.retain(|example| PROGRAMS.contains(&example.command.split(' ').next().unwrap()));
    examples
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            std::fs::copy(from, to).unwrap();
        }
    }
}

impl Example {
    /// What is wrong with it, if anything.
    fn fault(&self, folder: &Folder) -> Option<String> {
        let programs = Path::new(env!("CARGO_BIN_EXE_turnout")).parent().unwrap().to_owned();
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths([programs].into_iter().chain(std::env::split_paths(&path))).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1\n{}", self.command)]).env("PATH", path).current_dir(folder.path(""));
        let ran = run(&mut shell, "");
        let mut printed = ran.out.lines().map(str::trim);
        let mut is_printed = |shown: &str| match shown.strip_suffix("...") {
            Some(start) => start.is_empty() || printed.any(|line| line.starts_with(start.trim_end())),
            None => shown.is_empty() || printed.any(|line| line == shown),
        };
        let shows_error = self.shown.iter().any(|line| line.starts_with("error"));
        let fault = match self.shown.iter().find(|shown| !is_printed(shown)) {
            Some(missing) => format!("does not print `{missing}`"),
            None if matches!(ran.status, 0 | 1 | 3) || (ran.status == 2 && shows_error) => return None,
            None => format!("ends with status {}", ran.status),
        };
        Some(format!("`{}` {fault}:\n{}", self.command, ran.out))
    }
}

#[test]
fn the_commands_on_every_page_do_what_it_shows() {
    let entries = ["", "docs"].into_iter().flat_map(|folder| project().join(folder).read_dir().unwrap());
    let is_page = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "md");
    let (mut commands, mut faults) = (0, String::new());
    for page in entries.map(|entry| entry.unwrap().path()).filter(is_page) {
        let folder = Folder::with(&[]);
        copy_folder(&project().join("corpus"), &folder.path("corpus"));
        for example in examples(&std::fs::read_to_string(&page).unwrap()) {
            commands += 1;
            faults.extend(example.fault(&folder).map(|fault| format!("{}: {fault}\n", page.display())));
        }
    }
    assert!(commands > 0 && faults.is_empty(), "{faults}");
}

#[test]
fn a_page_that_shows_other_output_is_caught() {
    let faults = |page| examples(page).iter().filter_map(|example| example.fault(&Folder::with(&[]))).count();
    assert_eq!(faults("```\n$ echo one two\none ...\n$ cargo build\n```"), 0);
    assert_eq!(faults("```\n$ echo one\ntwo\n$ turnout check missing.umc\n```"), 2);
}

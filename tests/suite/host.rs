//! What the program does to the machine around it: files, signals, limits and the terminal.
#![cfg(unix)]

mod files;
mod limits;
mod signals;
mod text;

use std::process::Command;

use crate::run::{Folder, Ran, run};

/// Two components that may each fail: four states.
const PAIR: &str = "\
node Part
  state ok : bool;
  event fail;
  init ok := true;
  trans ok |- fail -> ok := false;
  extern law <event fail> = exponential(0.001);
edon
node main sub a, b : Part; edon
";

const ENDLESS: &str = "Chart C is Vars: n: int; Transitions: S -> S { - / n := n + 1 } end";

/// A shell in the folder, in which `$T` is the program.
fn shell(folder: &Folder, script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", script]).env("T", env!("CARGO_BIN_EXE_turnout")).current_dir(folder.path(""));
    shell
}

fn script(folder: &Folder, script: &str) -> Ran {
    run(&mut shell(folder, script), "")
}

fn content(folder: &Folder, name: &str) -> String {
    std::fs::read_to_string(folder.path(name)).unwrap()
}

//! Requests to stop, and waiting on pipes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use super::{ENDLESS, content, shell};
use crate::run::Folder;

/// A simulator that has started, and waits for commands on a pipe that stays open.
fn waiting(folder: &Folder, command: &str) -> (Child, BufReader<ChildStdout>) {
    let mut child = shell(folder, command).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut out = BufReader::new(child.stdout.take().unwrap());
    out.read_line(&mut String::new()).unwrap();
    (child, out)
}

fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// `Child::wait` would close the pipe first.
fn status(mut child: Child) -> Option<i32> {
    let _open = child.stdin.take();
    child.wait().unwrap().code()
}

#[test]
fn a_hang_up_passes_a_run_under_nohup() {
    let folder = Folder::with(&[("m", ENDLESS)]);
    let (mut child, _out) = waiting(&folder, "exec nohup $T simulate m");
    signal(&child, "HUP");
    child.stdin.as_ref().unwrap().write_all(b"random 1000\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_signal_ends_the_wait_for_commands_and_the_trace_is_saved() {
    for name in ["TERM", "XCPU"] {
        let folder = Folder::with(&[("m", ENDLESS)]);
        let (child, _out) = waiting(&folder, "exec $T simulate m --save-trace trace");
        signal(&child, name);
        assert_eq!(status(child), Some(3), "{name}");
        assert!(content(&folder, "trace").contains("turnout-trace"));
    }
}

#[test]
fn the_time_limit_ends_the_wait_for_commands() {
    let folder = Folder::with(&[("m", ENDLESS)]);
    let (child, _out) = waiting(&folder, "exec $T simulate m --timeout 0.2");
    assert_eq!(status(child), Some(3));
}

#[test]
fn a_reader_that_does_not_read_holds_up_neither_a_signal_nor_the_time_limit() {
    let folder = Folder::with(&[("m", ENDLESS)]);
    let long = "exec $T simulate m --steps 5000 --full";
    let [stopped, timed] = [long, &format!("{long} --timeout 2")].map(|command| waiting(&folder, command));
    // The first step is printed only once all have been taken.
    let (stopped, mut out) = stopped;
    out.read_line(&mut String::new()).unwrap();
    signal(&stopped, "TERM");
    assert_eq!([stopped, timed.0].map(status), [Some(3); 2]);
}

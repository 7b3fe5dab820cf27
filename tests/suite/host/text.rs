//! Names from a model stay text.

use super::{PAIR, content, script};
use crate::run::{Folder, has_tool};

const HOSTILE: &str = "\
node main
  state 'o\u{1b}[2J\u{9b}k' : bool;
  event 'f\u{1b}]0;title\u{7}', ' ';
  init 'o\u{1b}[2J\u{9b}k' := true;
  trans true |- 'f\u{1b}]0;title\u{7}', ' ' -> 'o\u{1b}[2J\u{9b}k' := false;
  flow lost : bool;
  assert lost = not 'o\u{1b}[2J\u{9b}k';
  extern law <event 'f\u{1b}]0;title\u{7}'> = exponential(0.1); law <event ' '> = exponential(0.1);
edon
";

fn has_commands(text: &str) -> bool {
    text.contains(|letter: char| letter.is_control() && letter != '\n')
}

#[test]
fn no_escape_code_reaches_the_terminal() {
    let broken = HOSTILE.replace("not 'o", "not 'x");
    let folder = Folder::with(&[("m", HOSTILE), ("broken", &broken)]);
    for (command, status) in [
        ("cuts m --top lost --time 1", 0),
        ("cuts m --top lost --json", 0),
        ("compile m", 0),
        ("compile m --json", 0),
        ("compile broken", 2),
        ("check m -p 'AG not lost'", 1),
        ("simulate m --steps 2", 0),
    ] {
        let ran = script(&folder, &format!("$T {command} 2>&1"));
        assert!(
            ran.status == status && ran.out.contains(['[', ']']) && !has_commands(&ran.out),
            "{command}: {:?}",
            ran.out
        );
    }
}

#[test]
fn no_escape_code_reaches_a_generated_file() {
    let folder = Folder::with(&[("m", HOSTILE)]);
    let exports = ["dot", "aut", "promela", "nusmv", "mcrl2"].map(|format| format!("export m --to {format} -o"));
    let trees = ["tree", "picture"].map(|flag| format!("cuts m --top lost --{flag}"));
    for command in exports.iter().chain(&trees) {
        assert_eq!(script(&folder, &format!("$T {command} out")).status, 0, "{command}");
        assert!(!has_commands(&content(&folder, "out")), "{command}");
    }
}

#[test]
fn scram_reads_a_tree_with_a_blank_name() {
    if has_tool("scram") {
        let ran = script(
            &Folder::with(&[("m", HOSTILE)]),
            "$T cuts m --top lost --tree tree.xml && scram --validate tree.xml",
        );
        assert_eq!(ran.status, 0, "{}", ran.err);
    }
}

#[test]
fn the_simulators_commands_may_come_in_any_common_encoding() {
    let plain = "# café\n1\n\nback\n";
    let utf16 = Vec::from_iter(format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes));
    let folder = Folder::with(&[("m", PAIR), ("plain", plain)]);
    let expected = script(&folder, "$T simulate m < plain").out;
    assert!(expected.contains("1> back"), "{expected}");
    for bytes in [&utf16[..], b"# caf\xe9\r1\r\rback\r", b"\xef\xbb\xbf# caf\xc3\xa9\r\n1\r\n\r\nback"] {
        std::fs::write(folder.path("saved"), bytes).unwrap();
        assert_eq!(script(&folder, "$T simulate m < saved").out, expected);
    }
}

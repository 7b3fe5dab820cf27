//! Models with many objects or many regions, whose cost must not explode.

use super::assert_behaves;
use crate::run::Folder;

fn relay(posts: usize) -> String {
    let names = Vec::from_iter((0..posts).map(|at| format!("p{at}"))).join(", ");
    format!(
        "Class Post is Signals: token(path); Operations: ask: obj; Vars: next;
         idle -> passed {{ token(path) [path.length > 0] / next := path.head.ask; next.token(path.tail) }}
         idle -> idle {{ ask / return self }} end;
         Chart Sender is Vars: path := [{names}]; ready -> sent {{ - / path.head.token(path.tail) }} end;
         {names}: Post;"
    )
}

#[test]
fn sends_through_references_take_linear_room() {
    let size = |posts| Folder::with(&[("m.umc", &relay(posts))]).turnout(&["compile", "m.umc"]).out.len();
    let (small, large) = (size(40), size(80));
    assert!(large < small * 5 / 2, "{small} bytes, then {large}");
    assert_behaves(&relay(30), 90, &["AF (inState(p28.passed) and p28.next = p29 and FINAL)"]);
}

fn regions(count: usize, action: impl Fn(usize) -> String) -> String {
    let states = Vec::from_iter((0..count).map(|at| format!("R{at}[off{at}, on{at}]"))).join(", ");
    let variables: String = (0..count).map(|at| format!("x{at}; ")).collect();
    let transitions: String = (0..count).map(|at| format!("off{at} -> on{at} {{ - / {} }} ", action(at))).collect();
    format!("Chart M is Signals: done; Vars: n; v: int[{count}]; {variables} State Top = {states} {transitions} end")
}

#[test]
fn regions_whose_actions_commute_run_in_one_order() {
    assert_behaves(&regions(30, |_| String::new()), 2, &[]);
    assert_behaves(
        &regions(30, |at| format!("x{at}++; v[{at}] := 1; OUT.ran({at})")),
        2,
        &["AX {ran(29)} M.v[29] = 1"],
    );
    assert_behaves(&regions(30, |at| format!("n := n + {}; self.done", at + 1)), 32, &["AX M.n = 465"]);
    assert_behaves(&regions(30, |at| format!("w: int[]; w[x{at}] := 1; x{at} := w.length")), 2, &["AX M.x29 = 1"]);
    // Three that do not commute, among many that do.
    assert_behaves(
        &regions(30, |at| if at % 10 == 0 { format!("n := n * 100 + {at}") } else { String::new() }),
        7,
        &[],
    );
}

/// The first release ran regions in every order, and saved whichever was taken.
#[test]
fn a_trace_replays_in_any_order_of_regions_that_commute() {
    let trace = r#"{"format":"turnout-trace","version":1,"start":{"M":"off0, off1"},"trace":[
        {"by":["M"],"transition":"off1 -> on1 | off0 -> on0","source":["m.umc:1","m.umc:1"],
         "sent":[{"to":"OUT","message":"ran(1)"},{"to":"OUT","message":"ran(0)"}],
         "labels":["ran(0)","ran(1)"],"changes":{"M":"on0, on1"}}]}"#;
    let folder = Folder::with(&[("m.umc", &regions(2, |at| format!("OUT.ran({at})"))), ("t.json", trace)]);
    let ran = folder.turnout(&["simulate", "m.umc", "--replay", "t.json"]);
    assert!(ran.status == 0 && ran.out.contains("off0 -> on0 | off1 -> on1"), "{}{}", ran.out, ran.err);
}

//! What `check` prints, the simulator, the report, and the commands in the manual.

mod check;
mod pages;
mod report;
mod simulate;

const STAFF: &str = include_str!("../../corpus/train-staff.umc");

/// A pump and a valve that come to wait for each other.
const PLANT: &str = "\
node Pump
  state on : bool;
  flow pressure : [0, 1];
  event start, stop;
  trans not on |- start -> on := true;
        on |- stop -> on := false;
  assert pressure = (if on then 1 else 0);
  init on := false;
edon
node Valve
  state turns : [0, 2];
  event turn, close;
  trans turns < 2 |- turn -> turns := turns + 1;
        turns = 1 |- close -> ;
  init turns := 0;
edon
node main
  sub p : Pump; v : Valve;
  sync <p.start, v.turn>; <p.stop, v.close>;
edon
";

/// Counts up to `last`, a step at a time.
fn counter(last: usize) -> String {
    format!(
        "Class Counter is Vars: n: int := 0; State Top = S
         Transitions: S -> S {{ - [n < {last}] / n := n + 1 }} end Counter
         Objects c: Counter;"
    )
}

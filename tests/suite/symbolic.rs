//! The symbolic engine and the choice of engine, where the corpus does not reach.

use crate::run::{Folder, turnout};

const NETWORK: &str = "corpus/signal-box-network.alt";

/// Counts for ever.
const FLOOD: &str = "
Class Source is
  Vars: sent: int := 0;
  State Top = s
  Transitions:
    s -> s { - / sent := sent + 1 }
end Source;
Objects source: Source;";

/// Squares numbers of 31 bits, which no diagram over all values could do.
const SQUARES: &str = "
Class Generator is
  Vars: x: int := 2; y: int := 0;
  State Top = s
  Transitions:
    s -> s { - [x < 40000] / y := x * x; x := (x * 7 + y mod 5) }
end Generator;
Objects g: Generator;";

#[test]
fn wide_arithmetic_is_learnt_from_the_states_that_occur() {
    let folder = Folder::with(&[("squares.umc", SQUARES)]);
    let counts = |engine| folder.turnout(&["stats", "squares.umc", "--json", "--engine", engine]).json();
    assert_eq!(counts("symbolic")["states"], 6);
    assert_eq!(counts("symbolic"), counts("explicit"));
}

#[test]
fn the_part_explored_can_decide_a_property_of_an_endless_model() {
    let folder = Folder::with(&[("flood.umc", FLOOD)]);
    let properties = ["-p", "EF source.sent = 5", "--ltl", "G (source.sent = 2 -> X X source.sent = 2)"];
    let ran = folder.turnout(&[&["check", "flood.umc", "--json", "--engine", "symbolic"][..], &properties].concat());
    assert_eq!(ran.verdicts(), ["holds", "fails"]);
}

#[test]
fn a_limit_gives_unknown() {
    for (limit, said) in [(["--memory", "40K"], "memory limit"), (["--timeout", "0"], "time limit")] {
        for engine in ["symbolic", "auto"] {
            let ran = turnout(
                &[&["check", NETWORK, "-p", "AG (collision implies not sound)", "--engine", engine][..], &limit]
                    .concat(),
            );
            assert!(ran.status == 3 && ran.out.contains(said), "{engine} {limit:?}: {}", ran.out);
        }
    }
}

#[test]
fn auto_rescues_a_model_with_too_many_states_to_visit() {
    let objects: String = (0..40).map(|index| format!("c{index}: Counter; ")).collect();
    let model = format!(
        "Class Counter is Vars: n: int := 0; State Top = s Transitions: s -> s {{ - / n := (n + 1) mod 4 }} end Counter;
         Objects {objects}"
    );
    let ran =
        Folder::with(&[("counters.umc", &model)]).turnout(&["stats", "counters.umc", "--json", "--memory", "16M"]);
    assert_eq!(ran.json()["states"].to_string(), (1u128 << 80).to_string());
}

#[test]
fn the_steps_of_a_wide_broadcast_are_counted_without_listing_who_takes_part() {
    let members: Vec<String> = (0..40).map(|index| format!("l[{index}].off?")).collect();
    let model = format!(
        "node Lamp state lit : bool; init lit := false; event on, off;
         trans ~lit |- on -> lit := true; lit |- off -> lit := false; edon
         node main sub l : Lamp[40]; event cut; trans true |- cut -> ; sync <cut, {}>; edon",
        members.join(", ")
    );
    let ran = Folder::with(&[("lamps.alt", &model)]).turnout(&["stats", "lamps.alt", "--json", "--engine", "symbolic"]);
    // Each state has one cut, and on average twenty lamps to switch on.
    assert_eq!(ran.json()["transitions"], 21u64 << 40);
}

#[test]
fn free_inputs_are_not_enumerated() {
    let inputs: Vec<String> = (0..60).map(|index| format!("i{index}")).collect();
    let model = format!(
        "node main flow {} : bool; state seen : bool; init seen := false; event look;
         trans i0 and i59 |- look -> seen := true; edon",
        inputs.join(", ")
    );
    let ran =
        Folder::with(&[("inputs.alt", &model)]).turnout(&["stats", "inputs.alt", "--json", "--engine", "symbolic"]);
    assert_eq!(ran.json()["states"], 1u64 << 61);
}

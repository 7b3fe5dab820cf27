//! What drawn statecharts have and UMC lacks, in the text language.

use super::{expect, refusal};

#[test]
fn states_are_left_from_the_inside_and_entered_from_the_outside() {
    let model = "Chart M Vars log: int[];
        State Top = A(a1), B(b1, b2)
        State A Entry { log := log + [1] } Exit { log := log + [4] }
        State a1 Entry { log := log + [2] } Exit { log := log + [3] }
        State B Entry { log := log + [6] }
        State b1 Entry { log := [] }
        State b2 Entry { log := log + [7] }
        Transitions A -> b2 { / log := log + [5] }  a1 -> A.final end";
    expect(model, &["holds log = [1, 2]", "holds AF (inState(b2) and log = [1, 2, 3, 4, 5, 6, 7])"]);
}

#[test]
fn an_entry_action_that_sends_is_the_first_step() {
    let model = "Chart M State Top = a, b State a Entry { hello } Transitions a -> b { / bye } end";
    expect(model, &["holds inState(a)", "holds AX {hello} AX {bye} inState(b)"]);
}

#[test]
fn internal_and_local_transitions_keep_their_source() {
    let model = "Class A is Signals inner, local, outer; Vars entries, subentries, pings: int;
          State Top = S(x, y) State S Entry { entries++ } State x Entry { subentries++ }
          Transitions in S { inner / pings++ }  in S -> x { local }  S -> x { outer } end A
        Class B is Transitions p -> q { / a.inner; a.local; a.outer } end B
        Objects a: A; b: B;";
    let claims = [
        "holds AF (pings = 1 and entries = 1 and subentries = 1)",
        "holds AF (entries = 1 and subentries = 2)",
        "holds AF (FINAL and entries = 2 and subentries = 3)",
    ];
    expect(model, &claims);
}

#[test]
fn a_choice_sees_the_actions_before_it_and_a_junction_does_not() {
    let model = |kind| {
        format!(
            "Chart M Vars n: int; State Top = s, zero, one State P is {kind} Transitions
             s -> P {{ / n := 1 }}  P -> zero {{ [n = 0] }}  P -> one {{ [else] }} end"
        )
    };
    expect(&model("choice"), &["holds AX inState(one)"]);
    expect(&model("junction"), &["holds AX inState(zero)"]);
}

#[test]
fn with_no_way_on_a_choice_is_an_error_and_a_junction_disables() {
    let model = |kind| {
        format!("Chart M Vars n: int; State Top = s, t State P is {kind} Transitions s -> P  P -> t {{ [n = 1] }} end")
    };
    expect(&model("choice"), &["holds EX {Runtime_Error(NoBranch, P)} true"]);
    expect(&model("junction"), &["holds FINAL"]);
}

#[test]
fn choices_in_a_row_offer_every_open_way_even_after_a_call() {
    let model = "Class A is Vars n: int; State Top = s, x, y, z, never State C is choice State D is choice Transitions
          s -> C { / n := b.get }  C -> x { [n > 0] }  C -> D { [n > 1] / n := b.get }  C -> never { [n > 2] }
          D -> y { [n = 4] }  D -> z  D -> never { [n = 2] } end A
        Class B is Operations get: int; Vars n: int; Transitions s -> s { get / n := n + 2; return n } end B
        Objects a: A; b: B;";
    let claims = ["holds EF inState(x)", "holds EF inState(y)", "holds EF inState(z)", "fails EF inState(never)"];
    expect(model, &[&claims[..], &["holds AF (inState(x) or inState(y) or inState(z))"]].concat());
}

#[test]
fn regions_that_fire_together_choose_apart() {
    let model = "Chart M Vars n: int; State Top = P, out State P = L / R State L = l, l1, l2 State R = r, r1, r2
        State L.C is choice State R.D is choice Transitions
        l -> C  C -> l1  C -> l2  C -> out  r -> D { / n++ }  D -> r1  D -> r2 end";
    let claims = [
        "holds EX (inState(l1) and inState(r2))",
        "holds EX (inState(l2) and inState(r1))",
        "holds EX (inState(out) and n = 0)",
        "holds AG not (inState(out) and (inState(r1) or inState(r2)))",
    ];
    expect(model, &claims);
}

#[test]
fn a_history_comes_back_as_deep_as_it_says() {
    let model = |kind| {
        format!(
            "Class A is Signals next, pause, resume; Vars entries: int;
               State Top = Off, On(first, Second(b1, b2)) State On.H is {kind} State b2 Entry {{ entries++ }}
               Transitions first -> b1 {{ next }}  b1 -> b2 {{ next }}  On -> Off {{ pause }}  Off -> H {{ resume }} end A
             Class B is Transitions p -> q {{ / a.resume; a.next; a.next; a.pause; a.resume }} end B
             Objects a: A; b: B;"
        )
    };
    expect(&model("history"), &["holds AF inState(first)", "holds AF (FINAL and inState(b1) and entries = 1)"]);
    expect(&model("deep history"), &["holds AF (FINAL and inState(b2) and entries = 2)"]);
}

#[test]
fn an_empty_history_takes_its_own_arrow() {
    let model = "Chart M State Top = Off, On(a, b) State On.H is history Transitions Off -> H  H -> b end";
    expect(model, &["holds AX inState(b)"]);
}

#[test]
fn an_initial_pseudostate_may_act_and_branch() {
    let model = "Chart M Vars n: int; State Top = low, high State Begin is initial State C is choice Transitions
        Begin -> C { / n := 9 }  C -> low { [n < 5] }  C -> high { [else] } end";
    expect(model, &["holds inState(high) and n = 9"]);
}

#[test]
fn mistakes_have_their_place() {
    let class = |rest| format!("Chart M Signals go; State Top = a, b State C is choice Transitions\n{rest}\nend");
    let mistakes = ["a -> C", "a -> C  C -> b { go }", "a -> C  C -> C", "C -> a  in a -> b"];
    insta::assert_snapshot!(mistakes.map(|rest| refusal(&class(rest))).concat());
}

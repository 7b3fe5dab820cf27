//! Time, `occurs`, broadcast and invariants.

mod histories;
mod statecharts;

use crate::run::{Folder, Ran, turnout};

fn run(model: &str, arguments: &[&str]) -> Ran {
    Folder::with(&[("model.umc", model)]).turnout(&[&arguments[..1], &["model.umc"], &arguments[1..]].concat())
}

/// Each claim is `holds FORMULA` or `fails FORMULA`, and both engines must agree with it.
#[track_caller]
pub fn expect(model: &str, claims: &[&str]) {
    for engine in ["explicit", "symbolic"] {
        let formulas = claims.iter().flat_map(|claim| ["-p", &claim["holds ".len()..]]);
        let ran = run(model, &["check", "--json", "--engine", engine].into_iter().chain(formulas).collect::<Vec<_>>());
        let found =
            claims.iter().zip(ran.verdicts()).map(|(claim, found)| format!("{found}{}", &claim["holds".len()..]));
        assert_eq!(found.collect::<Vec<_>>(), claims, "on the {engine} engine");
    }
}

pub fn refusal(model: &str) -> String {
    let ran = run(model, &["compile"]);
    assert_eq!(ran.status, 2, "{}", ran.out);
    ran.err
}

fn states(model: &str) -> u64 {
    run(model, &["stats", "--json", "--timeout", "20"]).json()["states"].as_u64().unwrap()
}

fn invariants(model: &str) -> Vec<String> {
    run(model, &["check", "--json"]).verdicts()
}

#[test]
fn the_crossing_is_safe_and_useful() {
    let ran = turnout(&["check", "corpus/railroad-crossing.umc", "--json"]);
    assert_eq!((ran.status, ran.verdicts()), (0, vec!["holds".into(), "holds".into()]));
}

#[test]
fn the_slow_gate_is_neither() {
    let ran = turnout(&["check", "corpus/railroad-crossing-slow-gate.umc", "--json", "-p", "true"]);
    assert_eq!((ran.status, ran.verdicts()), (1, ["holds", "fails", "fails"].map(String::from).into()));
}

#[test]
fn a_timeout_fires_exactly_on_time() {
    let model = "Chart M Vars a, b, c: int; Transitions
        Go: s0 -> s1 { after(2) }
        s1 -> s2 { after(3) / a := since(Go) }
        s1 -> never { after(4) }
        s2 -> s3 { after(a * 2) / b := since(Go); a := 0 }
        s3 -> s4 { after(0) / c := since(Go) } end";
    expect(model, &["holds AF (inState(s4) and b = 9 and c = 9)", "holds EF a = 3", "fails EF inState(never)"]);
}

#[test]
fn a_delay_is_evaluated_on_entry_and_an_internal_transition_does_not_restart_it() {
    let model = "Chart M Vars d: int := 5; t: int; Transitions
        Go: s0 -> s1
        in s1 { after(2) / d := 100 }
        s1 -> s2 { after(d) / t := since(Go) } end";
    expect(model, &["holds AF (inState(s2) and t = 5 and d = 100)"]);
}

#[test]
fn an_interval_fires_at_each_of_its_instants_and_no_later() {
    let model = "Chart M Vars t: int; Transitions Go: s0 -> s1  s1 -> s2 { after(2..4) / t := since(Go) } end";
    let claims = ["holds EF t = 2", "holds EF t = 3", "holds EF t = 4", "holds AF (t >= 2 and t <= 4)"];
    expect(model, &claims);
}

#[test]
fn a_timeout_with_a_false_guard_is_lost() {
    let model = "Chart M Vars ready: bool; Transitions
        s0 -> taken { after(2) [ready] }
        in s0 { after(3) / ready := true }
        s0 -> late { after(5) } end";
    expect(model, &["fails EF inState(taken)", "holds AF inState(late)"]);
}

#[test]
fn a_composite_keeps_its_timer_while_its_substates_change() {
    let model = "Chart M Vars n: int; State Top = Busy(a, b), Done Transitions
        a -> b { after(2) / n++ }  b -> a { after(2) / n++ }  Busy -> Done { after(7) } end";
    expect(model, &["holds AF (inState(Done) and n = 3)"]);
}

#[test]
fn a_guard_on_a_clock_wakes_at_its_threshold() {
    let model = "Chart M Vars t: int; Transitions Go: s0 -> s1  s1 -> s2 { [since(Go) > 5000] / t := since(Go) } end";
    expect(model, &["holds AF t = 5001"]);
    assert_eq!(states(model), 5);
}

#[test]
fn long_delays_cost_no_more_than_short_ones() {
    let model = |scale: u32| {
        format!(
            "Class Blinker is Vars on, off: int; Transitions
               Lit: Dark -> Bright {{ after(off) }}  Bright -> Dark {{ after(on) [since(Lit) > 0] }} end Blinker
             Objects a: Blinker(on => 2 * {scale}, off => 3 * {scale}); b: Blinker(on => 7 * {scale}, off => 4 * {scale});"
        )
    };
    assert_eq!(states(&model(1)), states(&model(1000)));
    let variables =
        |scale| run(&model(scale), &["compile"]).out.lines().filter(|line| line.contains("..")).collect::<String>();
    assert_eq!(variables(1), variables(1000));
}

#[test]
fn a_clock_that_is_only_compared_stops_counting() {
    let model = "Chart M Vars old: bool; Transitions
        Go: s0 -> s1  s1 -> s1 { after(2) / old := since(Go) >= 6 } end";
    expect(model, &["holds AF AG old", "holds A[not old U {tick} not old]"]);
}

#[test]
fn occurs_does_not_depend_on_who_moves_first() {
    let model = |delay: u32| {
        format!(
            "Class Listener is Signals ping(n: int); Vars id: int := 1; Transitions
               w -> heard {{ after(3) [occurs(ping(id))] }}  w -> missed {{ after(3) [not occurs(ping(id))] }} end Listener
             Class Relay is Signals go; Transitions r -> r {{ go / all.ping(2); all.ping(1) }} end Relay
             Class Source is Transitions s -> t {{ after({delay}) / relay.go }} end Source
             Objects l: Listener; relay: Relay; source: Source;"
        )
    };
    expect(&model(3), &["holds AF inState(heard)"]);
    expect(&model(2), &["holds AF inState(missed)"]);
    expect(&model(4), &["holds AF inState(missed)"]);
}

#[test]
fn an_absence_is_decided_before_what_it_causes() {
    let model = "Class Link is Signals claim(n: int); Vars id: int; Transitions
          w -> claims { after(1) [not occurs(claim(id - 1))] / all.claim(id) }
          w -> yields { after(1) [occurs(claim(id - 1))] } end Link
        Objects c: Link(id => 3); a: Link(id => 1); b: Link(id => 2);";
    expect(model, &["holds AF (inState(a.claims) and inState(b.yields) and inState(c.claims))"]);
}

#[test]
fn an_interval_that_let_its_instant_go_by_does_not_send_in_it() {
    let model = "Class Listener is Signals ping; Vars at: int; Transitions
          w -> heard { after(2) [occurs(ping)] }  w -> missed { after(2) [not occurs(ping)] } end Listener
        Class Source is Vars at: int; Transitions Go: r -> s  s -> t { after(1..3) / at := since(Go); all.ping } end Source
        Objects l: Listener; source: Source;";
    let claims = ["fails EF (inState(missed) and source.at = 2)", "holds EF inState(heard)", "holds EF source.at = 3"];
    expect(model, &claims);
}

#[test]
fn occurs_can_ask_for_the_argument_of_the_trigger() {
    let model = "Class Judge is Signals ask(n: int), veto(n: int); Vars passed: int; Transitions
          w -> w { ask(n) [not occurs(veto(n))] / passed := passed + n } end Judge
        Class Asker is Transitions s -> t { after(1) / judge.ask(1); judge.ask(2); judge.ask(4) } end Asker
        Class Vetoer is Transitions s -> t { after(1) / all.veto(2) } end Vetoer
        Objects judge: Judge; asker: Asker; vetoer: Vetoer;";
    expect(model, &["holds AF (FINAL and passed = 5)"]);
}

#[test]
fn a_signal_that_follows_from_its_own_absence_is_an_error() {
    let model = "Chart M Signals x; Transitions a -> b { after(1) [not occurs(x)] / all.x } end";
    expect(model, &["holds EF {Runtime_Error(SentTooLate, x)} true", "fails EF inState(b)"]);
}

#[test]
fn a_negative_delay_is_an_error() {
    expect("Chart M Vars d: int := 1; Transitions a -> b { after(d - 2) } end", &["holds EF {Runtime_Error} true"]);
}

#[test]
fn a_broadcast_reaches_those_who_declare_it() {
    let model = "Class A is Signals hello; Transitions a -> b { hello } end A
        Class B is Transitions a -> b { / all.hello } end B
        Objects one, two: A; sender: B;";
    expect(model, &["holds AF (inState(one.b) and inState(two.b))", "holds AG sender.queuesize = 0"]);
}

#[test]
fn the_new_words_give_way_to_the_models_own() {
    let model = "Class A is Signals after(x: int), exit, entry; Operations since(x: int): int; Vars got: int;
        State Top = history, choice, in Transitions
          history -> choice { after(x) / got := x }  choice -> in { exit }  in -> history { entry } end A
        Class B is Transitions a -> b { / all.after(7); all.exit } end B
        Objects all, other: A; invariants: B;";
    expect(model, &["holds AF (inState(all.in) and all.got = 7)", "holds AG inState(other.history)"]);
}

#[test]
fn invariants_see_the_ends_of_instants() {
    let model = |invariants: &str| {
        format!(
            "Class Lamp is Signals flip; Vars lit: bool; Transitions s -> s {{ flip / lit := not lit }} end Lamp
             Class Switch is Vars on: bool; lamp: obj; Transitions
               Flip: s -> s {{ after(5) / on := not on; lamp.flip }} end Switch
             Objects l1, l2: Lamp; s1: Switch(lamp => l1); s2: Switch(lamp => l2);
             Invariants {{ context Switch {invariants} }}"
        )
    };
    let claims = "inv same: self.on = lamp.lit  inv: on = Lamp.lit and lamp.oclInState(s)  inv: not on
        inv: false and false or true  inv: on xor not lamp.lit  inv: since(Flip) < 5  inv: since(Flip) <> 3";
    assert_eq!(invariants(&model(claims)), ["holds", "holds", "fails", "holds", "holds", "holds", "fails"]);
    expect(&model("inv: true"), &["fails AG s1.on = l1.lit"]);
}

#[test]
fn without_time_invariants_see_every_state() {
    let model = "Chart M Vars n: int; Transitions s -> s { / n := (n + 1) mod 4 } end
        Invariants { context M inv small: n < 4 inv tiny: n < 3 }";
    assert_eq!(invariants(model), ["holds", "fails"]);
}

#[test]
fn mistakes_have_their_place() {
    let class = |transitions| format!("Chart M Signals go; Vars n: int; Transitions\n{transitions}\nend");
    let mistakes = [
        class("Lift: a -> b { after(since(Lifts)) }"),
        class("a -> b { / n := occurs(go) }"),
        class("a -> b { [occurs(og)] }"),
        class("a -> b") + "\nInvariants { context M inv: self.oclInState(c) }",
    ];
    insta::assert_snapshot!(mistakes.map(|model| refusal(&model)).concat());
}

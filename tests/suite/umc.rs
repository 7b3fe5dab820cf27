//! The meaning of UMC, rule by rule, and its diagnostics.

mod dialects;
mod directives;
mod wide;

use crate::run::Folder;

/// Asserts the number of states, and that every formula holds.
#[track_caller]
fn assert_behaves(model: &str, states: u64, formulas: &[&str]) {
    let folder = Folder::with(&[("m.umc", model)]);
    assert_eq!(folder.turnout(&["stats", "m.umc", "--json"]).json()["states"], states, "states");
    let flags = formulas.iter().flat_map(|formula| ["-p", formula]);
    let ran = folder.turnout(&["check", "m.umc"].into_iter().chain(flags).collect::<Vec<_>>());
    assert!(formulas.is_empty() || ran.status == 0, "{}{}", ran.out, ran.err);
}

/// Asserts what each expression gives, over the given variables.
#[track_caller]
fn assert_values(variables: &str, actions: &str, cases: &[(&str, &str)]) {
    let sends: String =
        cases.iter().enumerate().map(|(at, (expression, _))| format!("OUT.got({at}, {expression}); ")).collect();
    let model =
        format!("Chart M is Vars: {variables} Transitions: a -> b {{ - / {actions}; {sends} }} end; red: Token;");
    let formulas: Vec<String> =
        cases.iter().enumerate().map(|(at, (_, value))| format!("AX {{got({at}, {value})}} true")).collect();
    assert_behaves(&model, 2, &formulas.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn arithmetic_follows_umc() {
    let cases = [
        ("low / 4", "-2"),
        ("low mod 4", "3"),
        ("9 mod -4", "-3"),
        ("-9 mod 4", "-1"),
        ("low / none", "0"),
        ("low mod none", "0"),
        ("20 - 5 - 2 * (1 + 2)", "9"),
        ("red + 1", "0"),
        ("none + red", "red"),
    ];
    assert_values("low := -9; none;", "low := low; none := none", &cases);
}

#[test]
fn connectives_group_to_the_right_and_zero_is_false() {
    let cases = [
        ("no and no or true", "false"),
        ("not no = no", "false"),
        ("none = no", "true"),
        ("none = null", "false"),
        ("[none] = [no]", "false"),
        ("not red", "false"),
    ];
    assert_values("no: bool; none;", "no := no; none := none", &cases);
}

#[test]
fn vectors_are_values_that_grow_and_read_zero_past_their_end() {
    let actions =
        "copy := line; line[4] := 8; flags[2] := true; marks[2] := red; grid[2][1] := 5; line := line.tail + line";
    let cases = [
        ("copy", "[3,0]"),
        ("line", "[0,0,0,8,3,0,0,0,8]"),
        ("flags", "[false,false,true]"),
        ("marks", "[red,null,red]"),
        ("grid", "[[1],0,[0,5]]"),
        ("marks[7]", "0"),
        ("line[0 - 3]", "8"),
        ("grid.head = [1]", "true"),
    ];
    assert_values("line := [3, 0]; copy; flags := [false]; marks := [red]; grid := [[1]];", actions, &cases);
}

#[test]
fn an_untyped_variable_holds_anything_in_turn() {
    let model = "Chart M is Vars: it; Transitions:
        a -> b { - / it := M }  b -> c { - / it := [it, [40]] }  c -> d { - / it := it[1].head + 2 }  d -> a { - / it := it > 41 } end";
    assert_behaves(model, 5, &["AX AX M.it = [M, [40]]", "AX AX AX M.it = 42", "AF M.it = true"]);
}

#[test]
fn loops_temporaries_and_the_older_syntax_run() {
    let actions = "for i in 1..9 { sum := sum + i; if i = 4 then exit endif }; while (sum > 3) sum := sum - 3 endloop; \
                   n: int := 7; n--; if n = 1 { sum := 50 } else if n = 6 { sum++ }";
    assert_values("sum; n := 100;", actions, &[("sum", "2"), ("n", "6")]);
    assert_behaves(
        "Class C Signals: go stop State top = a, b a -(- / self.go)-> b b -(go)-> a end Object c: C",
        2,
        &[],
    );
}

#[test]
fn a_run_time_error_is_a_labelled_self_loop() {
    for (action, label) in [
        ("nobody.go", "InvalidTarget, null"),
        ("list[0 - big] := 1", "InvalidIndex, -2000000000"),
        ("big := big + big", "UnspecifiedError, 0"),
    ] {
        let model = format!(
            "Chart M is Signals: go; Vars: nobody: obj; list; big := 2000000000; Transitions: a -> b {{ - / self.go; {action} }} end"
        );
        assert_behaves(&model, 1, &[&format!("AX {{Runtime_Error({label}) and not go}} not FINAL")]);
    }
}

#[test]
fn completion_goes_first_then_deferral_then_discarding() {
    let model = "Chart M is Signals: early, junk, late;
        State Top = a, b, c, d, e  State c Defers early
        a -> b { - / self.early; self.junk; self.late }  b -> c  b -> e { early }  c -> d { late }  d -> e { early } end
        Abstractions { Action accept($e) -> took($e)  Action lostevent($e) -> lost($e) }";
    assert_behaves(model, 6, &["AX AX {tau} AX {lost(junk)} AX {took(late)} AX {took(early)} FINAL"]);
}

#[test]
fn an_inner_transition_beats_an_outer_one() {
    let model = "Chart M is Signals: go; State Top = In(a, b, c), out
        a -> b { - / self.go; self.go }  b -> c { go }  In -> out { go } end";
    assert_behaves(model, 4, &["AX AX (inState(c) and AX inState(out))"]);
}

#[test]
fn regions_fire_together_in_every_order_unless_nice() {
    let model = |manner| {
        format!(
        "Chart M {manner} is Vars: log; State Top = A[a1, a2], B[b1, b2], C[c1, c2]
         a1 -> a2 {{ - / log := log * 10 + 1 }}  b1 -> b2 {{ - / log := log * 10 + 2 }}  c1 -> c2 {{ - / log := log * 10 + 3 }} end"
    )
    };
    assert_behaves(&model(""), 7, &["EX M.log = 312", "AX (inState(a2) and inState(b2) and inState(c2))"]);
    assert_behaves(&model("with niceparallelism"), 2, &["AX M.log = 123"]);
}

#[test]
fn a_fork_enters_and_a_join_leaves_several_regions() {
    let model = "Chart M is State Top = start, P(A[a1, a2], B[b1, b2, b3]), done
        start -> (a2, b2)  b2 -> b3  (a2, b3) -> done end";
    assert_behaves(model, 4, &["AX (inState(a2) and inState(b2))", "AF inState(done)", "AG not inState(a1)"]);
}

#[test]
fn a_caller_waits_inside_its_loop_for_each_reply() {
    let model = "Class Doubler is Operations: twice(n: int): int; Transitions: s -> s { twice(n) / return n * 2 } end
        Chart M is Vars: sum; Transitions: a -> b { - / for i in 1..3 { got: int := doubler.twice(i); sum := sum + got } } end
        doubler: Doubler";
    assert_behaves(model, 8, &["AF (inState(M.b) and M.sum = 12)", "AX not (inState(M.a) or inState(M.b))"]);
}

#[test]
fn only_a_kept_caller_stops_the_automatic_reply() {
    let model = |action| {
        format!(
            "Class Clerk is Operations: ask; Vars: kept; Transitions: s -> t {{ ask / {action} }} end
         Chart M is Vars: got := 9; Transitions: a -> b {{ - / got := clerk.ask }} end  clerk: Clerk"
        )
    };
    assert_behaves(&model("kept := _caller"), 3, &["AG M.got = 9"]);
    assert_behaves(&model("_caller.return(5)"), 4, &["AF M.got = 0"]);
    assert_behaves(&model("return 4; return 5"), 4, &["AF M.got = 5"]);
}

#[test]
fn a_random_queue_offers_every_event_and_forgets_the_order_of_its_own() {
    let model = "Chart M is Signals: one, two; Vars: RANDOMQUEUE; Transitions:
        a -> b { - / self.one; self.two }  a -> b { - / self.two; self.one }  b -> b { one / OUT.first }  b -> b { two / OUT.second } end";
    assert_behaves(model, 5, &["AX (EX {first} true and EX {second} true)"]);
}

#[test]
fn only_the_highest_priority_moves() {
    let model = "Class C is Vars: Priority: int; Transitions: a -> b { - / Priority := 0 - Priority; OUT.moved(self) }  b -> c end
        high: C (Priority => 2); low: C (Priority => 1)";
    assert_behaves(model, 5, &["AX {moved(high)} AX {moved(low)} AX inState(low.c)"]);
}

#[test]
fn rules_bind_compare_strictly_and_follow_references() {
    let model =
        "Class C is Vars: peer: obj; level := 0; v := [4, 5]; Transitions: a -> b { - / OUT.pair(1, 2); v[1] := 6 } end
        o: C (peer => o);
        Abstractions {
          State o.peer.v[1] = $x and $x > 5 -> high($x)
          State o.level = false -> loose
          Action $who:OUT.pair($a, $*) and $a < 2 -> rest($who, $*)
          Action pair($a) -> single
          Action assign(v, $i, $x) -> wrote($i, $x)
        }";
    assert_behaves(model, 2, &["not high and not loose", "AX {rest(o, 2) and wrote(1, 6) and not single} high(6)"]);
}

#[test]
fn bounds_widen_to_whatever_a_finite_model_needs() {
    let model = "Chart M is Signals: tick(n: int); Vars: sent; log: int[]; Transitions:
        a -> a { - [sent < 300] / sent++; self.tick(sent * 1000) }  a -> a { tick(n) / log := log + [n] } end";
    assert_behaves(model, 601, &["AF (M.log.length = 300 and M.log[299] = 300000)"]);
}

#[test]
fn what_umc_itself_accepts_is_read() {
    let model = "Class C is Signals: go; end C;
        Class C is Vars: v := [1 2 3]; x;
        State Top = a, P(L[l1, l2], R), done  State R = r1, r2
        a -> P { - [] / - }
        l1 -> l2 { / -; if x = 0 { v[1] := 5; else x := 9; endif; for i in 1..2 { x++; endloop; self.go }
        r1 -> r2 { / if x < 0 { x := 9 } else OUT.pair(1, 2); endif }
        P -> done { go [] }
        end C;
        c: C;
        Abstractions {
          State inState(c, P.L.l2) -> left
          State final -> over
          Action assign(v[$i], $x) -> wrote($i $x)
          Action pair($a $b) -> pair($b)
        }";
    assert_behaves(model, 4, &["AX AX {wrote(1, 5) and pair(2)} (left and c.x = 2 and not over and AX over)"]);
}

#[test]
fn an_overflow_is_called_one_and_keeps_its_label() {
    let folder = Folder::with(&[("m.umc", "Chart M is Vars: x := 2147483647; a -> a { - / x++ } end")]);
    let ran = folder.turnout(&["check", "m.umc"]);
    assert!(ran.out.contains("step 1: integer overflow (Runtime_Error(UnspecifiedError,0))"), "{}", ran.out);
}

#[test]
fn a_formula_reads_values_as_the_model_does() {
    let model = "Class Settings is Vars: limit := 7; end;
        Class Car is Vars: speed; ahead: obj; v := [1, 2, 3]; a -> b { - / ahead := first } end;
        first: Car; second: Car; settings: Settings;";
    let formulas = [
        "not (first.ahead.speed = 0) and not (first.ahead.speed /= 0) and AF first.ahead.speed = 0",
        "first.v[-1] = 2 and first.v[true] = 2 and first.v[second] = 3 and first.v[9] = false",
        "first.v.tail + [9] = [2, 3, 9] and (-9 mod 4 = -1) and settings.limit = 7",
    ];
    assert_behaves(model, 4, &formulas);
}

#[test]
fn a_formulas_arithmetic_is_exact_or_undecided() {
    let folder =
        Folder::with(&[("m.umc", "Chart M is Vars: x := 3; a -> b { - / x := 2097151 } b -> c { - / x++ } end")]);
    for engine in ["explicit", "symbolic"] {
        let check = |formula| folder.turnout(&["check", "m.umc", "--engine", engine, "-p", formula]);
        assert_eq!(check("AG M.x * M.x > 0").status, 0);
        let cube = check("AG M.x * M.x * M.x > 0");
        assert!(cube.status == 3 && cube.out.contains("`M.x * M.x * M.x` overflows"), "{}", cube.out);
        assert_eq!(check("M.x < 2097152 * 2097152 * 2097152").status, 2);
    }
}

#[test]
fn an_endless_loop_is_unknown_and_says_where() {
    let ran = Folder::with(&[("m.umc", "Chart M is\na -> b { - / while true { } }\nend")])
        .turnout(&["check", "m.umc", "-p", "AG true"]);
    assert_eq!(ran.status, 3);
    assert!(ran.out.contains("a loop has run 1,000,000 rounds in one step (m.umc:2)"), "{}", ran.out);
}

fn diagnostics(models: &[&str], status: i32) -> String {
    let rendered = models.iter().map(|model| {
        let ran = Folder::with(&[("m.umc", model)]).turnout(&["compile", "m.umc"]);
        assert_eq!(ran.status, status, "{model}\n{}", ran.err);
        format!("{model}\n----\n{}", ran.err)
    });
    rendered.collect::<Vec<_>>().join("====\n")
}

#[test]
fn errors_speak_a_modellers_words() {
    let models = [
        "Chart M is Transitions: a -> { - } end",
        "Chart M is Vars: x; Transitions: a -> b { - / x := } end",
        "Chart M is Vars: x; Transitions: a -> b { - / x := 1 x := 2 } end",
        "Chart M is Vars: x; Transitions: a -> b { - [x > 1 / x := 1 } end",
        "Chart M is Transitions: a → b end",
        "Chart M is Transitions: a -> b /* never closed",
        "Chart M is Vars: speed; Transitions: a -> b { - [sped > 1] } end",
        "Chart M is Signals: go(n); Transitions: a -> b { go } end",
        "Chart M is Signals: stop; Transitions: a -> b { - / self.stopp } end",
        "Chart M is Operations: ask: int; Transitions: a -> b { ask } end",
        "Chart M is State Top = A[a1, a2], B[b1, b2] Transitions: a1 -> b1 end",
        "Chart M is State Top = s, A(x, y), B(x, z) Transitions: s -> x end",
        "Class Train is Transitions: a -> b end; t: Trian",
        "Class Train is Transitions: a -> b end",
        "Chart M is Transitions: Idle -> Busy end; Abstractions { State inState(M.Bussy) -> busy }",
        "#include m.umc",
    ];
    insta::assert_snapshot!(diagnostics(&models, 2));
}

#[test]
fn suspect_models_get_warnings() {
    let models = [
        "Chart M is Vars: x; Transitions: a -> b { - [x = 1 and x = 2 or x = 0] } end",
        "Chart M is State Top = Idle, Moving Transitions: Idle -> Movnig end",
        "Chart M is Vars: x := 1; x := 2; Priority; Transitions: a -> b { - / exit; return } end",
        "Chart M is Vars: x; Transitions: a -> b end; Abstractions { State M.x = blue -> sad }",
    ];
    insta::assert_snapshot!(diagnostics(&models, 0));
}

#[test]
fn the_listing_is_readable() {
    insta::assert_snapshot!(crate::run::turnout(&["compile", "corpus/single-line.umc"]).out);
}

/// Each chain is longer than shapes are inferred exactly for.
#[test]
fn what_spreads_along_a_long_chain_reaches_its_end() {
    let variables: String = (1..=60).map(|at| format!("x{at}; ")).collect();
    let links: String =
        (1..=60).rev().map(|at| format!("s -> s {{ - [x{at} = 0 and x{} > 0] / x{at} := {at} }} ", at - 1)).collect();
    let counters = format!("Chart M is Vars: x0 := 1; {variables} Transitions: {links} end");
    assert_behaves(&counters, 61, &["AF M.x60 = 60"]);

    let blocks: String = (0..60).map(|at| format!("b{at}: Block (ahead => b{}); ", (at + 1) % 60)).collect();
    let ring = format!(
        "Class Block is Signals: ask; Vars: ahead: Block; Transitions: s -> s {{ ask / train.go(ahead) }} end;
         Class Train is Signals: go(block); Vars: next := b0;
         Transitions: a -> b {{ - / next.ask }} b -> a {{ go(block) / next := block }} end;
         Objects: {blocks} aside: Block; train: Train;"
    );
    assert_behaves(&ring, 180, &["AG EF train.next = b59", "AG (train.next /= aside and aside.queuesize = 0)"]);
}

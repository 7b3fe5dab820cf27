//! Random assertions against their truth tables, and the rules of the language one by one.

use std::collections::BTreeSet;

use fastrand::Rng;
use indexmap::IndexSet;

use super::{Dialect, compile, recognises};
use crate::gts::reliability::Law;
use crate::gts::{Gts, Interpreter, Role, State, ViewKind};
use crate::source::{Diagnostic, Source};

fn try_compile(text: &str) -> Result<Gts, Diagnostic> {
    compile(&Source::new("m.alt", text), None, None, &mut Vec::new())
}

fn values(gts: &Gts, state: &State) -> String {
    let interpreter = Interpreter::new(gts, state);
    let views = gts.views.iter().filter(|view| view.kind != ViewKind::Auxiliary);
    views.map(|view| interpreter.value(&view.value).to_string()).collect::<Vec<_>>().join(" ")
}

fn initial(gts: &Gts) -> BTreeSet<String> {
    gts.initial_states().unwrap().iter().map(|state| values(gts, state)).collect()
}

/// Every reachable step, as `values -events-> values`.
fn steps(text: &str) -> Vec<String> {
    let gts = try_compile(text).unwrap();
    let mut states: IndexSet<State> = gts.initial_states().unwrap().into_iter().collect();
    let (mut found, mut done) = (BTreeSet::new(), 0);
    while let Some(state) = states.get_index(done).cloned() {
        for step in Interpreter::new(&gts, &state).steps().unwrap() {
            let events: Vec<&str> = step.labels.iter().map(|label| &*label.name).collect();
            found.insert(format!("{} -{}-> {}", values(&gts, &state), events.join(","), values(&gts, &step.target)));
            states.insert(step.target);
        }
        done += 1;
    }
    found.into_iter().collect()
}

fn free_flows(text: &str) -> Vec<String> {
    let gts = try_compile(text).unwrap();
    gts.variables
        .iter()
        .filter(|variable| variable.role == Role::Free)
        .map(|variable| variable.name.to_string())
        .collect()
}

/// An expression's text, and its value in each configuration.
#[derive(Clone)]
struct Table {
    text: String,
    values: Vec<i64>,
}

/// `p`, `q` and `r` are 0, 1 and 2 here, whatever their places in the two enumerations.
const DECLARATIONS: &str = "state s : [0,2]; flow x : [0,2]; y : [-1,1]; b : bool; e : {p, q}; f : {r, q, p};";
const DOMAINS: [&[(&str, i64)]; 6] = [
    &[("0", 0), ("1", 1), ("2", 2)],
    &[("0", 0), ("1", 1), ("2", 2)],
    &[("-1", -1), ("0", 0), ("1", 1)],
    &[("false", 0), ("true", 1)],
    &[("p", 0), ("q", 1)],
    &[("p", 0), ("q", 1), ("r", 2)],
];

struct Writer {
    rng: Rng,
    configurations: Vec<Vec<(&'static str, i64)>>,
}

impl Writer {
    fn variable(&self, at: usize) -> Table {
        Table {
            text: "sxybef"[at..=at].into(),
            values: self.configurations.iter().map(|values| values[at].1).collect(),
        }
    }

    fn leaf(&mut self, variables: &[usize]) -> Table {
        let at = *self.rng.choice(variables).unwrap();
        let (text, value) = *self.rng.choice(DOMAINS[at]).unwrap();
        let constant = Table { text: text.into(), values: vec![value; self.configurations.len()] };
        if self.rng.u32(..3) == 0 { constant } else { self.variable(at) }
    }

    fn choice(&mut self, depth: u32, arm: fn(&mut Self, u32) -> Table) -> Table {
        let (condition, then, otherwise) = (self.truth(depth - 1), arm(self, depth - 1), arm(self, depth - 1));
        let value = |at: usize| if condition.values[at] != 0 { then.values[at] } else { otherwise.values[at] };
        let text = format!("(if {} then {} else {})", condition.text, then.text, otherwise.text);
        Table { text, values: (0..self.configurations.len()).map(value).collect() }
    }

    fn binary(
        &mut self,
        sign: &str,
        depth: u32,
        side: fn(&mut Self, u32) -> Table,
        apply: fn(i64, i64) -> i64,
    ) -> Table {
        let (left, right) = (side(self, depth.saturating_sub(1)), side(self, depth.saturating_sub(1)));
        let values = left.values.iter().zip(&right.values).map(|(&left, &right)| apply(left, right)).collect();
        Table { text: format!("({} {sign} {})", left.text, right.text), values }
    }

    fn number(&mut self, depth: u32) -> Table {
        match self.rng.u32(..if depth == 0 { 1 } else { 6 }) {
            0..3 => self.leaf(&[0, 1, 2]),
            3 => self.choice(depth, Self::number),
            4 => self.binary("+", depth, Self::number, |a, b| a + b),
            _ => self.binary("-", depth, Self::number, |a, b| a - b),
        }
    }

    fn symbol(&mut self, depth: u32) -> Table {
        if depth > 0 && self.rng.bool() { self.choice(depth, Self::symbol) } else { self.leaf(&[4, 5]) }
    }

    fn truth(&mut self, depth: u32) -> Table {
        match self.rng.u32(..if depth == 0 { 7 } else { 13 }) {
            0 => self.leaf(&[3]),
            1 | 2 => self.binary("=", depth, Self::number, |a, b| (a == b).into()),
            3 | 4 => self.binary("=", depth, Self::symbol, |a, b| (a == b).into()),
            5 => self.binary("!=", depth, Self::symbol, |a, b| (a != b).into()),
            6 => self.binary("<", depth, Self::number, |a, b| (a < b).into()),
            7 => self.binary("=", depth, Self::truth, |a, b| (a == b).into()),
            8 => self.binary("!=", depth, Self::truth, |a, b| (a != b).into()),
            9 => self.binary("=>", depth, Self::truth, |a, b| (a <= b).into()),
            10 => self.binary("&", depth, Self::truth, |a, b| a & b),
            _ => self.choice(depth, Self::truth),
        }
    }
}

#[test]
fn configurations_are_exactly_the_solutions_of_the_assertions() {
    let configurations = DOMAINS.iter().fold(vec![Vec::new()], |shorter: Vec<Vec<_>>, domain| {
        shorter.iter().flat_map(|start| domain.iter().map(|&value| [&start[..], &[value]].concat())).collect()
    });
    let mut writer = Writer { rng: Rng::with_seed(1), configurations };
    for round in 0..400 {
        let assertions: Vec<Table> = (0..1 + round % 4).map(|_| writer.truth(2)).collect();
        let lines: String = assertions.iter().map(|assertion| format!("{};\n", assertion.text)).collect();
        let solutions = (0..writer.configurations.len()).filter(|&at| assertions.iter().all(|own| own.values[at] != 0));
        let spelt = |at: usize| writer.configurations[at].iter().map(|value| value.0).collect::<Vec<_>>().join(" ");
        let found = try_compile(&format!("node n {DECLARATIONS} assert {lines} edon")).map(|gts| initial(&gts));
        let found = found.inspect_err(|error| assert!(error.message().contains("no solution"), "{error}"));
        assert_eq!(found.unwrap_or_default(), solutions.map(spelt).collect(), "{lines}");
    }
}

#[test]
fn equations_define_flows_in_any_order_and_under_conditions() {
    let free =
        |assertions: &str| free_flows(&format!("node n state s : [0,2]; flow a, b : [0,3]; assert {assertions} edon"));
    assert!(free("b = a; s + 1 = a").is_empty());
    assert!(free("a + b = 3; b = s").is_empty());
    assert!(free("if s = 0 then a = 1 & b = 2 else a = s & b = 0").is_empty());
    assert!(free("s = 0 => a = 1; s = 1 => a = 2; s > 1 => a = 0; b = a").is_empty());
    assert_eq!(free("s = 0 => a = 1; s = 1 => a = 2; b = a"), ["a"]);
    assert_eq!(free("a = b"), ["b"]);
}

#[test]
fn assignments_are_simultaneous_and_stay_in_their_domains() {
    let text = "node n state a, b : [0,2]; init a := 0, b := 2; event e; trans true |- e -> a := b, b := a + 1; edon";
    assert_eq!(steps(text), ["0 2 -e-> 2 1"]);
}

#[test]
fn each_flow_solution_is_a_step_and_epsilon_moves_between_them() {
    let text = "node n state s : bool; flow f : [0,1]; init s := false; event e;
                trans ~s & f = 1 |- e -> s := true; assert s => f = 0; edon";
    assert_eq!(steps(text), ["false 0 --> false 1", "false 1 --> false 0", "false 1 -e-> true 0"]);
}

#[test]
fn an_unsynchronised_grandchild_may_move_with_its_grandparent_unless_it_is_public() {
    let text = |attribute| {
        format!(
            "node A event a {attribute}; trans true |- a -> ; edon
             node B sub x : A; event b; trans true |- b -> ; edon
             node C sub y : B; event c; trans true |- c -> ; edon"
        )
    };
    assert_eq!(steps(&text("")), [" -c,y.x.a-> ", " -c-> ", " -y.b-> ", " -y.x.a-> "]);
    assert_eq!(steps(&text(": public")), [" -c-> ", " -y.b-> ", " -y.x.a-> "]);
}

#[test]
fn a_priority_counts_only_steps_that_keep_its_own_nodes_assertions() {
    let text = |inner, outer| {
        format!(
            "node A state s : [0,2] : public; flow f, g : [0,1]; init s := 0; event high > low;
               trans s = 0 |- high -> s := 2; s = 0 |- low -> s := 1; assert {inner} edon
             node main sub a : A; assert a.f = 0; a.g = 0; {outer} edon"
        )
    };
    assert_eq!(steps(&text("", "")), ["0 0 0 -a.high-> 2 0 0"]);
    assert_eq!(steps(&text("s + f + g < 2", "")), ["0 0 0 -a.low-> 1 0 0"]);
    assert!(steps(&text("", "a.s < 2")).is_empty());
}

#[test]
fn priorities_may_be_chained_or_numbered() {
    let winner = |events| steps(&format!("node n event {events}; trans true |- a, c -> ; false |- b -> ; edon"));
    assert_eq!(winner("a < b < c"), [" -c-> "]);
    assert_eq!(winner("a ! 2, b, c priority 1"), [" -a-> "]);
    assert_eq!(winner("{a, c} > b"), [" -a-> ", " -c-> "]);
}

#[test]
fn a_broadcast_takes_the_largest_or_the_smallest_sets_within_its_bound() {
    let fired = |vector| {
        steps(&format!(
            "node Y event e; trans true |- e -> ; edon node N event e; trans false |- e -> ; edon
             node main sub a, b : Y; c : N; event s; trans true |- s -> ; sync <s, a.e?, b.e?, c.e?> {vector}; edon"
        ))
    };
    assert_eq!(fired(""), [" -a.e,b.e,s-> "]);
    assert_eq!(fired("min"), [" -s-> "]);
    assert_eq!(fired("<= 1"), [" -a.e,s-> ", " -b.e,s-> "]);
    assert_eq!(fired(">= 1 min"), [" -a.e,s-> ", " -b.e,s-> "]);
    assert!(fired("> 2").is_empty());
}

#[test]
fn data_flow_groups_differ_in_who_must_be_ready_and_who_fires_alone() {
    let fired = |vector| {
        steps(&format!(
            "node Y event e; trans true |- e -> ; edon node N event e; trans false |- e -> ; edon
             node main flow o : bool : out; assert o = true; sub a, b : Y; c : N; event s; sync {vector}; edon"
        ))
    };
    assert_eq!(fired("<s, a.e, b.e>"), ["true -a.e,b.e,s-> true"]);
    assert!(fired("<s, a.e, b.e, c.e>").is_empty());
    assert_eq!(fired("<s | a.e | b.e | c.e>"), ["true -a.e,b.e,s-> true"]);
    assert_eq!(fired("<s ? a.e ? b.e ? c.e>"), ["true -a.e,b.e,s-> true", "true -a.e-> true", "true -b.e-> true"]);
}

#[test]
fn instantaneous_events_go_first_in_data_flow_only() {
    let text =
        "node n state s : [0,2]; init s := 0; event slow, fast; trans s = 0 |- slow -> s := 1; s = 0 |- fast -> s := 2;
                extern law <event fast> = Dirac(0); edon";
    assert_eq!(steps(text), ["0 -fast-> 2"]);
    let labri = compile(&Source::new("m.alt", text), None, Some(Dialect::Labri), &mut Vec::new()).unwrap();
    assert_eq!(Interpreter::new(&labri, &labri.initial_states().unwrap()[0]).steps().unwrap().len(), 2);
}

#[test]
fn laws_are_kept_with_their_parameters_resolved() {
    let text = r#"const base = 1e-3;
        node A event a, b, c, d, e; extern parameter rate = 2 * base; law <event a> = exponential(rate);
          law (<event b>) = "exp 1e-4"; law {<event c>} = Weibull(10, 1.5); law <event d> = uniform(1, 2);
          attribute zone(<event e>) = "north"; edon
        node main sub x, y : A; extern parameter y.rate = 0.5; law <event y.e> = constant(0.25); edon"#;
    let events = try_compile(text).unwrap().reliability.events;
    let law = |name: &str| {
        events.iter().find(|event| *event.label == *name).unwrap().law.as_ref().map(Law::to_string).unwrap_or_default()
    };
    assert_eq!(
        ["x.a", "y.a", "x.b", "x.c", "x.d", "x.e", "y.e"].map(law),
        [
            "exponential(2e-3)",
            "exponential(5e-1)",
            "exponential(1e-4)",
            "Weibull(10, 1.5)",
            "uniform(1, 2)",
            "",
            "constant(0.25)"
        ]
    );
    assert_eq!((&*events[4].attributes[0].name, events[4].attributes[0].value.as_deref()), ("zone", Some("north")));
}

#[test]
fn arrays_structures_and_parameters_flatten_under_their_dotted_names() {
    let text = "domain Point = struct x, y : [0,9] tcurts;
        node A param size : [1,3] = 1; state grid : bool[size][2]; at : Point; init grid := false; at := {.y = 2, .x = size}; edon
        node main sub v : A[2]; param_set v[1].size := 2; init v[1].grid[1][0] := true; edon";
    let gts = try_compile(text).unwrap();
    assert_eq!(initial(&gts), ["false false 1 2 false false true false 2 2".to_owned()].into());
    assert_eq!(*gts.views[6].name, *"v[1].grid[1][0]");
    assert_eq!(*gts.views[8].name, *"v[1].at.x");
}

#[test]
fn an_index_outside_its_array_or_a_zero_divisor_disables_the_transition() {
    let text = "node n state a : [0,2][2]; i : [0,2]; init a := 0; i := 0; event put, divide;
                trans true |- put -> a[i] := i + 1, i := (i + 1) mod 3; 2 / a[0] > 0 & a[i] = 0 |- divide -> ; edon";
    assert_eq!(steps(text), ["0 0 0 -put-> 1 0 1", "1 0 1 -divide-> 1 0 1", "1 0 1 -put-> 1 2 2"]);
}

#[test]
fn operators_follow_c_and_the_documented_precedence() {
    let value = |domain, expression| {
        let text = format!("node n state s : [-9,9]; init s := -7; flow f : {domain}; assert f = ({expression}); edon");
        initial(&try_compile(&text).unwrap()).pop_first().unwrap().replace("-7 ", "")
    };
    assert_eq!(
        ["s / 2", "s mod 2", "7 mod -2", "1 + 2 * 3 - -s"].map(|text| value("integer", text)),
        ["-3", "-1", "1", "0"]
    );
    assert_eq!(
        ["min(3, s, 0)", "max(3, s, 0)", "#(s < 0, true, false)"].map(|text| value("integer", text)),
        ["-7", "3", "2"]
    );
    assert_eq!(
        ["s > 0 ? 1 : 2", "case { s < 0 : 4, s < 1 : 5, else 6 }"].map(|text| value("integer", text)),
        ["2", "4"]
    );
    for text in [
        "true | true & false",
        "s = 0 => s = 1",
        "<k : [0,9]> s + k = 0",
        "[k : [0,6]] s + k < 0",
        "@(2, [true, s < 0])",
    ] {
        assert_eq!(value("bool", text), "true", "{text}");
    }
}

#[test]
fn functions_and_links_connect_like_plain_flows() {
    let text = "domain Wire = link flow power : bool; inverse short : bool; knil;
        func both flow a, b : bool : in; both : bool : out; assert both = (a and b); cnuf
        node Source flow o : Wire : out; state on : bool; assert o^power = on; edon
        node Load flow i : Wire : in; state wet : bool; init wet := true; assert i^short = both(wet, i^power); edon
        node main sub s : Source; l : Load; assert l.i = s.o; edon";
    let expected = ["false false false true false false", "true true true true true true"];
    assert_eq!(initial(&try_compile(text).unwrap()), expected.map(String::from).into());
}

#[test]
fn keywords_ignore_case_but_may_name_things_unless_in_lower_case() {
    let shouted = "NODE n STATE s : BOOL INIT s := FALSE EVENT 'go on' TRANS NOT s AND TRUE |- \"go on\" -> s := IF s THEN s ELSE True EDON";
    assert_eq!(steps(shouted), ["false -go on-> true"]);
    let named = "node OR flow Flow : {min, Init} : out; state State : bool; init State := true;
                 assert Flow = if State then Init else min; edon node main sub AND : OR; edon";
    assert_eq!(initial(&try_compile(named).unwrap()), ["true Init".to_owned()].into());
}

#[test]
fn a_data_flow_output_takes_the_whole_of_an_unparenthesised_right_side() {
    let text = "node n state a, b : bool; flow o : bool : out; assert o = a and not b or b and not a; edon";
    let expected = ["false false false", "false true true", "true false true", "true true false"];
    assert_eq!(initial(&try_compile(text).unwrap()), expected.map(String::from).into());
}

#[test]
fn the_language_is_recognised_through_comments_and_damage() {
    let is_altarica = |text| recognises(&Source::new("m.txt", text));
    assert!(is_altarica("/*\nClass of pumps\n*/ NODE pump state ("));
    assert!(is_altarica("nod pump\n event e;\n trans true |- e -> ;"));
    assert!(!is_altarica("-- node\nClass Tree is\nVars:\n node : obj\nend Tree"));
    assert!(!is_altarica("<?xml version='1.0'?>\n<a\n node />"));
    assert!(!is_altarica(""));
}

//! The solver against its plain twin, on whole and on truncated graphs.

mod naive;

use fastrand::Rng;

use self::naive::{Position, Run, System, takes};
use super::decide;
use super::valuation::{Bound, Valuation};
use crate::budget::Budget;
use crate::explicit::graph::Graph;
use crate::gts::*;
use crate::ids::Id;
use crate::logic::random::Formulas;
use crate::logic::{Basis, Body, Evidence, Finding, Formula, Kind, Logic, Ltl, Property, Quantifier, Until, Verdict};
use crate::source::Source;

const MOST_STATES: usize = 40;

/// A system and formulas about it: mostly an arbitrary small graph, sometimes a random program.
fn case(seed: u64) -> (Gts, Formulas) {
    if seed % 5 == 4 {
        let gts = Gts::random(seed);
        let formulas = Formulas::new(&gts, seed);
        return (gts, formulas);
    }
    let mut random = Rng::with_seed(seed);
    let (gts, size) = arbitrary_graph(&mut random);
    let at = Expr::from(VariableId::from_index(0));
    let mut subset = |_| Expr::any((0..size).filter(|_| random.bool()).map(|state| at.clone().equals(state)));
    (gts, Formulas::over((0..4).map(&mut subset).collect(), seed))
}

fn arbitrary_graph(random: &mut Rng) -> (Gts, i64) {
    let (mut gts, origin, size) = (Gts::default(), Source::new("graph", "").span(0..0), random.i64(1..8));
    for name in ["one", "two", "three"] {
        let (name, origin) = (Name::from(name), origin.clone());
        gts.components.push(Component { type_name: name.clone(), name, parent: None, chart: None, origin });
    }
    let starts = if random.u32(..4) == 0 { random.i64(1..=size) } else { 1 };
    let at = gts.variables.push(Variable {
        name: "at".into(),
        component: ComponentId::from_index(0),
        sort: Sort::Int,
        role: Role::Bounded,
        domain: Range::new(0, size - 1),
        dimensions: Vec::new(),
        initial: None,
        description: String::new(),
        origin: origin.clone(),
    });
    gts.solver.initial.push(Stmt::Choose { target: Place::scalar(at), low: 0.into(), high: (starts - 1).into() });
    let value = Term::Scalar(at.into(), Sort::Int);
    gts.views.push(View { name: "at".into(), component: ComponentId::from_index(0), kind: ViewKind::Stored, value });
    let label = LabelTerm::plain("anywhere");
    gts.state_labels.push(StateLabel { label, condition: true.into(), origin: origin.clone() });
    for source in 0..size {
        for _ in 0..[0, 1, 1, 2, 2, 2, 3][random.usize(..7)] {
            let mut body = vec![Stmt::Assign(Place::scalar(at), random.i64(0..size).into())];
            for name in ["a", "b", "a"] {
                let arguments = vec![Term::Constant(Value::Int(random.i64(0..3)))];
                body.extend((random.u32(..3) == 0).then(|| Stmt::Emit(LabelTerm { name: name.into(), arguments })));
            }
            let movers = (0..1 + random.usize(..4) / 3).map(|_| ComponentId::from_index(random.usize(..3)));
            let movers: Vec<_> = movers.map(|component| Mover { component, takes_part: true.into() }).collect();
            let guard = vec![Condition::new(ConditionKind::Location, "", Expr::from(at).equals(source))];
            let (name, owner, origin) = (String::new(), movers[0].component, origin.clone());
            gts.transitions.push(Transition { name, owner, movers, guard, body, must_change: false, origin });
        }
    }
    (gts, size)
}

/// Calls `check` with each case, without and with fairness, on the whole graph and on a part of it.
fn for_each_case(seeds: std::ops::Range<u64>, mut check: impl FnMut(u64, &System, &[Graph; 2], &mut Formulas)) {
    let budget = Budget::default();
    for seed in seeds {
        let ((gts, mut formulas), fair) = (case(seed), seed % 2 == 1);
        if let Some(system) = System::new(&gts, fair, MOST_STATES) {
            let part = Rng::with_seed(seed).usize(..=system.states.len());
            let graphs = [usize::MAX, part].map(|most| Graph::explore(&gts, None, fair, most, &budget));
            check(seed, &system, &graphs, &mut formulas);
        }
    }
}

/// The findings on the whole graph, and on the part if that decides.
fn findings(graphs: &[Graph; 2], property: &Property, fair: bool) -> Vec<Finding> {
    let [whole, part] = graphs.each_ref().map(|graph| decide(graph, property, fair).unwrap());
    [whole.expect("a whole graph decides")].into_iter().chain(part).collect()
}

#[test]
fn the_bounds_of_a_formula_enclose_its_true_value() {
    for_each_case(0..500, |seed, system, graphs, formulas| {
        for formula in (0..6).map(|round| formulas.branching(1 + round % 3)) {
            let truths = system.truths(&formula);
            for (graph, bound) in graphs.iter().flat_map(|graph| [(graph, Bound::Lower), (graph, Bound::Upper)]) {
                let set = Valuation::new(graph, system.fair).set(&formula, bound).unwrap();
                for state in 0..graph.states() as u32 {
                    let truth = truths[system.states.get_index_of(&graph.state(state)).unwrap()];
                    let may_err = graph.expanded() < graph.states() && truth == (bound == Bound::Lower);
                    assert!(set.contains(state) == truth || may_err, "seed {seed}, state {state}: {formula:#?}");
                }
            }
        }
    });
}

#[test]
fn verdicts_are_right_and_their_evidence_shows_them() {
    let mut early = 0;
    for_each_case(500..1300, |seed, system, graphs, formulas| {
        for formula in (0..6).map(|round| formulas.branching(1 + round % 3)) {
            let findings = findings(graphs, &Property::new("", Body::Branching(formula.clone())), system.fair);
            early += usize::from(findings.len() == 2 && graphs[1].expanded() < graphs[1].states());
            for finding in findings {
                assert_eq!(finding.verdict, system.holds(&formula).into(), "seed {seed}: {formula:#?}");
                assert!(finding.evidence.is_some() || finding.verdict == Verdict::Holds, "seed {seed}: {formula:#?}");
                if let Some(evidence) = finding.evidence {
                    assert!(system.states.get_index_of(&evidence.path.start).unwrap() < system.initial);
                    evidence.trace().iter().for_each(|trace| drop(system.follow(trace)));
                    verify(system, &formula, &evidence);
                }
            }
        }
    });
    assert!(early > 500, "only {early} verdicts came from partial graphs");
}

/// Checks a node of evidence about `formula`, and those below it.
fn verify(system: &System, formula: &Formula, evidence: &Evidence) {
    let (positions, end) = system.follow(&evidence.path);
    let start = positions.first().map_or(end, |first| first.state);
    assert_eq!(system.truths(formula)[start], evidence.holds, "{formula:#?}");
    match (&*formula.kind, &evidence.basis) {
        (Kind::Fixpoint(..), _) => return,
        (Kind::Until(until), Basis::Path) => {
            assert_eq!(until_on_path(system, until, &evidence.path), evidence.holds, "{formula:#?}");
        }
        (Kind::Until(Until { quantifier, .. }) | Kind::Next(quantifier, _), Basis::AllPaths) => {
            assert_eq!(*quantifier == Quantifier::ForAll, evidence.holds);
        }
        _ => {}
    }
    for reason in &evidence.reasons {
        assert_eq!(reason.path.start, system.states[end]);
        match formula.parts().into_iter().find(|part| part.text == reason.formula) {
            Some(part) => verify(system, part, reason),
            None => assert!(reason.basis == Basis::Final && system.arcs(end).is_empty()),
        }
    }
}

/// The value of an until on a path, which must be long enough to tell.
fn until_on_path(system: &System, until: &Until, path: &Path) -> bool {
    let (positions, end) = system.follow(path);
    let (hold, goal) = (system.truths(&until.hold), system.truths(&until.goal_state()));
    let targets: Vec<_> = until.exits().iter().map(|exit| system.truths(&exit.then)).collect();
    for &Position { state, arc } in positions.iter().chain(&[Position { state: end, arc: None }]) {
        match arc {
            _ if goal[state] || !hold[state] => return goal[state],
            Some(arc) if takes(arc, until.exits(), &targets) => return true,
            Some(arc) if !until.along.matches(&arc.step.labels) => return false,
            _ => {}
        }
    }
    match path.loop_start {
        Some(loop_start) => assert!(system.admits(&Run { positions, loop_start })),
        None => assert!(system.arcs(end).is_empty()),
    }
    until.weak
}

#[test]
fn the_plain_mu_calculus_means_the_same() {
    for_each_case(1300..1600, |seed, system, _, formulas| {
        for formula in (0..4).map(|_| formulas.branching(2)).filter(|_| !system.fair) {
            assert_eq!(system.truths(&formula.mu_calculus().unwrap()), system.truths(&formula), "seed {seed}");
        }
    });
}

#[test]
fn ltl_fails_on_its_counterexample_and_holds_on_every_short_run() {
    for_each_case(1600..2000, |seed, system, graphs, formulas| {
        let widest = (0..system.states.len()).map(|state| system.arcs(state).len()).max().unwrap_or(0);
        let reach = if widest <= 3 { 4 } else { 1 };
        for formula in (0..5).map(|round| formulas.linear(1 + round % 3)) {
            let expect = |run: Run, truth| {
                assert!(!system.admits(&run) || system.on_run(&formula, &run)[0] == truth, "seed {seed}: {formula:?}");
            };
            let findings = findings(graphs, &Property::new("", Body::Linear(formula.clone())), system.fair);
            assert!(findings.iter().all(|finding| finding.verdict == findings[0].verdict), "seed {seed}: {formula:?}");
            if findings[0].verdict == Verdict::Holds {
                (0..system.initial).for_each(|start| system.runs(&[], start, reach, &mut |run| expect(run, true)));
                continue;
            }
            for trace in findings.into_iter().map(|finding| finding.evidence.unwrap().trace().unwrap()) {
                let (positions, end) = system.follow(&trace);
                let Some(loop_start) = trace.loop_start else {
                    system.runs(&positions, end, reach.min(2), &mut |run| {
                        if run.positions.len() > positions.len() {
                            expect(run, false);
                        }
                    });
                    continue;
                };
                let run = Run { positions, loop_start };
                assert!(system.admits(&run), "seed {seed}: the loop is unfair");
                expect(run, false);
            }
        }
    });
}

#[test]
fn ltl_agrees_with_ctl_where_both_can_say_it() {
    let pairs = [
        ("G (at = 1 -> F at = 2)", "AG (at = 1 -> AF at = 2)"),
        ("G F at < 2", "AG AF at < 2"),
        ("at /= 2 U at = 3", "A[at /= 2 U at = 3]"),
        ("at /= 2 W at = 3", "A[at /= 2 W at = 3]"),
        ("at = 3 R at /= 2", "not E[at /= 3 U at = 2]"),
        ("F {a}", "AF {a}"),
        ("[] ({b} -> X <> FINAL)", "AG [b] AF FINAL"),
    ];
    for_each_case(2000..2200, |seed, system, graphs, _| {
        for (linear, branching) in pairs.into_iter().filter(|_| graphs[0].gts().language.is_empty()) {
            let Ok(Body::Branching(formula)) =
                read(branching, Logic::Uctl, &graphs[0]).instantiate(graphs[0].gts(), &[])
            else {
                unreachable!()
            };
            for finding in findings(graphs, &read(linear, Logic::Ltl, &graphs[0]), system.fair) {
                assert_eq!(finding.verdict, system.holds(&formula).into(), "seed {seed}: {linear}");
            }
        }
    });
}

#[test]
fn values_not_yet_met_cannot_overturn_an_early_verdict() {
    let texts = [
        "AG [a($x)] EF {b(%x)}",
        "EF [a($x)] %x = 0",
        "EX [b($x)] false",
        "EF [[a($x)]] %x = at",
        "AF {a($x) and b($y)} %x < %y",
        "not EX EX {a($x) or b($x)} AX {a(%x)}",
        "E[at < 4 W {b($x)} [a($x)] %x > 0]",
    ];
    for_each_case(2200..2500, |seed, system, graphs, _| {
        for text in texts.into_iter().filter(|_| graphs[0].gts().language.is_empty()) {
            let property = read(text, Logic::Uctl, &graphs[0]);
            let Ok(Body::Branching(formula)) = property.instantiate(graphs[0].gts(), &system.labels()) else {
                unreachable!()
            };
            for finding in findings(graphs, &property, system.fair) {
                assert_eq!(finding.verdict, system.holds(&formula).into(), "seed {seed}: {text}");
            }
        }
    });
}

fn read(text: &str, logic: Logic, graph: &Graph) -> Property {
    Property::parse(&Source::new("formula", text), logic, graph.gts(), &mut Vec::new()).unwrap()
}

//! The solver against its plain twin, on whole and on truncated graphs.

use fastrand::Rng;

use super::decide;
use super::valuation::{Bound, Valuation};
use crate::engines::explicit::graph::Graph;
use crate::host::budget::Budget;
use crate::logic::audit::{System, case};
use crate::logic::automaton::Automaton;
use crate::logic::random::Formulas;
use crate::logic::{Body, Finding, Formula, Logic, Ltl, Property, Verdict};
use crate::source::Source;

const MOST_STATES: usize = 40;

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
    for_each_case(0..300, |seed, system, graphs, formulas| {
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
    for_each_case(500..1000, |seed, system, graphs, formulas| {
        for formula in (0..6).map(|round| formulas.branching(1 + round % 3)) {
            let findings = findings(graphs, &Property::new("", Body::Branching(formula.clone())), system.fair);
            early += usize::from(findings.len() == 2 && graphs[1].expanded() < graphs[1].states());
            for finding in findings {
                system.audit(&Body::Branching(formula.clone()), &finding, seed);
            }
        }
    });
    assert!(early > 300, "only {early} verdicts came from partial graphs");
}

#[test]
fn fixpoints_say_what_the_untils_say() {
    let pairs = [
        ("E[at < 4 {not b} U at = 2]", "min Z: (at = 2 or (at < 4 and EX {not b} Z))"),
        ("A[at /= 1 {not b} W at = 2]", "max Z: (at = 2 or (at /= 1 and (FINAL or AX {not b} Z)))"),
        ("AF {a} at > 1", "min Z: (not FINAL and [not a] Z and [a] (at > 1 or Z))"),
        ("AG [a] at /= 3", "max Z: not (<a> at = 3 or <> not Z)"),
        ("[[a]] at /= 3", "max Z: ([a] at /= 3 and [tau] Z)"),
        ("EG EF at = 1", "max Y: ((min Z: (at = 1 or <> Z)) and (<> true implies <> Y))"),
    ];
    for_each_case(1300..1500, |seed, system, graphs, _| {
        for (until, fixpoint) in pairs.into_iter().filter(|_| is_plain_graph(&graphs[0]) && !system.fair) {
            let expected = system.holds(&grounded(&read(until, Logic::Uctl, &graphs[0]), system, &graphs[0]));
            for finding in findings(graphs, &read(fixpoint, Logic::Uctl, &graphs[0]), false) {
                assert_eq!(finding.verdict, expected.into(), "seed {seed}: {fixpoint}");
                finding
                    .evidence
                    .and_then(|evidence| evidence.trace())
                    .iter()
                    .for_each(|trace| drop(system.follow(trace)));
            }
        }
    });
}

#[test]
fn ltl_fails_on_its_counterexample_and_holds_on_every_short_run() {
    for_each_case(1600..1850, |seed, system, graphs, formulas| {
        for body in (0..5).map(|round| Body::Linear(formulas.linear(1 + round % 3))) {
            let findings = findings(graphs, &Property::new("", body.clone()), system.fair);
            assert!(findings.iter().all(|finding| finding.verdict == findings[0].verdict), "seed {seed}: {body:?}");
            findings.iter().for_each(|finding| system.audit(&body, finding, seed));
        }
    });
}

#[test]
fn streett_pairs_say_what_the_tableau_says() {
    let (mut paired, mut failed) = (0, 0);
    for_each_case(3000..3150, |seed, system, graphs, formulas| {
        let formula = formulas.under_fairness();
        let automata = Automaton::refuting(&formula, graphs[0].budget()).unwrap();
        paired += usize::from(automata.iter().any(|automaton| !automaton.pairs.is_empty()));
        // `not (false U not f)` is `f`, in a form that only the tableau reads.
        let negation = Box::new(Ltl::Not(Box::new(formula.clone())));
        let hidden = Ltl::Not(Box::new(Ltl::Until(Box::new(Ltl::Atom(false.into())), negation)));
        let expected = decide(&graphs[0], &Property::new("", Body::Linear(hidden)), system.fair).unwrap().unwrap();
        failed += usize::from(expected.verdict == Verdict::Fails);
        let body = Body::Linear(formula);
        for finding in findings(graphs, &Property::new("", body.clone()), system.fair) {
            assert_eq!(finding.verdict, expected.verdict, "seed {seed}: {body:?}");
            system.audit(&body, &finding, seed);
        }
    });
    assert!(paired > 100 && failed > 20, "{paired} formulas had pairs and {failed} failed");
}

#[test]
fn ltl_agrees_with_ctl_where_both_can_say_it() {
    let pairs = [
        ("G (at = 1 -> F at = 2)", "AG (at = 1 -> AF at = 2)"),
        ("G F at < 2", "AG AF at < 2"),
        ("at /= 2 U at = 3", "A[at /= 2 U at = 3]"),
        ("at /= 2 W at = 3", "A[at /= 2 W at = 3]"),
        ("at = 3 R at /= 2", "not E[at /= 3 U at = 2]"),
        ("at = 0 or G at > 0 and F FINAL", "at = 0 or (AG at > 0 and AF FINAL)"),
        ("F {a}", "AF {a}"),
        ("[] ({b} -> X <> FINAL)", "AG [b] AF FINAL"),
    ];
    for_each_case(2000..2080, |seed, system, graphs, _| {
        for (linear, branching) in pairs.into_iter().filter(|_| is_plain_graph(&graphs[0])) {
            let formula = grounded(&read(branching, Logic::Uctl, &graphs[0]), system, &graphs[0]);
            let as_read = read(linear, Logic::Ltl, &graphs[0]);
            let by_automaton = Property::new(linear, as_read.ground(graphs[0].gts(), &[], graphs[0].budget()).unwrap());
            for finding in [as_read, by_automaton].iter().flat_map(|property| findings(graphs, property, system.fair)) {
                assert_eq!(finding.verdict, system.holds(&formula).into(), "seed {seed}: {linear}");
            }
        }
    });
}

#[test]
fn templates_say_what_a_copy_for_each_value_says_even_before_all_values_are_met() {
    let mut early = 0;
    for_each_case(2200..2400, |seed, system, graphs, formulas| {
        for text in (0..6).filter(|_| is_plain_graph(&graphs[0])).map(|round| formulas.with_variables(1 + round % 3, 0))
        {
            let property = read(&text, Logic::Uctl, &graphs[0]);
            let expected = system.holds(&grounded(&property, system, &graphs[0])).into();
            let findings = findings(graphs, &property, system.fair);
            early += usize::from(findings.len() == 2 && graphs[1].expanded() < graphs[1].states());
            for finding in findings {
                assert_eq!(finding.verdict, expected, "seed {seed}: {text}");
                assert!(finding.evidence.is_some() || expected == Verdict::Holds, "seed {seed}: {text}");
                finding.evidence.and_then(|evidence| evidence.trace()).inspect(|trace| drop(system.follow(trace)));
            }
        }
    });
    assert!(early > 50, "only {early} verdicts came from partial graphs");
}

fn read(text: &str, logic: Logic, graph: &Graph) -> Property {
    Property::parse(&Source::new("formula", text), logic, graph.gts(), &mut Vec::new()).unwrap()
}

fn grounded(property: &Property, system: &System, graph: &Graph) -> Formula {
    match property.ground(graph.gts(), &system.labels(), graph.budget()) {
        Ok(Body::Branching(formula)) => formula,
        other => panic!("{other:?}"),
    }
}

/// Whether formulas can name its states, as values of `at`.
fn is_plain_graph(graph: &Graph) -> bool {
    graph.gts().views.iter().any(|view| &*view.name == "at")
}

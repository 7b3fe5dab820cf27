//! The cuts of systems that know no time, against a plain search over states and the failures that led to them.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::tree::Gate;
use super::*;
use crate::gts::ids::Id;
use crate::gts::reliability::Law;
use crate::gts::{Interpreter, LabelTerm, State, Stmt};

const FAILURES: usize = 4;
const MOST_STATES: usize = 60;

/// A random system in which most transitions are failures, and one of its states to avoid.
fn case(seed: u64) -> Option<(Gts, Failures, Expr)> {
    let mut gts = Gts::random(seed);
    let states = gts.reachable_states();
    let names: Vec<String> = (0..FAILURES).map(|index| format!("f{index}")).collect();
    for (transition, name) in gts.transitions.iter_mut().zip(&names) {
        transition.body.insert(0, Stmt::Emit(LabelTerm::plain(name.as_str())));
        // Only steps with no event, and so no failure, have to change the state in real models.
        transition.must_change = false;
    }
    let mut failures = Failures::select(&gts, &names).ok().filter(|_| (4..MOST_STATES).contains(&states.len()))?;
    for (index, failure) in failures.events.iter_mut().enumerate() {
        failure.law = Some(Law::Constant { probability: 0.1 + 0.2 * index as f64 });
    }
    let scalars = gts.variables.entries().filter(|(_, variable)| variable.dimensions.is_empty());
    let top = Expr::all(scalars.map(|(id, _)| Expr::from(id).equals(states.last().unwrap()[id].get([]))));
    Some((gts, failures, top))
}

/// Every order of first occurrences that leads to the top event.
fn all_sequences(gts: &Gts, failures: &Failures, top: &Expr) -> BTreeSet<List> {
    let mut seen: IndexSet<(State, List)> =
        gts.initial_states().unwrap().into_iter().map(|state| (state, Vec::new())).collect();
    let (mut sequences, mut done) = (BTreeSet::new(), 0);
    while let Some((state, sequence)) = seen.get_index(done).cloned() {
        let interpreter = Interpreter::new(gts, &state);
        if interpreter.holds(top) {
            sequences.insert(sequence.clone());
        }
        for step in interpreter.steps().unwrap() {
            let occurs = |id: &FailureId| step.labels.iter().any(|label| label.name == failures.events[*id].name);
            let new = failures.events.ids().filter(|id| occurs(id) && !sequence.contains(id));
            let extended = sequence.iter().copied().chain(new).collect();
            seen.insert((step.target, extended));
        }
        done += 1;
    }
    sequences
}

fn least(lists: &BTreeSet<List>) -> BTreeSet<List> {
    let is_least = |list: &&List| !lists.iter().any(|other| other != *list && is_subsequence(other, list));
    lists.iter().filter(is_least).cloned().collect()
}

fn sorted(list: &List) -> List {
    list.iter().copied().collect::<BTreeSet<_>>().into_iter().collect()
}

fn subsets(count: usize) -> impl Iterator<Item = List> {
    (0..1 << count).map(move |mask| (0..count).filter(|at| mask >> at & 1 == 1).map(FailureId::from_index).collect())
}

#[test]
fn cuts_sequences_and_probability_agree_with_a_plain_search() {
    let mut ordered = 0;
    for (seed, (gts, failures, top)) in (0..150).filter_map(|seed| Some((seed, case(seed)?))) {
        let order = if seed % 4 == 0 { 1 } else { FAILURES };
        let question = Question {
            top: &top,
            failures: &failures,
            order: Some(order),
            time: Some(1.0),
            sequences: true,
            engine: Engine::Auto,
        };
        let found = analyse(&gts, &question, &Budget::default()).unwrap();

        let mut sequences = all_sequences(&gts, &failures, &top);
        let all_cuts = least(&sequences.iter().map(sorted).collect());
        let cuts: BTreeSet<List> = all_cuts.iter().filter(|cut| cut.len() <= order).cloned().collect();
        assert_eq!(BTreeSet::from_iter(found.cuts.unwrap()), cuts, "seed {seed}");
        assert!(found.searched_to.is_some() || cuts == all_cuts, "seed {seed}");

        sequences = least(&sequences);
        let orders = |set: &List| sequences.iter().filter(|sequence| sorted(sequence) == *set).count();
        let order_matters = |sequence: &&List| orders(&sorted(sequence)) < (1..=sequence.len()).product();
        let wanted =
            sequences.iter().filter(order_matters).filter(|sequence| sequence.len() <= order).cloned().collect();
        assert_eq!(BTreeSet::from_iter(found.sequences.unwrap()), wanted, "seed {seed}");
        ordered += usize::from(!wanted.is_empty());

        let weight = |set: List| -> f64 {
            let chances = failures.events.entries().map(|(id, failure)| (id, failure.probability(1.0).unwrap()));
            chances.map(|(id, chance)| if set.contains(&id) { chance } else { 1.0 - chance }).product()
        };
        let sum: f64 =
            subsets(FAILURES).filter(|set| cuts.iter().any(|cut| is_subsequence(cut, set))).map(weight).sum();
        assert!((found.probability.unwrap().value - sum).abs() < 1e-12, "seed {seed}");
    }
    assert!(ordered >= 3, "order mattered in only {ordered} systems");
}

fn is_true(gate: &Gate, occurred: &List) -> bool {
    match gate {
        Gate::Failure(id) => occurred.contains(id),
        Gate::And(inputs) => inputs.iter().all(|input| is_true(input, occurred)),
        Gate::Or(inputs) => inputs.iter().any(|input| is_true(input, occurred)),
    }
}

#[test]
fn a_factored_tree_is_true_where_a_cut_is_complete() {
    let failures = Failures::select(&Gts::default(), &[]).unwrap();
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let cuts = Vec::from_iter(least(&subsets(6).filter(|_| random.u32(..8) == 0).collect()));
        let tree = FaultTree::new("", &cuts, &failures);
        for set in subsets(6) {
            assert_eq!(is_true(&tree.root, &set), cuts.iter().any(|cut| is_subsequence(cut, &set)), "seed {seed}");
        }
    }
}

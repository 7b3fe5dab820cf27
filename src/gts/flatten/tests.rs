//! The flat steps against the interpreter, on random systems.

use std::collections::BTreeSet;

use super::*;
use crate::gts::ids::Id;
use crate::gts::{Gts, Interpreter, State, Storage};
use crate::host::budget::Budget;

const SEEDS: u64 = 200;
const STATES_PER_SYSTEM: usize = 25;

/// A flattened system that can be evaluated.
struct Flattened {
    listing: Listing,
    freedom: Freedom,
    steps: Vec<FlatStep>,
}

impl Flattened {
    fn new(gts: &Gts) -> Self {
        let budget = Budget::default();
        let mut circuit = Circuit::new(gts, &budget);
        let freedom = circuit.freedom();
        let steps = gts.transitions.ids().map(|id| circuit.step(id, &freedom, &[])).collect();
        circuit.check().unwrap();
        let gates: Vec<Expr> = circuit.gates.ids().map(Expr::from).collect();
        Self { listing: Listing::new(&circuit, &gates, 3), freedom, steps }
    }

    fn value(&self, wire: &Expr, state: &State) -> i64 {
        Interpreter::new(&self.listing.gts, state).evaluate(&self.listing.expr(wire))
    }

    fn holds(&self, wire: &Expr, state: &State) -> bool {
        self.value(wire, state) != 0
    }

    /// The state with every combination of values for some inputs.
    fn valuations(&self, state: &State, inputs: impl IntoIterator<Item = VariableId>) -> Vec<State> {
        let variables = &self.listing.gts.variables;
        let padded = variables.ids().map(|id| state.get(id.index()).cloned().unwrap_or(Datum::ZERO)).collect();
        inputs.into_iter().fold(vec![padded], |states: Vec<State>, input| {
            let values = variables[input].domain.low..=variables[input].domain.high;
            let with = |state: &State, value| {
                let mut state = state.clone();
                state[input] = Datum::Scalar(value);
                state
            };
            states.iter().flat_map(|state| values.clone().map(|value| with(state, value))).collect()
        })
    }

    /// Each step's target and whether it is a fault, for the choices that `taken` accepts.
    fn targets(&self, step: &FlatStep, state: &State, taken: impl Fn(&State) -> bool) -> BTreeSet<(Vec<Datum>, bool)> {
        let choices = step.choices.iter().map(|stage| stage.variable);
        let valuations = self.valuations(state, choices.chain(self.freedom.successors.iter().map(|pair| pair.1)));
        let mut targets = BTreeSet::new();
        for source in valuations.iter().filter(|source| self.holds(&step.condition, source) && taken(source)) {
            let mut target = source.clone();
            for (cell, value) in &step.next {
                let Storage::Variable(variable) = cell.storage else { panic!("only variables have next values") };
                let indices: Vec<usize> = cell.indices.iter().map(|at| at.as_constant().unwrap() as usize).collect();
                target[variable].set(&indices, self.value(value, source));
            }
            self.freedom.successors.iter().for_each(|&(free, next)| target[free] = source[next].clone());
            if self.holds(&self.freedom.consistent, &target) {
                targets.insert((target.iter().take(state.len()).cloned().collect(), self.holds(&step.faults, source)));
            }
        }
        targets
    }

    fn is_viable(&self, step: &FlatStep, source: &State) -> bool {
        step.choices.iter().all(|Stage { variable, options }| {
            options
                .iter()
                .any(|(value, viable)| source[*variable] == Datum::Scalar(*value) && self.holds(viable, source))
        })
    }
}

#[test]
fn flat_steps_are_the_interpreters_steps() {
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        let states = gts.reachable_states();
        let flat = Flattened::new(&gts);
        for state in states.iter().step_by(states.len().div_ceil(STATES_PER_SYSTEM).max(1)) {
            let steps = Interpreter::new(&gts, state).steps().unwrap();
            for (id, step) in gts.transitions.ids().zip(&flat.steps) {
                let own = steps.iter().filter(|step| step.transition == id);
                let expected: BTreeSet<_> = own.map(|step| (step.target.to_vec(), step.fault.is_some())).collect();
                assert_eq!(flat.targets(step, state, |_| true), expected, "seed {seed}");
                assert_eq!(flat.holds(&step.enabled, state), !expected.is_empty(), "seed {seed}");
                assert!(!flat.holds(&step.may_exceed, state), "seed {seed}");
                for choice in flat.valuations(state, step.choices.iter().map(|stage| stage.variable)) {
                    let same =
                        |source: &State| step.choices.iter().all(|at| source[at.variable] == choice[at.variable]);
                    let offered = flat.holds(&step.enabled, state) && flat.is_viable(step, &choice);
                    assert_eq!(offered, !flat.targets(step, state, same).is_empty(), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn a_step_exceeds_exactly_when_a_write_does_not_fit() {
    let mut exceeded = 0;
    for seed in 0..SEEDS {
        let gts = Gts::random(seed);
        let flat = Flattened::new(&gts);
        for state in gts.initial_states().unwrap() {
            let mut misfit = false;
            Interpreter::new(&gts, &state).watched_steps(&mut |write| misfit |= !gts.fits(&write)).unwrap();
            assert_eq!(flat.steps.iter().any(|step| flat.holds(&step.may_exceed, &state)), misfit, "seed {seed}");
            exceeded += u64::from(misfit);
        }
    }
    assert!(exceeded > SEEDS / 10, "too few systems leave their first bounds: {exceeded}");
}

#[test]
fn the_initial_solution_is_unique_when_there_is_one_initial_state() {
    for gts in (0..SEEDS).map(Gts::random) {
        let budget = Budget::default();
        let mut circuit = Circuit::new(&gts, &budget);
        let solutions = circuit.initial_solutions();
        assert_eq!(circuit.is_unique(&solutions), gts.initial_states().unwrap().len() == 1);
    }
}

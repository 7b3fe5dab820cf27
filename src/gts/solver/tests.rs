//! The planned solver against trying every combination of values.

use fastrand::Rng;

use super::prove::always;
use crate::gts::ids::Id;
use crate::gts::{
    ComponentId, Constraint, Datum, Definition, Expr, Gts, Interpreter, Operator, Range, Role, Sort, State, Stmt,
    Transition, Variable,
};
use crate::source::{Source, Span};

pub fn nowhere() -> Span {
    Source::new("test", "").span(0..0)
}

pub fn variable(role: Role, domain: Range, initial: Option<i64>) -> Variable {
    Variable {
        name: "x".into(),
        component: ComponentId::from_index(0),
        sort: Sort::Int,
        role,
        domain,
        dimensions: Vec::new(),
        initial: initial.map(Datum::Scalar),
        description: String::new(),
        origin: nowhere(),
    }
}

pub fn every_state(gts: &Gts) -> Vec<State> {
    gts.variables.iter().fold(vec![State::default()], |states, variable| {
        let longer = |state: &State, value| state.iter().cloned().chain([Datum::Scalar(value)]).collect();
        let values = variable.domain.low..=variable.domain.high;
        states.iter().flat_map(|state| values.clone().map(move |value| longer(state, value))).collect()
    })
}

fn number(rng: &mut Rng, leaves: &[Expr], depth: u32) -> Expr {
    use Operator::*;
    match rng.u32(..if depth == 0 { 4 } else { 8 }) {
        0 => rng.i64(-1..4).into(),
        1..4 => rng.choice(leaves).unwrap().clone(),
        4 => test(rng, leaves, depth - 1).select(number(rng, leaves, depth - 1), number(rng, leaves, depth - 1)),
        _ => {
            let operator = rng.choice([Add, Add, Subtract, Subtract, Multiply, Modulo]).unwrap();
            Expr::binary(operator, number(rng, leaves, depth - 1), number(rng, leaves, depth - 1))
        }
    }
}

fn test(rng: &mut Rng, leaves: &[Expr], depth: u32) -> Expr {
    use Operator::*;
    let mut inner = || test(&mut rng.fork(), leaves, depth - 1);
    match (depth > 0).then(|| (inner(), inner(), inner())).zip(Some(rng.u32(..8))) {
        Some(((one, other, _), 0)) => one.and(other),
        Some(((one, other, _), 1 | 2)) => one.or(other),
        Some(((one, other, _), 3)) => !one.and(other),
        Some(((one, other, third), 4)) => one.select(other, third),
        _ => {
            let operator = rng.choice([Equal, Equal, Unequal, Less, AtMost]).unwrap();
            Expr::binary(operator, number(rng, leaves, depth), number(rng, leaves, depth))
        }
    }
}

/// Its one transition changes nothing, so its steps lead to every solution.
fn random_system(rng: &mut Rng) -> Gts {
    let mut gts = Gts::default();
    let mut leaves: Vec<Expr> =
        vec![gts.variables.push(variable(Role::Bounded, Range::new(0, 2), rng.bool().then_some(1))).into()];
    for _ in 0..3 {
        leaves.push(gts.variables.push(variable(Role::Free, Range::new(rng.i64(-1..1), rng.i64(1..3)), None)).into());
    }
    for depth in [1, 3] {
        let value = number(rng, &leaves, depth);
        leaves.push(
            gts.definitions.push(Definition { name: "d".into(), sort: Sort::Int, value, origin: nowhere() }).into(),
        );
    }
    gts.constraints =
        (0..rng.u32(1..4)).map(|_| Constraint { test: test(rng, &leaves, 2), origin: nowhere() }).collect();
    let (name, movers, guard, body) = Default::default();
    let owner = ComponentId::from_index(0);
    gts.transitions.push(Transition { name, owner, movers, guard, body, must_change: false, origin: nowhere() });
    gts
}

fn sorted(states: impl IntoIterator<Item = State>) -> Vec<Vec<Datum>> {
    let mut states: Vec<Vec<Datum>> = states.into_iter().map(|state| state.to_vec()).collect();
    states.sort();
    states
}

#[test]
fn the_plan_finds_each_solution_once() {
    for seed in 0..300 {
        let mut gts = random_system(&mut Rng::with_seed(seed));
        let is_solvable = gts.plan_solver().is_ok();
        let mut solutions = every_state(&gts);
        solutions.retain(|state| {
            gts.constraints.iter().all(|constraint| Interpreter::new(&gts, state).holds(&constraint.test))
        });

        let given = &gts.variables.first().unwrap().initial;
        let initial = solutions.iter().filter(|state| given.is_none() || given.as_ref() == state.first());
        let initial = sorted(initial.cloned());
        assert_eq!(sorted(gts.initial_states().unwrap()), initial, "seed {seed}");
        assert_eq!(is_solvable, !initial.is_empty(), "seed {seed}");
        for source in solutions.iter().step_by(16) {
            let targets = Interpreter::new(&gts, source).steps().unwrap().into_iter().map(|step| step.target);
            let expected = solutions.iter().filter(|state| state.first() == source.first()).cloned();
            assert_eq!(sorted(targets), sorted(expected), "seed {seed}");
        }
    }
}

#[test]
fn a_small_condition_is_proved_exactly_if_it_always_holds() {
    let mut gts = Gts::default();
    let leaves = [(); 2].map(|()| Expr::from(gts.variables.push(variable(Role::Free, Range::new(0, 2), None))));
    for seed in 0..500 {
        let test = test(&mut Rng::with_seed(seed), &leaves, 2);
        let holds = every_state(&gts).iter().all(|state| Interpreter::new(&gts, state).holds(&test));
        assert_eq!(always(&gts, &test), holds, "seed {seed}");
    }
}

fn solved(domains: Vec<Range>, constraint: impl Fn(&[Expr]) -> Expr) -> Gts {
    let mut gts = Gts::default();
    let unknowns: Vec<Expr> =
        domains.into_iter().map(|domain| gts.variables.push(variable(Role::Free, domain, None)).into()).collect();
    gts.constraints.push(Constraint { test: constraint(&unknowns), origin: nowhere() });
    gts.plan_solver().unwrap();
    gts
}

#[test]
fn a_sum_over_many_unknowns_is_not_tried_in_full() {
    let gts =
        solved(vec![Range::BOOL; 48], |bits| bits.iter().cloned().reduce(|sum, bit| sum + bit).unwrap().equals(1));
    assert_eq!(gts.initial_states().unwrap().len(), 48);
}

#[test]
fn wide_unknowns_are_computed_or_narrowed() {
    let wide = Range::new(0, 1_000_000_000);
    let gts = solved(vec![wide, wide, Range::new(0, 2)], |x| {
        let near = x[1].clone().at_most(x[2].clone() + 1);
        (x[0].clone() + x[1].clone()).equals(1_000_000).and(near)
    });
    assert_eq!(gts.initial_states().unwrap().len(), 2 + 3 + 4);
    assert_eq!(gts.solver.initial.iter().filter(|stmt| matches!(stmt, Stmt::Choose { .. })).count(), 2);
}

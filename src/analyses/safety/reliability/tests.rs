//! The three solvers of a chain against each other, and against closed forms where the chain is stiff.

use super::chain::{Builder, Chain};
use super::transient::Propagator;
use super::{Grid, implicit};
use crate::analyses::safety::Failures;
use crate::analyses::safety::timed::{Graph, Machine, TimedModel};
use crate::host::budget::Budget;
use crate::languages::{self, Reading};
use crate::source::Source;

/// The chain of repairable units with these rates of failure and repair, and its state in which all are down.
fn units(rates: &[(f64, f64)], budget: &Budget) -> (Chain, Vec<usize>) {
    let mut text = String::from("node main\n");
    for (at, (failure, repair)) in rates.iter().enumerate() {
        text += &format!(
            "state down{at} : bool; init down{at} := false; event fail{at}, mend{at};
             trans not down{at} |- fail{at} -> down{at} := true; down{at} |- mend{at} -> down{at} := false;
             extern law <event fail{at}> = exponential({failure:e}); law <event mend{at}> = exponential({repair:e});\n"
        );
    }
    let all: Vec<String> = (0..rates.len()).map(|at| format!("down{at}")).collect();
    text += &format!("predicate top = <term({})>; edon", all.join(" and "));
    let gts = languages::compile(&Source::new("units.alt", &text), &Reading::default(), &mut Vec::new()).unwrap();
    let model = TimedModel::new(&gts, &gts.reliability.predicates[0].test, &Failures::default()).unwrap();
    let machine = Machine::new(&model, budget).unwrap();
    let mut graph = Graph::new(&machine);
    let start = graph.add(&machine.initial[0]);
    let mut builder = Builder::new(graph, start, false, usize::MAX, budget).unwrap();
    builder.grow(usize::MAX).unwrap();
    (builder.chain(), (0..builder.explored()).filter(|&state| builder.states[state].1).collect())
}

#[test]
fn every_solver_keeps_the_digits_of_tiny_figures() {
    let (budget, mut stiff, mut tiny) = (Budget::default(), 0, 0);
    for seed in 0..30 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rate = |exponents| 10f64.powi(random.i32(exponents));
        let rates: Vec<(f64, f64)> = (0..3).map(|_| (rate(-7..-3), rate(-5..(seed as i32 % 2 * 5)))).collect();
        let ((chain, top), end) = (units(&rates, &budget), 2e4);
        let down =
            |&(failure, repair): &(f64, f64)| -(-(failure + repair) * end).exp_m1() * failure / (failure + repair);
        let truth: f64 = rates.iter().map(down).product();
        if truth < 1e-20 {
            continue;
        }
        let advanced = |propagator: Propagator| {
            let mut distribution = chain.initial.clone();
            let spent = propagator.advance(&mut distribution).unwrap();
            (distribution[top[0]], spent / end)
        };
        let dense = advanced(Propagator::dense(&chain, &top, end, &budget).unwrap());
        let (implicit, _) =
            implicit::propagate(&chain, &top, Grid { end, intervals: 2 }, 1e9, &budget).unwrap().unwrap();
        let is_stiff = chain.fastest() * end > 1e5;
        let sparse = if is_stiff { dense } else { advanced(Propagator::sparse(&chain, &top, end, &budget)) };
        for (at, mean) in [dense, sparse, (implicit.at[2], implicit.mean[2])] {
            assert!((at / truth - 1.0).abs() < 1e-7, "{at} is not {truth}, for {rates:?}");
            assert!((mean / dense.1 - 1.0).abs() < 1e-7, "{mean} is not {}, for {rates:?}", dense.1);
        }
        (stiff, tiny) = (stiff + usize::from(is_stiff), tiny + usize::from(truth < 1e-12));
    }
    assert!(stiff >= 3 && tiny >= 3, "{stiff} were stiff and {tiny} tiny");
}

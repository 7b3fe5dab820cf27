//! Solves a chain that is too stiff to uniformise and too large to square.
//!
//! An implicit Euler step gives the distribution after a time that is itself exponential. Its cost grows with
//! how many events a history has, and not with how fast they are. The error of n steps is a series in 1/n, so
//! Richardson's extrapolation removes it term by term, and shows how much is left.

use super::chain::Chain;
use super::{Grid, Occupancy};
use crate::host::budget::{Budget, Limit};

/// The last extrapolation may change a figure by this share.
const TOLERANCE: f64 = 2e-8;
const FEWEST_STEPS: usize = 4;
const FEWEST_DOUBLINGS: usize = 4;
const MOST_DOUBLINGS: usize = 14;

/// A step is done when no more than this probability is still on its way.
const RESIDUAL: f64 = 1e-26;

struct Solver<'a> {
    chain: &'a Chain,
    marked: &'a [usize],
    /// How much more may be done.
    work: f64,
    budget: &'a Budget,
}

/// Also gives the distribution at the end, roughly. `None` if it takes more than so much work.
pub(super) fn propagate(
    chain: &Chain,
    marked: &[usize],
    grid: Grid,
    work: f64,
    budget: &Budget,
) -> Result<Option<(Occupancy, Vec<f64>)>, Limit> {
    let mut solver = Solver { chain, marked, work, budget };
    // The figures at each time and then their means, with more and more terms of the error removed.
    let mut coarser: Vec<Vec<f64>> = Vec::new();
    for doublings in 0..MOST_DOUBLINGS {
        let Some(Solution { figures, end }) = solver.run(grid, FEWEST_STEPS.div_ceil(grid.intervals) << doublings)?
        else {
            break;
        };
        let mut finer = vec![figures];
        for (terms, coarse) in coarser.iter().enumerate() {
            let improve = |(fine, coarse): (&f64, &f64)| fine + (fine - coarse) / f64::from((2 << terms) - 1);
            finer.push(finer[terms].iter().zip(coarse).map(improve).collect());
        }
        let best = &finer[doublings];
        let is_settled = |at: usize| (best[at] - coarser[doublings - 1][at]).abs() <= TOLERANCE * best[at];
        if doublings >= FEWEST_DOUBLINGS && is_settled(grid.intervals) && is_settled(best.len() - 1) {
            let mut at: Vec<f64> = best.iter().map(|figure| figure.max(0.0)).collect();
            let mean = at.split_off(grid.intervals + 1);
            return Ok(Some((Occupancy { at, mean }, end)));
        }
        coarser = finer;
    }
    Ok(None)
}

struct Solution {
    figures: Vec<f64>,
    /// The distribution at the end.
    end: Vec<f64>,
}

impl Solver<'_> {
    /// With so many steps in each interval.
    fn run(&mut self, grid: Grid, steps: usize) -> Result<Option<Solution>, Limit> {
        let (marked, all) = (self.marked, steps * grid.intervals);
        let figure = |distribution: &[f64]| marked.iter().fold(0.0, |sum, &state| sum + distribution[state]);
        let (mut distribution, mut sum) = (self.chain.initial.clone(), 0.0);
        let (mut at, mut mean) = (vec![figure(&distribution)], vec![figure(&distribution)]);
        for done in 1..=all {
            self.budget.report(format!("solving the stiff Markov chain: step {done} of {all}"));
            let Some(next) = self.step(distribution, all as f64 / grid.end)? else { return Ok(None) };
            distribution = next;
            sum += figure(&distribution);
            if done.is_multiple_of(steps) {
                at.push(figure(&distribution));
                mean.push(sum / done as f64);
            }
        }
        Ok(Some(Solution { figures: [at, mean].concat(), end: distribution }))
    }

    /// In each state, the end of the step races against the state's own rates. Sweeps back and forth pass on
    /// what has not come to rest, as Gauss and Seidel's would, with no subtraction.
    fn step(&mut self, mut moving: Vec<f64>, ending: f64) -> Result<Option<Vec<f64>>, Limit> {
        let chain = self.chain;
        let (mut at_rest, least) = (vec![0.0; chain.len()], RESIDUAL / chain.len() as f64);
        while moving.iter().sum::<f64>() > 2.0 * RESIDUAL {
            self.budget.check()?;
            if self.work < 0.0 {
                return Ok(None);
            }
            let mut edges = 0;
            for state in (0..chain.len()).chain((0..chain.len()).rev()) {
                if moving[state] > least {
                    let share = std::mem::take(&mut moving[state]) / (ending + chain.exits[state]);
                    at_rest[state] += share * ending;
                    chain.rates(state).iter().for_each(|&(target, rate)| moving[target as usize] += share * rate);
                    edges += chain.rates(state).len();
                }
            }
            self.work -= (edges + 3 * chain.len()) as f64;
        }
        Ok(Some(at_rest))
    }
}

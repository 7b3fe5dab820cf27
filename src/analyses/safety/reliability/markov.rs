//! The figures of a model whose delays are all zero or exponential, from its Markov chain.
//!
//! The chain need not be whole. States that many failures lead to are seldom reached, and the chance of
//! reaching any that is left out bounds the error (Munsky and Khammash, *The finite state projection
//! algorithm*, 2006). So the chain grows until that chance is too small to matter.

use super::chain::{Builder, Chain};
use super::transient::Propagator;
use super::{Effort, Grid, Occupancy, implicit, start};
use crate::analyses::safety::Stop;
use crate::analyses::safety::timed::{Graph, Machine, TimedModel};
use crate::host::budget::{Budget, Limit};

/// The chance of the states left out may be this share of a figure.
const TOLERANCE: f64 = 1e-7;

const FIRST_SIZE: usize = 256;
const GROWTH: usize = 4;

/// Up to this work, the solvers with a bound on their error are preferred to the one with an estimate.
const MODEST_WORK: f64 = 2e9;

/// The top event has occurred once it has in any of the parts that are in series, so each has a chain of its own.
pub fn unreliability(model: &TimedModel, grid: Grid, effort: Effort, budget: &Budget) -> Result<Vec<f64>, Stop> {
    let mut any = vec![0.0; grid.intervals + 1];
    let parts = model.in_series();
    let effort = Effort { states: effort.states / parts.len(), work: effort.work / parts.len() as f64 };
    for part in &parts {
        let occurred = solve(part, true, grid, effort, budget)?.at;
        any.iter_mut().zip(occurred).for_each(|(any, own)| *any += (1.0 - *any) * own);
    }
    Ok(any)
}

pub fn occupancy(model: &TimedModel, grid: Grid, budget: &Budget) -> Result<Occupancy, Stop> {
    solve(model, false, grid, Effort::FULL, budget)
}

fn solve(
    model: &TimedModel,
    is_absorbing: bool,
    grid: Grid,
    effort: Effort,
    budget: &Budget,
) -> Result<Occupancy, Stop> {
    let too_large = || Err(Limit::Other("the Markov chain is too large".into()).into());
    let machine = Machine::new(model, budget)?;
    let mut graph = Graph::new(&machine);
    let start = graph.add(start(&machine)?);
    // Wide states take more room, and longer to make where each has many successors.
    let cost = machine.words().div_ceil(4).max(machine.words() * model.activities.len() / 256);
    let mut builder = Builder::new(graph, start, is_absorbing, (effort.states / cost).max(2), budget)?;
    let mut size = FIRST_SIZE;
    loop {
        builder.grow(size)?;
        let chain = builder.chain();
        let top: Vec<usize> = (0..builder.explored()).filter(|&state| builder.states[state].1).collect();
        let Some((occupancy, distribution)) = propagate(&chain, &top, grid, effort.work, budget)? else {
            return too_large();
        };
        let left_out = distribution.get(builder.explored()).copied().unwrap_or(0.0);
        let mean = if is_absorbing { 1.0 } else { occupancy.mean[grid.intervals] };
        if left_out <= TOLERANCE * occupancy.at[grid.intervals].min(mean) {
            return Ok(occupancy);
        }
        if builder.explored() < size {
            return too_large();
        }
        size *= GROWTH;
    }
}

/// Also gives the distribution at the end. `None` if it takes more than so much work.
fn propagate(
    chain: &Chain,
    top: &[usize],
    grid: Grid,
    most_work: f64,
    budget: &Budget,
) -> Result<Option<(Occupancy, Vec<f64>)>, Limit> {
    let interval = grid.end / grid.intervals as f64;
    let work = chain.work(interval, grid.intervals);
    if work > MODEST_WORK.min(most_work)
        && let Some(solved) = implicit::propagate(chain, top, grid, most_work.min(work / 2.0), budget)?
    {
        return Ok(Some(solved));
    }
    if work > most_work {
        return Ok(None);
    }
    let propagator = Propagator::new(chain, top, interval, grid.intervals, budget)?;
    let (mut distribution, mut spent) = (chain.initial.clone(), 0.0);
    let mut occupancy = Occupancy { at: Vec::new(), mean: Vec::new() };
    for time in grid.times() {
        if time > 0.0 {
            spent += propagator.advance(&mut distribution)?;
        }
        let at = top.iter().fold(0.0, |sum, &state| sum + distribution[state]);
        occupancy.at.push(at);
        occupancy.mean.push(if time > 0.0 { spent / time } else { at });
    }
    Ok(Some((occupancy, distribution)))
}

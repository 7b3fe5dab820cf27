//! Monte Carlo simulation, on all cores.
//!
//! Histories come in batches, each with a seed of its own, and batches in rounds whose sizes are fixed
//! beforehand. Batches are added up in order, and the run ends only after a round. So the result depends on
//! the seed alone, and not on the threads.

use std::num::NonZeroU64;

use fastrand::Rng;
use rayon::prelude::*;

use super::history::Simulator;
use super::tally::{Estimate, Tally};
use super::work::{MOST_WORK, Meter};
use super::{Analysis, Curve, Question, start};
use crate::analyses::safety::Stop;
use crate::analyses::safety::timed::{Machine, Ticks};
use crate::engines::explicit::PerThread;
use crate::host::budget::Budget;
use crate::source::grouped;

const BATCH: u64 = 128;

/// A round adds this share of the batches so far, within these bounds.
const GROWTH: u64 = 8;
const SMALLEST_ROUND: u64 = 4;
const LARGEST_ROUND: u64 = 4096;

/// No run ends for its precision before this many.
const FEWEST_HISTORIES: u64 = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub seed: u64,
    /// Half an interval may be this share of its figure.
    pub precision: f64,
    pub most_histories: Option<NonZeroU64>,
}

/// Simulates the figures that are not known.
pub fn complete(
    known: [Option<Curve>; 3],
    machine: &Machine,
    question: &Question,
    budget: &Budget,
) -> Result<Analysis, Stop> {
    let Question { grid, sampling, .. } = question;
    let (initial, ticks) = (start(machine)?, Ticks::up_to(grid.end));
    let dates: Vec<i64> = grid.times().map(|time| ticks.of(time)).collect();
    let (simulators, mut seeds) = (PerThread::new(), Rng::with_seed(sampling.seed));
    let batch = |&(seed, histories): &(u64, u64)| {
        let make = || {
            let meter = Meter::new(machine.words(), sampling.most_histories.is_none());
            Simulator::new(machine, initial, ticks, &dates, meter, budget)
        };
        simulators.with(make, |simulator| simulator.run(seed, histories))
    };
    let wanted = |tally: &Tally| -> Vec<Estimate> {
        let estimates = tally.estimates(grid.end == 0.0).into_iter().zip(&known);
        estimates.filter(|(_, known)| known.is_none()).map(|(estimate, _)| estimate).collect()
    };
    let most = sampling.most_histories.map_or(u64::MAX, u64::from);
    let (mut tally, mut limit) = (Tally::new(dates.len()), None);
    while limit.is_none() && tally.histories < most && (most < u64::MAX || tally.work < MOST_WORK) {
        let batches = (tally.histories / BATCH / GROWTH).clamp(SMALLEST_ROUND, LARGEST_ROUND) as usize;
        let sizes = (tally.histories..most).step_by(BATCH as usize).map(|done| BATCH.min(most - done));
        let round: Vec<(u64, u64)> = sizes.take(batches).map(|size| (seeds.u64(..), size)).collect();
        for result in round.par_iter().map(batch).collect::<Vec<_>>() {
            match result {
                Ok(batch) if limit.is_none() => tally.add(&batch),
                Ok(_) => {}
                Err(Stop::Limit(reached)) if tally.histories > 0 => limit = limit.or(Some(reached)),
                Err(stop) => return Err(stop),
            }
        }
        machine.compile_if_hot();
        let estimates = wanted(&tally);
        budget.report(progress(&tally, &estimates));
        // A figure that may well be 0, as just after a test, does not hold up the others.
        let mut hit = estimates.iter().filter(|estimate| estimate.hits > 0).peekable();
        if tally.histories >= FEWEST_HISTORIES
            && hit.peek().is_some()
            && hit.all(|each| each.is_within(sampling.precision))
        {
            break;
        }
    }
    let is_precise = wanted(&tally).iter().all(|estimate| estimate.is_within(sampling.precision));
    let mut known = known.into_iter();
    let [unreliability, unavailability, mean_unavailability] =
        tally.estimates(grid.end == 0.0).map(|estimate| known.next().flatten().unwrap_or(estimate.curve));
    let (histories, warnings) = (tally.histories, Vec::new());
    Ok(Analysis { unreliability, unavailability, mean_unavailability, histories, is_precise, limit, warnings })
}

fn progress(tally: &Tally, estimates: &[Estimate]) -> String {
    let width = |each: &Estimate| each.curve.interval.map(|(low, high)| 50.0 * (high - low) / each.curve.last());
    let widest = estimates.iter().filter(|each| each.hits > 0).filter_map(width).reduce(f64::max);
    let state = widest.map_or("no hit yet".into(), |percent| format!("within {percent:.1}%"));
    format!("{} histories, {state}", grouped(tally.histories))
}

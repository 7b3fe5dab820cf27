//! Advances the distribution of a Markov chain in time.
//!
//! Uniformisation (Jensen, 1953) takes a sparse step for each event of a Poisson process that is as fast as the
//! fastest state. On a stiff chain those are too many, so it makes the matrix of a short time, which is then
//! squared until that is long enough. Neither ever subtracts, so a probability of 1e-12 keeps all its digits.

use rayon::prelude::*;

use super::chain::Chain;
use crate::host::budget::{Budget, Limit};

/// A Poisson term is left out if it is below this share of the largest.
const NEGLIGIBLE: f64 = 1e-40;

/// So many terms, and this many deviations from the mean, reach that share.
const TAIL_TERMS: f64 = 35.0;
const TAIL_DEVIATIONS: f64 = 14.0;

/// Smaller numbers would soon be subnormal, and those are slow.
const UNDERFLOW: f64 = 1e-150;

const LARGEST_MATRIX: usize = 4096;

/// How many multiplications of dense matrices take as long as one of a sparse step.
const DENSE_SPEED: f64 = 4.0;

/// A matrix of fewer rows is not worth several threads.
const ROWS_PER_TASK: usize = 64;

const POLL_WORK: usize = 1 << 20;

/// The change of a chain over one interval of time.
pub struct Propagator<'a> {
    chain: &'a Chain,
    /// The states whose time is counted.
    marked: &'a [usize],
    kind: Kind,
    budget: &'a Budget,
}

enum Kind {
    Sparse {
        rate: f64,
        /// The probability of each number of events, from `fewest` on.
        poisson: Vec<f64>,
        fewest: usize,
    },
    Dense {
        /// From each row's state to each column's.
        matrix: Vec<f64>,
        /// The time spent in marked states, from each state.
        times: Vec<f64>,
    },
}

impl Chain {
    /// The work of advancing so many times by an interval.
    pub fn work(&self, interval: f64, uses: usize) -> f64 {
        self.sparse_work(interval, uses).min(self.dense_work(interval, uses))
    }

    fn sparse_work(&self, interval: f64, uses: usize) -> f64 {
        let events = self.fastest() * interval;
        (events + TAIL_DEVIATIONS * events.sqrt() + TAIL_TERMS) * (uses * (self.edges() + 2 * self.len())) as f64
    }

    fn dense_work(&self, interval: f64, uses: usize) -> f64 {
        let (size, squarings) = (self.len() as f64, self.squarings(interval));
        match self.len() > LARGEST_MATRIX {
            true => f64::INFINITY,
            false => {
                self.sparse_work(0.0, self.len()) + size * size * (uses as f64 + size * squarings as f64) / DENSE_SPEED
            }
        }
    }

    fn squarings(&self, interval: f64) -> i32 {
        (self.fastest().log2() + interval.log2()).ceil().max(0.0) as i32
    }

    pub fn distribution(&self, time: f64, budget: &Budget) -> Result<Vec<f64>, Limit> {
        if let ([first, second], &[there, back]) = (&self.initial[..], &self.exits[..]) {
            let (kept, total) = ((-(there + back) * time).exp(), there + back);
            let mixed = if total > 0.0 { -(-total * time).exp_m1() / total } else { 0.0 };
            return Ok(vec![first * kept + back * mixed, second * kept + there * mixed]);
        }
        let mut distribution = self.initial.clone();
        Propagator::new(self, &[], time, 1, budget)?.advance(&mut distribution)?;
        Ok(distribution)
    }
}

impl<'a> Propagator<'a> {
    pub fn new(
        chain: &'a Chain,
        marked: &'a [usize],
        interval: f64,
        uses: usize,
        budget: &'a Budget,
    ) -> Result<Self, Limit> {
        match chain.sparse_work(interval, uses) <= chain.dense_work(interval, uses) {
            true => Ok(Self::sparse(chain, marked, interval, budget)),
            false => Self::dense(chain, marked, interval, budget),
        }
    }

    pub(super) fn sparse(chain: &'a Chain, marked: &'a [usize], interval: f64, budget: &'a Budget) -> Self {
        // With a margin, the chance that a state is not left is no small difference of large numbers.
        let rate = (1.02 * chain.fastest()).max(if interval > 0.0 { 0.01 / interval } else { 1.0 });
        let mean = rate * interval;
        let (mode, is_wanted) = (mean as usize, |term: &(usize, f64)| term.1 > NEGLIGIBLE);
        let down =
            std::iter::successors(Some((mode, 1.0)), |&(at, term)| Some((at.checked_sub(1)?, term * at as f64 / mean)));
        let up = std::iter::successors(Some((mode, 1.0)), |&(at, term)| Some((at + 1, term * mean / (at + 1) as f64)));
        let mut poisson: Vec<f64> = down.skip(1).take_while(is_wanted).map(|(_, term)| term).collect();
        let fewest = mode - poisson.len();
        poisson.reverse();
        poisson.extend(up.take_while(is_wanted).map(|(_, term)| term));
        normalise(&mut poisson);
        Self { chain, marked, kind: Kind::Sparse { rate, poisson, fewest }, budget }
    }

    pub(super) fn dense(
        chain: &'a Chain,
        marked: &'a [usize],
        interval: f64,
        budget: &'a Budget,
    ) -> Result<Self, Limit> {
        let (size, squarings) = (chain.len(), chain.squarings(interval));
        budget.afford((2 * size * size * size_of::<f64>()) as u64)?;
        let short = Self::sparse(chain, marked, interval * 0.5f64.powi(squarings), budget);
        let (mut matrix, mut times) = (Vec::with_capacity(size * size), Vec::new());
        for state in 0..size {
            let mut row = vec![0.0; size];
            row[state] = 1.0;
            times.push(short.advance(&mut row)?);
            matrix.extend(row);
        }
        let mut squared = vec![0.0; size * size];
        for done in 0..squarings {
            let later = |row: &[f64]| row.iter().zip(&times).map(|(chance, time)| chance * time).sum::<f64>();
            times = matrix.chunks_exact(size).zip(&times).map(|(row, time)| time + later(row)).collect();
            let square = |(product, row): (&mut [f64], &[f64])| {
                multiply(row, &matrix, product);
                // Otherwise the rounding of the row's sum would double with every squaring.
                normalise(product);
            };
            if size < ROWS_PER_TASK {
                squared.chunks_exact_mut(size).zip(matrix.chunks_exact(size)).for_each(square);
            } else {
                budget.report(format!("solving the Markov chain: {}% done", 100 * done / squarings));
                let rows = squared.par_chunks_exact_mut(size).zip(matrix.par_chunks_exact(size));
                rows.try_for_each(|pair| budget.check().map(|()| square(pair)))?;
            }
            std::mem::swap(&mut matrix, &mut squared);
        }
        Ok(Self { chain, marked, kind: Kind::Dense { matrix, times }, budget })
    }

    /// Gives the time that is spent in marked states meanwhile.
    pub fn advance(&self, distribution: &mut Vec<f64>) -> Result<f64, Limit> {
        let mut result = vec![0.0; distribution.len()];
        let time = match &self.kind {
            Kind::Dense { matrix, times } => {
                multiply(distribution, matrix, &mut result);
                distribution.iter().zip(times).map(|(chance, time)| chance * time).sum()
            }
            Kind::Sparse { rate, poisson, fewest } => {
                self.uniformise(*rate, poisson, *fewest, distribution, &mut result)?
            }
        };
        *distribution = result;
        Ok(time)
    }

    fn uniformise(
        &self,
        rate: f64,
        poisson: &[f64],
        fewest: usize,
        now: &mut Vec<f64>,
        result: &mut [f64],
    ) -> Result<f64, Limit> {
        let (chain, most) = (self.chain, fewest + poisson.len());
        let (mut next, mut marked_so_far, mut time) = (vec![0.0; now.len()], 0.0, 0.0);
        let poll_interval = (POLL_WORK / (chain.edges() + chain.len())).max(1);
        for events in 0..most {
            if let Some(&chance) = events.checked_sub(fewest).map(|at| &poisson[at]) {
                result.iter_mut().zip(now.iter()).for_each(|(sum, own)| *sum += chance * own);
                time += chance * marked_so_far / rate;
            }
            marked_so_far += self.marked.iter().map(|&state| now[state]).sum::<f64>();
            next.fill(0.0);
            for (state, &own) in now.iter().enumerate().filter(|(_, own)| **own > UNDERFLOW) {
                let share = own / rate;
                next[state] += own - share * chain.exits[state];
                chain.rates(state).iter().for_each(|&(target, rate)| next[target as usize] += share * rate);
            }
            std::mem::swap(now, &mut next);
            if (events + 1).is_multiple_of(poll_interval) {
                self.budget.report(format!("solving the Markov chain: {}% done", 100 * events / most));
                self.budget.check()?;
            }
        }
        Ok(time)
    }
}

fn multiply(row: &[f64], matrix: &[f64], product: &mut [f64]) {
    product.fill(0.0);
    for (&factor, other) in row.iter().zip(matrix.chunks_exact(row.len())).filter(|(factor, _)| **factor > UNDERFLOW) {
        product.iter_mut().zip(other).for_each(|(sum, entry)| *sum += factor * entry);
    }
}

fn normalise(chances: &mut [f64]) {
    let total: f64 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance = if *chance > UNDERFLOW { *chance / total } else { 0.0 });
}

//! What simulated histories have shown, and how far that can be trusted.

use super::{Curve, Method};

/// So many standard deviations hold 95% of a normal distribution.
const Z: f64 = 1.959_963_984_540_054;

/// With fewer hits, not even the width of an interval is known well.
const FEWEST_HITS: u64 = 30;

#[derive(Clone)]
pub struct Tally {
    pub histories: u64,
    /// A measure of the time they took, which is the same on any machine.
    pub work: u64,
    /// For each date of the grid: in how many the top event first occurred since the date before,
    first: Vec<u64>,
    /// in how many it is true,
    down: Vec<u64>,
    /// and the share of the mission for which it was true since the date before.
    shares: Vec<f64>,
    /// The sum over the histories of the square of that share in all.
    squares: f64,
    /// The present history's share so far. `None` until its top event.
    share: Option<f64>,
}

/// A simulated figure.
pub struct Estimate {
    pub curve: Curve,
    pub hits: u64,
}

impl Tally {
    pub fn new(dates: usize) -> Self {
        let (first, down, shares) = (vec![0; dates], vec![0; dates], vec![0.0; dates]);
        Self { histories: 0, work: 0, first, down, shares, squares: 0.0, share: None }
    }

    /// The top event is true from one date until just before another.
    pub fn record(&mut self, dates: &[i64], from: i64, to: i64) {
        let (next, end) = (dates.partition_point(|&date| date < from), dates[dates.len() - 1]);
        self.first[next] += u64::from(self.share.is_none());
        let own = self.share.get_or_insert(0.0);
        for at in next..dates.len() {
            let share = match at.checked_sub(1) {
                Some(before) if end > 0 => (dates[at].min(to) - dates[before].max(from)) as f64 / end as f64,
                _ => 0.0,
            };
            (self.shares[at], *own) = (self.shares[at] + share, *own + share);
            if to <= dates[at] {
                break;
            }
            self.down[at] += 1;
        }
    }

    /// In the present history.
    pub fn has_hit(&self) -> bool {
        self.share.is_some()
    }

    pub fn end_history(&mut self) {
        (self.histories, self.work) = (self.histories + 1, self.work + 1);
        self.squares += self.share.take().map_or(0.0, |share| share * share);
    }

    pub fn add(&mut self, other: &Self) {
        (self.histories, self.work) = (self.histories + other.histories, self.work + other.work);
        self.squares += other.squares;
        for at in 0..self.first.len() {
            self.first[at] += other.first[at];
            self.down[at] += other.down[at];
            self.shares[at] += other.shares[at];
        }
    }

    /// The unreliability, the unavailability and the mean unavailability.
    pub fn estimates(&self, is_instant: bool) -> [Estimate; 3] {
        let (count, last) = (self.histories as f64, self.first.len() - 1);
        let estimate = |values, interval, hits| Estimate {
            curve: Curve { values, method: Method::Simulation, interval: Some(interval) },
            hits,
        };
        let proportion = |counts: Vec<u64>| {
            estimate(
                counts.iter().map(|&hits| hits as f64 / count).collect(),
                wilson(counts[last], count),
                counts[last],
            )
        };
        let (occurred, down) = (proportion(running_sums(&self.first)), proportion(self.down.clone()));
        let shares = running_sums(&self.shares);
        let mean = match is_instant {
            true => proportion(self.down.clone()),
            false => {
                let mean = |at: usize| {
                    if at == 0 { down.curve.values[0] } else { shares[at] / count * last as f64 / at as f64 }
                };
                let interval =
                    if shares[last] > 0.0 { self.interval_of_mean(shares[last]) } else { wilson(occurred.hits, count) };
                estimate((0..=last).map(mean).collect(), interval, occurred.hits)
            }
        };
        [occurred, down, mean]
    }

    /// A score interval, for a variance in proportion to the mean. That is so where hits are rare, and
    /// where they are not, this is the normal interval.
    fn interval_of_mean(&self, total: f64) -> (f64, f64) {
        let (count, mean) = (self.histories as f64, total / self.histories as f64);
        let spread = Z * Z * (self.squares / total - mean).max(0.0) / count;
        let (middle, half) = (mean + spread / 2.0, (spread * (mean + spread / 4.0)).sqrt());
        ((middle - half).max(0.0), (middle + half).min(1.0))
    }
}

impl Estimate {
    /// Whether half its interval is within a share of its value.
    pub fn is_within(&self, precision: f64) -> bool {
        let is_narrow = |(low, high): (f64, f64)| (high - low) / 2.0 <= precision * self.curve.last();
        self.hits >= FEWEST_HITS && self.curve.interval.is_some_and(is_narrow)
    }
}

fn running_sums<T: Copy + Default + std::ops::AddAssign>(terms: &[T]) -> Vec<T> {
    let sums = terms.iter().scan(T::default(), |sum, &term| {
        *sum += term;
        Some(*sum)
    });
    sums.collect()
}

/// Wilson's interval for a proportion, which is not empty where there is no hit.
fn wilson(hits: u64, count: f64) -> (f64, f64) {
    let found = hits as f64;
    let (middle, half) = (found + Z * Z / 2.0, Z * (found * (count - found) / count + Z * Z / 4.0).sqrt());
    let [low, high] = [middle - half, middle + half].map(|end| end / (count + Z * Z));
    (if hits == 0 { 0.0 } else { low }, if found == count { 1.0 } else { high })
}

//! What may be left of the fixed and uniform delays that are running, as a difference-bound matrix.
//!
//! A state with such a zone is a state class of Berthomieu and Diaz, *Modeling and verification of time
//! dependent systems using time Petri nets* (1991). Any other delay may run out at any date, but with
//! certainty not at the very date of another event, so its bounds are strict.

use crate::analyses::safety::timed::{ClockId, Delay, Ticks, TimedModel};

/// Twice a number of ticks, plus 1 if the difference may equal it.
type Bound = i64;

const BELOW_ZERO: Bound = 0;
const AT_MOST_ZERO: Bound = 1;
const UNBOUNDED: Bound = i64::MAX;

/// Without a running delay it holds no memory, so models that have none pay nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Zone {
    /// In order. The first is in row 1; row 0 stands for the present.
    clocks: Vec<ClockId>,
    /// The tightest bound on the rest of the delay in each row less that in each column.
    bounds: Vec<Bound>,
}

/// The delays of a model, in ticks.
pub struct Races<'a> {
    model: &'a TimedModel,
    ticks: Ticks,
}

fn sum(one: Bound, other: Bound) -> Bound {
    if one == UNBOUNDED || other == UNBOUNDED { UNBOUNDED } else { one + other - ((one | other) & 1) }
}

impl Zone {
    fn new(clocks: Vec<ClockId>, bound: impl Fn(usize, usize) -> Bound) -> Self {
        let size = if clocks.is_empty() { 0 } else { clocks.len() + 1 };
        let entry = |(row, column)| if row == column { AT_MOST_ZERO } else { bound(row, column) };
        Self { clocks, bounds: (0..size * size).map(|at| entry((at / size, at % size))).collect() }
    }

    fn get(&self, row: usize, column: usize) -> Bound {
        self.bounds[row * (self.clocks.len() + 1) + column]
    }

    fn row_of(&self, clock: ClockId) -> Option<usize> {
        self.clocks.binary_search(&clock).ok().map(|at| at + 1)
    }

    fn rows(&self) -> std::ops::RangeInclusive<usize> {
        1..=self.clocks.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.bounds[..])
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.clocks == other.clocks && self.bounds.iter().zip(&other.bounds).all(|(own, other)| own >= other)
    }

    /// Whether some time can pass before any delay runs out.
    pub fn can_wait(&self) -> bool {
        self.rows().all(|row| self.get(row, 0) > AT_MOST_ZERO)
    }

    /// After an event that comes at any date before the first delay runs out.
    fn after_waiting(&self) -> Option<Self> {
        let bound = |row, column| match (row, column) {
            (0, _) => BELOW_ZERO,
            (_, 0) => self.get(row, 0) & !1,
            _ => self.get(row, column),
        };
        Self::new(self.clocks.clone(), bound).closed()
    }

    /// After the delay in one row has run out first. It loses a tie with the rows that `outranks` tells.
    fn after_running_out(&self, own: usize, outranks: impl Fn(ClockId) -> bool) -> Option<Self> {
        let first = |row: usize, column: usize| match column.checked_sub(1).filter(|_| row == own) {
            Some(at) => self.get(row, column).min(if outranks(self.clocks[at]) { BELOW_ZERO } else { AT_MOST_ZERO }),
            None => self.get(row, column),
        };
        let raced = Self::new(self.clocks.clone(), first).closed()?;
        let others = self.clocks.iter().copied().filter(|&clock| clock != self.clocks[own - 1]).collect();
        let old = |row: usize| if row == 0 { own } else { row + usize::from(row >= own) };
        Some(Self::new(others, |row, column| raced.get(old(row), old(column))))
    }

    /// With every bound as tight as the others imply. `None` if they contradict each other.
    fn closed(mut self) -> Option<Self> {
        let size = self.bounds.len().isqrt();
        for via in 0..size {
            for at in 0..size * size {
                let around = sum(self.get(at / size, via), self.get(via, at % size));
                self.bounds[at] = self.bounds[at].min(around);
            }
            if (0..size).any(|row| self.get(row, row) < AT_MOST_ZERO) {
                return None;
            }
        }
        Some(self)
    }
}

impl<'a> Races<'a> {
    pub fn new(model: &'a TimedModel) -> Self {
        let longest = model.clocks_in_use().filter_map(|clock| clock.delay.bounds()).map(|(_, high)| high);
        Self { model, ticks: Ticks::up_to(longest.fold(0.0, f64::max)) }
    }

    /// Drops the delays that are no longer enabled, and starts the new ones.
    pub fn enter(&self, zone: &Zone, enabled: &[ClockId]) -> Zone {
        let is_bounded = |clock: &ClockId| self.model.clocks[*clock].delay.bounds().is_some();
        let clocks: Vec<ClockId> = enabled.iter().copied().filter(is_bounded).collect();
        if clocks == zone.clocks {
            return zone.clone();
        }
        // For each row, where it was, and its bounds above and below the present.
        let rows = clocks.iter().map(|&clock| match zone.row_of(clock) {
            Some(old) => (Some(old), [zone.get(old, 0), zone.get(0, old)]),
            None => (None, self.fresh(clock)),
        });
        let rows: Vec<_> = [(None, [AT_MOST_ZERO; 2])].into_iter().chain(rows).collect();
        Zone::new(clocks, |row, column| match (rows[row], rows[column]) {
            ((Some(row), _), (Some(column), _)) => zone.get(row, column),
            ((_, [above, _]), (_, [_, below])) => sum(above, below),
        })
    }

    fn fresh(&self, id: ClockId) -> [Bound; 2] {
        let clock = &self.model.clocks[id];
        let (low, high) = clock.delay.bounds().expect("only bounded delays are in a zone");
        let (low, high) = (self.ticks.of(low), self.ticks.of(high));
        match clock.memory {
            true => [2 * high + 1, AT_MOST_ZERO],
            false if low == high => [2 * high + 1, 1 - 2 * low],
            false => [2 * high, -2 * low],
        }
    }

    /// The zone after an enabled clock has fired. `None` if another is sure to fire before it.
    pub fn fire(&self, zone: &Zone, clock: ClockId) -> Option<Zone> {
        let clocks = &self.model.clocks;
        if zone.clocks.is_empty() || clocks[clock].delay == Delay::Zero {
            return Some(zone.clone());
        }
        match zone.row_of(clock) {
            Some(row) => zone.after_running_out(row, |other| clocks[other].rank > clocks[clock].rank),
            None => zone.after_waiting(),
        }
    }
}

//! Sets of cells that cost what they hold, however wide the state is.

use std::ops::{BitOr, Range};

/// A scalar variable, or one item of an array.
pub type Cell = usize;

/// Ascending runs of cells, with a gap between any two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CellSet(Vec<Range<Cell>>);

impl CellSet {
    /// In increasing order.
    pub fn iter(&self) -> impl Iterator<Item = Cell> {
        self.runs().flatten()
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<Cell>> {
        self.0.iter().cloned()
    }

    pub fn covers(&self, cells: &Range<Cell>) -> bool {
        self.first_ending_after(cells.start).is_some_and(|run| run.start <= cells.start && cells.end <= run.end)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.runs().any(|own| other.first_ending_after(own.start).is_some_and(|run| run.start < own.end))
    }

    pub fn without(&self, other: &Self) -> Self {
        self.iter().map(|cell| cell..cell + 1).filter(|cell| !other.covers(cell)).collect()
    }

    fn first_ending_after(&self, cell: Cell) -> Option<&Range<Cell>> {
        self.0.get(self.0.partition_point(|run| run.end <= cell))
    }
}

impl FromIterator<Range<Cell>> for CellSet {
    fn from_iter<Runs: IntoIterator<Item = Range<Cell>>>(runs: Runs) -> Self {
        let mut runs: Vec<_> = runs.into_iter().filter(|run| !run.is_empty()).collect();
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, run| {
            let joins = next.start <= run.end;
            run.end = if joins { run.end.max(next.end) } else { run.end };
            joins
        });
        Self(runs)
    }
}

impl BitOr<&CellSet> for CellSet {
    type Output = Self;

    fn bitor(self, other: &Self) -> Self {
        self.runs().chain(other.runs()).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn runs_behave_as_plain_sets() {
        let mut random = fastrand::Rng::with_seed(0);
        let mut pair = || {
            let runs: Vec<_> = (0..random.usize(..4)).map(|_| random.usize(..12)..random.usize(..12)).collect();
            (CellSet::from_iter(runs.clone()), runs.into_iter().flatten().collect::<BTreeSet<_>>())
        };
        for ((one, plain), (other, plain_other)) in (0..500).map(|_| (pair(), pair())) {
            assert_eq!(one.overlaps(&other), !plain.is_disjoint(&plain_other));
            assert_eq!(other.runs().all(|run| one.covers(&run)), plain.is_superset(&plain_other));
            assert!(one.without(&other).iter().eq(&plain - &plain_other));
            assert!((one | &other).iter().eq(&plain | &plain_other));
        }
    }
}

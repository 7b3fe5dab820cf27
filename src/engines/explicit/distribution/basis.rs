//! The bits of a state that decide its owner.
//!
//! With all bits, nearly every step leads to another rank, and repeats can no longer be dropped before they
//! are sent. With too few, the ranks get unequal shares. So random walks are sampled, and bits are picked
//! greedily: those that tell many states of one depth apart, and that few steps change.

use bitvec::prelude::*;
use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::engines::explicit::layout::{Layout, WORD_BITS};
use crate::gts::VariableId;
use crate::gts::ids::IdVec;

/// The bits must sort the states of a depth into so many classes for each rank, for the shares to even out.
/// Few will do, since walks resemble each other more than the states of a level do.
const CLASSES_PER_RANK: usize = if cfg!(test) { 1 } else { 10 };
const PAIRS_PER_CLASS: usize = if cfg!(test) { 32 } else { 400 };
const MOST_PAIRS: usize = 1 << 17;

/// Of the bits that differ between two states, no more are looked at.
const MOST_DIFFERENCES: usize = 256;

#[derive(Clone, PartialEq)]
pub struct Basis {
    bits: Vec<Bit>,
    /// Those within which the cells are numbered.
    dimensions: IdVec<VariableId, Vec<usize>>,
}

/// A low bit of a cell's value, which stays the same however the bounds widen.
#[derive(Clone, Copy, PartialEq)]
struct Bit {
    variable: VariableId,
    cell: usize,
    bit: usize,
}

/// By the place of a bit in a packed state: which of some pairs of states differ in it.
struct Differences {
    by_place: FxHashMap<usize, BitVec<u64>>,
    /// The pairs that differ in no bit picked so far.
    alike: BitVec<u64>,
}

impl Basis {
    pub fn all(layout: &Layout) -> Self {
        let mut bits = Vec::new();
        for (variable, field) in layout.fields.entries() {
            for cell in 0..field.dimensions.iter().product() {
                bits.extend((0..field.domain.bits() as usize).map(|bit| Bit { variable, cell, bit }));
            }
        }
        Self { bits, dimensions: layout.fields.iter().map(|field| field.dimensions.clone()).collect() }
    }

    /// `walks` are lists of packed states. If no fewer bits will do, it has all.
    pub fn sparing(layout: &Layout, walks: &[Vec<Vec<u64>>], ranks: usize) -> Self {
        let (all, mut random) = (Self::all(layout), Rng::with_seed(0));
        let steps = walks.iter().flat_map(|walk| walk.windows(2)).map(|step| (&step[0][..], &step[1][..]));
        let pair = |_| {
            let (one, other) = (random.choice(walks)?, random.choice(walks)?);
            let depth = random.usize(..one.len().max(1));
            Some((&one.get(depth)?[..], &other.get(depth)?[..])).filter(|(one, other)| one != other)
        };
        let (mut steps, mut pairs) = (
            Differences::of(steps.collect()),
            Differences::of((0..MOST_PAIRS.min(ranks * CLASSES_PER_RANK * PAIRS_PER_CLASS)).filter_map(pair).collect()),
        );
        let mut candidates =
            Vec::from_iter(all.places(layout).zip(&all.bits).filter(|(place, _)| pairs.by_place.contains_key(place)));
        let mut picked = Vec::new();
        while picked.is_empty() || pairs.alike.count_ones() * ranks * CLASSES_PER_RANK > pairs.alike.len() {
            let alike = pairs.alike.count_ones() as f64;
            let merit = |place: usize| {
                let information = ((alike + 1.0) / (alike - pairs.newly_apart(place) as f64 + 1.0)).ln();
                information / (steps.newly_apart(place) + 1 + steps.alike.len() / 256) as f64
            };
            let merits = candidates.iter().enumerate().map(|(at, &(place, _))| (at, merit(place)));
            let Some((best, _)) =
                merits.filter(|(_, merit)| *merit > 0.0).max_by(|one, other| one.1.total_cmp(&other.1))
            else {
                return all;
            };
            let (place, &bit) = candidates.swap_remove(best);
            [&mut steps, &mut pairs].into_iter().for_each(|differences| differences.pick(place));
            picked.push(bit);
        }
        Self { bits: picked, ..all }
    }

    /// Where each bit lies in a packed state, for a layout at least as wide as its own.
    pub fn places<'a>(&'a self, layout: &'a Layout) -> impl Iterator<Item = usize> {
        self.bits.iter().map(|&Bit { variable, mut cell, bit }| {
            let (field, mut wider_cell, mut stride) = (&layout.fields[variable], 0, 1);
            for (size, wider) in self.dimensions[variable].iter().zip(&field.dimensions).rev() {
                wider_cell += cell % size * stride;
                (cell, stride) = (cell / size, stride * wider);
            }
            field.word * WORD_BITS + field.shift + wider_cell * field.bits + bit
        })
    }
}

impl Differences {
    fn of(pairs: Vec<(&[u64], &[u64])>) -> Self {
        let mut by_place = FxHashMap::default();
        for (index, (one, other)) in pairs.iter().enumerate() {
            let differing: BitVec<u64> =
                BitVec::from_vec(one.iter().zip(*other).map(|(one, other)| one ^ other).collect());
            for place in differing.iter_ones().take(MOST_DIFFERENCES) {
                by_place.entry(place).or_insert_with(|| BitVec::repeat(false, pairs.len())).set(index, true);
            }
        }
        Self { by_place, alike: BitVec::repeat(true, pairs.len()) }
    }

    fn newly_apart(&self, place: usize) -> usize {
        let apart = self.by_place.get(&place).map_or(&[][..], BitVec::as_raw_slice);
        apart.iter().zip(self.alike.as_raw_slice()).map(|(apart, alike)| (apart & alike).count_ones() as usize).sum()
    }

    fn pick(&mut self, place: usize) {
        let apart = self.by_place.get(&place).map_or(&[][..], BitVec::as_raw_slice);
        self.alike.as_raw_mut_slice().iter_mut().zip(apart).for_each(|(alike, apart)| *alike &= !apart);
    }
}

//! Gives each straight track a level, so that few turnouts cross anything and each turns to its own hand.
//!
//! The search is simulated annealing from a fixed seed, so a plan is always drawn the same way.

use petgraph::unionfind::UnionFind;

use super::across::Across;
use crate::analyses::interlocking::plan::{ElementId, Kind, Plan, Side};
use crate::gts::ids::{Id, IdVec};

/// Each level that a turnout spans costs 1.
const CROSSING_COST: f64 = 6.0;
const WRONG_HAND_COST: f64 = 3.0;
const OVERLAP_COST: f64 = 1000.0;
/// In pixels, between two tracks on one level.
const CLEARANCE: f64 = 24.0;
const RESTARTS: usize = 4;
const TRIALS_PER_TRACK: usize = 150;
/// A trial compares all pairs of tracks and turnouts, so a very large plan gets fewer.
const MOST_COMPARISONS: usize = 40_000_000;

/// A slanted piece of track between two straight ones.
struct Turnout {
    tracks: [usize; 2],
    x: [f64; 2],
    /// For each end, whether its point wants the turnout to rise to the right.
    rises: [Option<bool>; 2],
}

struct Tracks {
    /// From left to right.
    extents: Vec<[f64; 2]>,
    turnouts: Vec<Turnout>,
    /// The pairs of turnouts that form the diagonal of a crossing.
    diagonals: Vec<[usize; 2]>,
}

/// From 0 at the top.
pub fn levels(plan: &Plan, across: &Across) -> IdVec<ElementId, usize> {
    let mut straight = UnionFind::<usize>::new(plan.elements.len());
    for edge in across.edges.iter().filter(|edge| edge.diverges == [false; 2]) {
        straight.union(edge.ends[0].index(), edge.ends[1].index());
    }
    let track_of: IdVec<ElementId, usize> = ranks(&straight.into_labeling()).into_iter().collect();
    let tracks = Tracks::new(plan, across, &track_of);
    let mut random = fastrand::Rng::with_seed(1);
    let attempts = (0..RESTARTS).map(|_| tracks.anneal(&mut random));
    let (levels, _) = attempts.min_by(|one, other| one.1.total_cmp(&other.1)).expect("there is an attempt");
    track_of.iter().map(|&track| levels[track]).collect()
}

/// For each value, how many different ones are smaller.
fn ranks(values: &[usize]) -> Vec<usize> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    values.iter().map(|value| sorted.partition_point(|other| other < value)).collect()
}

impl Tracks {
    fn new(plan: &Plan, across: &Across, track_of: &IdVec<ElementId, usize>) -> Self {
        let mut extents = vec![[f64::MAX, f64::MIN]; track_of.iter().max().map_or(0, |last| last + 1)];
        let mut reach = |id: ElementId, x: f64| {
            let [left, right] = &mut extents[track_of[id]];
            (*left, *right) = (left.min(x), right.max(x));
        };
        across
            .x
            .entries()
            .for_each(|(id, x)| [-0.5, 0.5].iter().for_each(|half| reach(id, x + half * across.widths[id])));
        let slanted: Vec<_> = across.edges.iter().filter(|edge| edge.diverges.contains(&true)).collect();
        let turnouts = slanted.iter().map(|edge| {
            let x = across.slant(edge);
            (0..2).for_each(|end| reach(edge.ends[end], x[end]));
            let rises =
                |end: usize| Some(plan.elements[edge.ends[end]].hand.filter(|_| edge.diverges[end])? == Side::Left);
            Turnout { tracks: edge.ends.map(|id| track_of[id]), x, rises: [rises(0), rises(1)] }
        });
        let turnouts = turnouts.collect();
        let meeting = |id, end: usize| slanted.iter().position(|edge| edge.ends[end] == id && edge.diverges[end]);
        let diagonals = plan.elements_of(Kind::Crossing).filter_map(|id| Some([meeting(id, 1)?, meeting(id, 0)?]));
        Self { extents, turnouts, diagonals: diagonals.collect() }
    }

    /// The best levels that it meets, and their cost.
    fn anneal(&self, random: &mut fastrand::Rng) -> (Vec<usize>, f64) {
        let count = self.extents.len();
        let mut current = (Vec::from_iter(0..count), 0.0);
        current.1 = self.cost(&current.0);
        let mut best = current.clone();
        let affordable = MOST_COMPARISONS / RESTARTS / (count + self.turnouts.len()).pow(2).max(1);
        let trials = (TRIALS_PER_TRACK * count).min(affordable);
        for trial in 0..trials {
            let levels = self.vary(&current.0, random);
            let (cost, temperature) = (self.cost(&levels), CROSSING_COST / 2.0 * (1.0 - trial as f64 / trials as f64));
            if cost <= current.1 - temperature * random.f64().ln() {
                current = (levels, cost);
            }
            if current.1 < best.1 {
                best = current.clone();
            }
        }
        best
    }

    /// Moves one or two tracks to a level near another track's, or to a new one between two.
    fn vary(&self, levels: &[usize], random: &mut fastrand::Rng) -> Vec<usize> {
        let mut spaced: Vec<usize> = levels.iter().map(|level| 2 * level + 2).collect();
        for _ in 0..random.usize(1..=2) {
            let any = [random.usize(..levels.len()), random.usize(..levels.len())];
            let joined = random.choice(&self.turnouts).filter(|_| random.u8(..4) > 0).map(|turnout| turnout.tracks);
            let mut pair = joined.unwrap_or(any);
            random.shuffle(&mut pair);
            match random.u8(..8) {
                0 => spaced.swap(pair[0], pair[1]),
                _ => spaced[pair[0]] = (spaced[pair[1]] + random.usize(0..=4)).saturating_sub(2),
            }
        }
        ranks(&spaced)
    }

    fn cost(&self, levels: &[usize]) -> f64 {
        let heights = |turnout: &Turnout| turnout.tracks.map(|track| levels[track] as f64);
        let rises = |turnout: &Turnout| heights(turnout)[1] < heights(turnout)[0];
        let mut cost = 0.0;
        for (track, &[left, right]) in self.extents.iter().enumerate() {
            let is_in_the_way = |&(other, extent): &(usize, &[f64; 2])| {
                levels[other] == levels[track] && left < extent[1] + CLEARANCE && extent[0] < right + CLEARANCE
            };
            cost += OVERLAP_COST * self.extents[..track].iter().enumerate().filter(is_in_the_way).count() as f64;
        }
        for (at, turnout) in self.turnouts.iter().enumerate().filter(|(_, it)| it.tracks[0] != it.tracks[1]) {
            let (x, y) = (turnout.x, heights(turnout));
            let tracks =
                self.extents.iter().zip(levels).filter(|&(extent, &level)| meets(x, y, *extent, [level as f64; 2]));
            let others = self.turnouts[..at].iter().filter(|other| meets(x, y, other.x, heights(other)));
            cost += if y[0] == y[1] { OVERLAP_COST } else { (y[1] - y[0]).abs() }
                + CROSSING_COST * (tracks.count() + others.count()) as f64
                + WRONG_HAND_COST * turnout.rises.iter().filter(|&&it| it == Some(!rises(turnout))).count() as f64;
        }
        let bent =
            self.diagonals.iter().filter(|pair| rises(&self.turnouts[pair[0]]) != rises(&self.turnouts[pair[1]]));
        cost + CROSSING_COST * bent.count() as f64
    }
}

/// Whether two straight lines cross between their ends.
fn meets(x: [f64; 2], y: [f64; 2], other_x: [f64; 2], other_y: [f64; 2]) -> bool {
    let parts = |x: [f64; 2], y: [f64; 2], ends_x: [f64; 2], ends_y: [f64; 2]| {
        let side = |end: usize| (x[1] - x[0]) * (ends_y[end] - y[0]) - (y[1] - y[0]) * (ends_x[end] - x[0]);
        side(0) * side(1) < 0.0
    };
    x[0] < other_x[1] && other_x[0] < x[1] && parts(x, y, other_x, other_y) && parts(other_x, other_y, x, y)
}

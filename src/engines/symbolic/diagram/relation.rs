//! Images under a partitioned transition relation, and closure by saturation.
//!
//! Each part of the relation tests and writes nothing above its top bit, so it can be applied to
//! the sub-diagrams that start there. Saturation (Ciardo, Lüttgen and Siminiceanu, TACAS 2001) uses
//! this to close every sub-diagram under the parts below it before a part above it is tried, which
//! keeps the diagrams on the way close to the final one in size. The variant here stays inside a
//! given set (Zhao and Ciardo, ATVA 2009), so it also computes `E[f U g]`.

use std::collections::BTreeMap;

use oxidd::bdd::BDDFunction;

use super::store::{Edge, Nodes};
use super::{Bdd, Bit, Diagrams, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Forward,
    Backward,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Image(Direction),
    Shift,
    /// With the serial number of the [`Steps`].
    Step(Direction, u32),
    Closure(Direction, u32),
}

/// Pairs of states that differ at most in the written bits.
#[derive(Clone)]
pub struct Relation {
    /// Over the present value of any bit, and the next value of the written ones.
    pub pairs: Bdd,
    /// A cube.
    pub written: Bdd,
}

/// A union of relations.
#[derive(Clone)]
pub struct Steps {
    /// By rising top bit.
    groups: Vec<(Bit, Vec<Relation>)>,
    serial: u32,
}

impl Bdd {
    /// The same condition on the next values of the bits in `written`, which is a cube.
    pub fn after(&self, written: &Bdd) -> Result<Bdd> {
        let shifted =
            self.store.with_nodes(|nodes| nodes.shift(nodes.edge(&self.function), nodes.edge(&written.function)));
        self.store.wrap(shifted?)
    }
}

impl Relation {
    pub fn image(&self, set: &Bdd, direction: Direction) -> Result<Bdd> {
        set.store.wrap(set.store.with_nodes(|nodes| nodes.apply(self, nodes.edge(&set.function), direction))?)
    }

    fn top(&self) -> Bit {
        self.pairs.walk(|nodes, pairs| nodes.top(pairs).min(nodes.top(nodes.edge(&self.written.function))))
    }
}

impl Steps {
    pub fn new(diagrams: &Diagrams, relations: impl IntoIterator<Item = Relation>) -> Self {
        let mut groups = BTreeMap::<Bit, Vec<Relation>>::new();
        for relation in relations.into_iter().filter(|relation| !relation.pairs.is_false()) {
            groups.entry(relation.top()).or_default().push(relation);
        }
        Self { groups: groups.into_iter().collect(), serial: diagrams.0.serial() }
    }

    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.groups.iter().flat_map(|(_, relations)| relations)
    }

    /// The states exactly one step away from `set`.
    pub fn image(&self, set: &Bdd, direction: Direction) -> Result<Bdd> {
        set.store.wrap(set.store.with_nodes(|nodes| nodes.step(self, 0, nodes.edge(&set.function), direction))?)
    }

    /// `set`, and the states that steps lead to from it without leaving `within`.
    pub fn closure(&self, set: &Bdd, within: &Bdd, direction: Direction) -> Result<Bdd> {
        let closed = set.store.with_nodes(|nodes| {
            nodes.saturate(self, 0, [nodes.edge(&set.function), nodes.edge(&within.function)], direction)
        });
        set.store.wrap(closed?)
    }

    /// The states of `set` that start an infinite path inside it, or with `Forward` those that end one.
    pub fn endless(&self, set: &Bdd, direction: Direction) -> Result<Bdd> {
        let mut left = set.clone();
        loop {
            let continuing = self.image(&left, direction)?.and(&left)?;
            if continuing == left {
                return Ok(left);
            }
            left = continuing;
        }
    }
}

impl<'a, 'id> Nodes<'a, 'id> {
    /// Drops the bits of a cube that come before `bit`.
    fn cube_from(self, mut cube: Edge<'a, 'id>, bit: Bit) -> Edge<'a, 'id> {
        while let Some((_, [_, rest])) = self.open(cube).filter(|(level, _)| *level < bit.now()) {
            cube = rest;
        }
        cube
    }

    fn shift(self, set: Edge<'a, 'id>, written: Edge<'a, 'id>) -> Result<BDDFunction> {
        let bit = self.top(set);
        let written = self.cube_from(written, bit);
        let (Some((_, [low, high])), Some(_)) = (self.open(set), self.open(written)) else {
            return Ok(self.owned(set));
        };
        self.memoised((Operation::Shift, [self.id(set), self.id(written), 0]), || {
            let level = if self.top(written) == bit { bit.next() } else { bit.now() };
            self.make(level, [self.shift(low, written)?, self.shift(high, written)?])
        })
    }

    fn apply(self, relation: &'a Relation, set: Edge<'a, 'id>, direction: Direction) -> Result<BDDFunction> {
        self.image(set, self.edge(&relation.pairs.function), self.edge(&relation.written.function), direction)
    }

    fn image(
        self,
        set: Edge<'a, 'id>,
        pairs: Edge<'a, 'id>,
        written: Edge<'a, 'id>,
        direction: Direction,
    ) -> Result<BDDFunction> {
        if self.is_false(set) || self.is_false(pairs) {
            return Ok(self.falsum());
        }
        let bit = self.top(set).min(self.top(pairs));
        let written = self.cube_from(written, bit);
        if self.open(written).is_none() {
            return self.and(set, pairs);
        }
        self.memoised((Operation::Image(direction), [set, pairs, written].map(|edge| self.id(edge))), || {
            let (sets, pairs) = (self.split(set, bit.now()), self.split(pairs, bit.now()));
            let image = |set, pairs| self.image(set, pairs, written, direction);
            if self.top(written) != bit {
                return self.make(bit.now(), [image(sets[0], pairs[0])?, image(sets[1], pairs[1])?]);
            }
            let [[stay_low, rise], [fall, stay_high]] = pairs.map(|pairs| self.split(pairs, bit.next()));
            let (into_low, into_high) = if direction == Direction::Forward { (fall, rise) } else { (rise, fall) };
            let low = self.or(image(sets[0], stay_low)?, image(sets[1], into_low)?)?;
            let high = self.or(image(sets[1], stay_high)?, image(sets[0], into_high)?)?;
            self.make(bit.now(), [low, high])
        })
    }

    /// The image under the groups from `first` on.
    fn step(self, steps: &'a Steps, first: usize, set: Edge<'a, 'id>, direction: Direction) -> Result<BDDFunction> {
        let Some((top, relations)) = steps.groups.get(first).filter(|_| !self.is_false(set)) else {
            return Ok(self.falsum());
        };
        self.memoised((Operation::Step(direction, steps.serial), [self.id(set), first as u32, 0]), || {
            let bit = self.top(set);
            if bit < *top {
                let [low, high] = self.split(set, bit.now()).map(|set| self.step(steps, first, set, direction));
                return self.make(bit.now(), [low?, high?]);
            }
            let below = self.step(steps, first + 1, set, direction)?;
            relations.iter().try_fold(below, |union, relation| self.or(union, self.apply(relation, set, direction)?))
        })
    }

    /// The closure under the groups from `first` on.
    fn saturate(
        self,
        steps: &'a Steps,
        first: usize,
        [set, within]: [Edge<'a, 'id>; 2],
        direction: Direction,
    ) -> Result<BDDFunction> {
        let settled = self.open(set).is_none() || self.is_false(within) || set == within;
        let Some((top, relations)) = steps.groups.get(first).filter(|_| !settled) else {
            return Ok(self.owned(set));
        };
        let key = (Operation::Closure(direction, steps.serial), [self.id(set), self.id(within), first as u32]);
        self.memoised(key, || {
            let bit = self.top(set).min(self.top(within));
            if bit < *top {
                let (sets, withins) = (self.split(set, bit.now()), self.split(within, bit.now()));
                let branch = |value: usize| self.saturate(steps, first, [sets[value], withins[value]], direction);
                return self.make(bit.now(), [branch(0)?, branch(1)?]);
            }
            let mut reached = self.owned(set);
            loop {
                let closed = self.saturate(steps, first + 1, [self.edge(&reached), within], direction)?;
                reached = closed.clone();
                for relation in relations {
                    let image = self.apply(relation, self.edge(&reached), direction)?;
                    reached = self.or(reached, self.and(self.edge(&image), within)?)?;
                }
                if reached == closed {
                    return Ok(reached);
                }
            }
        })
    }
}

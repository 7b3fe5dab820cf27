//! Follows all that can happen after some failures, without a further one.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::zone::{Races, Zone};
use super::{List, is_subsequence};
use crate::analyses::safety::timed::{ClockId, LONGEST_CASCADE, Machine, Move, Stepper};
use crate::analyses::safety::{FailureId, Stop};
use crate::host::budget::Budget;

/// What a class costs beside its words and bounds: allocations, its trail, and entries in tables.
const CLASS_BYTES: usize = 192;
const POLL_INTERVAL: usize = 1 << 10;

/// A state, and the delays that were running when it was entered.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class {
    pub state: Box<[u64]>,
    pub zone: Zone,
    pub stable: bool,
}

pub enum Reached {
    Top,
    /// The orders in which instantaneous events can fire are too many to try.
    TooManyOrders,
    Short {
        /// Those in which a further failure can occur.
        classes: Vec<Class>,
        /// The top event is true in one in which no time can pass.
        fleeting: bool,
        /// The instantaneous events that can go on for ever.
        endless: Vec<ClockId>,
        /// They bring the top event again and again.
        recurring: bool,
    },
}

/// The stable classes that shorter trails have reached. To come back to one, as a repair does, adds nothing.
#[derive(Default)]
pub struct Earlier {
    trails: FxHashMap<Box<[u64]>, Vec<(List, Zone)>>,
    bytes: usize,
}

/// One thread's room for following trails.
pub struct Closure<'a> {
    stepper: Stepper<'a>,
    races: &'a Races<'a>,
    earlier: &'a Earlier,
    /// How many states one cascade of instantaneous moves may have beside its longest run.
    widest: usize,
    budget: &'a Budget,
    visits: Vec<Visit>,
    /// The latest visit to each state.
    latest: IndexMap<Box<[u64]>, usize, FxBuildHasher>,
    /// The instantaneous moves between visits.
    cascade: Vec<(usize, ClockId, usize)>,
}

struct Visit {
    state: usize,
    zone: Zone,
    /// The visit to the same state before this one.
    previous: Option<usize>,
    /// How many instantaneous moves in a row have led here.
    depth: usize,
    /// The visit that they started from.
    start: usize,
    /// How many visits have this one as their start.
    cascade_size: usize,
    /// It is stable, or has a move that leaves this closure.
    is_exit: bool,
    is_top: bool,
}

impl Class {
    pub fn new(state: &[u64], zone: Zone) -> Self {
        Self { state: state.into(), zone, stable: false }
    }

    pub fn bytes(&self) -> usize {
        CLASS_BYTES + size_of_val(&*self.state) + self.zone.bytes()
    }
}

impl Earlier {
    pub fn add(&mut self, trail: &List, classes: &[Class]) {
        for class in classes.iter().filter(|class| class.stable) {
            self.trails.entry(class.state.clone()).or_default().push((trail.clone(), class.zone.clone()));
            self.bytes += class.bytes();
        }
    }

    pub fn len(&self) -> usize {
        self.trails.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn covers(&self, trail: &[FailureId], state: &[u64], zone: &Zone) -> bool {
        let known = self.trails.get(state).map_or(&[][..], Vec::as_slice);
        known.iter().any(|(shorter, wider)| is_subsequence(shorter, trail) && wider.includes(zone))
    }
}

impl<'a> Closure<'a> {
    pub fn new(
        machine: &'a Machine<'a>,
        races: &'a Races<'a>,
        earlier: &'a Earlier,
        widest: usize,
        budget: &'a Budget,
    ) -> Self {
        let (visits, latest, cascade) = Default::default();
        Self { stepper: machine.stepper(), races, earlier, widest, budget, visits, latest, cascade }
    }

    /// Calls `visit` with what each wanted failure of a class leads to at once.
    pub fn fail(
        &mut self,
        class: &Class,
        is_wanted: impl Fn(FailureId) -> bool,
        mut visit: impl FnMut(FailureId, Class),
    ) -> Result<(), Stop> {
        self.stepper.step(&class.state)?;
        let zone = self.races.enter(&class.zone, &self.stepper.ageing);
        for taken in &self.stepper.moves {
            if let Some(failure) = taken.failure.filter(|&failure| is_wanted(failure))
                && let Some(zone) = self.races.fire(&zone, taken.clock)
            {
                visit(failure, Class::new(self.stepper.target(taken), zone));
            }
        }
        Ok(())
    }

    /// At the last order, one class that could go on is all that is wanted of them.
    pub fn follow(
        &mut self,
        trail: &[FailureId],
        entries: impl IntoIterator<Item = Class>,
        is_last: bool,
    ) -> Result<Reached, Stop> {
        self.visits.clear();
        self.latest.clear();
        self.cascade.clear();
        for entry in entries {
            self.enter(trail, entry, None);
        }
        let (mut classes, mut fleeting, mut at) = (Vec::new(), false, 0);
        while let Some(visit) = self.visits.get(at) {
            if self.visits[visit.start].cascade_size.saturating_sub(2 * visit.depth) > self.widest {
                return Ok(Reached::TooManyOrders);
            }
            let state = self.latest.get_index(visit.state).expect("it was entered").0;
            self.stepper.step(state)?;
            let (zone, stable) = (self.races.enter(&visit.zone, &self.stepper.ageing), self.stepper.stable);
            if self.stepper.top && stable && zone.can_wait() {
                return Ok(Reached::Top);
            }
            fleeting |= self.stepper.top;
            let is_further = |taken: &&Move| taken.failure.is_some_and(|failure| !trail.contains(&failure));
            let is_news = |taken: &Move| {
                let zone = self.races.fire(&zone, taken.clock);
                zone.is_some_and(|zone| !is_last || !self.earlier.covers(trail, self.stepper.target(taken), &zone))
            };
            if (classes.is_empty() || !is_last) && self.stepper.moves.iter().filter(is_further).any(is_news) {
                classes.push(Class { stable, ..Class::new(state, visit.zone.clone()) });
            }
            self.visits[at].is_exit = stable || self.stepper.moves.iter().any(|taken| is_further(&taken));
            self.visits[at].is_top = self.stepper.top;
            self.take_free_moves(trail, at, &zone)?;
            at += 1;
        }
        let endless = self.endless_moves();
        let recurring = self.cascade.iter().any(|&(from, ..)| self.visits[from].is_top);
        Ok(Reached::Short { classes, fleeting, endless, recurring })
    }

    fn take_free_moves(&mut self, trail: &[FailureId], from: usize, zone: &Zone) -> Result<(), Stop> {
        let cause = (!self.stepper.stable).then_some(from);
        if self.visits[from].depth > LONGEST_CASCADE {
            let latest = self.cascade.iter().rev().take(LONGEST_CASCADE / 2).map(|&(_, clock, _)| clock);
            return Err(self.stepper.machine.model.endless(latest).into());
        }
        if (from + 1).is_multiple_of(POLL_INTERVAL) {
            let each = CLASS_BYTES + zone.bytes() + size_of::<u64>() * self.stepper.machine.words();
            self.budget.afford((self.visits.len() * each * self.budget.threads) as u64)?;
            self.budget.check()?;
        }
        for at in 0..self.stepper.moves.len() {
            let taken = self.stepper.moves[at];
            if taken.failure.is_none_or(|failure| trail.contains(&failure))
                && let Some(zone) = self.races.fire(zone, taken.clock)
            {
                match self.enter(trail, Class::new(self.stepper.target(&taken), zone), cause) {
                    Some(to) => self.cascade.extend(cause.map(|from| (from, taken.clock, to))),
                    None => self.visits[from].is_exit = true,
                }
            }
        }
        Ok(())
    }

    /// The visit that stands for a class. There is none if a shorter trail has been there.
    /// `cause` is the visit that an instantaneous move comes from.
    fn enter(&mut self, trail: &[FailureId], Class { state, zone, .. }: Class, cause: Option<usize>) -> Option<usize> {
        if self.earlier.covers(trail, &state, &zone) {
            return None;
        }
        let previous = self.latest.get(&state).copied();
        let mut known = std::iter::successors(previous, |&at| self.visits[at].previous);
        known.find(|&at| self.visits[at].zone.includes(&zone)).or_else(|| {
            let state = self.latest.insert_full(state, self.visits.len()).0;
            let (depth, start) =
                cause.map_or((0, self.visits.len()), |at| (self.visits[at].depth + 1, self.visits[at].start));
            self.visits.push(Visit {
                state,
                zone,
                previous,
                depth,
                start,
                cascade_size: 0,
                is_exit: false,
                is_top: false,
            });
            self.visits[start].cascade_size += 1;
            Some(self.visits.len() - 1)
        })
    }

    /// A loop that can be left is left with certainty, so only one that cannot is endless.
    /// Only the moves of such loops stay in `cascade`.
    fn endless_moves(&mut self) -> Vec<ClockId> {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &(from, _, to) in self.cascade.iter().rev() {
                if self.visits[to].is_exit && !self.visits[from].is_exit {
                    (self.visits[from].is_exit, has_changed) = (true, true);
                }
            }
        }
        self.cascade.retain(|&(from, ..)| !self.visits[from].is_exit);
        // The moves that merely lead into a loop are not to blame.
        let mut before = usize::MAX;
        while self.cascade.len() < std::mem::replace(&mut before, self.cascade.len()) {
            let entered: FxHashSet<usize> = self.cascade.iter().map(|&(.., to)| to).collect();
            self.cascade.retain(|(from, ..)| entered.contains(from));
        }
        self.cascade.iter().map(|&(_, clock, _)| clock).collect()
    }
}

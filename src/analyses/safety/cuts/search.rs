//! Finds cuts and sequences by trying one failure more at a time, on native code and all cores.
//!
//! The states of one *order* are those that so many different failures lead to. They are grouped by
//! their *trail*: the set of those failures, or for sequences their list. Each group tries every further
//! failure, and follows all that comes of it for free. A trail that reaches the top event is minimal, since
//! all shorter ones have been tried, and neither it nor any that contains it is extended.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::closure::{Class, Closure, Earlier, Reached};
use super::zone::{Races, Zone};
use super::{Found, List, Question, is_subsequence, sort_lists};
use crate::analyses::safety::diagram::{Families, Level};
use crate::analyses::safety::timed::{ClockId, Machine, TimedModel};
use crate::analyses::safety::{FailureId, Stop};
use crate::engines::Engine;
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};
use crate::source::{grouped, listed};

/// Results are merged, and limits looked at, after at most this many groups.
const GROUPS_AT_ONCE: usize = 2048;

/// Of the trails that the order limit cuts short, one that is no cut is enough to know.
const MOST_UNFINISHED: usize = 4096;

/// The states of one cascade of instantaneous events, beyond which only one order of them is tried.
const WIDEST_CASCADE: usize = 2000;

struct Search<'a> {
    machine: &'a Machine<'a>,
    races: Races<'a>,
    is_ordered: bool,
    /// The minimal trails of the orders that are done.
    found: Vec<List>,
    /// How many orders are done, counting order 0.
    done: usize,
    earlier: Earlier,
    fleeting: bool,
    /// The trails after which instantaneous events can go on for ever, with those events.
    endless: Vec<(List, Vec<ClockId>)>,
    is_truncated: bool,
    /// How many states may be kept.
    patience: usize,
    widest_cascade: usize,
    /// It has stopped at a wider one.
    has_too_many_orders: bool,
    budget: &'a Budget,
}

/// What has come of the trails of one order.
#[derive(Default)]
struct Order {
    found: BTreeSet<List>,
    fleeting: BTreeSet<List>,
    endless: BTreeMap<List, Vec<ClockId>>,
    /// The states to go on from. Those of the last order are not kept, but only some trails that have any.
    groups: IndexMap<List, Vec<Class>, FxBuildHasher>,
    states: usize,
    bytes: usize,
    has_too_many_orders: bool,
}

/// A limit after order 0 gives the cuts of the orders that are done.
pub fn cuts(model: &TimedModel, question: &Question, patience: usize, budget: &Budget) -> Result<Found, Stop> {
    let Question { failures, order, engine, .. } = *question;
    let machine = Machine::new(model, budget)?;
    let widest_cascade = if engine == Engine::Auto { WIDEST_CASCADE } else { usize::MAX };
    let mut search = Search { patience, widest_cascade, ..Search::new(&machine, false, budget) };
    let limit = match search.run(order.unwrap_or(usize::MAX)) {
        Ok(()) if search.has_too_many_orders => {
            let found =
                cuts(&model.in_one_order(), &Question { engine: Engine::Explicit, ..*question }, patience, budget)?;
            return Ok(Found { is_in_one_order: true, ..found });
        }
        Err(Stop::Limit(limit)) if search.done > 0 => Some(limit),
        result => result.map(|()| None)?,
    };
    let levels = |cut: &List| cut.iter().map(|failure| Level::from_index(failure.index())).collect();
    let sets: BTreeSet<Vec<Level>> = search.found.iter().map(levels).collect();
    let mut families = Families::new(budget);
    let cuts = families.of_sorted(&sets.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let searched_to = (search.is_truncated || limit.is_some()).then(|| search.done - 1);
    let endless = search.endless.first().map(|(trail, clocks)| {
        let names: Vec<String> = trail.iter().map(|&id| format!("`{}`", failures.events[id].name)).collect();
        let count = grouped(search.endless.len());
        let warning = model.endless(clocks.iter().copied()).into_warning();
        warning.note(format!("this follows {}", listed(&names, "and"))).note(format!(
            "sets of failures that stop time: {count}; each is a cut if the top event recurs in its loop"
        ))
    });
    Ok(Found {
        searched_to,
        limit,
        endless,
        fleeting: search.fleeting,
        ..Found::new(families, cuts, failures.events.ids().collect())
    })
}

/// The minimal sequences of at most `longest` failures, less those of the cuts that work in any order.
pub fn sequences(model: &TimedModel, longest: usize, budget: &Budget) -> Result<Vec<List>, Stop> {
    let machine = Machine::new(model, budget)?;
    let mut search = Search::new(&machine, true, budget);
    search.run(longest)?;
    let mut by_set: BTreeMap<BTreeSet<FailureId>, Vec<List>> = BTreeMap::new();
    search.found.into_iter().for_each(|each| by_set.entry(each.iter().copied().collect()).or_default().push(each));
    by_set.retain(|set, orders| orders.len() < (1..=set.len()).fold(1, usize::saturating_mul));
    let mut sequences: Vec<List> = by_set.into_values().flatten().collect();
    sort_lists(&mut sequences);
    Ok(sequences)
}

impl<'a> Search<'a> {
    fn new(machine: &'a Machine<'a>, is_ordered: bool, budget: &'a Budget) -> Self {
        let (found, done, earlier, fleeting, endless, is_truncated, has_too_many_orders) = Default::default();
        let (races, patience, widest_cascade) = (Races::new(machine.model), usize::MAX, usize::MAX);
        Self {
            machine,
            races,
            is_ordered,
            found,
            done,
            earlier,
            fleeting,
            endless,
            is_truncated,
            patience,
            widest_cascade,
            has_too_many_orders,
            budget,
        }
    }

    fn closure(&self) -> Closure<'_> {
        Closure::new(self.machine, &self.races, &self.earlier, self.widest_cascade, self.budget)
    }

    fn run(&mut self, last: usize) -> Result<(), Stop> {
        let initial = self.machine.initial.iter().map(|state| Class::new(state, Zone::default()));
        let mut order = Order::default();
        order.add(Vec::new(), self.closure().follow(&[], initial, last == 0)?, last == 0);
        loop {
            if order.has_too_many_orders {
                self.has_too_many_orders = true;
                return Ok(());
            }
            self.endless.extend(std::mem::take(&mut order.endless));
            // A search to a given order is partial anyway, so it keeps the smaller cuts and only warns.
            if !self.endless.is_empty() && (last == usize::MAX || self.found.is_empty()) {
                return Err(self.machine.model.endless(self.endless[0].1.iter().copied()).into());
            }
            let groups = self.conclude(order);
            if groups.is_empty() || self.done > last {
                self.is_truncated |= !groups.is_empty();
                return Ok(());
            }
            // A failure that recurs keeps its first place in a sequence, so there a shorter trail is not always better.
            if !self.is_ordered {
                groups.iter().for_each(|(trail, classes)| self.earlier.add(trail, classes));
            }
            order = self.extend_all(&groups, self.done == last)?;
        }
    }

    /// Takes in the results of an order, and gives the groups that are no cuts.
    fn conclude(&mut self, mut order: Order) -> Vec<(List, Vec<Class>)> {
        self.fleeting |= !order.fleeting.is_subset(&order.found);
        self.is_truncated = order.states == 0 && order.groups.len() >= MOST_UNFINISHED;
        order.groups.retain(|trail, _| !order.found.contains(trail));
        self.found.extend(order.found);
        self.done += 1;
        order.groups.into_iter().collect()
    }

    fn extend_all(&self, groups: &[(List, Vec<Class>)], is_last: bool) -> Result<Order, Stop> {
        let (mut order, mut tried) = (Order::default(), 0);
        while tried < groups.len() && !order.has_too_many_orders {
            let what = if self.is_ordered { "sequences" } else { "cuts" };
            let (found, percent) = (grouped(self.found.len() + order.found.len()), 100 * tried / groups.len());
            self.budget.report(format!("{found} {what}, order {} is {percent}% done", self.done));
            self.machine.compile_if_hot();
            // The first lots are small, so that the code is soon compiled.
            let lot = &groups[tried..groups.len().min(tried + (tried + self.budget.threads).min(GROUPS_AT_ONCE))];
            let extend = |closure: &mut Closure, (trail, classes): &(List, Vec<Class>)| {
                self.extend(closure, trail, classes, is_last)
            };
            let extended: Vec<_> = lot.par_iter().map_init(|| self.closure(), extend).collect();
            for children in extended {
                children?.into_iter().for_each(|(trail, reached)| order.add(trail, reached, is_last));
            }
            tried += lot.len();
            self.budget.afford((self.earlier.bytes() + 2 * order.bytes) as u64)?;
            if self.earlier.len() + order.states > self.patience {
                return Err(Limit::Other("the search keeps too many states".into()).into());
            }
        }
        Ok(order)
    }

    /// Tries each further failure from the states of one trail.
    fn extend(
        &self,
        closure: &mut Closure,
        trail: &List,
        classes: &[Class],
        is_last: bool,
    ) -> Result<Vec<(List, Reached)>, Stop> {
        self.budget.check()?;
        let completing: FxHashSet<FailureId> =
            self.found.iter().filter_map(|found| self.lacking(trail, found)).collect();
        let mut entries: BTreeMap<FailureId, Vec<Class>> = BTreeMap::new();
        for class in classes {
            let is_wanted = |failure| !trail.contains(&failure) && !completing.contains(&failure);
            closure.fail(class, is_wanted, |failure, entry| entries.entry(failure).or_default().push(entry))?;
        }
        let mut children = Vec::with_capacity(entries.len());
        for (failure, entries) in entries {
            if trail.is_empty() {
                // Order 0 has this one group, so no other thread is at work.
                self.machine.compile_if_hot();
            }
            let mut child = trail.clone();
            child.insert(
                if self.is_ordered { trail.len() } else { trail.partition_point(|&own| own < failure) },
                failure,
            );
            match closure.follow(&child, entries, is_last)? {
                Reached::TooManyOrders => return Ok(vec![(child, Reached::TooManyOrders)]),
                reached => children.push((child, reached)),
            }
        }
        Ok(children)
    }

    /// The one failure that a trail would contain `found` with.
    fn lacking(&self, trail: &List, found: &List) -> Option<FailureId> {
        if self.is_ordered {
            return found.split_last().filter(|(_, start)| is_subsequence(start, trail)).map(|(&last, _)| last);
        }
        let mut missing = found.iter().filter(|failure| !trail.contains(failure));
        missing.next().copied().filter(|_| missing.next().is_none())
    }
}

impl Order {
    fn add(&mut self, trail: List, reached: Reached, is_last: bool) {
        let (classes, fleeting, endless) = match reached {
            Reached::Top => return self.found.extend([trail]),
            Reached::TooManyOrders => return self.has_too_many_orders = true,
            Reached::Short { classes, fleeting, endless, recurring } => {
                self.found.extend(recurring.then(|| trail.clone()));
                (classes, fleeting, endless)
            }
        };
        self.fleeting.extend(fleeting.then(|| trail.clone()));
        self.endless.extend((!endless.is_empty()).then(|| (trail.clone(), endless)));
        if classes.is_empty() || (is_last && self.groups.len() >= MOST_UNFINISHED) {
            return;
        }
        let group = self.groups.entry(trail).or_default();
        if !is_last {
            let size = |group: &[Class]| (group.len(), group.iter().map(Class::bytes).sum::<usize>());
            let before = size(group);
            group.extend(classes);
            group.sort();
            group.dedup();
            let after = size(group);
            (self.states, self.bytes) = (self.states + after.0 - before.0, self.bytes + after.1 - before.1);
        }
    }
}

//! Reads the minimal cut sets from the diagram of the top event.
//!
//! Components that are independent can wait for each other, so any of their states can occur together.
//! A cut is thus a path of the diagram, with a least set of failures for each state on it.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::{Found, is_subsequence};
use crate::analyses::safety::FailureId;
use crate::analyses::safety::diagram::{Component, Families, Family, Level, Structure, Vertex};
use crate::analyses::safety::timed::TimedModel;
use crate::gts::ids::IdVec;
use crate::host::budget::{Budget, Limit};

/// For each state of a component, the least sets of failures that lead to it.
type Causes = Vec<Vec<Vec<Level>>>;

/// `None` if the components are tied together after all: by a failure that they share, or by the calendar.
pub fn cuts(
    model: &TimedModel,
    structure: &Structure,
    order: Option<usize>,
    budget: &Budget,
) -> Result<Option<Found>, Limit> {
    if !structure.is_lasting && model.clocks_in_use().any(|clock| clock.delay.bounds().is_some()) {
        return Ok(None);
    }
    let (mut failures, mut levels) = (IdVec::default(), FxHashMap::default());
    let mut causes: IdVec<Level, Causes> = IdVec::default();
    let mut is_static = structure.is_lasting;
    for component in structure.components.iter() {
        let steps = || component.states.iter().flat_map(|state| &state.steps);
        let own: BTreeSet<FailureId> = steps().filter_map(|step| step.failure).collect();
        if own.into_iter().any(|failure| levels.insert(failure, failures.push(failure)).is_some()) {
            return Ok(None);
        }
        let sets = least_causes(component, &levels, budget)?;
        // The diagram skips a component where its state does not matter, so it must be able to do without failures.
        if !component.states.iter().zip(&sets).any(|(state, sets)| state.stable && sets.contains(&Vec::new())) {
            return Ok(None);
        }
        is_static &= component.states[0].stable && steps().count() == 1 && steps().all(|step| step.failure.is_some());
        causes.push(sets);
    }
    budget.report("finding the cuts".into());
    let mut families = Families::new(budget);
    let all = paths(structure, &causes, true, &mut families)?;
    let cuts = order.map_or(Ok(all), |order| families.at_most(all, order))?;
    let is_ever_pending =
        structure.components.iter().flat_map(|component| &component.states).any(|state| !state.stable);
    let fleeting = is_ever_pending && paths(structure, &causes, false, &mut families)? != all;
    let searched_to = order.filter(|_| cuts != all);
    Ok(Some(Found { searched_to, fleeting, is_static, ..Found::new(families, cuts, failures) }))
}

fn least_causes(component: &Component, levels: &FxHashMap<FailureId, Level>, budget: &Budget) -> Result<Causes, Limit> {
    let mut causes: Causes = vec![Vec::new(); component.states.len()];
    let mut pending = VecDeque::from([(0, Vec::new())]);
    while let Some((state, set)) = pending.pop_front() {
        if causes[state].iter().any(|known| is_subsequence(known, &set)) {
            continue;
        }
        budget.check()?;
        for step in &component.states[state].steps {
            let mut extended = set.clone();
            if let Some(level) = step.failure.map(|failure| levels[&failure])
                && let Err(place) = extended.binary_search(&level)
            {
                extended.insert(place, level);
            }
            pending.push_back((step.target, extended));
        }
        causes[state].retain(|known| !is_subsequence(&set, known));
        causes[state].push(set);
    }
    Ok(causes)
}

fn paths(
    structure: &Structure,
    causes: &IdVec<Level, Causes>,
    only_stable: bool,
    families: &mut Families,
) -> Result<Family, Limit> {
    let mut below: IdVec<Vertex, Family> = [Family::no_set(), Family::empty_set()].into_iter().collect();
    for (_, level, children) in structure.top.branches() {
        let states = structure.components[level].states.iter().zip(&causes[level]).zip(children);
        let mut family = Family::no_set();
        for ((_, sets), &child) in states.filter(|((state, _), _)| state.stable || !only_stable) {
            for set in sets {
                let through = families.prefixed(set, below[child]);
                family = families.minimal_union(family, through)?;
            }
        }
        below.push(family);
    }
    Ok(below[structure.top.root])
}

//! Looks far beyond the depth that a breadth-first search has reached, by seeded random walks.
//!
//! The walks know nothing of the properties. The states that they visit are a [`sample`] of the
//! model, which is expanded into a small graph with a frontier, and the solver reads that like any
//! other part of a model. So a dive can decide whatever a few paths decide, and nothing wrongly.
//! What it finds is then made shorter: within the sample, and by [`shorten`].
//!
//! All effort is counted, never timed, and the seed is fixed, so every run dives alike.

mod sample;
mod shorten;
#[cfg(test)]
mod tests;
mod walk;

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use self::sample::Sample;
use self::shorten::Ending;
use self::walk::Walker;
use super::distribution::Distribution;
use super::graph::Graph;
use super::observation::Observer;
use super::search::Search;
use super::solve;
use super::space::Space;
use crate::gts::{Gts, Path, State};
use crate::host::budget::{Budget, Limit};
use crate::logic::{Evidence, Finding, Property, Query, Survey, Verdict};

/// Dives get one part in so many of the effort that the search has taken, which is its number of edges.
const SHARE: usize = 24;
/// And enough for so many steps in any case.
const LEAST_STEPS: usize = 2048;
/// Unless steps are so dear that those would take more than this, and more than half as much as the search.
const LITTLE_EFFORT: usize = 1 << 22;

/// The most that a sample takes. Its graph takes a few times as much.
const SAMPLE_BYTES: usize = 16 << 20;
/// With less memory than this in all, there are no dives.
const LEAST_MEMORY: u64 = 16 << 20;

const MOST_INITIAL: usize = 256;

const TIME_TO_DIVE: Duration = Duration::from_secs(6);

pub struct Diver<'a> {
    query: Query<'a>,
    observer: Observer,
    random: Rng,
    /// The model with bounds that fit all that the dives have found, once they have found anything.
    widened: Option<Gts>,
    deadlock: Option<Path>,
    faults: Vec<Path>,
}

/// What dives need to know of a search, so that they can go on once its memory is free.
pub struct Origin {
    gts: Gts,
    /// Some of them, if they are many.
    initial: Vec<State>,
    has_all_initial: bool,
    edges: usize,
    /// The mean number of a state's edges.
    branching: usize,
    has_deadlock: bool,
    has_fault: bool,
    budget: Budget,
}

impl Origin {
    /// `in_use` bytes are not for the dives.
    pub fn of(space: &Space, budget: &Budget, in_use: usize) -> Self {
        let spread = (0..space.initial).step_by(space.initial.div_ceil(MOST_INITIAL).max(1));
        let mut origin = Self {
            gts: space.gts.clone(),
            initial: spread.map(|id| space.state(id as _)).collect(),
            has_all_initial: space.initial <= MOST_INITIAL,
            edges: space.extent.steps,
            branching: space.extent.steps.div_ceil(space.extent.expanded.max(1)),
            has_deadlock: !space.deadlocks.is_empty(),
            has_fault: !space.faults.is_empty(),
            budget: budget.clone(),
        };
        origin.budget.memory = budget.memory.saturating_sub(in_use as u64);
        space.distribution.iter().fold(origin, Self::common)
    }

    /// The same on every rank, so that all dive alike and need not compare what they find.
    fn common(self, Distribution { cluster, common_budget, .. }: &Distribution) -> Self {
        let initial = cluster.gather(&self.initial).concat();
        let most = |own: usize| cluster.gather(&own).into_iter().fold(0, usize::max);
        let mut budget = common_budget.clone();
        budget.memory = cluster.gather(&self.budget.memory).into_iter().fold(u64::MAX, u64::min);
        // This budget has no deadline, so a search whose time is nearly up does not dive.
        let is_late = cluster
            .any(self.budget.time_left().is_some_and(|left| left < TIME_TO_DIVE) || self.budget.check().is_err());
        Self {
            has_all_initial: !cluster.any(!self.has_all_initial) && initial.len() <= MOST_INITIAL,
            initial: initial.into_iter().take(if is_late { 0 } else { MOST_INITIAL }).collect(),
            edges: most(self.edges),
            branching: most(self.branching),
            has_deadlock: cluster.any(self.has_deadlock),
            has_fault: cluster.any(self.has_fault),
            budget,
            ..self
        }
    }
}

impl<'a> Diver<'a> {
    pub fn new(query: Query<'a>, observer: Observer) -> Self {
        Self { query, observer, random: Rng::with_seed(0), widened: None, deadlock: None, faults: Vec::new() }
    }

    /// Spends the share of a search on dives, or less if they fill all the gaps in `findings`. A limit only ends them.
    pub fn dive(&mut self, origin: &Origin, findings: &mut [Option<Finding>]) {
        let budget = &origin.budget;
        if budget.memory < LEAST_MEMORY || origin.initial.is_empty() {
            return;
        }
        budget.report("diving".into());
        // What the small searches would report is not the progress of the large one.
        let budget = &budget.share(1);
        let step_cost = Walker::step_cost(&origin.gts, origin.branching);
        let least = (LEAST_STEPS * step_cost).min(LITTLE_EFFORT.max(origin.edges / 2));
        let mut effort = (origin.edges / SHARE).max(least);
        while effort > 0 && budget.check().is_ok() {
            let bytes = SAMPLE_BYTES.min(budget.memory as usize / 8);
            let mut walker = Walker::new(Sample::new(&origin.gts, &origin.initial), step_cost, effort, bytes);
            walker.run(&mut self.random, budget);
            effort = walker.effort_left();
            if self.examine(origin, walker.sample, findings, budget).is_err() {
                return;
            }
            let has_incident = self.deadlock.is_some() || !self.faults.is_empty();
            if findings.iter().all(Option::is_some) && (has_incident || !findings.is_empty()) {
                return;
            }
        }
    }

    /// Adds the deadlock and the run-time errors that only dives met, and the bounds that their findings need.
    pub fn report(&self, gts: &mut Gts, survey: &mut Survey) {
        self.widened.iter().for_each(|widened| gts.include_bounds(widened));
        if survey.deadlock.is_none() && self.deadlock.is_some() {
            (survey.deadlock, survey.deadlocks, survey.deadlock_from_dive) = (self.deadlock.clone(), 1u8.into(), true);
        }
        if survey.faults.is_empty() && !self.faults.is_empty() {
            (survey.faults, survey.faults_from_dive) = (self.faults.clone(), true);
        }
    }

    fn examine(
        &mut self,
        origin: &Origin,
        sample: Sample,
        findings: &mut [Option<Finding>],
        budget: &Budget,
    ) -> Result<(), Limit> {
        let space = self.expand(&sample, budget)?;
        let graph = Graph::new(&space, space.extent, budget);
        let mut decided: Vec<_> = self.query.properties.iter().zip(findings).collect();
        decided.retain(|(property, found)| found.is_none() && self.decide(origin, &graph, property).is_some());
        let new_deadlock = !space.deadlocks.is_empty() && !origin.has_deadlock && self.deadlock.is_none();
        let new_faults = !space.faults.is_empty() && !origin.has_fault && self.faults.is_empty();
        if decided.is_empty() && !new_deadlock && !new_faults {
            return Ok(());
        }

        // The graph's short cut to a state follows the order of the sample.
        let space = self.expand(&sample.breadth_first(&graph), budget)?;
        let graph = Graph::new(&space, space.extent, budget);
        self.widened.get_or_insert_with(|| space.gts.clone()).include_bounds(&space.gts);
        for (property, slot) in decided {
            let Some(found) = self.decide(origin, &graph, property) else { continue };
            budget.note_verdict(&property.text, found.verdict == Verdict::Holds);
            *slot = Some(self.shortened(origin, property, found, budget));
        }
        let mut survey = space.counts(None, Vec::new);
        space.complete_survey(&graph, &mut survey);
        let shortened = |path: Path| Ending::of(&origin.gts, &path, Vec::new(), None).shortest_like(path, budget);
        if new_deadlock {
            self.deadlock = survey.deadlock.map(shortened);
        }
        if new_faults {
            self.faults = survey.faults.into_iter().map(shortened).collect();
        }
        Ok(())
    }

    fn expand(&self, sample: &Sample, budget: &Budget) -> Result<Arc<Space>, Limit> {
        let (mut search, mut space) = Search::start_from(&sample.gts, self.observer.clone(), &sample.listed(), budget)?;
        search.run(&mut space, sample.len(), |_| false)?;
        Ok(Arc::new(space))
    }

    fn decide(&self, origin: &Origin, graph: &Graph, property: &Property) -> Option<Finding> {
        let mut finding = solve::decide(graph, property, self.query.fair).ok()??;
        finding.evidence.iter_mut().for_each(|evidence| evidence.from_dive = true);
        // What holds in some initial states need not in the others.
        (finding.verdict == Verdict::Fails || origin.has_all_initial).then_some(finding)
    }

    /// The same finding with a shorter trace, if the solver accepts one.
    fn shortened(&mut self, origin: &Origin, property: &Property, finding: Finding, budget: &Budget) -> Finding {
        let trace_of = |finding: &Finding| finding.evidence.as_ref().and_then(Evidence::trace);
        let Some(trace) = trace_of(&finding) else { return finding };
        let mut conditions = property.linear_conditions();
        conditions.extend(finding.evidence.iter().flat_map(Evidence::conditions));
        let length = trace.steps.len();
        let path = Ending::of(&origin.gts, &trace, conditions, property.observed_labels()).shortest_like(trace, budget);
        if path.steps.len() == length {
            return finding;
        }
        let Ok(space) = self.expand(&Sample::along(&origin.gts, &origin.initial, &path), budget) else {
            return finding;
        };
        self.widened.iter_mut().for_each(|widened| widened.include_bounds(&space.gts));
        let found = self.decide(origin, &Graph::new(&space, space.extent, budget), property);
        found.filter(|found| trace_of(found).is_some_and(|trace| trace.steps.len() < length)).unwrap_or(finding)
    }
}

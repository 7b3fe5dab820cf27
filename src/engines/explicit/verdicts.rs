//! Takes turns between searching and solving, so that a property is decided as early as it can be.
//!
//! Each time the search has grown fourfold, it notes a milestone. Once it is past the size of a small
//! model it also pauses there. The solver then gets the whole graph, but only for what needs no pass
//! over the edges. For the rest it gets the graph as it was a few milestones back, which is too
//! small to slow the search much. A large search also [dives](super::dive) at each pause, and when
//! memory or time ends it. Once a property has shown that it will need stored edges, the search keeps them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::dive::{Diver, Origin};
use super::graph::{Graph, Refusal};
use super::observation::Observer;
use super::search::{Purpose, Search};
use super::solve;
use super::space::{Extent, Space};
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::{Answer, Finding, Property, Query, Survey, Verdict};

const FIRST_MILESTONE: usize = 1 << 9;
/// The work before the first pause. A smaller model is explored in full, and gets a full report.
const FIRST_PAUSE: usize = 1 << 21;
/// The work before the first dive, of which even the least is then a small share. Up to here, every trace is a shortest one.
const FIRST_DIVE: usize = 1 << 25;
/// The work on a state, apart from that on its words, counted in words.
const WORK_PER_STATE: usize = 12;
const GROWTH: usize = 4;
/// How many of the latest milestones are too large to solve in full during a pause.
const LAG: usize = 2;

/// Once time is up, the solver still gets a twentieth of it, within these bounds.
const LEAST_GRACE: Duration = Duration::from_millis(200);
const MOST_GRACE: Duration = Duration::from_secs(5);

pub fn check(gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
    let (findings, limits) = (vec![None; query.properties.len()], vec![None; query.properties.len()]);
    let diver = Diver::new(query, observer(query));
    let mut verdicts = Verdicts { query, findings, limits, milestones: VecDeque::new(), diver };
    let (mut search, space) = match Search::start(gts, observer(query), Purpose::Check, budget) {
        Ok(started) => started,
        Err(limit) => return verdicts.into_answer(Survey::stopped(gts, limit)),
    };
    let mut space = Arc::new(space);
    let limit = verdicts.explore(&mut search, &mut space, budget).err();
    let mut survey = space.counts(limit, || search.growing(&space));
    drop(search);

    let budget = match survey.limit {
        Some(Limit::Time(timeout)) => {
            let grace = (timeout / 20).clamp(LEAST_GRACE, MOST_GRACE);
            &budget.clone().ending_in(grace)
        }
        _ => budget,
    };
    if survey.limit.is_some() {
        verdicts.pause(&space, budget);
        verdicts.catch_up(&space, 0, budget);
    }
    verdicts.expect_conditions(&space);
    let graph = Graph::new(&space, space.extent, budget);
    verdicts.decide(&graph);
    space.complete_survey(&graph, &mut survey);
    gts.take_bounds(&space.gts);

    let is_cut_short =
        matches!(survey.limit, Some(Limit::Memory(_) | Limit::Time(_))) && graph.on_any_rank(space.extent.expanded > 0);
    let is_open = match verdicts.findings.as_slice() {
        [] => survey.deadlock.is_none() && survey.faults.is_empty(),
        findings => findings.iter().any(Option::is_none),
    };
    if is_cut_short && is_open {
        let origin = Origin::of(&space, budget, 0);
        drop(graph);
        drop(space);
        verdicts.diver.dive(&origin, &mut verdicts.findings);
    }
    verdicts.diver.report(gts, &mut survey);
    verdicts.into_answer(survey)
}

fn observer(query: Query) -> Observer {
    let labels = query.properties.iter().try_fold(Vec::new(), |mut names, property| {
        names.extend(property.observed_labels()?.into_iter().chain(property.binding_labels()));
        Some(names)
    });
    Observer { labels, movers: query.fair, marks: true }
}

/// In case the run is ended before the search returns.
fn note(budget: &Budget, property: &Property, finding: Option<&Finding>) {
    if let Some(finding) = finding {
        budget.note_verdict(&property.text, finding.verdict == Verdict::Holds);
    }
}

struct Verdicts<'a> {
    query: Query<'a>,
    findings: Vec<Option<Finding>>,
    /// For a property still open, the limit that the solver last met.
    limits: Vec<Option<Limit>>,
    diver: Diver<'a>,
    /// Those not yet solved in full, earliest first.
    milestones: VecDeque<Extent>,
}

impl Verdicts<'_> {
    /// Searches until all is explored or all is decided.
    fn explore(&mut self, search: &mut Search, space: &mut Arc<Space>, budget: &Budget) -> Result<(), Limit> {
        let work =
            |space: &Space| space.extent.total_states() * (WORK_PER_STATE + space.encoding.layout().filled_words);
        let first_milestone = if self.findings.is_empty() { usize::MAX } else { FIRST_MILESTONE };
        let mut milestone = first_milestone;
        loop {
            let own = Arc::get_mut(space).expect("no graph outlives its pause");
            search.run(own, usize::MAX, |space| work(space) >= milestone)?;
            if std::mem::take(&mut search.has_restarted) {
                (self.milestones, milestone) = (VecDeque::new(), first_milestone);
                continue;
            }
            if space.extent.is_complete() {
                return Ok(());
            }
            self.milestones.push_back(space.extent);
            let refusal = if work(space) >= FIRST_PAUSE { self.pause(space, budget) } else { None };
            if work(space) >= FIRST_DIVE && self.findings.iter().any(Option::is_none) {
                let origin = Origin::of(space, budget, space.bytes());
                self.diver.dive(&origin, &mut self.findings);
            }
            if self.findings.iter().all(Option::is_some) {
                return Ok(());
            }
            if refusal == Some(Refusal::StoredEdges) {
                search.keep_edges(space);
            }
            while milestone <= work(space) {
                milestone *= GROWTH;
            }
        }
    }

    /// Returns the most that was refused to a property that stays open.
    fn pause(&mut self, space: &Arc<Space>, budget: &Budget) -> Option<Refusal> {
        self.expect_conditions(space);
        self.catch_up(space, LAG, budget);
        let mut most_refused = None;
        let whole = Graph::new(space, space.extent, budget);
        let frugal = Graph::new(space, space.extent, budget).frugal();
        for (property, finding) in self.query.properties.iter().zip(&mut self.findings).filter(|open| open.1.is_none())
        {
            let decide = |graph| solve::decide(graph, property, self.query.fair).ok().flatten();
            *finding = match (decide(&frugal), frugal.take_refusal()) {
                // Only the evidence was refused, and that is worth the effort.
                (Some(bare), Some(_)) => {
                    note(budget, property, Some(&bare));
                    decide(&whole).or(Some(bare))
                }
                (found, refusal) => {
                    most_refused = most_refused.max(refusal);
                    found
                }
            };
            note(budget, property, finding.as_ref());
        }
        most_refused
    }

    fn expect_conditions(&self, space: &Space) {
        let open = self.query.properties.iter().zip(&self.findings).filter(|(_, finding)| finding.is_none());
        space.labelling.expect(open.flat_map(|(property, _)| property.conditions()));
    }

    /// Solves the graphs of all but the latest few milestones.
    fn catch_up(&mut self, space: &Arc<Space>, lag: usize, budget: &Budget) {
        while self.milestones.len() > lag
            && let Some(extent) = self.milestones.pop_front()
        {
            self.decide(&Graph::new(space, extent, budget));
        }
    }

    fn decide(&mut self, graph: &Graph) {
        for (at, finding) in self.findings.iter_mut().enumerate().filter(|(_, finding)| finding.is_none()) {
            (*finding, self.limits[at]) = match solve::decide(graph, &self.query.properties[at], self.query.fair) {
                Ok(found) => (found, None),
                Err(limit) => (None, Some(limit)),
            };
            note(graph.budget(), &self.query.properties[at], finding.as_ref());
        }
    }

    fn into_answer(self, survey: Survey) -> Answer {
        let unknown = |own: Option<Limit>| {
            let limit = survey.limit.clone().or(own);
            Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() }
        };
        let findings =
            self.findings.into_iter().zip(self.limits).map(|(found, own)| found.unwrap_or_else(|| unknown(own)));
        Answer { findings: findings.collect(), survey }
    }
}

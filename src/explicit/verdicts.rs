//! Takes turns between searching and solving, so that a property is decided as early as it can be.
//!
//! The search pauses each time it has grown fourfold. The solver then gets the whole graph, but only
//! for what needs no pass over the edges. For the rest it gets the graph of two pauses ago, which is
//! too small to slow the search much.

use std::sync::Arc;
use std::time::Duration;

use super::graph::Graph;
use super::legend::Observer;
use super::search::{Purpose, Search};
use super::solve;
use super::space::{Extent, Space};
use crate::budget::{Budget, Limit};
use crate::gts::Gts;
use crate::logic::{Answer, Finding, Query, Survey, Verdict};

/// The work before the first pause. A smaller model is explored in full, and gets a full report.
const FIRST_PAUSE: usize = 1 << 21;
/// The work on a state, apart from that on its words, counted in words.
const WORK_PER_STATE: usize = 12;
const GROWTH: usize = 4;

/// Once time is up, the solver still gets a twentieth of it, within these bounds.
const LEAST_GRACE: Duration = Duration::from_millis(200);
const MOST_GRACE: Duration = Duration::from_secs(5);

pub fn check(gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
    let mut verdicts = Verdicts { query, findings: vec![Err(None); query.properties.len()] };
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
            &Budget::new(Some(budget.threads), Some(budget.memory), Some(grace))
        }
        _ => budget,
    };
    if survey.limit.is_some() {
        verdicts.decide_cheaply(&space, None, budget);
    }
    let graph = Graph::new(&space, space.extent, budget);
    space.complete_survey(&graph, &mut survey);
    verdicts.decide(&graph);
    gts.take_bounds(&space.gts);
    verdicts.into_answer(survey)
}

fn observer(query: Query) -> Observer {
    let labels = query.properties.iter().try_fold(Vec::new(), |mut names, property| {
        names.extend(property.observed_labels()?.into_iter().chain(property.binding_labels()));
        Some(names)
    });
    Observer { labels, movers: query.fair, marks: true }
}

struct Verdicts<'a> {
    query: Query<'a>,
    /// For a property still open, the limit that the solver last met.
    findings: Vec<Result<Finding, Option<Limit>>>,
}

impl Verdicts<'_> {
    /// Searches until all is explored or all is decided.
    fn explore(&mut self, search: &mut Search, space: &mut Arc<Space>, budget: &Budget) -> Result<(), Limit> {
        let work = |space: &Space| space.extent.states * (WORK_PER_STATE + space.words());
        let mut pause_at = if self.findings.is_empty() { usize::MAX } else { FIRST_PAUSE };
        let mut pauses: Vec<Extent> = Vec::new();
        loop {
            let own = Arc::get_mut(space).expect("no graph outlives its pause");
            search.run(own, usize::MAX, |space| work(space) >= pause_at)?;
            if space.extent.is_complete() {
                return Ok(());
            }
            let earlier = match pauses[..] {
                [] => Some(space.extent),
                [_, .., earlier, _] => Some(earlier),
                _ => None,
            };
            self.decide_cheaply(space, earlier, budget);
            if self.findings.iter().all(Result::is_ok) {
                return Ok(());
            }
            pauses.push(space.extent);
            pause_at = work(space) * GROWTH;
        }
    }

    /// A property that needs more than the frugal graph gives is tried on the `earlier` one.
    fn decide_cheaply(&mut self, space: &Arc<Space>, earlier: Option<Extent>, budget: &Budget) {
        let whole = Graph::new(space, space.extent, budget);
        let frugal = Graph::new(space, space.extent, budget).frugal();
        let earlier = earlier.map(|extent| Graph::new(space, extent, budget));
        for (property, finding) in self.query.properties.iter().zip(&mut self.findings).filter(|open| open.1.is_err()) {
            let decide = |graph| solve::decide(graph, property, self.query.fair).ok().flatten();
            let found = match (decide(&frugal), frugal.has_refused()) {
                (found, false) => found,
                // Only the evidence was refused, and that is worth the effort.
                (Some(bare), true) => decide(&whole).or(Some(bare)),
                (None, true) => earlier.as_ref().and_then(decide),
            };
            *finding = found.ok_or(None);
        }
    }

    fn decide(&mut self, graph: &Graph) {
        for (property, finding) in self.query.properties.iter().zip(&mut self.findings).filter(|open| open.1.is_err()) {
            *finding =
                solve::decide(graph, property, self.query.fair).map_err(Some).and_then(|found| found.ok_or(None));
        }
    }

    fn into_answer(self, survey: Survey) -> Answer {
        let unknown = |own: Option<Limit>| {
            let limit = survey.limit.clone().or(own);
            Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() }
        };
        Answer { findings: self.findings.into_iter().map(|finding| finding.unwrap_or_else(unknown)).collect(), survey }
    }
}

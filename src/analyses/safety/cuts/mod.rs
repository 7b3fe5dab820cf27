//! Minimal cut sets, by the method that suits the model.
//!
//! Where components are independent, [`fault_tree`] reads them from the diagram of the top event. Otherwise
//! [`search`] tries one failure more at a time, and [`symbolic`] takes the models with too many states for that.

mod closure;
mod fault_tree;
mod open_psa;
mod picture;
mod probability;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;
mod tree;
mod zone;

pub use self::probability::{Accuracy, Doubt, Probability};
pub use self::tree::FaultTree;
use super::diagram::{Families, Family, Level, Structure};
use super::timed::{Delay, TimedModel};
use super::{FailureId, Failures, Stop, attempted};
use crate::engines::Engine;
use crate::engines::explicit::in_pool;
use crate::gts::ids::IdVec;
use crate::gts::{Expr, Gts};
use crate::host::budget::{Budget, Limit};
use crate::source::{Diagnostic, grouped};

const MOST_LISTED: u32 = 1_000_000;

/// With no limit on the order, the search hands over to the symbolic method after this many states.
const PATIENCE: usize = 200_000;

/// Failures in the order of their names, for a cut, or of their first occurrence, for a sequence.
pub type List = Vec<FailureId>;

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub top: &'a Expr,
    pub failures: &'a Failures,
    /// Look only for cuts of at most this many failures.
    pub order: Option<usize>,
    /// The mission time, if a probability is wanted.
    pub time: Option<f64>,
    pub sequences: bool,
    pub engine: Engine,
}

#[derive(Debug)]
pub struct Analysis {
    /// The minimal cut sets, the smallest first. `None` if they are too many to list.
    pub cuts: Option<Vec<List>>,
    /// There may be further cuts, with more failures than this.
    pub searched_to: Option<usize>,
    /// Instantaneous events of one priority were tried in one order only, so there may be other cuts.
    pub is_in_one_order: bool,
    /// What kept the cuts or the sequences from being all that were asked for.
    pub limit: Option<Limit>,
    /// The minimal sequences, less those of the cuts that work in any order.
    pub sequences: Option<Vec<List>>,
    /// `None` without a time, or if a failure in a cut has no law to compute with.
    pub probability: Option<Probability>,
    pub warnings: Vec<Diagnostic>,
}

/// What a method has found.
struct Found {
    families: Families,
    cuts: Family,
    /// The failure that each level of the family stands for.
    failures: IdVec<Level, FailureId>,
    searched_to: Option<usize>,
    is_in_one_order: bool,
    limit: Option<Limit>,
    /// Some other combination makes the top event true, but only for an instant.
    fleeting: bool,
    /// A warning that some combination, larger than the smallest cuts, stops time.
    endless: Option<Diagnostic>,
    /// Until the top event, every failure in a cut can occur at any time, and a complete cut brings it at once.
    is_static: bool,
    /// If the method has looked for them.
    sequences: Option<Vec<List>>,
}

pub fn analyse(gts: &Gts, question: &Question, budget: &Budget) -> Result<Analysis, Stop> {
    in_pool(budget, || {
        budget.check()?;
        let model = TimedModel::new(gts, question.top, question.failures);
        let structure = match &model {
            Some(model) if question.engine == Engine::Auto => attempted(Structure::of(model, budget))?.flatten(),
            _ => None,
        };
        let mut found = match &model {
            Some(model) => find(model, structure.as_ref(), question, budget)?,
            None => symbolic::of_labels(gts, question, budget)?,
        };
        let cuts = found.listed();
        if let (Some(model), Some(cuts), true, None) = (&model, &cuts, question.sequences, &found.sequences) {
            let in_one_order = found.is_in_one_order.then(|| model.in_one_order());
            found.add_sequences(in_one_order.as_ref().unwrap_or(model), cuts, question.order, budget)?;
        }
        let mut warnings = found.warnings(model.as_ref());
        let evidence = probability::Evidence { model: model.as_ref(), structure: structure.as_ref() };
        let probability = question.time.map(|time| found.probability(question.failures, time, evidence, budget));
        let probability = probability.and_then(|result| result.map_err(|warning| warnings.push(warning)).ok());
        let Found { searched_to, is_in_one_order, limit, sequences, .. } = found;
        Ok(Analysis { cuts, searched_to, is_in_one_order, limit, sequences, probability, warnings })
    })
}

fn find(
    model: &TimedModel,
    structure: Option<&Structure>,
    question: &Question,
    budget: &Budget,
) -> Result<Found, Stop> {
    let read = structure.map(|structure| attempted(fault_tree::cuts(model, structure, question.order, budget)));
    if let Some(found) = read.transpose()?.flatten().flatten() {
        return Ok(found);
    }
    let search = |patience| search::cuts(model, question, patience, budget);
    // Events that may happen at any time, and cost no failure, make each order as large as a whole state space.
    let mut activities = model.activities.iter().zip(model.clocks_in_use());
    let has_free_events =
        activities.any(|(activity, clock)| activity.failure.is_none() && clock.delay == Delay::Unknown);
    let is_for_search = match question.engine {
        Engine::Auto => question.order.is_some() && !has_free_events,
        engine => engine != Engine::Symbolic,
    };
    let Some(untimed) = (!is_for_search).then(|| model.untimed()).flatten() else { return search(usize::MAX) };
    if question.engine == Engine::Auto && !has_free_events {
        let found = search(PATIENCE)?;
        if !matches!(found.limit, Some(Limit::Other(_) | Limit::Memory(_))) {
            return Ok(found);
        }
        // The cuts of the lowest orders are better than none.
        return symbolic::of_timed(model, untimed, question, budget).or_else(|stop| match stop {
            Stop::Limit(limit) => Ok(Found { limit: Some(limit), ..found }),
            input => Err(input),
        });
    }
    symbolic::of_timed(model, untimed, question, budget)
}

impl Found {
    fn new(families: Families, cuts: Family, failures: IdVec<Level, FailureId>) -> Self {
        let (searched_to, is_in_one_order, limit, fleeting, is_static, sequences, endless) = Default::default();
        Self { families, cuts, failures, searched_to, is_in_one_order, limit, fleeting, is_static, sequences, endless }
    }

    /// By size and then by name. Too many to list are a limit.
    fn listed(&mut self) -> Option<Vec<List>> {
        let diagram = self.families.extract(self.cuts);
        let count = diagram.count_sets();
        if count > MOST_LISTED.into() {
            let (count, most) = (grouped(count), grouped(MOST_LISTED));
            let reason =
                format!("there are {count} minimal cut sets, and at most {most} are listed; give an order limit");
            self.limit = Some(Limit::Other(reason));
            return None;
        }
        let named = |set: Vec<Level>| set.into_iter().map(|level| self.failures[level]).collect();
        let mut cuts: Vec<List> = diagram.sets().into_iter().map(named).collect();
        cuts.iter_mut().for_each(|cut| cut.sort());
        sort_lists(&mut cuts);
        Some(cuts)
    }

    fn add_sequences(
        &mut self,
        model: &TimedModel,
        cuts: &[List],
        order: Option<usize>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        match if self.is_static {
            Ok(Vec::new())
        } else {
            search::sequences(model, longest_sequence(cuts, order), budget)
        } {
            Ok(sequences) => self.sequences = Some(sequences),
            Err(Stop::Limit(limit)) => self.limit = Some(limit),
            Err(input) => return Err(input),
        }
        Ok(())
    }

    fn warnings(&self, model: Option<&TimedModel>) -> Vec<Diagnostic> {
        let fleeting = self.fleeting.then(|| {
            Diagnostic::warning("other failures make the top event true for an instant")
                .note("only states in which no instantaneous event is pending count")
        });
        let mut clocks = model.into_iter().flat_map(TimedModel::clocks_in_use);
        let loose = clocks.find(|clock| clock.memory && clock.delay.bounds().is_some()).map(|clock| {
            Diagnostic::warning(format!(
                "`{}` keeps the rest of its delay, which is taken to be any part of it",
                clock.event
            ))
            .at(&clock.origin)
            .note("no cut is missed, but one may be listed that its races rule out")
        });
        let ordered = self.is_in_one_order.then(|| {
            Diagnostic::warning("instantaneous events can fire in too many orders, so only one was tried")
                .note("if their order matters, there may be other cuts")
                .note("give them priorities, or try every order with `--engine explicit`")
        });
        self.endless.clone().into_iter().chain(ordered).chain(fleeting).chain(loose).collect()
    }
}

/// A minimal sequence can be longer than every minimal cut.
fn longest_sequence(cuts: &[List], order: Option<usize>) -> usize {
    order.unwrap_or(cuts.last().map_or(0, Vec::len) + 1)
}

fn sort_lists(lists: &mut [List]) {
    lists.sort_by(|one, other| (one.len(), one).cmp(&(other.len(), other)));
}

/// For sorted lists, whether one is a subset of the other.
pub(super) fn is_subsequence<T: PartialEq>(short: &[T], long: &[T]) -> bool {
    let mut rest = long.iter();
    short.iter().all(|wanted| rest.any(|item| item == wanted))
}

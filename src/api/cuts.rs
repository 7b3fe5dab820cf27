//! Minimal cut sets.

use std::sync::Arc;

use super::top_event::check_time;
use super::{Error, Model, Options};
use crate::analyses::safety::cuts::{self, Analysis, Doubt, FaultTree, List, Question};
use crate::analyses::safety::{FailureId, Failures};
use crate::host::budget::Limit;
use crate::host::threads::on_deep_stack;
use crate::source::Diagnostic;

/// What to find beside the cuts, and which. Start from the default and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CutOptions {
    /// Look only for cuts of at most this many failures.
    pub order: Option<usize>,
    /// Compute the probability within this time, in the unit of the laws.
    pub time: Option<f64>,
    /// The events that are failures, by full names, last parts or attributes. By default, their laws tell.
    pub failures: Vec<String>,
    /// Also find the minimal sequences.
    pub sequences: bool,
}

/// The least combinations of failures that bring about a top event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cuts {
    /// The smallest first. `None` if they are too many to list.
    pub sets: Option<Vec<Cut>>,
    /// There may be further cuts, with more failures than this. `None` if no size was left out.
    pub searched_to: Option<usize>,
    /// Whether all cuts were found and are listed. If not, the other fields or the warnings say why.
    pub is_complete: bool,
    /// What kept the result from being all that was asked for.
    pub limit: Option<Limit>,
    /// If asked for: the minimal sequences, less those of the cuts that work in any order.
    pub sequences: Option<Vec<Vec<Arc<str>>>>,
    /// `None` without a time, or if a failure in a cut has no law.
    pub probability: Option<Probability>,
    /// What the result leaves out or rests on.
    pub warnings: Vec<Diagnostic>,
    top: String,
    time: Option<f64>,
    failures: Failures,
}

/// A minimal cut set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The names of its failures, in alphabetical order.
    pub events: Vec<Arc<str>>,
    /// The product of their probabilities at the mission time.
    pub probability: Option<f64>,
}

/// How likely it is that all the failures of some cut occur within the mission time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probability {
    /// The figure, with failures taken as independent and never repaired.
    pub value: f64,
    /// How that relates to the probability that the top event occurs within the mission time.
    pub accuracy: Accuracy,
    /// Why it is not exact, for people.
    pub reason: Option<String>,
    /// That probability itself, if it took but a moment. [`Model::reliability`] always gives it.
    pub unreliability: Option<f64>,
    /// For each failure that is in a cut, the most critical first.
    pub importance: Vec<Importance>,
}

/// What is proved of a [`Probability`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Accuracy {
    /// It is the probability of the top event.
    Exact,
    /// The top event is no likelier.
    UpperBound,
    /// The truth may lie on either side.
    Estimate,
}

/// One failure's share in a [`Probability`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Importance {
    /// Its name.
    pub event: Arc<str>,
    /// That it occurs within the mission time.
    pub probability: f64,
    /// The figure with this failure certain, less the figure with it impossible.
    pub birnbaum: f64,
    /// The share of the figure that would go if it were impossible.
    pub criticality: f64,
}

impl Model {
    /// Finds the minimal cut sets of a top event: a condition on the state, or the name of a predicate.
    ///
    /// ```
    /// use turnout::{Accuracy, CutOptions, Model, Options};
    ///
    /// let model = Model::parse("pumps.alt", "
    ///     node Pump state ok : bool; init ok := true; event fail; trans ok |- fail -> ok := false;
    ///       extern law <event fail> = exponential(1e-4); edon
    ///     node main sub a, b : Pump; edon")?;
    /// let mut wanted = CutOptions::default();
    /// wanted.time = Some(1000.0);
    /// let cuts = model.cuts("not a.ok and not b.ok", &wanted, &Options::default())?;
    /// assert_eq!(cuts.sets.unwrap()[0].events.join(" "), "a.fail b.fail");
    /// assert_eq!(cuts.probability.unwrap().accuracy, Accuracy::Exact);
    /// # Ok::<(), turnout::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the top event or a failure is not the model's, if its instantaneous events never end, or if a
    /// limit is reached before any order is done.
    pub fn cuts(&self, top: &str, wanted: &CutOptions, options: &Options) -> Result<Cuts, Error> {
        on_deep_stack(|| {
            let CutOptions { order, time, sequences, .. } = *wanted;
            let mut warnings = Vec::new();
            time.map_or(Ok(()), check_time)?;
            let (test, failures) =
                (self.top_event(top, &mut warnings)?, Failures::select(&self.gts, &wanted.failures)?);
            let question = Question { top: &test, failures: &failures, order, time, sequences, engine: options.engine };
            let mut analysis = cuts::analyse(&self.gts, &question, &options.budget())?;
            analysis.warnings.splice(0..0, warnings);
            Ok(Cuts::new(top.trim(), time, failures, analysis))
        })
    }
}

impl Cuts {
    fn new(top: &str, time: Option<f64>, failures: Failures, analysis: Analysis) -> Self {
        let Analysis { cuts, searched_to, is_in_one_order, limit, sequences, probability, warnings } = analysis;
        let is_complete = searched_to.is_none() && !is_in_one_order && limit.is_none();
        let names = |list: &List| list.iter().map(|&id| failures.events[id].name.clone()).collect();
        let chance =
            |cut: &List| time.and_then(|time| cut.iter().map(|&id| failures.events[id].probability(time)).product());
        let sets =
            cuts.map(|cuts| cuts.iter().map(|cut| Cut { events: names(cut), probability: chance(cut) }).collect());
        let sequences = sequences.map(|sequences| sequences.iter().map(names).collect());
        let probability = probability.map(|found| Probability::new(found, &failures));
        Self {
            sets,
            searched_to,
            is_complete,
            limit,
            sequences,
            probability,
            warnings,
            top: top.into(),
            time,
            failures,
        }
    }

    /// The fault tree of the listed cuts, in the Open-PSA Model Exchange Format. `None` if they are too many to list.
    pub fn open_psa(&self) -> Option<String> {
        self.tree().map(|tree| tree.open_psa(self.time))
    }

    /// That fault tree as an SVG picture.
    ///
    /// # Errors
    /// If it is too large to draw.
    pub fn picture(&self) -> Result<String, Diagnostic> {
        self.tree().ok_or_else(|| Diagnostic::error("the cuts are too many to draw"))?.svg()
    }

    fn tree(&self) -> Option<FaultTree<'_>> {
        let ids = |cut: &Cut| cut.events.iter().filter_map(|name| self.failures.find(name)).collect();
        Some(FaultTree::new(&self.top, &self.sets.as_ref()?.iter().map(ids).collect::<Vec<List>>(), &self.failures))
    }
}

impl Probability {
    fn new(found: cuts::Probability, failures: &Failures) -> Self {
        let name = |id: FailureId| failures.events[id].name.clone();
        let (accuracy, reason) = match found.accuracy {
            cuts::Accuracy::Exact => (Accuracy::Exact, None),
            cuts::Accuracy::UpperBound => {
                (Accuracy::UpperBound, Some("a cut may be prevented, or may not be enough by itself".into()))
            }
            cuts::Accuracy::Estimate(Doubt::OrderLimit) => {
                (Accuracy::Estimate, Some("cuts beyond the order limit are left out".into()))
            }
            cuts::Accuracy::Estimate(Doubt::OneOrder) => {
                (Accuracy::Estimate, Some("only one order of instantaneous events was tried".into()))
            }
            cuts::Accuracy::Estimate(Doubt::TooLow) => {
                (Accuracy::Estimate, Some("it is below the exact figure".into()))
            }
            cuts::Accuracy::Estimate(Doubt::Repeated(failure)) => (
                Accuracy::Estimate,
                Some(format!("`{}` may get more than the one chance that is counted", name(failure))),
            ),
        };
        let importance = found.importance.iter().map(|row| Importance {
            event: name(row.failure),
            probability: row.probability,
            birnbaum: row.birnbaum,
            criticality: row.criticality,
        });
        Self {
            value: found.value,
            accuracy,
            reason,
            unreliability: found.unreliability,
            importance: importance.collect(),
        }
    }
}

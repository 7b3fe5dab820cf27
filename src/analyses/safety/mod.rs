//! Safety analysis: which failures together bring about a top event, and how likely that is.
//!
//! The model gets one more bit for each failure, which says that it has occurred, and the symbolic
//! engine explores the result. Projecting the states of the top event onto those bits gives every
//! combination that leads there (Bozzano, Cimatti and Tapparo, ATVA 2007). The least of them are the
//! minimal cut sets, and the diagram of their supersets gives the probability in one pass.

mod cuts;
mod failures;
mod family;
mod open_psa;
mod picture;
mod probability;
mod sequences;
#[cfg(test)]
mod tests;
mod tree;

pub use failures::{Failure, FailureId, Failures};
pub use probability::{Accuracy, Probability};
pub use tree::FaultTree;

use self::cuts::Search;
use crate::engines::symbolic::Widening;
use crate::gts::{Expr, Gts};
use crate::host::budget::{Budget, Limit};

pub struct Question<'a> {
    pub top: &'a Expr,
    pub failures: &'a Failures,
    /// Look only for cuts of at most this many failures.
    pub order: Option<usize>,
    /// The mission time, if a probability is wanted.
    pub time: Option<f64>,
    pub sequences: bool,
}

#[derive(Debug)]
pub struct Analysis {
    /// The minimal cut sets, the smallest first.
    pub cuts: Vec<Vec<FailureId>>,
    /// The order limit may have hidden further cuts.
    pub truncated: bool,
    /// Some other combination makes the top event true only while instantaneous events are pending.
    pub fleeting: bool,
    /// The minimal sequences, less those of the cuts that work in any order.
    pub sequences: Option<Vec<Vec<FailureId>>>,
    /// `None` without a time, or if a failure in a cut has no law to compute with.
    pub probability: Option<Probability>,
}

pub fn analyse(gts: &Gts, question: &Question, budget: &Budget) -> Result<Analysis, Limit> {
    let mut recording = question.failures.record_in(gts);
    let records = recording.records;
    Widening::new(&mut recording.gts, budget).run(|system| {
        let Some(search) = Search::run(system, &records, question)? else { return Ok(None) };
        let cuts = search.cuts()?;
        let truncated = search.is_truncated()?;
        let is_static = !truncated && (question.time.is_some() || question.sequences) && search.is_static(&cuts)?;
        let accuracy = match (truncated, is_static) {
            (true, _) => Accuracy::Estimate,
            (false, true) => Accuracy::Exact,
            (false, false) => Accuracy::UpperBound,
        };
        let longest = question.order.unwrap_or(cuts.last().map_or(0, Vec::len) + 1);
        let sequences = || if is_static { Ok(Vec::new()) } else { search.sequences(&cuts, longest) };
        Ok(Some(Analysis {
            truncated,
            fleeting: search.has_fleeting_cuts()?,
            sequences: question.sequences.then(sequences).transpose()?,
            probability: question.time.and_then(|time| search.probability(&cuts, question.failures, time, accuracy)),
            cuts,
        }))
    })
}

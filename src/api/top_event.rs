//! What the safety questions share: a top event, and a mission time.

use super::{Error, Model};
use crate::analyses::safety::Stop;
use crate::gts::Expr;
use crate::languages::{altarica, is_statechart};
use crate::logic::parse_condition;
use crate::source::{Diagnostic, Source};

impl Model {
    /// The name of a predicate, or a condition as formulas write it, or else as the model's own language does.
    pub(super) fn top_event(&self, text: &str, warnings: &mut Vec<Diagnostic>) -> Result<Expr, Diagnostic> {
        if let Some(predicate) = self.gts.reliability.predicates.iter().find(|each| *each.name == *text.trim()) {
            return Ok(predicate.test.clone());
        }
        let source = Source::new("top event", text);
        parse_condition(&source, &self.gts, warnings).or_else(|error| {
            if is_statechart(&self.source) && self.reading.altarica_dialect().is_none() {
                return Err(error);
            }
            let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            let is_no_formula = text.contains(['#', '@']) || words.any(|word| matches!(word, "if" | "case" | "switch"));
            altarica::condition(&self.source, self.reading.root.as_deref(), self.reading.altarica_dialect(), &source)
                .map_err(|own| if is_no_formula { own } else { error })
        })
    }
}

pub(super) fn check_time(time: f64) -> Result<(), Diagnostic> {
    match time.is_finite() && time >= 0.0 {
        true => Ok(()),
        false => Err(Diagnostic::error(format!("a mission time is finite and not negative, unlike {time}"))),
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Input(diagnostic) => Self::Input(diagnostic),
            Stop::Limit(limit) => Self::Limit(limit),
        }
    }
}

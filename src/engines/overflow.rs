//! Withdraws a verdict that rests on arithmetic which has wrapped around.

use super::Engine;
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::{Answer, Finding, Query, Verdict};

impl Engine {
    /// The bounds of `gts` are those that the search for `answer` met.
    pub(super) fn withdraw_overflowed(self, answer: &mut Answer, gts: &mut Gts, query: Query, budget: &Budget) {
        for (property, finding) in query.properties.iter().zip(&mut answer.findings) {
            let checks = property.overflow_checks(gts);
            if checks.is_empty() || finding.verdict == Verdict::Unknown {
                continue;
            }
            let checked = self.decide(gts, Query { properties: &checks, fair: false }, budget).findings;
            let doubt = checks.iter().zip(checked).find(|(_, checked)| checked.verdict != Verdict::Holds);
            if let Some((check, checked)) = doubt {
                let limit = checked.limit.or_else(|| Some(Limit::Other(check.text.clone())));
                *finding = Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() };
            }
        }
    }
}

//! Checking properties.

use std::fmt;

use super::{Assumption, Formula, Model, Options, Query, Trace};
use crate::analyses::explain::{Account, Detail, Results, Scope};
use crate::gts::{Gts, Path};
use crate::host::budget::{Budget, Limit};
use crate::host::threads::on_deep_stack;
use crate::logic::{self, Answer, Property, Verdict};
use crate::source::Diagnostic;

/// The result of a check. It displays as text for people, whose wording may change.
pub struct Report {
    gts: Gts,
    verdict: Verdict,
    verdicts: Vec<Verdict>,
    findings: Vec<Explained>,
    deadlock: Option<Path>,
    errors: Vec<Path>,
    warnings: Vec<Diagnostic>,
    text: String,
}

/// What a check found out about one property.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finding<'r> {
    /// As it was written.
    pub formula: &'r str,
    /// Whether it holds.
    pub verdict: Verdict,
    /// Why the verdict is unknown.
    pub limit: Option<&'r Limit>,
    /// A counterexample or a witness, where one path explains the verdict.
    pub trace: Option<Trace<'r>>,
}

struct Explained {
    formula: String,
    verdict: Verdict,
    limit: Option<Limit>,
    trace: Option<Path>,
}

/// An engine's answer, before it is explained. A command explains it while printing, however long its traces are.
pub struct Checked {
    gts: Gts,
    properties: Vec<Property>,
    answer: Answer,
    scope: Scope,
    budget: Budget,
}

impl Model {
    /// Checks UCTL formulas: short for [`Model::query`] and [`Query::check`].
    ///
    /// # Errors
    /// If a formula is malformed, or names something that the model does not have.
    pub fn check(&self, formulas: &[&str], options: &Options) -> Result<Report, Diagnostic> {
        let formulas: Vec<Formula> = formulas.iter().map(|&text| Formula::Uctl(text.into())).collect();
        Ok(self.query(&formulas)?.check(options))
    }
}

impl Query<'_> {
    /// Checks all the properties in one exploration. Reaching a limit is no error: it gives
    /// [`Verdict::Unknown`]. With no formula it looks for deadlocks and run-time errors.
    pub fn check(&self, options: &Options) -> Report {
        on_deep_stack(|| Report::new(self.search(options), self))
    }

    pub(crate) fn search(&self, options: &Options) -> Checked {
        let (budget, mut gts, mut properties) = (options.budget(), self.model.gts.clone(), self.properties.clone());
        // Part of the same search, which therefore cannot stop before this too is decided.
        let time_passes = gts.timing.as_ref().filter(|timing| timing.may_stall).map(Property::time_never_stops);
        properties.extend(time_passes);
        let query = logic::Query { properties: &properties, ..self.under(options) };
        let mut answer = options.engine.check(&mut gts, query, &budget);
        self.reservations
            .iter()
            .zip(&mut answer.findings)
            .for_each(|(reservation, finding)| reservation.apply(finding));
        if answer.findings.get(self.properties.len()).is_some_and(|time_passes| time_passes.verdict == Verdict::Holds) {
            properties.pop();
            answer.findings.pop();
        }
        let scope = if self.given == 0 { Scope::Model } else { Scope::Properties };
        Checked { gts, properties, answer, scope, budget }
    }
}

impl Checked {
    pub fn explain(&self, detail: Detail) -> Results<'_> {
        self.budget.report("replaying the traces".into());
        Results::new(&self.gts, &self.properties, &self.answer, self.scope, detail, &self.budget)
    }
}

impl Report {
    fn new(checked: Checked, query: &Query) -> Self {
        let results = checked.explain(Detail::Brief);
        let path = |account: &Account| account.trace.as_deref().cloned();
        let findings = results.rulings.iter().map(|ruling| Explained {
            formula: ruling.formula.into(),
            verdict: ruling.finding.verdict,
            limit: ruling.finding.limit.clone(),
            trace: path(&ruling.account),
        });
        let findings: Vec<Explained> = findings.collect();
        Self {
            verdict: results.verdict(),
            verdicts: findings.iter().take(query.given).map(|finding| finding.verdict).collect(),
            findings,
            deadlock: results.deadlock.as_ref().and_then(|deadlock| path(&deadlock.account)),
            errors: results.faults.iter().filter_map(|fault| path(&fault.account)).collect(),
            warnings: query.warnings().to_vec(),
            text: results.to_string(),
            gts: checked.gts.clone(),
        }
    }

    /// Of the check as a whole, as the exit status of `turnout check` gives it. The model's own
    /// invariants count too, and with no formula so do deadlocks and run-time errors.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// One for each formula, in the order given.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.verdicts
    }

    /// One for each formula in the order given, and then for each that the model itself states.
    pub fn findings(&self) -> impl Iterator<Item = Finding<'_>> {
        self.findings.iter().map(|Explained { formula, verdict, limit, trace }| Finding {
            formula,
            verdict: *verdict,
            limit: limit.as_ref(),
            trace: trace.as_ref().map(|path| Trace::new(&self.gts, path)),
        })
    }

    /// A way to a state with no step, if the search met one.
    pub fn deadlock(&self) -> Option<Trace<'_>> {
        self.deadlock.as_ref().map(|path| Trace::new(&self.gts, path))
    }

    /// For each place of a run-time error that the search met, a trace whose last step is that error.
    pub fn errors(&self) -> impl Iterator<Item = Trace<'_>> {
        self.errors.iter().map(|path| Trace::new(&self.gts, path))
    }

    /// What the verdicts rest on: the parts of the model that could not be compiled as they are written.
    pub fn assumptions(&self) -> Vec<Assumption> {
        Assumption::all(&self.gts)
    }

    /// What is suspect in the formulas, such as a label that nothing produces.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Report").field("verdicts", &self.verdicts).field("text", &self.text).finish_non_exhaustive()
    }
}

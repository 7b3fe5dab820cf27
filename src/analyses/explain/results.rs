//! All that one run of the checker has to say, and its form as text.

use std::fmt;

use super::prose::{Prose, counted};
use super::record::error_name;
use super::remarks::Remarks;
use super::{Account, Detail, Narrator};
use crate::gts::{Assumption, Gts, MarkKind, Path};
use crate::host::budget::Budget;
use crate::logic::{Answer, Finding, Property, Survey, Verdict};
use crate::source::{grouped, listed};

/// In brief, later run-time errors are listed without their paths.
const MOST_FAULTS_TOLD: usize = 3;

/// What the user wants to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The verdicts. Deadlocks, run-time errors and dead transitions are only mentioned.
    Properties,
    /// Whatever is wrong with the model. A deadlock or a run-time error is a failure.
    Model,
}

pub struct Results<'a> {
    pub narrator: Narrator<'a>,
    pub scope: Scope,
    pub rulings: Vec<Ruling<'a>>,
    pub survey: &'a Survey,
    pub deadlock: Option<Incident<'a>>,
    pub faults: Vec<Incident<'a>>,
    pub remarks: Vec<Remarks<'a>>,
}

/// A property with its verdict, explained.
pub struct Ruling<'a> {
    pub formula: &'a str,
    pub finding: &'a Finding,
    pub account: Account<'a>,
}

/// A deadlock or a run-time error.
pub struct Incident<'a> {
    pub headline: String,
    pub account: Account<'a>,
}

impl<'a> Results<'a> {
    pub fn new(
        gts: &'a Gts,
        properties: &'a [Property],
        answer: &'a Answer,
        scope: Scope,
        detail: Detail,
        budget: &Budget,
    ) -> Self {
        let (narrator, survey) = (Narrator::new(gts, detail), &answer.survey);
        let ruling = |(property, finding)| Ruling::new(&narrator, property, finding, survey, budget);
        let kinds = match scope {
            Scope::Properties => &[MarkKind::Dialect, MarkKind::Fired][..],
            Scope::Model => &[MarkKind::Dialect, MarkKind::Lost, MarkKind::Hazard, MarkKind::Entered, MarkKind::Fired],
        };
        Self {
            rulings: properties.iter().zip(&answer.findings).map(ruling).collect(),
            deadlock: survey.deadlock.as_ref().map(|path| Incident::deadlock(&narrator, path, survey, budget)),
            faults: survey.faults.iter().map(|path| Incident::fault(&narrator, path, survey, budget)).collect(),
            remarks: kinds.iter().filter_map(|&kind| Remarks::gather(&narrator, survey, kind)).collect(),
            narrator,
            scope,
            survey,
        }
    }

    /// The one value that both the last line and the exit status come from.
    pub fn verdict(&self) -> Verdict {
        let any = |verdict| self.count(verdict) > 0;
        let judges_model = self.scope == Scope::Model;
        // What was lost may be the way out of a deadlock, or the way into one.
        let is_whole = self.narrator.gts.assumptions.loss().is_none();
        if any(Verdict::Fails) || (judges_model && ((is_whole && self.has_deadlock()) || !self.faults.is_empty())) {
            Verdict::Fails
        } else if any(Verdict::Unknown) || (judges_model && !(is_whole && self.survey.complete)) {
            Verdict::Unknown
        } else {
            Verdict::Holds
        }
    }

    /// The trace of the first failure; without one, the first there is.
    pub fn first_trace(&self) -> Option<&Path> {
        let (failed, others): (Vec<_>, Vec<_>) =
            self.rulings.iter().partition(|ruling| ruling.finding.verdict == Verdict::Fails);
        let rulings = failed.into_iter().chain(others).map(|ruling| &ruling.account);
        rulings.chain(self.incidents().map(|incident| &incident.account)).find_map(|account| account.trace.as_deref())
    }

    pub fn assumptions(&self) -> &'a [Assumption] {
        &self.narrator.gts.assumptions.listed
    }

    /// A line for each assumption, those that lose behaviour first.
    pub fn assumption_lines(&self) -> Vec<String> {
        let (lossy, others): (Vec<_>, Vec<_>) = self.assumptions().iter().partition(|it| it.loses_behaviour);
        let lossy = lossy.into_iter().map(|assumption| format!("Behaviour may be lost: {assumption}"));
        lossy.chain(others.into_iter().map(Assumption::to_string)).collect()
    }

    pub fn incidents(&self) -> impl Iterator<Item = &Incident<'a>> {
        self.deadlock.iter().chain(&self.faults)
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.rulings.iter().filter(|ruling| ruling.finding.verdict == verdict).count()
    }

    fn has_deadlock(&self) -> bool {
        self.deadlock.is_some() || self.survey.deadlocks.bits() > 0
    }

    /// `Failed: 2 properties hold and 1 fails. All 1,921 states were explored.`
    pub fn summary(&self) -> String {
        let tallies = [
            (Verdict::Holds, "holds", "hold"),
            (Verdict::Fails, "fails", "fail"),
            (Verdict::Unknown, "is unknown", "are unknown"),
        ];
        let mut parts: Vec<String> = Vec::new();
        for (verdict, one, many) in tallies.into_iter().filter(|tally| self.count(tally.0) > 0) {
            let count = self.count(verdict);
            let (noun, verb) = if count == 1 { ("property ", one) } else { ("properties ", many) };
            parts.push(format!("{} {}{verb}", grouped(count), if parts.is_empty() { noun } else { "" }));
        }
        if self.scope == Scope::Model {
            let found = |any, count: String, none: &str| if any { count } else { none.into() };
            let so_far = if self.survey.complete { "" } else { " so far" };
            parts.push(found(self.has_deadlock(), counted(&self.survey.deadlocks, "deadlock"), "no deadlock"));
            let errors = counted(self.faults.len(), "run-time error");
            parts.push(found(!self.faults.is_empty(), errors, "no run-time error") + so_far);
        }
        let outcome = match self.verdict() {
            Verdict::Holds => "Passed",
            Verdict::Fails => "Failed",
            Verdict::Unknown => "Undecided",
        };
        let proviso = match self.assumptions().len() {
            0 => String::new(),
            count => format!(" under {}", counted(count, "assumption")),
        };
        format!("{outcome}{proviso}: {}. {}", listed(&parts, "and"), self.coverage())
    }

    fn coverage(&self) -> String {
        let states = counted(&self.survey.states, "state");
        match &self.survey.limit {
            _ if self.survey.complete => format!("The model has {states}."),
            Some(limit) => format!("After {states}, {limit}."),
            None => format!("The search stopped after {states}, with all decided."),
        }
    }

    /// What was still growing when a limit ended the search, if no verdict has said so.
    pub fn growth(&self) -> Option<String> {
        growth(self.survey).filter(|_| self.count(Verdict::Unknown) == 0)
    }

    fn tell_incidents(&self, prose: &mut Prose) {
        let is_full = self.narrator.detail == Detail::Full;
        let mut is_any_untold = false;
        for (at, Incident { headline, account }) in self.incidents().enumerate() {
            let is_above = |ruling: &Ruling| account.deadlock.is_some() && ruling.account.deadlock == account.deadlock;
            prose.say(0, headline);
            if self.rulings.iter().any(is_above) {
                prose.say(1, "It is explained above.");
            } else if is_full || account.trace.is_none() || (self.scope == Scope::Model && at <= MOST_FAULTS_TOLD) {
                prose.include(1, &account.prose);
                prose.gap();
            } else {
                is_any_untold = true;
            }
        }
        prose.say_each(1, is_any_untold.then(|| "(--full shows the way there.)".into()));
    }
}

fn mark_if_from_dive(account: &mut Account, from_dive: bool) {
    if from_dive && account.trace.is_some() {
        account.prose.say(0, "A dive found this trace, so there may be a shorter one.");
    }
}

fn growth(survey: &Survey) -> Option<String> {
    (!survey.growing.is_empty()).then(|| format!("Still growing: {}.", listed(&survey.growing, "and")))
}

impl<'a> Ruling<'a> {
    pub fn new(
        narrator: &Narrator,
        property: &'a Property,
        finding: &'a Finding,
        survey: &Survey,
        budget: &Budget,
    ) -> Self {
        let labels = property.observed_labels().unwrap_or_default();
        let explained =
            finding.evidence.as_ref().map(|evidence| Account::of_evidence(narrator, evidence, labels, budget));
        let mut account = explained.unwrap_or_default();
        if finding.verdict == Verdict::Unknown {
            let limit = finding.limit.as_ref().or(survey.limit.as_ref());
            account.prose.say_each(0, limit.map(|limit| format!("Not decided: {limit}.")));
            account.prose.say_each(0, growth(survey));
        }
        mark_if_from_dive(&mut account, finding.evidence.as_ref().is_some_and(|evidence| evidence.from_dive));
        account.prose.say_each(0, finding.vacuity.iter().map(|warning| format!("Warning: {warning}.")));
        Self { formula: &property.text, finding, account }
    }
}

impl<'a> Incident<'a> {
    fn deadlock(narrator: &Narrator, path: &'a Path, survey: &Survey, budget: &Budget) -> Self {
        let (length, at_least) = (counted(path.steps.len(), "step"), if survey.complete { "" } else { "at least " });
        let headline = match grouped(&survey.deadlocks) {
            _ if survey.deadlocks.bits() <= 1 => format!("Deadlock after {length}"),
            count => format!("Deadlock after {length}, the nearest of {at_least}{count}"),
        };
        let mut account = Account::of_deadlock(narrator, path, budget);
        mark_if_from_dive(&mut account, survey.deadlock_from_dive);
        Self { headline, account }
    }

    fn fault(narrator: &Narrator, path: &'a Path, survey: &Survey, budget: &Budget) -> Self {
        let error = path.steps.last().and_then(|step| Some((step.labels.first()?, step.fault.as_ref()?)));
        let error = error.map(|(label, origin)| format!(": {}  [{origin}]", error_name(label))).unwrap_or_default();
        let headline = format!("Run-time error in step {}{error}", grouped(path.steps.len()));
        let mut account = Account::of_path(narrator, path, budget);
        mark_if_from_dive(&mut account, survey.faults_from_dive);
        Self { headline, account }
    }
}

impl Ruling<'_> {
    fn tell(&self, prose: &mut Prose) {
        prose.say(0, format!("{:8}{}", self.finding.verdict, self.formula));
        if !self.account.prose.is_empty() {
            prose.include(1, &self.account.prose);
            prose.gap();
        }
    }
}

impl fmt::Display for Ruling<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut prose = Prose::default();
        self.tell(&mut prose);
        prose.fmt(out)
    }
}

impl fmt::Display for Results<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut prose = Prose::default();
        self.rulings.iter().for_each(|ruling| ruling.tell(&mut prose));
        prose.gap();
        self.tell_incidents(&mut prose);
        for remarks in self.remarks.iter().filter(|remarks| !remarks.items.is_empty()) {
            prose.say(0, format!("{}:", remarks.heading()));
            prose.say_each(1, remarks.lines(&self.narrator));
        }
        if !self.assumptions().is_empty() {
            prose.say(0, "Assumptions:");
            prose.say_each(1, self.assumption_lines());
        }
        prose.gap();
        prose.say_each(0, self.growth());
        prose.say(0, self.summary());
        prose.fmt(out)
    }
}

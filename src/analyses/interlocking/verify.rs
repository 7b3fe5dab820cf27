//! Decides each requirement over all configurations, and finds the first in which it fails.
//!
//! What holds in a batch holds in each of its configurations. For anything else, a failure or a
//! lack of memory, the batch is halved and the earlier half goes first. That ends at the same
//! configuration however the batches fall, so results do not depend on threads or memory.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::batch::{Checked, Checker};
use super::configuration::{Configuration, Configurations};
use super::generate::Generator;
use super::requirement::Requirement;
use crate::engines::Engine;
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::{Finding, Property, Survey, Verdict};
use crate::source::{Diagnostic, grouped};

pub struct Verification {
    pub trains: usize,
    pub configurations: BigUint,
    pub failures: BTreeMap<Requirement, Failure>,
    /// `None` if every requirement is decided.
    pub stop: Option<Stop>,
}

/// Where a limit ended the run.
pub struct Stop {
    /// In so many configurations, counted from the first, all that has not failed holds.
    pub done: usize,
    pub limit: Limit,
    pub growing: Vec<String>,
}

pub struct Failure {
    /// The first that fails, or `None` if a limit ended the search for it.
    pub first: Option<Configuration>,
    /// The model that the finding is about.
    pub gts: Gts,
    pub property: Property,
    pub finding: Finding,
    pub survey: Survey,
}

impl Verification {
    pub fn run(
        generator: &Generator,
        configurations: Configurations,
        engine: Engine,
        budget: &Budget,
    ) -> Result<Self, Diagnostic> {
        let Configurations { trains, count, mut each } = configurations;
        let found = Self { trains, configurations: count, failures: BTreeMap::new(), stop: None };
        let mut verifier = Verifier { checker: Checker::new(generator, engine, budget), budget, done: 0, found };
        while verifier.found.stop.is_none() && verifier.found.failures.len() < Requirement::ALL.len() {
            let batch: Vec<Configuration> = each.by_ref().take(verifier.checker.appetite()).collect();
            if batch.is_empty() {
                break;
            }
            verifier.settle(&batch, &Requirement::ALL)?;
        }
        Ok(verifier.found)
    }

    pub fn verdict(&self, requirement: Requirement) -> Verdict {
        match self.stop {
            _ if self.failures.contains_key(&requirement) => Verdict::Fails,
            Some(_) => Verdict::Unknown,
            None => Verdict::Holds,
        }
    }
}

struct Verifier<'a> {
    checker: Checker<'a>,
    budget: &'a Budget,
    done: usize,
    found: Verification,
}

impl Verifier<'_> {
    /// Decides `doubtful` in a batch that follows the configurations done, where all else holds.
    fn settle(&mut self, batch: &[Configuration], doubtful: &[Requirement]) -> Result<(), Diagnostic> {
        let is_open = |requirement: &_| self.found.failures.get(requirement).is_none_or(|known| known.first.is_none());
        let asked: Vec<Requirement> = doubtful.iter().copied().filter(is_open).collect();
        if asked.is_empty() {
            self.done += batch.len();
            return Ok(());
        }
        if let Err(limit) = self.budget.check() {
            self.found.stop.get_or_insert(Stop { done: self.done, limit, growing: Vec::new() });
            return Ok(());
        }
        let (done, all) = (grouped(self.done), grouped(&self.found.configurations));
        self.budget.report(format!("{done} of {all} configurations done"));

        let checked = self.checker.check(batch, &asked)?;
        let doubtful = self.note_failures(checked.as_slice(), &asked, batch);
        if batch.len() == 1 || doubtful.is_empty() {
            self.found.stop = checked.iter().find_map(|model| self.stop_in(model));
            self.done += batch.len();
            return Ok(());
        }
        drop(checked);
        let (earlier, later) = batch.split_at(batch.len() / 2);
        self.settle(earlier, &doubtful)?;
        if self.found.stop.is_none() { self.settle(later, &doubtful) } else { Ok(()) }
    }

    /// Returns those of `asked` that are not shown to hold.
    fn note_failures(
        &mut self,
        checked: &[Checked],
        asked: &[Requirement],
        batch: &[Configuration],
    ) -> Vec<Requirement> {
        let mut doubtful = Vec::new();
        for (at, &requirement) in asked.iter().enumerate() {
            let verdict = |model: &Checked| model.answer.findings[at].verdict;
            if let Some(model) = checked.iter().find(|model| verdict(model) == Verdict::Fails) {
                let failure = Failure {
                    first: (batch.len() == 1).then(|| batch[0].clone()),
                    gts: model.gts.clone(),
                    property: model.properties[at].clone(),
                    finding: model.answer.findings[at].clone(),
                    survey: model.answer.survey.clone(),
                };
                self.found.failures.insert(requirement, failure);
            }
            doubtful.extend(checked.iter().any(|model| verdict(model) != Verdict::Holds).then_some(requirement));
        }
        doubtful
    }

    fn stop_in(&self, model: &Checked) -> Option<Stop> {
        let unknown = model.answer.findings.iter().find(|finding| finding.verdict == Verdict::Unknown)?;
        let limit = unknown.limit.clone().unwrap_or_else(|| Limit::Other("the engine gave no verdict".into()));
        Some(Stop { done: self.done, limit, growing: model.answer.survey.growing.clone() })
    }
}

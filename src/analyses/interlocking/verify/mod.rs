//! Decides each requirement over all configurations, and finds the first in which it fails.
//!
//! The configurations are taken in order. One passes if its cases hold, and those are checked in batches,
//! ahead of need. A batch with a failure or a lack of memory is halved until the case at fault stands
//! alone. Only the trains themselves, on their own part of the plan, then make a requirement fail. So
//! results do not depend on how the batches fall, or on threads and memory.

mod batch;
mod cases;
mod shape;
mod shorten;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use self::batch::{Checked, Checker};
use self::cases::{CaseId, Cases};
use super::configuration::{Configuration, Configurations};
use super::generate::{Generator, Reduction};
use super::requirement::Requirement;
use super::scene::Scene;
use crate::engines::Engine;
use crate::gts::Gts;
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};
use crate::logic::{Answer, Finding, Property, Survey, Verdict};
use crate::source::Diagnostic;

/// How many configurations are looked at to fill one batch.
const MOST_AHEAD: usize = 1 << 16;
const CAN_REST: &str = "EF (FINAL and not stuck)";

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
    /// The first that fails.
    pub first: Configuration,
    /// Those of its routes whose trains are in the model. The others share no element with them.
    pub group: Configuration,
    pub gts: Gts,
    pub property: Property,
    pub finding: Finding,
    pub survey: Survey,
}

/// Why no more is verified.
enum Halt {
    Limit { limit: Limit, growing: Vec<String> },
    Error(Diagnostic),
}

struct Verifier<'a> {
    generator: &'a Generator<'a>,
    budget: &'a Budget,
    checker: Checker<'a>,
    cases: Cases<'a>,
    /// The requirements that have not failed.
    open: Vec<Requirement>,
    /// Whether a requirement holds in a case, as far as that is known.
    known: FxHashMap<(CaseId, Requirement), bool>,
    /// Where a requirement holds in a group, though not in one of its cases.
    cleared: FxHashSet<(Configuration, Requirement)>,
    /// Of the cases in a batch. It is halved after a setback, and doubled otherwise.
    most: usize,
    failures: BTreeMap<Requirement, Failure>,
}

impl Verification {
    /// Tells `on_progress` how many configurations are done, after each.
    pub fn run(
        generator: &Generator,
        configurations: Configurations,
        engine: Engine,
        budget: &Budget,
        on_progress: impl Fn(usize),
    ) -> Result<Self, Diagnostic> {
        let Configurations { trains, count, mut each } = configurations;
        let (mut verifier, mut done) = (Verifier::new(generator, engine, budget), 0);
        let mut verify_all = || loop {
            let ahead = verifier.look_ahead(&mut each);
            if ahead.is_empty() {
                return Ok(());
            }
            for configuration in &ahead {
                verifier.settle(configuration)?;
                done += 1;
                on_progress(done);
                if verifier.open.is_empty() {
                    return Ok(());
                }
            }
        };
        let stop = match verify_all() {
            Ok(()) => None,
            Err(Halt::Limit { limit, growing }) => Some(Stop { done, limit, growing }),
            Err(Halt::Error(error)) => return Err(error),
        };
        Ok(Self { trains, configurations: count, failures: verifier.failures, stop })
    }

    pub fn verdict(&self, requirement: Requirement) -> Verdict {
        match self.stop {
            _ if self.failures.contains_key(&requirement) => Verdict::Fails,
            Some(_) => Verdict::Unknown,
            None => Verdict::Holds,
        }
    }
}

impl<'a> Verifier<'a> {
    fn new(generator: &'a Generator, engine: Engine, budget: &'a Budget) -> Self {
        let (checker, cases) =
            (Checker::new(generator, engine, budget), Cases::new(generator.plan, generator.reduction));
        let (open, (known, cleared, failures)) = (Requirement::of(generator.plan).collect(), Default::default());
        Self { generator, budget, checker, cases, open, known, cleared, most: usize::MAX, failures }
    }

    /// The next configurations, up to a batch's worth of new cases.
    fn look_ahead(&mut self, rest: impl Iterator<Item = Configuration>) -> Vec<Configuration> {
        let (mut ahead, mut states) = (Vec::new(), 0.0);
        for configuration in rest.take(MOST_AHEAD) {
            let earlier = self.cases.len();
            self.cases.groups(&configuration).iter().for_each(|group| drop(self.cases.of(group)));
            let new = (earlier..self.cases.len()).map(|index| self.cases.get(CaseId::from_index(index)));
            states += new.map(|case| self.checker.expected_states(case)).sum::<f64>();
            ahead.push(configuration);
            if states >= self.checker.batch_states() || self.budget.check().is_err() {
                break;
            }
        }
        ahead
    }

    fn settle(&mut self, configuration: &Configuration) -> Result<(), Halt> {
        self.budget.check()?;
        let groups = self.cases.groups(configuration);
        for group in &groups {
            for case in self.cases.of(group) {
                let decided = self.decide(case);
                for requirement in self.open.clone() {
                    if self.known.get(&(case, requirement)) == Some(&false) {
                        self.confirm(requirement, configuration, group, &groups)?;
                    }
                }
                decided?;
            }
        }
        Ok(())
    }

    fn undecided(&self, case: CaseId) -> impl Iterator<Item = Requirement> {
        self.open.iter().copied().filter(move |&requirement| !self.known.contains_key(&(case, requirement)))
    }

    /// Checks batches that start with a case, until all is known of that.
    fn decide(&mut self, case: CaseId) -> Result<(), Halt> {
        while self.undecided(case).next().is_some() {
            self.budget.check()?;
            let asked: Vec<Requirement> = self.undecided(case).collect();
            let later = (case.index()..self.cases.len()).map(CaseId::from_index);
            let batch: Vec<CaseId> =
                later.filter(|&id| self.undecided(id).any(|it| asked.contains(&it))).take(self.most).collect();
            for (members, answer) in self.checker.check(&self.cases, &batch, &asked)? {
                for (&requirement, Finding { verdict, .. }) in asked.iter().zip(&answer.findings) {
                    if *verdict == Verdict::Holds || (*verdict == Verdict::Fails && members.len() == 1) {
                        self.known.extend(members.iter().map(|&id| ((id, requirement), *verdict == Verdict::Holds)));
                    }
                }
                if batch.len() == 1 {
                    refuse_unknown(&answer)?;
                }
            }
            let is_setback = self.undecided(case).next().is_some();
            self.most = if is_setback { batch.len().div_ceil(2) } else { self.most.saturating_mul(2) };
        }
        Ok(())
    }

    /// Checks a requirement on the trains of a group themselves, since it fails in one of the group's cases.
    fn confirm(
        &mut self,
        requirement: Requirement,
        configuration: &Configuration,
        group: &Configuration,
        groups: &[Configuration],
    ) -> Result<(), Halt> {
        let mut group = group;
        // A group's deadlock is that of the configuration only if the other trains can come to rest.
        for other in groups.iter().filter(|&other| requirement == Requirement::NoDeadlock && other != group) {
            if self.ask(configuration, other, |_| CAN_REST.into())?.answer.findings[0].verdict == Verdict::Fails {
                group = configuration;
                break;
            }
        }
        if self.cleared.contains(&(group.clone(), requirement)) {
            return Ok(());
        }
        let Checked { gts, mut properties, mut answer } =
            self.ask(configuration, group, |scene| scene.formula(requirement))?;
        let (property, finding) = (properties.remove(0), answer.findings.remove(0));
        if finding.verdict == Verdict::Holds {
            self.cleared.insert((group.clone(), requirement));
        } else {
            let (first, group) = (configuration.clone(), group.clone());
            self.failures.insert(requirement, Failure { first, group, gts, property, finding, survey: answer.survey });
            self.open.retain(|&other| other != requirement);
        }
        Ok(())
    }

    /// Decides a formula for some trains of a configuration, under the plan's names and numbers.
    fn ask(
        &self,
        configuration: &Configuration,
        group @ Configuration(routes): &Configuration,
        formula: impl Fn(&Scene) -> String,
    ) -> Result<Checked, Halt> {
        let Generator { plan, names, reduction, .. } = self.generator;
        let mut scene = if *reduction == Reduction::None {
            Scene::whole(plan, names, vec![group.clone()])
        } else {
            let trains = names.trains.iter().zip(&configuration.0).filter(|(_, route)| routes.contains(route));
            let courses = routes.iter().map(|&route| (route, &plan.routes[route].course)).collect();
            Scene::around(courses, names, trains.map(|(train, _)| train.as_str()).collect(), vec![group.clone()])
        };
        // A point that a route does not set is found lying the wrong way, rather than moved there.
        let faults = routes.iter().flat_map(|&route| plan.routes[route].faults());
        scene.reversed.extend(faults.filter(|it| it.setting.is_none() && !it.needs_reversed).map(|fault| fault.point));
        let checked = self.checker.ask(&scene, &[formula(&scene)], self.budget)?;
        refuse_unknown(&checked.answer).map(|()| checked)
    }
}

fn refuse_unknown(answer: &Answer) -> Result<(), Halt> {
    let Some(unknown) = answer.findings.iter().find(|finding| finding.verdict == Verdict::Unknown) else {
        return Ok(());
    };
    let limit = unknown.limit.clone().unwrap_or_else(|| Limit::Other("the engine gave no verdict".into()));
    Err(Halt::Limit { limit, growing: answer.survey.growing.clone() })
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Self::Limit { limit, growing: Vec::new() }
    }
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

//! Checks many configurations at once.
//!
//! Compiling a model costs more than searching one small configuration, so a model holds many. A
//! batch is dealt out in turn to a model for each core, which gives them all about the same work.

use std::panic::resume_unwind;
use std::thread;

use super::configuration::Configuration;
use super::generate::Generator;
use super::requirement::Requirement;
use crate::engines::Engine;
use crate::gts::{Gts, Role};
use crate::host::budget::{Budget, on_deep_stack};
use crate::logic::{Answer, Logic, Property, Query};
use crate::source::{Diagnostic, Source};

/// What a model of several configurations aims for: enough to make compiling a small part of the work.
const MODEL_STATES: usize = 1 << 20;
const MOST_IN_MODEL: usize = 1000;
/// A generous guess at the cost of a state and its edges.
const STATE_BYTES: u64 = 512;
/// A model that needs more is far over its aim, and better halved than carried on with.
const MOST_MODEL_BYTES: u64 = 2 * STATE_BYTES * MODEL_STATES as u64;
/// About the factor by which a train multiplies the states of a configuration. It sizes the first batch.
const STATES_PER_TRAIN: usize = 60;

pub struct Checker<'a> {
    generator: &'a Generator<'a>,
    engine: Engine,
    budget: &'a Budget,
    /// In a configuration, going by the last batch.
    states_each: usize,
}

/// A model of some configurations, and what the engine said of it.
pub struct Checked {
    pub configurations: Vec<Configuration>,
    pub gts: Gts,
    /// One for each requirement asked about, as are the findings.
    pub properties: Vec<Property>,
    pub answer: Answer,
}

impl<'a> Checker<'a> {
    pub fn new(generator: &'a Generator, engine: Engine, budget: &'a Budget) -> Self {
        // These models are all queues, which decision diagrams are bad at, so there is no call for a trial.
        let engine = if engine == Engine::Auto { Engine::Explicit } else { engine };
        let states_each = STATES_PER_TRAIN.saturating_pow(generator.names.trains.len() as u32);
        Self { generator, engine, budget, states_each }
    }

    /// How many configurations the next batch should have.
    pub fn appetite(&self) -> usize {
        self.model_size() * self.most_models()
    }

    fn model_size(&self) -> usize {
        (MODEL_STATES.min(self.affordable_states()) / self.states_each).clamp(1, MOST_IN_MODEL)
    }

    fn most_models(&self) -> usize {
        (self.affordable_states() / MODEL_STATES.max(self.states_each)).clamp(1, self.budget.threads)
    }

    fn affordable_states(&self) -> usize {
        usize::try_from(self.budget.memory / STATE_BYTES).unwrap_or(usize::MAX)
    }

    /// A batch of one configuration has the whole budget.
    pub fn check(&mut self, batch: &[Configuration], asked: &[Requirement]) -> Result<Vec<Checked>, Diagnostic> {
        let models = batch.len().div_ceil(self.model_size()).min(self.most_models());
        let check_hand = |first| {
            let hand = batch.iter().skip(first).step_by(models).cloned().collect();
            on_deep_stack(|| self.check_model(hand, asked, self.budget.share(models)))
        };
        let checked: Vec<Checked> = thread::scope(|scope| {
            let threads: Vec<_> = (0..models).map(|first| scope.spawn(move || check_hand(first))).collect();
            let results = threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
            results.collect::<Result<_, _>>()
        })?;
        self.learn_size(&checked);
        Ok(checked)
    }

    fn check_model(
        &self,
        configurations: Vec<Configuration>,
        asked: &[Requirement],
        mut budget: Budget,
    ) -> Result<Checked, Diagnostic> {
        let mut gts = self.generator.compile(&configurations)?;
        make_room_in_queues(&mut gts, self.generator.names.trains.len());
        let read = |&requirement| {
            // The only warnings are of labels that this plan has no rule for, such as `stuck` with no signal.
            let (formula, mut warnings) = (Source::new("formula", &self.generator.formula(requirement)), Vec::new());
            Property::parse(&formula, Logic::Uctl, &gts, &mut warnings)
        };
        let properties = asked.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        if configurations.len() > 1 {
            budget.memory = budget.memory.min(MOST_MODEL_BYTES);
        }
        let answer = self.engine.check(&mut gts, Query { properties: &properties, fair: true }, &budget);
        Ok(Checked { configurations, gts, properties, answer })
    }

    fn learn_size(&mut self, checked: &[Checked]) {
        let each = |model: &Checked| {
            let survey = &model.answer.survey;
            let met = usize::try_from(&survey.states / model.configurations.len()).unwrap_or(usize::MAX);
            if survey.complete { met } else { met.max(self.states_each) }
        };
        self.states_each = checked.iter().map(each).fold(1, usize::max);
    }
}

/// An element's queue may hold a request from each other train, and three messages about one that
/// passes. The engine would find that out late in each search, and compile the model anew.
fn make_room_in_queues(gts: &mut Gts, trains: usize) {
    let growing = gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing);
    for length in growing.filter_map(|variable| variable.dimensions.first_mut()) {
        *length = (*length).max(trains + 2);
    }
}

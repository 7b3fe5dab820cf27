//! Checks many cases at once.
//!
//! Compiling a model costs more than searching one small case, so a model holds many. A batch is made
//! into models of about equal work, which the cores take one after another.

use std::collections::BTreeMap;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use indexmap::IndexSet;

use super::cases::{Case, CaseId, Cases};
use crate::analyses::interlocking::configuration::Configuration;
use crate::analyses::interlocking::generate::Generator;
use crate::analyses::interlocking::names::Names;
use crate::analyses::interlocking::requirement::Requirement;
use crate::analyses::interlocking::routes::{Course, RouteId};
use crate::analyses::interlocking::scene::Scene;
use crate::engines::Engine;
use crate::gts::ids::Id;
use crate::gts::{Gts, Role};
use crate::host::budget::Budget;
use crate::host::threads::on_deep_stack;
use crate::logic::{Answer, Logic, Property, Query};
use crate::source::{Diagnostic, Source};

/// What a model of several cases aims for: enough to make compiling a small part of the work.
const MODEL_STATES: f64 = 4e5;
/// Its tables grow with its cases, however small those are.
const MOST_IN_MODEL: f64 = 500.0;
/// So many models for each core keep them all busy until near the end of a batch.
const MOST_MODELS_PER_CORE: usize = 12;
/// A generous guess at the cost of a state and its edges.
const STATE_BYTES: f64 = 512.0;
/// A model that needs more is far over its aim, and better halved than carried on with.
const MOST_MODEL_BYTES: u64 = 1 << 30;

pub struct Checker<'a> {
    generator: &'a Generator<'a>,
    engine: Engine,
    budget: &'a Budget,
    /// By the number of trains: the states that earlier models had, and what was guessed of them.
    sizes: BTreeMap<usize, (f64, f64)>,
    /// In the next batch. The first are small, so that guesses are soon corrected and early failures soon found.
    models_per_core: usize,
}

/// A model, and what the engine said of it.
pub struct Checked {
    pub gts: Gts,
    /// One for each formula, as are the findings.
    pub properties: Vec<Property>,
    pub answer: Answer,
}

impl<'a> Checker<'a> {
    pub fn new(generator: &'a Generator, engine: Engine, budget: &'a Budget) -> Self {
        // These models are all queues, which decision diagrams are bad at, so there is no call for a trial.
        let engine = if engine == Engine::Auto { Engine::Explicit } else { engine };
        Self { generator, engine, budget, sizes: BTreeMap::new(), models_per_core: 1 }
    }

    /// The expected states that the next batch should have.
    pub fn batch_states(&self) -> f64 {
        self.model_states() * (self.budget.threads * self.models_per_core) as f64
    }

    fn model_states(&self) -> f64 {
        MODEL_STATES.min(self.budget.memory as f64 / STATE_BYTES / self.budget.threads as f64)
    }

    pub fn expected_states(&self, case: &Case) -> f64 {
        let courses = self.courses(case);
        let correction = self.sizes.get(&courses.len()).map_or(1.0, |(met, guessed)| met / guessed);
        (correction * guess_states(&courses)).max(self.model_states() / MOST_IN_MODEL)
    }

    fn courses<'c>(&'c self, case: &'c Case) -> Vec<&'c Course> {
        match case {
            Case::Shape(shape) => shape.0.iter().collect(),
            Case::Whole(Configuration(routes)) => {
                routes.iter().map(|&id| &self.generator.plan.routes[id].course).collect()
            }
        }
    }

    /// For each model, its cases and the answer. A batch of one case has the whole budget.
    pub fn check(
        &mut self,
        cases: &Cases,
        batch: &[CaseId],
        asked: &[Requirement],
    ) -> Result<Vec<(Vec<CaseId>, Answer)>, Diagnostic> {
        let models = self.models(cases, batch);
        let (workers, next) = (models.len().min(self.budget.threads), AtomicUsize::new(0));
        let check_model = |(ids, _): &(Vec<CaseId>, f64)| {
            let mut budget = self.budget.share(workers);
            if ids.len() > 1 {
                budget.memory = budget.memory.min(MOST_MODEL_BYTES);
            }
            let members: Vec<&Case> = ids.iter().map(|&id| cases.get(id)).collect();
            Ok((ids.clone(), self.check_cases(&members, asked, &budget)?.answer))
        };
        let work = || {
            let taken = std::iter::from_fn(|| models.get(next.fetch_add(1, Ordering::Relaxed)));
            taken.take_while(|_| self.budget.check().is_ok()).map(check_model).collect::<Vec<_>>()
        };
        let answers: Vec<(Vec<CaseId>, Answer)> = thread::scope(|scope| {
            let threads: Vec<_> = (0..workers).map(|_| scope.spawn(|| on_deep_stack(work))).collect();
            let results =
                threads.into_iter().flat_map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
            results.collect::<Result<_, Diagnostic>>()
        })?;
        for (ids, answer) in answers.iter().filter(|(_, answer)| answer.survey.complete) {
            let guessed: f64 = ids.iter().map(|&id| guess_states(&self.courses(cases.get(id)))).sum();
            let sizes = self.sizes.entry(self.courses(cases.get(ids[0])).len()).or_default();
            *sizes = (
                sizes.0 + u32::try_from(&answer.survey.states).map_or(f64::from(u32::MAX), f64::from),
                sizes.1 + guessed,
            );
        }
        self.models_per_core = MOST_MODELS_PER_CORE.min(2 * self.models_per_core);
        Ok(answers)
    }

    /// The cases of each model, which have one number of trains, with their expected states. The largest is first.
    fn models(&self, cases: &Cases, batch: &[CaseId]) -> Vec<(Vec<CaseId>, f64)> {
        let mut sorted: Vec<(Vec<&Course>, CaseId)> =
            batch.iter().map(|&id| (self.courses(cases.get(id)), id)).collect();
        // Like cases come together, and so their model has few objects.
        sorted.sort_by(|one, other| (one.0.len(), one).cmp(&(other.0.len(), other)));
        let states = |id| self.expected_states(cases.get(id));
        let mut models: Vec<(Vec<CaseId>, f64)> = Vec::new();
        for alike in sorted.chunk_by(|one, other| one.0.len() == other.0.len()) {
            let total: f64 = alike.iter().map(|case| states(case.1)).sum();
            let worth_compiling = (8.0 * total / self.model_states()).ceil().min(self.budget.threads as f64);
            let aim = total / (total / self.model_states()).ceil().max(worth_compiling);
            let first = models.len();
            for &(_, id) in alike {
                match models[first..].last_mut().filter(|model| model.1 < aim) {
                    Some(model) => {
                        model.0.push(id);
                        model.1 += states(id);
                    }
                    None => models.push((vec![id], states(id))),
                }
            }
        }
        models.sort_by(|one, other| other.1.total_cmp(&one.1));
        models
    }

    fn check_cases(&self, cases: &[&Case], asked: &[Requirement], budget: &Budget) -> Result<Checked, Diagnostic> {
        let (mut courses, mut wanted, mut configurations) = (IndexSet::new(), BTreeMap::new(), Vec::new());
        for case in cases {
            configurations.push(match case {
                Case::Whole(configuration) => configuration.clone(),
                Case::Shape(shape) => {
                    wanted.extend(shape.names());
                    Configuration(
                        shape.0.iter().map(|course| RouteId::from_index(courses.insert_full(course).0)).collect(),
                    )
                }
            });
        }
        let names = Names::new(wanted.into_iter(), configurations[0].0.len(), self.generator.taken.clone());
        let scene = if courses.is_empty() {
            Scene::whole(self.generator.plan, &self.generator.names, configurations)
        } else {
            let routes = courses.into_iter().enumerate().map(|(at, course)| (RouteId::from_index(at), course));
            Scene::around(routes.collect(), &names, names.trains.iter().map(String::as_str).collect(), configurations)
        };
        self.ask(&scene, &Vec::from_iter(asked.iter().map(|&requirement| scene.formula(requirement))), budget)
    }

    pub fn ask(&self, scene: &Scene, formulas: &[String], budget: &Budget) -> Result<Checked, Diagnostic> {
        let mut gts = self.generator.compile(scene)?;
        make_room_in_queues(&mut gts, scene.trains.len());
        // The only warnings are of labels that this scene has no rule for, such as `stuck` with no signal.
        let read =
            |formula: &String| Property::parse(&Source::new("formula", formula), Logic::Uctl, &gts, &mut Vec::new());
        let properties = formulas.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let answer = self.engine.check(&mut gts, Query { properties: &properties, fair: true }, budget);
        Ok(Checked { gts, properties, answer })
    }
}

/// A train alone has about five times the square of its route's length. Trains that share elements
/// are far from independent.
fn guess_states(courses: &[&Course]) -> f64 {
    let alone = courses.iter().map(|course| 5.0 * (course.passages.len() as f64).powi(2));
    alone.product::<f64>() / 4f64.powi(courses.len() as i32 - 1)
}

/// An element's queue may hold a request from each other train, and three messages about one that
/// passes. The engine would find that out late in each search, and compile the model anew.
fn make_room_in_queues(gts: &mut Gts, trains: usize) {
    let growing = gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing);
    for length in growing.filter_map(|variable| variable.dimensions.first_mut()) {
        *length = (*length).max(trains + 2);
    }
}

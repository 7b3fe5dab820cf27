//! Lowers a resolved model to a GTS, one object at a time.
//!
//! How a value is stored depends on its shape, and shapes follow from what is stored where. So the
//! lowering is its own inference: each write widens the shape of its destination, and an object is
//! lowered again, for nothing but that effect, whenever one of its shapes has grown. Once none
//! does, a last pass builds the GTS.

mod actions;
mod allocate;
mod branching;
mod choices;
mod commute;
mod configuration;
mod declare;
mod delivery;
mod dispatch;
mod drawn;
mod evaluate;
mod firing;
mod glossary;
mod guards;
mod interleave;
mod labels;
mod mailbox;
mod operators;
mod order;
mod queue;
mod regions;
mod shape;
mod stimuli;
mod store;
mod tick;
mod timers;
mod trailing_zeros;
mod value;
mod watches;
mod write;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::dispatch::Offer;
use self::evaluate::{Risks, Scope};
use self::shape::{Holder, Key, Shape, Shapes};
use self::value::Universe;
use super::analysis::{Depths, Tempo};
use super::model::{Model, ObjectId};
use crate::gts::{
    ComponentId, Condition, ConditionKind, Expr, Gts, Invariant, InvariantCase, Name, Sort, TemporaryId, Term,
    VariableId, View, ViewKind,
};
use crate::source::Diagnostic;

/// An object that is lowered more often is learning one item of a long chain at a time, which takes quadratic time.
const MOST_EXACT_VISITS: usize = 24;

/// What all passes share.
struct Analysed<'a> {
    model: &'a Model,
    tempo: Option<Tempo>,
    depths: Depths,
    universe: Universe,
}

struct Lowering<'a> {
    model: &'a Model,
    /// `None` in a model without time.
    tempo: Option<&'a Tempo>,
    depths: &'a Depths,
    universe: Universe,
    shapes: &'a mut Shapes,
    /// The earlier passes skip labels and descriptions, which store nothing.
    is_final_pass: bool,
    gts: Gts,
    refusal: Option<Diagnostic>,
    components: FxHashMap<ObjectId, ComponentId>,
    configurations: FxHashMap<ObjectId, Rc<configuration::Configuration<'a>>>,
    mailboxes: FxHashMap<ObjectId, Rc<mailbox::Mailbox>>,
    /// These two are by the object that owns the variables.
    queues: FxHashMap<ObjectId, Rc<queue::Queue>>,
    heights: FxHashMap<ObjectId, VariableId>,
    timepieces: FxHashMap<ObjectId, Rc<timers::Timepieces<'a>>>,
    instant: Option<Rc<watches::Instant>>,
    stores: FxHashMap<Key, Rc<store::Store>>,
    step_arrays: FxHashMap<allocate::StepArray, TemporaryId>,
    /// How often each name was asked for.
    names: FxHashMap<Name, usize>,
    temporaries: FxHashMap<Name, TemporaryId>,
    temporaries_in_use: FxHashMap<Name, usize>,
}

pub fn lower(model: &Model) -> Result<Gts, Diagnostic> {
    let analysed =
        Analysed { model, tempo: Tempo::of(model), depths: Depths::of(model), universe: Universe::new(model) };
    let mut shapes = Shapes::default();
    for (id, object) in model.objects.entries() {
        for (attribute, initial) in object.initial.entries() {
            shapes.widen(&Key(id, Holder::Attribute(attribute)), 0, &Shape::of(initial));
        }
    }
    shapes.stale = model.active_objects().collect();
    shapes.sharers = model.active_objects().filter(|&object| model.class_of(object).is_drawn).collect();
    infer(&analysed, &mut shapes)?;
    shapes.admit_anything_where_unknown(model);
    shapes.share_queue(model);
    infer(&analysed, &mut shapes)?;
    let gts = Lowering::new(&analysed, &mut shapes, true).system();
    assert!(shapes.stale.is_empty(), "the last pass stores only what was inferred");
    gts
}

/// Lowers the objects that have something new to hold, until none has.
fn infer(analysed: &Analysed, shapes: &mut Shapes) -> Result<(), Diagnostic> {
    let mut visits: FxHashMap<ObjectId, usize> = FxHashMap::default();
    while !shapes.stale.is_empty() {
        // Whole sweeps, so that an object learns from all its neighbours between two visits.
        for object in shapes.stale.clone() {
            if *visits.entry(object).and_modify(|count| *count += 1).or_insert(1) > MOST_EXACT_VISITS {
                shapes.generalise(analysed.model, object);
            }
            shapes.stale.remove(&object);
            shapes.wide_sends.remove(&object);
            let mut inference = Lowering::new(analysed, shapes, false);
            inference.behaviour(object);
            inference.refusal.map_or(Ok(()), Err)?;
        }
    }
    Ok(())
}

impl<'a> Lowering<'a> {
    fn new(analysed: &'a Analysed, shapes: &'a mut Shapes, is_final_pass: bool) -> Self {
        Self {
            model: analysed.model,
            tempo: analysed.tempo.as_ref(),
            depths: &analysed.depths,
            universe: analysed.universe.clone(),
            shapes,
            is_final_pass,
            gts: Gts::default(),
            refusal: None,
            components: FxHashMap::default(),
            configurations: FxHashMap::default(),
            mailboxes: FxHashMap::default(),
            queues: FxHashMap::default(),
            heights: FxHashMap::default(),
            timepieces: FxHashMap::default(),
            instant: None,
            stores: FxHashMap::default(),
            step_arrays: FxHashMap::default(),
            names: FxHashMap::default(),
            temporaries: FxHashMap::default(),
            temporaries_in_use: FxHashMap::default(),
        }
    }

    fn system(mut self) -> Result<Gts, Diagnostic> {
        let objects: Vec<ObjectId> = self.model.active_objects().collect();
        // Every object may read what `occurs` knows, so decision diagrams are smaller with that first.
        if let Some(tempo) = self.tempo {
            self.instant(tempo);
        }
        objects.iter().for_each(|&object| self.outline(object));
        let offers: Vec<Offer> = objects.iter().map(|&object| self.behaviour(object)).collect();
        self.pace_environment(&offers);
        if objects.iter().any(|&object| self.model.class_of(object).priority.is_some()) {
            self.prioritise(&objects, offers.iter().map(|offer| offer.must_move.clone()).collect());
        }
        objects.iter().for_each(|&object| self.start_early(object));
        self.gts.timing = self.tempo.map(|tempo| self.time(tempo, &offers));
        self.label_states();
        self.record_assumptions();
        self.gts.glossary = glossary::of(self.model, std::mem::take(&mut self.gts.glossary.trimmed));
        self.gts.invariants = self.model.invariants.iter().map(|invariant| self.invariant(invariant)).collect();
        self.refusal.map_or(Ok(self.gts), Err)
    }

    /// A claim that has no value, as when it looks into `null`, is false.
    fn invariant(&mut self, invariant: &super::model::Invariant) -> Invariant {
        let started = self.model.active_objects().map(|object| !self.configuration(object).is_starting());
        let started = Expr::all(started);
        let applies = self.gts.timing.as_ref().map_or(started, |timing| timing.at_rest.clone());
        let cases = invariant.cases.iter().map(|(object, claim)| {
            let mut risks = Risks::default();
            let truth = self.evaluate(claim, Scope::Rule(&Default::default()), &mut risks).truth();
            InvariantCase { object: self.model.objects[*object].name.clone(), holds: truth.and(!risks.undefined) }
        });
        let (name, text) = (invariant.name.clone(), invariant.text.clone());
        Invariant { name, text, applies, cases: cases.collect() }
    }

    /// Declares what users see of an object. That also keeps its variables next to each other.
    fn outline(&mut self, object: ObjectId) {
        let (component, chart) = (self.component(object), self.configuration(object).outline());
        self.gts.components[component].chart = Some(chart);
        let class = self.model.class_of(object);
        for (id, attribute) in class.attributes.entries().filter(|(id, own)| class.attribute(&own.name) == Some(*id)) {
            let (kind, value) = (
                if attribute.is_assigned { ViewKind::Stored } else { ViewKind::Auxiliary },
                self.attribute(object, id),
            );
            self.view(object, &attribute.name, kind, value.term());
        }
        self.mark_initial_zeros(object);
        self.timepieces(object);
        let (size, queue) = (self.mailbox(object).size(), self.queue_term(object));
        if !size.is_false() {
            self.view(
                object,
                if class.attribute("queue").is_some() { "(queue)" } else { "queue" },
                ViewKind::Queue,
                queue,
            );
        }
        if class.attribute("queuesize").is_none() {
            self.view(object, "queuesize", ViewKind::Auxiliary, Term::Scalar(size, Sort::Int));
        }
    }

    fn view(&mut self, object: ObjectId, name: &str, kind: ViewKind, value: Term) {
        let (name, component) = (format!("{}.{name}", self.model.objects[object].name).into(), self.component(object));
        self.gts.views.push(View { name, component, kind, value });
    }

    /// Of the objects that have a step, only those with the highest `Priority` may move.
    fn prioritise(&mut self, objects: &[ObjectId], has_step: Vec<Expr>) {
        let mut priorities = Vec::new();
        let mut rivals = Vec::new();
        for (&object, has_step) in objects.iter().zip(has_step) {
            let priority =
                self.model.class_of(object).priority.map_or(0.into(), |id| self.attribute(object, id).number());
            priorities.push(priority);
            rivals.push(self.define_for(object, "has_step", Sort::Bool, has_step));
        }
        let mut outranked: FxHashMap<&Expr, Expr> = FxHashMap::default();
        let mut of_component = FxHashMap::default();
        for (&object, own) in objects.iter().zip(&priorities) {
            let outranked = outranked.entry(own).or_insert_with(|| {
                let higher = priorities
                    .iter()
                    .zip(&rivals)
                    .map(|(other, has_step)| other.clone().greater(own.clone()).and(has_step.clone()));
                self.define_for(object, "outranked", Sort::Bool, Expr::any(higher))
            });
            of_component.insert(self.component(object), outranked.clone());
        }
        for transition in self.gts.transitions.iter_mut() {
            let may_move = Some(!of_component[&transition.owner].clone()).filter(|test| !test.is_true());
            let text = "nothing of higher priority can move";
            transition.guard.extend(may_move.map(|test| Condition::new(ConditionKind::Scheduling, text, test)));
        }
    }
}

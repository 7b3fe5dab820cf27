//! Writes UMC models: the classes, then the objects of a scene with their tables, then its rules.

use super::configuration::Configuration;
use super::locality;
use super::names::{Names, Taken};
use super::plan::Plan;
use super::requirement::Requirement;
use super::scene::Scene;
use crate::gts::Gts;
use crate::languages::statechart;
use crate::source::{Diagnostic, Source, Span};

pub(super) const CLASSES: &str = include_str!("classes.umc");
const DISPATCHER: &str = include_str!("dispatcher.umc");

/// Makes the models of one plan for a number of trains.
pub struct Generator<'a> {
    pub(super) plan: &'a Plan,
    pub(super) names: Names,
    pub(super) taken: Taken,
    pub(super) reduction: Reduction,
    classes: Source,
}

/// How much less than the whole model it is sound to verify. docs/interlocking.md gives the arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reduction {
    None,
    /// Each shape of trains that share elements, once and with only what they need.
    Shapes,
    /// The same, with their routes shortened. This rests on the built-in protocol.
    ShortenedShapes,
}

impl<'a> Generator<'a> {
    /// With our own classes.
    pub fn new(plan: &'a Plan, trains: usize) -> Self {
        Self::around(Source::new("interlocking.umc", CLASSES), plan, trains, Reduction::ShortenedShapes)
    }

    /// With the user's classes, if they have all that the generated part names.
    pub fn with_classes(
        classes: Source,
        plan: &'a Plan,
        trains: usize,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let lines = classes.text().trim_end().lines().count();
        let mut generator = Self::around(classes, plan, trains, Reduction::Shapes);
        let hint =
            format!("lines after {lines} are generated; docs/interlocking.md lists what they need of the classes");
        let source = generator.source(&[]);
        let model = statechart::read(&source, warnings).map_err(|error| error.note(&hint))?;
        let gts = statechart::lower::lower(&model).map_err(|error| error.note(&hint))?;
        let is_generated = |span: &Span| *span.source() == source && span.line() > lines;
        if let Err(obstacle) = locality::check(&model, &gts, &generator.names.dispatcher, &is_generated) {
            warnings.push(obstacle);
            generator.reduction = Reduction::None;
        }
        Ok(generator)
    }

    fn around(classes: Source, plan: &'a Plan, trains: usize, reduction: Reduction) -> Self {
        let taken = Taken::by(&[classes.text(), DISPATCHER]);
        Self { plan, names: Names::of_plan(plan, trains, &taken), taken, reduction, classes }
    }

    /// A model of the whole plan, whose first steps pick one of the configurations.
    pub fn source(&self, configurations: &[Configuration]) -> Source {
        let scene = Scene::whole(self.plan, &self.names, configurations.into());
        self.source_of(&scene, &self.preamble(&scene))
    }

    /// It starts with the classes and goes by their name, so that a place in them is the same in the user's file.
    fn source_of(&self, scene: &Scene, comment: &str) -> Source {
        let parts = [self.classes.text(), comment, DISPATCHER, &scene.objects(&self.taken), &scene.rules()];
        Source::of_file(self.classes.inputs(), self.classes.path(), &(parts.map(str::trim_end).join("\n\n") + "\n"))
    }

    /// Its warnings are those that [`Self::with_classes`] gave.
    pub(super) fn compile(&self, scene: &Scene) -> Result<Gts, Diagnostic> {
        let mut model = statechart::read(&self.source_of(scene, ""), &mut Vec::new())?;
        for object in model.objects.iter_mut() {
            object.name = scene.names.shown(&object.name).into();
        }
        statechart::lower::lower(&model)
    }

    /// A comment with the routes by number, and the formulas to check.
    fn preamble(&self, scene: &Scene) -> String {
        let mut text = String::from("-- The rest is generated from a track plan.\n--\n-- Routes:\n");
        text.extend(self.plan.route_table().lines().map(|line| format!("-- {line}\n")));
        text += "--\n-- Properties, to check with --fair:\n";
        text.extend(
            Requirement::of(self.plan).map(|own| format!("--   {}:\n--     {}\n", own.name(), scene.formula(own))),
        );
        text
    }
}

//! Writes the UMC model of a plan: the classes, then its objects with their tables, then its rules.

use std::fmt::Display;

use super::configuration::Configuration;
use super::names::Names;
use super::plan::{ElementId, Kind, Plan};
use super::requirement::Requirement;
use super::routes::{Route, RouteId};
use crate::gts::Gts;
use crate::languages::statechart;
use crate::source::{Diagnostic, Source};

const CLASSES: &str = include_str!("classes.umc");
const DISPATCHER: &str = include_str!("dispatcher.umc");

/// Makes the models of one plan for a number of trains.
pub struct Generator<'a> {
    pub(super) plan: &'a Plan,
    pub(super) names: Names,
    classes: Source,
}

impl<'a> Generator<'a> {
    /// With our own classes.
    pub fn new(plan: &'a Plan, trains: usize) -> Self {
        Self::around(Source::new("interlocking.umc", CLASSES), plan, trains)
    }

    /// With the user's classes, if they have all that the generated part names.
    pub fn with_classes(
        classes: Source,
        plan: &'a Plan,
        trains: usize,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let lines = classes.text().trim_end().lines().count();
        let generator = Self::around(classes, plan, trains);
        statechart::compile(&generator.source(&[]), warnings).map_err(|error| {
            error.note(format!(
                "lines after {lines} are generated; docs/interlocking.md lists what they need of the classes"
            ))
        })?;
        Ok(generator)
    }

    fn around(classes: Source, plan: &'a Plan, trains: usize) -> Self {
        Self { plan, names: Names::new(plan, trains, &[classes.text(), DISPATCHER]), classes }
    }

    /// A model whose first steps pick one of the configurations. It starts with the classes and
    /// goes by their name, so that a place in them is the same place in the user's file.
    pub fn source(&self, configurations: &[Configuration]) -> Source {
        let parts = [self.classes.text(), &self.legend(), DISPATCHER, &self.objects(configurations), &self.rules()];
        Source::new(self.classes.name(), &(parts.map(str::trim_end).join("\n\n") + "\n"))
    }

    /// Its warnings are those that [`Self::with_classes`] gave.
    pub(super) fn compile(&self, configurations: &[Configuration]) -> Result<Gts, Diagnostic> {
        statechart::compile(&self.source(configurations), &mut Vec::new())
    }

    /// A comment with the routes by number, and the formulas to check.
    fn legend(&self) -> String {
        let mut text = String::from("-- The rest is generated from a track plan.\n--\n-- Routes:\n");
        text.extend(self.plan.route_table().lines().map(|line| format!("-- {line}\n")));
        text += "--\n-- Properties, to check with --fair:\n";
        text.extend(Requirement::ALL.map(|own| format!("--   {}:\n--     {}\n", own.name(), self.formula(own))));
        text
    }

    fn objects(&self, configurations: &[Configuration]) -> String {
        let Self { plan, names, .. } = self;
        let mut text = String::from("Objects:\n");
        text.extend(plan.elements.ids().map(|id| self.element(id)));
        for (id, signal) in plan.signals.entries() {
            text += &format!("  {}: Signal (circuit => {});\n", names.of(id), names.of(signal.circuit));
        }
        let paths = self.rows(|route| vector(route.elements.iter().map(|&id| names.of(id))));
        let leaves = self.table(false, |route| plan.leads_out(route));
        text += &object(&names.trains.join(", "), "Train", &[("paths", paths), ("leaves", leaves)]);
        let rows = configurations.iter().map(|Configuration(routes)| vector(routes.iter().map(RouteId::to_string)));
        let settings = [
            ("trains", vector(&names.trains)),
            ("starts", self.table("null", |route| names.of(route.start()))),
            ("ends", self.table("null", |route| names.of(route.end()))),
            ("configurations", vector(rows)),
        ];
        text + &object(&names.dispatcher, "Dispatcher", &settings)
    }

    fn element(&self, id: ElementId) -> String {
        let Self { plan, names, .. } = self;
        let prev = ("prev", self.table("null", |route| names.or_null(route.before(id))));
        let next = ("next", self.table("null", |route| names.or_null(route.after(id))));
        match plan.elements[id].kind {
            Kind::Circuit => {
                let signal = self.table("null", |route| names.or_null(plan.signal_passed(route, id)));
                object(names.of(id), "Circuit", &[prev, next, ("signal", signal)])
            }
            Kind::Point => {
                let conf = self.table(false, |route| plan.needs_reversed(route, id));
                object(names.of(id), "Point", &[prev, next, ("conf", conf)])
            }
            Kind::Crossing => object(names.of(id), "Crossing", &[prev, next]),
        }
    }

    /// A vector indexed by route number. `unused` fills index 0.
    fn table<T: Display>(&self, unused: T, entry: impl Fn(&Route) -> T) -> String {
        vector([unused].into_iter().chain(self.plan.routes.iter().map(entry)))
    }

    /// A table of vectors, with a line for each.
    fn rows(&self, row: impl Fn(&Route) -> String) -> String {
        self.table("[]".into(), row).replace("], ", "],\n              ")
    }
}

fn object(name: &str, class: &str, settings: &[(&str, String)]) -> String {
    let settings: Vec<String> = settings.iter().map(|(variable, value)| format!("    {variable} => {value}")).collect();
    format!("  {name}: {class} (\n{});\n", settings.join(",\n"))
}

fn vector(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

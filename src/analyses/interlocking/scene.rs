//! What one model holds: its objects, its routes, and the configurations that it picks from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::configuration::Configuration;
use super::names::{Names, Taken};
use super::plan::{ElementId, Kind, Plan, SignalId};
use super::routes::{Course, RouteId};

/// A table of the trains, which classes may do without.
pub const LENGTH_ON_ROUTE: &str = "length_on_route";

pub struct Scene<'a> {
    pub names: &'a Names,
    pub trains: Vec<&'a str>,
    pub elements: BTreeMap<ElementId, Kind>,
    /// Each with its circuit.
    pub signals: BTreeMap<SignalId, ElementId>,
    pub routes: BTreeMap<RouteId, &'a Course>,
    pub configurations: Vec<Configuration>,
    /// The points that do not start normal.
    pub reversed: BTreeSet<ElementId>,
}

impl<'a> Scene<'a> {
    /// With only the elements and signals that these routes need.
    pub fn around(
        routes: BTreeMap<RouteId, &'a Course>,
        names: &'a Names,
        trains: Vec<&'a str>,
        configurations: Vec<Configuration>,
    ) -> Self {
        let places = routes.values().flat_map(|course| course.footprint());
        let passages = routes.values().flat_map(|course| &course.passages);
        Self {
            elements: places.map(|place| (place.element, place.kind)).collect(),
            signals: passages.filter_map(|passage| Some((passage.signal?, passage.place.element))).collect(),
            reversed: BTreeSet::new(),
            names,
            trains,
            routes,
            configurations,
        }
    }

    /// With all of a plan.
    pub fn whole(plan: &'a Plan, names: &'a Names, configurations: Vec<Configuration>) -> Self {
        Self {
            elements: plan.elements.entries().map(|(id, element)| (id, element.kind)).collect(),
            signals: plan.signals.entries().map(|(id, signal)| (id, signal.circuit)).collect(),
            routes: plan.routes.entries().map(|(id, route)| (id, &route.course)).collect(),
            trains: names.trains.iter().map(String::as_str).collect(),
            reversed: BTreeSet::new(),
            names,
            configurations,
        }
    }

    pub fn points(&self) -> impl Iterator<Item = ElementId> {
        self.elements.iter().filter(|&(_, &kind)| kind == Kind::Point).map(|(&id, _)| id)
    }

    /// `words` are those of the classes.
    pub fn objects(&self, words: &Taken) -> String {
        let (names, mut text) = (self.names, String::from("Objects:\n"));
        text.extend(self.elements.iter().map(|(&id, &kind)| self.element(id, kind)));
        for (&signal, &circuit) in &self.signals {
            text += &format!("  {}: Signal (circuit => {});\n", names.of(signal), names.of(circuit));
        }
        let paths = on_lines(self.table("[]".into(), |course| vector(course.run().map(|id| names.of(id)))));
        let mut settings = vec![("paths", paths), ("leaves", self.table(false, |course| course.leaves))];
        settings.extend(words.has(LENGTH_ON_ROUTE).then(|| (LENGTH_ON_ROUTE, self.table(0, Course::length_on_route))));
        text += &object(&self.trains.join(", "), "Train", &settings);
        text + &self.dispatcher()
    }

    fn dispatcher(&self) -> String {
        let names = self.names;
        let protects = |id, must_face: bool| {
            self.table("null", |course| {
                let passage = course.through(id).filter(|passage| passage.is_facing || !must_face);
                names.or_null(passage.and_then(|passage| passage.protected_by))
            })
        };
        let needs = |id| self.table(false, |course| course.through(id).is_some_and(|passage| passage.needs_reversed));
        let settings = [
            ("trains", vector(&self.trains)),
            ("starts", self.table("null", |course| names.of(course.start()))),
            ("ends", self.table("null", |course| names.of(course.end()))),
            ("configurations", vector(self.configurations.iter().map(|Configuration(routes)| vector(routes)))),
            ("protects", on_lines(vector(self.elements.keys().map(|&id| protects(id, false))))),
            ("faces", on_lines(vector(self.points().map(|id| protects(id, true))))),
            ("needs", on_lines(vector(self.points().map(needs)))),
        ];
        object(&names.dispatcher, "Dispatcher", &settings)
    }

    fn element(&self, id: ElementId, kind: Kind) -> String {
        let names = self.names;
        let mut settings = vec![
            ("prev", self.table("null", |course| names.or_null(course.before(id)))),
            ("next", self.table("null", |course| names.or_null(course.after(id)))),
        ];
        let class = match kind {
            Kind::Circuit => {
                let signal = |course: &Course| names.or_null(course.through(id).and_then(|passage| passage.signal));
                settings.push(("signal", self.table("null", signal)));
                "Circuit"
            }
            Kind::Point => {
                let conf = |course: &Course| course.through(id).is_some_and(|passage| passage.sets_reversed);
                settings.push(("conf", self.table(false, conf)));
                settings.extend(self.reversed.contains(&id).then(|| ("reversed", "true".into())));
                "Point"
            }
            Kind::Crossing => "Crossing",
        };
        object(names.of(id), class, &settings)
    }

    /// A vector indexed by route number. `unused` stands at 0, and for the routes that are left out.
    fn table<T: Display + Clone>(&self, unused: T, entry: impl Fn(&Course) -> T) -> String {
        let mut entries = vec![unused; self.routes.keys().last().map_or(0, |last| last.number()) + 1];
        self.routes.iter().for_each(|(id, course)| entries[id.number()] = entry(course));
        vector(entries)
    }
}

fn object(name: &str, class: &str, settings: &[(&str, String)]) -> String {
    let settings: Vec<String> = settings.iter().map(|(variable, value)| format!("    {variable} => {value}")).collect();
    format!("  {name}: {class} (\n{});\n", settings.join(",\n"))
}

fn vector(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

/// Puts each row of a table on a line of its own.
fn on_lines(table: String) -> String {
    table.replace("], ", "],\n      ")
}

//! The routes of a plan and the verdicts on it, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::{Value as Json, json};

use super::generate::Generator;
use super::plan::{Plan, Routing};
use super::requirement::Requirement;
use super::routes::{Fault, Listing, Route, RouteId};
use super::verify::{Failure, Stop, Verification};
use crate::analyses::explain::{Detail, Narrator, Prose, Ruling, Told, counted};
use crate::host::budget::Budget;
use crate::logic::Verdict;
use crate::source::{grouped, listed};

/// A verification with its failures explained.
pub struct Summary<'a> {
    pub(super) generator: &'a Generator<'a>,
    pub(super) verification: &'a Verification,
    pub(super) explained: BTreeMap<Requirement, (Narrator<'a>, Ruling<'a>)>,
}

impl Plan {
    /// A line for each route, and then the routes that a table lacks.
    pub fn route_table(&self) -> String {
        let has_list = self.routes.iter().any(|route| matches!(route.listing, Listing::Itinerary));
        let line = |(id, route): (RouteId, &Route)| {
            let remark = match &route.listing {
                Listing::Unlisted if has_list => "  (not listed in the plan)",
                Listing::Row(_, faults) if !faults.is_empty() => "  (wrong in the table)",
                _ => "",
            };
            let name = route.row().map_or(String::new(), |row| format!("{}: ", row.name));
            format!("{id:4}  {name}{}{remark}\n", self.describe(&route.course))
        };
        let mut lacking = self.lacking().to_string();
        lacking.insert_str(0, if lacking.is_empty() { "" } else { "\n" });
        self.routes.entries().map(line).chain([lacking]).collect()
    }

    fn lacking(&self) -> Prose {
        let mut prose = Prose::default();
        if !self.not_in_table.is_empty() {
            prose.say(
                0,
                format!("The track allows {} that the table lacks:", counted(self.not_in_table.len(), "route")),
            );
            prose.say_each(3, self.not_in_table.iter().map(|course| self.describe(course)));
        }
        prose
    }

    /// With nothing verified.
    pub fn json(&self) -> Json {
        let names =
            |course| Json::from_iter(self.itinerary(course).into_iter().map(|item| self.name(item).text.as_str()));
        let itineraries = Json::from_iter(self.routes.iter().map(|route| names(&route.course)));
        let mut object =
            json!({"routes": self.routes.len(), "configurations": 0, "properties": [], "itineraries": itineraries});
        if self.routing == Routing::Table {
            let rows = || self.routes.iter().filter_map(|route| Some((route.row()?, route.faults())));
            object["route_names"] = rows().map(|(row, _)| row.name.text.as_str()).collect();
            object["table_faults"] =
                rows().flat_map(|(row, faults)| faults.iter().map(|it| self.tell_fault(row, it))).collect();
            object["not_in_table"] = self.not_in_table.iter().map(names).collect();
        }
        if !self.assumptions.is_empty() {
            object["assumptions"] = json!(self.assumptions);
        }
        object
    }
}

impl<'a> Summary<'a> {
    pub fn new(generator: &'a Generator, verification: &'a Verification, detail: Detail, budget: &Budget) -> Self {
        let explain = |(&requirement, failure): (&Requirement, &'a Failure)| {
            let narrator = Narrator::new(&failure.gts, detail);
            let mut ruling = Ruling::new(&narrator, &failure.property, &failure.finding, &failure.survey, budget);
            let mut prose = whereabouts(generator, requirement, failure);
            prose.include(1, &ruling.account.prose);
            (ruling.formula, ruling.account.prose) = (requirement.name(), prose);
            (requirement, (narrator, ruling))
        };
        Self { generator, verification, explained: verification.failures.iter().map(explain).collect() }
    }

    pub(super) fn requirements(&self) -> impl Iterator<Item = Requirement> {
        Requirement::of(self.generator.plan)
    }

    /// The one value that both the last line and the exit status come from.
    pub fn verdict(&self) -> Verdict {
        let any = |&verdict: &Verdict| self.requirements().any(|own| self.verification.verdict(own) == verdict);
        [Verdict::Fails, Verdict::Unknown].into_iter().find(any).unwrap_or(Verdict::Holds)
    }

    pub fn json(&self) -> Json {
        let mut object = self.generator.plan.json();
        object["configurations"] = self.verification.configurations.to_string().parse().expect("digits are a number");
        object["properties"] = self.requirements().map(|own| self.property_json(own)).collect();
        if let Some(Stop { done, limit, .. }) = &self.verification.stop {
            (object["limit"], object["done"]) = (json!(limit.to_string()), json!(done));
        }
        object
    }

    fn property_json(&self, requirement: Requirement) -> Json {
        let Some((narrator, ruling)) = self.explained.get(&requirement) else {
            return json!({"formula": requirement.name(), "verdict": self.verification.verdict(requirement).to_string()});
        };
        let mut object = json!(Told(narrator, ruling));
        object["configuration"] =
            self.verification.failures[&requirement].first.0.iter().map(|it| it.number()).collect();
        object
    }

    /// `18 routes, 120 configurations of 2 trains`.
    pub(super) fn scope(&self) -> String {
        let Verification { trains, configurations, .. } = self.verification;
        let routes = counted(self.generator.plan.routes.len(), "route");
        format!("{routes}, {} of {}", counted(configurations, "configuration"), counted(trains, "train"))
    }

    pub(super) fn conclusion(&self) -> String {
        let outcome = match self.verdict() {
            Verdict::Holds => "Passed: every property holds in every configuration.".into(),
            Verdict::Fails => {
                format!("Failed: {} of {} properties.", self.explained.len(), self.requirements().count())
            }
            Verdict::Unknown => "Undecided: no property has failed so far.".into(),
        };
        let Some(Stop { done, limit, growing }) = &self.verification.stop else { return outcome };
        let all = counted(&self.verification.configurations, "configuration");
        let growth =
            if growing.is_empty() { String::new() } else { format!(" Still growing: {}.", listed(growing, "and")) };
        format!("{outcome} After {} of {all}, {limit}.{growth}", grouped(done))
    }
}

/// Says in which configuration a requirement fails, which train takes which route there, and what is wrong with those.
fn whereabouts(generator: &Generator, requirement: Requirement, Failure { first, group, .. }: &Failure) -> Prose {
    let (Generator { plan, names, .. }, mut prose) = (generator, Prose::default());
    prose.say(0, format!("\"{}\" first fails with --routes {first}", requirement.name()));
    for (train, id) in names.trains.iter().zip(&first.0) {
        let route = &plan.routes[*id];
        let name = route.row().map_or(String::new(), |row| format!(", {}", row.name));
        prose.say(1, format!("{train} takes route {id}{name}: {}", plan.describe(&route.course)));
        if !group.0.contains(id) {
            prose.say(2, "it has no part in this, and is left out");
        } else if let Listing::Row(row, faults) = &route.listing {
            let place = |fault: &Fault| fault.setting.as_ref().unwrap_or(&row.name.origin).to_string();
            prose.say_each(2, faults.iter().map(|fault| format!("{} ({})", plan.tell_fault(row, fault), place(fault))));
            let run: Vec<String> = route.course.run().map(|element| plan.name(element).to_string()).collect();
            prose.say_each(
                2,
                (!route.course.astray.is_empty()).then(|| format!("so it goes astray, over {}", run.join(" "))),
            );
        }
    }
    prose
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut prose = Prose::default();
        prose.say(0, self.scope());
        prose.gap();
        prose.say_each(0, self.requirements().map(|own| format!("{:8}{}", self.verification.verdict(own), own.name())));
        for (_, ruling) in self.explained.values() {
            prose.gap();
            prose.include(0, &ruling.account.prose);
        }
        prose.gap();
        prose.include(0, &self.generator.plan.lacking());
        prose.gap();
        prose.say(0, self.conclusion());
        prose.fmt(out)
    }
}

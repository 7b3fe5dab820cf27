//! The routes of a plan and the verdicts on it, as text, as JSON and as a page.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::{Value as Json, json};

use super::configuration::Configuration;
use super::generate::Generator;
use super::plan::Plan;
use super::requirement::Requirement;
use super::verify::{Failure, Stop, Verification};
use crate::analyses::explain::{Detail, Narrator, Page, Prose, Ruling, Told, counted, escaped};
use crate::host::budget::Budget;
use crate::logic::Verdict;
use crate::source::{grouped, listed};

/// A verification with its failures explained.
pub struct Summary<'a> {
    plan: &'a Plan,
    verification: &'a Verification,
    explained: BTreeMap<Requirement, (Narrator<'a>, Ruling<'a>)>,
}

impl Plan {
    /// A line for each route, which points out those that a plan with a list of routes leaves out.
    pub fn route_table(&self) -> String {
        let has_list = self.routes.iter().any(|route| route.listed);
        let line = |id| {
            let remark = if has_list && !self.routes[id].listed { "  (not listed in the plan)" } else { "" };
            format!("{id:4}  {}{remark}\n", self.itinerary(id).join(" "))
        };
        self.routes.ids().map(line).collect()
    }

    /// With nothing verified.
    pub fn json(&self) -> Json {
        let itineraries: Vec<_> = self.routes.ids().map(|id| self.itinerary(id)).collect();
        json!({"routes": self.routes.len(), "configurations": 0, "properties": [], "itineraries": itineraries})
    }
}

impl<'a> Summary<'a> {
    pub fn new(generator: &'a Generator, verification: &'a Verification, detail: Detail, budget: &Budget) -> Self {
        let explain = |(&requirement, failure): (&Requirement, &'a Failure)| {
            let narrator = Narrator::new(&failure.gts, detail);
            let mut ruling = Ruling::new(&narrator, &failure.property, &failure.finding, &failure.survey, budget);
            let mut prose = whereabouts(generator, requirement, failure.first.as_ref());
            prose.include(1, &ruling.account.prose);
            (ruling.formula, ruling.account.prose) = (requirement.name(), prose);
            (requirement, (narrator, ruling))
        };
        Self { plan: generator.plan, verification, explained: verification.failures.iter().map(explain).collect() }
    }

    /// The one value that both the last line and the exit status come from.
    pub fn verdict(&self) -> Verdict {
        let any = |&verdict: &Verdict| Requirement::ALL.iter().any(|&own| self.verification.verdict(own) == verdict);
        [Verdict::Fails, Verdict::Unknown].into_iter().find(any).unwrap_or(Verdict::Holds)
    }

    pub fn json(&self) -> Json {
        let mut object = self.plan.json();
        object["configurations"] = self.verification.configurations.to_string().parse().expect("digits are a number");
        object["properties"] = Requirement::ALL.into_iter().map(|own| self.property_json(own)).collect();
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
        if let Some(Configuration(routes)) = &self.verification.failures[&requirement].first {
            object["configuration"] = routes.iter().map(|route| route.number()).collect();
        }
        object
    }

    pub fn report(&self, title: &str) -> String {
        let mut page = Page::new(title);
        let (lead, routes) = (format!("{}. {}", self.scope(), self.conclusion()), escaped(&self.plan.route_table()));
        page.add_html(&format!(
            "<p class=\"summary\">{}</p>\n<div class=\"card\" style=\"overflow-x: auto\">{}</div>\n\
             <details class=\"card\"><summary>Routes</summary><pre>{routes}</pre></details>\n",
            escaped(&lead),
            self.plan.draw(),
        ));
        for requirement in Requirement::ALL {
            let (name, verdict) = (requirement.name(), self.verification.verdict(requirement));
            match self.explained.get(&requirement) {
                Some((narrator, ruling)) => page.add_rulings(narrator, std::slice::from_ref(ruling)),
                None => page.add_html(&format!(
                    "<div class=\"card\"><span class=\"badge {verdict}\">{verdict}</span><code>{name}</code></div>\n"
                )),
            }
        }
        page.finish()
    }

    /// `18 routes, 120 configurations of 2 trains`.
    fn scope(&self) -> String {
        let Verification { trains, configurations, .. } = self.verification;
        let routes = counted(self.plan.routes.len(), "route");
        format!("{routes}, {} of {}", counted(configurations, "configuration"), counted(trains, "train"))
    }

    fn conclusion(&self) -> String {
        let outcome = match self.verdict() {
            Verdict::Holds => "Passed: every property holds in every configuration.".into(),
            Verdict::Fails => format!("Failed: {} of {} properties.", self.explained.len(), Requirement::ALL.len()),
            Verdict::Unknown => "Undecided: no property has failed so far.".into(),
        };
        let Some(Stop { done, limit, growing }) = &self.verification.stop else { return outcome };
        let all = counted(&self.verification.configurations, "configuration");
        let growth =
            if growing.is_empty() { String::new() } else { format!(" Still growing: {}.", listed(growing, "and")) };
        format!("{outcome} After {} of {all}, {limit}.{growth}", grouped(done))
    }
}

/// Says in which configuration a requirement fails, and which train takes which route there.
fn whereabouts(generator: &Generator, requirement: Requirement, first: Option<&Configuration>) -> Prose {
    let (Generator { plan, names, .. }, name, mut prose) = (generator, requirement.name(), Prose::default());
    let Some(first @ Configuration(routes)) = first else {
        prose.say(
            0,
            format!("\"{name}\" fails in the configuration that this trace picks, and perhaps in an earlier one"),
        );
        return prose;
    };
    prose.say(0, format!("\"{name}\" first fails with --routes {first}"));
    for (train, &route) in names.trains.iter().zip(routes) {
        prose.say(1, format!("{train} takes route {route}: {}", plan.itinerary(route).join(" ")));
    }
    prose
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut prose = Prose::default();
        prose.say(0, self.scope());
        prose.gap();
        prose.say_each(0, Requirement::ALL.map(|own| format!("{:8}{}", self.verification.verdict(own), own.name())));
        for (_, ruling) in self.explained.values() {
            prose.gap();
            prose.include(0, &ruling.account.prose);
        }
        prose.gap();
        prose.say(0, self.conclusion());
        prose.fmt(out)
    }
}

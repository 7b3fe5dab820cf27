//! What an interlocking must guarantee: the formulas, and the rules that give them their labels.
//!
//! The rules judge by where the trains are and how the points lie, and read no more of the classes
//! than docs/interlocking.md asks of a user's own.

use indexmap::IndexSet;

use super::generate::Generator;
use super::plan::{ElementId, Kind, SignalId};
use super::routes::Route;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Requirement {
    NoCollision,
    SafePoints,
    SafeSignals,
    NoDeadlock,
    Stabilisation,
}

impl Requirement {
    pub const ALL: [Self; 5] =
        [Self::NoCollision, Self::SafePoints, Self::SafeSignals, Self::NoDeadlock, Self::Stabilisation];

    pub fn name(self) -> &'static str {
        match self {
            Self::NoCollision => "no collision",
            Self::SafePoints => "no train on a moving or wrongly set point",
            Self::SafeSignals => "no green into an occupied or unreserved section",
            Self::NoDeadlock => "no deadlock but for a stuck signal",
            Self::Stabilisation => "stabilisation",
        }
    }
}

/// Abstraction rules, each once.
#[derive(Default)]
struct Rules(IndexSet<String>);

impl Rules {
    fn heading(&mut self, requirement: Requirement) {
        self.0.insert(format!("  -- {}\n", requirement.name()));
    }

    fn add(&mut self, condition: String, label: String) {
        self.0.insert(format!("  State: {condition} -> {label}\n"));
    }
}

impl Generator<'_> {
    /// Each is about all reachable states and is true before the trains are placed. So it holds in a
    /// model of several configurations exactly if it holds in each.
    pub(super) fn formula(&self, requirement: Requirement) -> String {
        match requirement {
            Requirement::NoCollision => "AG not collision".into(),
            Requirement::SafePoints => "AG not (on_moving_point or on_wrong_point)".into(),
            Requirement::SafeSignals => "AG not (green_into_occupied or green_into_unreserved)".into(),
            // An object that meets a run-time error repeats it for ever, which is no better than halting.
            Requirement::NoDeadlock => {
                "AG (FINAL implies (stuck or not unfinished)) and not EF {Runtime_Error} true".into()
            }
            Requirement::Stabilisation => {
                let of_train = |train| {
                    let settles = format!("AF (arrived({train}) or standing({train}))");
                    let may_arrive = format!("stuck or obstructed({train}) or EF arrived({train})");
                    format!("AG (present({train}) implies ({settles} and ({may_arrive})))")
                };
                self.names.trains.iter().map(of_train).collect::<Vec<_>>().join(" and ")
            }
        }
    }

    pub(super) fn rules(&self) -> String {
        let mut rules = Rules::default();
        for requirement in Requirement::ALL {
            rules.heading(requirement);
            match requirement {
                Requirement::NoCollision => self.collision_rules(&mut rules),
                Requirement::SafePoints => self.point_rules(&mut rules),
                Requirement::SafeSignals => self.signal_rules(&mut rules),
                Requirement::NoDeadlock => self.deadlock_rules(&mut rules),
                Requirement::Stabilisation => self.stabilisation_rules(&mut rules),
            }
        }
        format!("Abstractions {{\n{}}}\n", String::from_iter(rules.0))
    }

    fn collision_rules(&self, rules: &mut Rules) {
        for (index, train) in self.names.trains.iter().enumerate() {
            for other in &self.names.trains[index + 1..] {
                rules.add(
                    format!("{train}.position = $place and {other}.position = $place and $place /= null"),
                    format!("collision({train}, {other}, $place)"),
                );
            }
        }
    }

    fn point_rules(&self, rules: &mut Rules) {
        for train in &self.names.trains {
            for point in self.plan.elements_of(Kind::Point).map(|id| self.names.of(id)) {
                let is_on = format!("{train}.position = {point}");
                rules.add(format!("{is_on} and inState({point}.Moving)"), format!("on_moving_point({train}, {point})"));
                rules.add(
                    format!("{is_on} and {train}.route = $route and {point}.reversed /= {point}.conf[$route]"),
                    format!("on_wrong_point({train}, {point})"),
                );
            }
        }
    }

    /// A signal's section runs to the next circuit, the way that the points lie. So it is one of the
    /// routes from the signal that have no circuit but at their ends.
    fn signal_rules(&self, rules: &mut Rules) {
        let is_circuit = |&id: &ElementId| self.plan.elements[id].kind == Kind::Circuit;
        for route in
            self.plan.routes.iter().filter(|route| route.elements.iter().copied().filter(is_circuit).count() == 2)
        {
            if let Some(signal) = self.plan.signal_passed(route, route.start()) {
                self.section_rules(signal, route, rules);
            }
        }
    }

    fn section_rules(&self, signal: SignalId, section: &Route, rules: &mut Rules) {
        let (signal, circuit) = (self.names.of(signal), self.names.of(section.start()));
        let mut leads_there = format!("inState({signal}.Green)");
        rules.add(
            format!("{leads_there} and {circuit}.route = 0"),
            format!("green_into_unreserved({signal}, {circuit})"),
        );
        for &id in &section.elements[1..] {
            let (element, name) = (&self.plan.elements[id], self.names.of(id));
            rules.add(
                format!("{leads_there} and {name}.route /= {circuit}.route"),
                format!("green_into_unreserved({signal}, {name})"),
            );
            for train in &self.names.trains {
                rules.add(
                    format!("{leads_there} and {train}.position = {name} and {train}.route /= {circuit}.route"),
                    format!("green_into_occupied({signal}, {name})"),
                );
            }
            if element.kind == Kind::Point && element.links_on(section.heading).count() == 2 {
                leads_there += &format!(" and {name}.reversed = {}", self.plan.needs_reversed(section, id));
            }
        }
    }

    fn deadlock_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for signal in self.plan.signals.ids().map(|id| self.names.of(id)) {
            rules.add(format!("inState({signal}.Stuck)"), format!("stuck({signal})"));
        }
        for element in self.plan.elements.ids().map(|id| self.names.of(id)) {
            rules.add(format!("{element}.route /= 0"), format!("unfinished({element})"));
        }
        for train in &self.names.trains {
            let is_short = format!("{train}.position /= null and {train}.position /= {dispatcher}.ends[$route]");
            rules.add(format!("{train}.route = 0"), format!("unfinished({train})"));
            rules.add(format!("{train}.route = $route and {is_short}"), format!("unfinished({train})"));
        }
    }

    fn stabilisation_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for train in &self.names.trains {
            let (is_present, route) = (format!("{train}.position /= null"), format!("{train}.route = $route"));
            rules.add(is_present.clone(), format!("present({train})"));
            rules.add(format!("inState({train}.Standing)"), format!("standing({train})"));
            rules.add(
                format!("{is_present} and {route} and {train}.position = {dispatcher}.ends[$route]"),
                format!("arrived({train})"),
            );
            // An element is ahead on a route if it has a predecessor there.
            for other in self.names.trains.iter().filter(|&other| other != train) {
                let is_coming = format!("inState({other}.Underway) and {other}.route = $its");
                for condition in [
                    format!("{other}.route = 0"),
                    format!("{route} and {other}.position.prev[$route] /= null"),
                    format!("{route} and {is_coming} and {dispatcher}.ends[$its].prev[$route] /= null"),
                ] {
                    rules.add(condition, format!("obstructed({train})"));
                }
            }
        }
    }
}

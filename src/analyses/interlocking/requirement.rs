//! What an interlocking must guarantee: the formulas, and the rules that give them their labels.
//!
//! The rules judge by where the trains are and how the points lie, and read no more of the classes
//! than docs/interlocking.md asks of a user's own.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::plan::{ElementId, Plan, Routing, SignalId};
use super::routes::Passage;
use super::scene::Scene;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Requirement {
    KeepsToRoute,
    NoCollision,
    SafePoints,
    SafeSignals,
    NoDeadlock,
    Stabilisation,
}

impl Requirement {
    pub const ALL: [Self; 6] = [
        Self::KeepsToRoute,
        Self::NoCollision,
        Self::SafePoints,
        Self::SafeSignals,
        Self::NoDeadlock,
        Self::Stabilisation,
    ];

    /// Only a route table can send a train astray.
    pub fn of(plan: &Plan) -> impl Iterator<Item = Self> + Clone {
        Self::ALL.into_iter().filter(|&own| own != Self::KeepsToRoute || plan.routing == Routing::Table)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::KeepsToRoute => "no train goes astray",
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

impl Scene<'_> {
    /// Each is about all reachable states and is true before the trains are placed. So it holds in a
    /// model of several configurations exactly if it holds in each.
    pub fn formula(&self, requirement: Requirement) -> String {
        match requirement {
            Requirement::KeepsToRoute => "AG not astray".into(),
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
                self.trains.iter().map(of_train).collect::<Vec<_>>().join(" and ")
            }
        }
    }

    pub fn rules(&self) -> String {
        let mut rules = Rules::default();
        for requirement in Requirement::ALL {
            rules.heading(requirement);
            match requirement {
                Requirement::KeepsToRoute => self.astray_rules(&mut rules),
                Requirement::NoCollision => self.collision_rules(&mut rules),
                Requirement::SafePoints => self.point_rules(&mut rules),
                Requirement::SafeSignals => self.signal_rules(&mut rules),
                Requirement::NoDeadlock => self.deadlock_rules(&mut rules),
                Requirement::Stabilisation => self.stabilisation_rules(&mut rules),
            }
        }
        format!("Abstractions {{\n{}}}\n", String::from_iter(rules.0))
    }

    /// An element is on a route if it is the start, or has a predecessor there.
    fn astray_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for train in &self.trains {
            let is_on = format!("{train}.route = $route and {train}.position = $place and $place /= null");
            let is_off = format!("$place /= {dispatcher}.starts[$route] and {train}.position.prev[$route] = null");
            rules.add(format!("{is_on} and {is_off}"), format!("astray({train}, $place)"));
        }
    }

    fn collision_rules(&self, rules: &mut Rules) {
        for (index, train) in self.trains.iter().enumerate() {
            for other in &self.trains[index + 1..] {
                rules.add(
                    format!("{train}.position = $place and {other}.position = $place and $place /= null"),
                    format!("collision({train}, {other}, $place)"),
                );
            }
        }
    }

    fn point_rules(&self, rules: &mut Rules) {
        for train in &self.trains {
            for (row, point) in self.points().map(|id| self.names.of(id)).enumerate() {
                let is_on = format!("{train}.position = {point}");
                rules.add(format!("{is_on} and inState({point}.Moving)"), format!("on_moving_point({train}, {point})"));
                rules.add(
                    format!("{is_on} and {train}.route = $route and {}", self.lies_wrongly(point, row)),
                    format!("on_wrong_point({train}, {point})"),
                );
            }
        }
    }

    fn lies_wrongly(&self, point: &str, row: usize) -> String {
        format!("{point}.reversed /= {}.needs[{row}][$route]", self.names.dispatcher)
    }

    /// A green signal is judged by the route that its circuit is reserved for. If a facing point lies
    /// otherwise than that route needs, the signal leads into what the route has not reserved.
    fn signal_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for (&id, &circuit) in &self.signals {
            let (signal, circuit) = (self.names.of(id), self.names.of(circuit));
            let is_green = format!("inState({signal}.Green) and {circuit}.route = $route");
            let unreserved = |element: &str| format!("green_into_unreserved({signal}, {element})");
            rules.add(format!("{is_green} and {circuit}.signal[$route] /= {signal}"), unreserved(circuit));
            for (row, element) in self.protected(id, self.elements.keys().copied(), |_| true) {
                let protects = format!("{is_green} and {dispatcher}.protects[{row}][$route] = {signal}");
                rules.add(format!("{protects} and {element}.route /= $route"), unreserved(element));
                for train in &self.trains {
                    rules.add(
                        format!("{train}.position = {element} and {protects} and {train}.route /= $route"),
                        format!("green_into_occupied({signal}, {element})"),
                    );
                }
            }
            for (row, point) in self.protected(id, self.points(), |passage| passage.is_facing) {
                let faces = format!("{is_green} and {dispatcher}.faces[{row}][$route] = {signal}");
                rules.add(format!("{faces} and {}", self.lies_wrongly(point, row)), unreserved(point));
            }
        }
    }

    /// Those of some elements that are in a signal's section on some route, with their places among them.
    fn protected(
        &self,
        signal: SignalId,
        elements: impl Iterator<Item = ElementId>,
        counts: fn(&Passage) -> bool,
    ) -> Vec<(usize, &str)> {
        let passages = self.routes.values().flat_map(|course| &course.passages);
        let section = passages.filter(|passage| passage.protected_by == Some(signal) && counts(passage));
        let section: FxHashSet<ElementId> = section.map(|passage| passage.place.element).collect();
        elements.enumerate().filter(|(_, id)| section.contains(id)).map(|(row, id)| (row, self.names.of(id))).collect()
    }

    fn deadlock_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for signal in self.signals.keys().map(|&id| self.names.of(id)) {
            rules.add(format!("inState({signal}.Stuck)"), format!("stuck({signal})"));
        }
        for element in self.elements.keys().map(|&id| self.names.of(id)) {
            rules.add(format!("{element}.route /= 0"), format!("unfinished({element})"));
        }
        for train in &self.trains {
            let is_short = format!("{train}.position /= null and {train}.position /= {dispatcher}.ends[$route]");
            rules.add(format!("{train}.route = 0"), format!("unfinished({train})"));
            rules.add(format!("{train}.route = $route and {is_short}"), format!("unfinished({train})"));
        }
    }

    fn stabilisation_rules(&self, rules: &mut Rules) {
        let dispatcher = &self.names.dispatcher;
        for train in &self.trains {
            let (is_present, route) = (format!("{train}.position /= null"), format!("{train}.route = $route"));
            rules.add(is_present.clone(), format!("present({train})"));
            rules.add(format!("inState({train}.Standing)"), format!("standing({train})"));
            rules.add(
                format!("{is_present} and {route} and {train}.position = {dispatcher}.ends[$route]"),
                format!("arrived({train})"),
            );
            // An element is ahead on a route if it has a predecessor there.
            for other in self.trains.iter().filter(|&other| other != train) {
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

//! Writes a plan in our own format, so that it reads back with the same routes under the same numbers.

use super::plan::{Element, Kind, Link, Plan, Routing, Signal};
use super::routes::{Listing, Route, Setting};

impl Plan {
    pub fn text(&self) -> String {
        let version = if self.routing == Routing::EveryPath { 1 } else { 2 };
        let signal = |signal: &Signal| {
            format!("signal {}: on {}, facing {}\n", signal.name, self.name(signal.circuit), signal.facing)
        };
        let paragraphs: [String; 5] = [
            self.assumptions.iter().map(|assumption| format!("-- {assumption}\n")).collect(),
            format!("plan version {version}\n"),
            self.elements.iter().map(|element| self.element_line(element)).collect(),
            self.signals.iter().map(signal).collect(),
            self.routes.iter().filter_map(|route| self.route_line(route)).collect(),
        ];
        paragraphs.into_iter().filter(|paragraph| !paragraph.is_empty()).collect::<Vec<_>>().join("\n")
    }

    fn element_line(&self, element: &Element) -> String {
        let is_fork = |link: &Link| element.kind == Kind::Point && element.links_on(link.side).count() == 2;
        let leg = |link: &Link| match link.diverges {
            _ if is_fork(link) => Setting::position(link.diverges).into(),
            true => format!("diagonal-{}", link.side),
            false => link.side.to_string(),
        };
        let mut links: Vec<&Link> = element.links.iter().collect();
        links.sort_by_key(|link| (is_fork(link), link.diverges, link.side));
        let mut parts: Vec<String> = links.iter().map(|link| format!("{} {}", leg(link), self.name(link.to))).collect();
        parts.extend(element.has_buffer_stop.then(|| "buffer".into()));
        parts.extend(element.hand.map(|hand| format!("hand {hand}")));
        format!("{} {}: {}\n", element.kind, element.name, parts.join(", "))
    }

    fn route_line(&self, route: &Route) -> Option<String> {
        match &route.listing {
            Listing::Unlisted => None,
            Listing::Itinerary => Some(format!("route {}\n", self.describe(&route.course))),
            Listing::Row(row, _) if row.is_itinerary => {
                let names = Vec::from_iter(route.course.elements().map(|id| self.name(id).to_string()));
                Some(format!("route {}\n", names.join(" ")))
            }
            Listing::Row(row, _) => {
                let setting = |it: &Setting| format!(", {} {}", self.name(it.point), Setting::position(it.reversed));
                let (entry, exit) = (self.name(row.entry), self.name(row.exit));
                let settings: String = row.settings.iter().map(setting).collect();
                Some(format!("route {}: from {entry}, to {exit}{settings}\n", row.name))
            }
        }
    }
}

//! Finds every route of a plan.
//!
//! The track is a directed graph with a node for each way through an element, so two for a crossing.
//! Its edges run from left to right, and a point's normal and reverse legs are on one side, so no
//! path joins them. Each path between two circuits is then a route, and so is the way back.

use std::fmt;

use indexmap::IndexSet;
use petgraph::algo::all_simple_paths_multi;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxBuildHasher;

use super::plan::{ElementId, Item, Kind, Plan, Side, SignalId};
use crate::gts::ids::{Id, IdVec, ids};
use crate::source::{Diagnostic, grouped};

/// Each element has a table with an entry for every route.
const MAX_ROUTES: usize = 5000;

ids!(
    /// It displays as the route's number, which counts from 1.
    RouteId
);

pub struct Route {
    /// At least two, with a circuit at each end.
    pub elements: Vec<ElementId>,
    pub heading: Side,
    /// Whether the plan lists it.
    pub listed: bool,
}

/// One way through an element.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Passage {
    element: ElementId,
    diagonal: bool,
}

impl Route {
    pub fn start(&self) -> ElementId {
        self.elements[0]
    }

    pub fn end(&self) -> ElementId {
        self.elements[self.elements.len() - 1]
    }

    pub fn before(&self, element: ElementId) -> Option<ElementId> {
        self.elements.windows(2).find(|pair| pair[1] == element).map(|pair| pair[0])
    }

    pub fn after(&self, element: ElementId) -> Option<ElementId> {
        self.elements.windows(2).find(|pair| pair[0] == element).map(|pair| pair[1])
    }
}

impl Plan {
    /// The listed routes, then the others by their first circuit and their length.
    pub(super) fn find_routes(&self, listed: Vec<Vec<ElementId>>) -> Result<IdVec<RouteId, Route>, Diagnostic> {
        let mut found = Vec::new();
        let track = self.passages();
        let circuits = self.elements_of(Kind::Circuit).map(|element| Passage { element, diagonal: false });
        let ends = circuits.clone().collect();
        for start in circuits {
            for path in all_simple_paths_multi::<Vec<_>, _, FxBuildHasher>(&track, start, &ends, 0, None) {
                let elements = path.iter().map(|passage| passage.element);
                found.extend([elements.clone().collect::<Vec<_>>(), elements.rev().collect()]);
                if found.len() > MAX_ROUTES {
                    let error = Diagnostic::error(format!("the plan has more than {} routes", grouped(MAX_ROUTES)));
                    return Err(error.at(self.name(start.element)).note("verify it one part at a time"));
                }
            }
        }
        found.sort_by_key(|elements| (elements[0], elements.len(), elements.clone()));
        let listed_count = listed.len();
        let ordered: IndexSet<Vec<ElementId>> = listed.into_iter().chain(found).collect();
        let route = |(index, elements): (usize, Vec<ElementId>)| {
            let first_link = self.elements[elements[0]].link_to(elements[1]).expect("a route follows the track");
            Route { heading: first_link.side, listed: index < listed_count, elements }
        };
        Ok(ordered.into_iter().enumerate().map(route).collect())
    }

    fn passages(&self) -> DiGraphMap<Passage, ()> {
        let passage = |element: ElementId, neighbour| {
            let own = &self.elements[element];
            Passage { element, diagonal: own.kind == Kind::Crossing && own.diverges_to(neighbour) }
        };
        let links = self.elements.entries().flat_map(|(id, element)| {
            element.links_on(Side::Right).map(move |link| (passage(id, link.to), passage(link.to, id)))
        });
        links.collect()
    }

    /// The signal that a train on a route passes as it leaves an element.
    pub(super) fn signal_passed(&self, route: &Route, element: ElementId) -> Option<SignalId> {
        route.after(element).and_then(|_| self.signal_at(element, route.heading))
    }

    /// Whether a route takes the reverse leg of a point.
    pub(super) fn needs_reversed(&self, route: &Route, point: ElementId) -> bool {
        route.before(point).into_iter().chain(route.after(point)).any(|leg| self.elements[point].diverges_to(leg))
    }

    /// Whether a route ends at an outer circuit.
    pub(super) fn leads_out(&self, route: &Route) -> bool {
        self.elements[route.end()].links_on(route.heading).next().is_none()
    }

    /// The names of the elements and signals of a route, as a train meets them.
    pub fn itinerary(&self, id: RouteId) -> Vec<&str> {
        let route = &self.routes[id];
        let met = |&element: &ElementId| [Some(element.into()), self.signal_passed(route, element).map(Item::Signal)];
        route.elements.iter().flat_map(met).flatten().map(|item| self.name(item).text()).collect()
    }
}

impl RouteId {
    pub fn number(self) -> usize {
        self.index() + 1
    }
}

impl fmt::Display for RouteId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.number().fmt(out)
    }
}

//! Routes: what each asks of the elements that it passes, and where its train goes.

mod search;
mod table;

use std::fmt;

pub use self::table::{Fault, Row, Setting};
use super::plan::{ElementId, Item, Kind, Plan, Routing, SignalId};
use crate::gts::ids::{Id, ids};

ids!(
    /// It displays as the route's number, which counts from 1.
    RouteId
);

pub struct Route {
    pub course: Course,
    pub listing: Listing,
}

/// What the file says of a route.
pub enum Listing {
    Unlisted,
    /// A plan of version 1 names its elements.
    Itinerary,
    Row(Row, Vec<Fault>),
}

/// All that a model needs to know of a route.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Course {
    /// What it reserves: at least two elements, each once, with a circuit at each end.
    pub passages: Vec<Passage>,
    /// Where the train goes after a facing point that is set wrongly, up to a circuit.
    pub astray: Vec<Place>,
    /// Whether the train leaves the plan at the end.
    pub leaves: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub element: ElementId,
    pub kind: Kind,
}

/// The way of a route through one element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Passage {
    pub place: Place,
    /// The one that a train passes as it leaves.
    pub signal: Option<SignalId>,
    /// The one in whose section the element lies.
    pub protected_by: Option<SignalId>,
    /// It is a point that the train enters by the stem.
    pub is_facing: bool,
    pub needs_reversed: bool,
    /// It differs from what the route needs only by a fault of the table.
    pub sets_reversed: bool,
}

impl Course {
    pub fn start(&self) -> ElementId {
        self.passages[0].place.element
    }

    pub fn end(&self) -> ElementId {
        self.passages[self.passages.len() - 1].place.element
    }

    pub fn elements(&self) -> impl Iterator<Item = ElementId> + Clone {
        self.passages.iter().map(|passage| passage.place.element)
    }

    /// All that it reserves, and all that its train runs over.
    pub fn footprint(&self) -> impl Iterator<Item = Place> {
        self.passages.iter().map(|passage| passage.place).chain(self.astray.iter().copied())
    }

    /// The elements that its train runs over, the way that it sets the points.
    pub fn run(&self) -> impl Iterator<Item = ElementId> {
        self.elements().take(self.length_on_route()).chain(self.astray.iter().map(|place| place.element))
    }

    /// How many of its elements the train runs over before it goes astray, if it does.
    pub fn length_on_route(&self) -> usize {
        self.turning_off().map_or(self.passages.len(), |at| at + 1)
    }

    /// The first passage at which the train is sent the wrong way.
    fn turning_off(&self) -> Option<usize> {
        self.passages.iter().position(|passage| passage.is_facing && passage.is_set_wrongly())
    }

    pub fn through(&self, element: ElementId) -> Option<&Passage> {
        self.passages.iter().find(|passage| passage.place.element == element)
    }

    pub fn before(&self, element: ElementId) -> Option<ElementId> {
        self.passages.windows(2).find(|pair| pair[1].place.element == element).map(|pair| pair[0].place.element)
    }

    pub fn after(&self, element: ElementId) -> Option<ElementId> {
        self.passages.windows(2).find(|pair| pair[0].place.element == element).map(|pair| pair[1].place.element)
    }
}

impl Passage {
    pub fn is_set_wrongly(&self) -> bool {
        self.sets_reversed != self.needs_reversed
    }
}

impl Route {
    pub fn row(&self) -> Option<&Row> {
        if let Listing::Row(row, _) = &self.listing { Some(row) } else { None }
    }

    pub fn faults(&self) -> &[Fault] {
        if let Listing::Row(_, faults) = &self.listing { faults } else { &[] }
    }
}

impl Plan {
    /// The course along a path that can be driven, with every point set as it needs.
    pub(super) fn course(&self, path: &[ElementId]) -> Course {
        let mut protected_by = None;
        let passage = |(at, &id): (usize, &ElementId)| {
            let (element, last, next) = (&self.elements[id], at.checked_sub(1).map(|at| path[at]), path.get(at + 1));
            let exit = next.and_then(|&next| element.link_to(next));
            let signal = exit.and_then(|link| self.signal_at(id, link.side));
            let is_point = element.kind == Kind::Point;
            let is_facing = is_point && exit.is_some_and(|link| element.links_on(link.side).count() == 2);
            let needs_reversed = is_point && last.iter().chain(next).any(|&leg| element.diverges_to(leg));
            let place = self.place(id);
            let passage =
                Passage { place, signal, protected_by, is_facing, needs_reversed, sets_reversed: needs_reversed };
            // Where any circuit may end a route, a signal's section ends at the first.
            if signal.is_some() || (self.routing == Routing::EveryPath && element.kind == Kind::Circuit) {
                protected_by = signal;
            }
            passage
        };
        let passages = path.iter().enumerate().map(passage).collect();
        let (last, end) = (path[path.len() - 2], path[path.len() - 1]);
        let leaves = self.onward(last, end).next().is_none() && !self.elements[end].has_buffer_stop;
        Course { passages, astray: Vec::new(), leaves }
    }

    fn place(&self, element: ElementId) -> Place {
        Place { element, kind: self.elements[element].kind }
    }

    /// The signal that faces a train which has come to `here` from `last`.
    fn signal_ahead(&self, last: ElementId, here: ElementId) -> Option<SignalId> {
        self.signal_at(here, self.heading(last, here))
    }

    /// The elements and signals of a route, as a train meets them, with the signal that it ends at.
    pub fn itinerary(&self, course: &Course) -> Vec<Item> {
        let met = |passage: &Passage| [Some(passage.place.element.into()), passage.signal.map(Item::Signal)];
        let exit = course.before(course.end()).and_then(|last| self.signal_ahead(last, course.end()));
        let exit = exit.filter(|_| self.routing != Routing::EveryPath).map(Item::Signal);
        course.passages.iter().flat_map(met).flatten().chain(exit).collect()
    }

    /// `GA1 A W1 GA2`.
    pub fn describe(&self, course: &Course) -> String {
        self.itinerary(course).into_iter().map(|item| self.name(item).to_string()).collect::<Vec<_>>().join(" ")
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

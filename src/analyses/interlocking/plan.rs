//! A track plan whose links are known to be sound.

use std::fmt;

use super::routes::{Route, RouteId};
use crate::gts::ids::{IdVec, ids};
use crate::source::Span;

ids!(ElementId, SignalId);

#[derive(Default)]
pub struct Plan {
    pub elements: IdVec<ElementId, Element>,
    pub signals: IdVec<SignalId, Signal>,
    /// All that can be driven, those that the plan lists first.
    pub routes: IdVec<RouteId, Route>,
}

/// A piece of track that one train at a time may hold.
pub struct Element {
    pub name: Span,
    pub kind: Kind,
    /// No two on one side lead to the same element.
    pub links: Vec<Link>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Circuit,
    Point,
    Crossing,
}

pub struct Link {
    pub to: ElementId,
    pub side: Side,
    /// It is the reverse leg of a point, or on the diagonal of a crossing.
    pub diverges: bool,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Left,
    Right,
}

/// It governs the trains that leave its circuit on one side.
pub struct Signal {
    pub name: Span,
    pub circuit: ElementId,
    pub facing: Side,
}

/// What a name in a plan stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Element(ElementId),
    Signal(SignalId),
}

impl Plan {
    pub fn name(&self, item: impl Into<Item>) -> &Span {
        match item.into() {
            Item::Element(id) => &self.elements[id].name,
            Item::Signal(id) => &self.signals[id].name,
        }
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.elements.ids().map(Item::Element).chain(self.signals.ids().map(Item::Signal))
    }

    pub fn elements_of(&self, kind: Kind) -> impl Iterator<Item = ElementId> + Clone {
        self.elements.ids().filter(move |&id| self.elements[id].kind == kind)
    }

    pub fn signal_at(&self, circuit: ElementId, facing: Side) -> Option<SignalId> {
        self.signals.ids().find(|&id| (self.signals[id].circuit, self.signals[id].facing) == (circuit, facing))
    }

    /// Whether either end of the track between two neighbours is a reverse leg or a diagonal.
    pub fn diverges_between(&self, one: ElementId, other: ElementId) -> bool {
        self.elements[one].diverges_to(other) || self.elements[other].diverges_to(one)
    }
}

impl Element {
    pub fn links_on(&self, side: Side) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.side == side)
    }

    pub fn link_to(&self, neighbour: ElementId) -> Option<&Link> {
        self.links.iter().find(|link| link.to == neighbour)
    }

    pub fn diverges_to(&self, neighbour: ElementId) -> bool {
        self.link_to(neighbour).is_some_and(|link| link.diverges)
    }
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }
}

impl From<ElementId> for Item {
    fn from(id: ElementId) -> Self {
        Self::Element(id)
    }
}

impl From<SignalId> for Item {
    fn from(id: SignalId) -> Self {
        Self::Signal(id)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Circuit => "circuit",
            Self::Point => "point",
            Self::Crossing => "crossing",
        })
    }
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if *self == Self::Left { "left" } else { "right" })
    }
}

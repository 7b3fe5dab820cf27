//! A track plan whose links are known to be sound.

use std::fmt;

use super::routes::{Course, Route, RouteId};
use crate::gts::ids::{IdVec, ids};
use crate::source::{Diagnostic, Span, grouped};

/// Elements and signals together. The largest stations have a few hundred.
pub const MAX_ITEMS: usize = 1000;

ids!(ElementId, SignalId);

#[derive(Default)]
pub struct Plan {
    pub elements: IdVec<ElementId, Element>,
    pub signals: IdVec<SignalId, Signal>,
    pub routing: Routing,
    /// Those that are verified.
    pub routes: IdVec<RouteId, Route>,
    /// The routes from signal to signal that a route table leaves out.
    pub not_in_table: Vec<Course>,
    /// What was assumed or ignored in reading the file.
    pub assumptions: Vec<String>,
}

/// Where the routes of a plan come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Routing {
    /// Every path between two circuits is one, as in version 1 of the format.
    EveryPath,
    /// They run from a signal to the next, or to the end of the track.
    #[default]
    Signals,
    Table,
}

/// It displays as a plan writes it, in quotes unless it is one word.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub origin: Span,
}

/// A piece of track that one train at a time may hold.
pub struct Element {
    pub name: Name,
    pub kind: Kind,
    /// No two lead to the same element.
    pub links: Vec<Link>,
    /// Of a circuit: the track ends here, and trains cannot leave the plan.
    pub has_buffer_stop: bool,
    /// Of a point: which way its reverse leg turns, seen from the stem. Only the drawing uses it.
    pub hand: Option<Side>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Circuit,
    Point,
    Crossing,
}

pub struct Link {
    pub to: ElementId,
    /// The neighbour has this element on the opposite side, unless the track changes direction between them.
    pub side: Side,
    /// It is the reverse leg of a point, or on the diagonal of a crossing.
    pub diverges: bool,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Left,
    Right,
}

/// It governs the trains that leave its circuit on one side.
pub struct Signal {
    pub name: Name,
    pub circuit: ElementId,
    pub facing: Side,
}

/// What a name in a plan stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Item {
    Element(ElementId),
    Signal(SignalId),
}

impl Plan {
    pub fn name(&self, item: impl Into<Item>) -> &Name {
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

    /// The side by which a train leaves `here` that came from its neighbour `last`.
    pub fn heading(&self, last: ElementId, here: ElementId) -> Side {
        self.elements[here].link_to(last).expect("links go both ways").side.opposite()
    }

    /// Where a train can go from `here` that came from `last`.
    pub fn onward(&self, last: ElementId, here: ElementId) -> impl Iterator<Item = &Link> {
        let element = &self.elements[here];
        let is_on_diagonal = element.diverges_to(last);
        let ahead = element.links_on(self.heading(last, here));
        ahead.filter(move |link| element.kind != Kind::Crossing || link.diverges == is_on_diagonal)
    }

    /// Where a train goes that passes a signal. `None` at the end of the track.
    pub fn beyond(&self, signal: SignalId) -> Option<ElementId> {
        let Signal { circuit, facing, .. } = self.signals[signal];
        self.elements[circuit].links_on(facing).next().map(|link| link.to)
    }
}

pub fn too_many_items(at: &Span) -> Diagnostic {
    let error = Diagnostic::error(format!("a plan has at most {} elements and signals", grouped(MAX_ITEMS)));
    error.at(at).note("verify it one part at a time")
}

impl Element {
    pub fn new(name: Name, kind: Kind) -> Self {
        Self { name, kind, links: Vec::new(), has_buffer_stop: false, hand: None }
    }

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

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.text.chars().all(is_word_character) {
            true => out.write_str(&self.text),
            false => write!(out, "\"{}\"", self.text.replace('"', "\"\"")),
        }
    }
}

/// Whether it can stand in a bare name, in a plan and in UMC.
pub fn is_word_character(letter: char) -> bool {
    pest::unicode::LETTER(letter) || letter.is_ascii_digit() || letter == '_'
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

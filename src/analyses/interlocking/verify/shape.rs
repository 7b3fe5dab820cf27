//! The routes of some trains, with all that tells one part of the station from another taken away.
//!
//! Elements are numbered afresh, each kind by itself, in the order in which the trains meet them. So two
//! sets of routes have one shape if a renaming makes them the same, and shapes can share a model's objects.

use rustc_hash::FxHashMap;

use crate::analyses::interlocking::plan::{ElementId, Item, Kind, SignalId};
use crate::analyses::interlocking::routes::{Course, Passage, Place};
use crate::gts::ids::Id;

const KINDS: usize = 3;

/// A course for each train.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shape(pub Vec<Course>);

/// What a shape keeps of the positions that routes need of a point.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Positions {
    #[default]
    Named,
    /// Only which are the same: the one that the first train needs is called normal.
    Compared,
}

#[derive(Clone, Default)]
struct Numbering {
    positions: Positions,
    /// For each point: whether the first train needs it reversed.
    first_needs: FxHashMap<ElementId, bool>,
    places: FxHashMap<ElementId, Place>,
    signals: FxHashMap<SignalId, SignalId>,
    /// How many of each kind have a number.
    counts: [usize; KINDS],
}

impl Shape {
    /// Trains are alike, so they are put in an order that depends little on the one given. Where it does
    /// depend on it, a shape is merely verified twice.
    pub fn of(courses: &[Course], positions: Positions) -> Self {
        let starting_with = |first: usize| {
            let mut rest: Vec<&Course> = courses.iter().collect();
            let mut numbering = Numbering { positions, ..Numbering::default() };
            let mut ordered = vec![numbering.course(rest.remove(first))];
            while let Some(next) = (0..rest.len()).min_by_key(|&at| numbering.clone().course(rest[at])) {
                ordered.push(numbering.course(rest.remove(next)));
            }
            Self(ordered)
        };
        (0..courses.len()).map(starting_with).min().expect("there is a train")
    }

    /// A name for each of its elements and signals.
    pub fn names(&self) -> impl Iterator<Item = (Item, String)> {
        let places = self.0.iter().flat_map(Course::footprint);
        let signals = self.0.iter().flat_map(|course| &course.passages).filter_map(|passage| passage.signal);
        let elements =
            places.map(|Place { element, kind }| (element.into(), format!("{kind}{}", element.index() / KINDS)));
        elements.chain(signals.map(|signal| (signal.into(), format!("signal{}", signal.index()))))
    }
}

impl Numbering {
    fn course(&mut self, course: &Course) -> Course {
        Course {
            passages: course.passages.iter().map(|passage| self.passage(passage)).collect(),
            astray: course.astray.iter().map(|&place| self.place(place)).collect(),
            leaves: course.leaves,
        }
    }

    fn passage(&mut self, passage: &Passage) -> Passage {
        let place = self.place(passage.place);
        let first_needs = *self.first_needs.entry(place.element).or_insert(passage.needs_reversed);
        let is_swapped = first_needs && self.positions == Positions::Compared;
        Passage {
            place,
            needs_reversed: passage.needs_reversed != is_swapped,
            sets_reversed: passage.sets_reversed != is_swapped,
            signal: passage.signal.map(|signal| self.signal(signal, place.element)),
            protected_by: passage.protected_by.map(|signal| self.signals[&signal]),
            // Facing only adds to what a signal must guarantee, so a shape may claim it of any point that is set right.
            is_facing: passage.is_facing || (place.kind == Kind::Point && !passage.is_set_wrongly()),
        }
    }

    fn place(&mut self, Place { element, kind }: Place) -> Place {
        *self.places.entry(element).or_insert_with(|| {
            let count = &mut self.counts[kind as usize];
            *count += 1;
            Place { element: ElementId::from_index((*count - 1) * KINDS + kind as usize), kind }
        })
    }

    /// A signal's object is tied to that of its circuit, which has at most two.
    fn signal(&mut self, signal: SignalId, circuit: ElementId) -> SignalId {
        let first = 2 * (circuit.index() / KINDS);
        let is_second = self.signals.values().any(|taken| taken.index() == first);
        *self.signals.entry(signal).or_insert(SignalId::from_index(first + usize::from(is_second)))
    }
}

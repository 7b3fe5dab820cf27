//! A station as railML has it: lengths of track with things along them, joined at their ends.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::interlocking::plan::{Name, Side};
use crate::gts::ids::{IdVec, ids};
use crate::source::Span;

ids!(TrackId, StretchId);

#[derive(Default)]
pub struct Network {
    /// They only give names to their stretches.
    pub tracks: IdVec<TrackId, Label>,
    pub stretches: IdVec<StretchId, Stretch>,
    pub junctions: Vec<Junction>,
    /// The ends at which the file says that the track ends.
    pub terminals: FxHashMap<End, Terminal>,
    pub table: Vec<TableRow>,
}

/// What the file calls something. Neither its name nor its id need be there, or be unique.
#[derive(Clone)]
pub struct Label {
    pub name: Option<String>,
    pub id: Option<String>,
    pub kind: String,
    pub origin: Span,
}

/// Track with no junction inside it. Its positions, in metres, rise from left to right.
pub struct Stretch {
    pub track: TrackId,
    pub length: f64,
    /// From left to right.
    pub marks: Vec<Mark>,
}

#[derive(Clone)]
pub struct Mark {
    pub position: f64,
    pub kind: MarkKind,
}

#[derive(Clone)]
pub enum MarkKind {
    Detector,
    Signal { label: Label, facing: Side },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct End {
    pub stretch: StretchId,
    pub side: Side,
}

pub struct Terminal {
    pub label: Label,
    pub is_buffer_stop: bool,
}

/// Where ends meet: a plain joint, a point, a crossing or a slip. An end is in at most one.
pub struct Junction {
    pub label: Label,
    /// At least one.
    pub ways: Vec<Way>,
    /// Which way the diverging leg of a point turns, seen from the stem.
    pub hand: Option<Side>,
}

/// Two ends between which trains can pass.
#[derive(Clone, Copy)]
pub struct Way {
    pub ends: [End; 2],
    pub is_straight: bool,
}

pub struct TableRow {
    pub label: Label,
    /// The id of a signal.
    pub entry: String,
    /// The id of a signal or a terminal.
    pub exit: String,
    /// Each end is one that a junction must be set to lead to.
    pub settings: Vec<(End, Span)>,
}

impl End {
    pub fn both(stretch: StretchId) -> [Self; 2] {
        [Side::Left, Side::Right].map(|side| Self { stretch, side })
    }

    pub fn opposite(self) -> Self {
        Self { side: self.side.opposite(), ..self }
    }
}

impl Mark {
    /// A signal that faces both ways is two.
    pub fn signals(label: Label, position: f64, facing: Option<Side>) -> impl Iterator<Item = Self> {
        let sides = [Side::Right, Side::Left].into_iter().filter(move |&side| facing.is_none_or(|own| own == side));
        sides.map(move |facing| Self { position, kind: MarkKind::Signal { label: label.clone(), facing } })
    }
}

impl Label {
    /// For one of the parts that something is made into.
    pub fn part(&self, name: &str, part: impl std::fmt::Display) -> Self {
        Self { name: Some(format!("{name}/{part}")), id: None, ..self.clone() }
    }
}

/// A different name for each: its own if no other has that, else its id, else one with a number.
pub fn distinct_names<'a>(labels: impl Iterator<Item = &'a Label> + Clone) -> Vec<Name> {
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    for label in labels.clone() {
        let id = label.id.iter().filter(|&id| Some(id) != label.name.as_ref());
        label.name.iter().chain(id).for_each(|word| *uses.entry(word).or_default() += 1);
    }
    let (mut taken, mut numbers) = (FxHashSet::default(), FxHashMap::default());
    let name = |label: &'a Label| {
        let words = || label.name.iter().chain(&label.id);
        let wanted = words().find(|word| uses[word.as_str()] == 1).or(words().next()).unwrap_or(&label.kind);
        let (mut text, number) = (wanted.clone(), numbers.entry(wanted).or_insert(1));
        while !taken.insert(text.clone()) {
            *number += 1;
            text = format!("{wanted} ({number})");
        }
        Name { text, origin: label.origin.clone() }
    };
    labels.map(name).collect()
}

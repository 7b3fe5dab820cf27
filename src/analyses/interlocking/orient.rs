//! Gives a plan one left and one right, as far as its track allows.
//!
//! A file may run each track in a direction of its own. Turning an element round changes no route.

use rustc_hash::FxHashMap;

use super::plan::{ElementId, Kind, Link, Plan};

/// What turns as one: an element, or one of the two paths of a crossing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Piece {
    element: ElementId,
    is_diagonal: bool,
}

impl Plan {
    /// Afterwards the track changes direction only where it must, as in a reversing loop.
    pub(super) fn orient(&mut self) {
        let turned = self.pieces_to_turn();
        for element in self.elements.ids() {
            let kind = self.elements[element].kind;
            for link in &mut self.elements[element].links {
                if turned[&Piece::holding(element, kind, link)] {
                    link.side = link.side.opposite();
                }
            }
            // Routes are numbered as they are found, which must not depend on the order in a file.
            self.elements[element].links.sort_by_key(|link| (link.diverges, link.side));
        }
        for signal in self.signals.iter_mut() {
            if turned.get(&Piece { element: signal.circuit, is_diagonal: false }) == Some(&true) {
                signal.facing = signal.facing.opposite();
            }
        }
    }

    fn pieces_to_turn(&self) -> FxHashMap<Piece, bool> {
        let piece = |element: ElementId, link: &Link| Piece::holding(element, self.elements[element].kind, link);
        let mut turned = FxHashMap::default();
        for first in self.elements.entries().flat_map(|(id, own)| own.links.iter().map(move |link| piece(id, link))) {
            let mut pending = vec![(first, false)];
            while let Some((here, turns)) = pending.pop() {
                if turned.contains_key(&here) {
                    continue;
                }
                turned.insert(here, turns);
                for link in self.elements[here.element].links.iter().filter(|link| piece(here.element, link) == here) {
                    let back = self.elements[link.to].link_to(here.element).expect("links go both ways");
                    pending.push((piece(link.to, back), turns != (back.side == link.side)));
                }
            }
        }
        turned
    }
}

impl Piece {
    fn holding(element: ElementId, kind: Kind, link: &Link) -> Self {
        Self { element, is_diagonal: kind == Kind::Crossing && link.diverges }
    }
}

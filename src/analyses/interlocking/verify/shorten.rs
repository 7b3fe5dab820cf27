//! Shortens the routes of trains that share elements, to what the built-in protocol can tell apart.
//!
//! A *stretch* of a route is a longest row of elements that the same trains pass. In that protocol a
//! stretch hands each message on in order, and can only add a refusal: a point fails to move, a signal
//! fails, or another train holds an element. One element of each sort does all that many can.
//! docs/interlocking.md has the argument.

use rustc_hash::FxHashSet;

use crate::analyses::interlocking::plan::{ElementId, Kind};
use crate::analyses::interlocking::routes::{Course, Passage, Place};

/// The courses have no fault, and each shares an element with another.
pub fn shortened(courses: &[Course]) -> Vec<Course> {
    let trains_on = |element| courses.iter().map(move |course| course.through(element).is_some());
    let users = |element| trains_on(element).filter(|&passes| passes).count();
    // Where a train stands, and the signals that it shares with another, are kept in any case.
    let mut kept: FxHashSet<ElementId> = courses.iter().flat_map(|course| [course.start(), course.end()]).collect();
    let passages = courses.iter().flat_map(|course| &course.passages);
    kept.extend(passages.filter(|it| it.signal.is_some() && users(element(it)) > 1).map(element));
    for course in courses {
        let stretches = course.passages.chunk_by(|one, next| trains_on(element(one)).eq(trains_on(element(next))));
        for (at, stretch) in stretches.enumerate() {
            match users(element(&stretch[0])) {
                1 => keep_of_own(stretch, at == 0, &mut kept),
                trains => keep_of_shared(stretch, trains, &mut kept),
            }
        }
    }
    let shorten = |course: &Course| {
        let mut last_signal = None;
        let passage = |passage: &Passage| {
            let is_plain = users(element(passage)) == 1 && !passage.sets_reversed;
            let kind = if is_plain { Kind::Circuit } else { passage.place.kind };
            let protected_by = last_signal;
            last_signal = passage.signal.or(last_signal);
            Passage { place: Place { kind, ..passage.place }, protected_by, is_facing: false, ..*passage }
        };
        let passages = course.passages.iter().filter(|it| kept.contains(&element(it))).map(passage).collect();
        Course { passages, astray: Vec::new(), leaves: course.leaves && users(course.end()) > 1 }
    };
    courses.iter().map(shorten).collect()
}

/// A signal, a point that has to move, and at least one element. To all that lies ahead, a point that
/// fails in the first stretch looks like a train that cancels, so there it is not needed.
fn keep_of_own(stretch: &[Passage], is_first: bool, kept: &mut FxHashSet<ElementId>) {
    kept.extend(stretch.iter().find(|passage| passage.signal.is_some()).map(element));
    kept.extend(stretch.iter().find(|passage| passage.sets_reversed && !is_first).map(element));
    fill(stretch, 1, kept);
}

/// Its ends, where the routes meet and part; a point between them that has to move; and an element for
/// each train, since each may hold a part.
fn keep_of_shared(stretch: &[Passage], trains: usize, kept: &mut FxHashSet<ElementId>) {
    kept.extend([&stretch[0], &stretch[stretch.len() - 1]].map(element));
    let inner = stretch.get(1..stretch.len() - 1).unwrap_or_default();
    kept.extend(inner.iter().filter(|passage| passage.sets_reversed).map(element).min());
    fill(stretch, trains, kept);
}

/// Keeps more of a stretch until it has so many elements, or all its own.
fn fill(stretch: &[Passage], least: usize, kept: &mut FxHashSet<ElementId>) {
    let (present, absent): (Vec<_>, Vec<_>) = stretch.iter().map(element).partition(|it| kept.contains(it));
    kept.extend(absent.into_iter().take(least.saturating_sub(present.len())));
}

fn element(passage: &Passage) -> ElementId {
    passage.place.element
}

//! Shortens the routes of trains that share elements, to what the built-in protocol can tell apart.
//!
//! A *stretch* of a route is a longest row of elements that the same trains pass. In that protocol a
//! stretch hands each message on in order, and can only add a refusal: a signal fails, or another train
//! holds an element. One element of each sort does all that many can. A point that fails to move looks
//! like a cancellation to other trains, so none is kept for that, and the shape of these routes need only
//! compare positions.
//! docs/interlocking.md has the argument.

use rustc_hash::FxHashSet;

use crate::analyses::interlocking::plan::{ElementId, Kind};
use crate::analyses::interlocking::routes::{Course, Passage, Place};

/// Each course shares an element with another.
pub fn shortened(courses: &[Course]) -> Vec<Course> {
    let trains_on = |element| courses.iter().map(move |course| course.footprint().any(|it| it.element == element));
    let users = |element| trains_on(element).filter(|&passes| passes).count();
    // Where a train stands, and the signals that it shares with another, are kept in any case.
    let mut kept: FxHashSet<ElementId> = courses.iter().flat_map(|course| [course.start(), course.end()]).collect();
    let passages = courses.iter().flat_map(|course| &course.passages);
    kept.extend(passages.filter(|it| it.signal.is_some() && users(element(it)) > 1).map(element));
    for course in courses {
        keep_of_faults(course, |element| users(element) > 1, &mut kept);
        let stretches = course.passages.chunk_by(|one, next| trains_on(element(one)).eq(trains_on(element(next))));
        for stretch in stretches {
            match users(element(&stretch[0])) {
                1 => keep_of_own(stretch, &mut kept),
                trains => keep_of_shared(stretch, trains, &mut kept),
            }
        }
    }
    let shorten = |course: &Course| {
        let mut last_signal = None;
        let passage = |passage: &Passage| {
            let is_plain = users(element(passage)) == 1 && !passage.is_set_wrongly();
            let kind = if is_plain { Kind::Circuit } else { passage.place.kind };
            let is_facing = passage.is_facing && passage.is_set_wrongly();
            let protected_by = last_signal;
            last_signal = passage.signal.or(last_signal);
            Passage { place: Place { kind, ..passage.place }, protected_by, is_facing, ..*passage }
        };
        let passages = course.passages.iter().filter(|it| kept.contains(&element(it))).map(passage).collect();
        let astray = course.astray.iter().filter(|place| kept.contains(&place.element)).copied().collect();
        Course { passages, astray, leaves: course.leaves && users(course.end()) > 1 }
    };
    courses.iter().map(shorten).collect()
}

/// The points that are set wrongly. Of a run astray: its ends, all that it shares, and the first
/// element that its train therefore never frees.
fn keep_of_faults(course: &Course, is_shared: impl Fn(ElementId) -> bool, kept: &mut FxHashSet<ElementId>) {
    kept.extend(course.passages.iter().filter(|passage| passage.is_set_wrongly()).map(element));
    kept.extend(course.passages.get(course.length_on_route()).map(element));
    let astray = course.astray.iter().map(|place| place.element);
    kept.extend(astray.clone().next().into_iter().chain(astray.clone().next_back()));
    kept.extend(astray.filter(|&element| is_shared(element) || course.through(element).is_some()));
}

/// At least one element, and two signals: one that fails to clear can make the next one stick.
fn keep_of_own(stretch: &[Passage], kept: &mut FxHashSet<ElementId>) {
    kept.extend(stretch.iter().filter(|passage| passage.signal.is_some()).take(2).map(element));
    fill(stretch, 1, kept);
}

/// Its ends, where the routes meet and part, and an element for each train, since each may hold a part.
fn keep_of_shared(stretch: &[Passage], trains: usize, kept: &mut FxHashSet<ElementId>) {
    kept.extend([&stretch[0], &stretch[stretch.len() - 1]].map(element));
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

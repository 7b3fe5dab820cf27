//! Joins the elements: every leg leads somewhere, and is written at both of its ends.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;

use super::syntax::{Version, WrittenElement, WrittenLink};
use super::{Directory, Read};
use crate::analyses::interlocking::plan::Side::{Left, Right};
use crate::analyses::interlocking::plan::{ElementId, Item, Kind, Link, Plan, Side};
use crate::source::{Diagnostic, listed};

struct Leg {
    name: &'static str,
    side: Side,
    diverges: bool,
}

/// A point's stem is written as the side that it is on, and its other legs are on the far side.
fn legs_of(element: &WrittenElement) -> Read<Vec<Leg>> {
    let through = |name, side| Leg { name, side, diverges: false };
    let diverging = |name, side| Leg { name, side, diverges: true };
    let sides = [through("left", Left), through("right", Right)];
    Ok(match element.kind {
        Kind::Circuit => sides.into(),
        Kind::Crossing => {
            sides.into_iter().chain([diverging("diagonal-left", Left), diverging("diagonal-right", Right)]).collect()
        }
        Kind::Point => {
            let stem = sides.into_iter().find(|side| element.links.iter().any(|link| link.leg == side.name));
            let stem = stem.ok_or_else(|| dangling(element, "stem").note("give it as `left NAME` or `right NAME`"))?;
            let far = stem.side.opposite();
            vec![stem, through("normal", far), diverging("reverse", far)]
        }
    })
}

pub fn resolve(element: &WrittenElement, directory: &Directory) -> Read<Vec<Link>> {
    let (name, legs) = (&element.name.text, legs_of(element)?);
    let mut links: Vec<Link> = Vec::new();
    for written in &element.links {
        let Some(&Leg { side, diverges, .. }) = legs.iter().find(|leg| leg.name == written.leg) else {
            let error = Diagnostic::error(format!("the {} `{name}` has no {} leg", element.kind, written.leg));
            let known: Vec<String> = legs.iter().map(|leg| format!("`{}`", leg.name)).collect();
            return Err(error.at(&written.span).note(format!("its legs are {}", listed(&known, "and"))));
        };
        let link = Link { to: neighbour(element, written, directory)?, side, diverges, origin: written.span.clone() };
        for other in links.iter().filter(|other| other.side == side) {
            let clash = |message| Diagnostic::error(message).at(&link.origin).label(&other.origin, "this is the other");
            if other.diverges == diverges {
                return Err(clash(format!("`{name}` has two {} legs", written.leg)));
            }
            if other.to == link.to {
                let error = clash(format!("two legs of `{name}` lead to `{}`", written.to.text));
                return Err(error.note("put a circuit on one of them, so that routes can tell them apart"));
            }
        }
        links.push(link);
    }
    match legs.iter().find(|leg| element.links.iter().all(|link| link.leg != leg.name)) {
        Some(leg) if element.kind != Kind::Circuit => Err(dangling(element, &format!("{} leg", leg.name))),
        _ => Ok(links),
    }
}

fn neighbour(element: &WrittenElement, link: &WrittenLink, directory: &Directory) -> Read<ElementId> {
    let (name, leg, to) = (&element.name.text, &link.leg, &link.to.text);
    let unknown = || format!("the {leg} leg of `{name}` dangles: the plan has nothing called `{to}`");
    match directory.get_or(&link.to, unknown)? {
        Item::Element(id) => Ok(id),
        Item::Signal(_) => {
            let error = Diagnostic::error(format!("the {leg} leg of `{name}` leads to the signal `{to}`"));
            Err(error.at(&link.to.origin).note("a signal stands on a circuit, and is no part of the track"))
        }
    }
}

fn dangling(element: &WrittenElement, leg: &str) -> Diagnostic {
    let error = Diagnostic::error(format!("the {leg} of `{}` dangles", element.name.text));
    error.label(&element.name.origin, format!("this {} needs a neighbour there", element.kind))
}

/// Version 1 has one left and one right. In version 2 the track may change direction, and run in a loop.
pub fn check(plan: &Plan, version: Version) -> Read<()> {
    refuse_one_sided(plan, version)?;
    if version == Version::One { refuse_loop(plan) } else { refuse_tight_loop(plan) }
}

fn refuse_one_sided(plan: &Plan, version: Version) -> Read<()> {
    for (id, element) in plan.elements.entries() {
        for link in &element.links {
            let (neighbour, far) = (&plan.elements[link.to], link.side.opposite());
            if !neighbour.links.iter().any(|back| back.to == id && (back.side == far || version == Version::Two)) {
                let (name, other) = (&element.name.text, &neighbour.name.text);
                return Err(Diagnostic::error(format!("the link between `{name}` and `{other}` is one-sided"))
                    .label(&link.origin, format!("`{name}` has `{other}` on its {}", link.side))
                    .label(&neighbour.name.origin, format!("`{other}` does not have `{name}` on its {far}")));
            }
        }
    }
    Ok(())
}

/// An element knows its legs by the neighbours that they lead to.
fn refuse_tight_loop(plan: &Plan) -> Read<()> {
    for (id, element) in plan.elements.entries() {
        let is_repeated = |link: &&Link| element.links.iter().filter(|other| other.to == link.to).count() > 1;
        if let Some(link) = element.links.iter().find(|link| link.to == id || is_repeated(link)) {
            let error = Diagnostic::error(format!("the track leads straight back to `{}`", element.name.text));
            return Err(error.at(&link.origin).note("a loop needs at least three elements"));
        }
    }
    Ok(())
}

fn refuse_loop(plan: &Plan) -> Read<()> {
    let rightwards = |id: ElementId| plan.elements[id].links_on(Right);
    let track: DiGraphMap<ElementId, ()> =
        plan.elements.ids().flat_map(|id| rightwards(id).map(move |link| (id, link.to))).collect();
    for component in kosaraju_scc(&track) {
        let first = *component.iter().min().expect("no component is empty");
        if let Some(link) = rightwards(first).find(|link| component.contains(&link.to)) {
            let (_, rest) = astar(&track, link.to, |id| id == first, |_| 1, |_| 0).expect("they are in one component");
            let names: Vec<&str> = [first].into_iter().chain(rest).map(|id| plan.name(id).text.as_str()).collect();
            let error = Diagnostic::error(format!("the track runs in a loop: {}", names.join(" - ")));
            return Err(error.at(&link.origin).note("going right must never lead back to the same element"));
        }
    }
    Ok(())
}

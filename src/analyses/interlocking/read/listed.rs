//! Resolves the routes that a plan lists, and drives those that it gives element by element.

use indexmap::IndexMap;

use super::syntax::{WrittenRoute, WrittenSetting};
use super::{Directory, Read};
use crate::analyses::interlocking::plan::{ElementId, Item, Kind, Name, Plan, Side, SignalId};
use crate::analyses::interlocking::routes::{Passage, Row, Setting};
use crate::source::{Diagnostic, Span, listed};

/// A train part of the way along a listed route.
struct Drive<'a> {
    plan: &'a Plan,
    passed: Vec<ElementId>,
    here: ElementId,
    /// Unknown until it meets a signal or moves.
    heading: Option<Side>,
}

/// The elements of each route that is given by its itinerary, in the order listed.
pub fn paths(plan: &Plan, routes: &[WrittenRoute], directory: &Directory) -> Read<Vec<Vec<ElementId>>> {
    let mut found = IndexMap::new();
    for (number, route) in (1..).zip(routes) {
        let WrittenRoute::Itinerary(names) = route else { continue };
        if let Some(other) = found.insert(drive(plan, number, names, directory)?, line(names)) {
            let error = Diagnostic::error(format!("route {number} is listed twice"));
            return Err(error.at(&line(names)).label(&other, "this is the same"));
        }
    }
    Ok(found.into_keys().collect())
}

/// A row for each route, in the order listed.
pub fn table(plan: &Plan, routes: &[WrittenRoute], directory: &Directory) -> Read<Vec<Row>> {
    let setting = |written: &WrittenSetting| {
        let point = plan.element(&written.point, Kind::Point, directory, "a route sets points")?;
        Ok(Setting { point, reversed: written.reversed, origin: written.span.clone() })
    };
    let row = |(number, route): (usize, &WrittenRoute)| match route {
        WrittenRoute::Itinerary(names) => row_along(plan, &drive(plan, number, names, directory)?, line(names)),
        WrittenRoute::Row { name, entry, exit, settings } => Ok(Row {
            name: name.clone(),
            entry: match directory.get(entry)? {
                Item::Signal(signal) => signal,
                other => return Err(plan.misfit(entry, other, "a route starts at a signal")),
            },
            exit: match directory.get(exit)? {
                signal @ Item::Signal(_) => signal,
                _ => plan.element(exit, Kind::Circuit, directory, "a route ends at a signal or on a circuit")?.into(),
            },
            settings: settings.iter().map(setting).collect::<Read<_>>()?,
            is_itinerary: false,
        }),
    };
    (1..).zip(routes).map(row).collect()
}

/// The row that sets every point as a path needs.
fn row_along(plan: &Plan, path: &[ElementId], origin: Span) -> Read<Row> {
    let course = plan.course(path);
    let Some(entry) = course.passages[0].signal else {
        let message = format!("a route starts at a signal, but `{}` has none that way", plan.name(path[0]).text);
        return Err(Diagnostic::error(message).at(&origin));
    };
    let points = course.passages.iter().filter(|passage| passage.place.kind == Kind::Point);
    let setting =
        |it: &Passage| Setting { point: it.place.element, reversed: it.needs_reversed, origin: origin.clone() };
    let (settings, text) =
        (points.map(setting).collect(), format!("{}-{}", plan.name(entry).text, plan.name(course.end()).text));
    Ok(Row { name: Name { text, origin }, entry, exit: course.end().into(), settings, is_itinerary: true })
}

fn line(names: &[Name]) -> Span {
    names[0].origin.to(&names[names.len() - 1].origin)
}

fn drive(plan: &Plan, number: usize, names: &[Name], directory: &Directory) -> Read<Vec<ElementId>> {
    let refusal = |why: String, name: &Name| {
        Diagnostic::error(format!("route {number} cannot be driven: {why}")).at(&name.origin)
    };
    let here = plan.element(&names[0], Kind::Circuit, directory, "a route starts on a circuit")?;
    let mut drive = Drive { plan, passed: Vec::new(), here, heading: None };
    for name in &names[1..] {
        let moved = match directory.get(name)? {
            Item::Element(next) => drive.enter(next),
            Item::Signal(signal) => drive.pass(signal),
        };
        moved.map_err(|why| refusal(why, name).note(drive.choices()))?;
    }
    plan.element(&names[names.len() - 1], Kind::Circuit, directory, "a route ends on a circuit")?;
    if drive.passed.is_empty() {
        return Err(refusal("it leads nowhere".into(), &names[0]));
    }
    drive.passed.push(drive.here);
    Ok(drive.passed)
}

impl Drive<'_> {
    fn pass(&mut self, id: SignalId) -> Result<(), String> {
        let (signal, name) = (&self.plan.signals[id], &self.plan.name(id).text);
        if signal.circuit != self.here {
            return Err(format!("the signal `{name}` is on `{}`", self.plan.name(signal.circuit).text));
        }
        if *self.heading.get_or_insert(signal.facing) != signal.facing {
            return Err(format!("the signal `{name}` is for trains that go {}", signal.facing));
        }
        Ok(())
    }

    fn enter(&mut self, next: ElementId) -> Result<(), String> {
        let element = &self.plan.elements[self.here];
        let name = &element.name.text;
        if element.link_to(next).is_none() {
            return Err(format!("`{}` is not next to `{name}`", self.plan.name(next).text));
        }
        if !self.onward().any(|open| open == next) {
            return Err(match element.kind {
                Kind::Circuit => format!("it turns round on `{name}`"),
                _ if self.passed.last() == Some(&next) => format!("it turns round on `{name}`"),
                Kind::Point => format!("it joins the normal and reverse legs of `{name}`"),
                Kind::Crossing => format!("it changes from one path of `{name}` to the other"),
            });
        }
        self.passed.push(self.here);
        (self.here, self.heading) = (next, Some(self.plan.heading(self.here, next)));
        Ok(())
    }

    fn onward(&self) -> impl Iterator<Item = ElementId> {
        let element = &self.plan.elements[self.here];
        let is_on_diagonal = self.passed.last().is_some_and(|&last| element.diverges_to(last));
        let ahead = element.links.iter().filter(|link| self.heading.is_none_or(|heading| link.side == heading));
        ahead.filter(move |link| element.kind != Kind::Crossing || link.diverges == is_on_diagonal).map(|link| link.to)
    }

    fn choices(&self) -> String {
        let here = &self.plan.name(self.here).text;
        let onward: Vec<String> = self.onward().map(|id| format!("`{}`", self.plan.name(id).text)).collect();
        match onward.as_slice() {
            [] => format!("the track ends at `{here}`"),
            _ => format!("after `{here}` comes {}", listed(&onward, "or")),
        }
    }
}

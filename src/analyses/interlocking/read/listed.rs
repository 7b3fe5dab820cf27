//! Drives each route that a plan lists.

use indexmap::IndexMap;

use super::{Directory, Read};
use crate::analyses::interlocking::plan::{ElementId, Item, Kind, Plan, Side, SignalId};
use crate::source::{Diagnostic, Span, listed};

/// A train part of the way along a listed route.
struct Drive<'a> {
    plan: &'a Plan,
    passed: Vec<ElementId>,
    here: ElementId,
    /// Unknown until it meets a signal or moves.
    heading: Option<Side>,
}

/// The elements of each route, in the order listed.
pub fn resolve(plan: &Plan, routes: &[Vec<Span>], directory: &Directory) -> Read<Vec<Vec<ElementId>>> {
    let mut found = IndexMap::new();
    for (number, names) in (1..).zip(routes) {
        let line = names[0].to(&names[names.len() - 1]);
        if let Some(other) = found.insert(drive(plan, number, names, directory)?, line.clone()) {
            let error = Diagnostic::error(format!("route {number} is listed twice"));
            return Err(error.at(&line).label(&other, "this is the same"));
        }
    }
    Ok(found.into_keys().collect())
}

fn drive(plan: &Plan, number: usize, names: &[Span], directory: &Directory) -> Read<Vec<ElementId>> {
    let refusal = |why: String, name| Diagnostic::error(format!("route {number} cannot be driven: {why}")).at(name);
    let here = plan.circuit(&names[0], directory, "a route starts on a circuit")?;
    let mut drive = Drive { plan, passed: Vec::new(), here, heading: None };
    for name in &names[1..] {
        let moved = match directory.get(name)? {
            Item::Element(next) => drive.enter(next),
            Item::Signal(signal) => drive.pass(signal),
        };
        moved.map_err(|why| refusal(why, name).note(drive.choices()))?;
    }
    plan.circuit(&names[names.len() - 1], directory, "a route ends on a circuit")?;
    if drive.passed.is_empty() {
        return Err(refusal("it leads nowhere".into(), &names[0]));
    }
    drive.passed.push(drive.here);
    Ok(drive.passed)
}

impl Drive<'_> {
    fn pass(&mut self, id: SignalId) -> Result<(), String> {
        let (signal, name) = (&self.plan.signals[id], self.plan.name(id).text());
        if signal.circuit != self.here {
            return Err(format!("the signal `{name}` is on `{}`", self.plan.name(signal.circuit).text()));
        }
        if *self.heading.get_or_insert(signal.facing) != signal.facing {
            return Err(format!("the signal `{name}` is for trains that go {}", signal.facing));
        }
        Ok(())
    }

    fn enter(&mut self, next: ElementId) -> Result<(), String> {
        let element = &self.plan.elements[self.here];
        let name = element.name.text();
        let Some(link) = element.link_to(next) else {
            return Err(format!("`{}` is not next to `{name}`", self.plan.name(next).text()));
        };
        if !self.onward().any(|open| open == next) {
            return Err(match element.kind {
                Kind::Circuit => format!("it turns round on `{name}`"),
                _ if self.passed.last() == Some(&next) => format!("it turns round on `{name}`"),
                Kind::Point => format!("it joins the normal and reverse legs of `{name}`"),
                Kind::Crossing => format!("it changes from one path of `{name}` to the other"),
            });
        }
        self.passed.push(self.here);
        (self.here, self.heading) = (next, Some(link.side));
        Ok(())
    }

    fn onward(&self) -> impl Iterator<Item = ElementId> {
        let element = &self.plan.elements[self.here];
        let is_on_diagonal = self.passed.last().is_some_and(|&last| element.diverges_to(last));
        let ahead = element.links.iter().filter(|link| self.heading.is_none_or(|heading| link.side == heading));
        ahead.filter(move |link| element.kind != Kind::Crossing || link.diverges == is_on_diagonal).map(|link| link.to)
    }

    fn choices(&self) -> String {
        let here = self.plan.name(self.here).text();
        let onward: Vec<String> = self.onward().map(|id| format!("`{}`", self.plan.name(id).text())).collect();
        match onward.as_slice() {
            [] => format!("the track ends at `{here}`"),
            _ => format!("after `{here}` comes {}", listed(&onward, "or")),
        }
    }
}

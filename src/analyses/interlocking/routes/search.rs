//! Finds the routes that the track allows.

use indexmap::IndexSet;

use super::{Course, Listing, Route, Row};
use crate::analyses::interlocking::plan::{ElementId, Kind, Plan, Routing};
use crate::source::{Diagnostic, Span, grouped};

/// More than the largest stations have; two trains on them make millions of configurations.
const MAX_SIGNALLED_ROUTES: usize = 2000;
/// Where every path is a route, a small station has thousands.
const MAX_PATHS: usize = 5000;

type Path = Vec<ElementId>;

/// A depth-first walk along the track, which ends as soon as it has found too much.
struct Walk<'a> {
    plan: &'a Plan,
    found: Vec<Path>,
    /// The paths that come back to an element of their own, which no route can reserve twice.
    looping: Vec<Path>,
}

impl Plan {
    /// Makes every path between two circuits a route: the listed ones, then the others by their first
    /// circuit and their length.
    pub fn route_every_path(&mut self, listed: Vec<Path>) -> Result<(), Diagnostic> {
        self.routing = Routing::EveryPath;
        let mut walk = Walk::new(self);
        for start in self.elements_of(Kind::Circuit) {
            self.elements[start].links.iter().try_for_each(|link| walk.extend(&mut vec![start], link.to))?;
        }
        walk.found.sort_by_key(|path| (path[0], path.len(), path.clone()));
        let listed_count = listed.len();
        let ordered: IndexSet<Path> = listed.into_iter().chain(walk.found).collect();
        let route = |(index, path): (usize, &Path)| Route {
            course: self.course(path),
            listing: if index < listed_count { Listing::Itinerary } else { Listing::Unlisted },
        };
        self.routes = ordered.iter().enumerate().map(route).collect();
        Ok(())
    }

    /// Takes the routes of the table, or without one those from signal to signal.
    pub fn route_by_signals(&mut self, table: Vec<Row>, warnings: &mut Vec<Diagnostic>) -> Result<(), Diagnostic> {
        self.routing = if table.is_empty() { Routing::Signals } else { Routing::Table };
        let mut allowed = self.between_signals(warnings)?;
        if table.is_empty() {
            self.routes = allowed.into_iter().map(|course| Route { course, listing: Listing::Unlisted }).collect();
            return Ok(());
        }
        self.limit_routes(table.len(), &table[table.len() - 1].name.origin)?;
        self.routes = self.follow_table(table, &allowed, warnings)?;
        allowed.retain(|course| self.routes.iter().all(|route| !route.course.elements().eq(course.elements())));
        self.not_in_table = allowed;
        Ok(())
    }

    fn limit_routes(&self, count: usize, at: &Span) -> Result<(), Diagnostic> {
        let most = if self.routing == Routing::EveryPath { MAX_PATHS } else { MAX_SIGNALLED_ROUTES };
        if count > most {
            let error = Diagnostic::error(format!("the plan has more than {} routes", grouped(most)));
            return Err(error.at(at).note("verify it one part at a time"));
        }
        Ok(())
    }

    /// By their signal, then by their length, then with normal legs first.
    fn between_signals(&self, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Course>, Diagnostic> {
        let mut walk = Walk::new(self);
        for (id, signal) in self.signals.entries() {
            let earlier = walk.found.len();
            self.beyond(id).map_or(Ok(()), |first| walk.extend(&mut vec![signal.circuit], first))?;
            walk.found[earlier..].sort_by_key(Vec::len);
        }
        if let Some(path) = walk.looping.first() {
            let names: Vec<String> = path.iter().map(|&id| self.name(id).to_string()).collect();
            let warning = Diagnostic::warning("a way that meets an element twice before the next signal is no route");
            warnings.push(warning.at(&self.name(path[0]).origin).note(format!("one is {}", names.join(" "))));
        }
        Ok(walk.found.iter().map(|path| self.course(path)).collect())
    }
}

impl<'a> Walk<'a> {
    fn new(plan: &'a Plan) -> Self {
        Self { plan, found: Vec::new(), looping: Vec::new() }
    }

    /// Finds the routes that start with `path` and go on to `here`.
    fn extend(&mut self, path: &mut Path, here: ElementId) -> Result<(), Diagnostic> {
        let (plan, last, is_looping) = (self.plan, path[path.len() - 1], path.contains(&here));
        let mut onward = plan.onward(last, here).peekable();
        let takes_every_path = plan.routing == Routing::EveryPath;
        let must_end = onward.peek().is_none() || (!takes_every_path && plan.signal_ahead(last, here).is_some());
        path.push(here);
        if is_looping {
            self.looping.push(path.clone());
        } else if must_end || (takes_every_path && plan.elements[here].kind == Kind::Circuit) {
            self.found.push(path.clone());
        }
        plan.limit_routes(self.found.len() + self.looping.len(), &plan.name(path[0]).origin)?;
        if !is_looping && !must_end {
            onward.try_for_each(|link| self.extend(path, link.to))?;
        }
        path.pop();
        Ok(())
    }
}

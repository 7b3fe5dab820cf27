//! Lays the rows of an engineer's route table on the track.
//!
//! A row means the way from its entry to its exit that agrees best with its points, or else a direct
//! one that is a single point off. That way is what the route reserves.
//! Its points are set as the row says all the same, and the train goes where they lie.

use petgraph::algo::astar;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::{Course, Listing, Passage, Place, Route, RouteId};
use crate::analyses::interlocking::plan::{ElementId, Item, Kind, MAX_ITEMS, Name, Plan, SignalId};
use crate::gts::ids::IdVec;
use crate::source::{Diagnostic, Span};

/// A way costs 1 for each element. Passing a signal outweighs any length, and a fault any number of signals.
const SIGNAL_COST: u64 = 2 * MAX_ITEMS as u64;
const FAULT_COST: u64 = SIGNAL_COST * SIGNAL_COST;

pub struct Row {
    pub name: Name,
    pub entry: SignalId,
    /// A signal or a circuit.
    pub exit: Item,
    pub settings: Vec<Setting>,
    /// The file names each element of its way, which is then not in doubt.
    pub is_itinerary: bool,
}

pub struct Setting {
    pub point: ElementId,
    pub reversed: bool,
    pub origin: Span,
}

/// A point that a row sets wrongly, or a facing point that it does not set.
pub struct Fault {
    pub point: ElementId,
    pub needs_reversed: bool,
    /// Where the row sets it.
    pub setting: Option<Span>,
}

/// A train that has just come to `here` from `last`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Arrival {
    last: ElementId,
    here: ElementId,
}

type Moves = DiGraphMap<Arrival, ()>;

impl Row {
    fn setting(&self, point: ElementId) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.point == point)
    }

    fn fault(&self, &Passage { place, needs_reversed, is_facing, .. }: &Passage) -> Option<Fault> {
        let setting = self.setting(place.element);
        let is_fault = setting.map_or(is_facing, |setting| setting.reversed != needs_reversed);
        is_fault.then(|| Fault { point: place.element, needs_reversed, setting: setting.map(|it| it.origin.clone()) })
    }

    /// One wrong point can still lead to the right exit, past another signal. So where a row's way passes a
    /// signal, it means a direct one that is only one point off, unless another row has that.
    fn direct_way<'a>(&self, way: &Course, unclaimed: &[&'a Course]) -> Option<&'a Course> {
        let is_in_doubt = !self.is_itinerary && way.passages[1..].iter().any(|passage| passage.signal.is_some());
        let is_direct = |other: &Course| other.passages[0].signal == Some(self.entry) && other.end() == way.end();
        let faults = |other: &Course| other.passages.iter().filter_map(|passage| self.fault(passage)).count();
        unclaimed.iter().copied().find(|other| is_in_doubt && is_direct(other) && faults(other) == 1)
    }
}

impl Plan {
    /// `allowed` has the routes from signal to signal.
    pub(super) fn follow_table(
        &self,
        table: Vec<Row>,
        allowed: &[Course],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<IdVec<RouteId, Route>, Diagnostic> {
        let moves = self.moves();
        let ways: Vec<Course> = table.iter().map(|row| self.best_way(row, &moves)).collect::<Result<_, _>>()?;
        let unclaimed = Vec::from_iter(allowed.iter().filter(|course| !ways.contains(course)));
        let route = |(row, way): (Row, Course)| {
            let meant = row.direct_way(&way, &unclaimed).cloned().unwrap_or(way);
            self.route_along(row, meant)
        };
        let routes: IdVec<RouteId, Route> = table.into_iter().zip(ways.iter().cloned()).map(route).collect();
        let rows = || routes.iter().filter_map(|route| Some((route, route.row()?)));
        for (route, row) in rows() {
            let place = |fault: &Fault| fault.setting.clone().unwrap_or_else(|| row.name.origin.clone());
            let warning = |fault| Diagnostic::warning(self.tell_fault(row, fault)).at(&place(fault));
            warnings.extend(route.faults().iter().map(warning));
        }
        warnings.extend(repeated_way(&routes, &unclaimed));
        let mut settings = rows().flat_map(|(route, row)| row.settings.iter().map(move |setting| (route, setting)));
        if let Some((_, setting)) = settings.find(|(route, setting)| route.course.through(setting.point).is_none()) {
            let warning = Diagnostic::warning("points that a route sets but does not pass are ignored");
            warnings.push(warning.label(&setting.origin, "this is the first"));
        }
        Ok(routes)
    }

    fn moves(&self) -> Moves {
        let mut moves = Moves::new();
        for (last, element) in self.elements.entries() {
            for here in element.links.iter().map(|link| link.to) {
                let arrival = moves.add_node(Arrival { last, here });
                for link in self.onward(last, here) {
                    moves.add_edge(arrival, Arrival { last: here, here: link.to }, ());
                }
            }
        }
        moves
    }

    fn best_way(&self, row: &Row, moves: &Moves) -> Result<Course, Diagnostic> {
        for setting in &row.settings {
            if let Some(other) = row.setting(setting.point).filter(|other| other.reversed != setting.reversed) {
                let message = format!("the route {} sets `{}` both ways", row.name, self.name(setting.point).text);
                return Err(Diagnostic::error(message).at(&setting.origin).label(&other.origin, "this is the other"));
            }
        }
        let Some(path) = self.cheapest_path(row, moves) else {
            let (entry, exit) = (&self.name(row.entry).text, &self.name(row.exit).text);
            let message = format!("the route {} cannot be driven: no way leads from `{entry}` to `{exit}`", row.name);
            return Err(Diagnostic::error(message).at(&row.name.origin));
        };
        Ok(self.course(&path))
    }

    fn route_along(&self, row: Row, mut course: Course) -> Route {
        let mut faults = Vec::new();
        for passage in &mut course.passages {
            if let Some(fault) = row.fault(passage) {
                passage.sets_reversed = !fault.needs_reversed;
                faults.push(fault);
            }
        }
        course.astray = self.astray(&course);
        course.leaves &= course.astray.is_empty();
        Route { course, listing: Listing::Row(row, faults) }
    }

    fn cheapest_path(&self, row: &Row, moves: &Moves) -> Option<Vec<ElementId>> {
        let first = Arrival { last: self.signals[row.entry].circuit, here: self.beyond(row.entry)? };
        let cost = |Arrival { last, here }: Arrival, next: ElementId| {
            let needs_reversed = [last, next].iter().any(|&leg| self.elements[here].diverges_to(leg));
            let is_facing = self.onward(last, here).count() == 2;
            let is_fault = row.setting(here).map_or(is_facing, |setting| setting.reversed != needs_reversed);
            1 + SIGNAL_COST * u64::from(self.signal_ahead(last, here).is_some()) + FAULT_COST * u64::from(is_fault)
        };
        let search = |is_end: &dyn Fn(Arrival) -> bool| {
            astar(moves, first, is_end, |edge| cost(edge.source(), edge.target().here), |_| 0)
        };
        let (_, way) = match row.exit {
            Item::Element(circuit) => search(&|at| at.here == circuit),
            // Some tables end a route at the back of a signal for the other direction.
            Item::Signal(exit) => search(&|at| self.signal_ahead(at.last, at.here) == Some(exit))
                .or_else(|| search(&|at| at.here == self.signals[exit].circuit)),
        }?;
        let path: Vec<ElementId> = [first.last].into_iter().chain(way.iter().map(|arrival| arrival.here)).collect();
        path.iter().enumerate().all(|(at, element)| !path[..at].contains(element)).then_some(path)
    }

    /// Off its route a train finds the points in their normal position, and runs on until it meets a signal.
    fn astray(&self, course: &Course) -> Vec<Place> {
        let Some(at) = course.turning_off() else { return Vec::new() };
        let [mut last, mut here] = [at - 1, at].map(|at| course.passages[at].place.element);
        let mut astray: Vec<Place> = Vec::new();
        // The count ends a run round a loop that has no signal.
        while astray.len() < 2 * self.elements.len() && self.signal_ahead(last, here).is_none() {
            let is_reversed = course.through(here).is_some_and(|passage| passage.sets_reversed);
            let Some(link) = self.onward(last, here).min_by_key(|link| link.diverges != is_reversed) else { break };
            (last, here) = (here, link.to);
            astray.push(self.place(here));
        }
        if let Some(end) = astray.iter().rposition(|place| place.kind == Kind::Circuit) {
            astray.truncate(end + 1);
        }
        astray
    }

    pub fn tell_fault(&self, row: &Row, fault: &Fault) -> String {
        let (point, exit) = (&self.name(fault.point).text, &self.name(row.exit).text);
        let [needed, other] = [fault.needs_reversed, !fault.needs_reversed].map(Setting::position);
        match fault.setting {
            Some(_) => {
                format!("the route {} sets `{point}` {other}, but the way to `{exit}` needs it {needed}", row.name)
            }
            None => format!("the route {} does not set `{point}`, which the way to `{exit}` needs {needed}", row.name),
        }
    }
}

/// One wrong point can also make a row the same as another. Both are sound, so it is only suspect.
fn repeated_way(routes: &IdVec<RouteId, Route>, unclaimed: &[&Course]) -> Option<Diagnostic> {
    let mut first_rows = FxHashMap::default();
    routes.iter().find_map(|route| {
        let (row, way) = (route.row()?, &route.course);
        let earlier: &Row = first_rows.insert(way, row)?;
        unclaimed.iter().find(|other| other.start() == way.start() && other.end() == way.end())?;
        let warning = Diagnostic::warning(format!("the routes {} and {} take the same way", earlier.name, row.name));
        let warning = warning.at(&row.name.origin).label(&earlier.name.origin, "this is the other");
        Some(warning.note("a point may be wrong, since the table lacks another way between the same ends"))
    })
}

impl Setting {
    pub fn position(reversed: bool) -> &'static str {
        if reversed { "reverse" } else { "normal" }
    }
}

//! The ways to give routes to trains that start on different circuits.

use std::fmt;

use num_bigint::BigUint;

use super::plan::{ElementId, Plan};
use super::routes::RouteId;
use crate::gts::ids::{Id, IdVec};
use crate::source::Diagnostic;

/// The route of each train. It displays as `--routes` takes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration(pub Vec<RouteId>);

/// Those to verify, at least one and made as they are needed.
pub struct Configurations<'a> {
    pub trains: usize,
    pub count: BigUint,
    pub each: Box<dyn Iterator<Item = Configuration> + Send + 'a>,
}

impl<'a> Configurations<'a> {
    /// Trains are alike, so each set of routes comes once, in ascending order.
    pub fn all(plan: &'a Plan, trains: usize) -> Result<Self, Diagnostic> {
        let mut routes_from: IdVec<ElementId, usize> = plan.elements.iter().map(|_| 0).collect();
        plan.routes.iter().for_each(|route| routes_from[route.course.start()] += 1);
        let Some(first) = completed(plan, Vec::new(), 0, trains) else {
            let starts = routes_from.iter().filter(|&&routes| routes > 0).count();
            let message = format!("{trains} trains do not fit: routes start from only {starts} circuits");
            return Err(Diagnostic::error(message));
        };
        // `ways[n]` counts the placings of n trains on the circuits seen so far.
        let mut ways = vec![BigUint::ZERO; trains + 1];
        ways[0] = 1u8.into();
        for &routes in routes_from.iter() {
            for placed in (0..trains).rev() {
                let extended = &ways[placed] * routes;
                ways[placed + 1] += extended;
            }
        }
        let each = std::iter::successors(Some(first), |last| last.successor(plan));
        Ok(Self { trains, count: ways.swap_remove(trains), each: Box::new(each) })
    }

    /// The one in which the trains take the routes of these numbers.
    pub fn only(plan: &Plan, numbers: &[usize]) -> Result<Self, Diagnostic> {
        let mut chosen: Vec<RouteId> = Vec::new();
        for &number in numbers {
            let Some(route) = plan.routes.ids().find(|route| route.number() == number) else {
                let message = format!("there is no route {number}: the plan's routes are 1 to {}", plan.routes.len());
                return Err(Diagnostic::error(message));
            };
            let start = plan.routes[route].course.start();
            if let Some(other) = chosen.iter().find(|&&other| plan.routes[other].course.start() == start) {
                let message = format!("routes {other} and {route} both start on `{}`", plan.name(start).text);
                return Err(Diagnostic::error(message).note("each train needs a circuit of its own"));
            }
            chosen.push(route);
        }
        Ok(Self { trains: numbers.len(), count: 1u8.into(), each: Box::new(std::iter::once(Configuration(chosen))) })
    }
}

impl Configuration {
    /// Keeps as many of the first routes as it can, and takes a later one for the next train.
    fn successor(&self, plan: &Plan) -> Option<Self> {
        let Self(routes) = self;
        let change_at =
            |train: usize| completed(plan, routes[..train].to_vec(), routes[train].index() + 1, routes.len());
        (0..routes.len()).rev().find_map(change_at)
    }
}

/// Adds the earliest routes from an index on whose circuits are free. If those are too few, so are any.
fn completed(plan: &Plan, mut chosen: Vec<RouteId>, from: usize, trains: usize) -> Option<Configuration> {
    let mut candidates = plan.routes.entries().skip(from);
    while chosen.len() < trains {
        let is_free = |start| chosen.iter().all(|&taken| plan.routes[taken].course.start() != start);
        let (id, _) = candidates.find(|(_, route)| is_free(route.course.start()))?;
        chosen.push(id);
    }
    Some(Configuration(chosen))
}

impl fmt::Display for Configuration {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.iter().map(RouteId::to_string).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;
    use crate::source::Source;

    #[test]
    fn configurations_are_the_sets_of_routes_with_distinct_starts_in_order() {
        // Its listed routes put the same start at numbers far apart.
        let plan =
            Plan::read(&Source::new("station", include_str!("../../../corpus/station.plan")), &mut Vec::new()).unwrap();
        let subset = |bits: u32| plan.routes.ids().filter(|id| bits >> id.index() & 1 == 1).collect::<Vec<_>>();
        let starts =
            |routes: &[RouteId]| routes.iter().map(|&id| plan.routes[id].course.start()).collect::<FxHashSet<_>>();
        for trains in 1..=5 {
            let subsets = (0u32..1 << plan.routes.len()).filter(|bits| bits.count_ones() == trains as u32).map(subset);
            let mut expected: Vec<_> = subsets.filter(|routes| starts(routes).len() == trains).collect();
            expected.sort();
            let all = Configurations::all(&plan, trains).unwrap();
            assert_eq!(all.count, expected.len().into());
            assert_eq!(all.each.map(|Configuration(routes)| routes).collect::<Vec<_>>(), expected);
        }
        assert!(Configurations::all(&plan, 6).is_err());
    }
}

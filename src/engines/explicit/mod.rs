//! The explicit engine: visits the states one by one, on native code and all cores.
//!
//! [`layout`] packs states into words, and [`lower`] turns the GTS into a program over them, which
//! [`code`] emulates or compiles; that is the [`next_state`] function. For wide states, [`encoding`] adds
//! compression and remembered steps. [`search`] fills the [`store`] breadth first and widens the [`bounds`]
//! as it goes. [`solve`] reads the result as a [`graph`], whenever [`verdicts`] pauses the search. Edges are
//! stored, in an [`adjacency`], only where it needs them.
//! On several ranks, each does all this for the states that the [`distribution`] gives it.

mod adjacency;
mod bounds;
mod code;
mod distribution;
mod dive;
mod encoding;
mod graph;
mod header;
mod layout;
mod lower;
mod next_state;
mod observation;
mod search;
mod solve;
mod space;
mod store;
mod survey;
#[cfg(test)]
mod tests;
mod threads;
mod verdicts;
mod width;

use std::sync::Arc;

pub use self::graph::Graph;
pub use self::next_state::{Halt, NextState, Stepper};
pub use self::observation::Observer;
use self::search::{Purpose, Search};
pub use self::threads::{PerThread, in_pool};
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::{Answer, Query, Survey};

/// Explores everything and counts; it looks for no marks or paths. Afterwards the bounds of `gts` fit all that was met.
pub fn count(gts: &mut Gts, budget: &Budget) -> Survey {
    in_pool(budget, || {
        let (mut search, mut space) = match Search::start(gts, Observer::all_labels(), Purpose::Count, budget) {
            Ok(started) => started,
            Err(limit) => return Survey::stopped(gts, limit),
        };
        let limit = search.run(&mut space, usize::MAX, |_| false).err();
        gts.take_bounds(&space.gts);
        let transitions = space.extent.all_ranks.map_or(space.extent.steps - search.repeats, |all| all.transitions);
        Survey { transitions: Some(transitions.into()), ..space.counts(limit, || search.growing(&space)) }
    })
}

/// Explores until every property is decided; with no property, explores everything.
pub fn check(gts: &mut Gts, query: Query, budget: &Budget) -> Answer {
    in_pool(budget, || verdicts::check(gts, query, budget))
}

/// The whole graph, with every label and its forward edges stored.
pub fn explore<'a>(gts: &mut Gts, budget: &'a Budget) -> Result<Graph<'a>, Limit> {
    in_pool(budget, || {
        let graph = explore_up_to(usize::MAX, gts, Observer::all_labels(), budget)?;
        graph.forward()?;
        gts.take_bounds(graph.gts());
        Ok(graph)
    })
}

fn explore_up_to<'a>(most: usize, gts: &Gts, observer: Observer, budget: &'a Budget) -> Result<Graph<'a>, Limit> {
    let (mut search, mut space) = Search::start(gts, observer, Purpose::Check, budget)?;
    search.run(&mut space, most, |_| false)?;
    let extent = space.extent;
    Ok(Graph::new(&Arc::new(space), extent, budget))
}

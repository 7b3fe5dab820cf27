//! What a search met, whatever the properties.

use bitvec::vec::BitVec;

use super::graph::{Graph, StateId};
use super::space::Space;
use crate::gts::ids::Id;
use crate::gts::{Expr, Gts, Path};
use crate::host::budget::Limit;
use crate::logic::Survey;

/// Each costs a path, and a modeller mends a few at a time.
const MOST_FAULTS: usize = 20;

impl Survey {
    /// Of a search that could not start.
    pub(super) fn stopped(gts: &Gts, limit: Limit) -> Self {
        Self { limit: Some(limit), marks: BitVec::repeat(false, gts.marks.len()), ..Self::default() }
    }
}

impl Space {
    /// `limit` is what ended the search, if anything did.
    pub fn counts(&self, limit: Option<Limit>, growing: impl FnOnce() -> Vec<String>) -> Survey {
        Survey {
            complete: self.extent.is_complete(),
            growing: if limit.is_some() { growing() } else { Vec::new() },
            limit,
            states: self.extent.states.into(),
            deadlocks: self.deadlocks.len().into(),
            marks: self.marks.clone(),
            ..Survey::default()
        }
    }

    /// Adds the paths, and the marks that states meet.
    pub fn complete_survey(&self, graph: &Graph, survey: &mut Survey) {
        survey.deadlock = self.deadlocks.first().map(|&state| shortest_path(graph, state));
        let mut faults = self.faults.clone();
        faults.sort_by_key(|(place, state)| (*state, place.bytes().start, place.bytes().end));
        for (place, state) in faults.into_iter().take(MOST_FAULTS) {
            let mut path = shortest_path(graph, state);
            path.steps.push(graph.step(path.end(), |step| step.fault.as_ref() == Some(&place)));
            survey.faults.push(path);
        }
        let unmet = self.gts.marks.entries().filter(|(id, _)| !self.marks[id.index()]);
        let (marks, conditions): (Vec<_>, Vec<Expr>) =
            unmet.filter_map(|(id, mark)| Some((id, mark.when.clone()?))).unzip();
        match graph.satisfiable(&conditions) {
            Ok(met) => marks.iter().zip(met).for_each(|(mark, met)| survey.marks.set(mark.index(), met)),
            // A complete survey would claim that these marks are never met.
            Err(limit) if survey.complete => (survey.complete, survey.limit) = (false, Some(limit)),
            Err(_) => {}
        }
    }
}

fn shortest_path(graph: &Graph, target: StateId) -> Path {
    let (start, edges) = graph.route_to(target);
    graph.path(start, &edges, None)
}

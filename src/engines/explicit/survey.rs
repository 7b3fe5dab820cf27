//! What a search met, whatever the properties.

use bitvec::vec::BitVec;
use indexmap::IndexMap;

use super::graph::{Graph, Located};
use super::space::Space;
use crate::gts::ids::Id;
use crate::gts::{Expr, Gts};
use crate::host::budget::Limit;
use crate::host::cluster::{Wire, Words};
use crate::logic::Survey;
use crate::source::Span;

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
            states: self.extent.total_states().into(),
            deadlocks: self.extent.all_ranks.map_or(self.deadlocks.len(), |all| all.deadlocks).into(),
            marks: self.marks.clone(),
            ..Survey::default()
        }
    }

    /// Adds the paths, and the marks that states meet.
    pub fn complete_survey(&self, graph: &Graph, survey: &mut Survey) {
        survey.deadlock = graph.nearest(self.deadlocks.first().copied()).map(|state| graph.path_to(state));
        for (place, state) in self.nearest_faults(graph).into_iter().take(MOST_FAULTS) {
            let mut path = graph.path_to(state);
            path.steps.push(
                graph.step(path.end(), |step| step.fault.as_ref().is_some_and(|fault| FaultPlace::of(fault) == place)),
            );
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

    /// Each place of a run-time error with a nearest state that has it, the nearest first.
    fn nearest_faults(&self, graph: &Graph) -> IndexMap<FaultPlace, Located> {
        let own = Vec::from_iter(
            self.faults.iter().map(|(place, state)| ((graph.depth(*state), *state), FaultPlace::of(place))),
        );
        let by_rank =
            graph.cluster().map_or_else(|| vec![own.clone()], |cluster| cluster.gather(&own)).into_iter().enumerate();
        let mut all =
            Vec::from_iter(by_rank.flat_map(|(rank, faults)| faults.into_iter().map(move |fault| (fault, rank))));
        all.sort();
        let mut nearest = IndexMap::new();
        for (((_, state), place), rank) in all {
            nearest.entry(place).or_insert(Located { rank, state });
        }
        nearest
    }
}

/// A span, as every rank can tell it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct FaultPlace {
    bytes: (usize, usize),
    file: String,
}

impl FaultPlace {
    fn of(span: &Span) -> Self {
        Self { bytes: (span.bytes().start, span.bytes().end), file: span.source().name().into() }
    }
}

impl Wire for FaultPlace {
    fn write(&self, message: &mut Vec<u64>) {
        (self.bytes, self.file.clone()).write(message);
    }

    fn read(words: &mut Words) -> Self {
        Self { bytes: Wire::read(words), file: Wire::read(words) }
    }
}

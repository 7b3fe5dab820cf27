//! Paths as the graph numbers them.

use super::search::Move;
use crate::engines::explicit::graph::{Edge, Graph, StateId};
use crate::gts::Path;

/// A path or a lasso in the graph.
pub struct Route {
    pub start: StateId,
    pub edges: Vec<Edge>,
    pub loop_start: Option<usize>,
}

impl Route {
    pub fn of(start: StateId, moves: &[Move]) -> Self {
        Self { start, edges: moves.iter().filter_map(|step| step.edge).collect(), loop_start: None }
    }

    pub fn end(&self) -> StateId {
        self.before(self.edges.len())
    }

    pub fn replay(&self, graph: &Graph) -> Path {
        graph.path(self.start, &self.edges, self.loop_start)
    }

    fn before(&self, step: usize) -> StateId {
        step.checked_sub(1).map_or(self.start, |earlier| self.edges[earlier].state)
    }

    /// An automaton may enter its cycle later than the model does; this starts the loop as early as can be.
    pub fn roll_up(&mut self) {
        while let Some(earlier) = self.loop_start.and_then(|start| start.checked_sub(1))
            && self.edges.last() == Some(&self.edges[earlier])
            && self.before(earlier) == self.before(self.edges.len() - 1)
        {
            self.edges.pop();
            self.loop_start = Some(earlier);
        }
    }
}

//! Walking the graph's edges within the budget.

use either::Either;

use crate::engines::explicit::graph::{Edge, Edges, Graph, StateId};
use crate::gts::ComponentId;
use crate::host::budget::Limit;

/// The edges of the graph: stored, or else computed afresh each time.
pub struct Steps<'a> {
    pub graph: &'a Graph<'a>,
    stored: Option<Edges<'a>>,
}

impl<'a> Steps<'a> {
    pub fn fresh(graph: &'a Graph<'a>) -> Self {
        Self { graph, stored: None }
    }

    /// Stored if there is memory for that.
    pub fn stored(graph: &'a Graph<'a>) -> Result<Self, Limit> {
        match graph.forward() {
            Err(Limit::Memory(_)) => Ok(Self::fresh(graph)),
            stored => Ok(Self { graph, stored: Some(stored?) }),
        }
    }

    #[inline(always)]
    pub fn of(&self, state: StateId) -> impl Iterator<Item = Edge> {
        match self.stored {
            Some(edges) => Either::Left(edges.of(state)),
            None => Either::Right(self.graph.successors(state).into_iter()),
        }
    }

    pub fn movers(&self, edge: Edge) -> &[ComponentId] {
        &self.graph.classes()[edge.class as usize].movers
    }
}

/// Polls the budget now and then in a tight loop.
pub struct Poll<'a> {
    graph: &'a Graph<'a>,
    ticks: u32,
}

impl<'a> Poll<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        Self { graph, ticks: 0 }
    }

    #[inline(always)]
    pub fn tick(&mut self) -> Result<(), Limit> {
        self.tick_holding(|| 0)
    }

    #[inline(always)]
    pub fn tick_holding(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Limit> {
        self.ticks = (self.ticks + 1) % 1024;
        if self.ticks > 0 { Ok(()) } else { self.graph.budget().check().and(self.graph.afford(bytes() as u64)) }
    }
}

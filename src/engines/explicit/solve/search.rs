//! Shortest paths, in the graph or in its product with an automaton.

use super::attractor::EdgeRoles;
use super::set::StateSet;
use super::steps::{Poll, Steps};
use super::table::Table;
use crate::engines::explicit::graph::{Edge, StateId};
use crate::host::budget::Limit;
use crate::logic::automaton::{Guard, StreettPair};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Node {
    pub state: StateId,
    /// Of the automaton; 0 if there is none.
    pub location: u32,
}

#[derive(Clone, Copy)]
pub struct Move<'a> {
    pub from: Node,
    pub to: Node,
    /// `None` where only the automaton moves.
    pub edge: Option<Edge>,
    pub postponed: &'a [usize],
}

/// What is searched.
pub trait Successors {
    fn locations(&self) -> usize {
        1
    }

    fn promises(&self) -> usize {
        0
    }

    fn pairs(&self) -> &[StreettPair] {
        &[]
    }

    /// Whether a move meets one side of one of its pairs.
    fn meets(&self, _step: &Move, _guard: &Guard) -> bool {
        false
    }

    fn moves<'a>(&'a self, steps: &Steps, from: Node, visit: impl FnMut(Move<'a>));
}

/// The edges that leave a set of states and lead on.
pub struct Subgraph {
    pub within: StateSet,
    pub roles: EdgeRoles,
}

pub struct Search<'a, Space> {
    pub steps: Steps<'a>,
    pub successors: &'a Space,
    pub fair: bool,
}

impl From<StateId> for Node {
    fn from(state: StateId) -> Self {
        Self { state, location: 0 }
    }
}

impl Successors for Subgraph {
    fn moves<'a>(&'a self, steps: &Steps, from: Node, mut visit: impl FnMut(Move<'a>)) {
        if self.within.contains(from.state) {
            let edges = steps.of(from.state).filter(|&edge| self.roles.leads_on(edge));
            edges.for_each(|edge| visit(Move { from, to: edge.state.into(), edge: Some(edge), postponed: &[] }));
        }
    }
}

impl<'a, Space: Successors> Search<'a, Space> {
    /// The fewest moves, at least one, that are all `allowed` and end with a `wanted` one.
    pub fn shortest(
        &self,
        starts: impl IntoIterator<Item = Node>,
        allowed: impl Fn(&Move) -> bool,
        wanted: impl Fn(&Move) -> bool,
    ) -> Result<Option<Vec<Move<'a>>>, Limit> {
        let (mut seen, mut poll) =
            (Table::new(self.steps.graph, self.successors.locations())?, Poll::new(self.steps.graph));
        // Each node, with the position of the one it was reached from: its own for a start.
        let mut queue: Vec<(Node, usize)> = starts.into_iter().zip(0..).collect();
        queue.iter().for_each(|&(start, _)| seen.set(start, 1));
        let mut at = 0;
        while let Some(&(node, _)) = queue.get(at) {
            poll.tick_holding(|| seen.bytes() + size_of_val(&queue[..]))?;
            let mut last = None;
            self.successors.moves(&self.steps, node, |step| match step.to {
                _ if last.is_some() || !allowed(&step) => {}
                _ if wanted(&step) => last = Some(step),
                to if seen.get(to) == 0 => {
                    seen.set(to, 1);
                    queue.push((to, at));
                }
                _ => {}
            });
            if let Some(last) = last {
                return Ok(Some(self.retrace(&queue, at, last, allowed)));
            }
            at += 1;
        }
        Ok(None)
    }

    fn retrace(
        &self,
        queue: &[(Node, usize)],
        mut at: usize,
        last: Move<'a>,
        allowed: impl Fn(&Move) -> bool,
    ) -> Vec<Move<'a>> {
        let mut moves = vec![last];
        while let (node, parent) = queue[at]
            && parent != at
        {
            let mut found = None;
            self.successors.moves(&self.steps, queue[parent].0, |step| {
                found = found.or((step.to == node && allowed(&step)).then_some(step))
            });
            moves.extend(found);
            at = parent;
        }
        moves.reverse();
        moves
    }
}

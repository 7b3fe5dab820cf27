//! The one least fixpoint that every CTL operator comes down to, in time linear in the graph.
//!
//! A candidate joins the set once some, or all, of its edges are good. Each state counts the good
//! edges it still needs, and each new member tells its predecessors, so an edge is looked at once in
//! each direction: Clarke, Emerson and Sistla, "Automatic verification of finite-state concurrent
//! systems using temporal logic specifications" (TOPLAS 1986).

use super::exits::EdgeSet;
use super::set::StateSet;
use super::steps::{Poll, Steps};
use crate::engines::explicit::graph::{Attraction, Edge, Graph, StateId};
use crate::host::budget::Limit;
use crate::logic::Quantifier;

/// What each edge is worth. Being excluded counts before being an exit, and that before leading on.
pub struct EdgeRoles {
    /// An edge in one of these is never good.
    pub excluded: Vec<EdgeSet>,
    /// An edge in one of these is good at once.
    pub exits: Vec<EdgeSet>,
    /// By class: such an edge is good once its target is in the set.
    pub along: Vec<bool>,
}

impl EdgeRoles {
    /// Sets that exclude whole classes are folded into the others, which the graph's short cuts can then take.
    pub fn new(mut along: Vec<bool>, mut exits: Vec<EdgeSet>, excluded: Vec<EdgeSet>) -> Self {
        let (whole, excluded): (Vec<_>, _) = excluded.into_iter().partition(EdgeSet::has_whole_classes);
        for marks in exits.iter_mut().map(|edges| &mut edges.classes).chain([&mut along]) {
            for edges in &whole {
                marks.iter_mut().zip(&edges.classes).for_each(|(mark, excluded)| *mark &= !excluded);
            }
        }
        exits.retain(|edges| edges.classes.contains(&true));
        Self { excluded, exits, along }
    }

    fn is_excluded(&self, edge: Edge) -> bool {
        self.excluded.iter().any(|edges| edges.contains(edge))
    }

    pub fn is_exit(&self, edge: Edge) -> bool {
        self.exits.iter().any(|edges| edges.contains(edge)) && !self.is_excluded(edge)
    }

    #[inline(always)]
    pub fn leads_on(&self, edge: Edge) -> bool {
        self.along[edge.class as usize] && (self.has_no_sets() || (!self.is_excluded(edge) && !self.is_exit(edge)))
    }

    fn has_no_sets(&self) -> bool {
        self.excluded.is_empty() && self.exits.is_empty()
    }

    /// Grows `set` by every candidate that has an edge, and some or all of whose edges become good.
    pub fn attract(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        candidates: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        if graph.cluster().is_some() {
            return self.attract_together(graph, quantifier, candidates, set);
        }
        let spreads = self.along.contains(&true);
        if (self.exits.is_empty() && (set.is_empty() || !spreads)) || candidates.without(&set).is_empty() {
            return Ok(set);
        }
        let exits = self.exits.iter().map(|edges| Some((&edges.classes[..], edges.common_targets()?.bits())));
        if let Some(exits) = exits.collect::<Option<Vec<_>>>().filter(|_| self.excluded.is_empty()) {
            let rule = Attraction { quantifier, candidates: candidates.bits(), along: &self.along, exits: &exits };
            if graph.attract(&rule, set.bits_mut())? {
                return Ok(set);
            }
        }
        let mut waiting = candidates.without(&set);
        if !self.exits.is_empty() {
            set = self.exiting_at_once(graph, quantifier, &waiting, set)?;
            waiting = waiting.without(&set);
        }
        if spreads { self.spread(graph, quantifier, &waiting, set) } else { Ok(set) }
    }

    fn exiting_at_once(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        waiting: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        let (steps, mut poll) = (Steps::stored(graph)?, Poll::new(graph));
        for state in waiting.iter() {
            poll.tick()?;
            let mut exits = steps.of(state).map(|edge| self.is_exit(edge)).peekable();
            let joins = match quantifier {
                Quantifier::Exists => exits.any(|is_exit| is_exit),
                Quantifier::ForAll => exits.peek().is_some() && exits.all(|is_exit| is_exit),
            };
            if joins {
                set.insert(state);
            }
        }
        Ok(set)
    }

    fn spread(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        waiting: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        let (backward, mut poll) = (graph.backward()?, Poll::new(graph));
        let mut needed = match quantifier {
            Quantifier::Exists => Vec::new(),
            Quantifier::ForAll => self.edges_needed(graph, waiting)?,
        };
        let mut fresh: Vec<StateId> = Vec::new();
        for seed in set.clone().iter() {
            fresh.push(seed);
            while let Some(target) = fresh.pop() {
                poll.tick()?;
                for Edge { state: source, class } in backward.of(target) {
                    if !waiting.contains(source)
                        || set.contains(source)
                        || !self.leads_on(Edge { state: target, class })
                    {
                        continue;
                    }
                    let left = needed.get_mut(source as usize).map_or(0, |left| {
                        *left -= 1;
                        *left
                    });
                    if left == 0 {
                        set.insert(source);
                        fresh.push(source);
                    }
                }
            }
        }
        Ok(set)
    }

    /// For each waiting state, how many of its edges are not good from the start.
    fn edges_needed(&self, graph: &Graph, waiting: &StateSet) -> Result<Vec<u32>, Limit> {
        graph.afford((graph.states() * size_of::<u32>()) as u64)?;
        let (forward, mut poll) = (graph.forward()?, Poll::new(graph));
        let mut needed = vec![0; graph.states()];
        for state in waiting.iter() {
            poll.tick()?;
            let exits =
                if self.has_no_sets() { 0 } else { forward.of(state).filter(|&edge| self.is_exit(edge)).count() };
            needed[state as usize] = (forward.degree(state) - exits) as u32;
        }
        Ok(needed)
    }
}

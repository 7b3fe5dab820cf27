//! The one least fixpoint that every CTL operator comes down to, in time linear in the graph.
//!
//! A candidate joins the set once some, or all, of its edges are good. Each state counts the good
//! edges it still needs, and each new member tells its predecessors, so an edge is looked at once in
//! each direction: Clarke, Emerson and Sistla, "Automatic verification of finite-state concurrent
//! systems using temporal logic specifications" (TOPLAS 1986).

use super::set::StateSet;
use super::steps::{Pace, Steps};
use crate::engines::explicit::graph::{Attraction, Edge, Graph, StateId};
use crate::host::budget::Limit;
use crate::logic::Quantifier;

/// An edge passes if its class is marked and it leads into the targets.
pub struct Gate {
    pub classes: Vec<bool>,
    pub targets: StateSet,
}

/// What each edge is worth. Barring counts before winning, and winning before leading on.
pub struct Rules {
    /// An edge that passes one of these is never good.
    pub barred: Vec<Gate>,
    /// An edge that passes one of these is good at once.
    pub wins: Vec<Gate>,
    /// By class: such an edge is good once its target is in the set.
    pub along: Vec<bool>,
}

impl Gate {
    fn passes(&self, edge: Edge) -> bool {
        self.classes[edge.class as usize] && self.targets.contains(edge.state)
    }
}

impl Rules {
    /// Gates that bar whole classes are folded into the others, which the graph's short cuts can then take.
    pub fn new(mut along: Vec<bool>, mut wins: Vec<Gate>, barred: Vec<Gate>) -> Self {
        let (whole, barred): (Vec<_>, _) = barred.into_iter().partition(|gate| gate.targets.is_full());
        for marks in wins.iter_mut().map(|gate| &mut gate.classes).chain([&mut along]) {
            for gate in &whole {
                marks.iter_mut().zip(&gate.classes).for_each(|(mark, barred)| *mark &= !barred);
            }
        }
        wins.retain(|gate| gate.classes.contains(&true));
        Self { barred, wins, along }
    }

    fn is_barred(&self, edge: Edge) -> bool {
        self.barred.iter().any(|gate| gate.passes(edge))
    }

    fn wins(&self, edge: Edge) -> bool {
        self.wins.iter().any(|gate| gate.passes(edge)) && !self.is_barred(edge)
    }

    pub fn leads_on(&self, edge: Edge) -> bool {
        self.along[edge.class as usize] && !self.is_barred(edge) && !self.wins(edge)
    }

    /// Grows `set` by every candidate that has an edge, and some or all of whose edges become good.
    pub fn attract(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        candidates: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        let spreads = self.along.contains(&true);
        if (self.wins.is_empty() && (set.is_empty() || !spreads)) || candidates.without(&set).is_empty() {
            return Ok(set);
        }
        if self.barred.is_empty() {
            let exits: Vec<_> = self.wins.iter().map(|gate| (&gate.classes[..], gate.targets.bits())).collect();
            let rule = Attraction { quantifier, candidates: candidates.bits(), along: &self.along, exits: &exits };
            if graph.attract(&rule, set.bits_mut())? {
                return Ok(set);
            }
        }
        let mut waiting = candidates.without(&set);
        if !self.wins.is_empty() {
            set = self.winning_at_once(graph, quantifier, &waiting, set)?;
            waiting = waiting.without(&set);
        }
        if spreads { self.spread(graph, quantifier, &waiting, set) } else { Ok(set) }
    }

    fn winning_at_once(
        &self,
        graph: &Graph,
        quantifier: Quantifier,
        waiting: &StateSet,
        mut set: StateSet,
    ) -> Result<StateSet, Limit> {
        let (steps, mut pace) = (Steps::stored(graph)?, Pace::new(graph));
        for state in waiting.iter() {
            pace.tick()?;
            let mut wins = steps.of(state).map(|edge| self.wins(edge)).peekable();
            let joins = match quantifier {
                Quantifier::Exists => wins.any(|wins| wins),
                Quantifier::ForAll => wins.peek().is_some() && wins.all(|wins| wins),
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
        let (backward, mut pace) = (graph.backward()?, Pace::new(graph));
        let mut needed = match quantifier {
            Quantifier::Exists => Vec::new(),
            Quantifier::ForAll => self.edges_needed(graph, waiting)?,
        };
        let mut fresh: Vec<StateId> = Vec::new();
        for seed in set.clone().iter() {
            fresh.push(seed);
            while let Some(target) = fresh.pop() {
                pace.tick()?;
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
        let (forward, mut pace) = (graph.forward()?, Pace::new(graph));
        let mut needed = vec![0; graph.states()];
        for state in waiting.iter() {
            pace.tick()?;
            needed[state as usize] = forward.of(state).filter(|&edge| !self.wins(edge)).count() as u32;
        }
        Ok(needed)
    }
}

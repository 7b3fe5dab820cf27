//! The nodes from which an accepting cycle can be reached, by OWCTY: Černá and Pelánek, "Distributed
//! explicit fair cycle detection" (SPIN 2003).
//!
//! It drops the nodes with no move, and those that cannot reach some acceptance set, until none is dropped.

use super::backward::{Backward, Hop, Moves, NodeSet, Restricted};
use crate::engines::explicit::graph::Graph;
use crate::engines::explicit::solve::search::{Node, Subgraph};
use crate::engines::explicit::solve::set::StateSet;
use crate::gts::ComponentId;
use crate::gts::ids::Id;
use crate::host::budget::Limit;

/// For each node: a count of its moves, and its place in a list.
const NODE_BYTES: usize = size_of::<u32>() + size_of::<Node>() + 1;

/// A set of moves, of which an accepting cycle takes one.
#[derive(Clone, Copy)]
pub enum AcceptanceSet {
    Promise(usize),
    /// The component moves, or is unable to.
    Fairness(ComponentId),
}

/// The states of the subgraph that reach a fair cycle within it.
pub fn reaching_fair_cycles(graph: &Graph, subgraph: &Subgraph) -> Result<StateSet, Limit> {
    let moves = Restricted { sources: &subgraph.within, admits: |edge| subgraph.roles.leads_on(edge) };
    let mut states = StateSet::filled(graph.states(), false);
    Backward::new(graph, &moves).reaching_cycles(true)?.iter().for_each(|node| states.insert(node.state));
    Ok(states)
}

impl<M: Moves> Backward<'_, M> {
    pub fn reaching_cycles(&self, fair: bool) -> Result<NodeSet, Limit> {
        self.graph.predecessors()?;
        self.graph.afford((self.nodes() * NODE_BYTES) as u64)?;
        let (mut nodes, sets) = (self.filled(true), self.acceptance_sets(fair));
        loop {
            self.drop_dead_ends(&mut nodes)?;
            let before = nodes.clone();
            for &set in &sets {
                nodes = self.reaching(set, &nodes)?;
            }
            if self.graph.on_all_ranks(nodes == before) {
                return Ok(nodes);
            }
        }
    }

    pub fn acceptance_sets(&self, fair: bool) -> Vec<AcceptanceSet> {
        let moves =
            |component: &ComponentId| fair && self.graph.classes().iter().any(|class| class.movers.contains(component));
        let fairness = self.graph.gts().components.ids().filter(moves).map(AcceptanceSet::Fairness);
        (0..self.moves.promises()).map(AcceptanceSet::Promise).chain(fairness).collect()
    }

    /// Of a move that starts on this rank.
    pub fn is_in(&self, from: Node, hop: Hop, set: AcceptanceSet) -> bool {
        match (set, hop.class) {
            (AcceptanceSet::Promise(promise), _) => !self.moves.postpones(hop.rule, promise),
            (AcceptanceSet::Fairness(_), None) => true,
            (AcceptanceSet::Fairness(component), Some(class)) => {
                let enabled = &self.graph.predecessors().expect("the edges are stored").enabled[component.index()];
                !enabled[from.state as usize] || self.graph.classes()[class as usize].movers.contains(&component)
            }
        }
    }

    fn drop_dead_ends(&self, nodes: &mut NodeSet) -> Result<(), Limit> {
        let mut moves = vec![0u32; self.nodes()];
        self.step(nodes.iter(), |from, _| moves[self.index(from)] += 1)?;
        let dead: Vec<Node> = nodes.iter().filter(|&node| moves[self.index(node)] == 0).collect();
        dead.iter().for_each(|&node| _ = nodes.set(node, false));
        self.spread(dead, |from| {
            moves[self.index(from)] -= 1;
            moves[self.index(from)] == 0 && nodes.set(from, false)
        })
    }

    /// Those of the nodes that reach a move of the set without leaving them.
    fn reaching(&self, set: AcceptanceSet, nodes: &NodeSet) -> Result<NodeSet, Limit> {
        let mut reaching = self.filled(false);
        self.step(nodes.iter(), |from, hop| {
            _ = nodes.contains(from) && self.is_in(from, hop, set) && reaching.set(from, true)
        })?;
        self.spread(reaching.iter().collect(), |from| nodes.contains(from) && reaching.set(from, true))?;
        Ok(reaching)
    }
}

//! The paths that evidence is made of. The way from the start to a state needs no stored edges.

use super::backward::{Backward, Hop, Place, Restricted};
use super::paths::Route;
use crate::engines::explicit::graph::{Edge, Graph, Located, StateId};
use crate::engines::explicit::solve::search::Node;
use crate::engines::explicit::solve::valuation::{Bound, Valuation, is_constant};
use crate::gts::{Interpreter, Label};
use crate::host::budget::Limit;
use crate::host::cluster::Cluster;
use crate::logic::oracle::{Found, Oracle, PathConstraint, Start, Walk};
use crate::logic::{Action, Exit, Formula, Quantifier};

pub struct Witnesses<'v, 'a> {
    pub valuation: &'v mut Valuation<'a>,
    pub cluster: &'a Cluster,
}

impl<'a> Witnesses<'_, 'a> {
    fn graph(&self) -> &'a Graph<'a> {
        self.valuation.graph
    }

    /// Those on this rank.
    fn starts(&self, from: Start<Located>) -> std::ops::Range<StateId> {
        match from {
            None => 0..self.graph().initial() as StateId,
            Some(&Located { rank, state }) => state..state + StateId::from(rank == self.cluster.rank),
        }
    }
}

impl Oracle for Witnesses<'_, '_> {
    type State = Located;

    fn after_step(&mut self, operand: &Formula, labels: &[Label]) -> Result<Vec<Formula>, Limit> {
        self.valuation.instantiator.after_step(operand, labels)
    }

    fn holds(&mut self, formula: &Formula, at: Start<Located>) -> Result<bool, Limit> {
        if at.is_none() {
            return self.valuation.initially(formula, Quantifier::Exists, Bound::Lower);
        }
        let set = self.valuation.set(formula, Bound::Lower)?;
        Ok(self.cluster.any(self.starts(at).any(|state| set.contains(state))))
    }

    fn path(&mut self, from: Start<Located>, through: &PathConstraint, goal: &Formula) -> Found<Located> {
        let (graph, starts, goals) = (self.graph(), self.starts(from), self.valuation.set(goal, Bound::Lower)?);
        if let Some((rank, state)) = self.cluster.first(starts.clone().find(|&start| goals.contains(start))) {
            return Ok(Some(Route::at(Place { rank, node: state.into() }).replay(graph)));
        }
        let Some(end) = graph.nearest(goals.first()).filter(|_| !is_constant(&through.within, false)) else {
            return Ok(None);
        };
        let is_open = is_constant(&through.within, true) && through.along == Action::ANY && through.avoiding.is_empty();
        if is_open && from.is_none() {
            return Ok(Some(Walk { path: graph.path_to(end), end }));
        }
        let subgraph = self.valuation.subgraph(through)?;
        let moves = Restricted { sources: &subgraph.within, admits: |edge| subgraph.roles.leads_on(edge) };
        let is_start = |node: Node| starts.contains(&node.state);
        let route =
            Backward::new(graph, &moves).shortest(is_start, |_| true, goals.iter().map(Node::from), |_, _| true)?;
        Ok(route.map(|route| route.replay(graph)))
    }

    fn step(&mut self, &from: &Located, through: &PathConstraint, goal: &Formula) -> Found<Located> {
        let (graph, subgraph) = (self.graph(), self.valuation.subgraph(through)?);
        let may_leave = |state: StateId| subgraph.within.contains(state) && (state as usize) < graph.expanded();
        if !self.cluster.any(self.starts(Some(&from)).any(may_leave)) {
            return Ok(None);
        }
        let into_goal =
            self.valuation.edge_sets(&[Exit { action: through.along.clone(), then: goal.clone() }], Bound::Lower)?;
        let source = &graph.fetch(&[from])[0];
        let steps = Interpreter::new(graph.gts(), source).steps().expect("the search has expanded this state");
        let targets = graph.numbers_here(steps.iter().map(|step| &step.target));
        let edges = steps
            .iter()
            .zip(targets)
            .filter_map(|(step, state)| Some(Edge { state: state?, class: graph.class_of(source, step) }));
        let mut fitting =
            edges.filter(|&edge| subgraph.roles.leads_on(edge) && into_goal.iter().any(|set| set.contains(edge)));
        Ok(self.cluster.first(fitting.next().map(|edge| (edge.state, edge.class))).map(|(rank, (state, class))| {
            let hop = Hop { to: Place { rank, node: state.into() }, class: Some(class), rule: 0 };
            Route { hops: vec![hop], ..Route::at(Place { rank: from.rank, node: from.state.into() }) }.replay(graph)
        }))
    }

    fn lasso(&mut self, from: Start<Located>, through: &PathConstraint) -> Found<Located> {
        let (graph, starts, subgraph) = (self.graph(), self.starts(from), self.valuation.subgraph(through)?);
        let moves = Restricted { sources: &subgraph.within, admits: |edge| subgraph.roles.leads_on(edge) };
        let route = Backward::new(graph, &moves).lasso(|node| starts.contains(&node.state), self.valuation.fair)?;
        Ok(route.map(|route| route.replay(graph)))
    }
}

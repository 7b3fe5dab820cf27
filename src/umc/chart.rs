//! The hierarchy of a class's states, and what a transition leaves and enters.

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};

use super::model::EventId;
use crate::gts::{ChartStateId as StateId, Name};
use crate::ids::Id;
use crate::source::Span;

/// A tree with an edge from each state to its substates. Parents are older than their children.
#[derive(Debug)]
pub struct Chart(DiGraph<State, ()>);

#[derive(Debug)]
pub struct State {
    pub name: Name,
    pub is_parallel: bool,
    /// The substate that `initial` points to, if it is not the first.
    pub chosen_default: Option<StateId>,
    pub defers: Vec<EventId>,
    pub span: Span,
}

/// Where a transition goes.
#[derive(Debug)]
pub struct Route {
    /// The first fixes its priority.
    pub sources: Vec<StateId>,
    pub targets: Vec<StateId>,
    /// It changes the active states below this one only.
    pub scope: StateId,
    /// The outermost state that it leaves.
    pub left: StateId,
}

fn node(state: StateId) -> NodeIndex {
    NodeIndex::new(state.index())
}

fn id(node: NodeIndex) -> StateId {
    StateId::from_index(node.index())
}

impl Chart {
    pub fn new(root: Name, span: &Span) -> Self {
        let mut chart = Self(DiGraph::new());
        chart.add(None, root, span);
        chart
    }

    pub fn add(&mut self, parent: Option<StateId>, name: Name, span: &Span) -> StateId {
        let state = State { name, is_parallel: false, chosen_default: None, defers: Vec::new(), span: span.clone() };
        let added = self.0.add_node(state);
        if let Some(parent) = parent {
            self.0.add_edge(node(parent), added, ());
        }
        id(added)
    }

    pub fn root(&self) -> StateId {
        StateId::from_index(0)
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + use<> {
        self.0.node_indices().map(id)
    }

    pub fn parent(&self, state: StateId) -> Option<StateId> {
        self.0.neighbors_directed(node(state), Direction::Incoming).next().map(id)
    }

    /// In the order of their declaration.
    pub fn children(&self, state: StateId) -> Vec<StateId> {
        let mut children: Vec<StateId> = self.0.neighbors(node(state)).map(id).collect();
        children.reverse();
        children
    }

    pub fn is_leaf(&self, state: StateId) -> bool {
        self.0.neighbors(node(state)).next().is_none()
    }

    /// The state itself, then each state around it.
    pub fn ancestry(&self, state: StateId) -> impl Iterator<Item = StateId> {
        std::iter::successors(Some(state), |&state| self.parent(state))
    }

    /// The state itself and every state inside it.
    pub fn subtree(&self, state: StateId) -> impl Iterator<Item = StateId> {
        Dfs::new(&self.0, node(state)).iter(&self.0).map(id)
    }

    pub fn contains(&self, outer: StateId, inner: StateId) -> bool {
        self.ancestry(inner).any(|state| state == outer)
    }

    /// The innermost state that is or contains both.
    pub fn around(&self, one: StateId, other: StateId) -> StateId {
        self.ancestry(one).find(|&state| self.contains(state, other)).unwrap_or(self.root())
    }

    /// The child of `outer` that is or contains `inner`.
    pub fn child_towards(&self, outer: StateId, inner: StateId) -> Option<StateId> {
        self.ancestry(inner).find(|&state| self.parent(state) == Some(outer))
    }

    /// Whether they lie in different regions of one parallel state.
    pub fn are_orthogonal(&self, one: StateId, other: StateId) -> bool {
        let around = self.around(one, other);
        self[around].is_parallel && around != one && around != other
    }

    pub fn default_child(&self, state: StateId) -> Option<StateId> {
        self[state].chosen_default.or_else(|| self.children(state).first().copied())
    }

    /// The states below `scope` that are active after entering `targets`, parents first.
    pub fn entered(&self, scope: StateId, targets: &[StateId]) -> Vec<StateId> {
        let chosen = targets.iter().find_map(|&target| self.child_towards(scope, target));
        let children = match self[scope].is_parallel {
            true => self.children(scope),
            false => chosen.or_else(|| self.default_child(scope)).into_iter().collect(),
        };
        children.into_iter().flat_map(|child| [vec![child], self.entered(child, targets)].concat()).collect()
    }

    /// Whether the dotted `path` is how the state's full name ends.
    pub fn is_named(&self, state: StateId, path: &[&str]) -> bool {
        self.ancestry(state).map(|state| &*self[state].name).take(path.len()).eq(path.iter().rev().copied())
    }

    pub fn full_name(&self, state: StateId) -> String {
        let mut names: Vec<&str> = self.ancestry(state).map(|state| &*self[state].name).collect();
        names.reverse();
        names.join(".")
    }

    /// Its own name, or its full name if another state has the same.
    pub fn short_name(&self, state: StateId) -> String {
        let is_shared = self.states().any(|other| other != state && self[other].name == self[state].name);
        if is_shared { self.full_name(state) } else { self[state].name.to_string() }
    }
}

impl std::ops::Index<StateId> for Chart {
    type Output = State;

    fn index(&self, state: StateId) -> &State {
        &self.0[node(state)]
    }
}

impl std::ops::IndexMut<StateId> for Chart {
    fn index_mut(&mut self, state: StateId) -> &mut State {
        &mut self.0[node(state)]
    }
}

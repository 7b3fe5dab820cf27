//! The hierarchy of a class's states, and what a transition leaves and enters.

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};

use super::model::EventId;
use crate::gts::ids::Id;
use crate::gts::{ChartStateId as StateId, Name};
use crate::source::Span;

/// A tree with an edge from each state to its substates. Parents are older than their children.
#[derive(Debug)]
pub struct Chart(DiGraph<State, ()>);

#[derive(Debug)]
pub struct State {
    pub name: Name,
    pub kind: StateKind,
    pub is_parallel: bool,
    /// The substate that `initial` points to, if it is not the first.
    pub chosen_default: Option<StateId>,
    pub defers: Vec<EventId>,
    pub span: Span,
}

/// All but the first two are pseudostates, which a transition passes through in mid-step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateKind {
    Ordinary,
    Final,
    Initial,
    Choice,
    Junction,
    History,
    DeepHistory,
    /// This and those below are only drawn.
    Fork,
    EntryPoint,
    ExitPoint,
    /// The arrow from it stops the machine, and runs no exit action.
    Terminate,
}

/// Where a transition goes.
#[derive(Clone, Debug)]
pub struct Route {
    /// The first fixes its priority.
    pub sources: Vec<StateId>,
    /// None in an internal transition.
    pub targets: Vec<StateId>,
    /// It changes the active states below this one only.
    pub scope: StateId,
    /// The outermost state that it leaves.
    pub left: StateId,
}

impl StateKind {
    pub fn is_pseudostate(self) -> bool {
        !matches!(self, Self::Ordinary | Self::Final)
    }

    /// Whether the guards after it are tested before the step.
    pub fn is_junction(self) -> bool {
        matches!(self, Self::Junction | Self::EntryPoint | Self::ExitPoint)
    }

    pub fn is_history(self) -> bool {
        matches!(self, Self::History | Self::DeepHistory)
    }
}

impl Route {
    /// That of an internal transition.
    pub fn within(state: StateId) -> Self {
        Self { sources: vec![state], targets: Vec::new(), scope: state, left: state }
    }

    pub fn is_internal(&self) -> bool {
        self.targets.is_empty()
    }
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
        let (kind, span) = (StateKind::Ordinary, span.clone());
        let state = State { name, kind, is_parallel: false, chosen_default: None, defers: Vec::new(), span };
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

    /// Youngest first.
    fn vertices(&self, state: StateId) -> impl Iterator<Item = StateId> {
        self.0.neighbors(node(state)).map(id)
    }

    /// In the order of their declaration, and without pseudostates.
    pub fn children(&self, state: StateId) -> Vec<StateId> {
        let mut children: Vec<StateId> = self.vertices(state).filter(|&it| !self[it].kind.is_pseudostate()).collect();
        children.reverse();
        children
    }

    pub fn pseudostates(&self, state: StateId) -> impl Iterator<Item = StateId> {
        self.vertices(state).filter(|&child| self[child].kind.is_pseudostate())
    }

    pub fn is_leaf(&self, state: StateId) -> bool {
        self.vertices(state).all(|child| self[child].kind.is_pseudostate())
    }

    /// Whether a history may come back to it.
    pub fn is_remembered(&self, state: StateId) -> bool {
        let has = |state, kind| self.pseudostates(state).any(|child| self[child].kind == kind);
        self.parent(state).is_some_and(|parent| {
            let is_below_deep = self.ancestry(parent).any(|outer| has(outer, StateKind::DeepHistory));
            has(parent, StateKind::History) || (is_below_deep && !self[parent].is_parallel)
        })
    }

    /// Whether it can stay active while a transition takes this route.
    pub fn may_outlast(&self, state: StateId, route: &Route) -> bool {
        self.contains(state, route.scope)
            || self.are_orthogonal(state, route.scope)
            || (route.is_internal() && self.contains(route.scope, state))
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
        let is_in_a_region =
            |state| state != around && !(self[state].kind.is_pseudostate() && self.parent(state) == Some(around));
        self[around].is_parallel && is_in_a_region(one) && is_in_a_region(other)
    }

    /// Whether they can be active together.
    pub fn are_compatible(&self, one: StateId, other: StateId) -> bool {
        self.contains(one, other) || self.contains(other, one) || self.are_orthogonal(one, other)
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

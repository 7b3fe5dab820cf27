//! A state machine as drawn: a tree of vertices and the edges between them, with submachines copied in.

mod joins;
mod read;
mod reduce;

use super::xml::Element;
use crate::gts::ids::{Id, IdVec, ids};
use crate::languages::statechart::chart::StateKind;

pub use read::{MACHINES, activity_machine, owners_of_states_beside};

ids!(VertexId);

pub struct Diagram<'x> {
    /// The root first.
    pub vertices: IdVec<VertexId, Vertex<'x>>,
    pub edges: Vec<Edge<'x>>,
    /// The machine itself, and those copied into it.
    pub machines: Vec<Element<'x>>,
}

#[derive(Clone)]
pub struct Vertex<'x> {
    pub element: Element<'x>,
    pub shape: Shape,
    /// `None` for the root, and for a vertex that was dropped.
    pub parent: Option<VertexId>,
    pub is_parallel: bool,
    pub is_default: bool,
    /// The name of one that was not drawn, and so has no actions either.
    pub made_up: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Plain(StateKind),
    Join,
    Unsupported,
}

#[derive(Clone)]
pub struct Edge<'x> {
    /// For one that was not drawn, what it comes from.
    pub element: Element<'x>,
    pub source: VertexId,
    pub target: VertexId,
    pub kind: EdgeKind,
    /// The transition whose name, triggers and guard it has.
    pub head: Option<Element<'x>>,
    /// The transition whose effect it has.
    pub tail: Option<Element<'x>>,
    pub gate: Gate,
    /// The state whose do-activity it is a transition of.
    pub activity_of: Option<VertexId>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum EdgeKind {
    External,
    Local,
    Internal,
}

/// A guard that was not drawn.
#[derive(Clone, PartialEq)]
pub enum Gate {
    Open,
    AllActive(Vec<VertexId>),
    Else,
}

pub const ORDINARY: Shape = Shape::Plain(StateKind::Ordinary);

impl<'x> Diagram<'x> {
    pub fn root(&self) -> VertexId {
        VertexId::from_index(0)
    }

    pub fn add(&mut self, element: Element<'x>, shape: Shape, parent: Option<VertexId>) -> VertexId {
        self.vertices.push(Vertex { element, shape, parent, is_parallel: false, is_default: false, made_up: None })
    }

    /// A vertex that was not drawn, on behalf of one that was.
    pub fn make_up(&mut self, name: &'static str, origin: VertexId, kind: StateKind, parent: VertexId) -> VertexId {
        let vertex = self.add(self.vertices[origin].element, Shape::Plain(kind), Some(parent));
        self.vertices[vertex].made_up = Some(name);
        vertex
    }

    /// Adds an edge that was not drawn.
    pub fn connect(&mut self, source: VertexId, target: VertexId) -> &mut Edge<'x> {
        let (element, kind, gate) = (self.vertices[source].element, EdgeKind::External, Gate::Open);
        self.edges.push_mut(Edge { element, source, target, kind, head: None, tail: None, gate, activity_of: None })
    }

    /// The vertex itself, then each around it.
    pub fn ancestry(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> {
        std::iter::successors(Some(vertex), |&inner| self.vertices[inner].parent)
    }

    pub fn contains(&self, outer: VertexId, inner: VertexId) -> bool {
        self.ancestry(inner).any(|vertex| vertex == outer)
    }

    pub fn children(&self, parent: VertexId) -> Vec<VertexId> {
        self.vertices.ids().filter(|&child| self.vertices[child].parent == Some(parent)).collect()
    }

    pub fn leaving(&self, vertex: VertexId) -> Vec<Edge<'x>> {
        self.edges.iter().filter(|edge| edge.source == vertex).cloned().collect()
    }

    pub fn reaching(&self, vertex: VertexId) -> Vec<Edge<'x>> {
        self.edges.iter().filter(|edge| edge.target == vertex).cloned().collect()
    }
}

impl<'x> Vertex<'x> {
    /// An object can rest in it.
    pub fn is_state(&self) -> bool {
        matches!(self.shape, Shape::Plain(kind) if !kind.is_pseudostate())
    }

    /// The element whose behaviours it has.
    pub fn drawn_state(&self) -> Option<Element<'x>> {
        Some(self.element).filter(|_| self.made_up.is_none() && self.is_state())
    }
}

impl Edge<'_> {
    pub fn has_trigger(&self) -> bool {
        self.head.is_some_and(|transition| transition.has("trigger"))
    }

    pub fn has_guard(&self) -> bool {
        self.head.is_some_and(|transition| !super::specification::guards(transition).is_empty())
    }

    pub fn has_effect(&self) -> bool {
        self.tail.is_some_and(|transition| transition.has("effect"))
    }
}

//! A state machine as drawn: a tree of vertices and the edges between them, with submachines copied in.

use roxmltree::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Warnings;
use super::xml::Element;
use crate::gts::ids::{Id, IdVec, ids};
use crate::languages::statechart::chart::StateKind;
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, grouped};

/// Submachines within submachines multiply.
const MAX_VERTICES: usize = 20_000;

ids!(VertexId);

pub struct Diagram<'x> {
    /// The root first.
    pub vertices: IdVec<VertexId, Vertex<'x>>,
    pub edges: Vec<Edge<'x>>,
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
    Fork,
    Join,
    EntryPoint,
    ExitPoint,
    Terminate,
    Unsupported,
}

#[derive(Clone, Copy)]
pub struct Edge<'x> {
    /// `None` for one that was not drawn.
    pub element: Option<Element<'x>>,
    pub source: VertexId,
    pub target: VertexId,
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum EdgeKind {
    External,
    Local,
    Internal,
}

struct Reader<'x, 'w> {
    diagram: Diagram<'x>,
    /// The latest copy of each element.
    copies: FxHashMap<NodeId, VertexId>,
    /// The machines and states that are being read, outermost first.
    open: Vec<NodeId>,
    warnings: &'w mut Warnings,
}

/// A transition, with its state if that holds it as an internal one.
type Drawn<'x> = (Element<'x>, Option<VertexId>);

pub const ORDINARY: Shape = Shape::Plain(StateKind::Ordinary);

fn shape(element: Element) -> Shape {
    match (element.kind(), element.word("kind").unwrap_or("initial")) {
        ("FinalState", _) | ("Pseudostate", "final") => Shape::Plain(StateKind::Final),
        ("SynchState" | "StubState", _) => Shape::Unsupported,
        ("Pseudostate" | "connectionPoint", kind) => match kind {
            "initial" => Shape::Plain(StateKind::Initial),
            "choice" | "branch" => Shape::Plain(StateKind::Choice),
            "junction" => Shape::Plain(StateKind::Junction),
            "shallowHistory" => Shape::Plain(StateKind::History),
            "deepHistory" => Shape::Plain(StateKind::DeepHistory),
            "fork" => Shape::Fork,
            "join" => Shape::Join,
            "entryPoint" => Shape::EntryPoint,
            "exitPoint" => Shape::ExitPoint,
            "terminate" => Shape::Terminate,
            _ => Shape::Unsupported,
        },
        _ => ORDINARY,
    }
}

impl<'x> Diagram<'x> {
    pub fn read(machine: Element<'x>, warnings: &mut Warnings) -> Result<Self, Diagnostic> {
        let diagram = Self { vertices: IdVec::default(), edges: Vec::new() };
        let mut reader = Reader { diagram, copies: FxHashMap::default(), open: Vec::new(), warnings };
        let root = reader.diagram.add(machine, ORDINARY, None);
        reader.diagram.vertices[root].made_up = Some("Top");
        reader.machine(machine, root)?;
        Ok(reader.diagram)
    }

    pub fn root(&self) -> VertexId {
        VertexId::from_index(0)
    }

    pub fn add(&mut self, element: Element<'x>, shape: Shape, parent: Option<VertexId>) -> VertexId {
        self.vertices.push(Vertex { element, shape, parent, is_parallel: false, is_default: false, made_up: None })
    }

    /// The vertex itself, then each around it.
    pub fn ancestry(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> {
        std::iter::successors(Some(vertex), |&inner| self.vertices[inner].parent)
    }

    pub fn children(&self, parent: VertexId) -> Vec<VertexId> {
        self.vertices.ids().filter(|&child| self.vertices[child].parent == Some(parent)).collect()
    }

    pub fn leaving(&self, vertex: VertexId) -> Vec<Edge<'x>> {
        self.edges.iter().filter(|edge| edge.source == vertex).copied().collect()
    }

    pub fn reaching(&self, vertex: VertexId) -> Vec<Edge<'x>> {
        self.edges.iter().filter(|edge| edge.target == vertex).copied().collect()
    }
}

impl Vertex<'_> {
    /// An object can rest in it.
    pub fn is_state(&self) -> bool {
        matches!(self.shape, Shape::Plain(kind) if !kind.is_pseudostate())
    }
}

impl Edge<'_> {
    pub fn has(&self, property: &'static str) -> bool {
        self.element.is_some_and(|element| element.has(property))
    }
}

impl<'x> Reader<'x, '_> {
    fn machine(&mut self, machine: Element<'x>, holder: VertexId) -> Result<(), Diagnostic> {
        let mut drawn = Vec::new();
        let top = machine.get("top");
        self.copies.extend(top.map(|top| (top.id(), holder)));
        self.open(machine)?;
        self.content(top.unwrap_or(machine), holder, &mut drawn)?;
        self.open.pop();
        drawn.extend(machine.all("transitions").into_iter().map(|transition| (transition, None)));
        let mut seen = FxHashSet::default();
        drawn.into_iter().filter(|(element, _)| seen.insert(element.id())).for_each(|drawn| self.edge(drawn));
        Ok(())
    }

    fn open(&mut self, element: Element) -> Result<(), Diagnostic> {
        if self.open.contains(&element.id()) {
            return Err(Diagnostic::error("this contains itself").at(&element.span()));
        }
        if self.open.len() > MAX_NESTING / 2 {
            return Err(too_deep(&element.span()));
        }
        if self.diagram.vertices.len() > MAX_VERTICES {
            let message = format!("a state machine has at most {} states, with its submachines", grouped(MAX_VERTICES));
            return Err(Diagnostic::error(message).at(&element.span()));
        }
        self.open.push(element.id());
        Ok(())
    }

    /// A lone region is no state of its own.
    fn content(
        &mut self,
        element: Element<'x>,
        holder: VertexId,
        drawn: &mut Vec<Drawn<'x>>,
    ) -> Result<(), Diagnostic> {
        let (mut regions, mut inside) = (element.all("region"), element.all("subvertex"));
        let transitions = regions.iter().chain([&element]).flat_map(|region| region.all("transition"));
        drawn.extend(transitions.map(|transition| (transition, None)));
        drawn.extend(element.all("internalTransition").into_iter().map(|transition| (transition, Some(holder))));
        regions.retain(|region| region.has("subvertex"));
        inside.extend(element.all("substate"));
        match regions[..] {
            [only] => inside.extend(only.all("subvertex")),
            _ => inside.extend(&regions),
        }
        let is_concurrent = element.word("isConcurrent") == Some("true") && inside.len() > 1;
        self.diagram.vertices[holder].is_parallel |= regions.len() > 1 || is_concurrent;
        inside.extend(element.all("connectionPoint"));
        inside.into_iter().try_for_each(|vertex| self.vertex(vertex, holder, drawn))
    }

    fn vertex(&mut self, element: Element<'x>, parent: VertexId, drawn: &mut Vec<Drawn<'x>>) -> Result<(), Diagnostic> {
        self.open(element)?;
        let vertex = self.diagram.add(element, shape(element), Some(parent));
        self.copies.insert(element.id(), vertex);
        self.content(element, vertex, drawn)?;
        match element.get("submachine") {
            Some(submachine) => self.machine(submachine, vertex)?,
            None if element.has("submachine") => {
                self.warnings
                    .add("the submachine is not in this file, so this is taken as a simple state", &element.span());
            }
            None => {}
        }
        for reference in element.all("connection") {
            let point = reference.get("entry").or(reference.get("exit"));
            let point = point.and_then(|point| self.copies.get(&point.id()).copied());
            self.copies.insert(reference.id(), point.unwrap_or(vertex));
        }
        self.open.pop();
        Ok(())
    }

    fn edge(&mut self, (element, state): Drawn<'x>) {
        let end = |end| state.or_else(|| self.copies.get(&element.get(end)?.id()).copied());
        let (Some(source), Some(target)) = (end("source"), end("target")) else {
            return self
                .warnings
                .add("this transition does not join two states of its machine, so it is left out", &element.span());
        };
        let is_inward = self.diagram.ancestry(target).any(|outer| outer == source);
        let kind = match element.word("kind") {
            _ if !self.diagram.vertices[source].is_state() => EdgeKind::External,
            kind if state.is_some() || (kind == Some("internal") && source == target) => EdgeKind::Internal,
            Some("local" | "internal") if is_inward => EdgeKind::Local,
            _ => EdgeKind::External,
        };
        self.diagram.edges.push(Edge { element: Some(element), source, target, kind });
    }
}

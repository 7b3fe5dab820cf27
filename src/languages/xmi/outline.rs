//! The states and transitions of a diagram, under names that a formula can spell.

use rustc_hash::FxHashMap;

use super::compile::{call, named};
use super::diagram::{Diagram, Shape, VertexId};
use super::names::{Names, ident};
use crate::gts::Name;
use crate::gts::ids::IdVec;
use crate::languages::statechart::ast::{self, Expr, ExprKind, Ident};
use crate::languages::statechart::chart::StateKind;
use crate::source::Span;

#[derive(Default)]
pub struct Outline {
    vertices: IdVec<VertexId, Entry>,
    uses: FxHashMap<Name, usize>,
    /// The spelling of each transition's name.
    labels: FxHashMap<String, Name>,
}

struct Entry {
    written: String,
    name: Ident,
    parent: Option<VertexId>,
    children: Vec<VertexId>,
    is_parallel: bool,
}

fn nameless(shape: Shape) -> &'static str {
    match shape {
        Shape::Plain(StateKind::Final) => "final",
        Shape::Plain(StateKind::Initial) => "initial",
        Shape::Plain(StateKind::Choice) => "choice",
        Shape::Plain(StateKind::Fork) => "fork",
        Shape::Plain(StateKind::History | StateKind::DeepHistory) => "history",
        Shape::Plain(kind) if kind.is_junction() => "junction",
        _ => "state",
    }
}

impl Outline {
    pub fn new(diagram: &Diagram) -> Self {
        let entry = |vertex: &super::diagram::Vertex| {
            // ArgoUML calls the root `top`.
            let own = vertex
                .element
                .text("name")
                .filter(|it| vertex.made_up.is_none() && (vertex.parent.is_some() || it.value != "top"));
            let fallback =
                vertex.made_up.unwrap_or(if vertex.parent.is_some() { nameless(vertex.shape) } else { "Top" });
            let (written, span) = own.map_or((fallback, vertex.element.span()), |name| (name.value, name.span));
            let parent = vertex.parent.filter(|_| matches!(vertex.shape, Shape::Plain(_)));
            Entry {
                written: written.into(),
                name: ident("", &span),
                parent,
                children: Vec::new(),
                is_parallel: vertex.is_parallel,
            }
        };
        let mut outline = Self { vertices: diagram.vertices.iter().map(entry).collect(), ..Self::default() };
        let mut names = Names::of(outline.vertices.iter().map(|entry| entry.written.as_str()));
        let mut order: Vec<VertexId> = diagram.vertices.ids().collect();
        order.sort_by_key(|&it| (!diagram.vertices[it].is_state(), diagram.vertices[it].made_up.is_some()));
        for vertex in order {
            let Some(parent) = outline.vertices[vertex].parent else { continue };
            let wanted = names.spell(&outline.vertices[vertex].written);
            let is_taken = outline.vertices[parent].children.iter().any(|&it| outline.vertices[it].name.text == wanted);
            let name = if is_taken { names.fresh(&wanted) } else { wanted };
            *outline.uses.entry(name.clone()).or_default() += 1;
            outline.vertices[vertex].name.text = name;
            outline.vertices[parent].children.push(vertex);
        }
        outline
            .vertices
            .iter_mut()
            .for_each(|it| it.children.sort_by_key(|&child| !diagram.vertices[child].is_default));
        let root = names.spell(&outline.vertices[diagram.root()].written);
        outline.vertices[diagram.root()].name.text =
            if outline.uses.contains_key(&root) { names.fresh(&root) } else { root };
        let written: Vec<&str> = diagram.edges.iter().filter_map(|edge| edge.head?.name()).collect();
        let mut labels = Names::of(written.iter().copied());
        outline.labels = written.into_iter().map(|name| (name.to_owned(), labels.spell(name))).collect();
        outline
    }

    pub fn subtree(&self, state: VertexId) -> Vec<VertexId> {
        [state].into_iter().chain(self.vertices[state].children.iter().flat_map(|&child| self.subtree(child))).collect()
    }

    pub fn substates(&self, parent: VertexId) -> ast::Substates {
        let substate = |&state: &VertexId| ast::Substate {
            name: self.vertices[state].name.clone(),
            substates: self.substates(state),
        };
        let Entry { children, is_parallel, .. } = &self.vertices[parent];
        ast::Substates { are_regions: *is_parallel, states: children.iter().map(substate).collect() }
    }

    fn ancestry(&self, state: VertexId) -> impl Iterator<Item = &Entry> {
        std::iter::successors(Some(&self.vertices[state]), |inner| Some(&self.vertices[inner.parent?]))
    }

    /// Its name alone, unless another state has the same.
    pub fn path(&self, state: VertexId) -> ast::Path {
        let is_shared = self.uses.get(&self.vertices[state].name.text).is_some_and(|&uses| uses > 1);
        let way_up = self.ancestry(state).take(if is_shared { usize::MAX } else { 1 });
        way_up.map(|entry| entry.name.clone()).collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// The states whose names end so. A path may leave out regions, as OCL's does.
    pub fn states_named(&self, path: &[&Name]) -> Vec<VertexId> {
        let is = |entry: &Entry, name: &Name| entry.name.text == *name || entry.written == **name;
        let is_named = |&state: &VertexId| {
            let mut around = self.ancestry(state);
            let is_placed = self.vertices[state].parent.is_some()
                && path.last().is_some_and(|name| is(&self.vertices[state], name));
            is_placed && path.iter().rev().all(|name| around.any(|entry| is(entry, name)))
        };
        self.vertices.ids().filter(is_named).collect()
    }

    /// The test that a state is active. Without `owner`, it is the machine's own.
    pub fn is_active(&self, owner: Option<Expr>, state: VertexId, span: &Span) -> Expr {
        let within =
            |of: Expr, name: Ident| Expr::new(ExprKind::Name { of: Some(of), name, arguments: None }, span.clone());
        let mut path = self.path(state).into_iter();
        let first = named(path.next().expect("a path is not empty").text, span);
        call(owner, "oclInState", vec![path.fold(first, within)], span)
    }

    pub fn label_named(&self, name: &str) -> Option<Name> {
        self.labels.get(name).or_else(|| self.labels.values().find(|label| ***label == *name)).cloned()
    }
}

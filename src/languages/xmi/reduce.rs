//! Reduces UML's pseudostates to those of the text language, and mends what tools let people draw.

use std::collections::BTreeSet;

use super::Warnings;
use super::diagram::{Diagram, Edge, EdgeKind, ORDINARY, Shape, VertexId};
use super::xml::Element;
use crate::languages::statechart::chart::StateKind;
use crate::source::{Diagnostic, Span};

const JUNCTION: Shape = Shape::Plain(StateKind::Junction);
const INITIAL: Shape = Shape::Plain(StateKind::Initial);
const FINAL: Shape = Shape::Plain(StateKind::Final);

/// An edge, together with those before it into a join and those after it out of a fork.
pub struct Bundle<'x> {
    pub main: Edge<'x>,
    pub sources: Vec<VertexId>,
    pub targets: Vec<VertexId>,
    /// The transitions whose effects it runs, in order.
    pub effects: Vec<Element<'x>>,
}

impl<'x> Diagram<'x> {
    /// Leaves only plain vertices in the tree, and gives the arrows between them.
    pub fn reduce(&mut self, warnings: &mut Warnings) -> Result<Vec<Bundle<'x>>, Diagnostic> {
        let pseudostates: Vec<VertexId> = self.vertices.ids().filter(|&id| !self.vertices[id].is_state()).collect();
        for &vertex in &pseudostates {
            self.simplify(vertex, warnings)?;
        }
        for &vertex in &pseudostates {
            match self.vertices[vertex].shape {
                Shape::Join => self.wait_before(vertex),
                INITIAL => self.choose_default(vertex, warnings),
                _ => {}
            }
        }
        self.vertices.ids().for_each(|state| self.supply_default(state, warnings));
        let is_bar = |vertex: VertexId, bar| self.vertices[vertex].shape == bar;
        let mains =
            self.edges.iter().filter(|edge| !is_bar(edge.source, Shape::Fork) && !is_bar(edge.target, Shape::Join));
        let bundles = mains.map(|&main| self.bundle(main, warnings)).collect();
        self.vertices
            .iter_mut()
            .filter(|it| matches!(it.shape, Shape::Fork | Shape::Join))
            .for_each(|bar| bar.parent = None);
        bundles
    }

    fn simplify(&mut self, vertex: VertexId, warnings: &mut Warnings) -> Result<(), Diagnostic> {
        let (reaching, leaving, span) =
            (self.reaching(vertex), self.leaving(vertex), self.vertices[vertex].element.span());
        let parent = self.vertices[vertex].parent.expect("the root is a state");
        let shape = match self.vertices[vertex].shape {
            shape if reaching.is_empty() && (shape != INITIAL || leaving.is_empty()) => {
                self.drop(vertex);
                return Ok(());
            }
            Shape::Unsupported => return Err(Diagnostic::error("this kind of pseudostate is not supported").at(&span)),
            Shape::Terminate => {
                self.terminate_at(vertex);
                FINAL
            }
            Shape::EntryPoint if leaving.is_empty() => {
                self.edges.iter_mut().filter(|edge| edge.target == vertex).for_each(|edge| edge.target = parent);
                self.drop(vertex);
                return Ok(());
            }
            Shape::ExitPoint if leaving.is_empty() => FINAL,
            Shape::EntryPoint if self.regions_of(parent, leaving.iter().map(|edge| edge.target)).len() > 1 => {
                Shape::Fork
            }
            Shape::ExitPoint if self.regions_of(parent, reaching.iter().map(|edge| edge.source)).len() > 1 => {
                Shape::Join
            }
            bar @ Shape::Fork => self.bar(bar, leaving.iter().map(|edge| edge.target).collect(), &span, warnings),
            bar @ Shape::Join => self.bar(bar, reaching.iter().map(|edge| edge.source).collect(), &span, warnings),
            Shape::Plain(kind) => Shape::Plain(kind),
            _ => JUNCTION,
        };
        self.vertices[vertex].shape = shape;
        let Shape::Plain(kind) = shape else { return Ok(()) };
        if kind.is_pseudostate()
            && (leaving.iter().any(|edge| edge.has("trigger")) || (leaving.is_empty() && !kind.is_history()))
        {
            warnings.add("the machine has to wait in this pseudostate, so it is taken as a state", &span);
            self.vertices[vertex].shape = ORDINARY;
            self.vertices[vertex].is_default = kind == StateKind::Initial;
        }
        self.put_in_a_region(
            vertex,
            reaching.iter().map(|edge| edge.source).chain(leaving.iter().map(|edge| edge.target)),
        );
        Ok(())
    }

    /// A fork or a join is one only between states that can be active together.
    fn bar(&self, shape: Shape, ends: Vec<VertexId>, span: &Span, warnings: &mut Warnings) -> Shape {
        let are_orthogonal = |one: VertexId, other: VertexId| {
            let around = self.ancestry(one).find(|&outer| self.ancestry(other).any(|it| it == outer));
            around.is_some_and(|around| self.vertices[around].is_parallel && around != one && around != other)
        };
        let placed: Vec<VertexId> = ends.iter().copied().filter(|&end| self.vertices[end].shape != shape).collect();
        let is_sound =
            placed.iter().enumerate().all(|(at, &one)| placed[..at].iter().all(|&other| are_orthogonal(one, other)));
        if !is_sound {
            warnings
                .add("the states of this fork or join are not in parallel regions, so it is taken as a junction", span);
        }
        if is_sound && ends.len() > 1 { shape } else { JUNCTION }
    }

    fn drop(&mut self, vertex: VertexId) {
        (self.vertices[vertex].parent, self.vertices[vertex].shape) = (None, Shape::Unsupported);
        self.edges.retain(|edge| edge.source != vertex);
    }

    /// The regions of a state in which some of the vertices lie.
    fn regions_of(&self, state: VertexId, vertices: impl Iterator<Item = VertexId>) -> Vec<VertexId> {
        let is_region = |&it: &VertexId| self.vertices[it].parent == Some(state) && self.vertices[it].is_state();
        let region = |vertex| self.ancestry(vertex).find(is_region).filter(|_| self.vertices[state].is_parallel);
        let regions: BTreeSet<VertexId> = vertices.filter_map(region).collect();
        regions.into_iter().collect()
    }

    /// A point on the border of a parallel state belongs with the region that it leads to or from.
    fn put_in_a_region(&mut self, vertex: VertexId, neighbours: impl Iterator<Item = VertexId>) {
        if let Some(parent) = self.vertices[vertex].parent.filter(|&parent| self.vertices[parent].is_parallel) {
            let mut regions = self.regions_of(parent, neighbours).into_iter().chain(self.children(parent));
            self.vertices[vertex].parent = regions.find(|&region| region != vertex).or(Some(parent));
        }
    }

    /// Makes it a state of the root, which therefore cannot be the parallel state itself.
    fn terminate_at(&mut self, vertex: VertexId) {
        let root = self.root();
        if std::mem::take(&mut self.vertices[root].is_parallel) {
            let (regions, running) = (self.children(root), self.add(self.vertices[root].element, ORDINARY, Some(root)));
            regions.into_iter().for_each(|region| self.vertices[region].parent = Some(running));
            let running = &mut self.vertices[running];
            (running.is_parallel, running.is_default, running.made_up) = (true, true, Some("Running"));
        }
        self.vertices[vertex].parent = Some(root);
    }

    /// An edge into a join that does not simply wait there gets a state in which it can.
    fn wait_before(&mut self, join: VertexId) {
        for at in 0..self.edges.len() {
            let (edge, source) = (self.edges[at], &self.vertices[self.edges[at].source]);
            if edge.target == join && (edge.has("trigger") || edge.has("guard") || !source.is_state()) {
                let joining = self.add(self.vertices[join].element, ORDINARY, source.parent.or(Some(self.root())));
                self.vertices[joining].made_up = Some("Joining");
                self.edges[at].target = joining;
                self.edges.push(Edge { element: None, source: joining, target: join, kind: EdgeKind::External });
            }
        }
    }

    /// An initial pseudostate that only points at a sibling need not stay.
    fn choose_default(&mut self, initial: VertexId, warnings: &mut Warnings) {
        let parent = self.vertices[initial].parent;
        let has_rival = self.vertices.iter().any(|other| other.parent == parent && other.is_default);
        match self.leaving(initial)[..] {
            _ if has_rival && self.reaching(initial).is_empty() => {
                warnings.add(
                    "its region has another initial pseudostate, so this one is left out",
                    &self.vertices[initial].element.span(),
                );
                self.drop(initial);
            }
            _ if has_rival => self.vertices[initial].shape = JUNCTION,
            [only] if self.is_plain_start(&only) => {
                self.vertices[only.target].is_default = true;
                self.drop(initial);
            }
            _ => self.vertices[initial].is_default = true,
        }
    }

    fn is_plain_start(&self, edge: &Edge) -> bool {
        let target = &self.vertices[edge.target];
        let is_to_sibling = target.is_state() && target.parent == self.vertices[edge.source].parent;
        is_to_sibling && !edge.has("guard") && !edge.has("effect") && self.reaching(edge.source).is_empty()
    }

    /// Without an initial pseudostate, the default is the first state that nothing leads to, or the first.
    fn supply_default(&mut self, state: VertexId, warnings: &mut Warnings) {
        let mut children = self.children(state);
        if self.vertices[state].is_parallel || children.iter().any(|&child| self.vertices[child].is_default) {
            return;
        }
        children.retain(|&child| self.vertices[child].is_state());
        let start = children.iter().min_by_key(|&&it| (self.leaving(it).is_empty(), !self.reaching(it).is_empty()));
        let Some(&start) = start else { return };
        self.vertices[start].is_default = true;
        if children.len() > 1 && self.is_entered_whole(state) {
            warnings
                .add("its region has no initial pseudostate, so it starts here", &self.vertices[start].element.span());
        }
    }

    fn is_entered_whole(&self, state: VertexId) -> bool {
        let is_implied = |parent: VertexId| self.vertices[state].is_default || self.vertices[parent].is_parallel;
        self.reaching(state).iter().any(|edge| edge.kind != EdgeKind::Internal)
            || self.vertices[state].parent.is_none_or(|parent| is_implied(parent) && self.is_entered_whole(parent))
    }

    fn bundle(&self, main: Edge<'x>, warnings: &mut Warnings) -> Result<Bundle<'x>, Diagnostic> {
        let is_join = self.vertices[main.source].shape == Shape::Join;
        let before = if is_join { self.reaching(main.source) } else { Vec::new() };
        let sources = if is_join { before.iter().map(|edge| edge.source).collect() } else { vec![main.source] };
        let (mut after, mut targets, mut next) = (vec![main], Vec::new(), 0);
        while let Some(&Edge { target, .. }) = after.get(next) {
            next += 1;
            match self.vertices[target].shape {
                Shape::Fork if after.iter().any(|edge| edge.source == target) => {
                    return Err(Diagnostic::error("one transition comes to this fork twice")
                        .at(&self.vertices[target].element.span()));
                }
                Shape::Fork => after.extend(self.leaving(target)),
                _ => targets.push(target),
            }
        }
        for odd in
            after[1..].iter().filter(|edge| edge.has("trigger") || edge.has("guard")).filter_map(|edge| edge.element)
        {
            warnings.add("a transition from a fork has no trigger or guard, so they are left out", &odd.span());
        }
        Ok(Bundle {
            main,
            sources,
            targets,
            effects: before.iter().chain(&after).filter_map(|edge| edge.element).collect(),
        })
    }
}

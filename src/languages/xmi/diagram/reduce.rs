//! Brings UML's pseudostates into the form that resolution expects, and mends what tools let people draw.

use std::collections::BTreeSet;

use super::{Diagram, Edge, EdgeKind, ORDINARY, Shape, VertexId};
use crate::languages::statechart::chart::StateKind;
use crate::languages::xmi::log::Log;
use crate::source::{Diagnostic, Span};

const JUNCTION: Shape = Shape::Plain(StateKind::Junction);
const INITIAL: Shape = Shape::Plain(StateKind::Initial);
const FINAL: Shape = Shape::Plain(StateKind::Final);
const FORK: Shape = Shape::Plain(StateKind::Fork);

impl Diagram<'_> {
    pub fn reduce(&mut self, log: &mut Log) -> Result<(), Diagnostic> {
        self.merge_joins(log);
        let pseudostates: Vec<VertexId> = self.vertices.ids().filter(|&id| !self.vertices[id].is_state()).collect();
        for &vertex in &pseudostates {
            self.simplify(vertex, log)?;
        }
        for &vertex in &pseudostates {
            match self.vertices[vertex].shape {
                Shape::Join => self.join_at(vertex, StateKind::Junction),
                Shape::Plain(StateKind::ExitPoint) if self.is_meeting_point(vertex) => {
                    self.join_at(vertex, StateKind::ExitPoint)
                }
                Shape::Plain(StateKind::Terminate) => self.terminate_at(vertex),
                FORK => self.clear_branches(vertex, log),
                _ => {}
            }
        }
        for vertex in
            pseudostates.into_iter().filter(|&vertex| self.vertices[vertex].shape == INITIAL).collect::<Vec<_>>()
        {
            self.choose_default(vertex, log);
        }
        self.vertices.ids().for_each(|state| self.supply_default(state, log));
        Ok(())
    }

    fn simplify(&mut self, vertex: VertexId, log: &mut Log) -> Result<(), Diagnostic> {
        let (reaching, leaving, span) =
            (self.reaching(vertex), self.leaving(vertex), self.vertices[vertex].element.span());
        let parent = self.vertices[vertex].parent.expect("the root is a state");
        let targets = || leaving.iter().map(|edge| edge.target);
        let shape = match self.vertices[vertex].shape {
            Shape::Unsupported => {
                let kind = self.vertices[vertex].element.word("kind").unwrap_or(self.vertices[vertex].element.kind());
                return Err(Diagnostic::error(format!("a vertex of the kind `{kind}` is not supported")).at(&span));
            }
            shape if reaching.is_empty() && (shape != INITIAL || leaving.is_empty()) => {
                self.drop(vertex);
                return Ok(());
            }
            Shape::Plain(StateKind::EntryPoint) if leaving.is_empty() => {
                self.edges.iter_mut().filter(|edge| edge.target == vertex).for_each(|edge| edge.target = parent);
                self.drop(vertex);
                return Ok(());
            }
            Shape::Plain(kind) if kind.is_history() && self.vertices[parent].is_parallel => {
                self.remember_each_region(vertex, kind);
                return Ok(());
            }
            Shape::Plain(StateKind::Terminate) => return Ok(()),
            Shape::Plain(StateKind::ExitPoint) if leaving.is_empty() => FINAL,
            Shape::Plain(StateKind::EntryPoint) if self.regions_of(parent, targets()).len() > 1 => {
                self.bar(FORK, targets().collect(), &span, log)
            }
            FORK => self.bar(FORK, targets().collect(), &span, log),
            Shape::Join => self.bar(Shape::Join, reaching.iter().map(|edge| edge.source).collect(), &span, log),
            shape => shape,
        };
        self.vertices[vertex].shape = shape;
        let Shape::Plain(kind) = shape else { return Ok(()) };
        let waits = leaving.iter().any(Edge::has_trigger) || (leaving.is_empty() && !kind.is_history());
        if kind.is_pseudostate() && kind != StateKind::Fork && waits {
            log.assume("the machine has to wait in this pseudostate, so it is taken as a state", &span);
            self.vertices[vertex].shape = ORDINARY;
            self.vertices[vertex].is_default = kind == StateKind::Initial;
        }
        if !matches!(
            self.vertices[vertex].shape,
            Shape::Plain(StateKind::EntryPoint | StateKind::ExitPoint | StateKind::Fork)
        ) {
            self.put_in_a_region(vertex, reaching.iter().map(|edge| edge.source).chain(targets()));
        }
        Ok(())
    }

    /// A fork or a join is one only between states that can be active together.
    fn bar(&self, shape: Shape, ends: Vec<VertexId>, span: &Span, log: &mut Log) -> Shape {
        let placed: Vec<VertexId> = ends.iter().copied().filter(|&end| self.vertices[end].shape != shape).collect();
        let is_sound = placed
            .iter()
            .enumerate()
            .all(|(at, &one)| placed[..at].iter().all(|&other| self.are_orthogonal(one, other)));
        if !is_sound {
            log.assume(
                "the states of this fork or join are not in parallel regions, so it is taken as a junction",
                span,
            );
        }
        if is_sound && ends.len() > 1 { shape } else { JUNCTION }
    }

    pub fn are_orthogonal(&self, one: VertexId, other: VertexId) -> bool {
        let around = self.ancestry(one).find(|&outer| self.contains(outer, other));
        around.is_some_and(|around| self.vertices[around].is_parallel && around != one && around != other)
    }

    fn clear_branches(&mut self, fork: VertexId, log: &mut Log) {
        for edge in self.edges.iter_mut().filter(|edge| edge.source == fork && (edge.has_trigger() || edge.has_guard()))
        {
            log.lose("a transition from a fork has no trigger or guard, so they are left out", &edge.element.span());
            edge.element.replace();
            edge.head = None;
        }
    }

    /// Nothing can reach it, so nothing that leaves it can happen.
    pub fn drop(&mut self, vertex: VertexId) {
        (self.vertices[vertex].parent, self.vertices[vertex].shape) = (None, Shape::Unsupported);
        self.edges
            .extract_if(.., |edge| edge.source == vertex)
            .filter(|edge| edge.has_trigger() || edge.has_guard() || edge.has_effect())
            .for_each(|edge| edge.element.replace());
    }

    /// The regions of a state in which some of the vertices lie.
    pub fn regions_of(&self, state: VertexId, vertices: impl Iterator<Item = VertexId>) -> Vec<VertexId> {
        let is_region = |&it: &VertexId| self.vertices[it].parent == Some(state) && self.vertices[it].is_state();
        let region = |vertex| self.ancestry(vertex).find(is_region).filter(|_| self.vertices[state].is_parallel);
        let regions: BTreeSet<VertexId> = vertices.filter_map(region).collect();
        regions.into_iter().collect()
    }

    /// What lies directly in a parallel state belongs with the region that it leads to or from.
    fn put_in_a_region(&mut self, vertex: VertexId, neighbours: impl Iterator<Item = VertexId>) {
        if let Some(parent) = self.vertices[vertex].parent.filter(|&parent| self.vertices[parent].is_parallel) {
            let mut regions =
                self.regions_of(parent, neighbours.chain(self.children(parent)).filter(|&it| it != vertex).take(1));
            regions
                .extend(self.children(parent).into_iter().filter(|&it| it != vertex && self.vertices[it].is_state()));
            self.vertices[vertex].parent = regions.first().copied().or(Some(parent));
        }
    }

    /// A history of a whole parallel state is a fork to one in each of its regions.
    fn remember_each_region(&mut self, history: VertexId, kind: StateKind) {
        let parallel = self.vertices[history].parent.expect("it lies in a parallel state");
        self.vertices[history].shape = FORK;
        for region in self.regions_of(parallel, self.children(parallel).into_iter()) {
            let own = self.make_up("history", history, kind, region);
            for at in 0..self.edges.len() {
                if self.edges[at].source == history && self.contains(region, self.edges[at].target) {
                    self.edges[at].source = own;
                }
            }
            self.connect(history, own);
        }
    }

    /// Makes it a final state of the root, which therefore cannot be the parallel state itself. Each edge into it
    /// leaves its source as usual, enters nothing, and then leaves all else without a word.
    fn terminate_at(&mut self, vertex: VertexId) {
        let root = self.root();
        if std::mem::take(&mut self.vertices[root].is_parallel) {
            let (regions, running) = (self.children(root), self.make_up("Running", root, StateKind::Ordinary, root));
            regions.into_iter().for_each(|region| self.vertices[region].parent = Some(running));
            (self.vertices[running].is_parallel, self.vertices[running].is_default) = (true, true);
        }
        for at in (0..self.edges.len()).filter(|&at| self.edges[at].target == vertex).collect::<Vec<_>>() {
            let is_scope = |&outer: &VertexId| self.contains(outer, vertex) && !self.vertices[outer].is_parallel;
            let scope = self.ancestry(self.edges[at].source).skip(1).find(is_scope).filter(|&it| it != root);
            if let Some(scope) = scope {
                let point = self.make_up("terminate", vertex, StateKind::Terminate, scope);
                self.edges[at].target = point;
                self.connect(point, vertex);
            }
            self.edges[at].kind = EdgeKind::External;
        }
        (self.vertices[vertex].parent, self.vertices[vertex].shape) = (Some(root), FINAL);
    }

    /// An initial pseudostate that only points at a sibling need not stay.
    fn choose_default(&mut self, initial: VertexId, log: &mut Log) {
        let parent = self.vertices[initial].parent;
        let has_rival = self.vertices.iter().any(|other| other.parent == parent && other.is_default);
        match &self.leaving(initial)[..] {
            _ if has_rival && self.reaching(initial).is_empty() => {
                let span = self.vertices[initial].element.span();
                log.lose("its region has another initial pseudostate, so this one is left out", &span);
                self.drop(initial);
            }
            _ if has_rival => self.vertices[initial].shape = JUNCTION,
            [only] if self.is_plain_start(only) => {
                self.vertices[only.target].is_default = true;
                self.drop(initial);
            }
            _ => self.vertices[initial].is_default = true,
        }
    }

    fn is_plain_start(&self, edge: &Edge) -> bool {
        let target = &self.vertices[edge.target];
        let is_to_sibling = target.is_state() && target.parent == self.vertices[edge.source].parent;
        is_to_sibling && !edge.has_guard() && !edge.has_effect() && self.reaching(edge.source).is_empty()
    }

    /// Without an initial pseudostate, the default is the first state that nothing leads to, or the first.
    fn supply_default(&mut self, state: VertexId, log: &mut Log) {
        let mut children = self.children(state);
        if self.vertices[state].is_parallel || children.iter().any(|&child| self.vertices[child].is_default) {
            return;
        }
        children.retain(|&child| self.vertices[child].is_state());
        let start = children.iter().min_by_key(|&&it| (self.leaving(it).is_empty(), !self.reaching(it).is_empty()));
        let Some(&start) = start else { return };
        self.vertices[start].is_default = true;
        if children.len() > 1 && self.is_entered_whole(state) {
            log.assume(
                "its region has no initial pseudostate, so it starts here",
                &self.vertices[start].element.span(),
            );
        }
    }

    fn is_entered_whole(&self, state: VertexId) -> bool {
        let is_implied = |parent: VertexId| self.vertices[state].is_default || self.vertices[parent].is_parallel;
        self.reaching(state).iter().any(|edge| edge.kind != EdgeKind::Internal)
            || self.vertices[state].parent.is_none_or(|parent| is_implied(parent) && self.is_entered_whole(parent))
    }
}

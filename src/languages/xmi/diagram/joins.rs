//! Joins, and exit points that several regions lead to.
//!
//! In PSSM each transition into a join fires by itself: it leaves its source, runs its effect and waits. The last
//! also leaves the states around them, before its effect, and goes on. Here a region waits in a state named
//! `Joining`, and a choice tells whether a transition is the last. Where only `inState` could tell the
//! difference, the join stays one transition with several sources.

use super::{Diagram, Edge, EdgeKind, Gate, Shape, VertexId};
use crate::languages::statechart::chart::StateKind;
use crate::languages::xmi::log::Log;

impl<'x> Diagram<'x> {
    /// A join that leads to another is a part of that one.
    pub fn merge_joins(&mut self, log: &mut Log) {
        while let Some(at) = self
            .edges
            .iter()
            .position(|it| [it.source, it.target].iter().all(|&end| self.vertices[end].shape == Shape::Join))
        {
            let link = self.edges.remove(at);
            if link.has_trigger() || link.has_guard() || link.has_effect() || !self.leaving(link.source).is_empty() {
                link.element.replace();
                log.lose("two joins in a row are taken as one, with nothing between them", &link.element.span());
            }
            self.edges.iter_mut().filter(|edge| edge.target == link.source).for_each(|edge| edge.target = link.target);
        }
    }

    pub fn is_meeting_point(&self, exit: VertexId) -> bool {
        let sources = self.reaching(exit).into_iter().map(|edge| edge.source);
        self.vertices[exit].parent.is_some_and(|state| self.regions_of(state, sources).len() > 1)
    }

    /// `passed` is what the vertex is to a transition that is the last to come.
    pub fn join_at(&mut self, join: VertexId, passed: StateKind) {
        let (reaching, leaving) = (self.reaching(join), self.leaving(join));
        // Edges that do not come from regions beside each other are alternatives.
        let mut parties: Vec<Vec<Edge>> = Vec::new();
        for edge in &reaching {
            match parties.iter_mut().find(|party| !self.are_orthogonal(party[0].source, edge.source)) {
                Some(party) => party.push(edge.clone()),
                None => parties.push(vec![edge.clone()]),
            }
        }
        self.vertices[join].shape = Shape::Join;
        if parties.len() == reaching.len() && reaching.iter().all(|edge| self.only_waits(edge)) {
            return;
        }
        let waiting: Vec<VertexId> = parties.iter().map(|party| self.waiting_state(join, party)).collect();
        let goes_on = !leaving.is_empty() && !leaving.iter().any(|edge| edge.has_trigger() || edge.has_guard());
        self.edges.retain(|edge| edge.target != join);
        for (party, &own) in parties.into_iter().zip(&waiting) {
            let others: Vec<VertexId> = waiting.iter().copied().filter(|&other| other != own).collect();
            for edge in party {
                if goes_on {
                    self.wait_unless_last(edge, own, others.clone());
                } else {
                    self.edges.push(Edge { target: own, kind: EdgeKind::External, ..edge });
                }
            }
            if !goes_on {
                self.connect(own, join);
            }
        }
        if goes_on {
            self.vertices[join].shape = Shape::Plain(passed);
        }
    }

    /// Whether nothing would show when an edge left its source.
    fn only_waits(&self, edge: &Edge) -> bool {
        let is_plain = !(edge.has_trigger() || edge.has_guard() || edge.has_effect());
        let state = self.vertices[edge.source].drawn_state();
        let is_quiet = state
            .is_some_and(|it| ["exit", "deferrableTrigger", "region", "submachine"].iter().all(|part| !it.has(part)));
        is_plain && is_quiet && self.leaving(edge.source).len() == 1
    }

    /// It lies in the innermost sequential state around the sources.
    fn waiting_state(&mut self, join: VertexId, party: &[Edge]) -> VertexId {
        let holds_all = |&outer: &VertexId| {
            !self.vertices[outer].is_parallel
                && party.iter().all(|edge| edge.source != outer && self.contains(outer, edge.source))
        };
        let parent = self.ancestry(party[0].source).find(holds_all).unwrap_or(self.root());
        self.make_up("Joining", join, StateKind::Ordinary, parent)
    }

    fn wait_unless_last(&mut self, edge: Edge<'x>, waiting: VertexId, others: Vec<VertexId>) {
        let parent = self.vertices[waiting].parent.expect("it was put into a state");
        let choice = self.make_up("join", edge.target, StateKind::Choice, parent);
        let onward = Edge { source: choice, kind: EdgeKind::External, head: None, ..edge.clone() };
        self.edges.push(Edge { gate: Gate::AllActive(others), ..onward.clone() });
        self.edges.push(Edge { gate: Gate::Else, target: waiting, ..onward });
        self.edges.push(Edge { target: choice, kind: EdgeKind::External, tail: None, ..edge });
    }

    /// The states that an edge starts from: those before a join, or its own source.
    pub fn sources(&self, edge: &Edge) -> Vec<VertexId> {
        match self.vertices[edge.source].shape {
            Shape::Join => self.reaching(edge.source).iter().map(|before| before.source).collect(),
            _ => vec![edge.source],
        }
    }
}

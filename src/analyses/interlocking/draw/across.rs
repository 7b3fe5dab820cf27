//! Places the elements from left to right, with room for their names and with short turnouts.

use std::collections::VecDeque;

use petgraph::algo::{greedy_feedback_arc_set, toposort};
use petgraph::graph::DiGraph;
use petgraph::visit::EdgeRef;

use crate::analyses::interlocking::plan::{ElementId, Plan, Side};
use crate::gts::ids::IdVec;

/// In pixels, like all lengths in a drawing: how far right a turnout leads.
pub const SLANT: f64 = 52.0;

/// The track between two neighbours.
#[derive(Clone, Copy)]
pub struct Edge {
    /// The left one first.
    pub ends: [ElementId; 2],
    /// For each, whether this is its reverse leg or its diagonal.
    pub diverges: [bool; 2],
}

pub struct Across {
    /// The middle of each element.
    pub x: IdVec<ElementId, f64>,
    pub widths: IdVec<ElementId, f64>,
    /// Those that run to the right.
    pub edges: Vec<Edge>,
    /// Those that cannot, because they close a loop or reverse the direction.
    pub returns: Vec<Edge>,
}

/// The middle of `to` is at least `length` to the right of that of `from`.
#[derive(Clone, Copy)]
struct Gap {
    to: ElementId,
    length: f64,
}

impl Across {
    pub fn new(plan: &Plan, widths: IdVec<ElementId, f64>) -> Self {
        let (mut graph, mut returns) = (DiGraph::<(), Edge>::new(), Vec::new());
        let nodes: IdVec<ElementId, _> = plan.elements.iter().map(|_| graph.add_node(())).collect();
        for (id, link) in plan.elements.entries().flat_map(|(id, own)| own.links.iter().map(move |link| (id, link))) {
            let back = plan.elements[link.to].link_to(id).expect("links go both ways");
            let edge = Edge { ends: [id, link.to], diverges: [link.diverges, back.diverges] };
            match (link.side, back.side) {
                (Side::Right, Side::Left) => drop(graph.add_edge(nodes[id], nodes[link.to], edge)),
                (own, other) => returns.extend((own == other && id < link.to).then_some(edge)),
            }
        }
        let closing: Vec<_> = greedy_feedback_arc_set(&graph).map(|edge| edge.id()).collect();
        returns.extend(closing.iter().map(|&edge| graph[edge]));
        let graph = graph.filter_map(|_, ()| Some(()), |id, &edge| (!closing.contains(&id)).then_some(edge));
        let order = toposort(&graph, None).expect("its loops are cut");
        let edges = order.into_iter().flat_map(|node| graph.edges(node)).map(|edge| *edge.weight()).collect();
        let mut across = Self { x: widths.iter().map(|width| width / 2.0).collect(), widths, edges, returns };
        across.spread();
        across
    }

    fn least_length(&self, edge: &Edge) -> f64 {
        let level = |end: usize| if edge.diverges[end] { 0.0 } else { self.widths[edge.ends[end]] / 2.0 };
        level(0) + level(1) + if edge.diverges.contains(&true) { SLANT } else { 0.0 }
    }

    /// Puts each element as far left as it can be. Then each edge, the crossovers first, pulls its left end
    /// as near as the others allow.
    fn spread(&mut self) {
        let mut gaps: IdVec<ElementId, Vec<Gap>> = self.x.iter().map(|_| Vec::new()).collect();
        for edge @ Edge { ends: [from, to], .. } in self.edges.clone() {
            let length = self.least_length(&edge);
            gaps[from].push(Gap { to, length });
            self.x[to] = self.x[to].max(self.x[from] + length);
        }
        let mut by_urgency: Vec<Edge> = self.edges.iter().rev().copied().collect();
        by_urgency.sort_by_key(|edge| edge.diverges.iter().filter(|&&diverges| !diverges).count());
        for edge @ Edge { ends: [from, to], .. } in by_urgency {
            let pull = Gap { to: from, length: -self.least_length(&edge) };
            if let Some(x) = self.pushed(&gaps, to, pull) {
                self.x = x;
                gaps[to].push(pull);
            }
        }
        let margin = self.x.entries().map(|(id, x)| x - self.widths[id] / 2.0).fold(f64::MAX, f64::min);
        self.x.iter_mut().for_each(|x| *x -= margin);
    }

    /// The places with one more gap kept, unless that would push on its own start for ever.
    fn pushed(&self, gaps: &IdVec<ElementId, Vec<Gap>>, start: ElementId, gap: Gap) -> Option<IdVec<ElementId, f64>> {
        let (mut x, mut pending) = (self.x.clone(), VecDeque::from([(start, gap)]));
        while let Some((from, Gap { to, length })) = pending.pop_front() {
            if x[from] + length > x[to] + 0.5 {
                if to == start {
                    return None;
                }
                x[to] = x[from] + length;
                pending.extend(gaps[to].iter().map(|&gap| (to, gap)));
            }
        }
        Some(x)
    }

    /// From where to where an edge slants. Without a diverging end it does not, and both are its joint.
    pub fn slant(&self, edge: &Edge) -> [f64; 2] {
        let [left, right] = edge.ends.map(|id| self.x[id]);
        match edge.diverges {
            [true, true] => [left, right],
            [true, false] => [left, left + SLANT],
            [false, true] => [right - SLANT, right],
            [false, false] => [left + self.widths[edge.ends[0]] / 2.0; 2],
        }
    }
}

//! The reachable graph as ARC counts it: with numbered transitions, and an epsilon loop on every state.

use std::collections::VecDeque;
use std::ops::Range;

use bitvec::prelude::*;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::plan::Kind;
use crate::engines::explicit::Graph;
use crate::gts::Label;
use crate::host::budget::Limit;

pub struct Space<'a> {
    pub graph: &'a Graph<'a>,
    /// By source.
    pub transitions: Vec<Transition>,
    /// Where each state's transitions start, and where the last one's end.
    starts: Vec<usize>,
    /// The transitions by target.
    incoming: Vec<u32>,
    incoming_starts: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    source: u32,
    target: u32,
    /// Of the engine's graph; one past its last for an epsilon loop.
    class: u32,
}

impl Transition {
    pub fn source(self) -> usize {
        self.source as usize
    }

    pub fn target(self) -> usize {
        self.target as usize
    }
}

impl<'a> Space<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Result<Self, Limit> {
        let (edges, states) = (graph.forward()?, graph.states());
        let most = states + (0..states as u32).map(|state| edges.degree(state)).sum::<usize>();
        graph.afford((most * (size_of::<Transition>() + size_of::<u32>()) + states * 4 * size_of::<usize>()) as u64)?;
        u32::try_from(most).map_err(|_| Limit::Other("the graph has too many transitions to number".into()))?;
        let (mut transitions, mut starts, mut own) = (Vec::with_capacity(most), vec![0], Vec::new());
        for source in 0..states as u32 {
            graph.budget().check()?;
            own.extend(edges.of(source).map(|edge| Transition { source, target: edge.state, class: edge.class }));
            own.push(Transition { source, target: source, class: graph.classes().len() as u32 });
            own.sort_unstable();
            own.dedup();
            transitions.append(&mut own);
            starts.push(transitions.len());
        }
        let (incoming, incoming_starts) = by_target(&transitions, states);
        Ok(Self { graph, transitions, starts, incoming, incoming_starts })
    }

    pub fn size(&self, kind: Kind) -> usize {
        match kind {
            Kind::States => self.graph.states(),
            Kind::Transitions => self.transitions.len(),
        }
    }

    pub fn set_of(&self, kind: Kind, members: impl IntoIterator<Item = usize>) -> BitVec {
        let mut set = bitvec![0; self.size(kind)];
        members.into_iter().for_each(|member| set.set(member, true));
        set
    }

    pub fn transitions_where(&self, test: impl Fn(Transition) -> bool) -> BitVec {
        let word =
            |chunk: &[Transition]| chunk.iter().rfold(0, |word, &transition| word << 1 | usize::from(test(transition)));
        let mut set = BitVec::from_vec(self.transitions.chunks(usize::BITS as usize).map(word).collect());
        set.truncate(self.transitions.len());
        set
    }

    /// Empty for epsilon.
    pub fn labels(&self, transition: Transition) -> &[Label] {
        self.graph.classes().get(transition.class as usize).map_or(&[], |class| &class.labels)
    }

    pub fn labelled(&self, test: impl Fn(&[Label]) -> bool) -> BitVec {
        let passes: Vec<bool> =
            self.graph.classes().iter().map(|class| test(&class.labels)).chain([test(&[])]).collect();
        self.transitions_where(|transition| passes[transition.class as usize])
    }

    pub fn outgoing(&self, state: usize) -> Range<usize> {
        self.starts[state]..self.starts[state + 1]
    }

    fn incoming(&self, state: usize) -> impl Iterator<Item = usize> {
        self.incoming[self.incoming_starts[state]..self.incoming_starts[state + 1]].iter().map(|&id| id as usize)
    }

    pub fn reach(&self, from: &BitVec, by: &BitVec) -> BitVec {
        spread(
            from,
            |state| self.outgoing(state).filter(|&id| by[id]).map(|id| self.transitions[id].target()),
            |_| true,
        )
    }

    pub fn coreach(&self, to: &BitVec, by: &BitVec) -> BitVec {
        spread(to, |state| self.predecessors(state, by), |_| true)
    }

    /// The states from which every maximal path along `by` meets `goal`.
    pub fn unavoidable(&self, by: &BitVec, goal: &BitVec) -> BitVec {
        let mut escapes: Vec<usize> =
            (0..self.graph.states()).map(|state| by[self.outgoing(state)].count_ones()).collect();
        let has_no_escape = |state: usize| {
            escapes[state] -= 1;
            escapes[state] == 0
        };
        spread(goal, |state| self.predecessors(state, by), has_no_escape)
    }

    fn predecessors(&self, state: usize, by: &BitVec) -> impl Iterator<Item = usize> {
        self.incoming(state).filter(|&id| by[id]).map(|id| self.transitions[id].source())
    }

    /// The transitions of `within` that lie on a cycle within it that takes one of `through`.
    pub fn cycles(&self, through: &BitVec, within: &BitVec) -> Result<BitVec, Limit> {
        self.graph.afford(48 * self.transitions.len() as u64)?;
        let ends = within.iter_ones().map(|id| (self.transitions[id].source, self.transitions[id].target));
        let mut component = vec![0; self.graph.states()];
        for (number, states) in kosaraju_scc(&DiGraph::<(), ()>::from_edges(ends)).into_iter().enumerate() {
            states.into_iter().for_each(|state| component[state.index()] = number);
        }
        let component_of = |id: usize| component[self.transitions[id].source()];
        let inner = self.transitions_where(|own| component[own.source()] == component[own.target()]) & within;
        let marked = self.set_of(Kind::States, (inner.clone() & through).iter_ones().map(component_of));
        Ok(self.set_of(Kind::Transitions, inner.iter_ones().filter(|&id| marked[component_of(id)])))
    }

    /// The first state and the transitions of a shortest path, if there is any.
    pub fn shortest_path(&self, from: &BitVec, by: &BitVec, to: &BitVec) -> Option<(usize, Vec<usize>)> {
        let mut arrivals: Vec<Option<u32>> = vec![None; self.graph.states()];
        let mut queue: VecDeque<usize> = from.iter_ones().collect();
        let mut state = queue.pop_front()?;
        while !to[state] {
            for id in self.outgoing(state).filter(|&id| by[id]) {
                let target = self.transitions[id].target();
                if !from[target] && arrivals[target].is_none() {
                    arrivals[target] = Some(id as u32);
                    queue.push_back(target);
                }
            }
            state = queue.pop_front()?;
        }
        let mut path = Vec::new();
        while let Some(id) = arrivals[state] {
            path.push(id as usize);
            state = self.transitions[id as usize].source();
        }
        path.reverse();
        Some((state, path))
    }
}

/// Adds the neighbours of the set's states for as long as there are any that `joins` lets in.
fn spread<Next: Iterator<Item = usize>>(
    start: &BitVec,
    neighbours: impl Fn(usize) -> Next,
    mut joins: impl FnMut(usize) -> bool,
) -> BitVec {
    let (mut set, mut pending) = (start.clone(), start.iter_ones().collect::<Vec<_>>());
    while let Some(state) = pending.pop() {
        for next in neighbours(state) {
            if !set[next] && joins(next) {
                set.set(next, true);
                pending.push(next);
            }
        }
    }
    set
}

/// A counting sort, and where each target's transitions start in it.
fn by_target(transitions: &[Transition], states: usize) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; states + 1];
    transitions.iter().for_each(|transition| starts[transition.target()] += 1);
    (0..states).for_each(|state| starts[state + 1] += starts[state]);
    let mut sorted = vec![0; transitions.len()];
    for (id, transition) in transitions.iter().enumerate().rev() {
        starts[transition.target()] -= 1;
        sorted[starts[transition.target()]] = id as u32;
    }
    (sorted, starts)
}

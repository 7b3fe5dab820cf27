//! Builds the continuous-time Markov chain of a model's stable states.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::analyses::safety::Stop;
use crate::analyses::safety::timed::{ClockId, Graph, LONGEST_CASCADE, NodeId};
use crate::gts::ids::Id;
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

const POLL_INTERVAL: usize = 16;

/// How many states the instantaneous moves after one event may pass through, beside their longest run.
const WIDEST_CASCADE: usize = 100_000;

/// Probabilities or rates, by the number of a state.
type Row = Vec<(u32, f64)>;

pub struct Chain {
    pub initial: Vec<f64>,
    /// Where each state's rates start, and where the last one's end.
    starts: Vec<usize>,
    /// No state has one to itself.
    rates: Row,
    /// The sum of each state's rates.
    pub exits: Vec<f64>,
}

/// Finds the states breadth first, so that it can be stopped after the likeliest.
pub struct Builder<'a> {
    pub graph: Graph<'a>,
    /// All states of the top event are one, which is never left.
    is_absorbing: bool,
    /// A node of each stable state, and whether the top event is true in it.
    pub states: Vec<(NodeId, bool)>,
    /// The number of each node that is known to be stable.
    numbers: Vec<Option<u32>>,
    absorbing: Option<u32>,
    /// Where the other nodes come to rest.
    settled: FxHashMap<NodeId, Row>,
    initial: Row,
    /// Those of the first states.
    rows: Vec<Row>,
    /// How many nodes may be met, stable or not.
    most_nodes: usize,
    bytes: usize,
    budget: &'a Budget,
}

/// Where an instantaneous move leads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Stable(u32),
    /// By its place among the nodes that are being settled.
    Pending(usize),
}

impl Chain {
    pub fn len(&self) -> usize {
        self.exits.len()
    }

    pub fn edges(&self) -> usize {
        self.rates.len()
    }

    #[inline]
    pub fn rates(&self, state: usize) -> &[(u32, f64)] {
        &self.rates[self.starts[state]..self.starts[state + 1]]
    }

    pub fn fastest(&self) -> f64 {
        self.exits.iter().copied().fold(0.0, f64::max)
    }
}

fn merged(mut row: Row) -> Row {
    row.sort_by_key(|&(state, _)| state);
    row.chunk_by(|one, other| one.0 == other.0).map(|same| (same[0].0, same.iter().map(|each| each.1).sum())).collect()
}

impl<'a> Builder<'a> {
    pub fn new(
        graph: Graph<'a>,
        start: NodeId,
        is_absorbing: bool,
        most_nodes: usize,
        budget: &'a Budget,
    ) -> Result<Self, Stop> {
        let (states, numbers, absorbing, settled, initial, rows, bytes) = Default::default();
        let mut builder =
            Self { graph, is_absorbing, states, numbers, absorbing, settled, initial, rows, most_nodes, bytes, budget };
        let mut initial = Row::new();
        builder.arrive(start, 1.0, &mut initial)?;
        Ok(Self { initial, ..builder })
    }

    pub fn is_complete(&self) -> bool {
        self.rows.len() == self.states.len()
    }

    /// How many states have their rates.
    pub fn explored(&self) -> usize {
        self.rows.len()
    }

    /// Goes on until so many states have their rates, or too many have been met.
    pub fn grow(&mut self, explored: usize) -> Result<(), Stop> {
        while !self.is_complete() && self.rows.len() < explored && self.graph.len() < self.most_nodes {
            if (self.rows.len() + 1).is_multiple_of(POLL_INTERVAL) {
                self.budget.afford((2 * self.bytes + self.graph.bytes()) as u64)?;
                self.budget.check()?;
                self.budget.report(format!("building the Markov chain: {} states", grouped(self.states.len())));
                self.graph.machine().compile_if_hot();
            }
            let (own, mut row) = (self.rows.len() as u32, Row::new());
            if self.absorbing != Some(own) {
                let id = self.states[own as usize].0;
                for (_, target, rate) in self.moves(id)? {
                    self.arrive(target, rate, &mut row)?;
                }
            }
            row.retain(|&(target, _)| target != own);
            let row = merged(row);
            self.bytes += size_of::<Row>() + size_of_val(&row[..]);
            self.rows.push(row);
        }
        Ok(())
    }

    /// Unless it is complete, it has one more state, which stands for all that are not explored and is never left.
    pub fn chain(&self) -> Chain {
        let beyond = self.rows.len() as u32;
        let size = self.rows.len() + usize::from(!self.is_complete());
        let mut chain = Chain { initial: vec![0.0; size], starts: vec![0], rates: Vec::new(), exits: Vec::new() };
        self.initial.iter().for_each(|&(state, chance)| chain.initial[state.min(beyond) as usize] += chance);
        for row in self.rows.iter().map(Vec::as_slice).chain([&[][..]]).take(size) {
            let (known, others) = row.split_at(row.partition_point(|&(target, _)| target < beyond));
            chain.rates.extend_from_slice(known);
            chain.rates.extend((!others.is_empty()).then(|| (beyond, others.iter().map(|each| each.1).sum())));
            chain.starts.push(chain.rates.len());
            chain.exits.push(row.iter().map(|each| each.1).sum());
        }
        chain
    }

    /// Those that can happen, with their rates or probabilities.
    fn moves(&mut self, id: NodeId) -> Result<Vec<(ClockId, NodeId, f64)>, Stop> {
        let edges = self.graph.node(id)?.edges.clone();
        let possible = edges.iter().enumerate().filter(|(_, edge)| edge.weight > 0.0);
        let moves = possible.map(|(at, edge)| Ok((edge.clock, self.graph.target(id, at)?, edge.weight))).collect();
        self.graph.release(id);
        moves
    }

    /// The number of a node, if it is stable.
    fn number(&mut self, id: NodeId) -> Result<Option<u32>, Stop> {
        self.numbers.resize(self.graph.len(), None);
        if self.numbers[id.index()].is_none()
            && !self.settled.contains_key(&id)
            && let Some(top) = self.graph.top_if_stable(id)?
        {
            let next = self.states.len() as u32;
            let number = if top && self.is_absorbing { *self.absorbing.get_or_insert(next) } else { next };
            self.states.extend((number == next).then_some((id, top)));
            self.numbers[id.index()] = Some(number);
        }
        Ok(self.numbers[id.index()])
    }

    /// Adds to a row the stable states that a move to a node leads to.
    fn arrive(&mut self, id: NodeId, weight: f64, row: &mut Row) -> Result<(), Stop> {
        if let Some(number) = self.number(id)? {
            row.push((number, weight));
            return Ok(());
        }
        if !self.settled.contains_key(&id) {
            self.settle(id)?;
        }
        row.extend(self.settled[&id].iter().map(|&(number, chance)| (number, weight * chance)));
        Ok(())
    }

    /// Solves for where the instantaneous moves from a node come to rest. They may loop, so it is Gaussian
    /// elimination, with no subtraction (Grassmann, Taksar and Heyman, 1985).
    fn settle(&mut self, start: NodeId) -> Result<(), Stop> {
        let mut nodes: IndexMap<NodeId, (Vec<ClockId>, usize)> = [(start, (Vec::new(), 0))].into();
        let mut rows: Vec<BTreeMap<Target, f64>> = Vec::new();
        while let Some((&id, &(_, depth))) = nodes.get_index(rows.len()) {
            self.budget.check()?;
            self.budget.afford(2 * self.graph.bytes() as u64)?;
            if depth > LONGEST_CASCADE {
                let latest = nodes.values().rev().take(LONGEST_CASCADE / 2).flat_map(|(clocks, _)| clocks);
                return Err(self.graph.model().endless(latest.copied()).into());
            }
            if nodes.len() - depth > self.most_nodes.min(WIDEST_CASCADE) {
                return Err(Limit::Other("instantaneous events can fire in too many orders".into()).into());
            }
            let mut row = BTreeMap::new();
            for (clock, target, chance) in self.moves(id)? {
                nodes[rows.len()].0.push(clock);
                let mut add = |target, chance| *row.entry(target).or_default() += chance;
                match (self.number(target)?, self.settled.get(&target)) {
                    (Some(number), _) => add(Target::Stable(number), chance),
                    (_, Some(rest)) => {
                        rest.iter().for_each(|&(number, share)| add(Target::Stable(number), chance * share))
                    }
                    _ => {
                        let entry = nodes.entry(target);
                        add(Target::Pending(entry.index()), chance);
                        entry.or_insert((Vec::new(), depth + 1));
                    }
                }
            }
            rows.push(row);
        }
        // From the last to the first, each row comes to name only earlier ones. Then they are filled in.
        for at in (0..rows.len()).rev() {
            substitute(&mut rows, at, at + 1);
            rows[at].remove(&Target::Pending(at));
            let total: f64 = rows[at].values().sum();
            if total == 0.0 {
                return Err(self
                    .graph
                    .model()
                    .endless(nodes[at..].values().flat_map(|(clocks, _)| clocks).copied())
                    .into());
            }
            rows[at].values_mut().for_each(|chance| *chance /= total);
        }
        for (at, &id) in nodes.keys().enumerate() {
            substitute(&mut rows, at, 0);
            let stable =
                |(&target, &chance)| if let Target::Stable(number) = target { Some((number, chance)) } else { None };
            self.bytes += size_of::<Row>() + rows[at].len() * size_of::<(u32, f64)>();
            self.settled.insert(id, rows[at].iter().filter_map(stable).collect());
        }
        Ok(())
    }
}

/// Replaces in one row each pending node from `first` on by its own row, the last one first.
fn substitute(rows: &mut [BTreeMap<Target, f64>], at: usize, first: usize) {
    let mut row = std::mem::take(&mut rows[at]);
    while let Some((&Target::Pending(other), &chance)) =
        row.last_key_value().filter(|last| *last.0 >= Target::Pending(first))
    {
        row.pop_last();
        rows[other].iter().for_each(|(&target, share)| *row.entry(target).or_default() += chance * share);
    }
    rows[at] = row;
}

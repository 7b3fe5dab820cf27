//! The states of a component that nothing else affects.

use std::collections::BTreeSet;

use crate::analyses::safety::reliability::Evolution;
use crate::analyses::safety::timed::{ClockId, Graph, Machine, NodeId, Part, TimedModel};
use crate::analyses::safety::{FailureId, Stop};
use crate::gts::VariableId;
use crate::gts::ids::Id;
use crate::host::budget::Budget;

/// Every node of a diagram has a child for each state.
const MOST_STATES: usize = 2048;

pub struct Component {
    pub variables: Vec<VariableId>,
    /// The first is the initial one.
    pub states: Vec<LocalState>,
    /// The pairs of stable states of which the second can follow the first.
    pub successions: Vec<(usize, usize)>,
    /// How the probabilities of its states change with time, if that can be computed.
    pub evolution: Option<Evolution>,
}

pub struct LocalState {
    /// Of the component's variables.
    pub values: Vec<i64>,
    pub stable: bool,
    pub steps: Vec<LocalStep>,
}

pub struct LocalStep {
    pub clock: ClockId,
    pub failure: Option<FailureId>,
    pub target: usize,
}

impl Component {
    /// `None` if one has too many states, or if the races of its delays decide which of them it reaches.
    pub(super) fn explore_all(model: &TimedModel, budget: &Budget) -> Result<Option<Vec<Self>>, Stop> {
        let mut sets = model.independent_sets();
        // If any is too large, it is likely to be this one.
        let largest = (0..sets.len()).max_by_key(|&at| sets[at].len());
        let explore = |set: Vec<_>| Self::explore(model.part(&set, &false.into()), budget);
        let Some(largest) = largest else { return Ok(Some(Vec::new())) };
        let Some(first) = explore(sets.remove(largest))? else { return Ok(None) };
        let others: Option<Vec<Self>> = sets.into_iter().map(explore).collect::<Result<_, _>>()?;
        Ok(others.map(|mut components| {
            components.insert(largest, first);
            components
        }))
    }

    fn explore(Part { model, variables }: Part, budget: &Budget) -> Result<Option<Self>, Stop> {
        let machine = Machine::new(&model, budget)?;
        let mut graph = Graph::new(&machine);
        let start = graph.add(&machine.initial[0]);
        let mut states = Vec::new();
        while states.len() < graph.len() {
            budget.check()?;
            if graph.len() > MOST_STATES {
                return Ok(None);
            }
            let id = NodeId::from_index(states.len());
            let (stable, edges) = graph.node(id).map(|node| (node.stable, node.edges.clone()))?;
            let mut steps = Vec::new();
            for (at, edge) in edges.iter().enumerate() {
                steps.push(LocalStep {
                    clock: edge.clock,
                    failure: edge.failure,
                    target: graph.target(id, at)?.index(),
                });
            }
            states.push(LocalState { values: machine.values(graph.state(id)), stable, steps });
        }
        let has_deadline = model.clocks_in_use().any(|clock| clock.delay.bounds().is_some());
        let only_step = match &states[..] {
            [first, last] if first.steps.len() == 1 && last.steps.is_empty() => Some(&first.steps[0]),
            _ => None,
        };
        if has_deadline && only_step.is_none() {
            return Ok(None);
        }
        let successions = successions(&states, &model)?;
        let evolution = match only_step {
            Some(step) => Evolution::of_one_event(model.clocks[step.clock].delay),
            None => Evolution::of_chain(graph, start, budget)?,
        };
        Ok(Some(Self { variables: variables.to_vec(), states, successions, evolution }))
    }
}

/// Fails if instantaneous events never end.
fn successions(states: &[LocalState], model: &TimedModel) -> Result<Vec<(usize, usize)>, Stop> {
    let settled = |start: usize| {
        let (mut seen, mut pending) = (BTreeSet::from([start]), vec![start]);
        while let Some(at) = pending.pop() {
            let steps = states[at].steps.iter().filter(|_| !states[at].stable);
            pending.extend(steps.map(|step| step.target).filter(|&target| seen.insert(target)));
        }
        let (stable, passed): (Vec<usize>, Vec<usize>) = seen.into_iter().partition(|&at| states[at].stable);
        let clocks = passed.iter().flat_map(|&at| &states[at].steps).map(|step| step.clock);
        if stable.is_empty() { Err(model.endless(clocks)) } else { Ok(stable) }
    };
    let settled = (0..states.len()).map(settled).collect::<Result<Vec<_>, _>>()?;
    let mut pairs = BTreeSet::new();
    for (from, state) in states.iter().enumerate().filter(|(_, state)| state.stable) {
        pairs.extend(state.steps.iter().flat_map(|step| &settled[step.target]).map(|&to| (from, to)));
    }
    Ok(pairs.into_iter().collect())
}

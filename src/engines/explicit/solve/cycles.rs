//! Finds the accepting cycles, in the graph or in its product with an automaton.
//!
//! An accepting cycle visits every acceptance set: it keeps each promise of the automaton, and under
//! fairness each component moves on it or is unable to. These are sets of moves, so such a cycle exists
//! exactly in a strongly connected component whose inner moves meet them all. Components come from
//! Gabow, "Path-based depth-first search for strong and biconnected components" (IPL 2000).
//!
//! Where a component has the request of a Streett pair and not its response, it is searched again
//! without the moves that make that request.

use rustc_hash::FxHashMap;

use super::search::{Move, Node, Search, Successors};
use super::steps::Poll;
use super::table::Table;
use crate::engines::explicit::graph::StateId;
use crate::gts::ComponentId;
use crate::host::budget::Limit;

/// Below this, a table holds a position on the search's stack, from 1.
const FINISHED: u32 = 1 << 31;

/// A position among the Streett pairs.
pub type PairId = usize;

#[derive(Clone, Copy, PartialEq)]
pub enum AcceptanceSet {
    Promise(usize),
    Fairness(ComponentId),
    Response(PairId),
}

pub struct Cycles {
    /// For each node visited, [`FINISHED`] plus the number of its component if that has an accepting cycle.
    components: Table,
    accepting: usize,
    /// By a component's entry in the table, the pairs whose requests its cycle must avoid.
    avoided: FxHashMap<u32, Vec<PairId>>,
}

struct Decomposition<'s, 'a, Space> {
    search: &'s Search<'a, Space>,
    horizon: usize,
    cycles: Cycles,
    /// The nodes whose component is not yet known.
    stack: Vec<Node>,
    /// The positions on the stack where a component may start.
    roots: Vec<u32>,
    poll: Poll<'a>,
}

#[derive(Clone, Copy)]
enum Task {
    Enter(Node),
    /// All that the node at this position of the stack leads to has been searched.
    Leave(u32),
}

impl Cycles {
    pub fn is_empty(&self) -> bool {
        self.accepting == 0
    }

    pub fn is_on_one(&self, node: Node) -> bool {
        self.components.get(node) > FINISHED
    }

    pub fn are_together(&self, one: Node, other: Node) -> bool {
        self.components.get(one) == self.components.get(other)
    }

    pub fn avoided_at(&self, node: Node) -> &[PairId] {
        self.avoided.get(&self.components.get(node)).map_or(&[], Vec::as_slice)
    }
}

impl<Space: Successors> Search<'_, Space> {
    /// Finds the accepting cycles that the starts lead to, among the states below `horizon`.
    pub fn cycles(&self, starts: impl Iterator<Item = StateId>, horizon: usize) -> Result<Cycles, Limit> {
        let graph = self.steps.graph;
        let components = Table::new(graph, self.successors.locations())?;
        let cycles = Cycles { components, accepting: 0, avoided: FxHashMap::default() };
        let (stack, roots) = Default::default();
        let mut decomposition = Decomposition { search: self, horizon, cycles, stack, roots, poll: Poll::new(graph) };
        decomposition.run(&mut starts.filter(|&start| (start as usize) < horizon).map(Node::from), &[])?;
        Ok(decomposition.cycles)
    }

    /// Those that every accepting cycle visits.
    pub fn acceptance_sets(&self) -> Vec<AcceptanceSet> {
        let fairness = self.steps.graph.gts().components.ids().filter(|_| self.fair).map(AcceptanceSet::Fairness);
        (0..self.successors.promises()).map(AcceptanceSet::Promise).chain(fairness).collect()
    }

    pub fn is_in(&self, step: &Move, set: AcceptanceSet) -> bool {
        self.takes(step, set) || self.excuses(step.from.state, set)
    }

    /// Whether every move from a state is in the set, since its component cannot move there.
    fn excuses(&self, state: StateId, set: AcceptanceSet) -> bool {
        let AcceptanceSet::Fairness(component) = set else { return false };
        !self.steps.of(state).any(|edge| self.steps.movers(edge).contains(&component))
    }

    #[inline(always)]
    fn takes(&self, step: &Move, set: AcceptanceSet) -> bool {
        match set {
            AcceptanceSet::Promise(promise) => !step.postponed.contains(&promise),
            AcceptanceSet::Fairness(component) => {
                step.edge.is_none_or(|edge| self.steps.movers(edge).contains(&component))
            }
            AcceptanceSet::Response(pair) => self.successors.meets(step, &self.successors.pairs()[pair].response),
        }
    }

    pub fn requests(&self, step: &Move, pair: PairId) -> bool {
        self.successors.meets(step, &self.successors.pairs()[pair].request)
    }

    pub fn avoids(&self, step: &Move, pairs: &[PairId]) -> bool {
        !pairs.iter().any(|&pair| self.requests(step, pair))
    }
}

impl<Space: Successors> Decomposition<'_, '_, Space> {
    fn run(&mut self, starts: &mut dyn Iterator<Item = Node>, avoided: &[PairId]) -> Result<(), Limit> {
        let mut tasks = Vec::new();
        for start in starts {
            tasks.push(Task::Enter(start));
            while let Some(task) = tasks.pop() {
                let (table, stack) = (&self.cycles.components, &self.stack);
                self.poll.tick_holding(|| table.bytes() + size_of_val(&stack[..]) + size_of_val(&tasks[..]))?;
                match task {
                    Task::Enter(node) if table.get(node) == 0 => self.enter(node, avoided, &mut tasks)?,
                    // It was reached by another way since, and from there every cycle through it is known.
                    Task::Enter(_) => {}
                    Task::Leave(position) if self.roots.pop_if(|root| *root == position).is_some() => {
                        self.finish(position, avoided)?;
                    }
                    Task::Leave(_) => {}
                }
            }
        }
        Ok(())
    }

    fn enter(&mut self, node: Node, avoided: &[PairId], tasks: &mut Vec<Task>) -> Result<(), Limit> {
        let (search, table) = (self.search, &mut self.cycles.components);
        self.stack.push(node);
        let position = below_finished(self.stack.len())?;
        table.set(node, position);
        self.roots.push(position);
        tasks.push(Task::Leave(position));
        search.successors.moves(&search.steps, node, |step| match table.get(step.to) {
            _ if !search.avoids(&step, avoided) => {}
            0 if (step.to.state as usize) < self.horizon => tasks.push(Task::Enter(step.to)),
            0 => {}
            earlier => while self.roots.pop_if(|root| *root > earlier).is_some() {},
        });
        Ok(())
    }

    /// Takes the component that starts at a position off the stack.
    fn finish(&mut self, position: u32, avoided: &[PairId]) -> Result<(), Limit> {
        let first = position as usize - 1;
        let entry = match self.unanswered(position, avoided)? {
            None => FINISHED,
            Some(pairs) if pairs.is_empty() => {
                self.cycles.accepting += 1;
                let entry = FINISHED + below_finished(self.cycles.accepting)?;
                self.cycles.avoided.extend((!avoided.is_empty()).then(|| (entry, avoided.to_vec())));
                entry
            }
            Some(pairs) => {
                // All else that they lead to is finished, so this search stays among them.
                let members = self.stack.split_off(first);
                members.iter().for_each(|&member| self.cycles.components.set(member, 0));
                return self.run(&mut members.into_iter(), &[avoided, &pairs].concat());
            }
        };
        self.stack.drain(first..).for_each(|member| self.cycles.components.set(member, entry));
        Ok(())
    }

    /// The pairs that a component requests and does not answer. `None` if it has no cycle through every acceptance set.
    fn unanswered(&mut self, position: u32, avoided: &[PairId]) -> Result<Option<Vec<PairId>>, Limit> {
        let (search, table) = (self.search, &self.cycles.components);
        // `None` until an inner move shows that there is a cycle at all.
        let mut unvisited: Option<Vec<AcceptanceSet>> = None;
        let mut unanswered: Vec<PairId> = (0..search.successors.pairs().len()).collect();
        let mut requested = vec![false; unanswered.len()];
        for &member in &self.stack[position as usize - 1..] {
            self.poll.tick()?;
            let mut has_inner_move = false;
            search.successors.moves(&search.steps, member, |step| {
                if (position..FINISHED).contains(&table.get(step.to)) && search.avoids(&step, avoided) {
                    has_inner_move = true;
                    unvisited.get_or_insert_with(|| search.acceptance_sets()).retain(|&set| !search.takes(&step, set));
                    unanswered.retain(|&pair| !search.is_in(&step, AcceptanceSet::Response(pair)));
                    unanswered.iter().for_each(|&pair| requested[pair] |= search.requests(&step, pair));
                }
            });
            if has_inner_move && let Some(unvisited) = &mut unvisited {
                unvisited.retain(|&set| !search.excuses(member.state, set));
            }
            if unanswered.is_empty() && unvisited.as_ref().is_some_and(Vec::is_empty) {
                break;
            }
        }
        unanswered.retain(|&pair| requested[pair]);
        Ok(unvisited.filter(Vec::is_empty).map(|_| unanswered))
    }
}

fn below_finished(count: usize) -> Result<u32, Limit> {
    let fitting = u32::try_from(count).ok().filter(|&count| count < FINISHED);
    fitting.ok_or_else(|| Limit::Other("the search for cycles has too many states to number".into()))
}

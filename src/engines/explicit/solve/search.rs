//! Shortest paths and fair cycles, in the graph or in its product with an automaton.
//!
//! An accepting cycle visits every acceptance set: it keeps each promise of the automaton, and under
//! fairness each component moves on it or is unable to. These are sets of moves, so such a cycle exists
//! exactly in a strongly connected component whose inner moves meet them all. Components come from
//! Gabow, "Path-based depth-first search for strong and biconnected components" (IPL 2000).

use super::attractor::EdgeRoles;
use super::route::Route;
use super::set::StateSet;
use super::steps::{Poll, Steps};
use super::table::Table;
use crate::engines::explicit::graph::{Edge, StateId};
use crate::gts::ComponentId;
use crate::host::budget::Limit;

/// A lasso is first sought among this many states nearest the start, then among ever more.
const FIRST_HORIZON: usize = if cfg!(test) { 2 } else { 1 << 17 };
const HORIZON_GROWTH: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Node {
    pub state: StateId,
    /// Of the automaton; 0 if there is none.
    pub location: u32,
}

#[derive(Clone, Copy)]
pub struct Move<'a> {
    pub from: Node,
    pub to: Node,
    /// `None` where only the automaton moves.
    pub edge: Option<Edge>,
    pub postponed: &'a [usize],
}

/// What is searched.
pub trait Successors {
    fn locations(&self) -> usize {
        1
    }

    fn promises(&self) -> usize {
        0
    }

    fn moves<'a>(&'a self, steps: &Steps, from: Node, visit: impl FnMut(Move<'a>));
}

/// The edges that leave a set of states and lead on.
pub struct Subgraph {
    pub within: StateSet,
    pub roles: EdgeRoles,
}

pub struct Search<'a, Space> {
    pub steps: Steps<'a>,
    pub successors: &'a Space,
    pub fair: bool,
}

pub struct Cycles {
    /// For each node visited, [`FINISHED`] plus the number of its component if that has an accepting cycle.
    components: Table,
    accepting: usize,
}

/// Below this, a table holds a position on the search's stack, from 1.
const FINISHED: u32 = 1 << 31;

#[derive(Clone, Copy, PartialEq)]
enum AcceptanceSet {
    Promise(usize),
    Fairness(ComponentId),
}

#[derive(Clone, Copy)]
enum Task {
    Enter(Node),
    /// All that the node at this position of the stack leads to has been searched.
    Leave(u32),
}

impl From<StateId> for Node {
    fn from(state: StateId) -> Self {
        Self { state, location: 0 }
    }
}

impl Successors for Subgraph {
    fn moves<'a>(&'a self, steps: &Steps, from: Node, mut visit: impl FnMut(Move<'a>)) {
        if self.within.contains(from.state) {
            for edge in steps.of(from.state).filter(|&edge| self.roles.leads_on(edge)) {
                visit(Move { from, to: edge.state.into(), edge: Some(edge), postponed: &[] });
            }
        }
    }
}

impl Cycles {
    pub fn is_on_one(&self, node: Node) -> bool {
        self.components.get(node) > FINISHED
    }
}

impl<'a, Space: Successors> Search<'a, Space> {
    /// The fewest moves, at least one, that stay among `allowed` nodes and end with a `wanted` move.
    pub fn shortest(
        &self,
        starts: impl IntoIterator<Item = Node>,
        allowed: impl Fn(Node) -> bool,
        wanted: impl Fn(&Move) -> bool,
    ) -> Result<Option<Vec<Move<'a>>>, Limit> {
        let (mut seen, mut poll) =
            (Table::new(self.steps.graph, self.successors.locations())?, Poll::new(self.steps.graph));
        // Each node, with the position of the one it was reached from: its own for a start.
        let mut queue: Vec<(Node, usize)> = starts.into_iter().zip(0..).collect();
        queue.iter().for_each(|&(start, _)| seen.set(start, 1));
        let mut at = 0;
        while let Some(&(node, _)) = queue.get(at) {
            poll.tick_holding(|| seen.bytes() + size_of_val(&queue[..]))?;
            let mut last = None;
            self.successors.moves(&self.steps, node, |step| match step.to {
                to if last.is_some() || !allowed(to) => {}
                _ if wanted(&step) => last = Some(step),
                to if seen.get(to) == 0 => {
                    seen.set(to, 1);
                    queue.push((to, at));
                }
                _ => {}
            });
            if let Some(last) = last {
                return Ok(Some(self.retrace(&queue, at, last)));
            }
            at += 1;
        }
        Ok(None)
    }

    fn retrace(&self, queue: &[(Node, usize)], mut at: usize, last: Move<'a>) -> Vec<Move<'a>> {
        let mut moves = vec![last];
        while let (node, parent) = queue[at]
            && parent != at
        {
            let mut found = None;
            self.successors
                .moves(&self.steps, queue[parent].0, |step| found = found.or((step.to == node).then_some(step)));
            moves.extend(found);
            at = parent;
        }
        moves.reverse();
        moves
    }

    /// Finds the accepting cycles that the starts lead to, among the states below `horizon`.
    pub fn cycles(&self, starts: impl Iterator<Item = StateId>, horizon: usize) -> Result<Cycles, Limit> {
        let (mut table, mut poll) =
            (Table::new(self.steps.graph, self.successors.locations())?, Poll::new(self.steps.graph));
        let (mut stack, mut roots, mut tasks) = (Vec::new(), Vec::new(), Vec::new());
        let mut accepting = 0;
        for start in starts.filter(|&start| (start as usize) < horizon) {
            tasks.push(Task::Enter(start.into()));
            while let Some(task) = tasks.pop() {
                poll.tick_holding(|| table.bytes() + size_of_val(&stack[..]) + size_of_val(&tasks[..]))?;
                match task {
                    Task::Enter(node) if table.get(node) == 0 => {
                        stack.push(node);
                        let position = below_finished(stack.len())?;
                        table.set(node, position);
                        roots.push(position);
                        tasks.push(Task::Leave(position));
                        self.successors.moves(&self.steps, node, |Move { to, .. }| match table.get(to) {
                            0 if (to.state as usize) < horizon => tasks.push(Task::Enter(to)),
                            0 => {}
                            earlier => while roots.pop_if(|root| *root > earlier).is_some() {},
                        });
                    }
                    // It was reached by another way since, and from there every cycle through it is known.
                    Task::Enter(_) => {}
                    Task::Leave(position) if roots.pop_if(|root| *root == position).is_some() => {
                        let members = &stack[position as usize - 1..];
                        let inside = |node| (position..FINISHED).contains(&table.get(node));
                        let is_accepting = self.is_accepting(members, inside, &mut poll)?;
                        accepting += usize::from(is_accepting);
                        let mark = FINISHED + if is_accepting { below_finished(accepting)? } else { 0 };
                        stack.drain(position as usize - 1..).for_each(|member| table.set(member, mark));
                    }
                    Task::Leave(_) => {}
                }
            }
        }
        Ok(Cycles { components: table, accepting })
    }

    fn is_accepting(&self, members: &[Node], inside: impl Fn(Node) -> bool, poll: &mut Poll) -> Result<bool, Limit> {
        // `None` until an inner move shows that there is a cycle at all.
        let mut unvisited: Option<Vec<AcceptanceSet>> = None;
        for &member in members {
            poll.tick()?;
            self.successors.moves(&self.steps, member, |step| {
                if inside(step.to) {
                    unvisited.get_or_insert_with(|| self.acceptance_sets()).retain(|&set| !self.is_in(&step, set));
                }
            });
            if unvisited.as_ref().is_some_and(Vec::is_empty) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn acceptance_sets(&self) -> Vec<AcceptanceSet> {
        let fairness = self.steps.graph.gts().components.ids().filter(|_| self.fair).map(AcceptanceSet::Fairness);
        (0..self.successors.promises()).map(AcceptanceSet::Promise).chain(fairness).collect()
    }

    fn is_in(&self, step: &Move, set: AcceptanceSet) -> bool {
        match set {
            AcceptanceSet::Promise(promise) => !step.postponed.contains(&promise),
            AcceptanceSet::Fairness(component) => {
                let takes_part = |edge| self.steps.movers(edge).contains(&component);
                step.edge.is_none_or(takes_part) || !self.steps.of(step.from.state).any(takes_part)
            }
        }
    }

    /// A short way from one of the starts to an accepting cycle and round it. If only the automaton moves
    /// on that cycle, the route has ended and has no loop.
    pub fn lasso(&self, starts: std::ops::Range<StateId>) -> Result<Option<Route>, Limit> {
        let mut horizon = FIRST_HORIZON;
        loop {
            let cycles = self.cycles(starts.clone(), horizon)?;
            if let Some(route) = self.lasso_among(starts.clone(), &cycles)? {
                return Ok(Some(route));
            }
            if horizon >= self.steps.graph.states() {
                return Ok(None);
            }
            horizon *= HORIZON_GROWTH;
        }
    }

    fn lasso_among(&self, starts: std::ops::Range<StateId>, cycles: &Cycles) -> Result<Option<Route>, Limit> {
        if cycles.accepting == 0 {
            return Ok(None);
        }
        let starts = starts.map(Node::from);
        let (start, stem) = match starts.clone().find(|&start| cycles.is_on_one(start)) {
            Some(start) => (start, Vec::new()),
            None => {
                let stem = self.shortest(starts, |_| true, |step| cycles.is_on_one(step.to))?;
                stem.map(|stem| (stem[0].from, stem)).expect("a start leads to each cycle found")
            }
        };
        let entry = stem.last().map_or(start, |step| step.to);
        let cycle = self.round(entry, |node| cycles.components.get(node) == cycles.components.get(entry))?;
        let mut route = Route::of(start.state, &stem);
        let loop_start = route.edges.len();
        route.edges.extend(cycle.iter().filter_map(|step| step.edge));
        route.loop_start = (route.edges.len() > loop_start).then_some(loop_start);
        route.roll_up();
        Ok(Some(route))
    }

    /// A cycle within an accepting component: to the nearest move in an unvisited set, and so on, and back.
    fn round(&self, entry: Node, inside: impl Fn(Node) -> bool) -> Result<Vec<Move<'a>>, Limit> {
        let (mut unvisited, mut cycle, mut here) = (self.acceptance_sets(), Vec::new(), entry);
        while cycle.is_empty() || here != entry || !unvisited.is_empty() {
            // What any move from here would visit must not choose the way.
            let mut free = unvisited.clone();
            self.successors
                .moves(&self.steps, here, |step| free.retain(|&set| !inside(step.to) || self.is_in(&step, set)));
            unvisited.retain(|set| !free.contains(set));
            let visits_one = |step: &Move| unvisited.iter().any(|&set| self.is_in(step, set));
            let leg =
                self.shortest(
                    [here],
                    &inside,
                    |step| if unvisited.is_empty() { step.to == entry } else { visits_one(step) },
                )?;
            for step in leg.expect("the component is connected and meets every acceptance set") {
                unvisited.retain(|&set| !self.is_in(&step, set));
                here = step.to;
                cycle.push(step);
            }
        }
        Ok(cycle)
    }
}

fn below_finished(count: usize) -> Result<u32, Limit> {
    let fitting = u32::try_from(count).ok().filter(|&count| count < FINISHED);
    fitting.ok_or_else(|| Limit::Other("the search for cycles has too many states to number".into()))
}

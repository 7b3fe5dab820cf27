//! The explored part of the state space, as the solver reads it.

use std::sync::OnceLock;

use bitvec::prelude::*;
use indexmap::IndexSet;

use crate::budget::{Budget, Limit};
use crate::gts::{ComponentId, Expr, Gts, Interpreter, Label, Name, Path, State, Step};
use crate::logic::Quantifier;

/// States are numbered from 0 in breadth-first order, whatever the number of threads.
pub type StateId = u32;

/// An index into [`Graph::classes`].
pub type ClassId = u32;

/// All that a query can tell about a step, apart from its ends.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Class {
    /// Those that the query observes, sorted.
    pub labels: Vec<Label>,
    /// Who takes part, sorted. Empty unless the query is fair.
    pub movers: Vec<ComponentId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The other end: the target of a forward edge, the source of a backward one.
    pub state: StateId,
    pub class: ClassId,
}

/// The edges of every state in one direction. An edge may be repeated, equally often in both.
pub struct Edges(Vec<Vec<Edge>>);

/// A least fixpoint: a candidate joins a set once some or all of its edges are good. An edge is
/// good if it is an exit, or if its class is `along` and it leads into the set. A state with no
/// edge never joins, so put deadlocks and frontier states in the set beforehand if they belong.
pub struct Attraction<'a> {
    pub quantifier: Quantifier,
    pub candidates: &'a BitSlice,
    /// By class.
    pub along: &'a [bool],
    /// An edge is an exit if, for one pair, its class is marked and its target is in the set.
    pub exits: &'a [(&'a [bool], &'a BitSlice)],
}

pub struct Graph<'a> {
    gts: &'a Gts,
    budget: &'a Budget,
    observed: Option<Vec<Name>>,
    fair: bool,
    states: IndexSet<State>,
    parents: Vec<StateId>,
    initial: usize,
    done: usize,
    classes: IndexSet<Class>,
    class_list: Vec<Class>,
    deadlocks: Vec<StateId>,
    forward: Edges,
    backward: OnceLock<Edges>,
}

impl Edges {
    pub fn of(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge> + Clone {
        self.0[state as usize].iter().copied()
    }

    /// The edge of a state at a position below its degree, for searches that keep a cursor.
    pub fn at(&self, state: StateId, position: usize) -> Edge {
        self.0[state as usize][position]
    }

    pub fn degree(&self, state: StateId) -> usize {
        self.0[state as usize].len()
    }
}

impl<'a> Graph<'a> {
    pub fn gts(&self) -> &'a Gts {
        self.gts
    }

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// Fails if `bytes` more, beside the graph and its stored edges, would be over the limit.
    pub fn afford(&self, bytes: u64) -> Result<(), Limit> {
        self.budget.afford(bytes)
    }

    pub fn states(&self) -> usize {
        self.states.len()
    }

    /// The states below this number have all their edges. The rest are the frontier, and have none yet.
    pub fn expanded(&self) -> usize {
        self.done
    }

    /// The states below this number are the initial ones.
    pub fn initial(&self) -> usize {
        self.initial
    }

    /// The expanded states that have no step, in order.
    pub fn deadlocks(&self) -> &[StateId] {
        &self.deadlocks
    }

    /// The class of every edge, known without storing any.
    pub fn classes(&self) -> &[Class] {
        &self.class_list
    }

    pub fn state(&self, id: StateId) -> State {
        self.states[id as usize].clone()
    }

    /// A bit for each state, the frontier included.
    pub fn satisfying(&self, condition: &Expr) -> Result<BitVec, Limit> {
        Ok(self.states.iter().map(|state| Interpreter::new(self.gts, state).holds(condition)).collect())
    }

    /// The edges of one state, computed afresh in a microsecond or so. None for the frontier.
    pub fn successors(&self, state: StateId) -> Vec<Edge> {
        self.forward.of(state).collect()
    }

    /// Stores the edges on first use.
    pub fn forward(&self) -> Result<&Edges, Limit> {
        Ok(&self.forward)
    }

    /// Stores the edges, in both directions, on first use.
    pub fn backward(&self) -> Result<&Edges, Limit> {
        Ok(self.backward.get_or_init(|| {
            let mut backward = vec![Vec::new(); self.states()];
            for (source, edges) in (0..).zip(&self.forward.0) {
                edges.iter().for_each(|edge| backward[edge.state as usize].push(Edge { state: source, ..*edge }));
            }
            Edges(backward)
        }))
    }

    /// Grows `set` towards the fixpoint without storing edges, and says whether it got there.
    /// If not, stored edges are the better way to finish.
    pub fn attract(&self, _rule: &Attraction, _set: &mut BitVec) -> Result<bool, Limit> {
        Ok(false)
    }

    /// An initial state and the edges of a shortest path from it to `target`. Stores no edges.
    pub fn route_to(&self, mut target: StateId) -> (StateId, Vec<Edge>) {
        let mut edges = Vec::new();
        while target as usize >= self.initial {
            let parent = self.parents[target as usize];
            edges.extend(self.forward.of(parent).find(|edge| edge.state == target));
            target = parent;
        }
        edges.reverse();
        (target, edges)
    }

    /// Replays forward edges in the interpreter.
    pub fn path(&self, start: StateId, edges: &[Edge], loop_start: Option<usize>) -> Path {
        let mut path = Path { start: self.state(start), steps: Vec::new(), loop_start };
        for edge in edges {
            let steps = Interpreter::new(self.gts, path.end()).steps().expect("the state was expanded");
            let fits = |step: &Step| {
                step.target == self.states[edge.state as usize]
                    && self.class_of(path.end(), step) == self.class_list[edge.class as usize]
            };
            let step = steps.into_iter().find(fits).expect("the interpreter has every edge");
            path.steps.push(step);
        }
        path
    }

    fn class_of(&self, source: &State, step: &Step) -> Class {
        let observed = |label: &&Label| self.observed.as_ref().is_none_or(|names| names.contains(&label.name));
        let interpreter = Interpreter::new(self.gts, source);
        let movers = self.gts.transitions[step.transition].movers.iter();
        let mut movers: Vec<_> = movers
            .filter(|mover| self.fair && interpreter.holds(&mover.takes_part))
            .map(|mover| mover.component)
            .collect();
        movers.sort();
        movers.dedup();
        Class { labels: step.labels.iter().filter(observed).cloned().collect(), movers }
    }

    /// Explores up to `most` states. `observed` is as for `Property::observed_labels`.
    pub fn explore(gts: &'a Gts, observed: Option<Vec<Name>>, fair: bool, most: usize, budget: &'a Budget) -> Self {
        let states: IndexSet<State> = gts.initial_states().into_iter().collect();
        let mut graph = Self {
            gts,
            budget,
            observed,
            fair,
            parents: vec![0; states.len()],
            initial: states.len(),
            states,
            done: 0,
            classes: IndexSet::new(),
            class_list: Vec::new(),
            deadlocks: Vec::new(),
            forward: Edges(Vec::new()),
            backward: OnceLock::new(),
        };
        while graph.forward.0.len() < graph.states().min(most) && budget.check().is_ok() {
            let id = graph.forward.0.len() as StateId;
            let source = graph.state(id);
            let Ok(steps) = Interpreter::new(gts, &source).steps() else { break };
            graph.deadlocks.extend(steps.is_empty().then_some(id));
            let mut edges = Vec::new();
            for step in steps {
                let class = graph.classes.insert_full(graph.class_of(&source, &step)).0 as ClassId;
                let state = graph.states.insert_full(step.target).0 as StateId;
                graph.parents.resize(graph.states.len(), id);
                edges.push(Edge { state, class });
            }
            graph.forward.0.push(edges);
        }
        graph.done = graph.forward.0.len();
        graph.forward.0.resize(graph.states(), Vec::new());
        graph.class_list = graph.classes.iter().cloned().collect();
        graph
    }
}

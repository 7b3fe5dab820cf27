//! Some reachable states, each with one that leads to it.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::engines::explicit::graph::{Graph, StateId};
use crate::gts::{Gts, Interpreter, Path, State, Step, TransitionId};

pub struct Sample {
    /// Its bounds fit the states.
    pub gts: Gts,
    /// The initial states come first, and have no parent.
    parents: IndexMap<State, Option<StateId>, FxBuildHasher>,
    initial: usize,
    /// How many writes the interpreter has made for it, which is a measure of the time that took.
    pub writes: usize,
}

impl Sample {
    pub fn new(gts: &Gts, initial: &[State]) -> Self {
        let parents = initial.iter().map(|state| (state.clone(), None)).collect();
        Self { gts: gts.clone(), parents, initial: initial.len(), writes: 0 }
    }

    /// The path starts in one of the initial states.
    pub fn along(gts: &Gts, initial: &[State], path: &Path) -> Self {
        let mut sample = Self::new(gts, initial);
        let mut here = sample.find(&path.start).expect("a path starts in an initial state");
        for step in &path.steps {
            sample.steps(here, step.transition);
            here = sample.add(step.target.clone(), here);
        }
        sample
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn initial(&self) -> usize {
        self.initial
    }

    pub fn state(&self, id: StateId) -> &State {
        self.parents.get_index(id as usize).expect("the sample has the state").0
    }

    pub fn find(&self, state: &State) -> Option<StateId> {
        self.parents.get_index_of(state).map(|index| index as StateId)
    }

    /// The state is the target of one of [`Self::steps`] from `parent`.
    pub fn add(&mut self, state: State, parent: StateId) -> StateId {
        let entry = self.parents.entry(state);
        let id = entry.index() as StateId;
        entry.or_insert(Some(parent));
        id
    }

    /// The steps of one transition from a state, for which the bounds are widened.
    pub fn steps(&mut self, source: StateId, transition: TransitionId) -> Vec<Step> {
        let (mut beyond, mut writes) = (Vec::new(), 0);
        let mut watch = |write| {
            writes += 1;
            beyond.extend((!self.gts.fits(&write)).then_some(write));
        };
        let steps = Interpreter::new(&self.gts, self.state(source)).steps_of(transition, &mut watch);
        self.writes += writes;
        for write in &beyond {
            self.gts.admit(write);
        }
        steps.unwrap_or_default()
    }

    pub fn listed(&self) -> Vec<(State, Option<StateId>)> {
        self.parents.iter().map(|(state, &parent)| (state.clone(), parent)).collect()
    }

    /// The same states, each reached by a shortest path among them. `graph` has expanded just these.
    pub fn breadth_first(&self, graph: &Graph) -> Self {
        let mut order: IndexMap<StateId, Option<StateId>, FxBuildHasher> =
            (0..self.initial as StateId).map(|id| (id, None)).collect();
        let mut next = 0;
        while let Some((&source, _)) = order.get_index(next) {
            for edge in graph.successors(source).into_iter().filter(|edge| (edge.state as usize) < self.len()) {
                order.entry(edge.state).or_insert(Some(next as StateId));
            }
            next += 1;
        }
        let parents = order.into_iter().map(|(id, parent)| (self.state(id).clone(), parent)).collect();
        Self { gts: graph.gts().clone(), parents, initial: self.initial, writes: 0 }
    }
}

//! Random walks in the interpreter, which needs no code and knows no bounds.
//!
//! Choosing evenly at every step seldom starves an object, or drives a counter far. So each walk
//! draws a scheduler of its own, as in Holzmann, Joshi and Groce, "Swarm verification" (ASE 2008).

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::sample::Sample;
use crate::engines::explicit::graph::StateId;
use crate::gts::ids::IdVec;
use crate::gts::{ComponentId, Datum, Gts, Interpreter, State, TransitionId};
use crate::host::budget::Budget;

/// In units of one edge of the search: what any step costs, and what each edge of its state and each write adds.
const STEP_COST: usize = 60;
const EDGE_COST: usize = 10;
const WRITE_COST: usize = 3;

const SHORTEST_WALK: usize = 128;

pub struct Walker {
    pub sample: Sample,
    step_cost: usize,
    effort_left: usize,
    bytes_left: usize,
}

/// Which transition a walk prefers.
enum Scheduler {
    Uniform,
    /// The same one wherever it can, so that it soon comes round in a loop.
    TransitionPriority(IdVec<TransitionId, u32>),
    /// Any of the same object, so that the others starve.
    ObjectPriority(IdVec<ComponentId, u32>),
    /// One of the object that has waited longest, so that a loop is fair.
    RoundRobin {
        last_moved: IdVec<ComponentId, u32>,
        priorities: IdVec<TransitionId, u32>,
    },
}

impl Scheduler {
    fn random(gts: &Gts, random: &mut Rng) -> Self {
        let kind = random.u32(..5);
        let priorities = gts.transitions.iter().map(|_| random.u32(..)).collect();
        match kind {
            0 => Self::TransitionPriority(priorities),
            1 => Self::ObjectPriority(gts.components.iter().map(|_| random.u32(..)).collect()),
            2 => Self::RoundRobin { last_moved: gts.components.iter().map(|_| 0).collect(), priorities },
            _ => Self::Uniform,
        }
    }

    /// The least comes first.
    fn rank(&self, id: TransitionId, owner: ComponentId, random: &mut Rng) -> [u32; 2] {
        match self {
            Self::Uniform => [0, random.u32(..)],
            Self::TransitionPriority(priorities) => [0, priorities[id]],
            Self::ObjectPriority(priorities) => [priorities[owner], random.u32(..)],
            Self::RoundRobin { last_moved, priorities } => [last_moved[owner], priorities[id]],
        }
    }

    fn note_move(&mut self, owner: ComponentId, time: u32) {
        if let Self::RoundRobin { last_moved, .. } = self {
            last_moved[owner] = time;
        }
    }
}

impl Walker {
    pub fn new(sample: Sample, step_cost: usize, effort: usize, bytes: usize) -> Self {
        Self { sample, step_cost, effort_left: effort, bytes_left: bytes }
    }

    /// To take a step and later expand its target, apart from what the size of that state adds.
    pub fn step_cost(gts: &Gts, branching: usize) -> usize {
        STEP_COST + EDGE_COST * branching + gts.transitions.len() / 2
    }

    pub fn effort_left(&self) -> usize {
        self.effort_left
    }

    /// Walks until the effort or the room is spent.
    pub fn run(&mut self, random: &mut Rng, budget: &Budget) {
        // The first walk may take half of all. Of the others, each length gets about the same effort.
        let (mut length, mut scheduler) = (self.effort_left / self.step_cost / 2, Scheduler::Uniform);
        while self.effort_left > 0 && self.bytes_left > 0 && budget.check().is_ok() {
            let starts = if random.bool() { self.sample.initial() } else { self.sample.len() };
            self.walk(random.usize(..starts) as StateId, length.max(1), &mut scheduler, random, budget);
            length = SHORTEST_WALK << random.u16(..).trailing_zeros();
            scheduler = Scheduler::random(&self.sample.gts, random);
        }
    }

    /// A walk visits no state twice. The edges that would close its loops are in the sample's graph anyway.
    fn walk(&mut self, mut here: StateId, length: usize, scheduler: &mut Scheduler, random: &mut Rng, budget: &Budget) {
        let mut visited = FxHashSet::from_iter([here]);
        for time in 1..=length {
            let chosen = self.choose(here, &visited, scheduler, random);
            let cost = self.step_cost + WRITE_COST * std::mem::take(&mut self.sample.writes);
            self.effort_left = self.effort_left.saturating_sub(cost);
            let Some((transition, target)) = chosen else { return };
            scheduler.note_move(self.sample.gts.transitions[transition].owner, time as u32);
            let (cells, known) = (target.iter().map(cells).sum::<usize>(), self.sample.len());
            here = self.sample.add(target, here);
            visited.insert(here);
            let bytes = (self.sample.len() - known) * (cells * size_of::<Datum>() + 2 * size_of::<State>());
            (self.effort_left, self.bytes_left) =
                (self.effort_left.saturating_sub(cells), self.bytes_left.saturating_sub(bytes));
            if self.effort_left == 0 || self.bytes_left == 0 || budget.check().is_err() {
                return;
            }
        }
    }

    fn choose(
        &mut self,
        here: StateId,
        visited: &FxHashSet<StateId>,
        scheduler: &Scheduler,
        random: &mut Rng,
    ) -> Option<(TransitionId, State)> {
        let gts = &self.sample.gts;
        let interpreter = Interpreter::new(gts, self.sample.state(here));
        let enabled = gts.transitions.entries().filter(|(_, transition)| interpreter.is_enabled(transition));
        let mut ranked: Vec<_> = enabled.map(|(id, own)| (scheduler.rank(id, own.owner, random), id)).collect();
        ranked.sort_unstable();
        ranked.into_iter().find_map(|(_, transition)| {
            let mut steps = self.sample.steps(here, transition);
            steps.retain(|step| self.sample.find(&step.target).is_none_or(|id| !visited.contains(&id)));
            (!steps.is_empty()).then(|| (transition, steps.swap_remove(random.usize(..steps.len())).target))
        })
    }
}

fn cells(datum: &Datum) -> usize {
    1 + datum.items().iter().map(cells).sum::<usize>()
}

//! Finds single paths among sets of states, and has the interpreter replay each of their steps.

use std::cell::RefCell;

use super::diagram::{Bdd, Direction, Point, Result};
use super::subgraph::{AcceptanceSet, Subgraph};
use super::system::System;
use crate::gts::{Gts, Interpreter, Path, Place, Role, State, Step, Stmt, TransitionId};

/// A path, with each of its states as a set of one.
pub struct Trace {
    pub path: Path,
    pub start: Bdd,
    pub end: Bdd,
}

pub struct Tracer<'s, 'a> {
    system: &'s System<'a>,
    /// A copy of the model that is cut down to the one step being replayed.
    replay: RefCell<Gts>,
}

impl Trace {
    pub fn extend(&mut self, next: Trace) {
        self.path.loop_start = next.path.loop_start.map(|start| self.path.steps.len() + start);
        self.path.steps.extend(next.path.steps);
        self.end = next.end;
    }
}

impl<'s, 'a> Tracer<'s, 'a> {
    pub fn new(system: &'s System<'a>) -> Self {
        Self { system, replay: RefCell::new(system.gts().clone()) }
    }

    /// A shortest path from one set to another. Each of its steps starts inside `within`.
    pub fn shortest(&self, subgraph: &Subgraph, from: &Bdd, within: &Bdd, goal: &Bdd) -> Result<Option<Trace>> {
        let (mut layers, mut front, mut seen) = (Vec::new(), from.clone(), from.clone());
        while !front.meets(goal)? {
            if front.is_false() || goal.is_false() {
                return Ok(None);
            }
            self.system.report("finding a path");
            layers.push(front.and(within)?);
            front = subgraph.steps.image(&layers[layers.len() - 1], Direction::Forward)?.without(&seen)?;
            seen.include(&front)?;
        }
        let end = self.single(subgraph, &front.and(goal)?)?;
        let (mut start, mut steps) = (end.clone(), Vec::new());
        while let Some(layer) = layers.pop() {
            let step =
                self.step(subgraph, &layer, &start)?.expect("each state of a layer follows one of the layer before");
            steps.extend(step.path.steps);
            start = step.start;
        }
        steps.reverse();
        Ok(Some(Trace { path: Path { start: self.state(&start), steps, loop_start: None }, start, end }))
    }

    /// One step from one set into another.
    pub fn step(&self, subgraph: &Subgraph, from: &Bdd, goal: &Bdd) -> Result<Option<Trace>> {
        for part in &subgraph.parts {
            let sources = part.relation.image(goal, Direction::Backward)?.and(from)?;
            if sources.is_false() {
                continue;
            }
            let start = self.single(subgraph, &sources)?;
            let end = self.single(subgraph, &part.relation.image(&start, Direction::Forward)?.and(goal)?)?;
            let mut path = Path { start: self.state(&start), steps: Vec::new(), loop_start: None };
            if let Some(id) = part.transition {
                let runs = start.and(&self.system.groups[id].runs().steps)?.and(&part.condition)?;
                let run = runs.and(&end.after(&part.relation.written)?)?.pick().expect("a step comes from a run");
                path.steps.push(self.replay(id, &run, &path.start, &self.state(&end)));
            }
            return Ok(Some(Trace { path, start, end }));
        }
        Ok(None)
    }

    /// An infinite path that visits every acceptance set. It stays among the [`Subgraph::fair_states`].
    pub fn lasso(
        &self,
        subgraph: &Subgraph,
        from: &Bdd,
        fair_states: &Bdd,
        acceptance: &[AcceptanceSet],
    ) -> Result<Option<Trace>> {
        let from = from.and(fair_states)?;
        if from.is_false() {
            return Ok(None);
        }
        let component = self.accepting_component(subgraph, &from, fair_states, acceptance)?;
        let inside = |from: &Bdd, goal: &Bdd| -> Result<Trace> {
            Ok(self.shortest(subgraph, from, fair_states, goal)?.expect("the component is connected and within reach"))
        };
        let mut trace = inside(&from, &component)?;
        let (entry, stem) = (trace.end.clone(), trace.path.steps.len());
        let mut visited = entry.clone();
        for accepting in acceptance {
            if !visited.meets(&accepting.states)? {
                trace.extend(inside(&trace.end, &accepting.visited_in(&component)?)?);
                visited.include(&trace.end)?;
            }
            if !visited.meets(&accepting.states)? {
                trace.extend(
                    self.step(&accepting.steps, &trace.end, &component)?.expect("the acceptance set is met here"),
                );
                visited.include(&trace.end)?;
            }
        }
        if trace.path.steps.len() == stem && trace.end == entry {
            trace.extend(inside(&entry, &subgraph.before(&entry)?.and(&component)?)?);
            trace.extend(self.step(subgraph, &trace.end, &entry)?.expect("the path ends just before the entry"));
        }
        trace.extend(inside(&trace.end, &entry)?);
        // A path that has ended goes round without a step.
        trace.path.loop_start = (trace.path.steps.len() > stem).then_some(stem);
        Ok(Some(trace))
    }

    /// A strongly connected set of states near `from`, with a cycle that visits every acceptance set.
    fn accepting_component(
        &self,
        subgraph: &Subgraph,
        from: &Bdd,
        fair_states: &Bdd,
        acceptance: &[AcceptanceSet],
    ) -> Result<Bdd> {
        let (mut from, mut ahead) = (from.clone(), subgraph.steps.closure(from, fair_states, Direction::Forward)?);
        loop {
            // The last components ahead all qualify, so moving on comes to an end.
            let after_cycles = subgraph.steps.endless(&ahead, Direction::Forward)?;
            from =
                self.shortest(subgraph, &from, fair_states, &after_cycles)?.expect("a fair state leads to a cycle").end;
            ahead = subgraph.steps.closure(&from, fair_states, Direction::Forward)?;
            let component = subgraph.steps.closure(&from, &ahead, Direction::Backward)?;
            let mut qualifies = subgraph.before(&from)?.meets(&component)?;
            for accepting in acceptance {
                qualifies = qualifies && !accepting.visited_in(&component)?.is_false();
            }
            if qualifies {
                return Ok(component);
            }
            ahead.exclude(&component)?;
        }
    }

    /// One member of a set that is not empty.
    pub fn single(&self, subgraph: &Subgraph, set: &Bdd) -> Result<Bdd> {
        let point = set.pick().expect("the set has a member");
        let bits = self.system.layout.of_state().chain(subgraph.automaton_bits.iter().copied());
        self.system.diagrams.assignment(bits.map(|bit| (bit.now(), point.get(bit))))
    }

    fn state(&self, single: &Bdd) -> State {
        self.system.pick(single).expect("the set has a member")
    }

    /// The interpreter is told each choice and each free value, as it would otherwise try them all.
    fn replay(&self, id: TransitionId, run: &Point, source: &State, target: &State) -> Step {
        let (layout, mut replay) = (self.system.layout, self.replay.borrow_mut());
        let mut transition = layout.gts.transitions[id].clone();
        for (at, stmt) in transition.body.iter_mut().enumerate() {
            if let Stmt::Choose { target, low, .. } = stmt {
                *stmt = Stmt::Assign(target.clone(), low.clone() + run.number(layout.of_choice((id, at))));
            }
        }
        let free = layout.gts.variables.entries().filter(|(_, variable)| variable.role == Role::Free);
        let settle = |(id, _)| Stmt::Assign(Place::scalar(id), target[id].get([]).into());
        replay.solver.after_step = free.map(settle).collect();
        replay.transitions = [transition].into_iter().collect();
        let steps = Interpreter::new(&replay, source).steps().into_iter().flatten();
        let step = steps.into_iter().find(|step| step.target == *target);
        Step { transition: id, ..step.expect("the interpreter has every step that the diagrams have") }
    }
}

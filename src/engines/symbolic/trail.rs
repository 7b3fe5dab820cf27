//! Finds single paths among sets of states, and has the interpreter replay each of their steps.

use std::cell::RefCell;

use super::diagram::{Bdd, Direction, Point, Result};
use super::lane::{Duty, Lane};
use super::system::System;
use crate::gts::{Gts, Interpreter, Path, Place, Role, State, Step, Stmt, TransitionId};

/// A path, with each of its states as a set of one.
pub struct Trail {
    pub path: Path,
    pub start: Bdd,
    pub end: Bdd,
}

pub struct Tracer<'s, 'a> {
    system: &'s System<'a>,
    /// A copy of the model that is cut down to the one step being replayed.
    replay: RefCell<Gts>,
}

impl Trail {
    fn extend(&mut self, next: Trail) {
        self.path.steps.extend(next.path.steps);
        self.end = next.end;
    }
}

impl<'s, 'a> Tracer<'s, 'a> {
    pub fn new(system: &'s System<'a>) -> Self {
        Self { system, replay: RefCell::new(system.gts().clone()) }
    }

    /// A shortest path from one set to another. Each of its steps starts inside `within`.
    pub fn shortest(&self, lane: &Lane, from: &Bdd, within: &Bdd, goal: &Bdd) -> Result<Option<Trail>> {
        let (mut layers, mut front, mut seen) = (Vec::new(), from.clone(), from.clone());
        while !front.meets(goal)? {
            if front.is_false() || goal.is_false() {
                return Ok(None);
            }
            self.system.report("finding a path");
            layers.push(front.and(within)?);
            front = lane.steps.image(&layers[layers.len() - 1], Direction::Forward)?.without(&seen)?;
            seen.include(&front)?;
        }
        let end = self.single(lane, &front.and(goal)?)?;
        let (mut start, mut steps) = (end.clone(), Vec::new());
        while let Some(layer) = layers.pop() {
            let step = self.step(lane, &layer, &start)?.expect("each state of a layer follows one of the layer before");
            steps.extend(step.path.steps);
            start = step.start;
        }
        steps.reverse();
        Ok(Some(Trail { path: Path { start: self.state(&start), steps, loop_start: None }, start, end }))
    }

    /// One step from one set into another.
    pub fn step(&self, lane: &Lane, from: &Bdd, goal: &Bdd) -> Result<Option<Trail>> {
        for part in &lane.parts {
            let sources = part.relation.image(goal, Direction::Backward)?.and(from)?;
            if sources.is_false() {
                continue;
            }
            let start = self.single(lane, &sources)?;
            let end = self.single(lane, &part.relation.image(&start, Direction::Forward)?.and(goal)?)?;
            let mut path = Path { start: self.state(&start), steps: Vec::new(), loop_start: None };
            if let Some(id) = part.transition {
                let runs = start.and(&self.system.moves[id].runs().steps)?.and(&part.condition)?;
                let run = runs.and(&end.after(&part.relation.written)?)?.pick().expect("a step comes from a run");
                path.steps.push(self.replay(id, &run, &path.start, &self.state(&end)));
            }
            return Ok(Some(Trail { path, start, end }));
        }
        Ok(None)
    }

    /// An infinite path that does every duty. `lasting` is what [`Lane::lasting`] gives for them.
    pub fn lasso(&self, lane: &Lane, from: &Bdd, lasting: &Bdd, duties: &[Duty]) -> Result<Option<Trail>> {
        let from = from.and(lasting)?;
        if from.is_false() {
            return Ok(None);
        }
        let component = self.dutiful_component(lane, &from, lasting, duties)?;
        let inside = |from: &Bdd, goal: &Bdd| -> Result<Trail> {
            Ok(self.shortest(lane, from, lasting, goal)?.expect("the component is connected and within reach"))
        };
        let mut trail = inside(&from, &component)?;
        let (entry, stem) = (trail.end.clone(), trail.path.steps.len());
        let mut visited = entry.clone();
        for duty in duties {
            if !visited.meets(&duty.states)? {
                trail.extend(inside(&trail.end, &duty.done_in(&component)?)?);
                visited.include(&trail.end)?;
            }
            if !visited.meets(&duty.states)? {
                trail.extend(self.step(&duty.steps, &trail.end, &component)?.expect("the duty can be done here"));
                visited.include(&trail.end)?;
            }
        }
        if trail.path.steps.len() == stem && trail.end == entry {
            trail.extend(inside(&entry, &lane.before(&entry)?.and(&component)?)?);
            trail.extend(self.step(lane, &trail.end, &entry)?.expect("the path ends just before the entry"));
        }
        trail.extend(inside(&trail.end, &entry)?);
        // A path that has ended goes round without a step.
        trail.path.loop_start = (trail.path.steps.len() > stem).then_some(stem);
        Ok(Some(trail))
    }

    /// A strongly connected set of states near `from`, with a cycle that does every duty.
    fn dutiful_component(&self, lane: &Lane, from: &Bdd, lasting: &Bdd, duties: &[Duty]) -> Result<Bdd> {
        let (mut from, mut ahead) = (from.clone(), lane.steps.closure(from, lasting, Direction::Forward)?);
        loop {
            // The last components ahead all qualify, so moving on comes to an end.
            let after_cycles = lane.steps.endless(&ahead, Direction::Forward)?;
            from = self.shortest(lane, &from, lasting, &after_cycles)?.expect("a lasting state leads to a cycle").end;
            ahead = lane.steps.closure(&from, lasting, Direction::Forward)?;
            let component = lane.steps.closure(&from, &ahead, Direction::Backward)?;
            let mut qualifies = lane.before(&from)?.meets(&component)?;
            for duty in duties {
                qualifies = qualifies && !duty.done_in(&component)?.is_false();
            }
            if qualifies {
                return Ok(component);
            }
            ahead.exclude(&component)?;
        }
    }

    /// One member of a set that is not empty.
    fn single(&self, lane: &Lane, set: &Bdd) -> Result<Bdd> {
        let point = set.pick().expect("the set has a member");
        let bits = self.system.layout.of_state().chain(lane.phase.iter().copied());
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

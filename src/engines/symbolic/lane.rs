//! A selection among the steps of a system, and the states from which it can be followed for ever.

use std::rc::Rc;

use super::diagram::{Bdd, Bit, Direction, Relation, Result, Steps};
use super::moves::Move;
use super::system::System;
use crate::gts::TransitionId;

#[derive(Clone)]
pub struct Lane {
    pub parts: Vec<Part>,
    pub steps: Steps,
    /// The bits of an automaton that moves along with the system, if there is one.
    pub phase: Rc<[Bit]>,
}

#[derive(Clone)]
pub struct Part {
    /// `None` where a path has ended and only the automaton moves.
    pub transition: Option<TransitionId>,
    /// On the source, the choices and the target.
    pub condition: Bdd,
    pub relation: Relation,
}

/// Something that an infinite path must do infinitely often: be in one of the states or take one of the steps.
pub struct Duty {
    pub states: Bdd,
    pub steps: Lane,
}

impl Lane {
    /// The steps that satisfy a condition on their source, choices and target.
    pub fn of<'a>(system: &System<'a>, condition: impl FnMut(&Move<'a>) -> Result<Bdd>) -> Result<Self> {
        Self::with_phase(system, Rc::default(), condition, system.diagrams.constant(false))
    }

    /// Here the conditions also speak of the phase before and after a step, and so does `ended`.
    pub fn with_phase<'a>(
        system: &System<'a>,
        phase: Rc<[Bit]>,
        mut condition: impl FnMut(&Move<'a>) -> Result<Bdd>,
        ended: Bdd,
    ) -> Result<Self> {
        let written = system.diagrams.cube(phase.iter().copied())?;
        let mut parts = Vec::new();
        for each in system.moves.iter() {
            let condition = condition(each)?;
            let relation =
                Relation { pairs: each.pairs_where(&condition)?, written: each.relation.written.and(&written)? };
            parts.push(Part { transition: Some(each.id), condition, relation });
        }
        parts.push(Part { transition: None, relation: Relation { pairs: ended.clone(), written }, condition: ended });
        Ok(Self::assemble(system, parts, phase))
    }

    /// Its steps that belong to a transition and start where the condition for that transition holds.
    pub fn narrowed(&self, system: &System, condition: impl Fn(TransitionId) -> Result<Bdd>) -> Result<Self> {
        let mut parts = Vec::new();
        for mut part in self.parts.iter().cloned() {
            let Some(condition) = part.transition.map(&condition).transpose()? else { continue };
            part.condition.keep(&condition)?;
            part.relation.pairs.keep(&condition)?;
            parts.push(part);
        }
        Ok(Self::assemble(system, parts, self.phase.clone()))
    }

    fn assemble(system: &System, mut parts: Vec<Part>, phase: Rc<[Bit]>) -> Self {
        parts.retain(|part| !part.relation.pairs.is_false());
        Self { steps: Steps::new(&system.diagrams, parts.iter().map(|part| part.relation.clone())), parts, phase }
    }

    pub fn before(&self, set: &Bdd) -> Result<Bdd> {
        self.steps.image(set, Direction::Backward)
    }

    /// The states of `within` that start an infinite path inside it which does every duty.
    ///
    /// This is the fixpoint of Emerson and Lei (LICS 1986), with dead ends trimmed between rounds.
    pub fn lasting(&self, within: &Bdd, duties: &[Duty]) -> Result<Bdd> {
        let mut left = self.steps.endless(within, Direction::Backward)?;
        loop {
            let before = left.clone();
            for duty in duties {
                left = self.steps.closure(&duty.done_in(&left)?, &left, Direction::Backward)?;
            }
            if left == before {
                return Ok(left);
            }
            left = self.steps.endless(&left, Direction::Backward)?;
        }
    }
}

impl Duty {
    /// The states of `set` where it can be done without leaving the set.
    pub fn done_in(&self, set: &Bdd) -> Result<Bdd> {
        self.steps.before(set)?.or(&self.states)?.and(set)
    }

    /// Weak fairness on a lane: each component moves, or is unable to, infinitely often.
    pub fn of_fairness(system: &System, all: &Lane, lane: &Lane) -> Result<Vec<Duty>> {
        let mut duties = Vec::new();
        for component in system.gts().components.ids() {
            let takes_part = |id: TransitionId| {
                let own = system.gts().transitions[id].movers.iter().filter(|mover| mover.component == component);
                system.diagrams.any(own.map(|mover| system.condition(&mover.takes_part)))
            };
            let able = system.sources(&all.narrowed(system, takes_part)?.steps)?;
            if !able.is_false() {
                duties.push(Duty { states: system.reached.without(&able)?, steps: lane.narrowed(system, takes_part)? });
            }
        }
        Ok(duties)
    }
}

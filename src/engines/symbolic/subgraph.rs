//! A selection among the steps of a system, and the states from which it can be followed for ever.

use std::rc::Rc;

use super::diagram::{Bdd, Bit, Direction, Relation, Result, Steps};
use super::group::TransitionGroup;
use super::system::System;
use crate::gts::TransitionId;

#[derive(Clone)]
pub struct Subgraph {
    pub parts: Vec<Part>,
    pub steps: Steps,
    /// The bits of an automaton that moves along with the system, if there is one.
    pub automaton_bits: Rc<[Bit]>,
}

#[derive(Clone)]
pub struct Part {
    /// `None` where a path has ended and only the automaton moves.
    pub transition: Option<TransitionId>,
    /// On the source, the choices and the target.
    pub condition: Bdd,
    pub relation: Relation,
}

/// A generalised Büchi condition: a path is in one of the states, or takes one of the steps, infinitely often.
pub struct AcceptanceSet {
    pub states: Bdd,
    pub steps: Subgraph,
}

impl Subgraph {
    /// The steps that satisfy a condition on their source, choices and target.
    pub fn of<'a>(system: &System<'a>, condition: impl FnMut(&TransitionGroup<'a>) -> Result<Bdd>) -> Result<Self> {
        Self::with_automaton(system, Rc::default(), condition, system.diagrams.constant(false))
    }

    /// Here the conditions also speak of the location before and after a step, and so does `ended`.
    pub fn with_automaton<'a>(
        system: &System<'a>,
        automaton_bits: Rc<[Bit]>,
        mut condition: impl FnMut(&TransitionGroup<'a>) -> Result<Bdd>,
        ended: Bdd,
    ) -> Result<Self> {
        let written = system.diagrams.cube(automaton_bits.iter().copied())?;
        let mut parts = Vec::new();
        for each in system.groups.iter() {
            let condition = condition(each)?;
            let relation =
                Relation { pairs: each.pairs_where(&condition)?, written: each.relation.written.and(&written)? };
            parts.push(Part { transition: Some(each.id), condition, relation });
        }
        parts.push(Part { transition: None, relation: Relation { pairs: ended.clone(), written }, condition: ended });
        Ok(Self::assemble(system, parts, automaton_bits))
    }

    /// Its steps that belong to a transition and start where the condition for that transition holds.
    pub fn restricted(&self, system: &System, condition: impl Fn(TransitionId) -> Result<Bdd>) -> Result<Self> {
        let mut parts = Vec::new();
        for mut part in self.parts.iter().cloned() {
            let Some(condition) = part.transition.map(&condition).transpose()? else { continue };
            part.condition.keep(&condition)?;
            part.relation.pairs.keep(&condition)?;
            parts.push(part);
        }
        Ok(Self::assemble(system, parts, self.automaton_bits.clone()))
    }

    /// Its steps that also satisfy a condition on their source, choices and target.
    pub fn filtered(
        &self,
        system: &System,
        condition: impl Fn(Option<&TransitionGroup>) -> Result<Bdd>,
    ) -> Result<Self> {
        let mut parts = self.parts.clone();
        for part in &mut parts {
            let group = part.transition.map(|id| &system.groups[id]);
            part.condition.keep(&condition(group)?)?;
            part.relation.pairs = group.map_or(Ok(part.condition.clone()), |own| own.pairs_where(&part.condition))?;
        }
        Ok(Self::assemble(system, parts, self.automaton_bits.clone()))
    }

    fn assemble(system: &System, mut parts: Vec<Part>, automaton_bits: Rc<[Bit]>) -> Self {
        parts.retain(|part| !part.relation.pairs.is_false());
        Self {
            steps: Steps::new(&system.diagrams, parts.iter().map(|part| part.relation.clone())),
            parts,
            automaton_bits,
        }
    }

    pub fn before(&self, set: &Bdd) -> Result<Bdd> {
        self.steps.image(set, Direction::Backward)
    }

    /// The states of `within` that start an infinite path inside it which visits every acceptance set.
    ///
    /// This is the fixpoint of Emerson and Lei (LICS 1986), with dead ends trimmed between rounds.
    pub fn fair_states(&self, within: &Bdd, acceptance: &[AcceptanceSet]) -> Result<Bdd> {
        let mut left = self.steps.endless(within, Direction::Backward)?;
        loop {
            let before = left.clone();
            for accepting in acceptance {
                left = self.steps.closure(&accepting.visited_in(&left)?, &left, Direction::Backward)?;
            }
            if left == before {
                return Ok(left);
            }
            left = self.steps.endless(&left, Direction::Backward)?;
        }
    }
}

impl AcceptanceSet {
    /// The states of `set` where it is visited without leaving the set.
    pub fn visited_in(&self, set: &Bdd) -> Result<Bdd> {
        self.steps.before(set)?.or(&self.states)?.and(set)
    }

    /// Weak fairness on a subgraph: each component moves, or is unable to, infinitely often.
    pub fn of_weak_fairness(system: &System, all: &Subgraph, subgraph: &Subgraph) -> Result<Vec<AcceptanceSet>> {
        let mut acceptance = Vec::new();
        for component in system.gts().components.ids() {
            let takes_part = |id: TransitionId| {
                let own = system.gts().transitions[id].movers.iter().filter(|mover| mover.component == component);
                system.diagrams.any(own.map(|mover| system.condition(&mover.takes_part)))
            };
            let able = system.sources(&all.restricted(system, takes_part)?.steps)?;
            if !able.is_false() {
                acceptance.push(AcceptanceSet {
                    states: system.reached.without(&able)?,
                    steps: subgraph.restricted(system, takes_part)?,
                });
            }
        }
        Ok(acceptance)
    }
}

//! Checks LTL: the system runs together with an automaton that accepts the paths which refute the
//! formula, and the automaton's location takes a few more bits of the state.

use std::rc::Rc;

use super::branching::Checker;
use super::diagram::{Bdd, Bit, Direction, Level, Result};
use super::group::TransitionGroup;
use super::streett::Streett;
use super::subgraph::{AcceptanceSet, Subgraph};
use super::system::System;
use super::trace::Trace;
use crate::gts::Path;
use crate::logic::automaton::{Automaton, Guard, Literal, Proposition, Transition};
use crate::logic::{Ltl, Verdict};

struct Product<'s, 'a> {
    system: &'s System<'a>,
    deadlocks: Bdd,
    automaton: Automaton,
    automaton_bits: Rc<[Bit]>,
}

/// The verdict, and for a failure the path that shows it.
pub fn decide(checker: &mut Checker, formula: &Ltl) -> Result<(Verdict, Option<Path>)> {
    let (system, mut verdict) = (checker.system, Verdict::Holds);
    for automaton in Automaton::refuting(formula, system.diagrams.budget())? {
        let width = automaton.locations.len().next_power_of_two().ilog2() as usize;
        let automaton_bits = system.layout.automaton[..width].into();
        let product = Product { system, deadlocks: checker.deadlocks.clone(), automaton, automaton_bits };

        system.report("checking");
        let (subgraph, start) = (product.subgraph(|_| true)?, system.initial.and(&product.at_location(0, Bit::now)?)?);
        let reached = subgraph.steps.closure(&start, &system.diagrams.constant(true), Direction::Forward)?;
        if let Some(trace) = product.accepted_run(checker, &subgraph, &start, &reached)? {
            return Ok((Verdict::Fails, Some(trace.path)));
        }
        if reached.meets(&system.open)? {
            verdict = Verdict::Unknown;
        }
    }
    Ok((verdict, None))
}

impl<'a> Product<'_, 'a> {
    fn accepted_run(
        &self,
        checker: &mut Checker,
        subgraph: &Subgraph,
        start: &Bdd,
        reached: &Bdd,
    ) -> Result<Option<Trace>> {
        if let Some(trace) = checker.tracer.shortest(subgraph, start, reached, &self.accepting_sink()?.and(reached)?)? {
            return Ok(Some(trace));
        }
        let mut acceptance = self.promises()?;
        let kept = subgraph.fair_states(&reached.without(&self.system.open)?, &acceptance)?;
        if kept.is_false() {
            return Ok(None);
        }
        acceptance.extend(checker.fairness(subgraph)?);
        if self.automaton.pairs.is_empty() {
            return checker.tracer.lasso(subgraph, start, &subgraph.fair_states(&kept, &acceptance)?, &acceptance);
        }
        let meets = |step: Option<&TransitionGroup>, guard: &Guard| self.meets(step, guard);
        let streett = Streett { system: self.system, pairs: &self.automaton.pairs, meets: &meets };
        streett.lasso(&checker.tracer, subgraph, start, kept, acceptance)
    }

    fn at_location(&self, location: usize, level: fn(Bit) -> Level) -> Result<Bdd> {
        self.system.diagrams.assignment(
            self.automaton_bits.iter().enumerate().map(|(place, &bit)| (level(bit), location >> place & 1 == 1)),
        )
    }

    /// The steps of the system, each with a wanted transition that it satisfies.
    fn subgraph(&self, wanted: impl Fn(&Transition) -> bool) -> Result<Subgraph> {
        let transitions = |step: Option<&TransitionGroup>| {
            let truths = self.truths(|proposition| self.truth(proposition, step))?;
            self.applicable(&truths, &wanted, |transition| self.at_location(transition.target, Bit::next))
        };
        Subgraph::with_automaton(
            self.system,
            self.automaton_bits.clone(),
            |each| transitions(Some(each)),
            transitions(None)?.and(&self.deadlocks)?,
        )
    }

    fn promises(&self) -> Result<Vec<AcceptanceSet>> {
        let accepting = |promise| {
            let steps = self.subgraph(|transition| !transition.postponed.contains(&promise))?;
            Ok(AcceptanceSet { states: self.system.diagrams.constant(false), steps })
        };
        (0..self.automaton.promises).map(accepting).collect()
    }

    /// Where the formula is refuted whatever happens next.
    fn accepting_sink(&self) -> Result<Bdd> {
        let Automaton { propositions, accepting_sink, .. } = &self.automaton;
        let is_certain = |transition: &Transition| {
            let speaks_of_steps = transition
                .literals
                .iter()
                .any(|literal| matches!(propositions[literal.proposition], Proposition::Step(_)));
            Some(transition.target) == *accepting_sink && !speaks_of_steps
        };
        let truths = self.truths(|proposition| match proposition {
            Proposition::Atom(condition) => self.system.condition(condition),
            _ => Ok(self.deadlocks.clone()),
        })?;
        let certain = self.applicable(&truths, is_certain, |_| Ok(self.system.diagrams.constant(true)))?;
        // Whether an open state is final is not known.
        if propositions.contains(&Proposition::Final) { certain.without(&self.system.open) } else { Ok(certain) }
    }

    fn truths(&self, truth: impl Fn(&Proposition) -> Result<Bdd>) -> Result<Vec<Bdd>> {
        self.automaton.propositions.iter().map(truth).collect()
    }

    /// Where it is true among the steps of a group, or with `None` where a path has ended.
    fn truth(&self, proposition: &Proposition, step: Option<&TransitionGroup>) -> Result<Bdd> {
        match (proposition, step) {
            (Proposition::Atom(condition), _) => self.system.condition(condition),
            (Proposition::Step(action), Some(step)) => step.runs().matching(action),
            _ => Ok(self.system.diagrams.constant(*proposition == Proposition::Final && step.is_none())),
        }
    }

    fn meets(&self, step: Option<&TransitionGroup>, guard: &Guard) -> Result<Bdd> {
        let now = |literal: &Literal| {
            let truth = self.truth(&self.automaton.propositions[literal.proposition], step)?;
            if literal.truth { Ok(truth) } else { truth.not() }
        };
        match (guard, step) {
            (Guard::Next(literal), Some(step)) => now(literal)?.after(&step.relation.written),
            (Guard::Now(literal) | Guard::Next(literal), _) => now(literal),
            (Guard::All(parts), _) => self.system.diagrams.all(parts.iter().map(|part| self.meets(step, part))),
            (Guard::Any(parts), _) => self.system.diagrams.any(parts.iter().map(|part| self.meets(step, part))),
        }
    }

    /// Where a wanted transition of the present location applies, together with its outcome.
    fn applicable(
        &self,
        truths: &[Bdd],
        wanted: impl Fn(&Transition) -> bool,
        outcome: impl Fn(&Transition) -> Result<Bdd>,
    ) -> Result<Bdd> {
        let mut applicable = self.system.diagrams.constant(false);
        for (location, transitions) in self.automaton.locations.iter().enumerate() {
            for transition in transitions.iter().filter(|transition| wanted(transition)) {
                let mut applies = self.at_location(location, Bit::now)?.and(&outcome(transition)?)?;
                for literal in &transition.literals {
                    let truth = &truths[literal.proposition];
                    if literal.truth { applies.keep(truth) } else { applies.exclude(truth) }?;
                }
                applicable.include(&applies)?;
            }
        }
        Ok(applicable)
    }
}

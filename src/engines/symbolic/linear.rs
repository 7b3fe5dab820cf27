//! Checks LTL: the system runs together with an automaton that accepts the paths which refute the
//! formula, and the automaton's location takes a few more bits of the state.

use std::rc::Rc;

use super::branching::Checker;
use super::diagram::{Bdd, Bit, Direction, Level, Result};
use super::group::TransitionGroup;
use super::subgraph::{AcceptanceSet, Subgraph};
use super::system::System;
use crate::gts::Path;
use crate::logic::automaton::{Automaton, Proposition, Transition};
use crate::logic::{Ltl, Verdict};

struct Product<'s, 'a> {
    system: &'s System<'a>,
    deadlocks: Bdd,
    automaton: Automaton,
    automaton_bits: Rc<[Bit]>,
}

/// The verdict, and for a failure the path that shows it.
pub fn decide(checker: &mut Checker, formula: &Ltl) -> Result<(Verdict, Option<Path>)> {
    let system = checker.system;
    let automaton = Automaton::refuting(formula, system.diagrams.budget())?;
    let width = automaton.locations.len().next_power_of_two().ilog2() as usize;
    let automaton_bits = system.layout.automaton[..width].into();
    let product = Product { system, deadlocks: checker.deadlocks.clone(), automaton, automaton_bits };

    system.report("checking");
    let (subgraph, start) = (product.subgraph(|_| true)?, system.initial.and(&product.at_location(0, Bit::now)?)?);
    let reached = subgraph.steps.closure(&start, &system.diagrams.constant(true), Direction::Forward)?;
    let mut trace = checker.tracer.shortest(&subgraph, &start, &reached, &product.accepting_sink()?.and(&reached)?)?;
    if trace.is_none() {
        let mut acceptance = product.promises()?;
        let kept = subgraph.fair_states(&reached.without(&system.open)?, &acceptance)?;
        if !kept.is_false() {
            acceptance.extend(checker.fairness(&subgraph)?);
            trace = checker.tracer.lasso(&subgraph, &start, &subgraph.fair_states(&kept, &acceptance)?, &acceptance)?;
        }
    }
    Ok(match trace {
        Some(trace) => (Verdict::Fails, Some(trace.path)),
        None if reached.meets(&system.open)? => (Verdict::Unknown, None),
        None => (Verdict::Holds, None),
    })
}

impl<'a> Product<'_, 'a> {
    fn at_location(&self, location: usize, level: fn(Bit) -> Level) -> Result<Bdd> {
        self.system.diagrams.assignment(
            self.automaton_bits.iter().enumerate().map(|(place, &bit)| (level(bit), location >> place & 1 == 1)),
        )
    }

    /// The steps of the system, each with a wanted transition that it satisfies.
    fn subgraph(&self, wanted: impl Fn(&Transition) -> bool) -> Result<Subgraph> {
        let diagrams = &self.system.diagrams;
        let transitions = |step: Option<&TransitionGroup>| {
            let truths = self.truths(|proposition| match (proposition, step) {
                (Proposition::Step(action), Some(step)) => step.runs().matching(action),
                _ => Ok(diagrams.constant(*proposition == Proposition::Final && step.is_none())),
            })?;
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
        let truths = self.truths(|_| Ok(self.deadlocks.clone()))?;
        let certain = self.applicable(&truths, is_certain, |_| Ok(self.system.diagrams.constant(true)))?;
        // Whether an open state is final is not known.
        if propositions.contains(&Proposition::Final) { certain.without(&self.system.open) } else { Ok(certain) }
    }

    /// Where each proposition is true. `other` gives that for those which are not atoms.
    fn truths(&self, other: impl Fn(&Proposition) -> Result<Bdd>) -> Result<Vec<Bdd>> {
        let truth = |proposition: &Proposition| match proposition {
            Proposition::Atom(condition) => self.system.condition(condition),
            _ => other(proposition),
        };
        self.automaton.propositions.iter().map(truth).collect()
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

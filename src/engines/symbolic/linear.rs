//! Checks LTL: the system runs together with an automaton that accepts the paths which refute the
//! formula, and the automaton's phase takes a few more bits of the state.

use std::rc::Rc;

use super::branching::Checker;
use super::diagram::{Bdd, Bit, Direction, Level, Result};
use super::lane::{Duty, Lane};
use super::moves::Move;
use super::system::System;
use crate::gts::Path;
use crate::logic::automaton::{Automaton, Proposition, Rule};
use crate::logic::{Ltl, Verdict};

struct Product<'s, 'a> {
    system: &'s System<'a>,
    deadlocks: Bdd,
    automaton: Automaton,
    phase: Rc<[Bit]>,
}

/// The verdict, and for a failure the path that shows it.
pub fn decide(checker: &mut Checker, formula: &Ltl) -> Result<(Verdict, Option<Path>)> {
    let system = checker.system;
    let automaton = Automaton::refuting(formula, system.diagrams.budget())?;
    let width = automaton.phases.len().next_power_of_two().ilog2() as usize;
    let phase = system.layout.automaton[..width].into();
    let product = Product { system, deadlocks: checker.deadlocks.clone(), automaton, phase };

    system.report("checking");
    let (lane, start) = (product.lane(|_| true)?, system.initial.and(&product.in_phase(0, Bit::now)?)?);
    let reached = lane.steps.closure(&start, &system.diagrams.constant(true), Direction::Forward)?;
    let mut trail = checker.tracer.shortest(&lane, &start, &reached, &product.settled()?.and(&reached)?)?;
    if trail.is_none() {
        let mut duties = product.promises()?;
        let kept = lane.lasting(&reached.without(&system.open)?, &duties)?;
        if !kept.is_false() {
            duties.extend(checker.fairness(&lane)?);
            trail = checker.tracer.lasso(&lane, &start, &lane.lasting(&kept, &duties)?, &duties)?;
        }
    }
    Ok(match trail {
        Some(trail) => (Verdict::Fails, Some(trail.path)),
        None if reached.meets(&system.open)? => (Verdict::Unknown, None),
        None => (Verdict::Holds, None),
    })
}

impl<'a> Product<'_, 'a> {
    fn in_phase(&self, phase: usize, level: fn(Bit) -> Level) -> Result<Bdd> {
        self.system
            .diagrams
            .assignment(self.phase.iter().enumerate().map(|(place, &bit)| (level(bit), phase >> place & 1 == 1)))
    }

    /// The steps of the system, each with a wanted rule that it satisfies.
    fn lane(&self, wanted: impl Fn(&Rule) -> bool) -> Result<Lane> {
        let diagrams = &self.system.diagrams;
        let rules = |step: Option<&Move>| {
            let truths = self.truths(|proposition| match (proposition, step) {
                (Proposition::Step(action), Some(step)) => step.runs().matching(action),
                _ => Ok(diagrams.constant(*proposition == Proposition::Final && step.is_none())),
            })?;
            self.applicable(&truths, &wanted, |rule| self.in_phase(rule.target, Bit::next))
        };
        Lane::with_phase(self.system, self.phase.clone(), |each| rules(Some(each)), rules(None)?.and(&self.deadlocks)?)
    }

    fn promises(&self) -> Result<Vec<Duty>> {
        let duty = |promise| {
            let steps = self.lane(|rule| !rule.postponed.contains(&promise))?;
            Ok(Duty { states: self.system.diagrams.constant(false), steps })
        };
        (0..self.automaton.promises).map(duty).collect()
    }

    /// Where the formula is refuted whatever happens next.
    fn settled(&self) -> Result<Bdd> {
        let Automaton { propositions, settled, .. } = &self.automaton;
        let is_certain = |rule: &Rule| {
            let speaks_of_steps =
                rule.literals.iter().any(|literal| matches!(propositions[literal.proposition], Proposition::Step(_)));
            Some(rule.target) == *settled && !speaks_of_steps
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

    /// Where a wanted rule of the present phase applies, together with its outcome.
    fn applicable(
        &self,
        truths: &[Bdd],
        wanted: impl Fn(&Rule) -> bool,
        outcome: impl Fn(&Rule) -> Result<Bdd>,
    ) -> Result<Bdd> {
        let mut applicable = self.system.diagrams.constant(false);
        for (phase, rules) in self.automaton.phases.iter().enumerate() {
            for rule in rules.iter().filter(|rule| wanted(rule)) {
                let mut applies = self.in_phase(phase, Bit::now)?.and(&outcome(rule)?)?;
                for literal in &rule.literals {
                    let truth = &truths[literal.proposition];
                    if literal.truth { applies.keep(truth) } else { applies.exclude(truth) }?;
                }
                applicable.include(&applies)?;
            }
        }
        Ok(applicable)
    }
}

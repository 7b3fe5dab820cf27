//! The tableau of Couvreur, "On-the-fly verification of linear temporal logic" (FM 1999).
//!
//! A location of the automaton is a set of formulas that the rest of the path must satisfy. Each is
//! split into what must be true now and what is left for the next position, by
//! `a U b = b or (a and X (a U b))` and its dual; each way to split them all is a transition. Taking
//! the second branch of an until postpones a promise, and a run is accepted if it postpones no
//! promise for ever. So this is a generalised Büchi automaton with its acceptance on the transitions.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{Automaton, Literal, Proposition, StreettPair, Transition};
use crate::gts::Expr;
use crate::host::budget::{Budget, Limit};
use crate::logic::Ltl;
use crate::source::grouped;

const MAX_TRANSITIONS: usize = 1_000_000;

/// The index of an [`Nnf`].
pub type NnfId = usize;

/// A formula in negation normal form: only propositions are negated.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Nnf {
    Literal(Literal),
    All(Vec<NnfId>),
    Any(Vec<NnfId>),
    Next(NnfId),
    Until(NnfId, NnfId),
    Release(NnfId, NnfId),
}

#[derive(Default)]
pub struct Tableau {
    pub propositions: IndexSet<Proposition>,
    pub goals: IndexSet<Nnf>,
    locations: IndexSet<BTreeSet<NnfId>>,
    promises: IndexSet<NnfId>,
    transitions: usize,
}

/// A transition in the making.
#[derive(Clone, Default)]
struct Branch {
    to_split: Vec<NnfId>,
    split: BTreeSet<NnfId>,
    literals: BTreeSet<Literal>,
    next: BTreeSet<NnfId>,
    postponed: BTreeSet<usize>,
}

impl Tableau {
    /// Accepts the paths that meet all the goals and all the pairs.
    pub fn automaton(&mut self, goals: &[NnfId], pairs: Vec<StreettPair>, budget: &Budget) -> Result<Automaton, Limit> {
        self.locations = [goals.iter().copied().collect()].into();
        self.promises.clear();
        let mut locations = Vec::new();
        while let Some(goals) = self.locations.get_index(locations.len()) {
            locations.push(self.transitions(goals.iter().copied().collect(), budget)?);
        }
        Ok(Automaton {
            accepting_sink: self.locations.get_index_of(&BTreeSet::new()).filter(|_| pairs.is_empty()),
            propositions: self.propositions.iter().cloned().collect(),
            locations,
            promises: self.promises.len(),
            pairs,
        })
    }

    /// The goal that `formula` has the value `truth`.
    pub fn goal(&mut self, formula: &Ltl, truth: bool) -> NnfId {
        let goal = match formula {
            Ltl::Not(part) => return self.goal(part, !truth),
            Ltl::Atom(condition) => self.condition(condition.clone(), truth),
            Ltl::Final => self.literal(Proposition::Final, truth),
            Ltl::Step(action) => self.literal(Proposition::Step(action.clone()), truth),
            Ltl::And(parts) | Ltl::Or(parts) => match formula.as_condition() {
                Some(condition) => self.condition(condition, truth),
                None => {
                    let parts = parts.iter().map(|part| self.goal(part, truth)).collect();
                    if matches!(formula, Ltl::And(_)) == truth { Nnf::All(parts) } else { Nnf::Any(parts) }
                }
            },
            Ltl::Next(part) => Nnf::Next(self.goal(part, truth)),
            Ltl::Always(part) | Ltl::Eventually(part) => {
                let part = self.goal(part, truth);
                match matches!(formula, Ltl::Always(_)) == truth {
                    true => Nnf::Release(self.intern(constant(false)), part),
                    false => Nnf::Until(self.intern(constant(true)), part),
                }
            }
            Ltl::Until(hold, goal) if truth => Nnf::Until(self.goal(hold, true), self.goal(goal, true)),
            Ltl::Until(hold, goal) => Nnf::Release(self.goal(hold, false), self.goal(goal, false)),
        };
        self.intern(goal)
    }

    fn intern(&mut self, goal: Nnf) -> NnfId {
        self.goals.insert_full(goal).0
    }

    fn condition(&mut self, condition: Expr, truth: bool) -> Nnf {
        match condition.as_constant() {
            Some(value) => constant((value != 0) == truth),
            None => self.literal(Proposition::Atom(condition), truth),
        }
    }

    fn literal(&mut self, proposition: Proposition, truth: bool) -> Nnf {
        Nnf::Literal(Literal { proposition: self.propositions.insert_full(proposition).0, truth })
    }

    fn transitions(&mut self, goals: Vec<NnfId>, budget: &Budget) -> Result<Vec<Transition>, Limit> {
        let mut transitions = IndexSet::new();
        let mut branches = vec![Branch { to_split: goals, ..Branch::default() }];
        while let Some(mut branch) = branches.pop() {
            budget.check()?;
            match branch.to_split.pop() {
                Some(goal) if branch.split.insert(goal) => branches.extend(self.split(goal, branch)),
                Some(_) => branches.push(branch),
                None if self.transitions < MAX_TRANSITIONS => drop(transitions.insert(self.finish(branch))),
                None => {
                    let most = grouped(MAX_TRANSITIONS);
                    return Err(Limit::Other(format!(
                        "the formula needs an automaton of more than {most} transitions"
                    )));
                }
            }
        }
        Ok(transitions.into_iter().collect())
    }

    /// The ways in which a branch can meet one more goal.
    fn split(&mut self, goal: NnfId, mut branch: Branch) -> Vec<Branch> {
        let needing = |branch: &Branch, goals: &[NnfId]| Branch {
            to_split: [&branch.to_split, goals].concat(),
            ..branch.clone()
        };
        match self.goals[goal].clone() {
            Nnf::Literal(literal) if branch.literals.contains(&Literal { truth: !literal.truth, ..literal }) => vec![],
            Nnf::Literal(literal) => {
                branch.literals.insert(literal);
                vec![branch]
            }
            Nnf::All(parts) => vec![needing(&branch, &parts)],
            Nnf::Any(parts) => parts.iter().map(|&part| needing(&branch, &[part])).collect(),
            Nnf::Next(part) => {
                branch.next.insert(part);
                vec![branch]
            }
            Nnf::Until(hold, reached) => {
                let now = needing(&branch, &[reached]);
                branch.next.insert(goal);
                branch.postponed.insert(self.promises.insert_full(goal).0);
                vec![needing(&branch, &[hold]), now]
            }
            Nnf::Release(release, hold) => {
                let now = needing(&branch, &[hold, release]);
                branch.next.insert(goal);
                vec![needing(&branch, &[hold]), now]
            }
        }
    }

    fn finish(&mut self, branch: Branch) -> Transition {
        self.transitions += 1;
        // `G F p` asks for `F p` anew at each position, so a location need not remember that it is due.
        let mut next = branch.next.clone();
        for &goal in &branch.next {
            if let Nnf::Release(_, hold) = self.goals[goal] {
                next.remove(&hold);
            }
        }
        Transition {
            literals: branch.literals.into_iter().collect(),
            target: self.locations.insert_full(next).0,
            postponed: branch.postponed.into_iter().collect(),
        }
    }
}

pub fn constant(truth: bool) -> Nnf {
    if truth { Nnf::All(Vec::new()) } else { Nnf::Any(Vec::new()) }
}

//! From an LTL formula to an automaton that accepts the paths on which it is false.
//!
//! This is the tableau of Couvreur, "On-the-fly verification of linear temporal logic" (FM 1999).
//! A location of the automaton is a set of formulas that the rest of the path must satisfy. Each is
//! split into what must be true now and what is left for the next position, by
//! `a U b = b or (a and X (a U b))` and its dual; each way to split them all is a transition. Taking the
//! second branch of an until postpones a promise, and a run is accepted if it postpones no promise
//! for ever. So this is a generalised Büchi automaton with its acceptance on the transitions.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{Action, Ltl};
use crate::gts::Expr;
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

const MAX_TRANSITIONS: usize = 1_000_000;

/// Reads one position of a path at a time: a state, and the step that leaves it. A path that has
/// ended repeats its last state, with no step. It starts in location 0.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub propositions: Vec<Proposition>,
    /// The transitions of each location.
    pub locations: Vec<Vec<Transition>>,
    /// Promises are numbered from 0. An accepted run takes, for each of them, infinitely many transitions
    /// that do not postpone it.
    pub promises: usize,
    /// The location that accepts whatever follows, so that a path which reaches it need not go on.
    pub accepting_sink: Option<usize>,
}

/// What may be true of one position.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Proposition {
    Atom(Expr),
    Final,
    /// False where the path has ended.
    Step(Action),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    /// All must be true of the position.
    pub literals: Vec<Literal>,
    pub target: usize,
    pub postponed: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    pub proposition: usize,
    pub truth: bool,
}

/// The index of an [`Nnf`].
type NnfId = usize;

/// A formula in negation normal form: only propositions are negated.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Nnf {
    Literal(Literal),
    All(Vec<NnfId>),
    Any(Vec<NnfId>),
    Next(NnfId),
    Until(NnfId, NnfId),
    Release(NnfId, NnfId),
}

#[derive(Default)]
struct Tableau {
    propositions: IndexSet<Proposition>,
    goals: IndexSet<Nnf>,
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

impl Automaton {
    /// Accepts exactly the paths on which `formula` is false.
    pub fn refuting(formula: &Ltl, budget: &Budget) -> Result<Self, Limit> {
        let mut tableau = Tableau::default();
        let start = tableau.goal(formula, false);
        tableau.locations.insert([start].into());
        let mut locations = Vec::new();
        while let Some(goals) = tableau.locations.get_index(locations.len()) {
            locations.push(tableau.transitions(goals.iter().copied().collect(), budget)?);
        }
        Ok(Self {
            accepting_sink: tableau.locations.get_index_of(&BTreeSet::new()),
            propositions: tableau.propositions.into_iter().collect(),
            locations,
            promises: tableau.promises.len(),
        })
    }
}

impl Ltl {
    /// The formula as one expression, if it speaks only of the values in the first state.
    pub fn as_condition(&self) -> Option<Expr> {
        let each = |parts: &[Ltl]| parts.iter().map(Self::as_condition).collect::<Option<Vec<_>>>();
        match self {
            Self::Atom(condition) => Some(condition.clone()),
            Self::Not(part) => Some(!part.as_condition()?),
            Self::And(parts) => each(parts).map(Expr::all),
            Self::Or(parts) => each(parts).map(Expr::any),
            _ => None,
        }
    }
}

impl Tableau {
    /// The goal that `formula` has the value `truth`.
    fn goal(&mut self, formula: &Ltl, truth: bool) -> NnfId {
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

fn constant(truth: bool) -> Nnf {
    if truth { Nnf::All(Vec::new()) } else { Nnf::Any(Vec::new()) }
}

//! From an LTL formula to an automaton that accepts the paths on which it is false.
//!
//! This is the tableau of Couvreur, "On-the-fly verification of linear temporal logic" (FM 1999).
//! A phase of the automaton is a set of formulas that the rest of the path must satisfy. Each is
//! split into what must be true now and what is left for the next position, by
//! `a U b = b or (a and X (a U b))` and its dual; each way to split them all is a rule. Taking the
//! second branch of an until postpones a promise, and a run is accepted if it postpones no promise
//! for ever. So this is a generalised Büchi automaton with its acceptance on the transitions.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{Action, Ltl};
use crate::gts::Expr;
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

const MAX_RULES: usize = 1_000_000;

/// Reads one position of a path at a time: a state, and the step that leaves it. A path that has
/// ended repeats its last state, with no step. It starts in phase 0.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub propositions: Vec<Proposition>,
    /// The rules of each phase.
    pub phases: Vec<Vec<Rule>>,
    /// Promises are numbered from 0. An accepted run takes, for each of them, infinitely many rules
    /// that do not postpone it.
    pub promises: usize,
    /// The phase that accepts whatever follows, so that a path which reaches it need not go on.
    pub settled: Option<usize>,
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
pub struct Rule {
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

/// The index of a [`Goal`].
type GoalId = usize;

/// A formula with its negations pushed down to the propositions.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Goal {
    Literal(Literal),
    All(Vec<GoalId>),
    Any(Vec<GoalId>),
    Next(GoalId),
    Until(GoalId, GoalId),
    Release(GoalId, GoalId),
}

#[derive(Default)]
struct Tableau {
    propositions: IndexSet<Proposition>,
    goals: IndexSet<Goal>,
    phases: IndexSet<BTreeSet<GoalId>>,
    promises: IndexSet<GoalId>,
    rules: usize,
}

/// A rule in the making.
#[derive(Clone, Default)]
struct Branch {
    to_split: Vec<GoalId>,
    split: BTreeSet<GoalId>,
    literals: BTreeSet<Literal>,
    next: BTreeSet<GoalId>,
    postponed: BTreeSet<usize>,
}

impl Automaton {
    /// Accepts exactly the paths on which `formula` is false.
    pub fn refuting(formula: &Ltl, budget: &Budget) -> Result<Self, Limit> {
        let mut tableau = Tableau::default();
        let start = tableau.goal(formula, false);
        tableau.phases.insert([start].into());
        let mut phases = Vec::new();
        while let Some(goals) = tableau.phases.get_index(phases.len()) {
            phases.push(tableau.rules(goals.iter().copied().collect(), budget)?);
        }
        Ok(Self {
            settled: tableau.phases.get_index_of(&BTreeSet::new()),
            propositions: tableau.propositions.into_iter().collect(),
            phases,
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
    fn goal(&mut self, formula: &Ltl, truth: bool) -> GoalId {
        let goal = match formula {
            Ltl::Not(part) => return self.goal(part, !truth),
            Ltl::Atom(condition) => self.condition(condition.clone(), truth),
            Ltl::Final => self.literal(Proposition::Final, truth),
            Ltl::Step(action) => self.literal(Proposition::Step(action.clone()), truth),
            Ltl::And(parts) | Ltl::Or(parts) => match formula.as_condition() {
                Some(condition) => self.condition(condition, truth),
                None => {
                    let parts = parts.iter().map(|part| self.goal(part, truth)).collect();
                    if matches!(formula, Ltl::And(_)) == truth { Goal::All(parts) } else { Goal::Any(parts) }
                }
            },
            Ltl::Next(part) => Goal::Next(self.goal(part, truth)),
            Ltl::Always(part) | Ltl::Eventually(part) => {
                let part = self.goal(part, truth);
                match matches!(formula, Ltl::Always(_)) == truth {
                    true => Goal::Release(self.intern(constant(false)), part),
                    false => Goal::Until(self.intern(constant(true)), part),
                }
            }
            Ltl::Until(hold, goal) if truth => Goal::Until(self.goal(hold, true), self.goal(goal, true)),
            Ltl::Until(hold, goal) => Goal::Release(self.goal(hold, false), self.goal(goal, false)),
        };
        self.intern(goal)
    }

    fn intern(&mut self, goal: Goal) -> GoalId {
        self.goals.insert_full(goal).0
    }

    fn condition(&mut self, condition: Expr, truth: bool) -> Goal {
        match condition.as_constant() {
            Some(value) => constant((value != 0) == truth),
            None => self.literal(Proposition::Atom(condition), truth),
        }
    }

    fn literal(&mut self, proposition: Proposition, truth: bool) -> Goal {
        Goal::Literal(Literal { proposition: self.propositions.insert_full(proposition).0, truth })
    }

    fn rules(&mut self, goals: Vec<GoalId>, budget: &Budget) -> Result<Vec<Rule>, Limit> {
        let mut rules = IndexSet::new();
        let mut branches = vec![Branch { to_split: goals, ..Branch::default() }];
        while let Some(mut branch) = branches.pop() {
            budget.check()?;
            match branch.to_split.pop() {
                Some(goal) if branch.split.insert(goal) => branches.extend(self.split(goal, branch)),
                Some(_) => branches.push(branch),
                None if self.rules < MAX_RULES => drop(rules.insert(self.finish(branch))),
                None => {
                    let most = grouped(MAX_RULES);
                    return Err(Limit::Other(format!(
                        "the formula needs an automaton of more than {most} transitions"
                    )));
                }
            }
        }
        Ok(rules.into_iter().collect())
    }

    /// The ways in which a branch can meet one more goal.
    fn split(&mut self, goal: GoalId, mut branch: Branch) -> Vec<Branch> {
        let needing = |branch: &Branch, goals: &[GoalId]| Branch {
            to_split: [&branch.to_split, goals].concat(),
            ..branch.clone()
        };
        match self.goals[goal].clone() {
            Goal::Literal(literal) if branch.literals.contains(&Literal { truth: !literal.truth, ..literal }) => vec![],
            Goal::Literal(literal) => {
                branch.literals.insert(literal);
                vec![branch]
            }
            Goal::All(parts) => vec![needing(&branch, &parts)],
            Goal::Any(parts) => parts.iter().map(|&part| needing(&branch, &[part])).collect(),
            Goal::Next(part) => {
                branch.next.insert(part);
                vec![branch]
            }
            Goal::Until(hold, reached) => {
                let now = needing(&branch, &[reached]);
                branch.next.insert(goal);
                branch.postponed.insert(self.promises.insert_full(goal).0);
                vec![needing(&branch, &[hold]), now]
            }
            Goal::Release(release, hold) => {
                let now = needing(&branch, &[hold, release]);
                branch.next.insert(goal);
                vec![needing(&branch, &[hold]), now]
            }
        }
    }

    fn finish(&mut self, branch: Branch) -> Rule {
        self.rules += 1;
        // `G F p` asks for `F p` anew at each position, so a phase need not remember that it is due.
        let mut next = branch.next.clone();
        for &goal in &branch.next {
            if let Goal::Release(_, hold) = self.goals[goal] {
                next.remove(&hold);
            }
        }
        Rule {
            literals: branch.literals.into_iter().collect(),
            target: self.phases.insert_full(next).0,
            postponed: branch.postponed.into_iter().collect(),
        }
    }
}

fn constant(truth: bool) -> Goal {
    if truth { Goal::All(Vec::new()) } else { Goal::Any(Vec::new()) }
}

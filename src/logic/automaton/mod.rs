//! From an LTL formula to automata that accept the paths on which it is false.
//!
//! The [`tableau`] is exponential in the number of fairness assumptions, so where there are several,
//! [`streett`] takes them out of the formula and makes them conditions of acceptance.

mod streett;
mod tableau;

pub use self::streett::{Guard, StreettPair};
use self::tableau::Tableau;
use super::{Action, Ltl};
use crate::gts::Expr;
use crate::host::budget::{Budget, Limit};

/// Reads one position of a path at a time: a state, and the step that leaves it. A path that has
/// ended repeats its last state, with no step. It starts in location 0.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub propositions: Vec<Proposition>,
    /// The transitions of each location.
    pub locations: Vec<Vec<Transition>>,
    /// Promises are numbered from 0. An accepted run takes, for each of them, infinitely many
    /// transitions that do not postpone it.
    pub promises: usize,
    /// An accepted run also satisfies each of these.
    pub pairs: Vec<StreettPair>,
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

impl Automaton {
    /// `formula` is false on exactly the paths that one of these accepts.
    pub fn refuting(formula: &Ltl, budget: &Budget) -> Result<Vec<Self>, Limit> {
        let mut tableau = Tableau::default();
        let negation = tableau.goal(formula, false);
        let cases = tableau.cases(negation).into_iter();
        cases.map(|case| tableau.automaton(&case.goals, case.pairs, budget)).collect()
    }

    /// One that does the same with no Streett pair, however large that makes it.
    pub fn refuting_without_pairs(formula: &Ltl, budget: &Budget) -> Result<Self, Limit> {
        let mut tableau = Tableau::default();
        let negation = tableau.goal(formula, false);
        tableau.automaton(&[negation], Vec::new(), budget)
    }
}

impl Ltl {
    /// Its largest parts that speak only of the values in a state.
    pub fn conditions(&self) -> Vec<Expr> {
        match (self.as_condition(), self) {
            (Some(condition), _) => vec![condition],
            (_, Self::Atom(_) | Self::Final | Self::Step(_)) => Vec::new(),
            (_, Self::And(parts) | Self::Or(parts)) => parts.iter().flat_map(Self::conditions).collect(),
            (_, Self::Not(part) | Self::Next(part) | Self::Always(part) | Self::Eventually(part)) => part.conditions(),
            (_, Self::Until(hold, goal)) => [hold.conditions(), goal.conditions()].concat(),
        }
    }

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

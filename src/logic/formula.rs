//! Formulas whose names are resolved against a GTS and whose `$x` variables have values.
//!
//! Paths are maximal: infinite, or ending in a state with no step.

use std::sync::Arc;

use crate::gts::{Expr, Label, LabelTerm, Name, Value};

/// A branching-time formula. Cloning shares it.
#[derive(Clone, Debug)]
pub struct Formula {
    pub kind: Arc<Kind>,
    /// As the user wrote it, so that an explanation can name the part that failed.
    pub text: Name,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A state label, an expression over the model's names, `true` or `false`.
    Atom(Expr),
    /// The state has no step.
    Final,
    Not(Formula),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Formula, Formula),
    /// `EX` and `<a>`: some step takes an exit. `AX`: there is a step, and every step takes one.
    Next(Quantifier, Vec<Exit>),
    /// `[a]`: every step that matches leads into the formula.
    Necessarily(Action, Formula),
    /// Also stands for `EF`, `AF`, `EG` and `AG`: `AG f` is `A[f W false]`.
    Until(Until),
    /// Monotone in its variable. `<<a>>` and `[[a]]` are written with it.
    Fixpoint(Extremum, Name, Formula),
    Variable(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    ForAll,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extremum {
    Least,
    Greatest,
}

/// Along some or every path, `hold` is true and the steps match `along` until the goal is met.
#[derive(Clone, Debug)]
pub struct Until {
    pub quantifier: Quantifier,
    /// A path that ends or goes on for ever without meeting the goal is good too.
    pub weak: bool,
    pub hold: Formula,
    pub along: Action,
    pub goal: Goal,
}

#[derive(Clone, Debug)]
pub enum Goal {
    /// A state, where `hold` need not be true.
    State(Formula),
    /// A step that takes one of the exits, from a state where `hold` is true.
    Step(Vec<Exit>),
}

/// A step takes an exit if it matches the action and leads into the formula.
/// A modality has one exit, or one for each value of the variables it binds.
#[derive(Clone, Debug)]
pub struct Exit {
    pub action: Action,
    pub then: Formula,
}

/// A condition on the labels of a step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Constant(bool),
    /// The step has no label.
    Tau,
    Label(Pattern),
    Not(Box<Action>),
    And(Vec<Action>),
    Or(Vec<Action>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub name: Name,
    /// `None` matches any list, and an item `None` any one value.
    pub arguments: Option<Vec<Option<Value>>>,
}

/// A linear-time formula. A path that ends repeats its last state for ever, with no step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ltl {
    Atom(Expr),
    Final,
    /// The path leaves this state by a step that matches. False where it has ended.
    Step(Action),
    Not(Box<Ltl>),
    And(Vec<Ltl>),
    Or(Vec<Ltl>),
    Next(Box<Ltl>),
    Always(Box<Ltl>),
    Eventually(Box<Ltl>),
    Until(Box<Ltl>, Box<Ltl>),
}

impl Action {
    pub fn matches(&self, labels: &[Label]) -> bool {
        match self {
            Self::Constant(truth) => *truth,
            Self::Tau => labels.is_empty(),
            Self::Label(pattern) => labels.iter().any(|label| pattern.matches(label)),
            Self::Not(action) => !action.matches(labels),
            Self::And(actions) => actions.iter().all(|action| action.matches(labels)),
            Self::Or(actions) => actions.iter().any(|action| action.matches(labels)),
        }
    }
}

impl Pattern {
    pub fn matches(&self, label: &Label) -> bool {
        let same = |(wanted, value): (&Option<Value>, &Value)| wanted.as_ref().is_none_or(|wanted| wanted == value);
        self.fits(&label.name, label.arguments.len()) && self.arguments.iter().flatten().zip(&label.arguments).all(same)
    }

    /// The condition under which a label that depends on the state matches.
    pub fn condition(&self, label: &LabelTerm) -> Expr {
        if !self.fits(&label.name, label.arguments.len()) {
            return false.into();
        }
        let pairs = self.arguments.iter().flatten().zip(&label.arguments);
        Expr::all(pairs.filter_map(|(wanted, term)| Some(term.is(wanted.as_ref()?))))
    }

    fn fits(&self, name: &Name, arity: usize) -> bool {
        self.name == *name && self.arguments.as_ref().is_none_or(|wanted| wanted.len() == arity)
    }
}

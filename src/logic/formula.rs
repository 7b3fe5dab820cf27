//! Formulas whose names are resolved against a GTS and whose `$x` variables have values.
//!
//! Paths are maximal: infinite, or ending in a state with no step.

use std::fmt;
use std::sync::Arc;

use super::Template;
use crate::gts::{Expr, Label, LabelTerm, Name, Value};

/// A branching-time formula. Cloning shares it.
#[derive(Clone, Debug)]
pub struct Formula {
    pub kind: Arc<Kind>,
    /// As the user wrote it, so that an explanation can name the part that failed.
    pub text: Name,
}

#[derive(Debug)]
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
    /// Also stands for `EF`, `AF`, `EG`, `AG`, `<<a>>` and `[[a]]`: `AG f` is `A[f W false]`.
    Until(Until),
    /// Monotone in its variable.
    Fixpoint(Extremum, Name, Formula),
    Variable(Name),
    /// Only as the operand of a modality, which then stands for one modality for each of its instances.
    Template(Template),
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

impl Quantifier {
    pub fn dual(self) -> Self {
        if self == Self::Exists { Self::ForAll } else { Self::Exists }
    }

    /// Whether some item, or every item, passes a test that may itself fail.
    pub fn over<Item, Error>(
        self,
        items: impl IntoIterator<Item = Item>,
        mut test: impl FnMut(Item) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        let decisive = self == Self::Exists;
        for item in items {
            if test(item)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}

impl Formula {
    pub fn new(kind: Kind, text: impl Into<Name>) -> Self {
        Self { kind: Arc::new(kind), text: text.into() }
    }

    pub fn constant(truth: bool) -> Self {
        Self::new(Kind::Atom(truth.into()), truth.to_string())
    }

    pub fn negated(&self) -> Self {
        match &*self.kind {
            Kind::Not(operand) => operand.clone(),
            _ => Self::new(Kind::Not(self.clone()), format!("not {}", self.bracketed())),
        }
    }

    /// Its text, fit to follow a prefix operator.
    pub fn bracketed(&self) -> String {
        match &*self.kind {
            Kind::And(_) | Kind::Or(_) | Kind::Implies(..) => format!("({})", self.text),
            _ => self.text.to_string(),
        }
    }

    /// The formulas directly inside it.
    pub fn parts(&self) -> Vec<&Formula> {
        fn after(exits: &[Exit]) -> impl Iterator<Item = &Formula> {
            exits.iter().map(|exit| &exit.then)
        }
        match &*self.kind {
            Kind::Atom(_) | Kind::Final | Kind::Variable(_) | Kind::Template(_) => Vec::new(),
            Kind::Not(part) | Kind::Necessarily(_, part) | Kind::Fixpoint(_, _, part) => vec![part],
            Kind::And(parts) | Kind::Or(parts) => parts.iter().collect(),
            Kind::Implies(first, second) | Kind::Until(Until { hold: first, goal: Goal::State(second), .. }) => {
                vec![first, second]
            }
            Kind::Next(_, exits) => after(exits).collect(),
            Kind::Until(Until { hold, goal: Goal::Step(exits), .. }) => {
                [hold].into_iter().chain(after(exits)).collect()
            }
        }
    }

    /// The same operator, under the same text, over changed parts.
    pub fn map(&self, mut change: impl FnMut(&Formula) -> Formula) -> Self {
        let mut exits = |exits: &[Exit]| {
            exits.iter().map(|exit| Exit { action: exit.action.clone(), then: change(&exit.then) }).collect()
        };
        let kind = match &*self.kind {
            Kind::Atom(_) | Kind::Final | Kind::Variable(_) | Kind::Template(_) => return self.clone(),
            Kind::Next(quantifier, own) => Kind::Next(*quantifier, exits(own)),
            Kind::Until(until) => {
                let goal = match &until.goal {
                    Goal::Step(own) => Goal::Step(exits(own)),
                    Goal::State(goal) => Goal::State(change(goal)),
                };
                Kind::Until(Until { hold: change(&until.hold), along: until.along.clone(), goal, ..*until })
            }
            Kind::Not(part) => Kind::Not(change(part)),
            Kind::And(parts) => Kind::And(parts.iter().map(change).collect()),
            Kind::Or(parts) => Kind::Or(parts.iter().map(change).collect()),
            Kind::Implies(premise, conclusion) => Kind::Implies(change(premise), change(conclusion)),
            Kind::Necessarily(action, part) => Kind::Necessarily(action.clone(), change(part)),
            Kind::Fixpoint(extremum, name, body) => Kind::Fixpoint(*extremum, name.clone(), change(body)),
        };
        Self::new(kind, self.text.clone())
    }

    /// The formula as one expression, if it speaks only of the values in a state.
    pub fn as_condition(&self) -> Option<Expr> {
        let each = |parts: &[Formula]| parts.iter().map(Self::as_condition).collect::<Option<Vec<_>>>();
        match &*self.kind {
            Kind::Atom(condition) => Some(condition.clone()),
            Kind::Not(part) => Some(!part.as_condition()?),
            Kind::And(parts) => each(parts).map(Expr::all),
            Kind::Or(parts) => each(parts).map(Expr::any),
            Kind::Implies(premise, conclusion) => Some((!premise.as_condition()?).or(conclusion.as_condition()?)),
            _ => None,
        }
    }

    /// Those parts of a conjunction, if `all`, or else of a disjunction, that are conditions, as one.
    pub fn joint_condition(all: bool, parts: &[Formula]) -> Expr {
        let conditions = parts.iter().filter_map(Self::as_condition);
        if all { Expr::all(conditions) } else { Expr::any(conditions) }
    }

    /// The largest conditions that it is made of.
    pub fn conditions(&self) -> Vec<Expr> {
        match (self.as_condition(), &*self.kind) {
            (Some(condition), _) => vec![condition],
            (None, Kind::And(parts) | Kind::Or(parts)) => {
                let joint = Self::joint_condition(matches!(*self.kind, Kind::And(_)), parts);
                let temporal = parts.iter().filter(|part| part.as_condition().is_none());
                [joint].into_iter().chain(temporal.flat_map(Self::conditions)).collect()
            }
            (None, _) => self.parts().into_iter().flat_map(Self::conditions).collect(),
        }
    }
}

impl Until {
    /// None if its goal is a state.
    pub fn exits(&self) -> &[Exit] {
        match &self.goal {
            Goal::State(_) => &[],
            Goal::Step(exits) => exits,
        }
    }

    /// False if its goal is a step.
    pub fn goal_state(&self) -> Formula {
        match &self.goal {
            Goal::State(goal) => goal.clone(),
            Goal::Step(_) => Formula::constant(false),
        }
    }
}

impl Action {
    pub const ANY: Action = Action::Constant(true);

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

    /// Whether it looks at labels of this name.
    pub fn mentions(&self, name: &str) -> bool {
        match self {
            Self::Constant(_) | Self::Tau => false,
            Self::Label(pattern) => &*pattern.name == name,
            Self::Not(action) => action.mentions(name),
            Self::And(actions) | Self::Or(actions) => actions.iter().any(|action| action.mentions(name)),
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

impl fmt::Display for Action {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let operand = |action: &Action| match action {
            Self::And(_) | Self::Or(_) => format!("({action})"),
            _ => action.to_string(),
        };
        match self {
            Self::Constant(truth) => truth.fmt(out),
            Self::Tau => out.write_str("tau"),
            Self::Label(Pattern { name, arguments: None }) => name.fmt(out),
            Self::Label(Pattern { name, arguments: Some(arguments) }) => {
                let shown = arguments.iter().map(|wanted| wanted.as_ref().map_or("*".into(), Value::to_string));
                write!(out, "{name}({})", shown.collect::<Vec<_>>().join(","))
            }
            Self::Not(action) => write!(out, "not {}", operand(action)),
            Self::And(actions) => actions.iter().map(operand).collect::<Vec<_>>().join(" and ").fmt(out),
            Self::Or(actions) => actions.iter().map(operand).collect::<Vec<_>>().join(" or ").fmt(out),
        }
    }
}

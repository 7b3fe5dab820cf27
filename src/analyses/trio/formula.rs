//! TRIO formulas over the items of a model. Terms are formulas too: a truth value is one more value.

use crate::gts::{ChartStateId as StateId, Name, Operator};
use crate::languages::statechart::model::{AttributeId, Constant, EventId, ObjectId};

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(Constant),
    State(State),
    Attribute(ObjectId, AttributeId),
    /// True at time 0 only.
    Start,
    Moment(Moment),
    /// The time since a moment or the start, which may be now.
    Since(Moment),
    /// The same, not counting this instant.
    Age(Moment),
    Bound(Variable),
    /// Some occurrence of the signal in this instant satisfies the formula.
    Exists(Signal, Box<Formula>),
    ForAll(Signal, Box<Formula>),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Equivalent(Box<Formula>, Box<Formula>),
    Binary(Operator, Box<Formula>, Box<Formula>),
    /// The value of the first, as long ago as the second says.
    Past(Box<Formula>, Box<Formula>),
    UpToNow(State),
    Becomes(State),
    /// Now, and for so many instants in all.
    Lasts(State, i64),
    /// In each of so many instants before this one.
    Lasted(State, i64),
    /// Now, and up to the next later instant at which the formula is true, if there is one.
    Until(State, Box<Formula>),
    AlwaysFromNow(State),
    /// `Som(f ∧ AlwP(f))`.
    Initially(Box<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State(pub ObjectId, pub StateId);

/// Something that happens without a history showing it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// It is entered and not left again in the instant, though it may have been active before.
    Enters(State),
    Fires(ObjectId, Name),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub receiver: ObjectId,
    pub event: EventId,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    Is(Formula),
    Binds(Variable),
}

/// Stands for the argument at a position of the signal that an axiom is about, or of another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variable {
    Own(usize),
    Other(usize),
}

/// Longer lists of operands are not searched for what can go.
const MAX_TIDIED: usize = 16;

pub const TRUE: Formula = Formula::Constant(Constant::Bool(true));
pub const FALSE: Formula = Formula::Constant(Constant::Bool(false));

impl Formula {
    pub fn truth(truth: bool) -> Self {
        if truth { TRUE } else { FALSE }
    }

    pub fn number(number: i64) -> Self {
        Self::Constant(Constant::Number(number))
    }

    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connective(true, operands)
    }

    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connective(false, operands)
    }

    /// A conjunction if `neutral` is true, else a disjunction: flat, and with nothing said twice.
    fn connective(neutral: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for operand in operands.into_iter().flat_map(|operand| operand.operands(neutral)) {
            if operand == Self::truth(!neutral) || (kept.len() < MAX_TIDIED && kept.contains(&!operand.clone())) {
                return Self::truth(!neutral);
            }
            if operand != Self::truth(neutral) && !kept.contains(&operand) {
                kept.push(operand);
            }
        }
        if (2..MAX_TIDIED).contains(&kept.len()) {
            drop_idle(&mut kept, neutral);
        }
        match kept.len() {
            0 => Self::truth(neutral),
            1 => kept.swap_remove(0),
            _ if neutral => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    /// Whether their forms alone show that the other is true where this is.
    fn entails(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Lasted(own, _), Self::UpToNow(state)) => own == state,
            (Self::Exists(own, _), Self::Exists(signal, body)) if **body == TRUE => own == signal,
            _ => self == other,
        }
    }

    /// Its conjuncts, or else its disjuncts.
    pub fn operands(self, of_conjunction: bool) -> Vec<Self> {
        match (self, of_conjunction) {
            (Self::And(operands), true) | (Self::Or(operands), false) => operands,
            (whole, _) => vec![whole],
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self::all([self, other])
    }

    pub fn or(self, other: Self) -> Self {
        Self::any([self, other])
    }

    pub fn implies(self, conclusion: Self) -> Self {
        match (self, conclusion) {
            (premise, conclusion) if premise == FALSE || conclusion == TRUE => TRUE,
            (premise, conclusion) if premise == TRUE => conclusion,
            (premise, conclusion) if conclusion == FALSE => !premise,
            (premise, conclusion) => Self::Implies(Box::new(premise), Box::new(conclusion)),
        }
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        let folded = match (&left, &right) {
            (Self::Constant(left), Self::Constant(right)) => apply(operator, left, right),
            _ => None,
        };
        folded.map_or_else(|| Self::Binary(operator, Box::new(left), Box::new(right)), Self::Constant)
    }

    pub fn equals(self, other: Self) -> Self {
        Self::binary(Operator::Equal, self, other)
    }

    pub fn at_most(self, other: Self) -> Self {
        Self::binary(Operator::AtMost, self, other)
    }

    pub fn ago(self, distance: Self) -> Self {
        if matches!(self, Self::Constant(_)) { self } else { Self::Past(Box::new(self), Box::new(distance)) }
    }

    pub fn exists(signal: Signal, body: Self) -> Self {
        if body == FALSE { body } else { Self::Exists(signal, Box::new(body)) }
    }

    pub fn for_all(signal: Signal, body: Self) -> Self {
        if body == TRUE { body } else { Self::ForAll(signal, Box::new(body)) }
    }

    /// Whether its form shows that its value is a truth value.
    pub fn is_condition(&self) -> bool {
        match self {
            Self::Constant(value) => matches!(value, Constant::Bool(_)),
            Self::Binary(operator, ..) => operator.is_comparison(),
            Self::Attribute(..) | Self::Since(_) | Self::Age(_) | Self::Bound(_) | Self::Past(..) => false,
            _ => true,
        }
    }

    /// Whether it measures the time since a moment.
    pub fn reads(&self, moment: &Moment) -> bool {
        let argument = |argument: &Argument| matches!(argument, Argument::Is(term) if term.reads(moment));
        match self {
            Self::Since(own) | Self::Age(own) => own == moment,
            Self::Exists(signal, body) | Self::ForAll(signal, body) => {
                body.reads(moment) || signal.arguments.iter().any(argument)
            }
            Self::Not(operand) | Self::Until(_, operand) => operand.reads(moment),
            Self::And(operands) | Self::Or(operands) => operands.iter().any(|operand| operand.reads(moment)),
            Self::Implies(one, other) | Self::Binary(_, one, other) | Self::Past(one, other) => {
                one.reads(moment) || other.reads(moment)
            }
            _ => false,
        }
    }

    /// The same formula, shortened by what is known to be true.
    pub fn given(self, facts: &[Self]) -> Self {
        let each = |operands: Vec<Self>| operands.into_iter().map(|operand| operand.given(facts)).collect::<Vec<_>>();
        let shortened = match self {
            claim if facts.iter().any(|fact| fact.entails(&claim)) => TRUE,
            Self::Not(operand) => !operand.given(facts),
            Self::And(operands) => Self::all(each(operands)),
            Self::Or(operands) => Self::any(each(operands)),
            other => other,
        };
        if facts.contains(&!shortened.clone()) { FALSE } else { shortened }
    }
}

impl std::ops::Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::truth(!is_true(&value)),
            Self::Not(operand) if operand.is_condition() => *operand,
            Self::Binary(Operator::Equal, left, right) => Self::Binary(Operator::Unequal, left, right),
            Self::Binary(Operator::Unequal, left, right) => Self::Binary(Operator::Equal, left, right),
            Self::Binary(Operator::Less, left, right) => Self::Binary(Operator::AtMost, right, left),
            Self::Binary(Operator::AtMost, left, right) => Self::Binary(Operator::Less, right, left),
            other => Self::Not(Box::new(other)),
        }
    }
}

/// Drops the conjuncts that others entail, or the disjuncts that entail others.
fn drop_idle(operands: &mut Vec<Formula>, are_conjuncts: bool) {
    let parts: Vec<Vec<Formula>> = operands.iter().map(|operand| operand.clone().operands(!are_conjuncts)).collect();
    let covers = |one: &Formula, other: &Formula| if are_conjuncts { one.entails(other) } else { other.entails(one) };
    let makes_idle = |one: &[Formula], other: &[Formula]| one.iter().all(|one| other.iter().any(|it| covers(one, it)));
    let mut is_idle = parts.iter().map(|own| parts.iter().any(|it| makes_idle(it, own) && !makes_idle(own, it)));
    operands.retain(|_| is_idle.next() == Some(false));
}

/// As in UMC, anything but `false` and 0.
pub fn is_true(value: &Constant) -> bool {
    !matches!(value, Constant::Bool(false) | Constant::Number(0))
}

/// `None` where UMC's answer rests on how it stores values.
pub fn apply(operator: Operator, left: &Constant, right: &Constant) -> Option<Constant> {
    match (operator, left, right) {
        (_, Constant::Number(left), Constant::Number(right)) => Constant::computed(operator, *left, *right),
        (_, Constant::Number(0), Constant::Bool(false)) | (_, Constant::Bool(false), Constant::Number(0)) => None,
        (Operator::Equal, ..) => Some(Constant::Bool(left == right)),
        (Operator::Unequal, ..) => Some(Constant::Bool(left != right)),
        _ => None,
    }
}

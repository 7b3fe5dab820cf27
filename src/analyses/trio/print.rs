//! Writes formulas in the notation of the paper.

use super::formula::{Argument, Formula, Moment, Signal, State, TRUE, Variable};
use crate::gts::Operator;
use crate::languages::statechart::model::{Constant, Model, ObjectId};

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Implication,
    Disjunction,
    Conjunction,
    Comparison,
    Sum,
    Product,
    Atom,
}

/// The items of `home` go by their own names, and others by their object's and a dot.
pub struct Printer<'a> {
    pub model: &'a Model,
    pub home: Option<ObjectId>,
}

impl Printer<'_> {
    pub fn formula(&self, formula: &Formula) -> String {
        self.within(formula, Level::Implication)
    }

    fn within(&self, formula: &Formula, outer: Level) -> String {
        let (text, level) = self.written(formula);
        if level < outer { format!("({text})") } else { text }
    }

    fn written(&self, formula: &Formula) -> (String, Level) {
        let joined = |operands: &[&Formula], symbol: &str, inner, own| {
            (operands.iter().map(|operand| self.within(operand, inner)).collect::<Vec<_>>().join(symbol), own)
        };
        match formula {
            Formula::And(operands) => joined(&Vec::from_iter(operands), " ∧ ", Level::Comparison, Level::Conjunction),
            Formula::Or(operands) => joined(&Vec::from_iter(operands), " ∨ ", Level::Comparison, Level::Disjunction),
            Formula::Implies(one, other) => joined(&[one, other], " → ", Level::Disjunction, Level::Implication),
            Formula::Equivalent(one, other) => joined(&[one, other], " ↔ ", Level::Disjunction, Level::Implication),
            Formula::Binary(operator, left, right) => {
                let (symbol, own, inner) = symbol(*operator);
                let left = self.within(left, if operator.is_comparison() { inner } else { own });
                (format!("{left} {symbol} {}", self.within(right, inner)), own)
            }
            Formula::Exists(signal, body) if **body == TRUE && binders(signal).is_empty() => {
                (self.signal(signal), Level::Atom)
            }
            Formula::Exists(signal, body) => {
                let rest = if **body == TRUE {
                    String::new()
                } else {
                    format!(" ∧ {}", self.within(body, Level::Conjunction))
                };
                quantified("∃", signal, self.signal(signal) + &rest, Level::Conjunction)
            }
            Formula::ForAll(signal, body) => {
                let rest = match &**body {
                    Formula::Implies(premise, conclusion) => {
                        format!(
                            "∧ {} → {}",
                            self.within(premise, Level::Conjunction),
                            self.within(conclusion, Level::Disjunction)
                        )
                    }
                    body => format!("→ {}", self.within(body, Level::Disjunction)),
                };
                quantified("∀", signal, format!("{} {rest}", self.signal(signal)), Level::Implication)
            }
            atom => (self.atom(atom), Level::Atom),
        }
    }

    fn atom(&self, formula: &Formula) -> String {
        match formula {
            Formula::Constant(value) => self.value(value),
            Formula::State(state) => self.state(*state),
            Formula::Attribute(object, id) => self.item(*object, &self.model.class_of(*object).attributes[*id].name),
            Formula::Start => "Start".into(),
            Formula::Moment(moment) => self.moment(moment),
            Formula::Since(moment) => format!("since({})", self.moment(moment)),
            Formula::Age(moment) => format!("age({})", self.moment(moment)),
            Formula::Bound(variable) => name(*variable),
            Formula::Not(operand) => format!("¬{}", self.within(operand, Level::Atom)),
            Formula::Past(term, distance) => format!("past({}, {})", self.formula(term), self.formula(distance)),
            Formula::UpToNow(state) => format!("UpToNow({})", self.state(*state)),
            Formula::Becomes(state) => format!("Becomes({})", self.state(*state)),
            Formula::Lasts(state, length) => format!("Lasts_ie({}, {length})", self.state(*state)),
            Formula::Lasted(state, length) => format!("Lasted_ie({}, {length})", self.state(*state)),
            Formula::Until(state, end) => format!("Until_ie({}, {})", self.state(*state), self.formula(end)),
            Formula::AlwaysFromNow(state) => format!("AlwF({})", self.state(*state)),
            Formula::Initially(fact) => {
                format!("Som({} ∧ AlwP({}))", self.within(fact, Level::Conjunction), self.formula(fact))
            }
            compound => self.within(compound, Level::Atom),
        }
    }

    fn item(&self, object: ObjectId, name: &str) -> String {
        if self.home == Some(object) { name.into() } else { format!("{}.{name}", self.model.objects[object].name) }
    }

    pub fn state(&self, State(object, state): State) -> String {
        self.item(object, &self.model.chart_of(object).short_name(state))
    }

    pub fn moment(&self, moment: &Moment) -> String {
        match moment {
            Moment::Enters(state) => format!("Enters({})", self.state(*state)),
            Moment::Fires(object, label) => format!("Fires({})", self.item(*object, label)),
        }
    }

    fn signal(&self, signal: &Signal) -> String {
        let argument = |argument: &Argument| match argument {
            Argument::Is(term) => self.formula(term),
            Argument::Binds(variable) => name(*variable),
        };
        let (name, arguments) =
            (&self.model.events[signal.event].name, Vec::from_iter(signal.arguments.iter().map(argument)));
        let list = if arguments.is_empty() { String::new() } else { format!("({})", arguments.join(", ")) };
        self.item(signal.receiver, name) + &list
    }

    fn value(&self, value: &Constant) -> String {
        match value {
            Constant::Number(number) => number.to_string(),
            Constant::Bool(truth) => truth.to_string(),
            Constant::Null => "null".into(),
            Constant::Object(object) => self.model.objects[*object].name.to_string(),
            Constant::Vector(items) => {
                format!("[{}]", Vec::from_iter(items.iter().map(|it| self.value(it))).join(", "))
            }
        }
    }
}

/// With its own level, and that of its right operand.
fn symbol(operator: Operator) -> (&'static str, Level, Level) {
    match operator {
        Operator::Add => ("+", Level::Sum, Level::Product),
        Operator::Subtract => ("-", Level::Sum, Level::Product),
        Operator::Multiply => ("*", Level::Product, Level::Atom),
        Operator::Divide => ("div", Level::Product, Level::Atom),
        Operator::Modulo => ("mod", Level::Product, Level::Atom),
        Operator::Equal => ("=", Level::Comparison, Level::Sum),
        Operator::Unequal => ("≠", Level::Comparison, Level::Sum),
        Operator::Less => ("<", Level::Comparison, Level::Sum),
        Operator::AtMost => ("≤", Level::Comparison, Level::Sum),
    }
}

/// No name of a model has a `'` in it.
fn name(variable: Variable) -> String {
    let (letter, position) = match variable {
        Variable::Own(position) => ('x', position),
        Variable::Other(position) => ('y', position),
    };
    format!("{letter}{}", "'".repeat(position + 1))
}

fn binders(signal: &Signal) -> Vec<String> {
    let bound =
        |argument: &Argument| if let Argument::Binds(variable) = argument { Some(name(*variable)) } else { None };
    signal.arguments.iter().filter_map(bound).collect()
}

fn quantified(quantifier: &str, signal: &Signal, text: String, level: Level) -> (String, Level) {
    match binders(signal) {
        none if none.is_empty() => (text, level),
        names => (format!("{quantifier}{} ({text})", names.join(", ")), Level::Atom),
    }
}

//! Translates the model's expressions. What TRIO's items cannot say, such as a vector, gives `None`.

use rustc_hash::FxHashMap;

use super::formula::{Argument, Formula, Moment, Signal, State, TRUE, Variable};
use super::signals::Signals;
use crate::gts::Name;
use crate::languages::statechart::model::{
    self, AttributeId, Constant, EventId, Expr, ExprKind, LocalId, Model, ObjectId,
};

/// A value computed by a long run of assignments is given up on.
const MAX_ASSIGNMENTS: usize = 8;

/// The point within an instant at which an expression is evaluated.
#[derive(Clone, Copy, PartialEq)]
pub enum When {
    /// Before the object has moved.
    First,
    /// After any number of its steps.
    Sometime,
    End,
}

#[derive(Clone)]
pub struct View<'a> {
    pub signals: &'a Signals<'a>,
    pub object: ObjectId,
    pub when: When,
    /// What a transition has assigned so far, and its parameters.
    values: FxHashMap<model::Variable, Option<Formula>>,
    assignments: usize,
    pub restarted: Vec<Name>,
}

impl<'a> View<'a> {
    pub fn new(signals: &'a Signals<'a>, object: ObjectId, when: When) -> Self {
        Self { signals, object, when, values: FxHashMap::default(), assignments: 0, restarted: Vec::new() }
    }

    fn model(&self) -> &'a Model {
        self.signals.model
    }

    /// As another transition sees it.
    pub fn without_locals(&self) -> Self {
        let mut view = self.clone();
        view.values.retain(|variable, _| matches!(variable, model::Variable::Attribute(_)));
        view
    }

    pub fn bind(&mut self, local: LocalId, value: Formula) {
        self.values.insert(model::Variable::Local(local), Some(value));
    }

    pub fn assign(&mut self, variable: model::Variable, value: Option<Formula>) {
        self.assignments += usize::from(!matches!(value, None | Some(Formula::Constant(_))));
        self.values.insert(variable, value.filter(|_| self.assignments <= MAX_ASSIGNMENTS));
    }

    pub fn attribute(&self, attribute: AttributeId) -> Option<Formula> {
        match self.values.get(&model::Variable::Attribute(attribute)) {
            Some(assigned) => assigned.clone(),
            None => self.attribute_of(self.object, attribute),
        }
    }

    fn attribute_of(&self, object: ObjectId, attribute: AttributeId) -> Option<Formula> {
        let is_scalar = !matches!(self.model().objects[object].initial[attribute], Constant::Vector(_));
        let now = is_scalar.then_some(Formula::Attribute(object, attribute))?;
        match self.when {
            When::First => Some(now.ago(Formula::number(1))),
            When::Sometime => None,
            When::End => Some(now),
        }
    }

    /// All of a guard, or `None`.
    pub fn exactly(&self, guard: &[Expr]) -> Option<Formula> {
        self.each(guard).map(Formula::all)
    }

    /// What follows from a guard.
    pub fn at_least(&self, guard: &[Expr]) -> Formula {
        Formula::all(guard.iter().filter_map(|conjunct| self.term(conjunct)))
    }

    fn each(&self, exprs: &[Expr]) -> Option<Vec<Formula>> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    pub fn term(&self, expr: &Expr) -> Option<Formula> {
        if let Some(fixed) = self.model().fixed(self.object, expr) {
            return Some(Formula::Constant(fixed));
        }
        let condition = |formula: Formula| if formula.is_condition() { formula } else { !!formula };
        Some(match &*expr.kind {
            ExprKind::Variable(model::Variable::Attribute(attribute)) => self.attribute(*attribute)?,
            ExprKind::Variable(local) => self.values.get(local)?.clone()?,
            ExprKind::Not(operand) => !self.term(operand)?,
            ExprKind::And(operands) => condition(Formula::all(self.each(operands)?)),
            ExprKind::Or(operands) => condition(Formula::any(self.each(operands)?)),
            ExprKind::Binary(operator, left, right) => Formula::binary(*operator, self.term(left)?, self.term(right)?),
            ExprKind::Since { label, .. } => self.since(label)?,
            ExprKind::Occurs { event, arguments } => self.occurs(*event, arguments)?,
            ExprKind::InState(object, states) => {
                Formula::any(states.iter().map(|&it| Formula::State(State(*object, it))))
            }
            ExprKind::Field(owner, name) => match self.model().fixed(self.object, owner)? {
                Constant::Object(owner) => self.attribute_of(owner, self.model().class_of(owner).attribute(name)?)?,
                _ => return None,
            },
            _ => return None,
        })
    }

    fn since(&self, label: &Name) -> Option<Formula> {
        let moment = Moment::Fires(self.object, label.clone());
        match self.when {
            _ if self.restarted.contains(label) => Some(Formula::number(0)),
            When::First => Some(Formula::Age(moment)),
            When::Sometime => None,
            When::End => Some(Formula::Since(moment)),
        }
    }

    fn occurs(&self, event: EventId, arguments: &[Expr]) -> Option<Formula> {
        let arguments: Vec<Argument> = match arguments {
            [] => self.signals.any_arguments(event, Variable::Other),
            given => self.each(given)?.into_iter().map(Argument::Is).collect(),
        };
        let at = |receiver| Formula::exists(Signal { receiver, event, arguments: arguments.clone() }, TRUE);
        Some(Formula::any(self.signals.witnesses(event, self.object)?.into_iter().map(at)))
    }
}

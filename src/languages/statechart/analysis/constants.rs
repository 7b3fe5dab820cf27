//! Expressions whose value never changes.

use crate::languages::statechart::model::{AttributeId, Constant, Expr, ExprKind, Model, ObjectId, Timer, Variable};

impl Model {
    /// The value that an expression always has for an object, if its form shows one.
    pub fn fixed(&self, object: ObjectId, expr: &Expr) -> Option<Constant> {
        match &*expr.kind {
            ExprKind::Constant(constant) => Some(constant.clone()),
            ExprKind::This => Some(Constant::Object(object)),
            ExprKind::Variable(Variable::Attribute(attribute)) => self.fixed_attribute(object, *attribute),
            ExprKind::Field(owner, name) => match self.fixed(object, owner)? {
                Constant::Object(owner) => self.fixed_attribute(owner, self.class_of(owner).attribute(name)?),
                _ => None,
            },
            ExprKind::Index(vector, index) => match self.fixed(object, vector)? {
                Constant::Vector(items) => items.get(usize::try_from(self.fixed_number(object, index)?).ok()?).cloned(),
                _ => None,
            },
            ExprKind::Binary(operator, left, right) => {
                Constant::computed(*operator, self.fixed_number(object, left)?, self.fixed_number(object, right)?)
            }
            _ => None,
        }
    }

    pub fn fixed_number(&self, object: ObjectId, expr: &Expr) -> Option<i64> {
        match self.fixed(object, expr)? {
            Constant::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Whether a timer is sure not to run out in the instant it starts.
    pub fn takes_time(&self, object: ObjectId, timer: &Timer) -> bool {
        self.fixed_number(object, timer.lower()).is_some_and(|delay| delay > 0)
    }

    /// The objects that may get what `object` sends to `receiver`.
    pub fn receivers(&self, object: ObjectId, receiver: &Expr) -> Vec<ObjectId> {
        match self.fixed(object, receiver) {
            Some(Constant::Object(receiver)) => vec![receiver],
            Some(_) => Vec::new(),
            None => self.objects.ids().collect(),
        }
    }

    fn fixed_attribute(&self, object: ObjectId, attribute: AttributeId) -> Option<Constant> {
        let is_assigned = self.class_of(object).attributes[attribute].is_assigned;
        (!is_assigned).then(|| self.objects[object].initial[attribute].clone())
    }
}

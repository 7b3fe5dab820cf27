//! Lowers expressions.

use super::Lowering;
use super::labels::Bindings;
use super::shape::{Holder, Key};
use super::value::Val;
use crate::gts::Expr;
use crate::gts::ids::Id;
use crate::languages::statechart::model::{self, ExprKind, LocalId, ObjectId, TransitionId, Trigger, Variable};
use crate::source::Diagnostic;

/// An operand can appear several times in what it lowers to, so nesting can multiply the size.
const MAX_LOWERED_SIZE: usize = 1_000_000;

/// Where an expression stands.
#[derive(Clone, Copy)]
pub enum Scope<'s> {
    /// The trigger's arguments are still in the queue.
    Guard {
        object: ObjectId,
        arguments: &'s [Val],
    },
    Body(Running),
    Rule(&'s Bindings),
}

/// A transition whose actions are running.
#[derive(Clone, Copy)]
pub struct Running {
    pub object: ObjectId,
    pub transition: TransitionId,
    /// It, or one that fires with it, may wait for a reply.
    pub may_wait: bool,
}

/// The conditions under which evaluating something goes wrong.
pub struct Risks {
    /// It has no value: a number overflows, or a rule looks into something that is no object.
    pub undefined: Expr,
    pub past_end: Expr,
}

impl Default for Risks {
    fn default() -> Self {
        Self { undefined: false.into(), past_end: false.into() }
    }
}

impl Risks {
    /// Adds the risks of what is evaluated only where `reached` holds.
    pub fn add(&mut self, reached: &Expr, later: Risks) {
        self.undefined = self.undefined.clone().or(reached.clone().and(later.undefined));
        self.past_end = self.past_end.clone().or(reached.clone().and(later.past_end));
    }
}

impl Scope<'_> {
    pub fn object(self) -> ObjectId {
        match self {
            Scope::Guard { object, .. } | Scope::Body(Running { object, .. }) => object,
            Scope::Rule(_) => unreachable!("a rule names the object of everything it reads"),
        }
    }
}

impl Lowering<'_> {
    pub fn evaluate(&mut self, expr: &model::Expr, scope: Scope, risks: &mut Risks) -> Val {
        let value = self.evaluate_kind(expr, scope, risks);
        let is_compound =
            matches!(*expr.kind, ExprKind::Index(..) | ExprKind::Tail(_) | ExprKind::Binary(..) | ExprKind::Field(..));
        if is_compound && value.size().max(risks.past_end.size()).max(risks.undefined.size()) > MAX_LOWERED_SIZE {
            let error = Diagnostic::error("this expression is too intricate to compile").at(&expr.span);
            self.refusal.get_or_insert(error.note("compute it in several steps, with temporaries"));
            *risks = Risks::default();
            return self.universe.zero();
        }
        value
    }

    fn evaluate_kind(&mut self, expr: &model::Expr, scope: Scope, risks: &mut Risks) -> Val {
        let universe = self.universe.clone();
        match &*expr.kind {
            ExprKind::Constant(constant) => universe.constant(constant),
            ExprKind::This => universe.object(scope.object()),
            ExprKind::Variable(Variable::Attribute(attribute)) => self.attribute(scope.object(), *attribute),
            ExprKind::Variable(Variable::Local(local)) => match scope {
                Scope::Guard { arguments, .. } => arguments[local.index()].clone(),
                Scope::Body(running) => self.store(&self.local(running, *local)).read(0, &[]),
                Scope::Rule(_) => unreachable!("a rule has no locals"),
            },
            ExprKind::QueueSize => {
                let size = self.mailbox(scope.object()).size();
                universe.number(if matches!(scope, Scope::Body(_)) { size.before() } else { size })
            }
            ExprKind::Vector(items) => {
                universe.literal(items.iter().map(|item| self.evaluate(item, scope, risks)).collect())
            }
            ExprKind::Index(vector, index) => {
                let vector = self.evaluate(vector, scope, risks);
                let index = self.evaluate(index, scope, risks).as_position();
                risks.past_end = risks.past_end.clone().or(vector.ends_by(&index));
                vector.item(&index)
            }
            ExprKind::Tail(vector) => self.evaluate(vector, scope, risks).tail(),
            ExprKind::Length(vector) => universe.number(self.evaluate(vector, scope, risks).length),
            ExprKind::Not(operand) => universe.boolean(!self.evaluate(operand, scope, risks).truth()),
            ExprKind::And(operands) => universe.boolean(Expr::all(self.in_turn(operands, true, scope, risks))),
            ExprKind::Or(operands) => universe.boolean(Expr::any(self.in_turn(operands, false, scope, risks))),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.evaluate(left, scope, risks), self.evaluate(right, scope, risks));
                if matches!(scope, Scope::Rule(_)) && operator.is_comparison() {
                    return universe.boolean(Val::compare_strictly(*operator, &left, &right));
                }
                let computed = Val::apply(*operator, &left, &right);
                risks.undefined = risks.undefined.clone().or(computed.overflow);
                computed.value
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                let condition = self.evaluate(condition, scope, risks).truth();
                let [then, otherwise] =
                    [(then, condition.clone()), (otherwise, !condition.clone())].map(|(branch, is_taken)| {
                        let mut own = Risks::default();
                        let value = self.evaluate(branch, scope, &mut own);
                        risks.add(&is_taken, own);
                        value
                    });
                Val::select(condition, then, otherwise)
            }
            ExprKind::Active(state) => universe.boolean(self.configuration(scope.object()).active(*state)),
            ExprKind::Recalled(state) => universe.boolean(self.configuration(scope.object()).recalls(*state)),
            ExprKind::Since { object, label } => {
                universe.number(self.timepieces(object.unwrap_or_else(|| scope.object())).since(label))
            }
            ExprKind::Occurs { .. } => universe.boolean(self.ear(expr, scope).is_sent()),
            ExprKind::Bound(variable) => match scope {
                Scope::Rule(bindings) => bindings.value(variable).unwrap_or_else(|| universe.zero()),
                _ => unreachable!("only a rule binds variables"),
            },
            ExprKind::Field(owner, name) => self.of_object(owner, scope, risks, |lowering, object| {
                Some(lowering.attribute(object, lowering.model.class_of(object).attribute(name)?))
            }),
            ExprKind::QueueSizeOf(owner) => self.of_object(owner, scope, risks, |lowering, object| {
                Some(universe.number(lowering.mailbox(object).size()))
            }),
            ExprKind::LongestQueue => universe.number(self.longest_queue(&expr.span)),
            ExprKind::InState(object, states) => {
                let configuration = self.configuration(*object);
                universe.boolean(Expr::any(states.iter().map(|&state| configuration.observed(state))))
            }
        }
    }

    /// The truth of each operand of a connective, which goes on only while they are `neutral`.
    pub fn in_turn(&mut self, operands: &[model::Expr], neutral: bool, scope: Scope, risks: &mut Risks) -> Vec<Expr> {
        let mut truths = Vec::new();
        let mut later = Risks::default();
        for operand in operands.iter().rev() {
            let mut own = Risks::default();
            let truth = self.evaluate(operand, scope, &mut own).truth();
            own.add(&if neutral { truth.clone() } else { !truth.clone() }, later);
            later = own;
            truths.push(truth);
        }
        risks.add(&true.into(), later);
        truths.reverse();
        truths
    }

    /// Reads something of whichever object `owner` is.
    fn of_object(
        &mut self,
        owner: &model::Expr,
        scope: Scope,
        risks: &mut Risks,
        read: impl Fn(&mut Self, ObjectId) -> Option<Val>,
    ) -> Val {
        let owner = self.evaluate(owner, scope, risks);
        let (mut value, mut found) = (None, Vec::new());
        for &object in owner.kinds.objects.iter() {
            if let Some(own) = read(self, object) {
                let is_owner = owner.is_exactly(&self.universe.object(object));
                value = Some(value.map_or(own.clone(), |others| Val::select(is_owner.clone(), own, others)));
                found.push(is_owner);
            }
        }
        risks.undefined = risks.undefined.clone().or(!Expr::any(found));
        value.unwrap_or_else(|| self.universe.zero())
    }

    /// Where a parameter or a temporary lies. A parameter is copied only if it is assigned.
    pub fn local(&self, running: Running, local: LocalId) -> Key {
        let transition = &self.model.class_of(running.object).transitions[running.transition];
        let holder = match transition.trigger {
            Trigger::Message(event) if !transition.locals[local].is_assigned => {
                Holder::Received { event, argument: local.index(), kept: running.may_wait }
            }
            _ => Holder::Local(running.transition, local),
        };
        Key(running.object, holder)
    }
}

//! Compiles expressions that have no effects.

use super::build::{any, as_number, as_truth, binary, call, member, named, number, select, size, truth};
use super::places::Place;
use super::{Compiler, Position, Value};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{Expr, ExprKind};
use crate::languages::xmi::code::{Binary, Term, TermKind};
use crate::languages::xmi::types::{EnumerationId, Literal, Type};
use crate::source::Span;

/// Operands are repeated in what they compile to, so nesting multiplies the size.
const MAX_SIZE: usize = 6_000;

impl Value {
    pub fn is_exact(&self) -> bool {
        as_truth(&self.doubt) == Some(false)
    }

    pub(super) fn is_unknown(&self) -> bool {
        as_truth(&self.doubt) == Some(true)
    }

    /// In doubt wherever one of its operands is.
    pub(super) fn derived(expr: Expr, of_type: Type, operands: &[&Value]) -> Self {
        Self { doubt: any(operands.iter().map(|operand| operand.doubt.clone()), &expr.span), expr, of_type }
    }

    pub(super) fn doubted_where(self, condition: Expr) -> Self {
        Self { doubt: any([self.doubt, condition], &self.expr.span), ..self }
    }
}

impl Compiler<'_, '_> {
    pub fn value(&mut self, term: &Term) -> Value {
        let value = self.known_value(term).filter(|value| !value.is_unknown());
        value.filter(|value| size(&value.expr) + size(&value.doubt) <= MAX_SIZE).unwrap_or(Value::unknown(&term.span))
    }

    fn known_value(&mut self, term: &Term) -> Option<Value> {
        let span = &term.span;
        Some(match &*term.kind {
            TermKind::Number(value) => Value::exact(number(i32::try_from(*value).ok()?.into(), span), Type::INTEGER),
            TermKind::Name(_) | TermKind::Member(..) => match self.place(term) {
                Some(Place::Local(local)) => {
                    let value = self.locals[local].value.clone();
                    Value { expr: Expr { span: span.clone(), ..value.expr }, ..value }
                }
                Some(Place::Variable(variable)) => self.read(variable, span),
                Some(Place::Machine(machine)) => Value::exact(self.object(machine, span), Type::Machine(machine)),
                Some(Place::Untracked(_)) => return None,
                None => self.constant(term).or_else(|| self.part_of_vector(term))?,
            },
            TermKind::Call(callee, arguments) => self.function(callee, arguments, span)?,
            TermKind::Index(vector, index) => {
                let (vector, index) =
                    (Some(self.value(vector)).filter(|it| it.of_type == Type::Any)?, self.integer(index));
                let item = Expr::new(ExprKind::Index(vector.expr.clone(), index.expr.clone()), span.clone());
                Value::derived(item, Type::Any, &[&vector, &index])
            }
            TermKind::Vector(items) => {
                let items: Vec<Value> = items.iter().map(|item| self.value(item)).collect();
                let vector =
                    Expr::new(ExprKind::Vector(items.iter().map(|item| item.expr.clone()).collect()), span.clone());
                Value::derived(vector, Type::Any, &items.iter().collect::<Vec<_>>())
            }
            TermKind::Not(_) | TermKind::And(_) | TermKind::Or(_) => self.condition(term).into_value(),
            TermKind::Binary(Binary::Plain(operator), left, right) if operator.is_comparison() => {
                let operands = [self.value(left), self.value(right)];
                self.comparison(*operator, operands, span)?
            }
            TermKind::Binary(operator, left, right) => self.arithmetic(*operator, left, right, span)?,
            TermKind::Conditional(condition, then, otherwise) => {
                let condition = self.condition(condition).into_value();
                let branches = [self.value(then), self.value(otherwise)];
                let [then, otherwise] = self.of_one_type(branches);
                let chosen = |then: &Expr, otherwise: &Expr| {
                    select(condition.expr.clone(), then.clone(), otherwise.clone(), span)
                };
                let of_type = if then.of_type == Type::Any { otherwise.of_type } else { then.of_type };
                let value = Value::derived(chosen(&then.expr, &otherwise.expr), of_type, &[&condition]);
                value.doubted_where(chosen(&then.doubt, &otherwise.doubt))
            }
            TermKind::Cast(type_name, operand) => {
                let (of_type, value) = (self.type_named(type_name)?, self.value(operand));
                self.converted(value, of_type)
            }
            TermKind::Let(name, value, body) => self.scoped(|compiler| {
                let value = compiler.value(value);
                compiler.bind(name.clone(), value);
                compiler.value(body)
            }),
            TermKind::Assign(..) | TermKind::Postfix(..) | TermKind::Untracked | TermKind::Opaque => return None,
        })
    }

    pub(super) fn type_named(&self, name: &str) -> Option<Type> {
        let last = name.rsplit([' ', ':']).next()?;
        let enumeration = self.world.data.enumerations.entries().find(|(_, it)| it.element.name() == Some(last));
        let is_inferred = ["auto", "var", "obj"].contains(&last) || self.machine_named(last).is_some();
        Type::primitive(name).or(enumeration.map(|(id, _)| Type::Enumeration(id))).or(is_inferred.then_some(Type::Any))
    }

    /// A truth value, `null`, or a literal, perhaps after the name of its enumeration.
    fn constant(&self, term: &Term) -> Option<Value> {
        let (data, path, span) = (&self.world.data, term.as_path()?, &term.span);
        let (name, qualifier) = path.split_last()?;
        let is_meant =
            |id: EnumerationId| qualifier.last().is_none_or(|of| data.enumerations[id].element.name() == Some(of));
        let literals: Vec<(EnumerationId, &Literal)> =
            data.literals_named(name).filter(|(id, _)| is_meant(*id)).collect();
        match (&literals[..], name.to_lowercase().as_str()) {
            ([(id, first), others @ ..], _) => {
                let is_clear = others.iter().all(|(_, other)| other.value == first.value);
                Some(Value::exact(
                    named(first.name.text.clone(), span),
                    if is_clear { Type::Enumeration(*id) } else { Type::Any },
                ))
            }
            _ if !qualifier.is_empty() => None,
            (_, word @ ("true" | "false")) => Some(Value::exact(truth(word == "true", span), Type::Boolean)),
            (_, "null" | "nullptr") => Some(Value::exact(named("null", span), Type::Any)),
            _ => None,
        }
    }

    fn part_of_vector(&mut self, term: &Term) -> Option<Value> {
        let TermKind::Member(of, part) = &*term.kind else { return None };
        let vector = ["head", "tail", "length"]
            .contains(&&**part)
            .then(|| self.value(of))
            .filter(|it| it.of_type == Type::Any)?;
        Some(Value::derived(member(vector.expr.clone(), part.clone(), &term.span), Type::Any, &[&vector]))
    }

    fn function(&mut self, callee: &Term, arguments: &[Term], span: &Span) -> Option<Value> {
        let (of, name) = match &*callee.kind {
            TermKind::Name(name) => (None, name),
            TermKind::Member(of, name) => (Some(of), name),
            _ => return None,
        };
        if let Some(result) = self.method(callee).and_then(|method| self.result_of(method, arguments)) {
            return Some(result);
        }
        let is_library = of.is_none_or(|of| of.as_name().is_some_and(|it| ["Math", "std"].contains(&&**it)));
        let operands: Vec<&Term> = of.filter(|_| !is_library).into_iter().chain(arguments).collect();
        match (&**name, arguments, &operands[..]) {
            ("oclInState" | "oclIsInState", [state], _) => self.is_in_state(of, state, span),
            ("since" | "occurs", [argument], [_]) => self.time_function(name, argument, span),
            ("abs", _, [operand]) => Some(self.integer(operand).absolute()),
            ("min" | "max", _, [one, other]) => Some(self.integer(one).extreme(self.integer(other), &**name == "max")),
            ("div", _, [left, right]) => self.arithmetic(Binary::Plain(Operator::Divide), left, right, span),
            ("mod", _, [left, right]) => self.arithmetic(Binary::Remainder, left, right, span),
            _ => None,
        }
    }

    /// In mid-step it is not settled which states are active, and only an invariant sees those of others.
    fn is_in_state(&mut self, of: Option<&Term>, state: &Term, span: &Span) -> Option<Value> {
        let Place::Machine(machine) = of.map_or(Some(Place::Machine(self.machine)), |of| self.place(of))? else {
            return None;
        };
        let is_own = machine == self.machine;
        if self.position == Position::MidStep || (self.position == Position::Guard && !is_own) {
            return None;
        }
        let outline = &self.world.machines[machine].outline;
        let owner = (!is_own).then(|| self.object(machine, span));
        let states = Some(outline.states_named(&state.as_path()?)).filter(|states| !states.is_empty())?;
        let tests = states.into_iter().map(|state| outline.is_active(owner.clone(), state, span));
        Some(Value::exact(any(tests, span), Type::Boolean))
    }

    fn time_function(&mut self, function: &Name, argument: &Term, span: &Span) -> Option<Value> {
        let (callee, given) = argument.as_call();
        let (name, events) = (callee.as_name()?, &self.world.events);
        let (argument, of_type) = if &**function == "since" {
            (named(self.world.machines[self.machine].outline.label_named(name)?, span), Type::INTEGER)
        } else {
            let subjects = events.subjects_named(name);
            let heard = || events.events.entries().filter(|(_, event)| subjects.contains(&event.subject));
            let (_, first) = heard().next().filter(|_| self.position == Position::Guard)?;
            let values: Vec<Value> = given.iter().map(|argument| self.value(argument)).collect();
            let fits = |(id, _)| given.is_empty() || self.parameters(id).len() == given.len();
            if !(heard().all(|(_, it)| it.name.text == first.name.text)
                && heard().any(fits)
                && values.iter().all(Value::is_exact))
            {
                return None;
            }
            let with_arguments =
                call(None, first.name.text.clone(), values.into_iter().map(|it| it.expr).collect(), span);
            (if given.is_empty() { named(first.name.text.clone(), span) } else { with_arguments }, Type::Boolean)
        };
        self.reads_outside = true;
        Some(Value::exact(call(None, function.clone(), vec![argument], span), of_type))
    }

    /// Whether a reference is `null` is not followed.
    fn comparison(&self, operator: Operator, operands: [Value; 2], span: &Span) -> Option<Value> {
        let is_null = |operand: &Value| operand.expr.as_name().is_some_and(|name| name.is("null"));
        if operands.iter().any(|it| matches!(it.of_type, Type::Machine(_))) && operands.iter().any(is_null) {
            return None;
        }
        let [left, right] = match operator {
            Operator::Equal | Operator::Unequal => self.of_one_type(operands),
            _ => operands.map(|operand| self.converted(operand, Type::INTEGER)),
        };
        Some(Value::derived(
            binary(operator, left.expr.clone(), right.expr.clone(), span),
            Type::Boolean,
            &[&left, &right],
        ))
    }

    /// The value that a variable starts with, if its default is a constant.
    pub fn as_constant(&self, value: &Value) -> Option<Expr> {
        let is_object = |name: &Name| self.world.machines.iter().any(|it| it.name.text == *name) || &**name == "null";
        let is_named = value
            .expr
            .as_name()
            .is_some_and(|it| is_object(&it.text) || self.world.data.literals_named(&it.text).next().is_some());
        let is_constant = is_named || as_number(&value.expr).is_some() || as_truth(&value.expr).is_some();
        (value.is_exact() && is_constant).then(|| value.expr.clone())
    }
}

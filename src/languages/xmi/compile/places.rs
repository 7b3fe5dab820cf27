//! What the names in a text stand for.

use super::build::{binary, member, named, number, truth};
use super::{Compiler, Findings, Local, Slot, Value};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::Expr;
use crate::languages::xmi::MachineId;
use crate::languages::xmi::code::{Term, TermKind};
use crate::languages::xmi::events::EventId;
use crate::languages::xmi::specification::Specification;
use crate::languages::xmi::types::{Type, type_of};
use crate::languages::xmi::variables::{VariableId, Writer};
use crate::languages::xmi::xml::Element;
use crate::source::Span;

#[derive(Clone, Copy)]
pub enum Place<'x> {
    /// Its position among the locals.
    Local(usize),
    Variable(VariableId),
    Machine(MachineId),
    /// A port, or an attribute whose value is not followed.
    Untracked(Element<'x>),
}

impl Value {
    pub fn exact(expr: Expr, of_type: Type) -> Self {
        Self { doubt: truth(false, &expr.span), expr, of_type }
    }

    pub fn unknown(span: &Span) -> Self {
        Self { expr: number(0, span), of_type: Type::Any, doubt: truth(true, span) }
    }
}

impl<'x> Compiler<'_, 'x> {
    pub(super) fn place(&self, term: &Term) -> Option<Place<'x>> {
        match &*term.kind {
            TermKind::Name(name) => {
                let local = self.locals.iter().rposition(|local| local.written == *name).map(Place::Local);
                let is_self = ["self", "this"].iter().any(|word| name.eq_ignore_ascii_case(word));
                let machine = || if is_self { Some(self.machine) } else { self.machine_named(name) };
                local.or_else(|| self.feature(self.machine, name)).or_else(|| machine().map(Place::Machine))
            }
            TermKind::Member(of, name) => match self.place(of)? {
                Place::Machine(machine) => self.feature(machine, name),
                Place::Untracked(port) => {
                    let variable = self.world.data.variable(self.machine, name)?;
                    (self.world.data.variables[variable].element.owner() == type_of(port))
                        .then_some(Place::Variable(variable))
                }
                Place::Local(_) | Place::Variable(_) => None,
            },
            _ => None,
        }
    }

    /// A reference to a machine is that machine, since its class has one object.
    pub(super) fn feature(&self, machine: MachineId, name: &str) -> Option<Place<'x>> {
        let data = &self.world.data;
        match data.variable(machine, name).map(|id| (id, data.variables[id].of_type)) {
            Some((_, Type::Machine(other))) => Some(Place::Machine(other)),
            Some((variable, _)) => Some(Place::Variable(variable)),
            None => {
                data.scopes[machine].others.iter().copied().find(|it| it.name() == Some(name)).map(Place::Untracked)
            }
        }
    }

    /// An object goes by the name of its class, which people also write in lower case.
    pub(super) fn machine_named(&self, name: &str) -> Option<MachineId> {
        let find = |is_it: &dyn Fn(&str) -> bool| {
            self.world.machines.entries().find(|(_, it)| is_it(&it.name.text)).map(|(id, _)| id)
        };
        let is_literal = || self.world.data.literals_named(name).next().is_some();
        find(&|own| own == name).or_else(|| find(&|own| own.eq_ignore_ascii_case(name)).filter(|_| !is_literal()))
    }

    pub fn unknown(&self, span: &Span) -> Expr {
        named(self.world.unknown.text.clone(), span)
    }

    pub(super) fn object(&self, machine: MachineId, span: &Span) -> Expr {
        named(self.world.machines[machine].name.text.clone(), span)
    }

    /// How the statechart language names a variable.
    pub fn storage(&mut self, id: VariableId, span: &Span) -> Expr {
        let variable = &self.world.data.variables[id];
        if variable.holder == self.machine {
            return named(variable.name.text.clone(), span);
        }
        self.found.sharing.extend([self.machine, variable.holder]);
        member(self.object(variable.holder, span), variable.name.text.clone(), span)
    }

    pub(super) fn read(&mut self, id: VariableId, span: &Span) -> Value {
        let variable = &self.world.data.variables[id];
        self.reads_outside |= variable.writer == Writer::Environment;
        if self.assumed.volatile.contains(&id) {
            return Value::unknown(span);
        }
        let storage = self.storage(id, span);
        self.held(storage, variable.of_type, Slot::Variable(id))
    }

    /// The value of an integer attribute that nothing changes. Bitwise operators are far smaller on a constant.
    pub(super) fn unchanging(&self, term: &Term) -> Option<Value> {
        let Place::Variable(id) = self.place(term)? else { return None };
        let (variable, Findings { assigned, volatile, doubtful, .. }) = (&self.world.data.variables[id], self.assumed);
        let changes = assigned.contains(&id) || volatile.contains(&id) || doubtful.contains(&Slot::Variable(id));
        let start = variable.default.as_ref().map_or(Some(0), Specification::as_number)?;
        let is_fixed =
            matches!(variable.of_type, Type::Integer(_)) && variable.writer != Writer::Environment && !changes;
        is_fixed.then(|| self.converted(Value::exact(number(start, &term.span), Type::INTEGER), variable.of_type))
    }

    fn held(&self, expr: Expr, of_type: Type, slot: Slot) -> Value {
        let (value, span) = (Value::exact(expr.clone(), of_type), expr.span.clone());
        match self.assumed.doubtful.contains(&slot) {
            true => Value { doubt: binary(Operator::Equal, expr, self.unknown(&span), &span), ..value },
            false => value,
        }
    }

    /// Brings a local into scope, under a name that hides nothing.
    pub(super) fn declare(&mut self, written: &Name, of_type: Type, span: &Span) -> (Name, Slot) {
        self.declared += 1;
        let (name, slot) = (Name::from(format!("{written}.{}", self.declared)), Slot::Local(span.bytes().start));
        let value = self.held(named(name.clone(), span), of_type, slot);
        self.locals.push(Local { written: written.clone(), value, slot: Some(slot) });
        (name, slot)
    }

    pub(super) fn bind(&mut self, written: Name, value: Value) {
        self.locals.push(Local { written, value, slot: None });
    }

    /// The names under which the statechart language has the parameters of an event.
    /// What comes from the environment has none, since their values could be any.
    pub fn parameters(&self, event: EventId) -> Vec<Name> {
        let count = self.world.events.subjects[self.world.events.events[event].subject].parameters.len();
        (0..count).filter(|_| self.assumed.sent.contains(&event)).map(|at| format!("argument.{at}").into()).collect()
    }

    pub(super) fn parameter_type(&self, parameter: Element) -> Option<Type> {
        let of_type = self.world.data.type_for(parameter, None, &self.world.machines);
        of_type.map(|of_type| if matches!(of_type, Type::Machine(_)) { Type::Any } else { of_type })
    }

    pub fn bring_parameters_into_scope(&mut self, event: EventId, span: &Span) {
        let (events, names) = (&self.world.events, self.parameters(event));
        for (at, &parameter) in events.subjects[events.events[event].subject].parameters.iter().enumerate() {
            let (written, slot) = (Name::from(parameter.name().unwrap_or_default()), Slot::Parameter(event, at));
            match names.get(at).zip(self.parameter_type(parameter)) {
                Some((name, of_type)) => {
                    let value = self.held(named(name.clone(), span), of_type, slot);
                    self.locals.push(Local { written, value, slot: Some(slot) });
                }
                None => self.bind(written, Value::unknown(span)),
            }
        }
    }
}

//! The attributes of machines, of their classes and of their ports.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::words;
use super::files::Files;
use super::flows::Flows;
use super::names::{Names, ident};
use super::specification::{self, Specification};
use super::types::{
    Enumeration, EnumerationId, Literal, Type, attributes, is_many, lineage, literals, type_name, type_of,
};
use super::xml::Element;
use super::{Machine, MachineId, quote};
use crate::gts::ids::{IdVec, ids};
use crate::languages::statechart::ast::Ident;

ids!(VariableId);

pub struct Variable<'x> {
    pub element: Element<'x>,
    pub written: &'x str,
    pub name: Ident,
    /// The machine whose object holds it.
    pub holder: MachineId,
    pub of_type: Type,
    pub default: Option<Specification<'x>>,
    pub writer: Writer,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    Nobody,
    Machines,
    /// It is an input, or is derived from something else.
    Environment,
}

/// The attributes that one machine can name.
#[derive(Default)]
pub struct Scope<'x> {
    pub variables: Vec<VariableId>,
    /// The ports, and the attributes whose values are not followed.
    pub others: Vec<Element<'x>>,
}

#[derive(Default)]
pub struct Data<'x> {
    pub enumerations: IdVec<EnumerationId, Enumeration<'x>>,
    pub variables: IdVec<VariableId, Variable<'x>>,
    pub scopes: IdVec<MachineId, Scope<'x>>,
}

impl<'x> Data<'x> {
    /// `objects` has the names of the machines, and gets those of the literals.
    pub fn read(files: &'x Files<'x>, machines: &IdVec<MachineId, Machine<'x>>, objects: &mut Names) -> Self {
        let (mut data, flows, mut spelled) = (Self::default(), Flows::of(files), FxHashMap::default());
        for element in files.elements(&["Enumeration"]) {
            data.enumerations.push(Enumeration { element, literals: literals(element, objects, &mut spelled) });
        }
        for id in machines.ids() {
            let scope = data.scope(id, machines, &flows);
            data.scopes.push(scope);
        }
        data
    }

    fn scope(&mut self, id: MachineId, machines: &IdVec<MachineId, Machine<'x>>, flows: &Flows) -> Scope<'x> {
        let machine = &machines[id];
        let holders = machine.owner.into_iter().flat_map(lineage).chain(machine.diagram.machines.iter().copied());
        let mut seen = FxHashSet::default();
        let own = holders.flat_map(attributes).filter(|attribute| seen.insert(attribute.id()));
        let mut found: Vec<(Element, bool)> =
            own.map(|it| (it, flows.is_input(it) || it.is_set("isDerived"))).collect();
        let outer = flows.carried(machine, &mut found);
        let (mut scope, mut names) = (Scope::default(), Names::of(found.iter().filter_map(|(it, _)| it.name())));
        self.enumerations.iter().flat_map(|it| &it.literals).for_each(|literal| names.reserve(&literal.name.text));
        for (element, is_input) in found {
            // The machines of one class share its attributes.
            let is_shared = |it: &Variable| {
                let holder = machines[it.holder].owner;
                let is_inside = || {
                    holder.and_then(Element::owner) == machine.owner.and_then(Element::owner)
                        || holder.is_some_and(|it| machine.element.ancestry().any(|outer| outer == it))
                };
                let is_flow = outer.contains(&element) && is_input == (it.writer == Writer::Environment) && is_inside();
                it.element == element
                    && machine.owner.is_some()
                    && (holder == machine.owner || is_flow || element.is_set("isStatic"))
            };
            if let Some((shared, _)) = self.variables.entries().find(|(_, it)| is_shared(it)) {
                scope.variables.push(shared);
                continue;
            }
            let default = element.get("defaultValue").or_else(|| element.get("initialValue"));
            let default = default
                .and_then(specification::of)
                .filter(|it| default.and_then(|it| it.text("name")).is_none_or(|name| name.span != *it.span()));
            let is_port = matches!(element.kind(), "Port" | "ownedPort");
            let of_type = self.type_for(element, default.as_ref(), machines);
            let of_type =
                of_type.filter(|it| !is_port || matches!(it, Type::Integer(_) | Type::Boolean | Type::Enumeration(_)));
            let (Some(of_type), Some(written)) = (of_type, element.text("name")) else {
                scope.others.push(element);
                continue;
            };
            let writer = match element.is_set("isReadOnly") || element.word("changeability") == Some("frozen") {
                _ if is_input || (is_port && !flows.has_direction(element)) => Writer::Environment,
                true => Writer::Nobody,
                false => Writer::Machines,
            };
            element.word("isStatic");
            machine.element.adopt(element);
            if let Type::Enumeration(id) = of_type {
                let enumeration = self.enumerations[id].element;
                element.adopt(enumeration);
                enumeration.all("ownedLiteral");
            }
            let name = ident(names.claim_unreserved(written.value), &written.span);
            let variable = Variable { element, written: written.value, name, holder: id, of_type, default, writer };
            scope.variables.push(self.variables.push(variable));
        }
        scope
    }

    /// `None` for a typed element whose values are not followed.
    pub fn type_for(
        &self,
        element: Element,
        default: Option<&Specification>,
        machines: &IdVec<MachineId, Machine>,
    ) -> Option<Type> {
        let (declared, name) = (type_of(element), type_name(element));
        let enumeration =
            self.enumerations.entries().find(|(_, it)| Some(it.element) == declared && !it.literals.is_empty());
        let machine = machines
            .entries()
            .find(|(_, it)| declared.is_some() && (it.owner == declared || Some(it.element) == declared));
        let literal = default.and_then(|default| self.literals_named(words(&quote(default.span())).last()?).next());
        match (name.as_deref().map(Type::primitive), literal) {
            _ if is_many(element) => None,
            _ if enumeration.is_some() => enumeration.map(|(id, _)| Type::Enumeration(id)),
            // In C, an integer that starts as a literal stands for its enumeration.
            (Some(Some(Type::Integer(_))), Some((id, _))) => Some(Type::Enumeration(id)),
            (None, _) if declared.is_none() => Some(Type::Any),
            (primitive, _) => primitive.flatten().or(machine.map(|(id, _)| Type::Machine(id))),
        }
    }

    pub fn literals_named<'a>(
        &'a self,
        name: &str,
    ) -> impl Iterator<Item = (EnumerationId, &'a Literal<'x>)> + use<'a, 'x> {
        let all = self.enumerations.entries().flat_map(|(id, it)| it.literals.iter().map(move |literal| (id, literal)));
        all.filter(|(_, it)| it.written == name || *it.name.text == *name).collect::<Vec<_>>().into_iter()
    }

    /// The variable of a machine that a text names. One of its own hides an inherited one.
    pub fn variable(&self, machine: MachineId, name: &str) -> Option<VariableId> {
        let mut own = self.scopes[machine].variables.iter().rev().copied();
        own.clone()
            .find(|&id| self.variables[id].written == name)
            .or_else(|| own.find(|&id| *self.variables[id].name.text == *name))
    }
}

/// Every word in an element, and in the events and features that it refers to.
pub fn mentions<'x>(element: Element<'x>) -> Vec<&'x str> {
    let referred = |it: Element<'x>| {
        ["event", "signal", "operation", "structuralFeature", "behavior"].map(|role| it.peek(role)).concat()
    };
    let parts = element
        .subtree()
        .flat_map(|part| [part].into_iter().chain(referred(part).into_iter().flat_map(Element::subtree)));
    let texts = |part: Element<'x>| {
        part.node.attributes().filter(|it| it.namespace().is_none()).map(|it| it.value()).chain(part.node.text())
    };
    parts.flat_map(texts).flat_map(words).collect()
}

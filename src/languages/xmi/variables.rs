//! The attributes of machines, of their classes and of their ports, with their types.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::words;
use super::files::Files;
use super::names::{Names, ident};
use super::specification::{self, Specification};
use super::xml::{Element, ElementId};
use super::{Machine, MachineId, quote};
use crate::gts::Name;
use crate::gts::ids::{IdVec, ids};
use crate::languages::statechart::ast::Ident;

#[rustfmt::skip]
const INTEGERS: [&str; 13] = [
    "integer", "int", "long", "long long", "long int", "signed", "natural", "unlimitednatural", "eint", "elong",
    "int32", "int64", "signed int",
];
const BOOLEANS: [&str; 4] = ["boolean", "bool", "eboolean", "_bool"];
/// How the identifiers of these types end in the profile that comes with ArgoUML.
const ARGO_TYPES: [(&str, &str); 2] =
    [("11466542d86:-8000:000000000000087C", "integer"), ("11466542d86:-8000:0000000000000880", "boolean")];

ids!(VariableId, EnumerationId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Integer(Width),
    Boolean,
    Enumeration(EnumerationId),
    /// The one object of a class with a machine.
    Machine(MachineId),
    /// None is declared, so it holds whatever is assigned, as in UMC.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// Going beyond 32 bits is a run-time error.
    Full,
    /// Going below 0 gives a number that does not fit.
    Unsigned,
    /// It wraps around to stay among `count` numbers from `least` on.
    Wrapping { least: i64, count: i64 },
}

pub struct Enumeration<'x> {
    pub element: Element<'x>,
    pub literals: Vec<Literal<'x>>,
}

pub struct Literal<'x> {
    pub written: &'x str,
    pub name: Ident,
    /// As a number in C, if that is known.
    pub value: Option<i64>,
}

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

/// The direction that SysML gives to each flow property and flow port.
struct Flows<'x>(FxHashMap<ElementId, &'x str>);

impl Type {
    pub const INTEGER: Self = Self::Integer(Width::Full);

    /// A type of C, C++, Java or UML by its name.
    pub fn primitive(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let name = name.trim_start_matches("const ").trim_start_matches("final ").trim_end_matches("_t");
        let wrapping = |least, count| Some(Self::Integer(Width::Wrapping { least, count }));
        match name {
            "uint8" | "unsigned char" => wrapping(0, 1 << 8),
            "int8" | "byte" | "signed char" => wrapping(-(1 << 7), 1 << 8),
            "uint16" | "unsigned short" => wrapping(0, 1 << 16),
            "int16" | "short" | "short int" => wrapping(-(1 << 15), 1 << 16),
            "unsigned" | "unsigned int" | "unsigned long" | "uint32" | "uint64" | "size" => {
                Some(Self::Integer(Width::Unsigned))
            }
            _ if INTEGERS.contains(&name) => Some(Self::INTEGER),
            _ => BOOLEANS.contains(&name).then_some(Self::Boolean),
        }
    }
}

/// A classifier and those that it specialises, the most general first.
pub fn lineage(classifier: Element) -> Vec<Element> {
    let (mut found, mut next) = (vec![classifier], 0);
    while let Some(&special) = found.get(next) {
        for link in special.identify("generalization") {
            let generals = [link.identify("general"), link.identify("parent")].concat();
            found.extend(generals.into_iter().filter(|general| !found.contains(general)).collect::<Vec<_>>());
        }
        next += 1;
    }
    found.reverse();
    found
}

fn attributes(holder: Element) -> Vec<Element> {
    let features = holder.peek("feature").into_iter().filter(|feature| feature.kind() == "Attribute");
    [holder.identify("ownedAttribute"), holder.peek("ownedPort"), features.collect()].concat()
}

pub fn type_of(attribute: Element) -> Option<Element> {
    attribute.identify("type").pop()
}

/// The name of its type, or the end of the address of one that is elsewhere.
fn type_name(attribute: Element) -> Option<String> {
    let linked = attribute.dangling("type").pop().map(|link| {
        let argo = ARGO_TYPES.iter().find(|(ending, _)| link.ends_with(ending));
        // MagicDraw gives the name beside the address, and Enterprise Architect puts its language before it.
        let path = attribute.subtree().find_map(|it| it.node.attribute("referentPath"));
        let name = path.unwrap_or(link).rsplit(['#', '/', ':']).next().unwrap_or(link);
        argo.map_or(name.strip_prefix("EA").and_then(|it| it.split_once('_')).map_or(name, |it| it.1), |(_, name)| name)
    });
    type_of(attribute).and_then(Element::name).or(linked).map(str::to_owned)
}

fn is_many(attribute: Element) -> bool {
    let bounds = ["lowerValue", "multiplicity"].map(|role| attribute.identify(role));
    let range = bounds[1].iter().flat_map(|it| it.subtree()).find_map(|it| it.node.attribute("upper"));
    let upper = attribute.identify("upperValue").pop().and_then(|upper| upper.word("value"));
    attribute.word("lower");
    upper.or(attribute.word("upper")).or(range).is_some_and(|upper| upper != "1")
}

impl<'x> Flows<'x> {
    fn of(files: &'x Files<'x>) -> Self {
        let applications = files.everything().filter(|it| matches!(it.role(), "FlowProperty" | "FlowPort" | "TE2SUT"));
        let flows = applications.flat_map(|application| {
            let bases =
                ["base_Property", "base_Port", "base_Attribute", "base_Interface"].map(|base| application.peek(base));
            let direction = application.word("direction").unwrap_or("inout");
            bases.concat().into_iter().map(move |base| (base.id(), direction))
        });
        Self(flows.collect())
    }

    fn is_input(&self, attribute: Element) -> bool {
        self.0.get(&attribute.id()).is_some_and(|&direction| direction != "out")
    }

    /// Adds the attributes that a machine mentions and that flow through its ports, or through those of the
    /// blocks around it. Gives the latter, which it shares with the other machines in there.
    fn carried<'e>(&self, machine: &Machine<'e>, found: &mut Vec<(Element<'e>, bool)>) -> Vec<Element<'e>> {
        let mentioned: BTreeSet<&str> = machine.diagram.machines.iter().flat_map(|it| mentions(*it)).collect();
        let own: Vec<Element> = found.iter().map(|(attribute, _)| *attribute).collect();
        let around = machine.owner.into_iter().flat_map(|owner| owner.ancestry().skip(1)).flat_map(attributes);
        let mut shared = Vec::new();
        for port in own.iter().copied().chain(around).filter(|it| matches!(it.kind(), "Port" | "ownedPort")) {
            let carried = type_of(port).into_iter().flat_map(lineage).flat_map(attributes);
            for attribute in carried.filter(|it| it.name().is_some_and(|name| mentioned.contains(name))) {
                let is_input = self.is_input_through(port, attribute);
                match found.iter_mut().find(|(known, _)| *known == attribute) {
                    Some((_, was_input)) => *was_input |= is_input,
                    None => {
                        found.push((attribute, is_input));
                        shared.extend((!own.contains(&port)).then_some(attribute));
                    }
                }
            }
        }
        shared
    }

    /// Of an attribute of the type of a port. Only what is known to flow out is no input.
    fn is_input_through(&self, port: Element, attribute: Element) -> bool {
        let inward = if port.is_set("isConjugated") { "out" } else { "in" };
        match (self.0.get(&port.id()), self.0.get(&attribute.id())) {
            (Some(&"out"), None) => false,
            (_, Some(&own)) => own == inward || own == "inout",
            _ => true,
        }
    }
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
                _ if is_input || (is_port && !flows.0.contains_key(&element.id())) => Writer::Environment,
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

/// Literals of the same name are one object, whatever their enumerations.
fn literals<'x>(
    enumeration: Element<'x>,
    objects: &mut Names,
    spelled: &mut FxHashMap<&'x str, Name>,
) -> Vec<Literal<'x>> {
    let elements = ["ownedLiteral", "literal", "ownedAttribute"].map(|role| enumeration.identify(role)).concat();
    let mut next = Some(0);
    let literal = |element: Element<'x>| {
        let name = element.text("name")?;
        let given = element
            .identify("specification")
            .into_iter()
            .chain(element.identify("defaultValue"))
            .find_map(specification::of);
        let value = given.map_or(next, |given| given.as_number());
        next = value.map(|value| value + 1);
        let spelling = spelled.entry(name.value).or_insert_with(|| objects.claim_unreserved(name.value)).clone();
        Some(Literal { written: name.value, name: ident(spelling, &name.span), value })
    };
    elements.into_iter().filter_map(literal).collect()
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

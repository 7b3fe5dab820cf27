//! The types whose values are followed, and the attributes of classifiers.

use rustc_hash::FxHashMap;

use super::MachineId;
use super::names::{Names, ident};
use super::specification;
use super::xml::Element;
use crate::gts::Name;
use crate::gts::ids::ids;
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

ids!(EnumerationId);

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

pub fn attributes(holder: Element) -> Vec<Element> {
    let features = holder.peek("feature").into_iter().filter(|feature| feature.kind() == "Attribute");
    [holder.identify("ownedAttribute"), holder.peek("ownedPort"), features.collect()].concat()
}

pub fn type_of(attribute: Element) -> Option<Element> {
    attribute.identify("type").pop()
}

/// The name of its type, or the end of the address of one that is elsewhere.
pub fn type_name(attribute: Element) -> Option<String> {
    let linked = attribute.dangling("type").pop().map(|link| {
        let argo = ARGO_TYPES.iter().find(|(ending, _)| link.ends_with(ending));
        // MagicDraw gives the name beside the address, and Enterprise Architect puts its language before it.
        let path = attribute.subtree().find_map(|it| it.node.attribute("referentPath"));
        let name = path.unwrap_or(link).rsplit(['#', '/', ':']).next().unwrap_or(link);
        argo.map_or(name.strip_prefix("EA").and_then(|it| it.split_once('_')).map_or(name, |it| it.1), |(_, name)| name)
    });
    type_of(attribute).and_then(Element::name).or(linked).map(str::to_owned)
}

pub fn is_many(attribute: Element) -> bool {
    let bounds = ["lowerValue", "multiplicity"].map(|role| attribute.identify(role));
    let range = bounds[1].iter().flat_map(|it| it.subtree()).find_map(|it| it.node.attribute("upper"));
    let upper = attribute.identify("upperValue").pop().and_then(|upper| upper.word("value"));
    attribute.word("lower");
    upper.or(attribute.word("upper")).or(range).is_some_and(|upper| upper != "1")
}

/// Literals of the same name are one object, whatever their enumerations.
pub fn literals<'x>(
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

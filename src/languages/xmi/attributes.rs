//! The attributes of a machine and of its class that hold integers, truth values, literals or objects.

use super::xml::Element;
use super::{Machine, Names, World, ident, name_of};
use crate::languages::statechart::ast::{self, Expr, ExprKind, Ident};

const INTEGERS: [&str; 8] = ["integer", "int", "long", "short", "natural", "unlimitednatural", "eint", "elong"];
const BOOLEANS: [&str; 3] = ["boolean", "bool", "eboolean"];
/// How the identifiers of these types end in the profile that comes with ArgoUML.
const ARGO_TYPES: [(&str, &str); 2] =
    [("11466542d86:-8000:000000000000087C", "integer"), ("11466542d86:-8000:0000000000000880", "boolean")];

pub(super) fn of(world: &World, machine: &Machine) -> Vec<ast::Declaration> {
    let holders = machine.owner.into_iter().chain([machine.element]);
    let features = holders.flat_map(|holder| [holder.all("ownedAttribute"), holder.all("feature")].concat());
    let mut taken = Names::default();
    let declaration = |attribute: Element| {
        let name = name_of(attribute).filter(|name| taken.0.insert(name.text.clone()))?;
        Some(ast::Declaration { value: Some(initial(world, attribute, &name)?), name, of_type: None })
    };
    features
        .filter(|feature| !matches!(feature.kind(), "Operation" | "Method" | "Reception" | "Port"))
        .filter_map(declaration)
        .collect()
}

pub(super) fn literals(enumeration: Element) -> Vec<Ident> {
    [enumeration.all("ownedLiteral"), enumeration.all("literal")].concat().into_iter().filter_map(name_of).collect()
}

/// `None` for an attribute whose values cannot be followed.
fn initial(world: &World, attribute: Element, name: &Ident) -> Option<Expr> {
    let is_many = attribute.get("upperValue").and_then(|upper| upper.word("value")).is_some_and(|upper| upper != "1");
    let default = attribute.get("defaultValue").or(attribute.get("initialValue"));
    let written = default.and_then(|default| default.body().or_else(|| default.get("instance")?.text("name")));
    let implied = match default.map(Element::kind) {
        _ if is_many => return None,
        Some("LiteralBoolean") => Some("false".into()),
        _ => default_of_type(world, attribute),
    };
    let value = written.as_ref().map(|text| text.value.to_owned()).or(implied.clone())?;
    let kind = match (value.parse::<i32>(), ident(value.rsplit("::").next()?, &name.span)) {
        _ if implied.is_none() && type_name(attribute).is_some() => return None,
        (Ok(number), _) => ExprKind::Number(number.into()),
        (_, word) if word.is("true") || word.is("false") || world.object(&word).is_some() => {
            ExprKind::Name { of: None, name: word, arguments: None }
        }
        _ => return None,
    };
    Some(Expr::new(kind, name.span.clone()))
}

fn type_name(attribute: Element) -> Option<String> {
    let linked = attribute.link("type").map(|link| {
        let argo = ARGO_TYPES.iter().find(|(ending, _)| link.ends_with(ending));
        argo.map_or(link.rsplit(['#', '/']).next().unwrap_or(link), |(_, name)| name)
    });
    attribute.get("type").and_then(|of_type| of_type.word("name")).or(linked).map(str::to_lowercase)
}

fn default_of_type(world: &World, attribute: Element) -> Option<String> {
    match type_name(attribute) {
        Some(name) if BOOLEANS.contains(&name.as_str()) => return Some("false".into()),
        Some(name) if !INTEGERS.contains(&name.as_str()) => {}
        _ => return Some("0".into()),
    }
    let of_type = attribute.get("type")?;
    let machine = world.machines.iter().find(|machine| machine.owner.is_some_and(|owner| owner.id() == of_type.id()));
    machine
        .map(|machine| machine.name.clone())
        .or(literals(of_type).into_iter().next())
        .map(|name| name.text.to_string())
}

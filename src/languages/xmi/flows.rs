//! Which attributes SysML makes inputs of a block.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Machine;
use super::files::Files;
use super::types::{attributes, lineage, type_of};
use super::variables::mentions;
use super::xml::{Element, ElementId};

/// The direction that SysML gives to each flow property and flow port.
pub struct Flows<'x>(FxHashMap<ElementId, &'x str>);

impl<'x> Flows<'x> {
    pub fn of(files: &'x Files<'x>) -> Self {
        let applications = files.everything().filter(|it| matches!(it.role(), "FlowProperty" | "FlowPort" | "TE2SUT"));
        let flows = applications.flat_map(|application| {
            let bases =
                ["base_Property", "base_Port", "base_Attribute", "base_Interface"].map(|base| application.peek(base));
            let direction = application.word("direction").unwrap_or("inout");
            bases.concat().into_iter().map(move |base| (base.id(), direction))
        });
        Self(flows.collect())
    }

    pub fn is_input(&self, attribute: Element) -> bool {
        self.0.get(&attribute.id()).is_some_and(|&direction| direction != "out")
    }

    /// Adds the attributes that a machine mentions and that flow through its ports, or through those of the
    /// blocks around it. Gives the latter, which it shares with the other machines in there.
    pub fn carried<'e>(&self, machine: &Machine<'e>, found: &mut Vec<(Element<'e>, bool)>) -> Vec<Element<'e>> {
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

    pub fn has_direction(&self, port: Element) -> bool {
        self.0.contains_key(&port.id())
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

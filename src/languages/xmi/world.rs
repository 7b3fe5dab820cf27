//! The machines of a model, and all that their texts can refer to.

use rustc_hash::FxHashSet;

use super::diagram::{Diagram, MACHINES, owners_of_states_beside};
use super::events::Events;
use super::files::Files;
use super::log::Log;
use super::names::{Names, ident};
use super::outline::Outline;
use super::types::{lineage, type_of};
use super::variables::{Data, mentions};
use super::xml::Element;
use crate::gts::ids::{IdVec, ids};
use crate::languages::statechart::ast::Ident;
use crate::source::Diagnostic;

const OWNERS: [&str; 6] = ["Class", "Component", "Actor", "Interface", "Subsystem", "AssociationClass"];
/// The properties whose value runs as a part of something else.
const USES: [&str; 6] = ["submachine", "entry", "exit", "doActivity", "effect", "method"];
/// The properties whose value is a constraint, but no invariant of its owner.
const CONDITIONS: [&str; 8] = [
    "guard",
    "preCondition",
    "postCondition",
    "precondition",
    "postcondition",
    "bodyCondition",
    "localPrecondition",
    "stateInvariant",
];

ids!(MachineId);

pub struct Machine<'x> {
    /// Of its class and of its object.
    pub name: Ident,
    pub element: Element<'x>,
    pub owner: Option<Element<'x>>,
    pub diagram: Diagram<'x>,
    pub outline: Outline,
}

pub struct World<'x> {
    pub machines: IdVec<MachineId, Machine<'x>>,
    pub data: Data<'x>,
    pub events: Events<'x>,
    /// Each with the elements that it is about.
    pub constraints: Vec<(Element<'x>, Vec<Element<'x>>)>,
    /// The ports or the classes at the ends of each connector and each association.
    links: Vec<Vec<Element<'x>>>,
    /// The object that stands for a value of which nothing is known.
    pub unknown: Ident,
    /// The signal by which the environment changes the inputs.
    pub inputs: Ident,
    /// In milliseconds.
    pub time_unit: Option<i64>,
}

impl<'x> World<'x> {
    pub fn read(files: &'x Files<'x>, log: &mut Log) -> Result<Self, Diagnostic> {
        let (mut machines, start) = (IdVec::default(), &files.root().span());
        for element in top_machines(files) {
            let owners = owners_of_states_beside(element).into_iter().map(Some).collect::<Vec<_>>();
            for beside in if owners.is_empty() { vec![None] } else { owners } {
                if let Some(machine) = Machine::read(element, beside, log)? {
                    machines.push(machine);
                }
            }
        }
        if machines.is_empty() {
            let error = Diagnostic::error("this XML holds no UML state machine").at(start);
            return Err(error.note("of a Papyrus project, the model is the file that ends in `.uml`"));
        }
        let mut objects = Names::default();
        ["OUT", "ERR", "Token", "all"].into_iter().for_each(|name| objects.reserve(&name.into()));
        let mut order: Vec<MachineId> = machines.ids().collect();
        order.sort_by_key(|&id| super::names::plain(&machines[id].name.text) != machines[id].name.text);
        order.into_iter().for_each(|id| machines[id].name.text = objects.claim_unreserved(&machines[id].name.text));
        let (data, mut events) = (Data::read(files, &machines, &mut objects), Events::read(files, &machines, log));
        data.variables.iter().for_each(|variable| objects.reserve(&variable.name.text));
        let (unknown, inputs) = (ident(objects.fresh("unknown"), start), ident(events.names.fresh("inputs"), start));
        let (constraints, links) = (constraints(files), links(files));
        let world = Self { machines, data, events, constraints, links, unknown, inputs, time_unit: None };
        world.note_instances(files, log);
        Ok(Self { time_unit: world.finest_unit(), ..world })
    }

    /// Each machine has one object, however many the model has and whatever values it gives them.
    fn note_instances(&self, files: &'x Files<'x>, log: &mut Log) {
        for (machine, class) in self.machines.iter().filter_map(|machine| Some((machine, machine.owner?))) {
            let instances =
                files.elements(&["InstanceSpecification"]).filter(|it| it.peek("classifier").contains(&class));
            let instances: Vec<Element> = instances.collect();
            let is_part = |it: &Element| {
                let is_in_a_class = it.owner().is_some_and(|owner| OWNERS.contains(&owner.kind()));
                is_in_a_class && it.word("aggregation") == Some("composite") && it.peek("type").contains(&class)
            };
            let parts: Vec<Element> = files.elements(&["Property", "ownedAttribute"]).filter(is_part).collect();
            let is_many =
                |part: &&Element| part.peek("upperValue").iter().any(|it| it.word("value").is_some_and(|it| it != "1"));
            if let Some(other) = instances.get(1).or(parts.get(1)).or(parts.iter().find(is_many)) {
                log.assume(
                    format!("`{}` has several objects, and is checked with one", machine.name.text),
                    &other.span(),
                );
            }
            for instance in instances.iter().filter(|instance| instance.has("slot")) {
                log.assume("the values that this instance gives to attributes are not read", &instance.span());
            }
        }
    }

    /// The ports of machines that connectors lead to from a port.
    pub fn peers(&self, port: Element<'x>) -> Vec<(MachineId, Element<'x>)> {
        let (mut reached, mut peers, mut next) = (vec![port], Vec::new(), 0);
        while let Some(&from) = reached.get(next) {
            for &other in self.links.iter().filter(|ends| ends.contains(&from)).flatten() {
                let machine =
                    self.data.scopes.entries().find(|(_, scope)| scope.others.contains(&other)).map(|(id, _)| id);
                match machine {
                    _ if reached.contains(&other) => {}
                    Some(machine) => peers.extend(Some((machine, other)).filter(|peer| !peers.contains(peer))),
                    None => reached.push(other),
                }
            }
            next += 1;
        }
        peers
    }

    /// The machines whose classes have an association with that of a machine.
    pub fn associated(&self, machine: MachineId) -> Vec<MachineId> {
        let classes = self.machines[machine].owner.map_or(Vec::new(), lineage);
        let ends: Vec<Element> =
            self.links.iter().filter(|ends| ends.iter().any(|end| classes.contains(end))).flatten().copied().collect();
        self.machines
            .entries()
            .filter(|(_, it)| it.owner.is_some_and(|owner| ends.contains(&owner)))
            .map(|(id, _)| id)
            .collect()
    }
}

/// Those that are no other's submachine, nor some other part of it.
fn top_machines<'x>(files: &'x Files<'x>) -> Vec<Element<'x>> {
    let users = files.elements(&[
        "State",
        "SubmachineState",
        "subvertex",
        "Transition",
        "transition",
        "Operation",
        "ownedOperation",
    ]);
    let used: FxHashSet<_> =
        users.flat_map(|user| USES.map(|role| user.peek(role)).concat()).map(Element::id).collect();
    let mut machines: Vec<Element> =
        files.elements(&MACHINES).filter(|&machine| files.is_own(machine) && machine.role() != "element").collect();
    // If each is used by another they go in a circle, and reading any will say so.
    if machines.iter().any(|machine| !used.contains(&machine.id())) {
        machines.retain(|machine| !used.contains(&machine.id()));
    }
    machines
}

fn constraints<'x>(files: &'x Files<'x>) -> Vec<(Element<'x>, Vec<Element<'x>>)> {
    let all: Vec<Element> = files.elements(&["Constraint", "ownedRule"]).collect();
    let holders = files.everything().filter(|it| {
        CONDITIONS.iter().any(|role| it.node.has_attribute(*role))
            || it.children().any(|child| CONDITIONS.contains(&child.role()))
    });
    let conditions: FxHashSet<_> =
        holders.flat_map(|it| CONDITIONS.map(|role| it.peek(role)).concat()).map(Element::id).collect();
    let subjects = |constraint: Element<'x>| {
        Some(constraint.peek("constrainedElement"))
            .filter(|it| !it.is_empty())
            .unwrap_or(Vec::from_iter(constraint.owner()))
    };
    all.into_iter().filter(|it| !conditions.contains(&it.id())).map(|it| (it, subjects(it))).collect()
}

fn links<'x>(files: &'x Files<'x>) -> Vec<Vec<Element<'x>>> {
    let of_connector =
        |connector: Element<'x>| connector.peek("end").into_iter().flat_map(|end| end.peek("role")).collect();
    let of_association = |association: Element<'x>| {
        let ends = ["memberEnd", "ownedEnd", "connection"].map(|role| association.peek(role)).concat();
        ends.into_iter().flat_map(|end| end.peek("participant").pop().or_else(|| type_of(end))).collect()
    };
    let connectors = files.elements(&["Connector", "ownedConnector"]).map(of_connector);
    connectors.chain(files.elements(&["Association"]).map(of_association)).collect()
}

impl<'x> Machine<'x> {
    fn read(element: Element<'x>, beside: Option<Element<'x>>, log: &mut Log) -> Result<Option<Self>, Diagnostic> {
        let mut diagram = Diagram::read(element, beside, log)?;
        diagram.reduce(log)?;
        if !diagram.children(diagram.root()).iter().any(|&child| diagram.vertices[child].is_state()) {
            log.assume("this state machine has no states, so it is left out", &element.span());
            element.replace();
            return Ok(None);
        }
        let owner = beside.or(element.peek("context").pop()).or(element.owner()).filter(|owner| {
            OWNERS.contains(&owner.kind()) || (element.role() == "ownedBehavior" && owner.has("ownedAttribute"))
        });
        let name = owner.and_then(|owner| owner.text("name")).or(element.text("name"));
        let name = name.map_or_else(|| ident("Machine", &element.span()), |name| ident(name.value, &name.span));
        Ok(Some(Self { name, element, owner, outline: Outline::new(&diagram), diagram }))
    }

    /// Whether a word comes in what may run before the machine first waits for an event.
    pub fn reads_at_start(&self, word: &str) -> bool {
        let diagram = &self.diagram;
        let (mut reached, mut texts, mut next) = (vec![diagram.root()], Vec::new(), 0);
        while let Some(&vertex) = reached.get(next) {
            let edges = diagram.leaving(vertex).into_iter().filter(|edge| !edge.has_trigger()).collect::<Vec<_>>();
            let is_entered = |&child: &_| diagram.vertices[vertex].is_parallel || diagram.vertices[child].is_default;
            let further = diagram
                .children(vertex)
                .into_iter()
                .filter(is_entered)
                .chain(edges.iter().flat_map(|it| diagram.ancestry(it.target)));
            reached.extend(further.filter(|it| !reached.contains(it)).collect::<Vec<_>>());
            texts.extend(edges.iter().flat_map(|edge| [edge.element.peek("guard"), vec![edge.element]].concat()));
            texts.extend(diagram.vertices[vertex].drawn_state().into_iter().flat_map(|state| state.peek("entry")));
            next += 1;
        }
        texts.into_iter().flat_map(mentions).any(|mentioned| mentioned == word)
    }
}

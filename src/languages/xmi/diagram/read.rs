//! Reads the vertices and edges of a machine, as each tool writes them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Diagram, Edge, EdgeKind, Gate, ORDINARY, Shape, VertexId};
use crate::gts::ids::IdVec;
use crate::languages::statechart::chart::StateKind;
use crate::languages::xmi::log::Log;
use crate::languages::xmi::xml::{Element, ElementId};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, grouped};

/// Submachines within submachines multiply.
const MAX_VERTICES: usize = 20_000;
/// In UML 1 an activity graph is a state machine.
pub const MACHINES: [&str; 3] = ["StateMachine", "ProtocolStateMachine", "ActivityGraph"];
#[rustfmt::skip]
const STATES: [&str; 11] = [
    "State", "SimpleState", "CompositeState", "SubmachineState", "ActionState", "CallState", "ObjectFlowState", "SubactivityState",
    "Region", "region", "subvertex",
];

struct Reader<'x, 'l> {
    diagram: Diagram<'x>,
    /// The latest copy of each element.
    copies: FxHashMap<ElementId, VertexId>,
    /// The machines and states that are being read, outermost first.
    open: Vec<ElementId>,
    activity_of: Option<VertexId>,
    log: &'l mut Log,
}

/// A transition, with its state if that holds it as an internal one.
type Drawn<'x> = (Element<'x>, Option<VertexId>);

fn shape(element: Element) -> Shape {
    Shape::Plain(match element.kind() {
        "FinalState" => StateKind::Final,
        "Pseudostate" | "PseudoState" | "connectionPoint" => match element.word("kind").unwrap_or("initial") {
            "initial" => StateKind::Initial,
            "final" => StateKind::Final,
            "choice" | "branch" => StateKind::Choice,
            "junction" => StateKind::Junction,
            "shallowHistory" => StateKind::History,
            "deepHistory" => StateKind::DeepHistory,
            "fork" => StateKind::Fork,
            "entryPoint" => StateKind::EntryPoint,
            "exitPoint" => StateKind::ExitPoint,
            "terminate" => StateKind::Terminate,
            "join" => return Shape::Join,
            _ => return Shape::Unsupported,
        },
        kind if STATES.contains(&kind) => StateKind::Ordinary,
        _ => return Shape::Unsupported,
    })
}

fn is_vertex(element: Element) -> bool {
    matches!(element.kind(), "State" | "FinalState" | "Pseudostate")
}

/// Visual Paradigm puts only the transitions in the machine. These are the owners of the states that they join.
pub fn owners_of_states_beside(machine: Element) -> Vec<Element> {
    let regions = machine.peek("region");
    let transitions = regions.iter().flat_map(|region| region.peek("transition"));
    let ends = transitions.flat_map(|transition| [transition.peek("source"), transition.peek("target")].concat());
    let mut owners = Vec::new();
    for end in ends.filter(|_| !regions.iter().any(|region| region.has("subvertex"))) {
        let owner = end.ancestry().find(|&outer| !is_vertex(outer) && !matches!(outer.kind(), "Region" | "region"));
        owners.extend(owner.filter(|owner| !MACHINES.contains(&owner.kind()) && !owners.contains(owner)));
    }
    owners
}

/// The state machine that a state has as its do-activity.
pub fn activity_machine(state: Element) -> Option<Element> {
    state.peek("doActivity").into_iter().next().filter(|activity| MACHINES.contains(&activity.kind()))
}

impl<'x> Diagram<'x> {
    /// `beside` holds the states, if the machine does not.
    pub fn read(machine: Element<'x>, beside: Option<Element<'x>>, log: &mut Log) -> Result<Self, Diagnostic> {
        let diagram = Self { vertices: IdVec::default(), edges: Vec::new(), machines: Vec::new() };
        let mut reader = Reader { diagram, copies: FxHashMap::default(), open: Vec::new(), activity_of: None, log };
        let root = reader.diagram.add(machine.get("top").unwrap_or(machine), ORDINARY, None);
        reader.diagram.vertices[root].made_up = Some("Top").filter(|_| !machine.has("top"));
        reader.machine(machine, root, beside)?;
        reader.diagram.mend_kinds();
        Ok(reader.diagram)
    }

    /// Enterprise Architect calls every transition local, those that cannot be too.
    fn mend_kinds(&mut self) {
        let is_called_local = |edge: &Edge| edge.element.word("kind") == Some("local");
        let mut drawn = self.edges.iter().filter(|edge| edge.element.word("kind") != Some("internal"));
        let is_habit = self.machines[0].files.is_from("Enterprise Architect")
            || (drawn.clone().all(|edge| is_called_local(edge) || !self.vertices[edge.source].is_state())
                && drawn.any(|edge| {
                    is_called_local(edge) && edge.kind == EdgeKind::External && self.vertices[edge.source].is_state()
                }));
        self.edges
            .iter_mut()
            .filter(|edge| is_habit && is_called_local(edge))
            .for_each(|it| it.kind = EdgeKind::External);
    }
}

impl<'x> Reader<'x, '_> {
    fn machine(
        &mut self,
        machine: Element<'x>,
        holder: VertexId,
        beside: Option<Element<'x>>,
    ) -> Result<(), Diagnostic> {
        let mut drawn = Vec::new();
        let top = machine.get("top");
        self.copies.extend(top.map(|top| (top.id(), holder)));
        self.diagram.machines.push(machine);
        self.open(machine)?;
        self.content(top.unwrap_or(machine), holder, &mut drawn)?;
        if let Some(owner) = beside {
            for state in owner.children().filter(|&child| is_vertex(child)) {
                machine.adopt(state);
                self.vertex(state, holder, &mut drawn)?;
            }
            let is_near = |end: &Element| self.copies.contains_key(&end.id());
            let is_lost = |it: Element| it.peek("source").is_empty() || it.peek("target").is_empty();
            drawn.retain(|&(it, _)| is_lost(it) || [it.peek("source"), it.peek("target")].concat().iter().any(is_near));
        }
        self.open.pop();
        drawn.extend(machine.all("transitions").into_iter().map(|transition| (transition, None)));
        let mut seen = FxHashSet::default();
        drawn.into_iter().filter(|(element, _)| seen.insert(element.id())).for_each(|drawn| self.edge(drawn));
        Ok(())
    }

    fn open(&mut self, element: Element) -> Result<(), Diagnostic> {
        if self.open.contains(&element.id()) {
            return Err(Diagnostic::error("this contains itself").at(&element.span()));
        }
        if self.open.len() > MAX_NESTING / 2 {
            return Err(too_deep(&element.span()));
        }
        if self.diagram.vertices.len() > MAX_VERTICES {
            let message = format!("a state machine has at most {} states, with its submachines", grouped(MAX_VERTICES));
            return Err(Diagnostic::error(message).at(&element.span()));
        }
        self.open.push(element.id());
        Ok(())
    }

    /// A lone region is no state of its own, and neither is one that holds only pseudostates.
    fn content(
        &mut self,
        element: Element<'x>,
        holder: VertexId,
        drawn: &mut Vec<Drawn<'x>>,
    ) -> Result<(), Diagnostic> {
        let (regions, mut inside) =
            (element.all("region"), [element.all("subvertex"), element.all("substate")].concat());
        let transitions = regions.iter().chain([&element]).flat_map(|region| region.all("transition"));
        drawn.extend(transitions.map(|transition| (transition, None)));
        drawn.extend(element.all("internalTransition").into_iter().map(|transition| (transition, Some(holder))));
        let is_state = |vertex: &Element| !matches!(vertex.kind(), "Pseudostate" | "PseudoState");
        let (mut regions, mut flat): (Vec<_>, Vec<_>) =
            regions.into_iter().partition(|it| it.peek("subvertex").iter().any(is_state));
        let activity = activity_machine(element).and_then(|_| element.get("doActivity"));
        let has_content = !regions.is_empty() || inside.iter().any(is_state) || element.has("submachine");
        if regions.len() == 1 && activity.is_none() {
            flat.append(&mut regions);
        }
        let is_concurrent = element.is_set("isConcurrent") && inside.iter().filter(|it| is_state(it)).count() > 1;
        self.diagram.vertices[holder].is_parallel |= !regions.is_empty() || is_concurrent;
        inside.extend(
            flat.iter().flat_map(|region| region.all("subvertex")).chain(regions).chain(element.all("connectionPoint")),
        );
        inside.into_iter().try_for_each(|vertex| self.vertex(vertex, holder, drawn))?;
        activity.map_or(Ok(()), |activity| self.activity(activity, holder, has_content))
    }

    /// A machine that is a do-activity becomes the content of its state, or one more region of it.
    fn activity(&mut self, machine: Element<'x>, state: VertexId, has_content: bool) -> Result<(), Diagnostic> {
        let holder = match has_content {
            false => state,
            true if self.diagram.vertices[state].is_parallel => {
                self.diagram.make_up("do", state, StateKind::Ordinary, state)
            }
            true => {
                machine.replace();
                self.log.lose("a state machine as the do-activity of this kind of state is left out", &machine.span());
                return Ok(());
            }
        };
        let outer = self.activity_of.replace(state);
        self.machine(machine, holder, None)?;
        self.activity_of = outer;
        Ok(())
    }

    fn vertex(&mut self, element: Element<'x>, parent: VertexId, drawn: &mut Vec<Drawn<'x>>) -> Result<(), Diagnostic> {
        self.open(element)?;
        let vertex = self.diagram.add(element, shape(element), Some(parent));
        self.copies.insert(element.id(), vertex);
        if self.diagram.vertices[vertex].is_state() {
            self.content(element, vertex, drawn)?;
            if let Some(submachine) = element.get("submachine") {
                self.machine(submachine, vertex, None)?;
            }
        }
        if !element.dangling("submachine").is_empty() {
            self.log.lose("the submachine cannot be found, so this is taken as a simple state", &element.span());
        }
        for reference in element.all("connection") {
            let point = reference.get("entry").or_else(|| reference.get("exit"));
            let point = point.and_then(|point| self.copies.get(&point.id()).copied());
            if point.is_none() {
                self.log.lose("this names no entry or exit point, so it stands for its state", &reference.span());
            }
            self.copies.insert(reference.id(), point.unwrap_or(vertex));
        }
        self.open.pop();
        Ok(())
    }

    fn edge(&mut self, (element, state): Drawn<'x>) {
        let end = |end| element.identify(end).first().and_then(|end| self.copies.get(&end.id()).copied());
        let (source, target) = (end("source"), end("target"));
        let (Some(source), Some(target)) = (state.or(source), state.or(target)) else {
            element.replace();
            return self
                .log
                .lose("this transition does not join two states of its machine, so it is left out", &element.span());
        };
        if !matches!(element.kind(), "Transition" | "ProtocolTransition" | "transition" | "internalTransition") {
            self.log.assume(
                format!("`{}` is not understood, so it is taken as a transition", element.kind()),
                &element.span(),
            );
        }
        let (is_inward, is_outward) = (self.diagram.contains(source, target), self.diagram.contains(target, source));
        let written = element.word("kind");
        if let Some(kind) = written.filter(|kind| !matches!(*kind, "external" | "local" | "internal")) {
            self.log
                .assume(format!("the kind `{kind}` is not understood, so it is taken as external"), &element.span());
        }
        let kind = match written {
            _ if !self.diagram.vertices[source].is_state() => EdgeKind::External,
            kind if state.is_some() || (kind == Some("internal") && source == target) => EdgeKind::Internal,
            Some("local" | "internal") if is_inward || is_outward => EdgeKind::Local,
            _ => EdgeKind::External,
        };
        let (head, tail, gate, activity_of) = (Some(element), Some(element), Gate::Open, self.activity_of);
        self.diagram.edges.push(Edge { element, source, target, kind, head, tail, gate, activity_of });
    }
}

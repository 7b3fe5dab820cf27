//! Writes one state machine as a class.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::diagram::{Diagram, EdgeKind, Shape, VertexId};
use super::reduce::Bundle;
use super::texts::Texts;
use super::xml::Element;
use super::{Findings, Machine, Names, Warnings, World, attributes, ident, name_of, triggers};
use crate::gts::Name;
use crate::gts::ids::IdVec;
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::chart::StateKind;

/// The states of a diagram, under names that tell siblings apart.
struct Outline<'a, 'x> {
    diagram: &'a Diagram<'x>,
    names: IdVec<VertexId, Ident>,
    children: IdVec<VertexId, Vec<VertexId>>,
    uses: FxHashMap<Name, usize>,
}

pub(super) fn class(
    world: &World,
    machine: &Machine,
    assumed: &Findings,
    found: &mut Findings,
    warnings: &mut Warnings,
) -> ast::Class {
    let mut class = ast::Class { is_drawn: true, ..ast::Class::new(machine.name.clone()) };
    class.attributes = attributes::of(world, machine);
    class.attributes.retain(|it| !assumed.untracked.contains(&(machine.name.text.clone(), it.name.text.clone())));
    let labels = machine.bundles.iter().filter_map(|bundle| Some(name_of(bundle.main.element?)?.text)).collect();
    let variables = class.attributes.iter().map(|attribute| attribute.name.text.clone()).collect();
    let mut texts = Texts { world, machine, assumed, found, warnings, labels, variables, locals: Vec::new() };
    let outline = Outline::new(&machine.diagram);
    let root = machine.diagram.root();
    class.states = outline.subtree(root).into_iter().map(|state| outline.declaration(state, &mut texts)).collect();
    class.states[0].substates = outline.substates(root);
    class.transitions = machine.bundles.iter().flat_map(|bundle| outline.transitions(bundle, &mut texts)).collect();
    let mut declared = BTreeSet::new();
    for trigger in machine.events() {
        if let Some(signature) = texts.signature(trigger).filter(|it| declared.insert(it.name.text.clone())) {
            let senders = if assumed.sent.contains(&signature.name.text) {
                ast::Senders::Objects
            } else {
                ast::Senders::Environment
            };
            class.events.push(ast::EventDeclaration { signature, is_operation: false, has_result: false, senders });
        }
    }
    class
}

fn nameless(shape: Shape) -> &'static str {
    match shape {
        Shape::Plain(StateKind::Final) => "final",
        Shape::Plain(StateKind::Initial) => "initial",
        Shape::Plain(StateKind::Choice) => "choice",
        Shape::Plain(StateKind::Junction) => "junction",
        Shape::Plain(StateKind::History | StateKind::DeepHistory) => "history",
        _ => "state",
    }
}

impl<'a, 'x> Outline<'a, 'x> {
    fn new(diagram: &'a Diagram<'x>) -> Self {
        let wanted = diagram.vertices.iter().map(|vertex| {
            let own = name_of(vertex.element).filter(|_| vertex.made_up.is_none());
            own.unwrap_or_else(|| ident(vertex.made_up.unwrap_or(nameless(vertex.shape)), &vertex.element.span()))
        });
        let (mut names, mut children): (IdVec<VertexId, Ident>, IdVec<VertexId, Vec<VertexId>>) =
            (wanted.collect(), diagram.vertices.iter().map(|_| Vec::new()).collect());
        let (mut among_siblings, mut uses) = <(FxHashMap<VertexId, Names>, FxHashMap<Name, usize>)>::default();
        let mut order: Vec<VertexId> = diagram.vertices.ids().collect();
        order.sort_by_key(|&vertex| !diagram.vertices[vertex].is_state());
        for (vertex, parent) in order.into_iter().filter_map(|it| Some((it, diagram.vertices[it].parent?))) {
            names[vertex] = among_siblings.entry(parent).or_default().take(names[vertex].clone());
            *uses.entry(names[vertex].text.clone()).or_default() += 1;
            children[parent].push(vertex);
        }
        children.iter_mut().for_each(|children| children.sort_by_key(|&child| !diagram.vertices[child].is_default));
        names[diagram.root()] = Names(uses.keys().cloned().collect()).take(names[diagram.root()].clone());
        Self { diagram, names, children, uses }
    }

    fn subtree(&self, state: VertexId) -> Vec<VertexId> {
        [state].into_iter().chain(self.children[state].iter().flat_map(|&child| self.subtree(child))).collect()
    }

    fn substates(&self, parent: VertexId) -> ast::Substates {
        let substate =
            |&state: &VertexId| ast::Substate { name: self.names[state].clone(), substates: self.substates(state) };
        let states = self.children[parent].iter().map(substate).collect();
        ast::Substates { are_regions: self.diagram.vertices[parent].is_parallel, states }
    }

    /// Its name alone, unless another state has the same.
    fn path(&self, state: VertexId) -> ast::Path {
        let is_shared = self.uses.get(&self.names[state].text).is_some_and(|&uses| uses > 1);
        let way_up = self.diagram.ancestry(state).take(if is_shared { usize::MAX } else { 1 });
        way_up.map(|state| self.names[state].clone()).collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// An activity runs to its end on entry.
    fn declaration(&self, state: VertexId, texts: &mut Texts) -> ast::StateDeclaration {
        let vertex = &self.diagram.vertices[state];
        let drawn = Some(vertex.element).filter(|_| vertex.made_up.is_none() && vertex.is_state());
        let mut actions = |properties: &[&'static str]| {
            let behaviours = properties.iter().flat_map(|property| drawn.and_then(|element| element.get(property)));
            behaviours.flat_map(|behaviour| texts.effect(behaviour)).collect()
        };
        let (entry, exit) = (actions(&["entry", "doActivity"]), actions(&["exit"]));
        let defers =
            drawn.into_iter().flat_map(triggers::deferred).filter_map(|trigger| texts.signature(trigger)).collect();
        let kind = if let Shape::Plain(kind) = vertex.shape { Some(kind) } else { None };
        ast::StateDeclaration {
            path: self.path(state),
            substates: ast::Substates::default(),
            kind,
            defers,
            entry,
            exit,
        }
    }

    /// One for each trigger.
    fn transitions(&self, bundle: &Bundle, texts: &mut Texts) -> Vec<ast::Transition> {
        let element: Element = bundle.main.element.expect("an edge that was not drawn leads into a join");
        let mut triggers: Vec<Option<Element>> = element.all("trigger").into_iter().map(Some).collect();
        if triggers.is_empty() {
            triggers.push(None);
        }
        let paths = |ends: &[VertexId]| ends.iter().map(|&end| self.path(end)).collect();
        let rests = self.diagram.vertices[bundle.sources[0]].is_state();
        let transition = |trigger| {
            let (trigger, guard) = texts.trigger_and_guard(element, trigger, rests);
            let effects = bundle.effects.iter().filter_map(|transition| transition.get("effect"));
            let actions = effects.flat_map(|effect| texts.effect(effect)).collect();
            texts.locals.clear();
            ast::Transition {
                label: name_of(element),
                sources: paths(&bundle.sources),
                targets: if bundle.main.kind == EdgeKind::Internal { Vec::new() } else { paths(&bundle.targets) },
                keeps_source: bundle.main.kind != EdgeKind::External,
                trigger,
                guard,
                actions,
                span: element.span(),
            }
        };
        triggers.into_iter().map(transition).collect()
    }
}

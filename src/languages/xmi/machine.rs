//! Writes one state machine as a class.

use super::compile::{Compiler, Slot, action, assign, named, truth};
use super::diagram::{Shape, VertexId, activity_machine};
use super::events::{Awaited, EventId};
use super::names::ident;
use super::types::Type;
use super::variables::{VariableId, Writer};
use crate::languages::statechart::ast::{self, Action, ActionKind, Expr, Senders};

/// The environment picks among all combinations of a machine's inputs in one step.
const MAX_INPUT_COMBINATIONS: usize = 256;

impl Compiler<'_, '_> {
    pub fn class(&mut self) -> ast::Class {
        let (world, id) = (self.world, self.machine);
        let (machine, root) = (&world.machines[id], world.machines[id].diagram.root());
        let mut class = ast::Class { is_drawn: true, ..ast::Class::new(machine.name.clone()) };
        let held = world.data.variables.entries().filter(|(_, variable)| variable.holder == id);
        class.attributes = held.map(|(variable, _)| self.attribute(variable)).collect();
        class.events = world.events.of(id).map(|(event, _)| self.event(event)).collect();
        for state in machine.outline.subtree(root) {
            class.states.push(self.state(state));
            class.transitions.extend(self.do_activity(state));
        }
        class.states[0].substates = machine.outline.substates(root);
        let is_into_join = |target: VertexId| machine.diagram.vertices[target].shape == Shape::Join;
        for edge in machine.diagram.edges.iter().filter(|edge| !is_into_join(edge.target)) {
            class.transitions.extend(self.transitions(edge));
        }
        self.add_inputs(&mut class);
        class.shares_variables = self.assumed.sharing.contains(&id);
        class
    }

    fn attribute(&mut self, id: VariableId) -> ast::Declaration {
        let variable = &self.world.data.variables[id];
        let span = &variable.name.span;
        let value = match &variable.default {
            _ if self.assumed.volatile.contains(&id) => None,
            Some(default) if !matches!(variable.of_type, Type::Machine(_)) => {
                let reading = <[_; 1]>::try_from(self.readings(default)).ok();
                let value = reading.map(|[term]| self.value(&term));
                let constant = value.and_then(|value| self.as_constant(&self.converted(value, variable.of_type)));
                if constant.is_none() {
                    self.found.doubtful.insert(Slot::Variable(id));
                    let text =
                        format!("the default of `{}` cannot be compiled, so it starts as anything", variable.written);
                    self.log.assume(text, default.span());
                }
                constant
            }
            _ => Some(self.zero(variable.of_type, span)),
        };
        ast::Declaration {
            name: variable.name.clone(),
            of_type: None,
            value: Some(value.unwrap_or_else(|| self.unknown(span))),
        }
    }

    pub fn signature(&self, event: EventId) -> ast::Signature {
        let name = self.world.events.events[event].name.clone();
        let parameter = |own| ast::Declaration { name: ident(own, &name.span), of_type: None, value: None };
        ast::Signature { parameters: self.parameters(event).into_iter().map(parameter).collect(), name }
    }

    fn event(&self, event: EventId) -> ast::EventDeclaration {
        let senders = match self.assumed.perhaps_sent.contains(&event) {
            _ if self.assumed.sent.contains(&event) => Senders::Objects,
            true => Senders::Both,
            false => Senders::Environment,
        };
        signal(self.signature(event), senders)
    }

    fn state(&mut self, state: VertexId) -> ast::StateDeclaration {
        let (world, machine) = (self.world, &self.world.machines[self.machine]);
        let vertex = &machine.diagram.vertices[state];
        let [entry, exit] =
            ["entry", "exit"].map(|role| vertex.drawn_state().map_or(Vec::new(), |it| self.behaviours(it, role)));
        let mut defers = Vec::new();
        for awaited in vertex.drawn_state().into_iter().flat_map(|drawn| world.events.awaited(drawn)) {
            if let Awaited::Time(event) | Awaited::Change(event) = awaited {
                event.replace();
                self.log.lose(
                    "only signals and calls can be deferred, so this deferral is left out",
                    &vertex.element.span(),
                );
            }
            let events = world.events.taken_by(self.machine, awaited, &machine.diagram, state);
            defers.extend(events.into_iter().map(|event| self.signature(event)));
        }
        let kind = if let Shape::Plain(kind) = vertex.shape { Some(kind) } else { None };
        ast::StateDeclaration {
            path: machine.outline.path(state),
            substates: ast::Substates::default(),
            kind,
            defers,
            entry,
            exit,
        }
    }

    fn do_activity(&mut self, state: VertexId) -> Option<ast::Transition> {
        let drawn = self.world.machines[self.machine].diagram.vertices[state].drawn_state()?;
        let actions = (drawn.has("doActivity") && activity_machine(drawn).is_none())
            .then(|| self.behaviours(drawn, "doActivity"))?;
        let span = drawn.peek("doActivity").first().unwrap_or(&drawn).span();
        Some(ast::Transition { span, ..self.internal(state, ast::Trigger::Activity, actions) })
    }

    fn internal(&self, state: VertexId, trigger: ast::Trigger, actions: Vec<Action>) -> ast::Transition {
        let machine = &self.world.machines[self.machine];
        let (sources, span) = (vec![machine.outline.path(state)], machine.diagram.vertices[state].element.span());
        ast::Transition {
            label: None,
            sources,
            targets: Vec::new(),
            keeps_source: true,
            trigger,
            guard: None,
            actions,
            span,
        }
    }

    /// The environment changes the inputs, any number at once, whenever the machine is idle.
    /// One that has too many values to list is never known.
    fn add_inputs(&mut self, class: &mut ast::Class) {
        let (world, mut changes, mut starts, mut combinations) = (self.world, Vec::new(), Vec::new(), 1);
        for (id, variable) in world.data.variables.entries() {
            if variable.holder != self.machine || variable.writer != Writer::Environment {
                continue;
            }
            let span = &variable.name.span;
            let values: Vec<Expr> = match variable.of_type {
                _ if variable.element.is_set("isDerived") => Vec::new(),
                Type::Boolean => vec![truth(false, span), truth(true, span)],
                Type::Enumeration(id) => {
                    world.data.enumerations[id].literals.iter().map(|it| named(it.name.text.clone(), span)).collect()
                }
                _ => Vec::new(),
            };
            if values.is_empty() || combinations * values.len() > MAX_INPUT_COMBINATIONS {
                self.found.volatile.insert(id);
                self.log
                    .assume(format!("`{}` is set from outside, and its value is never known", variable.written), span);
            } else if !self.assumed.volatile.contains(&id) {
                combinations *= values.len();
                let ways = values.into_iter().map(|value| vec![assign(self.storage(id, span), value, span)]);
                changes.push(action(ActionKind::Choose(ways.collect()), span));
                starts.extend(
                    changes
                        .last()
                        .filter(|_| {
                            variable.default.is_none() && world.machines[self.machine].reads_at_start(variable.written)
                        })
                        .cloned(),
                );
            }
        }
        if !changes.is_empty() {
            let signature = || ast::Signature { name: world.inputs.clone(), parameters: Vec::new() };
            class.events.push(signal(signature(), Senders::Environment));
            class.transitions.push(self.internal(
                world.machines[self.machine].diagram.root(),
                ast::Trigger::Event(signature()),
                changes,
            ));
            class.states[0].entry.splice(..0, starts);
        }
    }
}

fn signal(signature: ast::Signature, senders: Senders) -> ast::EventDeclaration {
    ast::EventDeclaration { signature, is_operation: false, has_result: false, senders }
}

//! Gives parameters, flows and observers their values, each after those that it reads.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::ast::{Behaviour, Instruction};
use super::lower::Lowering;
use super::writes::Write;
use crate::gts::ids::IdVec;
use crate::gts::{ComponentId, Definition, VariableId};
use crate::languages::altarica::value::{Scalar, Type};
use crate::languages::altarica::world::{Lowered, SlotKind, quoted};
use crate::source::Diagnostic;

/// The assertions that assign each flow, with the instances that they stand in.
pub type Assigners<'m> = IdVec<VariableId, Vec<(ComponentId, &'m Instruction)>>;

/// All that decides the value of a flow.
pub struct Equations {
    pub flow: VariableId,
    pub writes: Vec<Write>,
    pub reset: Scalar,
}

impl<'m> Lowering<'_, 'm> {
    pub fn define_flows(&mut self) -> Lowered<()> {
        let (assigners, reads) = self.dependencies()?;
        for mut knot in kosaraju_scc(&reads) {
            knot.sort();
            for &id in &knot {
                let slot = &mut self.world.slots[id];
                (slot.domain, slot.inexact) = (self.declared.slots[id].domain.clone(), None);
            }
            match knot[..] {
                [id] if !reads.contains_edge(id, id) => self.define_alone(id, &assigners)?,
                _ if knot.iter().all(|&id| self.world.slots[id].kind == SlotKind::Flow) => {
                    self.define_loop(&knot, &assigners)?;
                }
                _ => return Err(self.circular(&knot)),
            }
        }
        Ok(())
    }

    /// Edges lead from all but state variables to what they read.
    fn dependencies(&self) -> Lowered<(Assigners<'m>, DiGraphMap<VariableId, ()>)> {
        let is_computed = |id: &VariableId| self.world.slots[*id].kind != SlotKind::State;
        let mut assigners: Assigners = self.world.slots.iter().map(|_| Vec::new()).collect();
        let mut reads = DiGraphMap::new();
        // The search puts later nodes first where it is free to, and the listing should follow the model.
        self.world.slots.ids().rev().filter(is_computed).for_each(|id| _ = reads.add_node(id));
        for (id, declared) in self.declared.slots.entries().filter(|(id, _)| is_computed(id)) {
            let inputs = self.world.scope(declared.value.scope).inputs(declared.value.value)?;
            reads.extend(inputs.into_iter().map(|(input, _)| input).filter(is_computed).map(|input| (id, input)));
        }
        for (by, instance) in self.tree.instances.entries() {
            for behaviour in &instance.behaviour {
                let Behaviour::Assertion(instruction) = behaviour else { continue };
                for (flow, inputs) in self.world.scope(by).assigned(instruction, SlotKind::Flow)? {
                    assigners[flow].push((by, instruction));
                    reads.extend(inputs.into_iter().filter(is_computed).map(|input| (flow, input)));
                }
            }
        }
        Ok((assigners, reads))
    }

    fn circular(&self, knot: &[VariableId]) -> Diagnostic {
        let slots = || knot.iter().map(|&id| &self.world.slots[id]);
        let message = match quoted(slots().map(|slot| &slot.name)) {
            name if knot.len() == 1 => format!("{name} is defined in terms of itself"),
            names => format!("{names} are defined in terms of each other"),
        };
        let first = slots().find(|slot| slot.kind != SlotKind::Flow).expect("a loop of flows is no error");
        Diagnostic::error(message).at(&first.origin)
    }

    pub fn equations(&self, flow: VariableId, assigners: &Assigners) -> Lowered<Equations> {
        let (declared, mut writes) = (&self.declared.slots[flow], Vec::new());
        for &(by, instruction) in &assigners[flow] {
            writes.extend(self.world.scope(by).writes(instruction, flow, &declared.domain)?);
        }
        writes.retain(|write| !write.when.is_false());
        Ok(Equations { flow, writes, reset: self.world.fixed(declared.value, &declared.domain)? })
    }

    fn define_alone(&mut self, id: VariableId, assigners: &Assigners) -> Lowered<()> {
        let (declared, kind) = (&self.declared.slots[id], self.world.slots[id].kind);
        let (value, writes) = match kind {
            SlotKind::Parameter => (self.world.fixed(declared.value, &declared.domain)?, Vec::new()),
            SlotKind::Observer => {
                (self.world.scope(declared.value.scope).scalar(declared.value.value, &declared.domain)?, Vec::new())
            }
            _ => {
                let Equations { writes, reset, .. } = self.equations(id, assigners)?;
                (self.world.outcome(&writes, reset)?, writes)
            }
        };
        let inexact = self.inexactness();
        if kind == SlotKind::Parameter {
            (self.world.slots[id].domain, self.world.slots[id].value) = (value.own_type(), value.expr.clone());
        }
        match inexact {
            Some(inexact) => self.leave_out(id, inexact),
            None if kind == SlotKind::Parameter => {}
            None => {
                let outcome = self.define(id, value, &writes);
                self.errors.extend(self.world.undefined(id, &writes));
                self.errors.extend(self.world.contradictions(id, &writes, &outcome)?);
            }
        }
        Ok(())
    }

    /// Makes a flow a definition of the GTS, and gives what reading it yields.
    pub fn define(&mut self, id: VariableId, value: Scalar, writes: &[Write]) -> Scalar {
        let slot = &mut self.world.slots[id];
        if slot.domain.is_unbounded() {
            slot.domain = Type { range: value.range, unit: value.unit, ..slot.domain.clone() };
        }
        let origin = writes.first().map_or(&slot.origin, |write| &write.origin).clone();
        let definition =
            Definition { name: slot.name.clone(), sort: slot.domain.shown_as(), value: value.expr, origin };
        slot.value = self.gts.definitions.push(definition).into();
        slot.domain.holding(slot.value.clone())
    }
}

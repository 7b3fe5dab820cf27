//! Turns wires back into expressions that can be written down, by naming the gates worth a name.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::circuit::Circuit;
use crate::gts::ids::IdVec;
use crate::gts::{Definition, DefinitionId, Expr, Gts, Node, Sort};
use crate::source::Source;

/// A larger or deeper expression is named even if it is used once: parsers and readers have limits.
const MAX_SIZE: usize = 400;
const MAX_DEPTH: usize = 10;

pub struct Listing {
    /// The circuit's system. Its definitions are the named gates, and only `expr` may be read against them.
    pub gts: Gts,
    written: FxHashMap<DefinitionId, Written>,
}

#[derive(Clone)]
struct Written {
    expr: Expr,
    size: usize,
    depth: usize,
}

impl Listing {
    /// Names the model's own definitions, and the gates of more than `worth_sharing` operators and
    /// operands that are used twice on the way to `roots`.
    pub fn new<'a>(circuit: &Circuit, roots: impl IntoIterator<Item = &'a Expr>, worth_sharing: usize) -> Self {
        let mut uses: IdVec<DefinitionId, usize> = circuit.gates.iter().map(|_| 0).collect();
        roots.into_iter().filter_map(gate_of).for_each(|gate| uses[gate] += 1);
        for (id, gate) in circuit.gates.entries().rev() {
            if uses[id] > 0 {
                gate.value.children().into_iter().filter_map(gate_of).for_each(|operand| uses[operand] += 1);
            }
        }
        let flows = circuit.flows.iter().zip(circuit.gts.definitions.iter()).rev();
        let flows: FxHashMap<_, _> = flows.filter_map(|(wire, flow)| Some((gate_of(wire)?, flow))).collect();
        let gts = Gts { definitions: IdVec::default(), ..circuit.gts.clone() };
        let mut listing = Self { gts, written: FxHashMap::default() };
        for (id, gate) in circuit.gates.entries().filter(|(id, _)| uses[*id] > 0) {
            let mut written = listing.write(&gate.value);
            let is_shared = uses[id] > 1 && written.size > worth_sharing;
            if flows.contains_key(&id) || is_shared || written.size > MAX_SIZE || written.depth > MAX_DEPTH {
                written = Written::leaf(listing.name(written.expr, flows.get(&id).copied()).into());
            }
            listing.written.insert(id, written);
        }
        listing
    }

    /// The expression for a root, or for operators over roots.
    pub fn expr(&self, wire: &Expr) -> Expr {
        self.write(wire).expr
    }

    /// The named gates that an expression needs, each after those that it needs itself.
    pub fn needed_by<'a>(&self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<DefinitionId> {
        let (mut pending, mut needed): (Vec<&Expr>, _) = (exprs.into_iter().collect(), BTreeSet::new());
        while let Some(expr) = pending.pop() {
            match gate_of(expr) {
                Some(id) => pending.extend(needed.insert(id).then(|| &self.gts.definitions[id].value)),
                None => pending.extend(expr.children()),
            }
        }
        needed.into_iter().collect()
    }

    fn write(&self, operator: &Expr) -> Written {
        if let Some(gate) = gate_of(operator) {
            return self.written[&gate].clone();
        }
        let (mut size, mut depth) = (1, 0);
        let expr = operator.map(|operand| {
            let operand = self.write(operand);
            (size, depth) = (size + operand.size, depth.max(operand.depth + 1));
            operand.expr
        });
        Written { expr, size, depth }
    }

    fn name(&mut self, value: Expr, flow: Option<&Definition>) -> DefinitionId {
        let sort = match flow {
            _ if value.is_condition() => Sort::Bool,
            Some(flow) => flow.sort.clone(),
            None => Sort::Int,
        };
        let name = flow.map_or_else(|| (self.gts.definitions.len() + 1).to_string().into(), |flow| flow.name.clone());
        let origin = flow.map_or_else(|| Source::new("", "").span(0..0), |flow| flow.origin.clone());
        self.gts.definitions.push(Definition { name, sort, value, origin })
    }
}

impl Written {
    fn leaf(expr: Expr) -> Self {
        Self { expr, size: 1, depth: 0 }
    }
}

fn gate_of(wire: &Expr) -> Option<DefinitionId> {
    match wire.node() {
        Node::Definition(gate) => Some(*gate),
        _ => None,
    }
}

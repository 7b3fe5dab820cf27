//! Orders for the components of a diagram.
//!
//! Each is a depth-first walk of the flows from the top event, which keeps the components of a module
//! together. What the walk meets first goes last in the order. Building the diagram from the leaves then
//! only ever adds levels above those it has, which takes linear time on chains of any length.

use std::cmp::Reverse;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Component;
use crate::analyses::safety::timed::TimedModel;
use crate::gts::ids::IdVec;
use crate::gts::solver::rewrite::as_variable;
use crate::gts::{DefinitionId, Expr, Node, VariableId};

struct Walk<'a> {
    model: &'a TimedModel,
    owners: FxHashMap<VariableId, usize>,
    /// If operands are taken deepest first, the depth of each definition.
    depths: Option<IdVec<DefinitionId, usize>>,
    opened: FxHashSet<DefinitionId>,
    met: IndexSet<usize>,
}

/// The places of the components, from the root down, in the orders that are worth trying: with the deepest
/// operands first, with operands as written, and as the model declares them.
pub fn candidates(model: &TimedModel, components: &[Component]) -> Vec<Vec<usize>> {
    let mut depths = IdVec::default();
    for definition in model.gts.definitions.iter() {
        depths.push(depth(&definition.value, &depths));
    }
    let walked = [Some(depths), None].map(|depths| {
        let owned = components.iter().enumerate().flat_map(|(at, each)| each.variables.iter().map(move |&id| (id, at)));
        let mut walk =
            Walk { model, owners: owned.collect(), depths, opened: FxHashSet::default(), met: IndexSet::new() };
        walk.visit(&model.top);
        walk.met.extend(0..components.len());
        walk.met.into_iter().rev().collect()
    });
    let orders: IndexSet<Vec<usize>> = walked.into_iter().chain([(0..components.len()).rev().collect()]).collect();
    orders.into_iter().collect()
}

fn depth(expr: &Expr, depths: &IdVec<DefinitionId, usize>) -> usize {
    match expr.node() {
        Node::Definition(id) => depths[*id],
        _ => expr.children().into_iter().map(|child| 1 + depth(child, depths)).max().unwrap_or(0),
    }
}

impl Walk<'_> {
    fn visit(&mut self, expr: &Expr) {
        if let Node::Definition(id) = *expr.node()
            && self.opened.insert(id)
        {
            return self.visit(&self.model.gts.definitions[id].value);
        }
        self.met.extend(as_variable(expr).and_then(|variable| self.owners.get(&variable)));
        let mut operands = expr.children();
        if let Some(depths) = &self.depths {
            operands.sort_by_cached_key(|operand| Reverse(depth(operand, depths)));
        }
        operands.into_iter().for_each(|operand| self.visit(operand));
    }
}

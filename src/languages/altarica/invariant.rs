//! What the assertions of one instance, and of those below it, ask of their state variables.
//!
//! A priority or a broadcast is settled in its own node, where "possible" means that the flows have
//! a solution afterwards. So the flows are eliminated: a defined one by putting its value for it,
//! a free one by trying its values on the constraints that read it.

use rustc_hash::FxHashMap;

use super::flows::{Assertion, Draft};
use super::world::SlotKind;
use crate::gts::ids::Id;
use crate::gts::solver::rewrite::{as_variable, assign, for_each_leaf, reads, size_within, substitute};
use crate::gts::{ComponentId, Expr, VariableId};

/// How many nodes an invariant may have.
const MAX_NODES: usize = 200_000;

impl Draft<'_> {
    /// `None` if it is too large.
    pub fn invariant(&self, top: ComponentId, assertions: &[Assertion]) -> Option<Expr> {
        let (instances, slots) = (&self.world.instances, &self.world.slots);
        let below = (top.index() + 1..instances.len())
            .map(ComponentId::from_index)
            .take_while(|&id| instances[id].parent >= Some(top));
        let last = below.last().unwrap_or(top);
        let own = &assertions
            [assertions.partition_point(|own| own.by < top)..assertions.partition_point(|own| own.by <= last)];
        let scalars = slots.partition_point(|slot| slot.owner < top)..slots.partition_point(|slot| slot.owner <= last);
        let flows: Vec<VariableId> =
            scalars.map(VariableId::from_index).filter(|&id| slots[id].kind != SlotKind::State).collect();
        let solution = self.solve(&flows, own);
        if solution.constraints.is_empty() {
            return Some(true.into());
        }

        let mut inliner = Inliner::default();
        for equation in &solution.definitions {
            inliner.values.insert(equation.flow, inliner.written_out(&equation.value));
        }
        let tests = solution.constraints.iter().map(|constraint| Some(inliner.written_out(&constraint.test)?.expr));
        let invariant = Expr::all(tests.collect::<Option<Vec<_>>>()?);
        solution.free.iter().try_fold(invariant, |invariant, &flow| self.for_some_value(flow, &invariant))
    }

    fn for_some_value(&self, flow: VariableId, test: &Expr) -> Option<Expr> {
        let (concerned, others): (Vec<Expr>, Vec<Expr>) =
            test.conjuncts().iter().cloned().partition(|test| reads(test, flow));
        if concerned.is_empty() {
            return Some(test.clone());
        }
        let (concerned, range) = (Expr::all(concerned), self.world.slots[flow].domain.range);
        size_within(&concerned, MAX_NODES / (range.high - range.low + 1) as usize)?;
        let somehow = Expr::any((range.low..=range.high).map(|value| assign(&concerned, flow, &value.into())));
        Some(Expr::all(others).and(somehow))
    }
}

#[derive(Default)]
struct Inliner {
    /// `None` for a flow whose value is too large.
    values: FxHashMap<VariableId, Option<Inlined>>,
}

struct Inlined {
    expr: Expr,
    nodes: usize,
}

impl Inliner {
    fn written_out(&self, expr: &Expr) -> Option<Inlined> {
        let mut nodes = size_within(expr, MAX_NODES)?;
        for_each_leaf(expr, &mut |leaf| {
            if let Some(value) = as_variable(leaf).and_then(|flow| self.values.get(&flow)) {
                nodes += value.as_ref().map_or(MAX_NODES, |value| value.nodes);
            }
        });
        let value = |flow| Some(self.values.get(&flow)?.as_ref()?.expr.clone());
        (nodes <= MAX_NODES).then(|| Inlined { expr: substitute(expr, value), nodes })
    }
}

//! Settles a loop of flows by propagation and then by their `reset` values.
//!
//! A flow becomes known when one of its assignments applies and can be evaluated, or when none can
//! apply. `and`, `or` and `if` are evaluated as soon as their known operands decide them. This is the
//! fixpoint of Prosvirnova's *AltaRica 3.0* (2014), unrolled into definitions, so that back ends see
//! functions of the state and no loop.
//!
//! The flows are swept in the order of a depth-first tree of their graph, alternately towards its
//! root and away from it. Knowledge travels along paths without repeats, and two sweeps carry it along
//! any path of the tree. So two sweeps suffice, and two more for each edge outside the tree.

use petgraph::graphmap::UnGraphMap;
use petgraph::visit::{DfsEvent, depth_first_search};

use super::flows::Equations;
use super::loops::{Loop, Sharing};
use crate::gts::{Expr, Node, VariableId};
use crate::languages::altarica::world::Lowered;

/// A condition that is used twice gets a definition if it is larger than this.
const SMALL: usize = 12;

#[derive(Clone, PartialEq)]
struct Knowledge {
    known: Expr,
    /// A flow that is not known has its `reset` value.
    value: Expr,
}

pub struct Propagation<'a, 'w> {
    flows: &'a Loop,
    sharing: &'a mut Sharing<'w>,
    now: Vec<Knowledge>,
}

impl<'a, 'w> Propagation<'a, 'w> {
    /// The value of each flow.
    pub fn run(flows: &'a Loop, sharing: &'a mut Sharing<'w>) -> Lowered<Vec<Expr>> {
        let count = flows.equations.len();
        let mut graph = UnGraphMap::<usize, ()>::new();
        (0..count).for_each(|at| _ = graph.add_node(at));
        for (at, own) in flows.equations.iter().enumerate() {
            let inputs =
                own.writes.iter().flat_map(|write| flows.inputs(&write.when).chain(flows.inputs(&write.value.expr)));
            graph.extend(inputs.filter(|&input| input != at).map(|input| (at, input)));
        }
        let (mut order, mut other_edges) = (Vec::new(), graph.edge_count());
        depth_first_search(&graph, 0..count, |event| match event {
            DfsEvent::Discover(at, _) => order.push(at),
            DfsEvent::TreeEdge(..) => other_edges -= 1,
            _ => {}
        });
        let unknown = |own: &Equations| Knowledge { known: false.into(), value: own.reset.expr.clone() };
        let mut propagation = Self { flows, sharing, now: flows.equations.iter().map(unknown).collect() };
        let mut is_stale = vec![true; count];
        for _ in 0..count.min(2 * (other_edges + 1)) {
            order.reverse();
            for &at in &order {
                if std::mem::take(&mut is_stale[at]) && propagation.update(at)? {
                    graph.neighbors(at).for_each(|neighbour| is_stale[neighbour] = true);
                }
            }
        }
        Ok(propagation.now.into_iter().map(|knowledge| knowledge.value).collect())
    }

    /// Says whether anything changed.
    fn update(&mut self, at: usize) -> Lowered<bool> {
        let Equations { flow, writes, reset } = &self.flows.equations[at];
        let (mut applying, mut ruled_out, mut value) = (Vec::new(), Vec::new(), reset.expr.clone());
        for write in writes.iter().rev() {
            let (when, written) = (self.evaluate(&write.when, *flow)?, self.evaluate(&write.value.expr, *flow)?);
            let applies = Expr::all([when.known.clone(), when.value.clone(), written.known]);
            value = applies.clone().select(written.value, value);
            applying.push(applies);
            ruled_out.push(when.known.and(!when.value));
        }
        let before = self.now[at].clone();
        let known = Expr::any(applying).or(Expr::all(ruled_out));
        let value = before.known.clone().select(before.value.clone(), value);
        self.now[at] =
            Knowledge { known: self.sharing.condition(known, *flow)?, value: self.sharing.value(value, *flow)? };
        Ok(self.now[at] != before)
    }

    fn evaluate(&mut self, expr: &Expr, flow: VariableId) -> Lowered<Knowledge> {
        if let Some(at) = self.flows.flow_in(expr) {
            return Ok(self.now[at].clone());
        }
        let operands: Vec<Knowledge> =
            expr.children().into_iter().map(|operand| self.evaluate(operand, flow)).collect::<Lowered<_>>()?;
        let all_known = Expr::all(operands.iter().map(|operand| operand.known.clone()));
        let decides = |truth: bool| {
            let has_it = |operand: &Knowledge| if truth { operand.value.clone() } else { !operand.value.clone() };
            Expr::any(operands.iter().map(|operand| operand.known.clone().and(has_it(operand))))
        };
        let known = match (expr.node(), &operands[..]) {
            (Node::All(_), _) => all_known.or(decides(false)),
            (Node::Any(_), _) => all_known.or(decides(true)),
            (Node::If(..), [condition, then, otherwise]) => {
                condition.known.clone().and(condition.value.clone().select(then.known.clone(), otherwise.known.clone()))
            }
            _ => all_known,
        };
        let mut values = operands.into_iter().map(|operand| operand.value);
        let value = expr.map(|_| values.next().expect("there is one for each operand"));
        Ok(Knowledge { known: if known.size() > SMALL { self.sharing.condition(known, flow)? } else { known }, value })
    }
}

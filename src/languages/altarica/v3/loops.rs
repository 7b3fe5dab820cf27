//! Settles flows that depend on each other, by propagation and then by their `reset` values.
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
use rustc_hash::{FxHashMap, FxHashSet};

use super::flows::{Assigners, Equations};
use super::lower::Lowering;
use super::writes::Write;
use crate::gts::ids::Id;
use crate::gts::solver::rewrite::{as_variable, lies_within, substitute, variables};
use crate::gts::{Definition, Expr, Gts, Name, Node, Sort, VariableId};
use crate::languages::altarica::value::{INTEGERS, Scalar};
use crate::languages::altarica::world::{Lowered, Overflow, World};
use crate::source::Span;

/// A condition that is used twice gets a definition if it is larger than this.
const SMALL: usize = 12;

/// The flows of a loop. In their equations each reads as a variable numbered after the state's.
struct Loop {
    first: usize,
    equations: Vec<Equations>,
}

#[derive(Clone, PartialEq)]
struct Knowledge {
    known: Expr,
    /// A flow that is not known has its `reset` value.
    value: Expr,
}

struct Propagation<'a> {
    world: &'a World<'a>,
    gts: &'a mut Gts,
    flows: &'a Loop,
    now: Vec<Knowledge>,
    /// By value, and by whether it is a condition.
    shared: FxHashMap<(Expr, bool), Expr>,
    /// The flow at hand.
    subject: (&'a Name, &'a Span),
}

impl Lowering<'_, '_> {
    pub fn define_loop(&mut self, knot: &[VariableId], assigners: &Assigners) -> Lowered<()> {
        let earlier_overflows = self.overflows.len();
        let Some(flows) = self.equations_of_loop(knot, assigners)? else { return Ok(()) };
        let values = Propagation::run(self.world, &mut self.gts, &flows)?;
        let mut outcomes = Vec::new();
        for (Equations { flow, writes, .. }, value) in flows.equations.iter().zip(values) {
            outcomes.push(self.define(*flow, self.world.slots[*flow].domain.holding(value), writes));
        }
        let settled = |expr: &Expr| substitute(expr, |read| Some(outcomes[flows.position(read)?].expr.clone()));
        self.overflows[earlier_overflows..].iter_mut().for_each(|overflow| overflow.when = settled(&overflow.when));
        let may_contradict = !flows.is_network() && !flows.is_monotone();
        for (Equations { flow, writes, .. }, outcome) in flows.equations.iter().zip(&outcomes) {
            for Write { when, value, origin } in writes {
                let value = Scalar { expr: settled(&value.expr), defined: settled(&value.defined), ..value.clone() };
                let write = Write { when: settled(when), value, origin: origin.clone() };
                if !INTEGERS.covers(write.value.range) {
                    let is_outside = !lies_within(&write.value.expr, write.value.range, INTEGERS);
                    self.overflows.push(Overflow { when: write.when.clone().and(is_outside), origin: origin.clone() });
                }
                self.errors.extend(self.world.contradiction(*flow, &write, outcome).filter(|_| may_contradict));
                self.errors.extend(self.world.undefined(*flow, &[write]));
            }
        }
        Ok(())
    }

    /// Lowers them until the denominator of each `Real` has settled. `None` if the flows are left out.
    fn equations_of_loop(&mut self, knot: &[VariableId], assigners: &Assigners) -> Lowered<Option<Loop>> {
        let (first, earlier_overflows) = (self.gts.variables.len(), self.overflows.len());
        for (at, &flow) in knot.iter().enumerate() {
            self.world.slots[flow].value = VariableId::from_index(first + at).into();
        }
        loop {
            let (mut equations, mut is_outdated) = (Vec::new(), false);
            for &flow in knot {
                let mut own = self.equations(flow, assigners)?;
                let slot = &self.world.slots[flow];
                let (current, origin) = (slot.domain.holding(slot.value.clone()), slot.origin.clone());
                for value in own.writes.iter_mut().map(|write| &mut write.value).chain([&mut own.reset]) {
                    *value = self.world.global_scope().aligned(value, &current, &origin).0;
                    is_outdated |= self.make_room(flow, value.unit, &origin);
                }
                equations.push(own);
            }
            if let Some(inexact) = knot.iter().find_map(|&flow| self.world.slots[flow].inexact.clone()) {
                self.overflows.truncate(earlier_overflows);
                knot.iter().for_each(|&flow| self.leave_out(flow, inexact.clone()));
                return Ok(None);
            }
            if !is_outdated {
                return Ok(Some(Loop { first, equations }));
            }
            self.overflows.truncate(earlier_overflows);
        }
    }
}

impl Loop {
    fn position(&self, read: VariableId) -> Option<usize> {
        read.index().checked_sub(self.first)
    }

    fn flow_in(&self, expr: &Expr) -> Option<usize> {
        self.position(as_variable(expr)?)
    }

    fn inputs(&self, expr: &Expr) -> impl Iterator<Item = usize> {
        variables(expr).into_iter().filter_map(|read| self.position(read))
    }

    fn is_outside(&self, expr: &Expr) -> bool {
        self.inputs(expr).next().is_none()
    }

    fn has_one_reset(&self) -> bool {
        self.equations.iter().all(|own| own.reset.expr == self.equations[0].reset.expr)
    }

    /// Whether its flows are only joined by `:=:` and fed with one value, so that they cannot disagree.
    fn is_network(&self) -> bool {
        let (mut copies, mut sources) = (FxHashSet::default(), FxHashSet::default());
        let writes =
            self.equations.iter().enumerate().flat_map(|(at, own)| own.writes.iter().map(move |write| (at, write)));
        let mut cases: Vec<_> = writes.map(|(at, write)| (at, write.when.clone(), write.value.expr.clone())).collect();
        while let Some((at, when, value)) = cases.pop() {
            match (value.node(), self.flow_in(&value)) {
                _ if !self.is_outside(&when) => return false,
                _ if self.is_outside(&value) => _ = sources.insert(value),
                (_, Some(other)) => _ = copies.insert((at, other, when)),
                (Node::If(condition, then, otherwise), _) => cases.extend([
                    (at, when.clone().and(condition.clone()), then.clone()),
                    (at, when.and(!condition.clone()), otherwise.clone()),
                ]),
                _ => return false,
            }
        }
        let is_mutual = |(one, other, when): &(usize, usize, Expr)| copies.contains(&(*other, *one, when.clone()));
        self.has_one_reset() && sources.len() <= 1 && copies.iter().all(is_mutual)
    }

    /// Whether each flow has one assignment, made of `and` and `or`. What stays unknown then has the `reset` value anyway.
    fn is_monotone(&self) -> bool {
        let is_positive = |write: &Write| self.is_outside(&write.when) && self.is_positive(&write.value.expr);
        self.has_one_reset()
            && self
                .equations
                .iter()
                .all(|own| own.reset.sort == Sort::Bool && matches!(&own.writes[..], [only] if is_positive(only)))
    }

    fn is_positive(&self, expr: &Expr) -> bool {
        match expr.node() {
            Node::All(operands) | Node::Any(operands) => operands.iter().all(|operand| self.is_positive(operand)),
            Node::If(condition, then, otherwise) => {
                self.is_outside(condition) && self.is_positive(then) && self.is_positive(otherwise)
            }
            _ => self.flow_in(expr).is_some() || self.is_outside(expr),
        }
    }
}

impl<'a> Propagation<'a> {
    /// The value of each flow.
    fn run(world: &'a World<'a>, gts: &'a mut Gts, flows: &'a Loop) -> Lowered<Vec<Expr>> {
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
        let slot = &world.slots[flows.equations[0].flow];
        let (now, subject) = (flows.equations.iter().map(unknown).collect(), (&slot.name, &slot.origin));
        let mut propagation = Self { world, gts, flows, now, shared: FxHashMap::default(), subject };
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
        let (world, Equations { flow, writes, reset }) = (self.world, &self.flows.equations[at]);
        let slot = &world.slots[*flow];
        self.subject = (&slot.name, &slot.origin);
        let (mut applying, mut ruled_out, mut value) = (Vec::new(), Vec::new(), reset.expr.clone());
        for write in writes.iter().rev() {
            let (when, written) = (self.evaluate(&write.when), self.evaluate(&write.value.expr));
            let applies = Expr::all([when.known.clone(), when.value.clone(), written.known]);
            value = applies.clone().select(written.value, value);
            applying.push(applies);
            ruled_out.push(when.known.and(!when.value));
        }
        let before = self.now[at].clone();
        let known = Expr::any(applying).or(Expr::all(ruled_out));
        let value = before.known.clone().select(before.value.clone(), value);
        world.grow(known.size().saturating_add(value.size()), &slot.origin)?;
        let sort = slot.domain.shown_as();
        self.now[at] = Knowledge { known: self.share(known, Sort::Bool, 1), value: self.share(value, sort, 1) };
        Ok(self.now[at] != before)
    }

    fn evaluate(&mut self, expr: &Expr) -> Knowledge {
        if let Some(at) = self.flows.flow_in(expr) {
            return self.now[at].clone();
        }
        let operands: Vec<Knowledge> = expr.children().into_iter().map(|operand| self.evaluate(operand)).collect();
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
        Knowledge { known: self.share(known, Sort::Bool, SMALL), value }
    }

    /// The same expression, as a definition if it has more than `size` nodes.
    fn share(&mut self, value: Expr, sort: Sort, size: usize) -> Expr {
        if value.size() <= size {
            return value;
        }
        let (name, origin) =
            (format!("{} #{}", self.subject.0, self.gts.definitions.len()).into(), self.subject.1.clone());
        let key = (value.clone(), sort == Sort::Bool);
        let define = || self.gts.definitions.push(Definition { name, sort, value, origin }).into();
        self.shared.entry(key).or_insert_with(define).clone()
    }
}

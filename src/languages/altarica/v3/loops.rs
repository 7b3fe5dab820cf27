//! Defines flows that depend on each other, and finds where their assignments may contradict each other.

use rustc_hash::FxHashMap;

use super::flows::{Assigners, Equations};
use super::lower::Lowering;
use super::mesh::Mesh;
use super::propagation::Propagation;
use super::writes::Write;
use crate::gts::ids::Id;
use crate::gts::solver::rewrite::{as_variable, lies_within, substitute, variables};
use crate::gts::{Definition, Expr, Gts, Node, Sort, VariableId};
use crate::languages::altarica::value::{INTEGERS, Scalar};
use crate::languages::altarica::world::{Lowered, Overflow, World};

/// The flows of a loop. In their equations each reads as a variable numbered after the state's.
pub struct Loop {
    first: usize,
    pub equations: Vec<Equations>,
}

/// Makes definitions of the results on the way, each once, so that using them again costs nothing.
pub struct Sharing<'a> {
    world: &'a World<'a>,
    gts: &'a mut Gts,
    /// By value, and by whether it is a condition.
    known: FxHashMap<(Expr, bool), Expr>,
}

impl Lowering<'_, '_> {
    pub fn define_loop(&mut self, knot: &[VariableId], assigners: &Assigners) -> Lowered<()> {
        let earlier_overflows = self.overflows.len();
        let Some(flows) = self.equations_of_loop(knot, assigners)? else { return Ok(()) };
        let mut sharing = Sharing { world: self.world, gts: &mut self.gts, known: FxHashMap::default() };
        let (values, may_contradict) = match Mesh::of(&flows) {
            Some(mesh) => (mesh.values(&flows, &mut sharing)?, false),
            None => (Propagation::run(&flows, &mut sharing)?, !flows.is_monotone()),
        };
        let mut outcomes = Vec::new();
        for (Equations { flow, writes, .. }, value) in flows.equations.iter().zip(values) {
            outcomes.push(self.define(*flow, self.world.slots[*flow].domain.holding(value), writes));
        }
        let settled = |expr: &Expr| substitute(expr, |read| Some(outcomes[flows.position(read)?].expr.clone()));
        self.overflows[earlier_overflows..].iter_mut().for_each(|overflow| overflow.when = settled(&overflow.when));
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

    pub fn flow_in(&self, expr: &Expr) -> Option<usize> {
        self.position(as_variable(expr)?)
    }

    pub fn inputs(&self, expr: &Expr) -> impl Iterator<Item = usize> {
        variables(expr).into_iter().filter_map(|read| self.position(read))
    }

    pub fn is_outside(&self, expr: &Expr) -> bool {
        self.inputs(expr).next().is_none()
    }

    pub fn has_one_reset(&self) -> bool {
        self.equations.iter().all(|own| own.reset.expr == self.equations[0].reset.expr)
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

impl Sharing<'_> {
    /// Its definition is named after the flow.
    pub fn condition(&mut self, test: Expr, flow: VariableId) -> Lowered<Expr> {
        self.share(test, Sort::Bool, flow)
    }

    pub fn value(&mut self, value: Expr, flow: VariableId) -> Lowered<Expr> {
        self.share(value, self.world.slots[flow].domain.shown_as(), flow)
    }

    fn share(&mut self, value: Expr, sort: Sort, flow: VariableId) -> Lowered<Expr> {
        let slot = &self.world.slots[flow];
        self.world.grow(value.size(), &slot.origin)?;
        if value.size() == 1 {
            return Ok(value);
        }
        let (key, name) =
            ((value.clone(), sort == Sort::Bool), format!("{} #{}", slot.name, self.gts.definitions.len()));
        let define =
            || self.gts.definitions.push(Definition { name: name.into(), sort, value, origin: slot.origin.clone() });
        Ok(self.known.entry(key).or_insert_with(|| define().into()).clone())
    }
}

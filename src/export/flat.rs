//! A whole system as expressions over its state: what the three exports have in common.

use crate::gts::flatten::{Circuit, FlatStep, Freedom, Solutions, cells};
use crate::gts::ids::IdVec;
use crate::gts::{ComponentId, Expr, Gts, Place, Transition, TransitionId, Variable, VariableId};
use crate::host::budget::{Budget, Limit};

pub struct Flat<'a> {
    pub circuit: Circuit<'a>,
    pub freedom: Freedom,
    pub initial: Solutions,
    /// Those of the transitions that the bounds do not rule out.
    pub steps: Vec<(TransitionId, FlatStep)>,
    /// The state has no step.
    pub is_final: Expr,
    /// A step of the state would leave the bounds.
    pub may_exceed: Expr,
}

impl<'a> Flat<'a> {
    pub fn new(gts: &Gts, observed: &IdVec<TransitionId, Vec<Expr>>, budget: &'a Budget) -> Result<Self, Limit> {
        let mut circuit = Circuit::new(gts, budget);
        pad_tables(&mut circuit.gts);
        let (initial, freedom) = (circuit.initial_solutions(), circuit.freedom());
        let mut steps = Vec::new();
        for id in gts.transitions.ids() {
            let step = circuit.step(id, &freedom, &observed[id]);
            circuit.check()?;
            steps.extend((!step.enabled.is_false()).then_some((id, step)));
        }
        let is_final = circuit.wire(!Expr::any(steps.iter().map(|(_, step)| step.enabled.clone())));
        let may_exceed = circuit.wire(Expr::any(steps.iter().map(|(_, step)| step.may_exceed.clone())));
        circuit.check()?;
        if initial.exist.is_false() {
            return Err(Limit::Other("the model has no initial state, so every property would hold vacuously".into()));
        }
        Ok(Self { circuit, freedom, initial, steps, is_final, may_exceed })
    }

    /// The components that move at all, each with the condition under which a step moves it.
    pub fn movers(&mut self) -> Vec<Mover> {
        let mut movers = Vec::new();
        for component in self.circuit.gts.components.ids() {
            let mut parts = Vec::new();
            for (id, _) in &self.steps {
                let own = self.circuit.gts.transitions[*id].movers.iter().filter(|mover| mover.component == component);
                parts.push(self.circuit.translate(&Expr::any(own.map(|mover| mover.takes_part.clone()))));
            }
            let able = self.steps.iter().zip(&parts).map(|((_, step), part)| step.enabled.clone().and(part.clone()));
            let is_able = self.circuit.wire(Expr::any(able));
            movers.extend((!is_able.is_false()).then_some(Mover { component, is_able, takes_part: parts }));
        }
        movers
    }
}

pub struct Mover {
    pub component: ComponentId,
    /// Some step of the state moves it.
    pub is_able: Expr,
    /// For each of the flat steps.
    pub takes_part: Vec<Expr>,
}

/// A table ends at its last item that is not zero. Tables that share an index then seem to differ
/// in length, so giving the short ones the same length spares most guards on their indices.
fn pad_tables(gts: &mut Gts) {
    const SHORT: usize = 32;
    let lengths = gts.tables.iter().flat_map(|table| &table.dimensions).copied();
    let common = lengths.filter(|&length| length <= SHORT).max().unwrap_or(1);
    for table in gts.tables.iter_mut() {
        if let [length] = &mut table.dimensions[..] {
            *length = common.max(*length);
        }
    }
}

/// The variables that have more than one value. The others appear in no wire.
pub fn stored_variables(gts: &Gts) -> impl Iterator<Item = (VariableId, &Variable)> {
    gts.variables.entries().filter(|(_, variable)| variable.domain.as_point().is_none())
}

/// Their cells, each with its initial value if it has one.
pub fn stored_cells(gts: &Gts) -> impl Iterator<Item = (Place, Option<i64>)> {
    stored_variables(gts).flat_map(|(id, variable)| {
        cells(id, &variable.dimensions).map(|cell| {
            let initial = variable.initial.as_ref().map(|datum| datum.at_cell(&cell));
            (cell, initial)
        })
    })
}

/// A transition in the model's words, with its place.
pub fn caption(gts: &Gts, transition: &Transition) -> String {
    format!("{}: {} ({})", gts.components[transition.owner].name, transition.name, transition.origin)
}

/// What the name of a transition is made from.
pub fn title(gts: &Gts, transition: &Transition) -> String {
    format!("{} {}", gts.components[transition.owner].name, transition.name)
}

/// A variable in the model's words, with its place.
pub fn description(variable: &Variable) -> String {
    format!("{} in {} ({})", variable.name, variable.domain, variable.origin)
}

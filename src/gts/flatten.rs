//! Flattens a transition into expressions over its source state, for tools that have no statements.
//!
//! The body runs once on symbolic values (King, *Symbolic Execution and Program Testing*, 1976).
//! Both arms of an `If` run and their stores are merged; a loop is unrolled until intervals show
//! that it has ended; each `Choose` becomes an input. Every intermediate value is a gate of one
//! [`Circuit`], so the result grows with the body and not with the number of its paths.

mod checks;
mod circuit;
mod execute;
mod listing;
mod quantify;
#[cfg(test)]
mod tests;

use super::{Datum, Expr, Place, Role, Storage, TransitionId, VariableId};

pub use circuit::{Circuit, Store, cells, positions, unrolled_find};
pub use listing::Listing;
pub use quantify::{Solutions, Stage};

use execute::Outcome;

/// The steps of one transition. Every expression is a wire of the circuit.
pub struct FlatStep {
    /// What each `Choose` gave, in order: an input, or a constant.
    pub chosen: Vec<Expr>,
    /// The inputs among them, each with the values from which a step can be completed.
    pub choices: Vec<Stage>,
    /// The transition has a step, or would leave the bounds. It depends on the state alone.
    pub enabled: Expr,
    /// The step exists, provided that its target satisfies the constraints.
    /// It may depend on the choices and on the next values of the free variables.
    pub condition: Expr,
    /// The cells that it may change, other than free variables.
    pub next: Store,
    pub changes: Expr,
    pub faults: Expr,
    /// With these choices the step leaves the bounds, and the other fields mean nothing.
    pub exceeds: Expr,
    /// Some choice leaves the bounds. It depends on the state alone.
    pub may_exceed: Expr,
    /// The values of the observed expressions when the body ends.
    pub observed: Vec<Expr>,
}

/// The constraints, solved for the free variables.
pub struct Freedom {
    /// All the constraints.
    pub consistent: Expr,
    pub solutions: Solutions,
    /// Each free variable, with the input that stands for its next value.
    pub successors: Vec<(VariableId, VariableId)>,
    /// For each stage: another solution agrees with the state up to this variable and differs in it.
    pub alternatives: Vec<Expr>,
}

impl Circuit<'_> {
    pub fn freedom(&mut self) -> Freedom {
        let variables = self.gts.variables.entries();
        let free =
            variables.filter(|(_, variable)| variable.role == Role::Free && variable.domain.as_point().is_none());
        let free: Vec<VariableId> = free.map(|(id, _)| id).collect();
        let consistent = self.consistent();
        let solutions = self.solve(&consistent, &free);
        let alternative = |Stage { variable, options }: &Stage| {
            Expr::any(options.iter().map(|(value, viable)| Expr::from(*variable).differs(*value).and(viable.clone())))
        };
        let alternatives = solutions.stages.iter().map(|stage| self.wire(alternative(stage))).collect();
        let successors = free.into_iter().map(|variable| (variable, self.successor(variable))).collect();
        Freedom { consistent, solutions, successors, alternatives }
    }

    /// The constraints, solved for the variables that have no initial value.
    pub fn initial_solutions(&mut self) -> Solutions {
        let (mut given, mut unknowns) = (Store::default(), Vec::new());
        for (id, variable) in self.gts.variables.entries() {
            match &variable.initial {
                Some(datum) => given.extend(cells(id, &variable.dimensions).map(|cell| {
                    let value = datum.at_cell(&cell);
                    (cell, value.into())
                })),
                None => unknowns.push(id),
            }
        }
        let consistent = self.consistent();
        let condition = self.substitute(&consistent, &given);
        self.solve(&condition, &unknowns)
    }

    /// `observed` may read temporaries; one that the body did not write is 0.
    pub fn step(&mut self, id: TransitionId, freedom: &Freedom, observed: &[Expr]) -> FlatStep {
        let transition = self.gts.transitions[id].clone();
        let guard = self.translate(&transition.enabled());
        let Outcome { store, chosen, inputs, assumed, faults, exceedances } = self.run(&transition.body);
        let observed = observed.iter().map(|expr| self.evaluate(expr, &store)).collect();
        let next = self.changed_cells(store);
        let changes = self.wire(Expr::any(next.iter().map(|(cell, value)| value.clone().differs(cell.clone()))));
        let exceeds = self.wire(Expr::any(exceedances.iter().cloned()));
        let admitted = self.wire(guard.clone().and(assumed));

        let moves_if = |free_changes: Expr| match transition.must_change {
            true => (!faults.clone()).and(changes.clone().or(free_changes)),
            false => true.into(),
        };
        let free_changes = Expr::any(freedom.successors.iter().map(|&(free, next)| Expr::from(next).differs(free)));
        let stays_on_fault = (!faults.clone()).or(!free_changes.clone());
        let condition = self.wire(Expr::all([admitted.clone(), stays_on_fault, moves_if(free_changes)]));

        let mut demands = self.constraints_after(&next, freedom);
        demands.push(moves_if(Expr::any(freedom.alternatives.iter().cloned())));
        let completed = Expr::all(demands.into_iter().map(|demand| exceeds.clone().or(demand)));
        let completed = self.wire(admitted.and(completed));
        let Solutions { exist: enabled, stages: choices } = self.solve(&completed, &inputs);

        let ways: Vec<Expr> = exceedances.iter().map(|way| self.solve(way, &inputs).exist).collect();
        let may_exceed = self.wire(guard.and(Expr::any(ways)));
        FlatStep { chosen, choices, enabled, condition, next, changes, faults, exceeds, may_exceed, observed }
    }

    fn consistent(&mut self) -> Expr {
        self.translate(&Expr::all(self.gts.constraints.iter().map(|constraint| constraint.test.clone())))
    }

    /// What it takes for the free variables to have a solution after `next`, beyond what the source state shows.
    fn constraints_after(&mut self, next: &Store, freedom: &Freedom) -> Vec<Expr> {
        let before = self.conjuncts(&freedom.solutions.exist);
        let after = self.substitute(&freedom.solutions.exist, next);
        self.conjuncts(&after).into_iter().filter(|conjunct| !before.contains(conjunct)).collect()
    }

    fn changed_cells(&mut self, mut store: Store) -> Store {
        store.retain(|cell, value| matches!(cell.storage, Storage::Variable(_)) && *value != self.source(cell));
        store.sort_by_cached_key(|cell, _| {
            (cell.storage, cell.indices.iter().map(Expr::as_constant).collect::<Vec<_>>())
        });
        store
    }
}

impl Datum {
    /// The scalar at a place whose indices are constants.
    pub fn at_cell(&self, cell: &Place) -> i64 {
        self.get(cell.indices.iter().filter_map(Expr::as_constant))
    }
}

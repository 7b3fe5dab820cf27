//! Says whether a condition has a solution, and how to choose one without ever backing up.
//!
//! This is bucket elimination (Dechter, *Bucket elimination: a unifying framework for reasoning*,
//! 1999). The conjuncts that mention the last unknown are its bucket. They are replaced by their
//! disjunction over its values, which mentions only earlier unknowns, and so on to the first. A
//! value that satisfies its bucket, given the earlier ones, can then always be completed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::circuit::{Circuit, Store};
use crate::gts::{DefinitionId, Expr, Node, Place, VariableId};

pub struct Solutions {
    /// There is a solution. It mentions no unknown.
    pub exist: Expr,
    pub stages: Vec<Stage>,
}

/// The choice of one unknown, after those of the earlier stages.
pub struct Stage {
    pub variable: VariableId,
    /// Each value that it may take, with the condition under which it may.
    pub options: Vec<(i64, Expr)>,
}

impl Circuit<'_> {
    pub(super) fn solve(&mut self, condition: &Expr, unknowns: &[VariableId]) -> Solutions {
        if unknowns.is_empty() {
            return Solutions { exist: condition.clone(), stages: Vec::new() };
        }
        let (mut conjuncts, mut stages) = (self.conjuncts(condition), Vec::new());
        for &variable in unknowns.iter().rev() {
            let (cell, mut seen) = (Place::scalar(variable), FxHashMap::default());
            let bucket = conjuncts.extract_if(.., |conjunct| self.mentions(conjunct, &cell, &mut seen));
            let bucket = Expr::all(bucket);
            let options = self.options(&bucket, variable);
            let solvable = self.wire(Expr::any(options.iter().map(|(_, viable)| viable.clone())));
            conjuncts.extend(self.conjuncts(&solvable));
            stages.push(Stage { variable, options });
        }
        stages.reverse();
        Solutions { exist: self.wire(Expr::all(conjuncts)), stages }
    }

    fn options(&mut self, bucket: &Expr, variable: VariableId) -> Vec<(i64, Expr)> {
        let domain = self.gts.variables[variable].domain;
        if !self.can_enumerate(domain, &format!("`{}`", self.gts.variables[variable].name)) {
            return Vec::new();
        }
        let option = |value: i64| {
            let viable = self.substitute(bucket, &Store::from_iter([(Place::scalar(variable), value.into())]));
            (!viable.is_false()).then_some((value, viable))
        };
        (domain.low..=domain.high).filter_map(option).collect()
    }

    /// Whether there is exactly one solution. The conditions must mention only the unknowns.
    pub fn is_unique(&mut self, solutions: &Solutions) -> bool {
        let mut values = Store::default();
        solutions.stages.iter().all(|stage| {
            let viable = stage.options.iter().filter(|(_, viable)| self.substitute(viable, &values).is_true());
            let [(value, _)] = viable.collect::<Vec<_>>()[..] else { return false };
            values.insert(Place::scalar(stage.variable), (*value).into());
            true
        })
    }

    pub(super) fn conjuncts(&self, wire: &Expr) -> Vec<Expr> {
        let (mut pending, mut seen, mut conjuncts) = (vec![wire], FxHashSet::default(), Vec::new());
        while let Some(wire) = pending.pop() {
            match self.open(wire).node() {
                _ if wire.is_true() || !seen.insert(wire) => {}
                Node::All(operands) => pending.extend(operands.iter().rev()),
                _ => conjuncts.push(wire.clone()),
            }
        }
        conjuncts
    }

    /// Whether a wire depends on a cell.
    pub fn depends(&self, wire: &Expr, cell: &Place) -> bool {
        self.mentions(wire, cell, &mut FxHashMap::default())
    }

    fn mentions(&self, wire: &Expr, cell: &Place, seen: &mut FxHashMap<DefinitionId, bool>) -> bool {
        let Node::Definition(gate) = wire.node() else {
            return matches!(wire.node(), Node::Read(read) if read == cell);
        };
        if let Some(&known) = seen.get(gate) {
            return known;
        }
        let found = self.open(wire).children().into_iter().any(|child| self.mentions(child, cell, seen));
        seen.insert(*gate, found);
        found
    }

    /// Puts wires for cells.
    pub fn substitute(&mut self, wire: &Expr, values: &Store) -> Expr {
        self.replace(wire, values, &mut FxHashMap::default())
    }

    fn replace(&mut self, wire: &Expr, values: &Store, done: &mut FxHashMap<Expr, Expr>) -> Expr {
        if let Node::Read(cell) = wire.node() {
            return values.get(cell).unwrap_or(wire).clone();
        }
        if let Some(known) = done.get(wire) {
            return known.clone();
        }
        let operator = self.open(wire).clone().map(|child| self.replace(child, values, done));
        let replaced = self.wire(operator);
        done.insert(wire.clone(), replaced.clone());
        replaced
    }
}

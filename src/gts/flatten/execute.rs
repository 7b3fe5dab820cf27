//! Runs a body on wires.

use super::circuit::{Circuit, Store, cells};
use crate::gts::{Expr, Place, Range, Stmt, Storage, VariableId};

/// A loop that intervals cannot end is unrolled this often; one more round leaves the bounds.
const MAX_UNDECIDED_ROUNDS: usize = 128;
/// Likewise for rounds that are certain to run, over all the loops of a body.
const MAX_ROUNDS: usize = 20_000;

/// What a body comes to, over all its paths.
pub struct Outcome {
    pub store: Store,
    pub chosen: Vec<Expr>,
    pub inputs: Vec<VariableId>,
    /// Every choice is in its range and no `Assume` drops the step.
    pub assumed: Expr,
    pub faults: Expr,
    /// The ways to run `Exceed`.
    pub exceedances: Vec<Expr>,
}

/// The runs that get to one point of the body.
#[derive(Clone)]
struct Branch {
    reached: Expr,
    store: Store,
}

struct Run<'a, 'b> {
    circuit: &'a mut Circuit<'b>,
    /// The branches that have left the body, and those that have left the innermost loop.
    finished: Vec<Branch>,
    broken: Vec<Branch>,
    rounds: usize,
    outcome: Outcome,
}

impl Circuit<'_> {
    pub(super) fn run(&mut self, body: &[Stmt]) -> Outcome {
        let outcome = Outcome {
            store: Store::default(),
            chosen: Vec::new(),
            inputs: Vec::new(),
            assumed: true.into(),
            faults: false.into(),
            exceedances: Vec::new(),
        };
        let mut run = Run { circuit: self, finished: Vec::new(), broken: Vec::new(), rounds: 0, outcome };
        let last = run.block(body, Branch { reached: true.into(), store: Store::default() });
        let finished = std::mem::take(&mut run.finished);
        let store = run.merge_all(finished, last).map(|merged| merged.store).unwrap_or_default();
        Outcome { store, ..run.outcome }
    }
}

impl Run<'_, '_> {
    /// Gives the runs that get to the end of the block, if any can.
    fn block(&mut self, block: &[Stmt], branch: Branch) -> Option<Branch> {
        let branch = (!branch.reached.is_false()).then_some(branch)?;
        block.iter().try_fold(branch, |branch, stmt| self.stmt(stmt, branch))
    }

    fn stmt(&mut self, stmt: &Stmt, mut branch: Branch) -> Option<Branch> {
        match stmt {
            Stmt::Assign(place, value) => {
                let value = self.circuit.evaluate(value, &branch.store);
                self.write(place, value, &mut branch.store);
            }
            Stmt::Clear(place) => self.write(place, 0.into(), &mut branch.store),
            Stmt::Remove { array, index } => self.remove(*array, index, &mut branch.store),
            Stmt::If { condition, then, otherwise } => return self.conditional(condition, then, otherwise, branch),
            Stmt::While { condition, body } => return self.unroll(condition, body, branch),
            Stmt::Choose { target, low, high } => self.choose(target, low, high, &mut branch),
            Stmt::Assume(condition) => {
                let condition = self.circuit.evaluate(condition, &branch.store);
                self.assume(condition, &branch);
            }
            Stmt::Emit(_) | Stmt::Mark(_) | Stmt::Note(_) => {}
            Stmt::Break | Stmt::Finish | Stmt::Fault { .. } | Stmt::Exceed { .. } => {
                self.leave(stmt, branch);
                return None;
            }
        }
        Some(branch)
    }

    fn leave(&mut self, exit: &Stmt, mut branch: Branch) {
        match exit {
            Stmt::Break => self.broken.push(branch),
            Stmt::Exceed { .. } => self.exceed(branch),
            Stmt::Fault { .. } => {
                self.outcome.faults = self.circuit.wire(self.outcome.faults.clone().or(branch.reached.clone()));
                branch.store.retain(|cell, _| matches!(cell.storage, Storage::Temporary(_)));
                self.finished.push(branch);
            }
            _ => self.finished.push(branch),
        }
    }

    fn exceed(&mut self, branch: Branch) {
        self.outcome.exceedances.push(self.circuit.wire(self.outcome.assumed.clone().and(branch.reached)));
    }

    fn assume(&mut self, condition: Expr, branch: &Branch) {
        let demand = (!branch.reached.clone()).or(condition);
        self.outcome.assumed = self.circuit.wire(self.outcome.assumed.clone().and(demand));
    }

    fn choose(&mut self, target: &Place, low: &Expr, high: &Expr, branch: &mut Branch) {
        let (low, high) = (self.circuit.evaluate(low, &branch.store), self.circuit.evaluate(high, &branch.store));
        let range = Range::new(self.circuit.range(&low).low, self.circuit.range(&high).high);
        let value = if range.low < range.high {
            let input = self.circuit.choice(self.outcome.inputs.len(), range);
            self.outcome.inputs.push(input);
            Expr::from(input)
        } else {
            range.low.into()
        };
        self.assume(low.at_most(value.clone()).and(value.clone().at_most(high)), branch);
        self.outcome.chosen.push(value.clone());
        self.write(target, value, &mut branch.store);
    }

    /// Writes every cell under a place, which may have fewer indices than dimensions.
    fn write(&mut self, place: &Place, value: Expr, store: &mut Store) {
        let indices: Vec<Expr> = place.indices.iter().map(|index| self.circuit.evaluate(index, store)).collect();
        let dimensions = self.circuit.gts.dimensions_of(place.storage).to_vec();
        for cell in cells(place.storage, &dimensions) {
            let is_hit =
                Expr::all(indices.iter().zip(&cell.indices).map(|(index, at)| index.clone().equals(at.clone())));
            let is_hit = self.circuit.wire(is_hit);
            if !is_hit.is_false() {
                let written = is_hit.select(value.clone(), self.circuit.cell(&cell, store));
                self.set(cell, written, store);
            }
        }
    }

    fn remove(&mut self, array: VariableId, index: &Expr, store: &mut Store) {
        let index = self.circuit.evaluate(index, store);
        let dimensions = self.circuit.gts.variables[array].dimensions.clone();
        for cell in cells(array, &dimensions) {
            let position = cell.indices[0].as_constant().expect("a cell has constant indices");
            let mut later = cell.clone();
            later.indices[0] = (position + 1).into();
            let later = self.circuit.evaluate(&later.into(), store);
            let moved = index.within(Range::new(0, position)).select(later, self.circuit.cell(&cell, store));
            self.set(cell, moved, store);
        }
    }

    fn set(&mut self, cell: Place, value: Expr, store: &mut Store) {
        // The checks let only its one value be written to such a variable.
        let is_fixed =
            matches!(cell.storage, Storage::Variable(_)) && self.circuit.source(&cell).as_constant().is_some();
        if !is_fixed {
            store.insert(cell, self.circuit.wire(value));
        }
    }

    fn narrowed(&mut self, branch: &Branch, condition: Expr) -> Branch {
        Branch { reached: self.circuit.wire(branch.reached.clone().and(condition)), store: branch.store.clone() }
    }

    fn conditional(&mut self, condition: &Expr, then: &[Stmt], otherwise: &[Stmt], branch: Branch) -> Option<Branch> {
        let condition = self.circuit.evaluate(condition, &branch.store);
        let starts = [self.narrowed(&branch, condition.clone()), self.narrowed(&branch, !condition.clone())];
        let entered = starts.each_ref().map(|start| start.reached.clone());
        let [if_true, if_false] = starts;
        match (self.block(then, if_true), self.block(otherwise, if_false)) {
            (Some(one), Some(other)) => {
                let none_left = one.reached == entered[0] && other.reached == entered[1];
                let reached = if none_left { branch.reached } else { self.circuit.wire(one.reached.or(other.reached)) };
                Some(Branch { reached, store: self.merge(&condition, &one.store, &other.store) })
            }
            (one, other) => one.or(other),
        }
    }

    fn unroll(&mut self, condition: &Expr, body: &[Stmt], entry: Branch) -> Option<Branch> {
        let outer = std::mem::take(&mut self.broken);
        let escapes = self.finished.len() + self.outcome.exceedances.len();
        let (mut running, mut undecided) = (Some(entry.clone()), 0);
        while let Some(branch) = running.take() {
            let goes_on = self.circuit.evaluate(condition, &branch.store);
            let (ended, inside) = (self.narrowed(&branch, !goes_on.clone()), self.narrowed(&branch, goes_on));
            self.broken.extend((!ended.reached.is_false()).then_some(ended));
            undecided += usize::from(!self.broken.is_empty());
            self.rounds += 1;
            if undecided <= MAX_UNDECIDED_ROUNDS && self.rounds <= MAX_ROUNDS && !self.circuit.halted() {
                running = self.block(body, inside);
            } else if !inside.reached.is_false() {
                self.exceed(inside);
            }
        }
        let exits = std::mem::replace(&mut self.broken, outer);
        let none_left = escapes == self.finished.len() + self.outcome.exceedances.len();
        let merged = self.merge_all(exits, None)?;
        Some(if none_left { Branch { reached: entry.reached, ..merged } } else { merged })
    }

    /// Joins branches that no run takes two of.
    fn merge_all(&mut self, branches: Vec<Branch>, last: Option<Branch>) -> Option<Branch> {
        branches.into_iter().chain(last).rev().reduce(|others, branch| Branch {
            store: self.merge(&branch.reached, &branch.store, &others.store),
            reached: self.circuit.wire(branch.reached.or(others.reached)),
        })
    }

    fn merge(&mut self, condition: &Expr, then: &Store, otherwise: &Store) -> Store {
        let written = then.keys().chain(otherwise.keys().filter(|cell| !then.contains_key(*cell)));
        let merged = written.map(|cell| {
            let value = condition.clone().select(self.circuit.cell(cell, then), self.circuit.cell(cell, otherwise));
            (cell.clone(), self.circuit.wire(value))
        });
        merged.collect()
    }
}

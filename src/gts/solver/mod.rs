//! Plans how to solve the constraints for the free variables.
//!
//! The plan is a backtracking search in a fixed order (Dechter, *Constraint Processing*, chapter 5):
//!
//! 1. Conjuncts that share no unknown are solved apart, so a failure in one group never retries another.
//! 2. The next unknown comes from the conjunct that is closest to being decided, narrow ones first.
//! 3. An unknown that an equation fixes is computed. Otherwise inequalities narrow its range.
//! 4. A conjunct is tested once its unknowns are known. Until then its interval relaxation is, which
//!    keeps a sum or a table over many unknowns from being tried in full.

pub mod pin;
mod planner;
pub mod prove;
mod relax;
pub mod rewrite;
#[cfg(test)]
pub(super) mod tests;

use rustc_hash::FxHashMap;

use super::{Expr, Gts, Node, Role, Solver, Stmt, Storage};
use planner::{Group, Planner};
use rewrite::replace;

/// How many expression nodes the search for one initial state may evaluate. Beyond that the
/// question is left to the engines.
const SEARCH_EFFORT: usize = 2_000_000;

/// No initial state exists.
#[derive(Debug)]
pub struct Unsolvable {
    /// Indices of constraints that contradict each other or the initial values.
    pub constraints: Vec<usize>,
}

impl Gts {
    /// Fills in [`Gts::solver`]. Domains must cover every value that the variables will ever have.
    pub fn plan_solver(&mut self) -> Result<(), Unsolvable> {
        let mut temporaries = self.temporaries.clone();
        let mut planner = Planner::new(self, &mut temporaries);
        let initial = planner.plan(|variable| variable.initial.is_none());
        let after_step = planner.plan(|variable| variable.role == Role::Free);
        let contradiction = self.first_unsolvable(&initial).map(|group| group.constraints.clone());
        let program = |groups: Vec<Group>| groups.into_iter().flat_map(|group| group.program).collect();
        self.solver = Solver { initial: program(initial), after_step: program(after_step) };
        self.temporaries = temporaries;
        contradiction.map_or(Ok(()), |constraints| Err(Unsolvable { constraints }))
    }

    fn first_unsolvable<'a>(&self, groups: &'a [Group]) -> Option<&'a Group> {
        let known =
            self.variables.entries().filter_map(|(id, variable)| Some((id.into(), variable.initial.as_ref()?.get([]))));
        let mut search = Search { values: known.collect(), effort: SEARCH_EFFORT };
        groups
            .iter()
            .map_while(|group| Some((group, search.succeeds(&group.program)?)))
            .find(|(_, solved)| !solved)
            .map(|(group, _)| group)
    }
}

/// Looks for one run of a program, where the interpreter would list them all.
struct Search {
    values: FxHashMap<Storage, i64>,
    effort: usize,
}

impl Search {
    /// `None` once the effort is spent.
    fn succeeds(&mut self, program: &[Stmt]) -> Option<bool> {
        for (at, stmt) in program.iter().enumerate() {
            match stmt {
                Stmt::Assume(test) if self.evaluate(test)? == 0 => return Some(false),
                Stmt::Assign(target, value) => {
                    let value = self.evaluate(value)?;
                    self.values.insert(target.storage, value);
                }
                Stmt::Choose { target, low, high } => {
                    for value in self.evaluate(low)?..=self.evaluate(high)? {
                        self.values.insert(target.storage, value);
                        if self.succeeds(&program[at + 1..])? {
                            return Some(true);
                        }
                    }
                    return Some(false);
                }
                _ => {}
            }
        }
        Some(true)
    }

    fn evaluate(&mut self, expr: &Expr) -> Option<i64> {
        let value = replace(expr, &mut |part| {
            self.effort = self.effort.saturating_sub(1);
            let Node::Read(place) = part.node() else { return None };
            Some(self.values[&place.storage].into())
        });
        value.as_constant().filter(|_| self.effort > 0)
    }
}

//! The paths that evidence is made of.

use std::rc::Rc;

use super::branching::{Bound, Checker};
use super::diagram::{Bdd, Direction, Result};
use super::exits::ExitSet;
use super::group::TransitionGroup;
use super::subgraph::Subgraph;
use super::trace::Trace;
use crate::gts::Label;
use crate::logic::oracle::{Found, Oracle, PathConstraint, Start, Walk};
use crate::logic::{Exit, Formula};

impl Oracle for Checker<'_, '_> {
    type State = Bdd;

    fn after_step(&mut self, operand: &Formula, labels: &[Label]) -> Result<Vec<Formula>> {
        self.instantiator.after_step(operand, labels)
    }

    fn holds(&mut self, formula: &Formula, at: Start<Bdd>) -> Result<bool> {
        match at {
            Some(state) => self.states(formula, Bound::Lower)?.meets(state),
            None => self.initially(formula, Bound::Lower),
        }
    }

    fn path(&mut self, from: Start<Bdd>, through: &PathConstraint, goal: &Formula) -> Found<Bdd> {
        let ((subgraph, within), goal) = (self.constraint(through)?, self.states(goal, Bound::Lower)?);
        let from = from.unwrap_or(&self.system.initial);
        // A breadth-first search that finds nothing costs far more than a closure.
        if within != self.system.reached && !subgraph.steps.closure(&goal, &within, Direction::Backward)?.meets(from)? {
            return Ok(None);
        }
        self.tracer.shortest(&subgraph, from, &within, &goal).map(walk)
    }

    fn step(&mut self, from: &Bdd, through: &PathConstraint, goal: &Formula) -> Found<Bdd> {
        let (subgraph, within) = self.constraint(through)?;
        let exit = Exit { action: through.along.clone(), then: goal.clone() };
        for ExitSet { action, targets } in
            self.caring_for(from.clone(), |this| this.exit_sets(&[exit], Bound::Lower))?
        {
            let matches = |step: Option<&TransitionGroup>| match step {
                Some(step) => step.runs().matching(&action),
                None => Ok(self.system.diagrams.constant(false)),
            };
            let steps = subgraph.filtered(self.system, matches)?;
            if let Some(trace) = self.tracer.step(&steps, &from.and(&within)?, &targets)? {
                return Ok(walk(Some(trace)));
            }
        }
        Ok(None)
    }

    fn lasso(&mut self, from: Start<Bdd>, through: &PathConstraint) -> Found<Bdd> {
        let (subgraph, within) = self.constraint(through)?;
        let (fair_states, acceptance) = self.fair_states(&subgraph, &within)?;
        self.tracer.lasso(&subgraph, from.unwrap_or(&self.system.initial), &fair_states, &acceptance).map(walk)
    }
}

impl Checker<'_, '_> {
    fn constraint(&mut self, constraint: &PathConstraint) -> Result<(Rc<Subgraph>, Bdd)> {
        let subgraph = self.subgraph_avoiding(&constraint.along, constraint.avoiding, Bound::Lower)?;
        Ok((subgraph, self.states(&constraint.within, Bound::Lower)?))
    }
}

fn walk(trace: Option<Trace>) -> Option<Walk<Bdd>> {
    trace.map(|trace| Walk { path: trace.path, end: trace.end })
}

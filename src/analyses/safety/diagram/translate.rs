//! Evaluates expressions on diagrams.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Component, Function, Level, Store};
use crate::analyses::safety::timed::TimedModel;
use crate::gts::ids::IdVec;
use crate::gts::solver::rewrite::as_variable;
use crate::gts::{DefinitionId, Expr, Gts, Node, Operator, Sort, VariableId};
use crate::host::budget::Limit;

/// A comparison with a count of so many conditions is built as a vote. The count itself would take cubic time.
const FEWEST_VOTERS: usize = 8;

pub struct Translator<'t, 'b> {
    gts: &'t Gts,
    store: &'t mut Store<'b>,
    variables: FxHashMap<VariableId, Function>,
    definitions: IdVec<DefinitionId, Option<Function>>,
}

impl<'t, 'b> Translator<'t, 'b> {
    pub fn new(model: &'t TimedModel, components: &IdVec<Level, &Component>, store: &'t mut Store<'b>) -> Self {
        let mut variables = FxHashMap::default();
        for (level, component) in components.entries() {
            for (at, &variable) in component.variables.iter().enumerate() {
                let values = component.states.iter().map(|state| store.constant(state.values[at])).collect();
                variables.insert(variable, store.branch(level, values));
            }
        }
        let definitions = model.gts.definitions.iter().map(|_| None).collect();
        Self { gts: &model.gts, store, variables, definitions }
    }

    pub fn function(&mut self, expr: &Expr) -> Result<Function, Limit> {
        match expr.node() {
            Node::Constant(value) => Ok(self.store.constant(*value)),
            Node::Definition(id) => self.definition(*id),
            Node::Before(operand) => self.function(operand),
            Node::Not(operand) => self.function(operand).and_then(|operand| self.store.not(operand)),
            Node::All(operands) => {
                let operands = self.last_levels_first(operands.iter())?;
                operands.into_iter().try_fold(Store::truth(true), |all, operand| self.store.and(all, operand))
            }
            Node::Any(operands) => {
                let operands = self.last_levels_first(operands.iter())?;
                operands.into_iter().try_fold(Store::truth(false), |any, operand| self.store.or(any, operand))
            }
            Node::Binary(operator, left, right) => self.binary(*operator, left, right),
            Node::If(condition, then, otherwise) => {
                let (condition, then) = (self.function(condition)?, self.function(then)?);
                self.function(otherwise).and_then(|otherwise| self.store.select(condition, then, otherwise))
            }
            Node::Read(_) | Node::Lookup(..) | Node::Find { .. } | Node::Index(_) => as_variable(expr)
                .and_then(|variable| self.variables.get(&variable).copied())
                .ok_or_else(|| Limit::Other("the top event reads more than the states of components".into())),
        }
    }

    fn definition(&mut self, id: DefinitionId) -> Result<Function, Limit> {
        if self.definitions[id].is_none() {
            self.definitions[id] = Some(self.function(&self.gts.definitions[id].value)?);
        }
        Ok(self.definitions[id].expect("it was just translated"))
    }

    /// Combining them in this order visits each operand once.
    fn last_levels_first<'e>(&mut self, operands: impl Iterator<Item = &'e Expr>) -> Result<Vec<Function>, Limit> {
        let mut functions = operands.map(|operand| self.function(operand)).collect::<Result<Vec<_>, _>>()?;
        functions.sort_by_key(|&function| Reverse(self.store.level(function)));
        Ok(functions)
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Result<Function, Limit> {
        let vote = match (operator, left.as_constant(), right.as_constant()) {
            (Operator::AtMost, Some(least), _) => Some((right, least, true)),
            (Operator::Less, Some(fewer), _) => Some((right, fewer.saturating_add(1), true)),
            (Operator::Less, _, Some(least)) => Some((left, least, false)),
            (Operator::AtMost, _, Some(fewer)) => Some((left, fewer.saturating_add(1), false)),
            _ => None,
        };
        let mut voters = Vec::new();
        if let Some((count, least, wanted)) = vote
            && self.is_count(count, &mut voters)
            && voters.len() >= FEWEST_VOTERS
        {
            let passes = self.at_least(least.clamp(0, voters.len() as i64 + 1) as usize, &voters)?;
            return if wanted { Ok(passes) } else { self.store.not(passes) };
        }
        let (left, right) = (self.function(left)?, self.function(right)?);
        self.store.apply(operator, left, right)
    }

    /// Whether an expression is a sum of conditions, which it then adds to `voters`.
    fn is_count(&self, expr: &Expr, voters: &mut Vec<Expr>) -> bool {
        let is_condition = match expr.node() {
            Node::Binary(Operator::Add, left, right) => {
                return self.is_count(left, voters) && self.is_count(right, voters);
            }
            Node::Definition(id) if self.gts.definitions[*id].sort != Sort::Bool => {
                return voters.len() < self.variables.len() * FEWEST_VOTERS
                    && self.is_count(&self.gts.definitions[*id].value, voters);
            }
            Node::Definition(_) | Node::Constant(0 | 1) => true,
            _ => expr.is_condition() || as_variable(expr).is_some_and(|id| self.gts.variables[id].sort == Sort::Bool),
        };
        voters.push(expr.clone());
        is_condition
    }

    fn at_least(&mut self, least: usize, voters: &[Expr]) -> Result<Function, Limit> {
        // For each number, that so many of the voters so far are true.
        let mut reached: Vec<Function> = (0..=least).map(|count| Store::truth(count == 0)).collect();
        for (done, voter) in self.last_levels_first(voters.iter())?.into_iter().enumerate() {
            let still_enough = least.saturating_sub(voters.len() - done - 1).max(1);
            for count in (still_enough..=least.min(done + 1)).rev() {
                reached[count] = self.store.select(voter, reached[count - 1], reached[count])?;
            }
        }
        Ok(reached[least])
    }
}

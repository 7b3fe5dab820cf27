//! The states in which a branching-time formula is true.
//!
//! A `min` or `max` whose variable reaches into another fixpoint is iterated from the empty or the
//! full set, with the inner one solved afresh each time. Parts that use no variable are computed once.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::attractor::EdgeRoles;
use super::exits::EdgeSet;
use super::local::Visits;
use super::set::StateSet;
use crate::engines::explicit::graph::{Edge, Graph, StateId};
use crate::gts::{Expr, Label, Name};
use crate::host::budget::Limit;
use crate::logic::{Action, Exit, Extremum, Formula, Goal, Instantiator, Kind, Quantifier, Until};

/// Remembered sets are dropped when they take more than this.
const CACHE_BYTES: usize = 256 << 20;

/// Sets that an operator holds at once, beside those remembered.
const WORKING_SETS: usize = 8;

/// A formula, by its address, and which of its bounds is meant.
pub type Key = (*const Kind, Bound);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bound {
    /// True whatever lies beyond the frontier.
    Lower,
    /// True unless the part explored rules it out.
    Upper,
}

pub struct Valuation<'a> {
    pub graph: &'a Graph<'a>,
    pub fair: bool,
    /// The formula is kept so that its address is not reused.
    formulas: IndexMap<Key, (Formula, StateSet), FxBuildHasher>,
    conditions: IndexMap<Expr, StateSet, FxBuildHasher>,
    /// The enclosing fixpoints, outermost first.
    variables: Vec<(Name, StateSet)>,
    /// The outermost of them that the formula being evaluated has used.
    outermost_used: usize,
    pub instantiator: Instantiator<'a>,
    pub visits: Visits,
}

/// How many sets were remembered at some time.
#[derive(Clone, Copy)]
pub struct Remembered {
    formulas: usize,
    conditions: usize,
}

impl Bound {
    pub fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }
}

impl<'a> Valuation<'a> {
    pub fn new(graph: &'a Graph<'a>, fair: bool) -> Self {
        let (formulas, conditions, variables, visits) = Default::default();
        let instantiator = Instantiator::new(graph.gts(), graph.common_budget());
        Self { graph, fair, formulas, conditions, variables, outermost_used: usize::MAX, instantiator, visits }
    }

    pub fn is_complete(&self) -> bool {
        self.graph.is_complete()
    }

    /// Whether it is true in some, or in every, initial state.
    pub fn initially(&mut self, formula: &Formula, among: Quantifier, bound: Bound) -> Result<bool, Limit> {
        let every = among == Quantifier::ForAll;
        match &*formula.kind {
            _ if self.graph.initial() == 1 && self.graph.cluster().is_none() => return self.at(formula, 0, bound),
            _ if self.graph.on_all_ranks(self.graph.initial() == 0) => return Ok(every),
            Kind::Not(part) => return Ok(!self.initially(part, among.dual(), bound.opposite())?),
            Kind::And(parts) if every => return among.over(parts, |part| self.initially(part, among, bound)),
            Kind::Or(parts) if !every => return among.over(parts, |part| self.initially(part, among, bound)),
            Kind::Until(until) if until.quantifier == among => {
                if let Some(truth) = self.reachability(until, bound)? {
                    return Ok(truth);
                }
            }
            _ => {}
        }
        let set = self.set(formula, bound)?;
        let decides = (0..self.graph.initial() as StateId).any(|state| set.contains(state) != every);
        Ok(self.graph.on_any_rank(decides) != every)
    }

    /// `EF` in some initial state, or `AG` in all of them. Every state is reachable, so these need no edges.
    pub fn reachability(&mut self, until: &Until, bound: Bound) -> Result<Option<bool>, Limit> {
        let open = |side| !self.is_complete() && bound == side;
        Ok(match (until.quantifier, until.weak, &until.goal) {
            _ if until.along != Action::ANY => None,
            (Quantifier::ForAll, true, Goal::State(goal)) if is_constant(goal, false) => {
                Some(!open(Bound::Lower) && !self.is_met(&until.hold.negated(), bound.opposite())?)
            }
            (Quantifier::Exists, false, goal) if is_constant(&until.hold, true) => Some(match goal {
                _ if open(Bound::Upper) => true,
                Goal::State(goal) => match goal.as_condition() {
                    Some(condition) if !self.graph.is_labelled(&condition) => self.graph.satisfiable(&[condition])?[0],
                    _ => self.is_met(goal, bound)?,
                },
                Goal::Step(exits) if exits.iter().any(|exit| exit.then.template().is_some()) => {
                    self.is_met(&Formula::new(Kind::Next(Quantifier::Exists, exits.clone()), ""), bound)?
                }
                Goal::Step(exits) => {
                    let edge_sets = self.edge_sets(exits, bound)?;
                    edge_sets.iter().any(|edges| self.graph.on_all_ranks(edges.has_whole_classes()))
                        || !self.is_empty(&self.leaving(Quantifier::Exists, edge_sets)?)
                }
            }),
            _ => None,
        })
    }

    fn is_met(&mut self, formula: &Formula, bound: Bound) -> Result<bool, Limit> {
        Ok(self.graph.on_any_rank(self.first(formula, bound)?.is_some()))
    }

    /// On every rank.
    #[track_caller]
    pub fn is_empty(&self, set: &StateSet) -> bool {
        self.graph.on_all_ranks(set.is_empty())
    }

    /// The first state where it is true. A template makes a whole set dear, so then the first few are tried singly.
    pub fn first(&mut self, formula: &Formula, bound: Bound) -> Result<Option<StateId>, Limit> {
        let is_dear = self.instantiator.has_templates() && self.graph.cluster().is_none();
        match if is_dear { self.among_first_few(formula, bound)? } else { None } {
            Some(state) => Ok(Some(state)),
            None => Ok(self.set(formula, bound)?.first()),
        }
    }

    pub fn labels(&self, edge: Edge) -> &'a [Label] {
        &self.graph.classes()[edge.class as usize].labels
    }

    pub fn is_known(&self, formula: &Formula, bound: Bound) -> bool {
        self.formulas.contains_key(&self.key(formula, bound))
    }

    pub fn remembered(&self) -> Remembered {
        Remembered { formulas: self.formulas.len(), conditions: self.conditions.len() }
    }

    /// Drops the sets computed since, but for those that other instances share.
    pub fn forget_since(&mut self, earlier: Remembered) {
        let later = self.formulas.split_off(earlier.formulas.min(self.formulas.len()));
        self.formulas.extend(later.into_iter().filter(|(_, (formula, _))| self.instantiator.is_shared(formula)));
        self.conditions.truncate(earlier.conditions);
    }

    pub fn key(&self, formula: &Formula, bound: Bound) -> Key {
        (Arc::as_ptr(&formula.kind), if self.is_complete() { Bound::Lower } else { bound })
    }

    pub fn set(&mut self, formula: &Formula, bound: Bound) -> Result<StateSet, Limit> {
        let key = self.key(formula, bound);
        if let Some((_, set)) = self.formulas.get(&key) {
            return Ok(set.clone());
        }
        self.make_room()?;
        let used_before = std::mem::replace(&mut self.outermost_used, usize::MAX);
        let set = self.compute(formula, bound)?;
        if self.outermost_used >= self.variables.len() {
            self.formulas.insert(key, (formula.clone(), set.clone()));
        }
        self.outermost_used = self.outermost_used.min(used_before);
        Ok(set)
    }

    fn make_room(&mut self) -> Result<(), Limit> {
        self.graph.agree(self.graph.budget().check())?;
        let bytes = |sets: usize| sets * self.graph.states().div_ceil(8);
        let (remembered, working) = (bytes(self.formulas.len() + self.conditions.len()), bytes(WORKING_SETS));
        if self.graph.on_any_rank(remembered > CACHE_BYTES) || self.graph.afford((remembered + working) as u64).is_err()
        {
            self.formulas.clear();
            self.conditions.clear();
            self.graph.afford(working as u64)?;
        }
        Ok(())
    }

    fn compute(&mut self, formula: &Formula, bound: Bound) -> Result<StateSet, Limit> {
        if let Some(condition) = formula.as_condition() {
            return self.satisfying(condition);
        }
        Ok(match &*formula.kind {
            Kind::Atom(condition) => self.satisfying(condition.clone())?,
            Kind::Final => self.with_frontier(self.deadlocks(), bound),
            Kind::Not(part) => self.set(part, bound.opposite())?.complement(),
            Kind::And(parts) => self.junction(true, parts, bound)?,
            Kind::Or(parts) => self.junction(false, parts, bound)?,
            Kind::Implies(premise, conclusion) => match self.set(premise, bound.opposite())? {
                premise if self.is_empty(&premise) => self.filled(true),
                premise => premise.complement().or(&self.set(conclusion, bound)?),
            },
            Kind::Next(quantifier, exits) => {
                let edge_sets = self.edge_sets(exits, bound)?;
                self.with_frontier(self.leaving(*quantifier, edge_sets)?, bound)
            }
            Kind::Necessarily(action, then) => {
                let edge_sets =
                    self.edge_sets(&[Exit { action: action.clone(), then: then.negated() }], bound.opposite())?;
                self.with_frontier(self.leaving(Quantifier::Exists, edge_sets)?, bound.opposite()).complement()
            }
            Kind::Until(until) => self.until(until, bound)?,
            Kind::Fixpoint(extremum, variable, body) => self.fixpoint(*extremum, variable, body, bound)?,
            Kind::Template(_) => unreachable!("the modality before a template takes its instances"),
            Kind::Variable(name) => {
                let at = self.variables.iter().rposition(|(bound, _)| bound == name).expect("a variable is bound");
                self.outermost_used = self.outermost_used.min(at);
                self.variables[at].1.clone()
            }
        })
    }

    fn satisfying(&mut self, condition: Expr) -> Result<StateSet, Limit> {
        if let Some(value) = condition.as_constant() {
            return Ok(self.filled(value != 0));
        }
        if let Some(set) = self.conditions.get(&condition) {
            return Ok(set.clone());
        }
        if let Some(opposite) = self.conditions.get(&!condition.clone()) {
            return Ok(opposite.complement());
        }
        let set = StateSet::from(self.graph.satisfying(&condition)?);
        self.conditions.insert(condition, set.clone());
        Ok(set)
    }

    /// A conjunction if `all`, else a disjunction. Its plain conditions share one pass over the states.
    fn junction(&mut self, all: bool, parts: &[Formula], bound: Bound) -> Result<StateSet, Limit> {
        let mut set = self.satisfying(Formula::joint_condition(all, parts))?;
        for part in parts.iter().filter(|part| part.as_condition().is_none()) {
            set = match all {
                true if !self.is_empty(&set) => set.and(&self.set(part, bound)?),
                false if self.graph.on_any_rank(!set.is_full()) => set.or(&self.set(part, bound)?),
                _ => break,
            };
        }
        Ok(set)
    }

    fn fixpoint(&mut self, extremum: Extremum, name: &Name, body: &Formula, bound: Bound) -> Result<StateSet, Limit> {
        if let Some(solved) = self.by_propagation(extremum, name, body, bound)? {
            return Ok(solved);
        }
        let mut current = self.filled(extremum == Extremum::Greatest);
        loop {
            self.variables.push((name.clone(), current.clone()));
            let next = self.set(body, bound);
            self.variables.pop();
            match next? {
                next if self.graph.on_all_ranks(next == current) => return Ok(current),
                next => current = next,
            }
        }
    }

    /// The states that have an edge, and some or all of whose edges are in one of the sets.
    fn leaving(&self, quantifier: Quantifier, edge_sets: Vec<EdgeSet>) -> Result<StateSet, Limit> {
        let roles =
            EdgeRoles { along: vec![false; self.graph.classes().len()], exits: edge_sets, excluded: Vec::new() };
        roles.attract(self.graph, quantifier, &self.filled(true), self.filled(false))
    }

    pub fn filled(&self, member: bool) -> StateSet {
        StateSet::filled(self.graph.states(), member)
    }

    pub fn deadlocks(&self) -> StateSet {
        let mut set = self.filled(false);
        self.graph.deadlocks().iter().for_each(|&state| set.insert(state));
        set
    }

    /// Anything may be true of the steps of a state that is not yet expanded.
    pub fn with_frontier(&self, mut set: StateSet, bound: Bound) -> StateSet {
        if bound == Bound::Upper {
            set.bits_mut()[self.graph.expanded()..].fill(true);
        }
        set
    }
}

pub fn is_constant(formula: &Formula, truth: bool) -> bool {
    formula.as_condition() == Some(truth.into())
}

/// By class.
pub fn matching(graph: &Graph, action: &Action) -> Vec<bool> {
    graph.classes().iter().map(|class| action.matches(&class.labels)).collect()
}

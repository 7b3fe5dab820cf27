//! The value of a formula in one state, from the states near it.
//!
//! This is cheaper than a whole set as long as few states decide it, so each question has an
//! allowance of visits, and falls back on sets once that is spent.

use indexmap::IndexSet;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::valuation::{Bound, Key, Valuation};
use crate::engines::explicit::graph::{Edge, StateId};
use crate::gts::Interpreter;
use crate::host::budget::Limit;
use crate::logic::{Exit, Formula, Kind, Quantifier, Until};

/// How many states one question may visit before whole sets are the cheaper way.
pub const LOCAL_VISITS: usize = if cfg!(test) { 6 } else { 256 };

/// A visit to a single state costs about as much as so many states of a whole set.
const VISIT_COST: usize = 16;

/// What one question has left to spend, and has learnt.
#[derive(Default)]
pub struct Visits {
    left: usize,
    /// Whether a path from a state decides an until. The formula is kept so that its address is not reused.
    paths: FxHashMap<Key, (Formula, FxHashMap<StateId, bool>)>,
}

/// What a state does to a path that is to prove an existential until, or refute a universal one.
enum Progress {
    Decides,
    /// It can go on to these, if any.
    Continues(Vec<StateId>),
}

impl Valuation<'_> {
    /// Whether it is true in one state.
    pub fn at(&mut self, formula: &Formula, state: StateId, bound: Bound) -> Result<bool, Limit> {
        self.visiting(LOCAL_VISITS, |this| this.locally(formula, state, bound))
    }

    /// The first state where it is true, if that is among the few that one question can look at.
    pub fn among_first_few(&mut self, formula: &Formula, bound: Bound) -> Result<Option<StateId>, Limit> {
        self.visiting(self.visits_worth_a_set(), |this| {
            for state in 0..LOCAL_VISITS.min(this.graph.states()) as StateId {
                if this.visits.left > 0 && this.visit(formula, state, bound)? {
                    return Ok(Some(state));
                }
            }
            Ok(None)
        })
    }

    pub fn visits_worth_a_set(&self) -> usize {
        LOCAL_VISITS + self.graph.states() / VISIT_COST
    }

    /// Asks one question, which may visit so many states.
    pub fn visiting<T>(&mut self, most: usize, question: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.visits, Visits { left: most, ..Visits::default() });
        let answer = question(self);
        self.visits = outer;
        answer
    }

    pub fn visit(&mut self, formula: &Formula, state: StateId, bound: Bound) -> Result<bool, Limit> {
        self.graph.budget().check()?;
        self.visits.left = self.visits.left.saturating_sub(1);
        self.locally(formula, state, bound)
    }

    fn locally(&mut self, formula: &Formula, state: StateId, bound: Bound) -> Result<bool, Limit> {
        if self.visits.left == 0 || self.is_known(formula, bound) {
            return Ok(self.set(formula, bound)?.contains(state));
        }
        let graph = self.graph;
        match &*formula.kind {
            Kind::Atom(condition) => Ok(match condition.as_constant() {
                Some(value) => value != 0,
                None => Interpreter::new(graph.gts(), &graph.state(state)).holds(condition),
            }),
            Kind::Not(part) => Ok(!self.locally(part, state, bound.opposite())?),
            Kind::And(parts) => Quantifier::ForAll.over(parts, |part| self.locally(part, state, bound)),
            Kind::Or(parts) => Quantifier::Exists.over(parts, |part| self.locally(part, state, bound)),
            Kind::Implies(premise, conclusion) => {
                Ok(!self.locally(premise, state, bound.opposite())? || self.locally(conclusion, state, bound)?)
            }
            Kind::Final | Kind::Next(..) | Kind::Necessarily(..) if state as usize >= graph.expanded() => {
                Ok(bound == Bound::Upper)
            }
            Kind::Final => Ok(graph.deadlocks().binary_search(&state).is_ok()),
            Kind::Next(quantifier, exits) => {
                let edges = graph.successors(state);
                Ok(quantifier.over(&edges, |&edge| self.takes_exit(edge, exits, bound))? && !edges.is_empty())
            }
            Kind::Necessarily(action, then) => Quantifier::ForAll.over(graph.successors(state), |edge| {
                Ok(!action.matches(self.labels(edge)) || self.after(edge, Quantifier::ForAll, then, bound)?)
            }),
            Kind::Until(until) => match self.local_until(formula, until, state, bound)? {
                Some(truth) => Ok(truth),
                None => Ok(self.set(formula, bound)?.contains(state)),
            },
            _ => Ok(self.set(formula, bound)?.contains(state)),
        }
    }

    pub fn takes_exit(&mut self, edge: Edge, exits: &[Exit], bound: Bound) -> Result<bool, Limit> {
        Quantifier::Exists.over(exits, |Exit { action, then }| {
            Ok(action.matches(self.labels(edge)) && self.after(edge, Quantifier::Exists, then, bound)?)
        })
    }

    /// Whether the operand of a modality is true where an edge leads, for some or all values that the edge binds.
    pub fn after(&mut self, edge: Edge, values: Quantifier, operand: &Formula, bound: Bound) -> Result<bool, Limit> {
        let instances = self.instantiator.after_step(operand, self.labels(edge))?;
        values.over(&instances, |instance| self.visit(instance, edge.state, bound))
    }

    /// `None` where the whole set is the better way.
    fn local_until(
        &mut self,
        formula: &Formula,
        until: &Until,
        state: StateId,
        bound: Bound,
    ) -> Result<Option<bool>, Limit> {
        if self.graph.initial() == 1
            && state == 0
            && let Some(truth) = self.reachability(until, bound)?
        {
            return Ok(Some(truth));
        }
        // Only the instances of a template are many enough to make this worth while.
        if !self.instantiator.has_templates() || self.instantiator.is_shared(formula) {
            return Ok(None);
        }
        let key = self.key(formula, bound);
        let mut known = self.visits.paths.remove(&key).map(|(_, known)| known).unwrap_or_default();
        let found = self.has_deciding_path(until, state, bound, &mut known)?;
        self.visits.paths.insert(key, (formula.clone(), known));
        Ok(found.map(|found| found == (until.quantifier == Quantifier::Exists)))
    }

    /// Searches breadth first, so that it stops at the nearest state that decides.
    fn has_deciding_path(
        &mut self,
        until: &Until,
        start: StateId,
        bound: Bound,
        known: &mut FxHashMap<StateId, bool>,
    ) -> Result<Option<bool>, Limit> {
        let (mut seen, mut edges) = (IndexSet::<_, FxBuildHasher>::from_iter([start]), Vec::new());
        let mut next = 0;
        while let Some(&state) = seen.get_index(next) {
            let progress = match known.get(&state) {
                Some(true) => Progress::Decides,
                Some(false) => Progress::Continues(Vec::new()),
                None if self.visits.left == 0 => return Ok(None),
                None => self.progress(until, state, bound)?,
            };
            let Progress::Continues(targets) = progress else {
                known.insert(start, true);
                return Ok(Some(true));
            };
            edges.extend(targets.into_iter().map(|target| (next as u32, seen.insert_full(target).0 as u32)));
            next += 1;
        }
        if counts_endless_paths(until) && toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err() {
            known.extend((!self.fair).then_some((start, true)));
            return Ok((!self.fair).then_some(true));
        }
        known.extend(seen.into_iter().map(|state| (state, false)));
        Ok(Some(false))
    }

    fn progress(&mut self, until: &Until, state: StateId, bound: Bound) -> Result<Progress, Limit> {
        let is_existential = until.quantifier == Quantifier::Exists;
        let ending =
            |truth: bool| Ok(if truth == is_existential { Progress::Decides } else { Progress::Continues(Vec::new()) });
        if self.visit(&until.goal_state(), state, bound)? {
            return ending(true);
        }
        if !self.locally(&until.hold, state, bound)? {
            return ending(false);
        }
        if state as usize >= self.graph.expanded() {
            return ending(bound == Bound::Upper);
        }
        let (edges, mut targets) = (self.graph.successors(state), Vec::new());
        for &edge in &edges {
            let takes_exit = self.takes_exit(edge, until.exits(), bound)?;
            if !takes_exit && until.along.matches(self.labels(edge)) {
                targets.push(edge.state);
            } else if takes_exit == is_existential {
                return Ok(Progress::Decides);
            }
        }
        if edges.is_empty() { ending(until.weak) } else { Ok(Progress::Continues(targets)) }
    }
}

/// Whether a path that never meets the goal decides it.
fn counts_endless_paths(until: &Until) -> bool {
    until.weak == (until.quantifier == Quantifier::Exists)
}

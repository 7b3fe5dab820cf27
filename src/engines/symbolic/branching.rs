//! Evaluates UCTL and the mu-calculus on sets of states.
//!
//! Every until becomes a question about some path: a universal one is false where a path breaks
//! it. Such a path reaches a set of states, which is a backward closure, or goes on for ever.
//!
//! While some states are open, a formula has a lower bound, where it is surely true, and an upper
//! bound, where it possibly is. An open state may have any step at all, so it possibly starts any path.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::diagram::{Bdd, Direction, Result};
use super::subgraph::{AcceptanceSet, Subgraph};
use super::system::System;
use super::trace::Tracer;
use crate::gts::{Gts, Name};
use crate::logic::{Action, Exit, Extremum, Formula, Goal, Instantiator, Kind, Quantifier, Until, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bound {
    Lower,
    Upper,
}

/// All its sets are of reached states.
pub struct Checker<'s, 'a> {
    pub system: &'s System<'a>,
    pub tracer: Tracer<'s, 'a>,
    pub deadlocks: Bdd,
    fair: bool,
    subgraphs: FxHashMap<Action, Rc<Subgraph>>,
    /// The formulas are kept, so that their addresses stay their own.
    known: FxHashMap<(*const Kind, Bound), (Formula, Bdd)>,
    /// The enclosing fixpoints, with their present approximations.
    variables: Vec<(Name, Bdd)>,
    /// The outermost of them that the formula being evaluated has used.
    outermost_used: usize,
    pub instantiator: Instantiator<'s>,
    /// Where the set being computed must be right. The instance of a template matters only where its steps lead.
    pub care: Bdd,
}

/// The paths that stay within a set, and either reach a goal or, if they may, go on for ever.
struct Paths {
    subgraph: Rc<Subgraph>,
    within: Bdd,
    goal: Bdd,
    may_be_infinite: bool,
}

impl std::ops::Not for Bound {
    type Output = Bound;

    fn not(self) -> Bound {
        if self == Bound::Lower { Bound::Upper } else { Bound::Lower }
    }
}

impl<'s, 'a> Checker<'s, 'a> {
    /// `gts` is the model that the properties were read against.
    pub fn new(system: &'s System<'a>, gts: &'s Gts, fair: bool) -> Result<Self> {
        Ok(Self {
            system,
            tracer: Tracer::new(system),
            deadlocks: system.deadlocks()?,
            fair,
            subgraphs: FxHashMap::default(),
            known: FxHashMap::default(),
            variables: Vec::new(),
            outermost_used: usize::MAX,
            instantiator: Instantiator::new(gts, system.diagrams.budget()),
            care: system.reached.clone(),
        })
    }

    pub fn verdict(&mut self, formula: &Formula) -> Result<Verdict> {
        // An evaluation that ran into a limit may have left some behind.
        self.variables.clear();
        Ok(match formula.negated() {
            negation if self.initially(&negation, Bound::Lower)? => Verdict::Fails,
            negation if self.initially(&negation, Bound::Upper)? => Verdict::Unknown,
            _ => Verdict::Holds,
        })
    }

    /// Whether it is true in some initial state.
    pub fn initially(&mut self, formula: &Formula, bound: Bound) -> Result<bool> {
        let (operand, truth) = match &*formula.kind {
            Kind::Not(operand) => (operand, false),
            _ => (formula, true),
        };
        if let Kind::Until(until) = &*operand.kind
            && (until.quantifier == Quantifier::Exists) == truth
            && until.along == Action::ANY
            && (truth || until.exits().is_empty())
        {
            // Every state is reached from some initial one, so `EF` needs no search.
            let paths = self.paths(until, bound)?;
            if paths.within == self.system.reached && !paths.may_be_infinite {
                return Ok(!paths.goal.is_false());
            }
        }
        self.states(formula, bound)?.meets(&self.system.initial)
    }

    pub fn states(&mut self, formula: &Formula, bound: Bound) -> Result<Bdd> {
        let bound = if self.system.open.is_false() { Bound::Lower } else { bound };
        let key = (Arc::as_ptr(&formula.kind), bound);
        if let Some((_, known)) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let used_outside = std::mem::replace(&mut self.outermost_used, usize::MAX);
        let looks_far = matches!(*formula.kind, Kind::Until(_) | Kind::Fixpoint(..));
        let care = if looks_far { self.system.reached.clone() } else { self.care.clone() };
        let is_whole = care == self.system.reached;
        let states = self.caring_for(care, |this| this.evaluate(&formula.kind, bound))?;
        if is_whole && self.outermost_used >= self.variables.len() {
            self.known.insert(key, (formula.clone(), states.clone()));
        }
        self.outermost_used = self.outermost_used.min(used_outside);
        Ok(states)
    }

    pub fn caring_for<T>(&mut self, care: Bdd, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.care, care);
        let result = work(self);
        self.care = outer;
        result
    }

    fn states_against(&mut self, formula: &Formula, bound: Bound) -> Result<Bdd> {
        self.system.reached.without(&self.states(formula, !bound)?)
    }

    fn evaluate(&mut self, kind: &Kind, bound: Bound) -> Result<Bdd> {
        let System { reached, diagrams, .. } = self.system;
        match kind {
            Kind::Atom(condition) => self.system.satisfying(condition),
            Kind::Final => self.deadlocks.or(&self.unexplored(bound)),
            Kind::Not(operand) => self.states_against(operand, bound),
            Kind::And(parts) => diagrams.all(parts.iter().map(|part| self.states(part, bound)))?.and(reached),
            Kind::Or(parts) => diagrams.any(parts.iter().map(|part| self.states(part, bound))),
            Kind::Implies(premise, conclusion) => {
                self.states_against(premise, bound)?.or(&self.states(conclusion, bound)?)
            }
            Kind::Next(Quantifier::Exists, exits) => self.leaving(exits, bound),
            Kind::Next(Quantifier::ForAll, exits) => {
                reached.without(&self.missing_exits(&Action::ANY, exits, !bound)?.or(&self.deadlocks)?)
            }
            Kind::Necessarily(action, then) => {
                reached.without(&self.leaving(&[Exit { action: action.clone(), then: then.negated() }], !bound)?)
            }
            Kind::Until(until) if until.quantifier == Quantifier::Exists => {
                let paths = self.paths(until, bound)?;
                self.starts(&paths)
            }
            Kind::Until(until) => {
                let paths = self.paths(until, !bound)?;
                reached.without(&self.starts(&paths)?)
            }
            Kind::Fixpoint(extremum, name, body) => self.fixpoint(*extremum, name, body, bound),
            Kind::Template(_) => unreachable!("the modality before a template takes its instances"),
            Kind::Variable(name) => {
                let at = self.variables.iter().rposition(|(own, _)| own == name).expect("a variable is bound");
                self.outermost_used = self.outermost_used.min(at);
                Ok(self.variables[at].1.clone())
            }
        }
    }

    fn fixpoint(&mut self, extremum: Extremum, name: &Name, body: &Formula, bound: Bound) -> Result<Bdd> {
        let mut approximation =
            self.system.reached.and(&self.system.diagrams.constant(extremum == Extremum::Greatest))?;
        loop {
            self.variables.push((name.clone(), approximation.clone()));
            let next = self.states(body, bound)?;
            self.variables.pop();
            if next == approximation {
                return Ok(next);
            }
            approximation = next;
        }
    }

    pub fn unexplored(&self, bound: Bound) -> Bdd {
        if bound == Bound::Upper { self.system.open.clone() } else { self.system.diagrams.constant(false) }
    }

    /// The paths that show an existential until to be true, or a universal one to be false.
    fn paths(&mut self, until: &Until, bound: Bound) -> Result<Paths> {
        let may_be_infinite = until.weak == (until.quantifier == Quantifier::Exists);
        let mut ends = if may_be_infinite { self.deadlocks.clone() } else { self.system.diagrams.constant(false) };
        ends.include(&self.unexplored(bound))?;
        if until.quantifier == Quantifier::Exists {
            let within = self.states(&until.hold, bound)?;
            let mut goal = ends.or(&self.leaving(until.exits(), bound)?)?.and(&within)?;
            if let Goal::State(state) = &until.goal {
                goal.include(&self.states(state, bound)?)?;
            }
            return Ok(Paths { subgraph: self.subgraph(&until.along)?, within, goal, may_be_infinite });
        }
        let within = match &until.goal {
            Goal::State(state) => self.states_against(state, bound)?,
            Goal::Step(_) => self.system.reached.clone(),
        };
        ends.include(&self.states_against(&until.hold, bound)?)?;
        if until.along != Action::ANY {
            ends.include(&self.missing_exits(&Action::Not(Box::new(until.along.clone())), until.exits(), bound)?)?;
        }
        Ok(Paths {
            subgraph: self.subgraph_avoiding(&until.along, until.exits(), bound)?,
            goal: ends.and(&within)?,
            within,
            may_be_infinite,
        })
    }

    fn starts(&mut self, Paths { subgraph, within, goal, may_be_infinite }: &Paths) -> Result<Bdd> {
        self.system.report("checking");
        let reaching = subgraph.steps.closure(goal, within, Direction::Backward)?;
        if !may_be_infinite {
            return Ok(reaching);
        }
        reaching.or(&self.fair_states(subgraph, &within.without(&reaching)?)?.0)
    }

    /// The states that start an infinite path inside a set, a fair one if need be, and its acceptance sets.
    pub fn fair_states(&mut self, subgraph: &Subgraph, within: &Bdd) -> Result<(Bdd, Vec<AcceptanceSet>)> {
        let endless = subgraph.fair_states(&within.without(&self.system.open)?, &[])?;
        let acceptance = if endless.is_false() { Vec::new() } else { self.fairness(subgraph)? };
        Ok((subgraph.fair_states(&endless, &acceptance)?, acceptance))
    }

    pub fn fairness(&mut self, subgraph: &Subgraph) -> Result<Vec<AcceptanceSet>> {
        if self.fair {
            AcceptanceSet::of_weak_fairness(self.system, &*self.subgraph(&Action::ANY)?, subgraph)
        } else {
            Ok(Vec::new())
        }
    }

    pub fn subgraph(&mut self, action: &Action) -> Result<Rc<Subgraph>> {
        if !self.subgraphs.contains_key(action) {
            let subgraph = Subgraph::of(self.system, |each| each.runs().matching(action))?;
            self.subgraphs.insert(action.clone(), Rc::new(subgraph));
        }
        Ok(self.subgraphs[action].clone())
    }
}

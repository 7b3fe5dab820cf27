//! Evaluates UCTL and the mu-calculus on sets of states.
//!
//! Every until becomes a question about some path: a universal one is false where a path breaks
//! it. Such a path reaches a set of states, which is a backward closure, or goes on for ever.
//!
//! While some states are open, a formula has two sets: where it is surely true, and where it
//! possibly is. An open state may have any step at all, so it possibly starts any path.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::diagram::{Bdd, Direction, Result};
use super::lane::{Duty, Lane};
use super::system::System;
use super::trail::{Tracer, Trail};
use crate::gts::Name;
use crate::logic::oracle::{Corridor, Found, Oracle, Start, Walk};
use crate::logic::{Action, Exit, Extremum, Formula, Goal, Kind, Quantifier, Until, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Surely,
    Possibly,
}

/// All its sets are of reached states.
pub struct Checker<'s, 'a> {
    pub system: &'s System<'a>,
    pub tracer: Tracer<'s, 'a>,
    pub deadlocks: Bdd,
    fair: bool,
    lanes: FxHashMap<Action, Rc<Lane>>,
    /// The formulas are kept, so that their addresses stay their own.
    known: FxHashMap<(*const Kind, Side), (Formula, Bdd)>,
    /// The enclosing fixpoints, with their present approximations.
    variables: Vec<(Name, Bdd)>,
    /// The outermost of them that the formula being evaluated has used.
    outermost_used: usize,
}

/// The paths that stay within a set, and either reach a goal or, if they may, go on for ever.
struct Paths {
    lane: Rc<Lane>,
    within: Bdd,
    goal: Bdd,
    may_last: bool,
}

impl std::ops::Not for Side {
    type Output = Side;

    fn not(self) -> Side {
        if self == Side::Surely { Side::Possibly } else { Side::Surely }
    }
}

impl<'s, 'a> Checker<'s, 'a> {
    pub fn new(system: &'s System<'a>, fair: bool) -> Result<Self> {
        Ok(Self {
            system,
            tracer: Tracer::new(system),
            deadlocks: system.deadlocks()?,
            fair,
            lanes: FxHashMap::default(),
            known: FxHashMap::default(),
            variables: Vec::new(),
            outermost_used: usize::MAX,
        })
    }

    pub fn verdict(&mut self, formula: &Formula) -> Result<Verdict> {
        // An evaluation that ran into a limit may have left some behind.
        self.variables.clear();
        Ok(match formula.negated() {
            negation if self.initially(&negation, Side::Surely)? => Verdict::Fails,
            negation if self.initially(&negation, Side::Possibly)? => Verdict::Unknown,
            _ => Verdict::Holds,
        })
    }

    /// Whether it is true in some initial state.
    fn initially(&mut self, formula: &Formula, side: Side) -> Result<bool> {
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
            let paths = self.paths(until, side)?;
            if paths.within == self.system.reached && !paths.may_last {
                return Ok(!paths.goal.is_false());
            }
        }
        self.states(formula, side)?.meets(&self.system.initial)
    }

    fn states(&mut self, formula: &Formula, side: Side) -> Result<Bdd> {
        let side = if self.system.open.is_false() { Side::Surely } else { side };
        let key = (Arc::as_ptr(&formula.kind), side);
        if let Some((_, known)) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let used_outside = std::mem::replace(&mut self.outermost_used, usize::MAX);
        let states = self.evaluate(&formula.kind, side)?;
        if self.outermost_used >= self.variables.len() {
            self.known.insert(key, (formula.clone(), states.clone()));
        }
        self.outermost_used = self.outermost_used.min(used_outside);
        Ok(states)
    }

    fn states_against(&mut self, formula: &Formula, side: Side) -> Result<Bdd> {
        self.system.reached.without(&self.states(formula, !side)?)
    }

    fn evaluate(&mut self, kind: &Kind, side: Side) -> Result<Bdd> {
        let System { reached, diagrams, .. } = self.system;
        match kind {
            Kind::Atom(condition) => self.system.satisfying(condition),
            Kind::Final => self.deadlocks.or(&self.unexplored(side)),
            Kind::Not(operand) => self.states_against(operand, side),
            Kind::And(parts) => diagrams.all(parts.iter().map(|part| self.states(part, side)))?.and(reached),
            Kind::Or(parts) => diagrams.any(parts.iter().map(|part| self.states(part, side))),
            Kind::Implies(premise, conclusion) => {
                self.states_against(premise, side)?.or(&self.states(conclusion, side)?)
            }
            Kind::Next(Quantifier::Exists, exits) => self.leaving(exits, side),
            Kind::Next(Quantifier::ForAll, exits) => {
                reached.without(&self.straying(&Action::ANY, exits, !side)?.or(&self.deadlocks)?)
            }
            Kind::Necessarily(action, then) => {
                let failing = self.states_against(then, !side)?;
                reached.without(&self.lane(action)?.before(&failing)?.or(&self.unexplored(!side))?)
            }
            Kind::Until(until) if until.quantifier == Quantifier::Exists => {
                let paths = self.paths(until, side)?;
                self.starts(&paths)
            }
            Kind::Until(until) => {
                let paths = self.paths(until, !side)?;
                reached.without(&self.starts(&paths)?)
            }
            Kind::Fixpoint(extremum, name, body) => self.fixpoint(*extremum, name, body, side),
            Kind::Variable(name) => {
                let at = self.variables.iter().rposition(|(bound, _)| bound == name).expect("a variable is bound");
                self.outermost_used = self.outermost_used.min(at);
                Ok(self.variables[at].1.clone())
            }
        }
    }

    fn fixpoint(&mut self, extremum: Extremum, name: &Name, body: &Formula, side: Side) -> Result<Bdd> {
        let mut approximation =
            self.system.reached.and(&self.system.diagrams.constant(extremum == Extremum::Greatest))?;
        loop {
            self.variables.push((name.clone(), approximation.clone()));
            let next = self.states(body, side)?;
            self.variables.pop();
            if next == approximation {
                return Ok(next);
            }
            approximation = next;
        }
    }

    fn unexplored(&self, side: Side) -> Bdd {
        if side == Side::Possibly { self.system.open.clone() } else { self.system.diagrams.constant(false) }
    }

    /// The states with a step that takes one of the exits.
    fn leaving(&mut self, exits: &[Exit], side: Side) -> Result<Bdd> {
        let mut leaving = self.unexplored(side);
        for Exit { action, then } in exits {
            leaving.include(&self.lane(action)?.before(&self.states(then, side)?)?.and(&self.system.reached)?)?;
        }
        Ok(leaving)
    }

    /// The states with a step that matches `along` and takes none of the exits.
    fn straying(&mut self, along: &Action, exits: &[Exit], side: Side) -> Result<Bdd> {
        let (mut targets, mut selective) = (self.system.reached.clone(), Vec::new());
        for exit in exits {
            match exit.action {
                Action::ANY => targets.exclude(&self.states(&exit.then, !side)?)?,
                _ => selective.push(exit.clone()),
            }
        }
        self.lane_avoiding(along, &selective, side)?
            .before(&targets)?
            .and(&self.system.reached)?
            .or(&self.unexplored(side))
    }

    /// The paths that show an existential until to be true, or a universal one to be false.
    fn paths(&mut self, until: &Until, side: Side) -> Result<Paths> {
        let may_last = until.weak == (until.quantifier == Quantifier::Exists);
        let mut ends = if may_last { self.deadlocks.clone() } else { self.system.diagrams.constant(false) };
        ends.include(&self.unexplored(side))?;
        if until.quantifier == Quantifier::Exists {
            let within = self.states(&until.hold, side)?;
            let mut goal = ends.or(&self.leaving(until.exits(), side)?)?.and(&within)?;
            if let Goal::State(state) = &until.goal {
                goal.include(&self.states(state, side)?)?;
            }
            return Ok(Paths { lane: self.lane(&until.along)?, within, goal, may_last });
        }
        let within = match &until.goal {
            Goal::State(state) => self.states_against(state, side)?,
            Goal::Step(_) => self.system.reached.clone(),
        };
        ends.include(&self.states_against(&until.hold, side)?)?;
        if until.along != Action::ANY {
            ends.include(&self.straying(&Action::Not(Box::new(until.along.clone())), until.exits(), side)?)?;
        }
        Ok(Paths {
            lane: self.lane_avoiding(&until.along, until.exits(), side)?,
            goal: ends.and(&within)?,
            within,
            may_last,
        })
    }

    fn starts(&mut self, Paths { lane, within, goal, may_last }: &Paths) -> Result<Bdd> {
        self.system.report("checking");
        let reaching = lane.steps.closure(goal, within, Direction::Backward)?;
        if !may_last {
            return Ok(reaching);
        }
        reaching.or(&self.lasting(lane, &within.without(&reaching)?)?.0)
    }

    /// The states that start an infinite path inside a set, a fair one if need be, and that path's duties.
    fn lasting(&mut self, lane: &Lane, within: &Bdd) -> Result<(Bdd, Vec<Duty>)> {
        let endless = lane.lasting(&within.without(&self.system.open)?, &[])?;
        let duties = if endless.is_false() { Vec::new() } else { self.fairness(lane)? };
        Ok((lane.lasting(&endless, &duties)?, duties))
    }

    pub fn fairness(&mut self, lane: &Lane) -> Result<Vec<Duty>> {
        if self.fair { Duty::of_fairness(self.system, &*self.lane(&Action::ANY)?, lane) } else { Ok(Vec::new()) }
    }

    pub fn lane(&mut self, action: &Action) -> Result<Rc<Lane>> {
        if !self.lanes.contains_key(action) {
            let lane = Lane::of(self.system, |each| each.runs().matching(action))?;
            self.lanes.insert(action.clone(), Rc::new(lane));
        }
        Ok(self.lanes[action].clone())
    }

    /// The steps that match `along` and take none of the exits.
    fn lane_avoiding(&mut self, along: &Action, exits: &[Exit], side: Side) -> Result<Rc<Lane>> {
        if exits.is_empty() {
            return self.lane(along);
        }
        let mut targets = Vec::new();
        for exit in exits {
            let states = self.states(&exit.then, !side)?;
            targets.push(if states == self.system.reached { self.system.diagrams.constant(true) } else { states });
        }
        let lane = Lane::of(self.system, |each| {
            exits.iter().zip(&targets).try_fold(each.runs().matching(along)?, |runs, (exit, targets)| {
                let matching = each.runs().matching(&exit.action)?;
                if matching.is_false() {
                    Ok(runs)
                } else {
                    runs.without(&matching.and(&targets.after(&each.relation.written)?)?)
                }
            })
        });
        lane.map(Rc::new)
    }

    fn corridor(&mut self, corridor: &Corridor) -> Result<(Rc<Lane>, Bdd)> {
        let lane = self.lane_avoiding(&corridor.along, corridor.avoiding, Side::Surely)?;
        Ok((lane, self.states(&corridor.within, Side::Surely)?))
    }
}

fn walk(trail: Option<Trail>) -> Option<Walk<Bdd>> {
    trail.map(|trail| Walk { path: trail.path, end: trail.end })
}

impl Oracle for Checker<'_, '_> {
    type Place = Bdd;

    fn holds(&mut self, formula: &Formula, at: Start<Bdd>) -> Result<bool> {
        match at {
            Some(state) => self.states(formula, Side::Surely)?.meets(state),
            None => self.initially(formula, Side::Surely),
        }
    }

    fn path(&mut self, from: Start<Bdd>, through: &Corridor, goal: &Formula) -> Found<Bdd> {
        let ((lane, within), goal) = (self.corridor(through)?, self.states(goal, Side::Surely)?);
        let from = from.unwrap_or(&self.system.initial);
        // A breadth-first search that finds nothing costs far more than a closure.
        if within != self.system.reached && !lane.steps.closure(&goal, &within, Direction::Backward)?.meets(from)? {
            return Ok(None);
        }
        self.tracer.shortest(&lane, from, &within, &goal).map(walk)
    }

    fn step(&mut self, from: &Bdd, through: &Corridor, goal: &Formula) -> Found<Bdd> {
        let ((lane, within), goal) = (self.corridor(through)?, self.states(goal, Side::Surely)?);
        self.tracer.step(&lane, &from.and(&within)?, &goal).map(walk)
    }

    fn lasso(&mut self, from: Start<Bdd>, through: &Corridor) -> Found<Bdd> {
        let (lane, within) = self.corridor(through)?;
        let (lasting, duties) = self.lasting(&lane, &within)?;
        self.tracer.lasso(&lane, from.unwrap_or(&self.system.initial), &lasting, &duties).map(walk)
    }
}

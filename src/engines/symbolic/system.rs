//! A model as diagrams, and the search for its reachable states.

use std::rc::Rc;

use super::diagram::{Bdd, Diagrams, Direction, Result, Steps};
use super::evaluate::{Evaluator, Masking, Scope};
use super::group::{Invariants, TransitionGroup};
use super::layout::Layout;
use crate::gts::ids::IdVec;
use crate::gts::{Datum, Expr, Gts, Interpreter, State, TransitionId};
use crate::host::budget::Limit;
use crate::source::grouped;

/// The operations and nodes that one relation or condition may take over all states.
const ALLOWANCE: u64 = 400_000;
/// After this many relations have been too large, the rest are not tried.
const MAX_TOO_LARGE: usize = 3;

pub struct System<'a> {
    pub layout: &'a Layout<'a>,
    pub diagrams: Diagrams,
    /// Cares for all states.
    whole: Rc<Evaluator<'a>>,
    invariants: Invariants,
    pub groups: IdVec<TransitionId, TransitionGroup<'a>>,
    pub initial: Bdd,
    /// What the search has met.
    pub reached: Bdd,
    /// Every step of a reached state that is not open.
    pub steps: Steps,
    /// The reached states that have a step beyond the bounds, or one that cannot be computed.
    pub open: Bdd,
}

impl<'a> System<'a> {
    pub fn new(layout: &'a Layout<'a>, diagrams: Diagrams) -> Result<Self> {
        let whole = Rc::new(Evaluator::new(layout, diagrams.constant(true), Masking::All));
        let invariants = Invariants::new(&whole)?;
        let (mut groups, mut too_large) = (IdVec::default(), 0);
        for id in layout.gts.transitions.ids() {
            let mut built = TransitionGroup::new(id, &whole, &invariants)?;
            if built.addresses_arrays(layout) {
                built.prepare(&whole, Masking::Wide)?;
            } else if too_large >= MAX_TOO_LARGE
                || diagrams.attempt(ALLOWANCE, || built.build(&whole, &invariants))?.is_none()
            {
                (built, too_large) = (TransitionGroup::new(id, &whole, &invariants)?, too_large + 1);
                built.prepare(&whole, Masking::All)?;
            }
            groups.push(built);
        }
        let initial = initial_values(&whole)?.and(&invariants.all()?)?;
        let (steps, open) = (Steps::new(&diagrams, []), diagrams.constant(false));
        Ok(Self { layout, diagrams, whole, invariants, groups, reached: initial.clone(), initial, steps, open })
    }

    pub fn gts(&self) -> &'a Gts {
        self.layout.gts
    }

    /// Finds the states that can be reached without leaving `within`.
    pub fn explore(&mut self, within: &Bdd) -> Result<()> {
        self.reached = self.initial.and(within)?;
        let mut fresh = self.reached.clone();
        self.learn(&fresh)?;
        loop {
            self.report("exploring");
            self.steps = self.steps_of(|_| true);
            // The states met in earlier rounds have no step that was not known then.
            let unexplored = within.without(&self.reached)?.or(&fresh)?;
            fresh = self.steps.closure(&fresh, &unexplored, Direction::Forward)?.without(&self.reached)?;
            self.reached.include(&fresh)?;
            if !self.learn(&fresh)? {
                break;
            }
        }
        for each in self.groups.iter_mut() {
            each.finish(self.layout, &self.invariants)?;
        }
        let open = self.groups.iter().map(|each| each.out_of_bounds.or(&each.exceeded)?.and(&self.reached));
        self.open = self.diagrams.any(open)?;
        Ok(())
    }

    /// Extends every relation to `states`, and says whether any gained a step.
    fn learn(&mut self, states: &Bdd) -> Result<bool> {
        self.groups
            .iter_mut()
            .try_fold(false, |gained, each| Ok(each.learn(states, self.layout, &self.invariants)? || gained))
    }

    pub fn report(&self, phase: &str) {
        self.diagrams
            .budget()
            .report(format!("{phase} on decision diagrams, {} nodes", grouped(self.diagrams.nodes())));
    }

    /// The steps of some transitions.
    pub fn steps_of(&self, wanted: impl Fn(TransitionId) -> bool) -> Steps {
        Steps::new(&self.diagrams, self.groups.iter().filter(|each| wanted(each.id)).map(|each| each.relation.clone()))
    }

    /// A condition that is right for the reached states.
    pub fn condition(&self, condition: &Expr) -> Result<Bdd> {
        match self.diagrams.attempt(ALLOWANCE, || self.whole.condition(condition, Scope::default()))? {
            Some(holds) => Ok(holds),
            None => {
                Evaluator::new(self.layout, self.reached.clone(), Masking::All).condition(condition, Scope::default())
            }
        }
    }

    /// The reached states that satisfy a condition.
    pub fn satisfying(&self, condition: &Expr) -> Result<Bdd> {
        self.condition(condition)?.and(&self.reached)
    }

    /// The reached states in which one of the steps starts.
    pub fn sources(&self, steps: &Steps) -> Result<Bdd> {
        let anywhere = self.diagrams.constant(true);
        let mut idle = self.reached.clone();
        for relation in steps.relations() {
            idle.exclude(&relation.image(&anywhere, Direction::Backward)?)?;
        }
        self.reached.without(&idle)
    }

    pub fn pick(&self, states: &Bdd) -> Option<State> {
        states.pick().map(|point| self.layout.decode(&point))
    }

    pub fn can_widen(&self) -> Result<bool> {
        Ok(!self.out_of_bounds()?.is_empty())
    }

    /// A reached state for each transition that needs wider bounds.
    pub fn out_of_bounds(&self) -> Result<Vec<State>> {
        let sets = self.groups.iter().map(|each| each.out_of_bounds.and(&self.open));
        sets.filter_map(|set| set.map(|set| self.pick(&set)).transpose()).collect()
    }

    /// Why some states stay open whatever the bounds.
    pub fn uncomputable_step(&self) -> Result<Option<Limit>> {
        let exceeded = self.diagrams.any(self.groups.iter().map(|each| each.exceeded.and(&self.open)))?;
        Ok(self.pick(&exceeded).map(|state| {
            Limit::Other(match Interpreter::new(self.gts(), &state).steps() {
                Err(exceeded) => exceeded.to_string(),
                Ok(_) => "a step chooses among more values than the symbolic engine has room for".into(),
            })
        }))
    }
}

fn initial_values(whole: &Evaluator) -> Result<Bdd> {
    let (layout, variables) = (whole.layout, &whole.layout.gts.variables);
    let state = variables.iter().map(|variable| variable.initial.clone().unwrap_or(Datum::ZERO)).collect();
    let given = (0..layout.cells.count()).filter(|&cell| variables[layout.cells.owner(cell)].initial.is_some());
    let mut values = layout.encode(&whole.diagrams, &state, given)?;
    for (id, variable) in variables.entries().filter(|(_, variable)| variable.initial.is_none()) {
        values.keep(&whole.word(&id.into(), Scope::default())?.is_in(variable.domain)?)?;
    }
    Ok(values)
}

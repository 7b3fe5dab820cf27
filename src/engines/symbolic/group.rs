//! Turns a transition into a relation.
//!
//! The relation over all states is tried first. Where that is too large, as it is for queues and
//! for arithmetic on wide numbers, the relation is learnt instead: it is extended to each new
//! combination of the values that the transition reads, as the search meets it (Blom and van de
//! Pol, ICTAC 2008).

use std::rc::Rc;

use super::cell_set::CellSet;
use super::diagram::{Bdd, Relation, Result};
use super::evaluate::{Cases, Evaluator, Masking, Scope};
use super::execute::Effect;
use super::layout::Layout;
use crate::gts::{Label, Role, Stmt, TransitionId};
use crate::logic::Action;
use crate::source::Span;

/// A part of a guard that reads no more bits than this has a small diagram, whatever it is.
const SIMPLE_GUARD_BITS: usize = 12;

/// What every state satisfies.
pub struct Invariants {
    free: CellSet,
    /// The domains of the free variables, and the constraints on them.
    on_free: Bdd,
    /// The other constraints, with the cells that each reads.
    others: Vec<(CellSet, Bdd)>,
}

/// The steps of one transition, as a relation over the cells that it reads and writes.
pub struct TransitionGroup<'a> {
    pub id: TransitionId,
    writes: CellSet,
    /// With the free variables.
    pub changes: CellSet,
    pub relation: Relation,
    /// The states for which `relation` is known. It tests only what the transition reads.
    known: Bdd,
    /// Where the simple parts of the guard hold. There is nothing to learn elsewhere.
    simple_guard: Bdd,
    masking: Masking,
    /// A cube of the bits that it does not read.
    unread: Bdd,
    /// A cube of the bits of its choices.
    pub choices: Bdd,
    /// The states with a step that does not fit the bounds.
    pub out_of_bounds: Bdd,
    /// The states with a step that cannot be computed.
    pub exceeded: Bdd,
    /// `None` while it is being learnt.
    runs: Option<Runs<'a>>,
}

/// The steps of a transition in full detail.
pub struct Runs<'a> {
    evaluator: Rc<Evaluator<'a>>,
    pub effect: Effect<'a>,
    /// Over the source, the choices and the target.
    pub steps: Bdd,
}

impl Invariants {
    pub fn new(whole: &Evaluator) -> Result<Self> {
        let (gts, cells) = (whole.layout.gts, &whole.layout.cells);
        let free = || gts.variables.entries().filter(|(_, variable)| variable.role == Role::Free);
        let (on_free, others) = (whole.care.clone(), Vec::new());
        let mut invariants = Self { free: free().map(|(id, _)| cells.of(id)).collect(), on_free, others };
        for (id, variable) in free() {
            invariants.on_free.keep(&whole.word(&id.into(), Scope::default())?.is_in(variable.domain)?)?;
        }
        for test in gts.constraints.iter().flat_map(|constraint| constraint.test.conjuncts()) {
            let (reads, holds) = (cells.reads([test]), whole.condition(test, Scope::default())?);
            match reads.overlaps(&invariants.free) {
                true => invariants.on_free.keep(&holds)?,
                false => invariants.others.push((reads, holds)),
            }
        }
        Ok(invariants)
    }

    pub fn all(&self) -> Result<Bdd> {
        self.others.iter().try_fold(self.on_free.clone(), |all, (_, holds)| all.and(holds))
    }

    /// Those that a change to these cells could break, as one condition.
    fn affected_by(&self, changes: &CellSet) -> Result<Bdd> {
        let mut affected_by = self.others.iter().filter(|(reads, _)| reads.overlaps(changes));
        affected_by.try_fold(self.on_free.clone(), |all, (_, holds)| all.and(holds))
    }
}

impl<'a> TransitionGroup<'a> {
    /// Known for no state yet.
    pub fn new(id: TransitionId, whole: &Evaluator<'a>, invariants: &Invariants) -> Result<Self> {
        let (layout, diagrams) = (whole.layout, &whole.diagrams);
        let body = &layout.gts.transitions[id].body;
        let writes = layout.cells.writes(body);
        let changes = writes.clone() | &invariants.free;
        let choices = body.iter().enumerate().filter(|(_, stmt)| matches!(stmt, Stmt::Choose { .. }));
        let none = diagrams.constant(false);
        Ok(Self {
            id,
            relation: Relation { pairs: none.clone(), written: diagrams.cube(layout.of_cells(&changes))? },
            writes,
            changes,
            known: none.clone(),
            simple_guard: diagrams.constant(true),
            masking: Masking::Wide,
            unread: diagrams.constant(true),
            choices: diagrams.cube(choices.flat_map(|(at, _)| layout.of_choice((id, at))).copied())?,
            out_of_bounds: none.clone(),
            exceeded: none,
            runs: None,
        })
    }

    /// Whether it may touch every item of an array, as it does by shifting one or indexing it by a variable.
    pub fn addresses_arrays(&self, layout: &Layout) -> bool {
        let transition = &layout.gts.transitions[self.id];
        let touched = layout.cells.all_reads(transition) | &self.writes;
        let mut variables = touched.iter().map(|cell| layout.cells.of(layout.cells.owner(cell)));
        variables.any(|cells| cells.len() > 1 && touched.covers(&cells))
    }

    /// Makes it known for all the states that the evaluator cares for, in detail.
    pub fn build(&mut self, evaluator: &Rc<Evaluator<'a>>, invariants: &Invariants) -> Result<()> {
        let (layout, diagrams) = (evaluator.layout, &evaluator.diagrams);
        let effect = Effect::of(self.id, evaluator)?;
        let unchanged = || diagrams.unchanged(layout.of_cells(&self.changes));
        let valid = invariants.affected_by(&self.changes)?.after(&self.relation.written)?;
        let mut steps = effect.outcomes(&self.writes, evaluator)?.and(&valid)?;
        if layout.gts.transitions[self.id].must_change {
            steps.exclude(&unchanged()?)?;
        } else if !effect.faults.is_empty() {
            steps
                .include(&diagrams.any(effect.faults.iter().map(|(_, runs)| Ok(runs.clone())))?.and(&unchanged()?)?)?;
        }
        self.relation.pairs.include(&steps.exists(&self.choices)?)?;
        self.out_of_bounds.include(&effect.out_of_bounds.exists(&self.choices)?)?;
        self.exceeded.include(&effect.exceeded.exists(&self.choices)?)?;
        self.known.include(&evaluator.care)?;
        self.runs = (self.known == evaluator.care).then(|| Runs { evaluator: evaluator.clone(), effect, steps });
        Ok(())
    }

    /// Gets ready to be learnt.
    pub fn prepare(&mut self, whole: &Evaluator, masking: Masking) -> Result<()> {
        let (layout, transition) = (whole.layout, &whole.layout.gts.transitions[self.id]);
        let conjuncts = transition.guard.iter().flat_map(|condition| condition.test.conjuncts());
        let simple = conjuncts.filter(|&test| layout.of_cells(&layout.cells.reads([test])).len() <= SIMPLE_GUARD_BITS);
        self.simple_guard = whole.diagrams.all(simple.map(|test| whole.condition(test, Scope::default())))?;
        self.unread =
            whole.diagrams.cube(layout.of_cells(&layout.cells.all().without(&layout.cells.all_reads(transition))))?;
        self.masking = masking;
        Ok(())
    }

    /// Extends it to `states`, and says whether it gained a step.
    pub fn learn(&mut self, states: &Bdd, layout: &'a Layout<'a>, invariants: &Invariants) -> Result<bool> {
        if self.known.is_true() {
            return Ok(false);
        }
        let fresh = states.and_exists(&self.simple_guard, &self.unread)?.without(&self.known)?;
        let before = self.relation.pairs.clone();
        if !fresh.is_false() {
            self.build(&Rc::new(Evaluator::new(layout, fresh, self.masking)), invariants)?;
        }
        Ok(self.relation.pairs != before)
    }

    /// Ends the learning, so that [`TransitionGroup::runs`] covers all that is known.
    pub fn finish(&mut self, layout: &'a Layout<'a>, invariants: &Invariants) -> Result<()> {
        match self.runs {
            Some(_) => Ok(()),
            None => self.build(&Rc::new(Evaluator::new(layout, self.known.clone(), self.masking)), invariants),
        }
    }

    pub fn runs(&self) -> &Runs<'a> {
        self.runs.as_ref().expect("a search finishes every group")
    }

    /// The steps that satisfy a condition on their source, choices and target.
    pub fn pairs_where(&self, condition: &Bdd) -> Result<Bdd> {
        match condition.is_true() {
            true => Ok(self.relation.pairs.clone()),
            false => self.runs().steps.and_exists(condition, &self.choices),
        }
    }
}

impl Runs<'_> {
    /// Tells the runs that match from those that do not.
    pub fn matching(&self, action: &Action) -> Result<Bdd> {
        let (diagrams, emissions) = (&self.evaluator.diagrams, &self.effect.emissions);
        match action {
            Action::Constant(truth) => Ok(diagrams.constant(*truth)),
            Action::Tau => {
                self.simplified(diagrams.any(emissions.iter().map(|emission| Ok(emission.when.clone())))?)?.not()
            }
            Action::Label(pattern) => self.simplified(diagrams.any(emissions.iter().map(|emission| {
                let fits = self.evaluator.condition(&pattern.condition(emission.label), Scope::of(&emission.frame))?;
                fits.and(&emission.when)
            }))?),
            Action::Not(action) => self.matching(action)?.not(),
            Action::And(actions) => diagrams.all(actions.iter().map(|action| self.matching(action))),
            Action::Or(actions) => diagrams.any(actions.iter().map(|action| self.matching(action))),
        }
    }

    /// The runs that end in the run-time error at a place.
    pub fn faulting(&self, origin: &Span) -> Result<Bdd> {
        let here = self.effect.faults.iter().filter(|(own, _)| *own == origin);
        self.evaluator.diagrams.any(here.map(|(_, runs)| Ok(runs.clone())))
    }

    /// Just `true` for a condition that every step meets.
    fn simplified(&self, condition: Bdd) -> Result<Bdd> {
        let always = !condition.is_false() && self.steps.is_within(&condition)?;
        Ok(if always { self.evaluator.diagrams.constant(true) } else { condition })
    }

    /// The labels that emissions with one of these names have in `runs`.
    pub fn labels(&self, wanted: impl Fn(&str) -> bool, runs: &Bdd) -> Result<Cases<Label>> {
        let mut labels = Vec::new();
        for emission in self.effect.emissions.iter().filter(|emission| wanted(&emission.label.name)) {
            labels.extend(self.evaluator.labels(
                emission.label,
                Scope::of(&emission.frame),
                &runs.and(&emission.when)?,
            )?);
        }
        Ok(labels)
    }
}

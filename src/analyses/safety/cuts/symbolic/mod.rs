//! Finds cuts on the symbolic engine, for models that have many states beside their failures.
//!
//! The model gets one more bit for each failure, which says that it has occurred. Projecting the states of
//! the top event onto those bits gives every combination that leads there (Bozzano, Cimatti and Tapparo, ATVA 2007).

mod recording;
mod records;
mod sequences;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use self::recording::Recording;
use self::records::Records;
use super::{Found, List, Question, longest_sequence};
use crate::analyses::safety::diagram::{Families, Family, Level};
use crate::analyses::safety::timed::TimedModel;
use crate::analyses::safety::{FailureId, Stop};
use crate::engines::symbolic::{Bdd, Bit, Direction, Steps, System, Widening};
use crate::gts::ids::IdVec;
use crate::gts::{Expr, Gts, LabelTerm, Stmt, TransitionId};
use crate::host::budget::{Budget, Limit};

/// An explored model that records its failures.
struct Search<'s, 'a> {
    system: &'s System<'a>,
    records: Records,
    instantaneous: Steps,
    /// The reached states in which no instantaneous event is pending.
    stable: Bdd,
    /// The reached states that satisfy the top event, stable or not.
    satisfying: Bdd,
    /// The stable ones among them.
    top: Bdd,
    /// The sets of failures that contain a cut.
    failing: Bdd,
}

/// For a model that knows nothing of time, and whose events are the names of its labels.
pub fn of_labels(gts: &Gts, question: &Question, budget: &Budget) -> Result<Found, Stop> {
    find(gts, None, question, budget)
}

/// `untimed` has the runs of the model.
pub fn of_timed(model: &TimedModel, mut untimed: Gts, question: &Question, budget: &Budget) -> Result<Found, Stop> {
    for (transition, activity) in untimed.transitions.iter_mut().zip(model.activities.iter()) {
        let label = activity.failure.map(|failure| LabelTerm::plain(question.failures.events[failure].name.clone()));
        transition.body.splice(0..0, label.map(Stmt::Emit));
    }
    find(&untimed, Some(model), &Question { top: &model.top, ..*question }, budget)
}

fn find(gts: &Gts, model: Option<&TimedModel>, question: &Question, budget: &Budget) -> Result<Found, Stop> {
    let Recording { mut gts, records } = Recording::new(gts, question.failures);
    let is_instantaneous = |id| model.is_some_and(|model| model.is_instantaneous(id));
    Widening::new(&mut gts, budget).run(|system| {
        let records = Records::new(system, &records)?;
        let everywhere = system.diagrams.constant(true);
        system.explore(&question.order.map_or(Ok(everywhere), |order| records.at_most(order))?)?;
        if !system.open.is_false() {
            return Ok(None);
        }
        system.report("finding the cuts");
        let search = Search::new(system, records, system.steps_of(is_instantaneous), question.top)?;
        if let Some(model) = model {
            let endless = search.endless(model)?;
            if !endless.is_empty() {
                return Ok(Some(Err(model.endless(endless.into_iter().map(|id| model.activities[id].clock)).into())));
            }
        }
        Ok(Some(Ok(search.found(question, budget)?)))
    })?
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(system: &'s System<'a>, records: Records, instantaneous: Steps, top: &Expr) -> Result<Self, Limit> {
        let stable = system.reached.without(&system.sources(&instantaneous)?)?;
        let satisfying = system.satisfying(top)?;
        let top = satisfying.and(&stable)?;
        let failing = records.supersets(&records.of(&top)?)?;
        Ok(Self { system, records, instantaneous, stable, satisfying, top, failing })
    }

    /// The instantaneous transitions of the states from which none leads on to a stable one.
    fn endless(&self, model: &TimedModel) -> Result<Vec<TransitionId>, Limit> {
        let system = self.system;
        let beyond = self.instantaneous.image(&system.reached.not()?, Direction::Backward)?;
        let exits = self.stable.or(&beyond.and(&system.reached)?)?;
        let trapped =
            system.reached.without(&self.instantaneous.closure(&exits, &system.reached, Direction::Backward)?)?;
        let mut endless = Vec::new();
        for id in model.activities.ids().filter(|_| !trapped.is_false()) {
            endless.extend(system.sources(&system.steps_of(|other| other == id))?.meets(&trapped)?.then_some(id));
        }
        Ok(endless)
    }

    fn found(&self, question: &Question, budget: &Budget) -> Result<Found, Limit> {
        let mut failures: IdVec<Level, FailureId> = IdVec::default();
        let levels: FxHashMap<Bit, Level> = self.records.by_bit().map(|(bit, id)| (bit, failures.push(id))).collect();
        let mut families = Families::new(budget);
        let leaves = [Family::no_set(), Family::empty_set()].map(Ok::<_, Limit>);
        let cuts = self.failing.fold(leaves, |bit, without, with| {
            let (without, with) = (without.clone()?, with.clone()?);
            families.without(with, without).map(|needing| families.node(levels[&bit], without, needing))
        })?;
        let mut found = Found::new(families, cuts, failures);
        found.fleeting = !self.satisfying.is_within(&self.failing)?;
        found.searched_to = self.is_truncated()?.then_some(question.order).flatten();
        if let Some(cuts) = found.listed().filter(|_| question.time.is_some() || question.sequences) {
            found.is_static = found.searched_to.is_none() && self.is_static(&cuts)?;
            let longest = longest_sequence(&cuts, question.order);
            let sequences = || if found.is_static { Ok(Vec::new()) } else { self.sequences(&cuts, longest) };
            found.sequences = question.sequences.then(sequences).transpose()?;
        }
        Ok(found)
    }

    /// Whether the order limit stopped a run whose failures held no cut yet.
    fn is_truncated(&self) -> Result<bool, Limit> {
        let harmless = self.system.reached.without(&self.failing)?;
        for relation in self.system.steps.relations() {
            if !relation.image(&harmless, Direction::Forward)?.is_within(&self.system.reached)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the model behaves as a fault tree does. Until the top event, every failure that is in
    /// a cut can occur at any time, and the top event follows at once when a cut is complete.
    fn is_static(&self, cuts: &[List]) -> Result<bool, Limit> {
        let (system, elsewhere) = (self.system, self.system.reached.without(&self.top)?);
        let before = system.steps.closure(&system.initial.and(&elsewhere)?, &elsewhere, Direction::Forward)?;
        let waiting = before.and(&self.stable)?;
        if waiting.meets(&self.failing)? {
            return Ok(false);
        }
        for &failure in cuts.iter().flatten().collect::<BTreeSet<_>>() {
            let occurred = self.records.containing(&[failure])?;
            let possible = system.steps.image(&occurred, Direction::Backward)?;
            if !waiting.without(&occurred)?.is_within(&possible)? {
                return Ok(false);
            }
        }
        Ok(cuts.is_empty() || self.instantaneous.endless(&before, Direction::Backward)?.is_false())
    }
}

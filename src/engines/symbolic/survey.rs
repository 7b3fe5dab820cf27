//! Counts states and steps, and finds the deadlocks, run-time errors and marks among them.

use std::collections::{BTreeMap, BTreeSet};

use bitvec::prelude::*;
use num_bigint::BigUint;

use super::cell_set::CellSet;
use super::diagram::{Bdd, Result};
use super::evaluate::Cases;
use super::group::TransitionGroup;
use super::system::System;
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Label};
use crate::source::Span;

/// The runs of a transition that make a step, and those among them that carry each label.
pub(super) struct Labelling {
    live: Bdd,
    carriers: BTreeMap<Label, Bdd>,
}

impl Labelling {
    pub fn label_sets(&self) -> Result<Cases<Vec<Label>>> {
        let mut sets = Vec::new();
        let mut rest = self.live.clone();
        // Each round takes out the runs with the same labels as one of those left.
        while let Some(run) = rest.pick() {
            let (mut labels, mut alike) = (Vec::new(), rest.clone());
            for (label, carrying) in &self.carriers {
                if carrying.holds(|bit| run.get(bit)) {
                    labels.push(label.clone());
                    alike.keep(carrying)?;
                } else {
                    alike.exclude(carrying)?;
                }
            }
            rest.exclude(&alike)?;
            sets.push((labels, alike));
        }
        Ok(sets)
    }
}

impl<'a> System<'a> {
    pub fn count(&self, states: &Bdd) -> BigUint {
        states.count(self.layout.of_state().count())
    }

    /// The states known to have no step.
    pub fn deadlocks(&self) -> Result<Bdd> {
        self.reached.without(&self.sources(&self.steps)?)?.without(&self.open)
    }

    /// Steps can coincide only if they have the same owner and labels, so each such group is counted alone.
    pub fn count_transitions(&self) -> Result<BigUint> {
        let mut groups = BTreeMap::<(ComponentId, Vec<Label>), Vec<(&TransitionGroup, Bdd)>>::new();
        for each in self.groups.iter() {
            for (labels, runs) in self.by_labels(each)? {
                let pairs = each.pairs_where(&runs)?;
                groups.entry((self.gts().transitions[each.id].owner, labels)).or_default().push((each, pairs));
            }
        }
        let mut total = BigUint::ZERO;
        for members in groups.values() {
            let changes = members.iter().flat_map(|(each, _)| each.changes.runs()).collect::<CellSet>();
            let pairs = self.diagrams.any(members.iter().map(|(each, pairs)| {
                let kept = self.layout.of_cells(&changes.without(&each.changes));
                pairs.and(&self.reached)?.and(&self.diagrams.unchanged(kept)?)
            }))?;
            total += pairs.count(self.layout.of_state().count() + self.layout.of_cells(&changes).len());
        }
        Ok(total)
    }

    /// Splits the runs of a transition from reached states by their sets of labels.
    fn by_labels(&self, each: &TransitionGroup) -> Result<Cases<Vec<Label>>> {
        let labelling = self.labelling(each)?;
        if labelling.carriers.len() > 2
            && let Some(signature) = self.signature(each, &labelling.carriers, &labelling.live)?
        {
            return Ok(vec![(vec![signature.clone()], self.diagrams.constant(true))]);
        }
        labelling.label_sets()
    }

    pub(super) fn labelling(&self, each: &TransitionGroup) -> Result<Labelling> {
        let runs = each.runs();
        let plain = runs.effect.emissions.iter().all(|emission| emission.label.arguments.is_empty());
        let live = runs.steps.exists(&self.diagrams.next_cube(self.layout.of_cells(&each.changes))?)?;
        // Arguments can have far more values over all states than in the reached ones.
        let live = if plain { live } else { live.and(&self.reached)? };
        let mut carriers = BTreeMap::<Label, Bdd>::new();
        for (label, carrying) in runs.labels(|_| true, &live)? {
            carriers.entry(label).or_insert(self.diagrams.constant(false)).include(&carrying)?;
        }
        Ok(Labelling { live, carriers })
    }

    /// A label that every run has and no other transition can, provided that the source decides all
    /// the labels. Then there is no need to list their sets, which a broadcast has very many of.
    fn signature<'l>(
        &self,
        each: &TransitionGroup,
        carriers: &'l BTreeMap<Label, Bdd>,
        live: &Bdd,
    ) -> Result<Option<&'l Label>> {
        for carrying in carriers.values() {
            if carrying.exists(&each.choices)?.meets(&live.without(carrying)?)? {
                return Ok(None);
            }
        }
        let others =
            || self.groups.iter().filter(|other| other.id != each.id).flat_map(|other| &other.runs().effect.emissions);
        let mut constant = carriers.iter().filter(|(_, carrying)| *carrying == live).map(|(label, _)| label);
        Ok(constant.find(|label| others().all(|emission| emission.label.name != label.name)))
    }

    /// Every label with one of these names that a step from `sources` has.
    pub fn labels(&self, wanted: impl Fn(&str) -> bool, sources: &Bdd) -> Result<Vec<Label>> {
        let mut labels = BTreeSet::new();
        for runs in self.groups.iter().map(TransitionGroup::runs) {
            if runs.effect.emissions.iter().any(|emission| wanted(&emission.label.name)) {
                labels.extend(runs.labels(&wanted, &runs.steps.and(sources)?)?.into_iter().map(|(label, _)| label));
            }
        }
        Ok(labels.into_iter().collect())
    }

    pub fn marks(&self) -> Result<BitVec> {
        let mut met = bitvec![0; self.gts().marks.len()];
        for (id, mark) in self.gts().marks.entries() {
            if let Some(when) = &mark.when {
                met.set(id.index(), self.condition(when)?.meets(&self.reached)?);
            }
        }
        for runs in self.groups.iter().map(TransitionGroup::runs) {
            for (mark, passing) in &runs.effect.marks {
                if !met[mark.index()] && passing.and(&runs.steps)?.meets(&self.reached)? {
                    met.set(mark.index(), true);
                }
            }
        }
        Ok(met)
    }

    /// The places of the run-time errors that a reached state may run into.
    pub fn fault_origins(&self) -> Vec<&'a Span> {
        let mut origins = Vec::new();
        for (origin, _) in self.groups.iter().flat_map(|each| &each.runs().effect.faults) {
            if !origins.contains(origin) {
                origins.push(*origin);
            }
        }
        origins
    }
}

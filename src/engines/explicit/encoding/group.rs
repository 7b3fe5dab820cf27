//! The code of a transition group, which sees only the parts that the group depends on.

use std::ops::Range;
use std::sync::Arc;

use super::intern::ValueId;
use super::memo::Effects;
use super::partition::Partition;
use super::tree::{Change, Tree};
use super::{Obstacle, Purpose};
use crate::engines::explicit::code::Program;
use crate::engines::explicit::layout::Layout;
use crate::engines::explicit::lower::{self, Stages, View};
use crate::engines::explicit::next_state::{Allowance, Stepper};
use crate::engines::explicit::observation::{Observation, ObservationId, Observer};
use crate::gts::Folder;
use crate::gts::ids::{Id, IdVec};
use crate::host::budget::{Budget, Limit};

pub struct Group {
    pub program: Arc<Program>,
    stages: Stages,
    /// In the order of the parts, and end to end in the source that the code sees.
    slots: Vec<Slot>,
    words: usize,
}

struct Slot {
    part: usize,
    words: Range<usize>,
    /// It belongs to the group's component. The code flags only the others when it touches them.
    is_own: bool,
}

/// One thread's means to run a group's code.
pub struct Runner {
    stepper: Stepper,
    source: Vec<u64>,
    /// By slot: the number of the value in `source`.
    loaded: Vec<Option<ValueId>>,
    /// The slots that the latest run touched.
    touched: Vec<usize>,
    /// By the decoder's observations: their numbers among those of all groups.
    observations: IdVec<ObservationId, ObservationId>,
}

impl Group {
    pub fn new(
        index: usize,
        partition: &Partition,
        folder: &Folder,
        layout: &Layout,
        observer: &Observer,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let (dependence, mut view, mut slots) = (&partition.groups[index], View::default(), Vec::new());
        for &part in &dependence.parts {
            let (first, is_own) = (view.words, partition.owners[part] == Some(index));
            view.add_part(layout, part, (!is_own).then_some(slots.len()));
            slots.push(Slot { part, words: first..view.words, is_own });
        }
        let (program, stages) = lower::steps(folder, &dependence.transitions, &view, observer, budget)?;
        Ok(Self { program: Arc::new(program), stages, slots, words: view.words })
    }

    /// How many parts its steps depend on in every state.
    pub fn own_parts(&self) -> usize {
        self.slots.iter().filter(|slot| slot.is_own).count()
    }
}

impl Runner {
    pub fn new(group: &Group, budget: Option<&Budget>) -> Self {
        Self {
            stepper: Stepper::new(&group.program, &group.stages, budget),
            source: vec![0; group.words],
            loaded: vec![None; group.slots.len()],
            touched: Vec::new(),
            observations: IdVec::default(),
        }
    }

    /// Computes the group's steps from the state whose parts have these numbers.
    pub fn run(&mut self, group: &Group, tree: &Tree, ids: &[ValueId], allowance: Allowance) -> Result<(), Obstacle> {
        for (slot, loaded) in group.slots.iter().zip(&mut self.loaded) {
            if loaded.replace(ids[slot.part]) != Some(ids[slot.part]) {
                tree.leaf(slot.part).read(ids[slot.part], &mut self.source[slot.words.clone()]);
            }
        }
        self.stepper.frame.erase(group.stages.flags);
        self.stepper.step(group.words, &self.source, allowance)?;
        let flags = &self.stepper.frame.words()[group.stages.flags.offset as usize..];
        self.touched.clear();
        self.touched.extend((0..group.slots.len()).filter(|&slot| group.slots[slot].is_own || flags[slot] != 0));
        Ok(())
    }

    /// The parts that decided the latest run, the group's own first.
    pub fn touched(&self, group: &Group) -> impl Iterator<Item = usize> {
        let slots = self.touched.iter().map(|&slot| &group.slots[slot]);
        slots.clone().filter(|slot| slot.is_own).chain(slots.filter(|slot| !slot.is_own)).map(|slot| slot.part)
    }

    /// Adds what each step of the latest run changes, and says how many repeat another, if that is the purpose.
    pub fn add_effects(
        &mut self,
        (group, tree): (&Group, &Tree),
        purpose: Purpose,
        observations: &mut IdVec<ObservationId, Observation>,
        effects: &mut Effects,
    ) -> Result<usize, Obstacle> {
        let (Stepper { frame, decoder, .. }, first) = (&mut self.stepper, effects.len());
        for step in frame.steps().chunks_exact(group.words + 1) {
            for Slot { part, words, .. } in self.touched.iter().map(|&slot| &group.slots[slot]) {
                let (value, before) = (&step[words.clone()], &self.source[words.clone()]);
                if value.iter().zip(before).fold(0, |differing, (now, before)| differing | (now ^ before)) != 0 {
                    effects.add_change(Change { node: *part as u32, id: tree.leaf(*part).intern(value.len(), value)? });
                }
            }
            let mut observation = ObservationId::from_index(0);
            if purpose == Purpose::Check {
                let own = decoder.decode(step[group.words], frame.words());
                if own.index() == self.observations.len() {
                    self.observations.push(observations.push(decoder.observations[own].clone()));
                }
                observation = self.observations[own];
            }
            effects.end_step(observation);
        }
        let may_repeat = purpose == Purpose::Count && effects.may_repeat(first);
        Ok(if may_repeat { self.stepper.repeats(group.words) } else { 0 })
    }
}

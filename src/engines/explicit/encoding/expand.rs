//! Computes the successors of stored states, in either encoding.

use super::compressed::GroupStepper;
use super::{Encoding, Obstacle, Purpose};
use crate::engines::explicit::next_state::{Allowance, Stepper};
use crate::engines::explicit::observation::{Observation, ObservationId};
use crate::engines::explicit::store::{Batch, StateId, Store};
use crate::engines::explicit::width::{Exactly, Width, with_width};
use crate::host::budget::{Budget, Limit};

/// When counting, the targets of a state are told apart by a table of so many entries, where it can.
const LAST_SOURCES: usize = 1 << 12;

/// So many states that are out of bounds are enough to learn from.
const MOST_OUT_OF_BOUNDS: usize = 4;

const CHECK_BUDGET_EVERY: usize = 64;
/// About what a step takes on its way to the store, if its target is one word.
const STEP_BYTES: usize = 32;

/// How many states ahead the parts of a key are prefetched.
const LOOKAHEAD: StateId = 4;

/// The steps of some states, one state after another.
#[derive(Default)]
pub struct Successors {
    /// As keys.
    pub targets: Batch,
    /// Where the steps of each state end.
    pub ends: Vec<usize>,
    /// When checking: one for each step.
    pub observations: Vec<ObservationId>,
    /// When counting: the steps that have the source, the owner, the labels and the target of another.
    pub repeats: usize,
    /// Some of the states whose steps do not fit the bounds. If there is one, the rest means nothing.
    pub out_of_bounds: Vec<StateId>,
    /// Likewise, if [`Encoding::prepare`] must make room first.
    pub needs_room: bool,
}

/// One thread's means to expand states. It serves until the bounds widen.
pub struct Expander {
    purpose: Purpose,
    kind: Kind,
}

enum Kind {
    Flat(Box<FlatStepper>),
    Compressed(Box<GroupStepper>),
}

struct FlatStepper {
    stepper: Stepper,
    /// By a target's hash: one more than the latest source that led there.
    last_sources: Vec<StateId>,
}

impl Expander {
    /// Without a budget, it is only for states that have been expanded before.
    pub fn new(encoding: &Encoding, purpose: Purpose, budget: Option<&Budget>) -> Self {
        let kind = match encoding {
            Encoding::Flat(next_state) => Kind::Flat(Box::new(FlatStepper {
                stepper: next_state.stepper(budget),
                last_sources: vec![0; LAST_SOURCES],
            })),
            Encoding::Compressed(compressed) => Kind::Compressed(Box::new(GroupStepper::new(compressed, budget))),
        };
        Self { purpose, kind }
    }

    /// All that it has met so far, by number. Two may be equal.
    pub fn observations(&self) -> &[Observation] {
        match &self.kind {
            Kind::Flat(flat) => &flat.stepper.decoder.observations,
            Kind::Compressed(groups) => &groups.observations,
        }
    }

    /// How often the code of a transition group has run.
    #[cfg(test)]
    pub fn runs(&self) -> usize {
        if let Kind::Compressed(groups) = &self.kind { groups.runs() } else { 0 }
    }

    pub fn expand(
        &mut self,
        (encoding, store): (&Encoding, &Store),
        sources: impl Iterator<Item = StateId>,
        allowance: Allowance,
        into: &mut Successors,
    ) -> Result<(), Limit> {
        let purpose = self.purpose;
        match (&mut self.kind, encoding) {
            (Kind::Flat(flat), _) => with_width!(encoding.words(), |width| {
                into.fill(sources, allowance, |source, into| {
                    flat.expand(width, (source, store), purpose, allowance, into)
                })
            }),
            (Kind::Compressed(groups), Encoding::Compressed(compressed)) => {
                let key = |id: StateId| store.state(Exactly::<1>, id)[0];
                let outcome = into.fill(sources, allowance, |source, into| {
                    compressed.tree.prefetch(key(source.saturating_add(LOOKAHEAD).min(store.len() as StateId - 1)));
                    groups.expand(compressed, key(source), purpose, allowance, into)
                });
                groups.add_targets(&compressed.tree, into);
                outcome
            }
            (Kind::Compressed(_), Encoding::Flat(_)) => unreachable!("compressed states stay so"),
        }
    }
}

impl Successors {
    pub fn is_whole(&self) -> bool {
        !self.needs_room && self.out_of_bounds.is_empty()
    }

    /// `expand` adds the steps of one state, and says how many there are in all.
    #[inline(never)]
    fn fill(
        &mut self,
        sources: impl Iterator<Item = StateId>,
        allowance: Allowance,
        mut expand: impl FnMut(StateId, &mut Self) -> Result<usize, Obstacle>,
    ) -> Result<(), Limit> {
        self.targets.clear();
        self.ends.clear();
        self.observations.clear();
        self.out_of_bounds.clear();
        (self.repeats, self.needs_room) = (0, false);
        for source in sources {
            if self.ends.len().is_multiple_of(CHECK_BUDGET_EVERY) {
                allowance(self.targets.bytes().max(self.ends.last().map_or(0, |steps| steps * STEP_BYTES)))?;
            }
            match expand(source, self) {
                Ok(end) => self.ends.push(end),
                Err(Obstacle::Limit(limit)) => return Err(limit),
                Err(Obstacle::TableFull) => {
                    self.needs_room = true;
                    break;
                }
                Err(Obstacle::OutOfBounds) if self.out_of_bounds.len() == MOST_OUT_OF_BOUNDS => break,
                Err(Obstacle::OutOfBounds) => self.out_of_bounds.push(source),
            }
        }
        Ok(())
    }
}

impl FlatStepper {
    #[inline(always)]
    fn expand(
        &mut self,
        width: impl Width,
        (source, store): (StateId, &Store),
        purpose: Purpose,
        allowance: Allowance,
        into: &mut Successors,
    ) -> Result<usize, Obstacle> {
        self.stepper.step(width, store.state(width, source), allowance)?;
        let Stepper { frame, decoder, .. } = &mut self.stepper;
        let hashes = into.targets.add_targets(width, frame.steps());
        match purpose {
            Purpose::Count if may_repeat(&mut self.last_sources, hashes, source) => {
                into.repeats += self.stepper.repeats(width.words())
            }
            Purpose::Count | Purpose::Follow => {}
            Purpose::Check => {
                let steps = frame.steps().chunks_exact(width.words() + 1);
                into.observations.extend(steps.map(|step| decoder.decode(step[width.words()], frame.words())));
            }
        }
        Ok(into.targets.len())
    }
}

/// False if the targets of a state, given by their hashes, are sure to differ.
#[inline(always)]
fn may_repeat(last_sources: &mut [StateId], hashes: &[u64], source: StateId) -> bool {
    hashes.iter().fold(false, |clash, &hash| {
        clash | (std::mem::replace(&mut last_sources[hash as usize % LAST_SOURCES], source + 1) == source + 1)
    })
}

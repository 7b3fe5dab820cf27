//! Wide states: stored as keys of a [`Tree`], and expanded group by group, mostly from a [`Memo`].

use rayon::prelude::*;

use super::expand::Successors;
use super::group::{Group, Runner};
use super::intern::TableFull;
use super::memo::{Entry, Memo, Steps};
use super::partition::Partition;
use super::tree::{Change, Cursor, Keys, Tree};
use super::{Obstacle, Purpose};
use crate::engines::explicit::layout::Layout;
use crate::engines::explicit::next_state::Allowance;
use crate::engines::explicit::observation::{Observation, ObservationId, Observer};
use crate::engines::explicit::width::Exactly;
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Folder, Gts, Range, VariableId};
use crate::host::budget::{Budget, Limit};

/// A group's steps are no longer remembered once its code has run so often, and for most of the states.
const RUNS_BEFORE_JUDGING: usize = 1 << 12;

/// A thread's memo starts afresh when it is this large, or when all together take this share of the memory.
const MOST_MEMO_BYTES: usize = 64 << 20;
const MEMO_SHARE: usize = 16;

const BITS: usize = u64::BITS as usize;

pub struct Compressed {
    pub layout: Layout,
    pub observer: Observer,
    pub tree: Tree,
    pub groups: Vec<Group>,
    partition: Partition,
    /// The dimensions of the temporaries that the code was made for.
    temporaries: Vec<Vec<usize>>,
    /// The most that one thread remembers.
    pub memo_bytes: usize,
}

/// One thread's means to expand keys.
pub struct GroupStepper {
    pub observations: IdVec<ObservationId, Observation>,
    cursor: Cursor,
    memo: Memo,
    groups: Vec<GroupState>,
    /// A bit for each group whose own parts have changed since its entry was found.
    outdated: Vec<u64>,
    /// A bit for each group that may have a step, as far as its own parts tell.
    active: Vec<u64>,
    changes: Vec<Change>,
    /// The targets of the steps so far.
    keys: Keys,
    expanded: usize,
    budget: Option<Budget>,
}

#[derive(Default)]
struct GroupState {
    root: Option<Entry>,
    /// As far as its own parts lead in the cursor's state.
    entry: Option<Entry>,
    /// Whether its steps are worth remembering.
    remembers: bool,
    runs: usize,
    runner: Option<Box<Runner>>,
}

impl Compressed {
    pub fn new(gts: &Gts, partition: Partition, observer: Observer, budget: &Budget) -> Result<Self, Limit> {
        let layout = Layout::in_parts(gts, &partition.parts)?;
        let folder = Folder::new(gts);
        let group = |index| Group::new(index, &partition, &folder, &layout, &observer, budget);
        let groups = (0..partition.groups.len()).into_par_iter().map(group).collect::<Result<_, _>>()?;
        let share = usize::try_from(budget.memory).unwrap_or(usize::MAX) / MEMO_SHARE / rayon::current_num_threads();
        let (tree, temporaries) = (Tree::new(&layout, budget)?, temporaries(gts));
        Ok(Self { layout, observer, tree, groups, partition, temporaries, memo_bytes: share.min(MOST_MEMO_BYTES) })
    }

    /// Repacks the parts that have grown and makes code for the groups that depend on them, or changes nothing.
    pub fn widen(&mut self, gts: &Gts, others: usize, budget: &Budget) -> Result<(), Limit> {
        let (layout, temporaries) = (Layout::in_parts(gts, &self.partition.parts)?, temporaries(gts));
        let has_grown = |&id: &VariableId| bounds(&layout, id) != bounds(&self.layout, id);
        let grown: Vec<bool> = self.partition.parts.iter().map(|part| part.iter().any(has_grown)).collect();
        let concerned = self.partition.groups.par_iter().enumerate().filter(|(_, group)| {
            let has_grown = |index: usize| temporaries[index] != self.temporaries[index];
            group.parts.iter().any(|&part| grown[part]) || group.temporaries.iter().any(|id| has_grown(id.index()))
        });
        let folder = Folder::new(gts);
        let remake =
            |(index, _)| Ok((index, Group::new(index, &self.partition, &folder, &layout, &self.observer, budget)?));
        let groups = concerned.map(remake).collect::<Result<Vec<_>, Limit>>()?;
        self.tree.widen(&self.layout, &layout, others, budget)?;
        groups.into_iter().for_each(|(index, group)| self.groups[index] = group);
        (self.layout, self.temporaries) = (layout, temporaries);
        Ok(())
    }
}

fn bounds(layout: &Layout, id: VariableId) -> (Range, &[usize]) {
    (layout.fields[id].domain, &layout.fields[id].dimensions)
}

fn temporaries(gts: &Gts) -> Vec<Vec<usize>> {
    gts.temporaries.iter().map(|temporary| temporary.dimensions.clone()).collect()
}

impl GroupStepper {
    pub fn new(encoding: &Compressed, budget: Option<&Budget>) -> Self {
        let state = |group: &Group| GroupState {
            remembers: group.own_parts() < encoding.layout.parts.len(),
            ..GroupState::default()
        };
        let words = encoding.groups.len().div_ceil(BITS);
        let mut stepper = Self {
            observations: IdVec::default(),
            cursor: encoding.tree.cursor(),
            memo: Memo::default(),
            groups: encoding.groups.iter().map(state).collect(),
            outdated: vec![0; words],
            active: vec![0; words],
            changes: Vec::new(),
            keys: Keys::default(),
            expanded: 0,
            budget: budget.cloned(),
        };
        stepper.forget();
        stepper
    }

    /// Adds the steps of a state, group by group, but for their targets. Says how many steps there now are.
    #[inline(always)]
    pub fn expand(
        &mut self,
        encoding: &Compressed,
        key: u64,
        purpose: Purpose,
        allowance: Allowance,
        into: &mut Successors,
    ) -> Result<usize, Obstacle> {
        self.move_to(encoding, key);
        for word in 0..self.active.len() {
            for index in ones(word, self.active[word]) {
                let entry = self.groups[index].entry.map(|entry| self.memo.descend(entry, self.cursor.ids(), |_| true));
                match entry {
                    Some(Entry::Steps(steps)) => self.take(&encoding.tree, steps, purpose, into)?,
                    _ => self.run(encoding, index, purpose, allowance, into)?,
                }
            }
        }
        Ok(self.keys.len())
    }

    /// Adds the targets of all the states expanded since it last did.
    pub fn add_targets(&mut self, tree: &Tree, into: &mut Successors) {
        if into.is_whole() {
            match tree.finish_keys(&mut self.keys) {
                Ok(keys) => keys.iter().for_each(|&key| into.targets.push(Exactly::<1>, &[key])),
                Err(TableFull) => into.needs_room = true,
            }
        }
        self.keys.clear();
    }

    #[inline(always)]
    fn move_to(&mut self, encoding: &Compressed, key: u64) {
        let owners = &encoding.partition.owners;
        self.expanded += 1;
        encoding.tree.move_to(&mut self.cursor, key, &mut |part, _| {
            if let Some(index) = owners[part] {
                self.outdated[index / BITS] |= 1 << (index % BITS);
            }
        });
        for word in 0..self.outdated.len() {
            for index in ones(word, std::mem::take(&mut self.outdated[word])) {
                let group = &mut self.groups[index];
                group.entry = group
                    .root
                    .map(|root| self.memo.descend(root, self.cursor.ids(), |part| owners[part] == Some(index)));
                let is_idle = matches!(group.entry, Some(Entry::Steps(steps)) if steps.first == steps.end);
                self.active[word] = self.active[word] & !(1 << (index % BITS)) | u64::from(!is_idle) << (index % BITS);
            }
        }
    }

    #[inline(always)]
    fn take(&mut self, tree: &Tree, steps: Steps, purpose: Purpose, into: &mut Successors) -> Result<(), Obstacle> {
        into.repeats += steps.repeats as usize;
        for step in steps.first..steps.end {
            let (changes, observation) = self.memo.effects.get(step as usize);
            self.changes.clear();
            changes.iter().for_each(|&change| self.changes.push(change));
            tree.begin_key(&self.cursor, &mut self.changes, &mut self.keys)?;
            if purpose == Purpose::Check {
                into.observations.push(observation);
            }
        }
        Ok(())
    }

    /// Runs the code of a group whose steps are not remembered.
    #[inline(never)]
    fn run(
        &mut self,
        encoding: &Compressed,
        index: usize,
        purpose: Purpose,
        allowance: Allowance,
        into: &mut Successors,
    ) -> Result<(), Obstacle> {
        if self.memo.bytes() > encoding.memo_bytes {
            self.forget();
        }
        let (group, tree, state) = (&encoding.groups[index], &encoding.tree, &mut self.groups[index]);
        let runner = state.runner.get_or_insert_with(|| Box::new(Runner::new(group, self.budget.as_ref())));
        runner.run(group, tree, self.cursor.ids(), allowance)?;
        let (first, effects) = (self.memo.effects.len(), &mut self.memo.effects);
        let repeats = runner.add_effects((group, tree), purpose, &mut self.observations, effects);
        let repeats = repeats.inspect_err(|_| effects.truncate(first))?;
        let steps = Steps { first: first as u32, end: effects.len() as u32, repeats: repeats as u32 };
        state.runs += 1;
        state.remembers &= state.runs < RUNS_BEFORE_JUDGING || state.runs * 4 < self.expanded * 3;
        if state.remembers {
            self.memo.learn(index, self.cursor.ids(), runner.touched(group), steps);
            state.root = self.memo.root(index);
            self.outdated[index / BITS] |= 1 << (index % BITS);
            return self.take(tree, steps, purpose, into);
        }
        (state.root, state.entry) = (None, None);
        let outcome = self.take(tree, steps, purpose, into);
        self.memo.effects.truncate(first);
        outcome
    }

    #[cfg(test)]
    pub fn runs(&self) -> usize {
        self.groups.iter().map(|group| group.runs).sum()
    }

    fn forget(&mut self) {
        self.memo = Memo::default();
        for (index, group) in self.groups.iter_mut().enumerate() {
            (group.root, group.entry) = (None, None);
            self.outdated[index / BITS] |= 1 << (index % BITS);
        }
    }
}

/// The places of the bits that are set in one word of a list.
#[inline(always)]
fn ones(word: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| word * BITS + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

//! Remembers the steps of transition groups by the parts that they turned out to depend on.
//!
//! Each group has a decision tree. A node asks for the number of one part: first the group's own, then
//! those that a run from there touched, such as the queue that it sent to. A leaf has the steps.
//! Code is deterministic, so a state that agrees on all that a run touched has the same steps.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::intern::ValueId;
use super::tree::Change;
use crate::engines::explicit::observation::ObservationId;

/// In place of a node, in the link to a group's root.
const NO_NODE: u32 = u32::MAX;

/// With more steps than this, comparing them in pairs takes longer than sorting them.
const MOST_COMPARED: usize = 12;

#[derive(Default)]
pub struct Memo {
    /// By a node and the answer to its question.
    links: FxHashMap<(u32, ValueId), Entry>,
    nodes: u32,
    pub effects: Effects,
}

#[derive(Clone, Copy)]
pub enum Entry {
    Ask { node: u32, part: u32 },
    Steps(Steps),
}

/// Consecutive effects.
#[derive(Clone, Copy)]
pub struct Steps {
    pub first: u32,
    pub end: u32,
    /// When counting: how many repeat another.
    pub repeats: u32,
}

/// What steps change, one step after another.
#[derive(Default)]
pub struct Effects {
    steps: Vec<Effect>,
    changes: Vec<Change>,
    /// Where the changes of the next step start.
    settled: u32,
}

struct Effect {
    changes: Range<u32>,
    observation: ObservationId,
}

impl Memo {
    pub fn bytes(&self) -> usize {
        self.links.capacity() * size_of::<((u32, ValueId), Entry)>()
            + size_of_val(&self.effects.steps[..])
            + size_of_val(&self.effects.changes[..])
    }

    pub fn root(&self, group: usize) -> Option<Entry> {
        self.links.get(&(NO_NODE, group as u32)).copied()
    }

    /// Goes down as far as answers are known, and `may_ask` for a part.
    #[inline(always)]
    pub fn descend(&self, mut entry: Entry, ids: &[ValueId], may_ask: impl Fn(usize) -> bool) -> Entry {
        while let Entry::Ask { node, part } = entry
            && may_ask(part as usize)
            && let Some(&next) = self.links.get(&(node, ids[part as usize]))
        {
            entry = next;
        }
        entry
    }

    /// Remembers the steps of a state for which [`Self::descend`] finds none.
    pub fn learn(&mut self, group: usize, ids: &[ValueId], touched: impl Iterator<Item = usize>, steps: Steps) {
        let (mut link, mut asked) = ((NO_NODE, group as u32), Vec::new());
        while let Some(&Entry::Ask { node, part }) = self.links.get(&link) {
            asked.push(part as usize);
            link = (node, ids[part as usize]);
        }
        for part in touched.filter(|part| !asked.contains(part)) {
            self.links.insert(link, Entry::Ask { node: self.nodes, part: part as u32 });
            link = (self.nodes, ids[part]);
            self.nodes += 1;
        }
        self.links.insert(link, Entry::Steps(steps));
    }
}

impl Effects {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    #[inline(always)]
    pub fn get(&self, step: usize) -> (&[Change], ObservationId) {
        let Effect { changes, observation } = &self.steps[step];
        (&self.changes[changes.start as usize..changes.end as usize], *observation)
    }

    pub fn add_change(&mut self, change: Change) {
        self.changes.push(change);
    }

    pub fn end_step(&mut self, observation: ObservationId) {
        let changes = self.settled..self.changes.len() as u32;
        self.settled = changes.end;
        self.steps.push(Effect { changes, observation });
    }

    /// Keeps so many steps, and nothing of an unfinished one.
    pub fn truncate(&mut self, steps: usize) {
        self.steps.truncate(steps);
        self.settled = self.steps.last().map_or(0, |last| last.changes.end);
        self.changes.truncate(self.settled as usize);
    }

    /// False if the steps from `first` on are sure to have different targets.
    pub fn may_repeat(&self, first: usize) -> bool {
        let has_twin = |step| (first..step).any(|earlier| self.get(earlier).0 == self.get(step).0);
        self.len() - first > MOST_COMPARED || (first..self.len()).any(has_twin)
    }
}

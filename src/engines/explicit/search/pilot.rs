//! Seeded random walks, which show the ranks what a model's states are like before they share them out.

use fastrand::Rng;

use super::{Purpose, Search};
use crate::engines::explicit::encoding::{Codec, Expander, Successors};
use crate::engines::explicit::space::Space;
use crate::engines::explicit::store::{Batch, StateId};
use crate::host::budget::Limit;

const WALKS: usize = if cfg!(test) { 4 } else { 128 };
const MOST_STEPS: usize = if cfg!(test) { 2 } else { 128 };

/// All walks together keep no more words than this.
const MOST_WORDS: usize = 1 << 20;

impl Search<'_> {
    /// The packed states of each walk. Afterwards the space has bounds that fit them, and serves no search.
    pub(super) fn walk(&mut self, space: &mut Space) -> Result<Vec<Vec<Vec<u64>>>, Limit> {
        let (mut random, mut successors, mut expander) = (Rng::with_seed(0), Successors::default(), None);
        let starts = (0..WALKS).filter_map(|_| random.choice(0..space.initial as StateId));
        let (mut walks, mut depth): (Vec<Vec<StateId>>, _) = (starts.map(|start| vec![start]).collect(), 0);
        while depth < MOST_STEPS.min(MOST_WORDS / WALKS / space.encoding.layout().words) && self.uncomputable.is_none()
        {
            self.prepare(space)?;
            let sources = walks.iter().filter_map(|walk| walk.get(depth).copied());
            let allowance = |bytes| self.budget.check().and(self.budget.afford(bytes as u64));
            expander.get_or_insert_with(|| Expander::new(&space.encoding, Purpose::Follow, Some(self.budget))).expand(
                (&space.encoding, &space.store),
                sources,
                &allowance,
                &mut successors,
            )?;
            if !successors.out_of_bounds.is_empty() {
                expander = None;
                self.widen(space, &successors.out_of_bounds)?;
            } else if successors.is_whole() {
                let going = walks.iter_mut().filter(|walk| walk.len() > depth).collect();
                self.advance(space, going, &successors, &mut random)?;
                depth += 1;
            }
        }
        let mut codec = Codec::default();
        Ok(walks.iter().map(|walk| walk.iter().map(|&id| space.packed(&mut codec, id).to_vec()).collect()).collect())
    }

    /// Has each walk take one of its steps, if it has any.
    fn advance(
        &self,
        space: &mut Space,
        walks: Vec<&mut Vec<StateId>>,
        steps: &Successors,
        random: &mut Rng,
    ) -> Result<(), Limit> {
        let (words, mut chosen, mut moved, mut first) = (space.words(), [Batch::default()], Vec::new(), 0);
        for (walk, &end) in walks.into_iter().zip(&steps.ends) {
            if let Some(step) = random.choice(std::mem::replace(&mut first, end)..end) {
                chosen[0].push(words, &steps.targets.states()[step * words..]);
                moved.push(walk);
            }
        }
        chosen[0].seal(&space.store);
        space.store.insert(&chosen, 0, space.encoding.bytes(), self.budget)?;
        let mut ids = Vec::new();
        space.store.find_all(words, &chosen[0], &mut ids);
        moved.into_iter().zip(ids).for_each(|(walk, id)| walk.push(id));
        Ok(())
    }
}

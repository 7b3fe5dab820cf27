//! Evaluates conditions on the packed states.

use std::ops::Range;
use std::sync::Arc;

use bitvec::prelude::*;
use rayon::prelude::*;

use super::edges::BLOCK;
use super::{Graph, StateId};
use crate::engines::explicit::code::{Frame, Program, Region, Routines};
use crate::engines::explicit::encoding::{Codec, Encoding};
use crate::engines::explicit::lower::{self, View};
use crate::engines::explicit::width::with_width;
use crate::gts::{Expr, Folder};
use crate::host::budget::Limit;

/// For fewer states, the emulator is done before the compiler would be.
const WORTH_COMPILING: usize = 1 << 13;

/// How many states ahead the parts of a key are prefetched.
const LOOKAHEAD: usize = 8;

const BITS: usize = usize::BITS as usize;

struct Tester {
    program: Arc<Program>,
    routines: Routines,
    results: Region,
}

impl Graph<'_> {
    /// A bit for each state, the frontier included.
    pub fn satisfying(&self, condition: &Expr) -> Result<BitVec, Limit> {
        let alone = || {
            let mut sets = [BitVec::new()];
            self.extend_sets(std::slice::from_ref(condition), &mut sets, self.states())?;
            Ok(std::mem::take(&mut sets[0]))
        };
        self.agree(self.labelled(condition).transpose().unwrap_or_else(alone))
    }

    /// Lengthens the set of each condition to so many states, in one pass over those that some set lacks.
    pub(super) fn extend_sets(&self, conditions: &[Expr], sets: &mut [BitVec], states: usize) -> Result<(), Limit> {
        let (first, folder) =
            (sets.iter().map(|set| set.len() / BITS * BITS).fold(states, usize::min), Folder::new(self.gts()));
        let tester = self.tester(&Vec::from_iter(conditions.iter().map(|it| folder.simplify(it))), states - first);
        // By block, the words of each set.
        let mut blocks: Vec<Vec<&mut [usize]>> = (first..states).step_by(BLOCK).map(|_| Vec::new()).collect();
        for set in sets {
            set.resize(states, false);
            let words = set.as_raw_mut_slice()[first / BITS..].chunks_mut(BLOCK / BITS);
            blocks.iter_mut().zip(words).for_each(|(block, words)| block.push(words));
        }
        blocks.into_par_iter().enumerate().try_for_each(|(block, mut sets)| {
            let start = first + block * BLOCK;
            sets.iter_mut().for_each(|words| words.fill(0));
            self.test(&tester, start..states.min(start + BLOCK), |state, truths| {
                for (words, &truth) in sets.iter_mut().zip(truths) {
                    words[(state - start) / BITS] |= usize::from(truth != 0) << (state % BITS);
                }
            })
        })
    }

    /// For each condition, whether some state satisfies it. Most are met early, and not tested again.
    pub fn satisfiable(&self, conditions: &[Expr]) -> Result<Vec<bool>, Limit> {
        let here = self.agree(self.satisfiable_here(conditions))?;
        Ok(self.cluster().into_iter().fold(here, |here, cluster| cluster.any_each(here)))
    }

    fn satisfiable_here(&self, conditions: &[Expr]) -> Result<Vec<bool>, Limit> {
        let folder = Folder::new(self.gts());
        let conditions: Vec<Expr> = conditions.iter().map(|condition| folder.simplify(condition)).collect();
        let mut open: Vec<usize> = (0..conditions.len()).filter(|&index| !conditions[index].is_false()).collect();
        let (mut met, mut done) = (vec![false; conditions.len()], 0);
        while done < self.states() && !open.is_empty() {
            let end = self.states().min((8 * done).max(64));
            let tester =
                self.tester(&open.iter().map(|&index| conditions[index].clone()).collect::<Vec<_>>(), end - done);
            let in_block = |start: usize| {
                let mut any = vec![0; open.len()];
                self.test(&tester, start..end.min(start + BLOCK), |_, truths| {
                    any.iter_mut().zip(truths).for_each(|(any, truth)| *any |= truth);
                })?;
                Ok(any)
            };
            for any in (done..end).into_par_iter().step_by(BLOCK).map(in_block).collect::<Result<Vec<_>, _>>()? {
                open.iter().zip(any).for_each(|(&index, any)| met[index] |= any != 0);
            }
            open.retain(|&index| !met[index]);
            done = end;
        }
        Ok(met)
    }

    fn tester(&self, conditions: &[Expr], states: usize) -> Tester {
        let (program, routines, results) =
            lower::conditions(&Folder::new(self.gts()), &View::of_all(self.space.encoding.layout()), conditions);
        if states >= WORTH_COMPILING {
            program.compile(self.budget);
        }
        Tester { program: Arc::new(program), routines, results }
    }

    /// Shows `visit` each state's number and the value of each condition there.
    fn test(&self, tester: &Tester, states: Range<usize>, mut visit: impl FnMut(usize, &[u64])) -> Result<(), Limit> {
        self.budget.check()?;
        let (mut frame, Region { offset, words }) = (Frame::new(&tester.program, None), tester.results);
        let mut codec = Codec::default();
        with_width!(self.space.words(), |width| {
            for state in states.clone() {
                if let Some(tree) = self.space.encoding.tree().filter(|_| state + LOOKAHEAD < states.end) {
                    tree.prefetch(self.space.store.state(width, (state + LOOKAHEAD) as StateId)[0]);
                }
                let key = self.space.store.state(width, state as StateId);
                match &self.space.encoding {
                    Encoding::Flat(_) => frame.set_source(key),
                    compressed => frame.set_source(codec.state(compressed, key)),
                }
                frame.run(tester.routines.clone());
                visit(state, &frame.words()[offset as usize..][..words as usize]);
            }
        });
        Ok(())
    }
}

//! Sets of states, combined a word at a time.

use std::rc::Rc;

use bitvec::prelude::*;

use crate::engines::explicit::graph::StateId;

const WORD_BITS: usize = usize::BITS as usize;

/// Cloning shares it. The bits past the last state are 0.
#[derive(Clone)]
pub struct StateSet(Rc<BitVec>);

impl StateSet {
    pub fn filled(states: usize, member: bool) -> Self {
        BitVec::repeat(member, states).into()
    }

    pub fn bits(&self) -> &BitVec {
        &self.0
    }

    pub fn bits_mut(&mut self) -> &mut BitVec {
        Rc::make_mut(&mut self.0)
    }

    pub fn contains(&self, state: StateId) -> bool {
        self.0.as_raw_slice()[state as usize / WORD_BITS] >> (state as usize % WORD_BITS) & 1 == 1
    }

    pub fn insert(&mut self, state: StateId) {
        self.bits_mut().as_raw_mut_slice()[state as usize / WORD_BITS] |= 1 << (state as usize % WORD_BITS);
    }

    /// In increasing order.
    pub fn iter(&self) -> impl Iterator<Item = StateId> {
        self.0.as_raw_slice().iter().enumerate().flat_map(|(at, &word)| {
            let left = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            left.take_while(|&rest| rest != 0).map(move |rest| (at * WORD_BITS) as StateId + rest.trailing_zeros())
        })
    }

    pub fn first(&self) -> Option<StateId> {
        self.iter().next()
    }

    pub fn is_empty(&self) -> bool {
        self.first().is_none()
    }

    pub fn is_full(&self) -> bool {
        self.0.all()
    }

    pub fn and(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own & other)
    }

    pub fn or(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own | other)
    }

    pub fn without(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own & !other)
    }

    pub fn complement(&self) -> Self {
        self.combine(self, |own, _| !own)
    }

    fn combine(&self, other: &Self, operation: impl Fn(usize, usize) -> usize) -> Self {
        let words = self.0.as_raw_slice().iter().zip(other.0.as_raw_slice());
        let mut bits = BitVec::from_vec(words.map(|(&own, &other)| operation(own, other)).collect());
        bits.truncate(self.0.len());
        bits.into()
    }
}

impl From<BitVec> for StateSet {
    fn from(mut bits: BitVec) -> Self {
        bits.force_align();
        bits.set_uninitialized(false);
        Self(Rc::new(bits))
    }
}

impl PartialEq for StateSet {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_raw_slice() == other.0.as_raw_slice()
    }
}

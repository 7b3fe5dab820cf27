//! Which rank owns a state.
//!
//! A state must keep its owner when the bounds widen and it is packed anew. So the hash is of its values:
//! each bit of the [`Basis`] has a random weight, and the weights of the bits that are
//! set are added without carry. A compressed state's hash is then the sum of those of its parts.

use super::Basis;
use crate::engines::explicit::encoding::{Encoding, Tree, ValueId};
use crate::engines::explicit::layout::{Layout, WORD_BITS};
use crate::engines::explicit::store::hash;
use crate::host::cluster::Rank;

/// Up to so many words are hashed a byte at a time, from tables that stay in the caches.
const MOST_TABULATED: usize = 8;

const CACHED_NODES: usize = 1 << 16;

/// The hash for one layout.
pub struct Placement {
    ranks: usize,
    /// By word and bit.
    weights: Vec<[u32; WORD_BITS]>,
    /// By node of the tree: whether any bit under it has a weight.
    counts: Vec<bool>,
    /// By word, byte and value. Empty for wide states.
    tables: Vec<[[u32; 256]; 8]>,
}

/// One thread's memory of the hashes of interned values.
pub struct NodeHashes(Vec<(u64, u32)>);

impl Placement {
    /// The layout is at least as wide as the basis.
    pub fn new(basis: &Basis, encoding: &Encoding, ranks: usize) -> Self {
        let layout = encoding.layout();
        let mut weights = vec![[0; WORD_BITS]; layout.words];
        for (ordinal, place) in (1..).zip(basis.places(layout)) {
            weights[place / WORD_BITS][place % WORD_BITS] = hash(&[ordinal]) as u32;
        }
        let table =
            |word| std::array::from_fn(|byte| std::array::from_fn(|value| sum(word, (value as u64) << (8 * byte))));
        let tables = weights.iter().filter(|_| layout.words <= MOST_TABULATED).map(table).collect();
        let mut counts = Vec::from_iter(
            layout
                .parts
                .iter()
                .map(|part| weights[part.words.clone()].as_flattened().iter().any(|&weight| weight != 0)),
        );
        if let Some(tree) = encoding.tree() {
            let [_, (last, _)] = tree.halves(0);
            (counts.len()..=last).for_each(|node| counts.push(tree.children(node, 0).any(|(child, _)| counts[child])));
        }
        Self { ranks, weights, counts, tables }
    }

    #[inline(always)]
    pub fn owner_of_packed(&self, state: &[u64]) -> Rank {
        if self.tables.is_empty() {
            return self.owner(self.hash_words(0, state));
        }
        let of_word = |(word, tables): (&u64, &[[u32; 256]; 8])| {
            word.to_le_bytes().iter().zip(tables).fold(0, |sum, (&byte, table)| sum ^ table[usize::from(byte)])
        };
        self.owner(state.iter().zip(&self.tables).map(of_word).fold(0, |sum, word| sum ^ word))
    }

    #[inline(always)]
    pub fn owner_of_key(&self, (tree, layout): (&Tree, &Layout), key: u64, known: &mut NodeHashes) -> Rank {
        let [left, right] = tree.halves(key).map(|(node, id)| self.hash_node((tree, layout), node, id, known));
        self.owner(left ^ right)
    }

    #[inline(always)]
    fn owner(&self, hash: u32) -> Rank {
        ((u64::from(hash) * self.ranks as u64) >> u32::BITS) as Rank
    }

    fn hash_words(&self, first: usize, words: &[u64]) -> u32 {
        words.iter().zip(&self.weights[first..]).fold(0, |all, (&word, weights)| all ^ sum(weights, word))
    }

    #[inline(always)]
    fn hash_node(&self, within: (&Tree, &Layout), node: usize, id: ValueId, known: &mut NodeHashes) -> u32 {
        if !self.counts[node] {
            return 0;
        }
        let (slot, tag) = (slot_of(node, id, CACHED_NODES), tag_of(node, id));
        if known.0[slot].0 != tag {
            known.0[slot] = (tag, self.hash_anew(within, node, id, known));
        }
        known.0[slot].1
    }

    #[inline(never)]
    fn hash_anew(&self, (tree, layout): (&Tree, &Layout), node: usize, id: ValueId, known: &mut NodeHashes) -> u32 {
        match layout.parts.get(node) {
            Some(part) => {
                let mut value = vec![0; part.words.len()];
                tree.leaf(node).read(id, &mut value);
                self.hash_words(part.words.start, &value)
            }
            None => tree
                .children(node, id)
                .fold(0, |sum, (child, id)| sum ^ self.hash_node((tree, layout), child, id, known)),
        }
    }
}

impl Default for NodeHashes {
    fn default() -> Self {
        Self(vec![(0, 0); CACHED_NODES])
    }
}

/// Where a value goes in a direct-mapped cache whose size is a power of two. Those interned in a row stay together.
#[inline(always)]
pub fn slot_of(node: usize, id: ValueId, slots: usize) -> usize {
    (id as usize).wrapping_add(node.wrapping_mul(0x9E37_79B9)) & (slots - 1)
}

/// Never 0.
#[inline(always)]
pub fn tag_of(node: usize, id: ValueId) -> u64 {
    (node as u64 + 1) << ValueId::BITS | u64::from(id)
}

fn sum(weights: &[u32; WORD_BITS], mut word: u64) -> u32 {
    let mut sum = 0;
    while word != 0 {
        sum ^= weights[word.trailing_zeros() as usize];
        word &= word - 1;
    }
    sum
}

//! Which rank owns a state.
//!
//! A state must keep its owner when the bounds widen and it is packed anew. So the hash is of its values:
//! each low bit of each cell of the first bounds has a random weight, and the weights of the bits that are
//! set are added without carry. A compressed state's hash is then the sum of those of its parts.

use crate::engines::explicit::encoding::{Tree, ValueId};
use crate::engines::explicit::layout::{Layout, WORD_BITS};
use crate::engines::explicit::store::hash;
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Gts, VariableId};
use crate::host::cluster::Rank;

/// Up to so many words are hashed a byte at a time, from tables that stay in the caches.
const MOST_TABULATED: usize = 8;

const CACHED_NODES: usize = 1 << 16;

/// The bits that count: for each variable, so many of each cell within these dimensions.
pub struct Basis(IdVec<VariableId, (u32, Vec<usize>)>);

/// The hash for one layout.
pub struct Placement {
    ranks: usize,
    /// By word and bit.
    weights: Vec<[u32; WORD_BITS]>,
    /// By word, byte and value. Empty for wide states.
    tables: Vec<[[u32; 256]; 8]>,
}

/// One thread's memory of the hashes of interned values.
pub struct NodeHashes(Vec<(u64, u32)>);

impl Basis {
    pub fn of(gts: &Gts) -> Self {
        Self(gts.variables.iter().map(|variable| (variable.domain.bits(), variable.dimensions.clone())).collect())
    }
}

impl Placement {
    /// The layout is at least as wide as the basis.
    pub fn new(basis: &Basis, layout: &Layout, ranks: usize) -> Self {
        let mut weights = vec![[0; WORD_BITS]; layout.words];
        for (id, (bits, dimensions)) in basis.0.entries() {
            let field = &layout.fields[id];
            let widened = |cells: Vec<usize>, (&size, &wider): (&usize, &usize)| {
                cells.iter().flat_map(|outer| (0..size).map(move |index| outer * wider + index)).collect()
            };
            for (ordinal, cell) in
                dimensions.iter().zip(&field.dimensions).fold(vec![0], widened).into_iter().enumerate()
            {
                for bit in 0..*bits as usize {
                    let at = field.shift + cell * field.bits + bit;
                    let weight = hash(&[id.index() + 1, ordinal + 1, bit + 1].map(|number| number as u64));
                    weights[field.word + at / WORD_BITS][at % WORD_BITS] = weight as u32;
                }
            }
        }
        let table =
            |word| std::array::from_fn(|byte| std::array::from_fn(|value| sum(word, (value as u64) << (8 * byte))));
        let tables = weights.iter().filter(|_| layout.words <= MOST_TABULATED).map(table).collect();
        Self { ranks, weights, tables }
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

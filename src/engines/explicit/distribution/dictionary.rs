//! Sends compressed states from one rank to another, exactly.
//!
//! Each rank numbers the values of a tree's nodes in its own way. So the two ends of a stream keep a
//! dictionary in step: the sender knows which of its values each slot stands for, and the receiver its own
//! number for that value. A value is sent as its slot, followed by its content if the slot had another.
//! Most states thus take two slots, which is one word.

use super::placement::{slot_of, tag_of};
use crate::engines::explicit::encoding::{TableFull, Tree, ValueId};
use crate::engines::explicit::layout::Layout;

/// Marks a slot whose content follows.
const DEFINED_HERE: u32 = 1 << 31;

type Within<'a> = (&'a Tree, &'a Layout);

pub struct Encoder {
    tags: Vec<u64>,
}

pub struct Decoder {
    ids: Vec<ValueId>,
    /// What the present state has overwritten, should it have to be read again.
    undo: Vec<(usize, ValueId)>,
}

/// The halves of a message's words, from some half on.
pub struct Stream<'a> {
    pub words: &'a [u64],
    pub position: usize,
}

impl Encoder {
    /// `slots` is a power of two.
    pub fn new(slots: usize) -> Self {
        Self { tags: vec![0; slots] }
    }

    pub fn encode(&mut self, within: Within, keys: impl Iterator<Item = u64>, message: &mut Vec<u64>) {
        let mut halves = Vec::new();
        for (node, id) in keys.flat_map(|key| within.0.halves(key)) {
            self.value(within, node, id, &mut halves);
        }
        message.extend(halves.chunks(2).map(|pair| pair.iter().rfold(0, |word, &half| word << 32 | u64::from(half))));
    }

    #[inline(always)]
    fn value(&mut self, within: Within, node: usize, id: ValueId, halves: &mut Vec<u32>) {
        let slot = slot_of(node, id, self.tags.len());
        if self.tags[slot] == tag_of(node, id) {
            return halves.push(slot as u32);
        }
        halves.push(slot as u32 | DEFINED_HERE);
        self.content(within, node, id, halves);
        self.tags[slot] = tag_of(node, id);
    }

    #[inline(never)]
    fn content(&mut self, (tree, layout): Within, node: usize, id: ValueId, halves: &mut Vec<u32>) {
        let Some(part) = layout.parts.get(node) else {
            return tree.children(node, id).for_each(|(child, id)| self.value((tree, layout), child, id, halves));
        };
        let mut value = vec![0; part.words.len()];
        tree.leaf(node).read(id, &mut value);
        halves.extend(value.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]));
    }
}

impl Decoder {
    pub fn new(slots: usize) -> Self {
        Self { ids: vec![0; slots], undo: Vec::new() }
    }

    /// The next key, in this rank's numbers. If a table is full, nothing has been read.
    #[inline(always)]
    pub fn decode(&mut self, within: Within, stream: &mut Stream) -> Result<u64, TableFull> {
        let (start, [(left, _), (right, _)]) = (stream.position, within.0.halves(0));
        self.undo.clear();
        let halves = self.value(within, left, stream).and_then(|left| Ok((left, self.value(within, right, stream)?)));
        if halves.is_err() {
            self.undo.iter().rev().for_each(|&(slot, id)| self.ids[slot] = id);
            stream.position = start;
        }
        halves.map(|(left, right)| u64::from(right) << ValueId::BITS | u64::from(left))
    }

    #[inline(always)]
    fn value(&mut self, within: Within, node: usize, stream: &mut Stream) -> Result<ValueId, TableFull> {
        match stream.next() {
            slot @ ..DEFINED_HERE => Ok(self.ids[slot as usize]),
            marked => self.content(within, node, (marked - DEFINED_HERE) as usize, stream),
        }
    }

    #[inline(never)]
    fn content(
        &mut self,
        (tree, layout): Within,
        node: usize,
        slot: usize,
        stream: &mut Stream,
    ) -> Result<ValueId, TableFull> {
        let id = match layout.parts.get(node) {
            Some(part) => {
                let value: Vec<u64> =
                    part.words.clone().map(|_| u64::from(stream.next()) | u64::from(stream.next()) << 32).collect();
                tree.leaf(node).intern(value.len(), &value)?
            }
            None => tree.intern_children(node, |child| self.value((tree, layout), child, stream))?,
        };
        self.undo.push((slot, std::mem::replace(&mut self.ids[slot], id)));
        Ok(id)
    }
}

impl Stream<'_> {
    #[inline(always)]
    fn next(&mut self) -> u32 {
        self.position += 1;
        (self.words[(self.position - 1) / 2] >> ((self.position - 1) % 2 * 32)) as u32
    }
}

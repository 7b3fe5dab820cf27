//! Tree compression, after Laarman, van de Pol and Weber, "Parallel Recursive State Compression for Free" (2011).
//!
//! Each part of a state is interned, the numbers of a few neighbouring parts are interned together,
//! and so on up to two numbers, which make the one word that the store keeps: the state's key. A step
//! changes few parts, so only the nodes above those are looked up again.

use std::ops::Range;

use super::intern::{Interner, TableFull, ValueId};
use crate::engines::explicit::layout::{Layout, Repacker};
use crate::engines::explicit::width::Exactly;
use crate::host::budget::{Budget, Limit};

/// The children of a node, two to a word. The nodes under the root have the most values, so they get half as many.
const MOST_CHILDREN: usize = 8;
type Children = [u64; MOST_CHILDREN / 2];

/// The leaves come first, in the order of the parts, and then each level above them. The root has no node.
pub struct Tree {
    nodes: Vec<Node>,
    leaves: usize,
    /// Of the leaves, below the root's two children.
    depth: usize,
    bytes: usize,
}

struct Node {
    table: Interner,
    children: Range<usize>,
    parent: usize,
    /// Among its parent's children.
    position: usize,
}

/// One state, with the number of each node at hand. Moving to a like state costs little.
pub struct Cursor {
    key: u64,
    ids: Vec<ValueId>,
    /// By node, for those above the leaves.
    children: Vec<Children>,
}

/// A new value for a part, or for a node above it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    pub node: u32,
    pub id: ValueId,
}

impl Tree {
    /// The layout has at least two parts.
    pub fn new(layout: &Layout, budget: &Budget) -> Result<Self, Limit> {
        let node =
            |words, children| Ok(Node { table: Interner::new(words, budget)?, children, parent: 0, position: 0 });
        let mut nodes =
            layout.parts.iter().map(|part| node(part.words.len(), 0..0)).collect::<Result<Vec<_>, Limit>>()?;
        let (leaves, mut level, mut depth) = (nodes.len(), 0..nodes.len(), 0);
        while level.len() > 2 {
            let parents = match level.len() {
                ..=MOST_CHILDREN => 2,
                many => many.div_ceil(MOST_CHILDREN).max(MOST_CHILDREN.min(many / 2)),
            };
            for parent in 0..parents {
                let [first, end] = [parent, parent + 1].map(|at| level.start + at * level.len() / parents);
                for (position, child) in nodes[first..end].iter_mut().enumerate() {
                    (child.parent, child.position) = (level.end + parent, position);
                }
                nodes.push(node(if end - first > MOST_CHILDREN / 2 { 4 } else { 2 }, first..end)?);
            }
            (level, depth) = (level.end..nodes.len(), depth + 1);
        }
        nodes[level.end - 1].position = 1;
        let bytes = nodes.iter().map(|node| node.table.bytes()).sum();
        Ok(Self { nodes, leaves, depth, bytes })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The table of a part.
    #[inline(always)]
    pub fn leaf(&self, part: usize) -> &Interner {
        &self.nodes[part].table
    }

    /// Readies the tables for a parallel phase. `others` bytes are in use elsewhere.
    pub fn make_room(&mut self, others: usize, budget: &Budget) -> Result<(), Limit> {
        for node in &mut self.nodes {
            self.bytes += node.table.make_room(others + self.bytes, budget)?;
        }
        Ok(())
    }

    /// Repacks the values of the parts that differ in a wider layout, or changes nothing. Every key stays valid.
    pub fn widen(&mut self, layout: &Layout, wider: &Layout, others: usize, budget: &Budget) -> Result<(), Limit> {
        let (mut tables, mut in_use) = (Vec::new(), others + self.bytes);
        for part in 0..self.leaves {
            let (repacker, words) = (Repacker::of_part(layout, wider, part), wider.parts[part].words.len());
            if repacker.changes_anything() {
                let table = self.leaf(part).repacked(words, |from, to| repacker.repack(from, to), in_use, budget)?;
                in_use += table.bytes();
                tables.push((part, table));
            }
        }
        tables.into_iter().for_each(|(part, table)| self.nodes[part].table = table);
        self.bytes = self.nodes.iter().map(|node| node.table.bytes()).sum();
        Ok(())
    }

    /// It starts at key 0, where every part has number 0.
    pub fn cursor(&self) -> Cursor {
        Cursor { key: 0, ids: vec![0; self.nodes.len()], children: vec![Children::default(); self.nodes.len()] }
    }

    /// Tells `changed` each part that differs, with its new number.
    #[inline(always)]
    pub fn move_to(&self, cursor: &mut Cursor, key: u64, changed: &mut impl FnMut(usize, ValueId)) {
        let before = std::mem::replace(&mut cursor.key, key);
        self.enter(cursor, self.nodes.len() - 2, key, before, changed);
    }

    /// Moves the two nodes whose numbers share a word.
    #[inline(always)]
    fn enter(
        &self,
        cursor: &mut Cursor,
        first: usize,
        now: u64,
        before: u64,
        changed: &mut impl FnMut(usize, ValueId),
    ) {
        for (node, shift) in [(first, 0), (first + 1, ValueId::BITS)] {
            let id = (now >> shift) as ValueId;
            if id != (before >> shift) as ValueId {
                cursor.ids[node] = id;
                if node < self.leaves { changed(node, id) } else { self.descend(cursor, node, changed) }
            }
        }
    }

    fn descend(&self, cursor: &mut Cursor, node: usize, changed: &mut impl FnMut(usize, ValueId)) {
        let (Node { table, children, .. }, before) = (&self.nodes[node], cursor.children[node]);
        table.read(cursor.ids[node], &mut cursor.children[node]);
        for (word, before) in before.into_iter().enumerate() {
            self.enter(cursor, children.start + 2 * word, cursor.children[node][word], before, changed);
        }
    }

    /// The key of the cursor's state with some parts changed, in ascending order. It overwrites `changes`.
    #[inline(always)]
    pub fn key_after(&self, cursor: &Cursor, mut changes: &mut [Change]) -> Result<u64, TableFull> {
        let patch = |words: &mut [u64], Change { node, id }: Change| {
            let position = self.nodes[node as usize].position;
            words[position / 2] ^= u64::from(cursor.ids[node as usize] ^ id) << (position as u32 % 2 * ValueId::BITS);
        };
        for _ in 0..self.depth {
            let (mut read, mut written) = (0, 0);
            while let Some(first) = changes.get(read) {
                let parent = self.nodes[first.node as usize].parent;
                let (Node { table, children, .. }, mut value) = (&self.nodes[parent], cursor.children[parent]);
                while let Some(&change) = changes.get(read).filter(|change| (change.node as usize) < children.end) {
                    patch(&mut value, change);
                    read += 1;
                }
                let id = match children.len() > MOST_CHILDREN / 2 {
                    true => table.intern(Exactly::<4>, &value)?,
                    false => table.intern(Exactly::<2>, &value)?,
                };
                changes[written] = Change { node: parent as u32, id };
                written += 1;
            }
            changes = &mut changes[..written];
        }
        let mut key = [cursor.key];
        changes.iter().for_each(|&change| patch(&mut key, change));
        Ok(key[0])
    }
}

impl Cursor {
    /// By part, and then by node.
    #[inline(always)]
    pub fn ids(&self) -> &[ValueId] {
        &self.ids
    }
}

/// Converts between keys and packed states, at a cost that follows what differs from the state last unpacked.
pub struct Codec {
    cursor: Cursor,
    state: Vec<u64>,
    changes: Vec<Change>,
}

impl Codec {
    pub fn new(tree: &Tree, layout: &Layout) -> Self {
        let mut state = vec![0; layout.words];
        layout
            .parts
            .iter()
            .enumerate()
            .for_each(|(index, part)| tree.leaf(index).read(0, &mut state[part.words.clone()]));
        Self { cursor: tree.cursor(), state, changes: Vec::new() }
    }

    pub fn unpack(&mut self, tree: &Tree, layout: &Layout, key: u64) -> &[u64] {
        let mut read = |part, id| tree.leaf(part).read(id, &mut self.state[layout.parts[part].words.clone()]);
        tree.move_to(&mut self.cursor, key, &mut read);
        &self.state
    }

    /// Afterwards it is at that state.
    pub fn pack(&mut self, tree: &Tree, layout: &Layout, state: &[u64]) -> Result<u64, TableFull> {
        self.changes.clear();
        for (index, part) in layout.parts.iter().enumerate() {
            let value = &state[part.words.clone()];
            if *value != self.state[part.words.clone()] {
                self.changes.push(Change { node: index as u32, id: tree.leaf(index).intern(value.len(), value)? });
            }
        }
        let key = tree.key_after(&self.cursor, &mut self.changes)?;
        self.unpack(tree, layout, key);
        Ok(key)
    }
}

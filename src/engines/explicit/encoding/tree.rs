//! Tree compression, after Laarman, van de Pol and Weber, "Parallel Recursive State Compression for Free" (2011).
//!
//! Each part of a state is interned, the numbers of a few neighbouring parts are interned together,
//! and so on up to two numbers, which make the one word that the store keeps: the state's key. A step
//! changes few parts, so only the nodes above those are looked up again.

use std::ops::Range;

use super::intern::{Interner, TableFull, ValueId};
use crate::engines::explicit::layout::{Layout, Repacker, WORD_BITS};
use crate::engines::explicit::store::hash;
use crate::engines::explicit::width::Exactly;
use crate::host::budget::{Budget, Limit};

/// The children of a node, two to a word. The nodes under the root have the most values, so they get half as many.
const MOST_CHILDREN: usize = 8;
type Children = [u64; MOST_CHILDREN / 2];

/// How many halves ahead a value is prefetched.
const LOOKAHEAD: usize = 12;

/// The leaves come first, in the order of the parts, and then each level above them. The root has no node.
pub struct Tree {
    nodes: Vec<Node>,
    leaves: usize,
    /// Of the leaves, below the root's two children, which are its halves.
    depth: usize,
    bytes: usize,
}

struct Node {
    table: Interner,
    children: Range<usize>,
    parent: usize,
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

/// Keys in the making. The tables of the halves are too large for the cache, so they are read many keys at a time.
#[derive(Default)]
pub struct Keys {
    keys: Vec<u64>,
    halves: Vec<Half>,
}

/// The value of one side of a key.
struct Half {
    value: [u64; 2],
    hash: u64,
    key: u32,
    side: u32,
}

impl Tree {
    /// The layout has at least two parts.
    pub fn new(layout: &Layout, budget: &Budget) -> Result<Self, Limit> {
        let node = |words, children| Ok(Node { table: Interner::new(words, budget)?, children, parent: 0 });
        let mut nodes =
            layout.parts.iter().map(|part| node(part.words.len(), 0..0)).collect::<Result<Vec<_>, Limit>>()?;
        let (leaves, mut level, mut depth) = (nodes.len(), 0..nodes.len(), 0);
        let bits = |part| layout.fields_of(part).map(|field| field.span(0).min(WORD_BITS)).sum::<usize>();
        let mut weights: Vec<usize> = (0..leaves).map(|part| 1 + bits(part)).collect();
        while depth == 0 || level.len() > 2 {
            let runs = even_runs(&weights);
            for (parent, run) in runs.iter().enumerate() {
                let children = level.start + run.start..level.start + run.end;
                nodes[children.clone()].iter_mut().for_each(|child| child.parent = level.end + parent);
                nodes.push(node(if run.len() > MOST_CHILDREN / 2 { 4 } else { 2 }, children)?);
            }
            weights = runs.into_iter().map(|run| weights[run].iter().sum()).collect();
            (level, depth) = (level.end..nodes.len(), depth + 1);
        }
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

    /// The two nodes under the root, each with its number in a key.
    #[inline(always)]
    pub fn halves(&self, key: u64) -> [(usize, ValueId); 2] {
        [(self.nodes.len() - 2, key as ValueId), (self.nodes.len() - 1, (key >> ValueId::BITS) as ValueId)]
    }

    /// The children of a node above the leaves, each with its number in one of that node's values.
    #[inline(always)]
    pub fn children(&self, node: usize, id: ValueId) -> impl Iterator<Item = (usize, ValueId)> + use<> {
        let mut value = Children::default();
        self.nodes[node].table.read(id, &mut value);
        let id = move |at: usize| (value[at / 2] >> (at as u32 % 2 * ValueId::BITS)) as ValueId;
        self.nodes[node].children.clone().zip((0..).map(id))
    }

    /// The number of the value of such a node whose children have the numbers that `id_of` gives, in order.
    #[inline(always)]
    pub fn intern_children(
        &self,
        node: usize,
        mut id_of: impl FnMut(usize) -> Result<ValueId, TableFull>,
    ) -> Result<ValueId, TableFull> {
        let (Node { table, children, .. }, mut value) = (&self.nodes[node], Children::default());
        for (at, child) in children.clone().enumerate() {
            value[at / 2] |= u64::from(id_of(child)?) << (at as u32 % 2 * ValueId::BITS);
        }
        match children.len() > MOST_CHILDREN / 2 {
            true => table.intern(Exactly::<4>, &value),
            false => table.intern(Exactly::<2>, &value),
        }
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

    /// Brings into the cache what moving to a key will read first.
    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        self.half(0).prefetch(key as ValueId);
        self.half(1).prefetch((key >> ValueId::BITS) as ValueId);
    }

    #[inline(always)]
    fn half(&self, side: usize) -> &Interner {
        &self.nodes[self.nodes.len() - 2 + side].table
    }

    /// Begins the key of the cursor's state with some parts changed, in ascending order. It overwrites `changes`.
    #[inline(always)]
    pub fn begin_key(&self, cursor: &Cursor, mut changes: &mut [Change], keys: &mut Keys) -> Result<(), TableFull> {
        for level in 1..=self.depth {
            let (mut read, mut written) = (0, 0);
            while let Some(first) = changes.get(read) {
                let parent = self.nodes[first.node as usize].parent;
                let (Node { table, children, .. }, mut value) = (&self.nodes[parent], cursor.children[parent]);
                while let Some(&Change { node, id }) =
                    changes.get(read).filter(|change| (change.node as usize) < children.end)
                {
                    let at = node as usize - children.start;
                    value[at / 2] ^= u64::from(cursor.ids[node as usize] ^ id) << (at as u32 % 2 * ValueId::BITS);
                    read += 1;
                }
                if level == self.depth {
                    let (value, key, side) =
                        ([value[0], value[1]], keys.keys.len() as u32, (parent + 2 - self.nodes.len()) as u32);
                    let hash = hash(&value);
                    table.prefetch_slot(hash);
                    keys.halves.push(Half { value, hash, key, side });
                    continue;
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
        keys.keys.push(cursor.key);
        Ok(())
    }

    /// Finishes the keys that were begun.
    pub fn finish_keys<'a>(&self, Keys { keys, halves }: &'a mut Keys) -> Result<&'a [u64], TableFull> {
        let tables = [self.half(0), self.half(1)];
        for (at, half) in halves.iter().enumerate() {
            if let Some(ahead) = halves.get(at + LOOKAHEAD) {
                tables[ahead.side as usize].prefetch_value(ahead.hash);
            }
            let id = tables[half.side as usize].intern_hashed(Exactly::<2>, &half.value, half.hash)?;
            let (key, shift) = (&mut keys[half.key as usize], half.side * ValueId::BITS);
            *key = *key & !(u64::from(ValueId::MAX) << shift) | u64::from(id) << shift;
        }
        Ok(keys)
    }
}

/// Shares out the nodes of a level among their parents. The more even their weights, the fewer values the heaviest has.
fn even_runs(weights: &[usize]) -> Vec<Range<usize>> {
    let (parents, most) = match weights.len() {
        ..=MOST_CHILDREN => (2, MOST_CHILDREN / 2),
        many => (many.div_ceil(MOST_CHILDREN - 2).max(MOST_CHILDREN.min(many / 2)), MOST_CHILDREN),
    };
    let parents = if weights.len() <= MOST_CHILDREN * MOST_CHILDREN { parents.min(MOST_CHILDREN) } else { parents };
    let (mut runs, mut first, mut left) = (Vec::new(), 0, weights.iter().sum::<usize>());
    for later in (0..parents).rev() {
        let weight = |end: usize| weights[first..end].iter().sum::<usize>();
        let ends =
            (first + 1).max(weights.len().saturating_sub(later * most))..=(first + most).min(weights.len() - later);
        let end = ends.min_by_key(|&end| weight(end).abs_diff(left / (later + 1))).expect("the parents have room");
        left -= weight(end);
        runs.push(std::mem::replace(&mut first, end)..end);
    }
    runs
}

impl Keys {
    pub fn clear(&mut self) {
        self.keys.clear();
        self.halves.clear();
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }
}

impl Cursor {
    /// By part, and then by node.
    #[inline(always)]
    pub fn ids(&self) -> &[ValueId] {
        &self.ids
    }
}

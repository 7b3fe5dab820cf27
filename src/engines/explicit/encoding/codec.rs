//! Converts between keys and packed states, at a cost that follows what differs from the state before.

use super::intern::TableFull;
use super::tree::{Change, Cursor, Keys, Tree};
use crate::engines::explicit::layout::Layout;

pub struct TreeCodec {
    cursor: Cursor,
    state: Vec<u64>,
    changes: Vec<Change>,
    keys: Keys,
}

impl TreeCodec {
    pub fn new(tree: &Tree, layout: &Layout) -> Self {
        let mut state = vec![0; layout.words];
        layout
            .parts
            .iter()
            .enumerate()
            .for_each(|(index, part)| tree.leaf(index).read(0, &mut state[part.words.clone()]));
        Self { cursor: tree.cursor(), state, changes: Vec::new(), keys: Keys::default() }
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
        self.keys.clear();
        tree.begin_key(&self.cursor, &mut self.changes, &mut self.keys)?;
        let key = tree.finish_keys(&mut self.keys)?[0];
        self.unpack(tree, layout, key);
        Ok(key)
    }
}

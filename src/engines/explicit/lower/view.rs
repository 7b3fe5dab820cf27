//! The variables that a program sees, which may be those of a few parts only.

use rustc_hash::FxHashMap;

use crate::engines::explicit::layout::{Field, Layout};
use crate::gts::VariableId;

#[derive(Default)]
pub struct View {
    pub words: usize,
    pub(super) fields: FxHashMap<VariableId, Field>,
    /// The flag that code sets when it reads or writes a variable, if there is one.
    pub(super) flags: FxHashMap<VariableId, usize>,
}

impl View {
    pub fn of_all(layout: &Layout) -> Self {
        let fields = layout.fields.entries().map(|(id, field)| (id, field.clone())).collect();
        Self { words: layout.words, fields, flags: FxHashMap::default() }
    }

    /// Puts a part after those that it has.
    pub fn add_part(&mut self, layout: &Layout, part: usize, flag: Option<usize>) {
        for (&id, field) in layout.parts[part].variables.iter().zip(layout.fields_of(part)) {
            self.fields.insert(id, Field { word: self.words + field.word, ..field });
            self.flags.extend(flag.map(|flag| (id, flag)));
        }
        self.words += layout.parts[part].words.len();
    }
}

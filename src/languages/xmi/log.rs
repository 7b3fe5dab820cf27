//! What the reader has had to assume.

use indexmap::IndexMap;

use super::quote;
use crate::gts::Assumption;
use crate::source::Span;

/// Says each thing once, however many copies of a submachine give cause.
#[derive(Clone, Default)]
pub struct Log(IndexMap<(String, usize, String), Assumption>);

impl Log {
    pub fn assume(&mut self, text: impl Into<String>, origin: &Span) -> Assumption {
        self.add(Assumption::new(text, origin))
    }

    /// For what may take runs away.
    pub fn lose(&mut self, text: impl Into<String>, origin: &Span) {
        self.add(Assumption::lossy(text, origin));
    }

    fn add(&mut self, assumption: Assumption) -> Assumption {
        let Assumption { text, origin, .. } = &assumption;
        let key = (origin.source().name().to_owned(), origin.bytes().start, text.clone());
        self.0.entry(key).or_insert(assumption).clone()
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Forgets all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        self.0.truncate(count);
    }

    /// In the order of the files.
    pub fn finish(mut self) -> Vec<Assumption> {
        self.0.sort_keys();
        self.0.into_values().collect()
    }
}

/// A text in backquotes, short enough for a sentence.
pub fn cited(span: &Span) -> String {
    const LONGEST: usize = 60;
    match quote(span) {
        text if text.chars().count() > LONGEST => format!("`{}...`", text.chars().take(LONGEST).collect::<String>()),
        text => format!("`{text}`"),
    }
}

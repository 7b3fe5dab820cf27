//! Gathers what is assumed or ignored, so that each thing is said once.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::source::{Span, grouped, listed};

#[derive(Default)]
pub struct Remarks {
    /// Each with the first place that it is about, and how many there are.
    assumed: IndexMap<&'static str, (Span, usize)>,
    ignored: BTreeMap<String, usize>,
}

impl Remarks {
    pub fn assume(&mut self, what: &'static str, at: &Span) {
        self.assumed.entry(what).or_insert_with(|| (at.clone(), 0)).1 += 1;
    }

    pub fn ignore(&mut self, kind: impl Into<String>) {
        *self.ignored.entry(kind.into().replace(char::is_control, " ")).or_default() += 1;
    }

    pub fn into_sentences(self) -> Vec<String> {
        let assumption = |(what, (first, count)): (&str, (Span, usize))| match count {
            1 => format!("{what} (line {})", first.line()),
            _ => format!("{what} (line {} and {} more)", first.line(), grouped(count - 1)),
        };
        let kinds: Vec<String> =
            self.ignored.iter().map(|(kind, count)| format!("{kind} ({})", grouped(count))).collect();
        let ignored = (!kinds.is_empty()).then(|| format!("ignored: {}", listed(&kinds, "and")));
        self.assumed.into_iter().map(assumption).chain(ignored).collect()
    }
}

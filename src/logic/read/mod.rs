//! Reads formulas: `parser` builds a tree, and a [`Resolver`] gives its names their meaning in a GTS.
//!
//! A tree is resolved once when it is read, with a stand-in for each `$x`, to find its mistakes. If
//! it has such variables it is resolved again when the labels they range over are known: in
//! full, or piece by piece as a [`template`].

mod actions;
mod ast;
mod atoms;
mod fractions;
mod overflow;
pub mod parser;
mod template;
mod temporal;
mod terms;
#[cfg(test)]
mod tests;
mod universal;
mod value;
mod vocabulary;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use ast::Tree;
use overflow::Calculation;
use rustc_hash::FxHashMap;
pub use template::{Instantiator, Template};
pub use vocabulary::{Vocabulary, emitted_labels};

use crate::gts::{Label, Name, Value};
use crate::host::budget::Budget;
use crate::logic::Formula;
use crate::source::{Diagnostic, Span, grouped};

/// How many operators a formula may have, once its variables have values.
pub const MAX_OPERATORS: usize = 1_000_000;

type Resolved<T> = Result<T, Diagnostic>;

pub struct Resolver<'a> {
    vocabulary: &'a Vocabulary<'a>,
    /// `None` while only looking for mistakes.
    grounding: Option<Grounding<'a>>,
    /// Innermost last, as are the recursions.
    bindings: Vec<Binding>,
    recursions: Vec<Recursion>,
    /// How many negations the tree at hand stands under.
    negations: usize,
    pub operators: usize,
    most_operators: usize,
    /// What `$x` ranges over, if it is to stay in templates.
    template_labels: Option<Arc<[Label]>>,
    /// By their text, the parts under a `$x` that use no variable.
    shared: FxHashMap<Name, Formula>,
    pub usage: Usage,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
pub struct Grounding<'a> {
    /// What `$x` ranges over.
    pub labels: &'a [Label],
    pub budget: &'a Budget,
}

/// What a formula asks of the labels on steps, and what it computes.
#[derive(Clone, Debug, Default)]
pub struct Usage {
    pub observed: BTreeSet<Name>,
    pub binding: BTreeSet<Name>,
    /// Those observed that come from the model's rules and that some transition may send.
    pub of_rules: BTreeSet<Name>,
    pub tau: bool,
    pub calculations: Vec<Calculation>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Binding {
    name: Name,
    value: Value,
}

/// An enclosing fixpoint.
struct Recursion {
    name: Name,
    negations: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(vocabulary: &'a Vocabulary<'a>, grounding: Option<Grounding<'a>>) -> Self {
        Self {
            vocabulary,
            grounding,
            bindings: Vec::new(),
            recursions: Vec::new(),
            negations: 0,
            operators: 0,
            most_operators: MAX_OPERATORS,
            template_labels: None,
            shared: FxHashMap::default(),
            usage: Usage::default(),
            warnings: Vec::new(),
        }
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.grounding.is_none() {
            self.warnings.push(warning);
        }
    }

    fn spend(&mut self, span: &Span) -> Resolved<()> {
        if let Some(grounding) = self.grounding {
            grounding.budget.check().map_err(|limit| Diagnostic::error(limit.to_string()))?;
        }
        self.operators += 1;
        if self.operators > self.most_operators {
            let message = format!("the formula expands to more than {} operators", grouped(self.most_operators));
            return Err(Diagnostic::error(message).at(span));
        }
        Ok(())
    }

    fn with<T>(&mut self, bindings: &[Binding], work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.bindings.len();
        self.bindings.extend_from_slice(bindings);
        let result = work(self);
        self.bindings.truncate(outer);
        result
    }

    fn lookup(&self, name: &str) -> Option<&Value> {
        self.bindings.iter().rfind(|binding| &*binding.name == name).map(|binding| &binding.value)
    }

    fn bound(&self, name: &str, span: &Span) -> Resolved<Value> {
        self.lookup(name).cloned().ok_or_else(|| {
            let error = Diagnostic::error(format!("`%{name}` has no value here")).at(span);
            error.note(format!("an action further out must bind `${name}`, on both sides of any `or`"))
        })
    }

    /// The text of a part, with the values of its variables in their place.
    fn text(&self, span: &Span) -> String {
        let written = written(span);
        let mut pieces = written.split('%');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let end = piece.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(piece.len());
            match self.lookup(&piece[..end]) {
                Some(value) => text += &format!("{value}{}", &piece[end..]),
                None => text += &format!("%{piece}"),
            }
        }
        text
    }
}

/// A formula's text on one line, without its comments.
pub fn written(span: &Span) -> String {
    let mut text = String::new();
    let mut rest = span.text();
    while let Some(letter) = rest.chars().next() {
        let up_to = |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let (length, is_gap) = match letter {
            '\'' | '"' => (up_to(&rest[..1], 1), false),
            _ if rest.starts_with("--") || rest.starts_with("//") => (up_to("\n", 2), true),
            _ if rest.starts_with("/*") => (up_to("*/", 2), true),
            _ => (letter.len_utf8(), letter.is_whitespace()),
        };
        if !is_gap {
            text += &rest[..length];
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
        rest = &rest[length..];
    }
    // A `true` that was left out has no text.
    if text.is_empty() { "true".into() } else { text }
}

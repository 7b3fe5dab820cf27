//! AltaRica 3.0.
//!
//! `project` and `parse` read the files, `unfold` builds the tree of instances, and `declare` enters it
//! in the world that all dialects share. Then `flows` turns assertions into definitions, and
//! `transitions` composes the synchronisations, which here may reach anywhere in the tree.

mod ast;
mod declare;
mod delays;
mod errors;
mod expression;
mod flows;
mod hierarchy;
mod loops;
mod lower;
mod mesh;
pub mod notation;
pub mod parse;
mod project;
mod propagation;
mod synchronise;
#[cfg(test)]
mod tests;
mod transitions;
mod unfold;
mod writes;

use super::dialect::without_comments;
use crate::source::Source;
pub use ast::Item;
pub(super) use lower::lower;
pub(super) use project::read;

/// Whether a text looks like AltaRica 3.0, even if it is damaged. UMC also has `class` and `include`,
/// and the other dialects have `domain`.
pub fn recognises(source: &Source) -> bool {
    if source.text().trim_start().starts_with('<') {
        return project::is_project_file(source);
    }
    let text = without_comments(source.text());
    let tokens = tokens(&text);
    let is_telling = |next: &[&str]| {
        matches!(
            next,
            ["(" | ".", "init" | "reset", "="]
                | ["extends" | "event", _, ";" | "," | "("]
                | ["end" | "include", "block", _]
                | ["include", ";", "block"]
        )
    };
    match tokens.as_slice() {
        ["block" | "operator" | "record", ..] | ["domain", _, "{", ..] => true,
        ["class" | "include", ..] => {
            let is_umc = |next: &[&str]| next[0].eq_ignore_ascii_case("class") && next[2].eq_ignore_ascii_case("is");
            tokens.windows(3).any(is_telling) && !tokens.windows(3).any(is_umc)
        }
        _ => false,
    }
}

/// Words, and each other character that is not blank.
fn tokens(text: &str) -> Vec<&str> {
    let is_letter = |letter: char| letter.is_alphanumeric() || letter == '_';
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len());
        let (token, after) = rest.split_at(word.max(first.len_utf8()));
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

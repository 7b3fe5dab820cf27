//! Splits a text into words and comments, whether or not the grammar could read them.

use std::collections::BTreeMap;

use super::{Role, Token};
use crate::source::Source;

/// The names that the parser met: by their starts, their lengths and roles.
pub type Known = BTreeMap<usize, (usize, Role)>;

/// The words that a grammar quotes.
pub fn keywords(grammar: &'static str) -> impl Iterator<Item = &'static str> {
    let rules = grammar.lines().filter(|line| !line.trim_start().starts_with("//"));
    let quoted = rules.flat_map(|line| line.split('"'));
    quoted.filter(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_'))
}

pub fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// A word that the parser did not take for a name is a keyword, until it turns out to be none.
pub fn scan(source: &Source, known: &Known, line_comments: &[&str]) -> Vec<Token> {
    let (text, mut tokens, mut at) = (source.text(), Vec::new(), 0);
    while let Some(letter) = text[at..].chars().next() {
        let rest = &text[at..];
        let is_decrement = rest.starts_with("--") && text[..at].ends_with(is_in_word);
        let (length, role) = match known.get(&at) {
            Some(&name) if name.0 > 0 => name,
            _ if rest.starts_with("/*") => (rest.find("*/").map_or(rest.len(), |end| end + 2), Role::Comment),
            _ if !is_decrement && line_comments.iter().any(|opening| rest.starts_with(opening)) => {
                (rest.find('\n').unwrap_or(rest.len()), Role::Comment)
            }
            _ if is_in_word(letter) => {
                let role = if letter.is_ascii_digit() { Role::Number } else { Role::Keyword };
                (rest.find(|letter| !is_in_word(letter)).unwrap_or(rest.len()), role)
            }
            _ => {
                at += letter.len_utf8();
                continue;
            }
        };
        tokens.push(Token { span: source.span(at..at + length), role, meanings: Vec::new() });
        at += length;
    }
    tokens
}

//! Blanks out comments. Whether `--` opens one depends on the character before it, which is how
//! `locks--` is a decrement, and a grammar cannot look back.

use crate::source::{Diagnostic, Source};

/// The text with spaces for its comments, so that every other byte keeps its place.
pub fn blank(source: &Source) -> Result<String, Diagnostic> {
    let text = source.text();
    let mut blanked = String::with_capacity(text.len());
    while let Some(letter) = text[blanked.len()..].chars().next() {
        let (start, rest) = (blanked.len(), &text[blanked.len()..]);
        let after_word = blanked.ends_with(|before: char| before.is_ascii_alphanumeric());
        let length = if let Some(inside) = rest.strip_prefix("/*") {
            let unclosed =
                || Diagnostic::error("this comment is never closed by `*/`").at(&source.span(start..start + 2));
            inside.find("*/").ok_or_else(unclosed)? + "/**/".len()
        } else if rest.starts_with("//") || (rest.starts_with("--") && !after_word) {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            blanked.push(letter);
            continue;
        };
        blanked.extend(std::iter::repeat_n(' ', length));
    }
    Ok(blanked)
}

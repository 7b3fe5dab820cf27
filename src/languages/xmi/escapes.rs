//! The characters that a piece of XML stands for.

use crate::source::Span;

/// The characters that a piece of XML stands for, with the place in the file of each byte and of the end.
pub fn unescape(written: &Span) -> (String, Vec<usize>) {
    let (mut text, mut places, mut rest, mut is_verbatim) = (String::new(), Vec::new(), written.text(), false);
    while let Some(first) = rest.chars().next() {
        if let Some(after) = rest.strip_prefix(if is_verbatim { "]]>" } else { "<![CDATA[" }) {
            (rest, is_verbatim) = (after, !is_verbatim);
            continue;
        }
        let (letter, length) = entity(rest).filter(|_| !is_verbatim).unwrap_or((first, first.len_utf8()));
        text.push(if letter.is_whitespace() && letter != '\n' { ' ' } else { letter });
        places.resize(text.len(), written.bytes().end - rest.len());
        rest = &rest[length..];
    }
    places.push(written.bytes().end);
    (text, places)
}

/// The character that the text starts by naming, and the length of that name.
fn entity(text: &str) -> Option<(char, usize)> {
    const LONGEST_NAME: usize = 10;
    let rest = text.strip_prefix('&')?;
    let name = &rest[..rest.bytes().take(LONGEST_NAME).position(|byte| byte == b';')?];
    let letter = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
        (Some(digits), _) => char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
        (_, Some(digits)) => char::from_u32(digits.parse().ok()?)?,
        _ => [("lt", '<'), ("gt", '>'), ("amp", '&'), ("quot", '"'), ("apos", '\'')].iter().find(|it| it.0 == name)?.1,
    };
    Some((letter, name.len() + "&;".len()))
}

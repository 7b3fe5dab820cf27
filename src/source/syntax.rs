//! Runs a pest grammar, and words its failures for a modeller.

use pest::error::{Error, ErrorVariant, InputLocation};
use pest::iterators::Pair;
use pest::{Parser, RuleType};

use super::{Diagnostic, Source, Span, listed};

/// How deep brackets, prefix operators and blocks may nest.
pub const MAX_NESTING: usize = 1000;

/// Punctuation worth naming when it is missing. Operators are left to the rule descriptions.
const PUNCTUATION: [&str; 12] = [";", ",", ":", ")", "]", "}", "(", "[", "{", "->", ":=", "|-"];

/// What merely starts something that a description already names.
const OPENERS: [&str; 2] = ["(", "["];

/// Parses a whole source. `describe` gives a rule's meaning in the modeller's words, such as
/// "a state name"; rules without one are never mentioned.
pub fn parse<'a, P: Parser<R>, R: RuleType>(
    source: &'a Source,
    start: R,
    describe: impl Fn(R) -> Option<&'static str>,
) -> Result<Pair<'a, R>, Diagnostic> {
    parse_text::<P, R>(source, source.text(), start, describe)
}

/// Parses `text`, which is the source with some of its bytes, such as comments, made spaces.
pub fn parse_text<'a, P: Parser<R>, R: RuleType>(
    source: &Source,
    text: &'a str,
    start: R,
    describe: impl Fn(R) -> Option<&'static str>,
) -> Result<Pair<'a, R>, Diagnostic> {
    refuse_deep_brackets(source, text)?;
    if let Ok(mut pairs) = P::parse(start, text) {
        return Ok(pairs.next().expect("a start rule is not silent"));
    }
    // Tracking the expected tokens slows the parser, so only a failure pays for it.
    pest::set_error_detail(true);
    let error = P::parse(start, text).expect_err("the same text has just failed");
    Err(explain(source, &error, describe))
}

/// The refusal for a construct nested deeper than [`MAX_NESTING`].
pub fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::error(format!("this is nested more than {MAX_NESTING} levels deep")).at(span)
}

/// The parser recurses on brackets, so their depth is measured before it runs.
pub fn refuse_deep_brackets(source: &Source, text: &str) -> Result<(), Diagnostic> {
    let mut depth = 0usize;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_NESTING {
            return Err(too_deep(&source.span(at..at + 1)));
        }
    }
    Ok(())
}

fn explain<R: RuleType>(source: &Source, error: &Error<R>, describe: impl Fn(R) -> Option<&'static str>) -> Diagnostic {
    let (InputLocation::Pos(rule_start) | InputLocation::Span((rule_start, _))) = error.location;
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return too_deep(&word_at(source, rule_start));
    };
    let mut at = rule_start;
    let mut punctuation = Vec::new();
    if let Some(attempts) = error.parse_attempts().filter(|tried| tried.max_position >= rule_start) {
        punctuation.extend(attempts.expected_tokens().iter().map(ToString::to_string));
        punctuation.retain(|token| PUNCTUATION.contains(&token.as_str()));
        if !punctuation.is_empty() {
            at = attempts.max_position;
        }
    }
    let mut expected: Vec<String> = Vec::new();
    let described: Vec<&str> =
        positives.iter().filter(|_| at == rule_start).filter_map(|&rule| describe(rule)).collect();
    if !described.is_empty() {
        punctuation.retain(|token| !OPENERS.contains(&token.as_str()));
    }
    for words in described.into_iter().map(String::from).chain(punctuation.iter().map(|token| format!("`{token}`"))) {
        if !expected.contains(&words) {
            expected.push(words);
        }
    }

    let span = word_at(source, at);
    if let Some(pasted) = typographic(&span) {
        return pasted;
    }
    let found = match span.text() {
        "" => "the end of the text".to_owned(),
        "\n" => "the end of the line".to_owned(),
        word => format!("`{}`", word.replace(char::is_control, "\u{fffd}")),
    };
    let message = match expected.as_slice() {
        [] => format!("did not expect {found} here"),
        _ => format!("expected {}, found {found}", listed(&expected, "or")),
    };
    Diagnostic::error(message).at(&span)
}

fn word_at(source: &Source, at: usize) -> Span {
    const LONGEST_QUOTE: usize = 40;
    let rest = &source.text()[at..];
    let letters = rest.chars().take_while(|&letter| letter.is_alphanumeric() || letter == '_');
    let word: usize = letters.take(LONGEST_QUOTE).map(char::len_utf8).sum();
    let first = rest.chars().next().map_or(0, char::len_utf8);
    source.span(at..at + word.max(first))
}

/// Names a character that a word processor or a PDF put in place of plain ASCII.
fn typographic(span: &Span) -> Option<Diagnostic> {
    let letter = span.text().chars().next()?;
    let (name, plain) = match letter {
        '“' | '”' | '„' | '«' | '»' => ("quotation mark", "`\"`"),
        '‘' | '’' | '´' => ("apostrophe", "`'`"),
        '–' | '—' => ("dash", "`-` or `--`"),
        '−' | '‐' | '‑' | '\u{ad}' => ("minus sign", "`-`"),
        '→' | '⟶' | '➔' => ("arrow", "`->`"),
        '⇒' | '⟹' => ("double arrow", "`=>`"),
        '≤' => ("comparison", "`<=`"),
        '≥' => ("comparison", "`>=`"),
        '≠' => ("comparison", "`!=`"),
        '…' => ("ellipsis", "`..`"),
        '⊢' | '├' => ("turnstile", "`|-`"),
        '∧' => ("connective", "`and`"),
        '∨' => ("connective", "`or`"),
        '¬' => ("connective", "`not`"),
        '×' => ("multiplication sign", "`*`"),
        _ => return None,
    };
    let message = format!("`{letter}` is a typographic {name} (U+{:04X})", u32::from(letter));
    let advice = format!("write {plain}; text pasted from a PDF or a word processor often has these");
    Some(Diagnostic::error(message).at(span).note(advice))
}

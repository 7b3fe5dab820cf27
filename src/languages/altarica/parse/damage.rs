//! Explains a text that does not parse by its brackets, if they are at fault.
//!
//! A parser notices a stray bracket far from where it stands, and stops at the first. Generated and
//! scanned models have long assertions full of them, so each is checked on its own.

use pest::Parser;
use pest::error::InputLocation;

use super::{Grammar, Rule};
use crate::languages::altarica::dialect::without_comments;
use crate::source::{Diagnostic, Source, Span};

const MOST_ERRORS: usize = 20;

/// Words that cannot stand inside brackets.
const HEADINGS: [&str; 7] = ["node", "edon", "trans", "assert", "sync", "init", "extern"];

/// Gives the last of the errors, and adds the others to `earlier`.
pub fn survey(source: &Source, parsers: Diagnostic, earlier: &mut Vec<Diagnostic>) -> Diagnostic {
    let Err(error) = Grammar::parse(Rule::model, source.text()) else { return parsers };
    let (InputLocation::Pos(stopped) | InputLocation::Span((stopped, _))) = error.location;
    if source.text()[stopped..].starts_with("/*") {
        return Diagnostic::error("this comment is never closed").at(&source.span(stopped..stopped + 2));
    }
    let text = without_comments(source.text());
    let mut scanner = Scanner { source, text: &text, at: 0 };
    let faults: Vec<Fault> = std::iter::from_fn(|| scanner.next_fault()).take(MOST_ERRORS).collect();
    if faults.first().is_none_or(|fault| stopped < fault.item_start) {
        earlier.push(parsers);
    }
    earlier.extend(faults.into_iter().map(|fault| fault.error));
    earlier.pop().expect("there is at least one error")
}

struct Fault {
    /// Where the line starts on which the outermost open bracket stands.
    item_start: usize,
    error: Diagnostic,
}

struct Scanner<'a> {
    source: &'a Source,
    text: &'a str,
    at: usize,
}

impl Scanner<'_> {
    /// A word, or one other character.
    fn token(&mut self) -> Option<Span> {
        let rest = self.text[self.at..].trim_start();
        let word = rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(rest.len());
        let start = self.text.len() - rest.len();
        self.at = start + word.max(rest.chars().next()?.len_utf8());
        Some(self.source.span(start..self.at))
    }

    fn next_fault(&mut self) -> Option<Fault> {
        // Brackets, and each `if` that awaits its `then`.
        let mut open: Vec<Span> = Vec::new();
        let (first, error) = loop {
            let token = self.token()?;
            let first = open.first().unwrap_or(&token).bytes().start;
            if let Some(error) = step(&mut open, token) {
                break (first, error);
            }
        };
        let item_start = self.text[..first].rfind('\n').map_or(0, |newline| newline + 1);
        self.skip_rest_of_item();
        let subject = equated(&self.text[item_start..]).map(|name| format!("this is in the assertion about `{name}`"));
        Some(Fault { item_start, error: subject.into_iter().fold(error, Diagnostic::note) })
    }

    /// Goes on after the next `;`, or at the next line that starts an equation.
    fn skip_rest_of_item(&mut self) {
        while !self.text[..self.at].ends_with(';') {
            let Some(end) = self.text[self.at..].find([';', '\n']) else { return self.at = self.text.len() };
            self.at += end + 1;
            if equated(&self.text[self.at..]).is_some() {
                return;
            }
        }
    }
}

fn step(open: &mut Vec<Span>, token: Span) -> Option<Diagnostic> {
    let innermost_bracket = || open.iter().rposition(|opener| opener.text() != "if");
    match token.text() {
        "(" | "[" | "{" | "if" => open.push(token),
        "then" if open.iter().any(|opener| opener.text() == "if") => {
            return open.pop().filter(|opener| opener.text() != "if").map(|bracket| unclosed(&bracket, &token));
        }
        ")" | "]" | "}" => {
            let Some(position) = innermost_bracket() else { return Some(stray(&token)) };
            let bracket = open.drain(position..).next()?;
            return (closer(&bracket) != token.text()).then(|| unclosed(&bracket, &token));
        }
        word if word == ";" || HEADINGS.contains(&word) => {
            if let Some(position) = innermost_bracket() {
                return Some(unclosed(&open[position], &token));
            }
            open.clear();
        }
        _ => {}
    }
    None
}

fn closer(bracket: &Span) -> &'static str {
    match bracket.text() {
        "(" => ")",
        "[" => "]",
        _ => "}",
    }
}

fn unclosed(bracket: &Span, found: &Span) -> Diagnostic {
    Diagnostic::error(format!("this `{}` is not closed before `{}`", bracket.text(), found.text()))
        .label(bracket, "remove this")
        .label(found, format!("or add a `{}` before this", closer(bracket)))
}

fn stray(bracket: &Span) -> Diagnostic {
    let error = Diagnostic::error(format!("this `{}` closes nothing", bracket.text()))
        .label(bracket, "remove it, or open it earlier");
    let line_end = bracket.source().text()[bracket.bytes().end..].lines().next().unwrap_or_default();
    match line_end.trim_matches([')', ' ']).is_empty() {
        true => error.note("if another item follows, this one must also end with `,` or `;`"),
        false => error,
    }
}

/// The dotted name of a line that starts `name =`.
fn equated(text: &str) -> Option<&str> {
    let text = text.trim_start_matches([' ', '\t']);
    let (name, rest) = text.split_at(text.find(|letter: char| !letter.is_alphanumeric() && !"_.^".contains(letter))?);
    let line = rest.lines().next()?.trim_start();
    (!name.is_empty() && line.starts_with('=') && !line.contains("|-")).then_some(name)
}

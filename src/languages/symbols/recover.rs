//! Makes a damaged text fit its grammar, by blanking lines and closing what is open at the end.
//!
//! A parser fails at or after the damage. So each round tries the failing line and a few before it,
//! and keeps the repair that lets the parser come furthest. Every byte that stays keeps its place.

use std::ops::Range;

use pest::Parser;
use pest::error::InputLocation;

use super::Notation;

/// How many lines before the failing one may be at fault.
const MOST_SUSPECTS: usize = 6;
/// How much text may be parsed in all. What is still damaged then is cut off.
const MOST_BYTES_PARSED: usize = 4 << 20;
const MOST_CLOSERS: usize = 6;

/// The repaired text, which parses; `None` if nothing of it can be saved.
pub fn repaired<N: Notation>(mut text: String) -> Option<String> {
    let mut parses_left = (MOST_BYTES_PARSED / text.len().max(1)).clamp(MOST_SUSPECTS + 1, 400);
    let mut failure = failure::<N>(&text);
    while let Some(at) = failure {
        if let Some(closed) = closed::<N>(&text, at) {
            return Some(closed);
        }
        let Some(left) = parses_left.checked_sub(MOST_SUSPECTS + 1) else { return cut_off::<N>(&text, at) };
        parses_left = left;
        let mut best: Option<(usize, String)> = None;
        for line in lines_back_from(&text, at).take(MOST_SUSPECTS + 1) {
            let attempt = blanked(&text, line);
            let Some(reached) = self::failure::<N>(&attempt) else { return Some(attempt) };
            if best.as_ref().is_none_or(|(furthest, _)| reached > *furthest) {
                best = Some((reached, attempt));
            }
        }
        (failure, text) = best.map(|(reached, attempt)| (Some(reached), attempt))?;
    }
    Some(text)
}

/// Where the parser fails, if it does.
fn failure<N: Notation>(text: &str) -> Option<usize> {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = N::Grammar::parse(N::START, text).err()?.location;
    Some(at)
}

/// If the text only ends too soon, the same with the brackets and words that it lacks.
fn closed<N: Notation>(text: &str, failure_at: usize) -> Option<String> {
    let mut text = text[failure_at..].trim().is_empty().then(|| text.to_owned())?;
    for _ in 0..MOST_CLOSERS {
        let attempts = N::CLOSERS.iter().map(|closer| format!("{text}\n{closer}"));
        let mut accepted = attempts.map(|attempt| (failure::<N>(&attempt), attempt));
        match accepted.find(|(failure, attempt)| failure.is_none_or(|at| at == attempt.len()))? {
            (None, whole) => return Some(whole),
            (Some(_), longer) => text = longer,
        }
    }
    None
}

fn cut_off<N: Notation>(text: &str, at: usize) -> Option<String> {
    lines_back_from(text, at).take(MOST_SUSPECTS).find_map(|line| {
        let start = text[..line.start].to_owned();
        failure::<N>(&start).map_or(Some(start.clone()), |at| closed::<N>(&start, at))
    })
}

/// The lines that are not blank, from the one at `at` backwards.
fn lines_back_from(text: &str, at: usize) -> impl Iterator<Item = Range<usize>> {
    let mut end = text[at..].find('\n').map_or(text.len(), |rest| at + rest);
    let lines = text[..end].rsplit('\n').map(move |line| {
        let bytes = end - line.len()..end;
        end = bytes.start.saturating_sub(1);
        bytes
    });
    lines.filter(|line| !text[line.clone()].trim().is_empty())
}

fn blanked(text: &str, line: Range<usize>) -> String {
    [&text[..line.start], &" ".repeat(line.len()), &text[line.end..]].concat()
}

//! Tells the LTL formulas of a file from the UCTL ones, so that each is parsed by its own grammar.
//!
//! A formula is LTL if the word `ltl` comes before it, or if it has `G`, `F`, `X`, `U`, `W` or `R`
//! where UCTL cannot: outside `[..]` and `{..}`, and with an operand after it.

use std::ops::Range;

use super::{Grammar, Parsed, Piece, Rule, describe};
use crate::logic::Logic;
use crate::source::{Source, syntax};

/// Consecutive formulas of one logic.
pub struct Section {
    pub logic: Logic,
    pub bytes: Range<usize>,
}

struct Scanner<'a> {
    tokens: Vec<Piece<'a>>,
    is_name: &'a dyn Fn(&str) -> bool,
}

/// `is_name` says whether the model has a word, which tells `F(x)` the label from `F(x)` the formula.
pub fn sections(source: &Source, is_name: &dyn Fn(&str) -> bool) -> Parsed<Vec<Section>> {
    let tokens = syntax::parse::<Grammar, _>(source, Rule::tokens, describe)?.into_inner();
    let scanner = Scanner { tokens: tokens.filter(|token| token.as_rule() != Rule::EOI).collect(), is_name };
    let (mut sections, mut at) = (Vec::<Section>::new(), 0);
    while at < scanner.tokens.len() {
        let first = scanner.after_marker(at);
        let (logic, end) = match scanner.text(at) {
            "\n" | ";" => (sections.last().map_or(Logic::Uctl, |last| last.logic), at + 1),
            _ => scanner.formula(first, first > at),
        };
        let start =
            if first > at { scanner.tokens[first - 1].as_span().end() } else { scanner.tokens[at].as_span().start() };
        let bytes = start..scanner.tokens[end - 1].as_span().end();
        match sections.last_mut() {
            Some(last) if last.logic == logic && first == at => last.bytes.end = bytes.end,
            _ => sections.push(Section { logic, bytes }),
        }
        at = end;
    }
    Ok(sections)
}

impl Scanner<'_> {
    /// Empty past the end.
    fn text(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", Piece::as_str)
    }

    fn rule(&self, at: usize) -> Option<Rule> {
        self.tokens.get(at).map(Piece::as_rule)
    }

    /// Skips `ltl` or `ltl:`, if that stands here.
    fn after_marker(&self, at: usize) -> usize {
        match self.text(at).eq_ignore_ascii_case("ltl") {
            true if self.text(at + 1) == ":" => at + 2,
            true if self.has_operand(at) => at + 1,
            _ => at,
        }
    }

    /// The logic of the formula that starts at a token, and the token after its last.
    fn formula(&self, first: usize, mut is_linear: bool) -> (Logic, usize) {
        // The variable of a fixpoint is often called `X`.
        let (mut at, mut open, mut is_whole, mut has_fixpoint) = (first, Vec::new(), false, false);
        while at < self.tokens.len() && self.text(at) != ";" {
            match self.text(at) {
                "\n" if open.is_empty() && is_whole && !self.goes_on(at, is_linear) => break,
                "\n" => {}
                text => {
                    match text {
                        "(" | "[" | "{" => open.push(text),
                        ")" | "]" | "}" => drop(open.pop()),
                        _ => {}
                    }
                    let is_operator = self.is_linear_operator(at) && open.iter().all(|&bracket| bracket == "(");
                    has_fixpoint |= self.text(at + 1) == ":";
                    is_linear |= is_operator && !has_fixpoint && self.has_operand(at);
                    let wants_operand = is_linear && (is_operator || matches!(text, "[]" | "<>"));
                    is_whole = !wants_operand && !self.is_connective(at) && self.rule(at) != Some(Rule::not);
                }
            }
            at += 1;
        }
        (if is_linear { Logic::Ltl } else { Logic::Uctl }, at)
    }

    /// Whether an infix operator is the next thing after a line break.
    fn goes_on(&self, at: usize, is_linear: bool) -> bool {
        let next = (at..).find(|&next| self.text(next) != "\n").unwrap_or(at);
        self.is_connective(next)
            || (matches!(self.text(next), "U" | "W" | "R") && (is_linear || self.has_operand(next)))
    }

    fn is_connective(&self, at: usize) -> bool {
        matches!(self.rule(at), Some(Rule::and | Rule::or | Rule::implies))
    }

    fn is_linear_operator(&self, at: usize) -> bool {
        let (word, before) = (self.text(at), self.text(at.wrapping_sub(1)));
        let is_prefix = word.bytes().all(|letter| matches!(letter, b'G' | b'F' | b'X'));
        (is_prefix || matches!(word, "U" | "W" | "R")) && !matches!(before, "." | "$" | "%")
    }

    /// Whether what follows a word can only be its operand.
    fn has_operand(&self, at: usize) -> bool {
        match (self.rule(at + 1), self.text(at + 1)) {
            (_, "(" | "\n") => !(self.is_name)(self.text(at)),
            (Some(Rule::word), next) => !next.eq_ignore_ascii_case("mod") && !matches!(next, "U" | "W" | "u" | "w"),
            (Some(Rule::not), _) | (_, "{" | "[]" | "<>") => true,
            (_, next) => next.starts_with(|digit: char| digit.is_ascii_digit()),
        }
    }
}

//! Finds where the formulas of a file end: at `;`, or at a line break once they are whole.
//!
//! `EF {a}` is whole, and yet may go on. It does so if the next line is indented further, or if
//! the text up to a `;` is then one formula, which is how UMC reads it.

use std::collections::VecDeque;

use super::sections::{Section, sections};
use super::{Builder, Grammar, Link, Parsed, Piece, Precedence, Rule, describe, links};
use crate::logic::Logic;
use crate::logic::read::ast::Tree;
use crate::source::{Diagnostic, Source, syntax};

/// `is_name` says whether a word means something in the model.
pub fn file(
    source: &Source,
    is_name: &dyn Fn(&str) -> bool,
    warnings: &mut Vec<Diagnostic>,
) -> Parsed<Vec<(Logic, Tree)>> {
    let (mut trees, mut text) = (Vec::new(), String::new());
    for Section { logic, bytes } in sections(source, is_name)? {
        let (start, precedence) = match logic {
            Logic::Uctl => (Rule::uctl_file, Precedence::Equal),
            Logic::Ltl => (Rule::ltl_file, Precedence::Usual),
        };
        // Blanks stand for all that comes before, so that places stay those of the file.
        text.clear();
        text.extend(std::iter::repeat_n(' ', bytes.start).chain(source.text()[bytes].chars()));
        let pieces: Vec<_> = syntax::parse_text::<Grammar, _>(source, &text, start, describe)?.into_inner().collect();
        let mut builder = Builder { source, precedence, warnings };
        for stretch in pieces.split_inclusive(|piece| piece.as_rule() == Rule::semicolon) {
            let closed = stretch.last().is_some_and(|piece| piece.as_rule() == Rule::semicolon);
            let formulas = builder.stretch(links(stretch.iter().cloned()), closed)?;
            trees.extend(formulas.into_iter().map(|tree| (logic, tree)));
        }
    }
    for (_, tree) in trees.iter().filter(|(logic, tree)| *logic == Logic::Uctl && looks_linear(tree)) {
        let warning = Diagnostic::warning("this is read as UCTL, where `[]` and `<>` speak of one step");
        warnings.push(warning.at(&tree.span).note("write `ltl` before it if they mean `G` and `F`"));
    }
    Ok(trees)
}

/// Those who know SPIN start with `[]` to say "always".
fn looks_linear(tree: &Tree) -> bool {
    let text = tree.span.text();
    text.starts_with("[]") || text.strip_prefix("<>").is_some_and(|rest| rest.trim_start().starts_with("[]"))
}

impl<'a> Builder<'a> {
    /// The formulas between two semicolons.
    fn stretch(&mut self, links: Vec<Link<'a>>, closed: bool) -> Parsed<Vec<Tree>> {
        let single = closed && links.iter().filter(|link| link.infix.is_none()).count() == 1;
        let mut trees: Vec<Tree> = Vec::new();
        let mut chain: Vec<Link> = Vec::new();
        for link in links {
            let mut rest = VecDeque::from(link.prefixes);
            let mut prefixes = Vec::new();
            while let Some(prefix) = rest.pop_front() {
                let ends_bare = matches!(prefix.as_rule(), Rule::braced | Rule::diamond | Rule::weak_diamond);
                prefixes.push(prefix);
                let first = chain.first().and_then(|link| link.prefixes.first().or(link.operand.as_ref()));
                let first = first.unwrap_or(&prefixes[0]);
                let next = rest.front().or(link.operand.as_ref());
                let last = &prefixes[prefixes.len() - 1];
                if ends_bare && !single && next.is_some_and(|next| self.starts_afresh(first, last, next)) {
                    chain.push(Link { prefixes: std::mem::take(&mut prefixes), operand: None, infix: None });
                    self.end_formula(&mut chain, &mut trees)?;
                }
            }
            let ends = link.infix.is_none();
            chain.push(Link { prefixes, ..link });
            if ends {
                self.end_formula(&mut chain, &mut trees)?;
            }
        }
        Ok(trees)
    }

    /// Whether `next` is on a later line than `last`, and indented no further than `first`.
    fn starts_afresh(&self, first: &Piece, last: &Piece, next: &Piece) -> bool {
        let text = self.source.text();
        let column =
            |piece: &Piece| text[..piece.as_span().start()].bytes().rev().take_while(|&at| at != b'\n').count();
        text[last.as_span().end()..next.as_span().start()].contains('\n') && column(next) <= column(first)
    }

    fn end_formula(&mut self, chain: &mut Vec<Link<'a>>, trees: &mut Vec<Tree>) -> Parsed<()> {
        let tree = self.chain(&std::mem::take(chain), 0)?;
        let gap = |before: &Tree| &self.source.text()[before.span.bytes().end..tree.span.bytes().start];
        if trees.last().is_some_and(|before| !gap(before).contains('\n')) {
            let error = Diagnostic::error("expected an operator, `;` or a new line before this formula");
            return Err(error.at(&tree.span));
        }
        trees.push(tree);
        Ok(())
    }
}

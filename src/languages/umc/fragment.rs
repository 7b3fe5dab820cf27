//! Parses the pieces of our language that lie inside an XML file. Each gives `None` for any other text.

use super::comments;
use super::{Grammar, Parsed, Reader, Rule, Tree, describe};
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::xmi;
use crate::source::{Diagnostic, Source, Span, syntax};

type Warn<'a> = &'a mut dyn FnMut(Diagnostic);

pub fn expression(written: &Span, warn: Warn) -> Option<ast::Expr> {
    parse(written, Rule::lone_expression, warn, |reader, tree| reader.expression(&tree.get(Rule::expression)))
}

pub fn actions(written: &Span, warn: Warn) -> Option<Vec<ast::Action>> {
    parse(written, Rule::lone_actions, warn, |reader, tree| reader.actions(&tree.get(Rule::actions), 0))
}

pub fn delay(written: &Span) -> Option<ast::Delay> {
    parse(written, Rule::lone_delay, &mut drop, |reader, tree| {
        reader.delay(&tree.find(Rule::timeout).as_ref().unwrap_or(tree).get(Rule::delay))
    })
}

/// `context` is the class of those that name none.
pub fn invariants(written: &Span, context: &Ident) -> Option<Vec<ast::Invariant>> {
    parse(written, Rule::lone_invariants, &mut drop, |reader, tree| {
        match tree.find(Rule::expression) {
            Some(_) => reader.invariant(tree, context)?,
            None => reader.contexts(tree).and_then(|()| reader.invariants(tree, context))?,
        }
        Ok(std::mem::take(&mut reader.model.invariants))
    })
}

fn parse<T>(written: &Span, rule: Rule, warn: Warn, build: impl FnOnce(&mut Reader, &Tree) -> Parsed<T>) -> Option<T> {
    let (text, places) = xmi::unescape(written);
    let alone = Source::new("", &text);
    let blanked = comments::blank(&alone).ok().filter(|blanked| blanked.len() == text.len())?;
    let pair = syntax::parse_text::<Grammar, _>(&alone, &blanked, rule, describe).ok()?;
    let mut warnings = Vec::new();
    let tree = Tree { pair, source: written.source(), places: Some(&places) };
    let built = build(&mut Reader::new(&mut warnings), &tree).ok()?;
    warnings.into_iter().for_each(warn);
    Some(built)
}

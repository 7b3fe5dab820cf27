//! Parses the pieces of our language that lie inside an XML file. Each gives `None` for any other text.

use super::comments;
use super::{Grammar, Parsed, Reader, Rule, Tree, describe};
use crate::languages::statechart::ast;
use crate::languages::xmi;
use crate::source::{Source, Span, syntax};

pub fn expression(written: &Span) -> Option<ast::Expr> {
    parse(written, Rule::lone_expression, |reader, tree| reader.expression(&tree.get(Rule::expression)))
}

pub fn actions(written: &Span) -> Option<Vec<ast::Action>> {
    parse(written, Rule::lone_actions, |reader, tree| reader.actions(&tree.get(Rule::actions), 0))
}

pub fn delay(written: &Span) -> Option<ast::Delay> {
    parse(written, Rule::lone_delay, |reader, tree| {
        reader.delay(&tree.find(Rule::timeout).as_ref().unwrap_or(tree).get(Rule::delay))
    })
}

fn parse<T>(written: &Span, rule: Rule, build: impl FnOnce(&mut Reader, &Tree) -> Parsed<T>) -> Option<T> {
    let (text, places) = xmi::unescape(written);
    let alone = Source::new("", &text);
    let blanked = comments::blank(&alone).ok().filter(|blanked| blanked.len() == text.len())?;
    let pair = syntax::parse_text::<Grammar, _>(&alone, &blanked, rule, describe).ok()?;
    let tree = Tree { pair, source: written.source(), places: Some(&places) };
    build(&mut Reader::new(&mut Vec::new()), &tree).ok()
}

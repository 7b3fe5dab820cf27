//! Builds nodes and their sections.

use std::ops::Range;

use super::expression::operator;
use super::{Builder, Children, Pair, Parsed, Rule};
use crate::languages::altarica::ast::{
    Assignment, Body, Directive, Event, Grouping, Member, Node, NodeKind, Outcome, Path, Ranking, Subnode, Transition,
    Vector,
};
use crate::source::Diagnostic;

impl Builder<'_> {
    pub(super) fn node(&mut self, pair: Pair) -> Parsed<Node> {
        let mut children = Children::after_keyword(pair);
        let name = self.word(children.pop());
        let mut body = Body::default();
        for section in children {
            match section.as_rule() {
                Rule::states => body.states.extend(self.variables(section)?),
                Rule::flows => body.flows.extend(self.variables(section)?),
                Rule::attributes | Rule::edon_word | Rule::cnuf_word => {}
                rule => Children::after_keyword(section).try_for_each(|item| self.item(rule, item, &mut body))?,
            }
        }
        Ok(Node { name, kind: NodeKind::Node, body })
    }

    fn item(&mut self, kind: Rule, item: Pair, body: &mut Body) -> Parsed<()> {
        match kind {
            Rule::parameters => {
                let mut children = Children::of(item);
                body.parameters.extend(self.constants(self.words(children.pop()), children)?);
            }
            Rule::subnodes => {
                let mut children = Children::of(item);
                let (names, node) = (self.words(children.pop()), self.word(children.pop()));
                let sizes = self.indices(&mut children)?;
                body.subnodes.extend(names.into_iter().map(|name| Subnode {
                    name,
                    node: node.clone(),
                    sizes: sizes.clone(),
                }));
            }
            Rule::events => {
                self.events(item, body)?;
            }
            Rule::transitions => body.transitions.push(self.transition(item)?),
            Rule::assertions => body.assertions.push(self.expression(item)?),
            Rule::vectors => body.vectors.push(self.vector(item)?),
            Rule::initials => body.initials.push(self.assignment(item)?),
            Rule::settings => body.settings.push(self.assignment(item)?),
            _ => body.directives.push(self.directive(item)?),
        }
        Ok(())
    }

    /// Adds the events and the rankings in any part of an event section, and gives the events' positions.
    fn events(&mut self, pair: Pair, body: &mut Body) -> Parsed<Range<usize>> {
        let (first, span) = (body.events.len(), self.span(&pair));
        if pair.as_rule() == Rule::event {
            let mut children = Children::of(pair);
            let (name, indices) = (self.word(children.pop()), self.indices(&mut children)?);
            let priority = children.only(Rule::expression).next().map(|level| self.expression(level)).transpose()?;
            body.events.push(Event { name, indices, priority, attributes: Vec::new() });
            return Ok(first..first + 1);
        }
        let mut children = Children::of(pair);
        let mut previous = first..first;
        while let Some(child) = children.next() {
            match child.as_rule() {
                Rule::attributes => {
                    let attributes = self.words(child);
                    body.events[first..].iter_mut().for_each(|event| event.attributes.clone_from(&attributes));
                }
                sign @ (Rule::above | Rule::below) => {
                    let next = self.events(children.pop(), body)?;
                    let (higher, lower) =
                        if sign == Rule::above { (previous, next.clone()) } else { (next.clone(), previous) };
                    body.rankings.push(Ranking { higher, lower, span: span.clone() });
                    previous = next;
                }
                _ => previous = self.events(child, body)?,
            }
        }
        Ok(first..body.events.len())
    }

    fn transition(&mut self, pair: Pair) -> Parsed<Transition> {
        let mut children = Children::of(pair);
        let guard = self.expression(children.pop())?;
        let outcome = |outcome: Pair| {
            let events = self.paths(outcome.clone())?;
            let assignments = Children::of(outcome).only(Rule::assignment).map(|pair| self.assignment(pair));
            Ok(Outcome { events, assignments: assignments.collect::<Parsed<_>>()? })
        };
        Ok(Transition { guard, outcomes: children.map(outcome).collect::<Parsed<_>>()? })
    }

    fn paths(&mut self, parent: Pair) -> Parsed<Vec<Path>> {
        Children::of(parent).only(Rule::path).map(|path| self.path(path)).collect()
    }

    fn assignment(&mut self, pair: Pair) -> Parsed<Assignment> {
        let mut children = Children::of(pair);
        Ok(Assignment { target: self.path(children.pop())?, value: self.expression(children.pop())? })
    }

    fn vector(&mut self, pair: Pair) -> Parsed<Vector> {
        let span = self.span(&pair);
        let mut vector = Vector { members: Vec::new(), grouping: Grouping::Strong, bound: None, fewest: false, span };
        for child in pair.into_inner() {
            match child.as_rule() {
                Rule::member => {
                    let mut parts = Children::of(child);
                    vector.members.push(Member { event: self.path(parts.pop())?, optional: parts.next().is_some() });
                }
                Rule::bound => {
                    let mut parts = Children::of(child);
                    vector.bound = Some((operator(parts.pop().as_rule()), self.expression(parts.pop())?));
                }
                rule @ (Rule::broadcast | Rule::common_cause) => {
                    let grouping = if rule == Rule::broadcast { Grouping::Broadcast } else { Grouping::CommonCause };
                    if ![Grouping::Strong, grouping].contains(&vector.grouping) {
                        return Err(Diagnostic::error("a vector cannot mix `|` and `?`").at(&self.span(&child)));
                    }
                    vector.grouping = grouping;
                }
                rule => vector.fewest = rule == Rule::fewest,
            }
        }
        Ok(vector)
    }

    fn directive(&mut self, pair: Pair) -> Parsed<Directive> {
        let last = |rule| Children::of(pair.clone()).only(rule).last();
        let required = |rule| last(rule).expect("the grammar requires it");
        Ok(match pair.as_rule() {
            Rule::law => {
                Directive::Law { events: self.paths(pair.clone())?, law: self.expression(required(Rule::expression))? }
            }
            Rule::law_parameter => Directive::Parameter {
                name: self.path(required(Rule::path))?.span.one_line().into(),
                value: self.expression(required(Rule::expression))?,
            },
            Rule::predicate => {
                let observed = last(Rule::expression).or(last(Rule::group)).unwrap_or_else(|| required(Rule::path));
                Directive::Predicate { name: self.word(required(Rule::name)), test: self.primary(observed)? }
            }
            _ => Directive::Remark {
                name: self.word(required(Rule::name)),
                events: self.paths(pair.clone())?,
                text: last(Rule::remark_text).map(|text| self.span(&text).one_line().trim_matches('"').to_owned()),
            },
        })
    }
}

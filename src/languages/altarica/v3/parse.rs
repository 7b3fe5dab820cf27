//! Builds the syntax tree of one file from the grammar's pairs.

use std::rc::Rc;

use super::ast::{Attribute, Attributes, Behaviour, Instruction, Item, Kind, Trigger, VALUE};
use crate::languages::altarica::ast::{
    Body, Declaration, Domain, Element, Expression, Form, Member, Model, Node, NodeKind, Operator, Path, Variable, Word,
};
use crate::languages::altarica::parse::{self as shared, Parsed, build};
use crate::source::{Source, syntax};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/altarica3.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub type Children<'a> = shared::Children<'a, Rule>;
pub type Builder<'a> = shared::Builder<'a, Rule>;

/// Adds a file's declarations to the model. `include` is called where the file includes another.
pub fn file(source: &Source, model: &mut Model, mut include: impl FnMut(Word, &mut Model) -> Parsed<()>) -> Parsed<()> {
    let mut builder = Builder::new(source);
    for pair in syntax::parse::<Grammar, _>(source, Rule::file, describe)?.into_inner() {
        match pair.as_rule() {
            Rule::include => include(builder.word(Children::after_keyword(pair).pop()), model)?,
            Rule::domain => builder.enumeration(pair, model),
            Rule::function => model.functions.push(builder.function(pair)?),
            Rule::class | Rule::block => model.nodes.push(builder.container(pair)?),
            _ => {}
        }
    }
    Ok(())
}

/// Reads a text that is one expression.
pub fn expression(source: &Source) -> Parsed<Expression> {
    let pair = syntax::parse::<Grammar, _>(source, Rule::lone_expression, describe)?;
    Builder::new(source).expression(Children::of(pair).pop())
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::file | Rule::domain_word => "`domain`, `class`, `block` or `operator`",
        Rule::name | Rule::path | Rule::argument | Rule::attribute => "a name",
        Rule::expression | Rule::integer | Rule::not => "an expression",
        Rule::and => "an operator",
        Rule::member | Rule::mandatory => "`!` or `?` before an event",
        Rule::event_word => "a declaration",
        Rule::skip_word => "an instruction",
        Rule::connects => "`:=:`",
        Rule::string => "a file name in quotes",
        Rule::end_word => "`end`",
        Rule::as_word => "`as`",
        Rule::then_word => "`then`",
        Rule::else_word => "`else`",
        Rule::case_word => "`case`",
        Rule::default_word => "`default`",
        _ => return None,
    })
}

impl Builder<'_> {
    fn enumeration(&self, pair: Pair, model: &mut Model) {
        let span = self.span(&pair);
        let mut children = Children::after_keyword(pair);
        let name = self.word(children.pop());
        let symbols: Vec<Word> = children.map(|symbol| self.word(symbol)).collect();
        model.symbols.extend(symbols.iter().map(|symbol| symbol.text.clone()));
        let domain = Domain { element: Element::Enumeration(symbols), sizes: Vec::new(), span };
        model.declarations.push(Declaration::Domain(name, domain));
    }

    /// An operator is a function of Data-Flow, whose one assertion gives its output.
    fn function(&mut self, pair: Pair) -> Parsed<Node> {
        let flow = |type_name: Word, name: Word, direction: &str| Variable {
            attributes: vec![Word { text: direction.into(), span: name.span.clone() }],
            domain: Rc::new(Domain { span: type_name.span.clone(), element: Element::Named(type_name), sizes: vec![] }),
            name,
        };
        let mut children = Children::after_keyword(pair);
        let (type_name, name) = (self.word(children.pop()), self.word(children.pop()));
        let output = Word { text: VALUE.into(), span: name.span.clone() };
        let mut body = Body { flows: vec![flow(type_name, output.clone(), "out")], ..Body::default() };
        while let Some(mut argument) = children.pop_if(Rule::argument).map(Children::of) {
            body.flows.push(flow(self.word(argument.pop()), self.word(argument.pop()), "in"));
        }
        let sides = [build(Form::Path(output.into()), name.span.clone())?, self.expression(children.pop())?];
        body.assertions.push(build(Form::Binary(Operator::Equal, Box::new(sides)), name.span.clone())?);
        Ok(Node { name, kind: NodeKind::Node, body })
    }

    fn container(&mut self, pair: Pair) -> Parsed<Node> {
        let kind = if pair.as_rule() == Rule::block { NodeKind::Block } else { NodeKind::Class };
        let mut children = Children::after_keyword(pair);
        let (name, mut items) = (self.word(children.pop()), Vec::new());
        self.nested(&name.span, |builder| children.try_for_each(|child| builder.item(child, &mut items)))?;
        Ok(Node { name, kind, body: Body { items, ..Body::default() } })
    }

    fn item(&mut self, pair: Pair, items: &mut Vec<Item>) -> Parsed<()> {
        let rule = pair.as_rule();
        let mut rest = Children::of(pair.clone());
        let Some(first) = rest.next() else { return Ok(()) };
        match rule {
            Rule::block => items.push(Item::Block(self.container(pair)?)),
            Rule::hide => items.extend(self.transitions(pair)?.into_iter().map(Item::Behaviour)),
            Rule::elements => self.declarations(&Kind::Typed(self.word(first)), rest, items)?,
            Rule::events => self.declarations(&Kind::Event, rest, items)?,
            Rule::parameter => items.push(self.equation(Kind::Parameter, rest)?),
            Rule::observer => items.push(self.equation(Kind::Observer, rest)?),
            Rule::extends => {
                items.push(Item::Extends { class: self.word(rest.pop()), attributes: self.attributes(&mut rest)? });
            }
            Rule::clones | Rule::embeds => {
                let (source, _as, name) = (self.path(rest.pop()), rest.pop(), self.word(rest.pop()));
                items.push(match rule {
                    Rule::clones => Item::Clones { source, name, attributes: self.attributes(&mut rest)? },
                    _ => Item::Embeds { source, name },
                });
            }
            Rule::transitions => {
                for line in rest {
                    items.extend(self.transitions(line)?.into_iter().map(Item::Behaviour));
                }
            }
            _ => {
                for line in rest {
                    items.push(Item::Behaviour(Behaviour::Assertion(self.instruction(line)?)));
                }
            }
        }
        Ok(())
    }

    /// A list of attributes belongs to all the names since the last list.
    fn declarations(&mut self, kind: &Kind, mut rest: Children, items: &mut Vec<Item>) -> Parsed<()> {
        loop {
            let paths: Vec<Path> = std::iter::from_fn(|| rest.pop_if(Rule::path)).map(|path| self.path(path)).collect();
            if paths.is_empty() {
                return Ok(());
            }
            let attributes = self.attributes(&mut rest)?;
            let declare = |path| Item::Declaration { kind: kind.clone(), path, attributes: attributes.clone() };
            items.extend(paths.into_iter().map(declare));
        }
    }

    fn equation(&mut self, kind: fn(Word) -> Kind, mut rest: Children) -> Parsed<Item> {
        let (kind, path) = (kind(self.word(rest.pop())), self.path(rest.pop()));
        let name = Word { text: VALUE.into(), span: path.span.clone() };
        let value = rest.map(|value| Ok(Attribute { path: name.clone().into(), value: self.expression(value)? }));
        Ok(Item::Declaration { kind, attributes: value.collect::<Parsed<_>>()?, path })
    }

    fn attributes(&mut self, rest: &mut Children) -> Parsed<Attributes> {
        let written = rest.pop_if(Rule::attributes).into_iter().flat_map(Pair::into_inner).map(Children::of);
        written
            .map(|mut sides| Ok(Attribute { path: self.path(sides.pop()), value: self.expression(sides.pop())? }))
            .collect()
    }

    fn transitions(&mut self, line: Pair) -> Parsed<Vec<Behaviour>> {
        if line.as_rule() == Rule::hide {
            return Ok(Children::after_keyword(line).map(|path| Behaviour::Hide(self.path(path))).collect());
        }
        let span = self.span(&line);
        let mut rest = Children::of(line);
        let event = self.path(rest.pop());
        if let Some(guard) = rest.pop_if(Rule::expression) {
            let trigger =
                Trigger::Guarded { guard: self.expression(guard)?.into(), action: self.instruction(rest.pop())? };
            return Ok(vec![Behaviour::Transition { event, trigger, span }]);
        }
        let member = |mut parts: Children| {
            let optional = parts.pop().as_rule() == Rule::optional;
            Member { event: self.path(parts.pop()), optional }
        };
        let alternative = |vector: Pair| Behaviour::Transition {
            event: event.clone(),
            span: self.span(&vector),
            trigger: Trigger::Vector(vector.into_inner().map(Children::of).map(member).collect()),
        };
        Ok(rest.map(alternative).collect())
    }

    fn instruction(&mut self, pair: Pair) -> Parsed<Instruction> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = Children::of(pair);
        self.nested(&span, |builder| match rule {
            Rule::skip => Ok(Instruction::SKIP),
            Rule::parallel => {
                parts.map(|part| builder.instruction(part)).collect::<Parsed<_>>().map(Instruction::Parallel)
            }
            Rule::assignment => {
                let target = builder.path(parts.pop());
                if parts.pop_if(Rule::connects).is_none() {
                    return Ok(Instruction::Assign {
                        target,
                        value: builder.expression(parts.pop())?.into(),
                        span: span.clone(),
                    });
                }
                let other = builder.path(parts.pop());
                let copy = |target: &Path, source: &Path| {
                    let value = build(Form::Path(source.clone()), source.span.clone())?.into();
                    Parsed::Ok(Instruction::Assign { target: target.clone(), value, span: span.clone() })
                };
                Ok(Instruction::Parallel(vec![copy(&target, &other)?, copy(&other, &target)?]))
            }
            _ => builder.branching(parts),
        })
    }

    fn branching(&mut self, parts: Children) -> Parsed<Instruction> {
        let (mut branches, mut condition, mut otherwise) = (Vec::new(), None, Instruction::SKIP);
        for part in parts {
            match part.as_rule() {
                Rule::expression => condition = Some(self.expression(part)?),
                Rule::skip | Rule::parallel | Rule::assignment | Rule::branching | Rule::switching => {
                    match condition.take() {
                        Some(condition) => branches.push((condition, self.instruction(part)?)),
                        None => otherwise = self.instruction(part)?,
                    }
                }
                _ => {}
            }
        }
        match branches.get(syntax::MAX_NESTING) {
            Some((excess, _)) => Err(syntax::too_deep(&excess.span)),
            None => Ok(Instruction::Branching(branches, Box::new(otherwise))),
        }
    }
}

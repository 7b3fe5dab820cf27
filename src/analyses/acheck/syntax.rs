//! A specification as written.

use super::Redirection;
use crate::languages::altarica::ast::{Expression, Path, Word};
use crate::languages::altarica::parse::{self, Builder, Children, Grammar, Pair, Parsed, Rule};
use crate::logic::Extremum;
use crate::source::{Diagnostic, Source, Span, syntax};

pub struct Block {
    pub nodes: Vec<Word>,
    pub statements: Vec<Statement>,
}

pub enum Statement {
    Definition { name: Word, fixpoint: Option<Extremum>, formula: Formula },
    Command { verb: Word, sets: Vec<Formula>, size: Option<Expression>, redirection: Option<Redirection> },
}

pub struct Formula {
    pub form: Form,
    pub span: Span,
}

pub enum Form {
    Name(Word),
    Labelled(Path),
    Selection(Expression),
    Application(Word, Vec<Formula>),
    Complement(Box<Formula>),
    Union(Vec<Formula>),
    /// A difference is an intersection with a complement.
    Intersection(Vec<Formula>),
}

/// A command that is not supported becomes a warning.
pub fn parse(source: &Source, warnings: &mut Vec<Diagnostic>) -> Parsed<Vec<Block>> {
    let pair = syntax::parse::<Grammar, _>(source, Rule::specification, describe)?;
    let mut builder = Builder::new(source);
    let mut blocks = Vec::new();
    for mut children in Children::of(pair).only(Rule::block).map(Children::after_keyword) {
        let mut block = Block { nodes: builder.words(children.pop()), statements: Vec::new() };
        for pair in children {
            match pair.as_rule() {
                Rule::definition => block.statements.push(definition(&mut builder, Children::of(pair))?),
                Rule::command => block.statements.push(command(&mut builder, Children::of(pair))?),
                Rule::unsupported => warnings.push(unsupported(&builder.word(Children::of(pair).pop()))?),
                _ => {}
            }
        }
        blocks.push(block);
    }
    if blocks.is_empty() {
        return Err(Diagnostic::error("the specification has no `with NODE do ... done`").at(&source.span(0..0)));
    }
    Ok(blocks)
}

fn describe(rule: Rule) -> Option<&'static str> {
    match rule {
        Rule::specification | Rule::with_word => Some("`with`"),
        Rule::do_word => Some("`do`"),
        Rule::done_word => Some("`done`"),
        Rule::set | Rule::intersection => Some("a set"),
        Rule::verb => Some("a command"),
        _ => parse::describe(rule),
    }
}

/// A slip in the name of a supported command is an error, lest a misspelt `test` pass unseen.
fn unsupported(command: &Word) -> Parsed<Diagnostic> {
    match crate::source::closest(&command.text, ["show", "test", "dot-trace", "trace", "modes", "quot"]) {
        Some(meant) => {
            let error = Diagnostic::error(format!("there is no command `{}`", command.text)).at(&command.span);
            Err(error.note(format!("did you mean `{meant}`?")))
        }
        None => Ok(Diagnostic::warning(format!("the command `{}` is not supported, so it is skipped", command.text))
            .at(&command.span)),
    }
}

pub fn fixpoint(definer: &str) -> Option<Extremum> {
    match definer {
        "+=" => Some(Extremum::Least),
        "-=" => Some(Extremum::Greatest),
        _ => None,
    }
}

fn definition(builder: &mut Builder, mut children: Children) -> Parsed<Statement> {
    let name = builder.word(children.pop());
    let fixpoint = fixpoint(children.pop().as_str());
    Ok(Statement::Definition { name, fixpoint, formula: formula(builder, children.pop())? })
}

fn command(builder: &mut Builder, mut children: Children) -> Parsed<Statement> {
    let verb = builder.word(children.pop());
    let (mut sets, mut size, mut redirection) = (Vec::new(), None, None);
    for child in children {
        match child.as_rule() {
            Rule::set => sets.push(formula(builder, child)?),
            Rule::expression => size = Some(builder.expression(child)?),
            _ => {
                let mut parts = Children::of(child);
                let (append, file) = (parts.pop_if(Rule::append).is_some(), builder.word(parts.pop()));
                redirection = Some(Redirection { file: file.text.to_string(), append, origin: file.span });
            }
        }
    }
    Ok(Statement::Command { verb, sets, size, redirection })
}

fn formula(builder: &mut Builder, pair: Pair) -> Parsed<Formula> {
    let span = builder.span(&pair);
    let form = builder.nested(&span, |builder| {
        let operands = Children::of(pair).only(Rule::intersection).map(|pair| intersection(builder, pair));
        operands.collect::<Parsed<Vec<Formula>>>().map(Form::Union)
    })?;
    Ok(simplest(form, span))
}

fn intersection(builder: &mut Builder, pair: Pair) -> Parsed<Formula> {
    let span = builder.span(&pair);
    let (mut operands, mut negated) = (Vec::new(), false);
    for child in pair.into_inner() {
        match child.as_rule() {
            Rule::and => {}
            Rule::subtract | Rule::not => negated = !negated,
            _ => {
                let operand = primary(builder, child)?;
                operands.push(match std::mem::take(&mut negated) {
                    true => Formula { span: operand.span.clone(), form: Form::Complement(Box::new(operand)) },
                    false => operand,
                });
            }
        }
    }
    Ok(simplest(Form::Intersection(operands), span))
}

fn simplest(form: Form, span: Span) -> Formula {
    match form {
        Form::Union(mut operands) | Form::Intersection(mut operands) if operands.len() == 1 => {
            Formula { span, ..operands.remove(0) }
        }
        form => Formula { form, span },
    }
}

fn primary(builder: &mut Builder, pair: Pair) -> Parsed<Formula> {
    let span = builder.span(&pair);
    let form = match pair.as_rule() {
        Rule::set => return formula(builder, pair),
        Rule::name => Form::Name(builder.word(pair)),
        Rule::labelled => Form::Labelled(builder.path(Children::after_keyword(pair).pop())?),
        Rule::selection => Form::Selection(builder.expression(Children::of(pair).pop())?),
        _ => {
            let mut children = Children::of(pair);
            let name = builder.word(children.pop());
            Form::Application(name, children.map(|argument| formula(builder, argument)).collect::<Parsed<_>>()?)
        }
    };
    Ok(Formula { form, span })
}

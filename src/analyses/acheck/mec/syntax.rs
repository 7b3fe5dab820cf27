//! A Mec 5 file as written.

use crate::gts::Operator;
use crate::languages::altarica::ast::Word;
use crate::languages::altarica::parse::{self, Parsed};
use crate::logic::Extremum;
use crate::source::syntax::{self, MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Source, Span};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/mec.pest"]
struct Grammar;

type Pair<'a> = parse::Pair<'a, Rule>;
type Children<'a> = parse::Children<'a, Rule>;
type Builder<'a> = parse::Builder<'a, Rule>;

pub enum Statement {
    /// `:name operand`, for Mec 5's shell.
    Command(Word, Span),
    Constant(Word, Formula),
    Domain(Word, Domain),
    /// Definitions that may use each other.
    System(Vec<Definition>),
}

pub struct Definition {
    pub name: Word,
    pub parameters: Vec<Binder>,
    pub fixpoint: Option<Extremum>,
    pub formula: Formula,
}

pub struct Binder {
    pub name: Word,
    pub domain: Option<Domain>,
}

pub enum Domain {
    Range(Box<[Formula; 2]>),
    Enumeration(Vec<Word>),
    Named(Qualified),
}

/// `name` or `node!name`.
pub struct Qualified {
    pub node: Option<Word>,
    pub name: Word,
}

pub struct Formula {
    pub form: Form,
    pub span: Span,
    height: usize,
}

pub enum Form {
    Integer(i64),
    Truth(bool),
    /// A name in double quotes.
    Text(Word),
    /// A name, and what follows its dot: a path such as `line[0].train`, or nothing at all.
    Path(Word, Option<String>),
    Application(Qualified, Vec<Formula>),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Binary(Operator, Box<[Formula; 2]>),
    If(Box<[Formula; 3]>),
    /// `[x] f` is `~<x> ~f`.
    Exists(Vec<Binder>, Box<Formula>),
}

pub fn parse(source: &Source) -> Parsed<Vec<Statement>> {
    let mut builder = Builder::new(source);
    let pairs = syntax::parse::<Grammar, _>(source, Rule::specification, describe)?.into_inner();
    pairs.filter(|pair| pair.as_rule() != Rule::EOI).map(|pair| builder.statement(pair)).collect()
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::specification | Rule::definition => "a definition",
        Rule::name | Rule::binder | Rule::qualified => "a name",
        Rule::domain | Rule::range => "a domain",
        Rule::definer => "`:=`, `+=` or `-=`",
        Rule::formula | Rule::prefixed | Rule::factor | Rule::integer => "a formula",
        Rule::and => "an operator",
        Rule::then_word => "`then`",
        Rule::else_word => "`else`",
        Rule::end_word => "`end`",
        _ => return None,
    })
}

impl Form {
    pub fn operands(&self) -> &[Formula] {
        match self {
            Self::Integer(_) | Self::Truth(_) | Self::Text(_) | Self::Path(..) => &[],
            Self::Not(operand) | Self::Exists(_, operand) => std::slice::from_ref(operand),
            Self::Application(_, operands) | Self::All(operands) | Self::Any(operands) => operands,
            Self::Binary(_, sides) => &sides[..],
            Self::If(parts) => &parts[..],
        }
    }
}

impl Formula {
    fn new(form: Form, span: &Span) -> Parsed<Self> {
        match 1 + form.operands().iter().map(|operand| operand.height).max().unwrap_or(0) {
            height if height > MAX_NESTING => Err(too_deep(span)),
            height => Ok(Self { form, span: span.clone(), height }),
        }
    }

    fn negated(self, span: &Span) -> Parsed<Self> {
        Self::new(Form::Not(Box::new(self)), span)
    }

    /// The name, if it is nothing else.
    pub fn as_name(&self) -> Option<&Word> {
        match &self.form {
            Form::Path(name, None) => Some(name),
            _ => None,
        }
    }
}

impl Builder<'_> {
    fn statement(&mut self, pair: Pair) -> Parsed<Statement> {
        Ok(match pair.as_rule() {
            Rule::command => {
                let mut parts = Children::of(pair);
                Statement::Command(self.word(parts.pop()), self.span(&parts.pop()))
            }
            Rule::constant => {
                let mut parts = Children::after_keyword(pair);
                Statement::Constant(self.word(parts.pop()), self.formula(parts.pop())?)
            }
            Rule::named_domain => {
                let mut parts = Children::after_keyword(pair);
                Statement::Domain(self.word(parts.pop()), self.finite_domain(parts.pop())?)
            }
            Rule::system => {
                let definitions = Children::of(pair).only(Rule::definition).map(|pair| self.definition(pair));
                Statement::System(definitions.collect::<Parsed<_>>()?)
            }
            _ => Statement::System(vec![self.definition(pair)?]),
        })
    }

    fn definition(&mut self, pair: Pair) -> Parsed<Definition> {
        let mut parts = Children::of(pair);
        let name = self.word(parts.pop());
        let parameters = parts.pop_if(Rule::binders).map_or(Ok(Vec::new()), |binders| self.binders(binders))?;
        let fixpoint = crate::analyses::acheck::syntax::fixpoint(parts.pop().as_str());
        Ok(Definition { name, parameters, fixpoint, formula: self.formula(parts.pop())? })
    }

    fn binders(&mut self, pair: Pair) -> Parsed<Vec<Binder>> {
        let binder = |mut parts: Children| {
            Ok(Binder {
                name: self.word(parts.pop()),
                domain: parts.next().map(|own| self.finite_domain(own)).transpose()?,
            })
        };
        pair.into_inner().map(Children::of).map(binder).collect()
    }

    fn finite_domain(&mut self, pair: Pair) -> Parsed<Domain> {
        let pair = Children::of(pair).pop();
        Ok(match pair.as_rule() {
            Rule::range => {
                let mut ends = Children::of(pair);
                Domain::Range(Box::new([self.formula(ends.pop())?, self.formula(ends.pop())?]))
            }
            Rule::enumeration => Domain::Enumeration(self.words(pair)),
            _ => Domain::Named(self.qualified(pair)),
        })
    }

    fn qualified(&self, pair: Pair) -> Qualified {
        let mut words = self.words(pair);
        Qualified { name: words.pop().expect("the grammar requires a name"), node: words.pop() }
    }

    fn formulas(&mut self, parts: Children, rule: Rule) -> Parsed<Vec<Formula>> {
        parts.only(rule).map(|part| self.formula(part)).collect()
    }

    fn formula(&mut self, mut pair: Pair) -> Parsed<Formula> {
        use Rule::{comparison, conjunction, disjunction, factor, formula, implication, prefixed, product, sum};
        while let formula | implication | disjunction | conjunction | prefixed | comparison | sum | product | factor =
            pair.as_rule()
            && pair.clone().into_inner().len() == 1
        {
            pair = Children::of(pair).pop();
        }
        let span = self.span(&pair);
        self.nested(&span, |builder| match pair.as_rule() {
            formula | comparison | sum | product => builder.chain(Children::of(pair)),
            prefixed | factor => builder.prefixed(pair, &span),
            _ => Formula::new(builder.form(pair, &span)?, &span),
        })
    }

    fn form(&mut self, pair: Pair, span: &Span) -> Parsed<Form> {
        let (rule, mut parts) = (pair.as_rule(), Children::of(pair.clone()));
        Ok(match rule {
            Rule::integer => {
                let too_large = |_| Diagnostic::error("this number is too large").at(span);
                Form::Integer(pair.as_str().parse::<i32>().map_err(too_large)?.into())
            }
            Rule::truth => Form::Truth(pair.as_str() == "true"),
            Rule::text => Form::Text(self.word(pair)),
            Rule::path => {
                let first = self.word(parts.pop());
                let step = |part: Pair| match part.as_rule() {
                    Rule::index => format!("[{}]", Children::of(part).pop().as_str()),
                    Rule::last_dot => String::new(),
                    _ => format!(".{}", self.word(part).text),
                };
                let selector = parts.map(step).reduce(|path, step| path + &step);
                Form::Path(first, selector.map(|path| path.trim_start_matches('.').into()))
            }
            Rule::application => Form::Application(self.qualified(parts.pop()), self.formulas(parts, Rule::formula)?),
            Rule::conditional => {
                let Ok(parts) = self.formulas(parts, Rule::formula)?.try_into() else {
                    unreachable!("`if` has three parts")
                };
                Form::If(Box::new(parts))
            }
            Rule::conjunction => Form::All(self.formulas(parts, Rule::prefixed)?),
            Rule::disjunction => Form::Any(self.formulas(parts, Rule::conjunction)?),
            _ => {
                let mut premises = self.formulas(parts, Rule::disjunction)?;
                let conclusion = premises.pop().map(Ok);
                Form::Any(
                    premises
                        .into_iter()
                        .map(|premise| premise.negated(span))
                        .chain(conclusion)
                        .collect::<Parsed<_>>()?,
                )
            }
        })
    }

    /// Operands and operators alternate, and group to the left.
    fn chain(&mut self, mut parts: Children) -> Parsed<Formula> {
        let mut left = self.formula(parts.pop())?;
        while let Some(sign) = parts.next() {
            let right = self.formula(parts.pop())?;
            let span = left.span.to(&right.span);
            let (operator, sides) = match sign.as_str() {
                "=" | "<=>" => (Operator::Equal, [left, right]),
                "!=" => (Operator::Unequal, [left, right]),
                "<" => (Operator::Less, [left, right]),
                "<=" => (Operator::AtMost, [left, right]),
                ">" => (Operator::Less, [right, left]),
                ">=" => (Operator::AtMost, [right, left]),
                "+" => (Operator::Add, [left, right]),
                "-" => (Operator::Subtract, [left, right]),
                "*" => (Operator::Multiply, [left, right]),
                "/" => (Operator::Divide, [left, right]),
                _ => (Operator::Modulo, [left, right]),
            };
            left = Formula::new(Form::Binary(operator, Box::new(sides)), &span)?;
        }
        Ok(left)
    }

    fn prefixed(&mut self, pair: Pair, span: &Span) -> Parsed<Formula> {
        let mut inwards = pair.into_inner().rev();
        let operand = self.formula(inwards.next().expect("a prefix has an operand"))?;
        inwards.try_fold(operand, |operand, prefix| match prefix.as_rule() {
            Rule::not => operand.negated(span),
            Rule::minus => {
                let sides = [Formula::new(Form::Integer(0), span)?, operand];
                Formula::new(Form::Binary(Operator::Subtract, Box::new(sides)), span)
            }
            Rule::exists => {
                Formula::new(Form::Exists(self.binders(Children::of(prefix).pop())?, Box::new(operand)), span)
            }
            _ => {
                let binders = self.binders(Children::of(prefix).pop())?;
                Formula::new(Form::Exists(binders, Box::new(operand.negated(span)?)), span)?.negated(span)
            }
        })
    }
}

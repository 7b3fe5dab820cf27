//! Builds the syntax tree from the grammar's pairs.

mod damage;
mod expression;
mod node;
pub mod notation;

use std::marker::PhantomData;
use std::rc::Rc;

use pest::RuleType;
use pest::iterators::{self, Pairs};
use rustc_hash::FxHashSet;

use super::ast::{Constant, Declaration, Domain, Element, Expression, Model, Variable, Word};
use super::{Dialect, v3};
use crate::gts::Name;
use crate::source::{Diagnostic, Source, Span, syntax};
pub use expression::{build, cases, connect, number};

/// Specifications embed AltaRica's expressions, so one parser serves both grammars.
#[derive(pest_derive::Parser)]
#[grammar = "../grammar/altarica.pest"]
#[grammar = "../grammar/acheck.pest"]
pub struct Grammar;

pub type Pair<'a, R = Rule> = iterators::Pair<'a, R>;
pub type Parsed<T> = Result<T, Diagnostic>;

/// Turns the pairs of the grammar with the rules `R` into a syntax tree.
pub struct Builder<'a, R = Rule> {
    source: &'a Source,
    symbols: FxHashSet<Name>,
    /// How many expressions and domains are open.
    depth: usize,
    grammar: PhantomData<R>,
}

/// The children of a pair, taken in order.
pub struct Children<'a, R = Rule>(Pairs<'a, R>);

/// Reads a model. If several places are damaged, all but the last go to `earlier_errors`.
pub fn model(source: &Source, dialect: Option<Dialect>, earlier_errors: &mut Vec<Diagnostic>) -> Parsed<Model> {
    if dialect.map_or_else(|| v3::recognises(source), |dialect| dialect == Dialect::Altarica3) {
        return v3::read(source);
    }
    let pair = syntax::parse::<Grammar, _>(source, Rule::model, describe)
        .map_err(|error| damage::survey(source, error, earlier_errors))?;
    let mut builder = Builder::new(source);
    let mut model = Model::default();
    for pair in pair.into_inner() {
        builder.declaration(pair, &mut model)?;
    }
    Ok(Model { symbols: builder.symbols, ..model })
}

/// Reads a text that is one expression.
pub fn expression(source: &Source) -> Parsed<super::ast::Expression> {
    let pair = syntax::parse::<Grammar, _>(source, Rule::lone_expression, describe)?;
    Builder::<Rule>::new(source).expression(Children::of(pair).pop())
}

/// A rule's meaning in the modeller's words.
pub fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::model | Rule::node_word => "`node`, `const` or `domain`",
        Rule::name | Rule::names | Rule::path | Rule::member | Rule::variables | Rule::instances => "a name",
        Rule::expression | Rule::integer | Rule::not => "an expression",
        Rule::domain | Rule::range => "a domain",
        Rule::ranking | Rule::event => "an event",
        Rule::and => "an operator",
        Rule::assignment => "an assignment",
        Rule::vector => "a vector",
        Rule::heading | Rule::state_word => "a section",
        Rule::edon_word => "`edon`",
        Rule::cnuf_word => "`cnuf`",
        Rule::tcurts_word => "`tcurts`",
        Rule::knil_word => "`knil`",
        Rule::then_word => "`then`",
        Rule::else_word => "`else`",
        _ => return None,
    })
}

impl<'a, R: RuleType> Children<'a, R> {
    pub fn of(pair: Pair<'a, R>) -> Self {
        Self(pair.into_inner())
    }

    /// Those after the keyword that opens the pair.
    pub fn after_keyword(pair: Pair<'a, R>) -> Self {
        let mut children = Self::of(pair);
        children.pop();
        children
    }

    pub fn pop(&mut self) -> Pair<'a, R> {
        self.0.next().expect("the grammar requires another child")
    }

    pub fn pop_if(&mut self, rule: R) -> Option<Pair<'a, R>> {
        self.0.peek().filter(|pair| pair.as_rule() == rule).and_then(|_| self.0.next())
    }

    /// The remaining ones of one rule.
    pub fn only(self, rule: R) -> impl Iterator<Item = Pair<'a, R>> {
        self.0.filter(move |pair| pair.as_rule() == rule)
    }
}

impl<'a, R: RuleType> Iterator for Children<'a, R> {
    type Item = Pair<'a, R>;

    fn next(&mut self) -> Option<Pair<'a, R>> {
        self.0.next()
    }
}

impl<'a, R: RuleType> Builder<'a, R> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, symbols: FxHashSet::default(), depth: 0, grammar: PhantomData }
    }

    /// Without the white space that pest skips after it.
    pub fn span(&self, pair: &Pair<R>) -> Span {
        let start = pair.as_span().start();
        self.source.span(start..start + pair.as_str().trim_end().len())
    }

    pub fn word(&self, pair: Pair<R>) -> Word {
        let written = pair.as_str();
        let text = if written.starts_with(['\'', '"']) { &written[1..written.len() - 1] } else { written };
        Word { text: text.into(), span: self.span(&pair) }
    }

    pub fn words(&self, pair: Pair<R>) -> Vec<Word> {
        pair.into_inner().map(|name| self.word(name)).collect()
    }

    /// Builds something one level further down, unless that is too deep.
    pub fn nested<T>(&mut self, span: &Span, build: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > syntax::MAX_NESTING {
            return Err(syntax::too_deep(span));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }
}

impl Builder<'_> {
    fn declaration(&mut self, pair: Pair, model: &mut Model) -> Parsed<()> {
        match pair.as_rule() {
            Rule::node => model.nodes.push(self.node(pair)?),
            Rule::function => model.functions.push(self.node(pair)?),
            Rule::constant => {
                let mut children = Children::after_keyword(pair);
                let name = self.word(children.pop());
                model.declarations.extend(self.constants(vec![name], children)?.into_iter().map(Declaration::Constant));
            }
            Rule::named_domain => {
                let mut children = Children::after_keyword(pair);
                model.declarations.push(Declaration::Domain(self.word(children.pop()), self.domain(children.pop())?));
            }
            Rule::abstraction => {
                let names = Children::after_keyword(pair).pop();
                let names = if names.as_rule() == Rule::names { self.words(names) } else { vec![self.word(names)] };
                model.declarations.extend(names.into_iter().map(Declaration::Abstract));
            }
            _ => {}
        }
        Ok(())
    }

    fn constants(&mut self, names: Vec<Word>, mut rest: Children) -> Parsed<Vec<Constant>> {
        let domain = rest.pop_if(Rule::domain).map(|domain| self.domain(domain)).transpose()?;
        let value = rest.pop_if(Rule::expression).map(|value| self.expression(value)).transpose()?;
        Ok(names.into_iter().map(|name| Constant { name, domain: domain.clone(), value: value.clone() }).collect())
    }

    fn domain(&mut self, pair: Pair) -> Parsed<Domain> {
        let span = self.span(&pair);
        let mut children = Children::of(pair);
        let element = self.nested(&span, |builder| builder.element(children.pop()))?;
        Ok(Domain { element, sizes: self.indices(&mut children)?, span })
    }

    fn element(&mut self, pair: Pair) -> Parsed<Element> {
        Ok(match pair.as_rule() {
            Rule::range => {
                let mut ends = Children::of(pair);
                Element::Range(Box::new([self.expression(ends.pop())?, self.expression(ends.pop())?]))
            }
            Rule::enumeration => {
                let symbols = self.words(pair);
                self.symbols.extend(symbols.iter().map(|symbol| symbol.text.clone()));
                Element::Enumeration(symbols)
            }
            Rule::structure => Element::Structure(self.variables(Children::after_keyword(pair).pop())?),
            Rule::link => {
                let mut lists = Children::of(pair).only(Rule::fields);
                let mut next = || lists.next().map_or(Ok(Vec::new()), |list| self.variables(list));
                Element::Link { fields: next()?, inverse: next()? }
            }
            _ => Element::Named(self.word(pair)),
        })
    }

    /// All that a section or a list of fields declares.
    fn variables(&mut self, list: Pair) -> Parsed<Vec<Variable>> {
        let mut variables = Vec::new();
        for mut line in Children::of(list).only(Rule::variables).map(Children::of) {
            let names = self.words(line.pop());
            let mut attributes = Vec::from_iter(line.pop_if(Rule::direction).map(|direction| self.word(direction)));
            let domain = Rc::new(self.domain(line.pop())?);
            attributes.extend(line.flat_map(|list| self.words(list)));
            let declare = |name| Variable { name, domain: domain.clone(), attributes: attributes.clone() };
            variables.extend(names.into_iter().map(declare));
        }
        Ok(variables)
    }

    fn indices(&mut self, children: &mut Children) -> Parsed<Vec<Expression>> {
        let indices: Vec<Pair> = std::iter::from_fn(|| children.pop_if(Rule::index)).collect();
        if let Some(excess) = indices.get(syntax::MAX_NESTING) {
            return Err(syntax::too_deep(&self.span(excess)));
        }
        indices.into_iter().map(|index| self.expression(Children::of(index).pop())).collect()
    }
}

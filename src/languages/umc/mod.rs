//! Builds the syntax tree of a model and of the files it includes.

mod actions;
mod behaviour;
pub mod comments;
mod expressions;
pub mod fragment;
mod invariants;
pub mod notation;
mod rules;

use std::path::{Path, PathBuf};

use pest::iterators::Pair;

use crate::languages::statechart::ast::{self, Ident};
use crate::source::{Diagnostic, Source, Span, syntax};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/umc.pest"]
pub struct Grammar;

/// The most items that a sized vector type may ask for.
const MAX_VECTOR_SIZE: i64 = 65_536;

type Parsed<T> = Result<T, Diagnostic>;

pub fn parse(source: &Source, warnings: &mut Vec<Diagnostic>) -> Parsed<ast::Model> {
    let mut reader = Reader::new(warnings);
    reader.files.extend(Path::new(source.name()).canonicalize());
    reader.file(source)?;
    Ok(reader.model)
}

struct Reader<'a> {
    model: ast::Model,
    warnings: &'a mut Vec<Diagnostic>,
    /// Every file read so far. Reading one twice could only repeat its declarations, or never end.
    files: Vec<PathBuf>,
    /// The expression at hand has the precedences of OCL.
    is_ocl: bool,
}

/// A match of a grammar rule.
#[derive(Clone)]
struct Tree<'a> {
    pair: Pair<'a, Rule>,
    source: &'a Source,
    /// Where each byte of the parsed text lies in the source, unless that is the text itself.
    places: Option<&'a [usize]>,
}

impl<'a> Tree<'a> {
    fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    fn text(&self) -> &'a str {
        self.pair.as_str()
    }

    /// A match takes in the white space before a last part that turns out to be absent.
    fn span(&self) -> Span {
        let start = self.pair.as_span().start();
        let place = |at: usize| self.places.map_or(at, |places| places[at]);
        self.source.span(place(start)..place(start + self.text().trim_end().len()))
    }

    fn parts(&self) -> impl DoubleEndedIterator<Item = Tree<'a>> + use<'a> {
        let (source, places) = (self.source, self.places);
        self.pair.clone().into_inner().map(move |pair| Tree { pair, source, places })
    }

    fn all(&self, rule: Rule) -> impl Iterator<Item = Tree<'a>> + use<'a> {
        self.parts().filter(move |part| part.rule() == rule)
    }

    fn find(&self, rule: Rule) -> Option<Tree<'a>> {
        self.all(rule).next()
    }

    fn get(&self, rule: Rule) -> Tree<'a> {
        self.find(rule).expect("the grammar requires this part")
    }

    fn ident(&self) -> Ident {
        Ident { text: self.text().into(), span: self.span() }
    }

    fn name(&self) -> Ident {
        self.get(Rule::name).ident()
    }

    fn path(&self) -> ast::Path {
        self.all(Rule::name).map(|name| name.ident()).collect()
    }
}

impl<'a> Reader<'a> {
    fn new(warnings: &'a mut Vec<Diagnostic>) -> Self {
        Self { model: ast::Model::default(), warnings, files: Vec::new(), is_ocl: false }
    }

    fn file(&mut self, source: &Source) -> Parsed<()> {
        let text = comments::blank(source)?;
        let pair = syntax::parse_text::<Grammar, _>(source, &text, Rule::model, describe)?;
        for item in (Tree { pair, source, places: None }).parts() {
            match item.rule() {
                Rule::include => self.include(&item.get(Rule::file_name))?,
                Rule::class => self.class(&item)?,
                Rule::objects => self.objects(&item)?,
                Rule::abstractions => self.rules(&item)?,
                Rule::invariants => self.contexts(&item)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn include(&mut self, name: &Tree) -> Parsed<()> {
        let path = Path::new(name.source.name()).with_file_name("").join(name.text().trim_end());
        let source = Source::read(&path).map_err(|error| error.at(&name.span()))?;
        let path = path.canonicalize().unwrap_or(path);
        if self.files.contains(&path) {
            return Err(Diagnostic::error("this file is already part of the model").at(&name.span()));
        }
        self.files.push(path);
        self.file(&source)
    }

    fn class(&mut self, tree: &Tree) -> Parsed<()> {
        let mut class =
            ast::Class { nice_parallelism: tree.find(Rule::nice).is_some(), ..ast::Class::new(tree.name()) };
        for part in tree.parts() {
            match part.rule() {
                Rule::signals | Rule::operations => self.events(&part, &mut class.events)?,
                Rule::attributes => class.attributes.extend(self.each(&part, Rule::attribute, Self::declaration)?),
                Rule::state => class.states.push(self.state(&part)?),
                Rule::transition => class.transitions.push(self.transition(&part, &class)?),
                _ => {}
            }
        }
        if tree.find(Rule::chart_word).is_some() {
            self.model.objects.push(ast::Object { name: tree.name(), class: tree.name(), settings: Vec::new() });
        }
        self.model.classes.push(class);
        Ok(())
    }

    fn each<T>(&mut self, tree: &Tree, rule: Rule, build: impl Fn(&mut Self, &Tree) -> Parsed<T>) -> Parsed<Vec<T>> {
        tree.all(rule).map(|part| build(self, &part)).collect()
    }

    fn maybe<T>(
        &mut self,
        tree: &Tree,
        rule: Rule,
        build: impl Fn(&mut Self, &Tree) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        tree.find(rule).map(|part| build(self, &part)).transpose()
    }

    fn events(&mut self, section: &Tree, events: &mut Vec<ast::EventDeclaration>) -> Parsed<()> {
        let is_operation = section.rule() == Rule::operations;
        for part in section.parts() {
            match (part.rule(), events.last_mut()) {
                (Rule::result, Some(event)) => event.has_result = true,
                (Rule::event, _) => {
                    events.push(ast::EventDeclaration {
                        signature: self.signature(&part)?,
                        is_operation,
                        has_result: false,
                        senders: ast::Senders::Objects,
                    });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn signature(&mut self, tree: &Tree) -> Parsed<ast::Signature> {
        Ok(ast::Signature { name: tree.name(), parameters: self.each(tree, Rule::parameter, Self::declaration)? })
    }

    fn declaration(&mut self, tree: &Tree) -> Parsed<ast::Declaration> {
        let value = tree.find(Rule::sum).or_else(|| tree.find(Rule::expression));
        Ok(ast::Declaration {
            name: tree.name(),
            of_type: tree.find(Rule::type_name).map(|of_type| type_name(&of_type)).transpose()?,
            value: value.map(|value| self.expression(&value)).transpose()?,
        })
    }

    fn objects(&mut self, tree: &Tree) -> Parsed<()> {
        let class = tree.get(Rule::class_name).name();
        let settings = self.each(tree, Rule::setting, |reader, setting| {
            Ok(ast::Setting { attribute: setting.name(), value: reader.expression(&setting.get(Rule::sum))? })
        })?;
        let object = |name: Tree| ast::Object { name: name.ident(), class: class.clone(), settings: settings.clone() };
        self.model.objects.extend(tree.all(Rule::name).map(object));
        Ok(())
    }
}

fn type_name(tree: &Tree) -> Parsed<ast::Type> {
    let size = tree.find(Rule::number).map(|size| match expressions::number(&size)? {
        items if items <= MAX_VECTOR_SIZE => Ok(items as usize),
        _ => Err(Diagnostic::error(format!("a vector type has at most {MAX_VECTOR_SIZE} items")).at(&size.span())),
    });
    let is_vector = size.is_some() || tree.find(Rule::dimension).is_some();
    Ok(ast::Type { base: tree.name(), is_vector, size: size.transpose()? })
}

fn describe(rule: Rule) -> Option<&'static str> {
    use Rule::*;
    Some(match rule {
        class | class_word => "a class",
        objects | objects_word => "an object",
        abstractions | abstractions_word => "`Abstractions`",
        model => "a class, an object or `Abstractions`",
        context | context_word => "`context`",
        invariant | inv_word => "`inv`",
        choice_word => "`choice`, `junction`, `history`, `deep history`, `initial`, `final`",
        state | state_word | state_rule => "`State`",
        action_rule | action_word => "`Action`",
        transition | ends => "a transition",
        path | substate | substates => "a state",
        event => "an event",
        attribute => "a variable",
        type_name | result => "a type",
        class_name => "the name of a class",
        setting => "a variable and its value",
        end_word => "`end`",
        in_word => "`in`",
        actions | effect | declaration | conditional => "an action",
        guard | expression | negation | sum | negated | product | signed | chain | argument | delay => "a value",
        relation | and | or | times => "an operator",
        label => "a label",
        sender | message | pattern => "an event",
        name | parameter => "a name",
        file_name => "the name of a file",
        _ => return None,
    })
}

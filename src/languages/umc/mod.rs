//! Builds the syntax tree of a model and of the files it includes.

mod actions;
mod behaviour;
pub mod comments;
mod constants;
mod expressions;
pub mod fragment;
mod include;
mod invariants;
pub mod notation;
mod rules;

use pest::iterators::Pair;

use self::constants::Constants;
use self::include::Includes;
use crate::languages::statechart::ast::{self, Ident};
use crate::source::{Diagnostic, Source, Span, syntax};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/umc.pest"]
pub struct Grammar;

/// The most items that a sized vector type may ask for.
const MAX_VECTOR_SIZE: i64 = 65_536;

type Parsed<T> = Result<T, Diagnostic>;

pub fn parse(source: &Source, warnings: &mut Vec<Diagnostic>) -> Parsed<ast::Model> {
    let mut reader = Reader { includes: Includes::of(source), ..Reader::new(warnings) };
    reader.file(source)?;
    reader.vet_outsiders()?;
    Ok(reader.model)
}

struct Reader<'a> {
    model: ast::Model,
    warnings: &'a mut Vec<Diagnostic>,
    includes: Includes,
    constants: Constants,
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
        Self {
            model: ast::Model::default(),
            warnings,
            includes: Includes::default(),
            constants: Constants::default(),
            is_ocl: false,
        }
    }

    fn file(&mut self, source: &Source) -> Parsed<()> {
        let text = constants::end_definitions(&comments::blank(source)?);
        let pair = syntax::parse_text::<Grammar, _>(source, &text, Rule::model, describe)?;
        for item in (Tree { pair, source, places: None }).parts() {
            match item.rule() {
                Rule::include => self.include(&item.get(Rule::file_name))?,
                Rule::definition => self.definition(&item)?,
                Rule::class => self.class(&item)?,
                Rule::objects => self.objects(&item)?,
                Rule::abstractions => self.rules(&item)?,
                Rule::invariants => self.contexts(&item)?,
                _ => {}
            }
        }
        Ok(())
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
        self.add_class(class);
        Ok(())
    }

    /// A class with nothing but events may be declared again, and then keeps them.
    fn add_class(&mut self, mut class: ast::Class) {
        let announces = |earlier: &&mut ast::Class| {
            earlier.name.text == class.name.text
                && (earlier.attributes.is_empty() && earlier.states.is_empty() && earlier.transitions.is_empty())
        };
        let Some(earlier) = self.model.classes.iter_mut().find(announces) else {
            return self.model.classes.push(class);
        };
        let key = |event: &ast::EventDeclaration| (event.signature.name.text.clone(), event.signature.parameters.len());
        earlier.events.retain(|event| class.events.iter().all(|later| key(later) != key(event)));
        class.events.append(&mut earlier.events);
        *earlier = class;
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
        Ok(ast::Signature {
            name: self.constants.fresh(tree.name())?,
            parameters: self.each(tree, Rule::parameter, Self::declaration)?,
        })
    }

    fn declaration(&mut self, tree: &Tree) -> Parsed<ast::Declaration> {
        let value = tree.find(Rule::sum).or_else(|| tree.find(Rule::expression));
        Ok(ast::Declaration {
            name: self.constants.fresh(tree.name())?,
            of_type: self.maybe(tree, Rule::type_name, Self::type_name)?,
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

    fn type_name(&mut self, tree: &Tree) -> Parsed<ast::Type> {
        let size =
            self.maybe(tree, Rule::sum, |reader, size| match *constants::computed(&reader.expression(size)?)?.kind {
                ast::ExprKind::Number(items @ 0..=MAX_VECTOR_SIZE) => Ok(items as usize),
                _ => {
                    let message =
                        format!("the size of a vector type is a number or a constant, from 0 to {MAX_VECTOR_SIZE}");
                    Err(Diagnostic::error(message).at(&size.span()))
                }
            })?;
        Ok(ast::Type { base: tree.name(), is_vector: size.is_some() || tree.find(Rule::dimension).is_some(), size })
    }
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

//! A plan as it is written.

use pest::iterators::Pair;

use super::Read;
use crate::analyses::interlocking::plan::{Kind, Name, Side};
use crate::source::{Diagnostic, Source, Span, syntax};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/plan.pest"]
pub struct Grammar;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    One,
    Two,
}

pub struct WrittenPlan {
    pub version: Version,
    pub elements: Vec<WrittenElement>,
    pub signals: Vec<WrittenSignal>,
    pub routes: Vec<WrittenRoute>,
}

pub struct WrittenElement {
    pub kind: Kind,
    pub name: Name,
    pub links: Vec<WrittenLink>,
    pub buffer: Option<Span>,
    pub hand: Option<(Side, Span)>,
}

pub struct WrittenLink {
    /// In lower case.
    pub leg: String,
    pub to: Name,
    pub span: Span,
}

pub struct WrittenSignal {
    pub name: Name,
    pub circuit: Name,
    pub facing: Side,
}

pub enum WrittenRoute {
    /// The names along it, at least one.
    Itinerary(Vec<Name>),
    Row {
        name: Name,
        entry: Name,
        exit: Name,
        settings: Vec<WrittenSetting>,
    },
}

pub struct WrittenSetting {
    pub point: Name,
    pub reversed: bool,
    pub span: Span,
}

/// A part of the parse tree.
#[derive(Clone)]
struct Tree<'a> {
    source: &'a Source,
    pair: Pair<'a, Rule>,
}

pub fn parse(source: &Source) -> Read<WrittenPlan> {
    let version = version(source)?;
    let whole = Tree { source, pair: syntax::parse::<Grammar, _>(source, Rule::plan, describe)? };
    if version == Version::One {
        refuse_later_syntax(&whole)?;
    }
    let mut plan = WrittenPlan { version, elements: Vec::new(), signals: Vec::new(), routes: Vec::new() };
    for line in whole.children() {
        match line.pair.as_rule() {
            Rule::element => plan.elements.push(element(&line)),
            Rule::signal => {
                let [name, circuit] = line.first_names();
                plan.signals.push(WrittenSignal { name, circuit, facing: line.side() });
            }
            Rule::route => plan.routes.push(WrittenRoute::Itinerary(line.names().collect())),
            Rule::table_route => plan.routes.push(row(&line)),
            _ => {}
        }
    }
    Ok(plan)
}

fn version(source: &Source) -> Read<Version> {
    let pair = syntax::parse::<Grammar, _>(source, Rule::heading, describe)
        .map_err(|error| error.note("a track plan is railML, or starts with the line `plan version 2`"))?;
    let version = Tree { source, pair }.part(Rule::version).span();
    match version.text() {
        "1" => Ok(Version::One),
        "2" => Ok(Version::Two),
        other => {
            let error = Diagnostic::error(format!("this plan is in version {other} of the format"));
            Err(error.at(&version).note("this release of Turnout reads versions 1 and 2"))
        }
    }
}

fn refuse_later_syntax(tree: &Tree) -> Read<()> {
    let what = match tree.pair.as_rule() {
        Rule::table_route => "a route table",
        Rule::buffer => "a buffer stop",
        Rule::hand => "a point's hand",
        Rule::name if tree.pair.as_str().starts_with('"') => "a name in quotes",
        _ => return tree.children().try_for_each(|child| refuse_later_syntax(&child)),
    };
    let error = Diagnostic::error(format!("{what} needs version 2 of the format")).at(&tree.span());
    Err(error.note("in version 2, routes run from signal to signal"))
}

fn element(line: &Tree) -> WrittenElement {
    let kind = match line.word(Rule::kind).as_str() {
        "circuit" => Kind::Circuit,
        "point" => Kind::Point,
        _ => Kind::Crossing,
    };
    let link = |link: Tree| WrittenLink { leg: link.word(Rule::leg), to: link.name(), span: link.span() };
    WrittenElement {
        kind,
        name: line.name(),
        links: line.parts(Rule::link).map(link).collect(),
        buffer: line.parts(Rule::buffer).next().map(|buffer| buffer.span()),
        hand: line.parts(Rule::hand).next().map(|hand| (hand.side(), hand.span())),
    }
}

fn row(line: &Tree) -> WrittenRoute {
    let [name, entry, exit] = line.first_names();
    let setting =
        |it: Tree| WrittenSetting { point: it.name(), reversed: it.word(Rule::position) == "reverse", span: it.span() };
    WrittenRoute::Row { name, entry, exit, settings: line.parts(Rule::setting).map(setting).collect() }
}

impl Tree<'_> {
    fn span(&self) -> Span {
        self.source.span_of(self.pair.as_span())
    }

    fn children(&self) -> impl Iterator<Item = Self> {
        self.pair.clone().into_inner().map(|pair| Self { source: self.source, pair })
    }

    fn parts(&self, rule: Rule) -> impl Iterator<Item = Self> {
        self.children().filter(move |part| part.pair.as_rule() == rule)
    }

    fn part(&self, rule: Rule) -> Self {
        self.parts(rule).next().expect("the grammar requires it")
    }

    /// A keyword, in lower case.
    fn word(&self, rule: Rule) -> String {
        self.part(rule).pair.as_str().to_lowercase()
    }

    fn side(&self) -> Side {
        if self.word(Rule::side) == "left" { Side::Left } else { Side::Right }
    }

    fn names(&self) -> impl Iterator<Item = Name> {
        self.parts(Rule::name).map(|name| {
            let written = name.pair.as_str();
            let bare = written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(written);
            Name { text: bare.replace("\"\"", "\""), origin: name.span() }
        })
    }

    fn first_names<const COUNT: usize>(&self) -> [Name; COUNT] {
        let mut names = self.names();
        std::array::from_fn(|_| names.next().expect("the grammar requires it"))
    }

    fn name(&self) -> Name {
        let [name] = self.first_names();
        name
    }
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::heading | Rule::plan_word => "`plan`",
        Rule::version_word => "`version`",
        Rule::version => "a version number",
        Rule::kind => "`circuit`, `point`, `crossing`",
        Rule::signal_word => "`signal`",
        Rule::route_word => "`route`",
        Rule::on_word => "`on`",
        Rule::facing_word => "`facing`",
        Rule::from_word => "`from`",
        Rule::to_word => "`to`",
        Rule::leg => "a leg such as `left`",
        Rule::side => "`left` or `right`",
        Rule::position => "`normal` or `reverse`",
        Rule::name => "a name",
        Rule::line_end => "the end of the line",
        _ => return None,
    })
}

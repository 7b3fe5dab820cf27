//! A plan as it is written.

use pest::iterators::Pair;

use super::Read;
use crate::analyses::interlocking::plan::{Kind, Side};
use crate::source::{Diagnostic, Source, Span, syntax};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/plan.pest"]
pub struct Grammar;

const VERSION: &str = "1";

#[derive(Default)]
pub struct WrittenPlan {
    pub elements: Vec<WrittenElement>,
    pub signals: Vec<WrittenSignal>,
    /// The names along each, at least one.
    pub routes: Vec<Vec<Span>>,
}

pub struct WrittenElement {
    pub kind: Kind,
    pub name: Span,
    pub links: Vec<WrittenLink>,
}

pub struct WrittenLink {
    /// In lower case.
    pub leg: String,
    pub to: Span,
    pub span: Span,
}

pub struct WrittenSignal {
    pub name: Span,
    pub circuit: Span,
    pub facing: Side,
}

pub fn parse(source: &Source) -> Read<WrittenPlan> {
    let heading = syntax::parse::<Grammar, _>(source, Rule::heading, describe)
        .map_err(|error| error.note(format!("a track plan starts with the line `plan version {VERSION}`")))?;
    let version = part(source, &heading, Rule::version);
    if version.text() != VERSION {
        let error = Diagnostic::error(format!("this plan is in version {} of the format", version.text()));
        return Err(error.at(&version).note(format!("this release of Turnout reads version {VERSION}")));
    }
    let mut plan = WrittenPlan::default();
    for line in syntax::parse::<Grammar, _>(source, Rule::plan, describe)?.into_inner() {
        match line.as_rule() {
            Rule::element => plan.elements.push(element(source, &line)),
            Rule::signal => plan.signals.push(signal(source, &line)),
            Rule::route => plan.routes.push(parts(source, &line, Rule::name).collect()),
            _ => {}
        }
    }
    Ok(plan)
}

fn element(source: &Source, line: &Pair<Rule>) -> WrittenElement {
    let kind = match part(source, line, Rule::kind).text().to_lowercase().as_str() {
        "circuit" => Kind::Circuit,
        "point" => Kind::Point,
        _ => Kind::Crossing,
    };
    let links = line.clone().into_inner().filter(|link| link.as_rule() == Rule::link).map(|link| WrittenLink {
        leg: part(source, &link, Rule::leg).text().to_lowercase(),
        to: part(source, &link, Rule::name),
        span: source.span_of(link.as_span()),
    });
    WrittenElement { kind, name: part(source, line, Rule::name), links: links.collect() }
}

fn signal(source: &Source, line: &Pair<Rule>) -> WrittenSignal {
    let faces_left = part(source, line, Rule::side).text().eq_ignore_ascii_case("left");
    WrittenSignal {
        name: part(source, line, Rule::name),
        circuit: parts(source, line, Rule::name).last().expect("a signal names its circuit"),
        facing: if faces_left { Side::Left } else { Side::Right },
    }
}

fn parts(source: &Source, whole: &Pair<Rule>, rule: Rule) -> impl Iterator<Item = Span> {
    whole.clone().into_inner().filter(move |part| part.as_rule() == rule).map(|part| source.span_of(part.as_span()))
}

fn part(source: &Source, whole: &Pair<Rule>, rule: Rule) -> Span {
    parts(source, whole, rule).next().expect("the grammar requires it")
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
        Rule::leg => "a leg such as `left`",
        Rule::side => "`left` or `right`",
        Rule::name => "a name",
        Rule::line_end => "the end of the line",
        _ => return None,
    })
}

//! Reads OCL: a condition, or the invariants of some contexts.

use pest::iterators::Pair;

use super::infix::expression;
use super::{Places, Rule, Term, parse};
use crate::gts::Name;
use crate::source::Span;

pub struct Invariant {
    /// The class that it names, if it names one.
    pub context: Option<Name>,
    pub name: Option<Name>,
    pub condition: Term,
}

pub fn condition(written: &Span) -> Option<Term> {
    parse(written, Rule::ocl_text, without_comments, |places, text| {
        expression(places, text.into_inner().next().filter(|first| first.as_rule() == Rule::ocl_expression)?)
    })
}

/// `None` unless the text starts with `context` or `inv`.
pub fn invariants(written: &Span) -> Option<Vec<Invariant>> {
    parse(written, Rule::ocl_text, without_comments, |places, text| {
        let mut all = Vec::new();
        for part in text.into_inner() {
            match part.as_rule() {
                Rule::ocl_expression => return None,
                Rule::invariant => all.push(invariant(places, None, part)?),
                _ => {
                    let (names, own): (Vec<_>, Vec<_>) = part.into_inner().partition(|it| it.as_rule() == Rule::name);
                    for pair in own {
                        all.push(invariant(places, Some(names.last()?.as_str().into()), pair)?);
                    }
                }
            }
        }
        Some(all)
    })
}

fn invariant(places: &Places, context: Option<Name>, pair: Pair<Rule>) -> Option<Invariant> {
    let mut parts = pair.into_inner().rev();
    let condition = expression(places, parts.next()?)?;
    Some(Invariant { context, name: parts.next().map(|name| name.as_str().into()), condition })
}

fn without_comments(text: String) -> String {
    let blank = |line: &str| {
        let code = line.split("--").next().unwrap_or(line);
        code.to_owned() + &" ".repeat(line.len() - code.len())
    };
    text.split('\n').map(blank).collect::<Vec<_>>().join("\n")
}

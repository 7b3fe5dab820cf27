//! Tells AltaRica from other languages, and its dialects from each other.

use super::ast::{Body, Directive, Grouping, Model, NodeKind, has_attribute};
use super::v3;
use crate::source::Source;

/// A variant of AltaRica.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// As ARC and Mec 5 read it
    Labri,
    /// Data-Flow, as Cecilia OCAS and SimfiaNeo write it
    Dataflow,
    Altarica3,
}

impl Dialect {
    pub fn title(self) -> &'static str {
        match self {
            Self::Labri => "AltaRica, LaBRI dialect",
            Self::Dataflow => "AltaRica, Data-Flow dialect",
            Self::Altarica3 => "AltaRica 3.0",
        }
    }

    /// Data-Flow if the model has something of that dialect's and nothing that only LaBRI's has.
    pub fn of(model: &Model) -> Self {
        if model.nodes.iter().any(|node| node.kind != NodeKind::Node) {
            return Self::Altarica3;
        }
        let bodies = || model.nodes.iter().map(|node| &node.body);
        let has_only_laws = bodies().all(|body| body.flows.is_empty()) && bodies().any(has_law);
        let suggests_dataflow = has_only_laws || !model.functions.is_empty() || bodies().any(has_dataflow_forms);
        if suggests_dataflow && !bodies().any(has_labri_forms) { Self::Dataflow } else { Self::Labri }
    }
}

fn has_law(body: &Body) -> bool {
    body.directives.iter().any(|directive| matches!(directive, Directive::Law { .. }))
}

fn has_dataflow_forms(body: &Body) -> bool {
    body.flows.iter().any(|flow| has_attribute(&flow.attributes, "in") || has_attribute(&flow.attributes, "out"))
        || body.vectors.iter().any(|vector| vector.grouping != Grouping::Strong)
}

fn has_labri_forms(body: &Body) -> bool {
    let variables = body.states.iter().chain(&body.flows).map(|variable| &variable.attributes);
    let mut attributes = variables.chain(body.events.iter().map(|event| &event.attributes));
    attributes.any(|attributes| has_attribute(attributes, "public") || has_attribute(attributes, "parent"))
        || body.vectors.iter().flat_map(|vector| &vector.members).any(|member| member.optional)
}

/// Whether a text looks like AltaRica, even if it is damaged: outside comments, a word that only
/// AltaRica starts a line with comes before any that UMC does.
pub fn recognises(source: &Source) -> bool {
    const OURS: [&str; 8] = ["node", "edon", "const", "domain", "func", "sort", "sig", "trans"];
    const OTHERS: [&str; 4] = ["class", "objects", "object", "abstractions"];
    if v3::recognises(source) {
        return true;
    }
    if source.text().trim_start().starts_with('<') {
        return false;
    }
    let text = without_comments(source.text());
    let mut first_words = text.lines().filter_map(|line| line.split_whitespace().next());
    let is_among = |words: &[&str], word: &str| words.iter().any(|known| known.eq_ignore_ascii_case(word));
    let telling = first_words.find(|word| is_among(&OURS, word) || is_among(&OTHERS, word));
    telling.map_or_else(|| text.contains("|-"), |word| is_among(&OURS, word))
}

/// The text with spaces in place of comments and strings, so that every offset stays.
pub fn without_comments(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '"']) {
        let (code, tail) = rest.split_at(start);
        let through =
            |opening: usize, closing: &str| tail[opening..].find(closing).map(|at| opening + at + closing.len());
        let length = match tail.as_bytes() {
            [b'/', b'/', ..] => through(2, "\n").unwrap_or(tail.len()),
            [b'/', b'*', ..] => through(2, "*/").unwrap_or(tail.len()),
            [b'"', ..] => tail[1..].find(['"', '\n']).map_or(1, |at| at + 2),
            _ => 1,
        };
        plain.push_str(code);
        plain.extend(tail[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        rest = &tail[length..];
    }
    plain + rest
}

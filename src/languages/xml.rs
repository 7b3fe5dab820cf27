//! Parses XML, and keeps track of where its parts are in the source.

use std::ops::Range;

use roxmltree::{Document, ParsingOptions};

use crate::source::{Diagnostic, Source, Span};

pub struct Xml<'x> {
    source: &'x Source,
    pub document: Document<'x>,
    /// The white space before the XML, which its parser would refuse.
    margin: usize,
}

impl<'x> Xml<'x> {
    /// The parser is given no way to fetch an entity, so none outside the file is ever loaded.
    pub fn parse(source: &'x Source) -> Result<Self, Diagnostic> {
        let text = source.text().trim_start();
        let margin = source.text().len() - text.len();
        let options = ParsingOptions { allow_dtd: true, entity_resolver: None, ..ParsingOptions::default() };
        let document =
            Document::parse_with_options(text, options).map_err(|error| malformed(source, margin, &error))?;
        Ok(Self { source, document, margin })
    }

    /// Of a range of the document.
    pub fn span(&self, bytes: Range<usize>) -> Span {
        self.source.span(bytes.start + self.margin..bytes.end + self.margin)
    }
}

fn malformed(source: &Source, margin: usize, error: &roxmltree::Error) -> Diagnostic {
    use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream, UnknownEntityReference};
    let (text, position) = (&source.text()[margin..], error.pos());
    let line: usize = text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
    let column: usize = text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum();
    let is_cut_short = matches!(error, UnclosedRootNode | UnexpectedEndOfStream);
    let at = margin + if is_cut_short { text.trim_end().len() } else { line + column };
    let reason = error.to_string().replace(&format!(" at {position}"), "");
    let refusal = Diagnostic::error(format!("this is not well-formed XML: {reason}")).at(&source.span(at..at));
    match error {
        UnknownEntityReference(..) => refusal.note("entities outside the file are never loaded"),
        _ => refusal,
    }
}

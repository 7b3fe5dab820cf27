//! Errors and warnings as data, and their rendering.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use codespan_reporting::diagnostic::{self as codespan, LabelStyle, Severity};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, termcolor::Buffer};

use super::{Source, Span, closest, printable};

/// Quoting a longer line, as generated files have, would flood the terminal.
const MAX_QUOTED_LINE: usize = 600;

/// An error or a warning about the user's input. It displays with the source lines it is about.
#[derive(Clone, PartialEq)]
pub struct Diagnostic(Box<Content>);

#[derive(Clone, PartialEq)]
struct Content {
    severity: Severity,
    message: String,
    /// The first is the place of the fault; the others give context.
    labels: Vec<Label>,
    notes: Vec<String>,
}

#[derive(Clone, PartialEq)]
struct Label {
    span: Span,
    text: String,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Content { severity, message, labels: Vec::new(), notes: Vec::new() }))
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    pub(crate) fn at(self, span: &Span) -> Self {
        self.label(span, "")
    }

    pub(crate) fn label(mut self, span: &Span, text: impl Into<String>) -> Self {
        self.0.labels.push(Label { span: span.clone(), text: text.into() });
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Adds "did you mean" if one of the candidates is close to what was written.
    pub(crate) fn suggest<'a>(self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(written, candidates) {
            Some(meant) => self.note(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    /// What is wrong, in one line and without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    /// Its place first, and then those that give context, each with what is said of it.
    pub(crate) fn labels(&self) -> impl Iterator<Item = (&Span, &str)> {
        self.0.labels.iter().map(|label| (&label.span, label.text.as_str()))
    }

    pub(crate) fn notes(&self) -> &[String] {
        &self.0.notes
    }

    pub(crate) fn render(&self, coloured: bool) -> String {
        match printable(&self.lay_out(Buffer::no_color())) {
            // Colours are escape codes too, so they are only for a text that has none of its own.
            Cow::Borrowed(_) if coloured => self.lay_out(Buffer::ansi()),
            plain => plain.into_owned(),
        }
    }

    fn lay_out(&self, mut buffer: Buffer) -> String {
        let mut report =
            codespan::Diagnostic::new(self.0.severity).with_message(&self.0.message).with_notes(self.0.notes.clone());
        let mut files = Quoted(Vec::new());
        for Label { span, text } in &self.0.labels {
            let file = files.0.iter().position(|&known| known == span.source()).unwrap_or_else(|| {
                files.0.push(span.source());
                files.0.len() - 1
            });
            let style = if report.labels.is_empty() { LabelStyle::Primary } else { LabelStyle::Secondary };
            report.labels.push(codespan::Label::new(style, file, span.bytes()).with_message(text));
        }
        let mut config = term::Config::default();
        if self
            .0
            .labels
            .iter()
            .any(|Label { span, .. }| line_range(span.source(), span.line() - 1).len() > MAX_QUOTED_LINE)
        {
            config.display_style = term::DisplayStyle::Medium;
        }
        match term::emit_to_write_style(&mut buffer, &config, &files, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}\n", report.message),
        }
    }
}

fn line_range(source: &Source, index: usize) -> Range<usize> {
    let start = |index: usize| source.0.line_starts.get(index).copied().unwrap_or(source.text().len());
    start(index)..start(index + 1)
}

/// The sources of one diagnostic. Their lines are already indexed, so a thousand warnings cost no thousand passes.
struct Quoted<'a>(Vec<&'a Source>);

impl<'a> Files<'a> for Quoted<'_> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, file: usize) -> Result<Self::Name, files::Error> {
        Ok(self.0[file].name())
    }

    fn source(&'a self, file: usize) -> Result<&'a str, files::Error> {
        Ok(self.0[file].text())
    }

    fn line_index(&'a self, file: usize, byte: usize) -> Result<usize, files::Error> {
        Ok(self.0[file].span(byte..byte).line() - 1)
    }

    fn line_range(&'a self, file: usize, index: usize) -> Result<Range<usize>, files::Error> {
        Ok(line_range(self.0[file], index))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.render(false).trim_end())
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Diagnostic {}

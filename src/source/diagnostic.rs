//! Errors and warnings as data, and their rendering.

use std::fmt;

use codespan_reporting::diagnostic::{self as codespan, LabelStyle, Severity};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::{self, termcolor::Buffer};

use super::{Source, Span, closest};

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
        let mut sources: Vec<&Source> = Vec::new();
        let mut files = SimpleFiles::new();
        let mut report =
            codespan::Diagnostic::new(self.0.severity).with_message(&self.0.message).with_notes(self.0.notes.clone());
        for Label { span, text } in &self.0.labels {
            let source = span.source();
            let file = sources.iter().position(|&known| known == source).unwrap_or_else(|| {
                sources.push(source);
                files.add(source.name(), source.text())
            });
            let style = if report.labels.is_empty() { LabelStyle::Primary } else { LabelStyle::Secondary };
            report.labels.push(codespan::Label::new(style, file, span.bytes()).with_message(text));
        }
        let mut config = term::Config::default();
        if self.0.labels.iter().any(|label| is_on_long_line(&label.span)) {
            config.display_style = term::DisplayStyle::Medium;
        }
        let mut buffer = if coloured { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &config, &files, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}\n", self.0.message),
        }
    }
}

fn is_on_long_line(span: &Span) -> bool {
    let line = span.source().text().lines().nth(span.line() - 1);
    line.is_some_and(|line| line.len() > MAX_QUOTED_LINE)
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

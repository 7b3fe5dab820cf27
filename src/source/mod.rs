//! Source text: decoding, spans and diagnostics.

mod archive;
mod decode;
mod diagnostic;
mod inputs;
mod printable;
pub mod syntax;
mod words;

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use diagnostic::Diagnostic;
pub use inputs::Inputs;
pub use printable::printable;
pub use words::{closest, grouped, listed};

/// A decoded text whose lines end in `\n`. Cloning shares it.
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    path: PathBuf,
    inputs: Inputs,
    content: String,
    line_starts: Vec<usize>,
    members: Vec<Source>,
}

impl Source {
    /// A text that stands alone.
    pub fn new(name: impl Into<String>, content: &str) -> Self {
        Self::of_file(&Inputs::default(), Path::new(&name.into()), content)
    }

    /// The text of a file. The files that it names are looked for beside `path`, and join `inputs`.
    pub fn of_file(inputs: &Inputs, path: &Path, content: &str) -> Self {
        Self::named(path.display().to_string(), inputs, path, content, Vec::new())
    }

    fn named(name: String, inputs: &Inputs, path: &Path, content: &str, members: Vec<Source>) -> Self {
        let content = decode::normalise(content);
        let line_starts = codespan_reporting::files::line_starts(&content).collect();
        Self(Arc::new(Text { name, path: path.to_owned(), inputs: inputs.clone(), content, line_starts, members }))
    }

    #[cfg(any(fuzzing, test))]
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        Self::decode_file(&Inputs::default(), Path::new(name), bytes)
    }

    pub fn decode_file(inputs: &Inputs, path: &Path, bytes: &[u8]) -> Result<Self, Diagnostic> {
        if archive::is_archive(bytes) {
            return Self::unpack(inputs, path, bytes);
        }
        let content = decode::decode(bytes).ok_or_else(|| unreadable(&path.display().to_string(), "it is not text"))?;
        Ok(Self::of_file(inputs, path, &content))
    }

    /// The model in an archive goes by the archive's name.
    fn unpack(inputs: &Inputs, path: &Path, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let models = archive::models(bytes).map_err(|why| unreadable(&name, why))?;
        let member =
            |it: &archive::Member| Self::named(format!("{name}/{}", it.name), inputs, path, &it.text, Vec::new());
        let members = models[1..].iter().map(member).collect();
        Ok(Self::named(name, inputs, path, &models[0].text, members))
    }

    /// The other texts of the archive that this one came from.
    pub fn members(&self) -> &[Source] {
        &self.0.members
    }

    pub fn inputs(&self) -> &Inputs {
        &self.0.inputs
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// Where a path leads that starts from this text's folder.
    pub fn path_beside(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path().with_file_name("").join(name)
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn text(&self) -> &str {
        &self.0.content
    }

    pub fn span(&self, bytes: Range<usize>) -> Span {
        Span { source: self.clone(), bytes }
    }

    pub fn span_of(&self, matched: pest::Span) -> Span {
        self.span(matched.start()..matched.end())
    }
}

pub fn unreadable(name: &str, why: impl fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read {name}: {why}"))
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// A stretch of a source. It displays as `file:line`.
#[derive(Clone, PartialEq)]
pub struct Span {
    source: Source,
    bytes: Range<usize>,
}

impl Span {
    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    pub fn text(&self) -> &str {
        &self.source.text()[self.bytes()]
    }

    /// The text with each run of white space made one space.
    pub fn one_line(&self) -> String {
        self.text().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The line it starts on, from 1.
    pub fn line(&self) -> usize {
        self.source.0.line_starts.partition_point(|&start| start <= self.bytes.start)
    }

    /// From the start of this span to the end of a later one.
    pub fn to(&self, last: &Span) -> Span {
        self.source.span(self.bytes.start..last.bytes.end)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = self.source.name();
        let file = name.rsplit(['/', '\\']).next().unwrap_or(name);
        write!(out, "{file}:{}", self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

//! Reads the text of a guard or an effect in the language that it claims.
//!
//! A text that claims none, or is not in the one it claims, is read in every language that it could be in.
//! Where those readings differ, the caller gets them all.

mod c;
mod infix;
mod ocl;
mod tree;
mod umc;

use pest::iterators::Pair;
use pest_derive::Parser;

use super::escapes::unescape;
use crate::source::{Source, Span, syntax};

pub use ocl::{Invariant, invariants};
pub use tree::{Binary, Statement, StatementKind, Term, TermKind};
pub use umc::term as from_umc;

#[derive(Parser)]
#[grammar = "../grammar/code.pest"]
struct Grammar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// C, C++ or Java, which agree on all that is compiled.
    C,
    Ocl,
    Umc,
}

/// A text with the name that it gives to its language.
#[derive(Clone)]
pub struct Code<'x> {
    pub span: Span,
    pub claim: Option<&'x str>,
}

/// The meanings that a text may have, each once.
pub struct Readings<T> {
    pub all: Vec<(Language, T)>,
    /// What the user should know of how it was read.
    pub remark: Option<String>,
}

/// Gives the parts of an unescaped text their places in the file.
struct Places<'a> {
    source: &'a Source,
    text: &'a str,
    bytes: &'a [usize],
}

/// What tools put down as the language when the user chooses none.
const NO_CLAIMS: [&str; 8] =
    ["english", "natural language", "natural", "text", "analysis", "none", "default", "unspecified"];

impl Language {
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        match name.trim_end_matches(|letter: char| letter.is_ascii_digit() || ". ".contains(letter)) {
            "c" | "ansi c" | "c++" | "cpp" | "cxx" | "c/c++" | "java" => Some(Self::C),
            "ocl" => Some(Self::Ocl),
            "umc" => Some(Self::Umc),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::C => "C",
            Self::Ocl => "OCL",
            Self::Umc => "UMC",
        }
    }
}

impl Code<'_> {
    pub fn language(&self) -> Option<Language> {
        Language::named(self.claim?)
    }

    pub fn statements(&self) -> Readings<Vec<Statement>> {
        self.read(|language, _| match language {
            Language::C => c::statements(&self.span),
            Language::Umc => umc::statements(&self.span),
            Language::Ocl => None,
        })
    }

    /// A guard may stand in the brackets that a diagram shows around it.
    pub fn condition(&self) -> Readings<Term> {
        let span = without_brackets(&self.span);
        let mut readings = self.read(|language, earlier| match language {
            Language::C => c::condition(&span).filter(|term| earlier.is_empty() || term.targets().is_empty()),
            Language::Umc => umc::expression(&span),
            // On a text that is also UMC, OCL has only the grouping of `and` and `or` to add.
            Language::Ocl if earlier.contains(&Language::Umc) && !mixes_connectives(&span) => None,
            Language::Ocl => ocl::condition(&span),
        });
        readings.all.iter_mut().for_each(|(_, term)| term.span = span.clone());
        readings
    }

    /// `read` is also told which languages have given a reading so far.
    fn read<T: PartialEq>(&self, read: impl Fn(Language, &[Language]) -> Option<T>) -> Readings<T> {
        if let Some(claimed) = self.language().and_then(|language| Some((language, read(language, &[])?))) {
            return Readings { all: vec![claimed], remark: None };
        }
        let (mut all, mut earlier) = (Vec::<(Language, T)>::new(), Vec::new());
        for language in [Language::Umc, Language::Ocl, Language::C] {
            if let Some(reading) = read(language, &earlier) {
                earlier.push(language);
                all.extend(Some((language, reading)).filter(|new| all.iter().all(|known| known.1 != new.1)));
            }
        }
        let names: Vec<&str> = all.iter().map(|(language, _)| language.name()).collect();
        let claim = self.claim.filter(|claim| !NO_CLAIMS.contains(&claim.to_lowercase().as_str()));
        let remark = match (claim, &names[..]) {
            (_, []) | (None, [_]) => None,
            (Some(claim), [only]) => Some(format!("cannot be read as {claim}, so it is read as {only}")),
            (_, names) => Some(format!(
                "{}, and its readings as {} differ, so each is explored",
                claim.map_or("claims no language".into(), |claim| format!("cannot be read as {claim}")),
                names.join(" and as ")
            )),
        };
        Readings { all, remark }
    }
}

/// The words of a text, whatever it is.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !(letter.is_alphanumeric() || letter == '_')).filter(|word| !word.is_empty())
}

fn mixes_connectives(span: &Span) -> bool {
    ["and", "or"].iter().all(|connective| words(span.text()).any(|word| word == *connective))
}

fn without_brackets(span: &Span) -> Span {
    let (text, places) = unescape(span);
    match text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(inside) if inside.find(']') >= inside.find('[') && inside.contains('[') == inside.contains(']') => {
            let start = text.len() - text.trim_start().len() + 1;
            // A span that started inside a CDATA section would be unescaped a second time.
            let inner = span.source().span(places[start]..places[start + inside.len()]);
            if unescape(&inner).0 == inside { inner } else { span.clone() }
        }
        _ => span.clone(),
    }
}

/// Parses a piece of the file, after `prepare` has blanked what the grammar would not skip.
fn parse<T>(
    written: &Span,
    rule: Rule,
    prepare: fn(String) -> String,
    build: impl FnOnce(&Places, Pair<Rule>) -> Option<T>,
) -> Option<T> {
    let (text, bytes) = unescape(written);
    let text = prepare(text);
    let pair = syntax::parse_text::<Grammar, _>(&Source::new("", &text), &text, rule, |_| None).ok()?;
    build(&Places { source: written.source(), text: &text, bytes: &bytes }, pair)
}

impl Places<'_> {
    fn of(&self, pair: &Pair<Rule>) -> Span {
        let start = pair.as_span().start();
        self.source.span(self.bytes[start]..self.bytes[start + pair.as_str().trim_end().len()])
    }
}

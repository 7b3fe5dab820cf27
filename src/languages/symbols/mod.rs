//! What each name in a text declares or refers to, for editors.
//!
//! It needs no valid model. The language's own grammar reads the text with its damaged lines blanked
//! (`recover`), a [`Notation`] says which names declare what (`indexer`), and every other name is then
//! looked up by its place (`lookup`), on the damaged lines too.

mod indexer;
mod lookup;
mod recover;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::BTreeSet;
use std::fmt;

use indexmap::IndexMap;

use crate::gts::ids::{IdVec, ids};
use crate::source::{Source, Span};

pub use indexer::{Indexer, Notation, Tree, part, parts};

ids!(SymbolId, ScopeId);

#[derive(Default)]
pub struct Symbols {
    pub symbols: IdVec<SymbolId, Symbol>,
    /// The text itself, then the files that it includes.
    pub files: Vec<File>,
    pub keywords: BTreeSet<&'static str>,
    /// In the order of their starts, file by file. The first is the global one.
    scopes: IdVec<ScopeId, Scope>,
    /// The words that stand for the enclosing object or block.
    self_words: &'static [&'static str],
}

pub struct File {
    pub source: Source,
    /// In the order of the text.
    pub tokens: Vec<Token>,
    /// In the order of their starts.
    scopes: Vec<ScopeId>,
}

pub struct Symbol {
    pub name: Span,
    pub kind: Kind,
    /// Its whole declaration.
    pub extent: Span,
    /// Whether nothing outside its transition or quantifier can name it.
    pub is_local: bool,
    /// The name of its class, node or domain.
    of_type: Option<String>,
    /// What is declared inside it.
    members: Option<ScopeId>,
    /// The name of the state that a state lies in, by which namesakes are told apart.
    within: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Class,
    Node,
    Block,
    Domain,
    Function,
    Object,
    State,
    Event,
    Variable,
    Flow,
    Parameter,
    Constant,
    TrackElement,
    Signal,
}

pub struct Token {
    pub span: Span,
    pub role: Role,
    /// What a name may mean. There are several if the text does not tell, as behind an untyped reference.
    pub meanings: Vec<SymbolId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Keyword,
    Number,
    Comment,
    Declaration(SymbolId),
    /// With the kind that its place calls for, if it does.
    Reference(Option<Kind>),
}

#[derive(Default)]
struct Scope {
    outer: Option<ScopeId>,
    /// In bytes. The global scope has none.
    extent: std::ops::Range<usize>,
    names: IndexMap<String, Vec<SymbolId>>,
    /// The types whose members it has too.
    bases: Vec<String>,
    is_local: bool,
}

impl Symbols {
    pub fn read<N: Notation>(source: &Source) -> Self {
        let mut symbols = Indexer::<N>::index(source);
        symbols.resolve();
        symbols
    }

    /// The name that a cursor is in, or at the end of.
    pub fn name_at(&self, offset: usize) -> Option<&Token> {
        let tokens = &self.files[0].tokens;
        let before = &tokens[..tokens.partition_point(|token| token.span.bytes().start <= offset)];
        before.last().filter(|token| offset <= token.span.bytes().end && !token.meanings.is_empty())
    }

    /// Every place that may mean what `name` may mean.
    pub fn occurrences<'a>(&'a self, name: &'a Token) -> impl Iterator<Item = &'a Token> {
        let tokens = self.files.iter().flat_map(|file| &file.tokens);
        tokens.filter(|token| token.meanings.iter().any(|meaning| name.meanings.contains(meaning)))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Class => "class",
            Self::Node => "node",
            Self::Block => "block",
            Self::Domain => "domain",
            Self::Function => "function",
            Self::Object => "instance",
            Self::State => "state",
            Self::Event => "event",
            Self::Variable => "variable",
            Self::Flow => "flow",
            Self::Parameter => "parameter",
            Self::Constant => "constant",
            Self::TrackElement => "track element",
            Self::Signal => "signal",
        })
    }
}

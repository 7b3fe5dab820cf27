//! Collects declarations and scopes, as a language's [`Notation`] points them out in its parse tree.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use pest::iterators::Pair;
use pest::{Parser, RuleType};

use super::tokens::{self, Known};
use super::{File, Kind, Role, Scope, ScopeId, Symbol, SymbolId, Symbols, recover};
use crate::gts::ids::Id;
use crate::host::files;
use crate::source::{Source, Span, syntax};

/// Includes may form a cycle, under ever longer names for the same file.
const MOST_FILES: usize = 200;

pub type Tree<'t, N> = Pair<'t, <N as Notation>::Rule>;

/// What editors need to know of a language.
pub trait Notation: Sized {
    type Rule: RuleType;
    type Grammar: Parser<Self::Rule>;
    const START: Self::Rule;
    const NAME: Self::Rule;
    /// The text of the grammar. Its quoted words are the keywords.
    const GRAMMAR: &'static str;
    /// The words that the grammar takes for names, and that need no declaration.
    const BUILT_IN: &'static [&'static str] = &[];
    /// Those of them that stand for the enclosing object or block.
    const SELF_WORDS: &'static [&'static str] = &[];
    const LINE_COMMENTS: &'static [&'static str];
    /// What an unfinished text may lack at its end.
    const CLOSERS: &'static [&'static str] = &[];

    /// The text as the grammar wants it, with every byte in its place.
    fn prepared(source: &Source) -> String {
        source.text().into()
    }

    /// Tells the indexer what a part of the tree declares, and has it descend.
    fn visit(indexer: &mut Indexer<Self>, tree: Tree<Self>);
}

pub struct Indexer<N> {
    found: Symbols,
    /// Of the file being read.
    file: usize,
    known: Known,
    scope: ScopeId,
    notation: PhantomData<N>,
}

pub fn parts<'t, R: RuleType>(tree: &Pair<'t, R>, rule: R) -> impl Iterator<Item = Pair<'t, R>> + use<'t, R> {
    tree.clone().into_inner().filter(move |part| part.as_rule() == rule)
}

pub fn part<'t, R: RuleType>(tree: &Pair<'t, R>, rule: R) -> Option<Pair<'t, R>> {
    parts(tree, rule).next()
}

impl<N: Notation> Indexer<N> {
    pub(super) fn index(source: &Source) -> Symbols {
        let keywords = tokens::keywords(N::GRAMMAR).chain(N::BUILT_IN.iter().chain(N::SELF_WORDS).copied());
        let mut found = Symbols { keywords: keywords.collect(), self_words: N::SELF_WORDS, ..Symbols::default() };
        let scope = found.scopes.push(Scope::default());
        let mut indexer = Self { found, file: 0, known: BTreeMap::new(), scope, notation: PhantomData };
        indexer.read(source);
        indexer.found
    }

    fn read(&mut self, source: &Source) {
        let outer_file = std::mem::replace(&mut self.file, self.found.files.len());
        let outer_known = std::mem::take(&mut self.known);
        self.found.files.push(File { source: source.clone(), tokens: Vec::new(), scopes: Vec::new() });
        let prepared = Some(N::prepared(source)).filter(|text| syntax::refuse_deep_brackets(source, text).is_ok());
        if let Some(text) = prepared.and_then(recover::repaired::<N>) {
            N::Grammar::parse(N::START, &text).into_iter().flatten().for_each(|tree| self.descend(tree));
        }
        let known = std::mem::replace(&mut self.known, outer_known);
        self.found.files[self.file].tokens = tokens::scan(source, &known, N::LINE_COMMENTS);
        self.file = outer_file;
    }

    /// Reads the file that `name` names as if it stood there.
    pub fn include(&mut self, name: &Tree<N>) {
        let Ok(source) = files::read_beside(&self.found.files[self.file].source, plain(name.as_str().trim_end()))
        else {
            return;
        };
        let is_new = self.found.files.iter().all(|file| file.source.name() != source.name());
        if is_new && self.found.files.len() < MOST_FILES {
            self.read(&source);
        }
    }

    /// Visits the parts of a tree. A name among them is a reference, unless more is known of it.
    pub fn descend(&mut self, tree: Tree<N>) {
        for part in tree.into_inner() {
            match part.as_rule() == N::NAME {
                true => self.note(&part, Role::Reference(None)),
                false => N::visit(self, part),
            }
        }
    }

    pub fn refer(&mut self, name: &Tree<N>, kind: Kind) {
        self.note(name, Role::Reference(Some(kind)));
    }

    pub fn declare(&mut self, name: &Tree<N>, kind: Kind, extent: &Tree<N>) -> SymbolId {
        let (name_span, extent, is_local) =
            (self.span(name), self.span(extent), self.found.scopes[self.scope].is_local);
        let symbol = Symbol { name: name_span, kind, extent, is_local, of_type: None, members: None, within: None };
        let id = self.found.symbols.push(symbol);
        self.found.scopes[self.scope].names.entry(plain(name.as_str()).into()).or_default().push(id);
        self.note(name, Role::Declaration(id));
        id
    }

    /// Declares a variable or an instance, whose members are those of the type that `of_type` names.
    pub fn declare_typed(
        &mut self,
        name: &Tree<N>,
        kind: Kind,
        extent: &Tree<N>,
        of_type: Option<&Tree<N>>,
    ) -> SymbolId {
        let id = self.declare(name, kind, extent);
        self.found.symbols[id].of_type = of_type.map(|name| plain(name.as_str()).into());
        id
    }

    pub fn declare_state(&mut self, name: &Tree<N>, within: Option<&str>) {
        let id = self.declare(name, Kind::State, name);
        self.found.symbols[id].within = within.map(Into::into);
    }

    /// For what exists by being mentioned: the first mention counts as its declaration.
    pub fn mention(&mut self, name: &Tree<N>, kind: Kind) {
        let namesakes = self.found.scopes[self.scope].names.get(plain(name.as_str()));
        match namesakes.into_iter().flatten().any(|&id| self.found.symbols[id].kind == kind) {
            true => self.refer(name, kind),
            false => _ = self.declare(name, kind, name),
        }
    }

    /// Does `work` in the global scope.
    pub fn globally(&mut self, work: impl FnOnce(&mut Self)) {
        let inner = std::mem::replace(&mut self.scope, ScopeId::from_index(0));
        work(self);
        self.scope = inner;
    }

    /// Descends into a tree whose declarations are the members of `owners`.
    pub fn members(&mut self, owners: &[SymbolId], tree: Tree<N>) {
        let scope = self.nested(&tree.clone(), false, |indexer| indexer.descend(tree));
        owners.iter().for_each(|&owner| self.found.symbols[owner].members = Some(scope));
    }

    /// Does `work` in a scope whose declarations nothing outside `extent` can name.
    pub fn locally(&mut self, extent: &Tree<N>, work: impl FnOnce(&mut Self)) {
        self.nested(extent, true, work);
    }

    /// Gives the present scope the members of a type.
    pub fn inherit(&mut self, base: &Tree<N>) {
        self.found.scopes[self.scope].bases.push(plain(base.as_str()).into());
    }

    fn nested(&mut self, extent: &Tree<N>, is_local: bool, work: impl FnOnce(&mut Self)) -> ScopeId {
        let (outer, extent) = (self.scope, self.span(extent).bytes());
        self.scope = self.found.scopes.push(Scope { outer: Some(outer), extent, is_local, ..Scope::default() });
        self.found.files[self.file].scopes.push(self.scope);
        work(self);
        std::mem::replace(&mut self.scope, outer)
    }

    fn note(&mut self, name: &Tree<N>, role: Role) {
        let bytes = self.span(name).bytes();
        self.known.entry(bytes.start).or_insert((bytes.len(), role));
    }

    /// A repair may have made the text longer than the source, and put blanks for its wide letters.
    fn span(&self, tree: &Tree<N>) -> Span {
        let source = &self.found.files[self.file].source;
        let within = |at: usize| source.text().floor_char_boundary(at);
        source.span(within(tree.as_span().start())..within(tree.as_span().end()))
    }
}

/// A name without its quotes.
pub(super) fn plain(name: &str) -> &str {
    let unquoted = |quote: char| name.strip_prefix(quote)?.strip_suffix(quote);
    unquoted('\'').or_else(|| unquoted('"')).unwrap_or(name)
}

//! Finds what a name means from its place, and which names could stand at a place.

use indexmap::IndexSet;

use super::indexer::plain;
use super::tokens::is_in_word;
use super::{File, Kind, Role, Scope, ScopeId, SymbolId, Symbols, Token};
use crate::gts::ids::Id;

/// Where a name is looked for.
enum Context {
    /// In a scope, and then in those around it.
    Around(ScopeId),
    /// Behind a dot, among the members of what stands before it.
    Members(Vec<ScopeId>),
    /// Behind a dot, among the states in the one of this name.
    Substates(Vec<ScopeId>, String),
    /// Behind a reference whose class the text does not tell.
    Anywhere,
}

impl Symbols {
    pub(super) fn resolve(&mut self) {
        for file in 0..self.files.len() {
            for at in 0..self.files[file].tokens.len() {
                let (role, meanings) = self.meaning(&self.files[file], &self.files[file].tokens[at]);
                let token = &mut self.files[file].tokens[at];
                (token.role, token.meanings) = (role, meanings);
            }
        }
    }

    fn meaning(&self, file: &File, token: &Token) -> (Role, Vec<SymbolId>) {
        let name = plain(token.span.text());
        let is_keyword = self.keywords.contains(name) || self.keywords.contains(&*name.to_ascii_lowercase());
        let expected = match token.role {
            Role::Declaration(id) => return (token.role, vec![id]),
            Role::Reference(expected) => expected,
            Role::Keyword if !is_keyword => None,
            other => return (other, Vec::new()),
        };
        let context = self.context(file, token.span.bytes().start);
        let mut meanings = self.find(&context, name, expected);
        // Abstraction rules name the events of any class.
        if meanings.is_empty() && !is_keyword && matches!(context, Context::Around(scope) if scope.index() == 0) {
            meanings = self.find(&Context::Anywhere, name, expected);
        }
        (if meanings.is_empty() && is_keyword { Role::Keyword } else { Role::Reference(expected) }, meanings)
    }

    /// What could be written at a cursor, nearest first, and whether a keyword could.
    pub fn candidates(&self, offset: usize) -> (Vec<SymbolId>, bool) {
        let file = &self.files[0];
        let start = file.source.text()[..offset].trim_end_matches(is_in_word).len();
        let context = self.context(file, start);
        let declared =
            self.searched(&context).into_iter().flat_map(|scope| self.scopes[scope].names.values().flatten());
        // A state that is being typed would declare itself.
        let is_being_typed = |id| self.symbols[id].name == file.source.span(start..offset);
        let fitting = declared.copied().filter(|&id| self.fits(&context, id) && !is_being_typed(id));
        (fitting.collect(), matches!(context, Context::Around(_)) && !file.source.text()[..start].ends_with('.'))
    }

    fn find(&self, context: &Context, name: &str, expected: Option<Kind>) -> Vec<SymbolId> {
        let per_scope = self.searched(context).into_iter().filter_map(|scope| self.scopes[scope].names.get(name));
        let found: Vec<&Vec<SymbolId>> = per_scope.collect();
        let nearest = |wanted: &dyn Fn(SymbolId) -> bool| {
            let mut groups = found.iter().map(|ids| Vec::from_iter(ids.iter().copied().filter(|&id| wanted(id))));
            match context {
                Context::Around(_) => groups.find(|group| !group.is_empty()),
                _ => Some(groups.flatten().collect()).filter(|all: &Vec<_>| !all.is_empty()),
            }
        };
        let is_expected = |id: SymbolId| match (expected, self.symbols[id].kind) {
            (Some(expected), kind) => kind == expected,
            (None, kind) => !matches!(kind, Kind::State | Kind::Event | Kind::Class | Kind::Node),
        };
        let exact = nearest(&|id| is_expected(id) && self.fits(context, id));
        exact.or_else(|| nearest(&|id| self.fits(context, id))).or_else(|| nearest(&is_expected)).unwrap_or_default()
    }

    fn fits(&self, context: &Context, id: SymbolId) -> bool {
        match context {
            Context::Substates(_, parent) => self.symbols[id].within.as_ref() == Some(parent),
            _ => true,
        }
    }

    fn searched(&self, context: &Context) -> IndexSet<ScopeId> {
        let first: Vec<ScopeId> = match context {
            Context::Around(scope) => std::iter::successors(Some(*scope), |&inner| self.scopes[inner].outer).collect(),
            Context::Members(scopes) | Context::Substates(scopes, _) => scopes.clone(),
            Context::Anywhere => self.scopes.ids().skip(1).filter(|&scope| !self.scopes[scope].is_local).collect(),
        };
        let mut scopes = IndexSet::new();
        let mut pending: Vec<ScopeId> = first.into_iter().rev().collect();
        while let Some(scope) = pending.pop() {
            if scopes.insert(scope) {
                pending.extend(self.scopes[scope].bases.iter().filter_map(|base| self.members_of_type(base)));
            }
        }
        scopes
    }

    fn members_of_type(&self, name: &str) -> Option<ScopeId> {
        let among = |scope: &Scope| scope.names.get(name)?.iter().find_map(|&id| self.symbols[id].members);
        among(&self.scopes[ScopeId::from_index(0)])
            .or_else(|| self.scopes.iter().filter(|scope| !scope.is_local).find_map(among))
    }

    fn context(&self, file: &File, start: usize) -> Context {
        let scope = self.scope_at(file, start);
        let Some(qualifier) = qualifier(file, start) else { return Context::Around(scope) };
        let text = qualifier.span.text();
        if self.self_words.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Context::Around(scope);
        }
        let owners = || qualifier.meanings.iter().map(|&id| &self.symbols[id]);
        if let Some(state) = owners().find(|owner| owner.kind == Kind::State) {
            let home = self.files.iter().find(|file| file.source == *state.name.source()).unwrap_or(file);
            let scopes = self.searched(&Context::Around(self.scope_at(home, state.name.bytes().start)));
            return Context::Substates(scopes.into_iter().collect(), text.into());
        }
        let members =
            owners().filter_map(|owner| owner.members.or_else(|| self.members_of_type(owner.of_type.as_ref()?)));
        Some(members.collect::<Vec<_>>())
            .filter(|scopes| !scopes.is_empty())
            .map_or(Context::Anywhere, Context::Members)
    }

    fn scope_at(&self, file: &File, offset: usize) -> ScopeId {
        let begun = file.scopes.partition_point(|&scope| self.scopes[scope].extent.start <= offset);
        let mut outwards =
            std::iter::successors(file.scopes[..begun].last().copied(), |&inner| self.scopes[inner].outer);
        outwards.find(|&scope| offset <= self.scopes[scope].extent.end).unwrap_or(ScopeId::from_index(0))
    }
}

/// The `a` of `a.b` or `a[i].b`, given the start of `b`.
fn qualifier(file: &File, start: usize) -> Option<&Token> {
    let mut before = file.source.text()[..start].trim_end_matches(' ').strip_suffix('.')?.trim_end_matches(' ');
    while before.ends_with(']') {
        let mut depth = 0;
        let opening = before.bytes().rposition(|byte| {
            depth += i32::from(byte == b']') - i32::from(byte == b'[');
            depth == 0 || byte == b'\n'
        });
        before = &before[..opening?];
    }
    let at = file.tokens.binary_search_by_key(&before.len(), |token| token.span.bytes().end).ok()?;
    Some(&file.tokens[at]).filter(|token| !matches!(token.role, Role::Comment | Role::Number))
}

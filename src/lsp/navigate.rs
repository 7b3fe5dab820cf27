//! Definitions, references, hover, completion and the outline.

use indexmap::IndexMap;
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionParams, CompletionResponse, DocumentSymbol, DocumentSymbolParams,
    DocumentSymbolResponse, GotoDefinitionParams, GotoDefinitionResponse, Hover, HoverContents, HoverParams, Location,
    MarkupContent, MarkupKind, ReferenceParams, SymbolKind,
};

use super::documents::{Documents, Index};
use super::positions::Positions;
use crate::languages::symbols::{Kind, Role, Symbol};

/// Of a declaration that hover quotes.
const MOST_LETTERS: usize = 160;
const MOST_MEANINGS: usize = 8;
/// Clients refuse JSON that nests much deeper.
const MOST_OUTLINE_LEVELS: usize = 24;

pub fn definition(documents: &Documents, params: GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
    let (index, offset) = documents.cursor(&params.text_document_position_params)?;
    let meanings = index.symbols.name_at(offset)?.meanings.iter();
    Some(meanings.filter_map(|&id| index.location(&index.symbols.symbols[id].name)).collect::<Vec<_>>().into())
}

pub fn references(documents: &Documents, params: ReferenceParams) -> Option<Vec<Location>> {
    let (index, offset) = documents.cursor(&params.text_document_position)?;
    let occurrences = index.symbols.occurrences(index.symbols.name_at(offset)?);
    let wanted =
        occurrences.filter(|token| params.context.include_declaration || !matches!(token.role, Role::Declaration(_)));
    Some(wanted.filter_map(|token| index.location(&token.span)).collect())
}

pub fn hover(documents: &Documents, params: HoverParams) -> Option<Hover> {
    let (index, offset) = documents.cursor(&params.text_document_position_params)?;
    let name = index.symbols.name_at(offset)?;
    let told = name.meanings.iter().take(MOST_MEANINGS).map(|&id| description(index, &index.symbols.symbols[id]));
    let text = MarkupContent { kind: MarkupKind::PlainText, value: told.collect::<Vec<_>>().join("\n\n") };
    Some(Hover { contents: HoverContents::Markup(text), range: Some(index.positions()?.range(&name.span)) })
}

/// What it is and where, its declaration, and the comment that ends that line or else those right above.
fn description(index: &Index, symbol: &Symbol) -> String {
    let mut lines = vec![format!("{} {}  [{}]", symbol.kind, symbol.name.text(), symbol.name)];
    lines.extend(declaration(symbol));
    let file = index.symbols.files.iter().find(|file| file.source == *symbol.name.source());
    let tokens = file.map_or(&[][..], |file| &file.tokens);
    let on_line = |line: usize| {
        &tokens[tokens.partition_point(|token| token.span.line() < line)
            ..tokens.partition_point(|token| token.span.line() <= line)]
    };
    let line = symbol.name.line();
    let mut comments = Vec::from_iter(on_line(line).last().filter(|last| last.role == Role::Comment));
    if comments.is_empty() {
        let above = (1..line).rev().map_while(|line| on_line(line).first().filter(|first| first.role == Role::Comment));
        comments = above.collect();
        comments.reverse();
    }
    lines.extend(comments.iter().map(|comment| comment.span.text().trim_matches(['-', '/', '*', ' ']).to_owned()));
    lines.join("\n")
}

/// Its first line, unless that is only the name.
fn declaration(symbol: &Symbol) -> Option<String> {
    let line = symbol.extent.text().lines().next()?.split_whitespace().collect::<Vec<_>>().join(" ");
    (line != symbol.name.text()).then(|| line.chars().take(MOST_LETTERS).collect())
}

pub fn completion(documents: &Documents, params: CompletionParams) -> Option<CompletionResponse> {
    let (index, offset) = documents.cursor(&params.text_document_position)?;
    let (candidates, allows_keyword) = index.symbols.candidates(offset);
    let mut items = IndexMap::new();
    for symbol in candidates.into_iter().map(|id| &index.symbols.symbols[id]) {
        let detail = declaration(symbol).unwrap_or_else(|| symbol.kind.to_string());
        items.entry(symbol.name.text()).or_insert((icons(symbol.kind).1, Some(detail)));
    }
    for keyword in index.symbols.keywords.iter().filter(|_| allows_keyword) {
        items.entry(keyword).or_insert((CompletionItemKind::KEYWORD, None));
    }
    let items = items.into_iter().enumerate().map(|(rank, (label, (kind, detail)))| CompletionItem {
        label: label.into(),
        kind: Some(kind),
        detail,
        sort_text: Some(format!("{rank:06}")),
        ..CompletionItem::default()
    });
    Some(items.collect::<Vec<_>>().into())
}

pub fn outline(documents: &Documents, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
    let index = documents.index(&params.text_document.uri)?;
    let is_listed = |symbol: &&Symbol| !symbol.is_local && symbol.name.source() == index.source();
    let mut symbols: Vec<&Symbol> = index.symbols.symbols.iter().filter(is_listed).collect();
    symbols.sort_by_key(|symbol| symbol.name.bytes().start);
    Some(nested(&symbols, index.positions()?, MOST_OUTLINE_LEVELS).into())
}

/// Puts each symbol under the one whose declaration encloses its own.
fn nested(mut symbols: &[&Symbol], positions: &Positions, levels: usize) -> Vec<DocumentSymbol> {
    let mut entries = Vec::new();
    while let [symbol, rest @ ..] = symbols {
        let is_inside = |other: &&&Symbol| {
            levels > 0 && other.extent != symbol.extent && other.extent.bytes().end <= symbol.extent.bytes().end
        };
        let inner;
        (inner, symbols) = rest.split_at(rest.iter().take_while(is_inside).count());
        #[expect(deprecated, reason = "the type has no other way to leave the field out")]
        entries.push(DocumentSymbol {
            name: symbol.name.text().into(),
            detail: Some(symbol.kind.to_string()),
            kind: icons(symbol.kind).0,
            tags: None,
            deprecated: None,
            range: positions.range(&symbol.extent),
            selection_range: positions.range(&symbol.name),
            children: Some(nested(inner, positions, levels.saturating_sub(1))),
        });
    }
    entries
}

fn icons(kind: Kind) -> (SymbolKind, CompletionItemKind) {
    match kind {
        Kind::Class | Kind::Node | Kind::Block => (SymbolKind::CLASS, CompletionItemKind::CLASS),
        Kind::Domain => (SymbolKind::ENUM, CompletionItemKind::ENUM),
        Kind::Function => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION),
        Kind::Object | Kind::TrackElement => (SymbolKind::OBJECT, CompletionItemKind::VALUE),
        Kind::State => (SymbolKind::ENUM_MEMBER, CompletionItemKind::ENUM_MEMBER),
        Kind::Event | Kind::Signal => (SymbolKind::EVENT, CompletionItemKind::EVENT),
        Kind::Variable | Kind::Parameter => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE),
        Kind::Flow => (SymbolKind::PROPERTY, CompletionItemKind::PROPERTY),
        Kind::Constant => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT),
    }
}

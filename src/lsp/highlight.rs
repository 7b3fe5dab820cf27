//! Semantic tokens.

use lsp_types::{
    Position, SemanticToken, SemanticTokenModifier, SemanticTokenType as Type, SemanticTokens,
    SemanticTokensFullOptions, SemanticTokensLegend, SemanticTokensOptions, SemanticTokensParams, SemanticTokensResult,
};

use super::documents::Documents;
use crate::languages::symbols::{Kind, Role, Symbols, Token};

const TYPES: [Type; 11] = [
    Type::KEYWORD,
    Type::NUMBER,
    Type::COMMENT,
    Type::CLASS,
    Type::ENUM,
    Type::FUNCTION,
    Type::VARIABLE,
    Type::ENUM_MEMBER,
    Type::EVENT,
    Type::PROPERTY,
    Type::PARAMETER,
];

pub fn options() -> SemanticTokensOptions {
    let legend =
        SemanticTokensLegend { token_types: TYPES.into(), token_modifiers: vec![SemanticTokenModifier::DECLARATION] };
    SemanticTokensOptions { legend, full: Some(SemanticTokensFullOptions::Bool(true)), ..Default::default() }
}

pub fn tokens(documents: &Documents, params: SemanticTokensParams) -> Option<SemanticTokensResult> {
    let index = documents.index(&params.text_document.uri)?;
    let (positions, mut data, mut previous) = (index.positions()?, Vec::new(), Position::default());
    for token in &index.symbols.files[0].tokens {
        let Some(token_type) = type_of(&index.symbols, token) else { continue };
        let mut offset = token.span.bytes().start;
        // Not every client takes a token of several lines.
        for line in token.span.text().split('\n') {
            let (start, end) = (positions.position(offset), positions.position(offset + line.len()));
            offset += line.len() + 1;
            if start.line == end.line && start < end {
                data.push(SemanticToken {
                    delta_line: start.line - previous.line,
                    delta_start: start.character - if start.line == previous.line { previous.character } else { 0 },
                    length: end.character - start.character,
                    token_type: TYPES.iter().position(|known| *known == token_type)? as u32,
                    token_modifiers_bitset: matches!(token.role, Role::Declaration(_)).into(),
                });
                previous = start;
            }
        }
    }
    Some(SemanticTokens { result_id: None, data }.into())
}

fn type_of(symbols: &Symbols, token: &Token) -> Option<Type> {
    Some(match token.role {
        Role::Keyword => Type::KEYWORD,
        Role::Number => Type::NUMBER,
        Role::Comment => Type::COMMENT,
        Role::Declaration(_) | Role::Reference(_) => match symbols.symbols[*token.meanings.first()?].kind {
            Kind::Class | Kind::Node | Kind::Block => Type::CLASS,
            Kind::Domain => Type::ENUM,
            Kind::Function => Type::FUNCTION,
            Kind::Object | Kind::TrackElement => Type::VARIABLE,
            Kind::State | Kind::Constant => Type::ENUM_MEMBER,
            Kind::Event | Kind::Signal => Type::EVENT,
            Kind::Variable | Kind::Flow => Type::PROPERTY,
            Kind::Parameter => Type::PARAMETER,
        },
    })
}

//! The texts that are open in the editor. They stand in for their files, also where one includes another.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use lsp_types::{
    Location, TextDocumentContentChangeEvent, TextDocumentPositionParams, Uri, VersionedTextDocumentIdentifier,
};
use serde::{Deserialize, Serialize};

use super::positions::Positions;
use super::uri;
use crate::api::editing;
use crate::host::files;
use crate::languages::symbols::Symbols;
use crate::source::{Inputs, Source, Span};

#[derive(Clone, Serialize, Deserialize)]
pub struct Text {
    pub uri: Uri,
    pub version: i32,
    content: String,
}

/// All that is open at one moment.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Texts(Vec<Text>);

#[derive(Default)]
pub struct Documents {
    texts: Texts,
    /// By URI. Each is made when it is first asked for, and dropped at any edit.
    indexes: IndexMap<String, OnceCell<Index>>,
}

/// The names of one document and of the files that it includes.
pub struct Index {
    pub symbols: Symbols,
    /// For each file of the symbols.
    places: Vec<Option<Place>>,
}

/// Where a source is for the editor.
pub struct Place {
    pub uri: Uri,
    pub positions: Positions,
}

impl Texts {
    pub fn get(&self, uri: &Uri) -> Option<&Text> {
        self.0.iter().find(|text| text.uri == *uri)
    }

    pub fn source(&self, text: &Text) -> Source {
        let inputs = Inputs::default();
        self.0.iter().for_each(|open| files::set_unsaved(&inputs, &uri::path(&open.uri), &open.content));
        Source::of_file(&inputs, &uri::path(&text.uri), &text.content)
    }

    pub fn place(&self, source: &Source) -> Option<Place> {
        let file = files::real_path(Path::new(source.name()));
        Some(match self.0.iter().find(|text| text.file() == file) {
            Some(text) => Place { uri: text.uri.clone(), positions: Positions::new(&text.content, source.text()) },
            None => Place { uri: uri::of_file(&file)?, positions: Positions::new(source.text(), source.text()) },
        })
    }
}

impl Text {
    pub fn file(&self) -> PathBuf {
        files::real_path(&uri::path(&self.uri))
    }
}

impl Documents {
    pub fn open(&mut self, uri: Uri, version: i32, content: String) {
        self.close(&uri);
        self.indexes.insert(uri.as_str().into(), OnceCell::new());
        self.texts.0.push(Text { uri, version, content });
    }

    /// The server asks for whole texts, but some clients send ranges all the same.
    pub fn change(&mut self, document: &VersionedTextDocumentIdentifier, changes: Vec<TextDocumentContentChangeEvent>) {
        let mut content = self.texts.get(&document.uri).map(|text| text.content.clone()).unwrap_or_default();
        for change in changes {
            let Some(range) = change.range else {
                content = change.text;
                continue;
            };
            let positions = Positions::new(&content, &content);
            let [start, end] = [range.start, range.end].map(|position| positions.offset(position, &content));
            content.replace_range(start..end.max(start), &change.text);
        }
        self.open(document.uri.clone(), document.version, content);
    }

    pub fn close(&mut self, uri: &Uri) {
        self.texts.0.retain(|text| text.uri != *uri);
        self.indexes.swap_remove(uri.as_str());
        self.indexes.values_mut().for_each(|index| drop(index.take()));
    }

    pub fn texts(&self) -> Texts {
        self.texts.clone()
    }

    pub fn index(&self, uri: &Uri) -> Option<&Index> {
        let text = self.texts.get(uri)?;
        Some(self.indexes.get(uri.as_str())?.get_or_init(|| {
            let symbols = editing::symbols(&self.texts.source(text));
            Index { places: symbols.files.iter().map(|file| self.texts.place(&file.source)).collect(), symbols }
        }))
    }

    /// The index of a document, and the offset of a cursor in it.
    pub fn cursor(&self, at: &TextDocumentPositionParams) -> Option<(&Index, usize)> {
        let index = self.index(&at.text_document.uri)?;
        Some((index, index.positions()?.offset(at.position, index.source().text())))
    }
}

impl Index {
    pub fn source(&self) -> &Source {
        &self.symbols.files[0].source
    }

    /// Of the document itself.
    pub fn positions(&self) -> Option<&Positions> {
        self.places[0].as_ref().map(|place| &place.positions)
    }

    pub fn location(&self, span: &Span) -> Option<Location> {
        let file = self.symbols.files.iter().position(|file| file.source == *span.source())?;
        self.places[file].as_ref().map(|place| place.location(span))
    }
}

impl Place {
    pub fn location(&self, span: &Span) -> Location {
        Location::new(self.uri.clone(), self.positions.range(span))
    }
}

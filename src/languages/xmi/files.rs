//! The XML documents that make up a model: its own, the others in its archive, and those beside it that it refers to.

use std::cell::RefCell;
use std::ops::Range;
use std::path::{Component, Path};

use roxmltree::NodeId;
use rustc_hash::FxHashMap;

use super::xml::{Element, ElementId, Ledger, xmi_attribute};
use crate::gts::ids::{Id, IdVec, ids};
use crate::host::files;
use crate::languages::xml::Xml;
use crate::source::{Diagnostic, Source, Span};

/// More than any project has that is meant to be checked as a whole.
const MAX_FILES: usize = 100;
/// The roles by which one file holds a part of another's model, rather than only using it.
const CONTAINMENTS: [&str; 6] =
    ["packagedElement", "nestedClassifier", "ownedBehavior", "ownedMember", "ownedElement", "ownedType"];
/// What these refer to says nothing of behaviour.
const UNFOLLOWED: [&str; 6] =
    ["appliedProfile", "references", "importedPackage", "importedElement", "metamodelReference", "element"];

ids!(FileId);

/// The texts, before they are parsed for good.
pub struct Sources(IdVec<FileId, Related>);

struct Related {
    source: Source,
    /// The file that each name before a `#` stands for.
    links: FxHashMap<String, FileId>,
    /// Its machines belong to the model.
    is_part: bool,
}

pub struct Files<'x> {
    sources: &'x Sources,
    documents: IdVec<FileId, Document<'x>>,
    pub ledger: RefCell<Ledger>,
}

struct Document<'x> {
    xml: Xml<'x>,
    ids: FxHashMap<String, NodeId>,
}

impl Sources {
    /// A file that cannot be read or parsed is left out, and what refers to it is then reported.
    pub fn gather(model: &Source) -> Result<Self, Diagnostic> {
        let mut sources = Self(IdVec::default());
        sources.add(model, true);
        let mut next = 0;
        while let Some(source) = sources.0.get(next).map(|related| related.source.clone()) {
            let id = FileId::from_index(next);
            for (name, is_contained) in referred_files(&Xml::parse(&source)?) {
                if !sources.0[id].links.contains_key(&name) {
                    let found = sources.find_or_read(model, &source, &name);
                    sources.0[id].links.extend(found.map(|found| (name.clone(), found)));
                }
                if let Some(&found) = sources.0[id].links.get(&name) {
                    sources.0[found].is_part |= is_contained && sources.0[id].is_part;
                }
            }
            next += 1;
        }
        Ok(sources)
    }

    fn add(&mut self, source: &Source, is_part: bool) -> FileId {
        let related = |source: &Source| Related { source: source.clone(), links: FxHashMap::default(), is_part };
        let id = self.0.push(related(source));
        source.members().iter().for_each(|member| _ = self.0.push(related(member)));
        id
    }

    /// Only what lies in the model's folder, or below it, is opened.
    fn find_or_read(&mut self, model: &Source, from: &Source, name: &str) -> Option<FileId> {
        let relative = name.replace("%20", " ");
        if name.contains(':') || Path::new(&relative).components().any(|part| part == Component::RootDir) {
            return None;
        }
        let path = from.path_beside(&relative);
        let real = files::real_path(&path);
        if let Some((known, _)) = self.0.entries().find(|(_, it)| files::real_path(it.source.path()) == real) {
            return Some(known);
        }
        let is_near = real.starts_with(files::real_path(&model.path_beside("")));
        if self.0.len() >= MAX_FILES || !is_near || !files::is_file(from.inputs(), &path) {
            return None;
        }
        let source = files::read_beside(from, &relative).ok()?;
        let is_xml = [&source].into_iter().chain(source.members()).all(|it| Xml::parse(it).is_ok());
        is_xml.then(|| self.add(&source, false))
    }
}

/// The name of each file that a document refers to, and whether that holds a part of it.
fn referred_files(xml: &Xml) -> Vec<(String, bool)> {
    let referring = xml.document.descendants().filter(|node| !UNFOLLOWED.contains(&node.tag_name().name()));
    let file = |node: roxmltree::Node| {
        let (name, _) = node.attribute("href")?.split_once('#').filter(|(name, _)| !name.is_empty())?;
        Some((name.to_owned(), CONTAINMENTS.contains(&node.tag_name().name())))
    };
    let mut all: Vec<_> = referring.filter_map(file).collect();
    all.sort();
    all.dedup();
    all
}

impl<'x> Files<'x> {
    pub fn parse(sources: &'x Sources) -> Result<Self, Diagnostic> {
        let document = |related: &'x Related| {
            let (xml, mut ids) = (Xml::parse(&related.source)?, FxHashMap::default());
            for node in xml.document.descendants() {
                if let Some(id) = xmi_attribute(node, "id") {
                    ids.entry(id.to_owned()).or_insert(node.id());
                }
            }
            Ok(Document { xml, ids })
        };
        Ok(Self {
            sources,
            documents: sources.0.iter().map(document).collect::<Result<_, _>>()?,
            ledger: RefCell::default(),
        })
    }

    pub fn root(&'x self) -> Element<'x> {
        self.root_of(FileId::from_index(0))
    }

    fn root_of(&'x self, file: FileId) -> Element<'x> {
        Element { node: self.documents[file].xml.document.root_element(), file, files: self }
    }

    pub fn element(&'x self, ElementId(file, node): ElementId) -> Element<'x> {
        Element {
            node: self.documents[file].xml.document.get_node(node).expect("it came from there"),
            file,
            files: self,
        }
    }

    /// Every element of every file.
    pub fn everything(&'x self) -> impl Iterator<Item = Element<'x>> {
        self.documents.ids().flat_map(|file| self.root_of(file).subtree())
    }

    /// Every element of one of these kinds that is defined, rather than referred to.
    pub fn elements(&'x self, kinds: &'x [&str]) -> impl Iterator<Item = Element<'x>> {
        self.everything().filter(|element| kinds.contains(&element.kind()) && element.reference().is_none())
    }

    /// Whether an element belongs to the model, and not only to a file that it uses.
    pub fn is_own(&self, element: Element) -> bool {
        self.sources.0[element.file].is_part
    }

    /// The parts of the model that lie in files that were not read.
    pub fn missing_parts(&'x self) -> impl Iterator<Item = Element<'x>> {
        let is_missing =
            |it: &Element<'x>| it.node.attribute("href").is_some_and(|href| self.resolve(it.file, href).is_none());
        self.everything().filter(|it| CONTAINMENTS.contains(&it.role()) && self.is_own(*it)).filter(is_missing)
    }

    /// The element of an identifier, or of an address `file#identifier`.
    pub fn resolve(&'x self, from: FileId, reference: &str) -> Option<Element<'x>> {
        let defined = |file: FileId, id: &str| Some(self.element(ElementId(file, *self.documents[file].ids.get(id)?)));
        let (name, id) = reference.split_once('#').unwrap_or(("", reference));
        let first = if name.is_empty() { Some(from) } else { self.sources.0[from].links.get(name).copied() };
        // The members of an archive refer to each other by addresses that mean nothing outside their tool.
        let is_archived = self.sources.0.iter().any(|related| !related.source.members().is_empty());
        let mut files = first.into_iter().chain(self.documents.ids().filter(|_| is_archived));
        defined(from, reference).or_else(|| files.find_map(|file| defined(file, id.split('?').next()?)))
    }

    pub fn span(&self, file: FileId, bytes: Range<usize>) -> Span {
        self.documents[file].xml.span(bytes)
    }

    /// Whether the tool that wrote the model has this in its name.
    pub fn is_from(&'x self, tool: &str) -> bool {
        let header =
            self.root().children().filter(|child| matches!(child.role(), "Documentation" | "header" | "Extension"));
        let names = |it: Element<'x>| {
            [
                it.node.attribute("exporter"),
                it.node.attribute("extender"),
                it.node.text().filter(|_| it.role() == "exporter"),
            ]
        };
        header.flat_map(|it| it.subtree().take(8)).flat_map(names).flatten().any(|name| name.contains(tool))
    }
}

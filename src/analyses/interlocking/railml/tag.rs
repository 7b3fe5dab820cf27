//! An element of the XML, known by its local name whatever its namespace.

use roxmltree::Node;

use super::Read;
use super::network::Label;
use crate::languages::xml::Xml;
use crate::source::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub struct Tag<'x> {
    node: Node<'x, 'x>,
    xml: &'x Xml<'x>,
}

impl<'x> Tag<'x> {
    pub fn root(xml: &'x Xml<'x>) -> Self {
        Self { node: xml.document.root_element(), xml }
    }

    pub fn kind(self) -> &'x str {
        self.node.tag_name().name()
    }

    /// The start of its start tag.
    pub fn span(self) -> Span {
        let whole = self.xml.span(self.node.range());
        let length = whole.text().find(['>', '\n']).unwrap_or(whole.text().len());
        whole.source().span(whole.bytes().start..whole.bytes().start + length)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn child(self, kind: &str) -> Option<Self> {
        self.children().find(|child| child.kind() == kind)
    }

    /// Those of a kind within it, at any depth.
    pub fn all(self, kind: &'static str) -> impl Iterator<Item = Self> {
        self.node.descendants().map(move |node| Self { node, ..self }).filter(move |tag| tag.kind() == kind)
    }

    /// An attribute that is not blank.
    pub fn get(self, attribute: &str) -> Option<&'x str> {
        let value = self.node.attributes().find(|own| own.name() == attribute)?.value().trim();
        (!value.is_empty()).then_some(value)
    }

    pub fn require(self, attribute: &str) -> Read<&'x str> {
        self.get(attribute).ok_or_else(|| self.lacks(attribute))
    }

    /// The `ref` of a child.
    pub fn reference(self, child: &str) -> Read<&'x str> {
        self.child(child).ok_or_else(|| self.lacks(child))?.require("ref")
    }

    pub fn number(self, attribute: &str) -> Read<Option<f64>> {
        let parse = |text: &str| {
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| self.error(format!("its `{attribute}` is `{text}`, which is not a number")))
        };
        self.get(attribute).map(parse).transpose()
    }

    /// railML 2 has names in an attribute, and railML 3 in a child or in a designator.
    pub fn label(self) -> Label {
        let in_child = |child, attribute| self.child(child)?.get(attribute);
        let name = self.get("name").or_else(|| in_child("name", "name")).or_else(|| in_child("designator", "entry"));
        // XML can spell characters that no line of a plan can hold.
        let is_unseen = |it: char| it.is_control() || it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}');
        let clean = |text: &str| text.replace(is_unseen, " ");
        Label { name: name.map(clean), id: self.get("id").map(clean), kind: self.kind().into(), origin: self.span() }
    }

    pub fn lacks(self, part: &str) -> Diagnostic {
        self.error(format!("it has no `{part}`"))
    }

    pub fn error(self, why: String) -> Diagnostic {
        Diagnostic::error(format!("cannot read this `{}`: {why}", self.kind())).at(&self.span())
    }
}

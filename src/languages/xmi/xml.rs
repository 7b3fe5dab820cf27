//! One view of the three ways in which XMI writes an element and its properties.
//!
//! XMI 2 has `<transition source="id">`, XMI 1.1 and 1.2 have `<UML:Transition.source>` around a
//! reference, and XMI 1.0 spells out the package before that. Any may use an attribute instead.

use roxmltree::{Node, NodeId};
use rustc_hash::FxHashMap;

use crate::languages::xml::Xml;
use crate::source::{Diagnostic, Source, Span};

pub struct File<'x> {
    xml: Xml<'x>,
    ids: FxHashMap<String, NodeId>,
}

#[derive(Clone, Copy)]
pub struct Element<'x> {
    node: Node<'x, 'x>,
    file: &'x File<'x>,
}

/// The value of a property, which is never blank.
#[derive(Clone)]
pub struct Text<'x> {
    pub value: &'x str,
    /// Where it is written, with its characters escaped.
    pub span: Span,
}

impl<'x> File<'x> {
    pub fn parse(source: &'x Source) -> Result<Self, Diagnostic> {
        let xml = Xml::parse(source)?;
        let ids =
            xml.document.descendants().filter_map(|node| Some((xmi_attribute(node, "id")?.to_owned(), node.id())));
        Ok(Self { ids: ids.collect(), xml })
    }

    pub fn root(&'x self) -> Element<'x> {
        Element { node: self.xml.document.root_element(), file: self }
    }

    /// Every element of one of these kinds that is defined here, rather than referred to.
    pub fn elements(&'x self, kinds: &'x [&str]) -> impl Iterator<Item = Element<'x>> {
        let elements =
            self.xml.document.descendants().filter(Node::is_element).map(|node| Element { node, file: self });
        elements.filter(|element| kinds.contains(&element.kind()) && element.reference().is_none())
    }

    fn named(&'x self, id: &str) -> Option<Element<'x>> {
        let node = self.xml.document.get_node(*self.ids.get(id.trim_start_matches('#'))?)?;
        Some(Element { node, file: self })
    }
}

/// `xmi:id` or `xmi.id`, and likewise for other names.
fn xmi_attribute<'x>(node: Node<'x, 'x>, name: &str) -> Option<&'x str> {
    let is_it = |attribute: &roxmltree::Attribute| match attribute.namespace() {
        Some(_) => attribute.name() == name,
        None => attribute.name().strip_prefix("xmi.") == Some(name),
    };
    node.attributes().find(is_it).map(|attribute| attribute.value())
}

fn last_word(name: &str) -> &str {
    name.rsplit(['.', ':']).next().unwrap_or(name)
}

impl<'x> Element<'x> {
    pub fn id(self) -> NodeId {
        self.node.id()
    }

    /// Its metaclass: `State`, `SignalEvent`.
    pub fn kind(self) -> &'x str {
        last_word(xmi_attribute(self.node, "type").unwrap_or(self.node.tag_name().name()))
    }

    /// The property of its owner that it is the value of, in XMI 2.
    pub fn role(self) -> &'x str {
        self.node.tag_name().name()
    }

    /// Its start tag.
    pub fn span(self) -> Span {
        let whole = self.file.xml.span(self.node.range());
        let length = whole.text().find('>').map_or(whole.text().len(), |at| at + 1);
        whole.source().span(whole.bytes().start..whole.bytes().start + length)
    }

    pub fn owner(self) -> Option<Self> {
        let node = self.node.ancestors().skip(1).find(|&node| xmi_attribute(node, "id").is_some())?;
        Some(Self { node, ..self })
    }

    fn reference(self) -> Option<&'x str> {
        xmi_attribute(self.node, "idref").or_else(|| Some(self.attribute("href")?.value()))
    }

    fn attribute(self, name: &str) -> Option<roxmltree::Attribute<'x, 'x>> {
        self.node.attributes().find(|attribute| attribute.namespace().is_none() && attribute.name() == name)
    }

    fn holders(self, property: &'x str) -> impl Iterator<Item = Node<'x, 'x>> {
        self.node.children().filter(move |child| child.is_element() && last_word(child.tag_name().name()) == property)
    }

    fn nested(self, property: &'x str) -> impl Iterator<Item = Self> {
        let values = |holder: Node<'x, 'x>| match holder.tag_name().name().contains('.') {
            true => holder.children().filter(Node::is_element).collect(),
            false => vec![holder],
        };
        self.holders(property).flat_map(values).map(move |node| Self { node, ..self })
    }

    /// The elements that a property holds or refers to, as far as they are in this file.
    pub fn all(self, property: &'x str) -> Vec<Self> {
        let listed = self.attribute(property).into_iter().flat_map(|ids| ids.value().split_whitespace());
        let nested = self.nested(property).filter_map(|it| it.reference().map_or(Some(it), |id| self.file.named(id)));
        listed.filter_map(|id| self.file.named(id)).chain(nested).collect()
    }

    pub fn get(self, property: &'x str) -> Option<Self> {
        self.all(property).into_iter().next()
    }

    /// Whether a property is set, if only to something that is not in this file.
    pub fn has(self, property: &'x str) -> bool {
        self.attribute(property).is_some_and(|it| !it.value().trim().is_empty())
            || self.nested(property).next().is_some()
    }

    /// The address of a property's value in another file.
    pub fn link(self, property: &'x str) -> Option<&'x str> {
        self.nested(property).find_map(|value| Some(value.attribute("href")?.value()))
    }

    pub fn text(self, property: &'x str) -> Option<Text<'x>> {
        let of_attribute = |attribute: roxmltree::Attribute<'x, 'x>| (attribute.value(), attribute.range_value());
        let of_holder = |node: Node<'x, 'x>| {
            Self { node, ..self }.attribute("xmi.value").map(of_attribute).or_else(|| {
                let whole = self.file.xml.span(node.range());
                let (start, end) = (whole.text().find('>')? + 1, whole.text().rfind('<')?);
                Some((node.text()?, node.range().start + start.min(end)..node.range().start + end))
            })
        };
        let mut texts =
            self.attribute(property).map(of_attribute).into_iter().chain(self.holders(property).filter_map(of_holder));
        let (value, bytes) = texts.find(|(value, _)| !value.trim().is_empty())?;
        Some(Text { value: value.trim(), span: self.file.xml.span(bytes) })
    }

    pub fn word(self, property: &'x str) -> Option<&'x str> {
        self.text(property).map(|text| text.value)
    }

    /// The text of an expression or an action, through whatever wraps it.
    pub fn body(self) -> Option<Text<'x>> {
        /// Deeper than any tool wraps, and an end to references that go in a circle.
        const MAX_WRAPPERS: usize = 6;
        let inner = |outer: &Self| {
            ["specification", "expression", "expr", "script", "body"]
                .iter()
                .find_map(|&it| outer.get(it).filter(|it| it.text("body").is_some() || it.role() != "body"))
        };
        let text = |it: Self| it.text("body").or_else(|| it.text("value"));
        std::iter::successors(Some(self), inner).take(MAX_WRAPPERS).find_map(text)
    }
}

/// The characters that a piece of XML stands for, with the place in the file of each byte and of the end.
pub fn unescape(written: &Span) -> (String, Vec<usize>) {
    let (mut text, mut places, mut rest, mut is_verbatim) = (String::new(), Vec::new(), written.text(), false);
    while let Some(first) = rest.chars().next() {
        if let Some(after) = rest.strip_prefix(if is_verbatim { "]]>" } else { "<![CDATA[" }) {
            (rest, is_verbatim) = (after, !is_verbatim);
            continue;
        }
        let (letter, length) = entity(rest).filter(|_| !is_verbatim).unwrap_or((first, first.len_utf8()));
        text.push(if letter.is_whitespace() && letter != '\n' { ' ' } else { letter });
        places.resize(text.len(), written.bytes().end - rest.len());
        rest = &rest[length..];
    }
    places.push(written.bytes().end);
    (text, places)
}

/// The character that the text starts by naming, and the length of that name.
fn entity(text: &str) -> Option<(char, usize)> {
    const LONGEST_NAME: usize = 10;
    let rest = text.strip_prefix('&')?;
    let name = &rest[..rest.bytes().take(LONGEST_NAME).position(|byte| byte == b';')?];
    let letter = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
        (Some(digits), _) => char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
        (_, Some(digits)) => char::from_u32(digits.parse().ok()?)?,
        _ => [("lt", '<'), ("gt", '>'), ("amp", '&'), ("quot", '"'), ("apos", '\'')].iter().find(|it| it.0 == name)?.1,
    };
    Some((letter, name.len() + "&;".len()))
}

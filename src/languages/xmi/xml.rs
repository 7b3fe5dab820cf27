//! One view of the three ways in which XMI writes an element and its properties.
//!
//! XMI 2 has `<transition source="id">`, XMI 1.1 and 1.2 have `<UML:Transition.source>` around a
//! reference, and XMI 1.0 spells out the package before that. Any may use an attribute instead.
//!
//! Whatever is read through this view is entered in a ledger, so that `audit` can report the rest.

use std::ops::Range;

use roxmltree::{Attribute, Node, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{FileId, Files};
use crate::source::Span;

#[derive(Clone, Copy)]
pub struct Element<'x> {
    pub node: Node<'x, 'x>,
    pub file: FileId,
    pub files: &'x Files<'x>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ElementId(pub FileId, pub NodeId);

/// The value of a property, which is never blank.
#[derive(Clone)]
pub struct Text<'x> {
    pub value: &'x str,
    /// Where it is written, with its characters escaped.
    pub span: Span,
}

/// What has been read.
#[derive(Default)]
pub struct Ledger {
    pub nodes: FxHashSet<ElementId>,
    /// Each by where it starts.
    pub attributes: FxHashSet<(FileId, usize)>,
    /// The elements that were reached from each, and whose own content therefore matters.
    pub links: FxHashMap<ElementId, Vec<ElementId>>,
    /// Those that something stands in for, with all that is in them.
    pub replaced: FxHashSet<ElementId>,
}

/// One value of a property.
struct Value<'x> {
    /// `None` if it is a reference that leads nowhere.
    element: Option<Element<'x>>,
    /// The child that is or refers to it, unless it is listed in an attribute.
    child: Option<Element<'x>>,
}

/// `xmi:id` or `xmi.id`, and likewise for other names.
pub fn xmi_attribute<'x>(node: Node<'x, 'x>, name: &str) -> Option<&'x str> {
    let is_it = |attribute: &Attribute| match attribute.namespace() {
        Some(_) => attribute.name() == name,
        None => attribute.name().strip_prefix("xmi.") == Some(name),
    };
    node.attributes().find(is_it).map(|attribute| attribute.value())
}

fn last_word(name: &str) -> &str {
    name.rsplit(['.', ':']).next().unwrap_or(name)
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl<'x> Element<'x> {
    pub fn id(self) -> ElementId {
        ElementId(self.file, self.node.id())
    }

    /// What references call it.
    pub fn identifier(self) -> Option<&'x str> {
        xmi_attribute(self.node, "id")
    }

    /// Its metaclass: `State`, `SignalEvent`. Where XMI 2 gives none, its role.
    pub fn kind(self) -> &'x str {
        last_word(xmi_attribute(self.node, "type").unwrap_or(self.node.tag_name().name()))
    }

    /// The property of its owner that it is or holds the value of.
    pub fn role(self) -> &'x str {
        last_word(self.node.tag_name().name())
    }

    pub fn span_of(self, bytes: Range<usize>) -> Span {
        self.files.span(self.file, bytes)
    }

    /// Its start tag.
    pub fn span(self) -> Span {
        let whole = self.span_of(self.node.range());
        let length = whole.text().find('>').map_or(whole.text().len(), |at| at + 1);
        whole.source().span(whole.bytes().start..whole.bytes().start + length)
    }

    pub fn owner(self) -> Option<Self> {
        let node = self.node.ancestors().skip(1).find(|&node| xmi_attribute(node, "id").is_some())?;
        Some(Self { node, ..self })
    }

    /// Itself, then each owner.
    pub fn ancestry(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |inner| inner.owner())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// Itself and all that is written inside it.
    pub fn subtree(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// What it refers to, if it is no definition.
    pub fn reference(self) -> Option<&'x str> {
        xmi_attribute(self.node, "idref").or_else(|| Some(self.attribute("href")?.value()))
    }

    /// The values in a child: in UML 1 it only holds them, and in UML 2 it is one.
    pub fn held(self) -> Vec<Self> {
        if self.node.tag_name().name().contains('.') { self.children().collect() } else { vec![self] }
    }

    fn attribute(self, name: &str) -> Option<Attribute<'x, 'x>> {
        self.node.attributes().find(|attribute| attribute.namespace().is_none() && attribute.name() == name)
    }

    fn holders(self, property: &'x str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.role() == property)
    }

    fn values(self, property: &'x str) -> Vec<Value<'x>> {
        let listed = self.attribute(property).into_iter().flat_map(|ids| ids.value().split_whitespace());
        let listed = listed.map(|id| Value { element: self.files.resolve(self.file, id), child: None });
        let nested = self.holders(property).flat_map(Self::held).map(|child| Value {
            element: child.reference().map_or(Some(child), |id| self.files.resolve(self.file, id)),
            child: Some(child),
        });
        listed.chain(nested).collect()
    }

    /// Enters the first `most` values of a property in the ledger.
    fn read(self, property: &'x str, most: usize, is_followed: bool) -> Vec<Self> {
        let (mut ledger, mut found, mut is_list_read) = (self.files.ledger.borrow_mut(), Vec::new(), true);
        for Value { element, child } in self.values(property) {
            match element.filter(|element| found.len() < most || found.contains(element)) {
                Some(element) => {
                    ledger.nodes.extend(child.into_iter().chain([element]).map(Self::id));
                    found.extend(Some(element).filter(|new| child.is_none() || found.first() != Some(new)));
                }
                None => is_list_read &= child.is_some(),
            }
        }
        let list = self.attribute(property).filter(|_| is_list_read);
        ledger.attributes.extend(list.map(|list| (self.file, list.range().start)));
        if is_followed && !found.is_empty() {
            ledger.links.entry(self.id()).or_default().extend(found.iter().map(|element| element.id()));
        }
        found
    }

    /// The elements that a property holds or refers to, as far as they can be found.
    pub fn all(self, property: &'x str) -> Vec<Self> {
        self.read(property, usize::MAX, true)
    }

    pub fn get(self, property: &'x str) -> Option<Self> {
        self.read(property, 1, true).pop()
    }

    /// The same as `all`, where it matters which elements they are but not what they hold.
    pub fn identify(self, property: &'x str) -> Vec<Self> {
        self.read(property, usize::MAX, false)
    }

    /// The same, without counting as read.
    pub fn peek(self, property: &'x str) -> Vec<Self> {
        self.values(property).into_iter().filter_map(|value| value.element).collect()
    }

    /// Whether a property is set, if only to something that cannot be found.
    pub fn has(self, property: &'x str) -> bool {
        !self.values(property).is_empty()
    }

    /// The references of a property that lead nowhere. The caller has to account for them.
    pub fn dangling(self, property: &'x str) -> Vec<&'x str> {
        let leads_nowhere = |id: &&str| self.files.resolve(self.file, id).is_none();
        let (mut ledger, list) = (self.files.ledger.borrow_mut(), self.attribute(property));
        let mut dangling: Vec<&str> =
            list.iter().flat_map(|it| it.value().split_whitespace()).filter(leads_nowhere).collect();
        ledger.attributes.extend(list.filter(|_| !dangling.is_empty()).map(|list| (self.file, list.range().start)));
        for child in self.holders(property).flat_map(Self::held) {
            if let Some(id) = child.reference().filter(leads_nowhere) {
                ledger.nodes.insert(child.id());
                dangling.push(id);
            }
        }
        dangling
    }

    /// Says that the caller accounts for it and for all that is in it.
    pub fn replace(self) {
        let mut ledger = self.files.ledger.borrow_mut();
        ledger.nodes.insert(self.id());
        ledger.replaced.insert(self.id());
    }

    /// Makes an element that was found by a search count as read from this one.
    pub fn adopt(self, found: Self) {
        let mut ledger = self.files.ledger.borrow_mut();
        ledger.nodes.insert(found.id());
        ledger.links.entry(self.id()).or_default().push(found.id());
    }

    /// Each value of a property that is text, with `None` for a blank one. Nothing counts as read yet.
    pub fn texts(self, property: &'x str) -> Vec<Option<Text<'x>>> {
        self.written(property).into_iter().map(|(text, _)| text).collect()
    }

    fn written(self, property: &'x str) -> Vec<(Option<Text<'x>>, Option<Self>)> {
        let of_attribute = |attribute: Attribute<'x, 'x>| (attribute.value(), attribute.range_value());
        let of_holder = |holder: Self| {
            holder.attribute("xmi.value").map(of_attribute).or_else(|| {
                let (node, whole) = (holder.node, self.span_of(holder.node.range()));
                let (start, end) = (whole.text().find('>')? + 1, whole.text().rfind('<')?);
                Some((node.text()?, node.range().start + start.min(end)..node.range().start + end))
            })
        };
        let text = |(value, bytes): (&'x str, _)| {
            Some(Text { value: value.trim(), span: self.span_of(bytes) }).filter(|it| !it.value.is_empty())
        };
        let listed = self.attribute(property).map(|attribute| (text(of_attribute(attribute)), None));
        let holders = self.holders(property).filter(|holder| holder.children().next().is_none());
        listed.into_iter().chain(holders.map(|holder| (of_holder(holder).and_then(text), Some(holder)))).collect()
    }

    /// Reads the values of a property that are text, as far as `is_wanted` of their positions.
    pub fn read_texts(self, property: &'x str, is_wanted: impl Fn(usize) -> bool) {
        let mut ledger = self.files.ledger.borrow_mut();
        for (_, (_, holder)) in self.written(property).into_iter().enumerate().filter(|(at, _)| is_wanted(*at)) {
            match holder {
                Some(holder) => ledger.nodes.extend([holder.id()]),
                None => ledger.attributes.extend(self.attribute(property).map(|it| (self.file, it.range().start))),
            }
        }
    }

    pub fn text(self, property: &'x str) -> Option<Text<'x>> {
        let (position, text) = self.texts(property).into_iter().enumerate().find_map(|(at, text)| Some((at, text?)))?;
        self.read_texts(property, |at| at == position);
        Some(text)
    }

    pub fn word(self, property: &'x str) -> Option<&'x str> {
        self.text(property).map(|text| text.value)
    }

    pub fn name(self) -> Option<&'x str> {
        self.word("name")
    }

    pub fn is_set(self, property: &'x str) -> bool {
        self.word(property) == Some("true")
    }
}

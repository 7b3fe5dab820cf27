//! The tree of instances under a root, and where a path leads in it.

use super::ast::{Behaviour, Kind};
use crate::gts::ComponentId;
use crate::gts::ids::{Id, IdVec};
use crate::languages::altarica::ast::{Expression, Node, Path, Word};
use crate::languages::altarica::world::{Lowered, Names};
use crate::source::Diagnostic;

/// How many aliases may stand for the next.
const MAX_ALIASES: usize = 32;

pub struct Hierarchy<'m> {
    /// The root first, and parents before their children.
    pub instances: IdVec<ComponentId, Instance<'m>>,
}

#[derive(Clone)]
pub struct Instance<'m> {
    pub name: &'m Word,
    pub node: &'m Node,
    pub parent: Option<ComponentId>,
    pub elements: Names<Element<'m>>,
    pub behaviour: Vec<&'m Behaviour>,
    /// The classes and blocks whose items it has taken in.
    pub sources: Vec<&'m Node>,
}

#[derive(Clone)]
pub enum Element<'m> {
    Instance(ComponentId),
    Alias(&'m Path),
    Leaf(Leaf<'m>),
}

/// A variable, a parameter, an observer or an event.
#[derive(Clone)]
pub struct Leaf<'m> {
    pub kind: &'m Kind,
    pub name: &'m Word,
    pub attributes: Names<Setting<'m>>,
}

/// The value of an attribute, in the names of the instance that set it.
#[derive(Clone, Copy)]
pub struct Setting<'m> {
    pub name: &'m Word,
    pub value: &'m Expression,
    pub scope: ComponentId,
}

/// Where a path leads, once aliases are followed.
#[derive(Clone, Copy)]
pub enum Place {
    Instance(ComponentId),
    /// By its position among the elements.
    Leaf(ComponentId, usize),
}

impl<'m> Hierarchy<'m> {
    pub fn find<'w>(&self, scope: ComponentId, names: impl IntoIterator<Item = &'w Word>) -> Lowered<Place> {
        self.find_within(scope, &mut names.into_iter(), &mut { MAX_ALIASES })
    }

    fn find_within(
        &self,
        scope: ComponentId,
        names: &mut dyn Iterator<Item = &Word>,
        aliases: &mut usize,
    ) -> Lowered<Place> {
        let mut place = Place::Instance(scope);
        for name in names {
            let error = |message: String| Diagnostic::error(message).at(&name.span);
            let Place::Instance(id) = place else {
                return Err(error(format!("only a block or an instance has parts such as `{}`", name.text)));
            };
            let instance = &self.instances[id];
            place = match (instance.elements.get_full(&name.text), &*name.text, instance.parent) {
                (Some((_, _, Element::Instance(child))), ..) => Place::Instance(*child),
                (Some((at, _, Element::Leaf(_))), ..) => Place::Leaf(id, at),
                (Some((_, _, Element::Alias(path))), ..) => {
                    let circular = || error(format!("`{}` embeds itself, or too long a chain of aliases", name.text));
                    *aliases = aliases.checked_sub(1).ok_or_else(circular)?;
                    self.find_within(id, &mut path.names(), aliases)?
                }
                (None, "main", _) => Place::Instance(ComponentId::from_index(0)),
                (None, "owner", Some(parent)) => Place::Instance(parent),
                (None, ..) => {
                    let error = error(format!("`{}` has no `{}`", instance.name.text, name.text));
                    return Err(error.suggest(&name.text, instance.elements.keys().map(|name| &**name)));
                }
            };
        }
        Ok(place)
    }

    pub fn leaf(&mut self, place: Place) -> Option<&mut Leaf<'m>> {
        let Place::Leaf(id, at) = place else { return None };
        match &mut self.instances[id].elements[at] {
            Element::Leaf(leaf) => Some(leaf),
            _ => None,
        }
    }

    pub fn upwards(&self, from: Option<ComponentId>) -> impl Iterator<Item = ComponentId> {
        std::iter::successors(from, |&id| self.instances[id].parent)
    }
}

//! Unfolds classes, blocks, `extends` and `clones` into a tree of instances, and settles their attributes.
//!
//! Items take effect in the order written, so a later attribute wins and a clone copies its source
//! as it stands. An item that names something still to come waits until all else is done.

use rustc_hash::FxHashMap;

use super::ast::{Attribute, Attributes, Item, Kind, VALUE};
use super::hierarchy::{Element, Hierarchy, Instance, Leaf, Place, Setting};
use crate::gts::ComponentId;
use crate::gts::ids::IdVec;
use crate::languages::altarica::ast::{Node, Path, Word};
use crate::languages::altarica::instantiate::excess;
use crate::languages::altarica::world::{Lowered, Names, World, declare};
use crate::source::Diagnostic;

#[derive(Clone, Copy)]
enum Task<'m> {
    Item(&'m Item),
    /// An attribute on the instance.
    Override(ComponentId, &'m Attribute),
}

struct Waiting<'m> {
    scope: ComponentId,
    task: Task<'m>,
    missing: Diagnostic,
}

struct Unfolder<'a, 'm> {
    world: &'a World<'m>,
    classes: Names<&'m Node>,
    tree: Hierarchy<'m>,
    /// The classes being unfolded, outermost first.
    open: Vec<&'m Node>,
    waiting: Vec<Waiting<'m>>,
}

impl<'m> Hierarchy<'m> {
    pub fn new(world: &World<'m>, root: &'m Node) -> Lowered<Self> {
        let mut classes = Names::default();
        world.model.nodes.iter().try_for_each(|node| declare(&mut classes, &node.name, node))?;
        let tree = Hierarchy { instances: IdVec::default() };
        let mut unfolder = Unfolder { world, classes, tree, open: Vec::new(), waiting: Vec::new() };
        let top = unfolder.add_instance(&root.name, root, None)?;
        unfolder.take_in(top, root, &root.name)?;
        unfolder.finish()
    }
}

impl<'m> Unfolder<'_, 'm> {
    fn finish(mut self) -> Lowered<Hierarchy<'m>> {
        while !self.waiting.is_empty() {
            let before = (self.waiting.len(), self.tree.instances.len());
            for Waiting { scope, task, .. } in std::mem::take(&mut self.waiting) {
                self.run(scope, task)?;
            }
            if before == (self.waiting.len(), self.tree.instances.len()) {
                return Err(self.waiting.swap_remove(0).missing);
            }
        }
        Ok(self.tree)
    }

    fn add_instance(&mut self, name: &'m Word, node: &'m Node, parent: Option<ComponentId>) -> Lowered<ComponentId> {
        let depth = self.tree.upwards(parent).count().max(self.open.len());
        if let Some(fault) = excess(depth, self.tree.instances.len()) {
            return Err(Diagnostic::error(fault).at(&name.span));
        }
        let (elements, behaviour, sources) = Default::default();
        let id = self.tree.instances.push(Instance { name, node, parent, elements, behaviour, sources });
        if let Some(parent) = parent {
            declare(&mut self.tree.instances[parent].elements, name, Element::Instance(id))?;
        }
        Ok(id)
    }

    /// Gives an instance the items of a class or a block, unless it has inherited them already.
    fn take_in(&mut self, id: ComponentId, node: &'m Node, mention: &Word) -> Lowered<()> {
        let is_among = |nodes: &[&Node]| nodes.iter().any(|&known| std::ptr::eq(known, node));
        if is_among(&self.open) {
            return Err(Diagnostic::error(format!("`{}` contains or extends itself", node.name.text)).at(&mention.span));
        }
        if let Some(fault) = excess(self.open.len(), 0) {
            return Err(Diagnostic::error(fault).at(&mention.span));
        }
        if !is_among(&self.tree.instances[id].sources) {
            self.tree.instances[id].sources.push(node);
            self.open.push(node);
            node.body.items.iter().try_for_each(|item| self.run(id, Task::Item(item)))?;
            self.open.pop();
        }
        Ok(())
    }

    fn run(&mut self, scope: ComponentId, task: Task<'m>) -> Lowered<()> {
        self.world.grow(1, &self.tree.instances[scope].name.span)?;
        let subject = match task {
            Task::Override(id, Attribute { path, .. }) => self.overridden(id, path),
            Task::Item(Item::Declaration { path, .. }) => self.tree.find(scope, path.names().take(path.steps.len())),
            Task::Item(Item::Clones { source, .. }) if self.outer_block(scope, source).is_none() => {
                self.tree.find(scope, source.names())
            }
            Task::Item(_) => Ok(Place::Instance(scope)),
        };
        match (subject, task) {
            (Ok(subject), Task::Item(item)) => self.item(scope, item, subject),
            (Ok(subject), Task::Override(of, Attribute { path, value })) => {
                self.apply_override(subject, of, Setting { name: path.last_name(), value, scope }, path)
            }
            (Err(missing), _) => {
                self.waiting.push(Waiting { scope, task, missing });
                Ok(())
            }
        }
    }

    /// `subject` is what a declaration goes into, or what a clone copies.
    fn item(&mut self, scope: ComponentId, item: &'m Item, subject: Place) -> Lowered<()> {
        match (item, subject) {
            (Item::Behaviour(behaviour), _) => {
                self.tree.instances[scope].behaviour.push(behaviour);
                Ok(())
            }
            (Item::Embeds { source, name }, _) => {
                declare(&mut self.tree.instances[scope].elements, name, Element::Alias(source))
            }
            (Item::Block(block), _) => {
                let id = match self.tree.instances[scope].elements.get(&block.name.text) {
                    Some(Element::Instance(reopened)) => *reopened,
                    _ => self.add_instance(&block.name, block, Some(scope))?,
                };
                self.take_in(id, block, &block.name)
            }
            (Item::Extends { class, attributes }, _) => {
                self.take_in(scope, self.class(class)?, class)?;
                self.overrides(scope, scope, attributes)
            }
            (Item::Clones { source, name, attributes }, Place::Instance(original)) => {
                let copy = match self.outer_block(scope, source) {
                    Some(block) => self.instantiate(scope, name, block)?,
                    None => self.clone_of(original, scope, name)?,
                };
                self.overrides(scope, copy, attributes)
            }
            (Item::Declaration { kind, path, attributes }, Place::Instance(owner)) => {
                self.declaration(scope, owner, kind, path.last_name(), attributes)
            }
            (Item::Clones { source: path, .. } | Item::Declaration { path, .. }, Place::Leaf(..)) => {
                Err(Diagnostic::error("expected a block or an instance").at(&path.span))
            }
        }
    }

    fn class(&self, name: &Word) -> Lowered<&'m Node> {
        self.classes.get(&name.text).copied().ok_or_else(|| {
            let known = self.classes.keys().chain(self.world.domains.keys()).map(|name| &**name);
            let error = Diagnostic::error(format!("there is no class or domain `{}`", name.text)).at(&name.span);
            error.suggest(&name.text, known)
        })
    }

    /// The block at the top of a file that a `clones` names, if nothing nearer has that name.
    fn outer_block(&self, scope: ComponentId, source: &Path) -> Option<&'m Node> {
        let is_free = source.steps.is_empty() && !self.tree.instances[scope].elements.contains_key(&source.first.text);
        self.classes.get(&source.first.text).copied().filter(|_| is_free)
    }

    fn instantiate(&mut self, owner: ComponentId, name: &'m Word, class: &'m Node) -> Lowered<ComponentId> {
        let id = self.add_instance(name, class, Some(owner))?;
        self.take_in(id, class, name)?;
        Ok(id)
    }

    /// Declaring a name again, as the same thing, only sets attributes.
    fn declaration(
        &mut self,
        scope: ComponentId,
        owner: ComponentId,
        kind: &'m Kind,
        name: &'m Word,
        attributes: &'m Attributes,
    ) -> Lowered<()> {
        let known = self.tree.instances[owner].elements.get(&name.text);
        if let Kind::Typed(class) = kind
            && !self.world.domains.contains_key(&class.text)
        {
            let class = self.class(class)?;
            let id = match known {
                Some(&Element::Instance(id)) if std::ptr::eq(self.tree.instances[id].node, class) => id,
                _ => self.instantiate(owner, name, class)?,
            };
            return self.overrides(scope, id, attributes);
        }
        if !matches!(known, Some(Element::Leaf(leaf)) if leaf.kind.is_same_as(kind)) {
            let leaf = Element::Leaf(Leaf { kind, name, attributes: Names::default() });
            declare(&mut self.tree.instances[owner].elements, name, leaf)?;
        }
        let place = self.tree.find(owner, [name])?;
        let leaf = self.tree.leaf(place).expect("it was just declared");
        for Attribute { path, value } in attributes.iter() {
            if !path.steps.is_empty() {
                return Err(Diagnostic::error("expected the name of an attribute, such as `init`").at(&path.span));
            }
            leaf.attributes.insert(path.first.text.clone(), Setting { name: &path.first, value, scope });
        }
        Ok(())
    }

    fn overrides(&mut self, scope: ComponentId, id: ComponentId, attributes: &'m Attributes) -> Lowered<()> {
        attributes.iter().try_for_each(|attribute| self.run(scope, Task::Override(id, attribute)))
    }

    /// The parameter in `p = 1`, and the variable or event in `v.init = 1`.
    fn overridden(&self, id: ComponentId, path: &Path) -> Lowered<Place> {
        match self.tree.find(id, path.names().take(path.steps.len()))? {
            Place::Instance(owner) => self.tree.find(owner, [path.last_name()]),
            leaf => Ok(leaf),
        }
    }

    fn apply_override(&mut self, subject: Place, of: ComponentId, setting: Setting<'m>, path: &Path) -> Lowered<()> {
        let names_attribute = matches!(self.tree.find(of, path.names().take(path.steps.len()))?, Place::Leaf(..));
        let key = if names_attribute { setting.name.text.clone() } else { VALUE.into() };
        match self.tree.leaf(subject).filter(|leaf| names_attribute || matches!(leaf.kind, Kind::Parameter(_))) {
            Some(leaf) => {
                leaf.attributes.insert(key, setting);
                Ok(())
            }
            None => Err(Diagnostic::error(format!("`{}` is not a parameter", setting.name.text))
                .at(&path.span)
                .note("set an attribute of a variable or an event as in `v.init` or `e.delay`")),
        }
    }

    fn clone_of(&mut self, original: ComponentId, owner: ComponentId, name: &'m Word) -> Lowered<ComponentId> {
        if self.tree.upwards(Some(owner)).any(|id| id == original) {
            return Err(Diagnostic::error("a block cannot hold a clone of itself").at(&name.span));
        }
        let mut copies = FxHashMap::default();
        let copy = self.copy(original, owner, name, &mut copies)?;
        let moved = |id: ComponentId| copies.get(&id).copied();
        for &id in copies.values() {
            for element in self.tree.instances[id].elements.values_mut() {
                let Element::Leaf(leaf) = element else { continue };
                leaf.attributes.values_mut().for_each(|own| own.scope = moved(own.scope).unwrap_or(own.scope));
            }
        }
        let inherited = self.waiting.iter().filter_map(|Waiting { scope, task, missing }| {
            let (scope, task) = match *task {
                Task::Override(id, own) => (moved(*scope).unwrap_or(*scope), Task::Override(moved(id)?, own)),
                item => (moved(*scope)?, item),
            };
            Some(Waiting { scope, task, missing: missing.clone() })
        });
        self.waiting.extend(Vec::from_iter(inherited));
        Ok(copy)
    }

    fn copy(
        &mut self,
        original: ComponentId,
        owner: ComponentId,
        name: &'m Word,
        copies: &mut FxHashMap<ComponentId, ComponentId>,
    ) -> Lowered<ComponentId> {
        let Instance { node, elements, behaviour, sources, .. } = self.tree.instances[original].clone();
        self.world.grow(elements.len() + behaviour.len(), &name.span)?;
        let id = self.add_instance(name, node, Some(owner))?;
        copies.insert(original, id);
        (self.tree.instances[id].behaviour, self.tree.instances[id].sources) = (behaviour, sources);
        for (key, element) in elements {
            match element {
                Element::Instance(child) => drop(self.copy(child, id, self.tree.instances[child].name, copies)?),
                other => drop(self.tree.instances[id].elements.insert(key, other)),
            }
        }
        Ok(id)
    }
}

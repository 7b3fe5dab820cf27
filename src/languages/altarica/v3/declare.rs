//! Enters the tree of instances in the world, so that expressions and paths can be resolved there.

use super::ast::{Kind, VALUE};
use super::hierarchy::{Element, Hierarchy, Leaf, Place, Setting};
use crate::gts::ids::{Id, IdVec};
use crate::gts::network::{Event, EventId, Network};
use crate::gts::{ComponentId, Name, Value, VariableId};
use crate::languages::altarica::ast::Word;
use crate::languages::altarica::value::{INTEGERS, Tree, Type};
use crate::languages::altarica::world::{Instance, Lowered, Member, SlotKind, World, quoted};
use crate::source::Diagnostic;

const EVENT_ATTRIBUTES: [&str; 5] = ["delay", "expectation", "hidden", "policy", "priority"];

/// What the declarations say of each slot and event.
#[derive(Default)]
pub struct Declarations<'t, 'm> {
    pub slots: IdVec<VariableId, Declared<'m>>,
    pub events: IdVec<EventId, &'t Leaf<'m>>,
    /// With the events, and nothing else yet.
    pub network: Network,
}

pub struct Declared<'m> {
    pub domain: Type,
    /// Its `init`, its `reset`, or what follows its `=`.
    pub value: Setting<'m>,
}

impl<'m> World<'m> {
    pub fn declare_domains(&mut self) -> Lowered<()> {
        let mut symbols: Vec<Value> = self.model.symbols.iter().cloned().map(Value::Symbol).collect();
        symbols.sort();
        let any_symbol = (!symbols.is_empty()).then(|| ("Symbol", Type::enumeration(symbols)));
        let built_in = [("Boolean", Type::BOOL), ("Integer", Type::integers(INTEGERS)), ("Real", Type::REAL)];
        self.domains.extend(built_in.into_iter().chain(any_symbol).map(|(name, own)| (name.into(), Tree::Leaf(own))));
        self.declare_globals()
    }

    pub fn declare_tree<'t>(&mut self, tree: &'t Hierarchy<'m>) -> Lowered<Declarations<'t, 'm>> {
        for instance in tree.instances.iter() {
            let prefix =
                instance.parent.map(|parent| format!("{}{}.", self.instances[parent].prefix, instance.name.text));
            let (prefix, origin) = (prefix.unwrap_or_default(), instance.name.span.clone());
            self.grow_by_name(&prefix, &origin)?;
            let outwards = [("main", Some(ComponentId::from_index(0))), ("owner", instance.parent)];
            let members =
                outwards.into_iter().filter_map(|(name, id)| Some((name.into(), Tree::Leaf(Member::Instance(id?)))));
            let (node, parent, members) = (instance.node, instance.parent, members.collect());
            self.instances.push(Instance { prefix, node, parent, members, events: Default::default(), origin });
        }
        let mut declarations = Declarations::default();
        self.declare_elements(tree, ComponentId::from_index(0), &mut declarations)?;
        for (id, instance) in tree.instances.entries() {
            for (name, element) in &instance.elements {
                if let Element::Alias(path) = element {
                    self.declare_alias(id, name, tree.find(id, path.names())?, tree);
                }
            }
        }
        self.refuse_ambiguous_names(&declarations.network)?;
        Ok(declarations)
    }

    /// Depth first, so that what belongs together stays together in the state.
    fn declare_elements<'t>(
        &mut self,
        tree: &'t Hierarchy<'m>,
        owner: ComponentId,
        declarations: &mut Declarations<'t, 'm>,
    ) -> Lowered<()> {
        for (name, element) in &tree.instances[owner].elements {
            let member = match element {
                Element::Instance(child) => {
                    self.declare_elements(tree, *child, declarations)?;
                    Member::Instance(*child)
                }
                Element::Leaf(leaf) => match leaf.kind.type_name() {
                    Some(type_name) => Member::Slot(self.declare_slot(owner, leaf, type_name, declarations)?),
                    None => {
                        self.add_event(owner, leaf, declarations)?;
                        continue;
                    }
                },
                Element::Alias(_) => continue,
            };
            self.instances[owner].members.insert(name.clone(), Tree::Leaf(member));
        }
        Ok(())
    }

    fn declare_slot(
        &mut self,
        owner: ComponentId,
        leaf: &Leaf<'m>,
        type_name: &Word,
        declarations: &mut Declarations<'_, 'm>,
    ) -> Lowered<VariableId> {
        let name = format!("{}{}", self.instances[owner].prefix, leaf.name.text);
        let refusal = |complaint: &str| Diagnostic::error(format!("`{name}` {complaint}")).at(&leaf.name.span);
        let Some(Tree::Leaf(domain)) = self.domains.get(&type_name.text).cloned() else {
            let error = Diagnostic::error(format!("there is no domain `{}`", type_name.text)).at(&type_name.span);
            return Err(error.suggest(&type_name.text, self.domains.keys().map(|name| &**name)));
        };
        let (kind, attribute) = match (leaf.kind, leaf.attributes.get("init"), leaf.attributes.get("reset")) {
            (Kind::Parameter(_), ..) => (SlotKind::Parameter, VALUE),
            (Kind::Observer(_), ..) => (SlotKind::Observer, VALUE),
            (_, Some(_), None) => (SlotKind::State, "init"),
            (_, None, Some(_)) => (SlotKind::Flow, "reset"),
            (_, Some(init), Some(reset)) => {
                let error =
                    refusal("has both `init` and `reset`").label(&init.name.span, "this makes it a state variable");
                return Err(error.label(&reset.name.span, "this makes it a flow"));
            }
            (_, None, None) => {
                let advice = "write `(init = ...)` for a state variable, or `(reset = ...)` for a flow";
                return Err(refusal("has neither `init` nor `reset`").note(advice));
            }
        };
        self.mind_attributes(leaf, &[attribute]);
        let value = *leaf.attributes.get(attribute).ok_or_else(|| refusal("has no value"))?;
        declarations.slots.push(Declared { domain: domain.clone(), value });
        self.add_slot(&name, owner, kind, domain, &leaf.name.span)
    }

    fn add_event<'t>(
        &mut self,
        component: ComponentId,
        leaf: &'t Leaf<'m>,
        declarations: &mut Declarations<'t, 'm>,
    ) -> Lowered<()> {
        let (name, origin) =
            (format!("{}{}", self.instances[component].prefix, leaf.name.text), leaf.name.span.clone());
        self.grow_by_name(&name, &origin)?;
        self.mind_attributes(leaf, &EVENT_ATTRIBUTES);
        let event = Event { name: name.into(), component, moves: Vec::new(), public: true, timing: None, origin };
        self.instances[component]
            .events
            .insert(leaf.name.text.clone(), Tree::Leaf(declarations.network.events.push(event)));
        declarations.events.push(leaf);
        Ok(())
    }

    fn mind_attributes(&self, leaf: &Leaf, known: &[&str]) {
        for (_, Setting { name, .. }) in leaf.attributes.iter().filter(|(name, _)| !known.contains(&&***name)) {
            self.warn(&name.span, || {
                let warning =
                    Diagnostic::warning(format!("the attribute `{}` has no effect", name.text)).at(&name.span);
                let known: Vec<Name> = known.iter().map(|&name| name.into()).collect();
                warning.note(format!("`{}` is affected only by {}", leaf.name.text, quoted(&known)))
            });
        }
    }

    fn declare_alias(&mut self, holder: ComponentId, name: &Name, original: Place, tree: &Hierarchy) {
        let member = match original {
            Place::Instance(id) => Tree::Leaf(Member::Instance(id)),
            Place::Leaf(owner, at) => {
                let (own_name, _) = tree.instances[owner].elements.get_index(at).expect("a place is an element");
                if let Some(event) = self.instances[owner].events.get(own_name).cloned() {
                    self.instances[holder].events.insert(name.clone(), event);
                    return;
                }
                self.instances[owner].members[own_name].clone()
            }
        };
        self.instances[holder].members.insert(name.clone(), member);
    }
}

//! Unfolds the hierarchy under a root into instances and scalars, and gives them their initial values.

use indexmap::IndexMap;

use super::Dialect;
use super::ast::{self, Assignment, Declaration, Form, Path, Step, Word, has_attribute};
use super::scope::{Meaning, Scope};
use super::value::{Data, Tree, Type};
use super::world::{Instance, Lowered, Member, Names, SlotKind, Visibility, World, declare};
use crate::gts::ComponentId;
use crate::source::{Diagnostic, Span, grouped};

const MAX_DEPTH: usize = 200;
const MAX_INSTANCES: usize = 100_000;

struct Unfolder<'a, 'm> {
    world: &'a mut World<'m>,
    nodes: Names<&'m ast::Node>,
    /// The `param_set` lines that await their parameter, by its dotted name.
    settings: IndexMap<String, Setting<'m>>,
}

struct Setting<'m> {
    by: ComponentId,
    assignment: &'m Assignment,
}

impl<'m> World<'m> {
    pub fn instantiate(&mut self, root: &'m ast::Node) -> Lowered<()> {
        self.declare_globals()?;
        let mut nodes = Names::default();
        self.model.nodes.iter().try_for_each(|node| declare(&mut nodes, &node.name, node))?;
        let mut unfolder = Unfolder { world: self, nodes, settings: IndexMap::new() };
        unfolder.instance(root, String::new(), None, &root.name.span)?;
        if let Some((name, setting)) = unfolder.settings.first() {
            return Err(
                Diagnostic::error(format!("there is no parameter `{name}`")).at(&setting.assignment.target.span)
            );
        }
        // Ancestors come last, so that their values override.
        for id in self.instances.ids().rev() {
            self.instances[id].node.body.initials.iter().try_for_each(|initial| self.initialise(id, initial))?;
        }
        Ok(())
    }

    pub fn declare_globals(&mut self) -> Lowered<()> {
        self.model.functions.iter().try_for_each(|function| declare(&mut self.functions, &function.name, function))?;
        for declaration in &self.model.declarations {
            match declaration {
                Declaration::Constant(ast::Constant { name, domain, value: Some(value) })
                    if !matches!(value.form, Form::Real(_)) =>
                {
                    let scope = self.global_scope();
                    let domain = domain.as_ref().map(|domain| scope.domain(domain)).transpose()?;
                    let value = constant_member(&scope.constant(value, domain.as_ref())?);
                    declare(&mut self.constants, name, value)?;
                }
                Declaration::Domain(name, domain) => {
                    let domain = self.global_scope().domain(domain)?;
                    declare(&mut self.domains, name, domain)?;
                }
                // Laws read real constants from the text, and the rest have no value.
                Declaration::Constant(_) | Declaration::Abstract(_) => {}
            }
        }
        Ok(())
    }

    fn initialise(&mut self, instance: ComponentId, Assignment { target, value }: &Assignment) -> Lowered<()> {
        let scope = self.scope(instance);
        let slots = match scope.targets(target)?.meanings.as_slice() {
            [Meaning { when, named }] if when.is_true() => named.clone(),
            _ => {
                return Err(
                    Diagnostic::error("the indices of an initialised variable must be constant").at(&target.span)
                );
            }
        };
        let values = scope.constant(value, Some(&slots.map(&mut |&id| self.slots[id].domain.clone())))?;
        for (&id, value) in slots.leaves().into_iter().zip(values.leaves()) {
            match self.slots[id].kind {
                SlotKind::State => self.slots[id].initial = value.as_constant(),
                _ => self.warn(&target.span, || {
                    Diagnostic::warning("a flow takes its value from the assertions, so this is ignored")
                        .at(&target.span)
                }),
            }
        }
        Ok(())
    }
}

/// Why there is no room for one more instance at that depth.
pub fn excess(depth: usize, instances: usize) -> Option<String> {
    if depth > MAX_DEPTH {
        return Some(format!("subnodes nest more than {MAX_DEPTH} deep"));
    }
    (instances >= MAX_INSTANCES)
        .then(|| format!("the model has more than {} instances of nodes", grouped(MAX_INSTANCES)))
}

fn constant_member(value: &Data) -> Tree<Member> {
    value.map(&mut |scalar| Member::Constant(scalar.clone()))
}

impl<'m> Unfolder<'_, 'm> {
    fn instance(
        &mut self,
        node: &'m ast::Node,
        prefix: String,
        parent: Option<ComponentId>,
        origin: &Span,
    ) -> Lowered<ComponentId> {
        self.refuse_excess(node, parent, origin)?;
        self.world.grow_by_name(&prefix, origin)?;
        let (members, events) = Default::default();
        let id = self.world.instances.push(Instance { prefix, node, parent, members, events, origin: origin.clone() });
        let body = &node.body;
        body.parameters.iter().try_for_each(|parameter| self.parameter(id, parameter))?;
        body.states.iter().try_for_each(|state| self.variable(id, state, SlotKind::State))?;
        body.flows.iter().try_for_each(|flow| self.variable(id, flow, SlotKind::Flow))?;
        for assignment in &body.settings {
            let name = self.world.instances[id].prefix.clone() + &dotted(&self.world.scope(id), &assignment.target)?;
            self.settings.entry(name).or_insert(Setting { by: id, assignment });
        }
        body.subnodes.iter().try_for_each(|subnode| self.subnode(id, subnode))?;
        Ok(id)
    }

    fn refuse_excess(&self, node: &ast::Node, parent: Option<ComponentId>, origin: &Span) -> Lowered<()> {
        let instances = &self.world.instances;
        let ancestors = || std::iter::successors(parent, |&id| instances[id].parent);
        let fault = match ancestors().any(|id| std::ptr::eq(instances[id].node, node)) {
            true => Some(format!("the node `{}` contains itself", node.name.text)),
            false => excess(ancestors().count(), instances.len()),
        };
        fault.map_or(Ok(()), |fault| Err(Diagnostic::error(fault).at(origin)))
    }

    fn full_name(&self, owner: ComponentId, name: &Word) -> String {
        format!("{}{}", self.world.instances[owner].prefix, name.text)
    }

    fn parameter(&mut self, owner: ComponentId, parameter: &ast::Constant) -> Lowered<()> {
        let name = self.full_name(owner, &parameter.name);
        let (scope, value) = match (self.settings.swap_remove(&name), &parameter.value) {
            (Some(setting), _) => (setting.by, &setting.assignment.value),
            (None, Some(default)) => (owner, default),
            (None, None) => {
                let error = Diagnostic::error(format!("the parameter `{name}` has no value")).at(&parameter.name.span);
                return Err(error.note("set it with `param_set` in a node above"));
            }
        };
        let domain = parameter.domain.as_ref().map(|domain| self.world.scope(owner).domain(domain)).transpose()?;
        let value = constant_member(&self.world.scope(scope).constant(value, domain.as_ref())?);
        declare(&mut self.world.instances[owner].members, &parameter.name, value)
    }

    fn variable(&mut self, owner: ComponentId, variable: &ast::Variable, kind: SlotKind) -> Lowered<()> {
        let domain = self.world.scope(owner).domain(&variable.domain)?;
        let (name, origin) = (self.full_name(owner, &variable.name), &variable.name.span);
        let visibility = visibility(&variable.attributes, kind);
        let slots = domain.try_map_named(&name, &mut |name, domain| {
            let kind = self.oriented(kind, &variable.attributes, domain);
            let id = self.world.add_slot(name, owner, kind, domain.clone(), origin)?;
            self.world.slots[id].visibility = visibility;
            Lowered::Ok(Member::Slot(id))
        })?;
        declare(&mut self.world.instances[owner].members, &variable.name, slots)
    }

    fn oriented(&self, kind: SlotKind, attributes: &[Word], domain: &Type) -> SlotKind {
        let (inwards, outwards) = (has_attribute(attributes, "in"), has_attribute(attributes, "out"));
        match (kind, self.world.dialect) {
            (SlotKind::Flow, Dialect::Dataflow) if inwards != outwards && inwards != domain.inverse => SlotKind::Input,
            (SlotKind::Flow, Dialect::Dataflow) if inwards != outwards => SlotKind::Output,
            _ => kind,
        }
    }

    fn subnode(&mut self, parent: ComponentId, subnode: &'m ast::Subnode) -> Lowered<()> {
        let ast::Subnode { name, node, sizes } = subnode;
        let node = *self.nodes.get(&node.text).ok_or_else(|| {
            let error = Diagnostic::error(format!("there is no node `{}`", node.text)).at(&node.span);
            error.suggest(&node.text, self.nodes.keys().map(|name| &**name))
        })?;
        let shape = self.world.scope(parent).array_of(Tree::Leaf(()), sizes, &name.span)?;
        let instances = shape.try_map_named(&self.full_name(parent, name), &mut |full, ()| {
            self.instance(node, format!("{full}."), Some(parent), &name.span).map(Member::Instance)
        })?;
        declare(&mut self.world.instances[parent].members, name, instances)
    }
}

fn visibility(attributes: &[Word], kind: SlotKind) -> Visibility {
    match kind {
        _ if has_attribute(attributes, "public") => Visibility::Public,
        _ if has_attribute(attributes, "parent") => Visibility::Parent,
        _ if has_attribute(attributes, "private") => Visibility::Private,
        SlotKind::State => Visibility::Private,
        _ => Visibility::Parent,
    }
}

/// A path with the values of its indices.
fn dotted(scope: &Scope, path: &Path) -> Lowered<String> {
    path.steps.iter().try_fold(path.first.text.to_string(), |name, step| {
        Ok(match step {
            Step::Field(field) => format!("{name}.{}", field.text),
            Step::Index(index) => format!("{name}[{}]", scope.constant_integer(index)?),
        })
    })
}

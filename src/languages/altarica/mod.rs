//! The AltaRica front end, for the LaBRI dialect, Data-Flow and AltaRica 3.0.
//!
//! `parse` builds the syntax tree and `instantiate` unfolds it under a root. `lower` then runs the
//! passes: assertions become definitions and constraints (`flows`), and transitions, vectors and
//! priorities become a network, which the GTS composes. `v3` does the same for AltaRica 3.0, with the
//! same names, types and expressions.

mod arithmetic;
mod assertions;
pub mod ast;
mod calls;
mod dialect;
mod directives;
mod domains;
mod evaluate;
mod events;
mod flows;
mod instantiate;
mod invariant;
mod loose_equations;
mod lower;
mod mathematics;
pub mod parse;
mod real;
mod scope;
#[cfg(test)]
mod tests;
mod transitions;
pub mod v3;
mod value;
mod world;

use self::ast::NodeKind;
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Expr, Gts, Name, Range, Sort, Value};
use crate::source::{Diagnostic, Source};
pub use dialect::{Dialect, recognises, without_comments};
use scope::Scope;
use value::Tree;
pub use value::describe as describe_sort;
use world::{Member, World};

/// A model lowered under one root, whose names can still be looked up.
pub struct System<'m> {
    pub gts: Gts,
    world: World<'m>,
}

/// What a model declares outside its nodes, but for arrays and structures.
pub struct Globals {
    /// The finite ones.
    pub domains: Vec<(Name, Sort, Range)>,
    pub constants: Vec<(Name, Value)>,
}

pub fn compile(
    source: &Source,
    root: Option<&str>,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Gts, Diagnostic> {
    let model = parse::model(source, dialect, warnings)?;
    Ok(System::new(&model, model.root(source, root, dialect)?, dialect, warnings)?.gts)
}

/// With no step in which events merely coincide. Its variables and flows are those that [`compile`] gives.
pub fn compile_interleaved(
    source: &Source,
    root: Option<&str>,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Gts, Diagnostic> {
    let model = ast::Model { interleaved: true, ..parse::model(source, dialect, warnings)? };
    Ok(System::new(&model, model.root(source, root, dialect)?, dialect, warnings)?.gts)
}

/// A condition over the variables and flows of a model, as the model's own dialect writes it.
pub fn condition(
    source: &Source,
    root: Option<&str>,
    dialect: Option<Dialect>,
    text: &Source,
) -> Result<Expr, Diagnostic> {
    let model = ast::Model { interleaved: true, ..parse::model(source, dialect, &mut Vec::new())? };
    let system = System::new(&model, model.root(source, root, dialect)?, dialect, &mut Vec::new())?;
    let parse = if system.world.dialect == Dialect::Altarica3 { v3::parse::expression } else { parse::expression };
    system.condition(&parse(text)?)
}

impl ast::Model {
    fn root(&self, source: &Source, name: Option<&str>, dialect: Option<Dialect>) -> Result<&ast::Node, Diagnostic> {
        match name {
            Some(name) => self.node(name),
            None => self.default_root().ok_or_else(|| {
                let end = source.span(source.text().len()..source.text().len());
                let is_version_3 = dialect == Some(Dialect::Altarica3) || v3::recognises(source);
                Diagnostic::error(format!("the model has no {}", if is_version_3 { "block or class" } else { "node" }))
                    .at(&end)
            }),
        }
    }

    /// The node `main`, else the last block, else the last node or class.
    pub fn default_root(&self) -> Option<&ast::Node> {
        let of_kind = |kind| self.nodes.iter().filter(move |node| node.kind == kind);
        let named = |same: fn(&str, &str) -> bool| of_kind(NodeKind::Node).find(|node| same(&node.name.text, "main"));
        named(str::eq)
            .or(named(str::eq_ignore_ascii_case))
            .or(of_kind(NodeKind::Block).next_back())
            .or(self.nodes.last())
    }

    pub fn node(&self, name: &str) -> Result<&ast::Node, Diagnostic> {
        self.nodes.iter().find(|node| *node.name.text == *name).ok_or_else(|| {
            let kinds = if Dialect::of(self) == Dialect::Altarica3 { "block or class" } else { "node" };
            let error = Diagnostic::error(format!("the model has no {kinds} `{name}`"));
            error.suggest(name, self.nodes.iter().map(|node| &*node.name.text))
        })
    }
}

impl Globals {
    pub fn of(model: &ast::Model) -> Result<Self, Diagnostic> {
        let mut world = World::new(model, Dialect::of(model));
        world.declare_globals()?;
        let domains = world.domains.into_iter().filter_map(|(name, domain)| match domain {
            Tree::Leaf(own) if !own.is_unbounded() => Some((name, own.sort, own.range)),
            _ => None,
        });
        let constants = world.constants.into_iter().filter_map(|(name, member)| match member {
            Tree::Leaf(Member::Constant(own)) => Some((name, own.sort.decode(own.as_constant()?))),
            _ => None,
        });
        Ok(Self { domains: domains.collect(), constants: constants.collect() })
    }
}

impl<'m> System<'m> {
    /// Without a dialect, it is recognised from the model.
    pub fn new(
        model: &'m ast::Model,
        root: &'m ast::Node,
        dialect: Option<Dialect>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut world = World::new(model, dialect.unwrap_or_else(|| Dialect::of(model)));
        let gts = match world.dialect {
            Dialect::Altarica3 => v3::lower(&mut world, root),
            Dialect::Labri | Dialect::Dataflow => world.instantiate(root).and_then(|()| world.lower()),
        };
        warnings.extend(world.take_warnings());
        Ok(Self { gts: gts?, world })
    }

    fn root(&self) -> Scope<'_> {
        self.world.scope(ComponentId::from_index(0))
    }

    /// A condition in the root's names, which may look at any depth.
    pub fn condition(&self, expression: &ast::Expression) -> Result<Expr, Diagnostic> {
        self.root().condition(expression)
    }

    /// A constant in the root's names.
    pub fn integer(&self, expression: &ast::Expression) -> Result<i64, Diagnostic> {
        self.root().constant_integer(expression)
    }

    /// The label of the event that a path names, or those of an array of events.
    pub fn labels(&self, path: &ast::Path) -> Result<Vec<Name>, Diagnostic> {
        let events = self.root().events(path)?;
        Ok(events.into_iter().map(|event| self.gts.network.events[event].name.clone()).collect())
    }
}

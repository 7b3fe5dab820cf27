//! Which names of a LaBRI or Data-Flow text declare what, for editors.

use super::{Grammar, Rule};
use crate::languages::symbols::{Indexer, Kind, Notation, Tree, part, parts};

pub struct Nodes;

impl Notation for Nodes {
    type Rule = Rule;
    type Grammar = Grammar;
    const START: Rule = Rule::model;
    const NAME: Rule = Rule::name;
    const GRAMMAR: &'static str = include_str!("../../../../grammar/altarica.pest");
    const BUILT_IN: &'static [&'static str] = &["bool", "integer", "float", "public", "private", "parent"];
    const LINE_COMMENTS: &'static [&'static str] = &["//"];
    const CLOSERS: &'static [&'static str] = &["edon", "cnuf", ")", "}"];

    fn visit(indexer: &mut Indexer<Self>, tree: Tree<Self>) {
        let name = part(&tree, Rule::name);
        let mut declare_each = |item: Rule, kind: Kind| parts(&tree, item).for_each(|item| typed(indexer, kind, &item));
        match (tree.as_rule(), &name) {
            (Rule::node | Rule::function | Rule::named_domain, Some(name)) => {
                let kind = match tree.as_rule() {
                    Rule::node => Kind::Node,
                    Rule::function => Kind::Function,
                    _ => Kind::Domain,
                };
                let owner = indexer.declare(name, kind, &tree);
                return indexer.members(&[owner], tree);
            }
            (Rule::states | Rule::fields, _) => return declare_each(Rule::variables, Kind::Variable),
            (Rule::flows, _) => return declare_each(Rule::variables, Kind::Flow),
            (Rule::parameters, _) => return declare_each(Rule::parameter, Kind::Parameter),
            (Rule::subnodes, _) => return declare_each(Rule::instances, Kind::Object),
            (Rule::constant, Some(name)) => _ = indexer.declare(name, Kind::Constant, &tree),
            (Rule::event, Some(name)) => indexer.mention(name, Kind::Event),
            (Rule::domain, Some(name)) => indexer.refer(name, Kind::Domain),
            (Rule::enumeration, _) => {
                indexer.globally(|indexer| {
                    parts(&tree, Rule::name).for_each(|name| indexer.mention(&name, Kind::Constant))
                });
            }
            (Rule::outcome | Rule::member, _) => {
                let events = parts(&tree, Rule::path).filter_map(|path| parts(&path, Rule::name).last());
                events.for_each(|event| indexer.refer(&event, Kind::Event));
            }
            (Rule::exists | Rule::for_all, _) => {
                return indexer.locally(&tree, |indexer| typed(indexer, Kind::Parameter, &tree));
            }
            _ => {}
        }
        indexer.descend(tree);
    }
}

/// Declares the `a, b` of `a, b : Type`.
fn typed(indexer: &mut Indexer<Nodes>, kind: Kind, tree: &Tree<Nodes>) {
    let domain = part(tree, Rule::domain);
    let node = part(tree, Rule::name).inspect(|node| indexer.refer(node, Kind::Node));
    let of_type = node.or_else(|| part(domain.as_ref()?, Rule::name));
    let names = parts(tree, Rule::names).flat_map(Tree::<Nodes>::into_inner);
    let declared: Vec<_> = names.map(|name| indexer.declare_typed(&name, kind, tree, of_type.as_ref())).collect();
    match domain.and_then(|domain| part(&domain, Rule::structure).or(part(&domain, Rule::link))) {
        Some(fields) => indexer.members(&declared, fields),
        None => indexer.descend(tree.clone()),
    }
}

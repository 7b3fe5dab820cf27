//! Which names of an AltaRica 3.0 text declare what, for editors.

use super::parse::{Grammar, Rule};
use crate::languages::symbols::{Indexer, Kind, Notation, Tree, part, parts};

pub struct Blocks;

impl Notation for Blocks {
    type Rule = Rule;
    type Grammar = Grammar;
    const START: Rule = Rule::file;
    const NAME: Rule = Rule::name;
    const GRAMMAR: &'static str = include_str!("../../../../grammar/altarica3.pest");
    const BUILT_IN: &'static [&'static str] =
        &["Boolean", "Integer", "Real", "Symbol", "init", "reset", "delay", "expectation", "hidden"];
    const SELF_WORDS: &'static [&'static str] = &["main", "owner"];
    const LINE_COMMENTS: &'static [&'static str] = &["//"];
    const CLOSERS: &'static [&'static str] = &["end", "}", ")", ";"];

    fn visit(indexer: &mut Indexer<Self>, tree: Tree<Self>) {
        let names: Vec<_> = parts(&tree, Rule::name).collect();
        let last_of_path = part(&tree, Rule::path).and_then(|path| path.into_inner().last());
        match (tree.as_rule(), names.as_slice()) {
            (Rule::string, _) => indexer.include(&tree),
            (Rule::domain, [name, values @ ..]) => {
                indexer.declare(name, Kind::Domain, &tree);
                values.iter().for_each(|value| indexer.mention(value, Kind::Constant));
            }
            (Rule::class | Rule::block, [name]) => {
                let kind = if tree.as_rule() == Rule::class { Kind::Class } else { Kind::Block };
                let owner = indexer.declare(name, kind, &tree);
                return indexer.members(&[owner], tree);
            }
            (Rule::function, [_, name]) => {
                indexer.declare(name, Kind::Function, &tree);
                return indexer.locally(&tree.clone(), |indexer| indexer.descend(tree));
            }
            (Rule::argument, [_, name]) => _ = indexer.declare(name, Kind::Parameter, &tree),
            (Rule::extends, [class]) => {
                indexer.refer(class, Kind::Class);
                indexer.inherit(class);
            }
            (Rule::clones | Rule::embeds, [name]) => {
                indexer.declare_typed(name, Kind::Object, &tree, last_of_path.as_ref());
            }
            (Rule::events, _) => declare(indexer, &tree, Kind::Event, None),
            (Rule::parameter, _) => declare(indexer, &tree, Kind::Parameter, None),
            (Rule::observer, _) => declare(indexer, &tree, Kind::Flow, None),
            (Rule::elements, [of_type]) => {
                indexer.refer(of_type, Kind::Class);
                declare(indexer, &tree, element_kind(&tree), Some(of_type));
                // Only the left side of an attribute is in the class's words.
                attributes(&tree).for_each(|path| indexer.locally(&path, |indexer| indexer.inherit(of_type)));
            }
            (Rule::transition | Rule::member, _) => {
                last_of_path.iter().for_each(|event| indexer.refer(event, Kind::Event))
            }
            _ => {}
        }
        indexer.descend(tree);
    }
}

/// A dotted name changes what is declared elsewhere.
fn declare(indexer: &mut Indexer<Blocks>, tree: &Tree<Blocks>, kind: Kind, of_type: Option<&Tree<Blocks>>) {
    for path in parts(tree, Rule::path) {
        if let [name] = Vec::from_iter(path.into_inner()).as_slice() {
            indexer.declare_typed(name, kind, tree, of_type);
        }
    }
}

fn attributes<'t>(tree: &Tree<'t, Blocks>) -> impl Iterator<Item = Tree<'t, Blocks>> + use<'t> {
    parts(tree, Rule::attributes)
        .flat_map(|list| list.into_inner())
        .filter_map(|attribute| part(&attribute, Rule::path))
}

fn element_kind(elements: &Tree<Blocks>) -> Kind {
    let kind = attributes(elements).find_map(|name| match name.as_str().trim_end() {
        "init" => Some(Kind::Variable),
        "reset" => Some(Kind::Flow),
        _ => None,
    });
    kind.unwrap_or(Kind::Object)
}

//! Which names of a UMC text declare what, for editors.

use super::{Grammar, Rule, comments, constants};
use crate::languages::symbols::{Indexer, Kind, Notation, Tree, part, parts};
use crate::source::Source;

pub struct Umc;

impl Notation for Umc {
    type Rule = Rule;
    type Grammar = Grammar;
    const START: Rule = Rule::model;
    const NAME: Rule = Rule::name;
    const GRAMMAR: &'static str = include_str!("../../../grammar/umc.pest");
    const BUILT_IN: &'static [&'static str] =
        &["int", "bool", "obj", "true", "false", "null", "length", "head", "tail", "inState", "OUT"];
    const SELF_WORDS: &'static [&'static str] = &["self", "this"];
    const LINE_COMMENTS: &'static [&'static str] = &["--", "//"];
    const CLOSERS: &'static [&'static str] = &["}", ")", "]"];

    fn prepared(source: &Source) -> String {
        constants::end_definitions(&comments::blank(source).unwrap_or_else(|_| source.text().into()))
    }

    fn visit(indexer: &mut Indexer<Self>, tree: Tree<Self>) {
        let name = part(&tree, Rule::name);
        match (tree.as_rule(), &name) {
            (Rule::file_name, _) => indexer.include(&tree),
            (Rule::class, Some(name)) => {
                let class = indexer.declare(name, Kind::Class, &tree);
                return indexer.members(&[class], tree);
            }
            (Rule::signals | Rule::operations, _) => {
                for event in parts(&tree, Rule::event) {
                    if let Some(name) = part(&event, Rule::name) {
                        indexer.declare(&name, Kind::Event, &event);
                    }
                    indexer.locally(&event, |indexer| indexer.descend(event.clone()));
                }
                return;
            }
            (Rule::attribute | Rule::declaration | Rule::for_loop | Rule::definition, Some(name)) => {
                typed(indexer, name, Kind::Variable, &tree)
            }
            (Rule::parameter, Some(name)) => typed(indexer, name, Kind::Parameter, &tree),
            (Rule::type_name | Rule::class_name, Some(name)) => indexer.refer(name, Kind::Class),
            (Rule::event, Some(name)) => indexer.refer(name, Kind::Event),
            (Rule::state, _) => {
                let parent = part(&tree, Rule::path).inspect(|path| mention_states(indexer, path));
                substates(indexer, &tree, parent.and_then(|path| path.into_inner().last()).map(|name| name.as_str()));
            }
            (Rule::transition, _) => {
                parts(&tree, Rule::ends)
                    .flat_map(Tree::<Self>::into_inner)
                    .for_each(|path| mention_states(indexer, &path));
                return indexer.locally(&tree.clone(), |indexer| indexer.descend(tree));
            }
            (Rule::on_entry | Rule::on_exit | Rule::defers, _) => {
                return indexer.locally(&tree.clone(), |indexer| indexer.descend(tree));
            }
            (Rule::objects, _) => objects(indexer, &tree),
            (Rule::context, Some(class)) => {
                indexer.refer(class, Kind::Class);
                return indexer.locally(&tree.clone(), |indexer| {
                    indexer.inherit(class);
                    indexer.descend(tree);
                });
            }
            _ => {}
        }
        indexer.descend(tree);
    }
}

fn typed(indexer: &mut Indexer<Umc>, name: &Tree<Umc>, kind: Kind, declaration: &Tree<Umc>) {
    let of_type = part(declaration, Rule::type_name).and_then(|of_type| part(&of_type, Rule::name));
    indexer.declare_typed(name, kind, declaration, of_type.as_ref());
}

fn mention_states(indexer: &mut Indexer<Umc>, path: &Tree<Umc>) {
    parts(path, Rule::name).for_each(|name| indexer.mention(&name, Kind::State));
}

fn substates(indexer: &mut Indexer<Umc>, tree: &Tree<Umc>, parent: Option<&str>) {
    for state in parts(tree, Rule::substates).flat_map(|list| parts(&list, Rule::substate)) {
        let Some(name) = part(&state, Rule::name) else { continue };
        indexer.declare_state(&name, parent);
        substates(indexer, &part(&state, Rule::region).unwrap_or(state), Some(name.as_str()));
    }
}

fn objects(indexer: &mut Indexer<Umc>, tree: &Tree<Umc>) {
    let class = part(tree, Rule::class_name);
    for name in parts(tree, Rule::name) {
        indexer.declare_typed(&name, Kind::Object, tree, class.as_ref());
    }
    // Only the left side of a setting is in the class's words.
    for attribute in parts(tree, Rule::setting).filter_map(|setting| part(&setting, Rule::name)) {
        indexer.locally(&attribute, |indexer| class.iter().for_each(|class| indexer.inherit(class)));
    }
}

//! Which names of a track plan declare what, for editors.

use super::syntax::{Grammar, Rule};
use crate::languages::symbols::{Indexer, Kind, Notation, Tree, part};

pub struct TrackPlan;

impl Notation for TrackPlan {
    type Rule = Rule;
    type Grammar = Grammar;
    const START: Rule = Rule::plan;
    const NAME: Rule = Rule::name;
    const GRAMMAR: &'static str = include_str!("../../../../grammar/plan.pest");
    const BUILT_IN: &'static [&'static str] = &["diagonal"];
    const LINE_COMMENTS: &'static [&'static str] = &["--"];

    fn visit(indexer: &mut Indexer<Self>, tree: Tree<Self>) {
        match (tree.as_rule(), part(&tree, Rule::name)) {
            (Rule::element, Some(name)) => _ = indexer.declare(&name, Kind::TrackElement, &tree),
            (Rule::signal, Some(name)) => _ = indexer.declare(&name, Kind::Signal, &tree),
            _ => {}
        }
        indexer.descend(tree);
    }
}

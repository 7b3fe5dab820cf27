//! What can be told of a model's labels and values without exploring it.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::read::emitted_labels;
use crate::gts::{Expr, Folder, Gts, Label, LabelTerm, Name, Node, Place, Sort, Term, Value, View, ViewKind};

/// Beyond this, a formula with a copy for each label is of no use.
const MOST_LABELS: usize = 10_000;

/// Every label with one of these names that a step within the present bounds can carry, and
/// perhaps more. `None` if the bounds do not confine their arguments to a few values.
pub fn possible_labels(gts: &Gts, names: &[Name]) -> Option<Vec<Label>> {
    let folder = Folder::new(gts);
    let mut labels = BTreeSet::new();
    for label in emitted_labels(gts).into_iter().filter(|label| names.contains(&label.name)) {
        labels.extend(instances(label, &folder)?);
    }
    (labels.len() <= MOST_LABELS).then(|| labels.into_iter().collect())
}

fn instances(label: &LabelTerm, folder: &Folder) -> Option<Vec<Label>> {
    let mut lists = vec![Vec::new()];
    for argument in &label.arguments {
        let values = possible_values(argument, folder).filter(|values| lists.len() * values.len() <= MOST_LABELS)?;
        let extended = |list: &Vec<Value>, value: &Value| list.iter().chain([value]).cloned().collect();
        lists = lists.iter().flat_map(|list| values.iter().map(|value| extended(list, value))).collect();
    }
    Some(lists.into_iter().map(|arguments| Label { name: label.name.clone(), arguments }).collect())
}

fn possible_values(term: &Term, folder: &Folder) -> Option<Vec<Value>> {
    match term {
        Term::Constant(value) => Some(vec![value.clone()]),
        Term::Scalar(_, Sort::Bool) => Some(Sort::Bool.named_values().to_vec()),
        Term::Scalar(code, sort) => {
            let range = folder.range(code);
            let few = range.high.abs_diff(range.low) < MOST_LABELS as u64;
            few.then(|| (range.low..=range.high).map(|code| sort.decode(code)).collect())
        }
        Term::If(_, then, otherwise) => {
            Some([possible_values(then, folder)?, possible_values(otherwise, folder)?].concat())
        }
        Term::Message(message) => Some(instances(message, folder)?.into_iter().map(Value::Message).collect()),
        Term::List { .. } => None,
    }
}

/// The views whose values explain why a condition is true or false.
pub fn views_read<'a>(gts: &'a Gts, condition: &Expr) -> Vec<&'a View> {
    let mut sources = FxHashSet::default();
    add_sources(condition, &mut sources);
    let reads_one = |view: &&View| {
        let mut own = FxHashSet::default();
        view.value.exprs().into_iter().for_each(|expr| add_sources(expr, &mut own));
        !own.is_disjoint(&sources)
    };
    gts.views.iter().filter(|view| view.kind != ViewKind::Auxiliary).filter(reads_one).collect()
}

/// The variables and definitions that an expression names itself, without their indices.
fn add_sources(expr: &Expr, sources: &mut FxHashSet<Node>) {
    match expr.node() {
        Node::Read(place) => sources.extend([Node::Read(Place::scalar(place.storage))]),
        Node::Definition(_) => sources.extend([expr.node().clone()]),
        _ => {}
    }
    expr.children().into_iter().for_each(|child| add_sources(child, sources));
}

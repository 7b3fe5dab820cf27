//! Small operations on expressions over scalar variables. None of them opens a definition.

use indexmap::IndexSet;

use crate::gts::{Expr, Node, Place, Range, Storage, VariableId};

/// The variable that an expression merely reads.
pub fn as_variable(expr: &Expr) -> Option<VariableId> {
    match expr.node() {
        Node::Read(Place { storage: Storage::Variable(variable), .. }) => Some(*variable),
        _ => None,
    }
}

/// Replaces the outermost parts that `change` has something for, all at once.
pub fn replace(expr: &Expr, change: &mut impl FnMut(&Expr) -> Option<Expr>) -> Expr {
    change(expr).unwrap_or_else(|| expr.map(|child| replace(child, change)))
}

/// Replaces the variables that have a value, all at once.
pub fn substitute(expr: &Expr, value: impl Fn(VariableId) -> Option<Expr>) -> Expr {
    replace(expr, &mut |part| value(as_variable(part)?))
}

/// Replaces one variable.
pub fn assign(expr: &Expr, variable: VariableId, value: &Expr) -> Expr {
    substitute(expr, |read| (read == variable).then(|| value.clone()))
}

/// Calls `visit` on each part that has no parts, from left to right.
pub fn for_each_leaf(expr: &Expr, visit: &mut impl FnMut(&Expr)) {
    match expr.children().as_slice() {
        [] => visit(expr),
        children => children.iter().for_each(|child| for_each_leaf(child, visit)),
    }
}

/// The variables it reads, from left to right.
pub fn variables(expr: &Expr) -> IndexSet<VariableId> {
    let mut found = IndexSet::new();
    for_each_leaf(expr, &mut |leaf| found.extend(as_variable(leaf)));
    found
}

pub fn reads(expr: &Expr, variable: VariableId) -> bool {
    expr.contains(&|node| matches!(node, Node::Read(place) if place.storage == variable.into()))
}

/// How many nodes it has when written out, unless that is more than `limit`.
pub fn size_within(expr: &Expr, limit: usize) -> Option<usize> {
    let mut pending = vec![expr];
    let mut size = 0;
    while let Some(part) = pending.pop() {
        size += 1;
        if size > limit {
            return None;
        }
        pending.extend(part.children());
    }
    Some(size)
}

/// The condition that a value known to lie in `known` lies in `wanted`.
pub fn lies_within(value: &Expr, known: Range, wanted: Range) -> Expr {
    let above = (known.low < wanted.low).then(|| value.clone().at_least(wanted.low));
    let below = (known.high > wanted.high).then(|| value.clone().at_most(wanted.high));
    Expr::all(above.into_iter().chain(below))
}

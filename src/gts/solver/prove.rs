//! Shows that a condition always holds, by splitting into cases, with little effort or not at all.

use super::rewrite::{assign, replace, size_within, variables};
use crate::gts::{Expr, Gts, Node};

/// How many nodes one attempt may rewrite.
const EFFORT: usize = 50_000;

/// True only if `test` holds whatever values its variables take in their domains.
pub fn always(gts: &Gts, test: &Expr) -> bool {
    let (mut on_atoms, mut on_values) = (EFFORT, EFFORT);
    by_cases(test, &mut on_atoms, &on_first_atom)
        || by_cases(test, &mut on_values, &|test| on_first_variable(gts, test))
}

type Cases = Box<dyn Iterator<Item = Expr>>;

fn by_cases(test: &Expr, effort: &mut usize, split: &impl Fn(&Expr) -> Option<Cases>) -> bool {
    let Some(size) = size_within(test, *effort) else { return false };
    *effort -= size;
    match test.as_constant() {
        Some(value) => value != 0,
        None => split(test).is_some_and(|mut cases| {
            cases.all(|case| {
                *effort = effort.saturating_sub(size);
                by_cases(&case, effort, split)
            })
        }),
    }
}

/// Takes atoms as independent, which settles `c or not c` however many values `c` depends on.
fn on_first_atom(test: &Expr) -> Option<Cases> {
    let (test, atom) = (test.clone(), first_atom(test).clone());
    let opposite = !atom.clone();
    Some(Box::new([false, true].into_iter().map(move |truth| {
        replace(&test, &mut |part| (*part == atom || *part == opposite).then(|| ((*part == atom) == truth).into()))
    })))
}

fn first_atom(test: &Expr) -> &Expr {
    match test.node() {
        Node::Not(first) | Node::If(first, ..) => first_atom(first),
        Node::All(operands) | Node::Any(operands) => first_atom(&operands[0]),
        _ => test,
    }
}

fn on_first_variable(gts: &Gts, test: &Expr) -> Option<Cases> {
    let (test, variable) = (test.clone(), *variables(test).first()?);
    let domain = gts.variables[variable].domain;
    Some(Box::new((domain.low..=domain.high).map(move |value| assign(&test, variable, &value.into()))))
}

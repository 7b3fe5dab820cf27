//! Builds branches that make few tests.

use crate::gts::{Expr, Stmt};

/// Up to so many cases are tried one after the other.
const LONGEST_CHAIN: usize = 4;

/// Runs the case with the value of `code`, which one of them has. They are in ascending order.
pub fn switch(code: &Expr, mut cases: Vec<(i64, Vec<Stmt>)>) -> Vec<Stmt> {
    if cases.len() > LONGEST_CHAIN {
        let upper = cases.split_off(cases.len() / 2);
        return Stmt::branch(code.clone().less(upper[0].0), switch(code, cases), switch(code, upper));
    }
    // The cases that do nothing need no test.
    let has_idle = cases.iter().any(|(_, body)| body.is_empty());
    let last = if has_idle { Vec::new() } else { cases.pop().unwrap_or_default().1 };
    let busy = cases.into_iter().filter(|(_, body)| !body.is_empty());
    busy.rev().fold(last, |others, (value, body)| Stmt::branch(code.clone().equals(value), body, others))
}

/// Runs each body whose condition holds. Neighbours test the conjuncts that they start with once.
/// No body may change a condition.
pub fn each_where(cases: &[(&[Expr], Vec<Stmt>)]) -> Vec<Stmt> {
    let nested = |alike: &[(&[Expr], Vec<Stmt>)]| {
        let shared = shared_start(alike.iter().map(|(conjuncts, _)| *conjuncts));
        let body = match alike {
            [(_, only)] => only.clone(),
            _ => each_where(&Vec::from_iter(alike.iter().map(|(all, body)| (&all[shared.len()..], body.clone())))),
        };
        Stmt::branch(Expr::all(shared.iter().cloned()), body, Vec::new())
    };
    cases.chunk_by(|one, other| start_alike(one.0, other.0)).flat_map(nested).collect()
}

/// Whether one of the conditions holds, tested in the same way.
pub fn any_of(conditions: &[Expr]) -> Expr {
    fn any(cases: &[&[Expr]]) -> Expr {
        Expr::any(cases.chunk_by(|one, other| start_alike(one, other)).map(|alike| {
            let shared = shared_start(alike.iter().copied());
            let rests = (alike.len() > 1).then(|| any(&Vec::from_iter(alike.iter().map(|all| &all[shared.len()..]))));
            Expr::all(shared.iter().cloned().chain(rests))
        }))
    }
    any(&Vec::from_iter(conditions.iter().map(Expr::conjuncts)))
}

fn start_alike(one: &[Expr], other: &[Expr]) -> bool {
    !one.is_empty() && one.first() == other.first()
}

fn shared_start<'a>(lists: impl Iterator<Item = &'a [Expr]>) -> &'a [Expr] {
    let shared = |one: &'a [Expr], other: &'a [Expr]| &one[..one.iter().zip(other).take_while(|(a, b)| a == b).count()];
    lists.reduce(shared).unwrap_or_default()
}

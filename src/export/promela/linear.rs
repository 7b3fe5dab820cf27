//! Restates branching-time formulas in LTL, where that keeps their meaning.
//!
//! `AG f` is "on all paths, always φ" if `f` is "on all paths, φ". The same goes for a conjunction,
//! and for any operator in which the values along a path decide where the inner formula is asked
//! (Maidl, *The common fragment of CTL and LTL*, 2000). Dually, a formula of the form "on some
//! path, φ" is the failure of the claim `not φ`, provided that there is one initial state.

use crate::export::vocabulary::is_local;
use crate::export::{Plan, Unsupported};
use crate::logic::{Action, Body, Exit, Formula, Kind, Ltl, Quantifier, Until};

/// Says how a claim's verdict follows from LTL formulas, which it adds to `claims`.
pub fn plan(body: &Body, starts_once: bool, claims: &mut Vec<Ltl>) -> Result<Plan, Unsupported> {
    let formula = match body {
        Body::Branching(formula) => formula,
        Body::Linear(formula) => return Ok(claim(formula.clone(), claims)),
    };
    if starts_once || on_paths(formula, Quantifier::ForAll).is_some() {
        return combination(formula, claims).ok_or_else(|| Unsupported::because(BRANCHES));
    }
    let only_starts = combination(formula, &mut Vec::new()).is_some();
    Err(Unsupported::because(if only_starts { STARTS } else { BRANCHES }))
}

const BRANCHES: &str = "SPIN checks LTL, and this formula is outside the part of UCTL that translates to it";
const STARTS: &str = "SPIN cannot ask for a path from each of several initial states";

fn claim(formula: Ltl, claims: &mut Vec<Ltl>) -> Plan {
    claims.push(formula);
    Plan::Query(claims.len() - 1)
}

fn combination(formula: &Formula, claims: &mut Vec<Ltl>) -> Option<Plan> {
    if let Some(on_all) = on_paths(formula, Quantifier::ForAll) {
        return Some(claim(on_all, claims));
    }
    if let Some(on_some) = on_paths(formula, Quantifier::Exists) {
        return Some(Plan::Not(claim(not(on_some), claims).into()));
    }
    let mut each = |parts: &[Formula]| parts.iter().map(|part| combination(part, claims)).collect::<Option<Vec<_>>>();
    match &*formula.kind {
        Kind::Not(part) => Some(Plan::Not(combination(part, claims)?.into())),
        Kind::And(parts) => each(parts).map(Plan::All),
        Kind::Or(parts) => each(parts).map(Plan::Any),
        Kind::Implies(premise, conclusion) => each(&[premise.negated(), conclusion.clone()]).map(Plan::Any),
        _ => None,
    }
}

/// A path formula φ such that `formula` means "on all paths, φ" or "on some path, φ".
fn on_paths(formula: &Formula, quantifier: Quantifier) -> Option<Ltl> {
    let on_all = quantifier == Quantifier::ForAll;
    match &*formula.kind {
        Kind::Atom(condition) => Some(Ltl::Atom(condition.clone())),
        Kind::Final => Some(Ltl::Final),
        Kind::Not(part) => on_paths(part, if on_all { Quantifier::Exists } else { Quantifier::ForAll }).map(not),
        Kind::And(parts) => each_on_paths(parts, quantifier, on_all).map(and),
        Kind::Or(parts) => each_on_paths(parts, quantifier, !on_all).map(or),
        Kind::Implies(premise, conclusion) => {
            each_on_paths(&[premise.negated(), conclusion.clone()], quantifier, !on_all).map(or)
        }
        Kind::Next(own, exits) if *own == quantifier => {
            let is_decided = !on_all || exits.len() == 1 || exits.iter().all(|exit| is_local(&exit.then));
            is_decided.then(|| take(exits, quantifier))?
        }
        Kind::Necessarily(action, then) if on_all => {
            Some(or(vec![not(step(action)), next(on_paths(then, quantifier)?)]))
        }
        Kind::Until(until) if until.quantifier == quantifier => until_on_paths(until),
        _ => None,
    }
}

/// Unless the quantifier `distributes` over their connective, only one part may look along paths.
fn each_on_paths(parts: &[Formula], quantifier: Quantifier, distributes: bool) -> Option<Vec<Ltl>> {
    let is_exact = distributes || parts.iter().filter(|part| !is_local(part)).count() <= 1;
    is_exact.then(|| parts.iter().map(|part| on_paths(part, quantifier)).collect())?
}

fn take(exits: &[Exit], quantifier: Quantifier) -> Option<Ltl> {
    let each = exits.iter().map(|exit| Some(and(vec![step(&exit.action), next(on_paths(&exit.then, quantifier)?)])));
    each.collect::<Option<_>>().map(or)
}

fn until_on_paths(until: &Until) -> Option<Ltl> {
    let (quantifier, goal) = (until.quantifier, until.goal_state());
    let is_exact = match quantifier {
        Quantifier::ForAll => is_local(&goal) && until.exits().iter().all(|exit| is_local(&exit.then)),
        Quantifier::Exists => is_local(&until.hold),
    };
    let hold = is_exact.then(|| on_paths(&until.hold, quantifier))??;
    let goal = or(vec![on_paths(&goal, quantifier)?, and(vec![hold.clone(), take(until.exits(), quantifier)?])]);
    // The end of a path counts as going along: a strong until never arrives that way.
    let goes_along = match &until.along {
        Action::Constant(true) => constant(true),
        along => not(step(&Action::Not(along.clone().into()))),
    };
    let hold = and(vec![hold, goes_along]);
    Some(match until.weak {
        true if goal == constant(false) => Ltl::Always(hold.into()),
        true => not(Ltl::Until(not(goal.clone()).into(), and(vec![not(hold), not(goal)]).into())),
        false if hold == constant(true) => Ltl::Eventually(goal.into()),
        false => Ltl::Until(hold.into(), goal.into()),
    })
}

fn constant(truth: bool) -> Ltl {
    Ltl::Atom(truth.into())
}

fn step(action: &Action) -> Ltl {
    if *action == Action::Constant(true) { not(Ltl::Final) } else { Ltl::Step(action.clone()) }
}

fn next(formula: Ltl) -> Ltl {
    if formula == constant(true) || formula == constant(false) { formula } else { Ltl::Next(formula.into()) }
}

fn not(formula: Ltl) -> Ltl {
    match formula {
        Ltl::Atom(condition) => Ltl::Atom(!condition),
        Ltl::Not(inner) => *inner,
        _ => Ltl::Not(formula.into()),
    }
}

fn and(parts: Vec<Ltl>) -> Ltl {
    connect(parts, true, Ltl::And)
}

fn or(parts: Vec<Ltl>) -> Ltl {
    connect(parts, false, Ltl::Or)
}

fn connect(mut parts: Vec<Ltl>, neutral: bool, connective: fn(Vec<Ltl>) -> Ltl) -> Ltl {
    parts.retain(|part| *part != constant(neutral));
    match parts.len() {
        _ if parts.contains(&constant(!neutral)) => constant(!neutral),
        0 => constant(neutral),
        1 => parts.swap_remove(0),
        _ => connective(parts),
    }
}

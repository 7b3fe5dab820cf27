//! Finds the reasons why a property that holds may mean less than it seems.

use rustc_hash::FxHashSet;

use super::oracle::Oracle;
use super::{Action, Body, Exit, Formula, Goal, Kind, Ltl, Quantifier, Until};
use crate::host::budget::Limit;

/// Each costs the engine a look at every state.
const MOST_SUSPICIONS: usize = 64;

/// Something that the property takes for granted, and what to say if it never happens.
struct Suspicion {
    goal: Goal,
    warning: String,
}

/// Warnings for a property that holds, once the whole model is explored. It asks only whether a
/// condition on one state, or an action, is ever met.
pub fn vacuity(oracle: &mut impl Oracle, body: &Body) -> Result<Vec<String>, Limit> {
    if !oracle.holds(&Formula::constant(true), None)? {
        return Ok(vec!["the model has no initial state, so every property holds".into()]);
    }
    let mut suspicions = Vec::new();
    match body {
        Body::Branching(formula) => suspect(formula, &mut suspicions),
        Body::Linear(formula) => suspect_linear(formula, &mut suspicions),
    }
    let mut seen = FxHashSet::default();
    suspicions.retain(|suspicion| seen.insert(suspicion.warning.clone()));
    let mut warnings = Vec::new();
    for Suspicion { goal, warning } in suspicions.into_iter().take(MOST_SUSPICIONS) {
        let hold = Formula::constant(true);
        let ever = Until { quantifier: Quantifier::Exists, weak: false, hold, along: Action::ANY, goal };
        if !oracle.holds(&Formula::new(Kind::Until(ever), ""), None)? {
            warnings.push(warning);
        }
    }
    Ok(warnings)
}

/// Looks only at parts whose truth supports the property's.
fn suspect(formula: &Formula, suspicions: &mut Vec<Suspicion>) {
    match &*formula.kind {
        Kind::Not(_) => {}
        Kind::Implies(premise, conclusion) => {
            if is_local(premise) {
                let warning = format!("the premise `{}` is never true", premise.text);
                suspicions.push(Suspicion { goal: Goal::State(premise.clone()), warning });
            }
            suspect(conclusion, suspicions);
        }
        // This is how one says that the action never happens.
        Kind::Necessarily(_, then) if &*then.text == "false" && formula.text.ends_with("false") => {}
        Kind::Necessarily(action, then) => {
            suspicions.push(never_taken(action, &formula.text));
            suspect(then, suspicions);
        }
        _ => formula.parts().into_iter().for_each(|part| suspect(part, suspicions)),
    }
}

fn suspect_linear(formula: &Ltl, suspicions: &mut Vec<Suspicion>) {
    match formula {
        Ltl::Always(part) | Ltl::Eventually(part) | Ltl::Next(part) => suspect_linear(part, suspicions),
        Ltl::And(parts) => parts.iter().for_each(|part| suspect_linear(part, suspicions)),
        // `implies` is written so.
        Ltl::Or(parts) => {
            if let [Ltl::Not(premise), conclusion] = parts.as_slice() {
                if let Ltl::Step(action) = &**premise {
                    suspicions.push(never_taken(action, ""));
                } else if let Some(condition) = premise.as_condition() {
                    let goal = Goal::State(Formula::new(Kind::Atom(condition), ""));
                    suspicions.push(Suspicion { goal, warning: "the premise of an implication is never true".into() });
                }
                suspect_linear(conclusion, suspicions);
            }
        }
        _ => {}
    }
}

fn never_taken(action: &Action, context: &str) -> Suspicion {
    // An action that binds a variable becomes `false` when no label gives it a value.
    let warning = match action {
        Action::Constant(false) if !context.is_empty() => format!("no step ever matches the action in `{context}`"),
        _ => format!("no step ever matches `{action}`"),
    };
    Suspicion { goal: Goal::Step(vec![Exit { action: action.clone(), then: Formula::constant(true) }]), warning }
}

/// Whether a state alone decides it, with no look at where its steps lead.
fn is_local(formula: &Formula) -> bool {
    match &*formula.kind {
        Kind::Atom(_) | Kind::Final => true,
        Kind::Not(_) | Kind::And(_) | Kind::Or(_) | Kind::Implies(..) => formula.parts().into_iter().all(is_local),
        _ => false,
    }
}

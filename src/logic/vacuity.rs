//! Finds the reasons why a verdict may mean less than it seems.

use rustc_hash::FxHashSet;

use super::oracle::Oracle;
use super::{Action, Body, Exit, Formula, Goal, Kind, Ltl, Pattern, Property, Quantifier, Until};
use crate::gts::Name;
use crate::host::budget::Limit;

/// Each costs the engine a look at every state.
const MOST_ANTECEDENTS: usize = 64;

/// Something that the property takes for granted, and what to say if it never happens.
struct Antecedent {
    goal: Goal,
    warning: String,
}

/// Warnings for a property, once the whole model is explored. It asks only whether a condition on
/// one state, or an action, is ever met.
pub fn vacuity(oracle: &mut impl Oracle, property: &Property, body: &Body, holds: bool) -> Result<Vec<String>, Limit> {
    if !oracle.holds(&Formula::constant(true), None)? {
        return Ok(vec!["the model has no initial state, so every property holds".into()]);
    }
    let never_sent = |name: &Name| never_taken(&Action::Label(Pattern { name: name.clone(), arguments: None }), "");
    let mut antecedents: Vec<_> = property.rule_labels().map(never_sent).collect();
    match body {
        _ if !holds => {}
        Body::Branching(formula) => collect(formula, &mut antecedents),
        Body::Linear(formula) => collect_linear(formula, &mut antecedents),
    }
    let mut seen = FxHashSet::default();
    antecedents.retain(|antecedent| seen.insert(antecedent.warning.clone()));
    let mut warnings = Vec::new();
    for Antecedent { goal, warning } in antecedents.into_iter().take(MOST_ANTECEDENTS) {
        let hold = Formula::constant(true);
        let ever = Until { quantifier: Quantifier::Exists, weak: false, hold, along: Action::ANY, goal };
        if !oracle.holds(&Formula::new(Kind::Until(ever), ""), None)? {
            warnings.push(warning);
        }
    }
    Ok(warnings)
}

/// Looks only at parts whose truth supports the property's.
fn collect(formula: &Formula, antecedents: &mut Vec<Antecedent>) {
    match &*formula.kind {
        Kind::Not(_) => {}
        Kind::Implies(premise, conclusion) => {
            if is_local(premise) {
                let warning = format!("the premise `{}` is never true", premise.text);
                antecedents.push(Antecedent { goal: Goal::State(premise.clone()), warning });
            }
            collect(conclusion, antecedents);
        }
        // This is how one says that the action never happens.
        Kind::Necessarily(_, then) if &*then.text == "false" && formula.text.ends_with("false") => {}
        Kind::Necessarily(action, then) => {
            antecedents.push(never_taken(action, &formula.text));
            collect(then, antecedents);
        }
        _ => formula.parts().into_iter().for_each(|part| collect(part, antecedents)),
    }
}

fn collect_linear(formula: &Ltl, antecedents: &mut Vec<Antecedent>) {
    match formula {
        Ltl::Always(part) | Ltl::Eventually(part) | Ltl::Next(part) => collect_linear(part, antecedents),
        Ltl::And(parts) => parts.iter().for_each(|part| collect_linear(part, antecedents)),
        // `implies` is written so.
        Ltl::Or(parts) => {
            if let [Ltl::Not(premise), conclusion] = parts.as_slice() {
                if let Ltl::Step(action) = &**premise {
                    antecedents.push(never_taken(action, ""));
                } else if let Some(condition) = premise.as_condition() {
                    let goal = Goal::State(Formula::new(Kind::Atom(condition), ""));
                    antecedents
                        .push(Antecedent { goal, warning: "the premise of an implication is never true".into() });
                }
                collect_linear(conclusion, antecedents);
            }
        }
        _ => {}
    }
}

fn never_taken(action: &Action, context: &str) -> Antecedent {
    // An action that binds a variable becomes `false` when no label gives it a value.
    let warning = match action {
        Action::Constant(false) if !context.is_empty() => format!("no step ever matches the action in `{context}`"),
        _ => format!("no step ever matches `{action}`"),
    };
    Antecedent { goal: Goal::Step(vec![Exit { action: action.clone(), then: Formula::constant(true) }]), warning }
}

/// Whether a state alone decides it, with no look at where its steps lead.
fn is_local(formula: &Formula) -> bool {
    match &*formula.kind {
        Kind::Atom(_) | Kind::Final => true,
        Kind::Not(_) | Kind::And(_) | Kind::Or(_) | Kind::Implies(..) => formula.parts().into_iter().all(is_local),
        _ => false,
    }
}

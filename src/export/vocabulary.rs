//! The conditions on states and on steps that the queries of an export speak of.

use indexmap::{IndexMap, IndexSet};

use super::{Plan, Query, Task, Unsupported};
use crate::gts::Expr;
use crate::logic::{Action, Body, Formula, Goal, Kind, Quantifier, Until};

/// Translation repeats subformulas, so nesting can make the text grow exponentially.
const MAX_FORMULA_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Vocabulary {
    /// Each with the text it came from, where that is known.
    pub atoms: IndexMap<Expr, String>,
    pub actions: IndexSet<Action>,
}

/// A task's claims as one query each.
pub struct Translation {
    pub vocabulary: Vocabulary,
    pub queries: Vec<Query>,
    pub plans: Vec<Result<Plan, Unsupported>>,
}

pub fn atom_name(position: usize) -> String {
    format!("holds_{}", position + 1)
}

pub fn action_name(position: usize) -> String {
    format!("took_{}", position + 1)
}

pub fn query_name(position: usize) -> String {
    format!("p{}", position + 1)
}

impl Vocabulary {
    pub fn atom(&mut self, condition: Expr, text: &str) -> String {
        let entry = self.atoms.entry(condition);
        let name = atom_name(entry.index());
        entry.or_insert_with(|| text.into());
        name
    }

    pub fn action(&mut self, action: &Action) -> usize {
        self.actions.insert_full(action.clone()).0
    }

    pub fn action_list(&self) -> Vec<Action> {
        self.actions.iter().cloned().collect()
    }
}

impl Translation {
    pub fn new(task: &Task, translate: impl Fn(&Body, &mut Vocabulary) -> Result<String, Unsupported>) -> Self {
        let (mut vocabulary, mut queries) = (Vocabulary::default(), Vec::new());
        let plans = task.claims.iter().enumerate().map(|(position, claim)| {
            let mut extended = vocabulary.clone();
            let formula = translate(claim.body.as_ref().map_err(Clone::clone)?, &mut extended)?;
            vocabulary = extended;
            queries.push(Query { name: query_name(position), formula });
            Ok(Plan::Query(queries.len() - 1))
        });
        let plans = plans.collect();
        Self { vocabulary, queries, plans }
    }
}

pub fn of_workable_size(formula: String) -> Result<String, Unsupported> {
    match formula.len() > MAX_FORMULA_BYTES {
        true => Err(Unsupported::because("its translation would be larger than 1 MiB")),
        false => Ok(formula),
    }
}

/// Whether `--fair` can change its truth. Every finite run extends to a fair one, so only the
/// operators that an infinite path can decide are affected.
pub fn depends_on_fairness(formula: &Formula) -> bool {
    let own = matches!(&*formula.kind, Kind::Until(until) if until.weak == (until.quantifier == Quantifier::Exists));
    own || formula.parts().into_iter().any(depends_on_fairness)
}

/// Whether it speaks only of one state, and of whether that has a step.
pub fn is_local(formula: &Formula) -> bool {
    match &*formula.kind {
        Kind::Atom(_) | Kind::Final | Kind::Not(_) | Kind::And(_) | Kind::Or(_) | Kind::Implies(..) => {
            formula.parts().into_iter().all(is_local)
        }
        _ => false,
    }
}

/// The `f` of `AG f`.
pub fn invariant(formula: &Formula) -> Option<&Formula> {
    match &*formula.kind {
        Kind::Until(Until {
            quantifier: Quantifier::ForAll,
            weak: true,
            hold,
            along: Action::Constant(true),
            goal: Goal::State(goal),
        }) if goal.as_condition().is_some_and(|goal| goal.is_false()) => Some(hold),
        _ => None,
    }
}

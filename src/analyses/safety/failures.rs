//! Decides which events are failures.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::gts::ids::{Id, IdVec, ids};
use crate::gts::network::Move;
use crate::gts::reliability::{BasicEvent, Law};
use crate::gts::{Expr, Gts, Name, Stmt};
use crate::source::Diagnostic;

ids!(FailureId);

/// An event that cuts are made of.
#[derive(Clone, Debug)]
pub struct Failure {
    pub name: Name,
    /// For an outcome of a choice on demand, a constant: its chance at one demand.
    pub law: Option<Law>,
}

#[derive(Clone, Debug, Default)]
pub struct Failures {
    /// In the order of their names.
    pub events: IdVec<FailureId, Failure>,
}

/// How an event fares in a choice among events that are due together.
#[derive(Clone, Copy)]
struct Outcome {
    chance: f64,
    is_likeliest: bool,
}

impl Failure {
    /// That it has occurred by `time`, if it was possible all along.
    pub fn probability(&self, time: f64) -> Option<f64> {
        self.law.as_ref()?.probability(time)
    }
}

impl Failures {
    /// The events that have one of the given names or attributes. If none is given: those with a random
    /// delay and the unlikely outcomes of choices, or, in a model without either, those without a law.
    pub fn select(gts: &Gts, names: &[String]) -> Result<Self, Diagnostic> {
        let declared: FxHashMap<&Name, &BasicEvent> =
            gts.reliability.events.iter().map(|event| (&event.label, event)).collect();
        let outcomes = outcomes(gts);
        let law = |name: &Name| match outcomes.get(name) {
            Some(outcome) => Some(Law::Constant { probability: outcome.chance }),
            None => declared.get(name)?.law.clone(),
        };
        let labels: BTreeSet<&Name> = gts.transitions.iter().flat_map(|transition| emitted(&transition.body)).collect();
        let mut events: Vec<Failure> =
            labels.into_iter().map(|name| Failure { name: name.clone(), law: law(name) }).collect();
        let is_random = |event: &Failure| match outcomes.get(&event.name) {
            Some(outcome) => !outcome.is_likeliest,
            None => !matches!(event.law, None | Some(Law::Dirac { .. })),
        };
        if !names.is_empty() {
            keep_named(&mut events, names, &declared)?;
        } else if events.iter().any(is_random) {
            events.retain(is_random);
        } else {
            events.retain(|event| event.law.is_none());
        }
        Ok(Self { events: events.into_iter().collect() })
    }

    pub fn find(&self, name: &Name) -> Option<FailureId> {
        self.events.binary_search_by(|event| event.name.cmp(name)).ok().map(FailureId::from_index)
    }
}

fn keep_named(
    events: &mut Vec<Failure>,
    names: &[String],
    declared: &FxHashMap<&Name, &BasicEvent>,
) -> Result<(), Diagnostic> {
    let aliases = |event: &Failure| -> Vec<Name> {
        let endings = event.name.match_indices('.').map(|(dot, _)| event.name[dot + 1..].into());
        let attributes = declared.get(&event.name).into_iter().flat_map(|event| &event.attributes);
        endings.chain([event.name.clone()]).chain(attributes.map(|attribute| attribute.name.clone())).collect()
    };
    let known: BTreeSet<Name> = events.iter().flat_map(aliases).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(name.as_str())) {
        let error = Diagnostic::error(format!("no event that can be a failure has the name or attribute `{name}`"));
        return Err(error.suggest(name, known.iter().map(|known| &**known)));
    }
    events.retain(|event| aliases(event).iter().any(|alias| names.iter().any(|name| **alias == *name)));
    Ok(())
}

/// The names of the labels that a body can emit, in order.
pub fn emitted(body: &[Stmt]) -> Vec<&Name> {
    let mut names = Vec::new();
    Stmt::walk(body, &mut |stmt| {
        if let Stmt::Emit(label) = stmt {
            names.push(&label.name);
        }
    });
    names
}

/// What the events of one choice have in common.
#[derive(PartialEq, Eq, Hash)]
enum Choice {
    Bucket(usize),
    Tie { guard: Expr, delay_bits: u64 },
}

/// The events that take part in a choice: those of a bucket, and those with one guard and one fixed
/// delay if any of them has an expectation.
fn outcomes(gts: &Gts) -> FxHashMap<&Name, Outcome> {
    let mut choices: FxHashMap<Choice, Vec<&BasicEvent>> = FxHashMap::default();
    for (event, declared) in gts.reliability.events.iter().zip(gts.network.events.iter()) {
        let choice = match (event.bucket, &event.law) {
            (Some(bucket), _) => Choice::Bucket(bucket),
            (None, Some(Law::Dirac { delay })) => {
                Choice::Tie { guard: Expr::any(declared.moves.iter().map(Move::enabled)), delay_bits: delay.to_bits() }
            }
            _ => continue,
        };
        choices.entry(choice).or_default().push(event);
    }
    let mut outcomes = FxHashMap::default();
    let is_weighed = |event: &&BasicEvent| event.bucket.is_some() || event.expectation.is_some();
    for rivals in choices.values().filter(|rivals| rivals.iter().any(is_weighed)) {
        let mut weights: Vec<f64> = rivals.iter().map(|event| event.weight()).collect();
        // An event whose rival has a guard of another form: the expectation is taken for its chance.
        if let [only] = weights[..] {
            weights.push((1.0 - only).max(0.0));
        }
        let (total, most) = (weights.iter().sum::<f64>(), weights.iter().copied().fold(0.0, f64::max));
        for (event, weight) in rivals.iter().zip(weights) {
            let chance = if total > 0.0 { weight / total } else { 0.0 };
            outcomes.insert(&event.label, Outcome { chance, is_likeliest: weight == most });
        }
    }
    outcomes
}

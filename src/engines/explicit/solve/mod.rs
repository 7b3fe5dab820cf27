//! Decides properties on the explored graph, which may be only a part of the model's.
//!
//! A state on the frontier has its values but no edges yet, so a formula has a lower bound (the
//! states where it is true whatever lies beyond) and an upper bound (where it may be). A verdict is
//! given when the bounds agree on the initial states; on a complete graph they are the same. See
//! Bruns and Godefroid, "Model checking partial state spaces with 3-valued temporal logics" (CAV 1999).

mod attractor;
mod cycles;
mod distributed;
mod equations;
mod exits;
mod lasso;
mod linear;
mod local;
mod route;
mod search;
mod set;
mod steps;
mod table;
#[cfg(test)]
mod tests;
mod until;
mod valuation;
mod witness;

use std::collections::BTreeSet;

use self::distributed::Witnesses;
use self::valuation::{Bound, Valuation};
use super::graph::Graph;
use crate::gts::Label;
use crate::host::budget::Limit;
use crate::logic::{Body, Evidence, Finding, Formula, Property, Quantifier, vacuity};

/// `None` if the part explored does not decide the property.
pub fn decide(graph: &Graph, property: &Property, fair: bool) -> Result<Option<Finding>, Limit> {
    let mut valuation = Valuation::new(graph, fair);
    let body = property.body(&mut valuation.instantiator, &binding_labels(graph, property))?;
    let decision = match &body {
        Body::Branching(formula) => branching(&mut valuation, formula)?,
        Body::Linear(formula) if graph.cluster().is_some() => {
            distributed::linear::decide(graph, formula, &property.text, fair)?
        }
        Body::Linear(formula) => linear::decide(graph, formula, &property.text, fair)?,
    };
    Ok(decision.map(|Decision { holds, evidence }| {
        // A limit met now takes nothing away from the verdict.
        let vacuity = valuation.is_complete().then(|| match graph.cluster() {
            Some(cluster) => {
                vacuity(&mut Witnesses { valuation: &mut valuation, cluster }, property, &body, holds).ok()
            }
            None => vacuity(&mut valuation, property, &body, holds).ok(),
        });
        Finding { verdict: holds.into(), limit: None, evidence, vacuity: vacuity.flatten().unwrap_or_default() }
    }))
}

struct Decision {
    holds: bool,
    evidence: Option<Evidence>,
}

fn branching(valuation: &mut Valuation, formula: &Formula) -> Result<Option<Decision>, Limit> {
    let holds = valuation.initially(formula, Quantifier::ForAll, Bound::Lower)?;
    if !holds && !valuation.is_complete() && valuation.initially(formula, Quantifier::ForAll, Bound::Upper)? {
        return Ok(None);
    }
    let evidence = match valuation.graph.cluster() {
        Some(cluster) => Evidence::gather(&mut Witnesses { valuation, cluster }, formula, holds),
        None => Evidence::gather(valuation, formula, holds),
    };
    Ok(Some(Decision { holds, evidence: evidence.ok().flatten() }))
}

/// Every explored edge has its values among these. Those still to come can only be beyond the
/// frontier, where every formula about steps is open anyway.
fn binding_labels(graph: &Graph, property: &Property) -> Vec<Label> {
    let names = property.binding_labels();
    let labels = graph.classes().iter().flat_map(|class| &class.labels).filter(|label| names.contains(&label.name));
    labels.collect::<BTreeSet<_>>().into_iter().cloned().collect()
}

//! Gives the `$x` variables of properties their values, which an export must know beforehand.

use super::Bounds;
use crate::export::graph::Graph;
use crate::export::{Claim, Task, Unsupported};
use crate::gts::Label;
use crate::host::budget::{Budget, Limit};
use crate::logic::{self, Property, Query};

pub fn prepare(Bounds { gts, proved, .. }: Bounds, title: &str, query: Query, budget: &Budget) -> Task {
    let names: Vec<_> = query.properties.iter().flat_map(Property::binding_labels).collect();
    let labels: Result<Vec<Label>, Limit> = match logic::possible_labels(&gts, &names) {
        _ if !proved => Err(Limit::Other("the values of its variables are unknown while the bounds are".into())),
        Some(labels) => Ok(labels),
        None => Graph::explore(&gts, budget).map(|graph| graph.labels()),
    };
    let claim = |property: &Property| {
        let body = match &labels {
            _ if property.binding_labels().is_empty() => property.ground(&gts, &[], budget),
            Ok(labels) => property.ground(&gts, labels, budget),
            Err(limit) => Err(limit.clone()),
        };
        Claim { text: property.text.clone(), body: body.map_err(|limit| Unsupported(limit.to_string())) }
    };
    let claims = query.properties.iter().map(claim).collect();
    Task { gts, title: title.into(), bounds_proved: proved, claims, fair: query.fair }
}

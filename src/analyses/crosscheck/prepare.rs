//! Settles what an export must know beforehand: the bounds, and the values of `$x` variables.

use super::Count;
use crate::engines::explicit;
use crate::export::graph::Graph;
use crate::export::{Claim, Task, Unsupported};
use crate::gts::{Gts, Label, Range, Role};
use crate::host::budget::{Budget, Limit};
use crate::logic::{self, Property, Query};

/// The search for bounds stops here, so that it ends soon on a model that has none.
const SEARCH_BYTES: u64 = 256 << 20;

/// A system whose bounds have been widened for export.
pub struct Bounds {
    pub gts: Gts,
    /// No reachable step leaves them.
    pub proved: bool,
    /// Known if they were found by exploring everything.
    pub states: Option<Count>,
}

impl Bounds {
    pub fn settle(gts: &Gts, budget: &Budget) -> Self {
        let may_grow = gts.variables.iter().any(|variable| variable.role == Role::Growing)
            || gts.temporaries.iter().any(|temporary| !temporary.dimensions.is_empty());
        let mut gts = gts.clone();
        if !may_grow {
            return Self { gts, proved: true, states: None };
        }
        let (mut explored, mut limited) = (gts.clone(), budget.fork());
        limited.memory = limited.memory.min(SEARCH_BYTES);
        // With one thread the bounds grow in the same order on every run.
        limited.threads = 1;
        let survey = explicit::count(&mut explored, &limited);
        if survey.complete {
            return Self { gts: explored, proved: true, states: Some(Count::exact(survey.states)) };
        }
        // Where that search stopped is a matter of chance, and a probe is the same on every run.
        gts.probe(budget);
        add_headroom(&mut gts);
        Self { gts, proved: false, states: None }
    }
}

/// Doubles every bound that may grow, since a probe sees only a few runs.
fn add_headroom(gts: &mut Gts) {
    let double = |dimensions: &mut Vec<usize>| dimensions.iter_mut().for_each(|size| *size *= 2);
    gts.temporaries.iter_mut().for_each(|temporary| double(&mut temporary.dimensions));
    for variable in gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing) {
        let Range { low, high } = variable.domain;
        let room = high.saturating_sub(low).saturating_add(1);
        variable.domain =
            Range::new(if low < 0 { low.saturating_sub(room) } else { low.min(0) }, high.saturating_add(room));
        double(&mut variable.dimensions);
    }
}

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

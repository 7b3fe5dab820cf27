//! Widens the bounds when a step does not fit them, and says what keeps growing.

mod estimate;

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use self::estimate::Estimate;
use super::layout::ones;
use crate::gts::{Datum, Gts, Range, Role, State, Temporary, Variable, VariableId};
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

/// The interpreter is slow, so it looks at no more of the states that do not fit.
const MOST_EXAMINED: usize = 16;

/// It then looks at no more states beyond them, and at no more in a row that need nothing.
const MOST_LOOKED_AHEAD: usize = 256;
const LOOKAHEAD_PATIENCE: usize = 48;

/// By its number of dimensions: the size that each has at least in a temporary array, which takes no room in a state.
const LEAST_TEMPORARY: [usize; 4] = [1, 8, 4, 2];
/// Up to so many cells, one temporary array's growth is taken to foretell that of the others.
const SMALL_TEMPORARY: usize = 64;

pub struct Widener {
    estimate: Estimate,
    history: BTreeMap<VariableId, Growth>,
}

pub struct Widening {
    /// If so, code must be made again and states packed again.
    pub has_grown: bool,
    /// The first of the states whose steps cannot be computed at all, by its index, and why.
    pub uncomputable: Option<(usize, Limit)>,
}

#[derive(Default)]
struct Growth {
    times: u32,
    /// The level of the search at which it last grew.
    depth: usize,
    lengthened: bool,
}

impl Widener {
    /// Starts with a guess at the bounds.
    pub fn new(gts: &mut Gts) -> Self {
        let mut estimate = Estimate::new(gts);
        estimate.widen(gts);
        for dimensions in gts.temporaries.iter_mut().map(|temporary| &mut temporary.dimensions) {
            let least = LEAST_TEMPORARY.get(dimensions.len()).copied().unwrap_or(1);
            dimensions.iter_mut().for_each(|size| *size = least.max(*size));
        }
        Self { estimate, history: BTreeMap::new() }
    }

    /// Makes room for the steps of states that are out of bounds, `depth` steps from the start.
    pub fn widen(
        &mut self,
        gts: &mut Gts,
        states: impl IntoIterator<Item = State>,
        depth: usize,
        budget: &Budget,
    ) -> Result<Widening, Limit> {
        let (mut misfits, mut targets, mut uncomputable) = (Vec::new(), IndexSet::new(), None);
        for (index, state) in states.into_iter().take(MOST_EXAMINED).enumerate() {
            budget.check()?;
            let (steps, writes) = gts.steps_and_misfits(&state);
            misfits.extend(writes);
            match steps {
                Ok(steps) => targets.extend(steps.into_iter().map(|step| step.target)),
                Err(exceeded) => {
                    uncomputable = Some((index, Limit::Other(exceeded.to_string())));
                    break;
                }
            }
        }
        if misfits.is_empty() {
            assert!(uncomputable.is_some(), "the interpreter found no fault with a state out of bounds");
            return Ok(Widening { has_grown: false, uncomputable });
        }
        let (before, scratch) = (gts.variables.clone(), gts.temporaries.clone());
        for write in &misfits {
            gts.admit(write);
        }
        look_ahead(gts, targets, budget);
        for (id, old) in before.entries() {
            self.be_generous(id, old, &mut gts.variables[id], depth);
        }
        widen_temporaries(gts, &scratch);
        widen_like_objects(gts, &before);
        self.estimate.widen(gts);
        Ok(Widening { has_grown: true, uncomputable })
    }

    /// Adds room beyond what was needed, the more the oftener, so that endless growth takes few rounds.
    fn be_generous(&mut self, id: VariableId, old: &Variable, new: &mut Variable, depth: usize) {
        if new.role != Role::Growing || !has_grown(old, new) {
            return;
        }
        let growth = self.history.entry(id).or_default();
        (growth.times, growth.depth) = (growth.times + 1, depth);
        if old.domain != new.domain {
            let bits = (new.domain.bits() + growth.times / 4).min(u64::BITS);
            new.domain = filled(new.domain, ones(bits as usize), new.domain.low >= old.domain.low.min(0));
        }
        for (size, _) in new.dimensions.iter_mut().zip(&old.dimensions).filter(|(size, old)| **size > **old) {
            growth.lengthened = true;
            *size += *size * growth.times.min(4) as usize / 4;
        }
    }

    /// Speaks of what has grown again and again, and did so in the later part of the search.
    /// `latest` gives what a variable holds in the latest states, which are `depth` steps from the start.
    pub fn growing(&self, gts: &Gts, depth: usize, latest: impl Fn(VariableId) -> Vec<Datum>) -> Vec<String> {
        let mut reached: IndexMap<&str, (bool, i64)> = IndexMap::new();
        let still_growing = |growth: &Growth| growth.times > 2 && growth.depth * 64 >= depth;
        for (&id, growth) in self.history.iter().filter(|(_, growth)| still_growing(growth)) {
            let variable = &gts.variables[id];
            let is_size = growth.lengthened || variable.dimensions.is_empty();
            let data = latest(id).into_iter();
            let sizes = data.map(|datum| if growth.lengthened { length(&datum) } else { extreme(&datum) });
            let size = sizes.max_by_key(|size| size.unsigned_abs()).unwrap_or(0);
            let known = reached.entry(&variable.description).or_insert((is_size, size));
            *known = (is_size, size).max(*known);
        }
        let sentence = |(what, (is_size, size)): (&str, (bool, i64))| {
            let (whose, sign) = (if is_size { "" } else { "a value in " }, if size < 0 { "-" } else { "" });
            format!("{whose}{what} has reached {sign}{}", grouped(size.unsigned_abs()))
        };
        reached.into_iter().map(sentence).collect()
    }
}

/// A domain stretched at one end, until its ends are `width` apart.
fn filled(domain: Range, width: u64, upwards: bool) -> Range {
    if upwards {
        Range::new(domain.low, domain.low.saturating_add_unsigned(width))
    } else {
        Range::new(domain.high.saturating_sub_unsigned(width), domain.high)
    }
}

/// One need is often soon followed by others, so the interpreter looks a little further.
fn look_ahead(gts: &mut Gts, mut states: IndexSet<State>, budget: &Budget) {
    let mut quiet = 0;
    for next in 0..MOST_LOOKED_AHEAD {
        let Some(state) = states.get_index(next).filter(|_| quiet < LOOKAHEAD_PATIENCE && budget.check().is_ok())
        else {
            return;
        };
        let (steps, widened) = gts.admit_steps(state);
        states.extend(steps.into_iter().map(|step| step.target));
        quiet = if widened { 0 } else { quiet + 1 };
    }
}

/// Each transition has temporaries of its own, which would otherwise each need new code in turn.
fn widen_temporaries(gts: &mut Gts, before: &[Temporary]) {
    let mut grown = Vec::new();
    for (old, new) in
        before.iter().zip(gts.temporaries.iter_mut()).filter(|(old, new)| old.dimensions != new.dimensions)
    {
        for (_, size) in old.dimensions.iter().zip(&mut new.dimensions).filter(|(old, size)| **size > **old) {
            *size = (*size + 2).next_power_of_two();
        }
        grown.push(new.dimensions.clone());
    }
    for model in grown {
        for temporary in gts.temporaries.iter_mut().filter(|temporary| temporary.dimensions.len() == model.len()) {
            let wider = Vec::from_iter(temporary.dimensions.iter().zip(&model).map(|(&own, &other)| own.max(other)));
            if wider.iter().fold(1, |cells: usize, &size| cells.saturating_mul(size)) <= SMALL_TEMPORARY {
                temporary.dimensions = wider;
            }
        }
    }
}

/// What has grown in one object is likely to grow in the others of its class.
fn widen_like_objects(gts: &mut Gts, before: &[Variable]) {
    let kind = |variable: &Variable| {
        let component = &gts.components[variable.component];
        let own_name = variable.name.strip_prefix(&*component.name).unwrap_or(&variable.name).to_owned();
        (component.type_name.clone(), own_name, variable.dimensions.len())
    };
    let changed = gts.variables.iter().zip(before).filter(|(new, old)| has_grown(old, new));
    let grown: FxHashMap<_, Variable> = changed.map(|(new, _)| (kind(new), new.clone())).collect();
    let models: Vec<_> = gts.variables.iter().map(|variable| grown.get(&kind(variable))).collect();
    for (variable, model) in gts.variables.iter_mut().zip(models) {
        let Some(model) = model.filter(|_| variable.role == Role::Growing) else { continue };
        variable.domain = variable.domain.hull(model.domain);
        variable.dimensions.iter_mut().zip(&model.dimensions).for_each(|(size, wider)| *size = *wider.max(size));
    }
}

fn has_grown(old: &Variable, new: &Variable) -> bool {
    (old.domain, &old.dimensions) != (new.domain, &new.dimensions)
}

/// Of the longest row at any depth.
fn length(datum: &Datum) -> i64 {
    datum.items().iter().map(length).fold(datum.items().len() as i64, i64::max)
}

/// The value furthest from zero.
fn extreme(datum: &Datum) -> i64 {
    let mut extreme: i64 = 0;
    datum.for_each(&mut |_, value| extreme = std::cmp::max_by_key(extreme, value, |value| value.unsigned_abs()));
    extreme
}

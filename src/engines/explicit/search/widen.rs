//! Widens the bounds when a step does not fit them, and says what keeps growing.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::foresight::Foresight;
use crate::engines::explicit::graph::StateId;
use crate::engines::explicit::layout::{Repacker, ones};
use crate::engines::explicit::machine::Machine;
use crate::engines::explicit::space::Space;
use crate::gts::{Datum, Gts, Range, Role, State, Variable, VariableId};
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

/// The interpreter is slow, so it looks at no more of a round's stuck states.
const MOST_EXAMINED: usize = 16;

/// It then looks at no more states beyond them, and at no more in a row that need nothing.
const MOST_SCOUTED: usize = 256;
const SCOUT_PATIENCE: usize = 48;

/// How many of the latest states are read to tell how far something has grown.
const SAMPLE: usize = 256;

pub struct Widener {
    foresight: Foresight,
    history: BTreeMap<VariableId, Growth>,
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
        let mut foresight = Foresight::new(gts);
        foresight.widen(gts);
        Self { foresight, history: BTreeMap::new() }
    }

    /// Makes room for the steps of states, and returns the first whose steps cannot be computed at all.
    pub fn unstick(
        &mut self,
        space: &mut Space,
        stuck: &[StateId],
        budget: &Budget,
    ) -> Result<Option<(usize, Limit)>, Limit> {
        let (mut misfits, mut targets, mut horizon) = (Vec::new(), IndexSet::new(), None);
        for &id in stuck.iter().take(MOST_EXAMINED) {
            budget.check()?;
            let (steps, writes) = space.gts.steps_and_misfits(&space.state(id));
            misfits.extend(writes);
            match steps {
                Ok(steps) => targets.extend(steps.into_iter().map(|step| step.target)),
                Err(exceeded) => {
                    horizon = Some((id as usize, Limit::Other(exceeded.to_string())));
                    break;
                }
            }
        }
        if misfits.is_empty() {
            assert!(horizon.is_some(), "the interpreter found no fault with a stuck state");
            return Ok(horizon);
        }
        let (gts, depth) = (&mut space.gts, space.levels.len());
        let (before, scratch) = (gts.variables.clone(), gts.temporaries.clone());
        for write in &misfits {
            gts.admit(write);
        }
        scout(gts, targets, budget);
        for (id, old) in before.entries() {
            self.be_generous(id, old, &mut gts.variables[id], depth);
        }
        // Temporaries take no room in a state, so they can have plenty.
        for (old, new) in scratch.iter().zip(gts.temporaries.iter_mut()) {
            for (_, size) in old.dimensions.iter().zip(&mut new.dimensions).filter(|(old, size)| **size > **old) {
                *size = (*size + 2).next_power_of_two();
            }
        }
        widen_kin(gts, &before);
        self.foresight.widen(gts);
        rebuild(space, budget)?;
        Ok(horizon)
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
    pub fn growing(&self, space: &Space) -> Vec<String> {
        let latest = space.extent.states.saturating_sub(SAMPLE)..space.extent.states;
        let mut reached: IndexMap<&str, (bool, i64)> = IndexMap::new();
        let still_growing = |growth: &Growth| growth.times > 2 && growth.depth * 64 >= space.levels.len();
        for (&id, growth) in self.history.iter().filter(|(_, growth)| still_growing(growth)) {
            let (variable, field) = (&space.gts.variables[id], &space.machine.layout.fields[id]);
            let is_size = growth.lengthened || variable.dimensions.is_empty();
            let data = latest.clone().map(|state| field.unpack(space.store.state(space.words(), state as StateId)));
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
fn scout(gts: &mut Gts, mut states: IndexSet<State>, budget: &Budget) {
    let mut quiet = 0;
    for next in 0..MOST_SCOUTED {
        let Some(state) = states.get_index(next).filter(|_| quiet < SCOUT_PATIENCE && budget.check().is_ok()) else {
            return;
        };
        let (steps, widened) = gts.admit_steps(state);
        states.extend(steps.into_iter().map(|step| step.target));
        quiet = if widened { 0 } else { quiet + 1 };
    }
}

/// What has grown in one object is likely to grow in the others of its class.
fn widen_kin(gts: &mut Gts, before: &[Variable]) {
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

/// Makes a machine for the present bounds. If that fails, the old one still serves the states expanded.
fn rebuild(space: &mut Space, budget: &Budget) -> Result<(), Limit> {
    let machine = Machine::new(&space.gts, space.machine.observer.clone(), budget)?;
    let (old, new) = (&space.machine.layout, &machine.layout);
    if !old.agrees_with(new) {
        let repacker = Repacker::new(old, new);
        let repack = |from: &[u64], to: &mut [u64]| repacker.repack(from, to);
        space.store.repack(new.words, repack, space.bytes_beside_store(), budget)?;
    }
    space.machine = machine;
    Ok(())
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

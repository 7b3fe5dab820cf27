//! Widens the bounds when a step does not fit them, and says what keeps growing.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::budget::{Budget, Limit};
use crate::explicit::graph::StateId;
use crate::explicit::layout::ones;
use crate::explicit::machine::Machine;
use crate::explicit::space::Space;
use crate::gts::{Datum, Gts, Interpreter, Range, Role, Storage, Variable, VariableId};
use crate::source::grouped;

/// The interpreter is slow, so it looks at no more of a round's stuck states.
const MOST_EXAMINED: usize = 16;

/// How many of the latest states are read to tell how far something has grown.
const SAMPLE: usize = 256;

#[derive(Default)]
pub struct Widener {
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
    /// Makes room for the steps of states, and returns the first whose steps cannot be computed at all.
    pub fn unstick(
        &mut self,
        space: &mut Space,
        stuck: &[StateId],
        budget: &Budget,
    ) -> Result<Option<(usize, Limit)>, Limit> {
        let (mut misfits, mut horizon) = (Vec::new(), None);
        for &id in stuck.iter().take(MOST_EXAMINED) {
            budget.check()?;
            let state = space.state(id);
            let steps = Interpreter::new(&space.gts, &state)
                .watched_steps(&mut |write| misfits.extend((!space.gts.fits(&write)).then_some(write)));
            if let Err(exceeded) = steps {
                horizon = Some((id as usize, Limit::Other(exceeded.to_string())));
                break;
            }
        }
        if misfits.is_empty() {
            assert!(horizon.is_some(), "the interpreter found no fault with a stuck state");
            return Ok(horizon);
        }
        let before = space.gts.variables.clone();
        for write in &misfits {
            space.gts.admit(write);
        }
        for (id, old) in before.entries() {
            self.be_generous(id, old, &mut space.gts.variables[id], space.levels.len());
        }
        double_temporaries(&mut space.gts, misfits.iter().map(|write| write.storage));
        rebuild(space, budget)?;
        Ok(horizon)
    }

    /// Adds room beyond what was needed, the more the oftener, so that endless growth takes few rounds.
    fn be_generous(&mut self, id: VariableId, old: &Variable, new: &mut Variable, depth: usize) {
        if new.role != Role::Growing || (old.domain, &old.dimensions) == (new.domain, &new.dimensions) {
            return;
        }
        let growth = self.history.entry(id).or_default();
        (growth.times, growth.depth) = (growth.times + 1, depth);
        if old.domain != new.domain {
            let bits = (new.domain.bits() + growth.times / 4).min(u64::BITS);
            new.domain = filled(new.domain, ones(bits as usize), new.domain.high > old.domain.high);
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
        let still_growing = |growth: &Growth| growth.times > 1 && growth.depth * 64 >= space.levels.len();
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

/// Temporaries take no room in a state, so they can have plenty.
fn double_temporaries(gts: &mut Gts, written: impl Iterator<Item = Storage>) {
    for storage in written.collect::<std::collections::BTreeSet<_>>() {
        if let Storage::Temporary(id) = storage {
            gts.temporaries[id].dimensions.iter_mut().for_each(|size| *size = size.next_power_of_two());
        }
    }
}

/// Makes a machine for the present bounds. If that fails, the old one still serves the states expanded.
fn rebuild(space: &mut Space, budget: &Budget) -> Result<(), Limit> {
    let machine = Machine::new(&space.gts, space.machine.observer.clone(), budget)?;
    let (old, new) = (&space.machine.layout, &machine.layout);
    if !old.agrees_with(new) {
        let repack = |from: &[u64], to: &mut [u64]| old.repack(from, new, to);
        space.store = space.store.repacked(new.words, repack, space.bytes_beside_store(), budget)?;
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

//! Finds bounds for an export: proved by a full search if that ends soon, and otherwise guessed.

use super::Count;
use crate::engines::explicit;
use crate::gts::ids::Id;
use crate::gts::{Gts, Range, Role, Step};
use crate::host::budget::Budget;

/// The search for bounds stops here, so that it ends soon on a model that has none.
const SEARCH_BYTES: u64 = 256 << 20;

/// The walks try about so many transitions in all, which takes a second or two.
const WALKING_EFFORT: usize = 4_000_000;
const MOST_STEPS: usize = 50_000;
const WALK_LENGTH: usize = 1000;
/// In each walk, a component moves up to this power of two more often than another.
const MOST_BIAS: u32 = 6;
/// A longer queue or vector is taken for endless. No bound would do for it, and a large one is costly.
const MOST_ITEMS: usize = 64;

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
        // Where that search stopped depends on the limits, and walks are the same on every run.
        gts.probe(budget);
        walk_unfairly(&mut gts, budget);
        add_headroom(&mut gts);
        Self { gts, proved: false, states: None }
    }
}

/// Admits what long random walks write. Each favours some components and starves others, since a
/// queue fills only while its owner lags, and an even choice seldom lets it lag for long.
fn walk_unfairly(gts: &mut Gts, budget: &Budget) {
    let (starts, mut random) = (gts.initial_states().unwrap_or_default(), fastrand::Rng::with_seed(0));
    let mut steps_left = (WALKING_EFFORT / gts.transitions.len().max(1)).min(MOST_STEPS);
    while steps_left > 0 && !starts.is_empty() {
        let weights: Vec<u64> = gts.components.iter().map(|_| 1 << random.u32(..=MOST_BIAS)).collect();
        let mut state = starts[random.u64(..starts.len() as u64) as usize].clone();
        for _ in 0..WALK_LENGTH.min(steps_left) {
            if budget.check().is_err() {
                return;
            }
            steps_left -= 1;
            let (steps, misfits) = gts.steps_and_misfits(&state);
            if misfits.iter().flat_map(|write| &write.indices).any(|&index| index >= MOST_ITEMS) {
                break;
            }
            misfits.iter().for_each(|write| _ = gts.admit(write));
            let weight = |step: &Step| weights[gts.transitions[step.transition].owner.index()];
            let moves = steps.unwrap_or_default().into_iter().filter(|step| step.target != state).collect();
            let Some(step) = draw(moves, weight, &mut random) else { break };
            state = step.target;
        }
    }
}

fn draw(steps: Vec<Step>, weight: impl Fn(&Step) -> u64, random: &mut fastrand::Rng) -> Option<Step> {
    let mut ticket = random.u64(..steps.iter().map(&weight).sum::<u64>().max(1));
    steps.into_iter().find(|step| ticket.checked_sub(weight(step)).map(|rest| ticket = rest).is_none())
}

/// Doubles every bound that may grow, since the walks see only some of the runs.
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

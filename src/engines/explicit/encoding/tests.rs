//! The compressed store against a plain set of packed states, and remembered steps against the interpreter's.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::*;
use crate::engines::explicit::threads::in_pool;
use crate::gts::ids::Id;
use crate::gts::*;

/// Compressed, however narrow. Each variable is a part if there are not two otherwise.
fn compressed(gts: &Gts, observer: Observer, budget: &Budget) -> Encoding {
    let mut partition = Partition::new(gts, &Layout::new(gts).unwrap());
    if partition.parts.len() < 2 {
        partition = Partition::with_one_group(gts, gts.variables.ids().map(|id| vec![id]).collect());
    }
    Encoding::Compressed(Box::new(Compressed::new(gts, partition, observer, budget).unwrap()))
}

/// A system with no transition, and so many components of one growing variable each.
fn counters(count: usize) -> Gts {
    let sample = Gts::random(0);
    let (variable, component) =
        (&sample.variables[VariableId::from_index(0)], &sample.components[ComponentId::from_index(0)]);
    let mut gts = Gts::default();
    for _ in 0..count {
        let component = gts.components.push(component.clone());
        gts.variables.push(Variable { component, role: Role::Growing, domain: Range::new(-1, 2), ..variable.clone() });
    }
    gts
}

#[test]
fn keys_are_equal_exactly_if_states_are_and_outlast_widening() {
    let budget = Budget::new(Some(3), None, None);
    for (seed, parts) in [2, 3, 8, 9, 40, 150].into_iter().enumerate() {
        let (mut gts, mut random) = (counters(parts), Rng::with_seed(seed as u64));
        let mut encoding = compressed(&gts, Observer::nothing(), &budget);
        let (mut state, mut plain, mut keys): (State, _, _) =
            (vec![Datum::ZERO; parts].into_iter().collect(), IndexSet::new(), IndexSet::new());
        for reach in [2, 9, 1 << 40] {
            gts.variables.iter_mut().step_by(2).for_each(|variable| variable.domain.high = reach);
            encoding.widen(&gts, &mut Store::new(1, &budget).unwrap(), 0, &budget).unwrap();
            let walk = (0..600).map(|_| {
                let id = VariableId::from_index(random.usize(..parts));
                state[id] = Datum::Scalar(random.i64(-1..=gts.variables[id].domain.high));
                state.clone()
            });
            let states: Vec<State> = walk.chain(plain.iter().cloned()).collect();
            let found = loop {
                let key = |codec: &mut Codec, state| Ok(codec.key(&encoding, &encoding.layout().pack(state))?[0]);
                match in_pool(&budget, || {
                    states.par_iter().map_init(Codec::default, key).collect::<Result<Vec<u64>, TableFull>>()
                }) {
                    Ok(found) => break found,
                    Err(TableFull) => encoding.prepare(0, &budget).unwrap(),
                }
            };
            let mut codec = Codec::default();
            for (state, key) in states.into_iter().zip(found) {
                assert_eq!(encoding.layout().unpack(codec.state(&encoding, &[key])), state, "{parts} parts");
                assert_eq!(keys.insert_full(key), plain.insert_full(state), "{parts} parts");
            }
        }
    }
}

#[test]
fn remembered_steps_are_the_interpreters() {
    let (budget, observer) = (Budget::new(Some(1), None, None), Observer { labels: None, movers: true, marks: true });
    let (mut runs, mut expansions) = (0, 0);
    for seed in 0..300 {
        let mut gts = Gts::random(seed);
        gts.transitions.sort_by_key(|transition| transition.owner);
        // A variable in a component of its own is a part that some runs touch and others do not.
        for variable in gts.variables.iter_mut().skip(seed as usize % 3) {
            variable.component = gts.components.push(gts.components[variable.component].clone());
        }
        let states = gts.reachable_states();
        let mut encoding = compressed(&gts, observer.clone(), &budget);
        let packed = Vec::from_iter(states.iter().map(|state| encoding.layout().pack(state)));
        let store =
            encoding.store(states.len(), |index, into| into.copy_from_slice(&packed[index]), 0, &budget).unwrap();
        let Encoding::Compressed(parts) = &mut encoding else { unreachable!() };
        if seed % 5 == 0 {
            parts.memo_bytes = 400;
        }
        if seed % 8 == 0 {
            parts.groups.iter().for_each(|group| group.program.compile(&budget));
        }
        expansions += states.len() * parts.groups.len();
        let [mut checker, mut counter] =
            [Purpose::Check, Purpose::Count].map(|purpose| Expander::new(&encoding, purpose, None));
        let (mut found, mut order) = (Successors::default(), Vec::from_iter(0..states.len() as StateId));
        Rng::with_seed(seed).shuffle(&mut order);
        for id in order {
            let (source, mut targets) = (&states[id as usize], Vec::new());
            let steps = Interpreter::new(&gts, source).steps().unwrap();
            checker.expand((&encoding, &store), [id].into_iter(), &|_| Ok(()), &mut found).unwrap();
            store.find_all(1, &found.targets, &mut targets);
            assert!(
                targets.iter().map(|&id| &states[id as usize]).eq(steps.iter().map(|step| &step.target)),
                "seed {seed}"
            );
            for (step, observation) in steps.iter().zip(&found.observations) {
                let observation = &checker.observations()[observation.index()];
                assert_eq!(observation.class, observer.class(&gts, source, step), "seed {seed}");
                assert_eq!(FxHashSet::from_iter(&observation.marks), FxHashSet::from_iter(&step.marks), "seed {seed}");
                assert_eq!(observation.fault, step.fault, "seed {seed}");
            }
            counter.expand((&encoding, &store), [id].into_iter(), &|_| Ok(()), &mut found).unwrap();
            let identity = |step: &Step| {
                (gts.transitions[step.transition].owner, observer.class(&gts, source, step), step.target.clone())
            };
            assert_eq!(
                steps.len() - found.repeats,
                steps.iter().map(identity).collect::<FxHashSet<_>>().len(),
                "seed {seed}"
            );
        }
        runs += checker.runs();
    }
    assert!(runs + 500 < expansions, "too few steps were remembered: {runs} runs for {expansions}");
}

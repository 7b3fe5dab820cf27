//! The engine against the interpreter, on random systems.

use bitvec::prelude::*;
use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::graph::{Attraction, Edge, StateId, Sweeper};
use super::*;
use crate::gts::ids::Id;
use crate::gts::*;
use crate::logic::Quantifier;

const SEEDS: u64 = 150;

impl<'a> Graph<'a> {
    /// Expands up to `most` states. `labels` is as for `Property::observed_labels`.
    pub fn explore(gts: &Gts, labels: Option<Vec<Name>>, fair: bool, most: usize, budget: &'a Budget) -> Self {
        explore_up_to(most, gts, Observer { labels, movers: fair, marks: true }, budget).expect("it is within limits")
    }
}

fn threads(threads: usize) -> Budget {
    Budget::new(Some(threads), None, None)
}

/// Bounds far wider than needed, so that states take several words and arrays spread over some.
fn loosen(gts: &mut Gts, random: &mut Rng) {
    for variable in gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing) {
        let reach = [0, 3, 1000, 1 << 40, i64::MAX][random.usize(..5)];
        variable.domain = variable.domain.hull(Range::new(if random.bool() { -reach } else { 0 }, reach));
        variable.dimensions.iter_mut().for_each(|size| *size += [0, 1, 9][random.usize(..3)]);
    }
}

#[test]
fn emulated_and_native_steps_are_the_interpreters() {
    let budget = Budget::default();
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        let states = gts.reachable_states();
        if seed % 3 > 0 {
            loosen(&mut gts, &mut Rng::with_seed(seed));
        }
        let next_state = NextState::new(&gts, Observer { labels: None, movers: true, marks: true }, &budget).unwrap();
        for native in [false, true] {
            if native {
                next_state.program.compile(&budget);
                assert!(next_state.program.is_native() || !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")));
            }
            compare_steps(&gts, &next_state, &states, &format!("seed {seed}, native {native}"));
        }
    }
}

fn compare_steps(gts: &Gts, next_state: &NextState, states: &[State], context: &str) {
    let (mut stepper, words, budget) = (next_state.stepper(None), next_state.layout.words, Budget::default());
    for state in states {
        let expected = Interpreter::new(gts, state).steps().unwrap();
        let successors = stepper.successors(&next_state.layout.pack(state), &budget).expect(context);
        let shown = successors.map(|step| (step.transition, step.faults, next_state.layout.unpack(step.target)));
        assert!(shown.eq(expected.iter().map(|step| (step.transition, step.fault.is_some(), step.target.clone()))));
        assert_eq!(stepper.frame.steps().len(), expected.len() * (words + 1), "{context}");
        for (packed, step) in stepper.frame.steps().chunks(words + 1).zip(expected) {
            assert_eq!(packed[..words], next_state.layout.pack(&step.target), "{context}");
            assert_eq!(next_state.layout.unpack(&packed[..words]), step.target, "{context}");
            let observation = stepper.decoder.decode(packed[words], stepper.frame.words());
            let observation = &stepper.decoder.observations[observation];
            assert_eq!(observation.class, next_state.observer.class(gts, state, &step), "{context}");
            assert_eq!(FxHashSet::from_iter(&observation.marks), FxHashSet::from_iter(&step.marks), "{context}");
            assert_eq!(observation.fault, step.fault, "{context}");
        }
    }
}

#[test]
fn a_search_numbers_states_and_edges_as_the_interpreter_would() {
    let budget = Budget::default();
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        if seed % 2 == 0 {
            // Compressed states have their steps in the order of the owners.
            gts.transitions.sort_by_key(|transition| transition.owner);
            loosen(&mut gts, &mut Rng::with_seed(seed));
        }
        let graph = Graph::explore(&gts, None, true, usize::MAX, &budget);
        let states: IndexSet<State> = gts.clone().reachable_states().into_iter().collect();
        assert_eq!(graph.states(), states.len(), "seed {seed}");
        let condition = gts.random_condition(&mut Rng::with_seed(seed));
        let satisfying = graph.satisfying(&condition).unwrap();
        for (id, state) in (0..).zip(&states) {
            assert_eq!(graph.state(id), *state, "seed {seed}");
            let interpreter = Interpreter::new(&gts, state);
            assert_eq!(satisfying[id as usize], interpreter.holds(&condition), "seed {seed}");
            let steps = interpreter.steps().unwrap();
            let targets = steps.iter().map(|step| states.get_index_of(&step.target).unwrap() as StateId);
            assert!(graph.forward().unwrap().of(id).map(|edge| edge.state).eq(targets), "seed {seed}");
            for Edge { state: target, class } in graph.successors(id) {
                assert!(graph.backward().unwrap().of(target).any(|back| back == Edge { state: id, class }));
            }
        }
    }
}

#[test]
fn a_survey_has_the_interpreters_counts_marks_and_shortest_paths() {
    for seed in 0..SEEDS {
        let mut gts = Gts::random(seed);
        let mut depths: indexmap::IndexMap<State, usize> =
            gts.initial_states().unwrap().into_iter().map(|state| (state, 0)).collect();
        let (mut transitions, mut deadlocks, mut faults) = (0, Vec::new(), Vec::new());
        let mut marks = bitvec![0; gts.marks.len()];
        for state in gts.clone().reachable_states() {
            let (interpreter, depth) = (Interpreter::new(&gts, &state), depths[&state]);
            let steps = interpreter.steps().unwrap();
            let distinct =
                steps.iter().map(|step| (gts.transitions[step.transition].owner, &step.labels, &step.target));
            transitions += distinct.collect::<FxHashSet<_>>().len();
            deadlocks.extend(steps.is_empty().then_some(depth));
            let met = gts.marks.entries().filter(|(_, mark)| mark.when.iter().any(|when| interpreter.holds(when)));
            met.for_each(|(mark, _)| marks.set(mark.index(), true));
            for step in steps {
                step.marks.iter().for_each(|mark| marks.set(mark.index(), true));
                faults.extend(step.fault.map(|_| depth + 1));
                depths.entry(step.target).or_insert(depth + 1);
            }
        }
        if seed % 2 == 0 {
            loosen(&mut gts, &mut Rng::with_seed(seed));
        }
        let counted = count(&mut gts.clone(), &threads(1));
        assert_eq!(
            (counted.states, counted.transitions),
            (depths.len().into(), Some(transitions.into())),
            "seed {seed}"
        );
        let survey = check(&mut gts, Query { properties: &[], fair: false }, &threads(1)).survey;
        assert_eq!(
            (survey.complete, survey.deadlocks, survey.marks),
            (true, deadlocks.len().into(), marks),
            "seed {seed}"
        );
        assert_eq!(survey.deadlock.map(|path| path.steps.len()), deadlocks.first().copied(), "seed {seed}");
        assert_eq!(survey.faults.first().map(|path| path.steps.len()), faults.first().copied(), "seed {seed}");
    }
}

#[test]
fn fixpoints_by_sweeps_and_short_cuts_are_the_plain_ones() {
    let budget = Budget::default();
    for seed in 0..SEEDS {
        let (gts, mut random) = (Gts::random(seed), Rng::with_seed(seed));
        let most = if seed % 3 == 0 { random.usize(1..30) } else { usize::MAX };
        let graph = Graph::explore(&gts, None, false, most, &budget);
        for _ in 0..8 {
            let mut bits = |count: usize| -> BitVec {
                let share = [0.0, 0.1, 0.5, 1.0, 1.0][random.usize(..5)];
                (0..count).map(|_| random.f32() < share).collect()
            };
            let [candidates, targets, mut seeds] = [(); 3].map(|()| bits(graph.states()));
            let [along, exits] = [(); 2].map(|()| Vec::from_iter(bits(graph.classes().len())));
            if random.bool() {
                seeds[graph.expanded()..].fill(true);
                graph.deadlocks().iter().for_each(|&state| seeds.set(state as usize, true));
            }
            let quantifier = if random.bool() { Quantifier::Exists } else { Quantifier::ForAll };
            let rule = Attraction { quantifier, candidates: &candidates, along: &along, exits: &[(&exits, &targets)] };
            let rule = Attraction { exits: &rule.exits[..random.usize(..=1)], ..rule };
            let expected = plain_fixpoint(&graph, &rule, seeds.clone());
            // The plain fixpoint has stored the edges of its graph.
            let graph = if random.bool() { &graph } else { &Graph::explore(&gts, None, false, most, &budget) };
            let (mut swept, mut attracted) = (seeds.clone(), seeds);
            let mut sweeper = Sweeper::new(graph, &rule, [0, 500, usize::MAX][random.usize(..3)]);
            while sweeper.sweep(&mut swept).unwrap() {}
            assert_eq!(swept, expected, "seed {seed}");
            if graph.attract(&rule, &mut attracted).unwrap() {
                assert_eq!(attracted, expected, "seed {seed}");
            }
        }
    }
}

fn plain_fixpoint(graph: &Graph, rule: &Attraction, mut set: BitVec) -> BitVec {
    let is_exit = |to: usize, class: usize| rule.exits.iter().any(|(classes, targets)| classes[class] && targets[to]);
    loop {
        let joins = |&state: &usize| {
            let edges =
                graph.forward().unwrap().of(state as StateId).map(|edge| (edge.state as usize, edge.class as usize));
            let good = edges.clone().filter(|&(to, class)| (rule.along[class] && set[to]) || is_exit(to, class));
            let needed = if rule.quantifier == Quantifier::Exists { 1 } else { edges.len().max(1) };
            rule.candidates[state] && good.count() >= needed
        };
        let joined: Vec<usize> = set.iter_zeros().filter(joins).collect();
        if joined.is_empty() {
            return set;
        }
        joined.into_iter().for_each(|state| set.set(state, true));
    }
}

/// Adds counters that multiply the states, and that outgrow their bounds as the search goes on.
fn with_counters(mut gts: Gts) -> Gts {
    let (variable, transition) =
        (gts.variables[VariableId::from_index(0)].clone(), gts.transitions.iter().next().cloned());
    for _ in 0..4 {
        let fresh =
            Variable { role: Role::Growing, domain: Range::point(0), initial: Some(Datum::ZERO), ..variable.clone() };
        let counter = gts.variables.push(fresh);
        let guard = vec![Condition::new(ConditionKind::Guard, "", Expr::from(counter).less(1 << 24))];
        let body = vec![Stmt::Assign(Place::scalar(counter), Expr::from(counter) * 32 + 1)];
        gts.transitions.push(Transition { guard, body, ..transition.clone().unwrap() });
    }
    gts
}

#[test]
fn several_threads_find_what_one_does_in_the_same_order() {
    let small = |gts: &Gts| (4..12).contains(&gts.clone().reachable_states().len());
    for (padding, mut gts) in (0..).zip((0..).map(Gts::random).filter(small).take(3).map(with_counters)) {
        // With more padding, the states become wide half way, or are so from the start.
        let constant = Variable { domain: Range::ANY, ..gts.variables.last().unwrap().clone() };
        (0..2 * padding).for_each(|_| _ = gts.variables.push(constant.clone()));
        let explore = |count| {
            let budget = threads(count);
            in_pool(&budget, || {
                let graph = Graph::explore(&gts, None, false, usize::MAX, &budget);
                let ids = (0..graph.states() as StateId).step_by(7);
                let rows = ids.map(|id| (graph.state(id), Vec::from_iter(graph.forward().unwrap().of(id))));
                (graph.states(), rows.collect::<Vec<_>>(), graph.route_to(graph.states() as StateId - 1))
            })
        };
        let alone = explore(1);
        assert!(alone.0 > 5000, "too few states to share out: {}", alone.0);
        assert!(explore(3) == alone);
    }
}

#[test]
fn what_a_search_keeps_from_its_pauses_is_what_is_computed_at_its_end() {
    let small = |gts: &Gts| gts.clone().reachable_states().len() < 12;
    let large = (0..).map(Gts::random).filter(small).take(6).map(with_counters);
    for (seed, mut gts) in (0..).zip((0..SEEDS).map(Gts::random).chain(large)) {
        let (mut random, budget) = (Rng::with_seed(seed), threads(1 + seed as usize % 3));
        let conditions = [(); 3].map(|()| gts.random_condition(&mut random));
        if seed % 2 == 0 {
            loosen(&mut gts, &mut random);
        }
        in_pool(&budget, || {
            let whole = Graph::explore(&gts, None, true, usize::MAX, &budget);
            let observer = Observer { labels: None, movers: true, marks: true };
            let (mut search, space) = Search::start(&gts, observer, Purpose::Check, &budget).unwrap();
            let (mut space, mut extents) = (Arc::new(space), Vec::new());
            for most in [random.usize(..=whole.states() / 2), random.usize(..=whole.states()), usize::MAX] {
                search.run(Arc::get_mut(&mut space).unwrap(), most, |_| false).unwrap();
                search.keep_edges(&mut space);
                assert!(space.edges.is_some());
                space.labelling.expect(conditions[random.usize(..2)..].iter().cloned());
                extents.push(space.extent);
                for graph in extents.iter().map(|&extent| Graph::new(&space, extent, &budget)) {
                    assert_is_start_of(&graph, &whole, &conditions, seed);
                }
            }
        });
    }
}

fn assert_is_start_of(graph: &Graph, whole: &Graph, conditions: &[Expr], seed: u64) {
    let edges = |graph: &Graph, state| {
        let with_class = |edge: Edge| (edge.state, graph.classes()[edge.class as usize].clone());
        Vec::from_iter(graph.successors(state as StateId).into_iter().map(with_class))
    };
    for state in 0..graph.states() {
        let expected = if state < graph.expanded() { edges(whole, state) } else { Vec::new() };
        assert_eq!(edges(graph, state), expected, "seed {seed}");
    }
    for condition in conditions.iter().flat_map(|condition| [condition.clone(), !condition.clone()]) {
        let expected = whole.satisfying(&condition).unwrap();
        assert_eq!(graph.satisfying(&condition).unwrap(), expected[..graph.states()], "seed {seed}");
    }
}

#[test]
fn time_runs_out_even_within_one_state() {
    let mut gts = Gts::random(0);
    let choice = gts.temporaries.push(Temporary { name: "choice".into(), dimensions: Vec::new() });
    let choose = Stmt::Choose { target: Place::scalar(choice), low: 0.into(), high: (1 << 60).into() };
    gts.solver.initial = vec![choose, Stmt::Assume(Expr::from(choice).equals(7))];
    let timeout = std::time::Duration::from_millis(100);
    assert_eq!(count(&mut gts, &Budget::new(Some(1), None, Some(timeout))).limit, Some(Limit::Time(timeout)));
}

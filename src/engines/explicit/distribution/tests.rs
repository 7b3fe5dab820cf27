//! Several ranks, as threads, against one rank and against the definitions.

use fastrand::Rng;

use crate::engines::explicit::search::{Purpose, Search};
use crate::engines::explicit::{Observer, check, count, in_pool};
use crate::gts::{Gts, Range, Role};
use crate::host::budget::{Budget, Limit};
use crate::host::cluster::Cluster;
use crate::languages::{self, Reading};
use crate::logic::audit::{System, case};
use crate::logic::{Answer, Body, Logic, Property, Query, Verdict};
use crate::source::Source;

/// What each rank answers. `memory` is that of the last.
fn on_ranks<T: Send>(
    ranks: usize,
    gts: &Gts,
    memory: Option<u64>,
    ask: impl Fn(&mut Gts, &Budget) -> T + Sync,
) -> Vec<T> {
    Cluster::of_threads(ranks, |cluster| {
        let mut budget = Budget::new(Some(1 + cluster.rank % 2), memory.filter(|_| cluster.rank + 1 == ranks), None);
        budget.cluster = Some(cluster);
        ask(&mut gts.clone(), &budget)
    })
}

fn compile(text: &str) -> Gts {
    languages::compile(&Source::new("model", text), &Reading::default(), &mut Vec::new()).unwrap()
}

fn verdicts(answer: &Answer) -> Vec<Verdict> {
    answer.findings.iter().map(|finding| finding.verdict).collect()
}

#[test]
fn counts_marks_and_shortest_paths_do_not_depend_on_the_ranks() {
    for seed in 0..60 {
        let (mut gts, mut random) = (Gts::random(seed), Rng::with_seed(seed));
        // Wide enough to be compressed, in some cases only once the bounds have grown.
        for variable in gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing && seed % 2 == 1) {
            variable.domain = variable.domain.hull(Range::new(0, [3, i64::MAX][random.usize(..2)]));
        }
        let ask = |gts: &mut Gts, budget: &Budget| {
            let (counted, met) =
                (count(gts, budget), check(gts, Query { properties: &[], fair: false }, budget).survey);
            let mut faults = Vec::from_iter(met.faults.iter().map(|path| path.steps.len()));
            faults.sort_unstable();
            let deadlock = met.deadlock.map(|path| path.steps.len());
            (counted.states, counted.transitions, counted.deadlocks, met.complete, met.marks, deadlock, faults)
        };
        let alone = ask(&mut gts.clone(), &Budget::new(Some(1), None, None));
        on_ranks(2 + seed as usize % 3, &gts, None, ask)
            .iter()
            .for_each(|answer| assert_eq!(*answer, alone, "seed {seed}"));
    }
}

#[test]
fn verdicts_are_right_and_their_evidence_shows_them() {
    let mut audited = 0;
    for seed in 0..120 {
        let ((gts, mut formulas), fair) = (case(seed), seed % 2 == 1);
        let Some(system) = System::new(&gts, fair, 40) else { continue };
        let mut bodies = Vec::from_iter((0..5).map(|round| Body::Branching(formulas.branching(1 + round % 3))));
        bodies.extend((0..3).map(|round| Body::Linear(formulas.linear(1 + round % 3))));
        let properties = Vec::from_iter(bodies.iter().map(|body| Property::new("", body.clone())));
        let ask = |gts: &mut Gts, budget: &Budget| check(gts, Query { properties: &properties, fair }, budget);
        let (alone, answers) =
            (ask(&mut gts.clone(), &Budget::default()), on_ranks(2 + seed as usize % 3, &gts, None, ask));
        answers.iter().for_each(|answer| assert_eq!(verdicts(answer), verdicts(&alone), "seed {seed}"));
        for ((body, finding), alone) in bodies.iter().zip(&answers[0].findings).zip(&alone.findings) {
            system.audit(body, finding, seed);
            assert_eq!(finding.vacuity, alone.vacuity, "seed {seed}");
            audited += 1;
        }
    }
    assert!(audited > 400, "only {audited} findings were audited");
}

#[test]
fn a_limit_on_one_rank_leaves_open_only_what_is_undecided() {
    let gts =
        compile("Chart C is Vars: a; b; c; Transitions: S -> S { - / a++ } S -> S { - / b++ } S -> S { - / c++ } end");
    let read = |text| Property::parse(&Source::new("", text), Logic::Uctl, &gts, &mut Vec::new()).unwrap();
    let properties = ["AG C.a >= 0", "AG C.a + C.b < 20", "AG EX C.c < 3"].map(read);
    let ask = |gts: &mut Gts, budget: &Budget| check(gts, Query { properties: &properties, fair: false }, budget);
    for answer in on_ranks(3, &gts, Some(3 << 20), ask) {
        assert_eq!(verdicts(&answer), [Verdict::Unknown, Verdict::Fails, Verdict::Fails]);
        assert_eq!(answer.survey.limit, Some(Limit::Memory(3 << 20)));
        assert_eq!(answer.findings[1].evidence.as_ref().unwrap().trace().unwrap().steps.len(), 20);
    }
}

#[test]
fn states_keep_their_owners_as_they_grow_wide_and_negative() {
    let class = "Class Stack is Vars: items: int[]; Transitions:
        S -> S { - [items.length < 5] / items := items + [0 - 1000000 * items.length] }
        S -> S { - [items.length > 0] / items := items.tail } end Stack";
    let gts = compile(&format!("{class} Objects: a, b: Stack"));
    let states = |gts: &mut Gts, budget: &Budget| count(gts, budget).states;
    let alone = states(&mut gts.clone(), &Budget::default());
    assert_eq!(on_ranks(3, &gts, None, states), vec![alone; 3]);
}

#[test]
fn unequal_shares_make_the_search_start_again_with_the_same_result() {
    // The short walks of the tests see only `early` change, which is then the same in nearly all states.
    let gts = compile(
        "Chart C is Vars: early; a; b; c; Transitions:
         S -> S { - [early < 4] / early++ } S -> S { - [early < 4] / early := early + 2 } S -> T { - [early >= 4] / early := 0 }
         T -> T { - [a < 30] / a++ } T -> T { - [b < 30] / b++ } T -> T { - [c < 30] / c++ } end",
    );
    let search = |gts: &mut Gts, budget: &Budget| {
        in_pool(budget, || {
            let (mut search, mut space) = Search::start(gts, Observer::nothing(), Purpose::Count, budget).unwrap();
            search.run(&mut space, usize::MAX, |_| false).unwrap();
            assert!(space.extent.states > space.extent.total_states() / 3);
            (search.has_restarted, space.extent.total_states())
        })
    };
    assert_eq!(on_ranks(2, &gts, None, search), [(true, 6 + 31 * 31 * 31); 2]);
}

//! Runs concurrent threads of behaviours within one step, in every order that can differ.
//!
//! Each thread is cut into segments, and has a counter that names its next one. A pass runs, in the order of
//! the text, every segment that a counter names. A segment that starts with a contested behaviour runs
//! only on its thread's turn, and between two passes the step chooses whose turn it is.

use super::Lowering;
use super::choices::greatest_product;
use super::evaluate::Running;
use super::firing::Firing;
use crate::gts::{Assumption, Expr, Place, Stmt, TemporaryId};
use crate::languages::statechart::analysis::{Contested, MAX_ORDERS, Turns};
use crate::languages::statechart::model::{Action, ActionKind, ObjectId, Transition, TransitionId};

/// The value of the counter of a thread that has ended, or has not begun.
const IDLE: i64 = 0;

struct Scheduler<'a> {
    contested: Contested<'a>,
    /// Each thread's counter, and whether it waits for its turn.
    threads: Vec<Thread>,
    segments: Vec<Segment>,
    last_label: i64,
}

#[derive(Clone, Copy)]
struct Thread {
    counter: TemporaryId,
    is_waiting: TemporaryId,
}

struct Segment {
    condition: Expr,
    body: Vec<Stmt>,
}

fn set(temporary: TemporaryId, value: impl Into<Expr>) -> Stmt {
    Stmt::Assign(Place::scalar(temporary), value.into())
}

impl<'a> Scheduler<'a> {
    fn new(contested: Contested<'a>) -> Self {
        Self { contested, threads: Vec::new(), segments: Vec::new(), last_label: IDLE }
    }

    fn label(&mut self) -> i64 {
        self.last_label += 1;
        self.last_label
    }

    /// Starts the segment that runs once a thread is at `label` and `is_ready` holds.
    fn open(&mut self, thread: Thread, label: i64, is_ready: Expr) {
        let condition = Expr::from(thread.counter).equals(label).and(is_ready);
        self.segments.push(Segment { condition, body: Vec::new() });
    }

    fn out(&mut self) -> &mut Vec<Stmt> {
        &mut self.segments.last_mut().expect("a thread starts with a segment").body
    }

    /// Ends the present segment, and goes on in another once `is_ready` holds.
    fn pause(&mut self, thread: Thread, is_ready: Expr) {
        let label = self.label();
        self.out().push(set(thread.counter, label));
        self.open(thread, label, is_ready);
    }

    fn may_pause(&self, actions: &[Action]) -> bool {
        let pauses = |action: &Action| {
            self.contested.contains(action) || matches!(action.kind, ActionKind::Concurrently(_) | ActionKind::Await(_))
        };
        Action::all(actions).into_iter().any(pauses)
    }
}

impl<'a> Lowering<'a> {
    pub fn interleave(&mut self, running: Running, threads: &[Vec<Action>]) -> Vec<Stmt> {
        let threads: Vec<&[Action]> = threads.iter().map(Vec::as_slice).collect();
        let scheduler = Scheduler::new(Contested::among(&threads).with_nested(&threads));
        self.schedule(scheduler, threads.into_iter().map(|thread| (running, true.into(), thread)).collect())
    }

    /// If the behaviours of transitions that fire together have to take turns, a bound on the ways they can run.
    pub fn interleaved_ways(&mut self, object: ObjectId, members: &[TransitionId], width: usize) -> Option<usize> {
        let (class, chart) = (self.model.class_of(object), self.model.chart_of(object));
        let transitions: Vec<&Transition> = members.iter().map(|&member| &class.transitions[member]).collect();
        let stays_in_its_region = |transition: &&Transition| {
            let leaves = |kind: &ActionKind| matches!(kind, ActionKind::Traverse(arrow) if !chart.contains(transition.route.scope, class.arrows[*arrow].route.scope));
            !Action::any(&transition.actions, &leaves)
        };
        if !class.is_drawn || width < 2 || !transitions.iter().all(stays_in_its_region) {
            return None;
        }
        let contested = self.contested(object, members);
        if transitions.iter().all(|transition| contested.turns(&transition.actions).count < 2) {
            return None;
        }
        let threads: Vec<&[Action]> = transitions.iter().map(|transition| &transition.actions[..]).collect();
        let contested = contested.with_nested(&threads);
        let greatest = |measure: fn(Turns) -> usize| {
            let mut sizes: Vec<usize> = threads.iter().map(|thread| measure(contested.turns(thread))).collect();
            sizes.sort();
            sizes.into_iter().rev().take(width).sum()
        };
        let orders = Turns { count: greatest(|turns| turns.count), width: greatest(|turns| turns.width) }.orders();
        if orders > MAX_ORDERS {
            let text = "the transitions that fire with this one have too many orders, so each runs without a break";
            let assumption = Assumption::lossy(text, &transitions[0].span);
            self.gts.assumptions.listed.extend(Some(assumption).filter(|it| !self.model.assumptions.contains(it)));
            return None;
        }
        Some(orders.saturating_mul(greatest_product(threads.into_iter().map(Action::ways_in_any_one_order), width)))
    }

    /// Runs the members of a firing for which `fires` holds.
    pub fn interleave_members(&mut self, firing: &Firing, fires: Vec<Expr>) -> Vec<Stmt> {
        let transitions = &self.model.class_of(firing.object).transitions;
        let threads: Vec<&[Action]> = firing.members.iter().map(|&member| &transitions[member].actions[..]).collect();
        let scheduler = Scheduler::new(self.contested(firing.object, &firing.members).with_nested(&threads));
        let members = firing.members.iter().zip(fires).zip(threads);
        self.schedule(scheduler, members.map(|((&it, fires), thread)| (firing.running(it), fires, thread)).collect())
    }

    fn contested(&self, object: ObjectId, members: &[TransitionId]) -> Contested<'a> {
        let (transitions, chart) = (&self.model.class_of(object).transitions, self.model.chart_of(object));
        let threads: Vec<&[Action]> = members.iter().map(|&member| &transitions[member].actions[..]).collect();
        let scope = |at: usize| transitions[members[at]].route.scope;
        Contested::among_some(&threads, |one, other| chart.are_orthogonal(scope(one), scope(other)))
    }

    fn schedule(&mut self, mut scheduler: Scheduler, threads: Vec<(Running, Expr, &[Action])>) -> Vec<Stmt> {
        let turns: usize = threads.iter().map(|(.., actions)| scheduler.contested.turns(actions).count).sum();
        let passes = self.temporary("passes");
        let mut starts = vec![set(passes, 0)];
        for (running, runs, actions) in threads {
            let (thread, label) = (self.thread(&mut scheduler), scheduler.label());
            starts.push(set(thread.counter, runs.select(label, IDLE)));
            self.segments(&mut scheduler, running, thread, label, actions, IDLE);
        }
        let Scheduler { threads, segments, .. } = scheduler;
        let mut round: Vec<Stmt> =
            segments.into_iter().flat_map(|it| Stmt::branch(it.condition, it.body, Vec::new())).collect();
        let waiting = threads.iter().fold(Expr::from(0), |count, thread| count + Expr::from(thread.is_waiting));
        let waiting = self.remember("waiting", waiting, &mut round);
        round.extend(Stmt::branch(waiting.clone().equals(0), vec![Stmt::Break], Vec::new()));
        let turn = self.temporary("turn");
        let mut choice = Vec::new();
        let chosen = self.next_choice(waiting.clone(), &mut choice);
        choice.push(set(turn, chosen));
        round.extend(Stmt::branch(waiting.greater(1), choice, vec![set(turn, 0)]));
        for thread in &threads {
            let served = vec![set(thread.is_waiting, Expr::from(turn).differs(0)), set(turn, Expr::from(turn) - 1)];
            round.extend(Stmt::branch(Expr::from(thread.is_waiting).differs(0), served, Vec::new()));
        }
        let is_busy = Expr::any(threads.iter().map(|thread| Expr::from(thread.counter).differs(IDLE)));
        // The count never ends the loop. It shows the exports how far they have to unroll it.
        round.push(set(passes, Expr::from(passes) + 1));
        let is_busy = Expr::from(passes).at_most(turns as i64).and(is_busy);
        let resets = threads.iter().flat_map(|thread| [set(thread.counter, IDLE), set(thread.is_waiting, 0)]);
        resets.chain(starts).chain([Stmt::While { condition: is_busy, body: round }]).collect()
    }

    fn thread(&mut self, scheduler: &mut Scheduler) -> Thread {
        let thread = Thread { counter: self.temporary("segment"), is_waiting: self.temporary("is_waiting") };
        scheduler.threads.push(thread);
        thread
    }

    /// Adds the segments of a block that a thread starts at the label `first`, and leaves for `next`.
    fn segments(
        &mut self,
        scheduler: &mut Scheduler,
        running: Running,
        thread: Thread,
        first: i64,
        actions: &[Action],
        next: i64,
    ) {
        scheduler.open(thread, first, true.into());
        for action in actions {
            if scheduler.contested.contains(action) {
                scheduler.out().push(set(thread.is_waiting, 1));
                scheduler.pause(thread, Expr::from(thread.is_waiting).equals(0));
            }
            let blocks = action.blocks();
            match &action.kind {
                ActionKind::Await(condition) => {
                    let is_ready = self.checked(running, condition, &mut Vec::new()).truth();
                    scheduler.pause(thread, is_ready);
                }
                ActionKind::Concurrently(_) => self.fork_and_join(scheduler, running, thread, &blocks),
                ActionKind::If { .. } | ActionKind::Choose(_) if blocks.iter().any(|it| scheduler.may_pause(it)) => {
                    self.branch_and_merge(scheduler, running, thread, action);
                }
                _ => {
                    let lowered = self.actions(running, std::slice::from_ref(action));
                    scheduler.out().extend(lowered);
                }
            }
        }
        scheduler.out().push(set(thread.counter, next));
    }

    fn fork_and_join(&mut self, scheduler: &mut Scheduler, running: Running, parent: Thread, blocks: &[&[Action]]) {
        let children: Vec<(Thread, i64)> = blocks.iter().map(|_| (self.thread(scheduler), scheduler.label())).collect();
        let joined = scheduler.label();
        scheduler.out().extend(children.iter().map(|&(child, label)| set(child.counter, label)));
        scheduler.out().push(set(parent.counter, joined));
        for (&(child, label), block) in children.iter().zip(blocks) {
            self.segments(scheduler, running, child, label, block, IDLE);
        }
        scheduler.open(parent, joined, Expr::all(children.iter().map(|it| Expr::from(it.0.counter).equals(IDLE))));
    }

    fn branch_and_merge(&mut self, scheduler: &mut Scheduler, running: Running, thread: Thread, action: &Action) {
        let blocks = action.blocks();
        let (labels, merged) = (blocks.iter().map(|_| scheduler.label()).collect::<Vec<_>>(), scheduler.label());
        let out = scheduler.out();
        if let ActionKind::If { condition, .. } = &action.kind {
            let condition = self.checked(running, condition, out).truth();
            out.push(set(thread.counter, condition.select(labels[0], labels[1])));
        } else {
            self.one_of(labels.iter().map(|&label| vec![set(thread.counter, label)]).collect(), out);
        }
        for (label, block) in labels.into_iter().zip(blocks) {
            self.segments(scheduler, running, thread, label, block, merged);
        }
        scheduler.open(thread, merged, true.into());
    }
}

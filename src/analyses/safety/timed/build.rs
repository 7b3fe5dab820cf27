//! Gives each transition of a GTS its clock, and the failure that it counts as.

use std::cmp::Reverse;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Activity, Clock, ClockId, Delay, Rank, TimedModel};
use crate::analyses::safety::{FailureId, Failures};
use crate::gts::ids::IdVec;
use crate::gts::reliability::{BasicEvent, Law};
use crate::gts::{Condition, ConditionKind, Expr, Gts, Name, Place, Range, Role, Sort, Stmt, Transition, TransitionId};
use crate::source::Span;

/// As far as an `integer` may grow. The bodies check it.
const INTEGERS: Range = Range { low: i32::MIN as i64, high: i32::MAX as i64 };

struct Builder<'a> {
    gts: Gts,
    clocks: IdVec<ClockId, Clock>,
    activities: IdVec<TransitionId, Activity>,
    /// An event, and the transition if each has a delay of its own.
    known: FxHashMap<(Name, Option<TransitionId>), ClockId>,
    /// The clocks with a `constant` law outside a bucket, and when each is enabled.
    constants: IndexMap<ClockId, Vec<TransitionId>>,
    events: FxHashMap<&'a Name, &'a BasicEvent>,
}

impl TimedModel {
    /// The part of a model that bears on the top event. `None` for a model that is no network of events over scalars.
    pub fn new(model: &Gts, top: &Expr, failures: &Failures) -> Option<Self> {
        let is_flat = model.variables.iter().all(|variable| variable.dimensions.is_empty());
        if !is_flat || (model.network.events.is_empty() && !model.transitions.is_empty()) {
            return None;
        }
        let mut builder = Builder {
            gts: model.without_transitions(),
            clocks: IdVec::default(),
            activities: IdVec::default(),
            known: FxHashMap::default(),
            constants: IndexMap::new(),
            events: model.reliability.events.iter().map(|event| (&event.label, event)).collect(),
        };
        let coincidences: FxHashSet<&TransitionId> = model.network.coincidences.iter().collect();
        for (id, transition) in model.transitions.entries().filter(|(id, _)| !coincidences.contains(id)) {
            builder.add(transition, model.reliability.delay_per_transition.then_some(id), failures);
        }
        let draws = builder.add_draws();
        let Builder { gts, clocks, activities, .. } = builder;
        let mut timed = Self { gts, top: top.clone(), clocks: Arc::new(clocks), activities }.cone_of_influence();
        timed.take_turns(&draws);
        Some(timed)
    }

    /// The draws of `constant` laws come first, one by one, and then each set of events that affect each other.
    fn take_turns(&mut self, draws: &[ClockId]) {
        let (is_zero, is_fixed) = (|delay| delay == Delay::Zero, |delay| matches!(delay, Delay::Fixed(_)));
        let mut turns = FxHashMap::default();
        let mut assign = |is_wanted: &dyn Fn(Delay) -> bool| {
            let is_any = self.clocks_in_use().any(|clock| is_wanted(clock.delay));
            let sets = is_any.then(|| self.interfering_sets(|delay| is_zero(delay) || is_wanted(delay)));
            for (turn, set) in (draws.len()..).zip(sets.unwrap_or_default()) {
                let clocks = set.into_iter().map(|transition| self.activities[transition].clock);
                turns.extend(clocks.filter(|&clock| is_wanted(self.clocks[clock].delay)).map(|clock| (clock, turn)));
            }
        };
        assign(&is_zero);
        assign(&is_fixed);
        draws.iter().for_each(|draw| _ = turns.remove(draw));
        let clocks = Arc::get_mut(&mut self.clocks).expect("no part shares them yet");
        turns.into_iter().for_each(|(clock, turn)| clocks[clock].rank.turn = Reverse(turn));
    }
}

impl Gts {
    /// What is needed to run transitions, with room for every value of an `integer`.
    fn without_transitions(&self) -> Self {
        let mut variables = self.variables.clone();
        for variable in variables.iter_mut().filter(|variable| variable.role == Role::Growing) {
            variable.domain = INTEGERS.hull(variable.domain);
        }
        Self {
            variables,
            temporaries: self.temporaries.clone(),
            tables: self.tables.clone(),
            definitions: self.definitions.clone(),
            constraints: self.constraints.clone(),
            solver: self.solver.clone(),
            components: self.components.clone(),
            ..Self::default()
        }
    }
}

impl Builder<'_> {
    /// Splits the transition where its optional members decide which event times it, or which has failed.
    fn add(&mut self, transition: &Transition, own_delay: Option<TransitionId>, failures: &Failures) {
        let labels = labels(&transition.body, &true.into());
        let has_law = |name: &Name| self.events.get(name).is_some_and(|event| event.law.is_some());
        let guard = transition.guard.iter().filter(|condition| condition.kind != ConditionKind::Urgency);
        let plain =
            Transition { guard: guard.cloned().collect(), body: unlabelled(&transition.body), ..transition.clone() };
        for (timed_when, timer) in first_of(&labels, has_law) {
            let event = timer.or(labels.first().map(|(_, name)| name));
            let clock = self.clock(event.unwrap_or(&transition.name.as_str().into()), own_delay, &transition.origin);
            if let [Stmt::Fault { .. }] = plain.body[..] {
                // It only reports that the state is in error, which counts once nothing else is pending.
                (self.clocks[clock].delay, self.clocks[clock].rank.priority) = (Delay::Zero, i64::MIN);
            }
            // What follows for certain is no failure of the events that it drives.
            let is_driven = matches!(self.clocks[clock].delay, Delay::Zero | Delay::Fixed(_));
            let failure_of = |name: &Name| failures.find(name).filter(|_| !is_driven || timer == Some(name));
            for (failed_when, failed) in first_of(&labels, |name| failure_of(name).is_some()) {
                let case = timed_when.clone().and(failed_when);
                let mut variant = plain.clone();
                variant.guard.extend((!case.is_true()).then(|| Condition::new(ConditionKind::Member, "", case)));
                let id = self.push(variant, clock, failed.and_then(failure_of));
                self.constants.entry(clock).and_modify(|transitions| transitions.push(id));
            }
        }
    }

    fn push(&mut self, transition: Transition, clock: ClockId, failure: Option<FailureId>) -> TransitionId {
        self.activities.push(Activity { clock, failure });
        self.gts.transitions.push(transition)
    }

    fn clock(&mut self, name: &Name, own_delay: Option<TransitionId>, origin: &Span) -> ClockId {
        if let Some(&known) = self.known.get(&(name.clone(), own_delay)) {
            return known;
        }
        let undeclared = BasicEvent::new(name.clone());
        let event = self.events.get(name).copied().unwrap_or(&undeclared);
        let delay = match event.law {
            _ if event.takes_no_time() => Delay::Zero,
            Some(Law::Constant { .. }) => Delay::Zero,
            Some(Law::Exponential { rate }) => Delay::Exponential { rate },
            Some(Law::Weibull { scale, shape }) => Delay::Weibull { scale, shape },
            Some(Law::Dirac { delay }) => Delay::Fixed(delay),
            Some(Law::Uniform { low, high }) => Delay::Uniform { low, high },
            Some(Law::Other { .. }) | None => Delay::Unknown,
        };
        let is_lone_constant = delay == Delay::Zero && !event.takes_no_time();
        let clock = self.clocks.push(Clock {
            event: name.clone(),
            delay,
            rank: Rank { priority: event.priority, turn: Reverse(0) },
            weight: event.weight(),
            memory: event.memory && delay.ages(),
            is_lone_constant,
            origin: origin.clone(),
            ambiguous: false.into(),
        });
        if is_lone_constant {
            self.constants.insert(clock, Vec::new());
        }
        self.known.insert((name.clone(), own_delay), clock);
        clock
    }

    /// A `constant` law outside a bucket is a choice between its event and declining. That is remembered
    /// until the event is disabled. Gives the clocks of these choices.
    fn add_draws(&mut self) -> Vec<ClockId> {
        let mut draws = Vec::new();
        for (turn, (clock, transitions)) in std::mem::take(&mut self.constants).into_iter().enumerate() {
            let first = self.gts.transitions[transitions[0]].clone();
            let name = format!("{} has declined", self.clocks[clock].event);
            let declined = self.gts.add_variable(name, Sort::Bool, Range::BOOL, Vec::new());
            self.gts.variables[declined].component = first.movers.first().map_or(first.owner, |mover| mover.component);
            let condition = |test| Condition::new(ConditionKind::Scheduling, "", test);
            let (undecided, enabled) = (
                !Expr::from(declined),
                Expr::any(transitions.iter().map(|&transition| self.gts.transitions[transition].enabled())),
            );
            transitions.iter().for_each(|&id| self.gts.transitions[id].guard.push(condition(undecided.clone())));
            self.clocks[clock].rank.turn = Reverse(turn);
            draws.push(clock);

            let Clock { rank, weight, .. } = self.clocks[clock];
            let decline = (undecided.and(enabled.clone()), true, rank, 1.0 - weight);
            let forget = (Expr::from(declined).and(!enabled), false, Rank { priority: i64::MAX, ..rank }, 1.0);
            for (test, value, rank, weight) in [decline, forget] {
                let (event, origin) = (self.clocks[clock].event.clone(), first.origin.clone());
                let clock = Clock {
                    event,
                    delay: Delay::Zero,
                    rank,
                    weight,
                    memory: false,
                    is_lone_constant: true,
                    origin,
                    ambiguous: false.into(),
                };
                let (clock, body) =
                    (self.clocks.push(clock), vec![Stmt::Assign(Place::scalar(declined), value.into())]);
                self.push(Transition { guard: vec![condition(test)], body, ..first.clone() }, clock, None);
                draws.push(clock);
            }
        }
        draws
    }
}

/// The labels of a composed body, each with the condition on the source state under which it is emitted.
fn labels(body: &[Stmt], when: &Expr) -> Vec<(Expr, Name)> {
    let of_stmt = |stmt: &Stmt| match stmt {
        Stmt::Emit(label) => vec![(when.clone(), label.name.clone())],
        Stmt::If { condition, then, otherwise } => {
            let arms = [(then, condition.clone()), (otherwise, !condition.clone())];
            arms.into_iter().flat_map(|(arm, condition)| labels(arm, &when.clone().and(condition))).collect()
        }
        _ => Vec::new(),
    };
    body.iter().flat_map(of_stmt).collect()
}

/// Which wanted label comes first, if any does, by cases that exclude each other.
fn first_of(labels: &[(Expr, Name)], is_wanted: impl Fn(&Name) -> bool) -> Vec<(Expr, Option<&Name>)> {
    let (mut cases, mut none_yet) = (Vec::new(), Expr::from(true));
    for (when, name) in labels.iter().filter(|(_, name)| is_wanted(name)) {
        cases.push((none_yet.clone().and(when.clone()), Some(name)));
        none_yet = none_yet.and(!when.clone());
    }
    cases.push((none_yet, None));
    cases.retain(|(when, _)| !when.is_false());
    cases
}

fn unlabelled(body: &[Stmt]) -> Vec<Stmt> {
    let kept = body.iter().filter(|stmt| !matches!(stmt, Stmt::Emit(_) | Stmt::Mark(_) | Stmt::Note(_)));
    kept.map(|stmt| stmt.map_blocks(unlabelled)).collect()
}

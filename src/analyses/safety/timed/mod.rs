//! The one meaning of events in time, which is that of a generalised semi-Markov process.
//!
//! Every transition belongs to a [`Clock`]. A clock draws its delay when one of its transitions becomes
//! enabled, and loses it when none is. The clock that runs out first fires. Clocks without a delay go
//! before all others, by [`Rank`], and then by chance. A state in which none of them is enabled is *stable*.
//!
//! [`build`] reads that from a GTS, [`dependence`] finds what affects what, and [`slice`] cuts out
//! parts. [`machine`] computes the moves of a state on native code, and [`graph`] remembers them.

mod build;
mod dependence;
mod graph;
mod machine;
mod slice;
mod ticks;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indexmap::IndexMap;

pub use self::graph::{Graph, Node, NodeId};
pub use self::machine::{Machine, Move, Stepper};
pub use self::slice::Part;
pub use self::ticks::Ticks;
use super::FailureId;
use crate::gts::ids::{IdVec, ids};
use crate::gts::{Condition, ConditionKind, Definition, Expr, Gts, Name, Range, Role, Sort, Stmt, TransitionId};
use crate::source::{Diagnostic, Span, grouped, listed};

ids!(ClockId);

/// So many instantaneous events in a row are taken never to end.
pub const LONGEST_CASCADE: usize = 200_000;

/// An error lists no more events than this.
const MOST_NAMED: usize = 8;

#[derive(Clone)]
pub struct TimedModel {
    /// Its guards know nothing of time, and its bodies emit no labels.
    pub gts: Gts,
    pub top: Expr,
    /// Shared with the model that this one is a part of.
    pub clocks: Arc<IdVec<ClockId, Clock>>,
    pub activities: IdVec<TransitionId, Activity>,
}

/// When a transition fires, and what that counts as.
#[derive(Clone, Copy, Debug)]
pub struct Activity {
    pub clock: ClockId,
    pub failure: Option<FailureId>,
}

#[derive(Debug)]
pub struct Clock {
    /// The event whose law it follows.
    pub event: Name,
    pub delay: Delay,
    pub rank: Rank,
    /// Among clocks of one rank that are due together, its chance is in proportion to this.
    pub weight: f64,
    /// It keeps the rest of its delay while it is disabled.
    pub memory: bool,
    /// Its event has a `constant` law outside a bucket, so its weight is its chance whatever else is enabled.
    pub is_lone_constant: bool,
    pub origin: Span,
    /// It has been seen to lead to several states at once.
    ambiguous: AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delay {
    Zero,
    Exponential {
        rate: f64,
    },
    Weibull {
        scale: f64,
        shape: f64,
    },
    Fixed(f64),
    Uniform {
        low: f64,
        high: f64,
    },
    /// No law tells, so it may be any.
    Unknown,
}

/// Of the clocks that are due together, one of the highest rank fires.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    priority: i64,
    /// Events that cannot affect each other take turns, which spares their interleavings.
    turn: Reverse<usize>,
}

impl Delay {
    /// Whether what is left of it depends on how long it has run.
    pub fn ages(self) -> bool {
        matches!(self, Self::Weibull { .. } | Self::Fixed(_) | Self::Uniform { .. })
    }

    /// The shortest and the longest that it can be, if it must run out by some date.
    pub fn bounds(self) -> Option<(f64, f64)> {
        match self {
            Self::Fixed(delay) => Some((delay, delay)),
            Self::Uniform { low, high } => Some((low, high)),
            _ => None,
        }
    }
}

impl TimedModel {
    /// The clock of each transition, with repeats.
    pub fn clocks_in_use(&self) -> impl Iterator<Item = &Clock> {
        self.activities.iter().map(|activity| &self.clocks[activity.clock])
    }

    /// The clocks that no law times. A change of free flows alone is no event, and is left out.
    pub fn lawless_clocks(&self) -> impl Iterator<Item = &Clock> {
        let events = self.clocks_in_use().zip(self.gts.transitions.iter()).filter(|(_, each)| !each.must_change);
        events.map(|(clock, _)| clock).filter(|clock| clock.delay == Delay::Unknown)
    }

    /// Whether every delay is zero or exponential.
    pub fn is_markovian(&self) -> bool {
        self.lawless_clocks().next().is_none() && !self.clocks_in_use().any(|clock| clock.delay.ages())
    }

    pub fn is_instantaneous(&self, transition: TransitionId) -> bool {
        self.clocks[self.activities[transition].clock].delay == Delay::Zero
    }

    /// The clocks that were seen to lead to several states at once.
    pub fn ambiguous_clocks(&self) -> impl Iterator<Item = &Clock> {
        self.clocks.iter().filter(|clock| clock.ambiguous.load(Ordering::Relaxed))
    }

    /// A GTS with the same runs, for engines that know no clocks. There is none if two delays race, if a
    /// step may be an error, or if a constraint may block an instantaneous event, which its guard would not show.
    pub fn untimed(&self) -> Option<Gts> {
        let clocks = self.activities.iter().map(|activity| activity.clock);
        let mut bounded = clocks.filter(|&clock| self.clocks[clock].delay.bounds().is_some());
        let is_race = bounded.next().is_some_and(|first| bounded.any(|other| other != first));
        let may_block =
            !self.gts.constraints.is_empty() && self.clocks_in_use().any(|clock| clock.delay == Delay::Zero);
        let mut may_fault = false;
        for transition in self.gts.transitions.iter() {
            Stmt::walk(&transition.body, &mut |stmt| may_fault |= matches!(stmt, Stmt::Fault { .. }));
        }
        if is_race || may_block || may_fault {
            return None;
        }
        let mut levels: BTreeMap<Option<Rank>, Vec<TransitionId>> = BTreeMap::new();
        for (id, clock) in self.activities.ids().zip(self.clocks_in_use()) {
            levels.entry((clock.delay == Delay::Zero).then_some(clock.rank)).or_default().push(id);
        }
        let (mut gts, mut pending) = (self.gts.clone(), Expr::from(false));
        for level in levels.values().rev() {
            for &id in level.iter().filter(|_| !pending.is_false()) {
                let waits = Condition::new(ConditionKind::Urgency, "nothing goes first", !pending.clone());
                gts.transitions[id].guard.push(waits);
            }
            let value = pending.or(Expr::any(level.iter().map(|&id| self.gts.transitions[id].enabled())));
            let (name, origin) = ("something goes first".into(), gts.transitions[level[0]].origin.clone());
            pending = gts.definitions.push(Definition { name, sort: Sort::Bool, value, origin }).into();
        }
        for variable in gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing) {
            variable.domain = Range::point(variable.initial.as_ref().map_or(0, |initial| initial.get([])));
        }
        Some(gts)
    }

    /// The model in which instantaneous events of one priority fire in the order of their transitions.
    /// Those that have the same guard, or a weight, are still a choice.
    pub fn in_one_order(&self) -> Self {
        let mut rivals: IndexMap<Expr, Vec<ClockId>> = IndexMap::new();
        for id in self.activities.ids().filter(|&id| self.is_instantaneous(id)) {
            rivals.entry(self.gts.transitions[id].enabled()).or_default().push(self.activities[id].clock);
        }
        let copy = |clock: &Clock| Clock {
            event: clock.event.clone(),
            origin: clock.origin.clone(),
            ambiguous: false.into(),
            ..*clock
        };
        let mut clocks: IdVec<ClockId, Clock> = self.clocks.iter().map(copy).collect();
        let is_plain = |clock: &ClockId| self.clocks[*clock].weight == 1.0 && !self.clocks[*clock].is_lone_constant;
        for (turn, rivals) in (usize::MAX / 2..).zip(rivals.values().filter(|rivals| rivals.iter().all(is_plain))) {
            rivals.iter().for_each(|&clock| clocks[clock].rank.turn = Reverse(turn));
        }
        Self { clocks: Arc::new(clocks), ..self.clone() }
    }

    /// The error for instantaneous events that keep each other going.
    pub fn endless(&self, clocks: impl IntoIterator<Item = ClockId>) -> Diagnostic {
        let events: BTreeMap<&Name, &Span> =
            clocks.into_iter().map(|clock| (&self.clocks[clock].event, &self.clocks[clock].origin)).collect();
        let mut names: Vec<String> = events.keys().take(MOST_NAMED).map(|name| format!("`{name}`")).collect();
        names.extend((events.len() > MOST_NAMED).then(|| format!("{} more", grouped(events.len() - MOST_NAMED))));
        let message = match &names[..] {
            [only] => format!("the instantaneous event {only} fires without end, so time stops"),
            _ => format!("the instantaneous events {} fire without end, so time stops", listed(&names, "and")),
        };
        let error = events.values().take(MOST_NAMED).fold(Diagnostic::error(message), |error, origin| error.at(origin));
        error.note("give one a delay, or a guard that its own effect makes false")
    }
}

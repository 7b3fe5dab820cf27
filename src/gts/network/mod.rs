//! Synchronisation vectors and priorities, and their composition into transitions.
//!
//! The meaning is that of Arnold, Point, Griffault and Rauzy, *The AltaRica formalism for
//! describing concurrent systems* (2000). Going up the hierarchy, each component works out its
//! offers, the sets of events that it can fire together:
//!
//! 1. It starts from its own events and the offers of its children.
//! 2. A vector joins one offer for each of its members, and those are no longer offered alone.
//! 3. An offer yields to those of higher priority, wherever they are possible.
//! 4. An offer that a child shows under no event looks like idling, so it may accompany any offer
//!    in which that child takes no part.
//!
//! The root's offers become the transitions. The moves of a vector's members are not multiplied
//! out: the body chooses one for each member.

mod assemble;
mod broadcast;
mod compose;
mod offer;
mod print;
mod priority;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::{ComponentId, Condition, Expr, MarkId, Name, Stmt, TransitionId, VariableId};
use crate::gts::ids::{IdVec, ids};
use crate::source::Span;

ids!(EventId);

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub events: IdVec<EventId, Event>,
    pub vectors: Vec<Vector>,
    pub priorities: Vec<Priority>,
    /// What a component and those below it ask of their state variables, if they ask anything.
    /// Its priorities and broadcasts overlook a step that would break this. It uses no definition.
    pub invariants: FxHashMap<ComponentId, Expr>,
    /// The composed transitions in which events merely coincide, with no vector to join them.
    pub coincidences: Vec<TransitionId>,
}

#[derive(Clone, Debug)]
pub struct Event {
    /// Dotted and unique; the label of the steps it takes part in.
    pub name: Name,
    pub component: ComponentId,
    /// It fires by any one of these that is enabled.
    pub moves: Vec<Move>,
    /// Every ancestor sees it, and not only the parent.
    pub public: bool,
    /// That of a step is the first that its events state.
    pub timing: Option<Timing>,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Goes before every step that is not, and before those whose events have a lower priority number.
    Instantaneous,
    Delayed,
}

/// A transition of one component.
#[derive(Clone, Debug)]
pub struct Move {
    /// Also keeps the updates of bounded variables within their domains.
    pub guard: Vec<Condition>,
    /// Simultaneous, and each of another variable.
    pub updates: Vec<Update>,
    pub fired: Option<MarkId>,
    /// The members of a synchronisation that the front end has composed itself. No vector may name its event.
    pub partners: Vec<Partner>,
    /// Tests for run-time errors, which run before anything is written.
    pub checks: Vec<Stmt>,
    pub origin: Span,
}

/// An event that takes part in the move of another.
#[derive(Clone, Debug)]
pub struct Partner {
    pub event: EventId,
    pub when: Expr,
    pub fired: MarkId,
}

#[derive(Clone, Debug)]
pub struct Update {
    pub variable: VariableId,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Vector {
    pub component: ComponentId,
    /// If the first is an event of the component itself, it stands for the vector further up.
    pub members: Vec<Member>,
    /// How many of the optional members may take part.
    pub quorum: RangeInclusive<usize>,
    pub preference: Preference,
    /// Its optional members may also fire without it.
    pub common_cause: bool,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub event: EventId,
    pub optional: bool,
}

/// Which of the possible sets of optional members take part, by inclusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preference {
    Most,
    Fewest,
}

/// Between events of one component. The order is transitive.
#[derive(Clone, Debug)]
pub struct Priority {
    pub component: ComponentId,
    pub higher: Vec<EventId>,
    pub lower: Vec<EventId>,
    pub origin: Span,
}

impl Move {
    pub fn new(guard: Vec<Condition>, updates: Vec<Update>, origin: &Span) -> Self {
        Self { guard, updates, fired: None, partners: Vec::new(), checks: Vec::new(), origin: origin.clone() }
    }

    pub fn enabled(&self) -> Expr {
        Expr::all(self.guard.iter().map(|condition| condition.test.clone()))
    }
}

impl Vector {
    fn optional(&self) -> impl Iterator<Item = EventId> {
        self.members.iter().filter(|member| member.optional).map(|member| member.event)
    }
}

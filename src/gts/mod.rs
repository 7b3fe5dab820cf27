//! The guarded transition system (GTS): what every language lowers to and every back end reads.
//!
//! A state gives a value to each [`Variable`]. A step takes one [`Transition`] whose guard holds,
//! runs its body, and then lets the free variables take any values that satisfy the constraints.
//!
//! Every value is an integer, and arrays are endless and filled with zeros, so a GTS means the
//! same whatever its bounds. A domain or a dimension only says how much room a back end needs. A
//! write that does not fit is an outcome of its own: the back end calls [`Interpreter::watched_steps`] to
//! learn what the step needs, widens with [`Gts::admit`], and goes on. Identifiers, expressions and
//! [`State`]s all stay valid when bounds grow.

mod access;
mod assumption;
mod bounds;
mod expr;
pub mod flatten;
pub mod ids;
mod interpreter;
pub mod network;
mod outline;
mod print;
#[cfg(test)]
pub mod random;
mod range;
pub mod reliability;
pub mod solver;
mod specialise;
mod state;
mod stmt;
mod term;
mod timing;

use std::sync::Arc;

use crate::gts::ids::{IdVec, ids};
use crate::source::Span;

pub use access::{Dependencies, VariableSet};
pub use assumption::{Assumption, Assumptions};
pub use expr::{Binder, Expr, Node, Operator, Place, Storage};
pub use interpreter::{Event, Exceeded, Interpreter, Path, Step, Write};
pub use outline::{Arrow, Chart, ChartState, ChartStateId, Component, Glossary, Mark, MarkKind, View, ViewKind};
pub use range::Range;
pub use specialise::Folder;
pub use state::{Datum, State};
pub use stmt::{Note, Stmt};
pub use term::{Label, LabelTerm, Names, Sort, Term, Value};
pub use timing::{Invariant, InvariantCase, Timing};

ids!(VariableId, TemporaryId, TableId, DefinitionId, ComponentId, TransitionId, MarkId);

/// A name from the model.
pub type Name = Arc<str>;

#[derive(Clone, Debug, Default)]
pub struct Gts {
    /// The language and dialect it was written in, for display only.
    pub language: &'static str,
    pub variables: IdVec<VariableId, Variable>,
    pub temporaries: IdVec<TemporaryId, Temporary>,
    pub tables: IdVec<TableId, Table>,
    /// Each uses only earlier ones.
    pub definitions: IdVec<DefinitionId, Definition>,
    /// What every state satisfies. A step that would lead to no such state does not exist.
    pub constraints: Vec<Constraint>,
    /// The constraints as a program, for back ends that execute rather than solve.
    pub solver: Solver,
    pub components: IdVec<ComponentId, Component>,
    /// The events, vectors and priorities that the transitions were composed from.
    pub network: network::Network,
    pub transitions: IdVec<TransitionId, Transition>,
    pub state_labels: Vec<StateLabel>,
    pub views: Vec<View>,
    pub glossary: Glossary,
    pub marks: IdVec<MarkId, Mark>,
    pub reliability: reliability::Reliability,
    pub invariants: Vec<Invariant>,
    pub assumptions: Assumptions,
    /// `None` in a model without time.
    pub timing: Option<Timing>,
}

/// A part of the state: a scalar, or an array with a dimension per index.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Dotted and unique.
    pub name: Name,
    pub component: ComponentId,
    pub sort: Sort,
    pub role: Role,
    /// An array's domain includes 0.
    pub domain: Range,
    /// Outermost first, each at least 1.
    pub dimensions: Vec<usize>,
    /// `None` for a scalar that starts at any value of its domain.
    pub initial: Option<Datum>,
    /// What it is to the modeller, should it keep growing: "the queue of `sink`".
    pub description: String,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// No write leaves its bounds; the front end sees to that.
    Bounded,
    /// Its bounds are those met so far, and a write may exceed them.
    Growing,
    /// A scalar that no body writes: after each step it takes any value the constraints allow.
    Free,
}

/// Scratch space within a step. It is written or cleared before it is read.
#[derive(Clone, Debug)]
pub struct Temporary {
    pub name: Name,
    /// Bounds met so far, as for a growing variable. The values have no bound.
    pub dimensions: Vec<usize>,
}

/// A constant array.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: Name,
    pub sort: Sort,
    pub content: Datum,
    /// Large enough for the whole content.
    pub dimensions: Vec<usize>,
    pub origin: Span,
}

/// A function of the state, which is not stored.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Name,
    pub sort: Sort,
    pub value: Expr,
    pub origin: Span,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub test: Expr,
    pub origin: Span,
}

/// Programs of `Choose`, `Assign` and `Assume` whose runs are the solutions of the constraints.
/// They use no definition and no `Before`, and they write each unknown before they read it.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    /// Runs on the initial values. Its unknowns are the variables that have none.
    pub initial: Vec<Stmt>,
    /// Runs after every body that does not fault. Its unknowns are the free variables.
    pub after_step: Vec<Stmt>,
}

/// A guarded command. Synchronisation and priorities are already composed into it.
#[derive(Clone, Debug)]
pub struct Transition {
    /// In the model's words: `Idle -> Busy`, `<t1.approach, c.approach>`.
    pub name: String,
    /// Steps are distinct if their owners, labels or targets differ.
    pub owner: ComponentId,
    /// Who takes part, for fairness.
    pub movers: Vec<Mover>,
    /// A conjunction over the state, with the conditions that transitions share first.
    pub guard: Vec<Condition>,
    pub body: Vec<Stmt>,
    /// A step of this transition that leads back to its source does not exist.
    pub must_change: bool,
    pub origin: Span,
}

#[derive(Clone, Debug)]
pub struct Mover {
    pub component: ComponentId,
    /// Over the source state; not simply true for an optional member of a vector.
    pub takes_part: Expr,
}

/// One conjunct of a guard, with what it takes to say why it is false.
#[derive(Clone, Debug)]
pub struct Condition {
    pub test: Expr,
    pub kind: ConditionKind,
    /// The guard as written, or the name of the event or member waited for.
    pub text: String,
    /// Parts of the text whose values explain it.
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConditionKind {
    /// The component is at the transition's source. If not, the transition is beside the point.
    Location,
    /// The event or the reply that the transition waits for is next.
    Trigger,
    /// A condition that the modeller wrote.
    Guard,
    /// A member of a synchronisation vector is ready.
    Member,
    /// Nothing of higher priority can move, or other bookkeeping that never causes a deadlock.
    Scheduling,
    /// No instantaneous event goes first. Waiting for that does not interrupt a delay.
    Urgency,
}

#[derive(Clone, Debug)]
pub struct Operand {
    pub text: String,
    pub value: Term,
}

/// A state carries `label` where `condition` holds.
#[derive(Clone, Debug)]
pub struct StateLabel {
    pub label: LabelTerm,
    pub condition: Expr,
    pub origin: Span,
}

impl Transition {
    pub fn enabled(&self) -> Expr {
        Expr::all(self.guard.iter().map(|condition| condition.test.clone()))
    }
}

impl Condition {
    pub fn new(kind: ConditionKind, text: impl Into<String>, test: Expr) -> Self {
        Self { test, kind, text: text.into(), operands: Vec::new() }
    }
}

//! The model as its author sees it. None of this changes which steps exist.

use std::collections::BTreeSet;

use super::{ComponentId, Expr, MarkId, Name, Term, Value};
use crate::gts::ids::{IdVec, ids};
use crate::source::Span;

ids!(ChartStateId);

/// An object, or an instance of a node.
#[derive(Clone, Debug)]
pub struct Component {
    /// Dotted and unique.
    pub name: Name,
    /// Its class or node.
    pub type_name: Name,
    pub parent: Option<ComponentId>,
    pub chart: Option<Chart>,
    pub origin: Span,
}

#[derive(Clone, Debug)]
pub struct Chart {
    /// The root first, and parents before their children.
    pub states: IdVec<ChartStateId, ChartState>,
    pub arrows: Vec<Arrow>,
}

#[derive(Clone, Debug)]
pub struct ChartState {
    pub name: Name,
    pub parent: Option<ChartStateId>,
    /// Its children are regions, all active at once.
    pub parallel: bool,
    /// Entering its parent enters it, unless a transition says otherwise.
    pub default: bool,
    /// Where the object is, even while it waits in the middle of a transition.
    pub active: Expr,
    /// What `inState` tests: `active`, less the sources of a transition that is waiting.
    pub observed: Expr,
}

/// A transition as drawn.
#[derive(Clone, Debug)]
pub struct Arrow {
    pub sources: Vec<ChartStateId>,
    pub targets: Vec<ChartStateId>,
    /// Its trigger and guard.
    pub caption: String,
    pub fired: MarkId,
}

/// A value under the name that formulas and traces use for it.
#[derive(Clone, Debug)]
pub struct View {
    /// In full: `meucci.position`, `g.etat`, `v[1].level`.
    pub name: Name,
    pub component: ComponentId,
    pub kind: ViewKind,
    pub value: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewKind {
    /// An attribute or a state variable.
    Stored,
    Flow,
    /// A list of the pending messages.
    Queue,
    /// For formulas only; traces leave it out. Constants are of this kind.
    Auxiliary,
}

/// What a formula about statecharts may name, beside the views.
#[derive(Clone, Debug, Default)]
pub struct Glossary {
    /// In the order of their declaration, the passive ones too.
    pub objects: Vec<Name>,
    /// What belongs to no component: named constants, and the attributes of passive objects.
    pub constants: Vec<(Name, Value)>,
    /// The vectors that UMC 4.4 would shorten, though nothing in the model itself could tell.
    pub trimmed: BTreeSet<Name>,
    /// The labels that rules could give to steps, whether or not any step has them.
    pub labels: Vec<Name>,
}

/// Something whose happening, or never happening, is worth reporting. It is met when a step of a
/// reachable state runs [`Stmt::Mark`](super::Stmt::Mark), or a reachable state satisfies `when`.
#[derive(Clone, Debug)]
pub struct Mark {
    pub kind: MarkKind,
    pub component: ComponentId,
    /// The transition, state, event or hazard, in the model's words.
    pub text: String,
    pub when: Option<Expr>,
    pub origin: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkKind {
    /// A transition of the source fires. Reported if it never does.
    Fired,
    /// A state other than an initial one is entered. Reported if it never is.
    Entered,
    /// An event is discarded. Reported if it is.
    Lost,
    /// Something legal but suspect, such as reading past the end of a vector. Reported if met.
    Hazard,
    /// Another dialect of the language would go differently here. Reported if met.
    Dialect,
    /// A step rests on one of the model's assumptions. Reported with the step.
    Assumed,
}

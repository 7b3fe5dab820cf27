//! The statements of a transition's body.

use super::{Expr, LabelTerm, MarkId, Place, Term, VariableId};
use crate::source::Span;

/// Statements run in order, and each sees what the earlier ones wrote.
#[derive(Clone, Debug)]
pub enum Stmt {
    /// Writes one scalar. No index is negative.
    Assign(Place, Expr),
    /// Zeroes everything under a place that may have fewer indices than dimensions.
    Clear(Place),
    /// Takes out an item along the outermost dimension; the later ones move down.
    Remove {
        array: VariableId,
        index: Expr,
    },
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    /// Always ends: where the modeller's loop might not, it counts rounds and runs `Exceed`.
    While {
        condition: Expr,
        body: Vec<Stmt>,
    },
    /// Leaves the innermost loop.
    Break,
    /// Runs the rest of the step once for each value of `low..=high`, written to a scalar.
    /// It never stands inside `If` or `While`, and no temporary array is written on both sides of it.
    Choose {
        target: Place,
        low: Expr,
        high: Expr,
    },
    /// Drops this step if the condition is false.
    Assume(Expr),
    /// Adds a label to the step's set.
    Emit(LabelTerm),
    Mark(MarkId),
    /// Only for explanations; engines and exporters skip it.
    Note(Note),
    /// A run-time error: the step becomes a self-loop on its source, with only this label.
    Fault {
        label: LabelTerm,
        origin: Span,
    },
    /// The step cannot be computed, so neither can a verdict that depends on it.
    Exceed {
        reason: String,
        origin: Span,
    },
    /// Ends the body here.
    Finish,
}

#[derive(Clone, Debug)]
pub enum Note {
    /// The step takes this message from the queue and acts on it.
    Received(Term),
    /// The step takes this message from the queue and drops it.
    Discarded(Term),
    Sent {
        receiver: Term,
        message: Term,
    },
}

impl Stmt {
    /// `if`, with a constant condition decided at once.
    pub fn branch(condition: Expr, then: Vec<Stmt>, otherwise: Vec<Stmt>) -> Vec<Stmt> {
        match condition.as_constant() {
            Some(0) => otherwise,
            Some(_) => then,
            None if then.is_empty() && otherwise.is_empty() => Vec::new(),
            None => vec![Stmt::If { condition, then, otherwise }],
        }
    }

    /// Calls `visit` on each statement of a block, nested ones included.
    pub fn walk<'a>(block: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
        for stmt in block {
            visit(stmt);
            match stmt {
                Stmt::If { then, otherwise, .. } => {
                    Self::walk(then, visit);
                    Self::walk(otherwise, visit);
                }
                Stmt::While { body, .. } => Self::walk(body, visit),
                _ => {}
            }
        }
    }

    /// The expressions of this statement itself, without those of nested blocks or of notes.
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Stmt::Assign(place, value) => place.indices.iter().chain([value]).collect(),
            Stmt::Clear(place) => place.indices.iter().collect(),
            Stmt::Remove { index, .. } => vec![index],
            Stmt::If { condition, .. } | Stmt::While { condition, .. } | Stmt::Assume(condition) => vec![condition],
            Stmt::Choose { low, high, .. } => vec![low, high],
            Stmt::Emit(label) | Stmt::Fault { label, .. } => label.arguments.iter().flat_map(Term::exprs).collect(),
            Stmt::Break | Stmt::Mark(_) | Stmt::Note(_) | Stmt::Exceed { .. } | Stmt::Finish => Vec::new(),
        }
    }

    /// What this statement itself writes.
    pub fn written(&self) -> Option<super::Storage> {
        match self {
            Stmt::Assign(place, _) | Stmt::Clear(place) | Stmt::Choose { target: place, .. } => Some(place.storage),
            Stmt::Remove { array, .. } => Some((*array).into()),
            _ => None,
        }
    }
}

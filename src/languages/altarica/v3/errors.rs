//! The states in which a model is in error, and the steps that report them.

use indexmap::IndexSet;

use crate::gts::ids::Id;
use crate::gts::solver::prove::always;
use crate::gts::{
    ComponentId, Condition, ConditionKind, Dependencies, Expr, Folder, Gts, Interpreter, LabelTerm, MarkId, Name, Stmt,
    Term, Transition, Value,
};
use crate::languages::altarica::world::{Lowered, Overflow, quoted};
use crate::source::{Diagnostic, Span};

pub struct RunTimeError {
    kind: Kind,
    variable: Name,
    when: Expr,
    /// The assignment at fault.
    origin: Span,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Contradiction,
    /// A division by zero, or a symbol that the variable's domain lacks.
    Undefined,
}

impl RunTimeError {
    /// `None` if it plainly cannot happen.
    pub fn new(kind: Kind, variable: &Name, when: Expr, origin: &Span) -> Option<Self> {
        (!when.is_false()).then(|| Self { kind, variable: variable.clone(), when, origin: origin.clone() })
    }

    /// Ends a step, where the error occurs. Its transition still counts as having fired.
    pub fn check(&self, fired: MarkId) -> Vec<Stmt> {
        Stmt::branch(self.when.clone(), vec![Stmt::Mark(fired), self.fault()], Vec::new())
    }

    fn fault(&self) -> Stmt {
        let kind = match self.kind {
            Kind::Contradiction => "Contradictory_assignments",
            Kind::Undefined => "Undefined_value",
        };
        let arguments = [kind.into(), self.variable.clone()].map(|name| Term::Constant(Value::Symbol(name))).into();
        Stmt::Fault { label: LabelTerm { name: "Runtime_Error".into(), arguments }, origin: self.origin.clone() }
    }

    fn complaint(&self) -> String {
        match self.kind {
            Kind::Contradiction => format!("the assignments to `{}` contradict each other", self.variable),
            Kind::Undefined => format!("`{}` gets no value of its domain", self.variable),
        }
    }
}

/// Gives each error of the assertions a transition of its own, which leads nowhere. The other
/// transitions do not wait for it, so they stay independent of each other.
pub fn add_reports(gts: &mut Gts, mut errors: Vec<RunTimeError>, overflows: Vec<Overflow>) -> Lowered<()> {
    let folder = Folder::new(gts);
    errors.retain(|error| !folder.simplify(&error.when).is_false() && !always(gts, &!error.when.clone()));
    refuse_initial_error(gts, &errors)?;
    for error in errors {
        gts.transitions.push(report(error.complaint(), error.when.clone(), error.fault(), &error.origin));
    }
    let mut seen = IndexSet::new();
    for Overflow { when, origin } in overflows.into_iter().filter(|overflow| seen.insert(overflow.when.clone())) {
        let reason = "a number grows too large to compute with".to_owned();
        gts.transitions.push(report(reason.clone(), when, Stmt::Exceed { reason, origin: origin.clone() }, &origin));
    }
    Ok(())
}

fn report(name: String, when: Expr, end: Stmt, origin: &Span) -> Transition {
    Transition {
        guard: vec![Condition::new(ConditionKind::Location, &name, when)],
        name,
        owner: ComponentId::from_index(0),
        movers: Vec::new(),
        body: vec![end],
        must_change: false,
        origin: origin.clone(),
    }
}

fn refuse_initial_error(gts: &Gts, errors: &[RunTimeError]) -> Lowered<()> {
    let start = gts.variables.iter().filter_map(|variable| variable.initial.clone()).collect();
    let interpreter = Interpreter::new(gts, &start);
    let Some(error) = errors.iter().find(|error| interpreter.holds(&error.when)) else { return Ok(()) };
    let read = Dependencies::new(gts).reads(&error.when);
    let valued =
        |id| format!("{} = {}", gts.variables[id].name, gts.variables[id].sort.decode(start[id].get([]))).into();
    let values: Vec<Name> = read.iter().map(valued).collect();
    let refusal = Diagnostic::error(format!("{} in the initial state", error.complaint()));
    let refusal = refusal.label(&error.origin, "this assignment cannot hold");
    Err(if values.is_empty() { refusal } else { refusal.note(format!("initially {}", quoted(&values))) })
}

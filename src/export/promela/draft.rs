//! Decides which variables the Promela model has and what each step assigns to them, as wires.

use indexmap::IndexMap;

use super::bodies::Scratch;
use super::claims::{AGE, Claims, FINAL, ROUND_ENDS, delayed_name};
use crate::export::flat::{Flat, caption};
use crate::export::labels;
use crate::export::vocabulary::{action_name, atom_name};
use crate::gts::flatten::Stage;
use crate::gts::{Expr, Gts, Place, Range, Role, Sort, Stmt, VariableId};
use crate::host::budget::{Budget, Limit};
use crate::source::{Source, Span};

pub struct Draft<'a> {
    pub flat: Flat<'a>,
    pub scratch: Scratch,
    pub moves: Vec<DraftMove>,
    /// The variables that claims read, by the names they use.
    pub watched: IndexMap<String, VariableId>,
    /// The functions of the state among them.
    pub derived: Vec<(VariableId, Expr)>,
    /// Further wires that are worth keeping in the state.
    pub kept: Vec<Expr>,
    /// Moves the history on by a step.
    pub remember: Vec<Stmt>,
    /// Only where there are free variables.
    pub flags: Option<Flags>,
}

/// How a step tells the choice of the free variables what it may do.
#[derive(Clone, Copy)]
pub struct Flags {
    /// They keep their values.
    pub stays: VariableId,
    /// One of them has yet to change.
    pub owes_change: VariableId,
}

pub struct DraftMove {
    pub caption: String,
    pub origin: Span,
    pub enabled: Expr,
    pub choices: Vec<Stage>,
    /// Wires to be assigned before the body runs.
    pub preset: IndexMap<VariableId, Expr>,
    pub body: Vec<Stmt>,
    /// Runs however the body ends.
    pub closing: Vec<Stmt>,
}

/// Fairness as a round: `turn` passes on from a component once that has moved or cannot.
struct Round {
    turn: VariableId,
    /// Its next value for each flat step, and last for a state with no step.
    next: Vec<Expr>,
}

impl<'a> Draft<'a> {
    pub fn new(gts: &Gts, claims: &Claims, budget: &'a Budget) -> Result<Self, Limit> {
        let mut gts = gts.clone();
        let observed = labels::observe(&mut gts, &claims.vocabulary.action_list());
        let gts = gts.specialised();
        let mut flat =
            Flat::new(&only_droppable_bodies(&gts), &gts.transitions.iter().map(|_| Vec::new()).collect(), budget)?;
        let scratch = Scratch::new(&gts, &mut flat.circuit);
        let flags = (!flat.freedom.successors.is_empty()).then(|| Flags {
            stays: flat.circuit.add_variable("stays", Sort::Bool, Range::BOOL),
            owes_change: flat.circuit.add_variable("owes change", Sort::Bool, Range::BOOL),
        });
        let (moves, watched, derived, kept, remember) = Default::default();
        let mut draft = Self { flat, scratch, moves, watched, derived, kept, remember, flags };
        draft.watch(claims);
        let round = claims.assumes_fairness.then(|| draft.round());
        for position in 0..draft.flat.steps.len() {
            draft.add_move(&gts, position, &observed[draft.flat.steps[position].0]);
        }
        if claims.has_history() {
            draft.add_stutter(claims.vocabulary.actions.len());
        }
        if let Some(Round { turn, next }) = round {
            draft.moves.iter_mut().zip(next).for_each(|(one, next)| drop(one.preset.insert(turn, next)));
        }
        draft.flat.circuit.check()?;
        Ok(draft)
    }

    fn watched_variable(&mut self, name: String, sort: Sort, domain: Range) -> VariableId {
        let variable = self.flat.circuit.add_variable(name.as_str(), sort, domain);
        self.watched.insert(name, variable);
        variable
    }

    fn derive(&mut self, name: String, wire: Expr) {
        let variable = self.watched_variable(name, Sort::Bool, Range::BOOL);
        self.derived.push((variable, wire));
    }

    fn watch(&mut self, claims: &Claims) {
        let oldest = claims.horizon as i64 + 1;
        let age = self.watched_variable(AGE.into(), Sort::Int, Range::new(0, oldest));
        if oldest > 1 {
            self.remember.push(assign(age, Expr::from(age).less(oldest).select(Expr::from(age) + 1, oldest)));
        }
        for (position, atom) in claims.vocabulary.atoms.keys().enumerate() {
            let wire = self.flat.circuit.translate(atom);
            self.derive(atom_name(position), wire);
        }
        if claims.reads_final {
            self.derive(FINAL.into(), self.flat.is_final.clone());
        }
        for position in 0..claims.vocabulary.actions.len() {
            self.watched_variable(action_name(position), Sort::Bool, Range::BOOL);
        }
        for (name, steps) in &claims.delayed {
            let older = self.watched_variable(delayed_name(name, *steps), Sort::Bool, Range::BOOL);
            // The oldest value moves first.
            self.remember.insert(0, assign(older, self.watched[&delayed_name(name, steps - 1)].into()));
        }
    }

    fn round(&mut self) -> Round {
        let movers = self.flat.movers();
        let last = movers.len() as i64;
        let turn = self.flat.circuit.add_variable("turn", Sort::Int, Range::new(0, last));
        let circuit = &mut self.flat.circuit;
        let whose_turn = |test: &dyn Fn(usize) -> Expr| {
            Expr::any((0..movers.len()).map(|at| Expr::from(turn).equals(at as i64).and(test(at))))
        };
        let is_idle = circuit.wire(whose_turn(&|at| !movers[at].is_able.clone()));
        let moves = (0..self.flat.steps.len()).map(|step| whose_turn(&|at| movers[at].takes_part[step].clone()));
        let next = moves.chain([false.into()]).map(|moves| {
            let onwards = is_idle.clone().or(moves).select(Expr::from(turn) + 1, turn);
            circuit.wire(Expr::from(turn).equals(last).select(0, onwards))
        });
        let next = next.collect();
        let ends = circuit.wire(Expr::from(turn).equals(last));
        self.derive(ROUND_ENDS.into(), ends);
        self.kept.push(is_idle);
        Round { turn, next }
    }

    fn add_move(&mut self, gts: &Gts, position: usize, observed: &[Expr]) {
        let (id, step) = &mut self.flat.steps[position];
        let (transition, circuit) = (&gts.transitions[*id], &mut self.flat.circuit);
        let mut preset = IndexMap::new();
        let body = self.scratch.body(&transition.body, &step.chosen, circuit, &mut preset);
        if let Some(flags) = self.flags {
            let owes_change = circuit.wire(Expr::from(transition.must_change).and(!step.changes.clone()));
            let settings = [(flags.stays, step.faults.clone()), (flags.owes_change, owes_change)];
            preset.extend(settings.into_iter().filter(|(_, wire)| !wire.is_false()));
        }
        let closing = observed.iter().enumerate().map(|(position, matched)| {
            assign(self.watched[&action_name(position)], self.scratch.expr(matched, circuit, &mut preset))
        });
        self.moves.push(DraftMove {
            caption: caption(gts, transition),
            origin: transition.origin.clone(),
            enabled: step.enabled.clone(),
            choices: std::mem::take(&mut step.choices),
            closing: closing.collect(),
            preset,
            body,
        });
    }

    fn add_stutter(&mut self, actions: usize) {
        self.moves.push(DraftMove {
            caption: "A state with no step repeats, and the history moves on.".into(),
            origin: Source::new("", "").span(0..0),
            enabled: self.flat.is_final.clone(),
            choices: Vec::new(),
            preset: self.flags.map(|flags| (flags.stays, true.into())).into_iter().collect(),
            body: Vec::new(),
            closing: (0..actions).map(|position| assign(self.watched[&action_name(position)], false.into())).collect(),
        });
    }
}

pub fn assign(variable: VariableId, value: Expr) -> Stmt {
    Stmt::Assign(Place::scalar(variable), value)
}

/// Empties the bodies that run to an end whenever their guards hold: those need not be flattened.
fn only_droppable_bodies(gts: &Gts) -> Gts {
    let mut reduced = gts.clone();
    if gts.constraints.is_empty() && gts.variables.iter().all(|variable| variable.role != Role::Free) {
        for transition in reduced.transitions.iter_mut() {
            let mut may_drop = transition.must_change;
            Stmt::walk(&transition.body, &mut |stmt| may_drop |= matches!(stmt, Stmt::Choose { .. } | Stmt::Assume(_)));
            if !may_drop {
                transition.body.clear();
            }
        }
    }
    reduced
}

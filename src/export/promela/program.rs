//! Lowers a draft to plain statements and choices.
//!
//! Promela cannot share an expression, so a named gate becomes a variable. One that guards and
//! claims need is *kept*: it is part of the state and brought up to date after every step, which
//! adds no state, being a function of the rest. Any other is computed in a step and then zeroed.

use std::collections::BTreeSet;

use super::bodies::Totaliser;
use super::claims::AGE;
use super::draft::{Draft, DraftMove, Flags, assign};
use crate::gts::flatten::{Listing, Stage};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{
    ComponentId, Condition, ConditionKind, DefinitionId, Expr, Folder, Gts, Node, Range, Stmt, Transition, VariableId,
};

/// Higher than for the other tools, since a variable takes room in every state.
const WORTH_SHARING: usize = 60;

pub struct Program {
    /// For its variables and tables.
    pub gts: Gts,
    pub start: Vec<Part>,
    pub moves: Vec<Move>,
    /// Ends every step.
    pub settle: Vec<Part>,
}

pub struct Move {
    pub caption: String,
    pub guard: Expr,
    pub choices: Vec<Part>,
    pub body: Vec<Stmt>,
    pub closing: Vec<Stmt>,
}

pub enum Part {
    Run(Vec<Stmt>),
    /// Takes any option whose condition holds. There always is one.
    Choose(Vec<(Expr, Vec<Stmt>)>),
    Unless(Expr, Vec<Part>),
}

type Gates = BTreeSet<DefinitionId>;

struct Lowering<'a> {
    draft: &'a Draft<'a>,
    listing: &'a Listing,
    totaliser: Totaliser<'a>,
    variables: IdVec<DefinitionId, VariableId>,
    kept: Gates,
}

impl Program {
    pub fn new(draft: &Draft) -> Self {
        let (kept, passing) = roots(draft);
        let listing = Listing::new(&draft.flat.circuit, kept.iter().chain(&passing).copied(), WORTH_SHARING);
        let (mut gts, folder) =
            (Gts { definitions: IdVec::default(), ..listing.gts.clone() }, Folder::new(&listing.gts));
        (gts.transitions, gts.marks) = Default::default();
        let variables = listing.gts.definitions.entries().map(|(id, gate)| {
            let values = folder.range(&id.into()).hull(Range::BOOL);
            gts.add_variable(format!("def {}", gate.name), gate.sort.clone(), values, Vec::new())
        });
        let variables = variables.collect();
        let kept: Vec<Expr> = kept.into_iter().map(|wire| listing.expr(wire)).collect();
        let kept = listing.needed_by(&kept).into_iter().collect();
        let lowering = Lowering { draft, listing: &listing, totaliser: Totaliser::new(&gts), variables, kept };
        let mut moves: Vec<Move> = draft.moves.iter().map(|one| lowering.lower(one)).collect();
        check_bounds(&gts, draft, &mut moves);
        Self { start: lowering.start(), settle: lowering.settle(), moves, gts: gts.clone() }
    }
}

/// The wires whose gates are kept, and the others.
fn roots<'a>(draft: &'a Draft) -> (Vec<&'a Expr>, Vec<&'a Expr>) {
    let conditions = |stages: &'a [Stage]| stages.iter().flat_map(|stage| &stage.options).map(|(_, viable)| viable);
    let freedom = &draft.flat.freedom;
    let mut kept: Vec<&Expr> = draft.moves.iter().map(|one| &one.enabled).collect();
    kept.extend(draft.derived.iter().map(|(_, wire)| wire).chain(&draft.kept));
    kept.extend(conditions(&freedom.solutions.stages));
    if draft.may_owe_change() {
        kept.extend(&freedom.alternatives);
    }
    let passing = draft.moves.iter().flat_map(|one| conditions(&one.choices).chain(one.preset.values()));
    (kept, passing.chain(conditions(&draft.flat.initial.stages)).collect())
}

impl Draft<'_> {
    fn may_owe_change(&self) -> bool {
        self.flags.is_some_and(|flags| self.moves.iter().any(|one| one.preset.contains_key(&flags.owes_change)))
    }
}

/// Adds the checks on the bounds to the bodies, and drops the guards that they turn out not to need.
fn check_bounds(gts: &Gts, draft: &Draft, moves: &mut [Move]) {
    let transitions = moves.iter().zip(&draft.moves).map(|(one, drafted)| Transition {
        name: String::new(),
        owner: ComponentId::from_index(0),
        movers: Vec::new(),
        guard: vec![Condition::new(ConditionKind::Guard, "", one.guard.clone())],
        body: one.body.clone(),
        must_change: false,
        origin: drafted.origin.clone(),
    });
    let checked = Gts { transitions: transitions.collect(), ..gts.clone() }.checked(&|_| true);
    for (one, transition) in moves.iter_mut().zip(checked.transitions.iter()) {
        one.body.clone_from(&transition.body);
    }
}

impl Lowering<'_> {
    fn over_variables(&self, expr: &Expr) -> Expr {
        match expr.node() {
            Node::Definition(gate) => self.variables[*gate].into(),
            _ => expr.map(|child| self.over_variables(child)),
        }
    }

    fn expr(&self, wire: &Expr) -> Expr {
        self.totaliser.expr(&self.over_variables(&self.listing.expr(wire)))
    }

    fn compute(&self, gates: impl IntoIterator<Item = DefinitionId>, known: &mut Gates) -> Vec<Stmt> {
        let value = |gate| self.totaliser.expr(&self.over_variables(&self.listing.gts.definitions[gate].value));
        gates
            .into_iter()
            .filter(|&gate| known.insert(gate))
            .map(|gate| assign(self.variables[gate], value(gate)))
            .collect()
    }

    /// Computes the gates that some wires need and that are not yet known.
    fn prepare<'w>(&self, wires: impl IntoIterator<Item = &'w Expr>, known: &mut Gates) -> Vec<Stmt> {
        let exprs: Vec<Expr> = wires.into_iter().map(|wire| self.listing.expr(wire)).collect();
        self.compute(self.listing.needed_by(&exprs), known)
    }

    fn forget(&self, known: &Gates) -> Vec<Stmt> {
        known.difference(&self.kept).map(|&gate| assign(self.variables[gate], 0.into())).collect()
    }

    /// Each stage, with the options that `option` makes of a position, a value and its condition.
    fn choose(
        &self,
        stages: &[Stage],
        known: &mut Gates,
        option: impl Fn(usize, i64, Expr) -> (Expr, Vec<Stmt>),
    ) -> Vec<Part> {
        let mut parts = Vec::new();
        for (position, Stage { options, .. }) in stages.iter().enumerate() {
            parts.push(Part::Run(self.prepare(options.iter().map(|(_, viable)| viable), known)));
            parts.push(Part::Choose(
                options.iter().map(|(value, viable)| option(position, *value, self.expr(viable))).collect(),
            ));
        }
        parts
    }

    fn choose_freely(&self, stages: &[Stage], known: &mut Gates) -> Vec<Part> {
        self.choose(stages, known, |position, value, viable| {
            (viable, vec![assign(stages[position].variable, value.into())])
        })
    }

    fn lower(&self, one: &DraftMove) -> Move {
        let mut known = self.kept.clone();
        let choices = self.choose_freely(&one.choices, &mut known);
        let mut body = self.prepare(one.preset.values(), &mut known);
        body.extend(one.preset.iter().map(|(variable, wire)| assign(*variable, self.expr(wire))));
        body.extend(self.totaliser.block(&one.body, &one.origin));
        let chosen = one.choices.iter().map(|stage| assign(stage.variable, 0.into()));
        let closing = one.closing.iter().cloned().chain(chosen).chain(self.forget(&known)).collect();
        Move { caption: one.caption.clone(), guard: self.expr(&one.enabled), choices, body, closing }
    }

    fn derive(&self, known: &mut Gates) -> Vec<Stmt> {
        let mut stmts = self.compute(self.kept.iter().copied(), known);
        stmts.extend(self.draft.derived.iter().map(|(variable, wire)| assign(*variable, self.expr(wire))));
        stmts
    }

    fn start(&self) -> Vec<Part> {
        let mut known = Gates::new();
        let mut parts = self.choose_freely(&self.draft.flat.initial.stages, &mut known);
        let begun = assign(self.draft.watched[AGE], 1.into());
        parts.push(Part::Run([self.forget(&known), self.derive(&mut Gates::new()), vec![begun]].concat()));
        parts
    }

    fn settle(&self) -> Vec<Part> {
        let mut known = Gates::new();
        let Some(flags) = self.draft.flags else { return vec![Part::Run(self.derive(&mut known))] };
        let stages = &self.draft.flat.freedom.solutions.stages;
        let choices = match self.draft.may_owe_change() {
            true => self.choose(stages, &mut known, |position, value, viable| {
                self.option_with_debt(flags, position, value, viable)
            }),
            false => self.choose_freely(stages, &mut known),
        };
        let mut rest = self.derive(&mut known);
        rest.push(assign(flags.stays, false.into()));
        vec![Part::Unless(flags.stays.into(), choices), Part::Run(rest)]
    }

    /// While a change is owed the state is still the source, so what is kept about it is still true.
    fn option_with_debt(
        &self,
        Flags { owes_change, .. }: Flags,
        position: usize,
        value: i64,
        viable: Expr,
    ) -> (Expr, Vec<Stmt>) {
        let freedom = &self.draft.flat.freedom;
        let variable = freedom.solutions.stages[position].variable;
        let still_owed = Expr::from(owes_change).and(Expr::from(variable).equals(value));
        let can_change_later = Expr::any(freedom.alternatives[position + 1..].iter().map(|wire| self.expr(wire)));
        let condition = viable.and((!still_owed.clone()).or(can_change_later));
        (condition, vec![assign(owes_change, still_owed), assign(variable, value.into())])
    }
}

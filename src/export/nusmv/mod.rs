//! The NuSMV export: an input picks the transition, and one `TRANS` for each says what it does.

mod formulas;

use indexmap::IndexMap;

use super::flat::{Flat, Mover, caption, description, stored_cells, stored_variables, title};
use super::notation::{Notation, guarded, variable_of};
use super::vocabulary::{Translation, action_name, atom_name};
use super::{Export, Plan, Target, Task, labels, put};
use crate::gts::flatten::{FlatStep, Listing, positions};
use crate::gts::{Expr, Place, Variable, VariableId};
use crate::host::budget::{Budget, Limit};
use crate::source::grouped;

/// The invariant that fails if a step would leave the bounds.
pub const BOUNDS_PROPERTY: &str = "within_bounds";

const TARGET: Target = Target::Nusmv;
/// NuSMV spells out every value of a variable.
const MAX_VALUES: u64 = 1 << 17;
const WORTH_SHARING: usize = 12;

pub fn export(task: &Task, budget: &Budget) -> Result<Export, Limit> {
    if let Some(wide) = task.gts.variables.iter().find(|it| it.domain.high.abs_diff(it.domain.low) >= MAX_VALUES) {
        return Err(Limit::Other(format!("`{}` has more than {} values", wide.name, grouped(MAX_VALUES))));
    }
    let translation = Translation::new(task, formulas::specification);
    let mut gts = task.gts.clone();
    let observed = labels::observe(&mut gts, &translation.vocabulary.action_list());
    let mut flat = Flat::new(&gts, &observed, budget)?;
    let atoms: Vec<Expr> = translation.vocabulary.atoms.keys().map(|atom| flat.circuit.translate(atom)).collect();
    let movers = if task.fair { flat.movers() } else { Vec::new() };
    flat.circuit.check()?;

    let of_steps =
        flat.steps.iter().flat_map(|(_, step)| step.next.values().chain(&step.observed).chain([&step.condition]));
    let of_movers = movers.iter().flat_map(|mover| mover.takes_part.iter().chain([&mover.is_able]));
    let roots =
        of_steps.chain(of_movers).chain(&atoms).chain([&flat.is_final, &flat.may_exceed, &flat.freedom.consistent]);
    let listing = Listing::new(&flat.circuit, roots, WORTH_SHARING);
    let mut writer = Writer::new(task, &translation, &flat, &listing);
    writer.module(&atoms, &movers);
    writer.notation.check()?;

    let (scalars, model) = (writer.scalars(), writer.text);
    Ok(Export { model, queries: translation.queries, plans: translation.plans, scalars, ..Export::default() })
}

struct Writer<'a> {
    task: &'a Task,
    translation: &'a Translation,
    flat: &'a Flat<'a>,
    listing: &'a Listing,
    notation: Notation<'a>,
    /// The value of `move` for each of the flat steps.
    moves: Vec<String>,
    text: String,
}

impl<'a> Writer<'a> {
    fn new(task: &'a Task, translation: &'a Translation, flat: &'a Flat<'a>, listing: &'a Listing) -> Self {
        let gts = &listing.gts;
        let mut notation = Notation::new(TARGET, gts, task.gts.variables.len());
        for &(free, next) in &flat.freedom.successors {
            notation.variables[next] = format!("next({})", notation.variables[free]);
        }
        let moves = flat.steps.iter().map(|(id, _)| notation.names.fresh("tr", &title(gts, &gts.transitions[*id])));
        Self { moves: moves.collect(), task, translation, flat, listing, notation, text: String::new() }
    }

    fn safe(&self, expr: &Expr) -> Expr {
        guarded(expr, &self.listing.gts, &self.notation.folder)
    }

    fn expr(&self, wire: &Expr) -> Expr {
        self.safe(&self.listing.expr(wire))
    }

    fn clause(&mut self, wire: &Expr) -> String {
        self.notation.clause(&self.expr(wire))
    }

    fn scalars(&mut self) -> Vec<(String, u64)> {
        let values = |cell: &Place| self.task.gts.variables[variable_of(cell)].domain;
        let cells = stored_cells(&self.task.gts).map(|(cell, _)| (values(&cell), cell));
        cells.map(|(values, cell)| (self.notation.place(&cell), values.high.abs_diff(values.low) + 1)).collect()
    }

    fn module(&mut self, atoms: &[Expr], movers: &[Mover]) {
        self.text += &TARGET.comments(self.task.preamble());
        self.text += &TARGET.comments([
            "Run: NuSMV -r FILE",
            "A state with no step is `final`. It gets the step `stay`, since NuSMV sees only infinite paths.",
        ]);
        if !self.translation.vocabulary.actions.is_empty() {
            self.text +=
                &TARGET.comments(["The properties need the last step in the state: to count, export without them."]);
        }
        put!(self.text, "\nMODULE main");
        self.inputs();
        self.variables();
        self.initial_states();
        self.transitions();
        self.frames();
        movers.iter().for_each(|mover| self.justice(mover));
        self.definitions(atoms);
        self.constants();
        self.specifications();
    }

    fn declaration(&mut self, id: VariableId, variable: &Variable) -> String {
        self.notation.require_fit(variable.domain, || variable.name.to_string());
        let arrays: String = variable.dimensions.iter().map(|size| format!("array 0..{} of ", size - 1)).collect();
        let values = if self.notation.is_boolean(id) { "boolean".into() } else { variable.domain.to_string() };
        format!("  {} : {arrays}{values};", self.notation.variables[id])
    }

    fn inputs(&mut self) {
        let moves: String = self.moves.iter().map(|name| format!("\n    {name},")).collect();
        put!(self.text, "\nIVAR\n  move : {{{moves}\n    stay\n  }};");
        let choices = self.flat.steps.iter().flat_map(|(_, step)| &step.choices).map(|stage| stage.variable);
        for id in choices.collect::<indexmap::IndexSet<_>>() {
            put!(self.text, "{}", self.declaration(id, &self.listing.gts.variables[id]));
        }
    }

    fn variables(&mut self) {
        put!(self.text, "\nVAR");
        for (id, variable) in stored_variables(&self.task.gts) {
            put!(self.text, "{}  {}", self.declaration(id, variable), TARGET.comment(&description(variable)));
        }
        for (position, action) in self.translation.vocabulary.actions.iter().enumerate() {
            let meaning = TARGET.comment(&format!("the last step matched {{{action}}}"));
            put!(self.text, "  {} : boolean;  {meaning}", action_name(position));
        }
    }

    fn initial_states(&mut self) {
        put!(self.text);
        for (cell, initial) in stored_cells(&self.task.gts) {
            if let Some(initial) = initial {
                let value = self.notation.value(variable_of(&cell), &initial.into());
                put!(self.text, "INIT {} = {value}", self.notation.place(&cell));
            }
        }
        for position in 0..self.translation.vocabulary.actions.len() {
            put!(self.text, "INIT !{}", action_name(position));
        }
        for constraint in self.expr(&self.flat.freedom.consistent).conjuncts().iter().filter(|test| !test.is_true()) {
            put!(self.text, "INVAR {}", self.notation.condition(constraint));
        }
    }

    fn transitions(&mut self) {
        let gts = &self.listing.gts;
        for ((id, step), name) in self.flat.steps.iter().zip(self.moves.clone()) {
            put!(self.text, "\n{}", TARGET.comment(&caption(gts, &gts.transitions[*id])));
            put!(self.text, "TRANS move = {name} ->\n    {}", self.effect(step).join("\n  & "));
        }
        let free = self.flat.freedom.successors.iter();
        let stays: String =
            free.map(|&(free, _)| format!("\n  & next({0}) = {0}", self.notation.variables[free])).collect();
        put!(self.text, "\nTRANS move = stay -> final{stays}");
    }

    fn effect(&mut self, step: &FlatStep) -> Vec<String> {
        let condition = self.expr(&step.condition);
        let mut clauses: Vec<String> = condition.conjuncts().iter().map(|test| self.notation.clause(test)).collect();
        for (cell, value) in &step.next {
            clauses.push(self.update(cell, value));
        }
        for (position, matched) in step.observed.iter().enumerate().filter(|(_, matched)| !matched.is_false()) {
            clauses.push(format!(
                "next({}) = ({})",
                action_name(position),
                self.notation.condition(&self.expr(matched))
            ));
        }
        clauses
    }

    fn update(&mut self, cell: &Place, wire: &Expr) -> String {
        let value = self.notation.value(variable_of(cell), &self.expr(wire));
        format!("next({}) = {value}", self.notation.place(cell))
    }

    fn frames(&mut self) {
        put!(self.text, "\n{}", TARGET.comment("What a transition does not write keeps its value."));
        let is_free = |cell: &Place| self.flat.freedom.successors.iter().any(|(free, _)| *free == variable_of(cell));
        let written = stored_cells(&self.task.gts).filter(|(cell, _)| !is_free(cell));
        let mut writers: IndexMap<Place, Vec<&str>> = written.map(|(cell, _)| (cell, Vec::new())).collect();
        for ((_, step), name) in self.flat.steps.iter().zip(&self.moves) {
            step.next.keys().for_each(|cell| writers[cell].push(name));
        }
        let unless = |moves: &[&str]| {
            if moves.is_empty() { String::new() } else { format!(" | move in {{{}}}", moves.join(", ")) }
        };
        for (cell, moves) in &writers {
            put!(self.text, "TRANS next({0}) = {0}{1}", self.notation.place(cell), unless(moves));
        }
        for position in 0..self.translation.vocabulary.actions.len() {
            let may_match =
                self.flat.steps.iter().zip(&self.moves).filter(|((_, step), _)| !step.observed[position].is_false());
            let moves: Vec<&str> = may_match.map(|(_, name)| name.as_str()).collect();
            put!(self.text, "TRANS !next({}){}", action_name(position), unless(&moves));
        }
    }

    fn justice(&mut self, mover: &Mover) {
        let name = &self.listing.gts.components[mover.component].name;
        put!(self.text, "\n{}", TARGET.comment(&format!("{name} does not wait for ever while it can move.")));
        put!(self.text, "JUSTICE {}", self.clause(&!mover.is_able.clone()));
        for (name, takes_part) in self.moves.clone().iter().zip(&mover.takes_part).filter(|(_, part)| !part.is_false())
        {
            put!(self.text, "  | (move = {name} & {})", self.clause(takes_part));
        }
    }

    fn definitions(&mut self, atoms: &[Expr]) {
        put!(self.text, "\nDEFINE");
        put!(self.text, "  final := {};", self.notation.condition(&self.expr(&self.flat.is_final)));
        put!(self.text, "  exceeds := {};", self.notation.condition(&self.expr(&self.flat.may_exceed)));
        for (position, (atom, text)) in atoms.iter().zip(self.translation.vocabulary.atoms.values()).enumerate() {
            let meaning = if text.is_empty() { String::new() } else { format!("  {}", TARGET.comment(text)) };
            put!(self.text, "  {} := {};{meaning}", atom_name(position), self.notation.condition(&self.expr(atom)));
        }
        for (id, definition) in self.listing.gts.definitions.entries() {
            let value = self.notation.definition(id, &self.safe(&definition.value));
            put!(self.text, "  {} := {value};", self.notation.definitions[id]);
        }
    }

    /// Comes after all that may use them.
    fn constants(&mut self) {
        for (id, name) in self.notation.tables.clone() {
            let table = &self.listing.gts.tables[id];
            let items = positions(&table.dimensions).map(|at| table.content.get(at));
            let items: Vec<String> = items.map(|item| self.notation.number(&item.into())).collect();
            put!(self.text, "  {name} := [{}];  {}", items.join(", "), TARGET.comment(&table.origin.to_string()));
        }
        for ((_, code), name) in &self.notation.symbols {
            put!(self.text, "  {name} := {code};");
        }
    }

    fn specifications(&mut self) {
        put!(self.text, "\n{}", TARGET.comment("If this is false, the other verdicts mean nothing."));
        put!(self.text, "INVARSPEC NAME {BOUNDS_PROPERTY} := !exceeds");
        for (claim, plan) in self.task.claims.iter().zip(&self.translation.plans) {
            put!(self.text, "\n{}", TARGET.comment(&claim.text));
            match plan {
                Ok(Plan::Query(query)) => {
                    let query = &self.translation.queries[*query];
                    let (keyword, formula) = query.formula.split_once(' ').expect("a keyword comes first");
                    put!(self.text, "{keyword} NAME {} := {formula}", query.name);
                }
                Ok(_) => unreachable!("a claim is one query"),
                Err(reason) => put!(self.text, "{}", TARGET.comment(&format!("unsupported: {}", reason.0))),
            }
        }
    }
}

//! Writes statements and choices in Promela.

use indexmap::IndexSet;

use super::program::Part;
use crate::export::notation::{Notation, offset, variable_of};
use crate::export::{Target, put};
use crate::gts::{Expr, Place, Range, Stmt, Storage, VariableId};

/// SPIN allows 2,047 elements in a `d_step`.
pub const D_STEP_WEIGHT: usize = 1500;

pub struct Statements<'a> {
    pub notation: Notation<'a>,
    pub text: String,
    depth: usize,
    /// Numbers the labels of the move being written.
    pub label: usize,
    /// The variables that have a copy, from which a run-time error restores them.
    pub saved: IndexSet<VariableId>,
}

/// An upper estimate of the elements that SPIN makes of a block.
pub fn weight(block: &[Stmt]) -> usize {
    let mut weight = 0;
    Stmt::walk(block, &mut |stmt| {
        weight += match stmt {
            Stmt::Assign(..) => 1,
            _ => 10,
        }
    });
    weight
}

pub fn contains(block: &[Stmt], test: impl Fn(&Stmt) -> bool) -> bool {
    let mut found = false;
    Stmt::walk(block, &mut |stmt| found |= test(stmt));
    found
}

/// The variables among `own` that a body may have written when it meets a run-time error.
pub fn written_before_fault(body: &[Stmt], is_own: impl Fn(VariableId) -> bool) -> Vec<VariableId> {
    let (mut written, mut at_last_fault) = (IndexSet::new(), 0);
    let mut note = |stmt: &Stmt| {
        written.extend(stmt.written().and_then(|storage| match storage {
            Storage::Variable(variable) => is_own(variable).then_some(variable),
            Storage::Temporary(_) => None,
        }));
        written.len()
    };
    Stmt::walk(body, &mut |stmt| {
        if let Stmt::While { body, .. } = stmt {
            // A later round sees what any part of an earlier one wrote.
            Stmt::walk(body, &mut |inner| _ = note(inner));
        }
        let count = note(stmt);
        if let Stmt::Fault { .. } = stmt {
            at_last_fault = count;
        }
    });
    written.into_iter().take(at_last_fault).collect()
}

/// Whether control may leave a statement other than at its end, which no `d_step` allows.
fn jumps(stmt: &Stmt) -> bool {
    match stmt {
        Stmt::Break | Stmt::Finish | Stmt::Fault { .. } => true,
        Stmt::If { then, otherwise, .. } => then.iter().chain(otherwise).any(jumps),
        Stmt::While { body, .. } => contains(body, |inner| matches!(inner, Stmt::Finish | Stmt::Fault { .. })),
        _ => false,
    }
}

type Block<'a> = fn(&mut Statements<'a>, &[Stmt]);

impl<'a> Statements<'a> {
    pub fn new(notation: Notation<'a>) -> Self {
        Self { notation, text: String::new(), depth: 0, label: 0, saved: IndexSet::new() }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        put!(self.text, "{}{}", "  ".repeat(self.depth), line.as_ref());
    }

    pub fn indented(&mut self, write: impl FnOnce(&mut Self)) {
        self.depth += 1;
        let before = self.text.len();
        write(self);
        if self.text.len() == before {
            self.line("skip;");
        }
        self.depth -= 1;
    }

    /// `opening { ... }`
    pub fn braces(&mut self, opening: &str, write: impl FnOnce(&mut Self)) {
        self.line(format!("{opening} {{"));
        self.indented(write);
        self.line("};");
    }

    pub fn guard(&mut self, guard: &Expr) {
        let clauses: Vec<String> = guard.conjuncts().iter().map(|test| self.notation.clause(test)).collect();
        let separator = format!(" &&\n{} ", "  ".repeat(self.depth));
        self.line(format!("({}) ->", clauses.join(&separator)));
    }

    /// Writes what stands inside a `d_step`.
    pub fn block(&mut self, block: &[Stmt]) {
        block.iter().for_each(|stmt| self.stmt(stmt, Self::block));
    }

    /// Writes a block of any length for an `atomic`, with every assignment in some `d_step`.
    /// Outside one, SPIN would undo an assignment with the help of hidden variables, which it does not restore.
    pub fn steps(&mut self, mut block: &[Stmt]) {
        while let Some((first, rest)) = block.split_first() {
            let mut total = 0;
            let fits = |stmt: &&Stmt| {
                total += weight(std::slice::from_ref(stmt));
                total <= D_STEP_WEIGHT && !jumps(stmt)
            };
            match block.iter().take_while(fits).count() {
                0 => {
                    self.stmt(first, Self::steps);
                    block = rest;
                }
                count => {
                    self.braces("d_step", |this| this.block(&block[..count]));
                    block = &block[count..];
                }
            }
        }
    }

    pub fn parts(&mut self, parts: &[Part]) {
        for part in parts {
            match part {
                Part::Run(block) => self.steps(block),
                Part::Choose(options) => self.choice(options),
                Part::Unless(condition, parts) => {
                    let condition = self.notation.condition(condition);
                    self.line(format!("if :: {condition} :: else ->"));
                    self.indented(|this| this.parts(parts));
                    self.line("fi;");
                }
            }
        }
    }

    fn choice(&mut self, options: &[(Expr, Vec<Stmt>)]) {
        self.line("if");
        for (condition, effect) in options {
            let assignments = effect.iter().map(|stmt| match stmt {
                Stmt::Assign(place, value) => self.assignment(place, value),
                _ => unreachable!("an option only assigns"),
            });
            let effect = assignments.collect::<Vec<_>>().join(" ");
            let condition = self.notation.condition(condition);
            self.line(format!(":: ({condition}) -> {effect}"));
        }
        if !options.iter().any(|(condition, _)| condition.is_true()) {
            self.line(":: else -> within_bounds(false);");
        }
        self.line("fi;");
    }

    fn assignment(&mut self, place: &Place, value: &Expr) -> String {
        format!("{} = {};", self.notation.place(place), self.notation.value(variable_of(place), value))
    }

    fn require(&mut self, condition: &Expr, reason: &str) {
        let condition = self.notation.condition(condition);
        self.line(format!("within_bounds({condition});  {}", Target::Promela.comment(&format!("or else {reason}"))));
    }

    fn stmt(&mut self, stmt: &Stmt, inner: Block<'a>) {
        match stmt {
            Stmt::Assign(place, value) => {
                let assignment = self.assignment(place, value);
                self.line(assignment);
            }
            Stmt::Clear(place) => self.clear(place),
            Stmt::Remove { array, index } => self.remove(*array, index),
            Stmt::If { condition, then, otherwise } => self.conditional(condition, then, otherwise, inner),
            Stmt::While { condition, body } => {
                let condition = self.notation.condition(condition);
                self.line(format!("do :: ({condition}) ->"));
                self.indented(|this| inner(this, body));
                // A loop may not be left for the end of a `d_step` or the start of one.
                self.line(":: else -> break od; skip;");
            }
            Stmt::Break => self.line("break;"),
            Stmt::Assume(condition) => self.require(condition, "the step should not have been offered"),
            Stmt::Exceed { reason, .. } => self.require(&false.into(), reason),
            Stmt::Fault { label, origin } => {
                let comment = Target::Promela.comment(&format!("{} ({origin})", label.name));
                self.line(format!("goto undo_{};  {comment}", self.label));
            }
            Stmt::Finish => self.line(format!("goto done_{};", self.label)),
            Stmt::Choose { .. } | Stmt::Emit(_) | Stmt::Mark(_) | Stmt::Note(_) => unreachable!("it was lowered"),
        }
    }

    fn conditional(&mut self, condition: &Expr, then: &[Stmt], otherwise: &[Stmt], inner: Block<'a>) {
        if let ([Stmt::Exceed { reason, .. }], []) = (then, otherwise) {
            return self.require(&!condition.clone(), reason);
        }
        let condition = self.notation.condition(condition);
        self.line(format!("if :: ({condition}) ->"));
        self.indented(|this| inner(this, then));
        if otherwise.is_empty() {
            return self.line(":: else -> skip fi;");
        }
        self.line(":: else ->");
        self.indented(|this| inner(this, otherwise));
        self.line("fi;");
    }

    fn each_cell(&mut self, from: &Expr, to: &Expr, action: &str) {
        let (from, to) = (self.notation.number(from), self.notation.number(to));
        self.line(format!("for_cells({from}, {to}, {action});"));
    }

    /// How many cells lie under a place with this many indices.
    fn extent(&self, array: VariableId, indices: usize) -> i64 {
        self.notation.gts.variables[array].dimensions[indices..].iter().product::<usize>() as i64
    }

    fn clear(&mut self, place: &Place) {
        let array = variable_of(place);
        let dimensions = &self.notation.gts.variables[array].dimensions;
        if place.indices.len() == dimensions.len() {
            return self.stmt(&Stmt::Assign(place.clone(), 0.into()), Self::block);
        }
        // A loop would read its limit again after clearing a cell that the limit may depend on.
        let start = self.notation.number(&offset(&place.indices, dimensions));
        self.line(format!("first_cell = {start};"));
        let action = format!("{}[first_cell + cell] = 0", self.notation.variables[array]);
        self.each_cell(&0.into(), &self.extent(array, place.indices.len()).into(), &action);
    }

    fn remove(&mut self, array: VariableId, index: &Expr) {
        let (total, stride, name) = (self.extent(array, 0), self.extent(array, 1), &self.notation.variables[array]);
        let action = format!("{name}[cell] = (cell < {} -> {name}[cell + {stride}] : 0)", total - stride);
        let start = index.within(Range::new(0, i64::from(i32::MAX))).select(index.clone() * stride, total);
        self.each_cell(&self.notation.folder.simplify(&start), &total.into(), &action);
    }

    /// Copies variables to their saved copies, or back.
    pub fn copy(&mut self, variables: &[VariableId], back: bool) {
        for &variable in variables {
            self.saved.insert(variable);
            let is_array = !self.notation.gts.variables[variable].dimensions.is_empty();
            let own = format!("{}{}", self.notation.variables[variable], if is_array { "[cell]" } else { "" });
            let action = if back { format!("{own} = saved_{own}") } else { format!("saved_{own} = {own}") };
            match is_array {
                true => self.each_cell(&0.into(), &self.extent(variable, 0).into(), &action),
                false => self.line(action + ";"),
            }
        }
    }
}

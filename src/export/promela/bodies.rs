//! Rewrites a body until Promela has a form for each of its parts.

use indexmap::IndexMap;

use crate::export::notation::guarded;
use crate::gts::flatten::{Circuit, unrolled_find};
use crate::gts::ids::IdVec;
use crate::gts::{Expr, Folder, Gts, Name, Node, Place, Range, Sort, Stmt, Storage, TemporaryId, VariableId};
use crate::source::Span;

/// What a temporary has room for, unless a variable needs more. The product of two fits 32 bits.
const TEMPORARY_VALUES: Range = Range::new(-32_767, 32_767);
/// A search whose count has no lower limit than this is cut to the longest array, under a check.
const LONGEST_SEARCH: i64 = 64;

/// The variables that carry values within one step.
pub struct Scratch {
    temporaries: IdVec<TemporaryId, VariableId>,
    /// For the wires whose values in the source state a body reads.
    earlier: IndexMap<Expr, VariableId>,
}

impl Scratch {
    pub fn new(gts: &Gts, circuit: &mut Circuit) -> Self {
        let values = gts.variables.iter().fold(TEMPORARY_VALUES, |values, variable| values.hull(variable.domain));
        let temporaries = gts.temporaries.iter();
        let temporaries =
            temporaries.map(|it| circuit.gts.add_variable(it.name.clone(), Sort::Int, values, it.dimensions.clone()));
        Self { temporaries: temporaries.collect(), earlier: IndexMap::new() }
    }

    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        self.temporaries.iter().chain(self.earlier.values()).copied()
    }

    /// The body over variables alone, with the choices already made. What it reads from the source
    /// state is added to `preset`, as wires to be assigned before it runs.
    pub fn body(
        &mut self,
        body: &[Stmt],
        chosen: &[Expr],
        circuit: &mut Circuit,
        preset: &mut IndexMap<VariableId, Expr>,
    ) -> Vec<Stmt> {
        let mut chosen = chosen.iter().cloned();
        let made = body.iter().map(|stmt| match stmt {
            // A choice that the flat step lacks comes after the body has left the bounds.
            Stmt::Choose { target, .. } => Stmt::Assign(target.clone(), chosen.next().unwrap_or(0.into())),
            _ => stmt.clone(),
        });
        self.block(&made.collect::<Vec<_>>(), circuit, preset)
    }

    fn block(&mut self, block: &[Stmt], circuit: &mut Circuit, preset: &mut IndexMap<VariableId, Expr>) -> Vec<Stmt> {
        let rewrite = |stmt: &Stmt| {
            let stmt = stmt.map_blocks(|inner| self.block(inner, circuit, preset));
            match map_exprs(&stmt, |expr| self.expr(expr, circuit, preset)) {
                Stmt::Assign(place, value) => Stmt::Assign(self.place(place), value),
                Stmt::Clear(place) => Stmt::Clear(self.place(place)),
                other => other,
            }
        };
        block.iter().map(rewrite).collect()
    }

    fn place(&self, place: Place) -> Place {
        match place.storage {
            Storage::Temporary(temporary) => Place::new(self.temporaries[temporary], place.indices),
            Storage::Variable(_) => place,
        }
    }

    pub fn expr(&mut self, expr: &Expr, circuit: &mut Circuit, preset: &mut IndexMap<VariableId, Expr>) -> Expr {
        let name: Name = match expr.node() {
            Node::Definition(definition) => circuit.gts.definitions[*definition].name.clone(),
            Node::Before(_) => "earlier".into(),
            Node::Read(place) => {
                let indices = place.indices.iter().map(|index| self.expr(index, circuit, preset)).collect();
                return self.place(Place::new(place.storage, indices)).into();
            }
            _ => return expr.map(|child| self.expr(child, circuit, preset)),
        };
        let wire = circuit.translate(expr);
        let values = circuit.range(&wire);
        let variable =
            *self.earlier.entry(wire.clone()).or_insert_with(|| circuit.add_variable(name, Sort::Int, values));
        preset.insert(variable, wire);
        variable.into()
    }
}

/// The same statement over changed expressions, leaving its inner blocks as they are.
fn map_exprs(stmt: &Stmt, mut change: impl FnMut(&Expr) -> Expr) -> Stmt {
    let mut changed = stmt.clone();
    let exprs: Vec<&mut Expr> = match &mut changed {
        Stmt::Assign(place, value) => place.indices.iter_mut().chain([value]).collect(),
        Stmt::Clear(place) => place.indices.iter_mut().collect(),
        Stmt::Remove { index: expr, .. }
        | Stmt::If { condition: expr, .. }
        | Stmt::While { condition: expr, .. }
        | Stmt::Assume(expr) => vec![expr],
        _ => Vec::new(),
    };
    exprs.into_iter().for_each(|expr| *expr = change(expr));
    changed
}

/// Spells out searches, and guards what would be an error in C.
pub struct Totaliser<'a> {
    gts: &'a Gts,
    folder: Folder<'a>,
    longest_array: i64,
}

impl<'a> Totaliser<'a> {
    pub fn new(gts: &'a Gts) -> Self {
        let dimensions =
            gts.variables.iter().map(|it| &it.dimensions).chain(gts.tables.iter().map(|it| &it.dimensions));
        let longest_array = dimensions.flatten().max().map_or(0, |&size| size as i64);
        Self { gts, folder: Folder::new(gts), longest_array }
    }

    /// For an expression with no search in it.
    pub fn expr(&self, expr: &Expr) -> Expr {
        self.folder.simplify(&guarded(expr, self.gts, &self.folder))
    }

    pub fn block(&self, block: &[Stmt], origin: &Span) -> Vec<Stmt> {
        let mut total = Vec::new();
        for stmt in block {
            let mut limits = Vec::new();
            let stmt = stmt.map_blocks(|inner| self.block(inner, origin));
            let stmt = map_exprs(&stmt, |expr| self.expr(&self.unroll(expr, &mut limits)));
            let check = Stmt::require(self.expr(&Expr::all(limits)), "a search is too long".into(), origin);
            match stmt {
                Stmt::While { condition, body } if !check.is_empty() => {
                    let body = [check, Stmt::branch(!condition, vec![Stmt::Break], Vec::new()), body].concat();
                    total.push(Stmt::While { condition: true.into(), body });
                }
                _ => total.extend(check.into_iter().chain([stmt])),
            }
        }
        total
    }

    fn unroll(&self, expr: &Expr, limits: &mut Vec<Expr>) -> Expr {
        let Node::Find { index, count, test } = expr.node() else {
            return expr.map(|child| self.unroll(child, limits));
        };
        let count = self.unroll(count, limits);
        let mut most = self.folder.range(&count).high;
        if most > LONGEST_SEARCH.max(self.longest_array) {
            most = self.longest_array + 1;
            limits.push(count.clone().at_most(most));
        }
        self.unroll(&unrolled_find(*index, &count, test, most), limits)
    }
}

//! Numbers the scalars that a state is made of, and finds those that a transition touches.

use std::ops;

use super::cell_set::{Cell, CellSet};
use crate::gts::ids::IdVec;
use crate::gts::{DefinitionId, Expr, Gts, Node, Place, Stmt, Storage, Transition, VariableId};

/// An array's cells are consecutive, with the last index running fastest.
pub struct Cells<'a> {
    gts: &'a Gts,
    variables: IdVec<VariableId, ops::Range<Cell>>,
    owners: Vec<VariableId>,
    definitions: IdVec<DefinitionId, CellSet>,
}

impl<'a> Cells<'a> {
    pub fn new(gts: &'a Gts) -> Self {
        let mut cells = Self { gts, variables: IdVec::default(), owners: Vec::new(), definitions: IdVec::default() };
        for (id, variable) in gts.variables.entries() {
            let first = cells.owners.len();
            cells.owners.resize(first + variable.dimensions.iter().product::<usize>(), id);
            cells.variables.push(first..cells.owners.len());
        }
        for definition in gts.definitions.iter() {
            let reads = cells.reads([&definition.value]);
            cells.definitions.push(reads);
        }
        cells
    }

    pub fn count(&self) -> usize {
        self.owners.len()
    }

    pub fn of(&self, variable: VariableId) -> ops::Range<Cell> {
        self.variables[variable].clone()
    }

    pub fn owner(&self, cell: Cell) -> VariableId {
        self.owners[cell]
    }

    /// The indices of a cell within its variable, outermost first.
    pub fn indices(&self, cell: Cell) -> Vec<usize> {
        let owner = self.owner(cell);
        unravel(cell - self.variables[owner].start, &self.gts.variables[owner].dimensions)
    }

    pub fn all(&self) -> CellSet {
        std::iter::once(0..self.count()).collect()
    }

    pub fn reads<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> CellSet {
        let mut reads = Vec::new();
        exprs.into_iter().for_each(|expr| self.add_reads(expr, &mut reads));
        reads.into_iter().collect()
    }

    /// The cells whose values decide what a body writes and emits.
    pub fn body_reads(&self, body: &[Stmt]) -> CellSet {
        let mut reads = Vec::new();
        Stmt::walk(body, &mut |stmt| {
            stmt.exprs().into_iter().for_each(|expr| self.add_reads(expr, &mut reads));
            if let Stmt::Remove { array, .. } = stmt {
                reads.push(self.of(*array));
            }
        });
        reads.into_iter().collect()
    }

    pub fn all_reads(&self, transition: &Transition) -> CellSet {
        self.body_reads(&transition.body) | &self.reads(transition.guard.iter().map(|condition| &condition.test))
    }

    pub fn writes(&self, body: &[Stmt]) -> CellSet {
        let mut writes = Vec::new();
        Stmt::walk(body, &mut |stmt| match stmt {
            Stmt::Assign(place, _) | Stmt::Clear(place) | Stmt::Choose { target: place, .. } => {
                writes.push(self.under(place));
            }
            Stmt::Remove { array, .. } => writes.push(self.of(*array)),
            _ => {}
        });
        writes.into_iter().collect()
    }

    /// The cells that a place may stand for, going by its leading constant indices.
    fn under(&self, place: &Place) -> ops::Range<Cell> {
        let Storage::Variable(variable) = place.storage else { return 0..0 };
        let mut cells = self.of(variable);
        for (index, &size) in
            place.indices.iter().map_while(Expr::as_constant).zip(&self.gts.variables[variable].dimensions)
        {
            let Some(index) = usize::try_from(index).ok().filter(|&index| index < size) else { return 0..0 };
            let stride = cells.len() / size;
            cells = cells.start + index * stride..cells.start + (index + 1) * stride;
        }
        cells
    }

    fn add_reads(&self, expr: &Expr, reads: &mut Vec<ops::Range<Cell>>) {
        match expr.node() {
            Node::Read(place) => reads.push(self.under(place)),
            Node::Definition(definition) => reads.extend(self.definitions[*definition].runs()),
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.add_reads(child, reads));
    }
}

/// The indices of the item at an offset in an array.
pub fn unravel(mut offset: usize, dimensions: &[usize]) -> Vec<usize> {
    let mut indices = dimensions.to_vec();
    for index in indices.iter_mut().rev() {
        (*index, offset) = (offset % *index, offset / *index);
    }
    indices
}

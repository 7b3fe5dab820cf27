//! Which variables each transition reads and writes.

use bitvec::prelude::*;

use super::{DefinitionId, Expr, Gts, Node, Place, Stmt, Storage, Transition, VariableId};
use crate::gts::ids::{Id, IdVec};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VariableSet(BitVec);

/// What a transition's guard and body touch. Solving the constraints afterwards is not included.
#[derive(Clone, Debug)]
pub struct Access {
    pub reads: VariableSet,
    /// Those it may write; a variable that is written only on some runs is not thereby read.
    pub writes: VariableSet,
}

/// Computes read and write sets, looking through definitions.
pub struct Dependencies {
    variables: usize,
    definitions: IdVec<DefinitionId, VariableSet>,
}

impl VariableSet {
    pub fn contains(&self, variable: VariableId) -> bool {
        self.0[variable.index()]
    }

    pub fn iter(&self) -> impl Iterator<Item = VariableId> {
        self.0.iter_ones().map(VariableId::from_index)
    }
}

impl Dependencies {
    pub fn new(gts: &Gts) -> Self {
        let mut dependencies = Self { variables: gts.variables.len(), definitions: IdVec::default() };
        for definition in gts.definitions.iter() {
            let reads = dependencies.reads(&definition.value);
            dependencies.definitions.push(reads);
        }
        dependencies
    }

    pub fn reads(&self, expr: &Expr) -> VariableSet {
        let mut reads = self.none();
        self.add_reads(expr, &mut reads);
        reads
    }

    pub fn access(&self, transition: &Transition) -> Access {
        let mut access = Access { reads: self.reads(&transition.enabled()), writes: self.none() };
        Stmt::walk(&transition.body, &mut |stmt| {
            stmt.exprs().into_iter().for_each(|expr| self.add_reads(expr, &mut access.reads));
            if let Some(Storage::Variable(variable)) = stmt.written() {
                access.writes.0.set(variable.index(), true);
            }
            if let Stmt::Remove { array, .. } = stmt {
                access.reads.0.set(array.index(), true);
            }
        });
        access
    }

    fn none(&self) -> VariableSet {
        VariableSet(bitvec![0; self.variables])
    }

    fn add_reads(&self, expr: &Expr, reads: &mut VariableSet) {
        match expr.node() {
            Node::Read(Place { storage: Storage::Variable(variable), .. }) => reads.0.set(variable.index(), true),
            Node::Definition(definition) => reads.0 |= &self.definitions[*definition].0,
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.add_reads(child, reads));
    }
}

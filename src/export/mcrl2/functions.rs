//! Writes shared subexpressions as functions of the cells that they read.
//!
//! mCRL2 compiles a function and calls it only when it must, whereas it evaluates a `whr` clause
//! eagerly and by substitution, many times slower. But each call computes afresh, which in a deep
//! chain of shared parts takes exponential time. So only the small ones become functions.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{application, function};
use crate::export::notation::Notation;
use crate::gts::ids::IdVec;
use crate::gts::{DefinitionId, Expr, Node, Place, Sort};

/// In one call, with the calls that it makes.
const MOST_OPERATORS: usize = 500;

pub struct Functions {
    /// `None` for a definition that is too large.
    functions: IdVec<DefinitionId, Option<Function>>,
    used: BTreeSet<DefinitionId>,
}

struct Function {
    name: String,
    parameters: Vec<Place>,
    operators: usize,
}

impl Functions {
    /// Makes the notation write each small definition as a call.
    pub fn new(notation: &mut Notation) -> Self {
        let mut this = Self { functions: IdVec::default(), used: BTreeSet::new() };
        for (id, definition) in notation.gts.definitions.entries() {
            let mut cells = IndexSet::new();
            let operators = this.measure(&definition.value, &mut cells).filter(|&count| count <= MOST_OPERATORS);
            let function = operators.map(|operators| {
                let (name, parameters) = (notation.definitions[id].clone(), Vec::from_iter(cells));
                notation.definitions[id] = application(notation, &name, &parameters);
                Function { name, parameters, operators }
            });
            this.functions.push(function);
        }
        this
    }

    /// Counts the operators of an expression and gathers its cells, unless it needs a large definition.
    fn measure(&self, expr: &Expr, cells: &mut IndexSet<Place>) -> Option<usize> {
        match expr.node() {
            Node::Read(cell) => {
                cells.insert(cell.clone());
                Some(1)
            }
            Node::Definition(id) => {
                let called = self.functions[*id].as_ref()?;
                cells.extend(called.parameters.iter().cloned());
                Some(called.operators)
            }
            _ => expr.children().into_iter().try_fold(1, |count, child| Some(count + self.measure(child, cells)?)),
        }
    }

    /// Whether the definition is a function, which is then declared.
    pub fn call(&mut self, id: DefinitionId) -> bool {
        let is_function = self.functions[id].is_some();
        self.used.extend(is_function.then_some(id));
        is_function
    }

    pub fn declare_used(&self, notation: &mut Notation) -> String {
        let mut text = String::new();
        for &id in &self.used {
            let Function { name, parameters, .. } = self.functions[id].as_ref().expect("only a function is used");
            let definition = &notation.gts.definitions[id];
            let result = if definition.sort == Sort::Bool { "Bool" } else { "Int" };
            let value = notation.definition(id, &definition.value);
            text += "\n";
            text += &function(notation, name, parameters, result, &value);
        }
        text
    }
}

//! Evaluates expressions and terms in many states at once.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::cells::unravel;
use super::diagram::{Bdd, Diagrams, Result};
use super::layout::Layout;
use super::order::WIDE_BITS;
use super::word::Word;
use crate::gts::{Binder, Expr, Label, LabelTerm, Node, Place, Range, Storage, Term, Value};

/// Its results are right in the states of `care`, and mean nothing elsewhere.
pub struct Evaluator<'a> {
    pub layout: &'a Layout<'a>,
    pub diagrams: Diagrams,
    pub care: Bdd,
    masking: Masking,
    cells: RefCell<FxHashMap<usize, Word>>,
    /// The values of expressions over the source state alone.
    known: RefCell<FxHashMap<Expr, Word>>,
}

/// Which variables read as a constant outside the care set. That stops diagrams from growing with
/// states that do not occur, but makes each as large as the care set.
#[derive(Clone, Copy, PartialEq)]
pub enum Masking {
    Wide,
    All,
}

/// What a step has written so far, by storage and offset.
pub type Frame = FxHashMap<(Storage, usize), Word>;

/// What an expression can see. Without a frame it sees the source state.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    frame: Option<&'a Frame>,
    bindings: &'a [(Binder, i64)],
}

/// A partition of some states by the value that something has in them.
pub type Cases<T> = Vec<(T, Bdd)>;

impl<'a> Scope<'a> {
    pub fn of(frame: &'a Frame) -> Self {
        Self { frame: Some(frame), bindings: &[] }
    }

    fn with<T>(self, binder: Binder, value: i64, work: impl FnOnce(Scope) -> T) -> T {
        work(Scope { frame: self.frame, bindings: &[self.bindings, &[(binder, value)]].concat() })
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(layout: &'a Layout<'a>, care: Bdd, masking: Masking) -> Self {
        Self { layout, diagrams: care.diagrams(), care, masking, cells: RefCell::default(), known: RefCell::default() }
    }

    pub fn constant(&self, value: i64) -> Word {
        Word::constant(&self.diagrams, value)
    }

    pub fn condition(&self, expr: &Expr, scope: Scope) -> Result<Bdd> {
        self.word(expr, scope)?.is_nonzero()
    }

    pub fn word(&self, expr: &Expr, scope: Scope) -> Result<Word> {
        if scope.frame.is_some() || !scope.bindings.is_empty() {
            return self.compute(expr, scope);
        }
        if let Some(known) = self.known.borrow().get(expr) {
            return Ok(known.clone());
        }
        let word = self.compute(expr, scope)?;
        self.known.borrow_mut().insert(expr.clone(), word.clone());
        Ok(word)
    }

    fn compute(&self, expr: &Expr, scope: Scope) -> Result<Word> {
        let gts = self.layout.gts;
        match expr.node() {
            Node::Constant(value) => Ok(self.constant(*value)),
            Node::Read(Place { storage, indices }) => {
                self.element(indices, self.dimensions(*storage), scope, |offset| self.stored(*storage, offset, scope))
            }
            Node::Lookup(table, indices) => {
                let table = &gts.tables[*table];
                self.element(indices, &table.dimensions, scope, |offset| {
                    let indices = unravel(offset, &table.dimensions);
                    Ok(self.constant(table.content.get(indices.into_iter().map(|index| index as i64))))
                })
            }
            Node::Definition(id) => self.word(&gts.definitions[*id].value, Scope::default()),
            Node::Before(operand) => self.word(operand, Scope::default()),
            Node::Not(operand) => Ok(Word::truth(self.condition(operand, scope)?.not()?)),
            Node::All(operands) => self.connective(operands, true, scope),
            Node::Any(operands) => self.connective(operands, false, scope),
            Node::Binary(operator, left, right) => {
                Word::apply(*operator, &self.word(left, scope)?, &self.word(right, scope)?)
            }
            Node::If(condition, then, otherwise) => {
                let condition = self.condition(condition, scope)?;
                match condition.as_constant() {
                    Some(truth) => self.word(if truth { then } else { otherwise }, scope),
                    None => Word::select(&condition, &self.word(then, scope)?, &self.word(otherwise, scope)?),
                }
            }
            Node::Find { index, count, test } => self.find(*index, self.word(count, scope)?, test, scope),
            Node::Index(binder) => {
                let binding = scope.bindings.iter().rfind(|(bound, _)| bound == binder);
                Ok(self.constant(binding.expect("an index is inside its binder").1))
            }
        }
    }

    fn connective(&self, operands: &[Expr], neutral: bool, scope: Scope) -> Result<Word> {
        let mut result = self.diagrams.constant(neutral);
        for operand in operands {
            if result.as_constant() == Some(!neutral) {
                break;
            }
            let operand = self.condition(operand, scope)?;
            result = if neutral { result.and(&operand)? } else { result.or(&operand)? };
        }
        Ok(Word::truth(result))
    }

    fn find(&self, index: Binder, count: Word, test: &Expr, scope: Scope) -> Result<Word> {
        let (mut result, mut searching) = (count.clone(), self.care.clone());
        for at in 0.. {
            searching.keep(&self.constant(at).less(&count)?)?;
            if searching.is_false() {
                break;
            }
            let found = searching.and(&scope.with(index, at, |inner| self.condition(test, inner))?)?;
            result = Word::select(&found, &self.constant(at), &result)?;
            searching.exclude(&found)?;
        }
        Ok(result)
    }

    pub fn dimensions(&self, storage: Storage) -> &'a [usize] {
        match storage {
            Storage::Variable(id) => &self.layout.gts.variables[id].dimensions,
            Storage::Temporary(id) => &self.layout.gts.temporaries[id].dimensions,
        }
    }

    /// One scalar of a variable or a temporary.
    pub fn stored(&self, storage: Storage, offset: usize, scope: Scope) -> Result<Word> {
        if let Some(written) = scope.frame.and_then(|frame| frame.get(&(storage, offset))) {
            return Ok(written.clone());
        }
        let Storage::Variable(variable) = storage else { return Ok(self.constant(0)) };
        let cell = self.layout.cells.of(variable).start + offset;
        if let Some(known) = self.cells.borrow().get(&cell) {
            return Ok(known.clone());
        }
        let bits = self.layout.of_cell(cell);
        let is_masked = self.masking == Masking::All || bits.len() >= WIDE_BITS as usize;
        let mask = if is_masked { self.care.clone() } else { self.diagrams.constant(true) };
        let code = Word::stored(bits.iter().map(|bit| bit.now()), &mask)?;
        let word = code.plus(self.layout.domain(cell).low)?;
        self.cells.borrow_mut().insert(cell, word.clone());
        Ok(word)
    }

    /// Splits `within` by the offset that the indices select. It leaves out where they select nothing.
    pub fn offsets(&self, indices: &[Expr], dimensions: &[usize], scope: Scope, within: &Bdd) -> Result<Cases<usize>> {
        let mut offsets = vec![(0, within.clone())];
        for (index, &size) in indices.iter().zip(dimensions) {
            let index = self.word(index, scope)?;
            let inside = index.is_in(Range::new(0, size as i64 - 1))?;
            for (outer, part) in std::mem::take(&mut offsets) {
                let cases = index.cases(&part.and(&inside)?)?;
                offsets.extend(cases.into_iter().map(|(index, part)| (outer * size + index as usize, part)));
            }
        }
        Ok(offsets)
    }

    fn element(
        &self,
        indices: &[Expr],
        dimensions: &[usize],
        scope: Scope,
        item: impl Fn(usize) -> Result<Word>,
    ) -> Result<Word> {
        if indices.is_empty() {
            return item(0);
        }
        let offsets = self.offsets(indices, dimensions, scope, &self.care)?;
        offsets.iter().try_fold(self.constant(0), |rest, (offset, part)| Word::select(part, &item(*offset)?, &rest))
    }

    pub fn labels(&self, label: &LabelTerm, scope: Scope, within: &Bdd) -> Result<Cases<Label>> {
        let arguments =
            lists(label.arguments.len(), within, |at, part| self.values(&label.arguments[at], scope, part))?;
        Ok(map_cases(arguments, |arguments| Label { name: label.name.clone(), arguments }))
    }

    fn values(&self, term: &Term, scope: Scope, within: &Bdd) -> Result<Cases<Value>> {
        Ok(match term {
            _ if within.is_false() => Vec::new(),
            Term::Constant(value) => vec![(value.clone(), within.clone())],
            Term::Scalar(code, sort) => map_cases(self.word(code, scope)?.cases(within)?, |code| sort.decode(code)),
            Term::Message(message) => map_cases(self.labels(message, scope, within)?, Value::Message),
            Term::If(condition, then, otherwise) => {
                let condition = self.condition(condition, scope)?;
                let then = self.values(then, scope, &within.and(&condition)?)?;
                [then, self.values(otherwise, scope, &within.without(&condition)?)?].concat()
            }
            Term::List { index, length, item } => {
                let item = |at, part: &Bdd| scope.with(*index, at as i64, |inner| self.values(item, inner, part));
                let mut cases = Vec::new();
                for (length, part) in self.word(length, scope)?.cases(within)? {
                    cases.extend(map_cases(lists(length.max(0) as usize, &part, item)?, Value::List));
                }
                cases
            }
        })
    }
}

fn map_cases<A, B>(cases: Cases<A>, change: impl Fn(A) -> B) -> Cases<B> {
    cases.into_iter().map(|(value, part)| (change(value), part)).collect()
}

/// Splits `within` by the values of `length` items.
fn lists(length: usize, within: &Bdd, item: impl Fn(usize, &Bdd) -> Result<Cases<Value>>) -> Result<Cases<Vec<Value>>> {
    let mut lists = Vec::from_iter((!within.is_false()).then(|| (Vec::new(), within.clone())));
    for at in 0..length {
        for (start, part) in std::mem::take(&mut lists) {
            lists.extend(map_cases(item(at, &part)?, |value| [start.clone(), vec![value]].concat()));
        }
    }
    Ok(lists)
}

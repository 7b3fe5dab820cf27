//! Says which bits hold each cell, each choice within a step, and the state of a property's automaton.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::cell_set::{Cell, CellSet};
use super::cells::Cells;
use super::diagram::{Bdd, Bit, Diagrams, Point, Result};
use super::order::{self, Block};
use crate::gts::{Datum, Expr, Folder, Gts, Node, Range, State, Stmt, Storage, TransitionId};
use crate::host::budget::{Budget, Limit};

/// Diagrams over more bits than this are of no use, and recursion over them gets deep.
const MAX_BITS: usize = 100_000;
/// The room for a choice whose range is not known in advance.
const UNKNOWN_CHOICE_BITS: u32 = 12;
const AUTOMATON_BITS: usize = 20;

/// A `Choose` statement, by its position in a body.
pub type Choice = (TransitionId, usize);

/// Every list of bits has the least significant first.
pub struct Layout<'a> {
    pub gts: &'a Gts,
    pub cells: Cells<'a>,
    /// A cell holds its value less the low end of its domain.
    stored: Vec<Vec<Bit>>,
    choices: FxHashMap<Choice, Vec<Bit>>,
    /// At the leaves, where they do not make any transition start higher.
    pub automaton: Vec<Bit>,
    pub bits: u32,
}

impl<'a> Layout<'a> {
    pub fn new(gts: &'a Gts, budget: &Budget) -> Result<Self> {
        if state_bits(gts) > MAX_BITS {
            return Err(Limit::Other(format!("a state has more than {MAX_BITS} bits, the symbolic engine's limit")));
        }
        let cells = Cells::new(gts);
        let blocks = order::blocks(gts, &cells, budget)?;
        let mut choices = choices_by_block(gts, &cells, &blocks);
        let stored = vec![Vec::new(); cells.count()];
        let mut layout = Self { gts, cells, stored, choices: FxHashMap::default(), automaton: Vec::new(), bits: 0 };
        for index in 0..=blocks.len() {
            for (choice, width) in choices.remove(&index).unwrap_or_default() {
                let bits = layout.take(width as usize);
                layout.choices.insert(choice, bits);
            }
            blocks.get(index).into_iter().for_each(|block| layout.place(block));
        }
        layout.automaton = layout.take(AUTOMATON_BITS);
        Ok(layout)
    }

    fn take(&mut self, width: usize) -> Vec<Bit> {
        let first = self.bits;
        self.bits += width as u32;
        (first..self.bits).rev().map(Bit).collect()
    }

    fn place(&mut self, block: &Block) {
        for cells in block.cells.chunks(if block.interleaved { block.cells.len() } else { 1 }) {
            let widths: Vec<u32> = cells.iter().map(|&cell| self.domain(cell).bits()).collect();
            for significance in (0..widths.iter().copied().max().unwrap_or(0)).rev() {
                for (&cell, _) in cells.iter().zip(&widths).filter(|(_, width)| significance < **width) {
                    let bit = self.take(1)[0];
                    self.stored[cell].insert(0, bit);
                }
            }
        }
    }

    pub fn domain(&self, cell: Cell) -> Range {
        self.gts.variables[self.cells.owner(cell)].domain
    }

    pub fn of_cell(&self, cell: Cell) -> &[Bit] {
        &self.stored[cell]
    }

    pub fn of_cells(&self, cells: &CellSet) -> Vec<Bit> {
        cells.iter().flat_map(|cell| self.of_cell(cell)).copied().collect()
    }

    pub fn of_choice(&self, choice: Choice) -> &[Bit] {
        &self.choices[&choice]
    }

    pub fn of_state(&self) -> impl Iterator<Item = Bit> {
        self.stored.iter().flatten().copied()
    }

    /// The states in which these cells have the values they have in `state`.
    pub fn encode(&self, diagrams: &Diagrams, state: &State, cells: impl IntoIterator<Item = Cell>) -> Result<Bdd> {
        diagrams.assignment(cells.into_iter().flat_map(|cell| {
            let value =
                state[self.cells.owner(cell)].get(self.cells.indices(cell).into_iter().map(|index| index as i64));
            let code = value.wrapping_sub(self.domain(cell).low);
            self.of_cell(cell).iter().enumerate().map(move |(place, bit)| (bit.now(), code >> place & 1 == 1))
        }))
    }

    pub fn decode(&self, point: &Point) -> State {
        let mut state: State = self.gts.variables.iter().map(|_| Datum::ZERO).collect();
        for (cell, bits) in self.stored.iter().enumerate() {
            let code = point.number(bits);
            state[self.cells.owner(cell)].set(&self.cells.indices(cell), code.wrapping_add(self.domain(cell).low));
        }
        state
    }
}

/// How many bits a state takes within the present bounds. Each item of an array counts as at least one.
pub fn state_bits(gts: &Gts) -> usize {
    let bits = gts.variables.iter().map(|variable| {
        let width = (variable.domain.bits() as usize).max(usize::from(!variable.dimensions.is_empty()));
        variable.dimensions.iter().fold(width, |bits, &size| bits.saturating_mul(size))
    });
    bits.fold(0, usize::saturating_add)
}

/// Each choice with its width, under the first block that the statements which depend on it touch.
fn choices_by_block(gts: &Gts, cells: &Cells, blocks: &[Block]) -> BTreeMap<usize, Vec<(Choice, u32)>> {
    let (folder, block_of) = (Folder::new(gts), order::block_of_each_cell(blocks));
    let mut choices = BTreeMap::<usize, Vec<_>>::new();
    for (id, transition) in gts.transitions.entries() {
        for (at, stmt) in transition.body.iter().enumerate() {
            let Stmt::Choose { target, low, high } = stmt else { continue };
            let mut touched = cells.writes(std::slice::from_ref(stmt));
            for later in transition.body[at..].chunks(1).filter(|later| mentions(later, target.storage)) {
                touched = touched | &cells.body_reads(later) | &cells.writes(later);
            }
            let first = touched.iter().map(|cell| block_of[cell]).min();
            choices.entry(first.unwrap_or(0)).or_default().push(((id, at), choice_width(&folder, low, high)));
        }
    }
    choices
}

fn mentions(block: &[Stmt], storage: Storage) -> bool {
    let reads = |node: &Node| matches!(node, Node::Read(place) if place.storage == storage);
    let mut found = false;
    Stmt::walk(block, &mut |stmt| found |= stmt.exprs().iter().any(|expr| expr.contains(&reads)));
    found
}

fn choice_width(folder: &Folder, low: &Expr, high: &Expr) -> u32 {
    let (low, high) = (folder.range(low).low, folder.range(high).high);
    Some(Range::new(low, high.max(low)).bits()).filter(|&bits| bits <= i32::BITS).unwrap_or(UNKNOWN_CHOICE_BITS)
}

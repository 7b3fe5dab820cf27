//! Writes routines, and simplifies them on the way.
//!
//! Every register has a range, which folds constants and decides comparisons. A value is reused
//! wherever the block that computed it dominates, and the same test tells when the content of a cell
//! is still known. What nothing uses is dropped when the routine ends.

use rustc_hash::FxHashMap;

use super::{Address, Cut, Function, Label, Op, Program, ROUNDS, Region, Register, SOURCE, Status, Value};
use crate::engines::explicit::layout::ones;
use crate::gts::ids::{Id, IdVec, ids};
use crate::gts::{Operator, Range};

ids!(
    /// A variable of a routine.
    Cell,
    BlockId
);

/// A value that stands for something wherever the place of its making dominates.
#[derive(Clone, Copy)]
pub struct Fact {
    value: Register,
    block: BlockId,
}

#[derive(Clone, Copy)]
struct Block {
    dominator: BlockId,
    depth: usize,
}

struct CellState {
    register: Register,
    /// Holds all that was written so far.
    range: Option<Range>,
    latest: Option<Fact>,
}

#[derive(Default)]
pub struct Builder {
    program: Program,
    ops: Vec<Op>,
    /// The present routine uses no earlier register, apart from constants.
    first_register: usize,
    constants: FxHashMap<i64, Register>,
    values: FxHashMap<Value, Fact>,
    comparisons: FxHashMap<Register, (Function, Register, Register)>,
    cells: IdVec<Cell, CellState>,
    blocks: IdVec<BlockId, Block>,
    /// The blocks that dominate the present one, which is the last.
    chain: Vec<BlockId>,
    reachable: bool,
    /// For each label, the nearest block that dominates all jumps to it so far.
    arrivals: IdVec<Label, Option<BlockId>>,
    exits: Vec<(Status, Label)>,
}

impl Builder {
    /// Starts a program over states of so many words.
    pub fn new(words: usize) -> Self {
        let mut builder = Self::default();
        builder.allocate(SOURCE as usize + words);
        builder
    }

    pub fn finish(self) -> Program {
        self.program
    }

    /// Sets aside words of the frame. They start as zero.
    pub fn allocate(&mut self, words: usize) -> Region {
        let offset = self.program.image.len();
        self.program.image.resize(offset + words, 0);
        Region { offset: offset as u32, words: words as u32 }
    }

    /// What a region holds in a fresh frame.
    pub fn image(&mut self, region: Region) -> &mut [u64] {
        &mut self.program.image[region.offset as usize..][..region.words as usize]
    }

    pub fn routines(&self) -> usize {
        self.program.routines.len()
    }

    /// The operations in the present routine.
    pub fn length(&self) -> usize {
        self.ops.len()
    }

    pub fn begin_routine(&mut self) {
        self.first_register = self.program.ranges.len();
        let root = BlockId::from_index(self.blocks.len());
        self.chain = vec![self.blocks.push(Block { dominator: root, depth: 0 })];
        self.reachable = true;
    }

    pub fn end_routine(&mut self) {
        self.stop(Status::Done);
        for (status, label) in std::mem::take(&mut self.exits) {
            self.join(label);
            self.stop(status);
        }
        let ops = self.without_dead_code();
        for (position, op) in ops.iter().enumerate() {
            if let Op::Join(label) | Op::Loop(label) = *op {
                self.program.positions[label] = position as u32;
            }
        }
        self.program.routines.push(ops);
        self.values.clear();
        self.comparisons.clear();
    }

    fn without_dead_code(&mut self) -> Vec<Op> {
        let mut ops = std::mem::take(&mut self.ops);
        let mut used = vec![false; self.program.ranges.len() - self.first_register];
        let own = |register: Register| register.index().checked_sub(self.first_register);
        let needed = |op: &Op, used: &[bool]| match *op {
            Op::Let(result, _) | Op::Set(result, _) => own(result).is_some_and(|result| used[result]),
            _ => true,
        };
        let mut again = true;
        while std::mem::take(&mut again) {
            for op in ops.iter().rev() {
                if needed(op, &used) {
                    for operand in op.operands().filter_map(own) {
                        // A cell that is read early in a loop keeps later writes alive.
                        again |=
                            !std::mem::replace(&mut used[operand], true) && matches!(op, Op::Let(_, Value::Get(_)));
                    }
                }
            }
        }
        ops.retain(|op| needed(op, &used));
        ops
    }

    fn emit(&mut self, op: Op) {
        if self.reachable {
            self.ops.push(op);
        }
    }
}

/// Values.
impl Builder {
    pub fn constant(&mut self, value: i64) -> Register {
        *self.constants.entry(value).or_insert_with(|| self.program.ranges.push(Range::point(value)))
    }

    pub fn range(&self, value: Register) -> Range {
        self.program.ranges[value]
    }

    pub fn as_constant(&self, value: Register) -> Option<i64> {
        self.range(value).as_point()
    }

    /// Records that a value lies in a range wherever it is computed.
    pub fn always_within(&mut self, value: Register, range: Range) -> Register {
        match self.range(value).meet(range) {
            Some(range) if range.as_point().is_some() => return self.constant(range.low),
            Some(range) => self.program.ranges[value] = range,
            None => {}
        }
        value
    }

    /// The value, now that a branch has shown it to lie in a range.
    pub fn here_within(&mut self, value: Register, range: Range) -> Register {
        match self.range(value).meet(range) {
            Some(range) if range != self.range(value) => self.define(Value::Same(value), range),
            _ => value,
        }
    }

    /// `None` in code that cannot run.
    pub fn fact(&self, value: Register) -> Option<Fact> {
        self.reachable.then(|| Fact { value, block: self.block() })
    }

    pub fn recall(&self, fact: Fact) -> Option<Register> {
        self.dominates(fact.block).then_some(fact.value)
    }

    fn define(&mut self, value: Value, range: Range) -> Register {
        if let Some(constant) = range.as_point() {
            return self.constant(constant);
        }
        let result = self.program.ranges.push(range);
        self.emit(Op::Let(result, value));
        result
    }

    fn define_once(&mut self, value: Value, range: Range) -> Register {
        if let Some(result) = self.values.get(&value).and_then(|&fact| self.recall(fact)) {
            return result;
        }
        let result = self.define(value, range);
        self.values.extend(self.fact(result).map(|fact| (value, fact)));
        result
    }

    pub fn apply(&mut self, function: impl Into<Function>, left: Register, right: Register) -> Register {
        use {Function::*, Operator::*};
        let function = function.into();
        let (lefts, rights) = (self.range(left), self.range(right));
        let commutes = matches!(function, And | Or | Xor | Arithmetic(Add | Multiply | Equal | Unequal));
        let is_truth = lefts == Range::BOOL;
        match (function, lefts.as_point(), rights.as_point()) {
            (_, Some(left), Some(right)) => self.constant(function.apply(left, right)),
            (_, Some(_), None) if commutes => self.apply(function, right, left),
            (Or | Xor | ShiftLeft | ShiftRight | Arithmetic(Add | Subtract), _, Some(0))
            | (ShiftLeft | ShiftRight, Some(0), _)
            | (Arithmetic(Multiply | Divide), _, Some(1))
            | (And, _, Some(-1)) => left,
            (Arithmetic(Equal), _, Some(1)) | (Arithmetic(Unequal), _, Some(0)) if is_truth => left,
            (Or, _, Some(1)) if is_truth => right,
            (And, _, Some(mask)) if lefts.low >= 0 && !mask & covering(lefts.high) == 0 => left,
            (Least, ..) if lefts.low >= 0 && lefts.high <= rights.low => left,
            (Arithmetic(Multiply), _, Some(factor)) if factor > 0 && factor.count_ones() == 1 => {
                let shift = self.constant(factor.ilog2().into());
                self.define_once(Value::Apply(ShiftLeft, left, shift), result_range(function, lefts, rights))
            }
            _ => {
                let result =
                    self.define_once(Value::Apply(function, left, right), result_range(function, lefts, rights));
                if function.is_comparison() && self.as_constant(result).is_none() {
                    self.comparisons.insert(result, (function, left, right));
                }
                result
            }
        }
    }

    pub fn apply_constant(&mut self, function: impl Into<Function>, left: Register, right: i64) -> Register {
        let right = self.constant(right);
        self.apply(function, left, right)
    }

    pub fn select(&mut self, condition: Register, then: Register, otherwise: Register) -> Register {
        match self.as_constant(condition) {
            Some(0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => {
                let range = self.range(then).hull(self.range(otherwise));
                self.define_once(Value::Select(condition, then, otherwise), range)
            }
        }
    }
}

/// Cells and the frame.
impl Builder {
    pub fn cell(&mut self) -> Cell {
        let register = self.program.ranges.push(Range::ANY);
        self.cells.push(CellState { register, range: None, latest: None })
    }

    pub fn set(&mut self, cell: Cell, value: Register) {
        let (range, latest) = (self.range(value), self.fact(value));
        let state = &mut self.cells[cell];
        (state.range, state.latest) = (Some(state.range.map_or(range, |earlier| earlier.hull(range))), latest);
        self.emit(Op::Set(self.cells[cell].register, value));
    }

    pub fn is_set(&self, cell: Cell) -> bool {
        self.cells[cell].range.is_some()
    }

    pub fn get(&mut self, cell: Cell) -> Register {
        let CellState { register, range, latest } = self.cells[cell];
        latest.and_then(|fact| self.recall(fact)).unwrap_or_else(|| {
            let value = self.define(Value::Get(register), range.unwrap_or(Range::ANY));
            self.cells[cell].latest = self.fact(value);
            value
        })
    }

    pub fn fixed(&mut self, offset: u32) -> Address {
        Address { index: self.constant(0), offset }
    }

    pub fn load(&mut self, address: Address) -> Register {
        self.define(Value::Load(address), Range::ANY)
    }

    /// Loads a word that the routine does not go on to change.
    pub fn load_settled(&mut self, address: Address, range: Range) -> Register {
        self.define_once(Value::Load(address), range)
    }

    pub fn store(&mut self, address: Address, value: Register) {
        self.emit(Op::Store(address, value));
    }

    pub fn copy(&mut self, to: Address, from: Region) {
        self.emit(Op::Copy { to, from });
    }

    /// The bits lie within the region.
    pub fn cut(&mut self, kind: Cut, region: Region, start: Register, bits: usize) {
        self.emit(Op::Cut { kind, region, start, bits: bits as u32 });
    }
}

/// Control.
impl Builder {
    pub fn is_reachable(&self) -> bool {
        self.reachable
    }

    pub fn label(&mut self) -> Label {
        self.program.positions.push(0);
        self.arrivals.push(None)
    }

    /// A label that ends the routine.
    pub fn exit(&mut self, status: Status) -> Label {
        self.exits.iter().find(|exit| exit.0 == status).map(|exit| exit.1).unwrap_or_else(|| {
            let label = self.label();
            self.exits.push((status, label));
            label
        })
    }

    pub fn jump(&mut self, to: Label) {
        self.arrive(to);
        self.emit(Op::Jump(to));
        self.reachable = false;
    }

    /// Jumps if the truth of a value is `when`.
    pub fn branch(&mut self, condition: Register, when: bool, to: Label) {
        match self.as_constant(condition) {
            Some(value) if (value != 0) == when => self.jump(to),
            None if self.reachable => {
                let nonzero = (Operator::Unequal.into(), condition, self.constant(0));
                let (comparison, left, right) = self.comparisons.get(&condition).copied().unwrap_or(nonzero);
                self.arrive(to);
                self.emit(Op::Branch { comparison, left, right, when, to });
                self.open_block(self.block());
            }
            _ => {}
        }
    }

    /// Places a label, after all jumps to it.
    pub fn join(&mut self, label: Label) {
        if self.arrivals[label].is_some() {
            self.arrive(label);
            self.open_block(self.arrivals[label].expect("it was jumped to"));
            self.emit(Op::Join(label));
        }
    }

    /// Places the head of a loop. The other cells hold the same at the start of every round.
    pub fn begin_loop(&mut self, changing: impl IntoIterator<Item = Cell>) -> Label {
        for cell in changing {
            (self.cells[cell].range, self.cells[cell].latest) = (Some(Range::ANY), None);
        }
        let head = self.label();
        self.emit(Op::Loop(head));
        head
    }

    /// Every so many times that it is passed, ends the routine if the budget has run out.
    pub fn poll(&mut self) {
        let (address, go_on, expired) = (self.fixed(ROUNDS), self.label(), self.exit(Status::Expired));
        let rounds = self.load(address);
        let rounds = self.apply_constant(Operator::Add, rounds, 1);
        self.store(address, rounds);
        let since_poll = self.apply_constant(Function::And, rounds, u16::MAX.into());
        self.branch(since_poll, true, go_on);
        let has_expired = self.define(Value::Expired, Range::BOOL);
        self.branch(has_expired, true, expired);
        self.join(go_on);
    }

    fn stop(&mut self, status: Status) {
        self.emit(Op::Stop(status));
        self.reachable = false;
    }

    fn block(&self) -> BlockId {
        self.chain[self.chain.len() - 1]
    }

    fn dominates(&self, block: BlockId) -> bool {
        self.chain.get(self.blocks[block].depth) == Some(&block)
    }

    fn arrive(&mut self, label: Label) {
        if self.reachable {
            let mut common = self.arrivals[label].unwrap_or(self.block());
            while !self.dominates(common) {
                common = self.blocks[common].dominator;
            }
            self.arrivals[label] = Some(common);
        }
    }

    fn open_block(&mut self, dominator: BlockId) {
        let mut block = self.blocks.push(Block { dominator, depth: self.blocks[dominator].depth + 1 });
        let mut missing = Vec::new();
        while !self.dominates(block) {
            missing.push(block);
            block = self.blocks[block].dominator;
        }
        self.chain.truncate(self.blocks[block].depth + 1);
        self.chain.extend(missing.into_iter().rev());
        self.reachable = true;
    }
}

/// The least run of low bits that holds a number which is not negative.
fn covering(number: i64) -> i64 {
    ones(Range::new(0, number).bits() as usize) as i64
}

fn result_range(function: Function, left: Range, right: Range) -> Range {
    let unsigned = left.low >= 0 && right.low >= 0;
    match function {
        Function::Arithmetic(operator) => Range::apply(operator, left, right),
        Function::Below if unsigned => Range::apply(Operator::Less, left, right),
        Function::Below => Range::BOOL,
        Function::And | Function::Least if unsigned => Range::new(0, left.high.min(right.high)),
        Function::And | Function::Least if right.low >= 0 => Range::new(0, right.high),
        Function::Or | Function::Xor if unsigned => Range::new(0, covering(left.high.max(right.high))),
        Function::ShiftRight if left.low >= 0 => Range::new(0, left.high),
        Function::ShiftRight if Range::new(1, 63).covers(right) => Range::new(0, (u64::MAX >> right.low) as i64),
        _ => Range::ANY,
    }
}

//! A small register machine over one array of words, the frame.
//!
//! A [`Program`] is cheap to make, so it starts in the emulator and is compiled to native code only
//! once it has run long enough to repay that. Both do exactly the same to the frame.

mod builder;
mod emulate;
mod frame;
mod native;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use self::builder::{Builder, Cell, Fact};
pub use self::frame::Frame;
use self::native::Native;
use crate::gts::ids::{IdVec, ids};
use crate::gts::{Operator, Range};
use crate::host::budget::Budget;

ids!(Register, Label);

/// A program is compiled once it has emulated this many operations for each that it has. That takes a
/// third as long as compiling, and a search that has come so far mostly has far to go.
const HEAT: usize = 200;

/// The frame's first word says where the next step goes. Steps grow up from the end of the fixed part.
pub const TOP: u32 = 0;
/// Its second says where the latest entry of the log is. The log grows down from the frame's end.
pub const LOG: u32 = 1;
/// Its third counts the rounds of loops that may be long, to tell when to look at the budget.
pub const ROUNDS: u32 = 2;
/// The state that the routines look at comes next.
pub const SOURCE: u32 = 3;

/// Consecutive routines of a program, to be run in turn.
pub type Routines = std::ops::Range<usize>;

#[derive(Default)]
pub struct Program {
    routines: Vec<Vec<Op>>,
    /// What each register can hold. One that can hold a single value is a constant, which nothing writes.
    ranges: IdVec<Register, Range>,
    /// Where in its routine each label stands.
    positions: IdVec<Label, u32>,
    /// The fixed part of a fresh frame.
    image: Vec<u64>,
    emulated: AtomicUsize,
    native: OnceLock<Option<Native>>,
}

#[derive(Clone, Copy, Debug)]
enum Op {
    /// No other operation writes the result.
    Let(Register, Value),
    Set(Register, Register),
    Store(Address, Register),
    /// The two regions do not overlap.
    Copy {
        to: Address,
        from: Region,
    },
    /// Changes `bits` bits of a region, from the bit in `start` on.
    Cut {
        kind: Cut,
        region: Region,
        start: Register,
        bits: u32,
    },
    /// Jumps if the truth of the comparison is `when`.
    Branch {
        comparison: Function,
        left: Register,
        right: Register,
        when: bool,
        to: Label,
    },
    Jump(Label),
    /// The target of earlier jumps only.
    Join(Label),
    /// The target of later jumps.
    Loop(Label),
    Stop(Status),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Value {
    Apply(Function, Register, Register),
    Select(Register, Register, Register),
    Load(Address),
    /// The content of a cell, which is a register that `Set` writes.
    Get(Register),
    /// The same value, where more is known of its range.
    Same(Register),
    /// Whether the budget of the frame has run out.
    Expired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Arithmetic(Operator),
    And,
    Or,
    Xor,
    /// Shifts count modulo 64.
    ShiftLeft,
    ShiftRight,
    /// Less, without sign.
    Below,
    /// The minimum, without sign.
    Least,
}

/// The word of the frame at the sum of the two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub index: Register,
    pub offset: u32,
}

/// Words in the fixed part of the frame.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub offset: u32,
    pub words: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    /// The bits become zero.
    Erase,
    /// The later bits move down over them, and zeros follow.
    Close,
}

/// How a routine ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub enum Status {
    Done,
    /// The steps met the log. A larger frame will do.
    Full,
    /// A write does not fit its bounds, or a step exceeds a limit. The interpreter can tell which.
    OutOfBounds,
    /// The budget ran out in a long loop.
    Expired,
}

impl Function {
    #[inline(always)]
    fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Arithmetic(operator) => operator.apply(left, right),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::ShiftLeft => left.wrapping_shl(right as u32),
            Self::ShiftRight => (left as u64).wrapping_shr(right as u32) as i64,
            Self::Below => ((left as u64) < right as u64).into(),
            Self::Least => (left as u64).min(right as u64) as i64,
        }
    }

    fn is_comparison(self) -> bool {
        self == Self::Below || matches!(self, Self::Arithmetic(operator) if operator.is_comparison())
    }
}

impl From<Operator> for Function {
    fn from(operator: Operator) -> Self {
        Self::Arithmetic(operator)
    }
}

impl Op {
    fn operands(self) -> impl Iterator<Item = Register> {
        let operands = match self {
            Op::Let(_, Value::Select(condition, then, otherwise)) => [Some(condition), Some(then), Some(otherwise)],
            Op::Let(_, Value::Apply(_, left, right))
            | Op::Branch { left, right, .. }
            | Op::Store(Address { index: left, .. }, right) => [Some(left), Some(right), None],
            Op::Let(_, Value::Load(Address { index: only, .. }) | Value::Get(only) | Value::Same(only))
            | Op::Set(_, only)
            | Op::Copy { to: Address { index: only, .. }, .. }
            | Op::Cut { start: only, .. } => [Some(only), None, None],
            Op::Let(_, Value::Expired) | Op::Jump(_) | Op::Join(_) | Op::Loop(_) | Op::Stop(_) => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

/// A frame with no budget repeats work that is known to end.
extern "C" fn has_expired(budget: Option<&Budget>) -> u64 {
    budget.is_some_and(|budget| budget.check().is_err()).into()
}

impl Program {
    #[cfg(test)]
    pub fn is_native(&self) -> bool {
        self.native().is_some()
    }

    /// Whether it is time to compile it.
    pub fn is_hot(&self) -> bool {
        self.native.get().is_none()
            && self.emulated.load(Ordering::Relaxed) > HEAT * self.routines.iter().map(Vec::len).sum::<usize>()
    }

    pub fn compile_if_hot(&self, budget: &Budget) {
        if self.is_hot() {
            self.compile(budget);
        }
    }

    /// Leaves the program to the emulator where there is no native back end, or no time.
    /// Call it between parallel phases, since it is one itself.
    pub fn compile(&self, budget: &Budget) {
        self.native.get_or_init(|| Native::compile(self, budget));
    }

    #[inline(always)]
    fn native(&self) -> Option<&Native> {
        self.native.get()?.as_ref()
    }
}

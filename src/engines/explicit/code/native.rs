//! Compiles the routines of a program to native code with Cranelift, each on its own and in parallel.

use std::sync::{Mutex, PoisonError};

use cranelift_codegen::Context;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64, I64X2};
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Address, Cut, Function, Label, Op, Program, Region, Register, Status, Value, has_expired};
use crate::gts::{Operator, Range};
use crate::host::budget::Budget;

/// Longer copies call `copy`.
const MOST_WORDS_INLINE: u32 = 16;

/// The register allocator takes more than linear time, so a longer routine gets the quick one.
const MOST_OPS_ALLOCATED_WELL: usize = 20_000;

const CODE_ALIGNMENT: u64 = 64;

pub(super) type Entry = unsafe extern "C" fn(frame: *mut u64, budget: Option<&Budget>) -> Status;

pub(super) struct Native {
    /// One for each routine, valid until this is dropped.
    pub entries: Vec<Entry>,
    module: Mutex<Option<JITModule>>,
}

impl Native {
    /// `None` where Cranelift has no back end or the system forbids making code.
    pub fn compile(program: &Program, budget: &Budget) -> Option<Self> {
        i32::try_from(size_of_val(&program.image[..])).ok()?;
        let (isa, quick_isa) = (host("backtracking")?, host("single_pass")?);
        let compile = |ops: &Vec<Op>| {
            budget.check().ok()?;
            machine_code(program, ops, if ops.len() > MOST_OPS_ALLOCATED_WELL { &*quick_isa } else { &*isa })
        };
        let codes: Vec<Vec<u8>> = program.routines.par_iter().with_max_len(1).map(compile).collect::<Option<_>>()?;
        let signature = signature(&*isa, 2);
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut functions = Vec::new();
        for code in &codes {
            let function = module.declare_anonymous_function(&signature).ok()?;
            module.define_function_bytes(function, CODE_ALIGNMENT, code, &[]).ok()?;
            functions.push(function);
        }
        module.finalize_definitions().ok()?;
        // SAFETY: each function was compiled with the signature of `Entry`, and returns a `Status`.
        let entry =
            |function| unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(function)) };
        Some(Self { entries: functions.into_iter().map(entry).collect(), module: Mutex::new(Some(module)) })
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            // SAFETY: the entries go with `self`, and whoever runs one borrows it meanwhile.
            unsafe { module.free_memory() }
        }
    }
}

fn host(allocator: &str) -> Option<OwnedTargetIsa> {
    let mut flags = settings::builder();
    // The builder has already folded constants and shared values, which is most of what optimising would do.
    let choices = [
        ("opt_level", "none"),
        ("regalloc_algorithm", allocator),
        ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ];
    for (name, value) in choices {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    (isa.pointer_type() == I64).then_some(isa)
}

/// Routines and helpers all take and give whole words.
fn signature(isa: &dyn TargetIsa, parameters: usize) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params.resize(parameters, AbiParam::new(I64));
    signature.returns.push(AbiParam::new(I64));
    signature
}

fn machine_code(program: &Program, ops: &[Op], isa: &dyn TargetIsa) -> Option<Vec<u8>> {
    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    context.func.signature = signature(isa, 2);
    let mut out = FunctionBuilder::new(&mut context.func, &mut scratch);
    let entry = out.create_block();
    let [frame, budget] = [I64; 2].map(|word| out.append_block_param(entry, word));
    out.switch_to_block(entry);
    out.seal_block(entry);
    let (values, cells, blocks) = Default::default();
    let mut translator = Translator { program, isa, out, frame, budget, values, cells, blocks, ended: false };
    ops.iter().for_each(|&op| translator.op(op));
    translator.out.seal_all_blocks();
    translator.out.finalize(isa.frontend_config());
    let code = context.compile(isa, &mut Default::default());
    debug_assert!(code.is_ok(), "{code:?}");
    code.ok().filter(|code| code.buffer.relocs().is_empty()).map(|code| code.code_buffer().to_vec())
}

struct Translator<'a> {
    program: &'a Program,
    isa: &'a dyn TargetIsa,
    out: FunctionBuilder<'a>,
    frame: ir::Value,
    budget: ir::Value,
    /// Truth values stay as bytes until a number is needed.
    values: FxHashMap<Register, ir::Value>,
    cells: FxHashMap<Register, Variable>,
    blocks: FxHashMap<Label, Block>,
    /// The present block has its last instruction.
    ended: bool,
}

impl Translator<'_> {
    fn op(&mut self, op: Op) {
        match op {
            Op::Let(result, value) => {
                let value = self.value(value);
                self.values.insert(result, value);
            }
            Op::Set(cell, value) => {
                let (cell, value) = (self.cell(cell), self.number(value));
                self.out.def_var(cell, value);
            }
            Op::Store(address, value) => {
                let ((base, offset), value) = (self.address(address), self.number(value));
                self.out.ins().store(MemFlagsData::trusted(), value, base, offset);
            }
            Op::Copy { to, from } => self.copy(to, from),
            Op::Cut { kind, region, start, bits } => {
                let (words, start) = (self.pointer(region.offset), self.number(start));
                let [kind, count, bits] = [kind as u32, region.words, bits].map(|value| self.constant(value.into()));
                self.call(cut as *const (), &[kind, words, count, start, bits]);
            }
            Op::Branch { comparison, left, right, when, to } => {
                let condition = self.apply(comparison, left, right);
                let (target, next) = (self.block(to), self.out.create_block());
                let (then, otherwise) = if when { (target, next) } else { (next, target) };
                self.out.ins().brif(condition, then, &[], otherwise, &[]);
                self.out.switch_to_block(next);
                self.out.seal_block(next);
            }
            Op::Jump(to) => self.jump(to),
            Op::Join(label) | Op::Loop(label) => {
                if !self.ended {
                    self.jump(label);
                }
                let block = self.block(label);
                self.out.switch_to_block(block);
                self.ended = false;
                if matches!(op, Op::Join(_)) {
                    self.out.seal_block(block);
                }
            }
            Op::Stop(status) => {
                if let Some(block) = self.out.current_block().filter(|_| status != Status::Done) {
                    self.out.set_cold_block(block);
                }
                let status = self.constant(status as i64);
                self.out.ins().return_(&[status]);
                self.ended = true;
            }
        }
    }

    fn value(&mut self, value: Value) -> ir::Value {
        match value {
            Value::Apply(function, left, right) => self.apply(function, left, right),
            Value::Select(condition, then, otherwise) => {
                let (then, otherwise) = (self.number(then), self.number(otherwise));
                self.out.ins().select(self.values[&condition], then, otherwise)
            }
            Value::Load(address) => {
                let (base, offset) = self.address(address);
                self.out.ins().load(I64, MemFlagsData::trusted(), base, offset)
            }
            Value::Get(cell) => {
                let cell = self.cell(cell);
                self.out.use_var(cell)
            }
            Value::Same(other) => self.values[&other],
            Value::Expired => self.call(has_expired as *const (), &[self.budget]),
        }
    }

    fn apply(&mut self, function: Function, left: Register, right: Register) -> ir::Value {
        use {Function::*, Operator::*};
        let (a, b) = match (function, self.truth(left), self.truth(right), self.program.ranges[right].as_point()) {
            (Arithmetic(Unequal), Some(truth), _, Some(0)) => return truth,
            (Xor, Some(truth), _, Some(1)) => (truth, self.out.ins().iconst(I8, 1)),
            (And | Or | Xor, Some(left), Some(right), _) => (left, right),
            _ => (self.number(left), self.number(right)),
        };
        let ins = self.out.ins();
        match function {
            Arithmetic(Add) => ins.iadd(a, b),
            Arithmetic(Subtract) => ins.isub(a, b),
            Arithmetic(Multiply) => ins.imul(a, b),
            Arithmetic(operator @ (Divide | Modulo)) => {
                self.divide(operator, (a, self.program.ranges[left]), (b, self.program.ranges[right]))
            }
            Arithmetic(Equal) => ins.icmp(IntCC::Equal, a, b),
            Arithmetic(Unequal) => ins.icmp(IntCC::NotEqual, a, b),
            Arithmetic(Less) => ins.icmp(IntCC::SignedLessThan, a, b),
            Arithmetic(AtMost) => ins.icmp(IntCC::SignedLessThanOrEqual, a, b),
            Below => ins.icmp(IntCC::UnsignedLessThan, a, b),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            ShiftLeft => ins.ishl(a, b),
            ShiftRight => ins.ushr(a, b),
            Least => ins.umin(a, b),
        }
    }

    /// Small numbers without sign take one quick instruction. The rest have corner cases, left to `divide`.
    fn divide(&mut self, operator: Operator, left: (ir::Value, Range), right: (ir::Value, Range)) -> ir::Value {
        let most = u32::MAX.into();
        if Range::new(0, most).covers(left.1) && Range::new(1, most).covers(right.1) {
            let (a, b) = (self.out.ins().ireduce(I32, left.0), self.out.ins().ireduce(I32, right.0));
            let result =
                if operator == Operator::Divide { self.out.ins().udiv(a, b) } else { self.out.ins().urem(a, b) };
            return self.out.ins().uextend(I64, result);
        }
        let modulo = self.constant((operator == Operator::Modulo).into());
        self.call(divide as *const (), &[modulo, left.0, right.0])
    }

    fn copy(&mut self, to: Address, from: Region) {
        let (base, offset) = self.address(to);
        if from.words > MOST_WORDS_INLINE {
            let (to, source) = (self.out.ins().iadd_imm_s(base, i64::from(offset)), self.pointer(from.offset));
            let count = self.constant(from.words.into());
            self.call(copy as *const (), &[to, source, count]);
            return;
        }
        for word in (0..from.words).step_by(2) {
            let unit = if word + 1 < from.words { I64X2 } else { I64 };
            let flags = MemFlagsData::new().with_notrap();
            let value = self.out.ins().load(unit, flags, self.frame, bytes(from.offset + word));
            self.out.ins().store(flags, value, base, offset + bytes(word));
        }
    }

    fn call(&mut self, helper: *const (), arguments: &[ir::Value]) -> ir::Value {
        let signature = signature(self.isa, arguments.len());
        let (signature, helper) = (self.out.import_signature(signature), self.constant(helper as i64));
        let call = self.out.ins().call_indirect(signature, helper, arguments);
        self.out.inst_results(call)[0]
    }

    fn jump(&mut self, to: Label) {
        let block = self.block(to);
        self.out.ins().jump(block, &[]);
        self.ended = true;
    }

    fn block(&mut self, label: Label) -> Block {
        *self.blocks.entry(label).or_insert_with(|| self.out.create_block())
    }

    fn cell(&mut self, cell: Register) -> Variable {
        *self.cells.entry(cell).or_insert_with(|| self.out.declare_var(I64))
    }

    fn constant(&mut self, value: i64) -> ir::Value {
        self.out.ins().iconst(I64, value)
    }

    fn truth(&self, register: Register) -> Option<ir::Value> {
        self.values.get(&register).copied().filter(|&value| self.out.func.dfg.value_type(value) == I8)
    }

    fn number(&mut self, register: Register) -> ir::Value {
        match (self.program.ranges[register].as_point(), self.truth(register)) {
            (Some(value), _) => self.constant(value),
            (_, Some(truth)) => self.out.ins().uextend(I64, truth),
            _ => self.values[&register],
        }
    }

    fn address(&mut self, Address { index, offset }: Address) -> (ir::Value, i32) {
        if let Some(index) = self.program.ranges[index].as_point() {
            return (self.frame, bytes(offset + index as u32));
        }
        let index = self.number(index);
        let scaled = self.out.ins().ishl_imm_u(index, 3);
        (self.out.ins().iadd(self.frame, scaled), bytes(offset))
    }

    fn pointer(&mut self, offset: u32) -> ir::Value {
        self.out.ins().iadd_imm_s(self.frame, i64::from(bytes(offset)))
    }
}

fn bytes(words: u32) -> i32 {
    i32::try_from(u64::from(words) * 8).expect("the fixed part of a frame is under 2 GiB")
}

extern "C" fn divide(modulo: u64, left: i64, right: i64) -> i64 {
    if modulo == 0 { Operator::Divide } else { Operator::Modulo }.apply(left, right)
}

/// # Safety
/// Both are `count` words of a frame, and do not overlap.
unsafe extern "C" fn copy(to: *mut u64, from: *const u64, count: usize) -> u64 {
    // SAFETY: as the caller promises.
    unsafe { to.copy_from_nonoverlapping(from, count) };
    0
}

/// # Safety
/// These are `count` words of a frame that nothing else uses meanwhile.
unsafe extern "C" fn cut(kind: u64, words: *mut u64, count: usize, start: usize, bits: usize) -> u64 {
    let kind = if kind == Cut::Erase as u64 { Cut::Erase } else { Cut::Close };
    // SAFETY: as the caller promises.
    kind.apply(unsafe { std::slice::from_raw_parts_mut(words, count) }, start, bits);
    0
}

//! The instruction set: a register machine whose operations already know their width and sign.

use std::ops::Range;

use super::{AssertionId, ExternalId, FunctionId, GlobalId, Location};
pub use crate::lang::c::arith::{BinaryOp, Comparison, Scalar, UnaryOp, WideOp};
use crate::lang::c::types::{Bits, TypeId};
pub use crate::system::program::weak::Order;

/// A word of the frame.
pub type Reg = u32;
/// An index into a function's code.
pub type Pc = u32;

/// A value. One of several words is always a `Reg`, which names the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Reg(Reg),
    Const(u64),
}

/// How a value lies in bytes, in memory or in the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Scalar(Scalar),
    /// A bit-field. A store keeps the other bits of its bytes, in one access.
    Bits(Bits),
    /// So many bytes, to or from consecutive words. A load zeroes the rest of the last word. The
    /// value of a store is a `Reg`, even if there is only one word.
    Block(u32),
}

impl Format {
    /// The bytes that an access touches: at most 9 for a bit-field.
    pub fn bytes(self) -> u32 {
        match self {
            Format::Scalar(scalar) => scalar.bytes(),
            Format::Bits(bits) => (u32::from(bits.shift) + u32::from(bits.width)).div_ceil(8),
            Format::Block(bytes) => bytes,
        }
    }

    /// The words that the value takes in registers.
    pub fn words(self) -> u32 {
        match self {
            Format::Block(bytes) => bytes.div_ceil(8),
            _ => 1,
        }
    }
}

/// What [`Instr::Update`] stores, given the old value and the operand. All wrap silently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpdateOp {
    /// The only one whose format can be a `Block` or floating.
    Exchange,
    Add,
    Sub,
    And,
    Or,
    Xor,
    Nand,
}

impl UpdateOp {
    /// The new value. Only its low bytes matter.
    pub fn apply(self, old: u64, operand: u64) -> u64 {
        match self {
            UpdateOp::Exchange => operand,
            UpdateOp::Add => old.wrapping_add(operand),
            UpdateOp::Sub => old.wrapping_sub(operand),
            UpdateOp::And => old & operand,
            UpdateOp::Or => old | operand,
            UpdateOp::Xor => old ^ operand,
            UpdateOp::Nand => !(old & operand),
        }
    }
}

/// A private array, struct or union: `bytes` bytes of the frame, from the word `first`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub first: Reg,
    pub bytes: u32,
}

/// An instruction reads all its operands before it writes `to`.
#[derive(Clone, Debug)]
pub enum Instr {
    /// A statement that a person would stop at starts here, and ends just before `end`. A loop's
    /// test and its step count as statements, so every cycle in the code passes one.
    Statement {
        end: Location,
    },
    Move {
        to: Reg,
        from: Operand,
    },
    /// The two ranges are the same or do not overlap.
    MoveWords {
        to: Reg,
        from: Reg,
        words: u32,
    },
    /// Zeroes a private local. It counts as never written, for the warning, unless `initialised`.
    Clear {
        first: Reg,
        words: u32,
        initialised: bool,
    },
    /// See [`UnaryOp::apply`].
    Unary {
        op: UnaryOp,
        to: Reg,
        a: Operand,
    },
    /// See [`BinaryOp::apply`], which reports overflow and division by zero.
    Binary {
        op: BinaryOp,
        to: Reg,
        a: Operand,
        b: Operand,
    },
    /// Arithmetic on values of two words. See [`WideOp::apply`] and [`WideOp::words`].
    Wide {
        op: WideOp,
        to: Reg,
        a: Reg,
        b: Reg,
    },
    /// Pointer arithmetic: `base + index * scale`, wrapping.
    Offset {
        to: Reg,
        base: Operand,
        index: Operand,
        scale: i64,
    },
    Jump {
        target: Pc,
    },
    /// Jumps if the test holds, and else goes on.
    Branch {
        test: Comparison,
        a: Operand,
        b: Operand,
        target: Pc,
    },
    Switch {
        value: Operand,
        table: Box<SwitchTable>,
    },
    /// Reads from a private area, at `offset` bytes. It fails unless all the bytes are inside.
    Get {
        to: Reg,
        area: Area,
        offset: Operand,
        format: Format,
    },
    /// Writes to a private area, likewise.
    Put {
        area: Area,
        offset: Operand,
        value: Operand,
        format: Format,
    },
    Load {
        to: Reg,
        address: Operand,
        format: Format,
        atomic: Option<Order>,
    },
    Store {
        address: Operand,
        value: Operand,
        format: Format,
        atomic: Option<Order>,
    },
    /// `memmove`, for a struct that is too large to pass through the frame, or an initialiser.
    Copy {
        to: Operand,
        from: Operand,
        bytes: u64,
    },
    /// Stores zeros, for an initialiser.
    Zero {
        address: Operand,
        bytes: u64,
    },
    /// An atomic read-modify-write. `to` gets the old value.
    Update {
        op: UpdateOp,
        to: Reg,
        address: Operand,
        value: Operand,
        format: Format,
        order: Order,
    },
    CompareExchange(Box<CompareExchange>),
    /// A relaxed one does nothing.
    Fence {
        order: Order,
    },
    /// Unless `to` already holds an address, makes a new object of `size` bytes that were never
    /// written, for `locals[local]`, and puts its address there.
    Create {
        to: Reg,
        size: Operand,
        local: u32,
    },
    /// Unless `object` holds zero, ends the life of the object that it points to, and zeroes it.
    Destroy {
        object: Reg,
    },
    /// The address of this thread's copy of a thread-local variable.
    ThreadLocal {
        to: Reg,
        global: GlobalId,
    },
    Call(Box<Call>),
    /// Gives the caller `words` words, and ends the objects in [`super::Function::objects`].
    Return {
        value: Operand,
        words: u32,
    },
    /// The condition of an assertion is about to be evaluated. Otherwise it does nothing.
    Assertion {
        id: AssertionId,
    },
    /// The assertion failed, since its condition, or that one of its parts, was false.
    AssertionFailed {
        id: AssertionId,
        part: Option<u32>,
    },
    /// A failure, told by a sentence like "the program reached `__builtin_unreachable`".
    Trap {
        cause: Box<str>,
    },
    /// The run stops at something that is not modelled, named like "inline assembly".
    Unsupported {
        what: Box<str>,
    },
}

#[derive(Clone, Debug)]
pub struct SwitchTable {
    /// The lowest and highest value of each case, read as signed. Sorted and disjoint.
    pub cases: Vec<(i64, i64, Pc)>,
    pub default: Pc,
}

impl SwitchTable {
    pub fn target(&self, value: u64) -> Pc {
        let value = value as i64;
        let index = self.cases.partition_point(|&(_, highest, _)| highest < value);
        match self.cases.get(index) {
            Some(&(lowest, _, target)) if lowest <= value => target,
            _ => self.default,
        }
    }
}

/// In one atomic access: reads `old`, and stores `desired` if its bytes were those of `expected`.
#[derive(Clone, Debug)]
pub struct CompareExchange {
    pub old: Reg,
    /// Gets 1 if it stored, and else 0.
    pub success: Reg,
    pub address: Operand,
    pub expected: Operand,
    pub desired: Operand,
    pub format: Format,
    pub order: Order,
    /// That of the load which it is if it fails.
    pub failure: Order,
    /// C would let it fail for no reason.
    pub weak: bool,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Argument>,
    /// Where the result goes; `None` if it is not used. Words that the callee does not give are
    /// zero. The code narrows an external's result itself, so an `int`'s high half is free.
    pub result: Option<Range<Reg>>,
    /// If the result is a `void *` that is converted at once to `T *`: that `T`. It tells what a
    /// `malloc` holds.
    pub pointee: Option<TypeId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Function(FunctionId),
    External(ExternalId),
    /// See [`super::Executable::pointed_at`]: it may be an external, or no function at all.
    Pointer(Operand),
}

#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub value: Operand,
    pub class: Class,
}

/// What an argument is, after C's conversions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Integer,
    Pointer,
    /// Only where a prototype asks for one.
    Float,
    Double,
    /// Two words.
    LongDouble,
    /// A struct, a union or an `__int128`, in so many words.
    Words(u32),
}

impl Class {
    pub fn words(self) -> u32 {
        match self {
            Class::LongDouble => 2,
            Class::Words(words) => words,
            _ => 1,
        }
    }
}

impl Area {
    fn words(self) -> Range<Reg> {
        self.first..self.first + self.bytes.div_ceil(8)
    }

    /// The words that an access may touch.
    fn touched(self, offset: Operand, format: Format) -> Range<Reg> {
        let Operand::Const(start) = offset else { return self.words() };
        match start.checked_add(format.bytes().into()) {
            Some(end) if end <= self.bytes.into() => {
                self.first + start as u32 / 8..self.first + (end as u32).div_ceil(8)
            }
            _ => self.first..self.first,
        }
    }
}

impl Instr {
    /// Calls `visit` with the words that the instruction may read.
    pub fn reads(&self, mut visit: impl FnMut(Range<Reg>)) {
        let mut read = |operand: Operand, words: u32| {
            if let Operand::Reg(first) = operand {
                visit(first..first + words);
            }
        };
        match *self {
            Instr::Move { from: a, .. }
            | Instr::Unary { a, .. }
            | Instr::Switch { value: a, .. }
            | Instr::Load { address: a, .. }
            | Instr::Zero { address: a, .. }
            | Instr::Create { size: a, .. } => read(a, 1),
            Instr::Binary { a, b, .. }
            | Instr::Offset { base: a, index: b, .. }
            | Instr::Branch { a, b, .. }
            | Instr::Copy { to: a, from: b, .. } => {
                read(a, 1);
                read(b, 1);
            }
            Instr::MoveWords { from, words, .. } => read(Operand::Reg(from), words),
            Instr::Wide { op, a, b, .. } => {
                read(Operand::Reg(a), op.words().a);
                read(Operand::Reg(b), op.words().b);
            }
            Instr::Get { area, offset, format, .. } => {
                let touched = area.touched(offset, format);
                read(offset, 1);
                read(Operand::Reg(touched.start), touched.end - touched.start);
            }
            Instr::Put { offset: place, value, format, .. }
            | Instr::Store { address: place, value, format, .. }
            | Instr::Update { address: place, value, format, .. } => {
                read(place, 1);
                read(value, format.words());
            }
            Instr::CompareExchange(ref exchange) => {
                read(exchange.address, 1);
                read(exchange.expected, exchange.format.words());
                read(exchange.desired, exchange.format.words());
            }
            Instr::Call(ref call) => {
                if let Callee::Pointer(pointer) = call.callee {
                    read(pointer, 1);
                }
                for argument in &call.arguments {
                    read(argument.value, argument.class.words());
                }
            }
            Instr::Return { value, words } => read(value, words),
            Instr::Destroy { object } => read(Operand::Reg(object), 1),
            Instr::Statement { .. }
            | Instr::Clear { .. }
            | Instr::Jump { .. }
            | Instr::Fence { .. }
            | Instr::ThreadLocal { .. }
            | Instr::Assertion { .. }
            | Instr::AssertionFailed { .. }
            | Instr::Trap { .. }
            | Instr::Unsupported { .. } => {}
        }
    }

    /// Calls `visit` with the words that the instruction is sure to overwrite whole.
    pub fn overwrites(&self, mut visit: impl FnMut(Range<Reg>)) {
        match *self {
            Instr::Move { to, .. }
            | Instr::Unary { to, .. }
            | Instr::Binary { to, .. }
            | Instr::Offset { to, .. }
            | Instr::ThreadLocal { to, .. } => visit(to..to + 1),
            Instr::MoveWords { to, words, .. } | Instr::Clear { first: to, words, .. } => {
                visit(to..to + words);
            }
            Instr::Wide { op, to, .. } => visit(to..to + op.words().result),
            Instr::Get { to, format, .. }
            | Instr::Load { to, format, .. }
            | Instr::Update { to, format, .. } => visit(to..to + format.words()),
            Instr::Put { area, offset: offset @ Operand::Const(start), format, .. } => {
                let whole_words = start.is_multiple_of(8) && format.bytes().is_multiple_of(8);
                if whole_words && !matches!(format, Format::Bits(_)) {
                    visit(area.touched(offset, format));
                }
            }
            Instr::CompareExchange(ref exchange) => {
                visit(exchange.old..exchange.old + exchange.format.words());
                visit(exchange.success..exchange.success + 1);
            }
            Instr::Call(ref call) => call.result.clone().into_iter().for_each(visit),
            _ => {}
        }
    }

    /// Calls `visit` with each instruction that can follow this one, which is at `pc`.
    pub fn successors(&self, pc: Pc, mut visit: impl FnMut(Pc)) {
        match self {
            Instr::Jump { target } => visit(*target),
            Instr::Branch { target, .. } => {
                visit(*target);
                visit(pc + 1);
            }
            Instr::Switch { table, .. } => {
                table.cases.iter().for_each(|case| visit(case.2));
                visit(table.default);
            }
            Instr::Return { .. }
            | Instr::AssertionFailed { .. }
            | Instr::Trap { .. }
            | Instr::Unsupported { .. } => {}
            _ => visit(pc + 1),
        }
    }
}

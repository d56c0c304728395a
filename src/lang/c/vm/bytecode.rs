//! A function's code in the form that [`super::fast_path`] runs: one choice for each instruction.
//!
//! An indirect jump is the dearest thing in an interpreter. An [`Instr`] takes one for its kind,
//! another for its operator, and each statement one more. An [`Op`] takes one in all.

use std::sync::OnceLock;

use super::image::Image;
use crate::lang::c::ir::{Area, BinaryOp, Callee, Comparison, Format, FunctionId, Instr, Operand};
use crate::lang::c::ir::{Reg, Scalar, UnaryOp};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    /// Left to the step itself.
    #[default]
    Slow,
    /// Run from its instruction.
    Plain,
    Move, Jump, Call, Return, Get, Put, ExtendI32, SignedToF64,
    IfEqual, IfNotEqual, IfLess, IfLessOrEqual, IfBelow, IfBelowOrEqual,
    AddI32, SubI32, MulI32, DivI32, AddI64, SubI64, MulI64, DivI64, RemSigned,
    AddU32, MulU32, AddU64, MulU64, RemUnsigned, And, Or, Xor,
    AddF64, SubF64, MulF64, DivF64, LessF64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Op {
    pub kind: Kind,
    /// 1 if it stands for a statement's start together with the instruction after that.
    pub statements: u8,
    /// Whether that operand is `constant`, in place of a register.
    pub is_constant: [bool; 2],
    pub operands: [Reg; 2],
    pub constant: u64,
    /// A register, an instruction or a function.
    pub to: u32,
    /// For `Get` and `Put`.
    pub element: Element,
}

/// A scalar in a private area.
#[derive(Clone, Copy, Debug, Default)]
pub struct Element {
    pub first: Reg,
    /// The highest offset that is inside.
    pub last: u32,
    pub bits: u8,
    pub is_signed: bool,
    /// Whether the frame's shadow has to be consulted.
    pub is_watched: bool,
}

impl Op {
    fn new(kind: Kind, to: u32, operands: &[Operand]) -> Option<Op> {
        let mut op = Op { kind, to, ..Op::default() };
        for (index, &operand) in operands.iter().enumerate() {
            match operand {
                Operand::Reg(register) => op.operands[index] = register,
                Operand::Const(_) if op.is_constant[0] => return None,
                Operand::Const(constant) => {
                    op.is_constant[index] = true;
                    op.constant = constant;
                }
            }
        }
        Some(op)
    }
}

/// The code of each function, which is translated when it is first run on the fast path.
#[derive(Debug)]
pub struct Bytecode(Vec<OnceLock<Vec<Op>>>);

impl Bytecode {
    pub fn new(image: &Image) -> Bytecode {
        Bytecode(image.shapes.iter().map(|_| OnceLock::new()).collect())
    }

    #[inline(always)]
    pub fn of(&self, image: &Image, id: FunctionId) -> &[Op] {
        self.0[id as usize].get_or_init(|| translate(image, id))
    }
}

/// One for each instruction of a function.
fn translate(image: &Image, id: FunctionId) -> Vec<Op> {
    let code = &image.function(id).code;
    let watched = image.watched(id);
    let mut ops = Vec::with_capacity(code.len());
    for (pc, instruction) in code.iter().enumerate() {
        let is_watched = watched.get(pc) == Some(&true);
        let op = match *instruction {
            Instr::Get { to, area, offset, format: Format::Scalar(scalar) } => {
                in_area(Op::new(Kind::Get, to, &[offset]), area, scalar, is_watched)
            }
            Instr::Put { area, offset, value, format: Format::Scalar(scalar) } => {
                in_area(Op::new(Kind::Put, 0, &[offset, value]), area, scalar, is_watched)
            }
            _ if is_watched => None,
            _ => unwatched(image, id, instruction),
        };
        let kind = if is_watched { Kind::Slow } else { Kind::Plain };
        ops.push(op.unwrap_or(Op { kind, ..Op::default() }));
    }
    for pc in 1..code.len() {
        if let Instr::Statement { .. } = code[pc - 1] {
            ops[pc - 1] = Op { statements: 1, ..ops[pc] };
        }
    }
    ops
}

fn in_area(op: Option<Op>, area: Area, scalar: Scalar, is_watched: bool) -> Option<Op> {
    let element = Element {
        first: area.first,
        last: area.bytes.checked_sub(scalar.bytes())?,
        bits: 8 * scalar.bytes() as u8,
        is_signed: matches!(scalar, Scalar::I8 | Scalar::I16 | Scalar::I32),
        is_watched,
    };
    Some(Op { element, ..op? })
}

/// Whether a call of a function does nothing but push a frame, and its return pop that.
fn is_simple(image: &Image, id: FunctionId) -> bool {
    let function = image.function(id);
    !function.system && function.objects.is_empty() && !image.shapes[id as usize].is_atomic
}

fn unwatched(image: &Image, id: FunctionId, instruction: &Instr) -> Option<Op> {
    match *instruction {
        Instr::Move { to, from } => Op::new(Kind::Move, to, &[from]),
        Instr::Jump { target } => Op::new(Kind::Jump, target, &[]),
        Instr::Branch { test, a, b, target } => Op::new(branch(test), target, &[a, b]),
        Instr::Binary { op, to, a, b } => Op::new(binary(op)?, to, &[a, b]),
        Instr::Unary { op: UnaryOp::Extend(Scalar::I32), to, a } => {
            Op::new(Kind::ExtendI32, to, &[a])
        }
        Instr::Unary { op: UnaryOp::SignedToF64, to, a } => Op::new(Kind::SignedToF64, to, &[a]),
        Instr::Call(ref call) => {
            let Callee::Function(callee) = call.callee else { return None };
            let has_scalars = call.arguments.iter().all(|argument| argument.class.words() == 1);
            let fits = call.arguments.len() <= image.function(callee).parameter_words as usize;
            Op::new(Kind::Call, callee, &[])
                .filter(|_| has_scalars && fits && is_simple(image, callee))
        }
        Instr::Return { value, words } if words <= 1 && is_simple(image, id) => {
            let value = if words == 0 { Operand::Const(0) } else { value };
            Op::new(Kind::Return, 0, &[value]).filter(|_| !image.uses("alloca"))
        }
        _ => None,
    }
}

fn branch(test: Comparison) -> Kind {
    match test {
        Comparison::Equal => Kind::IfEqual,
        Comparison::NotEqual => Kind::IfNotEqual,
        Comparison::Less => Kind::IfLess,
        Comparison::LessOrEqual => Kind::IfLessOrEqual,
        Comparison::Below => Kind::IfBelow,
        Comparison::BelowOrEqual => Kind::IfBelowOrEqual,
    }
}

fn binary(op: BinaryOp) -> Option<Kind> {
    macro_rules! same_name {
        ($($name:ident)*) => {
            match op {
                $(BinaryOp::$name => Some(Kind::$name),)*
                _ => None,
            }
        };
    }
    same_name!(
        AddI32 SubI32 MulI32 DivI32 AddI64 SubI64 MulI64 DivI64 RemSigned
        AddU32 MulU32 AddU64 MulU64 RemUnsigned And Or Xor AddF64 SubF64 MulF64 DivF64 LessF64
    )
}

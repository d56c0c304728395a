//! A function's code in the form that [`super::fast_path`] runs: one choice for each instruction.
//!
//! An indirect jump is the dearest thing in an interpreter. An [`Instr`] takes one for its kind and
//! another for its operator. An [`Op`] takes one in all.

use std::sync::OnceLock;

use super::circuit::Circuit;
use super::image::Image;
use super::plain::{Plainness, has_plain_steps, plainness};
use super::stack::Frame;
use crate::lang::c::ir::{self, Area, BinaryOp, Callee, Comparison, Format, FunctionId, Instr};
use crate::lang::c::ir::{Operand, Reg, Scalar, Static, UnaryOp};
use crate::lang::c::library::Linked;
use crate::system::program::Location;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    /// Left to the step itself.
    #[default]
    Slow,
    /// Run from its instruction.
    Private,
    /// The end of a circuit.
    Round,
    Statement, Move, Jump, Call, Return, Get, Put, Load, Store, Offset, Extend, SignedToF64,
    IfEqual, IfNotEqual, IfLess, IfLessOrEqual, IfBelow, IfBelowOrEqual,
    AddI32, SubI32, MulI32, DivI32, AddI64, SubI64, MulI64, DivI64, RemI32, RemSigned,
    AddU32, SubU32, MulU32, AddU64, SubU64, MulU64, RemUnsigned, And, Or, Xor,
    ShlU32, Shl64, ShrI32, ShrU32, ShrU64,
    AddF64, SubF64, MulF64, DivF64, LessF64,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Op {
    pub kind: Kind,
    /// Of the step that begins here.
    pub plainness: Plainness,
    /// Whether that operand is `constant`, in place of a register.
    pub is_constant: [bool; 2],
    pub operands: [Reg; 2],
    pub constant: u64,
    /// A register, an instruction or a function. For a statement that begins a loop, one more than
    /// the number of that.
    pub to: u32,
    /// For `Offset`.
    pub scale: i32,
    /// For an access in a circuit, the steps of the round before its own.
    pub step: u32,
    pub element: Element,
    pub location: Location,
    /// The file as the compiler numbers it.
    pub file: ir::FileId,
}

/// A scalar in memory, or in a private area.
#[derive(Clone, Copy, Debug, Default)]
pub struct Element {
    /// The area's first word, and the highest offset that is inside it.
    pub first: Reg,
    pub last: u32,
    pub bits: u8,
    pub is_signed: bool,
    /// Whether the frame's shadow has to be consulted.
    pub is_watched: bool,
}

impl Element {
    fn of(scalar: Scalar) -> Element {
        Element {
            bits: 8 * scalar.bytes() as u8,
            is_signed: matches!(scalar, Scalar::I8 | Scalar::I16 | Scalar::I32),
            ..Element::default()
        }
    }

    /// Its value, if it lies in a word above `shift` bits.
    #[inline(always)]
    pub fn extract(self, word: u64, shift: u32) -> u64 {
        let unused = 64 - u32::from(self.bits);
        let top = word >> shift << unused;
        if self.is_signed { (top as i64 >> unused) as u64 } else { top >> unused }
    }

    #[inline(always)]
    pub fn insert(self, word: u64, shift: u32, value: u64) -> u64 {
        let bits = u64::MAX >> (64 - self.bits) << shift;
        word & !bits | value << shift & bits
    }
}

impl Op {
    pub(super) fn new(kind: Kind, to: u32, operands: &[Operand]) -> Option<Op> {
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

    /// The branch that jumps where this one does not.
    pub(super) fn negated(self) -> Op {
        let kind = match self.kind {
            Kind::IfEqual => Kind::IfNotEqual,
            Kind::IfNotEqual => Kind::IfEqual,
            Kind::IfLess => Kind::IfLessOrEqual,
            Kind::IfLessOrEqual => Kind::IfLess,
            Kind::IfBelow => Kind::IfBelowOrEqual,
            _ => Kind::IfBelow,
        };
        let ([a, b], [is_a_constant, is_b_constant]) = (self.operands, self.is_constant);
        Op { kind, operands: [b, a], is_constant: [is_b_constant, is_a_constant], ..self }
    }

    /// For a statement.
    #[inline(always)]
    pub fn begins_loop(&self) -> bool {
        self.to != 0
    }

    /// Its file and line, as [`super::pace`] compares them.
    #[inline(always)]
    pub fn place(&self) -> ir::Location {
        ir::Location { file: self.file, line: self.location.line, column: 0 }
    }
}

#[derive(Debug)]
struct Code {
    ops: Vec<Op>,
    /// One for each loop, made when it is first run in a stretch.
    circuits: Vec<OnceLock<Option<Circuit>>>,
}

#[derive(Debug)]
pub struct Bytecode {
    /// The code of each function, which is translated when it is first run on the fast path.
    functions: Vec<OnceLock<Code>>,
    /// By object: the size of a global that threads may write, or else zero.
    pub shared_sizes: Vec<u64>,
    pub has_plain_steps: bool,
}

impl Bytecode {
    pub fn new(image: &Image, linked: &Linked) -> Bytecode {
        let program = &image.program;
        let shared_size = |number: u64| match program.object(number) {
            Some(Static::Global(id)) => {
                Some(&program.globals[id as usize]).filter(|it| !it.read_only)
            }
            _ => None,
        };
        let numbers = 0..=program.statics.len() as u64;
        Bytecode {
            functions: image.shapes.iter().map(|_| OnceLock::new()).collect(),
            shared_sizes: numbers
                .map(|it| shared_size(it).map_or(0, |global| global.size))
                .collect(),
            has_plain_steps: has_plain_steps(image, linked),
        }
    }

    #[inline(always)]
    pub fn of(&self, image: &Image, id: FunctionId) -> &[Op] {
        &self.code(image, id).ops
    }

    #[inline(always)]
    fn code(&self, image: &Image, id: FunctionId) -> &Code {
        self.functions[id as usize].get_or_init(|| with_loops(image, id, translate(image, id)))
    }

    /// That of the loop which begins at a statement of a frame.
    pub(super) fn circuit(&self, image: &Image, frame: Frame, head: ir::Pc) -> Option<&Circuit> {
        let code = self.code(image, frame.function);
        let circuit = code.circuits.get(code.ops[head as usize].to.checked_sub(1)? as usize)?;
        circuit
            .get_or_init(|| Circuit::of(image, self, frame.function, head, frame.end - frame.base))
            .as_ref()
    }
}

/// Numbers the statements that a jump goes back to.
fn with_loops(image: &Image, id: FunctionId, mut ops: Vec<Op>) -> Code {
    let mut circuits = Vec::new();
    for (pc, instruction) in (0..).zip(&image.function(id).code) {
        instruction.successors(pc, |next| {
            let head =
                ops.get_mut(next as usize).filter(|op| next <= pc && op.kind == Kind::Statement);
            if let Some(head) = head.filter(|head| !head.begins_loop()) {
                circuits.push(OnceLock::new());
                head.to = circuits.len() as u32;
            }
        });
    }
    Code { ops, circuits }
}

/// One for each instruction of a function.
fn translate(image: &Image, id: FunctionId) -> Vec<Op> {
    let function = image.function(id);
    let watched = image.watched(id);
    let translate_one = |(pc, instruction): (ir::Pc, &Instr)| {
        let is_watched = watched.get(pc as usize) == Some(&true);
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
        let kind = if is_watched { Kind::Slow } else { Kind::Private };
        let place = function.locations[pc as usize];
        Op {
            plainness: plainness(image, function, pc),
            location: image.location(place),
            file: place.file,
            ..op.unwrap_or(Op { kind, ..Op::default() })
        }
    };
    (0..).zip(&function.code).map(translate_one).collect()
}

fn in_area(op: Option<Op>, area: Area, scalar: Scalar, is_watched: bool) -> Option<Op> {
    let last = area.bytes.checked_sub(scalar.bytes())?;
    Some(Op {
        element: Element { first: area.first, last, is_watched, ..Element::of(scalar) },
        ..op?
    })
}

fn of_scalar(op: Option<Op>, scalar: Scalar) -> Option<Op> {
    Some(Op { element: Element::of(scalar), ..op? })
}

/// Whether a call of a function does nothing but push a frame, and its return pop that.
fn is_simple(image: &Image, id: FunctionId) -> bool {
    let function = image.function(id);
    !function.system && function.objects.is_empty() && !image.shapes[id as usize].is_atomic
}

fn unwatched(image: &Image, id: FunctionId, instruction: &Instr) -> Option<Op> {
    match *instruction {
        Instr::Statement { .. } => Op::new(Kind::Statement, 0, &[]),
        Instr::Move { to, from } => Op::new(Kind::Move, to, &[from]),
        Instr::Jump { target } => Op::new(Kind::Jump, target, &[]),
        Instr::Branch { test, a, b, target } => Op::new(branch(test), target, &[a, b]),
        Instr::Binary { op, to, a, b } => Op::new(binary(op)?, to, &[a, b]),
        Instr::Unary { op: UnaryOp::Extend(scalar), to, a } => {
            of_scalar(Op::new(Kind::Extend, to, &[a]), scalar)
        }
        Instr::Unary { op: UnaryOp::SignedToF64, to, a } => Op::new(Kind::SignedToF64, to, &[a]),
        Instr::Offset { to, base, index, scale } => {
            Some(Op { scale: scale.try_into().ok()?, ..Op::new(Kind::Offset, to, &[base, index])? })
        }
        Instr::Load { to, address, format: Format::Scalar(scalar), atomic: None } => {
            of_scalar(Op::new(Kind::Load, to, &[address]), scalar)
        }
        Instr::Store { address, value, format: Format::Scalar(scalar), atomic: None } => {
            of_scalar(Op::new(Kind::Store, 0, &[address, value]), scalar)
        }
        Instr::Call(ref call) => {
            let Callee::Function(callee) = call.callee else { return None };
            let has_scalars = call.arguments.iter().all(|argument| argument.class.words() == 1);
            let fits = call.arguments.len() <= image.function(callee).parameter_words as usize;
            Op::new(Kind::Call, callee, &[])
                .filter(|_| has_scalars && fits && is_simple(image, callee))
        }
        Instr::Return { value, words } if words <= 1 && is_simple(image, id) => {
            let value = if words == 0 { Operand::Const(0) } else { value };
            Op::new(Kind::Return, 0, &[value]).filter(|_| !image.has_frame_blocks())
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
        AddI32 SubI32 MulI32 DivI32 AddI64 SubI64 MulI64 DivI64 RemI32 RemSigned
        AddU32 SubU32 MulU32 AddU64 SubU64 MulU64 RemUnsigned And Or Xor
        ShlU32 Shl64 ShrI32 ShrU32 ShrU64 AddF64 SubF64 MulF64 DivF64 LessF64
    )
}

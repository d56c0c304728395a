//! Runs compiled code at speed, calls and returns included: the private work of a step that
//! coalesces, or a [stretch](super::stretch) of plain steps.
//!
//! It is only a short cut. Whatever is not the ordinary case it leaves undone, for the step.

use super::bytecode::{Bytecode, Element, Kind, Op};
use super::circuit::Circuit;
use super::compute::{displace, execute, value};
use super::image::{Fixed, Image, offset_of, word_of};
use super::stack::{self, Field, Frame};
use super::unwritten::{is_set, mark_written};
use crate::base::limits;
use crate::lang::c::ir::{BinaryOp, Comparison, FunctionId, Instr, Pc, Reg, UnaryOp};
use crate::system::program::{Address, LineCounts, Local, Object};

/// What is done at the instructions that bear on steps or on shared memory.
pub trait Course {
    /// Whether a return may lead into the library's own code.
    const ENTERS_SYSTEM: bool = false;
    const READS_CONSTANTS: bool = true;

    /// Whether to run a statement's start, a call, a return, or another round of a circuit.
    fn at_statement(&mut self, _op: &Op, _pc: Pc) -> bool {
        false
    }

    fn at_call(&mut self, _op: &Op, _pc: Pc) -> bool {
        false
    }

    fn at_return(&mut self, _op: &Op, _pc: Pc) -> bool {
        false
    }

    fn at_end_of_round(&mut self) -> bool {
        false
    }

    /// A call or a return has led to this frame.
    fn enter(&mut self, _local: &Local, _frame: Frame, _is_return: bool) {}

    fn load(&mut self, _op: &Op, _pc: Pc, _address: Address) -> Option<u64> {
        None
    }

    fn store(&mut self, _op: &Op, _pc: Pc, _address: Address, _value: u64) -> Option<()> {
        None
    }
}

/// The rest of a step that coalesces. It has no boundaries, and ends before any shared action.
pub struct Coalescing<'a> {
    /// Each statement takes one.
    pub fuel: u32,
    pub lines: Option<&'a mut LineCounts>,
}

impl Course for Coalescing<'_> {
    const ENTERS_SYSTEM: bool = true;

    #[inline(always)]
    fn at_statement(&mut self, op: &Op, _pc: Pc) -> bool {
        let Some(left) = self.fuel.checked_sub(1) else { return false };
        self.fuel = left;
        if let Some(lines) = &mut self.lines {
            lines.count(op.location.file, op.location.line);
        }
        true
    }

    #[inline(always)]
    fn at_call(&mut self, _op: &Op, _pc: Pc) -> bool {
        true
    }

    #[inline(always)]
    fn at_return(&mut self, _op: &Op, _pc: Pc) -> bool {
        true
    }
}

/// Why a frame's run ends.
enum Exit {
    Slow,
    Call(FunctionId),
    Return(u64),
}

/// Runs up to an instruction that it has to leave to the step, or that the course stops at.
pub fn run<C: Course>(image: &Image, bytecode: &Bytecode, local: &mut Local, course: &mut C) {
    let mut frame = stack::top(image, local);
    loop {
        let function = image.function(frame.function);
        let mut pc = frame.pc(local);
        let words = &mut local[frame.base..];
        let ops = bytecode.of(image, frame.function);
        let exit =
            run_frame(image, ops, &function.code, words, function.words as usize, &mut pc, course);
        frame.set_pc(local, pc);
        let next = match exit {
            Exit::Slow => None,
            Exit::Call(callee) => call(image, local, frame, &function.code[pc as usize], callee),
            Exit::Return(result) => leave(image, local, frame, result, C::ENTERS_SYSTEM),
        };
        let Some(next) = next else { return };
        frame = next;
        course.enter(local, frame, matches!(exit, Exit::Return(_)));
    }
}

/// Gives the op at which a circuit is left. `words` is the loop's frame, with its callees' after it.
pub fn run_circuit(
    image: &Image,
    circuit: &Circuit,
    words: &mut [u64],
    shadow: usize,
    course: &mut impl Course,
) -> usize {
    let mut at = 0;
    run_frame(image, &circuit.ops, &circuit.code, words, shadow, &mut at, course);
    at as usize
}

#[inline(always)]
pub fn has_room_for_call(local: &Local, words: usize) -> bool {
    stack::field(local, Field::UserFrames) < limits::C_CALLS as u64
        && local.len() + words <= limits::C_STACK_BYTES / 8
}

#[inline(always)]
fn call(
    image: &Image,
    local: &mut Local,
    caller: Frame,
    instruction: &Instr,
    callee: FunctionId,
) -> Option<Frame> {
    let Instr::Call(call) = instruction else { return None };
    if !has_room_for_call(local, image.function(callee).words as usize) {
        return None;
    }
    let frame = stack::push(image, local, callee, &[]);
    let (below, parameters) = local.split_at_mut(frame.base);
    for (index, argument) in call.arguments.iter().enumerate() {
        parameters[index] = value(&below[caller.base..], argument.value);
    }
    Some(frame)
}

#[inline(always)]
fn leave(
    image: &Image,
    local: &mut Local,
    frame: Frame,
    result: u64,
    enters_system: bool,
) -> Option<Frame> {
    let caller = stack::caller(image, local, frame)?;
    let pc = caller.pc(local);
    let function = image.function(caller.function);
    let Instr::Call(call) = &function.code[pc as usize] else { return None };
    match &call.result {
        _ if caller.phase(local) != 0 || (function.system && !enters_system) => return None,
        Some(words) if words.end != words.start + 1 => return None,
        Some(words) => local[caller.base + words.start as usize] = result,
        None => {}
    }
    stack::pop(image, local, frame);
    caller.set_pc(local, pc + 1);
    Some(caller)
}

/// `words` is the whole frame, whose shadow starts at `shadow`.
#[inline(always)]
fn run_frame<C: Course>(
    image: &Image,
    ops: &[Op],
    code: &[Instr],
    words: &mut [u64],
    shadow: usize,
    pc: &mut Pc,
    course: &mut C,
) -> Exit {
    loop {
        let op = &ops[*pc as usize];
        macro_rules! operand {
            ($index:literal) => {
                if op.is_constant[$index] {
                    op.constant
                } else {
                    words[op.operands[$index] as usize]
                }
            };
        }
        macro_rules! or_slow {
            ($result:expr) => {
                match $result {
                    Some(result) => result,
                    None => return Exit::Slow,
                }
            };
        }
        macro_rules! jump_if {
            ($test:ident) => {{
                if Comparison::$test.holds(operand!(0), operand!(1)) {
                    *pc = op.to;
                    continue;
                }
            }};
        }
        macro_rules! apply {
            ($name:ident) => {
                words[op.to as usize] =
                    or_slow!(BinaryOp::$name.apply(operand!(0), operand!(1)).ok())
            };
        }
        match op.kind {
            Kind::Statement if course.at_statement(op, *pc) => {}
            Kind::Call if course.at_call(op, *pc) => return Exit::Call(op.to),
            Kind::Return if course.at_return(op, *pc) => return Exit::Return(operand!(0)),
            Kind::Round if course.at_end_of_round() => {
                *pc = 0;
                continue;
            }
            Kind::Slow | Kind::Statement | Kind::Call | Kind::Return | Kind::Round => {
                return Exit::Slow;
            }
            Kind::Private => {
                *pc = or_slow!(private(&code[*pc as usize], *pc, words));
                continue;
            }
            Kind::Jump => {
                *pc = op.to;
                continue;
            }
            Kind::Load => {
                let address = operand!(0);
                words[op.to as usize] = match course.load(op, *pc, address) {
                    Some(value) => value,
                    None if C::READS_CONSTANTS => or_slow!(constant(image, op.element, address)),
                    None => return Exit::Slow,
                };
            }
            Kind::Store => or_slow!(course.store(op, *pc, operand!(0), operand!(1))),
            Kind::Get => {
                let offset = operand!(0);
                words[op.to as usize] = or_slow!(get(op, words, shadow, offset));
            }
            Kind::Put => {
                let (offset, element) = (operand!(0), operand!(1));
                or_slow!(put(op, words, shadow, offset, element));
            }
            Kind::Offset => {
                let distance = (operand!(1) as i64).wrapping_mul(op.scale.into());
                words[op.to as usize] = displace(operand!(0), distance);
            }
            Kind::Move => words[op.to as usize] = operand!(0),
            Kind::Extend => words[op.to as usize] = op.element.extract(operand!(0), 0),
            Kind::SignedToF64 => words[op.to as usize] = UnaryOp::SignedToF64.apply(operand!(0)),
            Kind::IfEqual => jump_if!(Equal),
            Kind::IfNotEqual => jump_if!(NotEqual),
            Kind::IfLess => jump_if!(Less),
            Kind::IfLessOrEqual => jump_if!(LessOrEqual),
            Kind::IfBelow => jump_if!(Below),
            Kind::IfBelowOrEqual => jump_if!(BelowOrEqual),
            Kind::AddI32 => apply!(AddI32),
            Kind::SubI32 => apply!(SubI32),
            Kind::MulI32 => apply!(MulI32),
            Kind::DivI32 => apply!(DivI32),
            Kind::AddI64 => apply!(AddI64),
            Kind::SubI64 => apply!(SubI64),
            Kind::MulI64 => apply!(MulI64),
            Kind::DivI64 => apply!(DivI64),
            Kind::RemI32 => apply!(RemI32),
            Kind::RemSigned => apply!(RemSigned),
            Kind::AddU32 => apply!(AddU32),
            Kind::SubU32 => apply!(SubU32),
            Kind::MulU32 => apply!(MulU32),
            Kind::AddU64 => apply!(AddU64),
            Kind::SubU64 => apply!(SubU64),
            Kind::MulU64 => apply!(MulU64),
            Kind::RemUnsigned => apply!(RemUnsigned),
            Kind::And => apply!(And),
            Kind::Or => apply!(Or),
            Kind::Xor => apply!(Xor),
            Kind::ShlU32 => apply!(ShlU32),
            Kind::Shl64 => apply!(Shl64),
            Kind::ShrI32 => apply!(ShrI32),
            Kind::ShrU32 => apply!(ShrU32),
            Kind::ShrU64 => apply!(ShrU64),
            Kind::AddF64 => apply!(AddF64),
            Kind::SubF64 => apply!(SubF64),
            Kind::MulF64 => apply!(MulF64),
            Kind::DivF64 => apply!(DivF64),
            Kind::LessF64 => apply!(LessF64),
        }
        *pc += 1;
    }
}

/// Gives the next instruction. An overflow leaves its result written, so those that can overflow
/// and have no [`Kind`] of their own are left to the step.
#[inline(never)]
fn private(instruction: &Instr, pc: Pc, words: &mut [u64]) -> Option<Pc> {
    match *instruction {
        Instr::Wide { .. } => None,
        Instr::Binary { op, to, a, b } => {
            words[to as usize] = op.apply(value(words, a), value(words, b)).ok()?;
            Some(pc + 1)
        }
        _ => execute(instruction, pc, words, &mut 0).ok(),
    }
}

/// An element of a global that never changes, which is no shared access.
#[inline(never)]
fn constant(image: &Image, element: Element, address: Address) -> Option<u64> {
    let object = Some(Object::of(address)).filter(|object| !object.is_allocated())?;
    let Some(Fixed::Global(global)) = image.fixed(object) else { return None };
    let start = usize::try_from(offset_of(address)).ok().filter(|_| global.read_only)?;
    let bytes = global.initial.get(start..start + usize::from(element.bits / 8))?;
    Some(element.extract(word_of(bytes), 0))
}

/// The word that holds an element, and the bits below it there. `None` if the access is outside,
/// lies in two words, or has an operand that was never written.
#[inline(always)]
fn locate(op: &Op, words: &[u64], shadow: usize, offset: u64) -> Option<(Reg, u32)> {
    let Element { first, last, bits, is_watched, .. } = op.element;
    let shift = offset as u32 % 8 * 8;
    if offset > last as u64 || shift + bits as u32 > 64 {
        return None;
    }
    let is_doubtful =
        |index: usize| !op.is_constant[index] && is_set(&words[shadow..], op.operands[index]);
    if is_watched && (is_doubtful(0) || (op.kind == Kind::Put && is_doubtful(1))) {
        return None;
    }
    Some((first + offset as Reg / 8, shift))
}

#[inline(always)]
fn get(op: &Op, words: &mut [u64], shadow: usize, offset: u64) -> Option<u64> {
    let (word, shift) = locate(op, words, shadow, offset)?;
    if op.element.is_watched {
        if is_set(&words[shadow..], word) {
            return None;
        }
        mark_written(&mut words[shadow..], op.to);
    }
    Some(op.element.extract(words[word as usize], shift))
}

#[inline(always)]
fn put(op: &Op, words: &mut [u64], shadow: usize, offset: u64, element: u64) -> Option<()> {
    let (word, shift) = locate(op, words, shadow, offset)?;
    if op.element.is_watched {
        mark_written(&mut words[shadow..], word);
    }
    words[word as usize] = op.element.insert(words[word as usize], shift, element);
    Some(())
}

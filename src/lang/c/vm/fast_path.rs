//! Runs the private work of a step that coalesces, calls and returns included.
//!
//! It is only a short cut. Whatever is not the ordinary case it leaves undone, for the step.

use super::bytecode::{Bytecode, Element, Kind, Op};
use super::compute::{execute, value};
use super::image::Image;
use super::stack::{self, Field, Frame};
use super::unwritten::{is_set, mark_written};
use crate::base::limits;
use crate::lang::c::ir::{BinaryOp, Comparison, FunctionId, Instr, Pc, Reg, UnaryOp};
use crate::system::program::Local;

/// Why a frame's run ends.
enum Exit {
    Slow,
    Call(FunctionId),
    Return(u64),
}

/// Each statement takes one of `fuel`.
pub fn run_private(image: &Image, bytecode: &Bytecode, local: &mut Local, fuel: &mut u32) {
    let mut frame = stack::top(image, local);
    loop {
        let function = image.function(frame.function);
        let mut pc = frame.pc(local);
        let words = &mut local[frame.base..];
        let ops = bytecode.of(image, frame.function);
        let exit = run_frame(ops, &function.code, words, function.words as usize, &mut pc, fuel);
        frame.set_pc(local, pc);
        let next = match exit {
            Exit::Slow => None,
            Exit::Call(callee) => call(image, local, frame, &function.code[pc as usize], callee),
            Exit::Return(result) => leave(image, local, frame, result),
        };
        let Some(next) = next else { return };
        frame = next;
    }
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
    let is_too_deep = stack::field(local, Field::UserFrames) >= limits::C_CALLS as u64;
    let words = local.len() + image.function(callee).words as usize;
    if is_too_deep || words > limits::C_STACK_BYTES / 8 {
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
fn leave(image: &Image, local: &mut Local, frame: Frame, result: u64) -> Option<Frame> {
    let caller = stack::caller(image, local, frame)?;
    let pc = caller.pc(local);
    let Instr::Call(call) = &image.function(caller.function).code[pc as usize] else { return None };
    match &call.result {
        _ if caller.phase(local) != 0 => return None,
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
fn run_frame(
    ops: &[Op],
    code: &[Instr],
    words: &mut [u64],
    shadow: usize,
    pc: &mut Pc,
    fuel: &mut u32,
) -> Exit {
    loop {
        let op = &ops[*pc as usize];
        let Some(left) = fuel.checked_sub(op.statements as u32) else { return Exit::Slow };
        *fuel = left;
        *pc += op.statements as Pc;
        let [a, b] = [words[op.operands[0] as usize], words[op.operands[1] as usize]];
        let a = if op.is_constant[0] { op.constant } else { a };
        let b = if op.is_constant[1] { op.constant } else { b };
        macro_rules! jump_if {
            ($test:ident) => {{
                *pc = if Comparison::$test.holds(a, b) { op.to } else { *pc + 1 };
                continue;
            }};
        }
        macro_rules! apply {
            ($name:ident) => {
                match BinaryOp::$name.apply(a, b) {
                    Ok(result) => result,
                    Err(_) => return Exit::Slow,
                }
            };
        }
        words[op.to as usize] = match op.kind {
            Kind::Slow => return Exit::Slow,
            Kind::Call => return Exit::Call(op.to),
            Kind::Return => return Exit::Return(a),
            Kind::Plain => {
                let Some(next) = plain(&code[*pc as usize], *pc, words) else { return Exit::Slow };
                *pc = next;
                continue;
            }
            Kind::Jump => {
                *pc = op.to;
                continue;
            }
            Kind::Put => {
                let Some(()) = put(op, words, shadow, a, b) else { return Exit::Slow };
                *pc += 1;
                continue;
            }
            Kind::Get => match get(op, words, shadow, a) {
                Some(element) => element,
                None => return Exit::Slow,
            },
            Kind::Move => a,
            Kind::ExtendI32 => a as i32 as u64,
            Kind::SignedToF64 => UnaryOp::SignedToF64.apply(a),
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
            Kind::RemSigned => apply!(RemSigned),
            Kind::AddU32 => apply!(AddU32),
            Kind::MulU32 => apply!(MulU32),
            Kind::AddU64 => apply!(AddU64),
            Kind::MulU64 => apply!(MulU64),
            Kind::RemUnsigned => apply!(RemUnsigned),
            Kind::And => apply!(And),
            Kind::Or => apply!(Or),
            Kind::Xor => apply!(Xor),
            Kind::AddF64 => apply!(AddF64),
            Kind::SubF64 => apply!(SubF64),
            Kind::MulF64 => apply!(MulF64),
            Kind::DivF64 => apply!(DivF64),
            Kind::LessF64 => apply!(LessF64),
        };
        *pc += 1;
    }
}

/// Gives the next instruction. An overflow leaves its result written, so those that can overflow
/// and have no [`Kind`] of their own are left to the step.
#[inline(never)]
fn plain(instruction: &Instr, pc: Pc, words: &mut [u64]) -> Option<Pc> {
    match *instruction {
        Instr::Wide { .. } => None,
        Instr::Binary { op, to, a, b } => {
            words[to as usize] = op.apply(value(words, a), value(words, b)).ok()?;
            Some(pc + 1)
        }
        _ => execute(instruction, pc, words, &mut 0).ok(),
    }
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
    let unused = 64 - op.element.bits as u32;
    let top = words[word as usize] << (unused - shift);
    Some(if op.element.is_signed { (top as i64 >> unused) as u64 } else { top >> unused })
}

#[inline(always)]
fn put(op: &Op, words: &mut [u64], shadow: usize, offset: u64, element: u64) -> Option<()> {
    let (word, shift) = locate(op, words, shadow, offset)?;
    if op.element.is_watched {
        mark_written(&mut words[shadow..], word);
    }
    let bits = u64::MAX >> (64 - op.element.bits) << shift;
    words[word as usize] = words[word as usize] & !bits | element << shift & bits;
    Some(())
}

//! The instructions that touch nothing but a frame's registers. This is the interpreter's hot loop.

use crate::lang::c::arith::Trouble;
use crate::lang::c::ir::{Area, Format, Instr, Operand, Pc, Reg, WideOp};
use crate::system::program::Object;

/// Why [`run`] stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The instruction at `pc` needs more than registers, or is a statement with no fuel left.
    Other,
    /// The instruction at `pc` has run, and its signed result wrapped.
    Overflow,
    DivisionByZero,
    /// The instruction at `pc` would leave its private array or struct.
    Outside {
        area: Area,
        offset: i64,
        bytes: u32,
        is_write: bool,
    },
}

#[inline(always)]
pub fn value(registers: &[u64], operand: Operand) -> u64 {
    match operand {
        Operand::Reg(register) => registers[register as usize],
        Operand::Const(constant) => constant,
    }
}

/// Runs from `pc`, and leaves it at the instruction that stops it. A statement takes one of `fuel`.
pub fn run(code: &[Instr], registers: &mut [u64], pc: &mut Pc, fuel: &mut u32) -> Event {
    run_until(code, registers, pc, fuel, |_| false)
}

/// The same, but it also stops before each instruction at which `stops` holds.
#[inline(always)]
pub fn run_until(
    code: &[Instr],
    registers: &mut [u64],
    pc: &mut Pc,
    fuel: &mut u32,
    stops: impl Fn(Pc) -> bool,
) -> Event {
    let mut at = *pc;
    let mut left = *fuel;
    let event = loop {
        if stops(at) {
            break Event::Other;
        }
        match execute(&code[at as usize], at, registers, &mut left) {
            Ok(next) => at = next,
            Err(event) => break event,
        }
    };
    *pc = at;
    *fuel = left;
    event
}

/// Runs the instruction at `pc`, and gives the next one.
#[inline(always)]
pub fn execute(
    instruction: &Instr,
    pc: Pc,
    registers: &mut [u64],
    fuel: &mut u32,
) -> Result<Pc, Event> {
    match *instruction {
        Instr::Statement { .. } if *fuel > 0 => *fuel -= 1,
        Instr::Move { to, from } => registers[to as usize] = value(registers, from),
        Instr::MoveWords { to, from, words } => {
            registers.copy_within(from as usize..(from + words) as usize, to as usize);
        }
        Instr::Clear { first, words, .. } => {
            registers[first as usize..(first + words) as usize].fill(0);
        }
        Instr::Unary { op, to, a } => registers[to as usize] = op.apply(value(registers, a)),
        Instr::Binary { op, to, a, b } => {
            match op.apply(value(registers, a), value(registers, b)) {
                Ok(result) => registers[to as usize] = result,
                Err(Trouble::Overflow(wrapped)) => {
                    registers[to as usize] = wrapped;
                    return Err(Event::Overflow);
                }
                Err(Trouble::DivisionByZero) => return Err(Event::DivisionByZero),
            }
        }
        Instr::Wide { op, to, a, b } => wide(op, to, a, b, registers)?,
        Instr::Offset { to, base, index, scale } => {
            let distance = (value(registers, index) as i64).wrapping_mul(scale);
            registers[to as usize] = displace(value(registers, base), distance);
        }
        Instr::Jump { target } => return Ok(target),
        Instr::Branch { test, a, b, target } => {
            if test.holds(value(registers, a), value(registers, b)) {
                return Ok(target);
            }
        }
        Instr::Switch { value: tested, ref table } => {
            return Ok(table.target(value(registers, tested)));
        }
        Instr::Get { to, area, offset, format } => {
            let start = inside(area, value(registers, offset), format, false)?;
            get(registers, start, format, to);
        }
        Instr::Put { area, offset, value: stored, format } => {
            let start = inside(area, value(registers, offset), format, true)?;
            put(registers, start, format, stored);
        }
        _ => return Err(Event::Other),
    }
    Ok(pc + 1)
}

/// A pointer that is moved further than any object is long must not land in another object.
#[inline(always)]
pub fn displace(pointer: u64, distance: i64) -> u64 {
    let object = Object::of(pointer);
    if distance.unsigned_abs() > object.reach() && object.0 != 0 {
        return object.far_outside();
    }
    pointer.wrapping_add(distance as u64)
}

#[inline(never)]
fn wide(op: WideOp, to: Reg, a: Reg, b: Reg, registers: &mut [u64]) -> Result<(), Event> {
    let words = op.words();
    let operand = |first: Reg, words: u32| {
        let parts = (first..first + words).rev().map(|word| registers[word as usize]);
        parts.fold(0u128, |whole, part| whole << 64 | u128::from(part))
    };
    let (result, outcome) = match op.apply(operand(a, words.a), operand(b, words.b)) {
        Ok(result) => (result, Ok(())),
        Err(Trouble::Overflow(wrapped)) => (wrapped, Err(Event::Overflow)),
        Err(Trouble::DivisionByZero) => return Err(Event::DivisionByZero),
    };
    for word in 0..words.result {
        registers[(to + word) as usize] = (result >> (64 * word)) as u64;
    }
    outcome
}

/// Where an access to an area starts, in bytes from the start of the frame.
#[inline(always)]
fn inside(area: Area, offset: u64, format: Format, is_write: bool) -> Result<usize, Event> {
    let bytes = format.bytes();
    if offset.saturating_add(bytes.into()) > area.bytes.into() {
        return Err(Event::Outside { area, offset: offset as i64, bytes, is_write });
    }
    Ok(area.first as usize * 8 + offset as usize)
}

#[inline(always)]
fn get(registers: &mut [u64], start: usize, format: Format, to: Reg) {
    match format {
        Format::Scalar(scalar) if start % 8 + scalar.bytes() as usize <= 8 => {
            registers[to as usize] = scalar.extend(registers[start / 8] >> (start % 8 * 8));
        }
        _ => {
            let bytes = bytes_at(registers, start, format.bytes() as usize);
            unpack(&bytes, format, &mut registers[to as usize..]);
        }
    }
}

#[inline(always)]
fn put(registers: &mut [u64], start: usize, format: Format, stored: Operand) {
    match format {
        Format::Scalar(scalar) if start % 8 + scalar.bytes() as usize <= 8 => {
            let shift = start % 8 * 8;
            let bits = u64::MAX >> (64 - 8 * scalar.bytes()) << shift;
            let new = value(registers, stored) << shift;
            registers[start / 8] = registers[start / 8] & !bits | new & bits;
        }
        _ => put_bytes(registers, start, format, stored),
    }
}

fn put_bytes(registers: &mut [u64], start: usize, format: Format, stored: Operand) {
    let mut bytes = bytes_at(registers, start, format.bytes() as usize);
    pack(registers, stored, format, &mut bytes);
    for (place, &byte) in (start..).zip(&bytes) {
        let shift = place % 8 * 8;
        registers[place / 8] = registers[place / 8] & !(0xff << shift) | u64::from(byte) << shift;
    }
}

/// The bytes of a value, which are mostly few.
pub type Bytes = smallvec::SmallVec<[u8; 32]>;

pub fn bytes_at(words: &[u64], start: usize, count: usize) -> Bytes {
    (start..start + count).map(|place| (words[place / 8] >> (place % 8 * 8)) as u8).collect()
}

/// Up to sixteen bytes as a little-endian number.
pub fn number_of(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

/// Puts the value that lies in `bytes` into the first words of `to`.
pub fn unpack(bytes: &[u8], format: Format, to: &mut [u64]) {
    match format {
        Format::Scalar(scalar) => to[0] = scalar.extend(number_of(bytes) as u64),
        Format::Bits(bits) => to[0] = bits.extract(number_of(bytes)),
        Format::Block(_) => {
            for (word, chunk) in to.iter_mut().zip(bytes.chunks(8)) {
                *word = number_of(chunk) as u64;
            }
        }
    }
}

/// Lays a value in `bytes`, which for a bit-field hold what is there now.
pub fn pack(registers: &[u64], stored: Operand, format: Format, bytes: &mut [u8]) {
    let number = match (format, stored) {
        (Format::Block(_), Operand::Reg(first)) => {
            return bytes.copy_from_slice(&bytes_at(registers, first as usize * 8, bytes.len()));
        }
        (Format::Bits(bits), _) => bits.insert(number_of(bytes), value(registers, stored)),
        _ => value(registers, stored).into(),
    };
    for (byte, part) in bytes.iter_mut().zip(number.to_le_bytes()) {
        *byte = part;
    }
}

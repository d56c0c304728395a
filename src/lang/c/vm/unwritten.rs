//! Notices when a private variable is read before it is written.
//!
//! A frame has a shadow: one bit for each register, set while it was never written.

use std::ops::Range;

use crate::lang::c::ir::{Area, Format, Function, Instr, Operand, Pc, Reg};

/// Bits in a word of the shadow: so few that no word looks like an address.
const BITS: Reg = 32;

/// The instructions of a function that have to look at the shadow or to change it.
#[derive(Debug)]
pub struct Watch {
    /// Empty if every variable is written before it is read.
    pub instructions: Vec<bool>,
}

impl Watch {
    pub fn shadow_words(function: &Function) -> usize {
        function.words.div_ceil(BITS) as usize
    }

    pub fn of(function: &Function) -> Watch {
        let mut doubtful = vec![false; function.words as usize];
        for (pc, instruction) in function.code.iter().enumerate() {
            if let Instr::Clear { first, words, initialised: false } = *instruction {
                let dead = function.dead(pc as Pc + 1);
                for word in first..first + words {
                    doubtful[word as usize] |= !dead.iter().any(|range| range.contains(&word));
                }
            }
        }
        if !doubtful.contains(&true) {
            return Watch { instructions: Vec::new() };
        }
        let touches = |instruction: &Instr| {
            let mut touches = false;
            let mut visit = |words: Range<Reg>| {
                touches |= doubtful[words.start as usize..words.end as usize].contains(&true);
            };
            instruction.reads(&mut visit);
            instruction.overwrites(&mut visit);
            if let Instr::Put { area, .. } = instruction {
                visit(area.first..area.first + area.bytes.div_ceil(8));
            }
            touches
        };
        Watch { instructions: function.code.iter().map(touches).collect() }
    }
}

/// Updates the shadow for an instruction that is about to run. Returns whether it uses a value
/// that was never written. Copying a struct is no use of its members.
pub fn track(function: &Function, pc: Pc, registers: &[u64], shadow: &mut [u64]) -> bool {
    let instruction = &function.code[pc as usize];
    let mut is_unwritten = false;
    match *instruction {
        Instr::Get { area, offset, format: Format::Scalar(_) | Format::Bits(_), .. } => {
            let word = word_at(area, offset, registers);
            is_unwritten = word.is_some_and(|word| is_set(shadow, word));
            if let Operand::Reg(index) = offset {
                is_unwritten |= is_set(shadow, index);
            }
        }
        Instr::MoveWords { .. }
        | Instr::Get { .. }
        | Instr::Put { format: Format::Block(_), .. }
        | Instr::Store { format: Format::Block(_), .. } => {}
        _ => instruction.reads(|words| {
            is_unwritten |= words.len() == 1 && is_set(shadow, words.start);
        }),
    }
    instruction.overwrites(|words| mark(shadow, words, false));
    match *instruction {
        Instr::Clear { first, words, initialised: false } => {
            mark(shadow, first..first + words, true);
            // Nothing watches the write that a dead word is sure to get.
            for dead in function.dead(pc + 1) {
                mark(shadow, dead.start.max(first)..dead.end.min(first + words), false);
            }
        }
        Instr::Put { area, offset, format, .. } => {
            if let Some(first) = word_at(area, offset, registers) {
                let start = super::compute::value(registers, offset) as u32 % 8;
                let end = first + (start + format.bytes()).div_ceil(8);
                mark(shadow, first..end.min(function.words), false);
            }
        }
        _ => {}
    }
    is_unwritten
}

fn word_at(area: Area, offset: Operand, registers: &[u64]) -> Option<Reg> {
    let offset = super::compute::value(registers, offset);
    (offset < area.bytes.into()).then(|| area.first + offset as Reg / 8)
}

#[inline(always)]
pub fn is_set(shadow: &[u64], word: Reg) -> bool {
    shadow[(word / BITS) as usize] & 1 << (word % BITS) != 0
}

#[inline(always)]
pub fn mark_written(shadow: &mut [u64], word: Reg) {
    shadow[(word / BITS) as usize] &= !(1 << (word % BITS));
}

/// Nothing will read these registers before it writes them.
pub fn forget(shadow: &mut [u64], words: Range<Reg>) {
    if shadow.iter().any(|&bits| bits != 0) {
        mark(shadow, words, false);
    }
}

fn mark(shadow: &mut [u64], words: Range<Reg>, is_unwritten: bool) {
    for word in words {
        let bits = &mut shadow[(word / BITS) as usize];
        *bits = *bits & !(1 << (word % BITS)) | u64::from(is_unwritten) << (word % BITS);
    }
}

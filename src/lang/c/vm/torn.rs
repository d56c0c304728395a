//! The hazard `torn-copy`: what the processor does with several instructions takes several steps.

use std::ops::Range;

use super::compute::{Bytes, bytes_at, number_of, pack, unpack, value};
use super::machine::{Executed, Machine};
use super::memory::is_private;
use super::stack::Detail;
use crate::lang::c::ir::{Format, Instr, Operand};
use crate::lang::c::types::Bits;
use crate::system::program::{Address, Hazard, Stop, Touch, WORD};

/// A copy goes forwards, in at most so many pieces.
const MOST_PIECES: u64 = 8;

impl Machine<'_> {
    fn is_torn(&mut self) -> bool {
        self.plain() == Touch::Plain && self.meets(Hazard::TornCopy)
    }

    /// Does `work` on the bytes of a copy that fall to this step, and halts if any are left.
    pub fn in_pieces(
        &mut self,
        count: u64,
        work: impl FnOnce(&mut Self, Range<u64>) -> Executed<()>,
    ) -> Executed<()> {
        if count <= WORD || !self.is_torn() {
            return work(self, 0..count);
        }
        let start = self.detail(Detail::Copied).unwrap_or(0);
        let end = count.min(start + count.div_ceil(MOST_PIECES * WORD) * WORD);
        work(self, start..end)?;
        if end < count {
            self.set_detail(Detail::Copied, end);
            return Err(Stop::Continues.into());
        }
        self.take_detail(Detail::Copied);
        self.take_detail(Detail::CopySource);
        Ok(())
    }

    /// A copy between ranges that do not overlap.
    pub fn copy_in_pieces(&mut self, to: Address, from: Address, count: u64) -> Executed<()> {
        self.in_pieces(count, |it, Range { start, end }| {
            it.copy(to.wrapping_add(start), from.wrapping_add(start), end - start)
        })
    }

    /// Runs the instruction if it is a plain access to a struct or a write to a bit-field, and
    /// returns whether it was.
    pub(super) fn access_in_pieces(&mut self, instruction: &Instr) -> Executed<bool> {
        let operand = |it: &Self, operand: Operand| value(&it.local[it.top().registers()], operand);
        match *instruction {
            Instr::Copy { to, from, bytes } => {
                self.copy_in_pieces(operand(self, to), operand(self, from), bytes)?;
            }
            Instr::Load { to, address, format: Format::Block(count), atomic: None }
                if !is_private(self.image, operand(self, address)) || self.is_within_copy() =>
            {
                // The first piece may land in the register that held the address.
                let from = self.detail(Detail::CopySource).unwrap_or(operand(self, address));
                self.in_pieces(count.into(), |it, Range { start, end }| {
                    let bytes = it.read(from.wrapping_add(start), end - start)?;
                    let first = it.top().base + to as usize + (start / WORD) as usize;
                    unpack(&bytes, Format::Block(count), &mut it.local[first..]);
                    if end < count.into() {
                        it.set_detail(Detail::CopySource, from);
                    }
                    Ok(())
                })?;
            }
            Instr::Store {
                address,
                value: Operand::Reg(first),
                format: Format::Block(count),
                atomic: None,
            } => {
                let to = operand(self, address);
                self.in_pieces(count.into(), |it, Range { start, end }| {
                    let place = (it.top().base + first as usize) * 8 + start as usize;
                    let bytes = bytes_at(it.local, place, (end - start) as usize);
                    it.write(to.wrapping_add(start), &bytes)
                })?;
            }
            Instr::Store { address, value, format: Format::Bits(bits), atomic: None } => {
                self.store_bits(operand(self, address), operand(self, value), bits)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn is_within_copy(&self) -> bool {
        self.allows(Hazard::TornCopy) && self.detail(Detail::Copied).is_some()
    }

    /// Adjacent bit-fields are one location, all of which is read and then written back.
    fn store_bits(&mut self, address: Address, value: u64, bits: Bits) -> Executed<()> {
        let joins = self.image.rules.joins_bit_fields;
        let (before, after) = if joins { (bits.before.into(), bits.after.into()) } else { (0, 0) };
        let own = before..before + Format::Bits(bits).bytes() as usize;
        let start = address.wrapping_sub(before as u64);
        let mut bytes = Bytes::from_elem(0, own.end + after);
        self.check(start, bytes.len() as u64, super::memory::Use::Write)?;
        self.read_aside(start, &mut bytes)?;
        // The processor rewrites no more than a word.
        let window = if bytes.len() <= 8 { 0..bytes.len() } else { own.start..own.start + 1 };
        if self.is_torn() {
            let Some(earlier) = self.take_detail(Detail::CopySource) else {
                self.read(start, bytes.len() as u64)?;
                self.set_detail(Detail::CopySource, number_of(&bytes[window]) as u64);
                return Err(Stop::Continues.into());
            };
            bytes[window.clone()].copy_from_slice(&earlier.to_le_bytes()[..window.len()]);
        }
        pack(&[], Operand::Const(value), Format::Bits(bits), &mut bytes[own]);
        self.write(start, &bytes)
    }
}

//! The instructions that read and write memory.

use smallvec::smallvec;

use super::compute::{Bytes, number_of, pack, unpack, value};
use super::machine::{Executed, Machine};
use super::memory::Use;
use super::stack::Frame;
use crate::lang::c::ir::{CompareExchange, Format, Instr, Operand, Order, Reg, UpdateOp};
use crate::system::program::{Address, Hazard, Touch};

impl Machine<'_> {
    /// Runs one of them in the innermost frame.
    pub(super) fn access(&mut self, instruction: &Instr, frame: Frame) -> Executed<()> {
        if !self.image.consistency.is_sequential() {
            self.announce(instruction, frame);
        }
        if self.access_in_pieces(instruction)? {
            return Ok(());
        }
        let operand = |operand: Operand| value(&self.local[frame.registers()], operand);
        let touch = |atomic: Option<Order>| atomic.map_or(self.plain(), |_| Touch::Synchronised);
        match *instruction {
            Instr::Load { to, address, format: Format::Scalar(scalar), atomic } => {
                let number = self.load_as(operand(address), scalar.bytes(), touch(atomic))?;
                self.local[frame.base + to as usize] = scalar.extend(number);
                Ok(())
            }
            Instr::Store { address, value, format: Format::Scalar(scalar), atomic } => {
                self.store_as(operand(address), scalar.bytes(), operand(value), touch(atomic))
            }
            Instr::Load { to, address, format, atomic } => {
                let bytes = self.fetch(operand(address), format, touch(atomic))?;
                self.receive(frame, to, &bytes, format);
                Ok(())
            }
            Instr::Store { address, value, format, atomic } => {
                let address = operand(address);
                let touch = touch(atomic);
                let mut bytes: Bytes = smallvec![0; format.bytes() as usize];
                if let Format::Bits(_) = format {
                    self.check(address, bytes.len() as u64, Use::Write)?;
                    self.read_as(address, &mut bytes, Touch::Hidden)?;
                }
                pack(&self.local[frame.registers()], value, format, &mut bytes);
                self.write_as(address, &bytes, touch)
            }
            Instr::Zero { address, bytes } => self.fill(operand(address), bytes, 0),
            Instr::Update { op, to, address, value, format, .. } => {
                let old = self.update(frame, op, operand(address), value, format)?;
                self.receive(frame, to, &old, format);
                Ok(())
            }
            Instr::CompareExchange(ref exchange) => self.compare_exchange(frame, exchange),
            _ => Ok(()),
        }
    }

    fn fetch(&mut self, address: Address, format: Format, touch: Touch) -> Executed<Bytes> {
        let count = format.bytes();
        if let Format::Scalar(_) = format {
            let number = self.load_as(address, count, touch)?;
            return Ok(Bytes::from_slice(&number.to_le_bytes()[..count as usize]));
        }
        let mut bytes = smallvec![0; count as usize];
        self.read_as(address, &mut bytes, touch)?;
        Ok(bytes)
    }

    fn receive(&mut self, frame: Frame, to: Reg, bytes: &[u8], format: Format) {
        unpack(bytes, format, &mut self.local[frame.base + to as usize..frame.shadow]);
    }

    /// The bytes of a value, as they would lie in place of `old`.
    pub(super) fn laid_over(
        &self,
        frame: Frame,
        operand: Operand,
        format: Format,
        old: &Bytes,
    ) -> Bytes {
        let mut bytes = old.clone();
        pack(&self.local[frame.registers()], operand, format, &mut bytes);
        bytes
    }

    /// Gives the old bytes.
    fn update(
        &mut self,
        frame: Frame,
        op: UpdateOp,
        address: Address,
        operand: Operand,
        format: Format,
    ) -> Executed<Bytes> {
        let old = self.fetch(address, format, Touch::Synchronised)?;
        let mut new = operand;
        if op != UpdateOp::Exchange {
            let operand = value(&self.local[frame.registers()], operand);
            new = Operand::Const(op.apply(number_of(&old) as u64, operand));
        }
        let new = self.laid_over(frame, new, format, &old);
        self.write_as(address, &new, Touch::Synchronised)?;
        Ok(old)
    }

    fn compare_exchange(&mut self, frame: Frame, exchange: &CompareExchange) -> Executed<()> {
        let format = exchange.format;
        let address = value(&self.local[frame.registers()], exchange.address);
        let fails = |machine: &mut Self| {
            exchange.weak && machine.suffers(Hazard::WeakCas, "to fail for no reason")
        };
        // A memory model has to know before the read, whose order depends on it.
        let will_fail = (!self.image.consistency.is_sequential()).then(|| fails(self));
        if let Some(will_fail) = will_fail {
            self.announce_exchange(frame, exchange, will_fail);
        }
        let old = self.fetch(address, format, Touch::Synchronised)?;
        let succeeds = old == self.laid_over(frame, exchange.expected, format, &old)
            && !will_fail.unwrap_or_else(|| fails(self));
        if succeeds {
            let new = self.laid_over(frame, exchange.desired, format, &old);
            self.write_as(address, &new, Touch::Synchronised)?;
        }
        self.receive(frame, exchange.old, &old, format);
        self.local[frame.base + exchange.success as usize] = succeeds.into();
        Ok(())
    }
}

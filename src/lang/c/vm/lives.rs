//! Ends the objects that belong to a frame.

use super::machine::Machine;
use super::stack::{self, Field, Frame, Record};
use crate::lang::c::ir::Reg;

impl Machine<'_> {
    /// Ends the local whose address is in a register, if it is alive.
    pub(super) fn end_local(&mut self, frame: Frame, register: Reg) {
        let address = std::mem::take(&mut self.local[frame.base + register as usize]);
        if address != 0 {
            self.destroy(address);
        }
    }

    fn blocks_of(&self, frame: Frame) -> impl Iterator<Item = u64> {
        let height = frame.height(self.local);
        let blocks = stack::records(self.local, Record::Alloca);
        blocks.filter(move |block| block.1 == height).map(|block| block.0)
    }

    #[inline]
    pub(super) fn has_objects(&self, frame: Frame) -> bool {
        let objects = &self.image.function(frame.function).objects;
        objects.iter().any(|&register| self.local[frame.base + register as usize] != 0)
            || (self.field(Field::Records) > 0 && self.blocks_of(frame).next().is_some())
    }

    /// Ends the objects of the innermost frame. Its place may change.
    pub fn end_innermost_objects(&mut self) {
        let frame = self.top();
        for &register in &self.image.function(frame.function).objects {
            self.end_local(frame, register);
        }
        for block in self.blocks_of(frame).collect::<Vec<u64>>() {
            self.destroy(block);
            stack::remove_record(self.local, Record::Alloca, block);
        }
    }

    /// Ends the objects of every frame, as a thread does when it ends.
    pub fn end_all_objects(&mut self) {
        for frame in stack::frames(self.image, self.local).collect::<Vec<Frame>>() {
            for &register in &self.image.function(frame.function).objects {
                self.end_local(frame, register);
            }
        }
        self.end_recorded(Record::Alloca);
    }

    /// Ends the thread's blocks of `alloca`, or its thread-local variables.
    pub fn end_recorded(&mut self, kind: Record) {
        for (key, value) in stack::records(self.local, kind).collect::<Vec<(u64, u64)>>() {
            self.destroy(if kind == Record::Alloca { key } else { value });
            stack::remove_record(self.local, kind, key);
        }
    }
}

//! What the streams of `fmemopen` and `open_memstream` read and write: the program's own memory.

use super::descriptors::{Channel, Class, Description, O_APPEND, O_TRUNC, O_WRONLY, Target};
use super::kernel::{View, Word};
use super::{Tried, refused};
use crate::lang::c::library::errno::ENOSPC;
use crate::lang::c::library::{Call, heap};
use crate::system::program::Address;

pub struct MemoryFile(pub Description);

impl MemoryFile {
    /// Its bytes, or for one that grows where the program keeps their address.
    fn buffer(&self) -> Word {
        self.0.own(0)
    }

    fn room(&self) -> Word {
        self.0.own(1)
    }

    fn length(&self) -> Word {
        self.0.own(2)
    }

    /// For one that grows, where the program keeps its length.
    fn length_at(&self) -> Word {
        self.0.own(3)
    }

    fn create(call: &mut Call, flags: u64, buffer: Address) -> Tried<MemoryFile> {
        let file =
            MemoryFile(Description::create(call, flags, |own| Target(Class::MemoryFile, own))?);
        file.0.retain(call);
        file.buffer().set(call, buffer);
        Ok(file)
    }

    pub fn fixed(call: &mut Call, buffer: Address, room: u64, flags: u64) -> Tried<Description> {
        if buffer == 0 {
            return Err(call.not_modelled("`fmemopen` without a buffer").into());
        }
        let file = MemoryFile::create(call, flags, buffer)?;
        let length = match (flags & O_APPEND, flags & O_TRUNC) {
            (0, 0) => room,
            (0, _) => 0,
            _ => call.string_within(buffer, room)?.len() as u64,
        };
        if flags & O_TRUNC != 0 && flags & O_WRONLY == 0 && room > 0 {
            call.store(buffer, 1, 0)?;
        }
        file.room().set(call, room);
        file.length().set(call, length);
        file.0.offset().set(call, if flags & O_APPEND == 0 { 0 } else { length });
        Ok(file.0)
    }

    pub fn growing(call: &mut Call, buffer_at: Address, length_at: Address) -> Tried<Description> {
        let file = MemoryFile::create(call, O_WRONLY, buffer_at)?;
        file.length_at().set(call, length_at);
        let empty = call.allocate_string(b"")?;
        call.store(buffer_at, 8, empty)?;
        call.store(length_at, 8, 0)?;
        Ok(file.0)
    }

    fn append(&self, call: &mut Call, offset: u64, bytes: &[u8]) -> Tried {
        let (buffer_at, length_at) = (self.buffer().get(call), self.length_at().get(call));
        if offset != self.length().get(call) {
            return Err(call.not_modelled("seeking in a stream of `open_memstream`").into());
        }
        let old = call.load(buffer_at, 8)?;
        let all = [&call.read(old, offset)?, bytes].concat();
        let new = call.allocate_string(&all)?;
        heap::free(call, old)?;
        call.store(buffer_at, 8, new)?;
        call.store(length_at, 8, all.len() as u64)?;
        self.length().set(call, all.len() as u64);
        Ok(bytes.len() as u64)
    }
}

impl Channel for MemoryFile {
    fn read(&self, call: &mut Call, offset: u64, most: u64) -> Tried<Vec<u8>> {
        let count = self.length().get(call).saturating_sub(offset).min(most);
        let start = self.buffer().get(call).wrapping_add(offset);
        Ok(call.read(start, count)?)
    }

    fn write(&self, call: &mut Call, offset: u64, bytes: &[u8]) -> Tried {
        if self.length_at().get(call) != 0 {
            return self.append(call, offset, bytes);
        }
        let (buffer, room) = (self.buffer().get(call), self.room().get(call));
        let count = room.saturating_sub(offset).min(bytes.len() as u64);
        if count == 0 {
            return refused(ENOSPC);
        }
        call.write(buffer.wrapping_add(offset), &bytes[..count as usize])?;
        let end = offset + count;
        if end > self.length().get(call) {
            self.length().set(call, end);
            if end < room || !self.0.can_read(call) {
                call.store(buffer.wrapping_add(end.min(room - 1)), 1, 0)?;
            }
        }
        Ok(count)
    }

    fn size(&self, view: &mut dyn View) -> Option<u64> {
        Some(self.length().get(view))
    }

    fn describe(&self, _: &mut dyn View) -> String {
        "a stream in memory".to_owned()
    }
}

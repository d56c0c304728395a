//! A `FILE`: its descriptor, its lock, and its buffer, which works as glibc's does.
//!
//! A stream on the program's own standard input, output or error has no buffer.

use crate::base::limits;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, EBADF, EINTR, EMFILE, EPIPE};
use crate::lang::c::library::pthread::cancel;
use crate::lang::c::library::system::blocking::{self, Direction};
use crate::lang::c::library::system::control::{self, SEEK_CUR};
use crate::lang::c::library::system::descriptors::{Class, Description, Descriptor, Target};
use crate::lang::c::library::system::descriptors::{O_ACCMODE, O_APPEND, O_RDONLY, O_WRONLY};
use crate::lang::c::library::system::kernel::{Bank, Queue, Table, Word};
use crate::lang::c::library::system::{Tried, Trouble, refused, transfer};
use crate::lang::c::vm::image::{Purpose, offset_of};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Detail, Record};
use crate::system::program::{Address, Awaited, Object, SignalNumber, Touch};

pub const BUFFER_BYTES: u64 = 4096;

/// In [`Stream::marks`]: a read has met the end.
pub const AT_END: u64 = 1 << 9;
/// The low byte is one that `ungetc` put back.
pub const PUT_BACK: u64 = 1 << 8;

/// In [`Stream::state`], above its `O_ACCMODE`.
pub const IS_OPEN: u64 = 1 << 2;
pub const HAS_ERROR: u64 = 1 << 3;
pub const IS_BY_LINES: u64 = 1 << 4;
/// Its buffer holds output, and not input.
const HOLDS_OUTPUT: u64 = 1 << 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stream(pub u16);

impl Stream {
    pub const INPUT: Stream = Stream(0);
    pub const OUTPUT: Stream = Stream(1);
    pub const ERROR: Stream = Stream(2);

    fn word(self, index: u64, of_standard: u64) -> Word {
        let word = Table::Streams.word(1 + 5 * u64::from(self.0) + index);
        word.at_first(if self.is_standard() { of_standard } else { 0 })
    }

    pub fn is_standard(self) -> bool {
        self.0 < 3
    }

    pub fn state(self) -> Word {
        self.word(0, IS_OPEN | if self == Stream::INPUT { O_RDONLY } else { O_WRONLY })
    }

    fn descriptor_word(self) -> Word {
        self.word(1, self.0.into())
    }

    /// For a stream in memory, which has no descriptor.
    fn own_description(self) -> Word {
        self.word(2, 0)
    }

    /// Of its buffer. With 1 it has none.
    pub fn size(self) -> Word {
        self.word(3, if self == Stream::ERROR { 1 } else { BUFFER_BYTES })
    }

    /// Its `FILE *`, unless it is a standard one.
    fn pointer(self) -> Word {
        self.word(4, 0)
    }

    pub fn marks(self) -> Word {
        Bank::Streams.word(self.0, 0)
    }

    /// The `FILE *` by which `flockfile` has taken it.
    pub fn lock(self) -> Word {
        Bank::Streams.word(self.0, 1)
    }

    pub fn buffer(self) -> Queue {
        Queue(Bank::Streams.word(self.0, 2))
    }

    /// One more than the highest stream that has been open.
    fn count() -> Word {
        Table::Streams.word(0).at_first(3)
    }

    pub fn all(call: &mut Call) -> Vec<Stream> {
        let slots = (0..Stream::count().get(call) as u16).map(Stream);
        slots.filter(|stream| stream.has(call, IS_OPEN)).collect()
    }

    pub fn has(self, call: &mut Call, bit: u64) -> bool {
        self.state().get(call) & bit != 0
    }

    pub fn holds_output(self, call: &mut Call) -> bool {
        self.has(call, HOLDS_OUTPUT)
    }

    pub fn set(self, call: &mut Call, bit: u64, is_set: bool) {
        self.state().change(call, |state| if is_set { state | bit } else { state & !bit });
    }

    /// The `FILE *` that is the argument at `index`, whoever holds it.
    pub fn named(call: &mut Call, index: usize) -> Executed<Stream> {
        let pointer = call.word(index);
        if let Some(standard) = call.image.program.stream(pointer) {
            return Ok(Stream(standard.into()));
        }
        let (name, object) = (call.name, Object::of(pointer));
        if call.linked.system.has_descriptors && object.is_allocated() && offset_of(pointer) == 0 {
            match call.header(object).map(|header| header.purpose) {
                Some(Purpose::Stream) => {
                    return Ok(Stream(call.load_as(pointer, 2, Touch::Hidden)? as u16));
                }
                None => {
                    return Err(call.stale(object, format!("`{name}` of a stream that was closed")));
                }
                Some(_) => {}
            }
        }
        let what = if pointer == 0 { "a null pointer" } else { "a pointer that is no stream" };
        Err(call.fail(format!("`{name}` is given {what} as its `FILE *`")))
    }

    /// The same, once no other thread holds it.
    pub fn given(call: &mut Call, index: usize) -> Executed<Stream> {
        Stream::named(call, index)?.when_free(call)
    }

    pub fn when_free(self, call: &mut Call) -> Executed<Stream> {
        match self.held_by_another(call) {
            Some(lock) if !call.name.ends_with("_unlocked") => {
                Err(call.wait_for(Awaited::Lock(lock)))
            }
            _ => Ok(self),
        }
    }

    pub fn held_by_another(self, call: &mut Call) -> Option<Address> {
        let lock = if call.linked.system.locks_streams { self.lock().get(call) } else { 0 };
        (lock != 0 && stack::record(call.local, Record::Lock, lock) == 0).then_some(lock)
    }

    /// A new one that leads nowhere yet, with its `FILE *`.
    pub fn create(call: &mut Call) -> Tried<(Stream, Address)> {
        let mut slots = (3..limits::C_DESCRIPTORS as u16).map(Stream);
        let Some(stream) = slots.find(|stream| stream.pointer().get(call) == 0) else {
            return refused(EMFILE);
        };
        let pointer = call.create(Purpose::Stream, 2)?;
        call.store_as(pointer, 2, stream.0.into(), Touch::Hidden)?;
        stream.pointer().set(call, pointer);
        Stream::count().change(call, |count| count.max(u64::from(stream.0) + 1));
        Ok((stream, pointer))
    }

    pub fn attach(self, call: &mut Call, descriptor: Descriptor, flags: u64) {
        self.state().set(call, IS_OPEN | flags & O_ACCMODE);
        self.descriptor_word().set(call, descriptor.0 as u64);
        self.size().set(call, if self == Stream::ERROR { 1 } else { BUFFER_BYTES });
    }

    pub fn attach_memory(self, call: &mut Call, description: Description, flags: u64) {
        self.attach(call, Descriptor(-1), flags);
        self.own_description().set(call, description.0.into());
    }

    /// Closes what it leads to, and drops what it holds.
    pub fn detach(self, call: &mut Call) -> Tried {
        let (descriptor, own) = (self.descriptor(call), self.own_description().get(call));
        self.discard(call);
        for word in [self.state(), self.descriptor_word(), self.own_description(), self.size()] {
            word.set(call, 0);
        }
        match own {
            0 => descriptor.close(call),
            own => {
                Description(own as u16).release(call);
                Ok(0)
            }
        }
    }

    /// Ends the life of its `FILE`.
    pub fn destroy(self, call: &mut Call) {
        let pointer = self.pointer().get(call);
        self.pointer().set(call, 0);
        if !self.is_standard() {
            call.destroy(pointer);
        }
    }

    pub fn descriptor(self, call: &mut Call) -> Descriptor {
        Descriptor(if self.has(call, IS_OPEN) {
            self.descriptor_word().get(call) as i32
        } else {
            -1
        })
    }

    pub fn description(self, call: &mut Call) -> Tried<Description> {
        match self.own_description().get(call) {
            0 => self.descriptor(call).description(call),
            own => Ok(Description(own as u16)),
        }
    }

    pub fn discard(self, call: &mut Call) {
        self.buffer().skip(call, u64::MAX);
        self.marks().set(call, 0);
        self.set(call, HOLDS_OUTPUT, false);
    }

    /// The bytes that it has taken from its description and the program has not yet read.
    pub fn read_ahead(self, call: &mut Call) -> u64 {
        let buffered = if self.holds_output(call) { 0 } else { self.buffer().len(call) };
        buffered + u64::from(self.marks().get(call) & PUT_BACK != 0)
    }

    pub fn position(self, call: &mut Call) -> Tried {
        let description = self.description(call)?;
        let offset = control::seek(call, description, 0, SEEK_CUR)?;
        if !self.holds_output(call) {
            return Ok(offset.saturating_sub(self.read_ahead(call)));
        }
        let appends = description.flags().get(call) & O_APPEND != 0;
        let end = description.channel(call).size(call).filter(|_| appends);
        Ok(end.unwrap_or(offset) + self.buffer().len(call))
    }

    /// Gives back to a file what was read ahead.
    fn unread(self, call: &mut Call, description: Description) {
        if description.channel(call).size(call).is_some() {
            let count = self.read_ahead(call);
            description.offset().change(call, |offset| offset.saturating_sub(count));
            self.buffer().skip(call, u64::MAX);
            self.marks().change(call, |marks| marks & AT_END);
        }
    }

    /// `fflush`.
    pub fn synchronise(self, call: &mut Call) -> Tried {
        self.flush(call)?;
        let description = self.description(call)?;
        self.unread(call, description);
        Ok(0)
    }

    pub fn flush(self, call: &mut Call) -> Tried<()> {
        self.flush_after(call, false).map(drop)
    }

    /// The same, in a step that may have changed something. Says whether there was any output.
    pub fn flush_after(self, call: &mut Call, has_worked: bool) -> Tried<bool> {
        if self.holds_output(call) {
            self.drain(call, 0, has_worked).map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// Marks the error, if it is one.
    pub fn noting_error<T>(self, call: &mut Call, result: Tried<T>) -> Tried<T> {
        if let Err(Trouble::Errno(_)) = result {
            self.set(call, HAS_ERROR, true);
        }
        result
    }

    /// Its description, if the stream was opened for this direction.
    pub fn description_for(self, call: &mut Call, direction: Direction) -> Tried<Description> {
        let forbidden = if direction == Direction::In { O_WRONLY } else { O_RDONLY };
        let is_allowed = self.state().get(call) & O_ACCMODE != forbidden;
        let description = if is_allowed { self.description(call) } else { refused(EBADF) };
        self.noting_error(call, description)
    }

    /// Before a read or a write of its description, where alone a stream is cancelled or interrupted.
    pub fn enter_system(call: &mut Call) -> Tried<()> {
        cancel::point(call)?;
        if call.take_interruption() { refused(EINTR) } else { Ok(()) }
    }

    /// The halt of a call that has to wait. A step that has changed something ends first.
    pub fn block(self, call: &mut Call, direction: Direction, has_worked: bool) -> Trouble {
        if has_worked {
            return call.stay_in_call().into();
        }
        let descriptor = self.descriptor(call);
        blocking::waits(call, &[(descriptor, direction)]).into()
    }

    pub fn put(self, call: &mut Call, bytes: &[u8]) -> Tried<()> {
        if let Some(keep) = call.detail(Detail::Draining) {
            return self.drain(call, keep, false);
        }
        let description = self.description_for(call, Direction::Out)?;
        if !self.holds_output(call) {
            if let Target(Class::Standard, _) = description.target(call) {
                // Whether it is written now depends on where the real stream leads.
                if cancel::is_due(call) && call.context.choose(2) == 1 {
                    return Err(cancel::act(call).into());
                }
                let written = description.write(call, bytes);
                return self.noting_error(call, written).map(drop);
            }
            self.unread(call, description);
            if self.buffer().len(call) > 0 {
                return Err(call.not_modelled("output to a stream with unread input").into());
            }
        }
        let (size, before) = (self.size().get(call), self.buffer().len(call));
        let length = before + bytes.len() as u64;
        let mut keep =
            if length > size || before == 0 || size == 1 { length % size } else { length };
        if self.has(call, IS_BY_LINES) {
            let after_line = bytes.iter().rev().position(|&byte| byte == b'\n');
            keep = after_line.map_or(keep, |count| keep.min(count as u64));
        }
        self.buffer().push(call, bytes);
        self.set(call, HOLDS_OUTPUT, true);
        self.drain(call, keep, true)
    }

    /// Writes until the buffer holds no more than `keep` bytes.
    fn drain(self, call: &mut Call, keep: u64, mut has_worked: bool) -> Tried<()> {
        while let Some(count @ 1..) = self.buffer().len(call).checked_sub(keep) {
            let description = self.description_for(call, Direction::Out)?;
            let bytes = self.buffer().peek(call, 0, count);
            match Stream::enter_system(call).and_then(|()| description.write(call, &bytes)) {
                Ok(count) => {
                    let descriptor = self.descriptor(call);
                    transfer::tell(call, description, descriptor, Direction::Out, count);
                    self.buffer().skip(call, count);
                    has_worked = true;
                }
                Err(Trouble::Errno(EAGAIN)) if description.blocks(call) => {
                    if has_worked {
                        call.set_detail(Detail::Draining, keep);
                    }
                    return Err(self.block(call, Direction::Out, has_worked));
                }
                Err(Trouble::Errno(code)) => {
                    if code == EPIPE {
                        call.raise(SignalNumber::PIPE)?;
                    }
                    self.discard(call);
                    return self.noting_error(call, refused(code));
                }
                Err(halt) => return Err(halt),
            }
        }
        let holds_output = self.buffer().len(call) > 0;
        self.set(call, HOLDS_OUTPUT, holds_output);
        Ok(())
    }
}
